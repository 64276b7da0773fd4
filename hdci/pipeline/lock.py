"""One run at a time for each folder of results."""

import fcntl
import functools
import os
import platform
import threading
from pathlib import Path

from hdci.common.errors import InputError

_HOLDER = "HDCI_LOCKED_ON"  # tells a run's jobs which machine holds its lock


@functools.cache
def lock(outdir: str) -> None:
    """Take a lock that the system releases however this process ends, and tidy up after a crash."""
    work = Path(outdir) / "work"
    try:
        work.mkdir(parents=True, exist_ok=True)
        handle = os.open(work / "lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(
            f"Cannot write to {outdir}: {error.strerror}. Choose another `outdir`."
        ) from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.environ[_HOLDER] = platform.node()
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {outdir}. Wait, or choose another `outdir`."
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    for partial in Path(outdir).rglob(".*." + "[0-9a-f]" * 8 + ".partial"):
        partial.unlink(missing_ok=True)


def end_with_the_run(outdir: str) -> None:
    """Have this job's process exit when the run's lock is released, as by `kill -9`.

    On another machine the lock may seem free all along, and the job then goes on.
    """
    try:
        handle = os.open(Path(outdir, "work", "lock"), os.O_RDONLY)
        fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        os.close(handle)
        if os.environ.get(_HOLDER) == platform.node():
            os._exit(1)
    except BlockingIOError:
        threading.Thread(target=_exit_when_free, args=[handle], daemon=True).start()
    except OSError:
        pass


def _exit_when_free(handle: int) -> None:
    fcntl.flock(handle, fcntl.LOCK_SH)
    fcntl.flock(handle, fcntl.LOCK_UN)  # at once, since the next run may be waiting
    os._exit(1)
