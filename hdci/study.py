"""`Study` and `Answer`: the Python interface to everything that the workflow computes."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, overload

import pandas as pd

from hdci.analysis.intervals import genes_table, intervals_table
from hdci.analysis.modules import module_scores_table
from hdci.analysis.network import NetworkResults
from hdci.analysis.new_samples import evaluation_table, new_scores
from hdci.analysis.shared import SharedData
from hdci.analysis.signature import Signature
from hdci.analysis.tables import content_of
from hdci.analysis.target import TargetResults, search
from hdci.arguments import workers_for
from hdci.common.arrays import Columns
from hdci.common.errors import InputError, did_you_mean
from hdci.common.files import write_text
from hdci.common.gate import as_pandas, issue_warnings
from hdci.common.notices import Notice
from hdci.common.parallel import single_threaded_blas
from hdci.common.store import Store
from hdci.config.keys import READING_KEYS, SAMPLE_KEYS, SOURCE_KEYS, Config, targets_in
from hdci.config.resolve import resolve
from hdci.config.schema import checked
from hdci.config.sources import local_inputs
from hdci.data.geo import cached
from hdci.formats.record import InMemory, TableSource
from hdci.outputs import TARGET_OUTPUTS
from hdci.publishing import refuse_inputs
from hdci.report.methods_text import methods_markdown
from hdci.report.rendering import render
from hdci.report.wording import summary_of


def _frame(table: Columns) -> pd.DataFrame:
    return pd.DataFrame(dict(table))


def _table_property(name: str) -> property:
    """Return the attribute of `Answer` that gives one of a target's tables."""

    def table(answer: "Answer") -> pd.DataFrame | None:
        if not answer._results.has(name):
            return None
        with single_threaded_blas():
            return _frame(content_of(answer._results, name))

    return property(table, doc=f"{TARGET_OUTPUTS[name].about}: {name}.")


class Answer:
    """The results for one target.

    Each of a target's tables in docs/outputs.md is an attribute, under its file's name:
    `discoveries`, `gene_tests`, `modules`, `associations`, `prediction`, `held_out`, and so on. It
    is a DataFrame, computed when first asked for, or None if the settings give no such table.

    Examples
    --------
    >>> answer = hdci.Study("expression.tsv").discover("MYCN")
    >>> found = answer.discoveries[["symbol", "q_value", "estimate"]]
    >>> answer.report("MYCN.html")
    """

    terms = _table_property("ranked_enrichment.tsv")
    enrichment = _table_property("discoveries_enrichment.tsv")

    def __init__(self, results: TargetResults) -> None:
        self._results = results

    @property
    def notices(self) -> list[Notice]:
        """The notices and warnings about the data and the target. Each has a `level`."""
        results = self._results
        return [*results.data.notices, *results.target.notices, *results.list_notices]

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the target's page, which is one HTML file."""
        from hdci.report.page import target_page  # it loads Matplotlib

        inputs = local_inputs(self._results.config)
        refuse_inputs([Path(path)], inputs, "Name another file to write.")
        with single_threaded_blas():
            write_text(path, target_page(self._results, has_files=False))

    @property
    def methods_text(self) -> str:
        """A Methods text for this analysis, with references: methods.md."""
        with single_threaded_blas():
            return methods_markdown(self._results)

    def __getstate__(self) -> dict[str, TargetResults]:
        """Pickle only the data and the findings. The other tables are recomputed on demand."""
        results = self._results
        kept = Store({"findings": results.findings})
        return {"_results": TargetResults(results.data, results.target, kept)}

    def __repr__(self) -> str:
        return "\n".join(summary_of(self._results).lines())

    def _repr_html_(self) -> str:
        return render("notebook.html", synopsis=summary_of(self._results), notices=self.notices)


for _name in TARGET_OUTPUTS:
    if _name.endswith(".tsv") and "{method}" not in _name:
        setattr(Answer, Path(_name).stem, _table_property(_name))


