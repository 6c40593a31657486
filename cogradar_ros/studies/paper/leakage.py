"""What each adversary learns as the engagement goes on, under WDPCH-SU and the engagement mask."""

from functools import partial
from typing import Any

import numpy as np

from cogradar_ros.adversary.learners.counting import counting_attack
from cogradar_ros.adversary.learners.infer import blind_guess, infer_static
from cogradar_ros.adversary.settings import AdversarySettings
from cogradar_ros.intervals import mean_of
from cogradar_ros.privacy.masks.build import make_mask
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.report.plotting import BLACK, BLUE, ORANGE, RED, new_figure
from cogradar_ros.sphere import cosine
from cogradar_ros.studies.paper.claims import Claim, median_cosine
from cogradar_ros.studies.paper.curves import Curves
from cogradar_ros.studies.paper.experiment import (
    EPSILON,
    KAPPA,
    MEAN,
    ExperimentResult,
    ExperimentRows,
    Row,
    Sizes,
    Trial,
    probes,
)

_MASKS = {"wdpch": "(a) WDPCH-SU", "engagement": "(b) engagement"}
_LOOKS: dict[str, dict[str, Any]] = {
    "naive": {"color": BLUE, "marker": "o"},
    "counting": {"color": ORANGE, "marker": "^"},
    "informed": {"color": RED, "marker": "s"},
    "blind guess": {"color": BLACK, "marker": "", "linestyle": "--", "linewidth": 1},
}
_DARK_STEPS = 100_000


def tasks(sizes: Sizes) -> list[Trial]:
    secrets, longest = range(sizes.leakage_secrets), sizes.leakage_steps[-1]
    return [
        Trial(_watch, trial, {"mask": mask, "steps": sizes.leakage_steps}, 0.3 + 3e-5 * longest)
        for mask in _MASKS
        for trial in secrets
    ] + [Trial(_count_dark_steps, trial, {"mask": "wdpch"}, 0.1) for trial in secrets]


def _watch(rng: np.random.Generator, mask: str, steps: tuple[int, ...]) -> list[Row]:
    """One secret from the public prior, and every adversary on growing parts of one run."""
    secret, alpha = sample_prior(len(MEAN), None, "static", 1, rng)[0], probes(steps[-1], rng)
    radar = make_mask(mask, mean=secret, kappa=KAPPA, epsilon=EPSILON, rng=rng)
    beta, rows = radar.respond(alpha).beta, []
    infer = partial(infer_static, kappa=KAPPA, mask=radar.settings, rng=rng, quick=True)
    for seen in steps:
        asked, answered = alpha[:seen], beta[:seen]
        guesses = {
            "counting": counting_attack(asked, answered, rng),
            "blind guess": blind_guess(len(MEAN), radar.settings),
        }
        for learner in ("naive", "informed"):
            settings = AdversarySettings.model_validate({"learner": learner})
            guesses[learner] = infer(asked, answered, settings=settings).mean
        rows += [
            {"steps": seen, "adversary": name, "cosine": cosine(guess, secret)}
            for name, guess in guesses.items()
            if guess is not None
        ]
    return rows


def _count_dark_steps(rng: np.random.Generator, mask: str) -> list[Row]:
    """The log likelihood ratio of the event β = 0, between μ = −(1, 1, 1) and μ = (1, 1, 1)."""
    radars = [make_mask(mask, mean=[s] * 3, kappa=KAPPA, epsilon=EPSILON, rng=rng) for s in (-1, 1)]
    beams = [radar.respond(probes(_DARK_STEPS, rng)).beta for radar in radars]
    first, second = ((beta == 0).all(axis=1).sum() for beta in beams)
    return [
        {"adversary": "β = 0", "steps": _DARK_STEPS, "log_ratio": float(np.log(first / second))}
    ]


def finding(table: ExperimentRows, sizes: Sizes) -> ExperimentResult:
    figure, curves = new_figure(7.2, 3.3), Curves()
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (mask, title) in zip(panels, _MASKS.items(), strict=True):
        axes.set_title(f"{title}, ε = {EPSILON}")
        for name, look in _LOOKS.items():
            rows = table.where(mask=mask, adversary=name)
            curves.summary(axes, name, rows, "steps", "cosine", median_cosine, **look)
        axes.set(xscale="log", xlabel="steps observed")
    axes.set_yscale("function", functions=(_nines, lambda nines: 1 - 10.0**-nines))
    axes.set_ylim(-1, 0.9997)
    axes.set_yticks([-1, 0, 0.5, 0.9, 0.99, 0.999], ["−1", "0", "0.5", "0.9", "0.99", "0.999"])
    panels[0].set_ylabel("median cosine with μ")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(_LOOKS))
    caption = (
        f"Medians over {sizes.leakage_secrets} secrets with positive priorities, with 95% bands. "
        "The naive adversary is the paper's. The informed one knows the mask and ε. The counting "
        "attack only counts how often each target is lit. The blind guess is the prior's mean, "
        "which the attacks on WDPCH-SU do not use. The learners run short chains, as they do live."
    )
    return ExperimentResult(
        "Leakage against time", caption, figure, curves.rows, _claims(table, sizes)
    )


def _nines(cosines: Any) -> Any:
    """An axis on which 0.9, 0.99 and 0.999 are evenly spaced."""
    return -np.log10(np.maximum(1 - cosines, 1e-9))


def _claims(table: ExperimentRows, sizes: Sizes) -> list[Claim]:
    def reached(mask: str, name: str, steps: int = sizes.observations) -> float:
        rows = table.where(mask=mask, adversary=name, steps=steps)
        return median_cosine(rows.column("cosine")).value

    informed = table.where(mask="wdpch", adversary="informed", steps=sizes.observations)
    blind, longest = reached("wdpch", "blind guess"), sizes.leakage_steps[-1]
    held = reached("engagement", "informed", longest)
    return [
        Claim(
            "WDPCH-SU at ε = 0.1 keeps an adversary from inferring μ.",
            f"informed adversary's median cosine after {sizes.observations:,} steps, against a "
            "blind guess's",
            median_cosine(informed.column("cosine")),
            most=blind,
            reason="Fresh noise at every step averages out. Counting alone reaches "
            f"{reached('wdpch', 'counting'):.3f}. Against the engagement mask the informed "
            f"adversary has {held:.3f} after {longest:,} steps.",
        ),
        Claim(
            "One step of WDPCH-SU is ε-private.",
            f"log likelihood ratio of β = 0 for μ = ∓(1, 1, 1)/√3, at ε = {EPSILON}",
            mean_of(table.where(adversary="β = 0").column("log_ratio")),
            most=EPSILON,
            reason="The sphere's L1 diameter is 2√n, not 2, so one step is certified only to √n·ε.",
        ),
    ]
