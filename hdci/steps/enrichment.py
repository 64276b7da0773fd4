"""Steps that test gene lists for enrichment."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from hdci import paper
from hdci.formats import storage, tsv
from hdci.genes.enrichment import COLUMNS, Enricher
from hdci.genes.gene_sets import GeneSets, builtin_go, named_as, read_gmt, read_go
from hdci.methods import METHODS
from hdci.steps.calls import genes_in
from hdci.steps.job import Job
from hdci.steps.loading import load_dataset
from hdci.study.features import Features
from hdci.study.results import ranked_terms_table
from hdci.study.targets import Target

_CASE_STUDY_THRESHOLD = 0.001


def prepare_gene_sets(job: Job) -> None:
    gmt, obo, gaf = (job.settings[key] for key in ("gene_sets", "go_obo", "go_gaf"))
    source = read_gmt(Path(gmt)) if gmt else read_go(Path(obo), Path(gaf)) if obo else builtin_go()
    sets = named_as(source, storage.load_record(job.input.features, Features).genes)
    if not sets.members.size:
        job.tell(
            [
                f"No gene is in {sets.release}, so enrichment will be empty. "
                "See `id_table` and `gene_sets`."
            ]
        )
    storage.save_record(job.output.gene_sets, sets)


def _enricher(job: Job, aspects: Sequence[str]) -> Enricher:
    genes = storage.load_record(job.input.features, Features).genes
    background = [genes[row] for row in storage.load_record(job.input.target, Target).predictors]
    return Enricher(storage.load_record(job.input.gene_sets, GeneSets), background, aspects)


def enrich(job: Job) -> None:
    table = _enricher(job, job.settings["go_aspects"]).test(
        genes_in(tsv.read_table(job.input.listed))
    )
    tsv.write_table(job.output.enrichment, dict(table.items()))


enrich_discoveries = enrich


def rank_terms(job: Job) -> None:
    target, settings = storage.load_record(job.input.target, Target), job.settings
    dataset = load_dataset(job).seen_by(target)
    gene_sets = storage.load_record(job.input.gene_sets, GeneSets)
    tsv.write_table(job.output.terms, ranked_terms_table(dataset, target, gene_sets, settings))


def compare_methods(job: Job) -> None:
    """The paper's second table: terms among genes that one method calls and another does not."""
    enricher, methods = _enricher(job, ["BP"]), job.settings["methods"]
    tables = map(tsv.read_table, job.files("significant"))
    called = {method: set(genes_in(table)) for method, table in zip(methods, tables, strict=True)}
    pairs = list(
        product(
            [m for m in methods if METHODS[m].estimator == "lpr"],
            [m for m in methods if METHODS[m].scores],
        )
    )
    symbols = storage.load_record(job.input.features, Features).symbols
    gene = symbols[storage.load_record(job.input.target, Target).row]
    counts, terms = [], []
    for one, other in pairs + [pair[::-1] for pair in pairs]:
        genes, pair = called[one] - called[other], {"called_by": one, "not_by": other}
        table = enricher.test(genes)
        found = [
            pair
            | term
            | {"theme": any(t.lower() in term["name"].lower() for t in job.settings["themes"])}
            for term in table[table.p_value < _CASE_STUDY_THRESHOLD].to_dict("records")
        ]
        count = pair | {
            "genes": len(genes),
            "terms": len(found),
            "theme_terms": sum(t["theme"] for t in found),
        }
        if paper.is_case_study(job.settings["expression"], gene):
            count["paper_theme_terms"], count["paper_terms"] = paper.ENRICHED_TERMS[one, other]
        counts.append(count | {"single_gene_terms": sum(t["single_gene"] for t in found)})
        terms += found
    tsv.write_table(job.output.counts, tsv.from_records(counts))
    tsv.write_table(
        job.output.terms, tsv.from_records(terms, ["called_by", "not_by", "theme", *COLUMNS])
    )
