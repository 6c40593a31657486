"""log det F and utility deviation of the three dynamic masks (section VI-B.2)."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from cogradar_ros.arrays import Floats
from cogradar_ros.intervals import mean_of
from cogradar_ros.privacy.bounds import paper_loss_bound, valid_deviation_bound
from cogradar_ros.privacy.masks.build import make_mask
from cogradar_ros.privacy.masks.fisher import log_det_fisher
from cogradar_ros.radar.mdp.model import solve_plan
from cogradar_ros.radar.mdp.shipped import default_utility, named_mdp
from cogradar_ros.report.plotting import BLACK, GREY, MASK_COLOURS, new_figure
from cogradar_ros.studies.paper.claims import Claim, share_of
from cogradar_ros.studies.paper.curves import Curves
from cogradar_ros.studies.paper.experiment import (
    DELTA,
    TEN_STATE_KAPPA,
    ExperimentResult,
    ExperimentRows,
    Row,
    Sizes,
    Trial,
)


class _Sweep(NamedTuple):
    name: str
    key: str
    symbol: str
    values: Floats  # from the weakest masking to the strongest


_SWEEPS = {
    "wdpch": _Sweep("WDPCH-DU", "epsilon", "ε", np.logspace(3, -1, 9)),
    "fisher": _Sweep("Fisher", "gamma", "γ", np.logspace(-5, -1, 9)),
    "dirichlet": _Sweep("Dirichlet", "k", "k", np.logspace(4, 2, 5)),
}
_N = 40
_MODEL = "the ten-state model and its utility"


def tasks(sizes: Sizes) -> list[Trial]:
    return [
        Trial(_sweep, trial, {"mask": mask}, 0.5 if mask == "fisher" else 0.04)
        for mask in _SWEEPS
        for trial in range(sizes.plan_trials)
    ]


def _sweep(rng: np.random.Generator, mask: str) -> list[Row]:
    """One utility, the same for every mask, at each strength."""
    mdp, mean, seed = named_mdp("ten_state"), default_utility("ten_state"), rng.integers(2**63)
    rows = []
    for value in _SWEEPS[mask].values.tolist():
        keys: dict[str, Any] = {_SWEEPS[mask].key: value, "rng": np.random.default_rng(seed)}
        plan = make_mask(mask, mean=mean, kappa=TEN_STATE_KAPPA, mdp=mdp, **keys).plan()
        masked = log_det_fisher(mdp, plan.occupancy)
        fall = log_det_fisher(mdp, solve_plan(mdp, plan.utility).occupancy) - masked
        rows.append({"strength": value, "log_det_f": masked, "fall": fall, "deviation": plan.loss})
    return rows


def finding(table: ExperimentRows, sizes: Sizes) -> ExperimentResult:
    curves = Curves()
    caption = (
        f"Means over {sizes.plan_trials} utilities (κ = {TEN_STATE_KAPPA:g}) on the project's "
        "ten-state model, with 95% bands. Masking grows stronger to the right. The paper does not "
        "print how it maps ε to γ and k, so (g) compares the masks at equal deviation instead. "
        "log det F leaves out the term that diverges for a deterministic policy."
    )
    figure, title = _draw(table, curves), "Fisher information and deviation in dynamic mode"
    return ExperimentResult(
        title, caption, figure, curves.rows, [*_rankings(table), *_deviations(table)]
    )


def _draw(table: ExperimentRows, curves: Curves) -> Figure:
    figure = new_figure(7.2, 6.0)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.7, 1]).flat
    panels, together = upper.subplots(2, 3, sharex="col", sharey="row"), lower.subplots()
    together.set_title("(g) the trade-off: lower left is better")
    for index, (mask, sweep) in enumerate(_SWEEPS.items()):
        rows, colour = table.where(mask=mask), MASK_COLOURS[mask]
        for axes, letter, column in zip(
            panels[:, index], "abcdef"[index::3], ("log_det_f", "deviation"), strict=True
        ):
            axes.set_title(f"({letter}) {sweep.name}")
            curves.summary(axes, "mean", rows, "strength", column, color=colour)
        panels[1, index].set(xscale="log", xlabel=sweep.symbol, xlim=sweep.values[[0, -1]])
        deviations = _means(rows, "deviation").tolist()
        information = [mean_of(group.column("log_det_f")) for _, group in rows.groups("strength")]
        curves.draw(
            together, sweep.name, deviations, information, color=colour, marker="os^"[index]
        )
    fine, axes = np.logspace(3, -1, 81), panels[1, 0]
    curves.formula(axes, "paper's bound", fine, partial(paper_loss_bound, _N), color=BLACK)
    valid = partial(valid_deviation_bound, _N)
    curves.formula(axes, "valid bound", fine, valid, color=GREY, linestyle="--")
    axes.set(ylim=(0, 0.4), ylabel="utility deviation")
    axes.legend(loc="upper right", fontsize=7, handlelength=1.5, borderaxespad=0)
    panels[0, 0].set_ylabel("log det F")
    together.set(xlabel="mean utility deviation", ylabel="log det F")
    together.legend()
    return figure


def _means(rows: ExperimentRows, column: str) -> Floats:
    return np.array([group.column(column).mean() for _, group in rows.groups("strength")])


def _at(table: ExperimentRows, mask: str, index: int, column: str) -> Floats:
    return table.where(mask=mask, strength=_SWEEPS[mask].values[index]).column(column)


def _rankings(table: ExperimentRows) -> list[Claim]:
    falls = {mask: _at(table, mask, -1, "fall") for mask in _SWEEPS}
    price, fisher = _at(table, "wdpch", -1, "deviation").mean(), table.where(mask="fisher")
    matched = np.interp(price, _means(fisher, "deviation"), _means(fisher, "fall"))
    cheaper = _at(table, "dirichlet", -1, "deviation").mean()
    behind = _SWEEPS["fisher"].values[_means(fisher, "fall") < falls["wdpch"].mean()]
    reasons = {
        "fisher": f"At WDPCH-DU's deviation of {price:.3f}, Fisher masking lowers it by "
        f"{matched:,.0f}. WDPCH-DU is ahead for γ up to {behind.max(initial=0):.1g}.",
        "dirichlet": f"The deviations are {price:.3f} and {cheaper:.3f}.",
    }
    return [
        Claim(
            f"WDPCH-DU lowers log det F more than {_SWEEPS[rival].name} masking does.",
            "difference of the falls, at the strongest settings",
            mean_of(falls["wdpch"] - falls[rival]),
            least=0,
            style=",.0f",
            unprinted=f"{_MODEL}, and the map from ε to {_SWEEPS[rival].symbol}",
            reason=f"The falls are {falls['wdpch'].mean():,.0f} and {falls[rival].mean():,.0f}. "
            + reason,
        )
        for rival, reason in reasons.items()
    ]


def _deviations(table: ExperimentRows) -> list[Claim]:
    rises = {
        sweep.name: mean_of(_at(table, mask, -1, "deviation") - _at(table, mask, 0, "deviation"))
        for mask, sweep in _SWEEPS.items()
    }
    beyond = [
        rows.column("deviation") > paper_loss_bound(_N, epsilon, DELTA)
        for epsilon, rows in table.where(mask="wdpch").groups("strength")
    ]
    return [
        Claim(
            "For all three masks the deviation grows with privacy.",
            "smallest rise, from the weakest setting to the strongest",
            min(rises.values()),
            least=0,
            unprinted=_MODEL,
            reason=", ".join(f"{name} {rise.value:.3f}" for name, rise in rises.items()) + ".",
        ),
        Claim(
            "The utility deviation exceeds its bound with probability at most 2δ.",
            "share of trials over it, at the worst ε",
            share_of(max(over.sum() for over in beyond), len(beyond[0])),
            most=2 * DELTA,
            reason="The deviation is at most max z − min z, whose valid bound is "
            f"{valid_deviation_bound(_N, 1e3) / paper_loss_bound(_N, 1e3):.2f} of the paper's.",
        ),
    ]
