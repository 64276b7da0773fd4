"""Steps of `snakemake network`."""

from dataclasses import dataclass
from pathlib import Path

from hdci.common.notices import Notice
from hdci.common.streams import Purpose, stream
from hdci.core.network_results import NetworkResults
from hdci.inference.network.edges import Edges
from hdci.inference.network.ranking import Ranking
from hdci.results import storage, tsv
from hdci.results.shards import fingerprint, load_shards, save_shard
from hdci.steps.job import Job, Output, Shard
from hdci.steps.loading import DataFiles
from hdci.study.network import count_blocks


@dataclass(frozen=True)
class NetworkFiles:
    """A network's data and targets, with its ranking or its edges if the rule gives those."""

    data: DataFiles
    prepared: Path
    terms: Path | None
    parts: list[Path]

    def load(self, job: Job) -> NetworkResults:
        stored = storage.load(self.prepared, Ranking.__name__)
        network = NetworkResults(self.data.load(job), stored["notices"])
        network.targets = stored["targets"]
        if self.terms:
            terms = storage.map_matrix(self.terms)
            network.ranking = storage.record_from(stored | {"terms": terms}, Ranking)
        if self.parts:
            blocks = count_blocks(network.targets)
            parts = load_shards(self.parts, Edges, self.fingerprint(job), blocks)
            network.edges = Edges.join(list(parts))
        return network

    def fingerprint(self, job: Job) -> str:
        stored, settings = storage.load(self.prepared), job.settings
        return fingerprint(
            stored["digest"], stored["targets"], settings["fdr"], settings["network_top"]
        )


def prepare_network(job: Job, files: DataFiles, prepared: Output, terms: Output) -> None:
    network = NetworkResults(files.load(job))
    job.tell([Notice(f"The network has {network.targets.size:,} targets.")])
    content = storage.fields_of(network.ranking)
    storage.save_matrix(terms, content.pop("terms"))
    facts = {"targets": network.targets, "digest": files.design.digest, "notices": network.notices}
    storage.save(prepared, Ranking.__name__, **content, **facts)


def network_shard(job: Job, files: NetworkFiles, shard: Shard, edges: Output) -> None:
    network = files.load(job)
    span = shard.of(count_blocks(network.targets))
    save_shard(edges, network.edges_in(span), files.fingerprint(job), span)


def network_decoys(job: Job, files: NetworkFiles, decoys: Output) -> None:
    # Imported here, since it loads the compiler.
    from hdci.simulation.decoys import network_decoy_check, summarize_decoys

    network, rng = files.load(job), stream(job.settings["seed"], Purpose.DECOYS)
    count, fdr = job.settings["network_decoy_targets"], job.settings["fdr"]
    tallies = network_decoy_check(network.data.dataset, network.targets, count, fdr, rng)
    rates = summarize_decoys(tallies, pooled=True)
    tsv.write_table(decoys, tsv.from_records([rates]))
    if rates["pooled_discoveries"]:
        words = (
            "By decoys, on {runs:,} targets, the false discovery rate is {fdr:.2f} among all "
            "discoveries, and {pooled_fdr:.2f} among the pooled ones."
        )
        job.tell([Notice(words.format(**rates))])


def merge_network(job: Job, files: NetworkFiles, edges: Output, adjacencies: Output) -> None:
    network = files.load(job)
    tsv.write_parts(edges, network.names.table(network.edges))
    tsv.write_parts(adjacencies, network.names.adjacencies(network.edges))
    network.tell_summary()


def network_report(job: Job, files: NetworkFiles, decoys: Path | None, page: Output) -> None:
    rates = tsv.records_of(tsv.read_table(decoys))[0] if decoys else None
    storage.write_text(page, files.load(job).page(rates))
