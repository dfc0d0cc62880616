"""The implicit stress return of the Hardening Soil model.

Schanz, Vermeer and Bonnier (1999), "The hardening soil model: formulation and verification".
Principal effective stresses s1 >= s2 >= s3, compression positive; q = s1 - s3.

    shear:  2/Ei q/(1 - q/qa) - 2q/Eur <= gp,  q <= qf,  qa = qf/Rf
    cap:    qt^2/alpha^2 + p^2 <= pp^2,  qt = s1 + (delta - 1) s2 - delta s3,  d(pp) = H d(ev)

Ei, Eur and H scale with f(s3) = ((s3 + a)/(pref + a))^m. Given the plastic multipliers of the shear
surface (`slip`) and of the cap (`compaction`), the stress is explicit, corners and tension cut-off
included. What is left is a complementarity problem in two unknowns: Newton's method solves it, and
nested bracketing takes over where that fails.

The functions take plain tuples and hold no loop, so that the compiler can work on several points
at once. That makes a Newton step four times cheaper.
"""

import math
from typing import Any, NamedTuple

from fem_stub.kernels.compiler import cold, inner
from fem_stub.kernels.mohr_coulomb import Principal, cut_tension
from fem_stub.kernels.records import STIFFNESS_FLOOR

TOLERANCE = 1e-8  # of the stress
LAST_CORRECTION = 1e-4  # of the stress; Newton's method leaves its square, so that is not checked
_NUDGE = 1e-7  # for the derivatives


class Soil(NamedTuple):
    """A material's constants, in the form that the return uses."""

    bulk: float  # K/G
    cap: float  # 1/alpha^2
    delta: float
    hardening: float  # H/K
    tension: float
    nu: float
    slope: float
    intercept: float
    apex: float
    floor: float  # of s3 + a
    m: float
    asymptote: float  # qa/qf
    unloading: float  # Eur/Ei - 1
    modulus: float  # Eur
    compliance: float  # 1/G


class Trial(NamedTuple):
    """The elastic trial stress of a point, and the state that its step starts from."""

    upper: float  # s1 - s2
    lower: float  # s2 - s3
    p: float
    size: float  # a stress to measure errors by
    gp: float
    pp: float
    s3: float
    scale: float
    sin_psi: float


@inner
def constants(soil: Any) -> Soil:
    """Of a row of SOIL."""
    floor = STIFFNESS_FLOOR * (soil.pref + soil.apex)
    return Soil(
        soil.bulk / soil.shear, soil.cap, soil.delta, soil.H / soil.bulk, soil.tension, soil.nu,
        soil.slope, soil.intercept, soil.apex, floor, soil.m, 1 / soil.Rf, soil.Eur / soil.Ei - 1,
        soil.Eur, 1 / soil.shear,
    )  # fmt: skip


@inner
def trial_of(old: Any, s1: float, s2: float, s3: float) -> Trial:
    """From a POINT, and the principal trial stresses."""
    p = (s1 + s2 + s3) / 3
    size = abs(p) + 2 * (s1 - s3) + 1e-3
    return Trial(s1 - s2, s2 - s3, p, size, old.gp, old.pp, old.s3, old.scale, old.sin_psi)


@inner
def _stress(soil: Soil, trial: Trial, slip: float, compaction: float) -> Principal:
    """The stress after the given plastic flow."""
    delta = soil.delta
    x = trial.upper - slip * (1 - trial.sin_psi)
    y = trial.lower - slip * (1 + trial.sin_psi)
    p = trial.p + slip * soil.bulk * trial.sin_psi
    p = p / (1 + compaction) if p > 0 else p
    flow = 2 * compaction * soil.cap / soil.bulk
    bx, by = flow * (2 - delta), flow * (2 * delta - 1)
    # Each of the two gaps is a numerator over `shrink`; at a corner, one of them closes.
    shrink = 1 + bx + delta * by
    upper, lower = x * shrink - bx * (x + delta * y), y * shrink - by * (x + delta * y)
    if lower < 0 and lower < upper:
        upper, lower, shrink = x + y / 2, 0.0, 1 + bx + by / 2
    elif upper < 0:
        upper, lower, shrink = 0.0, y + x / 2, 1 + delta * (by + bx / 2)
    share = 1 / shrink
    s3 = p - share * (upper + 2 * lower) / 3
    return cut_tension(s3 + share * (lower + upper), s3 + share * lower, s3, soil.tension, soil.nu)


