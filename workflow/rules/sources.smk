from hdci.config.addresses import series_of

COHORT_TABLES = labelled(config, "expression", "validation")
COMPANIONS = {"folder": f"{OUT}/work/{{cohort}}_companions-{{key}}"}
URL_OF = {
    os.path.relpath(source.path, f"{OUT}/downloads"): source.url
    for source in SOURCES.values()
    if source.url
}


rule download:
    output:
        file=f"{OUT}/downloads/{{download}}",
        record=f"{OUT}/downloads/{{download}}.json",
    log:
        log_file("download/{download}"),
    wildcard_constraints:
        download="|".join(map(re.escape, URL_OF)) or "none",
    priority: FIRST
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step(
            "downloads.download",
            url=lambda wildcards: URL_OF[wildcards.download],
            entry_name=lambda wildcards: f"downloads/{wildcards.download}",
        ),
    shell:
        "{params.step} {log:q}"


rule download_companions:
    """A GEO series' platform annotation, or NCBI's counts if its matrix is empty."""
    input:
        needs(lambda w: {"file": fetched(COHORT_TABLES[w.cohort])}, to_make=COMPANIONS),
    output:
        folder=directory(COMPANIONS["folder"]),
    log:
        log_file("download/{cohort}-companions-{key}"),
    priority: FIRST
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step(
            "downloads.download_companions",
            stage=lambda wildcards: f"{wildcards.cohort}_companions",
            series=lambda wildcards: series_of(COHORT_TABLES[wildcards.cohort]),
            entry_name=lambda wildcards: f"work/{wildcards.cohort}_companions-{wildcards.key}",
            mirror=config["geo_mirror"],
        ),
    shell:
        "{params.step} {log:q}"
