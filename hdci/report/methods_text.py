"""methods.md: a Methods section for a manuscript, with references for the methods that ran."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from hdci.analysis.by_group import by_group_table
from hdci.analysis.case_study import TERM_P_VALUE
from hdci.analysis.confounders import MAX_COUNTED, confounders_table
from hdci.analysis.intervals import intervals_by_method
from hdci.analysis.pathways import pathways_table
from hdci.analysis.target import TargetResults
from hdci.common.errors import some_of
from hdci.common.notices import counted, in_a_sentence
from hdci.common.version import __version__
from hdci.config.keys import READING_KEYS, Config, listed, screened_field
from hdci.config.resolve import TRANSCRIPTION_FACTORS
from hdci.config.schema import defaults
from hdci.data.gene_lists import FACTOR_TERM
from hdci.data.targets import GENE, SURVIVAL, TWO_LEVELS
from hdci.genes.identifiers import NEAR_BASES
from hdci.methods import METHODS, Method, papers_methods
from hdci.mixed.replication import REPLICATED_BELOW
from hdci.report.synopsis import MEASURE_NAMES, Synopsis
from hdci.report.wording import synopsis_of
from hdci.stats.modules import MIN_CORRELATION
from hdci.stats.outliers import CAP
from hdci.stats.standardize import MAX_MISSING

_REFERENCES = {
    "Ashburner et al. 2000": "Ashburner M, et al. (2000). Gene Ontology: tool for the unification "
    "of biology. Nature Genetics 25, 25–29.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57, 289–300.",
    "Cox 1972": "Cox DR (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society B 34, 187–220.",
    "Dezeure et al. 2017": "Dezeure R, Bühlmann P, Zhang C-H (2017). High-dimensional simultaneous "
    "inference with the bootstrap. TEST 26, 685–719.",
    "Fang et al. 2023": "Fang Z, Liu X, Peltz G (2023). GSEApy: a comprehensive package for "
    "performing gene set enrichment analysis in Python. Bioinformatics 39, btac757.",
    "Gene Ontology Consortium 2026": "Gene Ontology Consortium (2026). The Gene Ontology "
    "knowledgebase in 2026. Nucleic Acids Research 54, D1779–D1792.",
    "Javanmard and Montanari 2014": "Javanmard A, Montanari A (2014). Confidence intervals and "
    "hypothesis testing for high-dimensional regression. Journal of Machine Learning Research 15, "
    "2869–2909.",
    "Liu et al. 2020": "Liu H, Xu X, Li JJ (2020). A bootstrap lasso + partial ridge method to "
    "construct confidence intervals for parameters in high-dimensional sparse linear models. "
    "Statistica Sinica 30, 1333–1355.",
    "Meinshausen and Bühlmann 2010": "Meinshausen N, Bühlmann P (2010). Stability selection. "
    "Journal of the Royal Statistical Society B 72, 417–473.",
    "Segura et al. 2012": "Segura V, et al. (2012). An efficient multi-locus mixed-model approach "
    "for genome-wide association studies in structured populations. Nature Genetics 44, 825–830.",
    "Wu and Smyth 2012": "Wu D, Smyth GK (2012). Camera: a competitive gene set test "
    "accounting for inter-gene correlation. Nucleic Acids Research 40, e133.",
    "Zhang and Zhang 2014": "Zhang C-H, Zhang SS (2014). Confidence intervals for low dimensional "
    "parameters in high dimensional linear models. Journal of the Royal Statistical Society B 76, "
    "217–242.",
}
# Each estimator in words, and its source.
_ESTIMATORS = {
    "lpr": ("lasso + partial ridge", "Liu et al. 2020"),
    "lasso": ("the lasso", "Liu et al. 2020"),
    "lasso_ols": ("least squares after the lasso", "Liu et al. 2020"),
    "lopr": ("least squares or partial ridge after the lasso", "Liu et al. 2020"),
    "ldpe": ("the low-dimensional projection estimator", "Zhang and Zhang 2014"),
    "bldpe": ("the bootstrap of the low-dimensional projection estimator", "Dezeure et al. 2017"),
    "jm": ("the de-biased lasso", "Javanmard and Montanari 2014"),
}


@dataclass
class MethodsText:
    paragraphs: list[str] = field(default_factory=list)
    _cited: set[str] = field(default_factory=set)

    @property
    def references(self) -> list[str]:
        return [_REFERENCES[source] for source in sorted(self._cited)]

    def cite(self, source: str) -> str:
        self._cited.add(source)
        return source

    def add(self, sentences: Iterable[str]) -> None:
        if paragraph := " ".join(sentences):
            self.paragraphs.append(paragraph)


def methods_text(results: TargetResults) -> MethodsText:
    """Return the text. Each sentence depends on the results, and not just on the settings."""
    text, synopsis = MethodsText(), synopsis_of(results)
    text.add(_data_sentences(results, synopsis))
    text.add(_model_sentences(results))
    text.add(_interval_sentences(results, text))
    text.add(_discovery_sentences(results, synopsis, text))
    text.add(_univariate_sentences(results, text))
    text.add(_cohort_sentences(results, synopsis))
    text.add(_prediction_sentences(results, synopsis))
    return text


def methods_markdown(results: TargetResults) -> str:
    text = methods_text(results)
    # A name from a user's file must not become markup.
    paragraphs = [each.replace("<", "\\<").replace("*", "\\*") for each in text.paragraphs]
    references = "\n".join(f"- {reference}" for reference in text.references)
    return "\n\n".join(["# Methods", *paragraphs, "## References", references]) + "\n"


def _source(name: str) -> str:
    if name.startswith("geo:"):
        series, _, file = name.removeprefix("geo:").partition("/")
        return f"GEO series {series} ({file})" if file else f"GEO series {series}"
    return name if "://" in name else PurePath(name).name


def _sources(results: TargetResults, key: str) -> str:
    names = listed(results.config, key)
    return in_a_sentence([_source(name) for name in names if name])


def _data_sentences(results: TargetResults, synopsis: Synopsis) -> Iterator[str]:
    config, target, dataset = results.config, results.target, results.dataset
    features = dataset.features
    yield f"The analysis used hdci {__version__}, with the random seed {config['seed']}."
    yield f"Expression values came from {_sources(results, 'expression')}."
    if config["samples"]:
        yield f"The sample fields came from {_sources(results, 'samples')}."
    reading = [
        f"{key} = {_setting(config[key])}" for key in READING_KEYS if config[key] != defaults()[key]
    ]
    if reading:
        yield f"The table was read with {in_a_sentence(reading)}."
    if config["subset"]:
        yield f"Only the samples with {in_a_sentence(config['subset'])} were used."
    if features.originals:
        yield "Identical samples counted once."
    if features.preprocessing.get("zeros") == "missing" and _has_missing_values(results):
        yield "Zeros counted as missing."
    if features.preprocessing.get("log_base"):
        yield "The table held log(count + 1), from which the counts were restored."
    if features.transforms:
        yield f"The values were transformed to {in_a_sentence(features.transforms)}."
    if features.barely_expressed:
        yield f"Rows that were barely expressed ({features.barely_expressed:,}) were left out."
    if _has_missing_values(results):
        yield (
            "A predictor's missing values were imputed with its mean, and a row that lacked over "
            f"{MAX_MISSING:.0%} of its values was not fitted."
        )
    if synopsis.cohorts:
        yield (
            "The cohorts were joined on their shared genes. Each gene was standardised within each "
            "cohort, and each cohort had its own intercept."
        )
    rows, genes = target.predictors.size, np.unique(features.groups[target.predictors]).size
    predictors = f"{counted(rows, 'predictor')} from {counted(genes, 'gene')}"
    yield f"There were {synopsis.size}, and {predictors}."


def _setting(value: object) -> str:
    return ", ".join(value) if isinstance(value, list) else _source(str(value))


def _has_missing_values(results: TargetResults) -> bool:
    is_missing = results.dataset.cohort.select(np.isnan(results.dataset.values))
    return bool(is_missing[results.target.predictors].any())


def _model_sentences(results: TargetResults) -> Iterator[str]:
    """Say what the target was, and what it was adjusted for."""
    config, target = results.config, results.target
    if target.kind == GENE:
        yield from _target_sentences(results)
    else:
        yield f"The outcome was {target.name}."
    if config["regulators"]:
        which = "a given list of genes"
        if config["regulators"] == TRANSCRIPTION_FACTORS:
            which = f"transcription factors (the genes of {FACTOR_TERM})"
        elif isinstance(config["regulators"], list):
            which = f"the genes listed as {some_of(config['regulators'], 10)}"
        yield f"Only {which} could predict, and no other gene was among the predictors."
    if config["covariates"]:
        yield f"Every model was adjusted for {in_a_sentence(config['covariates'])}."
    if target.neighbours:
        genes = np.unique(results.dataset.groups[target.neighbours.rows]).size
        unadjusted = _labels(config, lambda method: not method.adjusts_for_neighbours)
        yield (
            f"The {counted(genes, 'gene')} in the target's major band or within "
            f"{NEAR_BASES / 1e6:g} Mb of it could not be selected, and their mean standard score "
            "was a covariate. That did not apply to "
            f"{in_a_sentence([*unadjusted, 'the univariate tests'])}."
        )
    if results.dataset.cohort.donors.size:
        yield from _donor_sentences(config)


def _labels(config: Config, is_wanted: Callable[[Method], bool]) -> list[str]:
    methods = (METHODS[name] for name in papers_methods(config["methods"]))
    return [method.label for method in methods if is_wanted(method)]


def _donor_sentences(config: Config) -> Iterator[str]:
    which = (
        f"Samples with the same {config['donor']}" if config["donor"] else "Near-identical samples"
    )
    yield (
        f"{which} shared a random effect in the mixed model, and were one cluster in the "
        "univariate tests and in cross-validation."
    )
    if resampling := _labels(config, lambda method: method.allows_for_donors):
        yield f"{in_a_sentence(resampling)} resampled whole clusters."
    ignoring = _labels(config, lambda method: not method.allows_for_donors)
    if config["discovery_test"] == "residual":
        ignoring.append("the test for discoveries")
    if ignoring:
        yield f"Every sample counted as independent in {in_a_sentence(ignoring)}."


def _target_sentences(results: TargetResults) -> Iterator[str]:
    config, target, dataset = results.config, results.target, results.data.dataset
    own = dataset.own_rows(target)
    if len(own) == 1:
        yield f"The target was {target.name}."
    else:
        rule = (
            "most expressed"
            if dataset.label_correlations is None
            else "most correlated with the label"
        )
        yield (
            f"The target was {target.name}, measured by {dataset.features.ids[target.row]}, the "
            f"{rule} of its {len(own)} rows."
        )
        keeping = _labels(config, lambda method: bool(np.isin(own, target.predictors).any()))
        yield (
            f"Its other rows were predictors in {in_a_sentence(keeping)}, but not in the mixed "
            "model, and could not be discoveries."
            if keeping
            else "Its other rows were dropped from the predictors."
        )
    if dataset.label_correlations is None:
        yield "No predictor was screened out by its association with the target."
    else:
        yield (
            "The screen ranked all rows by their correlation with the label "
            f"{screened_field(config)} = {config['label_value']}, and removed no predictor."
        )


def _interval_sentences(results: TargetResults, text: MethodsText) -> Iterator[str]:
    config, described = results.config, []
    for name in config["methods"]:
        method = METHODS[name]
        if name == "mixed":
            described.append("the linear mixed model below, with no correction for selection")
            continue
        estimator, source = _ESTIMATORS[method.estimator]
        if method.scheme and not method.scores:
            estimator = f"the {method.scheme.removesuffix('_lasso')} bootstrap of {estimator}"
        described.append(f"{estimator} ({method.label}; {text.cite(source)})")
    level = f"{100 * config['level']:g}%"
    yield f"Each predictor's {level} confidence interval came from {in_a_sentence(described)}."
    lacking = []
    for name, intervals in intervals_by_method(results).items():
        if count := np.isnan(intervals["lower"]).sum():
            lacking.append(f"{count:,} by {METHODS[name].label}")
    if lacking:
        yield f"Some rows had no interval, and so could not be called: {in_a_sentence(lacking)}."
    if papers_methods(config["methods"]):
        yield from _penalty_sentences(results)
        yield from _call_sentences(results, text)


def _penalty_sentences(results: TargetResults) -> Iterator[str]:
    config = results.config
    methods = [METHODS[name] for name in config["methods"]]
    if any(method.scheme for method in methods):
        yield f"Each bootstrap had {config['replicates']:,} replicates."
    if results.tuning:
        yield _lasso_penalty_sentence(config)
    if results.tuning and any(method.estimator in ("lpr", "lopr") for method in methods):
        ridge = f"{config['lambda2']:g}" if config["lambda2"] else "1/n"
        yield f"The partial ridge used λ1 = {results.tuning.lambda1:.3g} and λ2 = {ridge}."
    if any(method.scores == "ldpe" for method in methods):
        start = "the scaled lasso" if config["ldpe_start"] == "scaled_lasso" else "that lasso"
        given = config["lambda_nodewise"]
        penalty = f"the penalty {given:g}" if given else "one cross-validated penalty"
        yield f"LDPE started from {start}, and its nodewise regressions shared {penalty}."


def _lasso_penalty_sentence(config: Config) -> str:
    if config["lambda1"]:
        return f"The lasso penalty was set to {config['lambda1']:g}."
    rounds = f"{counted(config['cv_repeats'], 'round')} of {config['cv_folds']}-fold"
    return f"The lasso penalty was chosen by {rounds} cross-validation."


def _call_sentences(results: TargetResults, text: MethodsText) -> Iterator[str]:
    yield (
        "A predictor was called if its interval excluded zero, with no correction for multiple "
        "testing. The called genes were tested for over-representation in gene sets by the "
        f"hypergeometric test, with GSEApy ({text.cite('Fang et al. 2023')})."
    )
    if results.has("case_study_go.tsv"):
        themes = " or ".join(f"“{theme}”" for theme in results.config["themes"])
        yield (
            "As in the paper, so were the genes that an LPR method called and a de-sparsified one "
            f"did not, and the reverse. Terms with p < {TERM_P_VALUE:g} were counted, and among "
            f"them those with {themes} in their name."
        )
    if results.has("pblpr/genes.tsv"):
        yield (
            "A gene was stable if pBLPR's interval for the sum of its coefficients excluded zero, "
            "and the lasso selected any of its rows in at least half of the replicates, as in "
            f"stability selection ({text.cite('Meinshausen and Bühlmann 2010')}). The stable genes "
            "had the same test of over-representation."
        )


def _discovery_sentences(
    results: TargetResults, synopsis: Synopsis, text: MethodsText
) -> Iterator[str]:
    config, kind = results.config, results.target.kind
    model = (
        "a linear mixed model. Strong genes entered it as fixed effects by forward selection, and "
        "all others as one random effect, as in multi-locus association studies "
        f"({text.cite('Segura et al. 2012')})."
    )
    if config["discovery_test"] == "residual":
        yield (
            "Each gene that a lasso selected was tested given the other genes, by correlating the "
            "residuals of lasso regressions of the gene and of the target."
        )
        yield _lasso_penalty_sentence(config)
        yield f"Prediction and replication used {model}"
    else:
        yield f"Each gene was tested given the other genes, in {model}"
    yield f"That model's tests capped an outlying sample at {CAP:g} standard deviations."
    if synopsis.is_strict:
        yield (
            "A group of genes followed the target more closely than chance allows, so a stricter "
            "test divided their statistics by that inflation."
        )
    yield (
        f"A discovery was a gene with a q-value of at most {config['fdr']:g} "
        f"({text.cite('Benjamini and Hochberg 1995')})."
    )
    if synopsis.found:
        yield (
            "Correlated genes that could not be told apart were reported together, and the "
            "discoveries' estimates and intervals were corrected for selection."
        )
    else:
        yield "There was none."
    if kind == SURVIVAL:
        yield (
            "Survival entered that test as martingale residuals. Hazard ratios for one standard "
            f"deviation came from Cox models ({text.cite('Cox 1972')}), with Efron's rule for ties."
        )
    if kind == TWO_LEVELS:
        yield "Odds ratios for one standard deviation came from logistic regressions."
    if config["null_shuffles"]:
        shuffles = counted(config["null_shuffles"], "shuffle")
        yield f"As a control, the discoveries were also counted on {shuffles} of the target."


def _univariate_sentences(results: TargetResults, text: MethodsText) -> Iterator[str]:
    config, release = results.config, results.data.gene_sets.release
    yield "Each gene also had a univariate test at the same false discovery rate."
    if modules := results.data.modules.count:
        yield (
            f"So had the mean standard score of each of {counted(modules, 'module')} of "
            "co-expressed genes. The modules came from spherical k-means, without regard to the "
            f"target. A member had |r| ≥ {MIN_CORRELATION:g} with its module's centre."
        )
    if fields := len(confounders_table(results)["field"]):
        yield (
            "To look for confounders, the target was tested against each other sample field, in "
            "the samples that had that field. The univariate tests were repeated with a field as a "
            f"covariate, for the {counted(min(fields, MAX_COUNTED), 'field')} most linked to it."
        )
    if "Gene Ontology" in release:
        citations = map(text.cite, ["Ashburner et al. 2000", "Gene Ontology Consortium 2026"])
        release = "; ".join([f"{release}, {', '.join(config['go_aspects'])}", *citations])
    if len(pathways_table(results)["term"]):
        yield (
            f"Gene sets of {config['smallest_term']} to {config['largest_term']} genes ({release}) "
            "were significant if they passed both a competitive test "
            f"({text.cite('Wu and Smyth 2012')}) and a test of their mean expression. They were "
            "also tested on the ranks of the mixed model's statistics."
        )
    else:
        yield f"The gene sets came from {release}."


def _cohort_sentences(results: TargetResults, synopsis: Synopsis) -> Iterator[str]:
    """Say what was tested in groups of samples, and in second cohorts."""
    config, univariate = results.config, synopsis.univariate
    p_values = (
        by_group_table(results)["heterogeneity_p_value"] if results.has("by_group.tsv") else []
    )
    if np.isfinite(p_values).any():
        groups = f"the groups of {config['by']}" if config["by"] else "the cohorts"
        has_finite_degrees_of_freedom = (
            not synopsis.ratio_name or results.dataset.cohort.donors.size
        )
        test = (
            "Welch's test for unequal variances" if has_finite_degrees_of_freedom else "Cochran's Q"
        )
        yield (
            f"The significant predictors were fitted within {groups}, and heterogeneity was tested "
            f"by {test}, with robust standard errors."
        )
    if synopsis.left_out:
        yield (
            "Each cohort was left out in turn. The search was repeated in other cohorts, and its "
            "discoveries were tested in the one left out."
        )
    if not synopsis.validation:
        return
    yield f"The data for replication came from {_sources(results, 'validation')}."
    if tested := synopsis.validation["tested"]:
        yield (
            f"There, {tested} of {counted(len(synopsis.found), 'discovery')} could be tested, each "
            "given the others, and through an alternative if its own gene was absent."
        )
    if univariate and (univariate.modules.validated or univariate.genes.validated):
        yield (
            "The significant modules and genes had their univariate tests there. A module kept "
            "its members and their signs."
        )
    if tested or (univariate and univariate.validation_sentence):
        yield f"An effect replicated if its one-sided p-value was under {REPLICATED_BELOW:g}."
    if synopsis.validations:
        yield "The second cohorts' p-values were combined by Stouffer's weighted method."
    yield "The model was applied there to genes that were standardised within each cohort."


def _prediction_sentences(results: TargetResults, synopsis: Synopsis) -> Iterator[str]:
    scored, folds = synopsis.folds
    some = f", of which {scored} sufficed" if scored < folds else ""
    yield (
        f"Prediction was measured by the {MEASURE_NAMES[synopsis.measure]} in cross-validation "
        f"with {folds} folds{some}. The selection of genes was repeated within each fold."
    )
    if results.target.kind == SURVIVAL:
        yield (
            "The score averaged a penalised Cox model and a ridge regression. Kaplan–Meier curves "
            "and a log-rank test compared the samples above and below the median of the genes' "
            "part of that score. Their pointwise bands came from Greenwood's formula, on the "
            "log–log scale."
        )
