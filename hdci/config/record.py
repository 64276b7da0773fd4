"""settings.yaml: the settings behind a target's folder, in the format of --configfile."""

import datetime

import yaml

from hdci.common.files import digest_of_text
from hdci.common.version import __version__
from hdci.config.keys import Config, reported_settings


def repeatable_settings(config: Config, entry: Config) -> Config:
    """Return the settings that reproduce this configuration, for this target alone."""
    target: Config = {"targets": [], "outcomes": [entry.get("outcome")]}
    if "gene" in entry:
        gene = {"gene": entry["gene"], "own_transcripts": entry["own_transcripts"]}
        target = {"targets": [gene], "outcomes": []}
    running = {key: config[key] for key in ("outdir", "shards", "nodewise_shards")}
    settings = target | running | reported_settings(config)
    if config["optional_label"]:  # the label is only a default, and writing it would set it
        del settings["label"]
        if not config["label"]:
            del settings["label_value"]
    return settings


def settings_text(config: Config, entry: Config, command: str) -> str:
    one_line = " ".join(command.splitlines())
    comments = f"# Made by hdci {__version__} on {datetime.date.today()}, with:\n# {one_line}\n"
    settings = repeatable_settings(config, entry)
    return comments + yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)


def settings_source(config: Config, entry: Config) -> str:
    """Return the source under which the manifest records this settings.yaml."""
    return f"settings-{digest_of_text(repr(repeatable_settings(config, entry)))[:12]}"
