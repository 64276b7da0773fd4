"""The verdict against the paper, on the paper's own figures and on figures that contradict them."""

import numpy as np

from hdci.analysis.case_study import ENRICHED_TERMS, SIGNIFICANT_GENES
from hdci.report.verdict import count_verdict, order_verdict, screen_verdict, term_verdict

THEMES = ["apopto", "autophag"]


def counts(**ours):
    calls = SIGNIFICANT_GENES | ours
    return {
        "method": list(calls),
        "calls": list(calls.values()),
        "paper_calls": list(SIGNIFICANT_GENES.values()),
    }


def pairs(theme_terms):
    return {"called_by": [one for one, _ in ENRICHED_TERMS], "theme_terms": theme_terms}


def test_the_papers_own_figures_bear_it_out():
    assert count_verdict(counts()).agrees and order_verdict(counts()).agrees
    assert term_verdict(pairs([theme for theme, _ in ENRICHED_TERMS.values()]), THEMES).agrees


def test_other_counts_do_not():
    assert order_verdict(counts(ldpe=1100)).agrees and not count_verdict(counts(ldpe=1100)).agrees
    order = order_verdict(counts(rblpr=3000))
    assert order.agrees is False and order.evidence.startswith("Here it is rBLPR > LDPE > BLDPE")


def test_terms_must_be_among_lprs_calls_and_nowhere_else():
    assert term_verdict(pairs([0] * len(ENRICHED_TERMS)), THEMES).agrees is False
    assert term_verdict(pairs([1] * len(ENRICHED_TERMS)), THEMES).agrees is False
    assert term_verdict(pairs([1] * len(ENRICHED_TERMS)), ["cell cycle"]).agrees is None


def test_the_screen_goes_by_the_best_rows_absolute_correlation():
    correlations = np.linspace(-0.9, 0.3, 40)
    assert screen_verdict(correlations, [30, 9]).agrees
    eleventh = screen_verdict(correlations, [10])
    assert eleventh.agrees is False and "ranks 11" in eleventh.evidence
    assert screen_verdict(None, [0]).agrees is None
