"""The report's figures of hazard and odds ratios, and of survival by a module's score."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from hdci.common.arrays import Floats
from hdci.inference.survival import kaplan_meier, kaplan_meier_band
from hdci.report.drawing import BLUE, ORANGE, label_rows, styled, uri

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