class Study:
    """A cohort, read once, of which any gene or outcome can be the target.

    Parameters
    ----------
    expression
        A path, a URL, geo:GSE…, a DataFrame with samples in rows, or an AnnData. A list of those
        is several cohorts, which are analysed together.
    n_jobs : int, optional
        Threads; −1 is every core. It does not change the result.
    **settings
        Any of the keys in docs/configuration.md. `samples`, `validation` and `validation_samples`
        may be DataFrames too, and lists. `methods` are those of `Answer.report`, by default only
        "mixed".

    Notes
    -----
    A notice that is a warning is raised as one. The others are logged to "hdci".

    Examples
    --------
    >>> study = hdci.Study("expression.tsv", samples="samples.tsv", covariates=["Sex"])
    >>> answer = study.discover("MYCN")
    """

    def __init__(self, expression: Any, *, n_jobs: int | None = None, **settings: Any) -> None:
        settings = {"methods": ["mixed"]} | settings | {"expression": expression}
        tables = _tables_in(settings)
        names = {key: [each and str(each) for each in some] for key, some in tables.items()}
        self._given = checked(settings | names, "hdci.Study")
        self._in_memory: dict[str, TableSource] = {
            str(each): each
            for some in tables.values()
            for each in some
            if isinstance(each, InMemory)
        }
        self._data = SharedData(self._resolve({}), _notify, workers_for(n_jobs), self._in_memory)

    @overload
    def discover(
        self,
        target: str | None = None,
        *,
        outcome: str | None = None,
        own_transcripts: str = "drop",
    ) -> Answer: ...

    @overload
    def discover(
        self,
        target: list[str] | None = None,
        *,
        outcome: list[str] | None = None,
        own_transcripts: str = "drop",
    ) -> list[Answer]: ...

    def discover(
        self,
        target: str | list[str] | None = None,
        *,
        outcome: str | list[str] | None = None,
        own_transcripts: str = "drop",
    ) -> Answer | list[Answer]:
        """List the genes that predict a gene, or an outcome such as "survival(days,status)".

        Parameters
        ----------
        target : str or list
            A gene's symbol, or a row's id. A list gives a list of answers, and is faster than a
            loop.
        outcome : str or list
            A sample field in the place of `target`, as in docs/outcomes.md.
        own_transcripts : "drop" or "keep"
            Whether the target's other rows stay among the predictors.

        Examples
        --------
        >>> found = study.discover("MYCN").discoveries
        """
        is_one = all(isinstance(names, str | None) for names in (target, outcome))
        pairs: list[tuple[Any, Any]] = [(target, outcome)]
        if not is_one:
            pairs = [(gene, None) for gene in _names(target)] + [(None, x) for x in _names(outcome)]
        entries = [self._entry(gene, field, own_transcripts) for gene, field in pairs]
        with single_threaded_blas():
            answers = list(map(Answer, search(self._data, entries))) if entries else []
        return answers[0] if is_one else answers

    def intervals(
        self,
        target: str | None = None,
        method: str = "pblpr",
        *,
        outcome: str | None = None,
        own_transcripts: str = "drop",
        by_gene: bool = False,
    ) -> pd.DataFrame:
        """Return one method's interval for every predictor: intervals.tsv.

        Parameters
        ----------
        target, outcome, own_transcripts
            As for `discover`.
        method : str
            A key of `hdci.methods.METHODS`.
        by_gene : bool
            Whether to give an interval for the sum of each gene's rows, as in genes.tsv.

        Examples
        --------
        >>> calls = study.intervals("MYCN", "ldpe").query("significant")
        """
        (method,) = checked({"methods": [method]}, "Study.intervals")["methods"]
        entry = self._entry(target, outcome, own_transcripts)
        with single_threaded_blas():
            (checked_target,) = self._data.check_targets([entry])
            results = TargetResults(self._data, checked_target)
            self._data.announce(entry, results.target)
            if by_gene:
                return _frame(genes_table(results, method))
            return _frame(intervals_table(results, method))

    def network(self) -> pd.DataFrame:
        """Return what predicts each gene, or each of `network_targets`: network/edges.tsv.

        Examples
        --------
        >>> edges = study.network()
        """
        network = NetworkResults(self._data)
        with single_threaded_blas():
            parts = list(map(_frame, network.names.table(network.edges)))
        network.notify_summary()
        return pd.concat(parts, ignore_index=True)

    def module_scores(self) -> pd.DataFrame:
        """Return each sample's score on each gene module: module_scores.tsv.

        Examples
        --------
        >>> scores = study.module_scores().set_index("sample")
        """
        with single_threaded_blas():
            return _frame(module_scores_table(self._data))

    def _resolve(self, target: Config) -> Config:
        return resolve(self._given, target, needs_no_file=self._in_memory.__contains__)

    def _entry(self, gene: str | None, outcome: str | None, own_transcripts: str) -> dict[str, str]:
        """Validate one target, update the study's settings for it, and return its config entry."""
        if (gene is None) == (outcome is None):
            raise InputError('Name one target: a gene, such as "MYCN", or outcome="age".')
        genes = [] if gene is None else [{"gene": gene, "own_transcripts": own_transcripts}]
        outcomes = [] if outcome is None else [outcome]
        config = self._resolve(checked({"targets": genes, "outcomes": outcomes}, "hdci.Study"))
        data = self._data
        # An outcome needs the sample table inside an R or .h5ad file, which may not be read yet.
        if any(config[key] and not data.config[key] for key in SAMPLE_KEYS.values()):
            self._data = SharedData(config, _notify, data.workers, self._in_memory)
        else:
            data.config["targets"] = config["targets"]
        return targets_in(config)[0]


