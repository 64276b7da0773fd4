"""The mixed-model test: y = X_S β + u + ε, where u is the faint effect of all the other genes.

`spectrum` decomposes a matrix once. For one response, `projection` fits the variances, `selection`
chooses S, and `gene_tests` tests each gene behind the outlier `guard`. `prediction` and
`term_tests` build on those.
"""
