"""Where an input comes from: a path, a URL, or `geo:GSE…[/FILE]` on a GEO mirror."""

import re
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from hdci.errors import InputError

_GEO = re.compile(r"geo:\s*(GSE\d+)(?:/([^/]+))?", re.IGNORECASE)


def series_of(source: str | None) -> str | None:
    match = _GEO.fullmatch(source or "")
    return match[1].upper() if match else None


def url_of(source: str, geo_mirror: str) -> str | None:
    """Return the URL to fetch, or None for a local file. A mirror may be a folder."""
    if source.lower().startswith("geo:"):
        if not (match := _GEO.fullmatch(source)):
            raise InputError(
                f"{source!r} is not a GEO source. Write geo:GSE123 or geo:GSE123/FILE."
            )
        series = match[1].upper()
        name = match[2] or f"{series}_series_matrix.txt.gz"
        folder = "matrix" if name.endswith("_series_matrix.txt.gz") else "suppl"
        mirror = geo_mirror if "://" in geo_mirror else Path(geo_mirror).absolute().as_uri()
        source = (
            f"{mirror.rstrip('/')}/geo/series/GSE{series[3:-3]}nnn/{series}/{folder}/{quote(name)}"
        )
    if "://" not in source:
        return None
    # GEO's pages give ftp links, and the same server answers https.
    source = re.sub(r"^ftp://(?=ftp\.ncbi\.nlm\.nih\.gov/)", "https://", source)
    if not re.match(r"(https?://[^/\s]|file://)", source):
        raise InputError(
            f"Cannot fetch {source}. Use an http(s) URL, or download it and give its path."
        )
    return source


def file_name(url: str) -> str:
    name = unquote(urlsplit(url).path).rsplit("/", 1)[-1]
    return re.sub(r"[^A-Za-z0-9._-]", "_", name).lstrip(".")[-100:] or "download"
