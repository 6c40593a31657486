"""Launch arguments and parameters as scenario keys, without starting anything."""

import pytest
import yaml

from cogradar_ros.errors import InputError
from cogradar_ros.nodes.launching.arguments import ARGUMENTS, scenario_from_arguments
from cogradar_ros.nodes.runtime.parameters import overrides_from, public_parameters
from cogradar_ros.scenario.loader import load_scenario, shipped_scenarios


def launched(given, namespace="", typed=()):
    defaults = {name: default for name, (default, _) in ARGUMENTS.items()}
    return scenario_from_arguments({"scenario": "static", **defaults, **given}, namespace, typed)


@pytest.fixture
def params(tmp_path):
    def write(sections):
        tree = {name: {"ros__parameters": keys} for name, keys in sections.items()}
        (tmp_path / "params.yaml").write_text(yaml.safe_dump(tree))
        return str(tmp_path / "params.yaml")

    return write


@pytest.mark.parametrize("name", shipped_scenarios())
def test_the_public_parameters_hold_no_secret_and_load_back_unchanged(name):
    scenario = load_scenario(name, ["scene.seed=77"])
    parameters = public_parameters(scenario)
    assert parameters["mask.mechanism"] == scenario.mask.mechanism
    assert not [key for key in parameters if key.endswith(("seed", "utility.mean", "ledger"))]
    overrides, unknown = overrides_from(parameters)
    assert (load_scenario(name, ["scene.seed=77", *overrides]), unknown) == (scenario, [])


def test_arguments_beat_the_file_which_beats_the_including_files_parameters(params):
    file = params(
        {
            "/**": {"rate_hz": 7.0, "steps": 8, "mask": {"epsilon": 9.0}},
            "/r1/controller": {"mask.epsilon": 3.0},
            "/r2/controller": {"mask.epsilon": 4.0},
            "planner": {"mode": "hybrid", "seed": 3},
        }
    )
    including = [("rate_hz", 5.0), ("record", False)]
    given = {"params_file": file, "global_params": including, "steps": ".inf", "seed": "12"}
    scenario = launched({**given, "use_composition": "true", "external": "tracker"}, "/r1")
    assert (scenario.rate_hz, scenario.steps, scenario.mask.epsilon) == (7, float("inf"), 3)
    assert (scenario.record, scenario.seed, scenario.compose) == (False, 12, True)
    assert scenario.external == ["tracker"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"/**": {"seed": 3}}, "parameter seed is secret"),
        ({"controller": {"utility": {"mean": [1.0, 2.0]}}}, "parameter utility.mean is secret"),
        ({"/**": {"utility": "{mean: [1, 2]}"}}, "parameter utility.mean is secret"),
        ({"/**": {"sensor.seed": 1}}, "parameter sensor.seed is secret"),
        ({"/**": {"epsilon": 1.0}}, "the nearest valid key is mask.epsilon"),
        ({"/**": {"mask": {"epsilon": -1.0}}}, "params.yaml: mask.epsilon: must be greater"),
        ({"scene": {"steps": 1}, "tracker": {"steps": 2}}, "steps differs between nodes"),
    ],
)
def test_a_bad_parameter_file_is_refused(params, sections, message):
    with pytest.raises(InputError, match=message):
        launched({"params_file": params(sections)})


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("mechansim", "none", "unknown; the nearest valid one is mechanism"),
        ("use_compositon", "true", "unknown; the nearest valid one is use_composition"),
        ("mask.epsilom", "1", "nearest valid key is mask.epsilon"),
        ("stepz", "1", "unknown; the nearest valid one is steps"),
        ("epsilon", "0", "must be greater than 0"),
        ("set", "steps", "must be KEY=VALUE"),
    ],
)
def test_a_bad_argument_is_named_and_the_file_is_not_blamed(name, value, message):
    with pytest.raises(InputError, match=f"^launch argument {name}: .*{message}"):
        launched({name: value}, typed=[name])


def test_an_including_files_own_arguments_are_left_alone_unless_they_look_misspelt(caplog):
    assert launched({"world": "moon", "rate_hx": "5"}) == load_scenario("static")
    assert [record.getMessage().split()[2] for record in caplog.records] == ["rate_hx"]
