"""The Hardening Soil model's internal constants, from the moduli that an engineer measures.

alpha and H follow in closed form from the oedometer's tangent Eoed and K0nc at s1 = pref. Ei is
then the root at which a normally consolidated drained triaxial test at s3 = pref, cap included,
has the secant E50 at half the strength. Stresses are positive in compression.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from fem_stub.kernels.dilatancy import mobilised_dilatancy
from rsfem.inputs.arrays import Floats

MAX_STIFFENING = 8.0
"""Ei is sought up to this multiple of the textbook value, 2 E50/(2 - Rf)."""


@dataclass(frozen=True)
class Measured:
    """A material's input. Angles are in degrees."""

    E50: float
    Eoed: float
    Eur: float
    m: float
    nu: float
    c: float
    phi: float
    psi: float
    K0nc: float
    Rf: float
    pref: float


@dataclass(frozen=True)
class Internal:
    """Initial stiffness, the cap's shape, and its hardening modulus; all at pref."""

    Ei: float
    alpha: float
    H: float
    E50: float  # the secant that the triaxial test then gives


class _Tests:
    """The two laboratory tests, for a whole array of trial values of Ei at once."""

    def __init__(self, soil: Measured) -> None:
        self.soil = soil
        self.sin_phi = math.sin(math.radians(soil.phi))
        self.apex = soil.c / math.tan(math.radians(soil.phi))

    def scale(self, s3: float) -> float:
        return float(((s3 + self.apex) / (self.soil.pref + self.apex)) ** self.soil.m)

    def strength(self, s3: float) -> float:
        return 2 * self.sin_phi * (s3 + self.apex) / (1 - self.sin_phi)

    def plastic_shear(self, ei: Floats, q: Floats | float, s3: float) -> Floats:
        hyperbola = 2 * q / (ei * (1 - self.soil.Rf * q / self.strength(s3)))
        return np.maximum(hyperbola - 2 * q / self.soil.Eur, 0) / self.scale(s3)

    def dilatancy(self, q: Floats | float, s3: float) -> Floats:
        mobilised = np.asarray(q / (q + 2 * (s3 + self.apex)))
        sin_psi = math.sin(math.radians(self.soil.psi))
        return np.asarray(mobilised_dilatancy(mobilised, self.sin_phi, sin_psi))

    def cap(self, ei: Floats) -> tuple[Floats, Floats]:
        """alpha^2 and H; NaN where elasticity and shear alone are already too soft."""
        soil, k0, step = self.soil, self.soil.K0nc, 1e-4
        s3, q, p = k0 * soil.pref, (1 - k0) * soil.pref, (1 + 2 * k0) * soil.pref / 3
        after, before = (self.plastic_shear(ei, q * s, s3 * s) for s in (1 + step, 1 - step))
        slip = np.maximum(after - before, 0) / (2 * step * soil.pref)
        elastic, sin_psi = soil.Eur * self.scale(s3), self.dilatancy(q, s3)
        volume = 1 / soil.Eoed - (1 + 2 * k0) * (1 - 2 * soil.nu) / elastic + sin_psi * slip
        shear = 2 / (3 * soil.Eoed) - 2 * (1 - k0) * (1 + soil.nu) / (3 * elastic)
        shears = shear - slip * (3 - sin_psi) / 6
        volume = np.where((volume > 0) & (shears > 0), volume, np.nan)
        alpha2 = q * volume / (p * shears)
        return alpha2, np.sqrt(q * q / alpha2 + p * p) / (soil.pref * volume * self.scale(s3))

    def secant(self, ei: Floats, s3: float) -> Floats:
        """Of the triaxial test at this cell pressure, at half the strength."""
        soil, ei = self.soil, ei[:, None]
        alpha2, hardening = self.cap(ei)
        q = np.linspace(0, self.strength(s3) / 2, 41)
        middle = (q[1:] + q[:-1]) / 2
        shear = np.diff(self.plastic_shear(ei, q, s3)) * (1 - self.dilatancy(middle, s3)) / 2
        volume = np.diff(np.sqrt(q * q / alpha2 + (s3 + q / 3) ** 2)) / hardening / self.scale(s3)
        cap = volume * (1 / 3 + middle / (alpha2 * (s3 + middle / 3)))
        return np.asarray(q[-1] / ((shear + cap).sum(axis=1) + q[-1] / soil.Eur / self.scale(s3)))


@functools.lru_cache(maxsize=256)
def calibrate(soil: Measured, *, nearest: bool = False) -> Internal | None:
    """The constants that return the input, or None if there are none.

    With `nearest`, Eoed and K0nc are still met, and E50 as nearly as it can be. With phi = 0 there
    is no cap, so the textbook Ei is exact and Eoed has no effect.
    """
    textbook = 2 * soil.E50 / (2 - soil.Rf)
    if soil.phi == 0:
        return Internal(textbook, math.inf, 0.0, soil.E50)
    tests = _Tests(soil)
    trials = np.geomspace(0.5 * textbook, MAX_STIFFENING * textbook, 64)
    for _ in range(7):
        misfit = soil.E50 / tests.secant(trials, soil.pref) - 1
        if np.isnan(misfit).all():
            return None
        # Close in on the first root, or else on the first of the best fits.
        best = int(np.argmax(misfit <= max(0, np.nanmin(misfit)) + 1e-12))
        ei = trials[best : best + 1]
        trials = np.linspace(trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)], 33)
    if abs(misfit[best]) > 1e-6 and not nearest:
        return None
    alpha2, hardening = tests.cap(ei)
    secant = soil.E50 / (1 + float(misfit[best]))
    return Internal(float(ei[0]), math.sqrt(alpha2[0]), float(hardening[0]), secant)


def secants(soil: Measured, internal: Internal, s3: float) -> tuple[float, float]:
    """At this cell pressure: the triaxial test's secant, and E50 f(s3), which it should be.

    They differ with cohesion, since the cap is centred on p = 0 and so does not scale with s3 + a.
    """
    tests = _Tests(soil)
    return float(tests.secant(np.array([internal.Ei]), s3)[0]), soil.E50 * tests.scale(s3)


def admissible_oedometer_moduli(soil: Measured) -> tuple[float, float] | None:
    """The least and greatest Eoed that calibrate, to 2%, with all else as it is."""
    moduli = soil.E50 * np.geomspace(0.05, 5, 232)
    fitting = [float(e) for e in moduli if calibrate(replace(soil, Eoed=float(e)))]
    return (fitting[0], fitting[-1]) if fitting else None
