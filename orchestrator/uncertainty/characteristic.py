"""Characteristic values, and the partial factors between them and design values.

A resistance is divided by its factor and an action is multiplied (EN 1990, 6.3):

    X_d = X_k / gamma,    F_d = gamma F_k.

For a friction angle the factor applies to its tangent (EN 1997-1, Annex A).
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

Role: TypeAlias = Literal["resistance", "action"]  # a higher value is safer, or less safe
TAIL = 0.05  # the probability beyond a characteristic value, unless the study states another


@dataclass(frozen=True)
class Characteristic:
    value: float
    quantile: float | None  # None where the study gives the value itself


@dataclass(frozen=True)
class Characteristics:
    """A variable's characteristic value in each role. They are one, where the study chooses it."""

    lower: Characteristic
    upper: Characteristic
    radians: float | None = None  # in one unit of a friction angle

    def of(self, role: Role) -> Characteristic:
        return self.lower if role == "resistance" else self.upper

    def factor(self, role: Role, design: float) -> float | None:
        """The factor that leads to a design value. Only positive values have one.

        >>> five = Characteristic(235, 0.05)
        >>> Characteristics(five, five).factor("resistance", 188)
        1.25
        """
        return _ratio(role, self.of(role).value, design)

    def factor_on_tan(self, role: Role, design: float) -> float | None:
        """Likewise on the tangent, for a friction angle."""
        angles = [x * (self.radians or 0) for x in (self.of(role).value, design)]
        if not all(0 < angle < math.pi / 2 for angle in angles):
            return None
        return _ratio(role, *map(math.tan, angles))

    def design(self, role: Role, factor: float) -> float | None:
        """The design value that a factor gives; of a friction angle, a factor on its tangent."""
        value, scale = self.of(role).value, 1 / factor if role == "resistance" else factor
        if self.radians and 0 < (angle := value * self.radians) < math.pi / 2:
            return math.atan(scale * math.tan(angle)) / self.radians
        return scale * value if value > 0 else None


def _ratio(role: Role, characteristic: float, design: float) -> float | None:
    if min(characteristic, design) <= 0:
        return None
    return characteristic / design if role == "resistance" else design / characteristic
