"""Gene modules: clusters of co-expressed genes, which are formed independently of any target.

Spherical k-means is initialised at the genes with the most close correlates. Modules whose scores
are highly correlated, positively or negatively, are then merged.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, every_nth

# Further modules are small. They cost the tests power, and seldom replicate in another laboratory.
MAX_MODULES = 30
MIN_CORRELATION = 0.5  # of a member with its module's centre, and of two neighbours
NEAR_COPIES = 0.8
MIN_GENES = 5
_MAX_STARTING_GENES = 3000
_ROUNDS = 10


@dataclass(frozen=True)
class Modules:
    """The members of all modules, ordered by the module's size and then by centrality.

    Attributes
    ----------
    rows, numbers, signs : (members,) arrays
        Each member's row in the raw matrix, its module's number, and the sign of its correlation
        with that module.
    terms, locations
        Each module's best term, and the chromosome or arm of most of its genes, or "" if it has
        none. The lists are empty until the modules are named.
    """

    rows: Indices
    numbers: Indices
    signs: Floats
    terms: list[str] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)

    @property
    def count(self) -> int:
        return int(self.numbers.max(initial=-1)) + 1


class _Genes:
    """Some rows of a design, as unit vectors with their own signs. The design is never copied."""

    def __init__(self, design: Floats, columns: Indices, signs: Floats) -> None:
        self.count, self.design = columns.size, design
        scales = signs / np.sqrt(design.shape[1])
        shape = (columns.size, len(design))
        self.picks = scipy.sparse.csr_array((scales, (np.arange(columns.size), columns)), shape)

    def correlations(self, centres: Floats) -> Floats:
        return self.picks @ (self.design @ centres.T)

    def centres(self, members: Indices, numbers: Indices, weights: Floats) -> Floats:
        """Return each module's weighted mean, at unit length."""
        shape = (numbers.max(initial=-1) + 1, self.count)
        membership = scipy.sparse.csr_array((weights, (numbers, members)), shape)
        return _unit((membership @ self.picks) @ self.design)


def form_modules(design: Floats, rows: Indices, columns: Indices, signs: Floats) -> Modules:
    """Return the modules among `rows`, which are the `columns` of `design` times their `signs`."""
    genes = _Genes(design, columns, signs)
    centres = _starting_centres(genes.picks[every_nth(genes.count, _MAX_STARTING_GENES)] @ design)
    members, numbers, _ = _nearest(genes, centres)
    for _ in range(_ROUNDS):
        members, numbers, correlations = _nearest(genes, centres)
        centres = genes.centres(members, numbers, correlations)
    numbers, member_signs = _folded(genes, members, numbers)

    scores = genes.centres(members, numbers, member_signs)
    centralities = member_signs * genes.correlations(scores)[members, numbers]
    places = np.argsort(np.argsort(-np.bincount(numbers), kind="stable"))[numbers]
    order = np.lexsort((-centralities.astype(np.float32), places))
    members, places, member_signs = members[order], places[order], member_signs[order]
    # Orient each module so that its most central gene has a positive sign.
    leaders = np.unique(places, return_index=True)[1]
    return Modules(rows[members], places, member_signs * member_signs[leaders][places])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _starting_centres(genes: Floats) -> Floats:
    """Choose the starting centres greedily, each at the gene with the most close correlates."""
    are_neighbours = genes @ genes.T >= MIN_CORRELATION
    neighbours, is_free = are_neighbours.sum(axis=1), np.ones(len(genes), dtype=bool)
    centres: list[Floats] = []
    while len(centres) < MAX_MODULES:
        hub = np.argmax(neighbours * is_free)
        if not is_free[hub] or neighbours[hub] < 2:  # a gene is its own neighbour
            break
        group = are_neighbours[hub] & is_free
        centres.append(_unit(genes[group].sum(axis=0)))
        group |= is_free & (genes @ centres[-1] >= MIN_CORRELATION)
        is_free &= ~group
        neighbours -= are_neighbours[group].sum(axis=0)
    return np.reshape(centres, (-1, genes.shape[1]))


def _nearest(genes: _Genes, centres: Floats) -> tuple[Indices, Indices, Floats]:
    """Assign genes to their nearest centre. Return the members, their modules and correlations."""
    correlations = np.column_stack([genes.correlations(centres), np.zeros(genes.count)])
    nearest, highest = correlations.argmax(axis=1), correlations.max(axis=1)
    members = np.flatnonzero(highest >= MIN_CORRELATION)
    sizes = np.bincount(nearest[members])
    members = members[sizes[nearest[members]] >= MIN_GENES]
    return members, np.unique(nearest[members], return_inverse=True)[1], highest[members]


def _folded(genes: _Genes, members: Indices, numbers: Indices) -> tuple[Indices, Floats]:
    """Repeatedly merge the two most correlated modules. Return the members' modules and signs."""
    signs = np.ones(members.size)
    while numbers.size:
        scores = genes.centres(members, numbers, signs)
        correlations = np.triu(scores @ scores.T, 1)
        kept, folded = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
        if abs(correlations[kept, folded]) < NEAR_COPIES:
            break
        signs[numbers == folded] *= np.sign(correlations[kept, folded])
        numbers = np.unique(np.where(numbers == folded, kept, numbers), return_inverse=True)[1]
    return numbers, signs
