"""The adversary who needs no likelihood, only the public scenario."""

import sys
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cogradar_ros.adversary.learners.base import Learner, Observations
from cogradar_ros.adversary.learners.exact import FIXED_KAPPA, NO_DATA, noted
from cogradar_ros.adversary.posterior import WARNING, Posterior, posterior_of_draws
from cogradar_ros.adversary.view import AdversaryView
from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import known_part, register
from cogradar_ros.privacy.decision_path.choose import decides_on_tracks, sees_scene
from cogradar_ros.privacy.masks.build import describe_mask
from cogradar_ros.privacy.priors import public_prior, sample_prior
from cogradar_ros.privacy.settings import EXTERNAL, UNMASKED
from cogradar_ros.radar.allocation.base import allocator_sees_tracks
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.settings import AtLeast, Count, Settings
from cogradar_ros.sphere import sample_uniform

_PILOT_STEPS = 512  # enough to find the secret roughly
_PILOT_OUTSIDE = 0.2  # share of the first round's secrets that ignore the prior
_WIDER = 5.0  # each round's secrets spread this many times as far as the last posterior
_IMPOSSIBLE_DWELL = 1.0  # this far outside its range, β is no error of hearing but another unit
_MOST_CELLS, _QUICK_CELLS = 100_000, 3000  # steps times targets in one simulation
_FEATURE_CELLS = 15_000  # the same under a doctrine, where each has several features
_STEPWISE_STEPS, _SLOW_STEPS = 1000, 200  # in one simulation that runs a step at a time
_QUICK_SHARE, _STEPWISE_SHARE, _SLOW_SHARE, _FEWEST = 0.15, 0.35, 0.1, 30  # of the simulations
_BEYOND_MEANS = (
    "The mask gives its secret away in more than the means of its actions. The simulations do not "
    "let α follow their own dwells, so the credible cap may be too small."
)


