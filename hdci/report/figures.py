"""The report's figures."""

import base64
import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from hdci.common.arrays import Columns, Floats
from hdci.common.errors import printable
from hdci.lpr.penalties import Tuning
from hdci.report.synopsis import Gene
from hdci.stats.outliers import CAP
from hdci.stats.survival import kaplan_meier, kaplan_meier_band

# The colours, the style and the SVG data URI that all of the report's figures share.

BLUE, ORANGE, GREY = "#0b63a8", "#c2571a", "#7a838c"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hdci",
    "font.size": 9,
    "text.parse_math": False,  # names come from users' files
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
styled = matplotlib.rc_context(_STYLE)  # type: ignore[arg-type]


def uri(axes: Axes) -> str:
    image = io.BytesIO()
    axes.get_figure(root=True).savefig(image, format="svg", metadata={"Date": None})  # type: ignore[union-attr]
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def shortened(label: str, width: int = 20) -> str:
    text = printable(label)  # XML cannot hold control characters
    return text if len(text) <= width else text[: width - 1] + "…"


def label_rows(axes: Axes, labels: Sequence[str], width: int = 40) -> None:
    texts = [shortened(label, 2 * width) for label in labels]
    axes.set_yticks(range(len(texts)), [textwrap.fill(text, width, max_lines=2) for text in texts])
    axes.set_ylim(len(texts) - 0.4, -0.6)


# The report's figures of intervals, tuning and terms.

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


# The report's figures of hazard and odds ratios, and of survival by a module's score.

_WIDEST_RATIO = 100.0


@styled
def ratio_forest(labels: Sequence[str], rows: Sequence[Mapping[str, Any]], axis_label: str) -> str:
    """Draw each row's ratio and interval, on a log scale."""
    axes = Figure(figsize=(8, 0.9 + 0.3 * len(rows)), layout="constrained").subplots()
    ratios, lower, upper = (
        np.array([row[name] for row in rows]) for name in ("ratio", "ratio_lower", "ratio_upper")
    )
    places, colours = np.arange(len(rows)), np.where(ratios > 1, ORANGE, BLUE).tolist()
    axes.scatter(ratios, places, 22, colours, marker="s")
    axes.axvline(1, color="black", lw=0.7)
    left = max(min(lower.min(), 0.8), min(1 / _WIDEST_RATIO, ratios.min())) / 1.1
    right = min(max(upper.max(), 1.25), max(_WIDEST_RATIO, ratios.max())) * 1.1
    axes.hlines(places, np.maximum(lower, left), np.minimum(upper, right), colors=colours, lw=1.3)
    axes.set(xscale="log", xlabel=axis_label, xlim=(left, right))
    steps = (1, 1.5, 2, 3, 5, 7) if right / left < 12 else (1, 2, 5) if right / left < 300 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=15))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    label_rows(axes, labels, width=48)
    return uri(axes)


@styled
def curves_by_score(cohorts: Mapping[str, Floats], level: float) -> str:
    """Draw Kaplan–Meier curves for each half of a score, with bands and the numbers at risk.

    `cohorts` has the scores, the times and the events, under each panel's title.
    """
    columns = min(len(cohorts), 2)
    rows = (len(cohorts) + 1) // 2
    figure = Figure(figsize=(6 if columns == 1 else 9.5, 4 * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[6, 1] * rows)
    for at, (title, cohort) in enumerate(cohorts.items()):
        row, column = divmod(at, columns)
        axes = figure.add_subplot(grid[2 * row, column], title=title)
        _draw_halves(axes, figure.add_subplot(grid[2 * row + 1, column]), cohort, level)
    return uri(axes)


def _draw_halves(axes: Axes, counts: Axes, cohort: Floats, level: float) -> None:
    scores, times, events = cohort
    last = max(times.max(), 1e-9)
    ticks = [x for x in MaxNLocator(5).tick_values(0, last) if 0 <= x <= last]
    low, high = np.array_split(np.argsort(scores, kind="stable"), 2)
    for line, (label, some, colour) in enumerate([("High", high, ORANGE), ("Low", low, BLUE)]):
        steps, shares = kaplan_meier(times[some], events[some])
        lower, upper = kaplan_meier_band(times[some], events[some], level)
        axes.step(steps, shares, where="post", color=colour, label=f"{label} score")
        axes.fill_between(steps, lower, upper, step="post", color=colour, alpha=0.15, lw=0)
        censored = np.unique(times[some][events[some] == 0])
        axes.plot(censored, shares[1 + steps[1:].searchsorted(censored)], "|", color=colour, ms=4)
        for tick in ticks:
            at_risk = f"{np.sum(times[some] >= tick):,}"
            counts.text(tick, line, at_risk, ha="center", va="center", color=colour)
    limits = (-0.04 * last, 1.03 * last)
    axes.set(xlabel="Time", ylabel="Share free of the event", ylim=(0, 1.03))
    axes.set(xlim=limits, xticks=ticks)
    axes.legend()
    counts.set(xlim=limits, ylim=(1.6, -0.6), xticks=[], frame_on=False)
    counts.set_yticks([0, 1], ["High", "Low"])
    counts.tick_params(length=0)
    counts.set_title("Number at risk", loc="left", fontsize=9, pad=2)


# The report's figures of prediction, and of a second cohort.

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


# The report's figure of each discovery in each cohort.

_COLOURS = {"discovery": BLUE, "validation": ORANGE}


@styled
def effects_by_cohort(
    genes: Sequence[Mapping[str, Any]], rows: Sequence[Mapping[str, Any]], level: float
) -> str:
    """Draw a forest plot for each gene. `rows` are those of by_cohort.tsv."""
    cohorts = list(dict.fromkeys(row["cohort"] for row in rows))
    columns, lines = min(len(genes), 3), (len(genes) + 2) // 3
    size = (2 + 2.4 * columns, 0.4 + lines * (0.75 + 0.22 * (len(cohorts) + 1)))
    figure = Figure(figsize=size, layout="constrained")
    for at, gene in enumerate(genes):
        flag = "\n(rests on one cohort)" if gene.get("single_cohort") else ""
        axes = figure.add_subplot(lines, columns, at + 1, title=shortened(gene["gene"]) + flag)
        for row in (row for row in rows if row["id"] == gene["id"]):
            place, colour = cohorts.index(row["cohort"]), _COLOURS[row["role"]]
            axes.hlines(place, row["lower"], row["upper"], color=colour, lw=1.2)
            axes.plot(row["effect"], place, "s", color=colour, ms=4)
        axes.hlines(len(cohorts), gene["lower"], gene["upper"], color="black", lw=1.2)
        axes.plot(gene["estimate"], len(cohorts), "D", color="black", ms=4.5)
        axes.axvline(0, color=GREY, lw=0.7)
        axes.locator_params("x", nbins=4)
        label_rows(axes, [*cohorts, "The estimate"], width=28)
        axes.tick_params(labelleft=at % columns == 0)
    figure.supxlabel(f"Effect, with its {100 * level:g}% interval", fontsize=9)
    return uri(axes)
