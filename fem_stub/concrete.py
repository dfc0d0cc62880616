"""The capacity of an unreinforced concrete lining, as Betz et al. (2016) check it.

Units are kN/m, kNm/m, m and MPa, and the normal force is positive in compression. Sections stay
plane and carry no tension. In compression they follow EN 1992-1-1, Eq. 3.14,

    sigma / f = (k n - n^2) / (1 + (k - 2) n),   n = eps / eps_c1,   k = 1.05 E_cm eps_c1 / f,

with the constants that its Table 3.1 gives for f_cm = f. No safety factor is applied.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfem.inputs.arrays import Floats

# Only the curve's shape is read from these grids. Outside them it is that of the nearest end.
_LOG_STRENGTHS = np.linspace(np.log(1.0), np.log(98.0), 128)
# Every section is cracked by e/h = 1/6. Near 0 the capacity falls as (e/h)^(2/3), hence the root.
_ROOT_ECCENTRICITIES = np.linspace(0.0, (1 / 6) ** (1 / 3), 161)

_LIGHTLY_LOADED = 1e-3  # of the squash load f h
_UNLOADED = 1e-9


def lining_capacity(eccentricity: ArrayLike, thickness: ArrayLike, strength: ArrayLike) -> Floats:
    """N_R(e): the largest normal force of any strain plane whose resultant lies at e.

    >>> float(lining_capacity(0.0, thickness=0.3, strength=26.4).round())
    7920.0
    """
    relative = np.abs(np.divide(eccentricity, thickness))
    block = _squash_load(thickness, strength) * np.maximum(1 - 2 * relative, 0)
    return np.asarray(block * _fullness(relative, strength))


def lining_margin(
    normal: ArrayLike, moment: ArrayLike, thickness: ArrayLike, strength: ArrayLike
) -> Floats:
    """N_R(e) - N, with e = |M| / N. NaN where the thickness or the strength is not positive.

    Past e = h/2, and on into tension, N_R goes on falling below zero: in proportion to the angle
    of the point (N, 2|M|/h), with the slope that it had at e = h/2. Since e is undefined at
    N = M = 0, N_R fades to zero under loads of less than 0.1% of f h, which keeps the margin
    continuous there too. A section with no load at all, such as one just installed, is safe.

    >>> lining_margin([1000, 1000, -10], [60, 150, 0], thickness=0.3, strength=26.4).round(-1)
    array([  3450.,  -1000., -34960.])
    """
    squash = _squash_load(thickness, strength)
    with np.errstate(divide="ignore", invalid="ignore"):
        bending = 2 * np.abs(np.divide(moment, thickness))
    angle = np.arctan2(bending, normal)
    relative = np.tan(np.minimum(angle, np.pi / 4)) / 2
    block = 1 - 2 * relative - 2 * np.maximum(angle - np.pi / 4, 0)
    capacity = squash * block * _fullness(relative, strength)
    load = np.hypot(normal, bending) / squash
    margin = capacity * np.minimum(load / _LIGHTLY_LOADED, 1) - np.abs(normal)
    return np.where(load < _UNLOADED, squash, margin)


def _squash_load(thickness: ArrayLike, strength: ArrayLike) -> Floats:
    real = np.greater(thickness, 0) & np.greater(strength, 0)
    return np.where(real, 1000 * np.multiply(thickness, strength), np.nan)


def _fullness(relative: Floats, strength: ArrayLike) -> Floats:
    """N_R over the plastic block's f h (1 - 2e/h), by bilinear interpolation."""
    row, down = _cell(np.log(np.maximum(strength, 1.0)), _LOG_STRENGTHS)
    column, across = _cell(np.cbrt(relative), _ROOT_ECCENTRICITIES)
    table = np.zeros((len(_LOG_STRENGTHS), len(_ROOT_ECCENTRICITIES)))
    for index in range(row.min(initial=len(table)), row.max(initial=0) + 2):
        table[index] = _fullness_row(index)
    weaker = (1 - across) * table[row, column] + across * table[row, column + 1]
    stronger = (1 - across) * table[row + 1, column] + across * table[row + 1, column + 1]
    return np.asarray((1 - down) * weaker + down * stronger)


def _cell(values: Floats, grid: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The interval of an even grid that holds each value, and the place within it."""
    place = np.clip(np.nan_to_num((values - grid[0]) / (grid[1] - grid[0])), 0, len(grid) - 1)
    index = np.asarray(np.minimum(place, len(grid) - 2), dtype=np.intp)
    return index, place - index


@cache
def _fullness_row(index: int) -> Floats:
    """The envelope of all strain planes, for one strength of the grid."""
    k, ultimate = _curve(float(np.exp(_LOG_STRENGTHS[index])))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    edges = 1 + (min(ultimate, k) - 1) * np.linspace(0, 1, 121) ** 2
    tilts = np.linspace(0, 1, 201) ** 1.5  # from uniform strain to zero strain at the far edge
    n = edges[:, None, None] * (1 - tilts[:, None] * (1 - nodes) / 2)
    stress = (k * n - n**2) / (1 + (k - 2) * n)
    forces, moments = stress @ weights / 2, stress @ (weights * nodes) / 4
    best = np.zeros_like(_ROOT_ECCENTRICITIES)
    for force, relative in zip(forces, moments / np.maximum(forces, 1e-12), strict=True):
        rising = slice(int(relative.argmin()), None)  # past the peak stress, e first turns negative
        fullness = force / (1 - 2 * relative)
        # Cracking scales N and h/2 - e alike, so the last value holds for every larger e.
        curve = np.interp(_ROOT_ECCENTRICITIES**3, relative[rising], fullness[rising])
        best = np.maximum(best, curve)
    return best


def _curve(strength: float) -> tuple[float, float]:
    """k and eps_cu1 / eps_c1 (EN 1992-1-1, Table 3.1)."""
    peak = min(0.7 * strength**0.31, 2.8)  # per mille
    ultimate = min(3.5, 2.8 + 27 * ((98 - strength) / 100) ** 4)
    modulus = 22 * (strength / 10) ** 0.3  # GPa
    return 1.05 * modulus * peak / strength, ultimate / peak
