"""The stage's elastic matrix: one sparsity pattern, factorised again only when asked."""

import math

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from fem_stub.kernels.sparse import assemble, mark_supernodes, substitute
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats, Ints

_LEAST_PIVOT = 1e-13  # of its diagonal entry
_LOOSE = "a part of the model is free to move. Support it, or connect it to the rest."


class Factorisation:
    """`tables` give the slots of each element's matrix; those from `size` on are held."""

    def __init__(self, tables: list[Ints], size: int) -> None:
        slots = np.minimum(np.concatenate([table.ravel() for table in tables]), size)
        widths = np.concatenate([[0], *(np.full(len(table), table.shape[1]) for table in tables)])
        incidence = csc_array(
            (np.ones(len(slots)), slots, widths.cumsum()), (size + 1, len(widths) - 1)
        )[:size]
        self._tables, self._matrix = tables, csc_array(incidence @ incidence.T)
        self._matrix.sort_indices()
        self._pattern = self._matrix.indptr.astype(np.int64), self._matrix.indices.astype(np.int64)
        self._work = np.empty(size)

    def update(self, matrices: list[Floats]) -> None:
        """Assemble and factorise. Raises InputError if the matrix is singular."""
        self._matrix.data[:] = 0
        for slots, blocks in zip(self._tables, matrices, strict=True):
            assemble(*self._pattern, self._matrix.data, slots, blocks)
        try:
            factors = splu(self._matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError as error:
            if "singular" not in str(error):  # SuperLU also reports a failed allocation so
                raise
            raise InputError(_LOOSE) from None
        self._places, pivots = factors.perm_c.astype(np.int64), factors.U.diagonal()
        sound = pivots[self._places] > _LEAST_PIVOT * self._matrix.diagonal()
        if not sound.all() or (factors.perm_r != factors.perm_c).any():
            raise InputError(_LOOSE)
        lower = factors.L
        lower.sort_indices()
        starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        opens = np.ones(len(starts), dtype=bool)
        mark_supernodes(starts, rows, opens)
        self._factor = np.flatnonzero(opens), starts, rows, lower.data, pivots

    def solve(self, forces: Floats) -> Floats:
        """K^-1 forces."""
        x = np.empty(len(forces))
        x[self._places] = forces
        substitute(*self._factor, x, self._work)
        return x[self._places]

    def norm(self, x: Floats) -> float:
        """The energy norm, sqrt(x K x)."""
        return math.sqrt(abs(x @ np.asarray(self._matrix @ x)))
