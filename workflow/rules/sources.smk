from hdci.geo.sources import series_of

URL_OF = {
    os.path.relpath(source.path, f"{OUT}/downloads"): source.url
    for source in SOURCES.values()
    if source.url
}


def fetched(name):
    """A source that a rule makes. A user's own file is no input: its content is in the keys."""
    if not name or SOURCES[name].is_users:
        return []
    return SOURCES[name].path


def megabytes_of_own(name):
    """The size of a user's own file, which a job's resources must allow for."""
    return input_megabytes([name]) if name and SOURCES[name].is_users else 0


def companions_of(cohort):
    stage = STAGES.get(f"{cohort}_companions")
    return stage.folder if stage else []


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
        step=step("downloads.download", url=lambda wildcards: URL_OF[wildcards.download]),
    shell:
        "{params.step} {log:q}"


rule download_companions:
    """A GEO series' platform annotation, or NCBI's counts if its matrix is empty."""
    input:
        unpack(lambda wildcards: made(file=fetched(config[wildcards.cohort]))),
    output:
        folder=directory(f"{OUT}/work/{{cohort,expression|validation}}_companions-{{key}}"),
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
            series=lambda wildcards: series_of(config[wildcards.cohort]),
            mirror=config["geo_mirror"],
        ),
    shell:
        "{params.step} {log:q}"
