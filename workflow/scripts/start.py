"""What every script imports first: it sets up the process, and gives the script its `job`."""

import gc
import importlib
import os
import signal
import sys
from pathlib import Path

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no clean-up: writes are atomic
# A job's threads are its `workers`. BLAS's own only slow its small products.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
gc.set_threshold(100_000, 20, 100)  # imports and names make many objects, and few cycles

# A conda environment has only hdci's dependencies, so hdci itself comes from beside these scripts.
script = Path(sys.modules["__main__"].__file__ or "")
homes = [str(home) for home in script.parents[2:5:2] if (home / "hdci" / "pipeline").is_dir()]
sys.path[:0] = homes
importlib.import_module("hdci")
del sys.path[: len(homes)]

from hdci.pipeline.job import Job  # noqa: E402

job = Job(sys.modules["__main__"].snakemake)
