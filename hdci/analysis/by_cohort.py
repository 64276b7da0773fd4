"""by_cohort.tsv and left_out.tsv: how the discoveries do in each of several cohorts."""

import numpy as np

from hdci.analysis.target import TargetResults, cached_table
from hdci.analysis.validation import replication_counts
from hdci.common.arrays import Columns
from hdci.config.keys import cohort_names
from hdci.formats import tsv
from hdci.stats.multiple_testing import critical_value

_BY_COHORT = ("id", "cohort", "effect", "lower", "upper", "p_value", "symbol", "role", "holds")
_LEFT_OUT = ("cohort", "samples", "discoveries", "tested", "replicated", "share")
_LEFT_OUT_GENES = {"replicated_genes": True, "unreplicated_genes": False}


def _cohort_names(results: TargetResults) -> list[str]:
    """Return the names of the cohorts that the discoveries were found in."""
    return results.data.dataset.cohort.names or cohort_names(results.config)["expression"]


@cached_table
def by_cohort_table(results: TargetResults) -> Columns:
    """Return each discovery's effect in each cohort."""
    features = results.data.dataset.features
    findings = results.findings
    validations = results.validation
    rows, level = findings.tests.discoveries(results.config["fdr"]).rows, results.config["level"]
    names = _cohort_names(results)
    cohorts = [
        (name, "discovery", each.samples, each.of_list)
        for name, each in zip(names, findings.by_cohort, strict=True)
    ]
    for name, each in validations.each.items() if validations else ():
        cohorts.append((name, "validation", len(each.scores.samples), each.in_first_units))
    records = []
    for index, row in enumerate(rows.tolist()):
        for name, role, samples, tests in cohorts:
            effect, one_sided = tests.effects[index], tests.p_values[index]
            degrees_of_freedom = max(samples - rows.size - 1, 1)
            half_width = critical_value(degrees_of_freedom, level) * tests.errors[index]
            p_value = 2 * min(one_sided, 1 - one_sided)
            numbers = (effect, effect - half_width, effect + half_width, p_value)
            cells = (features.ids[row], name, *numbers, features.symbols[row], role)
            records.append(dict(zip(_BY_COHORT, (*cells, tests.verdicts[index]), strict=True)))
    return tsv.from_records(records, _BY_COHORT)


@cached_table
def left_out_table(results: TargetResults) -> Columns:
    """Return, for each cohort, how many of the other cohorts' discoveries replicate in it."""
    genes, records = results.data.dataset.features.genes, []
    for name, each in zip(_cohort_names(results), results.findings.by_cohort, strict=True):
        if tests := each.of_others:
            counts = replication_counts(tests.verdicts)
            share = counts["replicated"] / counts["tested"] if counts["tested"] else np.nan
            record = {"cohort": name, "samples": each.samples, **counts, "share": share}
            for column, wanted in _LEFT_OUT_GENES.items():
                pairs = zip(tests.rows, tests.verdicts, strict=True)
                record[column] = ";".join(genes[row] for row, verdict in pairs if verdict is wanted)
            records.append(record)
    return tsv.from_records(records, (*_LEFT_OUT, *_LEFT_OUT_GENES))
