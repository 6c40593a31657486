"""The one description of the node graph, read by the nodes, the launch files and `cogradar run`.

It adds to `engine.wiring` what only ROS has: the recorder, and roles that the user's nodes fill.
"""

from itertools import takewhile

from cogradar_ros.engine.wiring import has_probes, run_topics, wiring
from cogradar_ros.errors import InputError
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import PROBES

LOOP = ("scene", "sensor", "tracker", "controller")
"""Without any of these there is no next step."""
OBSERVERS = ("adversary", "recorder")
"""The loop carries on without these."""
ROLES = (*LOOP, *OBSERVERS, "simulator")
COMPANIONS = {"scene": "relay", "adversary": "scorer"}
"""For these external roles a node of ours still does the part that concerns the run."""
KNOWLEDGE, ESTIMATE = "adversary/knowledge", "adversary/estimate"
_GROUPS = {"radar": ("sensor", "tracker", "controller")}


def roles_of(scenario: Scenario) -> list[str]:
    """Our nodes in a whole run. Each launcher adds a `monitor` of its own."""
    flown = any(target.needs_simulator for target in scenario.targets)
    wanted = {"recorder": scenario.record, "simulator": flown and "scene" not in scenario.external}
    wanted |= {role: role in COMPANIONS for role in scenario.external}
    return [role for role in ROLES if wanted.get(role, True)]


def program_of(role: str, scenario: Scenario) -> str:
    """The module of `cogradar_ros.nodes`, and the executable, that plays a role."""
    return COMPANIONS.get(role, role) if role in scenario.external else role


def needed_roles(scenario: Scenario) -> list[str]:
    """The nodes whose loss ends the run."""
    return [role for role in roles_of(scenario) if role not in OBSERVERS]


def choose_roles(scenario: Scenario, choice: str) -> list[str]:
    """The roles named in a comma-separated `choice`, or all of them."""
    available = roles_of(scenario)
    groups = {"all": tuple(available)}
    groups |= {name: tuple(set(group) & set(available)) for name, group in _GROUPS.items()}
    names = choice.replace(",", " ").split()
    chosen = {role for name in names for role in groups.get(name, (name,))}
    if theirs := sorted(chosen.difference(available).intersection(scenario.external)):
        raise InputError(
            f"nodes: the scenario's `external` leaves the {theirs[0]} to your own node"
        )
    if not chosen or chosen - set(available):
        wrong = ", ".join(sorted(chosen - set(available))) or "nothing"
        raise InputError(f"nodes: {wrong} is not one of {', '.join([*available, *groups])}")
    return [role for role in available if role in chosen]


def audible_topics(scenario: Scenario, roles: list[str]) -> list[str]:
    """The topics that may be shown on a host with these roles. An adversary's hears no truth."""
    return [one.name for one in run_topics(scenario) if one.in_dataset or roles != ["adversary"]]


def answer_topic(scenario: Scenario) -> str:
    """The topic whose message completes a step."""
    return wiring("scene", scenario).recalls[0]


def external_topics(scenario: Scenario) -> dict[str, str]:
    """The topics that the user's nodes publish, each with its role."""
    return {
        topic.name: topic.publisher
        for topic in run_topics(scenario)
        if topic.publisher in scenario.external and topic.name != KNOWLEDGE
    }


def unpaced_roles(scenario: Scenario) -> list[str]:
    """An external scene and the external roles right behind it, whose pace is not ours."""
    return list(takewhile(scenario.external.__contains__, LOOP))


def relayed_topics(scenario: Scenario) -> list[str]:
    """The topics of the unpaced roles. Our nodes hear them through the relay."""
    return [topic for role in unpaced_roles(scenario) for topic in wiring(role, scenario).says]


def ros_name(topic: str, scenario: Scenario) -> str:
    """The name under which our nodes publish and hear a topic."""
    return f"relayed/{topic}" if topic in relayed_topics(scenario) else topic


def subscriptions(role: str, scenario: Scenario) -> list[str]:
    """The topics that a role's node hears, besides those that coordinate the run."""
    if role == "recorder":
        return [topic.name for topic in run_topics(scenario)]
    if role == "scene":
        obeys = has_probes(scenario) and role not in scenario.external
        return [answer_topic(scenario), PROBES] if obeys else [answer_topic(scenario)]
    if role in scenario.external:
        return [ESTIMATE] if role == "adversary" else []
    if role not in (*LOOP, "adversary"):
        return []
    wires = wiring(role, scenario)
    return list(dict.fromkeys((*wires.hears, *wires.recalls)))


def publications(role: str, scenario: Scenario) -> list[str]:
    """The recorded topics that a role's node publishes."""
    theirs = external_topics(scenario)
    own = [one.name for one in run_topics(scenario) if one.publisher == role]
    relayed = relayed_topics(scenario) if role == "scene" else []
    return [topic for topic in own if topic not in theirs] + relayed
