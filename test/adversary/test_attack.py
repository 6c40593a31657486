"""The attack that is fitted once finds each kind of leak, and none where there is none."""

import leaking_masks
import numpy as np
import pytest
from leaking_masks import leaks  # noqa: F401
from scipy.stats import zscore

from cogradar_ros import load_scenario, replicate
from cogradar_ros.adversary.attack.columns import Columns
from cogradar_ros.adversary.attack.fit import fit_attack
from cogradar_ros.adversary.attack.ridge import Ridge
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.engine import runner
from cogradar_ros.engine.runner import engage
from cogradar_ros.privacy.priors import public_mean, sample_prior
from cogradar_ros.sphere import unit
from cogradar_ros.studies.watching import overhear, statistics_in

pytestmark = pytest.mark.usefixtures("leaks")
FITTED, CHOOSING, SCORED = 280, 60, 120


def engagements_of(mask):
    keys = {"steps": 120, "mask.mechanism": mask.name, "adversary.learner": "none"}
    if mask.modes == ("dynamic",):
        keys |= {"mdp.model": "four_state", "mdp.utility_per": "state", "utility.mean": [1] * 4}
    scenario = load_scenario(mask.modes[0], keys)
    public = scenario.n, scenario.mask, scenario.mode
    secrets = sample_prior(*public, FITTED + SCORED, np.random.default_rng(0))
    statistics = statistics_in(overhear(scenario, secrets, range(len(secrets))))
    return secrets, statistics, public_mean(*public)


def advantage_in_standard_errors(mask):
    secrets, statistics, mean = engagements_of(mask)
    attack = fit_attack(statistics.rows(slice(FITTED)), secrets[:FITTED], CHOOSING, mean)
    guesses = unit(attack(statistics.rows(slice(FITTED, None))))
    gains = ((guesses - (unit(mean) if mean.any() else 0)) * secrets[FITTED:]).sum(axis=1)
    return gains.mean() / gains.std() * SCORED**0.5


@pytest.mark.parametrize("mask", [*leaking_masks.STATIC, *leaking_masks.DYNAMIC])
def test_each_leak_is_found(mask):
    assert advantage_in_standard_errors(mask) > 4


@pytest.mark.parametrize("mask", [leaking_masks.Coin, leaking_masks.RandomModes])
def test_no_leak_is_found_in_a_mask_that_ignores_the_secret(mask):
    assert advantage_in_standard_errors(mask) < 2.5


def test_any_function_of_the_secret_can_be_guessed():
    secrets, statistics, _ = engagements_of(leaking_masks.Means)
    middling = np.abs(secrets[:, :1] - 0.5) < 0.25  # no line in the secret predicts this
    attack = fit_attack(statistics.rows(slice(FITTED)), middling[:FITTED], CHOOSING)
    guesses = attack(statistics.rows(slice(FITTED, None)))
    assert ((guesses > 0.5) == middling[FITTED:]).mean() > 0.85


def test_a_doctrine_is_learnt_from_what_is_heard_over_the_air():
    scenario = load_scenario("swarm", {"steps": 40})
    secrets = sample_prior(scenario.n, None, "static", 160, np.random.default_rng(0))
    statistics = statistics_in(overhear(scenario, secrets, range(160)))
    attack = fit_attack(statistics.rows(slice(130)), secrets[:130], 20)
    guesses = unit(attack(statistics.rows(slice(130, None))))
    assert (guesses * secrets[130:]).sum(axis=1).mean() > 0.92  # a blind guess has 0.84


def test_ridge_holds_each_row_out_as_a_refit_does():
    rng = np.random.default_rng(0)
    columns = rng.standard_normal((40, 3))
    targets = columns @ [[1.0], [2.0], [3.0]] + 1e-3 * rng.standard_normal((40, 1))
    design = np.column_stack([columns, np.ones(40)])
    refitted = design[0] @ np.linalg.lstsq(design[1:], targets[1:], rcond=None)[0]
    assert Ridge(columns, targets).held_out[0] == pytest.approx(refitted, abs=1e-4)


def test_columns_are_standard_scores_in_every_block_of_rows_and_steps():
    rng = np.random.default_rng(0)
    statistics = Statistics(rng.normal(5, 2, (150, 70)), rng.random((150, 2, 45), np.float32))
    columns = Columns(statistics)
    pooled, everything = columns.own_rows
    assert pooled == pytest.approx(zscore(statistics.pooled))
    steps = statistics.series.reshape(150, -1)
    assert everything[:, columns.steps] == pytest.approx(zscore(steps), abs=1e-5)
    assert columns.scaled(statistics.rows([149])).everything[0] == pytest.approx(
        everything[149], abs=1e-4
    )


@pytest.mark.parametrize("name", ["static", "dynamic", "counter_uav", "swarm"])
def test_engagements_are_those_of_replicas_and_of_the_loop(name, monkeypatch):
    scenario = load_scenario(name, {"steps": 30, "adversary.learner": "none"})
    secrets = sample_prior(scenario.n, None, scenario.mode, 2, np.random.default_rng(0))
    batched = engage(scenario, secrets, [4, 5], keep=30)
    replica = list(replicate(scenario, [4, 5], secrets, jobs=1))[1]
    assert batched.figures[1].items() <= replica.figures.items()

    monkeypatch.setattr(runner, "batched_form", lambda scenario: "it is being tested")
    looped = engage(scenario, secrets, [4, 5], keep=30)
    for column, rows in batched.heard_steps(1).items():
        np.testing.assert_allclose(looped.heard_steps(1)[column], rows, rtol=1e-6, atol=1e-9)
    for key, value in batched.figures[1].items():
        assert looped.figures[1][key] == (value and pytest.approx(value))
    for name, column in (batched.heard | batched.flown).items():
        np.testing.assert_allclose((looped.heard | looped.flown)[name], column, 1e-6, 1e-9)
