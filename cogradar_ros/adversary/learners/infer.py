"""Runs a learner by name, and checks what it returns."""

from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.inverse_tracks import likely_tracks
from cogradar_ros.adversary.learners.base import Learner, Observations, PublicKnowledge
from cogradar_ros.adversary.likelihoods.cones import as_tables
from cogradar_ros.adversary.posterior import WARNING, Posterior
from cogradar_ros.adversary.settings import DEFAULT_LEARNER, AdversarySettings
from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.loading import attributed_to, checked_array, is_own
from cogradar_ros.plugins.parts import find_part, part_names
from cogradar_ros.privacy.priors import public_mean
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.radar.mdp.model import Mdp
from cogradar_ros.radar.mdp.shipped import named_mdp
from cogradar_ros.radar.utility.features import Features
from cogradar_ros.sphere import unit

MOST_SET_ASIDE = 0.03
"""A larger share is more than stray faults: the model does not fit, and the rest is biased."""
_DEFAULTS = AdversarySettings()


def learners_of(mode: str) -> list[str]:
    """The names of the learners that can learn in this mode."""
    found = [find_part("learner", name) for name in part_names("learner")]
    return [one.name for one in found if one.learns and mode in one.modes]


def check_learners_model(kind: Any, scenario: Any) -> None:
    """Refuse a learner of one priority for each target, where the secret weighs features."""
    if scenario and scenario.utility.has_features and kind.learns and not kind.takes_features:
        able = [name for name in part_names("learner") if find_part("learner", name).takes_features]
        raise InputError(
            f"learner {kind.name} cannot learn the weights of utility.model "
            f"{scenario.utility.model}: choose from {', '.join(able)}, or one with takes_features"
        )


def build_learner(
    known: PublicKnowledge, rng: np.random.Generator | None = None, quick: bool = False
) -> Learner:
    """The learner that `known.settings` names, or the paper's."""
    kind = find_part("learner", known.settings.learner or DEFAULT_LEARNER[known.mode])
    if not (kind.learns and known.mode in kind.modes):
        raise InputError(
            f"learner {kind.name} cannot learn from {known.mode} data: "
            f"choose from {', '.join(learners_of(known.mode))}"
        )
    check_learners_model(kind, known.scenario)
    if not known.kappa >= 0:
        raise InputError(f"kappa must be zero or more, not {known.kappa}")
    with attributed_to(kind):
        return kind(known, rng or np.random.default_rng(0), quick)


def run_learner(
    known: PublicKnowledge,
    dataset: Observations,
    rng: np.random.Generator | None = None,
    quick: bool = False,
) -> Posterior:
    """The posterior over μ, from the learner that `known.settings` names."""
    learner = build_learner(known, rng, quick)
    dataset = _prepared(known, dataset)
    with attributed_to(learner):
        result = learner.estimate(dataset)
    posterior = _checked(learner, result, len(dataset))
    if posterior.impossible > MOST_SET_ASIDE * len(dataset):
        share = posterior.impossible / len(dataset)
        warning = (
            f"{WARNING}The {learner.name} learner set aside {share:.0%} "
            "of the observations, so its estimate cannot be trusted. The `simulated` learner "
            "takes errors in what was heard, and any allocator."
        )
        posterior = replace(posterior, notes=(*posterior.notes, warning))
    return posterior


def _prepared(known: PublicKnowledge, heard: Observations) -> Observations:
    """A checked copy, with a doctrine's features. A learner may write to its arrays."""
    columns = vars(heard).copy()
    if known.mdp is None:
        columns["alpha"], columns["beta"] = as_tables(heard.alpha, heard.beta)
        if columns["alpha"].shape[1] < 2:
            raise InputError(
                "one target leaves no direction to learn: the learners need two or more"
            )
    else:
        from cogradar_ros.adversary.likelihoods.plan_estimate import count_pairs

        known.mdp.table(np.zeros(known.n))  # refuses a length that fits neither kind of utility
        count_pairs(heard.state, heard.action, known.mdp)  # and numbers that the model lacks
        columns.update(state=np.asarray(heard.state, int), action=np.asarray(heard.action, int))
    dataset = Observations(**columns)
    if "motion" in columns and not (sound := np.isfinite(dataset.motion).all(axis=(1, 2))).all():
        dataset = dataset.rows(sound)
    if known.scenario and known.has_features:
        if "motion" not in columns:
            raise InputError(
                "a doctrine is learnt from the targets' motion, which these data lack: "
                "use the run's dataset bag"
            )
        tracks = likely_tracks(known.scenario, dataset.motion, np.nan_to_num(dataset.beta))
        dataset.features = Features(known.scenario).expected(tracks, np.nan_to_num(dataset.alpha))
    return Observations(**{name: np.array(column) for name, column in vars(dataset).items()})


