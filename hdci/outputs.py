"""Every result file: its path, what makes it, and when it exists.

The rules, `--report`, the commands' flags and `Answer` all read this table. To add a result, write
its function in a file of `hdci/analysis`, and add a row here.
"""

import importlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from hdci.config.keys import (
    Config,
    has_groups,
    has_table_by_cohort,
    has_validation,
    leaves_each_out,
)
from hdci.methods import METHODS, STABLE_METHOD, has_case_study

PAGE = "<!doctype html>"
# For a released file with no heading: it is hdci's own if the files beside it are.
NEIGHBOURS = "its neighbours'"


def _always(config: Config) -> bool:
    return True


def _has_samples(config: Config) -> bool:
    return bool(config["samples"])


def _has_case_study(config: Config) -> bool:
    return has_case_study(config["methods"])


def _has_stable_genes(config: Config) -> bool:
    return STABLE_METHOD in config["methods"]


def _is_tuned(config: Config) -> bool:
    return not config["lambda1"] and any(METHODS[x].needs_tuning for x in config["methods"])


def _has_network_decoys(config: Config) -> bool:
    return bool(config["network_decoy_targets"])


@dataclass(frozen=True)
class Output:
    """One kind of result file.

    Attributes
    ----------
    path
        Its path under `outdir`, with {target} and {method} where there is one for each.
    about
        What it holds, for `--help`, for `Answer` and for Snakemake's own report.
    rule
        The rule that writes it.
    maker
        The function that returns its table or its text. That takes a `TargetResults` and any
        method for a target's file, and a `SharedData` for a file that all targets share.
    heading
        Some of its columns in every release, or `PAGE`, or `NEIGHBOURS`. By these, a file that no
        manifest lists is known to be hdci's own. Without any, only the manifest can tell.
    exists
        Whether a run with these settings writes it.
    flag
        The option of `hdci discover` that writes it alone.
    is_in_snakemake_report
        Whether `snakemake --report` shows it.
    """

    path: str
    about: str
    rule: str
    maker: str = ""
    heading: str = ""
    exists: Callable[[Config], bool] = _always
    flag: str = ""
    is_in_snakemake_report: bool = False

    @property
    def is_by_method(self) -> bool:
        return "{method}" in self.path

    @property
    def is_table(self) -> bool:
        return self.path.endswith(".tsv")

    @property
    def is_folder(self) -> bool:
        return "." not in self.path

    def make(self, *arguments: Any) -> Any:
        # The maker is imported only now, so that a job loads just the libraries that it uses.
        module, _, function = self.maker.rpartition(".")
        return getattr(importlib.import_module(f"hdci.{module}"), function)(*arguments)

    def paths(self, target: str, methods: Iterable[str]) -> list[str]:
        """Return a target's paths: one, or one for each method."""
        own_methods = methods if self.is_by_method else [""]
        return [self.path.format(target=target, method=method) for method in own_methods]