@register("learner", "simulated")
class SimulatedLearner(Learner):
    """Simulates the mask for many secrets, and keeps those that act like the radar.

    It attacks any mask, and any allocator that does not see the tracks. It takes errors of unknown
    size in α and β.
    """

    title, knows_mask, takes_features = "simulating adversary", True, True

    class Options(Settings):
        simulations: Annotated[Count, AtLeast(100)] = Field(
            2400, le=100_000, description="Simulated engagements for one posterior."
        )

    @classmethod
    def check(cls, scenario: AdversaryView) -> None:
        """Refuse a scheduler that it cannot replay, whose secret it would seem not to find."""
        if allocator_sees_tracks(scenario):
            raise InputError(
                f"learner {cls.name} cannot replay allocator {scenario.controller.allocator} "
                "without the radar's own tracks: choose regression"
            )

    def estimate(self, dataset: Observations) -> Posterior:
        known, offered, notes = self.known, len(dataset), []
        if known.mask.mechanism == EXTERNAL.mechanism:
            notes.append("An external controller cannot be simulated, so it was taken as unmasked.")
            known = self.known = replace(
                known, mask=UNMASKED.model_copy(update={"prior": known.mask.prior})
            )
        if known.scenario:
            self.check(known.scenario)
        if known.mask_class is None:
            raise InputError(
                f"mask {known.mask.mechanism} cannot be simulated without its --plugin"
            )
        if known.mdp is None:
            sound = (np.isfinite(dataset.alpha + dataset.beta) & (dataset.alpha >= 0)).all(axis=1)
            outside = np.maximum(-dataset.beta, dataset.beta - known.cap)
            sound &= (outside < _IMPOSSIBLE_DWELL).all(axis=1)
            dataset = dataset.rows(sound)
            dataset.beta = dataset.beta.clip(0, known.cap)
        used = min(len(dataset), self._most_steps())
        if used < len(dataset) and not self.quick:
            notes.append(f"Only the first {used:,} observations were simulated.")
        if used:
            draws = self._draws(dataset, used, notes)
        else:
            notes.append(NO_DATA)
            count = self.options.simulations
            draws = sample_prior(known.n, known.mask, known.mode, count, self.rng)
        fields: dict[str, Any] = {"impossible": offered - len(dataset)}
        if known.mdp is not None:
            from cogradar_ros.adversary.likelihoods.plan_estimate import estimate_plan

            fields["plan"] = estimate_plan(dataset.state, dataset.action, known.mdp)
        heard = len(dataset) if self.quick else used
        if known.settings.infer_kappa:
            notes.append(FIXED_KAPPA)
        if known.scenario and decides_on_tracks(known.scenario) and "motion" not in vars(dataset):
            notes.append("The targets' motion is not in the data, so they were taken as at rest.")
        return noted(posterior_of_draws(self.name, draws, heard, **fields), *notes)

    @property
    def _is_stepwise(self) -> bool:
        """Whether each simulated step is a call into Python, a hundred times dearer than ours."""
        scenario, mask = self.known.scenario, self.known.mask_class
        allocator = scenario and known_part("allocator", scenario.controller.allocator)
        by_rows = allocator and not allocator.batched and self.known.mdp is None
        return bool(by_rows or (mask.live and sees_scene(mask, self.known.mode)))

    def _most_steps(self) -> int:
        """How many of the observations are simulated."""
        if self._is_stepwise:
            return _SLOW_STEPS if self.known.mask_class.slow or self.quick else _STEPWISE_STEPS
        if self.known.mdp is not None:
            return sys.maxsize
        width = resource_of(self.known.scenario).entries if self.known.scenario else self.known.n
        if self.known.has_features:
            return max((_QUICK_CELLS if self.quick else _FEATURE_CELLS) // width, _PILOT_STEPS // 4)
        return max((_QUICK_CELLS if self.quick else _MOST_CELLS) // width + 1, _PILOT_STEPS)

    def _rounds(self) -> list[int]:
        """How many secrets each round simulates. The last round alone gives the posterior."""
        known, total = self.known, self.options.simulations
        total *= _QUICK_SHARE if self.quick else 1
        if known.mask_class.slow:
            total *= _SLOW_SHARE
        elif self._is_stepwise:
            total *= _STEPWISE_SHARE
        shares = [0.6] if known.mdp else [0.35, 0.65] if self.quick else [0.15, 0.2, 0.65]
        return [max(round(total * share), _FEWEST) for share in shares]

    def _draws(self, dataset: Observations, steps: int, notes: list[str]) -> Floats:
        from tqdm import tqdm

        from cogradar_ros.adversary.samplers.prior import OUTSIDE_NOTE
        from cogradar_ros.adversary.simulation import experiments
        from cogradar_ros.adversary.simulation.doctrine import DoctrineExperiment
        from cogradar_ros.adversary.simulation.further_statistics import FurtherStatistics
        from cogradar_ros.adversary.simulation.model_check import is_unlike_simulations

        known, rng, rounds = self.known, self.rng, self._rounds()
        experiment: experiments.Experiment
        if known.has_features:
            experiment = DoctrineExperiment(known, dataset, min(steps, _PILOT_STEPS // 4), rng)
        elif known.mdp is None:
            experiment = experiments.BeamExperiment(known, dataset, min(steps, _PILOT_STEPS), rng)
        elif self._is_stepwise:
            experiment = experiments.ActionExperiment(known, dataset, steps, rng)
        else:
            experiment = experiments.PlanExperiment(known, dataset, steps, rng)
        secrets = sample_prior(known.n, known.mask, known.mode, rounds[0], rng)
        if len(rounds) > 1:
            strays = int(_PILOT_OUTSIDE * len(secrets))
            secrets[:strays] = sample_uniform(known.n, strays, rng)
        further, hidden = FurtherStatistics(known, dataset, steps), True if self.quick else None
        with tqdm(
            total=sum(rounds), desc="simulating", leave=False, delay=2, disable=hidden
        ) as bar:
            for index, following in enumerate([*rounds[1:], 0]):
                is_rough = self.quick or (index == 0 and following)
                if not is_rough:
                    experiment.on_actions = further.hear
                statistics = experiment.simulate(secrets, bar.update)
                draws = further.draws(secrets, statistics, experiment.observed())
                if following:
                    secrets = self._around(draws, following, notes)
                    experiment.refine(secrets, steps)
        if is_unlike_simulations(statistics, experiment.observed()):
            notes[:] = [note for note in notes if note != OUTSIDE_NOTE]  # the model is to blame
            notes.append(
                f"{WARNING}The data do not look like any of the {self.name} learner's simulations, "
                "so its estimate and its cap cannot be trusted, and a poor estimate is no sign of "
                f"privacy. It assumed {self._assumptions()}."
            )
        elif further.helped:
            notes.append(_BEYOND_MEANS)
        return draws

    def _assumptions(self) -> str:
        """What was simulated, in words."""
        known, scenario = self.known, self.known.scenario
        assumed = [describe_mask(known.mask), f"κ = {known.kappa:g}", "a secret that never changes"]
        if known.mdp is not None:
            return f"{', '.join(assumed)}, the scenario's MDP, and states that were heard rightly"
        allocator = scenario.controller.allocator if scenario else "linear"
        return (
            f"the {allocator} allocator, {', '.join(assumed)}, and that most dwells were heard "
            "at their own target"
        )

    def _around(self, draws: Floats, count: int, notes: list[str]) -> Floats:
        """Secrets from the prior, as far as it lies near `draws`; from anywhere if it does not."""
        from cogradar_ros.adversary.samplers import prior as priors

        known, rng = self.known, self.rng
        prior = public_prior(known.n, known.mask, known.mode)
        fit = priors.fitted_likelihood(draws, len(draws))
        notes[:] = [note for note in notes if note != priors.OUTSIDE_NOTE]
        if prior != priors.SPHERE and priors.weigh_prior(fit, prior, known.n, 400, rng)[1] > 0.5:
            prior = priors.SPHERE
            notes.append(priors.OUTSIDE_NOTE)
        secrets, _ = priors.tempered(lambda mu: fit(mu) / _WIDER**2, prior, known.n, count, rng)
        return secrets
