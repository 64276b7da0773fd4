"""Parse settings from text, and validate them against the schema."""

import copy
import functools
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from hdci.common.errors import InputError, did_you_mean
from hdci.common.files import ROOT
from hdci.common.notices import Notice
from hdci.config.keys import Config
from hdci.formats.textfiles import read_lines
from hdci.methods import METHODS

_NULLS = ("", "~", "null", "none")
_MAX_CHARACTERS = 1_000_000


@functools.cache
def _schema() -> dict[str, Any]:
    text = (ROOT / "workflow" / "schemas" / "config.schema.yaml").read_text(encoding="utf-8")
    schema = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    schema["properties"]["methods"]["items"]["enum"] = list(METHODS)
    return schema


def defaults() -> Config:
    return {key: copy.deepcopy(rule["default"]) for key, rule in _schema()["properties"].items()}


class _TextLoader(yaml.BaseLoader):
    """Leaves values as text, for the schema to interpret: YAML would make the gene NO false."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in keys[:index]:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value} is set twice", problem_mark=key.start_mark
                )
        return super().construct_mapping(node, deep)


def read_config(path: Path) -> Config:
    """Return the settings in a YAML or JSON file, checked."""
    text = ""
    guesses: list[Notice] = []
    if not path.is_file() or path.stat().st_size:
        for line in read_lines(path, None, guesses):
            text += line.replace("\u00a0", " ").expandtabs(2)
            if len(text) > _MAX_CHARACTERS:
                raise InputError(f"{path} is too large for a config file. Check the path.")
    try:
        settings = yaml.load(text, _TextLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or "this is not YAML"
        raise InputError(f"{place}: {problem}. Write one `key: value` to a line.") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} is not a list of settings. Write one `key: value` to a line.")
    if guesses and not str(settings).isascii():
        raise InputError(f"{path} is in an unknown code page. Save it as UTF-8.")
    return checked(settings, str(path))


def read_assignments(entries: Iterable[str]) -> Config:
    """Return the settings given as key=value, checked. Snakemake would read 1_2 as twelve."""
    settings: Config = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        if not equals:
            raise InputError(
                f"--config: {entry!r} is not key=value. Put any goal, such as calibration, in "
                "front of --config, and write a list with no spaces, as a,b."
            )
        is_list = "array" in _schema()["properties"].get(key, {}).get("type", ())
        is_quoted = re.fullmatch(r"""'[^']*'|"[^"]*\"""", text)
        has_pattern = re.search(r"[\[,]\s*\*", text)  # YAML would take *_TPM for an alias
        try:
            is_yaml = is_quoted or (is_list and text.startswith(("[", "{")) and not has_pattern)
            settings[key] = yaml.load(text, _TextLoader) if is_yaml else text
        except (yaml.YAMLError, RecursionError):
            raise InputError(
                f"--config: `{key}`: cannot read {text!r}. Check its brackets."
            ) from None
    return checked(settings, "--config")


def _number(text: str, whole: bool) -> Any:
    try:
        # 0,95 can only be a decimal. 1,000 is ambiguous, and stays text.
        number = float(re.sub(r"^0,(?=\d+$)", "0.", text))
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(text if text.isdigit() else number) if whole and number.is_integer() else number


def as_list(text: str) -> list[str]:
    """Split a,b or [a, b], but not within round brackets."""
    listed = re.sub(r"^\[(.*)\]$", r"\1", text.strip())
    items, depth = [""], 0
    for character in "" if text.lower() in _NULLS else listed:
        depth += (character == "(") - (character == ")")
        if character in ",;" and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()]


def _coerce(value: Any, rule: Mapping[str, Any], place: str) -> Any:
    types = rule["type"] if isinstance(rule["type"], list) else [rule["type"]]
    if isinstance(value, Mapping) and "object" in types:
        known = rule["properties"]
        for key in value:
            if key not in known:
                hint = did_you_mean(str(key), known, count=1) or " See docs/configuration.md."
                raise InputError(f"{place}: unknown key {key!r}.{hint}")
        return {key: _coerce(each, known[key], place) for key, each in value.items()}
    if "array" in types and (len(types) == 1 or isinstance(value, list | tuple)):
        value = as_list(value) if isinstance(value, str) else value
        items = value if isinstance(value, list | tuple) else [value]
        if rule.get("uniqueItems") is False:
            return [_coerce(item, rule["items"], place) for item in items]
        are_texts = all(isinstance(item, str) for item in items)
        if are_texts and any(x.count("(") > x.count(")") for x in items):
            items = as_list(",".join(items))  # YAML has split survival(time,event) at its comma
        coerced = [_coerce(item, rule["items"], place) for item in items if item not in ("", None)]
        return [item for index, item in enumerate(coerced) if item not in coerced[:index]]
    if isinstance(value, Mapping | list):
        return "a list or a mapping" if "string" not in types else type(value)()
    text = "" if value is None else str(value).strip().strip("“”‘’")
    if "enum" in rule:
        return next((option for option in rule["enum"] if option.lower() == text.lower()), text)
    if not text or ("null" in types and text.lower() in _NULLS):
        return None
    return text if "string" in types else _number(text, "integer" in types)


def _conditions(subset: str | list[Any]) -> list[Any]:
    """Split `subset` into conditions. A piece with no operator continues the previous level."""
    conditions: list[Any] = []
    for piece in as_list(subset) if isinstance(subset, str) else subset:
        if conditions and piece and isinstance(piece, str) and not re.search("[=<>≤≥≠]", piece):
            conditions[-1] = f"{conditions[-1]}, {piece}"
        else:
            conditions.append(piece)
    return conditions


def checked(settings: Mapping[str, Any], place: str) -> Config:
    """Coerce `settings` to the schema's types, and raise an `InputError` if they are invalid."""
    import jsonschema

    if isinstance(settings.get("subset"), str | list):
        settings = {**settings, "subset": _conditions(settings["subset"])}
    config = _coerce(settings, _schema(), place)
    for error in jsonschema.Draft202012Validator(_schema()).iter_errors(config):
        problem = "it needs a value" if error.instance in (None, []) else error.message
        options = error.validator_value if error.validator == "enum" else []
        hint = did_you_mean(str(error.instance), options, count=1)
        default = json.dumps(defaults()[str(error.path[0])]).replace('"', "")
        raise InputError(f"{place}: `{error.path[0]}`: {problem}.{hint} The default is {default}.")
    return config
