"""What a guarantee costs: loss against the ε that is certified for the whole engagement."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cogradar_ros.intervals import Estimate, mean_of
from cogradar_ros.privacy.accounting.accountant import tight_epsilon
from cogradar_ros.privacy.masks.build import build_mask
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.privacy.responses import replicate_plans, replicate_responses
from cogradar_ros.privacy.settings import MaskSettings
from cogradar_ros.radar.allocation.linear import allocate
from cogradar_ros.radar.mdp.shipped import named_mdp
from cogradar_ros.report.plotting import BLACK, MASK_COLOURS, new_figure
from cogradar_ros.studies.paper.curves import Curves
from cogradar_ros.studies.paper.experiment import (
    KAPPA,
    TEN_STATE_KAPPA,
    ExperimentResult,
    ExperimentRows,
    Row,
    Sizes,
    Trial,
    probes,
)

_WDPCH_EPSILONS = {
    "static": (1e-5, 1e-3, 0.01, 0.1, 0.3, 1.0, 2.0, 5.0, 10.0),
    "dynamic": (0.016, 0.16, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0),
}
_NO_RELEASE = {"ignore": "engagement", "rotate onto the prior": "rotation"}
_SCORED_STEPS, _TIGHT_DELTA = 200, 1e-6


def tasks(sizes: Sizes) -> list[Trial]:
    found = []
    for mode, wdpch in _WDPCH_EPSILONS.items():
        epsilons = {
            **dict.fromkeys(("engagement", "rotation"), sizes.engagement_epsilons),
            "wdpch": wdpch,
            **dict.fromkeys(_NO_RELEASE, (0.0,)),
        }
        for mask, values in epsilons.items():
            keys = {
                "mode": mode,
                "mask": mask,
                "secrets": sizes.loss_secrets,
                "steps": sizes.observations,
            }
            cost = 0.002 * sizes.loss_secrets + (mask in _NO_RELEASE.values())
            found += [Trial(_score, 0, {**keys, "epsilon": value}, cost) for value in values]
    return found


def _score(
    rng: np.random.Generator, mode: str, mask: str, secrets: int, steps: int, epsilon: float
) -> list[Row]:
    """The mean loss over secrets from the public prior, and the ε certified after `steps`."""
    mdp = named_mdp("ten_state") if mode == "dynamic" else None
    n, kappa = (3, KAPPA) if mdp is None else (mdp.n_states * mdp.n_actions, TEN_STATE_KAPPA)
    keys: dict[str, Any] = {"mechanism": mask, "epsilon": epsilon}
    if mask in _NO_RELEASE:  # a budget that affords no release leaves only the public prior
        keys = {"mechanism": _NO_RELEASE[mask], "epsilon": 2.0, "total_epsilon": 0}
    settings, drawn = MaskSettings(**keys), sample_prior(n, None, mode, secrets, rng)
    if mdp is None:
        alpha = probes(secrets * _SCORED_STEPS, rng).reshape(secrets, _SCORED_STEPS, n)
        utility, _, beta = replicate_responses(settings, drawn, kappa, alpha, rng)
        losses = (utility * (allocate(utility, alpha) - beta)).sum(axis=2).mean(axis=1).tolist()
    else:
        losses = [plan.loss for plan in replicate_plans(settings, drawn, kappa, mdp, rng)]
    certificate = build_mask(settings, drawn[0], kappa, rng, mdp).certificate(steps)
    row: Row = {"per_release": certificate.per_release, "certified": certificate.total}
    if certificate.releases > 1:
        row["tight"] = tight_epsilon(certificate.charges, _TIGHT_DELTA)
    return [row | mean_of(losses).named("loss")]


def finding(table: ExperimentRows, sizes: Sizes) -> ExperimentResult:
    figure, curves, red = new_figure(7.2, 3.5), Curves(), MASK_COLOURS["wdpch"]

    def draw(
        axes: Axes, name: str, rows: ExperimentRows, x: str = "certified", **style: Any
    ) -> None:
        curves.draw(axes, name, rows.column(x).tolist(), _losses(rows), **style)

    static, dynamic = figure.subplots(1, 2)
    static.set_title(f"(a) static, {sizes.observations:,} steps")
    dynamic.set_title("(b) dynamic, ten states")
    for axes, (mode, rows) in zip((static, dynamic), table.groups("mode"), strict=True):
        wdpch = rows.where(mask="wdpch")
        draw(axes, "WDPCH", wdpch, color=red)
        if mode == "static":
            plain = {"color": red, "marker": ""}
            draw(axes, "WDPCH, tight (ε, δ)", wdpch, "tight", linestyle="--", **plain)
            draw(axes, "WDPCH, one step only", wdpch, "per_release", linestyle=":", **plain)
        for name, marker in (("engagement", "s"), ("rotation", "D")):
            draw(axes, name, rows.where(mask=name), color=MASK_COLOURS[name], marker=marker)
        ends = [0.07, 1.5 * wdpch.column("certified").max()]
        ignoring = 2 * _losses(rows.where(mask="ignore"))
        curves.draw(
            axes, "ignore the secret (ε = 0)", ends, ignoring, color=BLACK, marker="", linewidth=1
        )
        turned = 2 * _losses(rows.where(mask="rotate onto the prior"))
        style: dict[str, Any] = {"color": MASK_COLOURS["rotation"], "marker": "", "linewidth": 1}
        curves.draw(axes, "rotation at ε = 0", ends, turned, linestyle="--", **style)
        axes.set(xscale="log", xlim=ends, ylim=(0, None), xlabel="certified ε")
    static.set_ylabel("mean utility loss")
    dynamic.set_ylabel("mean utility deviation")
    figure.legend(*static.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    caption = (
        f"Means over {sizes.loss_secrets} secrets from the default public prior (positive "
        "priorities in static mode, the whole sphere in dynamic mode), with 95% bands. A mask is "
        "worth having only below the black line: at small ε, all that the engagement mask gains "
        "comes from the prior. The rotation mask's fair reference is its own dashed line. "
        f"The tight figure is for δ = {_TIGHT_DELTA:g}."
    )
    return ExperimentResult("Loss against certified ε", caption, figure, curves.rows)


def _losses(rows: ExperimentRows) -> list[Estimate]:
    return [Estimate.of(row, "loss") for row in rows]
