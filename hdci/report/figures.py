"""Draw the report's figures, at the widths of a journal's columns."""

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from hdci.common.arrays import Columns, Floats, Mask
from hdci.common.errors import printable
from hdci.lpr.penalties import Tuning
from hdci.report.synopsis import Gene
from hdci.stats.outliers import CAP
from hdci.stats.survival import kaplan_meier, kaplan_meier_band, log_rank_p_value, median_survival

# The colours, sizes and style that all figures share.

BLUE, ORANGE, GREY = "#0b63a8", "#c2571a", "#7a838c"
ONE_COLUMN, TWO_COLUMNS = 3.5, 7.2  # a journal's widths, in inches
_DOTS_PER_INCH = 300
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hdci",
    "pdf.fonttype": 42,  # text stays text
    "font.size": 8,
    "text.parse_math": False,  # names come from users' files
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
styled = matplotlib.rc_context(_STYLE)  # type: ignore[arg-type]


@styled
def saved(figure: Figure, ending: str) -> bytes:
    """Return a figure as svg, pdf or png bytes. They have no date, so they are reproducible."""
    image, no_date = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with warnings.catch_warnings():
        # The viewer's own fonts draw an SVG file's text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=ending, dpi=_DOTS_PER_INCH, metadata=no_date.get(ending))
    return image.getvalue()


def _figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure, "all axes are drawn in a figure"
    return figure


def shortened(label: str, width: int = 20) -> str:
    text = printable(label)  # XML cannot hold control characters
    return text if len(text) <= width else text[: width - 1] + "…"


def label_rows(axes: Axes, labels: Sequence[str], width: int = 40) -> None:
    texts = [shortened(label, 2 * width) for label in labels]
    axes.set_yticks(range(len(texts)), [textwrap.fill(text, width, max_lines=2) for text in texts])
    axes.set_ylim(len(texts) - 0.4, -0.6)


# Intervals, tuning and terms

_PALETTE = ("black", BLUE, "#56b4e9", ORANGE, "#009e73", "#e69f00", "#cc79a7", GREY)


def _axes(height: float, width: float = TWO_COLUMNS) -> Axes:
    return Figure(figsize=(width, height), layout="constrained").subplots()


@styled
def forest(labels: Sequence[str], intervals: Mapping[str, Floats], level: float) -> Figure:
    """Draw each method's estimates, lower ends and upper ends for the rows."""
    axes = _axes(1.1 + len(labels) * (0.1 + 0.04 * min(len(intervals), 6)))
    for index, (method, (estimate, lower, upper)) in enumerate(intervals.items()):
        rows = np.arange(len(labels)) + (index - (len(intervals) - 1) / 2) * 0.72 / len(intervals)
        colour = _PALETTE[index % len(_PALETTE)]
        axes.hlines(rows, lower, upper, color=colour, lw=1.2)
        axes.plot(estimate, rows, "o", color=colour, ms=2.5, label=method)
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f5", zorder=0)
    axes.axvline(0, color="black", lw=0.7)
    axes.set_xlabel(f"Coefficient, with its {level * 100:g}% interval")
    axes.figure.legend(loc="outside upper right", ncols=6, markerscale=2)
    label_rows(axes, labels)
    return _figure_of(axes)


@styled
def partial_plots(
    target: str, genes: Sequence[str], points: Floats, effects: Sequence[float]
) -> Figure:
    """Draw the target against each gene. `points` holds both, adjusted for the other genes."""
    rows = math.ceil(len(genes) / 3)
    # Every target has this figure, and a fixed layout takes half as long as a constrained one.
    figure = Figure(figsize=(TWO_COLUMNS, 2.2 * rows))
    figure.subplots_adjust(0.085, 0.2 / rows, 0.99, 1 - 0.03 / rows, wspace=0.25, hspace=0.3)
    for index, (gene, (x, y), effect) in enumerate(zip(genes, points, effects, strict=True)):
        axes = figure.add_subplot(rows, 3, index + 1)
        far = np.maximum(np.abs(x) / x.std(), np.abs(y) / y.std()) > CAP
        axes.scatter(x[~far], y[~far], 7, BLUE, alpha=0.5, linewidths=0, rasterized=x.size > 1000)
        axes.scatter(x[far], y[far], 16, ORANGE, linewidths=0)
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, effect * ends, color="black", lw=0.9)
        axes.locator_params(nbins=4)
        axes.set_xlabel(f"{shortened(gene)}, adjusted", fontweight="bold")
        axes.set_ylabel(f"{shortened(target)}, adjusted" if index % 3 == 0 else "")
    return _figure_of(axes)


