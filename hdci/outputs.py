"""The names of the result files, what each holds, and the settings under which it exists."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from hdci.config.keys import (
    Config,
    has_groups,
    has_table_by_cohort,
    has_validation,
    leaves_each_out,
)
from hdci.methods import METHODS, STABLE_METHOD, has_case_study


def _always(config: Config) -> bool:
    return True


def _has_case_study(config: Config) -> bool:
    return has_case_study(config["methods"])


def _has_stable_genes(config: Config) -> bool:
    return STABLE_METHOD in config["methods"]


def _is_tuned(config: Config) -> bool:
    return not config["lambda1"] and any(METHODS[x].needs_tuning for x in config["methods"])


class Output(NamedTuple):
    """One of a target's tables. `flag` is the option of `hdci discover` that writes it alone."""

    about: str
    exists: Callable[[Config], bool] = _always
    flag: str = ""


TARGET_OUTPUTS = {
    "discoveries.tsv": Output("The recommended list, with its tests in any second cohort"),
    "gene_tests.tsv": Output(
        "Every gene's test given the other genes, ranked", flag="--gene-tests"
    ),
    "modules.tsv": Output("The test of each module of co-expressed genes", flag="--modules"),
    "associations.tsv": Output("Each gene's univariate test", flag="--associations"),
    "associations.rnk": Output("The ranking of all genes by their univariate tests, for GSEA"),
    "by_group.tsv": Output(
        "The answer within each group of samples, and the test that the groups differ",
        has_groups,
        flag="--by-group",
    ),
    "confounders.tsv": Output(
        "Each sample field's link to the target, and what stays significant beside it",
        flag="--confounders",
    ),
    "pathways.tsv": Output("The gene sets that are associated with the target", flag="--pathways"),
    "signature.tsv": Output(
        "The genes' part of the model, with which `hdci predict` scores new samples",
        flag="--signature",
    ),
    "prediction.tsv": Output("The held-out R², and an outcome's AUC or C-index"),
    "held_out.tsv": Output("Each sample's held-out scores", flag="--scores"),
    "validation.tsv": Output("How the list and the model do in the second cohorts", has_validation),
    "validation_scores.tsv": Output("Each sample's scores in the second cohorts", has_validation),
    "by_cohort.tsv": Output(
        "Each discovery in each of several cohorts", has_table_by_cohort, flag="--by-cohort"
    ),
    "left_out.tsv": Output(
        "With three or more cohorts, how the others' discoveries do in each", leaves_each_out
    ),
    "{method}/intervals.tsv": Output("Every predictor's interval"),
    "{method}/significant.tsv": Output("The predictors whose interval excludes zero"),
    "pblpr/genes.tsv": Output(
        "pBLPR's interval for the sum of each gene's rows, with the stable genes first",
        _has_stable_genes,
    ),
    "pblpr/stable_enrichment.tsv": Output("The terms among the stable genes", _has_stable_genes),
    "{method}/enrichment.tsv": Output("The terms among a method's calls"),
    "discoveries_enrichment.tsv": Output("The terms among the discoveries"),
    "ranked_enrichment.tsv": Output("The terms in the ranking of all genes", flag="--terms"),
    "ranking.rnk": Output("The ranking of all genes, for GSEA"),
    "case_study_go.tsv": Output(
        "The paper's count of terms for each pair of methods", _has_case_study
    ),
    "case_study_terms.tsv": Output("The terms for each pair of methods", _has_case_study),
    "counts.tsv": Output("Each method's number of calls, beside the null control's"),
    "cross_validation.tsv": Output("The held-out error at each lasso penalty", _is_tuned),
}
OTHER_FILES = (
    *("report.html", "methods.md", "settings.yaml", "calibration.tsv", "decoys.tsv"),
    *("index.html", "identifiers.tsv", "screen.tsv", "module_scores.tsv"),
    *("edges.tsv", "adjacencies.tsv", "summary.tsv", "by_draw.tsv", "coefficients.tsv"),
)
FILE_NAMES = {name.rpartition("/")[2] for name in (*TARGET_OUTPUTS, *OTHER_FILES)}


def existing(config: Config, names: Iterable[str], methods: Iterable[str] = ()) -> list[str]:
    """Return the files among `names` that these settings produce, with {method} expanded."""
    files = []
    for name in names:
        if "{method}" in name:
            files += [name.format(method=method) for method in methods]
        elif TARGET_OUTPUTS[name].exists(config):
            files.append(name)
    return files
