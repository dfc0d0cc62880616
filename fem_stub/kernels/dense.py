"""Anderson's few normal equations. Importing scipy's solver would cost a sixth of a run."""

from fem_stub.kernels.compiler import kernel
from rsfem.inputs.arrays import Floats


@kernel
def solve_definite(matrix: Floats, work: Floats, x: Floats) -> bool:
    """x = A^-1 x, for the first len(x) rows and columns of `matrix`. False unless A is definite."""
    size = len(x)
    for i in range(size):
        for j in range(size):
            work[i, j] = matrix[i, j]
    for k in range(size):
        if not work[k, k] > 0:
            return False
        for i in range(k + 1, size):
            factor = work[i, k] / work[k, k]
            x[i] -= factor * x[k]
            for j in range(k + 1, size):
                work[i, j] -= factor * work[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            x[k] -= work[k, j] * x[j]
        x[k] /= work[k, k]
    return True
