"""The pattern of a Cholesky factor, from the elements that join the unknowns.

Unknowns are numbered in their order of elimination. An element causes the same fill as if it only
joined its first unknown to each of the others, so `links[starts[i]:starts[i + 1]]` lists the first
unknown of every element that has unknown i. See Liu (1990), "The role of elimination trees in
sparse factorization".
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fem_stub.kernels.compiler import kernel
from rsfem.inputs.arrays import Ints

Places: TypeAlias = NDArray[np.uint32]
PANEL = 4
"""Columns that are stored, and worked on, together."""
_PADDING = 12  # the most rows of zeros that a column takes on in order to share a panel


@kernel
def elimination_tree(starts: Ints, links: Ints, parents: Ints, heights: Ints, work: Ints) -> None:
    """Each column's parent, which is -1 on entry, and its number of entries below the diagonal."""
    for row in range(len(parents)):
        work[row] = row
        for k in range(starts[row], starts[row + 1]):
            column = links[k]
            while work[column] != row:
                work[column] = row
                heights[column] += 1
                if parents[column] < 0:
                    parents[column] = row
                column = parents[column]


@kernel
def postorder(parents: Ints, sizes: Ints, ends: Ints, order: Ints) -> None:
    """List each column right after its subtree. `sizes` is 1 on entry."""
    for column in range(len(parents)):
        if parents[column] >= 0:
            sizes[parents[column]] += sizes[column]
    free = len(parents)
    for column in range(len(parents) - 1, -1, -1):
        parent = parents[column]
        end = free if parent < 0 else ends[parent]
        order[end - 1], ends[column] = column, end - 1
        if parent < 0:
            free -= sizes[column]
        else:
            ends[parent] -= sizes[column]


@kernel
def form_panels(order: Ints, parents: Ints, heights: Ints, places: Ints) -> None:
    """Give each column a place, PANEL * panel + offset. A panel is a chain of the tree."""
    place, before = 0, -1
    for column in order:
        if before >= 0 and (
            parents[before] != column or heights[column] > heights[before] + _PADDING
        ):
            place += -place % PANEL
        places[column], place, before = place, place + 1, column


@kernel
def panel_rows(
    starts: Ints, links: Ints, places: Ints, above: Ints, ends: Ints, rows: Places, work: Ints
) -> None:
    """Append each panel's rows, by rising place, at its `ends`. `above` is the tree of panels."""
    for row in range(len(places)):
        work[places[row] // PANEL] = row
        for k in range(starts[row], starts[row + 1]):
            panel = places[links[k]] // PANEL
            while work[panel] != row:
                work[panel], rows[ends[panel]] = row, places[row]
                ends[panel] += 1
                panel = above[panel]
