"""A stage's matrix: one pattern and one ordering, factorised again only when asked."""

import math

import numpy as np

from fem_stub.kernels import elimination, sparse
from fem_stub.kernels.elimination import PANEL
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats, Ints


class Factorisation:
    """`tables` give the slots of each element's matrix; those from `size` on are held.

    Slots are eliminated in their own order, so that should be one of `node_ranks`.
    """

    def __init__(self, tables: list[Ints], size: int) -> None:
        slots = np.concatenate([table.ravel() for table in tables])
        firsts = np.concatenate([np.repeat(x.min(axis=1), x.shape[1]) for x in tables])
        free = slots < size
        by_slot = np.sort(slots[free] * size + firsts[free])
        starts, links = np.searchsorted(by_slot, size * np.arange(size + 1)), by_slot % max(size, 1)
        parents, (heights, work, order, places) = np.full(size, -1), np.zeros((4, size), np.int64)
        elimination.elimination_tree(starts, links, parents, heights, work)
        elimination.postorder(parents, np.ones(size, np.int64), work, order)
        elimination.form_panels(order, parents, heights, places)

        last = order[np.diff(places[order] // PANEL, append=-1) != 0]  # each panel's last column
        self._tops = tops = np.append(0, np.cumsum(PANEL + heights[last]))
        self._rows = rows = np.empty(tops[-1], np.uint32)
        own = (tops[:-1, None] + np.arange(PANEL)).ravel()
        rows[own] = np.arange(len(own))
        above = places[parents[last]] // PANEL
        elimination.panel_rows(starts, links, places, above, tops[:-1] + PANEL, rows, work)

        self._places, self._work = places.astype(np.uint32), np.zeros(len(own))
        self._tables = [np.append(places, -1)[np.minimum(table, size)] for table in tables]
        self._padding = np.delete(PANEL * own + np.arange(len(own)) % PANEL, places)

    def update(self, matrices: list[Floats]) -> None:
        """Assemble and factorise. Raises InputError if the matrix is singular."""
        pattern, values = (self._tops, self._rows), np.zeros(PANEL * len(self._rows))
        values[self._padding] = 1.0
        for places, blocks in zip(self._tables, matrices, strict=True):
            sparse.assemble(*pattern, values, places, blocks)
        where, queue = np.zeros(len(self._work), np.uint32), np.full((3, len(self._tops)), -1)
        if not sparse.factorise(*pattern, values, np.zeros(PANEL), where, queue):
            raise InputError(
                "a part of the model is free to move. Support it, or connect it to the rest."
            )
        self._factor = *pattern, values.astype(np.float32)

    def solve(self, forces: Floats, result: Floats | None = None) -> Floats:
        """K^-1 forces, in `result` if that is given."""
        result = np.empty(len(forces)) if result is None else result
        sparse.substitute(*self._factor, self._places, self._work, forces, result)
        return result

    def norm(self, x: Floats) -> float:
        """The energy norm, sqrt(x K x)."""
        return math.sqrt(sparse.energy(*self._factor, self._places, self._work, x))
