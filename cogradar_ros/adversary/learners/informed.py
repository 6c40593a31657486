"""The adversary who knows the mask's law, its ε and the public prior, but not its noise."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.learners.base import Observations, PublicKnowledge
from cogradar_ros.adversary.learners.exact import FIXED_KAPPA, NO_DATA, ExactLearner, noted
from cogradar_ros.adversary.learners.policywalk import ONE_UTILITY
from cogradar_ros.adversary.learners.simulated import SimulatedLearner
from cogradar_ros.adversary.likelihoods.cones import Cones
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.samplers.limits import MOST_STATES as MOST_STATES
from cogradar_ros.adversary.samplers.limits import check_states as check_states
from cogradar_ros.arrays import Bools
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import register
from cogradar_ros.privacy.accounting.ledger import Ledger
from cogradar_ros.privacy.masks.wdpch import noise_scale, release_epsilon
from cogradar_ros.privacy.priors import public_utility
from cogradar_ros.privacy.settings import MaskSettings

_LAWS = {
    "static": ("unchanged", "laplace", "released", "rotated"),
    "dynamic": ("unchanged", "laplace", "released"),
}


def has_likelihood(known: PublicKnowledge) -> bool:
    """Whether this learner knows the law of the mask's output."""
    return getattr(known.mask_class, "law", None) in _LAWS[known.mode]


@register("learner", "informed")
class Informed(ExactLearner):
    """The posterior under the mask's own likelihood and the public prior.

    Against a mask whose likelihood it does not know, it hands over to `simulated`.
    """

    title, knows_mask = "informed adversary", True

    @classmethod
    def check(cls, scenario: Any) -> None:
        known = PublicKnowledge.of(scenario)
        if not has_likelihood(known):
            SimulatedLearner.check(scenario)
        elif known.mdp and known.mask_class.law != "released":
            check_states(known.mdp.n_states)

    def estimate(self, dataset: Observations) -> Posterior:
        known = self.known
        if known.mask_class and known.mode not in known.mask_class.modes:
            raise InputError(f"mask {known.mask.mechanism} does not exist in {known.mode} mode")
        if has_likelihood(known):
            return super().estimate(dataset)
        note = f"No likelihood is known for mask {known.mask.mechanism}, so it was simulated."
        return noted(SimulatedLearner(known, self.rng, self.quick).estimate(dataset), note)

    def warm_up(self) -> None:
        if has_likelihood(self.known) and self.known.mask_class.law in ("unchanged", "laplace"):
            super().warm_up()

    def from_beams(self, dataset: Observations, cones: Cones, impossible: Bools) -> Posterior:
        from cogradar_ros.adversary.samplers import release

        known, mask = self.known, self.known.mask_class
        law, notes = mask.law, [mask.caveat] if mask.caveat else []
        if law in ("released", "rotated"):
            sample = release.static_posterior if law == "released" else release.rotated_posterior
            alpha, beta = dataset.alpha[~impossible], dataset.beta[~impossible]
            posterior = sample(
                alpha, beta, kappa=known.kappa, mask=known.mask, rng=self.rng, quick=self.quick
            )
            return noted(posterior, FIXED_KAPPA, when=known.settings.infer_kappa)
        from cogradar_ros.adversary.samplers import laplace, unmasked  # much slower to load

        if law == "laplace" and known.mask.total_epsilon is not None:
            cones = _before_budget_ran_out(cones, np.flatnonzero(~impossible), known.mask, notes)
        settings, rng, quick = known.settings, self.rng, self.quick
        if (flat := self.without_evidence(cones)) is not None:
            posterior = flat
        elif law == "laplace":
            scale = noise_scale(known.mask, cones.n)
            posterior = laplace.informed_posterior(
                cones, self.working_kappa, scale, settings, rng, quick
            )
        else:
            posterior = unmasked.naive_posterior(cones, self.working_kappa, settings, rng, quick)
        return noted(self._with_prior(posterior), *notes)

    def from_decisions(self, dataset: Observations) -> Posterior:
        from cogradar_ros.adversary.likelihoods.plan_estimate import estimate_plan
        from cogradar_ros.adversary.samplers.convergence import uniform_posterior
        from cogradar_ros.adversary.samplers.release import dynamic_posterior

        known, mdp, law = self.known, self.known.mdp, self.known.mask_class.law
        assert mdp is not None
        if law == "released":
            posterior = dynamic_posterior(
                dataset.state,
                dataset.action,
                mdp,
                n=known.n,
                kappa=known.kappa,
                mask=known.mask,
                rng=self.rng,
                quick=self.quick,
            )
        elif law == "laplace" and not _releases(known.mask, known.n):
            notes = ("The privacy budget pays for no release, so this is the prior.",)
            posterior = self._with_prior(
                uniform_posterior(self.name, known.n, 0, self.rng, notes=notes)
            )
        else:
            posterior = self._with_prior(self._from_policy(dataset))
        posterior = replace(posterior, plan=estimate_plan(dataset.state, dataset.action, mdp))
        return self.with_work_note(noted(posterior, ONE_UTILITY, when=known.settings.infer_kappa))

    def _from_policy(self, dataset: Observations) -> Posterior:
        from cogradar_ros.adversary.likelihoods.plan_estimate import count_pairs
        from cogradar_ros.adversary.samplers.policy import policy_posterior

        known, mdp, mask = self.known, self.known.mdp, self.known.mask_class
        assert mdp is not None
        counts = count_pairs(dataset.state, dataset.action, mdp)
        scale = noise_scale(known.mask, known.n) if mask.law == "laplace" else 0.0
        posterior = policy_posterior(
            counts, mdp, known.n, known.kappa, scale, known.settings.chains, self.rng, self.quick
        )
        notes = [f"{mask.caveat} The credible cap is not calibrated."] if mask.caveat else []
        if mask.randomises:
            posterior = replace(posterior, observations=len(dataset), impossible=0)
        if posterior.impossible:
            notes.append(
                f"{posterior.impossible:,} of {len(dataset):,} observations were set aside "
                "because no one utility could have produced them together with the rest."
            )
        if not posterior.observations:
            notes.append(NO_DATA)
        return noted(posterior, *notes)

    def _with_prior(self, posterior: Posterior) -> Posterior:
        from cogradar_ros.adversary.samplers.prior import with_public_prior

        return with_public_prior(posterior, self.known.mask, self.known.mode, self.rng)


def _releases(mask: MaskSettings, n: int) -> float:
    """How many WDPCH releases an unspent budget pays for."""
    return Ledger().affordable(release_epsilon(mask, n), mask.total_epsilon)


def _before_budget_ran_out(
    cones: Cones, steps: ArrayLike, mask: MaskSettings, notes: list[str]
) -> Cones:
    """Drop the steps at which the radar acted on the public utility.

    Earlier runs may have spent part of the budget, and the first steps may have gone unheard. So
    a last stretch that follows the public utility for too long to be chance is dropped as well.
    """
    paid = int(np.searchsorted(steps, _releases(mask, cones.n)))
    public = cones[:paid].contains(public_utility(cones.n, mask, "static"))
    start = int(np.flatnonzero(~public).max(initial=-1)) + 1
    by_chance = (public[:start].sum() + 1) / (start + 2)
    if by_chance ** (paid - start) < 1e-6:
        paid = start
    if paid < len(cones):
        notes.append(
            f"The privacy budget ran out after {paid:,} observations; "
            f"the other {len(cones) - paid:,} say nothing about μ."
        )
    return cones[:paid]
