"""Input addresses: a path, a URL, or `geo:GSE…[/FILE]` on a GEO mirror."""

import hashlib
import re
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlsplit
from urllib.request import url2pathname

from hdci.common.errors import InputError

COMPANIONS = "companions.json"  # it lists what was fetched beside a series matrix
_GEO = re.compile(r"geo:\s*(GSE\d+)(?:/([^/]+))?", re.IGNORECASE)
_MATRIX = "_series_matrix.txt.gz"
NCBI_FILES, _NCBI_WEB = "https://ftp.ncbi.nlm.nih.gov", "https://www.ncbi.nlm.nih.gov"


def series_of(source: str | None) -> str | None:
    match = _GEO.fullmatch(source or "")
    return match[1].upper() if match else None


def is_series_matrix_source(source: str | None) -> bool:
    match = _GEO.fullmatch(source or "")
    return bool(match) and unquote(match[2] or _MATRIX).endswith(_MATRIX)  # type: ignore[index]


def _base(mirror: str) -> str:
    return (mirror if "://" in mirror else Path(mirror).absolute().as_uri()).rstrip("/")


def _web_address(mirror: str, page: str, name: str) -> str:
    """Return the address of a page of NCBI's web host, or of a mirror's copy of it."""
    base = _base(mirror)
    if base.startswith("file://"):
        return f"{base}/geo/download/{name}"
    return f"{_NCBI_WEB if base == NCBI_FILES else base}/geo/{page}"


def _folder(kind: str, accession: str, mirror: str) -> str:
    return f"{_base(mirror)}/geo/{kind}/{accession[:3]}{accession[3:-3]}nnn/{accession}"


def series_folder(series: str, folder: str, mirror: str) -> str:
    return f"{_folder('series', series, mirror)}/{folder}/"


def counts_url(series: str, mirror: str) -> str:
    name = f"{series}_raw_counts_GRCh38.p13_NCBI.tsv.gz"
    page = f"download/?type=rnaseq_counts&acc={series}&format=file&file={name}"
    return _web_address(mirror, page, name)


def platform_urls(platform: str, mirror: str) -> list[str]:
    """Return the addresses of GEO's own annotation, and then of the submitter's table."""
    if not re.fullmatch(r"GPL\d+", platform):
        return []
    page = f"query/acc.cgi?acc={platform}&targ=self&view=data&form=text"
    annotation = f"{_folder('platforms', platform, mirror)}/annot/{platform}.annot.gz"
    return [annotation, _web_address(mirror, page, platform)]


def url_of(source: str, geo_mirror: str) -> str | None:
    """Return the URL to fetch, or None for a local file. A mirror may be a folder."""
    if source.lower().startswith("geo:"):
        if not (match := _GEO.fullmatch(source)):
            raise InputError(
                f"{source!r} is not a GEO source. Write geo:GSE123 or geo:GSE123/FILE."
            )
        series = match[1].upper()
        name = unquote(match[2] or f"{series}{_MATRIX}")  # GEO's pages give it encoded
        folder = "matrix" if name.endswith(_MATRIX) else "suppl"
        source = series_folder(series, folder, geo_mirror) + quote(name)
    if "://" not in source:
        return None
    # GEO's pages give ftp links, and the same server answers https.
    source = re.sub(r"^ftp://(?=ftp\.ncbi\.nlm\.nih\.gov/)", "https://", source)
    if not re.match(r"(https?://[^/\s]|file://)", source):
        raise InputError(
            f"Cannot fetch {source}. Use an http(s) URL, or download it and give its path."
        )
    return source


def local_path(url: str) -> Path | None:
    """Return the path that a file:// URL names, and None for any other address."""
    return Path(url2pathname(urlsplit(url).path)) if url.startswith("file://") else None


def stored_name(url: str) -> str:
    """Return a download's relative path, which is unique to its URL."""
    return f"{hashlib.sha256(url.encode()).hexdigest()[:10]}/{file_name(url)}"


def file_name(url: str) -> str:
    parts = urlsplit(url)
    name = unquote(parts.path).rsplit("/", 1)[-1]
    if parts.path.endswith(("/geo/download/", "/acc.cgi")):
        query = dict(parse_qsl(parts.query))
        name = query.get("file") or query.get("acc") or name
    return re.sub(r"[^A-Za-z0-9._-]", "_", name).lstrip(".")[-100:] or "download"
