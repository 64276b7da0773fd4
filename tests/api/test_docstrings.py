"""Every public function lists its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import hdci
from tests.cohorts import expression_frame, write_cohort

_RECORDS = ("InputError", "Notice", "Intervals")
PUBLIC = {name: getattr(hdci, name) for name in hdci.__all__ if name not in _RECORDS}
PUBLIC |= {name: getattr(hdci.Study, name) for name in ("discover", "intervals")}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"Answer"}))
def test_every_parameter_is_described(name):
    described = set(re.findall(r"\w+", inspect.getdoc(PUBLIC[name])))
    assert set(inspect.signature(PUBLIC[name]).parameters) - {"self"} <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    write_cohort(tmp_path)
    monkeypatch.chdir(tmp_path)
    table = expression_frame().T
    X, y = table.drop(columns="MYCN"), table["MYCN"]
    names = {"hdci": hdci, "X": X, "y": y, "X2": X, "y2": y, "study": hdci.Study("expression.tsv")}
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(PUBLIC[name]))
    assert examples
    for example in examples:
        exec(example.source, names)
