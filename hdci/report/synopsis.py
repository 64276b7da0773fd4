"""The text summary of a target's results, for both the report and the terminal."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hdci.common.errors import damaged, printable, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.report.univariate import UnivariateResults, reverses

ENDS = ("estimate", "lower", "upper")
MEASURE_NAMES = {"auc": "AUC", "c_index": "C-index", "r2": "R²"}
_RATIO_NAMES = {"auc": "Odds ratio", "c_index": "Hazard ratio", "r2": ""}
DISCOVERY_OR_ASSOCIATION = (
    "A discovery stands out from all the other genes, whereas a module or a gene in a univariate "
    "test may only share the signal of others."
)
STABLE_RULE = (
    "A gene is stable if its interval excludes zero and the lasso selected it in at least half of "
    "the replicates. That rule is hdci's addition to the paper's method."
)
_LITTLE, _LITTLE_CONCORDANCE, _MOST = 0.1, 0.07, 0.75
_MIN_SHARE = 0.005  # of the variance; a smaller one prints as 0%
_MAX_UNIVARIATE, _MAX_DIGITS = 8, 8

Gene = dict[str, Any]


def _percent(r2: float) -> str:
    return f"{max(r2, 0):.0%}"


def decimals_apart_from(null: float, value: float, digits: int = 2) -> str:
    """Format a confidence limit, with more digits if it would otherwise round to the null value."""
    while value != null and round(value, digits) == null and digits < _MAX_DIGITS:
        digits += 1
    return f"{value + 0:.{digits}f}"


def _ratio(value: float) -> str:
    if not 0.1 <= value < 1e6:
        return f"{value:.2g}"
    if value < 10:
        return decimals_apart_from(1, value)
    return f"{value:.1f}" if value < 100 else f"{value:,.0f}"


@dataclass(frozen=True)
class StableGenes:
    """The text summary of pBLPR's stable genes for a target."""

    genes: list[str]
    target: str
    short_name: str

    @property
    def headline(self) -> str:
        count = counted(len(self.genes), "stable gene") if self.genes else "no stable gene"
        return f"pBLPR finds {count} for {self.short_name}"

    @property
    def listed(self) -> str:
        own = f"{self.target} (its other transcripts)"
        return some_of((own if gene == self.target else gene for gene in self.genes), 15)

    def lines(self) -> list[str]:
        listed = f": {self.listed}." if self.genes else "."
        return [printable(self.headline + listed), STABLE_RULE]


