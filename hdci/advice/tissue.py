"""Warn of normal tissue among tumours, which dilutes the association with an outcome."""

import re
from collections.abc import Iterator

import numpy as np

from hdci.common.arrays import Floats, Mask
from hdci.common.errors import option
from hdci.common.notices import Notice, counted, warning
from hdci.data.cohort import Cohort
from hdci.data.features import Features
from hdci.formats import vocabulary
from hdci.formats.cells import words_of
from hdci.formats.samples import SampleTable

# In a barcode of TCGA or TARGET, the sample types 10 to 19 are normal, and 01 to 09 tumours.
_BARCODE = re.compile(
    r"(TCGA([-._])\w\w\2\w{4}|TARGET([-._])\d\d\3\w{6})[-._](?P<type>[01])\d", re.IGNORECASE
)
_MAX_LEVELS = 12


def normal_tissue_warning(
    outcome: str, observed: Floats, samples: SampleTable, features: Features, cohort: Cohort
) -> list[Notice]:
    """Warn if some samples are normal tissue, unless the outcome is tumour against normal."""
    names = [features.samples[index] for index in cohort.columns]
    for is_normal, evidence, hint in (*_by_field(samples, cohort), *_by_barcode(names)):
        if not is_normal.any() or is_normal.all():
            continue
        is_the_question = np.unique(observed).size == 2 and not np.ptp(observed[is_normal])
        if is_the_question and np.mean(observed[~is_normal] == observed[is_normal][0]) < 0.05:
            return []
        return [
            warning(
                f"by {evidence}, normal tissue is fitted for {outcome} beside the tumours, in "
                f"{counted(is_normal.sum(), 'sample')}. That can hide true genes, and give false "
                f"ones. To leave the normal tissue out, add {hint}."
            )
        ]
    return []


def _by_field(samples: SampleTable, cohort: Cohort) -> Iterator[tuple[Mask, str, str]]:
    for name, cells in samples.fields.items():
        own = [cells[entry] for entry in cohort.entries]
        levels = sorted(set(own))
        if len(levels) > _MAX_LEVELS:
            continue
        if normal := _normal_among(levels, name):
            hint = option("subset", f"{name}!={'|'.join(normal)}")
            yield np.isin(own, normal), f"the field {name}", hint


def _normal_among(levels: list[str], heading: str) -> list[str]:
    """Return the levels that mean normal tissue, if the field distinguishes it from tumour."""
    words = {level: words_of(level) for level in levels}
    normal = [level for level in levels if vocabulary.NORMAL_TISSUE.search(words[level])]
    others = [words[level] for level in levels if level not in normal]
    if any(map(vocabulary.TUMOUR.search, others)):
        return normal + [x for x in levels if vocabulary.NORMAL_BESIDE_TUMOUR.fullmatch(words[x])]
    codes = {
        vocabulary.NORMAL_CODE_OF[word] for word in others if word in vocabulary.NORMAL_CODE_OF
    }
    coded = [level for level in levels if words[level] in codes]
    return coded or (normal if vocabulary.TISSUE_FIELD.search(words_of(heading)) else [])


def _by_barcode(names: list[str]) -> Iterator[tuple[Mask, str, str]]:
    barcodes = [_BARCODE.search(name) for name in names]
    normal = [code for code in barcodes if code and code["type"] == "1"]
    if normal:
        project, rest = re.split(r"(?=[-._])", normal[0][1], maxsplit=1)
        pattern = f"*{project}{'?' * len(rest)}?1*"
        is_normal = np.array([code in normal for code in barcodes])
        yield (
            is_normal,
            f"the barcodes, such as {normal[0].string}",
            option("exclude_columns", pattern),
        )
