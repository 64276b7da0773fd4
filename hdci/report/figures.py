"""The report's figures of intervals, tuning and terms."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hdci.common.arrays import Floats
from hdci.inference.lasso.penalties import Tuning
from hdci.inference.mixed.constants import CAP
from hdci.report.drawing import BLUE, GREY, ORANGE, label_rows, shortened, styled, uri

_PALETTE = ("black", BLUE, "#56b4e9", ORANGE, "#009e73", "#e69f00", "#cc79a7", GREY)


def _axes(height: float) -> Axes:
    return Figure(figsize=(8, height), layout="constrained").subplots()


@styled
def forest(labels: Sequence[str], intervals: Mapping[str, Floats], level: float) -> str:
    """Draw each method's estimates, lower ends and upper ends for the rows."""
    axes = _axes(1.1 + len(labels) * (0.14 + 0.05 * len(intervals)))
    for at, (method, (estimate, lower, upper)) in enumerate(intervals.items()):
        rows = np.arange(len(labels)) + (at - (len(intervals) - 1) / 2) * 0.72 / len(intervals)
        colour = _PALETTE[at % len(_PALETTE)]
        axes.hlines(rows, lower, upper, color=colour, lw=1.2)
        axes.plot(estimate, rows, "o", color=colour, ms=2.5, label=method)
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f5", zorder=0)
    axes.axvline(0, color="black", lw=0.7)
    axes.set_xlabel(f"Coefficient, with its {level * 100:g}% interval")
    axes.figure.legend(loc="outside upper right", ncols=6, markerscale=2)
    label_rows(axes, labels)
    return uri(axes)


@styled
def partial_plots(
    target: str, genes: Sequence[str], points: Floats, effects: Sequence[float]
) -> str:
    """Draw the target against each gene. `points` holds both, adjusted for the other genes."""
    rows = math.ceil(len(genes) / 3)
    # Every target has this figure and the terms', and a fixed layout takes half of the time.
    figure = Figure(figsize=(8, 2.5 * rows))
    figure.subplots_adjust(0.085, 0.19 / rows, 0.99, 1 - 0.03 / rows, wspace=0.25, hspace=0.3)
    for at, (gene, (x, y), effect) in enumerate(zip(genes, points, effects, strict=True)):
        axes = figure.add_subplot(rows, 3, at + 1)
        far = np.maximum(np.abs(x) / x.std(), np.abs(y) / y.std()) > CAP
        axes.scatter(x[~far], y[~far], 7, BLUE, alpha=0.5, linewidths=0, rasterized=x.size > 1000)
        axes.scatter(x[far], y[far], 16, ORANGE, linewidths=0)
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, effect * ends, color="black", lw=0.9)
        axes.locator_params(nbins=4)
        axes.set_xlabel(f"{shortened(gene)}, adjusted", fontweight="bold")
        axes.set_ylabel(f"{shortened(target)}, adjusted" if at % 3 == 0 else "")
    return uri(axes)


@styled
def screen(labels: Sequence[str], correlations: Floats, is_target: Sequence[bool]) -> str:
    axes = _axes(0.8 + 0.2 * len(labels))
    axes.barh(
        range(len(labels)), correlations, color=[ORANGE if own else BLUE for own in is_target]
    )
    axes.axvline(0, color="black", lw=0.7)
    axes.set(xlabel="Correlation with the label", xlim=(-1, 1))
    label_rows(axes, labels)
    return uri(axes)


@styled
def cross_validation(tuning: Tuning) -> str:
    axes = _axes(3)
    axes.plot(tuning.penalties, tuning.refit_error, color=BLUE, label="lasso+ols")
    axes.plot(tuning.penalties, tuning.lasso_error, color=GREY, label="lasso")
    axes.axvline(tuning.lambda1, color=ORANGE, ls="--", label=f"λ1 = {tuning.lambda1:.3g}")
    axes.set(xscale="log", xlabel="Lasso penalty", ylabel="Held-out squared error")
    ticks = np.geomspace(tuning.penalties[-1], tuning.penalties[0], 6)
    axes.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
    axes.minorticks_off()
    axes.legend()
    return uri(axes)


@styled
def go_dots(names: Sequence[str], p_values: Floats, q_values: Floats, overlaps: Floats) -> str:
    height = 1.2 + 0.32 * len(names)
    axes = Figure(figsize=(8, height)).add_axes((0.45, 0.5 / height, 0.54, 1 - 0.85 / height))
    strength, rows = -np.log10(np.maximum(p_values, 1e-300)), np.arange(len(names))
    areas, several = 20 + 130 * overlaps / overlaps.max(), overlaps > 1
    for shown, colour, marker, label in (
        (several & (q_values <= 0.05), BLUE, "o", "q ≤ 0.05"),
        (several & (q_values > 0.05), "#b6bdc4", "o", "q > 0.05"),
        (~several, GREY, "x", "rests on one gene"),
    ):
        axes.scatter(strength[shown], rows[shown], areas[shown], colour, marker=marker)
        axes.plot([], [], marker, color=colour, label=label)
    for x, row, overlap in zip(strength, rows, overlaps, strict=True):
        axes.annotate(f"{overlap:.0f}", (x, row), (9, 0), textcoords="offset points", va="center")
    axes.set(
        xlabel="−log10 p (size and number: genes in the term)",
        xlim=(0, 1.12 * strength.max() + 0.2),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.figure.legend(loc="upper right", ncols=3)
    label_rows(axes, names, width=50)
    return uri(axes)
