"""Assembling a sparse matrix, and solving with its factors K = L D L^T.

Matrices are compressed by columns, with sorted rows. SuperLU factorises; its own solve reads both
triangles and takes three times as long, and solving is most of what an iteration does.
"""

from typing import Any

import numpy as np

from fem_stub.kernels.compiler import kernel
from rsfem.inputs.arrays import Floats, Ints


@kernel
def assemble(starts: Ints, rows: Ints, values: Floats, slots: Ints, matrices: Floats) -> None:
    """Add element matrices to `values`. Slots beyond the matrix are left out."""
    size = len(starts) - 1
    for e in range(len(slots)):
        for j in range(slots.shape[1]):
            for i in range(slots.shape[1]):
                row, column = slots[e, i], slots[e, j]
                if row < size and column < size:
                    low, count = starts[column], starts[column + 1] - starts[column]
                    while count > 1:
                        half = count // 2
                        low += half * (rows[low + half] <= row)
                        count -= half
                    values[low] += matrices[e, i, j]


@kernel
def mark_supernodes(starts: Ints, rows: Ints, opens: Any) -> None:
    """Set `opens` for each column of L that is not the one before it, less its first entry."""
    for j in range(1, len(starts) - 1):
        count = starts[j + 1] - starts[j]
        opens[j] = starts[j] - starts[j - 1] != count + 1
        for k in range(0 if opens[j] else count):
            opens[j] |= rows[starts[j] + k] != rows[starts[j - 1] + 1 + k]


@kernel
def substitute(
    firsts: Ints, starts: Ints, rows: Ints, values: Floats, pivots: Floats, x: Floats, work: Floats
) -> None:
    """x = (L D L^T)^-1 x. Each supernode works on a dense copy of its rows.

    Unsigned indices spare numba its test for negative ones, and so let it vectorise.
    """
    for s in range(len(firsts) - 1):
        first, top = firsts[s], np.uint64(starts[firsts[s]])
        height = np.uint64(starts[first + 1] - starts[first])
        for k in range(height):
            work[k] = x[np.uint64(rows[top + k])]
        for j in range(firsts[s + 1] - first):
            known, base = work[j], np.uint64(starts[first + j] - j)
            for k in range(np.uint64(j + 1), height):
                work[k] -= values[base + k] * known
        for k in range(height):
            x[np.uint64(rows[top + k])] = work[k]
    for s in range(len(firsts) - 2, -1, -1):
        first, top = firsts[s], np.uint64(starts[firsts[s]])
        height = np.uint64(starts[first + 1] - starts[first])
        for k in range(height):
            work[k] = x[np.uint64(rows[top + k])]
        for j in range(firsts[s + 1] - first - 1, -1, -1):
            total, base = 0.0, np.uint64(starts[first + j] - j)
            for k in range(np.uint64(j + 1), height):
                total += values[base + k] * work[k]
            work[j] = x[first + j] = work[j] / pivots[first + j] - total
