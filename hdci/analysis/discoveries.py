"""discoveries.tsv and gene_tests.tsv: each gene's test given the other genes."""

import numpy as np

from hdci.analysis.associations import ratio_columns
from hdci.analysis.findings import Findings
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.data.dataset import Dataset
from hdci.data.targets import GENE, Target
from hdci.genes.identifiers import Loci, Locus
from hdci.mixed.replication import decisive_cohorts
from hdci.stats.group_tests import MAX_SET_SIZE, GroupTests

_NEXT_STRONGEST = 5


def tests_table(dataset: Dataset, target: Target, tests: GroupTests) -> Columns:
    features, rows = dataset.features, tests.rows.tolist()
    loci = [features.locus(row) for row in rows]
    home = features.locus(target.row) if target.kind == GENE else Locus()
    sizes = tests.set_sizes(dataset.groups)

    def alternatives(row: int) -> str:
        if row not in tests.alternatives:
            return features.shared_with[row] if features.shared_with else ""
        genes = (features.genes[each] for each in tests.alternatives_of(row))
        return ";".join(dict.fromkeys([*features.further_genes(row), *genes]))

    return {
        "id": [features.ids[row] for row in rows],
        "symbol": [features.symbols[row] for row in rows],
        "q_value": tests.q_values,
        "p_value": tests.p_values,
        "effect": tests.effects,
        "look_alikes": [alternatives(row) for row in rows],
        "set_size": sizes,
        "too_many_look_alikes": sizes > MAX_SET_SIZE,
        "statistic": tests.statistics,
        "name": [locus.name for locus in loci],
        "band": [locus.band for locus in loci],
        "near_target": Loci(loci).are_near(home),
    }


def _alternative_directions(dataset: Dataset, rows: list[int], signs: list[float]) -> str:
    """Return "with" or "against" for each alternative: the sign of its correlation."""
    features = dataset.features
    sign_of = dict.fromkeys(features.further_genes(rows[0]), 1.0)
    for row, sign in zip(rows[1:], signs[1:], strict=True):
        sign_of.setdefault(features.genes[row], sign)
    return ";".join("with" if sign > 0 else "against" for sign in sign_of.values())


@cached_table
def gene_tests_table(results: TargetResults) -> Columns:
    return tests_table(results.data.dataset, results.target, results.findings.tests)


@cached_table
def discoveries_table(results: TargetResults) -> Columns:
    dataset, findings, validation = results.data.dataset, results.findings, results.validation
    listed, found = findings.listed, findings.listed.found
    table = dict(tests_table(dataset, findings.target, found))
    for name in ("r2_discoveries", "r2_model"):
        table[name] = np.full(found.rows.size, findings.scores.measures[name])
    table |= listed.corrected._asdict()
    if validation:
        table["validation_effect"] = validation.together.effects
        table["validation_p_value"] = validation.together.p_values
        table["replicated"] = validation.together.verdicts
        table["validation_gene"] = validation.genes
    table["sd_ratio"] = listed.sd_ratios
    sets = zip(listed.sets, listed.signs, strict=True)
    table["look_alike_signs"] = [_alternative_directions(dataset, *each) for each in sets]
    table |= ratio_columns(findings.ratios.joint)
    if dataset.cohort.names:
        table["rests_on"] = _decisive_cohorts(dataset, findings)
        table["single_cohort"] = np.array(list(map(bool, table["rests_on"])), dtype=bool)
    table["ratio_note"] = findings.ratios.joint.notes
    table |= ratio_columns(findings.ratios.univariate, "univariate_ratio")
    return table


def _decisive_cohorts(dataset: Dataset, findings: Findings) -> list[str]:
    """For each discovery, return the cohort without which it is not significant, or ""."""
    names, target = dataset.cohort.names, findings.target
    origins = dataset.cohort.origins[target.samples]
    weights = np.array(
        [target.weight(np.flatnonzero(origins == index)) for index in range(len(names))]
    )
    p_values = np.array([each.of_list.p_values for each in findings.by_cohort])
    return [names[index] if index >= 0 else "" for index in decisive_cohorts(p_values, weights)]


def next_strongest_table(results: TargetResults) -> Columns:
    """Return the next strongest genes after the discoveries."""
    tests = results.findings.tests
    others = np.flatnonzero(tests.q_values > results.config["fdr"])[:_NEXT_STRONGEST]
    return tests_table(results.data.dataset, results.target, tests.taken(others))
