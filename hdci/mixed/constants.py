"""The mixed model's tuned constants, each with its reason."""

import numpy as np

# Variances

# The grid of ratios of one gene's random-effect variance to the noise variance. The grid is fixed,
# so that all targets can share what is computed for each ratio without affecting each other.
RATIOS = np.append(0, 10 ** np.arange(-7, 1.1, 0.25))
# The grid of ratios of the donor variance to the noise variance. Each costs a decomposition. The
# largest is for sequencing lanes.
DONOR_RATIOS = (0.0, 0.3, 1.0, 3.0, 10.0, 100.0, 1000.0)
# The variance ratio is refitted once yᵀPy falls to this share. A stale ratio lets null genes in.
REFIT_SHARE = 0.9

# Selection

# The most predictors to select. A longer list is uninformative, and each member slows later steps.
MAX_MEMBERS = 60
# The false discovery rate that selection aims at, whatever `fdr` is, so that a gene has one
# q-value. A stricter rate would omit real effects, which correlated genes would then pick up. A
# looser rate admits null genes, which shrink σ̂ and so admit more.
SEARCH_RATE = 0.1
# Two effects can mask each other, so selection uses the Benjamini–Hochberg threshold of a later
# rank: one further rank for this many samples. With few samples, each null gene shrinks σ̂ too
# much.
SAMPLES_PER_RANK = 120
# The least share of a candidate's information that must be independent of the selected predictors.
# A near copy that entered by chance would mask the original.
MIN_NOVELTY = 0.01
# The share of a candidate's own term that is removed from K, times predictors per sample. A larger
# share lets selection run away, and a smaller one lets K absorb real effects.
RELEASED_SHARE = 0.2

# The correction for outliers

# The correction costs n² for a predictor, so an unselected one gets it only below this p-value.
OUTLIER_CHECK_P_VALUE = 1e-3

# The check against collapse

# A table has a few blocks of imputed values at most, and each further pattern adds noise.
MAX_PATTERNS, GENES_PER_PATTERN = 12, 50
# The cap on |z|, so that a few real effects are not mistaken for inflation.
MAX_Z = 3.0
# The strict search starts once a selected gene's inflation, minus this many standard errors,
# exceeds this. Imputing a fifth of the samples gives about that much. A lower threshold would cost
# clean tables discoveries.
MEMBER_INFLATION, MEMBER_ERRORS = 1.2, 4
# Among a few hundred genes, one gene's inflation is too imprecise, so a long list's mean is also
# tested. Its threshold falls as the list grows relative to the samples, since collapse is then
# near.
LONG_LIST, LIST_ERRORS = 5, 1.5
LIST_SHARES, LIST_INFLATIONS = (0.0, 0.1), (1.45, 1.1)
# The strict search corrects for nearly the whole estimated inflation. Otherwise it would favour the
# genes whose estimate is least precise, and still collapse.
STRICT_ERRORS = 0.5
# Imputed values inflate at least this share of all genes. In clean tables a small group of genes,
# such as those of one cell type, can start the strict search too.
WIDESPREAD = 0.05

# Intervals and prediction

# For intervals, the least ratio of polygenic to noise variance. It allows for effects that
# selection missed.
INTERVAL_POLYGENIC_RATIO = 1.0
# For intervals, only genes below this q-value are fixed effects. A doubtful gene may be a proxy for
# a real effect, which it would mask, and it makes the noise seem too small.
FIXED_EFFECT_Q_VALUE = 0.001
# For prediction, the least ratio of polygenic to noise variance, so that a weak signal still ranks
# the samples.
PREDICTION_POLYGENIC_RATIO = 0.03
# The Cox model's share of the whole model for survival. With a half, it fell 0.07 behind a ridge
# between two real laboratories.
COX_SHARE = 1 / 3

# Alternatives to a discovery

# An alternative's z² rises by this share of a selected gene's z², once that gene is removed.
ALTERNATIVE_GAIN = 0.25
# The posterior probability that a set of alternatives covers. Misses count as false discoveries.
COVERAGE = 0.98
# An alternative with less than this share of the gene's likelihood is not checked for outliers.
SERIOUS_ALTERNATIVE = 1e-3

# Large cohorts, where the cost grows as the cube of the samples

# With more samples than this the decomposition is in single precision, which halves its time and
# memory, and moves a p-value in its fourth digit.
MAX_FLOAT64_SAMPLES = 2000
# Imputation patterns are estimated from at most this many samples.
MAX_PATTERN_SAMPLES = 1000
# This many held-out samples measure a gene's R² to about 0.02, so no further fold is fitted.
ENOUGH_HELD_OUT = 600
