"""The sparse Cholesky factorisation K = L L^T, in panels of four columns.

Panel p has the places 4p to 4p + 3. Its rows are `rows[tops[p]:tops[p + 1]]`, its own four first,
and `values` has four entries for each. L's diagonal is stored as its reciprocal. The finished
factor is kept in single precision, which halves the memory that a solve reads: it only steers an
iteration whose residual is exact.

It is written out because a run is mostly hundreds of solves and tens of factorisations with one
ordering. SuperLU orders afresh each time and reads both triangles, which takes four to eight
times as long. Unsigned indices spare numba its test for negative ones.
"""

import math
from typing import Any

import numpy as np

from fem_stub.kernels.compiler import inner, kernel
from fem_stub.kernels.elimination import PANEL, Places
from fem_stub.kernels.lanes import dot, less, load, pack, store, unpack
from rsfem.inputs.arrays import Floats, Ints

_LEAST_PIVOT = 1e-13  # of its diagonal entry


@inner
def _diagonal(values: Any, top: int) -> Any:
    """The rows of a panel's diagonal block."""
    first, second = unpack(load(values, top)), unpack(load(values, top + 1))
    return first, second, unpack(load(values, top + 2)), unpack(load(values, top + 3))


@inner
def _forward(diagonal: Any, four: Any) -> Any:
    """The inverse of a diagonal block times four numbers."""
    (a, b, c, d), x = diagonal, unpack(four)
    y0 = x[0] * a[0]
    y1 = (x[1] - b[0] * y0) * b[1]
    y2 = (x[2] - c[0] * y0 - c[1] * y1) * c[2]
    return pack(y0, y1, y2, (x[3] - d[0] * y0 - d[1] * y1 - d[2] * y2) * d[3])


@inner
def _less_below(tops: Ints, rows: Places, values: Any, panel: int, x: Floats, four: Any) -> Any:
    """`four` less the transpose of a panel's rows below its diagonal block, times x."""
    first, end, one = np.uint64(tops[panel] + PANEL), np.uint64(tops[panel + 1]), np.uint64(1)
    odd = pack(0.0, 0.0, 0.0, 0.0)  # two sums, so that neither waits for itself
    while first + one < end:
        end -= one + one
        odd = less(odd, load(values, end + one), x[rows[end + one]])
        four = less(four, load(values, end), x[rows[end]])
    if first < end:
        four = less(four, load(values, first), x[rows[first]])
    return unpack(less(four, odd, -1.0))


@kernel
def assemble(tops: Ints, rows: Places, values: Floats, places: Ints, matrices: Floats) -> None:
    """Add the lower triangles of element matrices to `values`. Negative places are left out."""
    for e in range(len(places)):
        for i in range(places.shape[1]):
            row, panel, low = places[e, i], -1, 0
            for j in range(places.shape[1]):
                column = places[e, j]
                if not 0 <= column <= row:
                    continue
                if column // PANEL != panel:
                    panel = column // PANEL
                    low, count = tops[panel], tops[panel + 1] - tops[panel]
                    while count > 1:
                        half = count // 2
                        low += half * (rows[np.uint64(low + half)] <= row)
                        count -= half
                values[PANEL * low + column % PANEL] += matrices[e, i, j]


@inner
def _subtract(rows: Places, values: Floats, where: Places, first: int, end: int, panel: int) -> int:
    """Update `panel` by an earlier one's rows from `first`; return its first row beyond `panel`."""
    zero, beyond = (0.0, 0.0, 0.0, 0.0), first
    a = b = c = d = zero
    while beyond < end and rows[beyond] // PANEL == panel:
        offset, v = rows[beyond] % PANEL, unpack(load(values, beyond))
        a, b = (v if offset == 0 else a), (v if offset == 1 else b)
        c, d = (v if offset == 2 else c), (v if offset == 3 else d)
        beyond += 1
    by0, by1 = pack(a[0], b[0], c[0], d[0]), pack(a[1], b[1], c[1], d[1])
    by2, by3 = pack(a[2], b[2], c[2], d[2]), pack(a[3], b[3], c[3], d[3])
    for k in range(np.uint64(first), np.uint64(end)):
        v, at = unpack(load(values, k)), where[rows[k]]
        half = less(less(load(values, at), by0, v[0]), by1, v[1])
        store(values, at, less(less(half, by2, v[2]), by3, v[3]))
    return beyond


