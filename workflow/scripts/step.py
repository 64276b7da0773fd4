"""Every rule runs this: it hands the job to the function in hdci.steps named after the rule."""

import importlib
import sys

snakemake = globals()["snakemake"]
# A conda environment has hdci's dependencies, but not hdci.
sys.path.append(snakemake.params.package_home)
importlib.import_module("hdci.steps.runner").run(snakemake)
