"""The mixed model: y = X_S β + u + ε, where u is the polygenic effect of all the other genes.

Read it in this order:

1. `spectrum` decomposes the matrix once, for every response.
2. `model` fits one response's variances, and applies them.
3. `selection` chooses S, with a correction for outliers and a check against `collapse`.
4. `gene_tests` tests each gene, and finds the correlated genes that could replace a discovery.
5. `intervals`, `prediction`, `replication`, `term_tests` and `network` build on those results.

`constants` has every tuned value.
"""
# ruff: noqa: F401

from hdci.mixed.collapse import collapse_warning
from hdci.mixed.gene_tests import GeneTests, pooling_p_values, selected_tests
from hdci.mixed.intervals import MixedDesign
from hdci.mixed.model import Fit
from hdci.mixed.prediction import cox_weights, gene_weights, held_out
from hdci.mixed.replication import Replication, replicate
from hdci.mixed.selection import fit_each, fit_given, fit_one
from hdci.mixed.spectrum import Response, Spectrum
