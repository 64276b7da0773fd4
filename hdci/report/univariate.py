"""Sentences about a target's module tests and univariate tests."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hdci.common.notices import counted

Record = dict[str, Any]
_CENTRAL_GENES, _LISTED_GENES, _NAMED = 8, 15, 3


def reverses(validation_p_value: float) -> bool:
    """Whether a second cohort's one-sided test would pass in the opposite direction."""
    return validation_p_value > 0.95


@dataclass(frozen=True)
class TestSummary:
    """The counts of the modules' or the genes' tests, and the leading significant rows.

    `validated` counts the significant ones that a second cohort could test.
    """

    tested: int
    significant: int
    validated: int
    replicated: int
    reversed: int
    leaders: list[Record]

    @classmethod
    def of(cls, table: Mapping[str, Any], fdr: float, most: int | None = None) -> "TestSummary":
        """Summarise a table that has its strongest rows first."""
        significant = int((table["q_value"] <= fdr).sum())
        verdicts = table.get("replicated", [])
        places = range(significant)[:most]
        leaders = [{name: column[index] for name, column in table.items()} for index in places]
        validated = len(verdicts) - verdicts.count(None)
        opposite = sum(map(reverses, table.get("validation_p_value", [])))
        counts = len(table["q_value"]), significant, validated, verdicts.count(True), int(opposite)
        return cls(*counts, leaders)

    def validation_sentence(self, noun: str) -> str:
        return f"{self.replicated:,} of {counted(self.validated, noun)}" if self.validated else ""


@dataclass(frozen=True)
class UnivariateResults:
    """The tests of the modules, and the genes' univariate tests."""

    modules: TestSummary
    genes: TestSummary

    @classmethod
    def of(
        cls, modules: Mapping[str, Any], genes: Mapping[str, Any], fdr: float
    ) -> "UnivariateResults":
        results = cls(TestSummary.of(modules, fdr), TestSummary.of(genes, fdr, _LISTED_GENES))
        for gene in results.genes.leaders:
            gene["gene"] = gene["symbol"] or gene["id"]
        for module in results.modules.leaders:
            members, against = module.pop("genes").split(","), module.pop("against").split(",")
            is_against = set(against).__contains__
            module["central"] = [x for x in members if not is_against(x)][:_CENTRAL_GENES]
            module["against"] = list(filter(None, against))[:_NAMED]
        return results

    @classmethod
    def from_json(cls, content: Record) -> "UnivariateResults":
        return cls(TestSummary(**content["modules"]), TestSummary(**content["genes"]))

    @property
    def has_answer(self) -> bool:
        return bool(self.modules.significant or self.genes.significant)

    def modules_sentence(self, name: str) -> str:
        count = self.modules.significant
        verb = "is" if count == 1 else "are"
        return f"{counted(count, 'gene module')} {verb} associated with {name}"

    def genes_sentence(self, name: str) -> str:
        count = self.genes.significant
        verb = "is" if count == 1 else "are"
        return f"In univariate tests, {counted(count, 'gene')} {verb} associated with {name}"

    @property
    def listed_modules(self) -> str:
        named = [
            f"{module['module']} ({described(module)})" for module in self.modules.leaders[:_NAMED]
        ]
        rest = self.modules.significant - len(named)
        return ", ".join(named) + (f" and {rest} more" if rest else "")

    @property
    def listed_genes(self) -> str:
        named = [gene["gene"] for gene in self.genes.leaders[: 2 * _NAMED]]
        rest = self.genes.significant - len(named)
        return ", ".join(named) + (f" and {rest:,} more" if rest else "")

    @property
    def validation_sentence(self) -> str:
        parts = [self.modules.validation_sentence("module"), self.genes.validation_sentence("gene")]
        listed = ", and for ".join(filter(None, parts))
        if not listed:
            return ""
        kinds = {"module": self.modules, "gene": self.genes}
        opposite = " and ".join(
            counted(x.reversed, noun) for noun, x in kinds.items() if x.reversed
        )
        reversal = f" It reverses for {opposite}." if opposite else ""
        return f"The univariate association replicates for {listed}.{reversal}"


def described(module: Record) -> str:
    """Return a module's most central genes, its place in the genome, and its best term."""
    genes = ", ".join(module["central"][:_NAMED])
    return "; ".join(filter(None, [module["location"], genes, module["term"]]))