TARGET_OUTPUTS = {
    "discoveries": Output(
        path="{target}/discoveries.tsv",
        about="The recommended list, with its tests in any second cohort",
        rule="discover",
        maker="analysis.discoveries.discoveries_table",
        heading="id symbol q_value p_value effect",
        is_in_snakemake_report=True,
    ),
    "gene_tests": Output(
        path="{target}/gene_tests.tsv",
        about="Every gene's test given the other genes, ranked",
        rule="discover",
        maker="analysis.discoveries.gene_tests_table",
        heading="id symbol q_value p_value effect",
        flag="--gene-tests",
    ),
    "modules": Output(
        path="{target}/modules.tsv",
        about="The test of each module of co-expressed genes",
        rule="discover",
        maker="analysis.modules.modules_table",
        heading="module size genes term",
        flag="--modules",
        is_in_snakemake_report=True,
    ),
    "associations": Output(
        path="{target}/associations.tsv",
        about="Each gene's univariate test",
        rule="discover",
        maker="analysis.associations.associations_table",
        heading="id symbol statistic p_value q_value effect module",
        flag="--associations",
    ),
    "associations_ranking": Output(
        path="{target}/associations.rnk",
        about="The ranking of all genes by their univariate tests, for GSEA",
        rule="discover",
        maker="analysis.associations.associations_ranking",
    ),
    "by_group": Output(
        path="{target}/by_group.tsv",
        about="The answer within each group of samples, and the test that the groups differ",
        rule="discover",
        maker="analysis.by_group.by_group_table",
        heading="kind id group samples effect heterogeneity_p_value",
        exists=has_groups,
        flag="--by-group",
    ),
    "confounders": Output(
        path="{target}/confounders.tsv",
        about="Each sample field's link to the target, and what stays significant beside it",
        rule="enrich",
        maker="analysis.confounders.confounders_table",
        heading="field p_value genes_left modules_left",
        flag="--confounders",
    ),
    "pathways": Output(
        path="{target}/pathways.tsv",
        about="The gene sets that are associated with the target",
        rule="enrich",
        maker="analysis.pathways.pathways_table",
        heading="term name term_size statistic",
        flag="--pathways",
    ),
    "signature": Output(
        path="{target}/signature.tsv",
        about="The whole model, with which `hdci predict` scores new samples",
        rule="discover",
        maker="analysis.signature.signature_table",
        heading="id symbol mean sd weight",
        flag="--signature",
    ),
    "prediction": Output(
        path="{target}/prediction.tsv",
        about="The held-out R², and an outcome's AUC or C-index",
        rule="discover",
        maker="analysis.prediction.prediction_table",
        heading="r2_discoveries r2_model",
    ),
    "held_out": Output(
        path="{target}/held_out.tsv",
        about="Each sample's held-out scores",
        rule="discover",
        maker="analysis.prediction.held_out_table",
        heading="sample score_covariates score_discoveries",
        flag="--scores",
    ),
    "validation": Output(
        path="{target}/validation.tsv",
        about="How the list and the model do in the second cohorts",
        rule="discover",
        maker="analysis.validation.validation_table",
        heading="discoveries tested replicated",
        exists=has_validation,
    ),
    "validation_scores": Output(
        path="{target}/validation_scores.tsv",
        about="Each sample's scores in the second cohorts",
        rule="discover",
        maker="analysis.validation.validation_scores_table",
        heading="sample score_covariates score_discoveries",
        exists=has_validation,
    ),
    "by_cohort": Output(
        path="{target}/by_cohort.tsv",
        about="Each discovery in each of several cohorts",
        rule="discover",
        maker="analysis.by_cohort.by_cohort_table",
        heading="id cohort effect role holds",
        exists=has_table_by_cohort,
        flag="--by-cohort",
    ),
    "left_out": Output(
        path="{target}/left_out.tsv",
        about="With three or more cohorts, how the others' discoveries do in each",
        rule="discover",
        maker="analysis.by_cohort.left_out_table",
        heading="cohort samples discoveries tested",
        exists=leaves_each_out,
    ),
    "intervals": Output(
        path="{target}/{method}/intervals.tsv",
        about="Every predictor's interval",
        rule="merge_intervals",
        maker="analysis.intervals.intervals_table",
        heading="id symbol estimate lower upper borderline",
        is_in_snakemake_report=True,
    ),
    "significant": Output(
        path="{target}/{method}/significant.tsv",
        about="The predictors whose interval excludes zero",
        rule="call_significant",
        maker="analysis.intervals.significant_table",
        heading="id symbol estimate lower upper borderline",
        is_in_snakemake_report=True,
    ),
    "genes": Output(
        path="{target}/pblpr/genes.tsv",
        about="pBLPR's interval for the sum of each gene's rows, with the stable genes first",
        rule="call_significant",
        maker="analysis.intervals.genes_table",
        heading="symbol rows estimate stable",
        exists=_has_stable_genes,
        is_in_snakemake_report=True,
    ),
    "stable_enrichment": Output(
        path="{target}/pblpr/stable_enrichment.tsv",
        about="The terms among the stable genes",
        rule="enrich",
        maker="analysis.enrichment.stable_enrichment_table",
        heading="term name overlap term_size",
        exists=_has_stable_genes,
        is_in_snakemake_report=True,
    ),
    "enrichment": Output(
        path="{target}/{method}/enrichment.tsv",
        about="The terms among a method's calls",
        rule="enrich",
        maker="analysis.enrichment.enrichment_table",
        heading="term name overlap term_size",
        is_in_snakemake_report=True,
    ),
    "discoveries_enrichment": Output(
        path="{target}/discoveries_enrichment.tsv",
        about="The terms among the discoveries",
        rule="discover",
        maker="analysis.enrichment.discoveries_enrichment_table",
        heading="term name overlap term_size",
        is_in_snakemake_report=True,
    ),
    "ranked_enrichment": Output(
        path="{target}/ranked_enrichment.tsv",
        about="The terms in the ranking of all genes",
        rule="enrich",
        maker="analysis.ranking.ranked_enrichment_table",
        heading="term name term_size statistic",
        flag="--terms",
    ),
    "ranking": Output(
        path="{target}/ranking.rnk",
        about="The ranking of all genes, for GSEA",
        rule="enrich",
        maker="analysis.ranking.ranking_text",
        heading=NEIGHBOURS,
    ),
    "case_study_go": Output(
        path="{target}/case_study_go.tsv",
        about="The paper's count of terms for each pair of methods",
        rule="enrich",
        maker="analysis.case_study.go_table",
        heading="called_by not_by genes terms",
        exists=_has_case_study,
        is_in_snakemake_report=True,
    ),
    "case_study_terms": Output(
        path="{target}/case_study_terms.tsv",
        about="The terms for each pair of methods",
        rule="enrich",
        maker="analysis.case_study.terms_table",
        heading="called_by not_by theme term",
        exists=_has_case_study,
        is_in_snakemake_report=True,
    ),
    "counts": Output(
        path="{target}/counts.tsv",
        about="Each method's number of calls, beside the null control's",
        rule="target_report",
        maker="analysis.case_study.counts_table",
        heading="method calls genes borderline tested",
        is_in_snakemake_report=True,
    ),
    "cross_validation": Output(
        path="{target}/cross_validation.tsv",
        about="The held-out error at each lasso penalty",
        rule="target_report",
        maker="analysis.case_study.cross_validation_table",
        heading="penalty lasso_ols_error lasso_error",
        exists=_is_tuned,
    ),
    "figures": Output(
        path="{target}/figures",
        about="Every figure of the report, as a file",
        rule="target_report",
        maker="report.pictures.figure_files",
    ),
    "methods": Output(
        path="{target}/methods.md",
        about="A Methods text for this run, with references",
        rule="target_report",
        maker="report.methods_text.methods_markdown",
    ),
    "report": Output(
        path="{target}/report.html",
        about="The report",
        rule="target_report",
        maker="report.page.target_page",
        heading=PAGE,
        is_in_snakemake_report=True,
    ),
}
SHARED_OUTPUTS = {
    "identifiers": Output(
        path="identifiers.tsv",
        about="Each row's gene",
        rule="list_identifiers",
        maker="analysis.rows.identifiers_table",
        heading="id symbol matched_by",
    ),
    "module_scores": Output(
        path="module_scores.tsv",
        about="Each sample's score on each module",
        rule="list_module_scores",
        maker="analysis.modules.module_scores_table",
        heading="sample M1",
    ),
    "screen": Output(
        path="screen.tsv",
        about="Each row's correlation with the label",
        rule="list_screen",
        maker="analysis.rows.screen_table",
        heading="id symbol correlation",
        exists=_has_samples,
        is_in_snakemake_report=True,
    ),
}
# Each of these is made from several targets or shards, by its rule's own step.
OTHER_OUTPUTS = {
    "index": Output("index.html", "A page that lists all targets", "index_page", heading=PAGE),
    "all_discoveries": Output(
        path="discoveries.tsv",
        about="All targets' discoveries in one table",
        rule="index_page",  # it has no `heading`, since a user's own --out file has the same
    ),
    "edges": Output(
        path="network/edges.tsv",
        about="The network's edges",
        rule="merge_network",
        heading="regulator target score effect q_value",
        is_in_snakemake_report=True,
    ),
    "adjacencies": Output(
        path="network/adjacencies.tsv",
        about="The edges for pySCENIC",
        rule="merge_network",
        heading="TF target importance",
    ),
    "network_decoys": Output(
        path="network/decoys.tsv",
        about="The network's false discovery rate, by decoys",
        rule="network_decoys",
        heading="runs discoveries only_decoys",
        exists=_has_network_decoys,
    ),
    "network_report": Output(
        path="network/report.html",
        about="The network's report",
        rule="network_report",
        heading=PAGE,
        is_in_snakemake_report=True,
    ),
    "calibration": Output(
        path="{target}/calibration.tsv",
        about="Each procedure's error rates, on planted regulators",
        rule="summarize_calibration",
        heading="procedure level snr datasets",
        is_in_snakemake_report=True,
    ),
    "decoys": Output(
        path="{target}/decoys.tsv",
        about="The false discovery rate, by decoys",
        rule="summarize_calibration",
        heading="targets runs discoveries",
    ),
    "simulation_summary": Output(
        path="simulation/summary.tsv",
        about="Simulated coverage",
        rule="summarize_simulation",
        heading="design sparsity rho snr n_lambda2",
        is_in_snakemake_report=True,
    ),
    "simulation_by_draw": Output(
        path="simulation/by_draw.tsv",
        about="Simulated coverage in each draw",
        rule="summarize_simulation",
        heading="design sparsity rho snr n_lambda2",
    ),
    "simulation_coefficients": Output(
        path="simulation/coefficients.tsv",
        about="Simulated coverage of each coefficient",
        rule="summarize_simulation",
        heading="design sparsity rho snr n_lambda2",
    ),
    "simulation_figures": Output(
        "simulation/figures", "The simulation's figures", "summarize_simulation", heading=NEIGHBOURS
    ),
}
OUTPUTS = TARGET_OUTPUTS | SHARED_OUTPUTS | OTHER_OUTPUTS


def output_at(path: str) -> tuple[str, str | None] | None:
    """Return the name of the output with this path under `outdir`, and its method if it has one."""
    parts = path.split("/")
    # "network/report.html" comes before "{target}/report.html", which it fits too.
    for name in sorted(OUTPUTS, key=lambda name: "{target}" in OUTPUTS[name].path):
        pattern = OUTPUTS[name].path.split("/")
        if len(pattern) != len(parts):
            continue
        if all(x in (part, "{target}", "{method}") for x, part in zip(pattern, parts, strict=True)):
            return name, parts[1] if OUTPUTS[name].is_by_method else None
    return None