def _checked(learner: Learner, result: Any, observations: int) -> Posterior:
    n, given = learner.known.n, isinstance(result, Posterior)
    if given and is_own(learner):
        return result
    mean = checked_array(learner, "a direction", result.mean if given else result, (n,))
    if not mean.any():
        raise RunError(f"learner {learner.name} returned a direction that is all zero")
    if not given:
        return Posterior(learner.name, unit(mean), np.empty((0, n)), nan, observations)
    samples = checked_array(learner, "samples", result.samples, (*np.shape(result.samples)[:1], n))
    used = result.observations or observations - result.impossible
    return replace(
        result, learner=learner.name, mean=unit(mean), samples=samples, observations=used
    )


def infer_static(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    kappa: float,
    mask: MaskSettings | None = None,
    settings: AdversarySettings = _DEFAULTS,
    rng: np.random.Generator | None = None,
    quick: bool = False,
    alpha_is_exact: bool = True,
) -> Posterior:
    """The posterior over μ from (observations, n) tables of α and β.

    Without `rng` the result is a function of the data alone. `quick` gives a cheap interim
    estimate. `alpha_is_exact=False` judges β by its pattern and not against the budget.

    Examples:
        >>> from cogradar_ros import make_mask
        >>> rng, secret = np.random.default_rng(1), unit([3, 1, 2])
        >>> alpha = rng.uniform(0.2, 1.5, (200, 3))
        >>> beta = make_mask("none", mean=secret, kappa=60, rng=rng).respond(alpha).beta
        >>> bool(infer_static(alpha, beta, kappa=60, quick=True).mean @ secret > 0.99)
        True
    """
    alpha, beta = as_tables(alpha, beta)
    known = PublicKnowledge(alpha.shape[1], kappa, mask or UNMASKED, settings, None, alpha_is_exact)
    return run_learner(known, Observations(alpha=alpha, beta=beta), rng, quick)


def infer_dynamic(
    states: ArrayLike,
    actions: ArrayLike,
    mdp: Mdp,
    *,
    n: int,
    kappa: float,
    mask: MaskSettings | None = None,
    settings: AdversarySettings = _DEFAULTS,
    rng: np.random.Generator | None = None,
    quick: bool = False,
) -> Posterior:
    """The posterior over μ, of length n, from the numbers of the states and actions seen.

    `naive` here means the paper's adversary, PolicyWalk.

    Examples:
        Action 0 leads to state 0, and action 1 to state 1. This radar always makes for state 1:

        >>> from cogradar_ros.radar.mdp.model import Mdp
        >>> mdp = Mdp([[[0.9, 0.1], [0.9, 0.1]], [[0.1, 0.9], [0.1, 0.9]]])
        >>> posterior = infer_dynamic([0, 1, 1] * 10, [1] * 30, mdp, n=2, kappa=60, quick=True)
        >>> int(posterior.mean.argmax())
        1
    """
    known = PublicKnowledge(n, kappa, mask or UNMASKED, settings, mdp)
    return run_learner(known, Observations(state=states, action=actions), rng, quick)


def blind_guess(n: int, mask: MaskSettings | None, mode: str = "static") -> Floats | None:
    """The unit mean of the public prior, or None if that prior favours no direction."""
    mean = public_mean(n, mask, mode)
    return unit(mean) if mean.any() else None


def warm_up(mode: str, settings: AdversarySettings, mask: MaskSettings | None) -> None:
    """Compile or load the kernels that this learner will need."""
    if find_part("learner", settings.learner or DEFAULT_LEARNER[mode]).learns:
        mdp = named_mdp("four_state") if mode == "dynamic" else None
        learner = build_learner(PublicKnowledge(4, 1.0, mask or UNMASKED, settings, mdp))
        with attributed_to(learner):
            learner.warm_up()
