"""The implicit stress return of the Hardening Soil model.

Schanz, Vermeer and Bonnier (1999), "The hardening soil model: formulation and verification".
Principal effective stresses s1 >= s2 >= s3, compression positive; q = s1 - s3.

    shear:  2/Ei q/(1 - q/qa) - 2q/Eur <= gp,  q <= qf,  qa = qf/Rf
    cap:    qt^2/alpha^2 + p^2 <= pp^2,  qt = s1 + (delta - 1) s2 - delta s3,  d(pp) = H d(ev)

Ei, Eur and H scale with f(s3) = ((s3 + a)/(pref + a))^m. Given the plastic multipliers of the shear
surface (`slip`) and of the cap (`compaction`), the stress is explicit, corners and tension cut-off
included. What is left is a complementarity problem in two unknowns: Newton's method solves it, and
nested bracketing takes over where that fails.
"""

import math
from typing import Any, NamedTuple

from fem_stub.kernels.compiler import cold, inner
from fem_stub.kernels.mohr_coulomb import Principal, cut_tension
from fem_stub.kernels.records import STIFFNESS_FLOOR

TOLERANCE = 1e-8  # of the stress


class Trial(NamedTuple):
    """The elastic trial stress."""

    upper: float  # s1 - s2
    lower: float  # s2 - s3
    p: float
    size: float  # a stress to measure errors by


@inner
def _stress(soil: Any, old: Any, trial: Trial, slip: float, compaction: float) -> Principal:
    """The stress after the given plastic flow."""
    delta, stiff = soil.delta, soil.bulk / soil.shear
    x = trial.upper - slip * (1 - old.sin_psi)
    y = trial.lower - slip * (1 + old.sin_psi)
    p = trial.p + slip * stiff * old.sin_psi
    if p > 0:
        p /= 1 + compaction
    flow = 2 * compaction * soil.cap / stiff
    bx, by = flow * (2 - delta), flow * (2 * delta - 1)
    qt = (x + delta * y) / (1 + bx + delta * by)
    upper, lower = x - bx * qt, y - by * qt
    if lower < 0 and lower < upper:
        upper, lower = (x + y / 2) / (1 + bx + by / 2), 0.0
    elif upper < 0:
        upper, lower = 0.0, (y + x / 2) / (1 + delta * (by + bx / 2))
    s3 = p - (upper + 2 * lower) / 3
    return cut_tension(s3 + lower + upper, s3 + lower, s3, soil.tension, soil.nu)


@inner
def _shear_limit(soil: Any, old: Any, s3: float, gp: float) -> float:
    """The q that the soil can carry: the hyperbola solved for q, which has no pole."""
    qf: float = soil.slope * s3 + soil.intercept
    if qf <= 0:
        return 0.0
    floor = STIFFNESS_FLOOR * (soil.pref + soil.apex)
    now, then = s3 + soil.apex, old.s3 + soil.apex
    now, then = (now if now > floor else floor), (then if then > floor else floor)
    # Pade's form of (now/then)^m: exact for m = 0 and 1, else to third order, and far cheaper.
    change = (now + then + soil.m * (now - then)) / (now + then - soil.m * (now - then))
    g, qa = gp * old.scale * change * soil.Eur / 2, qf / soil.Rf
    b = ((soil.Eur / soil.Ei - 1) * qa + g) / 2
    q: float = math.sqrt(b * b + g * qa) - b
    return q if q < qf else qf


@inner
def _excess(
    soil: Any, old: Any, trial: Trial, slip: float, compaction: float
) -> tuple[float, float]:
    """By how much the stress lies outside the shear surface, and outside the cap."""
    s1, s2, s3 = _stress(soil, old, trial, slip, compaction)
    gp = old.gp + slip / (soil.shear * old.scale)
    p, qt = (s1 + s2 + s3) / 3, s1 - s2 + soil.delta * (s2 - s3)
    p = p if p > 0 else 0.0
    pp = old.pp + soil.H / soil.bulk * compaction * p
    return s1 - s3 - _shear_limit(soil, old, s3, gp), math.sqrt(soil.cap * qt * qt + p * p) - pp


