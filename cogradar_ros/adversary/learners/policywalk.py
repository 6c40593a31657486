"""The paper's adversary in dynamic mode."""

from typing import Any, ClassVar

from cogradar_ros.adversary.learners.base import Observations
from cogradar_ros.adversary.learners.exact import ExactLearner, noted
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.plugins.parts import register

ONE_UTILITY = "κ cannot be inferred from the one utility of an engagement."


@register("learner", "policywalk")
class PolicyWalk(ExactLearner):
    """The appendix's Algorithm C: actions as softmax choices over optimal Q-values."""

    modes: ClassVar[tuple[str, ...]] = ("dynamic",)
    title = "paper's adversary (policywalk)"

    @classmethod
    def check(cls, scenario: Any) -> None:
        if scenario.mode == "dynamic":
            from cogradar_ros.adversary.samplers.policywalk_printed import utility_grid

            utility_grid(scenario.adversary.policywalk)

    def from_decisions(self, dataset: Observations) -> Posterior:
        from cogradar_ros.adversary.samplers.policywalk import policy_walk_posterior

        known = self.known
        assert known.mdp is not None
        posterior = policy_walk_posterior(
            dataset.state,
            dataset.action,
            known.mdp,
            n=known.n,
            settings=known.settings,
            rng=self.rng,
            quick=self.quick,
        )
        return noted(posterior, ONE_UTILITY, when=known.settings.infer_kappa)

    def assumptions(self) -> list[str]:
        return ["the utility is μ itself: PolicyWalk has no κ"] if self.known.mdp else []
