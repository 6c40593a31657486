"""`cogradar inspect`: what a flight log or a dataset holds, and how it is read."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cogradar_ros.cli.dataset_options import add_dataset, labelled, open_dataset
from cogradar_ros.cli.outcome import CommandOutput
from cogradar_ros.errors import InputError

if TYPE_CHECKING:
    from cogradar_ros.data.flights.read import FlightFile

_FLIGHT_FLAGS = ("topic", "frame", "time_unit", "system_id", "origin", "vehicle")
_MOST_LISTED = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_dataset(parser, "FILE", "a flight log, a table of tracks, a GPX file, ")
    flight = parser.add_argument_group("flights", "as the scenario keys of the same names")
    flight.add_argument("--vehicle", help="which vehicle of a file that holds several")
    flight.add_argument("--topic", help="a bag's or a ULog's topic, or a log's message")
    flight.add_argument("--frame", choices=("enu", "ned"), help="axes of a file in metres")
    flight.add_argument("--time-unit", choices=("s", "ms", "us", "ns"), help="unit of the stamps")
    flight.add_argument("--system-id", type=int, help="the MAVLink system in a tlog")
    flight.add_argument(
        "--origin", type=float, nargs=3, metavar=("LAT", "LON", "ALT"), help="ENU zero"
    )


def run(args: argparse.Namespace) -> CommandOutput:
    """Describe the file."""
    wants_a_flight = any(getattr(args, flag, None) is not None for flag in _FLIGHT_FLAGS)
    return _dataset(args) if not wants_a_flight and _is_dataset(args.path) else _flight(args)


def _is_dataset(name: str) -> bool:
    from cogradar_ros.data.bags.reader import namespaces
    from cogradar_ros.data.bags.recording import Recording
    from cogradar_ros.data.datasets.arrays import holds_a_dataset
    from cogradar_ros.data.datasets.table import names_a_dataset
    from cogradar_ros.data.flights.other_formats import refuse_other_formats
    from cogradar_ros.data.flights.read import flight_format
    from cogradar_ros.data.tables.sheet import Sheet
    from cogradar_ros.text import naming

    path = Path(name).expanduser()
    with naming(path):
        kind = flight_format(path)
        if kind == "bag":
            return bool(namespaces(Recording(path)))
        if kind == "arrays":
            return holds_a_dataset(path)
        if kind != "text":
            return False
        refuse_other_formats(path)
        return Sheet(path).find_header(names_a_dataset)


def _flight(args: argparse.Namespace) -> CommandOutput:
    from cogradar_ros.data.flights.read import FlightFile
    from cogradar_ros.data.flights.samples import Request

    vehicle = getattr(args, "vehicle", None)
    is_named = vehicle is not None
    request = Request(args.topic, args.frame, args.time_unit, args.system_id, args.origin, is_named)
    file = FlightFile(args.path, request)
    flight, vehicles = file.flight(vehicle), _vehicles(file)
    samples = len(flight.time)
    rate = (samples - 1) / flight.duration
    low, high = flight.position.min(0), flight.position.max(0)
    data = {
        "kind": "flight",
        **{key: getattr(flight, key) for key in ("path", "format", "source", "clock", "axes")},
        "vehicle": flight.vehicle,
        "vehicles": vehicles,
        "samples": samples,
        "duration_s": flight.duration,
        "rate_hz": rate,
        "path_length_m": flight.path_length,
        "start_enu_m": flight.position[0],
        "end_enu_m": flight.position[-1],
        "min_enu_m": low,
        "max_enu_m": high,
        "notes": flight.notes,
    }
    spans = zip(("east", "north", "up"), low.round(1) + 0.0, high.round(1) + 0.0, strict=True)
    rows = [
        ("flight", f"{flight.path}: {flight.format}"),
        ("read from", flight.source),
        *([("vehicle", flight.vehicle)] if vehicles else []),
        ("time", flight.clock),
        ("axes", flight.axes),
        ("samples", f"{samples:,} over {flight.duration:,.1f} s, {rate:.3g} per second"),
        ("path length", f"{flight.path_length:,.1f} m"),
        ("extent", ", ".join(f"{axis} {a:.1f} to {b:.1f} m" for axis, a, b in spans)),
    ]
    rows += [("note", note) for note in flight.notes]
    return CommandOutput(data, labelled(rows + (_listing(vehicles) if vehicle is None else [])))


def _vehicles(file: "FlightFile") -> list[dict[str, Any]]:
    """Each vehicle's span, in seconds from the earliest's start. Empty if there is only one."""
    survey = file.survey() if len(file.names) > 1 else []
    first = min((one.start for _, _, one in survey if not isinstance(one, str)), default=0.0)
    vehicles = []
    for name, aliases, flight in survey:
        entry: dict[str, Any] = {"name": name, "also": [one for one in aliases if one != name]}
        if isinstance(flight, str):
            entry |= {"samples": 0, "start_s": None, "end_s": None, "problem": flight}
        else:
            entry |= {
                "samples": len(flight.time),
                "start_s": flight.start - first,
                "end_s": flight.start - first + flight.duration,
                "path_length_m": flight.path_length,
                "first_fix": flight.first_fix,
            }
        vehicles.append(entry)
    return vehicles


def _listing(vehicles: list[dict[str, Any]]) -> list[tuple[str, Any]]:
    shown, rows = vehicles[:_MOST_LISTED], list[tuple[str, Any]]()
    names = [one["name"] + "".join(f" ({also})" for also in one["also"][:1]) for one in shown]
    for name, one in zip(names, shown, strict=True):
        text = one.get("problem") or (
            f"{one['start_s']:8.1f} to {one['end_s']:8.1f} s {one['samples']:7,} samples "
            f"{one['path_length_m']:11,.0f} m"
        )
        if fix := one.get("first_fix"):
            text += "  from {:.4f}°, {:.4f}°, {:.0f} m".format(*fix)
        rows.append(("" if rows else "vehicles", f"{name:<{max(map(len, names))}} {text}"))
    if len(vehicles) > len(shown):
        rows.append(("", f"and {len(vehicles) - len(shown):,} more, which --json lists"))
    return rows


def _dataset(args: argparse.Namespace) -> CommandOutput:
    from cogradar_ros.data.datasets.attack import find_impossible
    from cogradar_ros.privacy.masks.build import describe_mask

    dataset = open_dataset(args)
    scenario, bag, mdp, count = dataset.scenario, dataset.bag, dataset.mdp, len(dataset.rows)
    data: dict[str, Any] = {
        "kind": "dataset",
        **{key: getattr(dataset, key) for key in ("path", "format", "source", "mode", "n")},
        "observations": count,
        "mechanism": scenario and scenario.mask.mechanism,
        "epsilon": scenario and scenario.mask.nominal_epsilon,
        "kappa": scenario and scenario.utility.kappa,
    }
    size = (
        f"{mdp.n_states} states and {mdp.n_actions} actions"
        if mdp
        else f"{len(scenario.targets) if scenario else dataset.columns['beta'].shape[1]} targets"
    )
    assumed = f" (assumed: the shipped {dataset.model})" if dataset.model else ""
    span = f", steps {dataset.rows[0]:,} to {dataset.rows[-1]:,}" if bag else ""
    rows = [
        ("dataset", f"{dataset.path}: {dataset.format}"),
        ("read from", dataset.source),
        ("radar", f"{dataset.mode}, {size}{assumed}"),
        ("observations", f"{count:,}{span}"),
    ]
    if scenario:
        rows.append(("scenario", f"κ = {scenario.utility.kappa:g}, {describe_mask(scenario.mask)}"))
    if dataset.mode == "static":
        data["impossible"], where = find_impossible(dataset)
        rows.append(("impossible", where or "none"))
    if bag:
        counts = {channel.topic: number for channel, number in bag.recording.counts.items()}
        data |= {"namespace": bag.namespace, "topics": counts}
        rows += [("topic", f"{topic}: {number:,}") for topic, number in counts.items()]
    if targets := _flown_targets(dataset.path, bag):
        data["vehicles"] = targets
        rows += [*_listing(targets), ("", "--vehicle reads one of these as a flight")]
    rows += [("note", note) for note in dataset.notes]
    return CommandOutput({**data, "notes": dataset.notes}, labelled(rows))


def _flown_targets(path: Path, bag: Any) -> list[dict[str, Any]]:
    """The targets of an export. A bag's are not read a second time, as it may be huge."""
    from cogradar_ros.data.flights.read import FlightFile
    from cogradar_ros.data.flights.samples import Request

    try:
        return [] if bag else _vehicles(FlightFile(path, Request()))
    except InputError:  # a dataset need not hold any motion
        return []
