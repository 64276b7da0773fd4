"""The report's figures of prediction, and of a second cohort."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hdci.common.arrays import Columns
from hdci.inference.survival import kaplan_meier
from hdci.report.drawing import BLUE, GREY, ORANGE, shortened, styled, uri
from hdci.report.synopsis import Gene

_CURVES = {
    "score": ("whole model", BLUE),
    "score_discoveries": ("discoveries", ORANGE),
    "score_covariates": ("covariates alone", GREY),
}
_MOST_LABELS = 15


def _panels(titles: Sequence[str]) -> list[Axes]:
    rows, columns = (len(titles) + 2) // 3, min(len(titles), 3)
    figure = Figure(figsize=(min(4.2 * columns, 10.5), 3.8 * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, at + 1, title=x) for at, x in enumerate(titles)]


@styled
def roc_curves(cohorts: Mapping[str, Columns]) -> str:
    """Draw each model's ROC curve, in a panel for each table of scores."""
    for axes, table in zip(_panels(list(cohorts)), cohorts.values(), strict=True):
        for column, (label, colour) in _CURVES.items():
            place = np.unique(-table[column], return_inverse=True)[1]
            if place.any() and np.ptp(table["observed"]):
                sides = (1 - table["observed"], table["observed"])
                false, true = (
                    np.append(0, np.bincount(place, x).cumsum() / x.sum()) for x in sides
                )
                axes.plot(false, true, color=colour, label=label)
        axes.plot([0, 1], [0, 1], color="black", lw=0.7, ls=":", label="chance")
        axes.set(xlabel="False positive rate", ylabel="True positive rate")
        axes.legend(loc="lower right")
    return uri(axes)


@styled
def survival_curves(cohorts: Mapping[str, Columns]) -> str:
    """Draw Kaplan–Meier curves for the thirds of the score, in a panel for each table."""
    for axes, table in zip(_panels(list(cohorts)), cohorts.values(), strict=True):
        thirds = np.array_split(np.argsort(table["score"], kind="stable"), 3)
        for some, label, colour in zip(
            thirds, ("lowest", "middle", "highest"), (BLUE, GREY, ORANGE), strict=True
        ):
            curve = kaplan_meier(table["time"][some], table["event"][some])
            axes.step(*curve, where="post", color=colour, label=f"{label} third")
        axes.set(xlabel="Time", ylabel="Share free of the event", ylim=(0, 1.03))
        axes.locator_params("x", nbins=5)
    axes.figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, title="Score"
    )
    return uri(axes)


@styled
def replication(genes: Sequence[Gene]) -> str:
    """Draw each discovery's effect in the second cohort against its interval in the first."""
    axes = Figure(figsize=(5.6, 4.4), layout="constrained").subplots()
    for at, gene in enumerate(genes):
        x = gene["estimate"]
        y = gene["validation_effect"]
        colour = BLUE if gene["replicated"] else ORANGE
        axes.hlines(y, gene["lower"], gene["upper"], color=colour, lw=0.9)
        axes.plot(x, y, "o", color=colour, ms=4.5)
        if at < _MOST_LABELS:
            axes.annotate(
                shortened(gene["gene"]), (x, y), (4, 3), textcoords="offset points", fontsize=8
            )
    for label, colour in (("replicates", BLUE), ("does not", ORANGE)):
        axes.plot([], [], "o", color=colour, label=label)
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8, ls="--", label="the same effect")
    axes.axhline(0, color="black", lw=0.7)
    axes.axvline(0, color="black", lw=0.7)
    axes.set(xlabel="First cohort: estimate and interval", ylabel="Second cohort: effect")
    axes.figure.legend(loc="outside upper right", ncols=3)
    return uri(axes)
