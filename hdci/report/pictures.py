"""figures/: which figures a target gets, each with its caption and the table behind it."""

import base64
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hdci.analysis.by_group import by_group_table
from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.enrichment import (
    discoveries_enrichment_table,
    enrichment_table,
    stable_enrichment_table,
)
from hdci.analysis.intervals import calls_in_order, intervals_table
from hdci.analysis.prediction import held_out_table
from hdci.analysis.target import TargetResults
from hdci.analysis.validation import validation_scores_table
from hdci.common.arrays import Columns
from hdci.common.notices import counted
from hdci.config.keys import screened_field
from hdci.data.targets import GENE, SURVIVAL, TWO_LEVELS, Target
from hdci.formats import tsv, vocabulary
from hdci.formats.cells import words_of
from hdci.methods import STABLE_METHOD, label_of, papers_methods
from hdci.report import figures
from hdci.report.synopsis import ENDS, Synopsis
from hdci.report.univariate import described
from hdci.report.wording import leading_groups, synopsis_of

_FOREST_ROWS, _SCREEN_ROWS, _TERM_ROWS, _PANELS = 25, 15, 12, 9
OUTSIDE_NOTE = (
    "An estimate can lie outside its own bootstrap interval, and that is no error. The estimate "
    "comes from all the samples, and the interval from resamples, in which the lasso often selects "
    "other rows."
)


@dataclass(frozen=True)
class Picture:
    """A figure with its title and caption. `table` is the relative path of its data."""

    name: str
    figure: Figure
    title: str
    caption: str
    table: str

    @cached_property
    def svg(self) -> bytes:
        return figures.saved(self.figure, "svg")

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


def pictures_of(results: TargetResults) -> dict[str, Picture]:
    def draw() -> dict[str, Picture]:
        synopsis = synopsis_of(results)
        kinds = (_of_paper, _of_discoveries, _of_ratios, _of_groups, _of_prediction, _of_screen)
        return {picture.name: picture for kind in kinds for picture in kind(results, synopsis)}

    return results.store.get("pictures", draw)


