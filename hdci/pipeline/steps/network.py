"""Steps of `snakemake network`."""

from pathlib import Path

from hdci.analysis.network import NetworkResults, count_blocks
from hdci.common.files import write_text
from hdci.common.notices import Notice
from hdci.common.streams import Purpose, stream
from hdci.formats import tsv
from hdci.mixed.network import Edges, Ranking
from hdci.pipeline import storage, stored
from hdci.pipeline.job import Job


def _fingerprint(job: Job) -> str:
    prepared, settings = storage.load(job.input("targets")), job.settings
    return storage.fingerprint(
        prepared["digest"], prepared["targets"], settings["fdr"], settings["network_top"]
    )


def _network(job: Job) -> NetworkResults:
    """Return the network, with the stages that earlier jobs have stored."""
    store = stored.FileStore(job)
    network = NetworkResults(stored.shared_data(job), store)

    def load_targets(paths: list[Path]) -> object:
        prepared = storage.load(paths[0], storage.stored_name(Ranking))
        return prepared["targets"], prepared["notices"]

    def load_ranking(paths: list[Path]) -> Ranking:
        prepared = storage.load(job.input("targets"), storage.stored_name(Ranking))
        return storage.record_from(prepared | {"terms": storage.map_matrix(paths[0])}, Ranking)

    def load_edges(paths: list[Path]) -> Edges:
        blocks = count_blocks(network.targets)
        return Edges.join(list(storage.load_shards(paths, Edges, _fingerprint(job), blocks)))

    store.offer("targets", load_targets)
    store.offer("ranking", load_ranking)
    store.offer("edges", load_edges)
    return network


def prepare_network(job: Job) -> None:
    network = _network(job)
    job.tell([Notice(f"The network has {network.targets.size:,} targets.")])
    content = storage.fields_of(network.ranking)
    storage.save_matrix(job.output("ranking"), content.pop("terms"))
    content |= {"targets": network.targets, "notices": network.notices}
    content["digest"] = stored.design_digest(job)
    storage.save(job.output("targets"), storage.stored_name(Ranking), **content)


def network_shard(job: Job) -> None:
    network = _network(job)
    span = job.share_of(count_blocks(network.targets))
    storage.save_shard(job.output("shard"), network.edges_in(span), _fingerprint(job), span)


def network_decoys(job: Job) -> None:
    # Imported here, since it loads the compiler.
    from hdci.simulation.decoys import network_decoy_check, summarize_decoys

    network, rng = _network(job), stream(job.settings["seed"], Purpose.DECOYS)
    count, fdr = job.settings["network_decoy_targets"], job.settings["fdr"]
    tallies = network_decoy_check(network.data.dataset, network.targets, count, fdr, rng)
    rates = summarize_decoys(tallies, pooled=True)
    tsv.write_table(job.output("results"), tsv.from_records([rates]))
    storage.save(job.output("rates"), "rates", **rates)
    if rates["pooled_discoveries"]:
        words = (
            "By decoys, on {runs:,} targets, the false discovery rate is {fdr:.2f} among all "
            "discoveries, and {pooled_fdr:.2f} among the pooled ones."
        )
        job.tell([Notice(words.format(**rates))])


def merge_network(job: Job) -> None:
    network = _network(job)
    tsv.write_parts(job.results["network/edges.tsv"], network.names.table(network.edges))
    adjacencies = network.names.adjacencies(network.edges)
    tsv.write_parts(job.results["network/adjacencies.tsv"], adjacencies)
    network.tell_summary()


def network_report(job: Job) -> None:
    from hdci.report.network_page import network_page  # it loads SciPy

    rates = storage.load(job.input("rates"), "rates") if job.inputs.get("rates") else None
    write_text(job.output("page"), network_page(_network(job), rates))
