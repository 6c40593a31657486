"""Reading the live page of a running command."""

import json
import re
from urllib.request import urlopen

from harness import wait_until


def address_of(run):
    return wait_until(lambda: re.search(r"Watch the run at (\S+)", run.output), "the address")[1]


def await_text(tab, where, text):
    tab.locator(where).filter(has_text=text).wait_for()


def written_on(tab, canvas):
    """The texts of a canvas's latest picture. The `browser` fixture notes them."""
    return tab.evaluate("(id) => document.getElementById(id).written ?? []", canvas)


def await_state(run, condition):
    def state():
        try:
            with urlopen(f"{address_of(run)}state") as answer:
                found = json.load(answer)
        except OSError as error:
            raise AssertionError(f"the page has gone. Its command said:\n{run.output}") from error
        return condition(found) and found

    return wait_until(state, "a state of the page")