@styled
def screen(labels: Sequence[str], correlations: Floats, is_target: Sequence[bool]) -> Figure:
    axes = _axes(0.7 + 0.17 * len(labels), ONE_COLUMN)
    axes.barh(
        range(len(labels)), correlations, color=[ORANGE if own else BLUE for own in is_target]
    )
    axes.axvline(0, color="black", lw=0.7)
    axes.set(xlabel="Correlation with the label", xlim=(-1, 1))
    label_rows(axes, labels)
    return _figure_of(axes)


@styled
def cross_validation(tuning: Tuning) -> Figure:
    axes = _axes(2.5, ONE_COLUMN)
    axes.plot(tuning.penalties, tuning.refit_error, color=BLUE, label="lasso+ols")
    axes.plot(tuning.penalties, tuning.lasso_error, color=GREY, label="lasso")
    axes.axvline(tuning.lambda1, color=ORANGE, ls="--", label=f"λ1 = {tuning.lambda1:.3g}")
    axes.set(xscale="log", xlabel="Lasso penalty", ylabel="Held-out squared error")
    ticks = np.geomspace(tuning.penalties[-1], tuning.penalties[0], 4)
    axes.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
    axes.minorticks_off()
    axes.legend()
    return _figure_of(axes)


@styled
def go_dots(names: Sequence[str], p_values: Floats, q_values: Floats, overlaps: Floats) -> Figure:
    height = 1.2 + 0.32 * len(names)
    axes = Figure(figsize=(TWO_COLUMNS, height)).add_axes(
        (0.45, 0.5 / height, 0.54, 1 - 0.85 / height)
    )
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
    return _figure_of(axes)


# Hazard and odds ratios, and survival

_WIDEST_RATIO = 100.0


@styled
def ratio_forest(
    labels: Sequence[str], rows: Sequence[Mapping[str, Any]], axis_label: str
) -> Figure:
    """Draw each row's ratio and interval, on a log scale."""
    axes = Figure(figsize=(TWO_COLUMNS, 0.8 + 0.27 * len(rows)), layout="constrained").subplots()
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
    return _figure_of(axes)


class MedianSplit(NamedTuple):
    """A median split by score_genes, with both groups' median survival and the log-rank test."""

    is_high: Mask
    medians: list[str]
    p_value: float

    @classmethod
    def of(cls, table: Columns) -> "MedianSplit":
        times, events = table["time"], table["event"]
        ranks = np.argsort(np.argsort(table["score_genes"], kind="stable"))
        is_high = ranks >= ranks.size / 2
        medians = [
            median_survival(times[in_group], events[in_group]) for in_group in (is_high, ~is_high)
        ]
        texts = ["not reached" if math.isnan(x) else f"{float(f'{x:.4g}'):,g}" for x in medians]
        return cls(is_high, texts, log_rank_p_value(times, events, is_high.astype(int)))


