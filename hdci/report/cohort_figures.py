"""The report's figure of each discovery in each cohort."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from hdci.report.drawing import BLUE, GREY, ORANGE, label_rows, shortened, styled, uri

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
