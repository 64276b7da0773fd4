"""The HTML page of a network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdci.analysis.network import EdgeNames, NetworkResults
from hdci.common.arrays import Floats, Indices
from hdci.config.keys import listed
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.formats import tsv
from hdci.genes.enrichment import Enricher
from hdci.genes.gene_sets import GeneSets
from hdci.mixed.network import Edges
from hdci.report import lookup
from hdci.report.rendering import render
from hdci.stats.group_tests import MAX_SET_SIZE

_HUBS, _TERMS_EACH, _TERM_Q_VALUE, _ALTERNATIVES_SHOWN = 30, 3, 0.05, 6
_SHARED_GENES = 0.7  # a term with this overlap with a stronger term is redundant


def _terms(enricher: Enricher, genes: list[str], config: Mapping[str, Any]) -> list[dict[str, Any]]:
    table = enricher.test(genes)
    sizes = table["term_size"]
    sized = (sizes >= config["smallest_term"]) & (sizes <= config["largest_term"])
    wanted = np.flatnonzero(sized & ~table["single_gene"] & (table["q_value"] <= _TERM_Q_VALUE))
    terms: list[dict[str, Any]] = []
    for term in tsv.records_of(tsv.rows_of(table, wanted.tolist())):
        term["genes"] = members = set(term["genes"].split(";"))
        if all(len(members & other["genes"]) < _SHARED_GENES * len(members) for other in terms):
            terms.append(term)
    return terms[:_TERMS_EACH]


def _hubs(
    edges: Edges,
    is_named: np.ndarray,
    features: Features,
    gene_sets: GeneSets,
    config: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """Return the genes that are a discovery for the most targets, with their targets' terms."""
    regulators, targets = edges.regulators[is_named], edges.targets[is_named]
    groups = features.groups[regulators]
    _, first, counts = np.unique(groups, return_index=True, return_counts=True)
    background = [features.genes[row] for row in np.unique(edges.targets)]
    enricher, hubs = Enricher(gene_sets, background, config["go_aspects"]), []
    for index in np.argsort(-counts, kind="stable")[:_HUBS]:
        genes = [features.genes[row] for row in targets[groups == groups[first[index]]]]
        terms = _terms(enricher, genes, config)
        hubs.append({"row": int(regulators[first[index]]), "targets": len(genes), "terms": terms})
    return hubs


def _rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def _full_name(features: Features, row: int) -> str:
    locus = features.locus(row)
    return ", ".join(filter(None, [locus.name, locus.band]))


def _data(edges: Edges, dataset: Dataset, names: EdgeNames, fdr: float) -> dict[str, Any]:
    """Return the edges by column, with a number for each gene, for the page's script."""
    features = dataset.features
    ends: Indices = np.concatenate([edges.regulators, edges.targets])
    _, first, gene_of = np.unique(features.groups[ends], return_index=True, return_inverse=True)
    rows = ends[first].tolist()
    labels = names.labels[rows].tolist()
    other_names = (
        sorted({features.genes[row], features.ids[row]} - {label})
        for row, label in zip(rows, labels, strict=True)
    )
    alternatives_by_edge, groups = names.alternatives(edges), features.groups
    aliases = lookup.other_names(features.symbols, features.organism)
    regulators = dataset.cohort.regulators
    is_regulator = np.isin(groups[rows], groups if regulators is None else groups[regulators])
    is_target = np.isin(groups[rows], groups[edges.fitted])
    return {
        "genes": labels,
        "also": [" ".join(each) for each in other_names],
        "other_names": [aliases.get(features.symbols[row], "") for row in rows],
        "not_regulators": np.flatnonzero(~is_regulator).tolist(),
        "not_targets": np.flatnonzero(~is_target).tolist(),
        "about": [_full_name(features, row) for row in rows],
        "regulator": gene_of[: edges.scores.size].tolist(),
        "target": gene_of[edges.scores.size :].tolist(),
        "score": _rounded(edges.scores, 3),
        "effect": _rounded(edges.effects, 2),
        "q": [int(q) if q == 1 else q for q in _rounded(edges.q_values, 2)],
        "discoveries": np.flatnonzero(edges.discoveries).tolist(),
        "pooled": np.flatnonzero(edges.pooled_q_values <= fdr).tolist(),
        "alikes": {
            edge: [len(each), *each[:_ALTERNATIVES_SHOWN]]
            for edge, each in alternatives_by_edge.items()
        },
    }


def network_page(network: NetworkResults, decoys: Mapping[str, float] | None = None) -> str:
    data, edges = network.data, network.edges
    features, gene_sets, config = data.dataset.features, data.gene_sets, data.config
    title = data.title or ", ".join(Path(name).name for name in listed(config, "expression"))
    notices = [*data.dataset.notices, *data.gene_set_notices, *network.notices]
    names, is_named = EdgeNames(features), edges.discoveries.copy()
    for edge, rows in edges.alternatives.items():
        is_named[edge] &= np.unique(features.groups[rows]).size < MAX_SET_SIZE
    hubs = _hubs(edges, is_named, features, gene_sets, config)
    for hub in hubs:
        hub |= {"gene": names.labels[hub["row"]], "about": _full_name(features, hub["row"])}
    return render(
        "network.html",
        title=title,
        config=config,
        targets=np.unique(edges.targets).size,
        reached=np.unique(edges.targets[edges.discoveries]).size,
        edges=edges.scores.size,
        samples=data.dataset.cohort.columns.size,
        discoveries=int(edges.discoveries.sum()),
        pooled=int(np.sum(edges.pooled_q_values <= config["fdr"])),
        notices=notices + names.collapse_warning(edges),
        decoys=decoys,
        hubs=hubs,
        largest_set=MAX_SET_SIZE,
        terms_from=gene_sets.release,
        data=_data(edges, data.dataset, names, config["fdr"]),
    )
