"""methods.md: this run in words for a manuscript, with references for just the methods that ran."""

from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from hdci.analysis.target import TargetResults
from hdci.common.notices import counted
from hdci.common.version import __version__
from hdci.config.keys import listed, screened_field
from hdci.data.targets import GENE, SURVIVAL, TWO_LEVELS
from hdci.methods import METHODS, papers_methods
from hdci.report.synopsis import MEASURE_NAMES
from hdci.report.wording import in_a_sentence, synopsis_of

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

    def add(self, sentences: list[str]) -> None:
        self.paragraphs.append(" ".join(filter(None, sentences)))


def methods_text(results: TargetResults) -> MethodsText:
    text = MethodsText()
    text.add(_on_the_data(results))
    if papers_methods(results.config["methods"]):
        text.add(_on_the_intervals(results, text))
    text.add(_on_the_discoveries(results, text))
    text.add(_on_what_follows(results, text))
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
    return in_a_sentence([_source(name) for name in names])


def _on_the_data(results: TargetResults) -> list[str]:
    config, target, dataset = results.config, results.target, results.data.dataset
    features, synopsis = dataset.features, synopsis_of(results)
    genes = np.unique(features.groups[target.predictors]).size
    sentences = [
        f"The analysis used hdci {__version__}, with the random seed {config['seed']}.",
        f"Expression values came from {_sources(results, 'expression')}.",
    ]
    if config["subset"]:
        sentences.append(f"Only the samples with {in_a_sentence(config['subset'])} were used.")
    sentences.append(
        f"There were {synopsis.size}, and {counted(target.predictors.size, 'predictor')} from "
        f"{counted(genes, 'gene')}."
    )
    if features.transforms:
        sentences.append(f"The values were transformed to {in_a_sentence(features.transforms)}.")
    if features.barely_expressed:
        sentences.append(
            f"Rows that were barely expressed ({features.barely_expressed:,}) were left out."
        )
    if synopsis.cohorts:
        sentences.append(
            "The cohorts were joined on their shared genes. Each gene was standardised within each "
            "cohort, and each cohort had its own intercept."
        )
    if target.kind != GENE:
        sentences.append(f"The outcome was {target.name}.")
    else:
        sentences.append(_on_the_target(results))
    if config["regulators"]:
        sentences.append("Only a given list of genes could predict, and no other was adjusted for.")
    if config["covariates"]:
        sentences.append(f"Every model was adjusted for {in_a_sentence(config['covariates'])}.")
    if config["donor"]:
        sentences.append(f"Samples with the same {config['donor']} were treated as one cluster.")
    return sentences


def _on_the_target(results: TargetResults) -> str:
    config, target, dataset = results.config, results.target, results.data.dataset
    own = dataset.own_rows(target)
    sentence = f"The target was {target.name}."
    if len(own) > 1:
        rule = (
            "the most expressed" if dataset.merits is None else "the most correlated with the label"
        )
        fate = "stayed among" if np.isin(own, target.predictors).any() else "were dropped from"
        sentence = (
            f"The target was {target.name}, measured by {dataset.features.ids[target.row]}, {rule} "
            f"of its {len(own)} rows. Its other rows {fate} the predictors."
        )
    if dataset.merits is None:
        return f"{sentence} No predictor was screened out by its association with the target."
    return (
        f"{sentence} The screen ranked all rows by their correlation with the label "
        f"{screened_field(config)} = {config['label_value']}, and removed no predictor."
    )


