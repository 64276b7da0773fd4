"""What the gene modules, and each gene alone, say of a target, in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hdci.common.notices import counted

Row = dict[str, Any]
_CENTRAL_GENES, _LISTED_GENES, _NAMED = 8, 15, 3


@dataclass(frozen=True)
class Level:
    """One level's counts, and the leading ones of its significant rows.

    `validated` and `replicated` count those of the significant that a second cohort could test.
    """

    tested: int
    significant: int
    validated: int
    replicated: int
    leaders: list[Row]

    @classmethod
    def of(cls, table: Mapping[str, Any], fdr: float, most: int | None = None) -> "Level":
        """Summarise a table that has its strongest rows first."""
        significant = int((table["q_value"] <= fdr).sum())
        verdicts = table.get("replicated", [])
        places = range(significant)[:most]
        leaders = [{name: column[at] for name, column in table.items()} for at in places]
        validated = len(verdicts) - verdicts.count(None)
        return cls(len(table["q_value"]), significant, validated, verdicts.count(True), leaders)

    def on_validation(self, noun: str) -> str:
        return f"{self.replicated:,} of {counted(self.validated, noun)}" if self.validated else ""


@dataclass(frozen=True)
class UnivariateResults:
    """Both levels. `leading_score` is each sample's score on the strongest module, if any."""

    modules: Level
    genes: Level
    leading_score: list[float] = field(default_factory=list)

    @classmethod
    def of(
        cls, modules: Mapping[str, Any], genes: Mapping[str, Any], fdr: float, score: list[float]
    ) -> "UnivariateResults":
        levels = cls(Level.of(modules, fdr), Level.of(genes, fdr, _LISTED_GENES), score)
        for gene in levels.genes.leaders:
            gene["gene"] = gene["symbol"] or gene["id"]
        for module in levels.modules.leaders:
            members, against = module.pop("genes").split(","), module.pop("against").split(",")
            is_against = set(against).__contains__
            module["central"] = [x for x in members if not is_against(x)][:_CENTRAL_GENES]
            module["against"] = list(filter(None, against))[:_NAMED]
        return levels

    @classmethod
    def from_json(cls, content: Row) -> "UnivariateResults":
        return cls(Level(**content["modules"]), Level(**content["genes"]), content["leading_score"])

    @property
    def has_answer(self) -> bool:
        return bool(self.modules.significant or self.genes.significant)

    def on_modules(self, name: str) -> str:
        count = self.modules.significant
        return f"{counted(count, 'gene module')} {'goes' if count == 1 else 'go'} with {name}"

    def on_genes(self, name: str) -> str:
        count = self.genes.significant
        verb = "goes" if count == 1 else "go"
        return f"Tested one at a time, {counted(count, 'gene')} {verb} with {name}"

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
    def on_validation(self) -> str:
        parts = [self.modules.on_validation("module"), self.genes.on_validation("single gene")]
        listed = ", and for ".join(filter(None, parts))
        return f"The association holds there for {listed}." if listed else ""


def described(module: Row) -> str:
    """Return a module's most central genes, its place in the genome, and its best term."""
    genes = ", ".join(module["central"][:_NAMED])
    return "; ".join(filter(None, [module["location"], genes, module["term"]]))
