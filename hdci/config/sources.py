"""The input files that the settings name, with their paths and their identities for the keys."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hdci.common.files import digest_of
from hdci.config.addresses import (
    counts_url,
    is_series_matrix_source,
    local_path,
    platform_urls,
    series_of,
    stored_name,
    url_of,
)
from hdci.config.keys import SOURCE_KEYS, Config, labelled, listed
from hdci.config.resolve import (
    FILE_KEYS,
    GENE_LIST_KEYS,
    TRANSCRIPTION_FACTORS,
    libraries_in,
)
from hdci.formats.textfiles import read_lines

_MAX_HEADER_LINES = 1000  # of a series matrix


@dataclass(frozen=True)
class Source:
    """A user's file, a download, or the output of a parent workflow's rule.

    Attributes
    ----------
    path
        Where a job reads it.
    original, digest
        The local file with this content, and that content's digest. Both are None for a download
        from a server, and for the output of a rule.
    """

    path: str
    url: str | None = None
    original: Path | None = None
    digest: str | None = None

    @property
    def is_users(self) -> bool:
        return self.original is not None and self.url is None

    @property
    def identity(self) -> object:
        """What a key records of the source: a file's name and digest, or else its address."""
        if self.digest:
            return [Path(self.path).name, self.digest]
        return self.url or self.path


def _download(url: str, outdir: str) -> Source:
    """Return a download's source. A copy from a local mirror has a content digest in its path."""
    path, original = Path(outdir, "downloads", stored_name(url)), local_path(url)
    if original is None:
        return Source(str(path), url)
    if digest := digest_of(original):
        path = path.parent.with_name(f"{path.parent.name}-{digest[:10]}") / path.name
        return Source(str(path), url, original, digest)
    # The mirror's file is gone, so use the latest copy of it.
    copies = path.parents[1].glob(f"{path.parent.name}*/{path.name}")
    path = max(copies, key=lambda copy: copy.stat().st_mtime, default=path)
    return Source(str(path), url, None, digest_of(path))


def file_names(config: Config, key: str) -> list[str]:
    """Return the files or addresses that a setting names."""
    if key == "gene_sets":
        return [name for name in libraries_in(config) if name != "go"]
    value = config[key]
    if key in GENE_LIST_KEYS:
        return [value] if isinstance(value, str) and value != TRANSCRIPTION_FACTORS else []
    return list(filter(None, listed(config, key))) if key in (*SOURCE_KEYS, *FILE_KEYS) else []


def sources_of(config: Config, generated: set[str]) -> dict[str, Source]:
    """Return each source under its name as typed. Other rules make those in `generated`."""
    sources = {}
    for key in config:
        for name in file_names(config, key):
            url = url_of(name, config["geo_mirror"])
            if url:
                sources[name] = _download(url, config["outdir"])
            elif name in generated:
                sources[name] = Source(name)
            else:
                sources[name] = Source(name, None, Path(name), digest_of(Path(name)))
    return sources


def local_inputs(config: Config) -> list[Path]:
    """Return the files on this machine that the settings name, by path, address or local mirror."""
    paths = []
    for name in (name for key in config for name in file_names(config, key)):
        url = url_of(name, config["geo_mirror"])
        paths.append(local_path(url) if url else Path(name).expanduser())
    return list(filter(None, paths))


def whole_series(config: Config, key: str) -> dict[str, str]:
    """Return the cohorts that are whole GEO series, by label. They may need companion files."""
    if key == "expression" and config["id_table"]:
        return {}
    return {label: x for label, x in labelled(config, key).items() if is_series_matrix_source(x)}


def companion_digests(name: str, source: Source, mirror: str) -> list[str | None]:
    """Return the digests of a series matrix's possible companion files on a local mirror."""
    if source.original is None:
        return []
    urls = [counts_url(series_of(name) or "", mirror)]
    for line in islice(read_lines(source.original, None, []), _MAX_HEADER_LINES):
        if line.startswith("!Sample_platform_id\t"):
            urls += platform_urls(line.split("\t")[1].strip().strip('"'), mirror)
            break
    return [digest_of(path) for path in map(local_path, urls) if path]