def _names(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _tables_in(settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the input tables by their setting. Tables in memory are wrapped as `InMemory`."""
    tables = {}
    for key in SOURCE_KEYS:
        given = settings.get(key)
        if isinstance(given, list | tuple):
            tables[key] = [_table(x, key, index + 1) for index, x in enumerate(given)]
        elif given is not None:
            tables[key] = [_table(given, key)]
    for cohort, key in SAMPLE_KEYS.items():
        own = [table if _has_fields(table) else None for table in tables.get(cohort, [])]
        if any(own) and key not in settings:
            tables[key] = own
    return tables


def _table(given: Any, key: str, place: int | None = None) -> Any:
    if given is None or isinstance(given, str | os.PathLike):
        return given
    given = as_pandas(given)
    is_anndata = hasattr(given, "obs") and hasattr(given, "var")
    if not (is_anndata or isinstance(given, pd.DataFrame)):
        raise InputError(
            f"`{key}` must be a path, a URL, a DataFrame with samples in rows or an AnnData, or a "
            f"list of those, not a {type(given).__name__}."
        )
    kind = "DataFrame" if isinstance(given, pd.DataFrame) else "AnnData"
    return InMemory(f"{key} {place}" if place else f"the {kind} `{key}`", given)


def _has_fields(table: Any) -> bool:
    return isinstance(table, InMemory) and table.is_anndata and table.content.obs.shape[1] > 0


def _notify(notices: Iterable[Notice]) -> None:
    for notice in notices:
        if notice.is_warning:
            issue_warnings([notice])
        else:
            logging.getLogger("hdci").info(notice)


def _log(notices: Iterable[Notice]) -> None:
    for notice in notices:
        logging.getLogger("hdci").warning(notice)


def read_expression(
    path: str | os.PathLike[str], *, names: str = "id", **input_settings: Any
) -> pd.DataFrame:
    """Read an expression table as the commands do.

    Parameters
    ----------
    path
        A file in any of the formats in docs/input.md, or its URL, or geo:GSE…
    names : "id" or "gene"
        Name the columns as the file does, or by their gene's symbol, which may repeat.
    **input_settings
        The configuration's keys for reading, such as `transform` and `orientation`. Values stay as
        they are written unless `transform` is given.

    Returns
    -------
    DataFrame
        Samples in rows. Missing values stay NaN. What the reader guessed is logged to "hdci".

    Examples
    --------
    >>> table = hdci.read_expression("expression.tsv")
    >>> X, y = table.drop(columns="MYCN"), table["MYCN"]
    """
    for key in input_settings:
        if key not in (*READING_KEYS, "geo_mirror"):
            hint = did_you_mean(key, READING_KEYS, count=1)
            raise InputError(f"Unknown setting {key!r}.{hint} Use {', '.join(READING_KEYS)}.")
    if names not in ("id", "gene"):
        raise InputError(f"names must be 'id' or 'gene', not {names!r}.")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not a {type(path).__name__}.")
    settings = {"transform": "none"} | checked(input_settings, "read_expression")
    config = resolve(settings, {"expression": os.fspath(path)})
    values, features = SharedData(config, _log).read_expression()
    labels = features.ids if names == "id" else features.genes
    columns = pd.Index(labels[: features.expressed], name=names)
    samples = pd.Index(features.samples, name="sample")
    return pd.DataFrame(values[: features.expressed].T, samples, columns, copy=False)


SignatureSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def predict(
    signature: SignatureSource, table: Any, rescale: bool = False, **input_settings: Any
) -> pd.DataFrame:
    """Score new samples with a target's signature, preprocessing them as its training table was.

    Parameters
    ----------
    signature
        The path of a signature.tsv, or `Answer.signature`.
    table
        The new samples: a path, a URL, a DataFrame with samples in rows, or an AnnData.
    rescale : bool
        Whether to standardise each gene within `table`, as suits a cohort from another platform.
        Otherwise a sample's score does not depend on the other samples.
    **input_settings
        The configuration's keys for reading, such as `id_table`.

    Returns
    -------
    DataFrame
        Each `sample` and its `score`, which is NaN if the sample lacks most of the model. A higher
        score means a higher target, or an earlier event. It leaves out any covariates.

    Examples
    --------
    >>> scores = hdci.predict(study.discover("MYCN").signature, X2)
    """
    config, sources = _opened("hdci.predict", _named_samples(table), None, input_settings)
    notices: list[Notice] = []
    scores = new_scores(_signature(signature), sources[0], config, rescale, notices)
    _notify(notices)
    return _frame(scores)


def evaluate(
    signature: SignatureSource,
    table: Any,
    samples: Any,
    outcome: str,
    covariates: str | list[str] | None = None,
    rescale: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Measure how well a signature predicts an outcome in a cohort.

    Parameters
    ----------
    signature, table, rescale
        As for `predict`.
    samples
        The cohort's sample table: a path, a URL or a DataFrame.
    outcome : str
        A sample field, or "survival(days,status)", as in docs/outcomes.md.
    covariates : str or list, optional
        Sample fields that the score must add to.
    **settings
        `donor`, `level`, and the configuration's keys for reading.

    Returns
    -------
    DataFrame
        One row, under the headings of validation.tsv: `samples`, the score's R² and any AUC or
        C-index, and its hazard or odds ratio for one standard deviation, given the covariates.

    Examples
    --------
    >>> row = hdci.evaluate(study.discover("MYCN").signature, X2, y2.to_frame("level"), "level")
    """
    if samples is None or not isinstance(outcome, str):
        raise InputError('evaluate needs a sample table, and one outcome such as "stage=4".')
    settings["covariates"] = [] if covariates is None else covariates
    config, sources = _opened("hdci.evaluate", _named_samples(table), samples, settings)
    notices: list[Notice] = []
    scores = new_scores(_signature(signature), sources[0], config, rescale, notices)
    evaluation = evaluation_table(scores, sources[1], outcome, config, notices)
    _notify(notices)
    return _frame(evaluation)


def _signature(given: SignatureSource) -> Signature:
    if isinstance(given, str | os.PathLike):
        return Signature.read(Path(given))
    if not isinstance(frame := as_pandas(given), pd.DataFrame):
        raise InputError("signature must be the path of a signature.tsv, or `Answer.signature`.")
    columns = frame if "id" in frame else frame.reset_index()
    return Signature.from_columns(columns.to_dict("list"), "The signature")


def _named_samples(table: Any) -> Any:
    """Return the new samples as a table, indexed by a column of names if the index is numeric."""
    table = as_pandas(table)
    if isinstance(table, pd.Series):
        return table.to_frame().T
    if isinstance(table, pd.DataFrame) and not table.index.name and table.index.dtype.kind in "iu":
        for heading, cells in table.select_dtypes(exclude="number").items():
            if cells.is_unique and pd.api.types.infer_dtype(cells.astype(object)) == "string":
                return table.set_index(heading)
    return table


def _opened(
    caller: str, table: Any, samples: Any, settings: Mapping[str, Any]
) -> tuple[Config, list[TableSource]]:
    """Return the configuration for scoring, and the expression table with any sample table."""
    given = {"expression": _table(table, "table"), "samples": _table(samples, "samples")}
    in_memory = {str(each): each for each in given.values() if isinstance(each, InMemory)}
    names = {key: each and str(each) for key, each in given.items()}
    config = resolve(checked(dict(settings), caller) | names, needs_no_file=in_memory.__contains__)
    return config, [
        in_memory.get(config[key]) or cached(config[key], config["geo_mirror"])
        for key in given
        if config[key]
    ]
