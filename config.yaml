# As it stands, this file describes the paper's neuroblastoma study.
# docs/configuration.md explains every key. A commented key shows its default.

# A path, a URL, geo:GSE…/FILE, or geo:GSE… for a series matrix's own table.
# A list is several cohorts, and `samples` then lists their sample tables in the same order.
expression: geo:GSE62564/GSE62564_SEQC_NB_RNA-Seq_log2RPM.txt.gz
# orientation: auto  # or genes_in_rows, samples_in_rows
# transform: auto  # it logs counts and other unlogged values; or none, log2, log2cpm, median_ratio
# min_expression: null  # 1 leaves out rows that seldom reach 1 on the log scale

# A series matrix or a sample table. Left unset, it is the series that `expression`
# comes from, and nothing for a file of your own.
# samples: geo:GSE62564
# samples_element: null  # its sheet, or its object in an R file

# The screen ranks genes by their correlation with a sample field that has this value.
# For GSE62564 it is the paper's label, as shown here. Other data have none unless you set one.
# label: high risk
# label_value: HR

geo_mirror: https://ftp.ncbi.nlm.nih.gov

# The genes to predict, as symbols or row ids: targets: [MYCN, ALK]. A target's other transcripts
# are dropped from its predictors. For GSE62564 the target is the paper's, which keeps them:
# targets: [{gene: CAMTA1, own_transcripts: keep}]

# Sample fields to predict, such as [age, stage=4, "survival(os_day,os_bin)"].
# outcomes: []

# A second cohort in which to test the discoveries, and its sample table. They may be lists.
# validation: null
# validation_samples: null

# Only the samples that meet every condition, such as [Sex=M, age>=200, stage=3|4].
# subset: []

# Sample fields to adjust for, such as [Sex, factor(batch)], or a gene, as gene:MYCN.
covariates: []

# A sample field whose groups are compared in by_group.tsv. With several cohorts, it is the cohort.
# by: null

# The sample field that says which samples come from one patient, animal or culture.
# donor: null

# The only genes that may predict: a list, a file with one a line, tf for the
# transcription factors, a GO term, or a set's name in `gene_sets`.
# regulators: null

# [mixed] alone takes seconds. Also pblasso, rblasso, pblasso_ols, rblasso_ols, pblopr and rblopr.
methods: [pblpr, rblpr, ldpe, jm, bldpe, mixed]
replicates: 1000
level: 0.95
seed: 0
lambda1: null # by cross-validation
lambda2: null # 1/n

# The false discovery rate of discoveries.tsv.
fdr: 0.1
# neighbours: keep  # or adjust, to look past the genes near the target
# discovery_test: mixed  # or residual
# Shuffles of each target, to count the calls made by chance. 0 turns this off.
null_shuffles: 3

# The files in each target's figures/: any of svg, pdf and png.
# figure_formats: [svg]

# Jobs for each bootstrap. Left unset, it follows the data's size. It never changes a result.
# shards: null
outdir: results