@inner
def _shear_limit(soil: Soil, trial: Trial, s3: float, gp: float) -> float:
    """The q that the soil can carry: the hyperbola solved for q, which has no pole."""
    qf = soil.slope * s3 + soil.intercept
    qf = qf if qf > 0 else 0.0
    now, then, floor = s3 + soil.apex, trial.s3 + soil.apex, soil.floor
    now, then = (now if now > floor else floor), (then if then > floor else floor)
    # Pade's form of (now/then)^m: exact for m = 0 and 1, else to third order, and far cheaper.
    change = (now + then + soil.m * (now - then)) / (now + then - soil.m * (now - then))
    g, qa = gp * trial.scale * change * soil.modulus / 2, qf * soil.asymptote
    b = (soil.unloading * qa + g) / 2
    q = math.sqrt(b * b + g * qa) - b
    return q if q < qf else qf


@inner
def returned(
    soil: Soil, trial: Trial, slip: float, compaction: float
) -> tuple[Principal, float, float]:
    """The stress, gp and pp after the given plastic flow."""
    s1, s2, s3 = _stress(soil, trial, slip, compaction)
    p = (s1 + s2 + s3) / 3
    pp = trial.pp + soil.hardening * compaction * (p if p > 0 else 0.0)
    return (s1, s2, s3), trial.gp + slip * (soil.compliance / trial.scale), pp


@inner
def _excess(soil: Soil, trial: Trial, slip: float, compaction: float) -> tuple[float, float]:
    """By how much the stress lies outside the shear surface, and outside the cap."""
    (s1, s2, s3), gp, pp = returned(soil, trial, slip, compaction)
    p, qt = (s1 + s2 + s3) / 3, s1 - s2 + soil.delta * (s2 - s3)
    p = p if p > 0 else 0.0
    return s1 - s3 - _shear_limit(soil, trial, s3, gp), math.sqrt(soil.cap * qt * qt + p * p) - pp


@inner
def newton_step(
    soil: Soil, trial: Trial, slip: float, compaction: float
) -> tuple[float, float, float]:
    """Better multipliers, on whichever surfaces are active, and the size of their correction."""
    tolerance, nudge = TOLERANCE * trial.size, _NUDGE * trial.size
    shear, cap = _excess(soil, trial, slip, compaction)
    a11, a21 = _excess(soil, trial, slip + nudge, compaction)
    a12, a22 = _excess(soil, trial, slip, compaction + _NUDGE)
    a11, a21, a12, a22 = a11 - shear, a21 - cap, a12 - shear, a22 - cap  # for one nudge of each
    shearing, capped = (slip > 0) | (shear > tolerance), (compaction > 0) | (cap > tolerance)
    inverse = 1 / (a11 * a22 - a12 * a21)
    d_slip = (cap * a12 - shear * a22) * inverse * nudge
    d_compaction = (shear * a21 - cap * a11) * inverse * _NUDGE
    if shearing & capped:
        shearing, capped = slip + d_slip > 0, compaction + d_compaction > 0
    if not shearing & capped:
        d_slip = (a12 * compaction / _NUDGE - shear) * nudge / a11 if shearing else -slip
        d_compaction = (a21 * slip / nudge - cap) * _NUDGE / a22 if capped else -compaction
    slip, compaction = slip + d_slip, compaction + d_compaction
    slip = slip if (slip > 0) & (slip < trial.size) else 0.0
    compaction = compaction if (compaction > 0) & (compaction < 1e9) else 0.0
    return slip, compaction, abs(d_slip) / trial.size + abs(d_compaction)


@cold
def _bracket_slip(soil: Soil, trial: Trial, compaction: float) -> tuple[float, float]:
    """The shear multiplier for a given `compaction`, and the cap's excess that it leaves."""
    low, high, slip = 0.0, trial.size, 0.0
    for _ in range(50):
        shear, cap = _excess(soil, trial, slip, compaction)
        if shear > TOLERANCE * trial.size:
            low = slip
        elif slip == 0 or high - low < TOLERANCE * trial.size:
            break
        else:
            high = slip
        slip = (low + high) / 2
    return slip, cap


@cold
def multipliers(soil: Soil, trial: Trial, slip: float, compaction: float) -> tuple[float, float]:
    """Of one point: by Newton's method from this guess, or else by bisection, which cannot fail."""
    for _ in range(16):
        slip, compaction, correction = newton_step(soil, trial, slip, compaction)
        if correction < LAST_CORRECTION:
            return slip, compaction
    low, high, share = 0.0, 1.0, 0.0
    for _ in range(30):
        compaction = share / (1 - share)
        slip, cap = _bracket_slip(soil, trial, compaction)
        if cap > 0:
            low = share
        elif share == 0:
            break
        else:
            high = share
        share = (low + high) / 2
    return slip, compaction
