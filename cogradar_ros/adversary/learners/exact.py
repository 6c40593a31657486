"""What the learners with a likelihood share: they take each β as some utility's exact optimum."""

from dataclasses import replace

import numpy as np

from cogradar_ros.adversary.learners.base import Learner, Observations
from cogradar_ros.adversary.likelihoods.cones import Cones, read_cones
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.settings import AdversarySettings
from cogradar_ros.arrays import Bools
from cogradar_ros.radar.mdp.shipped import named_mdp

NO_DATA = "Nothing usable was observed, so this is the prior."
FIXED_KAPPA = "This learner cannot infer κ here, and used the given value."
_FLAT = "With κ near 0 the utility does not depend on μ, so this is the prior."


class ExactLearner(Learner):
    """Sets aside the rows that no linear utility could have produced, and learns from the rest."""

    def estimate(self, dataset: Observations) -> Posterior:
        if self.known.mdp is not None:
            return self.from_decisions(dataset)
        cones, impossible = read_cones(dataset.alpha, dataset.beta, self.known.alpha_is_exact)
        posterior = self.from_beams(dataset, cones, impossible)
        if impossible.any():
            posterior = noted(
                posterior,
                f"{impossible.sum():,} of {len(impossible):,} observations were set aside because "
                f"no linear utility could have produced their β; the first is number "
                f"{impossible.argmax():,}, counting from 0.",
            )
        return self.with_work_note(
            replace(posterior, learner=self.name, impossible=int(impossible.sum()))
        )

    def from_beams(self, dataset: Observations, cones: Cones, impossible: Bools) -> Posterior:
        """Static mode. `cones` holds the rows that are not `impossible`."""
        raise NotImplementedError

    def from_decisions(self, dataset: Observations) -> Posterior:
        """Dynamic mode."""
        raise NotImplementedError

    @property
    def working_kappa(self) -> float:
        """The κ that a sampler uses or, if it infers κ, starts from."""
        from cogradar_ros.adversary.likelihoods.concentration import LARGEST_KAPPA, PRIOR_LOG_KAPPA

        inferred = self.known.settings.infer_kappa
        return float(np.exp(PRIOR_LOG_KAPPA)) if inferred else min(self.known.kappa, LARGEST_KAPPA)

    def without_evidence(self, cones: Cones) -> Posterior | None:
        """The uniform prior, if these rows can say nothing about μ."""
        from cogradar_ros.adversary.samplers.convergence import uniform_posterior

        if self.working_kappa * len(cones) >= 1e-6:
            return None
        notes = (_FLAT if len(cones) else NO_DATA,)
        return uniform_posterior(self.name, cones.n, len(cones), self.rng, notes=notes)

    def with_work_note(self, posterior: Posterior) -> Posterior:
        """Say so if a full estimate's chains did not converge."""
        if self.quick or replace(posterior, notes=()).converged:
            return posterior
        chains = "" if np.isnan(posterior.r_hat) else f"R-hat {posterior.r_hat:.3f} and "
        return noted(
            posterior,
            f"The sampler stopped at its work limit with {chains}ESS {posterior.ess:.0f}, "
            "so the credible cap is rough.",
        )

    def warm_up(self) -> None:
        # A toy problem. The real mask's prior may have another length, and its budget no room.
        known = self.known
        mask = known.mask.model_copy(update={"prior": None, "total_epsilon": None, "epsilon": 1.0})
        settings = AdversarySettings(infer_kappa=known.settings.infer_kappa)
        toy = replace(known, n=2, kappa=1.0, mask=mask, settings=settings, scenario=None)
        data = Observations(alpha=np.array([[0.8, 0.8]]), beta=np.array([[1, 0.25]]))
        if known.mdp is not None:
            toy = replace(toy, n=4, mdp=named_mdp("four_state"))
            data = Observations(state=np.zeros(1, int), action=np.zeros(1, int))
        type(self)(toy, self.rng, quick=True).estimate(data)


def noted(posterior: Posterior, *notes: str, when: bool = True) -> Posterior:
    """The posterior with further notes, if `when` holds."""
    return replace(posterior, notes=(*posterior.notes, *notes)) if when else posterior
