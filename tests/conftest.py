import fcntl
import functools
import http.server
import os
import shutil
import threading
from pathlib import Path

import pytest
from hypothesis import settings

from hdci.config.schema import defaults
from hdci.data.expression import read_matrix
from tests.cohorts import HDCI, on_a_terminal, write_cohort

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("HDCI_FAIL_ON_SKIP"):
        report.outcome, report.longrepr = "failed", f"Skipping is not allowed: {report.longrepr}"
    return report


def pytest_collection_modifyitems(items):
    """Mark the tests that start a program or read the real data as slow, and skip the longest."""
    # Slow files start first, so that no process is left with one at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("mixed", "pipeline", "workflow"))
    for item in items:
        starts_programs = item.path.parent.name in ("cli", "pipeline", "workflow")
        if starts_programs or {"shared", "cohort", "study"} & set(item.fixturenames):
            item.add_marker("slow")
        if item.get_closest_marker("long") and not os.environ.get("HDCI_LONG_TESTS"):
            item.add_marker(pytest.mark.skip("it takes minutes: set HDCI_LONG_TESTS=1"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("../shared, which has the real data and the reference values, is absent")
    return folder


@pytest.fixture
def cohort(tmp_path):
    """A folder with expression.tsv, samples.tsv and a quick config.yaml."""
    return write_cohort(tmp_path)


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """The folder of one whole run on that cohort, which all processes share. Do not change it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "first_run"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "shown").exists():
            shown = on_a_terminal([*HDCI, "run", "--cores", "2"], write_cohort(folder))
            (folder / "shown").write_text(shown)
    return folder


@pytest.fixture
def finished(first_run, tmp_path):
    """A copy of that folder, in which a run does only what a test changes."""
    return shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)


def servers():
    """Start a loopback server for a handler class or a folder, and return its address."""
    running = []

    def start(handler):
        if isinstance(handler, Path):
            handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=handler)
        running.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=running[-1].serve_forever, args=[0.02], daemon=True).start()
        return f"http://127.0.0.1:{running[-1].server_port}"

    yield start
    for server in running:
        server.shutdown()
        server.server_close()


serve = pytest.fixture(servers, name="serve")
serve_for_module = pytest.fixture(servers, name="serve_for_module", scope="module")


@pytest.fixture
def read_table(tmp_path):
    """Read text, bytes, or whatever a function writes, with the values as they are written."""

    def read(content, **options):
        path = tmp_path / "table.xlsx"  # the name is never evidence
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(path, defaults() | {"transform": "none"} | options)

    return read
