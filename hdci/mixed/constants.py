"""The mixed model's tuned constants, each with its reason."""

import numpy as np

# Variances

# The variance of one gene's faint effect, over the noise's. The values are fixed, so that what is
# computed for each can be shared, and so that a result does not depend on who shares it.
RATIOS = np.append(0, 10 ** np.arange(-7, 1.1, 0.25))
# The variance of a donor's effect, over the noise's. Each costs a decomposition. The largest is
# for sequencing lanes.
DONOR_RATIOS = (0.0, 0.3, 1.0, 3.0, 10.0, 100.0, 1000.0)
# The ratio is refitted once yᵀPy falls to this share. A stale ratio lets chance members in.
STALE = 0.9

# Selection

# A longer list is no answer to "which genes", and each member slows every later step.
MOST_MEMBERS = 60
# The false discovery rate that selection aims at, whatever `fdr` is, so that a gene has one
# q-value. A stricter one would leave real effects out of the model, to be lent to other genes. A
# looser one lets chance members in, which shrink σ̂ and so let in more.
SEARCH_RATE = 0.1
# Two effects can hide each other, so selection looks further down Benjamini–Hochberg's line than
# the final test does. With few samples it cannot afford to: each chance member shrinks σ̂.
SAMPLES_PER_PLACE = 120
# A near copy of a member must not enter on a chance difference: the two would hide each other.
LEAST_NOVELTY = 0.01
# The share of a candidate's own term that is removed from K, for each candidate per sample. More
# lets selection run away, and less lets K absorb real effects.
RELEASED = 0.2

# The guard against outliers

# The guard costs n² for a predictor, so an unselected one gets it only below this p-value.
GUARDED_BELOW = 1e-3

# The check against collapse

# A table has a few blocks of imputed values at most, and each further pattern adds noise.
MOST_PATTERNS, GENES_PER_PATTERN = 12, 50
# A z beyond this counts as this, so that a few real effects do not pass for inflation.
LARGEST_Z = 3.0
# The strict search starts once a member's inflation is this, less so many standard errors. Filling
# a fifth of the samples gives about that much, and any less would cost clean tables discoveries.
MEMBER_INFLATION, MEMBER_ERRORS = 1.2, 4
# Among a few hundred genes no one member is so sure, but the average of a long list is.
# Its bound falls as the members take up more of the samples, since collapse is then near.
LONG_LIST, LIST_ERRORS = 5, 1.5
LIST_SHARES, LIST_INFLATIONS = (0.0, 0.1), (1.45, 1.1)
# The strict search allows for nearly the whole estimate, or it would favour the genes for which
# that is least sure, and collapse after all.
STRICT_ERRORS = 0.5
# Imputed values inflate at least this share of all genes. In clean tables a small group of genes,
# such as those of one cell type, can start the strict search too.
WIDESPREAD = 0.05

# Intervals and prediction

# The faint effects together get at least the noise's variance, for what selection has missed.
LEAST_FAINT_SHARE = 1.0
# Only genes below this q-value are adjusted for in full. A doubtful one may stand in for a real
# effect, which would then be lost, and it makes the noise seem too small.
SURE_Q_VALUE = 0.001
# For prediction they get at least this, so that a weak signal still ranks the samples.
LEAST_PREDICTING_SHARE = 0.03
# The Cox model's share of the whole model for survival. With a half, it fell 0.07 behind a ridge
# between two real laboratories.
COX_SHARE = 1 / 3

# Alternatives to a discovery

# An alternative's z² rises by this share of a selected gene's z², once that gene is removed.
ALTERNATIVE_GAIN = 0.25
# The share of the likelihood that a set holds. The misses count against the false discovery rate.
COVERAGE = 0.98
# An alternative with less than this share of the gene's likelihood is not checked for outliers.
SERIOUS_ALTERNATIVE = 1e-3

# Large cohorts, where the cost grows as the cube of the samples

# With more samples than this the decomposition is in single precision, which halves its time and
# memory, and moves a p-value in its fourth digit.
MOST_IN_DOUBLE_PRECISION = 2000
# A pattern shows in this many samples as well as in all.
MOST_PATTERN_SAMPLES = 1000
# This many held-out samples measure a gene's R² to about 0.02, so no further fold is fitted.
ENOUGH_HELD_OUT = 600
