# The rules that download and prepare the data that all targets share. Above each rule is its stage,
# which lists the settings and earlier stages that the key in its folder's name depends on.

from hdci.config.addresses import series_of
from hdci.config.keys import READING_KEYS, cohort_names, may_name_gene_sets, screened_field
from hdci.config.sources import companion_digests, file_names, whole_series

URL_OF = {os.path.relpath(x.path, f"{OUT}/downloads"): x.url for x in SOURCES.values() if x.url}


rule download:
    output:
        file=f"{OUT}/downloads/{{download}}",
        record=f"{OUT}/downloads/{{download}}.json",
    log:
        f"{OUT}/logs/download/{{download}}.log",
    wildcard_constraints:
        download="|".join(map(re.escape, URL_OF)) or "none",
    priority: FIRST
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        url=lambda wildcards: URL_OF[wildcards.download],
    script:
        "../scripts/download.py"


COHORT_TABLES = labelled(config, "expression", "validation")
COMPANIONS = {}
for key in ("expression", "validation"):
    for label, name in whole_series(config, key).items():
        digests = companion_digests(name, SOURCES[name], config["geo_mirror"])
        COMPANIONS[label] = STAGES.add(f"{label}_companions", [key], mirrored=digests)


rule download_companions:
    input:
        file=lambda wildcards: fetched(COHORT_TABLES[wildcards.cohort]),
    output:
        folder=directory(f"{OUT}/work/{{cohort}}_companions-{{key}}"),
    log:
        f"{OUT}/logs/download/{{cohort}}_companions-{{key}}.log",
    wildcard_constraints:
        cohort=r"expression\d*|validation\d*",
        key=keys_of(COMPANIONS) or "none",
    priority: FIRST
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        series=lambda wildcards: series_of(COHORT_TABLES[wildcards.cohort]),
        mirror=lambda wildcards: config["geo_mirror"],
    script:
        "../scripts/download_companions.py"


GENE_SET_KEYS = ["gene_sets", "go_obo", "go_gaf"]
LIBRARIES = [fetched(name) for name in file_names(config, "gene_sets")]
NAMES = cohort_names(config)  # a name may come from a file's folder, which is in no other key
PARSE = STAGES.add(
    "parse_expression",
    ["expression", *READING_KEYS, "samples", "samples_element"]
    + ["covariates", "regulators", "donor", "subset"]
    + (GENE_SET_KEYS if may_name_gene_sets(config) else []),
    after=[stage for label, stage in COMPANIONS.items() if label.startswith("expression")],
    snapshots=["genes.tsv.xz", "mouse.tsv.xz"],
    revision=4,
    cohort_names=NAMES["expression"] if len(NAMES["expression"]) > 1 else [],
)
SAMPLES = ["samples.npz"] if config["samples"] else []


rule parse_expression:
    input:
        **source_files("expression", "samples"),
        libraries=LIBRARIES if may_name_gene_sets(config) else [],
    output:
        cohorts=in_folder(PARSE.folder, "expression.npy", "features.npz", "cohort.npz", *SAMPLES),
        checksums=f"{PARSE.folder}/checksums.npz",
    log:
        PARSE.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(16, base=2000 + 16 * megabytes_of_own("expression")),
        runtime=minutes(30, base=5 + 0.03 * megabytes_of_own("expression")),
    params:
        settings=PARSE.settings,
        digests=PARSE.digests,
        first_target=lambda wildcards: config["targets"][:1],
    script:
        "../scripts/parse_expression.py"


IDENTIFIERS = STAGES.add("list_identifiers", after=[PARSE])


rule list_identifiers:
    input:
        cohorts=rules.parse_expression.output.cohorts,
    output:
        table=f"{IDENTIFIERS.folder}/identifiers.tsv",
    log:
        IDENTIFIERS.log(),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=IDENTIFIERS.settings,
    script:
        "../scripts/list_identifiers.py"


