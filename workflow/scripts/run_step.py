"""Run the function in hdci/steps that the rule names in `params.step`."""

import importlib
import os
import signal
import sys

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback: files appear only whole

# A conda environment has hdci's dependencies, and borrows hdci alone from the main process.
sys.path.insert(0, os.environ["HDCI_HOME"])
importlib.import_module("hdci")
del sys.path[0]

request = importlib.import_module("hdci.running.request")
sys.exit(request.submit(request.request_of(globals()["snakemake"])))
