"""The figures that Liu, Xu and Li published for CAMTA1 in GSE62564. None of them is our result."""

from hdci.analysis.target import TargetResults
from hdci.config.keys import PAPERS_TARGET, is_papers_data
from hdci.study.targets import GENE

SIGNIFICANT_GENES = {"pblpr": 91, "rblpr": 26, "ldpe": 501, "jm": 1, "bldpe": 135}

# (called by, not by): terms about apoptosis or autophagy, and all terms.
ENRICHED_TERMS = {
    ("pblpr", "ldpe"): (4, 19),
    ("pblpr", "jm"): (6, 15),
    ("pblpr", "bldpe"): (4, 11),
    ("rblpr", "ldpe"): (2, 14),
    ("rblpr", "jm"): (5, 18),
    ("rblpr", "bldpe"): (2, 11),
    ("ldpe", "pblpr"): (0, 67),
    ("jm", "pblpr"): (0, 0),
    ("bldpe", "pblpr"): (0, 18),
    ("ldpe", "rblpr"): (0, 78),
    ("jm", "rblpr"): (0, 0),
    ("bldpe", "rblpr"): (0, 18),
}


def is_case_study(results: TargetResults) -> bool:
    features, target = results.data.dataset.features, results.target
    is_papers_gene = target.kind == GENE and features.symbols[target.row] == PAPERS_TARGET["gene"]
    return is_papers_gene and is_papers_data(results.config)
