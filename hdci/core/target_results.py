"""All that follows for one target: its list, its intervals, their terms and its page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.config.cohorts import cohort_names, leaves_each_out
from hdci.core.data import StudyData
from hdci.core.level_results import LevelResults
from hdci.inference.lasso.penalties import Tuning
from hdci.methods import METHODS, donor_warning, has_case_study
from hdci.report.synopsis import Synopsis
from hdci.results import cohort_tables, gene_tables, method_tables, paper, tsv
from hdci.study.findings import Findings, find
from hdci.study.fits import TargetFit
from hdci.study.targets import Target
from hdci.study.validation import Validations

if TYPE_CHECKING:
    from hdci.genes.overrepresentation import Enricher
    from hdci.study.ranking import GeneRanking

_PLOTTED = 6


@dataclass
class TargetResults:
    """A target's results. A table is a list or an array under each of its file's headings."""

    data: StudyData
    target: Target

    # The recommended list

    @cached_property
    def findings(self) -> Findings:
        (findings,) = find(self.data.dataset, [self.target], self.data.config, self.data.workers)
        return findings

    @cached_property
    def validation(self) -> Validations | None:
        names, claims = cohort_names(self.data.config)["validation"], self.findings.claims
        each = [cohorts.validate(self.target, claims) for cohorts in self.data.second_cohorts]
        return Validations(dict(zip(names, each, strict=True))) if each else None

    @cached_property
    def discoveries(self) -> Columns:
        dataset, fdr = self.data.dataset, self.data.config["fdr"]
        return gene_tables.discoveries_table(dataset, self.findings, self.validation, fdr)

    @cached_property
    def gene_tests(self) -> Columns:
        return gene_tables.tests_table(self.data.dataset, self.target, self.findings.tests)

    @property
    def prediction(self) -> Columns:
        return tsv.from_records([self.findings.scores.measures])

    @cached_property
    def held_out(self) -> Columns:
        return gene_tables.scores_table(self.findings.scores)

    @cached_property
    def second_cohort(self) -> list[Columns]:
        """The summary of the tests in a second cohort and its samples' scores, if there is one."""
        if not self.validation:
            return []
        summaries = cohort_tables.validation_summaries(self.validation)
        return [tsv.from_records(summaries), cohort_tables.validation_scores_table(self.validation)]

    @cached_property
    def by_cohort(self) -> Columns | None:
        """Each discovery in each cohort, if there are several of either kind."""
        config, findings = self.data.config, self.findings
        if not findings.by_cohort:
            return None
        return cohort_tables.by_cohort_table(
            self.data.dataset.features,
            findings.tests.discoveries(config["fdr"]).rows,
            findings,
            self._cohort_names,
            self.validation,
            config["level"],
        )

    @cached_property
    def left_out(self) -> Columns | None:
        """How the other cohorts' lists do in each, if there are three or more."""
        if not leaves_each_out(self.data.config):
            return None
        return cohort_tables.left_out_table(self.findings, self._cohort_names)

    @property
    def _cohort_names(self) -> list[str]:
        return self.data.dataset.cohort.names or cohort_names(self.data.config)["expression"]

    @cached_property
    def synopsis(self) -> Synopsis:
        """The list in words."""
        config, findings, validation = self.data.config, self.findings, self.validation
        runners_up = gene_tables.runners_up_table(self.data.dataset, findings, config["fdr"])
        leading = findings.tests.discoveries(config["fdr"]).rows[:_PLOTTED]
        notices = findings.notices + (validation.notices if validation else [])
        self.data.tell(notices)
        summaries = cohort_tables.validation_summaries(validation) if validation else []
        return Synopsis(
            name=self.target.name,
            short_name=self.target.short_name,
            fdr=config["fdr"],
            level=config["level"],
            found=Synopsis.genes_in(self.discoveries),
            runners_up=Synopsis.genes_in(runners_up),
            measures=findings.scores.measures,
            meaning=self.target.meaning,
            ratio_meaning=self.target.ratio_meaning,
            validation=summaries[0] if summaries else None,
            validations=summaries[1:],
            cohorts=self.data.dataset.cohort.names,
            by_cohort=tsv.records_of(self.by_cohort or {}),
            left_out=tsv.records_of(self.left_out or {}),
            plotted=[findings.tests.adjusted[row].tolist() for row in leading],
            notices=notices,
        )

    # The modules, and each gene alone

    @cached_property
    def levels(self) -> LevelResults:
        return LevelResults.of(self.data, self.target)

    @property
    def modules(self) -> Columns:
        return self.levels.modules

    @property
    def associations(self) -> Columns:
        return self.levels.associations

    @cached_property
    def answer(self) -> Synopsis:
        """All three levels in words."""
        return replace(self.synopsis, levels=self.levels.summary)

    @property
    def summary(self) -> Synopsis:
        """As much of the answer as its lines of text need."""
        return self.answer if self.synopsis.needs_levels else self.synopsis

    # Each method's intervals and calls

    @cached_property
    def fit(self) -> TargetFit:
        return TargetFit.of(self.data.dataset, self.target, self.data.config, self.data.workers)

    def method_warnings(self, methods: Sequence[str]) -> list[Notice]:
        has_donors = self.data.dataset.seen_by(self.target).cohort.donors.size
        return donor_warning(methods) if has_donors else []

    def intervals_by(self, methods: Sequence[str]) -> dict[str, Columns]:
        self.data.tell(self.method_warnings(methods))
        features = self.data.dataset.features
        return {
            method: method_tables.intervals_table(features, self.target, self.fit.intervals(method))
            for method in methods
        }

    @cached_property
    def intervals(self) -> dict[str, Columns]:
        return self.intervals_by(self.data.config["methods"])

    @cached_property
    def tuning(self) -> Tuning | None:
        is_needed = any(METHODS[method].needs_tuning for method in self.data.config["methods"])
        return self.fit.analysis.tuning if is_needed else None

    @cached_property
    def significant(self) -> dict[str, Columns]:
        return {name: method_tables.significant_table(x) for name, x in self.intervals.items()}

    @cached_property
    def null_calls(self) -> list[dict[str, int]]:
        return [self.fit.null_calls(x) for x in range(self.data.config["null_shuffles"])]

    @cached_property
    def counts(self) -> Columns:
        found, level = len(self.synopsis.found), self.data.config["level"]
        return method_tables.counts_table(
            self.intervals, found, self.null_calls, level, self._is_papers
        )

    @property
    def _is_papers(self) -> bool:
        return paper.is_case_study(self.data.config, self.data.dataset.features, self.target)

    # Terms

    def _enricher_for(self, aspects: Sequence[str]) -> "Enricher":
        """Return the test against the genes that may predict this target."""
        from hdci.genes.overrepresentation import Enricher  # it loads SciPy

        genes = self.data.dataset.features.genes
        background = [genes[row] for row in self.target.predictors.tolist()]
        return Enricher(self.data.gene_sets, background, aspects)

    @cached_property
    def _enricher(self) -> "Enricher":
        return self._enricher_for(self.data.config["go_aspects"])

    @cached_property
    def _called_genes(self) -> dict[str, set[str]]:
        return {name: method_tables.genes_in(table) for name, table in self.significant.items()}

    @cached_property
    def enrichment(self) -> dict[str, Columns]:
        return {name: self._enricher.test(genes) for name, genes in self._called_genes.items()}

    @cached_property
    def discoveries_enrichment(self) -> Columns:
        return self._enricher.test(gene["gene"] for gene in self.synopsis.found)

    @cached_property
    def ranking(self) -> "GeneRanking":
        from hdci.study.ranking import GeneRanking  # it loads SciPy

        return GeneRanking.of(self.data.dataset.seen_by(self.target), self.target)

    @cached_property
    def ranked_terms(self) -> Columns:
        return self.ranking.terms(self.data.gene_sets, self.data.config)

    @cached_property
    def case_study(self) -> list[Columns]:
        """The paper's second table and its terms, if the methods allow it."""
        from hdci.results.case_study import case_study_tables  # it loads SciPy

        config = self.data.config
        if not has_case_study(config["methods"]):
            return []
        enricher = self._enricher_for(["BP"])
        return case_study_tables(self._called_genes, enricher, config["themes"], self._is_papers)

    # The page

    @property
    def notices(self) -> list[Notice]:
        """Every notice on the data, the target and its list."""
        self.data.gene_sets  # noqa: B018  (reading them may add a notice)
        return [*self.data.notices, *self.target.notices, *self.synopsis.notices]

    def page(self) -> str:
        from hdci.report.page import PageContent, papers_methods, target_page  # Matplotlib

        data, methods = self.data, self.data.config["methods"]
        # The page plots the terms of one method alone.
        enrichment = {"discoveries": self.discoveries_enrichment}
        enrichment |= {method: self.enrichment[method] for method in papers_methods(methods)[:1]}
        content = PageContent(
            config=data.config,
            title=data.title,
            features=data.dataset.features,
            screen=data.dataset.screen,
            overview=data.overview,
            strata=data.dataset.cohort.strata[self.target.samples],
            notices=self.notices,
            provenance=data.provenance,
            target=self.target,
            synopsis=self.answer,
            gene_tests=self.gene_tests,
            scores=[self.held_out, *self.second_cohort[1:]],
            intervals=self.intervals,
            method_warnings=self.method_warnings(methods),
            tuning=self.tuning,
            counts=self.counts,
            enrichment=enrichment,
            ranked_terms=self.ranked_terms,
            case_study=self.case_study,
        )
        return target_page(content)


def search(data: StudyData, entries: Sequence[dict[str, str]]) -> list[TargetResults]:
    """Return each target's results, with its list found. The searches share their passes."""
    results = [TargetResults(data, data.choose(entry)) for entry in entries]
    for cohorts in data.second_cohorts:
        for each in results:  # a target that a second cohort lacks is found before any fitting
            cohorts.counterpart(each.target)
    found = find(data.dataset, [each.target for each in results], data.config, data.workers)
    for each, findings in zip(results, found, strict=True):
        each.findings = findings
    return results
