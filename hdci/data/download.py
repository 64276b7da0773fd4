"""Download a file: resume it, verify it, and only then rename it into place."""

import re
import shutil
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from hdci.common.errors import InputError, some_of
from hdci.common.version import __version__
from hdci.config.addresses import counts_url, file_name, local_path, platform_urls, series_folder
from hdci.formats import limits
from hdci.formats.delimited import EmptyMatrixError
from hdci.formats.opening import read_grid
from hdci.formats.samples import read_samples
from hdci.formats.textfiles import binary_format, checked_chunks, first_bytes

# With no network, two attempts at each of a few addresses must fail within a minute.
CONNECT_SECONDS, READ_SECONDS, BACKOFF_SECONDS = 4.0, 20.0, 1.0
_FRUITLESS_ATTEMPTS = 3
_USE_A_COPY = "To use a local copy, download it by other means and put its path in the config."
ProgressCallback = Callable[[str], None]


class NotFoundError(InputError):
    """The server answered 404. Any other failure may be temporary, and is a different error."""


class CorruptDownloadError(InputError):
    """The download is damaged, or is a web page such as a captcha."""


def _session() -> requests.Session:
    retries = urllib3.Retry(
        total=5,
        connect=1,
        read=1,
        other=0,
        backoff_factor=BACKOFF_SECONDS,
        status_forcelist=(403, 429, 500, 502, 503, 504),
        raise_on_status=False,
        retry_after_max=60,
    )
    session = requests.Session()
    # Ranges count the bytes as sent, so the server must not compress them on the way.
    session.headers.update({"User-Agent": f"hdci/{__version__}", "Accept-Encoding": "identity"})
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retries))
    return session


def series_files(folder_url: str, series: str) -> list[str]:
    """Return a series' files in a GEO folder as geo: addresses, or none if it is unreadable."""
    if folder := local_path(folder_url):
        names = [path.name for path in folder.glob(f"{series}*")]
    else:
        timeout = (CONNECT_SECONDS, READ_SECONDS)
        try:
            with (
                _session() as session,
                session.get(folder_url, timeout=timeout, stream=True) as got,
            ):
                page = got.raw.read(2**20).decode(errors="replace") if got.ok else ""
        except (requests.RequestException, urllib3.exceptions.HTTPError):
            page = ""
        names = re.findall(rf'href="({series}[^"/]+)"', page)
    return sorted({f"geo:{series}/{unquote(name)}" for name in names})


def _not_found(url: str) -> NotFoundError:
    """Return the error for a missing file. For a GEO series, it lists the available files."""
    hint = "Check the address."
    if match := re.fullmatch(r"(.*/(GSE\d+)/(matrix|suppl)/)[^/]+", url):
        hint = "Check the series number and the file's name."
        if choices := ", ".join(series_files(match[1], match[2])[:20]):
            hint = f"The series has these files; choose one: {choices}."
            if match[3] == "matrix":
                hint += " Give it as `expression`, or as `samples` beside a supplementary file."
    return NotFoundError(f"{url} was not found (404). {hint}")


def _fetch_rest(
    session: requests.Session, url: str, partial: Path, report: ProgressCallback
) -> bool:
    """Append what is missing to `partial`; return whether the transfer ran to its end."""
    version_file = partial.with_suffix(".version")
    version = version_file.read_text() if version_file.exists() else ""
    have = _size(partial)
    headers = {"Range": f"bytes={have}-"} if have else {}
    if have and version:
        headers["If-Range"] = version
    timeout = (CONNECT_SECONDS, READ_SECONDS)
    with session.get(url, headers=headers, stream=True, timeout=timeout) as response:
        resumed = response.status_code == 206
        fits = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
        if response.status_code == 416 or (resumed and not fits):
            partial.unlink(missing_ok=True)
            return False
        if response.status_code == 404:
            raise _not_found(url)
        if not response.ok:
            status = f"{response.status_code} {response.reason}"
            raise InputError(f"{url} answered {status}. Try again later. {_USE_A_COPY}")
        have = have if resumed else 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdigit() else 0
        limits.check(url, "bytes", total, limits.BYTES)
        last_report = time.monotonic()
        with partial.open("ab" if resumed else "wb") as handle:
            tag = response.headers.get("ETag", "W/")
            version_file.write_text(
                response.headers.get("Last-Modified", "") if tag[:2] == "W/" else tag
            )
            try:
                while chunk := response.raw.read1(2**16):
                    have += handle.write(chunk)
                    limits.check(url, "bytes", have, limits.BYTES)
                    if time.monotonic() - last_report > 2:
                        last_report = time.monotonic()
                        report(f"{have / 1e6:.1f}{f' of {total / 1e6:.1f}' if total else ''} MB")
            except urllib3.exceptions.HTTPError:
                return False
        return have >= total


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _fetch(url: str, partial: Path, report: ProgressCallback) -> None:
    furthest = fruitless = 0
    try:
        with _session() as session:
            while not _fetch_rest(session, url, partial, report):
                fruitless = 0 if _size(partial) > furthest else fruitless + 1
                furthest = max(furthest, _size(partial))
                if fruitless == _FRUITLESS_ATTEMPTS:
                    raise InputError(
                        f"The connection to {url} keeps breaking. Run again to resume. "
                        f"{_USE_A_COPY}"
                    )
                report(f"the connection broke at {_size(partial) / 1e6:.1f} MB; resuming")
                time.sleep(BACKOFF_SECONDS * fruitless)
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise InputError(
            f"Cannot reach {url} ({type(error).__name__}). Check the network and any proxy. "
            f"{_USE_A_COPY}"
        ) from None


