"""The options that every command on a table shares, and checks on them."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hdci.common.cores import available_cores
from hdci.common.errors import InputError
from hdci.config.groups import Config
from hdci.config.resolve import SAMPLE_KEYS, check_encoding, resolve_genes, sample_tables
from hdci.config.schema import as_list, checked, defaults

DEFAULT = defaults()

Table = Annotated[str, Argument(help="An expression table: a file, a URL, or geo:GSE…")]
Out = Annotated[Path | None, Option(help="Write here, not to standard output.")]
Fdr = Annotated[float, Option(help="The discoveries' false discovery rate.")]
DiscoveryTest = Annotated[str, Option(help="mixed or residual.")]
Level = Annotated[float, Option(help="The confidence level.")]
Cores = Annotated[int, Option(min=1, help="They do not change the result.", show_default="all")]
CORES = available_cores()
OwnTranscripts = Annotated[str, Option(help="drop or keep the target's other rows.")]

# A configuration key's type, default and help as an option.
_INPUT_OPTIONS: dict[str, tuple[Any, Any, str]] = {
    "samples": (str | None, None, "A series matrix or a sample table."),
    "covariates": (str, "", "Sample fields to adjust for, with commas between."),
    "donor": (str | None, None, "The sample field that says which samples share a donor."),
    "regulators": (str | None, None, "The only genes that may predict: a list, a file, or tf."),
    "label": (str | None, None, "A sample field that picks the target's row."),
    "label_value": (str, DEFAULT["label_value"], "The label's value."),
    "geo_mirror": (str, DEFAULT["geo_mirror"], "Where geo: files come from."),
    "element": (str | None, None, "The object, assay, layer or sheet to read; or raw."),
    "samples_element": (str | None, None, "The sheet or object that is the sample table."),
    "orientation": (str, "auto", "auto, genes_in_rows or samples_in_rows."),
    "transform": (str, "auto", "auto, none, log2, log2cpm or median_ratio."),
    "decimal": (str, "auto", "auto, point or comma."),
    "encoding": (str | None, None, "The code page, if not Unicode."),
    "id_table": (Path | None, None, "A table of ids and their symbols."),
    "organism": (str, "auto", "auto, human, mouse or other."),
    "sample_columns": (str, "", "The only samples, as patterns such as 'LFQ*'."),
    "exclude_columns": (str, "", "Patterns for samples to leave out."),
    "keep_rows": (str, "", "Patterns for rows to fit, whatever they look like."),
    "exclude_rows": (str, "", "Patterns for rows to leave out."),
    "min_expression": (float | None, None, "Leave out rows that seldom reach this."),
    "min_expression_share": (float, 0.2, "The share of samples that must reach it."),
}


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading, and hand it `config` in their place.

    `config` also holds each of the command's own options that is named after a key.
    """
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "config"]
    shared = [
        inspect.Parameter(
            key,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=Annotated[kind, Option(help=text, rich_help_panel="Input")],
        )
        for key, (kind, default, text) in _INPUT_OPTIONS.items()
    ]

    @functools.wraps(command)
    def with_config(**options: Any) -> None:
        given = {key: value for key, value in options.items() if key in DEFAULT}
        config = DEFAULT | checked(given, f"hdci {command.__name__}")
        check_encoding(config["encoding"])
        config["regulators"] = resolve_genes("--regulators", config["regulators"])
        config |= {
            "expression": options["table"],
            "outcomes": outcomes_of(options.get("outcome")),
        }
        config |= sample_tables(config, [key for key in SAMPLE_KEYS.values() if given.get(key)])
        command(config=config, **{each.name: options[each.name] for each in own})

    with_config.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    with_config.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
    return with_config


def targets_of(
    names: str | list[str], own_transcripts: str, config: Config
) -> list[dict[str, str]]:
    """Return the entries for a list of genes, or a string with commas, and then the outcomes."""
    genes = checked({"targets": names}, "--target")["targets"]
    if not genes and not config["outcomes"]:
        raise InputError("--target needs a value. Name a gene, or a sample field with --outcome.")
    wanted = [{"gene": gene, "own_transcripts": own_transcripts} for gene in genes]
    entries = checked({"targets": wanted}, "--own-transcripts")["targets"]
    return entries + [{"outcome": name} for name in config["outcomes"]]


def outcomes_of(given: str | list[str] | None) -> list[str]:
    return as_list(given if isinstance(given, str) else ",".join(given or []))


def check_outputs(
    table: str, config: Config, *outputs: Path | None, also_read: object = None
) -> None:
    keys = ("samples", "id_table", "regulators", "validation", "validation_samples")
    inputs = (table, *(config[key] for key in keys), also_read)
    in_use = {Path(path).resolve() for path in inputs if isinstance(path, str | Path)}
    for path in filter(None, outputs):
        if path.resolve() in in_use or path.is_dir():
            raise InputError(
                f"{path} is a folder or already in use here. Name another file to write."
            )
        in_use.add(path.resolve())
