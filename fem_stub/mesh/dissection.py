"""An order in which to eliminate a mesh's nodes, so that the Cholesky factor stays sparse.

Nested dissection (George, 1973): cut the elements in two, number the nodes on the cut last, and do
the same within each part. Of all straight cuts in a few directions, a part takes the one with the
fewest nodes for the product of its two sides' sizes. On graded meshes that fills in less than
minimum degree does. All parts of one level are cut at once.
"""

import functools

import numpy as np

from fem_stub.mesh.mesh import Mesh
from rsfem.inputs.arrays import Floats, Ints

_WAYS = (1, 1 + 1j, 1j, -1 + 1j)


@functools.lru_cache(maxsize=2)
def node_ranks(mesh: Mesh) -> Ints:
    """It serves every stage, and every sample of one geometry. Copies follow their original."""
    listed = mesh.original[mesh.elements].ravel()
    by_node = np.argsort(listed, kind="stable")
    holders = by_node // mesh.elements.shape[1]  # each node's elements, from its `starts` on
    starts = np.flatnonzero(np.diff(listed[by_node], prepend=-1))
    orders = [np.argsort((mesh.centres / way).real, kind="stable") for way in _WAYS]
    part, levels, homes = np.zeros(len(mesh.elements), np.int64), *np.full((2, len(starts)), -1)
    level = 0
    while (uncut := levels < 0).any():
        sizes = np.bincount(part)
        best, side = np.full(len(sizes), np.inf), np.zeros(len(part), dtype=np.int64)
        for order in orders:
            places = np.empty_like(order)
            places[order[np.argsort(part[order], kind="stable")]] = np.arange(len(order))
            ends = (f.reduceat(places[holders], starts)[uncut] for f in (np.minimum, np.maximum))
            cost, cut = _cheapest_cuts(sizes, next(ends), next(ends))
            side, best = (
                np.where((cost < best)[part], places >= cut[part], side),
                np.minimum(best, cost),
            )
        own, sides = part[holders[starts]], side[holders]
        parted = np.minimum.reduceat(sides, starts) < np.maximum.reduceat(sides, starts)
        chosen = uncut & (parted | (sizes[own] == 1))
        levels[chosen], homes[chosen] = level, own[chosen]
        part, level = np.unique(2 * part + side, return_inverse=True)[1], level + 1
    ranks = np.zeros(len(mesh.nodes), np.int64)
    ranks[listed[by_node][starts][np.lexsort((homes, -levels))]] = np.arange(len(starts))
    return ranks[mesh.original]


def _cheapest_cuts(sizes: Ints, first: Ints, last: Ints) -> tuple[Floats, Ints]:
    """Each part's least cost, and the place before which that cut lies.

    The elements stand in a row, part by part. A node lies on every cut between its `first` and
    its `last` element.
    """
    count, begins = int(sizes.sum()), np.cumsum(sizes) - sizes
    changes = np.bincount(first + 1, minlength=count + 1) - np.bincount(
        last + 1, minlength=count + 1
    )
    places, part = np.arange(count), np.repeat(np.arange(len(sizes)), sizes)
    before = places - begins[part]
    pairs = before * (sizes[part] - before)
    costs = np.where(before > 0, (np.cumsum(changes)[:count] + 0.5) / np.maximum(pairs, 1), np.inf)
    least = np.minimum.reduceat(costs, begins)
    return least, np.minimum.reduceat(np.where(costs == least[part], places, count), begins)