SCREEN = STAGES.add("screen", ["label", "label_value", "optional_label"], after=[PARSE])


rule screen:
    """Each row's correlation with the label, which chooses among a target's transcripts."""
    input:
        cohorts=rules.parse_expression.output.cohorts,
    output:
        screen=f"{SCREEN.folder}/screen.npz",
    log:
        SCREEN.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(5, base=2),
    params:
        settings=SCREEN.settings,
    script:
        "../scripts/screen.py"


SCREENED = rules.screen.output.screen if screened_field(config) else []
SCREEN_TABLE = STAGES.add("list_screen", after=[SCREEN])


rule list_screen:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
    output:
        table=f"{SCREEN_TABLE.folder}/screen.tsv",
    log:
        SCREEN_TABLE.log(),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=SCREEN_TABLE.settings,
    script:
        "../scripts/list_screen.py"


DESIGN = STAGES.add("build_design", after=[PARSE])


rule build_design:
    input:
        cohorts=rules.parse_expression.output.cohorts,
    output:
        design=in_folder(DESIGN.folder, "standardized.npz", "columns.npy", "columns32.npy"),
        spectrum=in_folder(DESIGN.folder, "spectrum.npz", "rotated.npy"),
    log:
        DESIGN.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(6),
        runtime=minutes(30, base=2),
    params:
        settings=DESIGN.settings,
    script:
        "../scripts/build_design.py"


VALIDATION = STAGES.add(
    "prepare_validation",
    [key for key in config if key.startswith("validation")],
    after=[PARSE, *(x for label, x in COMPANIONS.items() if label.startswith("validation"))],
    cohort_names=NAMES if NAMES["validation"] else [],
)


rule prepare_validation:
    input:
        **source_files("validation", "validation_samples"),
        cohorts=rules.parse_expression.output.cohorts,
    output:
        second_cohorts=directory(f"{VALIDATION.folder}/cohort"),
        checksums=f"{VALIDATION.folder}/checksums.npz",
    log:
        VALIDATION.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(12, base=800 + 12 * megabytes_of_own("validation")),
        runtime=minutes(60, base=5 + 0.06 * megabytes_of_own("validation")),
    params:
        settings=VALIDATION.settings,
        digests=VALIDATION.digests,
    script:
        "../scripts/prepare_validation.py"


SECOND_COHORTS = rules.prepare_validation.output.second_cohorts if config["validation"] else []
GENE_SETS = STAGES.add("prepare_gene_sets", GENE_SET_KEYS, [PARSE], ["go.tsv.xz", "snapshot.json"])


rule prepare_gene_sets:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        libraries=LIBRARIES,
    output:
        gene_sets=f"{GENE_SETS.folder}/gene_sets.npz",
        checksums=f"{GENE_SETS.folder}/checksums.npz",
    log:
        GENE_SETS.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(base=1500),
        runtime=minutes(base=3),
    params:
        settings=GENE_SETS.settings,
        digests=GENE_SETS.digests,
    script:
        "../scripts/prepare_gene_sets.py"


MODULES = STAGES.add(
    "form_modules",
    ["go_aspects", "largest_term"],
    after=[DESIGN, GENE_SETS],
    snapshots=["loci.tsv.xz"],
)


rule form_modules:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        design=rules.build_design.output.design,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
    output:
        modules=f"{MODULES.folder}/modules.npz",
    log:
        MODULES.log(),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(10, base=2),
    params:
        settings=MODULES.settings,
    script:
        "../scripts/form_modules.py"


MODULE_SCORES = STAGES.add("list_module_scores", after=[MODULES])


rule list_module_scores:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        design=rules.build_design.output.design,
        modules=rules.form_modules.output.modules,
    output:
        table=f"{MODULE_SCORES.folder}/module_scores.tsv",
    log:
        MODULE_SCORES.log(),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=MODULE_SCORES.settings,
    script:
        "../scripts/list_module_scores.py"
