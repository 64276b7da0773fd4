"""The paper's methods: bootstrap lasso + partial ridge (LPR), and those it is compared with.

Liu, Xu and Li (2020). A bootstrap lasso + partial ridge method to construct confidence intervals
for parameters in high-dimensional sparse linear models. Statistica Sinica 30, 1333–1355.

| In the paper                            | File                 |
|-----------------------------------------|----------------------|
| The LPR estimator, section 2.2          | `estimator`          |
| rBLPR, section 2.3 and Algorithm 1      | `residual_bootstrap` |
| pBLPR, section 2.4 and Algorithm 2      | `paired_bootstrap`   |
| cv(lasso+ols), Algorithm 3              | `tuning`             |
| LDPE, BLDPE and JM, section 4.4         | `ldpe`, `jm`         |

Start with `paired_bootstrap`. `intervals` picks a method by its name.
"""
