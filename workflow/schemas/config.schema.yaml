$schema: https://json-schema.org/draft/2020-12/schema
description: hdci's configuration. docs/configuration.md explains each key.
type: object
additionalProperties: false
properties:
  # Input
  # A list with `uniqueItems: false` goes by position, so its repeats and its nulls are kept.
  expression:
    type: [string, array]
    minItems: 1
    uniqueItems: false
    items: {type: string}
    default: "geo:GSE62564/GSE62564_SEQC_NB_RNA-Seq_log2RPM.txt.gz"
  samples:
    type: [string, array, "null"]
    uniqueItems: false
    items: {type: [string, "null"]}
    default: "geo:GSE62564"
  label: {type: [string, "null"], default: null}
  label_value: {type: string, default: HR}
  geo_mirror: {type: string, default: "https://ftp.ncbi.nlm.nih.gov"}
  validation:
    type: [string, array, "null"]
    uniqueItems: false
    items: {type: string}
    default: null
  validation_samples:
    type: [string, array, "null"]
    uniqueItems: false
    items: {type: [string, "null"]}
    default: null
  element: {type: [string, "null"], default: null}
  samples_element: {type: [string, "null"], default: null}
  validation_element: {type: [string, "null"], default: null}
  validation_samples_element: {type: [string, "null"], default: null}
  orientation: {type: string, enum: [auto, genes_in_rows, samples_in_rows], default: auto}
  transform: {type: string, enum: [auto, none, log2, log2cpm, median_ratio], default: auto}
  decimal: {type: string, enum: [auto, point, comma], default: auto}
  encoding: {type: [string, "null"], default: null}
  id_table: {type: [string, "null"], default: null}
  organism: {type: string, enum: [auto, human, mouse, other], default: auto}
  sample_columns: {type: array, items: {type: string}, default: []}
  exclude_columns: {type: array, items: {type: string}, default: []}
  keep_rows: {type: array, items: {type: string}, default: []}
  exclude_rows: {type: array, items: {type: string}, default: []}
  min_expression: {type: [number, "null"], default: null}
  min_expression_share: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.2}

  # Model
  targets:
    type: array
    default: []
    items:
      type: [string, object]
      additionalProperties: false
      required: [gene]
      properties:
        gene: {type: string}
        own_transcripts: {type: string, enum: [drop, keep]}
  outcomes: {type: array, items: {type: string}, default: []}
  subset: {type: array, items: {type: string}, default: []}
  covariates: {type: array, items: {type: string}, default: []}
  by: {type: [string, "null"], default: null}
  donor: {type: [string, "null"], default: null}
  regulators: {type: [array, string, "null"], items: {type: string}, default: null}
  methods:
    type: array
    minItems: 1
    items: {type: string} # checked against hdci.methods.METHODS
    default: [pblpr, rblpr, ldpe, jm, bldpe, mixed]
  replicates: {type: integer, minimum: 2, maximum: 1000000, default: 1000}
  level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.95}
  fdr: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.1}
  neighbours: {type: string, enum: [keep, adjust], default: keep}
  discovery_test: {type: string, enum: [mixed, residual], default: mixed}
  null_shuffles: {type: integer, minimum: 0, maximum: 1000, default: 3}
  seed: {type: integer, minimum: 0, default: 0}
  lambda1: {type: [number, "null"], exclusiveMinimum: 0, default: null}
  lambda2: {type: [number, "null"], exclusiveMinimum: 0, default: null}
  lambda_nodewise: {type: [number, "null"], exclusiveMinimum: 0, default: null}
  ldpe_start: {type: string, enum: [cv_lasso, scaled_lasso], default: cv_lasso}
  cv_folds: {type: integer, minimum: 2, maximum: 1000, default: 5}
  cv_repeats: {type: integer, minimum: 1, maximum: 1000, default: 10}

  # Enrichment
  go_aspects: {type: array, minItems: 1, items: {type: string, enum: [BP, MF, CC]}, default: [BP]}
  gene_sets: {type: [array, string, "null"], items: {type: string}, default: null}
  go_obo: {type: [string, "null"], default: null}
  go_gaf: {type: [string, "null"], default: null}
  smallest_term: {type: integer, minimum: 2, default: 10}
  largest_term: {type: integer, minimum: 2, default: 500}
  themes: {type: array, items: {type: string}, default: [apopto, autophag]}

  # Running
  outdir: {type: string, default: results}
  time_unit: {type: [string, "null"], default: null}
  figure_formats:
    type: array
    minItems: 1
    items: {type: string, enum: [svg, pdf, png]}
    default: [svg]
  shards: {type: [integer, "null"], minimum: 1, maximum: 10000, default: null}
  nodewise_shards: {type: [integer, "null"], minimum: 1, maximum: 10000, default: null}

  # snakemake network
  network_targets: {type: [array, string, "null"], items: {type: string}, default: null}
  network_top: {type: integer, minimum: 0, default: 20}
  network_decoy_targets: {type: integer, minimum: 0, default: 500}

  # snakemake calibration
  calibration_datasets: {type: integer, minimum: 2, default: 50}
  calibration_regulators: {type: integer, minimum: 1, default: 10}
  calibration_decoy_draws: {type: integer, minimum: 1, maximum: 1000, default: 2}
  calibration_decoy_targets: {type: integer, minimum: 0, default: 200}
  calibration_snr:
    type: array
    minItems: 1
    items: {type: number, exclusiveMinimum: 0}
    default: [2, 10]

  # snakemake simulation
  simulation_size: {type: string, enum: [laptop, paper], default: laptop}
  simulation_repetitions: {type: [integer, "null"], minimum: 2, default: null}
  simulation_replicates: {type: [integer, "null"], minimum: 2, default: null}
  simulation_draws: {type: integer, minimum: 1, default: 1}
  simulation_designs:
    type: array
    minItems: 1
    items:
      type: string
      enum: [toeplitz, exp_decay, equal_correlation, t2_toeplitz, matrix, misspecified, pseudo_truth]
    default: [toeplitz, exp_decay, equal_correlation, t2_toeplitz]
  simulation_snr_sweep:
    type: array
    items: {type: number, exclusiveMinimum: 0}
    default: [0.5, 1, 5]
  simulation_lambda2_sweep:
    type: array
    items: {type: number, exclusiveMinimum: 0}
    default: [0.1, 10, 200]