def _on_the_intervals(results: TargetResults, text: MethodsText) -> list[str]:
    config, described = results.config, []
    methods = [METHODS[name] for name in papers_methods(config["methods"])]
    for method in methods:
        estimator, source = _ESTIMATORS[method.estimator]
        if method.scheme and not method.scores:
            estimator = f"the {method.scheme.removesuffix('_lasso')} bootstrap of {estimator}"
        described.append(f"{estimator} ({method.label}; {text.cite(source)})")
    sentences = [
        f"Each predictor's {100 * config['level']:g}% confidence interval "
        f"came from {in_a_sentence(described)}."
    ]
    if any(method.scheme for method in methods):
        sentences.append(f"Each bootstrap had {config['replicates']:,} replicates.")
    if results.tuning and config["lambda1"]:
        sentences.append(f"The lasso penalty was set to {config['lambda1']:g}.")
    elif results.tuning:
        rounds = f"{counted(config['cv_repeats'], 'round')} of {config['cv_folds']}-fold"
        sentences.append(f"The lasso penalty was chosen by {rounds} cross-validation.")
    if results.tuning and any(method.estimator in ("lpr", "lopr") for method in methods):
        ridge = f"{config['lambda2']:g}" if config["lambda2"] else "1/n"
        penalties = f"λ1 = {results.tuning.lambda1:.3g} and λ2 = {ridge}"
        sentences.append(f"The partial ridge used {penalties}.")
    on_stable_genes = ""
    if results.has("pblpr/genes.tsv"):
        on_stable_genes = (
            "A gene was stable if pBLPR's interval for the sum of its coefficients excluded zero, "
            "and the lasso selected any of its rows in at least half of the replicates, as in "
            f"stability selection ({text.cite('Meinshausen and Bühlmann 2010')}). The stable genes "
            "had the same test of over-representation."
        )
    return [
        *sentences,
        "A predictor was called if its interval excluded zero, with no correction for multiple "
        "testing. The called genes were tested for over-representation in gene sets by the "
        f"hypergeometric test, with GSEApy ({text.cite('Fang et al. 2023')}).",
        on_stable_genes,
    ]


def _on_the_discoveries(results: TargetResults, text: MethodsText) -> list[str]:
    config, kind = results.config, results.target.kind
    test = (
        "in a linear mixed model. Strong genes entered it as fixed effects by forward selection, "
        f"and all others as one random effect, as in multi-locus association studies "
        f"({text.cite('Segura et al. 2012')})"
    )
    if config["discovery_test"] == "residual":
        test = "by correlating the residuals of lasso regressions of the gene and of the target"
    sentences = [
        f"Each gene was tested given the other genes, {test}.",
        f"The discoveries are the genes with a q-value of at most {config['fdr']:g} "
        f"({text.cite('Benjamini and Hochberg 1995')}). Correlated genes that could not be told "
        "apart were reported together, and the estimates were corrected for selection.",
    ]
    if kind == SURVIVAL:
        sentences.append(
            "Survival entered that test as martingale residuals. Hazard ratios for one standard "
            f"deviation came from Cox models ({text.cite('Cox 1972')}), with Efron's rule for ties."
        )
    if kind == TWO_LEVELS:
        sentences.append("Odds ratios for one standard deviation came from logistic regressions.")
    if config["validation"]:
        sentences.append(
            f"Each discovery was tested in {_sources(results, 'validation')}, and replicated if "
            "its one-sided p-value there was under 0.05."
        )
    return sentences


def _on_what_follows(results: TargetResults, text: MethodsText) -> list[str]:
    config, release = results.config, results.data.gene_sets.release
    if "Gene Ontology" in release:
        release += f"; {text.cite('Ashburner et al. 2000')}"
    camera = text.cite("Wu and Smyth 2012")
    sentences = [
        "Each gene, and each module of co-expressed genes, also had a univariate test at the same "
        "false discovery rate.",
        f"Gene sets of {config['smallest_term']} to {config['largest_term']} genes ({release}) "
        f"were significant if they passed both a competitive test ({camera}) and a test of their "
        "mean expression.",
    ]
    if results.has("by_group.tsv"):
        groups = f"the groups of {config['by']}" if config["by"] else "the cohorts"
        sentences.append(
            f"Heterogeneity between {groups} was tested by Cochran's Q, "
            "with robust standard errors."
        )
    measure = MEASURE_NAMES[synopsis_of(results).measure]
    sentences.append(
        f"Prediction was measured by the {measure} in five-fold cross-validation, with the "
        "selection of genes repeated within each fold."
    )
    return sentences