@styled
def survival_curves(cohorts: Mapping[str, Columns], time_label: str, level: float) -> Figure:
    """Draw Kaplan–Meier curves for each half of a score, in a panel for each table."""
    columns, rows = min(len(cohorts), 2), (len(cohorts) + 1) // 2
    width = ONE_COLUMN if columns == 1 else TWO_COLUMNS
    figure = Figure(figsize=(width, 3.5 * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[6, 1] * rows)
    for index, (title, table) in enumerate(cohorts.items()):
        row, column = divmod(index, columns)
        axes = figure.add_subplot(grid[2 * row, column], xlabel=shortened(time_label, 45))
        axes.set_title(title, fontsize=9)
        _draw_survival_curves(axes, figure.add_subplot(grid[2 * row + 1, column]), table, level)
    return figure


def _draw_survival_curves(axes: Axes, counts: Axes, table: Columns, level: float) -> None:
    times, events, halves = table["time"], table["event"], MedianSplit.of(table)
    last = max(times.max(), 1e-9)
    ticks = [x for x in MaxNLocator(5).tick_values(0, last) if 0 <= x <= last]
    lines = [("High", halves.is_high, ORANGE), ("Low", ~halves.is_high, BLUE)]
    for line, (label, in_group, colour) in enumerate(lines):
        steps, shares = kaplan_meier(times[in_group], events[in_group])
        lower, upper = kaplan_meier_band(times[in_group], events[in_group], level)
        axes.step(
            steps,
            shares,
            where="post",
            color=colour,
            label=f"{label} score: median {halves.medians[line]}",
        )
        axes.fill_between(steps, lower, upper, step="post", color=colour, alpha=0.15, lw=0)
        censored = np.unique(times[in_group][events[in_group] == 0])
        axes.plot(censored, shares[1 + steps[1:].searchsorted(censored)], "|", color=colour, ms=4)
        for tick in ticks:
            at_risk = f"{np.sum(times[in_group] >= tick):,}"
            counts.text(tick, line, at_risk, ha="center", va="center", color=colour)
    limits = (-0.04 * last, 1.03 * last)
    axes.set(ylabel="Share free of the event", ylim=(0, 1.35), yticks=np.linspace(0, 1, 5))
    axes.set(xlim=limits, xticks=ticks)
    axes.spines["left"].set_bounds(0, 1)
    axes.legend(loc="upper right", title=f"Log-rank p = {halves.p_value:.2g}", borderaxespad=0)
    counts.set(xlim=limits, ylim=(1.6, -0.6), xticks=[], frame_on=False)
    counts.set_yticks([0, 1], ["High", "Low"])
    counts.tick_params(length=0)
    counts.set_title("Number at risk", loc="left", fontsize=8, pad=2)


# Prediction, and a second cohort

_CURVES = {
    "score": ("whole model", BLUE),
    "score_discoveries": ("discoveries", ORANGE),
    "score_covariates": ("covariates alone", GREY),
}
_MAX_LABELS = 15


def _panels(titles: Sequence[str]) -> list[Axes]:
    rows, columns = (len(titles) + 2) // 3, min(len(titles), 3)
    figure = Figure(
        figsize=(ONE_COLUMN if columns == 1 else TWO_COLUMNS, 3.2 * rows), layout="constrained"
    )
    return [figure.add_subplot(rows, columns, index + 1, title=x) for index, x in enumerate(titles)]


@styled
def roc_curves(cohorts: Mapping[str, Columns]) -> Figure:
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
    return _figure_of(axes)


@styled
def replication(genes: Sequence[Gene]) -> Figure:
    """Draw each discovery's effect in the second cohort against its interval in the first."""
    axes = Figure(figsize=(ONE_COLUMN, 3.5), layout="constrained").subplots()
    for gene in genes:
        x = gene["estimate"]
        y = gene["validation_effect"]
        colour = BLUE if gene["replicated"] else ORANGE
        axes.hlines(y, gene["lower"], gene["upper"], color=colour, lw=0.9)
        axes.plot(x, y, "o", color=colour, ms=4.5)
    labelled = sorted(genes[:_MAX_LABELS], key=lambda gene: gene["validation_effect"])
    # Adjacent labels alternate between the two sides of the diagonal.
    sides = itertools.cycle([((3, -3), "left", "top"), ((-3, 3), "right", "bottom")])
    for gene, (offset, ha, va) in zip(labelled, sides, strict=False):
        point, name = (gene["estimate"], gene["validation_effect"]), shortened(gene["gene"])
        axes.annotate(name, point, offset, textcoords="offset points", ha=ha, va=va, fontsize=8)
    for label, colour in (("replicates", BLUE), ("does not replicate", ORANGE)):
        axes.plot([], [], "o", color=colour, label=label)
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8, ls="--", label="the same effect")
    axes.axhline(0, color="black", lw=0.7)
    axes.axvline(0, color="black", lw=0.7)
    axes.set(xlabel="First cohort: estimate and interval", ylabel="Second cohort: effect")
    axes.figure.legend(loc="outside upper right", ncols=2)
    return _figure_of(axes)


