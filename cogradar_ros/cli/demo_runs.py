"""The demo: what a secret is worth in a raid, each mask on two radars, and evasion."""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cogradar_ros.cli._demo_evasion import measure_evasion, measure_without_secret
from cogradar_ros.cli.demo_costs import (
    ATTACKED,
    SEEDS,
    SIMULATIONS,
    losses_without_release,
    measure_costs,
)
from cogradar_ros.data.folders import claim_folder
from cogradar_ros.errors import InputError
from cogradar_ros.report.demo import Summaries, write_demo_report
from cogradar_ros.resources import shared_folder
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies import local_run
from cogradar_ros.studies.simulated import without_learner
from cogradar_ros.studies.study import Study
from cogradar_ros.studies.worth import LOADS, shipped_raid, worth_of_secret

MASKS = ("none", "wdpch", "engagement", "rotation")
SECRET = [0.9, 0.3, 0.1]
"""Far from the public prior's mean. The paper's μ is so near it that no mask could show."""
RAIDS = 96
"""For each point of the first picture."""
PHYSICAL_STEPS = 400
"""The most steps of each `counter_uav` run: enough for two of its drones to meet."""


def run_demo(
    out: str | Path | None, steps: float, epsilon: float, engine: str, brief: bool = False
) -> dict[str, Any]:
    """Run each mask in a folder of its own, then compare them. Stop at a run that ends early.

    If `brief`, the costs on `counter_uav` and the evasion on `swarm` are left out.
    """
    common = {"steps": steps, "mask.epsilon": epsilon}
    paper = {"utility.mean": SECRET, "compose": engine != "local"}  # fewer processes to start
    scenarios = {
        mask: _scenario("static", common | paper | {"mask.mechanism": mask}) for mask in MASKS
    }
    common |= {"steps": min(steps, PHYSICAL_STEPS), "rate_hz": 0, "seed": SEEDS[0]}
    common |= {"adversary.options.simulations": SIMULATIONS}
    physical = {mask: _scenario("counter_uav", common | {"mask.mechanism": mask}) for mask in MASKS}
    equal = {"mask.mechanism": "none", "controller.allocator": "uniform"}
    physical["uniform"] = _scenario("counter_uav", common | equal)
    run = local_run.run_local
    if engine != "local":
        from cogradar_ros.nodes.launching.supervisor import run_ros as run  # type: ignore[assignment]

    folder = claim_folder(out, "demo")
    runs: Summaries = {}
    steps = scenarios["none"].steps
    result: dict[str, Any] = {
        "status": "finished",
        "reason": "",
        "setting": f"Secret μ ∝ {SECRET}, nominal ε = {epsilon:g}, {steps:,} steps, "
        f"seed {scenarios['none'].seed}",
        "folder": str(folder),
        "report": None,
        "figure": None,
        "worth": None,
        "worth_figure": None,
        "runs": runs,
        "cost_setting": f"counter_uav, nominal ε = {epsilon:g}, {physical['none'].steps:,} steps; "
        f"means of {len(SEEDS)} seeds ({ATTACKED} for the adversary) with 95% intervals",
        "costs": None,
        "evasion": None,
        "evasion_no_secret": None,
    }
    jobs = [(mask, run, scenario) for mask, scenario in scenarios.items()]
    if not brief:
        jobs.append(("counter_uav", local_run.run_local, without_learner(physical["none"])))
    for index, (name, runner, scenario) in enumerate(jobs, 1):
        label = f"mask {name}" if name in MASKS else name
        print(f"Run {index} of {len(jobs)}: {label}", file=sys.stderr)
        with _noticed_signals() as signals:
            summary = runner(scenario, folder / name)
        if name in MASKS:
            runs[name] = summary
        if signals:
            return result | {"status": "interrupted", "reason": f"{name}: interrupted"}
        if summary["status"] != "finished":
            return result | {"status": summary["status"], "reason": f"{name}: {summary['reason']}"}
    place = "raid"
    try:
        for mask, loss in losses_without_release(scenarios).items():
            runs[mask] = runs[mask] | {"no_release_loss": loss}
        print(f"Raids of {', '.join(map(str, LOADS))} drones", file=sys.stderr)
        result["worth"] = _measure_worth()
        if not brief:
            place = "counter_uav"
            print(f"Each mask on counter_uav, with {len(SEEDS)} seeds", file=sys.stderr)
            result["costs"] = measure_costs(physical)
            place = "swarm"
            print("Evasion trials on swarm", file=sys.stderr)
            result["evasion"] = measure_evasion(epsilon)
            result["evasion_no_secret"] = measure_without_secret()
    except KeyboardInterrupt:
        return result | {"status": "interrupted", "reason": f"{place}: interrupted"}
    shown = "setting", "costs", "cost_setting", "evasion", "evasion_no_secret", "worth"
    write_demo_report(folder, runs, *(result[key] for key in shown))
    files = {"report": "report.html", "figure": "demo.png", "worth_figure": "worth.png"}
    return result | {key: str(folder / name) for key, name in files.items()}


def _measure_worth() -> list[dict[str, Any]]:
    with Study(None, None, None) as study:
        raids = (shipped_raid({"raid.drones": drones}) for drones in LOADS)
        return [worth_of_secret(one, RAIDS, study.batches("raid"), [2]) for one in raids]


@contextmanager
def _noticed_signals() -> Iterator[list[int]]:
    """The signals that ended the block. A run that has done its steps finishes in spite of one."""
    noticed: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield noticed
        return
    reader, writer = socket.socketpair()
    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        previous = signal.set_wakeup_fd(writer.fileno())
        try:
            yield noticed
        finally:
            signal.set_wakeup_fd(previous)
        with suppress(BlockingIOError):
            noticed += {signal.SIGINT, signal.SIGTERM, signal.SIGHUP} & set(reader.recv(4096))


def _scenario(name: str, keys: dict[str, Any]) -> Scenario:
    path = shared_folder("config") / f"{name}.yaml"  # never a file of that name where the user is
    try:
        return load_scenario(path, [f"{key}={value}" for key, value in keys.items()])
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