@cold
def _bracket_slip(soil: Any, old: Any, trial: Trial, compaction: float) -> tuple[float, float]:
    """The shear multiplier for a given `compaction`, and the cap's excess that it leaves."""
    low, high, slip = 0.0, trial.size, 0.0
    for _ in range(50):
        shear, cap = _excess(soil, old, trial, slip, compaction)
        if shear > TOLERANCE * trial.size:
            low = slip
        elif slip == 0 or high - low < TOLERANCE * trial.size:
            break
        else:
            high = slip
        slip = (low + high) / 2
    return slip, cap


@cold
def _bracket(soil: Any, old: Any, trial: Trial) -> tuple[float, float]:
    """Both multipliers by bisection. It is slow, and cannot fail."""
    low, high, share = 0.0, 1.0, 0.0
    for _ in range(30):
        compaction = share / (1 - share)
        slip, cap = _bracket_slip(soil, old, trial, compaction)
        if cap > 0:
            low = share
        elif share == 0:
            break
        else:
            high = share
        share = (low + high) / 2
    return slip, compaction


@inner
def _multipliers(
    soil: Any, old: Any, trial: Trial, slip: float, compaction: float
) -> tuple[float, float]:
    """Newton's method from the given guess, on whichever surfaces are active."""
    tolerance, nudge = TOLERANCE * trial.size, 1e-7 * trial.size
    for _ in range(16):
        shear, cap = _excess(soil, old, trial, slip, compaction)
        shearing, capped = slip > 0 or shear > tolerance, compaction > 0 or cap > tolerance
        if (not shearing or abs(shear) < tolerance) and (not capped or abs(cap) < tolerance):
            return slip, compaction
        a11, a21, a12, a22 = -1.0, 0.0, 0.0, -1.0
        if shearing:
            a11, a21 = _excess(soil, old, trial, slip + nudge, compaction)
            a11, a21 = (a11 - shear) / nudge, (a21 - cap) / nudge
        if capped:
            a12, a22 = _excess(soil, old, trial, slip, compaction + 1e-7)
            a12, a22 = (a12 - shear) * 1e7, (a22 - cap) * 1e7
        d_slip, d_compaction = -slip, -compaction
        if shearing and capped:
            determinant = a11 * a22 - a12 * a21
            both = (cap * a12 - shear * a22) / determinant, (shear * a21 - cap * a11) / determinant
            shearing, capped = slip + both[0] > 0, compaction + both[1] > 0
        if shearing and capped:
            d_slip, d_compaction = both
        elif shearing:
            d_slip = -(shear + a12 * d_compaction) / a11
        elif capped:
            d_compaction = -(cap + a21 * d_slip) / a22
        slip, compaction = slip + d_slip, compaction + d_compaction
        slip = slip if 0 < slip < trial.size else 0.0
        compaction = compaction if 0 < compaction < 1e9 else 0.0
    return _bracket(soil, old, trial)


@inner
def hardening_soil(soil: Any, old: Any, new: Any, s1: float, s2: float, s3: float) -> Principal:
    """The returned stress. `new` brings a guess of the multipliers, and gets the hardening."""
    p = (s1 + s2 + s3) / 3
    trial = Trial(s1 - s2, s2 - s3, p, abs(p) + 2 * (s1 - s3) + 1e-3)
    slip, compaction = _multipliers(soil, old, trial, new.slip, new.compaction)
    s1, s2, s3 = _stress(soil, old, trial, slip, compaction)
    p = (s1 + s2 + s3) / 3
    new.slip, new.compaction = slip, compaction
    new.gp = old.gp + slip / (soil.shear * old.scale)
    new.pp = old.pp + (soil.H / soil.bulk * compaction * p if p > 0 else 0.0)
    return s1, s2, s3
