"""The function that makes each of a target's tables, by the name of its file."""

from collections.abc import Callable
from typing import Any

from hdci.analysis.associations import associations_ranking, associations_table
from hdci.analysis.by_cohort import by_cohort_table, left_out_table
from hdci.analysis.by_group import by_group_table
from hdci.analysis.case_study import counts_table, cross_validation_table, go_table, terms_table
from hdci.analysis.confounders import confounders_table
from hdci.analysis.discoveries import discoveries_table, gene_tests_table
from hdci.analysis.enrichment import (
    discoveries_enrichment_table,
    enrichment_table,
    stable_enrichment_table,
)
from hdci.analysis.intervals import genes_table, intervals_table, significant_table
from hdci.analysis.modules import modules_table
from hdci.analysis.pathways import pathways_table
from hdci.analysis.prediction import held_out_table, prediction_table
from hdci.analysis.ranking import ranked_enrichment_table, ranking_text
from hdci.analysis.signature import signature_table
from hdci.analysis.target import TargetResults
from hdci.analysis.validation import validation_scores_table, validation_table

OF_A_TARGET: dict[str, Callable[[TargetResults], Any]] = {
    "discoveries.tsv": discoveries_table,
    "gene_tests.tsv": gene_tests_table,
    "modules.tsv": modules_table,
    "associations.tsv": associations_table,
    "associations.rnk": associations_ranking,
    "by_group.tsv": by_group_table,
    "confounders.tsv": confounders_table,
    "pathways.tsv": pathways_table,
    "signature.tsv": signature_table,
    "prediction.tsv": prediction_table,
    "held_out.tsv": held_out_table,
    "validation.tsv": validation_table,
    "validation_scores.tsv": validation_scores_table,
    "by_cohort.tsv": by_cohort_table,
    "left_out.tsv": left_out_table,
    "discoveries_enrichment.tsv": discoveries_enrichment_table,
    "ranked_enrichment.tsv": ranked_enrichment_table,
    "ranking.rnk": ranking_text,
    "case_study_go.tsv": go_table,
    "case_study_terms.tsv": terms_table,
    "counts.tsv": counts_table,
    "cross_validation.tsv": cross_validation_table,
}
OF_A_METHOD: dict[str, Callable[[TargetResults, str], Any]] = {
    "intervals.tsv": intervals_table,
    "significant.tsv": significant_table,
    "enrichment.tsv": enrichment_table,
    "genes.tsv": genes_table,
    "stable_enrichment.tsv": stable_enrichment_table,
}


def content_of(results: TargetResults, name: str) -> Any:
    """Return the table or the text of a file such as modules.tsv or pblpr/intervals.tsv."""
    method, _, file = name.rpartition("/")
    return OF_A_METHOD[file](results, method) if method else OF_A_TARGET[file](results)
