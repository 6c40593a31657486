"""Keeps every released import path working, through one table of moved modules and names."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "adversary.concentration": "adversary.likelihoods.concentration",
    "adversary.cones": "adversary.likelihoods.cones",
    "adversary.convergence": "adversary.samplers.convergence",
    "adversary.counting": "adversary.learners.counting",
    "adversary.eavesdropper:learn": "retired:learn",
    "adversary.informed": "adversary.samplers.laplace",
    "adversary.informed_dynamic": "adversary.samplers.policy",
    "adversary.informed_dynamic:MOST_STATES": "adversary.learners.informed:MOST_STATES",
    "adversary.informed_engagement": "adversary.samplers.release",
    "adversary.latent": "adversary.samplers.latent",
    "adversary.latent_kernel": "adversary.samplers.latent_kernel",
    "adversary.learners": "adversary.learners.infer",
    "adversary.learners.infer:impossible_rows": "adversary.likelihoods.cones:impossible_rows",
    "adversary.learners.infer:infer": "retired:infer",
    "adversary.learners.simulated:Simulated": "adversary.learners.simulated:SimulatedLearner",
    "adversary.masked_kernel": "adversary.likelihoods.masked_kernel",
    "adversary.masked_likelihood": "adversary.likelihoods.masked_likelihood",
    "adversary.masked_model": "adversary.likelihoods.masked_model",
    "adversary.metropolis": "adversary.samplers.metropolis",
    "adversary.naive": "adversary.samplers.unmasked",
    "adversary.plan_estimate": "adversary.likelihoods.plan_estimate",
    "adversary.policy_kernel": "adversary.samplers.policy_kernel",
    "adversary.policywalk": "adversary.samplers.policywalk",
    "adversary.policywalk_kernel": "adversary.samplers.policywalk_kernel",
    "adversary.policywalk_printed": "adversary.samplers.policywalk_printed",
    "adversary.sphere_hmc": "adversary.samplers.sphere_hmc",
    "cli.demo_costs:without_learner": "studies.simulated:without_learner",
    "cli.outcome:Outcome": "cli.outcome:CommandOutput",
    "cli.text_table": "studies.text_table",
    "data.bag_columns": "data.bags.columns",
    "data.bag_metadata": "data.bags.metadata",
    "data.bag_reader": "data.bags.reader",
    "data.bag_repair": "data.bags.repair",
    "data.bag_writer": "data.bags.writer",
    "data.bags.storage:Batch": "data.bags.storage:MessageBatch",
    "data.cdr": "data.bags.cdr",
    "data.cell_numbers": "data.tables.cell_numbers",
    "data.csv_writer": "data.tables.csv_writer",
    "data.dataset": "data.datasets.dataset",
    "data.dataset_attack": "data.datasets.attack",
    "data.dataset_attack:Attack": "data.datasets.attack:DatasetAttack",
    "data.dataset_attack:describe_mask": "privacy.masks.build:describe_mask",
    "data.dataset_bag": "data.datasets.bag",
    "data.dataset_reader": "data.datasets.reader",
    "data.dataset_table": "data.datasets.table",
    "data.export": "data.datasets.export",
    "data.flight": "data.flights.flight",
    "data.flight:MAX_LOG_BYTES": "data.flights.read:MAX_LOG_BYTES",
    "data.flight:flight_format": "data.flights.read:flight_format",
    "data.flight:read_flight": "data.flights.read:read_flight",
    "data.flight_bag": "data.flights.bag",
    "data.flight_samples": "data.flights.samples",
    "data.flight_text": "data.flights.text",
    "data.flight_tlog": "data.flights.tlog",
    "data.flight_ulog": "data.flights.ulog",
    "data.flights.bag:read_poses": "retired:read_poses",
    "data.flights.text:read_trajectory": "retired:read_trajectory",
    "data.flights.tlog:read_tlog": "retired:read_tlog",
    "data.flights.ulog:read_ulog": "retired:read_ulog",
    "data.mcap_format": "data.bags.mcap_format",
    "data.messages": "data.bags.messages",
    "data.recording": "data.bags.recording",
    "data.run_bags": "data.bags.run_bags",
    "data.sheet": "data.tables.sheet",
    "data.sheet_rows": "data.tables.sheet_rows",
    "data.stamps": "data.tables.stamps",
    "data.storage": "data.bags.storage",
    "data.storage:Batch": "data.bags.storage:MessageBatch",
    "data.storage:Channel": "data.bags.storage:BagChannel",
    "data.storage_mcap": "data.bags.storage_mcap",
    "data.storage_sqlite": "data.bags.storage_sqlite",
    "data.text": "text",
    "engine.controller:DynamicController": "retired:DynamicController",
    "engine.controller:StaticController": "retired:StaticController",
    "engine.controller:make_controller": "retired:make_controller",
    "nodes.base": "nodes.runtime.base",
    "nodes.deployment": "nodes.launching.deployment",
    "nodes.diagnostics": "nodes.runtime.diagnostics",
    "nodes.graph": "nodes.runtime.graph",
    "nodes.launching": "nodes.launching.description",
    "nodes.markers": "nodes.runtime.markers",
    "nodes.mavlink": "nodes.sources.mavlink",
    "nodes.network": "nodes.launching.network",
    "nodes.order": "nodes.runtime.order",
    "nodes.process": "nodes.runtime.process",
    "nodes.roster": "nodes.runtime.roster",
    "nodes.sources": "nodes.sources.live_targets",
    "nodes.sources.mavlink:MavlinkLinks": "retired:MavlinkLinks",
    "nodes.sources:read_odometry": "nodes.sources.odometry:read_odometry",
    "nodes.sources:read_pose": "nodes.sources.pose:read_pose",
    "nodes.sources:read_px4": "nodes.sources.px4:read_px4",
    "nodes.spinner": "nodes.runtime.spinner",
    "nodes.start_gate": "nodes.runtime.start_gate",
    "nodes.supervisor": "nodes.launching.supervisor",
    "nodes.wire": "nodes.runtime.wire",
    "nodes.workspace": "nodes.runtime.workspace",
    "pacing": "engine.pacing",
    "parts": "plugins.parts",
    "plugins": "plugins.loading",
    "plugins.parts:registered_in_main": "retired:registered_in_main",
    "plugins:blame": "plugins.loading:attributed_to",
    "privacy.accountant": "privacy.accounting.accountant",
    "privacy.afriat": "privacy.masks.afriat",
    "privacy.audit_contrasts:Progress": "privacy.audit_contrasts:ObservationCounter",
    "privacy.base": "privacy.masks.base",
    "privacy.base:NoMask": "privacy.masks.none:NoMask",
    "privacy.certificate": "privacy.accounting.certificate",
    "privacy.channel": "privacy.channel.private",
    "privacy.channel:Channel": "privacy.channel.private:PrivateChannel",
    "privacy.channel_design": "privacy.channel.design",
    "privacy.channel_lp": "privacy.channel.lp",
    "privacy.design_problem": "privacy.channel.problem",
    "privacy.dirichlet": "privacy.masks.dirichlet",
    "privacy.engagement": "privacy.masks.engagement",
    "privacy.fisher": "privacy.masks.fisher",
    "privacy.ledger": "privacy.accounting.ledger",
    "privacy.masks": "privacy.masks.build",
    "privacy.release_once": "privacy.masks.release_once",
    "privacy.wdpch": "privacy.masks.wdpch",
    "radar.allocation": "radar.allocation.linear",
    "radar.allocation_highs": "radar.allocation.highs",
    "radar.allocation_kernel": "radar.allocation.kernel",
    "radar.controller": "engine.controller",
    "radar.live": "radar.targets.live",
    "radar.mdp": "radar.mdp.model",
    "radar.mdp_chain": "radar.mdp.chain",
    "radar.mdp_checks": "radar.mdp.checks",
    "radar.mdp_highs": "radar.mdp.highs",
    "radar.mdp_iteration": "radar.mdp.iteration",
    "radar.mdp_models": "radar.mdp.shipped",
    "radar.mdp_walks": "radar.mdp.walks",
    "radar.quadrotor": "radar.targets.quadrotor",
    "radar.scene:Motion": "radar.scene:PositionVelocity",
    "radar.sensor": "radar.sensors.ideal",
    "radar.sensor:Sensor": "radar.sensors.ideal:IdealSensor",
    "radar.sensors.echoes:cross_sections": "radar.sensors.base:cross_sections",
    "radar.settings:ControllerSettings": "radar.allocation.settings:ControllerSettings",
    "radar.settings:LIVE_SOURCES": "retired:LIVE_SOURCES",
    "radar.settings:MdpSettings": "radar.mdp.settings:MdpSettings",
    "radar.settings:SensorSettings": "radar.sensors.settings:SensorSettings",
    "radar.settings:Source": "radar.targets.base:Source",
    "radar.settings:TargetSettings": "radar.targets.settings:TargetSettings",
    "radar.settings:TrackerSettings": "radar.trackers.settings:TrackerSettings",
    "radar.targets.settings:LIVE_SOURCES": "retired:LIVE_SOURCES",
    "radar.targets.simulated:Simulated": "radar.targets.simulated:SimulatedSource",
    "radar.tracker": "radar.trackers.kalman",
    "radar.tracker:Tracker": "radar.trackers.kalman:KalmanTracker",
    "scenario.inputs": "engine.preflight",
    "scenario.inputs:load_flights": "data.flights.load:load_flights",
    "scenario.loader:DYNAMIC_TARGETS": "scenario.targets:DYNAMIC_TARGETS",
    "studies.demo": "cli.demo_runs",
    "studies.demo:Summaries": "report.demo:Summaries",
    "studies.demo:comparison": "report.demo:comparison",
    "studies.demo:write_demo_report": "report.demo:write_demo_report",
    "studies.engine": "studies.local_run",
    "studies.loop": "engine.loop",
    "studies.loop:SETTLING_STEPS": "engine.scoring:SETTLING_STEPS",
    "studies.loop:simulate": "engine.replicas.run:simulate",
    "studies.paper.claims:mean_of": "intervals:mean_of",
    "studies.paper.experiment:Finding": "studies.paper.experiment:ExperimentResult",
    "studies.paper.experiment:Table": "studies.paper.experiment:ExperimentRows",
    "studies.paper.experiment:Task": "studies.paper.experiment:Trial",
    "studies.paper.progress:Progress": "studies.paper.progress:ExperimentProgress",
    "studies.paper.workers": "engine.pool",
    "studies.plotting": "report.plotting",
    "studies.progress": "engine.progress",
    "studies.progress:Progress": "engine.progress:RunProgress",
    "studies.report": "report",
    "studies.report.adversary_figures": "report.figures.adversary",
    "studies.report.attacks": "report.attacks",
    "studies.report.attacks:Attack": "report.attacks:LearningCurve",
    "studies.report.drawing": "report.drawing",
    "studies.report.dynamic_figures": "report.figures.dynamic",
    "studies.report.loss_bounds": "report.loss_bounds",
    "studies.report.page": "report.page",
    "studies.report.record": "report.record",
    "studies.report.record:Motion": "report.record:RecordedMotion",
    "studies.report.replay": "report.replay",
    "studies.report.run": "report.run",
    "studies.report.scene_figures": "report.figures.scene",
    "studies.report.static_figures": "report.figures.static",
    "studies.report.verdicts": "report.verdicts",
    "studies.run_folder": "engine.run_folder",
    "studies.run_folder:finish_run_folder": "report.finish:finish_run_folder",
    "studies.summary": "engine.summary",
    "studies.sweep.dask_pool": "studies.dask_pool",
    "studies.sweep.dask_pool:run_on_dask": "retired:run_on_dask",
    "studies.sweep.local_pool:ATTEMPTS": "engine.pool:ATTEMPTS",
    "studies.sweep.local_pool:run_locally": "retired:run_locally",
    "studies.sweep.local_pool:usable_cores": "engine.pool:usable_cores",
    "studies.sweep.plots:metric_column": "report.drawing:metric_column",
    "studies.sweep.worker:run_one": "retired:run_one",
    "studies.sweep.worker:serve": "engine.pool:serve",
}
"""Where a released `module`, or one `module:name` of it, is now. Both are below `cogradar_ros`."""

_PREFIX = "cogradar_ros."
_OLD_MODULES = {_PREFIX + old.partition(":")[0] for old in MOVED}


def _look_up(module: str, name: str) -> Any:
    old = module.removeprefix(_PREFIX)
    home, _, new_name = MOVED.get(f"{old}:{name}", MOVED.get(old, "")).partition(":")
    if name == "__all__":
        home = home or old
        gone = [key.partition(":")[2] for key in MOVED if key.startswith((f"{old}:", f"{home}:"))]
        return [one for one in (*dir(import_module(_PREFIX + home)), *gone) if one[0] != "_"]
    is_submodule = PathFinder.find_spec(name, vars(sys.modules[module]).get("__path__", []))
    if not home or name.startswith("__") or is_submodule:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(_PREFIX + home), new_name or name)


class _Forwarding(Loader):
    """Loads the module if it still exists, and forwards the names that it no longer has."""

    def __init__(self, real: Loader | None) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._real is not None:
            self._real.exec_module(module)
        vars(module)["__getattr__"] = partial(_look_up, module.__name__)


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(fullname, path)
        if spec is None or spec.loader is None:  # gone, or only its cache folder is left
            holds_others = any(other.startswith(f"{fullname}.") for other in _OLD_MODULES)
            return ModuleSpec(fullname, _Forwarding(None), is_package=holds_others)
        spec.loader = _Forwarding(spec.loader)
        return spec


def forward_moved_names() -> None:
    """Let `import` find what `MOVED` lists."""
    sys.meta_path.insert(0, _Finder())
