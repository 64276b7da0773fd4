"""The script that every job runs: a request on standard input, and its log as the argument."""

import gc
import importlib
import json
import os
import signal
import sys
from pathlib import Path

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback: files appear whole
    # A job's threads are its `Workers`. BLAS's own only slow its small products.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    gc.set_threshold(100_000, 20, 100)  # imports and names make many objects, and few cycles

    # A conda environment has hdci's dependencies, and borrows hdci alone from beside this file.
    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
    importlib.import_module("hdci")
    del sys.path[0]

    status = importlib.import_module("hdci.pipeline.job").run(
        json.load(sys.stdin), Path(sys.argv[1])
    )
    sys.stderr.flush()
    os._exit(status)  # unloading the libraries would take as long as many a step