# Each predictor in each cohort or group

_COLOURS = {"discovery": BLUE, "validation": ORANGE}


@styled
def effects_by_cohort(
    genes: Sequence[Mapping[str, Any]], rows: Sequence[Mapping[str, Any]], level: float
) -> Figure:
    """Draw a forest plot for each gene. `rows` are those of by_cohort.tsv."""
    cohorts = list(dict.fromkeys(row["cohort"] for row in rows))
    columns, lines = min(len(genes), 3), (len(genes) + 2) // 3
    size = (
        ONE_COLUMN if columns == 1 else TWO_COLUMNS,
        0.4 + lines * (0.75 + 0.22 * (len(cohorts) + 1)),
    )
    figure = Figure(figsize=size, layout="constrained")
    for index, gene in enumerate(genes):
        flag = "\n(rests on one cohort)" if gene.get("single_cohort") else ""
        axes = figure.add_subplot(lines, columns, index + 1, title=shortened(gene["gene"]) + flag)
        for row in (row for row in rows if row["id"] == gene["id"]):
            place, colour = cohorts.index(row["cohort"]), _COLOURS[row["role"]]
            axes.hlines(place, row["lower"], row["upper"], color=colour, lw=1.2)
            axes.plot(row["effect"], place, "s", color=colour, ms=4)
        axes.hlines(len(cohorts), gene["lower"], gene["upper"], color="black", lw=1.2)
        axes.plot(gene["estimate"], len(cohorts), "D", color="black", ms=4.5)
        axes.axvline(0, color=GREY, lw=0.7)
        axes.locator_params("x", nbins=4)
        label_rows(axes, [*cohorts, "The estimate"], width=28)
        axes.tick_params(labelleft=index % columns == 0)
    figure.supxlabel(f"Effect, with its {100 * level:g}% interval", fontsize=8)
    return figure


@styled
def effects_by_group(
    groups: Sequence[Sequence[Mapping[str, Any]]], ratio_name: str, level: float
) -> Figure:
    """Draw a forest plot for each predictor. `groups` has each one's rows of by_group.tsv."""
    columns, lines = min(len(groups), 3), (len(groups) + 2) // 3
    height = 0.4 + lines * (0.85 + 0.2 * len(groups[0]))
    figure = Figure(
        figsize=(ONE_COLUMN if columns == 1 else TWO_COLUMNS, height), layout="constrained"
    )
    names = ("ratio", "ratio_lower", "ratio_upper") if ratio_name else ("effect", "lower", "upper")
    for index, rows in enumerate(groups):
        first = rows[0]
        test = f"{first['heterogeneity_p_value']:.2g}".replace("nan", "NA")
        axes = figure.add_subplot(lines, columns, index + 1)
        axes.set_title(
            f"{shortened(first['symbol'] or first['id'])}\nheterogeneity p = {test}", fontsize=8
        )
        values, lower, upper = np.array([[row[name] for row in rows] for name in names])
        axes.hlines(range(len(rows)), lower, upper, color=BLUE, lw=1.2)
        axes.plot(values, range(len(rows)), "s", color=BLUE, ms=4)
        axes.axvline(1 if ratio_name else 0, color=GREY, lw=0.7)
        if ratio_name:
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_locator(LogLocator(2, numticks=5))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.xaxis.set_major_formatter("{x:.3g}")
        else:
            axes.locator_params("x", nbins=4)
        label_rows(
            axes, [f"{shortened(row['group'])} ({row['samples']})" for row in rows], width=28
        )
        axes.tick_params(labelleft=index % columns == 0)
    figure.supxlabel(f"{ratio_name or 'Effect'}, with its {100 * level:g}% interval", fontsize=8)
    return figure
