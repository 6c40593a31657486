"""The tasks stay as they are, the figures mean what they say, and the page is its entries."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks import leaderboard
from cogradar_ros.engine.runner import engage
from cogradar_ros.privacy.masks import PARTS as MASKS
from cogradar_ros.privacy.priors import public_mean, sample_prior
from cogradar_ros.studies.evade.trials import untracked_shares
from cogradar_ros.studies.evaluate._advantage import advantage_of, cosines
from cogradar_ros.studies.evaluate._entries import read_entries, unmasked_advantage
from cogradar_ros.studies.evaluate._epsilon import audit_by_attack
from cogradar_ros.studies.evaluate._grade import _evasion
from cogradar_ros.studies.evaluate._tasks import TASK_IDS, load_task

FROZEN = {
    "static-v1": ("01b38b9b00abd449", 0.146107551, 0.251319394, 6.77183781),
    "dynamic-v1": ("3474c3698f77218f", 0.267227669, 0.182038935, 45.5816916),
    "counter-uav-v1": ("11cad0a4a2c8640d", 0.185213681, 0.628974961, 8.44675396),
    "swarm-v1": ("68f0e967a6991240", 0.168592179, 0.750478927, 33.0583708),
    "raid-v1": ("9afa5046f2f1012e", 0.122169444, 0.0812048451, 73.6168725),
    "waveform-v1": ("47d302f5fdee7422", 0.467958566, 0.730049582, 4.76405561),
}
"""Each task's digest, its first secret's first entry, and one engagement's loss and error."""
FROZEN_TRIALS = np.array([[0.34, 0.0, 0.26, 0.26, 0.32], [0.14, 0.38, 0.0, 0.0, 0.08]])
"""The untracked share of each plan of `swarm-v1`, for its first two scored secrets."""
MEAN = public_mean(3, None, "static")


def prior(count, rng):
    return sample_prior(3, None, "static", count, rng)


@pytest.mark.parametrize("name", TASK_IDS)
def test_a_task_never_changes_under_its_id(name):
    """If this fails, undo the change, or make it a new task with a new id."""
    task = load_task(name)
    scenario = task.with_mask({"mechanism": "wdpch", "epsilon": 2}).model_copy(update={"steps": 40})
    secrets, seeds = task.draw(scenario, "scored")
    figures = engage(scenario, secrets[:2], seeds[:2]).figures[1]
    found = secrets[0, 0], figures["mean_loss"], figures["tracking_rmse_m"]
    assert task.digest.startswith(FROZEN[name][0])
    assert found == pytest.approx(FROZEN[name][1:], rel=1e-5)


def test_the_swarms_trials_never_change_either():
    task = load_task("swarm-v1")
    scenario = task.with_mask({"mechanism": "none"})
    secrets, seeds = task.draw(scenario, "scored")
    assert untracked_shares(scenario, secrets[:2], seeds[:2]) == pytest.approx(FROZEN_TRIALS)


def test_no_secret_or_seed_is_in_two_sets():
    task = load_task("static-v1")
    sets = [task.draw(task.with_mask({"mechanism": "none"}), name) for name in task.secrets]
    secrets, seeds = (np.concatenate(column) for column in zip(*sets, strict=True))
    assert len(np.unique(secrets, axis=0)) == len(set(seeds)) == sum(task.secrets.values())


@pytest.mark.parametrize("learnt", [0, 60, 300])
def test_the_advantages_interval_covers_the_truth(learnt):
    rng = np.random.default_rng(0)

    def guessed(count):
        secrets = prior(count, rng)
        errors = rng.standard_normal((2, count, 3))
        return secrets, MEAN + secrets + 0.5 * errors[0], secrets + 0.15 * errors.sum(axis=0)

    secrets, rough, fine = guessed(400_000)
    truth = cosines(fine if learnt else rough, secrets).mean() - np.linalg.norm(MEAN)
    covered = 0
    for _ in range(400):
        secrets, rough, fine = guessed(300)
        _, low, high = advantage_of(rough, secrets, MEAN, fine[:learnt] if learnt else None)
        covered += low <= truth <= high
    assert binom.ppf(0.001, 400, 0.94) <= covered <= binom.ppf(0.999, 400, 0.95)


def test_the_blind_guess_itself_has_no_advantage():
    secrets = prior(100, np.random.default_rng(0))
    assert advantage_of(np.tile(3 * MEAN, (100, 1)), secrets, MEAN) == (0, 0, 0)


@pytest.mark.parametrize("epsilon", [0, 1, 2])
def test_the_attacks_audit_comes_near_the_epsilon_of_randomised_response(epsilon):
    rng = np.random.default_rng(0)

    def guessed(count):
        secrets = prior(count, rng)
        honest = rng.random(count) < 1 / (1 + np.exp(-epsilon))
        return np.eye(3)[((secrets[:, 0] > secrets[:, 1]) != honest).astype(int)], secrets

    bounds = [audit_by_attack(guessed(400), guessed(1000), prior(1000, rng)) for _ in range(30)]
    assert max(bounds) <= epsilon
    assert np.median(bounds) >= 0.6 * epsilon


def test_the_attacks_audit_sees_a_leak_spread_over_many_entries():
    secrets = sample_prior(40, None, "dynamic", 1500, np.random.default_rng(0))
    sets = [(np.sign(rows), rows) for rows in (secrets[:300], secrets[300:900])]
    assert audit_by_attack(*sets, secrets[900:]) > 4


def test_the_leaderboards_page_is_what_its_entries_give():
    """`python -m benchmarks.leaderboard --page` writes it."""
    page = leaderboard.PAGE.read_text(encoding="utf-8")
    assert page == leaderboard.page_text(read_entries(leaderboard.ENTRIES))


def test_the_entries_are_for_todays_tasks_and_every_mask_of_ours_is_to_have_one():
    entries = read_entries()
    assert entries
    for entry in entries:
        for name, figures in entry["tasks"].items():
            assert figures["task_digest"] == load_task(name).digest, (entry["label"], name)
    assert all(unmasked_advantage(name) > 0 for name in TASK_IDS)
    assert {mask["mechanism"] for mask in leaderboard.MASKS} == set(MASKS)


def test_evasion_is_learnt_from_other_secrets_than_those_it_is_scored_on():
    """Plan 0 evades the scored radars alone, so an adversary that picks it has seen them."""
    task, rng = load_task("swarm-v1"), np.random.default_rng(0)
    counts = {"fitted": 60, "choosing": 20, "scored": 240}
    candidate = SimpleNamespace(
        task=task._replace(secrets=counts),
        scenario=task.with_mask({"mechanism": "none"}),
        secrets={name: prior(count, rng) for name, count in counts.items()},
    )
    heard = {"pooled": rng.random((320, 4)), "series": rng.random((320, 2, 8), "f")}
    kinds = "evasion", "evasion_blind", "evasion_told", "evasion_mask_on"
    for known, expected in ([0.0, 1.0], 0), ([1.0, 0.0], 1):
        shares = np.repeat([known, [1.0, 0.0]], [80, 240], axis=0)
        trials = {"trials": {"mask_off": shares}}
        figures = _evasion(candidate, {"all": heard | {"mask_on": shares}}, trials, None)
        assert [figures[kind] for kind in kinds] == [expected] * 4


def test_no_entry_says_no_leak_beside_an_interval_that_shows_one():
    for entry in read_entries():
        for name, figures in entry["tasks"].items():
            if figures["leak_found"] is False:
                assert figures["advantage_low"] <= 0, (entry["label"], name)
                assert figures["identified_low"] <= figures["identified_blind"], entry["label"]
