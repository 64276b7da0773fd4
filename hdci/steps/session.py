"""What a run does in Snakemake's own process: lock the results, and gather the jobs' errors."""

import fcntl
import os
import shlex
import shutil
import sys
from pathlib import Path

from hdci.errors import InputError


def share_interpreter() -> None:
    """Make this Python usable in shell commands, wherever it is installed."""
    if Path(sys.executable).exists():
        os.environ["HDCI_PYTHON"] = sys.executable  # for the PBS, SGE and LSF profiles
        sys.executable = shlex.quote(sys.executable)  # Snakemake pastes it in, spaces and all


def error_folder(outdir: str) -> Path:
    return Path(outdir) / "logs" / "errors"


def begin(outdir: str) -> None:
    """Take a lock that the system releases however this process ends, and tidy up after a crash."""
    work = Path(outdir) / "work"
    try:
        work.mkdir(parents=True, exist_ok=True)
        lock = os.open(work / "lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(
            f"Cannot write to {outdir}: {error.strerror}. Choose another `outdir`."
        ) from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {outdir}. Wait, or choose another `outdir`."
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    shutil.rmtree(error_folder(outdir), ignore_errors=True)
    for partial in Path(outdir).rglob(".*." + "[0-9a-f]" * 8 + ".partial"):
        partial.unlink(missing_ok=True)


def errors(outdir: str) -> list[str]:
    return sorted(
        {path.read_text(encoding="utf-8") for path in error_folder(outdir).glob("*.txt")} - {""}
    )