def _verify(url: str, partial: Path) -> None:
    """Check a download by its length and by gzip's checksum, since GEO publishes none."""
    try:
        for _ in checked_chunks(partial, text=not binary_format(partial)):
            pass
        if urlsplit(url).path.endswith(".gz") and not first_bytes(partial).startswith(b"\x1f\x8b"):
            raise InputError(
                f"{url} is not gzip data, but starts with {some_of([first_bytes(partial, 40)])}."
            )
    except InputError as error:
        partial.unlink()
        raise CorruptDownloadError(
            f"{str(error).replace(str(partial), url)} Nothing was kept."
        ) from None


def _fetch_and_verify(url: str, partial: Path, report: ProgressCallback) -> None:
    for attempt in range(1, _FRUITLESS_ATTEMPTS + 1):
        _fetch(url, partial, report)
        partial.with_suffix(".version").unlink(missing_ok=True)
        try:
            return _verify(url, partial)
        except CorruptDownloadError as error:
            if attempt == _FRUITLESS_ATTEMPTS:
                raise CorruptDownloadError(
                    f"{error} The server may be turning programs away: try again later."
                ) from None
            report("the server sent something else than the file; trying again")
            time.sleep(BACKOFF_SECONDS * attempt)


def download(url: str, destination: Path, report: ProgressCallback) -> None:
    download_beside(url, destination, report).replace(destination)


def download_beside(url: str, destination: Path, report: ProgressCallback) -> Path:
    """Fetch a file to a hidden path, and return that. The next call resumes a broken transfer."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    partial = destination.with_name(f".{destination.name}.incoming")
    if source := local_path(url):
        if not source.exists():
            raise _not_found(url)
        first_bytes(source)
        shutil.copyfile(source, partial)
        _verify(url, partial)
    else:
        _fetch_and_verify(url, partial, report)
    return partial


# Companion files of a GEO series matrix: its platform's annotation, or NCBI's counts.


class Companions(NamedTuple):
    """The names of the files fetched."""

    counts: str | None = None
    annotation: str | None = None


def _fetch_first(urls: list[str], folder: Path, report: ProgressCallback) -> str | None:
    for url in urls:
        path = folder / file_name(url)
        try:
            report(f"Downloading {url}")
            download(url, path, report)
            return path.name
        except NotFoundError:
            continue
    return None


def _fetch_counts(series: str, folder: Path, mirror: str, report: ProgressCallback) -> str:
    if name := _fetch_first([counts_url(series, mirror)], folder, report):
        return name
    files = series_files(series_folder(series, "suppl", mirror), series)
    choices = f"Set `expression` to one of its supplementary files: {', '.join(files[:20])}."
    raise InputError(
        f"{series} has no values in its series matrix, and NCBI has no count table for it. "
        + (choices if files else "It lists no supplementary files either.")
    )


def fetch_companions(
    series: str,
    matrix: Path,
    folder: Path,
    mirror: str,
    needs_names: Callable[[list[str]], bool],
    report: ProgressCallback,
) -> Companions:
    """Download a series matrix's companion files. `needs_names` says if ids need annotation."""
    try:
        grid = read_grid(matrix, None, [])
    except EmptyMatrixError:
        return Companions(counts=_fetch_counts(series, folder, mirror, report))
    platforms = set(read_samples(matrix).fields.get("platform_id", [])) - {""}
    if len(platforms) != 1 or not needs_names([row.first for row in islice(grid.preview, 200)]):
        return Companions()
    (platform,) = platforms
    name = _fetch_first(platform_urls(platform, mirror), folder, report)
    if not name:
        report(
            f"GEO has no annotation for {platform}, so the probes have no names. See `id_table`."
        )
    return Companions(annotation=name)
