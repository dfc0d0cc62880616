"""The ground reaction of a circular tunnel in elastic-brittle-plastic rock, in MPa and m.

Brown, Bray, Ladanyi and Hoek (1983), "Ground response curves for rock tunnels", for any
Hoek-Brown exponent. With x(p) = m p / sigma_c + s, and r marking residual values, the rock
breaks once the wall pressure p falls below p_cr, where 2 (p0 - p_cr) = sigma_c x(p_cr)^a:

    ln(r_e / r) = [x_r(p_cr)^(1 - a_r) - x_r(p)^(1 - a_r)] / (m_r (1 - a_r))
    u = r (p0 - p_cr) / (G (f + 1)) [(f - 1) / 2 + (r_e / r)^(f + 1)]

f is 1 at constant volume, and d sigma_1 / d sigma_3 at p_cr under associated flow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adapters.closed_form.hoek_brown import Criterion
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class GroundCurve:
    """A tunnel in a hydrostatic stress field. Each field is a scalar or one value a point."""

    radius: Floats
    stress: Floats  # p0
    shear_modulus: Floats
    peak: Criterion
    residual: Criterion
    dilatancy: Floats  # 0 at constant volume, 1 for associated flow
    unit_weight: Floats  # of the broken rock that hangs on the roof

    @cached_property
    def critical_pressure(self) -> Floats:
        """p_cr. It is negative where the unsupported wall stays elastic."""
        # Newton's method in the deviator d = x^a, in which the equation is convex and rising.
        m, s, a, strength = self.peak.m, self.peak.s, self.peak.a, self.peak.strength
        far = self.peak.confinement(self.stress)
        d = np.minimum(far**a, 2 * far / m)
        for _ in range(7):
            power = d ** (1 / a)
            d = d - (power + m * d / 2 - far) / (power / (a * d) + m / 2)
        return np.asarray(strength * (d ** (1 / a) - s) / m)

    @cached_property
    def _flow(self) -> Floats:
        """f, between 1 and the slope d sigma_1 / d sigma_3 at p_cr."""
        x = self.peak.confinement(np.maximum(self.critical_pressure, 0))
        rise = self.peak.a * self.peak.m * x ** (self.peak.a - 1)
        return 1 + self.dilatancy * rise

    @cached_property
    def _outer_reach(self) -> Floats:
        return self._reach(np.maximum(self.critical_pressure, 0))

    def _reach(self, pressure: Floats) -> Floats:
        power = 1 - self.residual.a
        return self.residual.confinement(pressure) ** power / (self.residual.m * power)

    def plastic_radius(self, pressure: Floats) -> Floats:
        """r_e, which is the tunnel's radius while the rock is elastic."""
        return self.radius * np.exp(np.maximum(self._outer_reach - self._reach(pressure), 0))

    def response(self, pressure: Floats) -> tuple[Floats, Floats]:
        """The wall's displacement, and the pressure on the roof: p + gamma (r_e - r)."""
        broken, f = self.plastic_radius(pressure), self._flow
        released = self.stress - np.maximum(pressure, self.critical_pressure)
        growth = (f - 1 + 2 * (broken / self.radius) ** (f + 1)) / (f + 1)
        displacement = self.radius * released / (2 * self.shear_modulus) * growth
        return displacement, pressure + self.unit_weight * (broken - self.radius)

    def displacement_behind_face(self, distance: Floats) -> Floats:
        """Of the unsupported wall, by Corbetta's similitude (Panet 1995).

        u = u_inf {1 - 0.75 [0.75 r / (0.75 r + xi x)]^2}, with xi = elastic u_inf / u_inf.
        """
        final, _ = self.response(np.zeros(()))
        xi = self.radius * self.stress / (2 * self.shear_modulus) / final
        return final * (1 - 0.75 / (1 + xi * distance / (0.75 * self.radius)) ** 2)

    def equilibrium(self, stiffness: Floats, installed: Floats) -> Floats:
        """The wall pressure p at which the roof's curve meets the line k (u - u0) / r.

        It is 0 where they do not meet, so that the support carries the broken rock alone.
        """
        low, high = np.zeros(()), self.stress
        for _ in range(48):
            middle = (low + high) / 2
            displacement, roof = self.response(middle)
            held = stiffness * (displacement - installed) / self.radius > roof
            low, high = np.where(held, middle, low), np.where(held, high, middle)
        return np.where(np.isfinite(stiffness * installed), low, np.nan)