@kernel
def factorise(
    tops: Ints, rows: Places, values: Floats, least: Floats, where: Places, queue: Ints
) -> bool:
    """Turn K into L, left-looking. False if a pivot shows K to be singular.

    `queue` is -1 on entry. For each panel it holds the first of the panels that wait to update it,
    the next one that waits with it, and the row that it has come to.
    """
    waiting, following, reached = queue[0], queue[1], queue[2]
    for panel in range(len(tops) - 1):
        top, end = tops[panel], tops[panel + 1]
        for k in range(top, end):
            where[rows[k]] = k
        for j in range(PANEL):
            least[j] = _LEAST_PIVOT * values[PANEL * (top + j) + j]
        following[panel], reached[panel], source = -1, top + PANEL, waiting[panel]
        while True:
            own = source < 0
            if own:
                source = panel
            else:
                first, last = reached[source], tops[source + 1]
                reached[source] = _subtract(rows, values, where, first, last, panel)
            successor = following[source]
            if reached[source] < tops[source + 1]:
                target = rows[reached[source]] // PANEL
                following[source], waiting[target] = waiting[target], source
            if own:
                break
            source = successor
        for i in range(PANEL):
            at = PANEL * (top + i)
            for j in range(i + 1):
                entry, other = values[at + j], PANEL * (top + j)
                for k in range(j):
                    entry -= values[at + k] * values[other + k]
                if j < i:
                    values[at + j] = entry * values[other + j]
                elif entry > least[i]:
                    values[at + i] = 1 / math.sqrt(entry)
                else:
                    return False
        diagonal = _diagonal(values, top)
        for k in range(top + PANEL, end):
            store(values, k, _forward(diagonal, load(values, k)))
    return True


@inner
def _scatter(places: Places, values: Floats, x: Floats) -> None:
    for i in range(len(x)):
        x[i] = 0.0
    for i in range(len(places)):
        x[places[i]] = values[i]


@kernel
def substitute(
    tops: Ints, rows: Places, values: Any, places: Places, x: Floats, forces: Floats, result: Floats
) -> None:
    """result = (L L^T)^-1 forces. `x` is work space, by place."""
    _scatter(places, forces, x)
    for panel in range(len(tops) - 1):
        known = _forward(_diagonal(values, tops[panel]), load(x, panel))
        store(x, panel, known)
        for k in range(np.uint64(tops[panel] + PANEL), np.uint64(tops[panel + 1])):
            x[rows[k]] -= dot(load(values, k), known)
    for panel in range(len(tops) - 2, -1, -1):
        y = _less_below(tops, rows, values, panel, x, load(x, panel))
        a, b, c, d = _diagonal(values, tops[panel])
        x3 = y[3] * d[3]
        x2 = (y[2] - d[2] * x3) * c[2]
        x1 = (y[1] - d[1] * x3 - c[1] * x2) * b[1]
        store(x, panel, pack((y[0] - d[0] * x3 - c[0] * x2 - b[0] * x1) * a[0], x1, x2, x3))
    for i in range(len(places)):
        result[i] = x[places[i]]


@kernel
def energy(
    tops: Ints, rows: Places, values: Any, places: Places, x: Floats, moves: Floats
) -> float:
    """moves K moves, as the square of L^T moves. `x` is work space, by place."""
    _scatter(places, moves, x)
    total = 0.0
    for panel in range(len(tops) - 1):
        s, y = (
            _less_below(tops, rows, values, panel, x, pack(0.0, 0.0, 0.0, 0.0)),
            unpack(load(x, panel)),
        )
        a, b, c, d = _diagonal(values, tops[panel])
        total += (y[0] / a[0] + b[0] * y[1] + c[0] * y[2] + d[0] * y[3] - s[0]) ** 2
        total += (y[1] / b[1] + c[1] * y[2] + d[1] * y[3] - s[1]) ** 2
        total += (y[2] / c[2] + d[2] * y[3] - s[2]) ** 2 + (y[3] / d[3] - s[3]) ** 2
    return total
