"""`hdci fit`: one table in, the intervals out, with no workflow."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hdci.config.resolve import check_encoding
from hdci.config.schema import Config, checked, defaults
from hdci.errors import InputError

_DEFAULT = defaults()


def fit(
    table: Annotated[Path, Argument(help="An expression table: TSV, CSV, xlsx, Parquet or GCT.")],
    target: Annotated[str, Option(help="A gene symbol or a row's id.")],
    method: Annotated[str, Option(help="pblpr, rblpr, ldpe, jm, bldpe, and others.")] = "pblpr",
    replicates: Annotated[int, Option(help="Bootstrap replicates.")] = _DEFAULT["replicates"],
    level: Annotated[float, Option(help="The confidence level.")] = _DEFAULT["level"],
    lambda1: Annotated[
        float | None, Option(help="The lasso penalty; else cross-validated.")
    ] = None,
    lambda2: Annotated[float | None, Option(help="The ridge penalty; else 1/n.")] = None,
    seed: int = _DEFAULT["seed"],
    out: Annotated[Path | None, Option(help="Write here, not to standard output.")] = None,
    discoveries: Annotated[
        Path | None, Option(help="Also write the FDR-controlled list here.")
    ] = None,
    fdr: Annotated[float, Option(help="The discoveries' false discovery rate.")] = _DEFAULT["fdr"],
    cores: Annotated[int, Option(min=1, help="Threads. They do not change the result.")] = 1,
    samples: Annotated[Path | None, Option(help="A series matrix or a sample table.")] = None,
    covariates: Annotated[
        str, Option(help="Sample fields to adjust for, with commas between.")
    ] = "",
    label: Annotated[str | None, Option(help="A sample field that picks the target's row.")] = None,
    label_value: Annotated[str, Option(help="The label's value.")] = _DEFAULT["label_value"],
    own_transcripts: Annotated[str, Option(help="drop or keep the target's other rows.")] = "drop",
    orientation: Annotated[str, Option(help="auto, genes_in_rows or samples_in_rows.")] = "auto",
    transform: Annotated[str, Option(help="none, log2 or log2cpm.")] = "none",
    decimal: Annotated[str, Option(help="auto, point or comma.")] = "auto",
    encoding: Annotated[str | None, Option(help="The code page, if not Unicode.")] = None,
    id_table: Annotated[Path | None, Option(help="A table of ids and their symbols.")] = None,
) -> None:
    """Compute the intervals for one target gene."""
    options = {key: value for key, value in locals().items() if key in _DEFAULT}
    options |= {
        "methods": [method],
        "targets": [{"gene": target, "own_transcripts": own_transcripts}],
    }
    config = _DEFAULT | checked(options, "hdci fit")
    check_encoding(encoding)
    if label and not samples:
        raise InputError("--label names a sample field. Give --samples too.")
    inputs = {path.resolve() for path in (table, samples, id_table) if path}
    for path in filter(None, (out, discoveries)):
        if path.resolve() in inputs or path.is_dir():
            raise InputError(
                f"{path} is a folder or already in use here. Name another file to write."
            )
        inputs.add(path.resolve())
    _fit(table, config, cores, out, discoveries)


def _tell(notices: Iterable[str]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("preparing", total=None)
        yield lambda name, done, total: bar.update(
            task, description=name, completed=done, total=total
        )


def _fit(
    table: Path, config: Config, cores: int, out: Path | None, discoveries: Path | None
) -> None:
    # Imported here, so that --help and mistakes in the options answer at once.
    import numpy as np

    from hdci import tsv
    from hdci.data.cohort import binary_label, build_cohort, correlations
    from hdci.data.expression import read_expression
    from hdci.data.results import gene_groups, intervals_table, tests_table
    from hdci.data.samples import read_samples
    from hdci.data.targets import choose_target, target_regression
    from hdci.inference.analysis import Analysis, Settings
    from hdci.inference.discoveries import conditional_tests
    from hdci.inference.intervals import report_rows
    from hdci.inference.parallel import Workers, single_threaded_blas

    (wanted,), (method,) = config["targets"], config["methods"]
    values, features = read_expression(table, config, hint=wanted["gene"])
    samples = (
        read_samples(Path(config["samples"]), config["encoding"]) if config["samples"] else None
    )
    _tell([*features.notices, *(samples.notices if samples else [])])
    cohort, screen = build_cohort(features.samples, samples, config["covariates"]), None
    if samples and config["label"]:
        label = binary_label(samples, cohort, config["label"], config["label_value"])
        screen = correlations(cohort.select(values), label)
    target = choose_target(
        wanted["gene"], wanted["own_transcripts"] == "keep", values, features, cohort, screen
    )
    _tell([*cohort.notices, *target.notices])

    with single_threaded_blas(), _progress_bar() as progress:
        regression = target_regression(target, values, features, cohort, None)
        del values
        analysis = Analysis(
            regression.design, regression.response, Settings.of(config), Workers(cores, progress)
        )
        intervals = report_rows(regression, analysis.summary(method, config["level"]), method)
        if discoveries:
            tests = conditional_tests(
                regression, gene_groups(features, target), analysis.tuning.lasso_best
            )
            tsv.write_table(discoveries, tests_table(features, target, tests, config["fdr"]))
    if analysis.known_tuning:
        _tell([f"lambda1 = {analysis.tuning.lambda1!r}"])
    called = intervals.significant.sum()
    chance = (1 - config["level"]) * np.count_nonzero(~np.isnan(intervals.lower))
    _tell([f"{called:,} intervals exclude 0; chance alone would give about {chance:,.0f}."])
    columns = intervals_table(features, target, intervals)
    if out:
        tsv.write_table(out, columns)
    else:
        sys.stdout.buffer.write(tsv.format_table(columns).encode())
        sys.stdout.flush()
