"""The three levels of an answer: error rates, real survival, ratios, drugs, and the time they add.

The folder of data has seqc/, gbm/, cohorts/flu, laboratories/ and drugs/.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from benchmarks.common import read_dataset, show, study_data, timed
from hdci.analysis.associations import associations_table, univariate_gene_tests
from hdci.analysis.findings import find
from hdci.analysis.modules import module_tests, modules_table
from hdci.analysis.shared import modules_of
from hdci.analysis.target import search
from hdci.analysis.univariate import DIRECTION, SEPARATION, RowSets, UnivariateModels
from hdci.common.arrays import Floats
from hdci.config.schema import defaults
from hdci.data.cohort import build_cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.targets import NO_ROW, NUMBER, SURVIVAL, TWO_LEVELS, Target
from hdci.mixed import GeneTests, fit_each, selected_tests
from hdci.report.wording import synopsis_of
from hdci.stats.donors import shuffled
from hdci.stats.group_tests import selection_shifts
from hdci.stats.multiple_testing import benjamini_hochberg, two_sided

CASES = ("null", "donors", "survival", "ratios", "drugs", "time", "separation")
SURVIVAL_OUTCOME = "survival(time,event)"
_FDR, _LEVEL, _PLANTED = 0.1, 0.95, 3
Maker = Callable[[Floats], Target]  # from a linear predictor to an outcome


def made_up(kind: str, observed: Floats, times: Floats | None = None) -> Target:
    target = Target("made up", NO_ROW, np.arange(0), np.arange(observed.size), [], kind, observed)
    return target if times is None else replace(target, times=times)


def two_levels(share: float, rng: np.random.Generator) -> Maker:
    def respond(linear: Floats) -> Target:
        noisy = linear + rng.logistic(size=linear.size)
        return made_up(TWO_LEVELS, (noisy > np.quantile(noisy, 1 - share)).astype(float))

    return respond


def survival(censored: float, rng: np.random.Generator) -> Maker:
    def respond(linear: Floats) -> Target:
        deaths, ends = rng.exponential(np.exp(-linear)), rng.random(linear.size)
        ends *= np.quantile(deaths / ends, 1 - censored)
        return made_up(SURVIVAL, (deaths < ends).astype(float), np.minimum(deaths, ends))

    return respond


def calls_by_level(dataset: Dataset, targets: Sequence[Target]) -> Floats:
    """Return (3, targets): whether there is a discovery, a module, and a univariate gene."""
    responses = [dataset.mixed_response(target) for target in targets]
    lists = selected_tests(dataset.spectrum, responses, _FDR)
    calls = [[bool(tests.discoveries(_FDR).rows.size) for tests in lists]]
    modules = modules_of(dataset)
    sets = RowSets(modules.count, modules.rows, modules.numbers, modules.signs)
    for predictors in (sets.scores(dataset.matrix), dataset.matrix.design.columns):
        tests = (UnivariateModels(dataset, target).associations(predictors) for target in targets)
        p_values = (two_sided(each.statistics) for each in tests)
        calls.append([bool(np.any(benjamini_hochberg(x) <= _FDR)) for x in p_values])
    return np.array(calls, dtype=float)


def show_calls(label: str, calls: Floats) -> None:
    rates = calls.mean(axis=1)
    show(label, "discoveries {:.1%}, modules {:.1%}, univariate {:.1%}".format(*rates))


def laboratories_with_survival(folder: Path) -> list[Path]:
    sources = pd.read_table(folder / "laboratories/SOURCES.tsv").dropna(subset="events")
    return [folder / f"laboratories/{name}.tsv.gz" for name in sorted(sources["name"])]


def sample_table_of(table: Path) -> Path:
    return table.with_name(table.name.replace(".tsv.gz", ".samples.tsv"))


@dataclass(frozen=True)
class Levels:
    folder: Path
    runs: int
    rng: np.random.Generator

    def null(self) -> None:
        rng = self.rng
        makers = {"35% cases": two_levels(0.35, rng), "5% cases": two_levels(0.05, rng)}
        makers |= {"30% censored": survival(0.3, rng), "80% censored": survival(0.8, rng)}
        for name in ("seqc/genes", "gbm/expression"):
            dataset = read_dataset(self.folder / f"{name}.tsv.gz")
            # The table's leading direction, which thousands of genes follow.
            driver = dataset.spectrum.basis[-1] / dataset.spectrum.basis[-1].std()
            cohort = replace(dataset.cohort, covariates=driver[:, None])
            adjusted = Dataset(dataset.values, dataset.features, cohort)
            for label, make in makers.items():
                for each, linear, how in (
                    (dataset, 0 * driver, ""),
                    (adjusted, driver, ", driven"),
                ):
                    targets = [make(linear) for _ in range(self.runs)]
                    show_calls(f"{name}, {label}{how}", calls_by_level(each, targets))
        calls = []
        for table in laboratories_with_survival(self.folder):
            whole = read_dataset(table, samples=sample_table_of(table))
            real = whole.outcome(SURVIVAL_OUTCOME)
            orders = [rng.permutation(real.samples.size) for _ in range(self.runs // 8)]
            targets = [made_up(SURVIVAL, real.observed[x], real.times[x]) for x in orders]
            calls.append(calls_by_level(whole.for_target(real), targets))
        show_calls("the laboratories' own survival, shuffled", np.hstack(calls))

    def donors(self) -> None:
        table, rng = self.folder / "cohorts/flu.tsv.gz", self.rng
        dataset = read_dataset(table, samples=sample_table_of(table), donor="Subject")
        donors = dataset.cohort.donors
        count = donors.max() + 1

        def of_donors(make: Maker) -> Target:
            own = make(np.zeros(count))
            return made_up(
                own.kind, own.observed[donors], own.times[donors] if own.times.size else None
            )

        def real_gene() -> Floats:
            return shuffled(dataset.values[rng.integers(len(dataset.values))], donors, rng)

        makers: dict[str, Callable[[], Target]] = {
            "two levels, by donor": lambda: of_donors(two_levels(0.5, rng)),
            "survival, by donor": lambda: of_donors(survival(0.3, rng)),
            "a number by donor, plus noise": lambda: made_up(
                NUMBER, rng.standard_normal(count)[donors] + rng.standard_normal(donors.size)
            ),
            "a real gene, shuffled by donor": lambda: made_up(NUMBER, real_gene()),
        }
        for label, make in makers.items():
            show_calls(f"flu, {label}", calls_by_level(dataset, [make() for _ in range(self.runs)]))

    def survival(self) -> None:
        """Count the cohorts with an answer, and test it in the disease's other cohorts together."""
        tables, rows = laboratories_with_survival(self.folder), []
        for table in tables:
            disease = table.name.partition("_")[0]
            others = [x for x in tables if x != table and x.name.startswith(disease)]
            data = study_data(
                table,
                samples=sample_table_of(table),
                validation=others,
                validation_samples=list(map(sample_table_of, others)),
            )
            (results,) = search(data, [{"outcome": SURVIVAL_OUTCOME}])
            answer = synopsis_of(results)
            assert answer.univariate
            levels, found = answer.univariate, len(answer.found)
            counts = [
                [x.significant, x.validated, x.replicated] for x in (levels.modules, levels.genes)
            ]
            show(table.name, f"discoveries {found}; modules, genes (found, tested, held) {counts}")
            rows.append([found, *counts[0], *counts[1]])
        found, modules, m_tested, m_held, genes, g_tested, g_held = np.array(rows).T
        answers = [np.count_nonzero(x) for x in (found, modules, genes, found + modules + genes)]
        show(
            "Cohorts with an answer",
            "discoveries {}, modules {}, genes {}, any {}".format(*answers),
        )
        for name, held, tested in (("Modules", m_held, m_tested), ("Genes", g_held, g_tested)):
            show(f"{name} that replicate", f"{held.sum()} of {tested.sum()}")

    def ratios(self) -> None:
        """Plant genes, and count how often a ratio's interval holds the truth."""
        rng = self.rng
        makers = {"two levels": two_levels(0.4, rng), "survival": survival(0.3, rng)}
        for name, sizes in (("seqc/genes", (0.5, 1.0)), ("gbm/expression", (1.0, 1.5))):
            dataset = read_dataset(self.folder / f"{name}.tsv.gz")
            for label, make in makers.items():
                for size in sizes:
                    show(f"{name}, {label}, {size}", self._coverage(dataset, make, size))

    def separation(self) -> None:
        """The same with few samples or huge effects, where the genes nearly separate an outcome."""
        whole = read_dataset(self.folder / "seqc/genes.tsv.gz")
        makers = {"two levels": two_levels(0.4, self.rng), "survival": survival(0.3, self.rng)}
        for samples, sizes in ((60, (3.0, 6.0)), (200, (2.0, 4.0, 8.0))):
            names, values = whole.sample_names[:samples], whole.values[:, :samples]
            features = replace(whole.features, samples=names)
            dataset = Dataset(values, features, build_cohort(names, None, []))
            for label, make in makers.items():
                for size in sizes:
                    show(f"{samples} samples, {label}, {size}", self._coverage(dataset, make, size))

    def _coverage(self, dataset: Dataset, make: Maker, size: float) -> str:
        rng, spectrum = self.rng, dataset.spectrum
        genes = scipy.stats.zscore(dataset.values, axis=1, ddof=1)
        planted = [rng.choice(spectrum.rows, _PLANTED, replace=False) for _ in range(self.runs)]
        truths = size * rng.choice([-1, 1], (self.runs, _PLANTED))
        targets = [make(truth @ genes[rows]) for rows, truth in zip(planted, truths, strict=True)]
        responses = [dataset.mixed_response(target) for target in targets]
        covered, notes, covered_in_full = [], [], []
        for index, fit in fit_each(spectrum, responses):
            tests = GeneTests(fit).of_all(_FDR)
            found = tests.discoveries(_FDR)
            shifts = selection_shifts(
                found, spectrum.genes, spectrum.degrees_of_freedom, _FDR, _LEVEL
            )
            regressions = UnivariateModels(dataset, targets[index])
            joint = regressions.ratios_of_discoveries(tests, _FDR, shifts, _LEVEL).joint
            truth_of = dict(zip(planted[index].tolist(), np.exp(truths[index]), strict=True))
            for place, row in enumerate(found.rows.tolist()):
                if row not in truth_of:
                    continue
                notes.append(joint.notes[place])
                if not joint.notes[place]:
                    covered.append(joint.lower[place] <= truth_of[row] <= joint.upper[place])
                    if np.isin(planted[index], found.rows).all():
                        covered_in_full.append(covered[-1])
        alone, is_open = [], []
        for rows in planted:
            regressions = UnivariateModels(dataset, make(size * genes[rows[0]]))
            effects = regressions.associations(genes[rows[:1]]).slopes
            univariate = regressions.ratios_of_rows(rows[:1], effects, _LEVEL)
            alone.append(univariate.lower[0] <= np.exp(size) <= univariate.upper[0])
            is_open.append(univariate.notes == [SEPARATION])
        return (
            f"{len(notes)} found, NA for separation {notes.count(SEPARATION)} and for direction "
            f"{notes.count(DIRECTION)}; held {sum(covered)} of {len(covered)}, and "
            f"{sum(covered_in_full)} of {len(covered_in_full)} in lists with every planted gene; "
            f"univariate {np.mean(alone):.3f}, with an open end {np.mean(is_open):.3f}"
        )

    def drugs(self) -> None:
        """Count the known biomarkers that each level names."""
        table = self.folder / "drugs/gdsc.tsv.gz"
        pairs = pd.read_table(table.with_name("biomarkers.tsv"))
        data = study_data(table, samples=sample_table_of(table), covariates=["tissue"])
        drugs = list(dict.fromkeys(pairs["drug"]))
        named = in_module = alone = 0
        lengths, alone_lengths = [], []
        for drug, results in zip(drugs, search(data, [{"outcome": x} for x in drugs]), strict=True):
            found = synopsis_of(results).found
            listed = {x for gene in found for x in (gene["gene"], *gene["look_alikes"])}
            modules, genes = (
                pd.DataFrame(x).query("q_value <= @_FDR")
                for x in (modules_table(results), associations_table(results))
            )
            members = set(",".join(modules["genes"]).split(","))
            for gene in pairs["gene"][pairs["drug"] == drug]:
                named += gene in listed
                in_module += gene not in listed and gene in members
                alone += gene in set(genes["symbol"])
            lengths.append(len(found))
            alone_lengths.append(len(genes))
        show("Discoveries", f"{named} of {len(pairs)}; lists of each length {np.bincount(lengths)}")
        show("The others in a significant module", f"{in_module} of {len(pairs) - named}")
        show("Univariate tests", f"{alone}; a median list of {np.median(alone_lengths):,.0f}")

    def time(self) -> None:
        """Time the two levels beside the discoveries, on a simulated table."""
        rng, samples, genes = self.rng, 500, 20_000
        values = rng.standard_normal((genes, 40)) @ rng.standard_normal((40, samples)) / 6
        values += rng.standard_normal(values.shape)
        ids, names = list(map(str, range(genes))), list(map(str, range(samples)))
        features = Features(ids, ids, ids, names, [])
        for terms in (0, 3):
            covariates = rng.standard_normal((samples, terms))
            cohort = replace(build_cohort(names, None, []), covariates=covariates)
            for make in (two_levels(0.4, rng), survival(0.3, rng)):
                self._time(Dataset(values, features, cohort), make(values[0] / 2))

    def _time(self, dataset: Dataset, target: Target) -> None:
        listing = timed(lambda: find(dataset, [target], defaults()))[0]
        regressions = UnivariateModels(dataset, target)
        alone = timed(lambda: univariate_gene_tests(regressions, _LEVEL), 3)[0]
        modules = timed(lambda: module_tests(regressions, modules_of(dataset), _LEVEL))[0]
        show(
            f"{target.kind}, {dataset.cohort.covariates.shape[1]} covariates",
            f"discoveries {listing:.1f} s, univariate {alone:.1f} s, modules {modules:.1f} s",
        )


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nThe three levels: {runs} runs each, seed {seed}")
    for case in cases:
        getattr(Levels(folder, runs, np.random.default_rng([seed, CASES.index(case)])), case)()
