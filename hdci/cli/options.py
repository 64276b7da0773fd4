"""The commands' options. Most are configuration keys, and are resolved as the workflow's are."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from hdci.common.errors import InputError
from hdci.common.parallel import available_cores
from hdci.config.keys import READING_KEYS, SOURCE_KEYS, Config
from hdci.config.resolve import resolve
from hdci.config.schema import as_list, checked, defaults
from hdci.config.sources import local_inputs
from hdci.publishing import refuse_inputs

# Each configuration key's metavar and help text.
_SETTINGS = {
    "samples": ("FILE", "A sample table or a series matrix. Repeat it for each TABLE."),
    "subset": ("CONDITIONS", "The only samples to use, such as 'Sex=M,age>=60' or 'stage=III|IV'."),
    "covariates": ("FIELDS", "Sample fields to adjust for, with commas between; or gene:MYCN."),
    "by": ("FIELD", "A sample field, to test whether the answer holds in each of its groups."),
    "donor": ("FIELD", "The sample field that says which samples share a donor."),
    "validation": ("FILE", "A second cohort, to test the list in. It may be repeated."),
    "validation_samples": ("FILE", "Its sample table."),
    "validation_element": ("NAME", "The second cohort's sheet or object."),
    "validation_samples_element": ("NAME", "The sheet or object of its sample table."),
    "regulators": ("GENES", "The only genes that may predict: a list, a file, tf, or a gene set."),
    "neighbours": ("WAY", "keep, or adjust for the genes near the target and leave them out."),
    "label": ("FIELD", "A sample field that picks among the target's rows."),
    "label_value": ("VALUE", "The label's value."),
    "fdr": ("RATE", "The discoveries' false discovery rate."),
    "level": ("LEVEL", "The confidence level."),
    "discovery_test": ("TEST", "mixed or residual."),
    "seed": ("N", "It chooses the folds, the replicates and the shuffles."),
    "null_shuffles": ("N", "Shuffles of each target, for the report."),
    "figure_formats": ("LIST", "The reports' figure files: any of svg, pdf and png."),
    "time_unit": ("UNIT", "The unit of a survival time, for the figures, such as months."),
    "replicates": ("N", "Bootstrap replicates."),
    "lambda1": ("NUMBER", "The lasso penalty; else cross-validated."),
    "lambda2": ("NUMBER", "The ridge penalty; else 1/n."),
    "gene_sets": ("FILES", "GMT files in place of the Gene Ontology; add go to keep it."),
    "go_aspects": ("LIST", "Any of BP, MF and CC."),
    "go_obo": ("FILE", "An ontology, in place of the built-in one."),
    "go_gaf": ("FILE", "Its annotations."),
    "smallest_term": ("N", "The fewest genes in a ranked term."),
    "largest_term": ("N", "The most genes in a ranked term."),
    "geo_mirror": ("URL", "Where geo: files come from."),
    "element": ("NAME", "The object, assay, layer or sheet to read; or raw."),
    "samples_element": ("NAME", "The sheet or object that is the sample table."),
    "orientation": ("WAY", "auto, genes_in_rows or samples_in_rows."),
    "transform": ("NAME", "auto, none, log2, log2cpm or median_ratio."),
    "decimal": ("MARK", "auto, point or comma."),
    "encoding": ("NAME", "The code page, if not Unicode."),
    "id_table": ("FILE", "A table of ids and their symbols."),
    "organism": ("NAME", "auto, human, mouse or other."),
    "sample_columns": ("PATTERNS", "The only samples, such as 'LFQ*'."),
    "exclude_columns": ("PATTERNS", "Samples to leave out."),
    "keep_rows": ("PATTERNS", "Rows to fit, whatever they look like."),
    "exclude_rows": ("PATTERNS", "Rows to leave out."),
    "min_expression": ("NUMBER", "Leave out rows that seldom reach this."),
    "min_expression_share": ("SHARE", "The share of samples that must reach it."),
}
SAMPLE_KEYS = ("samples", "subset", "covariates", "donor")
TERM_KEYS = ("gene_sets", "go_aspects", "go_obo", "go_gaf", "smallest_term", "largest_term")
_FLAGS_WITH_NO_VALUE = ("--help", "--by-gene", "--pyscenic", "--rescale")


def add_settings(group: Any, *keys: str) -> None:
    default_of = defaults() | {"samples": None}  # the workflow's is the paper's series
    for key in keys:
        metavar, text = _SETTINGS[key]
        if default := default_of[key]:
            text += f" Default: {','.join(default) if isinstance(default, list) else default}."
        flag = f"--{key.replace('_', '-')}"
        action = "append" if key in SOURCE_KEYS else "store"
        group.add_argument(flag, action=action, metavar=metavar, help=text, default=SUPPRESS)


def add_table(parser: ArgumentParser) -> Any:
    """Add the table, and return the group for the options that most people need."""
    parser.usage = f"{parser.prog} TABLE [TABLE …] [options]"
    text = "Expression: a file, a URL, or geo:GSE…. Several are analysed together."
    parser.add_argument("table", nargs="+", metavar="TABLE", help=text)
    return parser.add_argument_group("main options")


def add_output(group: Any, flag: str, text: str, metavar: str = "FILE") -> None:
    group.add_argument(flag, type=Path, metavar=metavar, help=text)


def add_model(parser: ArgumentParser, *keys: str) -> Any:
    """Add the group for the model's options, and return it."""
    group = parser.add_argument_group("the model")
    add_settings(group, *keys, "regulators", "neighbours", "label", "label_value")
    return group