@dataclass(frozen=True)
class Synopsis:
    """A target's discoveries and next strongest genes, with the sentences that describe them.

    Attributes
    ----------
    measures, validation
        The measures of prediction, in held-out samples and in any second cohort.
    meaning, ratio_meaning
        Sentences that explain an effect on an outcome, and its hazard or odds ratio.
    univariate
        The results of the module and univariate tests, or None if they have not run.
    validations, by_cohort, left_out
        With several cohorts, the per-cohort rows of validation.tsv, by_cohort.tsv and left_out.tsv.
    cohorts
        The names of the cohorts that were analysed together, if there are several.
    plotted
        For the leading discoveries, the points of their partial regression plots.
    notices
        The notices about the discoveries.
    predictors
        The word for the predictors: "genes" or "regulators".
    is_strict, folds
        As in `DiscoveryList` and `HeldOutScores`.
    stable_genes
        pBLPR's stable genes, or None if pBLPR has not run.
    """

    name: str
    short_name: str
    fdr: float
    level: float
    found: list[Gene]
    next_strongest: list[Gene]
    measures: dict[str, float]
    meaning: str = ""
    ratio_meaning: str = ""
    univariate: UnivariateResults | None = None
    validation: dict[str, float] | None = None
    validations: list[Gene] = field(default_factory=list)
    cohorts: list[str] = field(default_factory=list)
    by_cohort: list[Gene] = field(default_factory=list)
    left_out: list[Gene] = field(default_factory=list)
    plotted: list[Any] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    samples: int = 0
    events: int | None = None
    groups_sentence: str = ""
    confounders_sentence: str = ""
    predictors: str = "genes"
    is_strict: bool = False
    folds: tuple[int, int] = (0, 0)
    stable_genes: list[str] | None = None

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=lambda scalar: scalar.item())

    @classmethod
    def read(cls, path: Path) -> "Synopsis":
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            content["notices"] = list(map(Notice.read, content["notices"]))
            content["univariate"] = content["univariate"] and UnivariateResults.from_json(
                content["univariate"]
            )
            return cls(**content)
        except (ValueError, TypeError, KeyError) as error:
            raise damaged(path, error) from None

    @property
    def size(self) -> str:
        """The number of samples, of cohorts, and of events or cases."""
        size = counted(self.samples, "sample")
        if self.cohorts:
            size += f" from {len(self.cohorts)} cohorts"
        if self.events is None:
            return size
        return (
            f"{size} with {counted(self.events, 'event' if self.measure == 'c_index' else 'case')}"
        )

    @property
    def stable(self) -> StableGenes | None:
        if self.stable_genes is None:
            return None
        return StableGenes(self.stable_genes, self.name, self.short_name)

    @property
    def headline(self) -> str:
        return self.headline_for(self.name)

    def headline_for(self, name: str) -> str:
        """Return the headline: the discoveries, or else the modules, or else single genes."""
        rate, univariate = f"at a false discovery rate of {100 * self.fdr:g}%", self.univariate
        if self.found:
            verb = "gene predicts" if len(self.found) == 1 else "genes predict"
            return f"{len(self.found)} {verb} {name} {rate}"
        if univariate and univariate.modules.significant:
            return f"{univariate.modules_sentence(name)} {rate}"
        if univariate and univariate.genes.significant:
            return f"{univariate.genes_sentence(name)} {rate}"
        return f"No gene can be singled out as a predictor of {name} {rate}"

    @property
    def listed(self) -> str:
        """The names of the genes or modules that the headline counts."""
        if self.found or not self.univariate:
            return some_of(map(self._named, self.found), 15)
        return self.univariate.listed_modules or self.univariate.listed_genes

    @property
    def needs_univariate_tests(self) -> bool:
        """Whether the summary needs the module and univariate tests, beside the discoveries."""
        return bool(self.ratio_name or not self.found)

    @property
    def has_answer(self) -> bool:
        return bool(self.found or (self.univariate and self.univariate.has_answer))

    @property
    def univariate_sentence(self) -> str:
        """The results of the module and univariate tests that the headline leaves out."""
        univariate, name = self.univariate, self.short_name
        if not univariate:
            return ""
        modules = f"No gene module is significantly associated with {name}."
        if univariate.modules.significant:
            modules = f"{univariate.modules_sentence(name)}: {univariate.listed_modules}."
        genes = f"In univariate tests, no gene is significantly associated with {name}."
        if univariate.genes.significant:
            genes = f"{univariate.genes_sentence(name)}: {univariate.listed_genes}."
        no_discovery = f"No gene can be singled out as a predictor of {name}."
        if self.found:
            return f"{modules} {genes} {DISCOVERY_OR_ASSOCIATION}"
        if univariate.has_answer:
            other = genes if univariate.modules.significant else modules
            return f"{no_discovery} {other} {DISCOVERY_OR_ASSOCIATION}"
        return f"{modules} {genes}"

    @property
    def ratio_name(self) -> str:
        """The name of the target's ratios, or "" for a numeric target."""
        return _RATIO_NAMES[self.measure]

    @staticmethod
    def ratio_of(row: Gene, column: str = "ratio") -> tuple[str, str]:
        """Return a ratio and its interval, which is open at one end under separation."""
        ratio, lower, upper = row[column], row[f"{column}_lower"], row[f"{column}_upper"]
        if math.isnan(ratio):
            return "NA", "NA"
        if math.isinf(upper):
            return _ratio(ratio), f"{_ratio(lower)} or more"
        if lower == 0:
            return _ratio(ratio), f"{_ratio(upper)} or less"
        return _ratio(ratio), f"{_ratio(lower)} to {_ratio(upper)}"

    @property
    def without_ratio(self) -> list[Gene]:
        """The discoveries whose joint ratio cannot be estimated."""
        return [gene for gene in self.found if gene.get("ratio_note")]

    @property
    def missing_ratios_sentence(self) -> str:
        """Explain any discoveries that have no ratio, and give their univariate ratios."""
        if not (genes := self.without_ratio):
            return ""
        ratio_name, names = self.ratio_name.lower(), some_of([gene["gene"] for gene in genes], 8)
        # Separation affects every discovery's ratio, so all missing ratios have the same reason.
        reason = self._reason_for(genes[0]["ratio_note"])
        univariate = []
        for gene in genes[:_MAX_UNIVARIATE]:
            ratio, interval = self.ratio_of(gene, "univariate_ratio")
            univariate.append(f"{gene['gene']} {ratio} ({interval})")
        return (
            f"No {ratio_name} can be estimated for {names}: {reason}. The univariate {ratio_name} "
            f"ignores the other genes. With its {100 * self.level:g}% interval, it is: "
            f"{'; '.join(univariate)}."
        )

    def _reason_for(self, note: str) -> str:
        if note == "direction":
            return "the corrected estimate from the discoveries' joint model contradicts the effect"
        subject = "this gene separates" if len(self.found) == 1 else "the discoveries separate"
        if self.measure == "auc":
            return f"{subject} the two classes, or nearly so"
        return f"{subject} the early events from the rest, or nearly so"

    @staticmethod
    def univariate_ratios_note(rows: list[Gene]) -> str:
        """Explain any NA or open interval among these modules or univariate tests."""
        notes, sentences = {row["ratio_note"] for row in rows}, []
        if "separation" in notes:
            sentences.append(
                "An interval with an open end marks a predictor that separates the outcome, or "
                "nearly so. Its ratio rests on a weak prior, so go by the interval."
            )
        if "direction" in notes:
            sentences.append(
                "A ratio is NA where it would contradict the effect, as it can when the "
                "association within donors differs from that between them."
            )
        return " ".join(sentences)

    @staticmethod
    def numbers_of(gene: Gene) -> tuple[str, str]:
        """Format a discovery's estimate and interval, to two significant digits of its width."""
        length = max(gene["upper"] - gene["lower"], abs(gene["estimate"]) / 1000)
        digits = min(max(1 - math.floor(math.log10(length)), 0), _MAX_DIGITS)
        lower, upper = (decimals_apart_from(0, gene[end], digits) for end in ("lower", "upper"))
        return f"{round(gene['estimate'], digits) + 0:+.{digits}f}", f"{lower} to {upper}"

    @staticmethod
    def replication_of(row: Gene) -> tuple[str, float]:
        """Return the second cohort's verdict, and the one-sided p-value in that direction."""
        p_value = row["validation_p_value"]
        if row["replicated"] is None:
            return "not tested", math.nan
        if reverses(p_value):
            return "reverses", 1 - p_value
        return "replicates" if row["replicated"] else "does not replicate", p_value

    def direction_of(self, statistic: float) -> str:
        """Return what a gene set's sign means for this target."""
        if self.measure == "c_index":
            return "shorter survival" if statistic > 0 else "longer survival"
        return "positive" if statistic > 0 else "negative"

    @staticmethod
    def _named(gene: Gene) -> str:
        others = gene["look_alikes"]
        if gene["too_many_look_alikes"]:
            return f"one of {len(others) + 1:,} correlated genes such as {gene['gene']}"
        if len(others) > 2:
            return f"{gene['gene']} (or one of {len(others)} correlated genes)"
        return f"{gene['gene']} (or {' or '.join(others)})" if others else gene["gene"]

    @property
    def measure(self) -> str:
        """The key of the measure that suits this target: auc, c_index or r2."""
        return next(key for key in MEASURE_NAMES if f"{key}_model" in self.measures)

    @property
    def prediction_sentence(self) -> str:
        """Say whether an empty list means no signal, or a signal spread over many genes."""
        measures, measure = self.measures, self.measure
        of_discoveries, of_model = measures[f"{measure}_discoveries"], measures[f"{measure}_model"]
        if measure == "r2":  # R² is already relative to the covariates' residual
            is_weak = of_model < _LITTLE
        else:
            baseline = measures[f"{measure}_covariates"]
            of_discoveries, of_model = of_discoveries - baseline, of_model - baseline
            is_weak = of_model < _LITTLE_CONCORDANCE
        if is_weak:
            beyond = " beyond the covariates" if self._covariates_count(measures) else ""
            lead = f"The {self.predictors} predict {self.short_name} only weakly{beyond}. "
            if self.univariate and not self.has_answer:
                lead = f"There is no evidence that these genes predict {self.short_name}{beyond}. "
        elif not self.found:
            # With few events, a held-out score can be high by chance.
            verb = "predict" if self.has_answer or self.measure == "r2" else "may predict"
            lead = f"Many genes {verb} {self.short_name} together, and none stands out. "
        elif math.isnan(of_discoveries):
            lead = ""
        elif of_discoveries >= _MOST * of_model:
            lead = f"The discoveries carry most of what predicts {self.short_name}. "
        else:
            lead = f"Beyond the discoveries, many genes predict {self.short_name} together. "
        return f"{lead}In held-out samples, {self._measured(measures)} {self._interval(measures)}"

    def _interval(self, measures: Mapping[str, float]) -> str:
        """Give the interval of the whole model's measure."""
        lower, upper = (measures[f"{self.measure}_model_{end}"] for end in ("lower", "upper"))
        ends = " to ".join(decimals_apart_from(0.5, end) for end in (lower, upper))
        if self.measure == "r2":
            ends = " to ".join(f"{decimals_apart_from(0, 100 * x, 0)}%" for x in (lower, upper))
            if lower > 0.01 and _percent(lower) == _percent(upper):
                ends = f"{lower:.1%} to {upper:.1%}"
            if self._covariates_count(measures):
                ends += " of what the covariates leave"
        return f"The {100 * self.level:g}% interval for the whole model is {ends}."

    def _covariates_count(self, measures: Mapping[str, float]) -> bool:
        """Whether there are covariates that make a difference to the prediction."""
        if self.measure == "r2":
            return measures.get("r2_covariates", 0) >= _MIN_SHARE
        return measures[f"{self.measure}_covariates"] != 0.5

    def _measured(self, measures: Mapping[str, float]) -> str:
        of_discoveries, of_model = (
            measures[f"{self.measure}_{x}"] for x in ("discoveries", "model")
        )
        has_own = self.found and not math.isnan(of_discoveries)
        has_covariates = self._covariates_count(measures)
        if self.measure == "r2" and has_covariates:
            left = 1 - measures["r2_covariates"]
            alone = (
                f" The discoveries alone add {_percent(left * of_discoveries)}." if has_own else ""
            )
            return (
                f"the covariates predict {_percent(1 - left)} of its variance. All "
                f"{self.predictors} together add {_percent(left * of_model)}, which is "
                f"{_percent(of_model)} of what the covariates leave.{alone}"
            )
        if self.measure == "r2":
            alone = f", and the discoveries alone {_percent(of_discoveries)}" if has_own else ""
            share = _percent(of_model)
            return f"all {self.predictors} together predict {share} of its variance{alone}."
        parts = [f"{of_model:.2f} for the whole model"]
        if has_own:
            beside = " with the covariates" if has_covariates else ""
            parts.append(f"{of_discoveries:.2f} for the discoveries{beside}")
        baseline = measures[f"{self.measure}_covariates"]
        parts.append(
            f"{baseline:.2f} for the covariates alone" if has_covariates else "0.50 by chance"
        )
        return f"the {MEASURE_NAMES[self.measure]} is {', '.join(parts[:-1])}, and {parts[-1]}."

    @property
    def validation_sentence(self) -> str:
        if not (counts := self.validation):
            return ""
        cohort = f"the second cohort of {counts['samples']:,} samples"
        if self.validations:
            cohort = f"{len(self.validations)} second cohorts of {counts['samples']:,} samples"
        if not self.found:
            return f"In {cohort}, {self._measured(counts)}{self._score_ratio(counts)}"
        verb = "replicates" if counts["replicated"] == 1 else "replicate"
        sentences = [f"{counts['replicated']} of {counts['tested']} {verb} in {cohort}."]
        if self.validations:
            each = (
                f"{x['replicated']} of {x['tested']} in {x['cohort']}" for x in self.validations
            )
            sentences.append(f"Taken singly, that is {', '.join(each)}.")
        if untested := len(self.found) - counts["tested"]:
            which = "more" if counts["tested"] else "of the discoveries"
            sentences.append(f"That cohort cannot test {untested} {which}.")
        if reversed_genes := [x["gene"] for x in self.found if reverses(x["validation_p_value"])]:
            sentences.append(f"The effect reverses for {some_of(reversed_genes)}.")
        return " ".join([*sentences, f"There, {self._measured(counts)}{self._score_ratio(counts)}"])

    def _score_ratio(self, validation: Gene) -> str:
        if math.isnan(validation["score_ratio"]):
            return ""
        ratio, interval = self.ratio_of(validation, "score_ratio")
        given = ", given the covariates," if self._covariates_count(validation) else ""
        return (
            f" The {self.ratio_name.lower()} for one standard deviation of the genes' score{given} "
            f"is {ratio} ({interval}; p = {validation['score_p_value']:.2g})."
        )

    @property
    def cohorts_sentence(self) -> str:
        """Say which discoveries depend on one of several cohorts, and which replicate."""
        if not self.cohorts:
            return ""
        sentences = [
            f"{gene['gene']} rests on one cohort: without {gene['rests_on']}, it does not show."
            for gene in self.found
            if gene["single_cohort"]
        ]
        if tested := sum(row["tested"] for row in self.left_out):
            replicated = sum(row["replicated"] for row in self.left_out)
            sentences.append(
                f"Each of the {len(self.cohorts)} cohorts was left out in turn. The other cohorts "
                f"gave {counted(tested, 'discovery')}, and {replicated} replicated in the cohort "
                f"that was left out ({replicated / tested:.0%})."
            )
            genes = Counter(x for row in self.left_out for x in row["replicated_genes"].split(";"))
            if named := [gene for gene, _ in genes.most_common() if gene]:
                sentences.append(f"The genes that replicated are {some_of(named, 10)}.")
        if self.has_answer:
            whose = "Genes are" if self.ratio_name else "The target and the genes are"
            sentences.append(f"{whose} in units of their standard deviation within a cohort.")
        return " ".join(sentences)

    @property
    def neighbours_sentence(self) -> str:
        """A caution if at least half of the discoveries lie near the target, or else ""."""
        near, found = sum(gene["near_target"] for gene in self.found), len(self.found)
        if not near or near < found / 2:
            return ""
        share = f"{near} of the {found} discoveries"
        if near == found:
            share = "The discovery" if found == 1 else "All the discoveries"
        return (
            f"{share} {'lies' if near == 1 else 'lie'} near {self.short_name} on its chromosome. "
            "Neighbours often share a copy-number change or a promoter, or overlap, and are then "
            "not regulators. To look past them, set neighbours=adjust (--neighbours adjust)."
        )

    @property
    def confounder_warning(self) -> str:
        return warning(self.confounders_sentence) if self.confounders_sentence else ""

    def remarks(self) -> list[str]:
        remarks = [self.confounder_warning, self.missing_ratios_sentence]
        if self.univariate and not self.found:
            leaders = self.univariate.modules.leaders or self.univariate.genes.leaders
            remarks.append(self.univariate_ratios_note(leaders))
        if self.needs_univariate_tests:
            remarks.append(self.univariate_sentence)
        remarks += [self.prediction_sentence, self.validation_sentence]
        if self.univariate and self.needs_univariate_tests:
            remarks.append(self.univariate.validation_sentence)
        remarks += [self.cohorts_sentence, self.groups_sentence, self.neighbours_sentence]
        if self.has_answer:
            remarks.append(self.ratio_meaning or self.meaning)
        elif self.next_strongest:
            names = ", ".join(gene["gene"] for gene in self.next_strongest)
            remarks.append(f"The next strongest genes, which are not discoveries: {names}.")
        return [printable(remark) for remark in remarks if remark]

    def lines(self) -> list[str]:
        listed = f": {self.listed}." if self.has_answer else "."
        return [printable(self.headline + listed), *self.remarks()]
