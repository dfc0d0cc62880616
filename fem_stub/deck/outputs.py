"""The numbers that a deck asks for."""

from typing import Literal, Self

from pydantic import model_validator

from fem_stub.deck.geometry import Length, Point
from fem_stub.deck.materials import Modulus
from fem_stub.deck.stages import Names
from rsfem.inputs import KeyMistake, Table

Quantity = Literal[
    "ux", "uy", "settlement", "distortion", "N", "V", "M", "lining_margin", "force",
    "reaction_x", "reaction_y", "sxx", "syy", "szz", "sxy", "pore_pressure", "fs",
    "q", "p", "volume_strain", "head", "discharge", "exit_gradient",
]  # fmt: skip

UNITS = {
    **dict.fromkeys(("ux", "uy", "settlement", "head"), "m"),
    **dict.fromkeys(("N", "V", "lining_margin", "reaction_x", "reaction_y"), "kN/m"),
    **dict.fromkeys(("sxx", "syy", "szz", "sxy", "pore_pressure", "q", "p"), "kPa"),
    "M": "kNm/m",
    "force": "kN",
    "discharge": "m3/day/m",
}
MOVEMENTS = ("ux", "uy", "settlement")
SECTION_FORCES = ("N", "V", "M")
STRESSES = ("sxx", "syy", "szz", "sxy", "pore_pressure")
OF_FLOW = ("discharge", "exit_gradient")
OF_TESTS = ("q", "p", "volume_strain", *STRESSES)

_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {  # the required ones, and the others
    **dict.fromkeys(MOVEMENTS, ((), ("point", "of", "pick", "since"))),
    **dict.fromkeys(SECTION_FORCES, (("of",), ("point", "pick"))),
    **dict.fromkeys(STRESSES, ((), ("point",))),
    **dict.fromkeys(("force", "reaction_x", "reaction_y"), (("of",), ())),
    **dict.fromkeys(OF_FLOW, ((), ("of",))),
    "head": (("point",), ()),
    "distortion": (("points",), ("since", "signed")),
    "lining_margin": (("of", "thickness", "strength"), ()),
}


class OutputRequest(Table):
    """One entry of `[outputs]`."""

    quantity: Quantity
    stage: str | None = None
    since: str | None = None
    point: Point | None = None
    points: tuple[Point, Point] | None = None
    signed: bool = False
    of: Names = ()
    pick: Literal["min", "max", "absmax"] = "absmax"
    thickness: Length = 1.0
    strength: Modulus = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        required, optional = _KEYS.get(self.quantity, ((), ()))
        for key in required:
            if key not in self.model_fields_set or not getattr(self, key):
                raise KeyMistake(key, f"is missing. The quantity {self.quantity} needs it.")
        for key in sorted(self.model_fields_set - {"quantity", "stage", *required, *optional}):
            raise KeyMistake(key, f"has no meaning for the quantity {self.quantity}. Remove it.")
        if self.quantity in MOVEMENTS and not (self.point or self.of):
            raise KeyMistake("point", "is missing. Give a point, or name a beam in `of`.")
        if self.point and "pick" in self.model_fields_set:
            raise KeyMistake("pick", "chooses along a beam. Remove it, or remove `point`.")
        if self.points and self.points[0] == self.points[1]:
            raise KeyMistake("points", "are the same point. Give two different ones.")
        return self
