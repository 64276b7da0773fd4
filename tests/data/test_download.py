import gzip
import http.server
import socket

import numpy as np
import pytest

from hdci import InputError
from hdci.config.addresses import NCBI_FILES, file_name, platform_urls, url_of
from hdci.data import download as downloads

CONTENT = gzip.compress(np.random.default_rng(0).bytes(300_000).hex().encode())


@pytest.fixture
def fetch(serve, tmp_path, monkeypatch):
    """Download from a server that answers each request with the next of `answers`."""
    monkeypatch.setattr(downloads, "BACKOFF_SECONDS", 0.01)
    script, seen = [], []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.headers)
            answer = script.pop(0) if len(script) > 1 else script[0]
            body, status, tag = (
                answer.get("body", CONTENT),
                answer.get("status", 200),
                answer.get("tag", '"1"'),
            )
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            if not (answer.get("ranges", True) and self.headers.get("If-Range") == tag):
                start = 0
            self.send_response(206 if start else status)
            self.send_header("ETag", tag)
            self.send_header("Content-Length", len(body) - start)
            if start:
                self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
            self.end_headers()
            self.wfile.write(body[start : answer.get("cut")])

    mirror = serve(Handler)

    def fetch(*answers, source="geo:GSE1234/a.txt.gz"):
        script[:] = answers
        downloads.download(url_of(source, mirror), tmp_path / "a.txt.gz", print)
        return (tmp_path / "a.txt.gz").read_bytes()

    fetch.seen = seen
    return fetch


def test_a_cut_connection_resumes(fetch, tmp_path):
    assert fetch({"cut": 1000}, {"cut": 150_000}, {}) == CONTENT
    assert [request["Range"] for request in fetch.seen] == [None, "bytes=1000-", "bytes=150000-"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt.gz"]


def test_a_later_run_resumes_and_a_partial_file_is_never_the_result(fetch, tmp_path):
    with pytest.raises(InputError, match="keeps breaking"):
        fetch({"cut": 1000})
    assert not (tmp_path / "a.txt.gz").exists()
    assert fetch({}) == CONTENT
    assert fetch.seen[-1]["Range"] == "bytes=1000-"


def test_a_changed_file_or_a_server_without_ranges_starts_again(fetch):
    changed = gzip.compress(b"new" * 5000, 0)
    assert fetch({"cut": 1000}, {"body": changed, "tag": '"2"'}) == changed
    assert fetch({"cut": 1000}, {"ranges": False}) == CONTENT


def test_busy_servers_are_retried_after_growing_pauses(fetch, monkeypatch):
    pauses = []
    monkeypatch.setattr("urllib3.util.retry.time.sleep", pauses.append)
    assert (
        fetch(*({"status": status, "body": b""} for status in (429, 500, 503, 502)), {}) == CONTENT
    )
    assert len(pauses) >= 3
    assert pauses == sorted(set(pauses))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"status": 404, "body": b""}, "not found"),
        ({"status": 503, "body": b""}, "answered 503"),
        ({"status": 403, "body": b""}, "answered 403"),
        ({"body": b"\n<html>Service down</html>"}, "web page"),
        ({"body": b"Service down"}, "not gzip"),
        ({"body": CONTENT[:-9]}, "truncated"),
        ({"body": b""}, "empty"),
    ],
    ids=range(7),
)
def test_a_bad_answer_is_never_kept(fetch, tmp_path, answer, message):
    with pytest.raises(InputError, match=rf"127\.0\.0\.1.*a\.txt\.gz.*{message}"):
        fetch(answer)
    assert not list(tmp_path.iterdir())


def test_a_passing_captcha_or_403_is_tried_again(fetch):
    assert fetch({"body": b"<html>Are you a robot?</html>"}, {"status": 403}, {}) == CONTENT


def test_a_series_on_several_platforms_lists_the_choices(fetch):
    names = [f"GSE1234-GPL{number}_series_matrix.txt.gz" for number in (96, 570)]
    listing = "".join(f'<a href="{name}">{name}</a>' for name in names).encode()
    with pytest.raises(InputError, match=f"geo:GSE1234/{names[1]}, geo:GSE1234/{names[0]}"):
        fetch({"status": 404, "body": b""}, {"body": listing}, source="geo:GSE1234")


def test_no_server_suggests_a_local_copy(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"Cannot reach.*local copy"):
            downloads.download(
                f"http://127.0.0.1:{closed.getsockname()[1]}/a", tmp_path / "a", print
            )


@pytest.mark.parametrize(
    ("source", "path"),
    [
        ("geo:GSE62564", "GSE62nnn/GSE62564/matrix/GSE62564_series_matrix.txt.gz"),
        ("geo:GSE12/GSE12%5Fa%20b.gz", "GSEnnn/GSE12/suppl/GSE12_a%20b.gz"),
        ("geo:gse12/a b.gz", "GSEnnn/GSE12/suppl/a%20b.gz"),
        (
            "geo:GSE1000/GSE1000-GPL1_series_matrix.txt.gz",
            "GSE1nnn/GSE1000/matrix/GSE1000-GPL1_series_matrix.txt.gz",
        ),
    ],
)
def test_geo_addresses(source, path):
    assert url_of(source, "http://127.0.0.1/") == f"http://127.0.0.1/geo/series/{path}"


def test_a_platforms_page_has_its_accession_first_and_is_stored_under_it():
    page = platform_urls("GPL96", NCBI_FILES)[1]
    assert page.endswith("/geo/query/acc.cgi?acc=GPL96&targ=self&view=data&form=text")
    assert file_name(page) == "GPL96"
