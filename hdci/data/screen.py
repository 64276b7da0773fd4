"""The paper's screen: each row's correlation with a yes-or-no label."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, blocks
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.config.keys import PAPERS_LABEL, PAPERS_LABEL_VALUE
from hdci.data.cohort import Cohort
from hdci.data.fields import canonical
from hdci.formats.samples import SampleTable

_BLOCK = 2048


@dataclass(frozen=True)
class Screen:
    """Each row's correlation with the label, unless there is no label."""

    correlations: Floats | None
    notices: list[Notice]


def read_label(
    samples: SampleTable, cohort: Cohort, field: str, value: str
) -> tuple[Floats | None, Notice]:
    """Return 1 where the field has `value` and else 0, as in GSE62564, and a notice.

    The paper's label may be absent, since many config files still name it for other data.
    """
    if field == PAPERS_LABEL and not samples.find(field):
        return None, Notice(f"No screen: {samples.source} has no field {field!r}.")
    cells = cohort.read(samples, field, "label").cells
    label = np.array([canonical(cell) == canonical(value) for cell in cells], dtype=float)
    if label.min() == label.max():
        problem = (
            f"{samples.source}: {'every' if label[0] else 'no'} sample has {field} = {value!r}. "
            f"Set `label_value` to one of {some_of(map(repr, sorted(set(cells))), 10)}, "
            "or `label` to null."
        )
        if (field, value) == (PAPERS_LABEL, PAPERS_LABEL_VALUE):
            return None, Notice(f"No screen. {problem}")
        raise InputError(problem)
    others = np.unique(np.array(cells)[label == 0])
    return label, Notice(
        f"{label.sum():.0f} of {label.size} samples have {field} = {value}; "
        f"the rest have {some_of(other or 'no value' for other in others)}."
    )


def correlations(values: Floats, label: Floats) -> Floats:
    """Return each row's Pearson correlation with the label over its non-missing values, or NaN."""
    result = np.empty(len(values))
    for span in blocks(len(values), _BLOCK):
        block = values[span]
        known = ~np.isnan(block)
        counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
        pair = [np.where(known, each, 0) for each in (block, label)]
        rows, labels = ((x - x.sum(axis=1, keepdims=True) / counts) * known for x in pair)
        row_size, label_size = (np.linalg.norm(each, axis=1) for each in (rows, labels))
        varies = (row_size > 1e-12 * np.linalg.norm(pair[0], axis=1)) & (label_size > 0)
        varies &= counts[:, 0] >= block.shape[1] / 2
        scale = np.where(varies, row_size * label_size, np.nan)
        result[span] = np.sum(rows * labels, axis=1) / scale
    return result
