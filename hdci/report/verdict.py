"""Compare a run with the paper's findings for CAMTA1 in GSE62564."""

from typing import NamedTuple

import numpy as np

from hdci.analysis.case_study import counts_table, go_table
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns, Floats
from hdci.common.notices import counted, in_a_sentence
from hdci.formats import tsv
from hdci.methods import METHODS, label_of

_SCREENED_ROWS = 10
_SIMILAR_COUNTS = 2  # the largest ratio of two counts that agree
_PAPERS_THEMES = {"apopto", "autophag"}


class Verdict(NamedTuple):
    """A finding of the paper, whether this run agrees (None if it cannot tell), and why."""

    finding: str
    agrees: bool | None
    evidence: str


def verdicts(results: TargetResults) -> list[Verdict]:
    dataset, counts = results.data.dataset, counts_table(results)
    pairs = go_table(results) if results.has("case_study_go.tsv") else None
    return [
        screen_verdict(dataset.screen, dataset.own_rows(results.target)),
        count_verdict(counts),
        order_verdict(counts),
        term_verdict(pairs, results.config["themes"]),
    ]


def screen_verdict(correlations: Floats | None, own_rows: list[int]) -> Verdict:
    finding = "CAMTA1 is among the ten rows most correlated with high risk"
    if correlations is None or np.isnan(correlations[own_rows]).all():
        return Verdict(finding, None, "This run has no screen.")
    order = np.argsort(-np.abs(correlations), kind="stable")
    place = int(np.argmax(np.isin(order, own_rows)))
    evidence = (
        f"By absolute correlation with the label, its best row ranks {place + 1:,} "
        f"(r = {correlations[order[place]]:.2f})."
    )
    return Verdict(finding, place < _SCREENED_ROWS, evidence)


def _our_and_paper_calls(counts: Columns) -> dict[str, tuple[int, int]]:
    """Return this run's calls and the paper's, for each method that both have."""
    return {
        label_of(row["method"]): (row["calls"], row["paper_calls"])
        for row in tsv.records_of(counts)
        if row["paper_calls"] is not None
    }


def count_verdict(counts: Columns) -> Verdict:
    finding = "Each method's number of calls, within a factor of two"
    calls = _our_and_paper_calls(counts)
    if not calls:
        return Verdict(finding, None, "This run has none of the paper's five methods.")
    is_similar = [max(pair) <= _SIMILAR_COUNTS * min(pair) for pair in calls.values()]
    each = [f"{name} {ours:,} (the paper: {theirs:,})" for name, (ours, theirs) in calls.items()]
    return Verdict(finding, all(is_similar), f"{in_a_sentence(each)}.")


def order_verdict(counts: Columns) -> Verdict:
    finding = "The order of the methods by their calls"
    calls = _our_and_paper_calls(counts)
    if len(calls) < 2:
        return Verdict(finding, None, "This run has fewer than two of the paper's five methods.")
    ours = _ranking({name: here for name, (here, _) in calls.items()})
    theirs = _ranking({name: there for name, (_, there) in calls.items()})
    if ours == theirs:
        return Verdict(finding, True, f"Both have {ours}.")
    return Verdict(finding, False, f"Here it is {ours}. In the paper it is {theirs}.")


def _ranking(calls: dict[str, int]) -> str:
    """Return "A > B = C"."""
    ties = [
        [name for name in calls if calls[name] == count]
        for count in sorted(set(calls.values()), reverse=True)
    ]
    return " > ".join(" = ".join(names) for names in ties)


def term_verdict(pairs: Columns | None, themes: list[str]) -> Verdict:
    finding = "Apoptosis or autophagy terms appear only among LPR's calls"
    if pairs is None:
        return Verdict(finding, None, "That needs an LPR method and a de-sparsified one.")
    if {theme.lower() for theme in themes} != _PAPERS_THEMES:
        return Verdict(finding, None, "This run looks for other themes.")
    of_lpr: list[bool] = []
    of_others: list[bool] = []
    for row in tsv.records_of(pairs):
        side = of_lpr if METHODS[row["called_by"]].estimator == "lpr" else of_others
        side.append(row["theme_terms"] > 0)
    evidence = (
        f"They appear in {sum(of_lpr)} of the {counted(len(of_lpr), 'list')} of genes that LPR "
        f"calls and a de-sparsified method does not, and in {sum(of_others)} of the "
        f"{counted(len(of_others), 'reverse list')}."
    )
    return Verdict(finding, any(of_lpr) and not any(of_others), evidence)