def write_figures(results: TargetResults, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, picture in pictures_of(results).items():
        for ending in results.config["figure_formats"]:
            content = picture.svg if ending == "svg" else figures.saved(picture.figure, ending)
            (folder / f"{name}.{ending}").write_bytes(content)


def row_name(name: str, symbol: str) -> str:
    return f"{symbol} ({name})" if symbol not in ("", name) else name


def strongest_calls(results: TargetResults) -> tuple[list[str], dict[str, np.ndarray]]:
    """Return the strongest calls' names, and each method's (`ENDS`, calls) intervals for them.

    The calls are the top rows of the first method's significant.tsv, and then of the other
    methods'.
    """
    tables = {x: intervals_table(results, x) for x in papers_methods(results.config["methods"])}
    shown, found = called_rows(results)[:_FOREST_ROWS], set(discoveries_table(results)["id"])
    table = next(iter(tables.values()))
    labels = [
        ("★ " if table["id"][row] in found else "")
        + row_name(table["id"][row], table["symbol"][row])
        for row in shown
    ]
    return labels, {x: np.array([tables[x][end][shown] for end in ENDS]) for x in tables}


def called_rows(results: TargetResults) -> list[int]:
    """Return the rows that any of the paper's methods calls, method by method."""
    rows: dict[int, None] = {}
    for method in papers_methods(results.config["methods"]):
        rows |= dict.fromkeys(calls_in_order(intervals_table(results, method)))
    return list(rows)


def _of_terms(name: str, terms: Columns, among: str, table: str) -> Iterator[Picture]:
    if not len(terms["term"]):
        return
    columns = (terms[column][:_TERM_ROWS] for column in ("p_value", "q_value", "overlap"))
    figure = figures.go_dots(terms["name"][:_TERM_ROWS], *columns)
    caption = "A term that rests on one gene is no evidence: almost any short list has such a term."
    yield Picture(name, figure, f"The terms that are most enriched among {among}", caption, table)


def _of_paper(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    config = results.config
    if not (methods := papers_methods(config["methods"])):
        return
    first, (labels, ends) = methods[0], strongest_calls(results)
    if labels:
        figure = figures.forest(labels, {label_of(x): ends[x] for x in ends}, config["level"])
        caption = (
            f"The figure shows {len(labels)} of the {counted(len(called_rows(results)), 'row')} "
            f"that any method calls, starting with {first}/significant.tsv in its order. A star "
            "marks a discovery. A missing line is an interval that the method cannot give."
        )
        if any(np.any((x < lower) | (x > upper)) for x, lower, upper in ends.values()):
            caption += f" {OUTSIDE_NOTE}"
        title = "The called genes' intervals under each method"
        yield Picture("intervals", figure, title, caption, f"{first}/intervals.tsv")
    terms, among = enrichment_table(results, first), f"{label_of(first)}'s calls"
    yield from _of_terms("called_terms", terms, among, f"{first}/enrichment.tsv")
    if results.has("pblpr/stable_enrichment.tsv"):
        terms = stable_enrichment_table(results, STABLE_METHOD)
        table = "pblpr/stable_enrichment.tsv"
        yield from _of_terms("stable_terms", terms, "the stable genes", table)
    if results.tuning and results.tuning.penalties.size:
        caption = (
            f"The curves are the means of {config['cv_repeats']} rounds of "
            f"{config['cv_folds']}-fold cross-validation. The dashed line is "
            "the penalty that was used."
        )
        figure, title = figures.cross_validation(results.tuning), "The choice of the lasso penalty"
        yield Picture("cross_validation", figure, title, caption, "cross_validation.tsv")


def _of_discoveries(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    if genes := synopsis.found[: len(synopsis.plotted)]:
        names, effects = ([gene[key] for gene in genes] for key in ("gene", "estimate"))
        points = np.array(synopsis.plotted)
        figure = figures.partial_plots(synopsis.short_name, names, points, effects)
        caption = (
            "Each point is a sample, after taking out what the other genes predict. Orange points "
            "lie over four standard deviations out, and the test limits their weight."
        )
        title = f"The leading discoveries against {synopsis.short_name}"
        yield Picture("discoveries", figure, title, caption, "discoveries.tsv")
    terms = discoveries_enrichment_table(results)
    yield from _of_terms("discovery_terms", terms, "the discoveries", "discoveries_enrichment.tsv")
    if tested := [gene for gene in synopsis.found if gene.get("replicated") is not None]:
        caption = (
            "Each discovery is tested there given the list's other genes, and replicates at a "
            "one-sided p < 0.05. Its effect is converted to the first cohort's units. A small "
            "cohort can fail to replicate a real effect."
        )
        title = "The discoveries in the second cohort"
        yield Picture("replication", figures.replication(tested), title, caption, "discoveries.tsv")


def _of_ratios(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    assert synopsis.univariate, "a page has the modules' and the univariate tests"
    kinds = [
        ("discovery", synopsis.found, "the discoveries", "discoveries.tsv"),
        ("module", synopsis.univariate.modules.leaders, "the significant modules", "modules.tsv"),
        ("univariate", synopsis.univariate.genes.leaders, "the leading genes", "associations.tsv"),
    ]
    axis = f"{synopsis.ratio_name} for one standard deviation ({100 * synopsis.level:g}% interval)"
    for kind, leaders, whose, table in kinds:
        if rows := [row for row in leaders[:_FOREST_ROWS] if not math.isnan(row["ratio"])]:
            labels = [row.get("gene") or f"{row['module']}: {described(row)}" for row in rows]
            figure = figures.ratio_forest(labels, rows, axis)
            title = f"{synopsis.ratio_name}s of {whose}"
            yield Picture(f"{kind}_ratios", figure, title, synopsis.ratio_meaning, table)


def _of_groups(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    by = results.config["by"]
    if results.has("by_group.tsv") and (groups := leading_groups(by_group_table(results))):
        figure = figures.effects_by_group(groups, synopsis.ratio_name, synopsis.level)
        caption = (
            "The number of samples is in brackets. These are ordinary regressions, in which a "
            "discovery is adjusted for the other discoveries alone. The predictors were selected "
            "in the same samples, so their estimates tend to be too large."
        )
        title = f"The leading predictors in each {f'group of {by}' if by else 'cohort'}"
        yield Picture("by_group", figure, title, caption, "by_group.tsv")
    # Without a second cohort, the figure above says the same.
    if synopsis.by_cohort and (by or synopsis.validation):
        genes = synopsis.found[:_PANELS]
        figure = figures.effects_by_cohort(genes, synopsis.by_cohort, synopsis.level)
        caption = (
            "These effects are the mixed model's, which allows for all the other genes. The list "
            "was found in the blue cohorts, so their effects tend to be too large. Orange marks a "
            "second cohort."
        )
        title = "The leading discoveries in each cohort, given the list's other genes"
        yield Picture("by_cohort", figure, title, caption, "by_cohort.tsv")


def _time_unit(target: Target, given_unit: str | None) -> str:
    """Return the time axis's unit: `time_unit`, or a unit in the field's name, or that name."""
    fields = target.fields[:-1]
    units = {unit for name in fields for unit in vocabulary.TIME_UNIT.findall(words_of(name))}
    return given_unit or (f"{units.pop()}s" if len(units) == 1 else f"in the unit of “{fields[0]}”")


def _of_prediction(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    cohorts, target = {}, results.target
    tables = {"Held-out samples": held_out_table(results)}
    if results.has("validation_scores.tsv"):
        tables["Second cohort"] = validation_scores_table(results)
    for title, table in tables.items():
        owners = np.array(table.get("cohort", [""] * len(table["sample"])))
        for owner in dict.fromkeys(owners.tolist()):
            rows = np.flatnonzero(owners == owner).tolist()
            heading = f"{title}: {figures.shortened(owner, 24)}" if owner else title
            cohorts[heading if heading not in cohorts else f"{title}: {owner}"] = tsv.rows_of(
                table, rows
            )
    held_out = "held-out scores: each sample was scored by a model that was fitted without it"
    if target.kind == TWO_LEVELS:
        figure, caption = figures.roc_curves(cohorts), f"The curves come from {held_out}."
        yield Picture("roc", figure, "Receiver operating characteristic", caption, "held_out.tsv")
    if target.kind == SURVIVAL:
        unit = _time_unit(target, results.config["time_unit"])
        beyond = ", without the covariates' part" if results.config["covariates"] else ""
        sentences = [
            f"The samples are split at the median of the genes' part of the score{beyond} "
            f"(score_genes). These are {held_out}. The bands are pointwise "
            f"{100 * synopsis.level:g}% intervals, by Greenwood's formula on the log–log scale. A "
            f"tick is a censored sample. Times are in {unit.removeprefix('in ')}."
        ]
        for title, table in cohorts.items():
            _, (high, low), p_value = figures.MedianSplit.of(table)
            sentences.append(
                f"{title}: median time {high} with a high score and {low} with a low one, log-rank "
                f"p = {p_value:.2g}."
            )
        if results.dataset.cohort.donors.size:
            sentences.append("The log-rank test does not allow for samples that share a donor.")
        figure = figures.survival_curves(cohorts, f"Time ({unit})", synopsis.level)
        title = "Kaplan–Meier curves by the genes' score"
        yield Picture("kaplan_meier", figure, title, " ".join(sentences), "held_out.tsv")


def _of_screen(results: TargetResults, synopsis: Synopsis) -> Iterator[Picture]:
    dataset, target, config = results.data.dataset, results.target, results.config
    values, features = dataset.screen, dataset.features
    if values is None or np.isnan(values).all() or target.kind != GENE:
        return
    order = np.argsort(-np.abs(values), kind="stable")
    top, rank = order[:_SCREEN_ROWS], int(np.flatnonzero(order == target.row)[0]) + 1
    labels = [row_name(features.ids[row], features.symbols[row]) for row in top]
    figure = figures.screen(labels, values[top], (top == target.row).tolist())
    title = f"The rows most correlated with {screened_field(config)} = {config['label_value']}"
    caption = (
        f"{target.name} ranks {rank:,} (r = {values[target.row]:.3f}). This screen removes no "
        "predictor."
    )
    yield Picture("screen", figure, title, caption, "../screen.tsv")