def add_own_transcripts(group: Any) -> None:
    text = "drop or keep the target's other rows. Default: drop."
    group.add_argument("--own-transcripts", metavar="WAY", default="drop", help=text)


def add_cores(group: Any) -> None:
    def count(text: str) -> int:
        if not text.isdigit() or not int(text):
            raise ArgumentTypeError("it needs a whole number of at least 1")
        return int(text)

    text = "They do not change the result. Default: all."
    group.add_argument("--cores", metavar="N", type=count, default=available_cores(), help=text)


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("if the table is not read as you meant")
    add_settings(group, *READING_KEYS, "samples_element", "geo_mirror")


def joined_to_their_values(words: list[str]) -> list[str]:
    """Write `--label-value -ve` with an equals sign, since argparse would take it for two flags."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        awaits_value = last.startswith("--") and last != "--" and "=" not in last
        if awaits_value and last not in _FLAGS_WITH_NO_VALUE and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def targets_of(genes: list[str], arguments: Namespace) -> Config:
    """Return the settings `targets` and `outcomes`. At least one of them must have a value."""
    names = checked({"targets": genes}, "--target")["targets"]
    outcomes = as_list(",".join(arguments.outcome or []))
    if not names and not outcomes:
        raise InputError("--target needs a value. Name a gene, or a sample field with --outcome.")
    entries = [{"gene": name, "own_transcripts": arguments.own_transcripts} for name in names]
    return checked({"targets": entries}, "--own-transcripts") | {"outcomes": outcomes}


def config_of(arguments: Namespace, **own: Any) -> Config:
    """Return the whole configuration, from the options and from the command's `own` settings."""
    given = {key: value for key, value in vars(arguments).items() if key in defaults()}
    settings = checked(given, f"hdci {arguments.command}")
    return resolve(settings, {"expression": arguments.table, "methods": ["mixed"]} | own)


def check_outputs(config: Config, *outputs: Path | None) -> None:
    """Refuse to write over an input, or twice to one file."""
    paths = list(filter(None, outputs))
    refuse_inputs(paths, local_inputs(config), "Name another file to write.")
    places = [path.resolve() for path in paths]
    for path, place in zip(paths, places, strict=True):
        if places.count(place) > 1 or path.is_dir():
            raise InputError(
                f"{path} is a folder or already in use here. Name another file to write."
            )
