"""The simulation study's tables and figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hdci.common.files import RESOURCES
from hdci.methods import METHODS
from hdci.simulation.coverage import Tally
from hdci.simulation.scenarios import Scenario

SETTING = ["design", "sparsity", "rho", "snr", "n_lambda2"]
_CELL = [*SETTING, "method", "coefficients"]


def _per_coefficient(tally: Tally, index: int) -> pd.DataFrame:
    defined, *totals = tally.sums[index]
    coverage, length, mean, square = np.array(totals) / np.where(defined > 0, defined, np.nan)
    bias, variance = mean - tally.coef, np.maximum(square - mean**2, 0)
    columns = {
        "method": tally.methods[index],
        "predictor": np.arange(1, tally.coef.size + 1),
        "rank": np.argsort(np.argsort(-np.abs(tally.coef), kind="stable")) + 1,
        "coefficient": tally.coef,
        "large": tally.large,
        "defined": defined / len(tally.means),
        "coverage": coverage,
        "length": length,
        "bias": bias,
        "sd": np.sqrt(variance),
        "rmse": np.sqrt(variance + bias**2),
        "selection_frequency": tally.selected / len(tally.means),
    }
    return pd.DataFrame(columns)


def coefficients(tallies: dict[Scenario, Tally]) -> pd.DataFrame:
    """One row for each scenario, draw, method and coefficient."""
    parts = [
        _per_coefficient(tally, index).assign(**scenario._asdict())
        for scenario, tally in tallies.items()
        for index in range(len(tally.methods))
    ]
    table = pd.concat(parts, ignore_index=True).round(6)
    return table[[*Scenario._fields, *table.columns.drop(list(Scenario._fields))]]


def by_draw(tallies: dict[Scenario, Tally]) -> pd.DataFrame:
    """Averages over the large and the small coefficients, with standard errors over repetitions."""
    records = []
    for scenario, tally in tallies.items():
        for index, method in enumerate(tally.methods):
            each = _per_coefficient(tally, index).assign(abs_bias=lambda table: table.bias.abs())
            for size, (name, group) in enumerate((("large", tally.large), ("small", ~tally.large))):
                means = pd.DataFrame(tally.means[:, index, size], columns=["coverage", "length"])
                averaged = each.loc[
                    group, ["defined", "abs_bias", "sd", "rmse", "selection_frequency"]
                ]
                records.append(
                    scenario._asdict()
                    | {"method": method, "coefficients": name, "repetitions": len(means)}
                    | means.mean().to_dict()
                    | means.sem().add_suffix("_se").to_dict()
                    | averaged.mean().to_dict()
                )
    return pd.DataFrame(records).astype({"rho": float, "snr": float})


def paper_tables() -> pd.DataFrame:
    """Return the paper's published coverage and lengths, with a row for each setting and method."""
    return pd.read_csv(RESOURCES / "paper_tables.tsv", sep="\t").astype({"snr": float})


def summary(draws: pd.DataFrame) -> pd.DataFrame:
    """Pool the draws of X and β, keep their range, and put the paper's figures alongside.

    The standard errors are those of the repetitions, given the draws.
    """
    cells = draws.groupby(_CELL, dropna=False, sort=False)
    table = pd.DataFrame({"draws": cells.size(), "repetitions": cells.repetitions.sum()})
    for name in ("coverage", "length"):
        table[name] = cells[name].mean()
        table[f"{name}_se"] = cells[f"{name}_se"].agg(
            lambda se: np.sqrt((se**2).mean() / max(se.count(), 1))
        )
        table[f"{name}_min"], table[f"{name}_max"] = cells[name].min(), cells[name].max()
    table = table.join(cells[["defined", "abs_bias", "sd", "rmse", "selection_frequency"]].mean())
    paper = paper_tables().assign(n_lambda2=1.0)
    paper = pd.concat([paper, paper[paper.method == "ldpe"].assign(method="ldpe_scaled")])
    return table.reset_index().merge(paper, how="left", on=_CELL)


# Figures

_COLOURS = {
    "pblpr": "#0072b2",
    "rblpr": "#56b4e9",
    "pblasso_ols": "#999999",
    "ldpe": "#d55e00",
    "jm": "#009e73",
    "bldpe": "#e69f00",
    "mixed": "#000000",
}
_QUANTITIES = {"coverage": "Coverage", "length": "Mean length"}
_SHOWN = 25


def _panels(title: str, panels: dict[str, pd.DataFrame], x: str, x_label: str, log: bool) -> Figure:
    """Coverage above length, one column for each panel and one line for each method."""
    figure = Figure(figsize=(max(3.3 * len(panels), 7), 5.6), layout="constrained")
    grid = figure.subplots(2, len(panels), sharex=True, squeeze=False)
    for column, (name, table) in zip(grid.T, panels.items(), strict=True):
        for axes, quantity in zip(column, _QUANTITIES, strict=True):
            for method, colour in _COLOURS.items():
                line = table[table.method == method].sort_values(x)
                if len(line):
                    label = METHODS[method].label
                    axes.plot(line[x], line[quantity], ".-", color=colour, lw=1, label=label)
            axes.spines[["top", "right"]].set_visible(False)
        column[0].axhline(0.95, color="black", lw=0.7, ls=":")
        column[0].set(title=name, ylim=(-0.03, 1.03))
        column[1].set(xlabel=x_label, ylim=(0, None))
        if log:
            ticks = sorted(table[x].unique())
            column[1].set_xscale("log")
            column[1].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            column[1].minorticks_off()
    for axes, label in zip(grid[:, 0], _QUANTITIES.values(), strict=True):
        axes.set_ylabel(label)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    in_a_row = len(labels) if len(panels) > 2 else 4
    figure.legend(handles, labels, loc="outside lower center", ncols=in_a_row, frameon=False)
    figure.suptitle(title)
    return figure


def draw_all(summary: pd.DataFrame, coefficients: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    largest = coefficients[(coefficients["rank"] <= _SHOWN) & (coefficients.n_lambda2 == 1)]
    largest = largest[largest.rho.isna() | (largest.snr == 10)]
    by_rank = largest.groupby([*SETTING, "method", "rank"], dropna=False)[list(_QUANTITIES)].mean()
    for design, table in by_rank.reset_index().groupby("design"):
        panels = {}
        for (sparsity, rho, snr), panel in table.groupby(["sparsity", "rho", "snr"], dropna=False):
            setting = (
                f", ρ = {rho:g}" if pd.notna(rho) else f", SNR {snr:g}" if pd.notna(snr) else ""
            )
            panels[f"{sparsity}{setting}"] = panel
        title = f"The {_SHOWN} largest coefficients: {design}, simulated responses"
        yield f"largest_{design}", _panels(title, panels, "rank", "Coefficient, by size", log=False)

    swept = summary[
        (summary.design == "toeplitz") & (summary.sparsity == "hard") & (summary.rho == 0.5)
    ]
    sweeps = (
        ("snr", "SNR", swept[swept.n_lambda2 == 1]),
        ("n_lambda2", "λ2 × n", swept[(swept.snr == 10) & swept.method.str.endswith("lpr")]),
    )
    for x, label, table in sweeps:
        if table[x].nunique() > 1:
            panels = {f"{size} coefficients": part for size, part in table.groupby("coefficients")}
            title = f"Sweep over {label}: simulated Toeplitz design, ρ = 0.5, hard sparsity"
            yield f"sweep_{x.removeprefix('n_')}", _panels(title, panels, x, label, log=True)
