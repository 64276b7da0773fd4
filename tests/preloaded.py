"""What the process behind `forked.py` loads once, so that no command or job loads it again."""

import gc
import importlib
import pkgutil

import gseapy  # noqa: F401
import matplotlib.backends.backend_svg
import matplotlib.figure  # noqa: F401
import nbformat  # noqa: F401
import scipy.stats  # noqa: F401
import snakemake.cli
import snakemake.workflow

import hdci
from hdci.genes.gene_sets import builtin_go
from hdci.genes.identifiers import human_genes
from hdci.solvers import warm_up

for module in pkgutil.walk_packages(hdci.__path__, "hdci."):
    if module.name not in ("hdci.__main__", "hdci.cluster"):
        importlib.import_module(module.name)

snakemake.cli.get_argument_parser()  # finds the plugins
for kind in ("alias", "transcript"):
    human_genes().symbols_by(kind)
builtin_go()
warm_up.load_lasso()
gc.freeze()  # or each fork's first collection would copy all of this
