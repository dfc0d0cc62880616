"""Setting material values in either generation of PLAXIS's names, and proving that they took.

The client accepts a misspelt attribute in silence, so names are looked up in what the server
lists, values go through `setproperties`, and all are read back at the end.
"""

import math
from collections.abc import Mapping
from typing import Any

from rsfem.inputs import did_you_mean

# Up to V21, and from V22 on. Names that differ only in letter case need no entry.
_RENAMED = {
    "cref": ("sURef",),
    "nu": ("nuUR", "nuU"),
    "perm_primary_horizontal_axis": ("PermHorizontalPrimary",),
    "perm_vertical_axis": ("PermVertical",),
}


class Refusal(Exception):
    """PLAXIS works, but cannot do what the study asks. The message continues "Run 3f9a "."""


def set_materials(
    project: Any, wanted: Mapping[str, Mapping[str, float]], refused: type[Exception]
) -> None:
    """Give each material its values. `refused` is the client's error for a rejected command."""
    materials = [(_identify(material), material) for material in project.Materials[:] or []]
    for name, values in wanted.items():
        found = [material for known, material in materials if known == name]
        if len(found) != 1:
            hint = "" if found else did_you_mean(name, (known for known, _ in materials))
            raise Refusal(f"found {len(found)} materials named `{name}` in the project.{hint}")
        material, written = found[0], {}
        # Stiffness comes last, as it may have to be converted with the new Poisson's ratio.
        for typed in sorted(values, key=lambda key: key.casefold() in ("eref", "gref")):
            key, value = _in_own_stiffness(material, typed, values[typed])
            written[_set(material, name, key, value, refused)] = value
        for key, value in written.items():
            if not _holds(material, key, value):
                raise Refusal(
                    f"set {name}.{key} to {value:g}, but PLAXIS holds "
                    f"{getattr(material, key).value}. Another value overrides it."
                )


def _is_old(material: Any) -> bool:
    return "MaterialName" in dir(material)


def _identify(material: Any) -> str:
    return str((material.MaterialName if _is_old(material) else material.Identification).value)


def _in_own_stiffness(material: Any, key: str, value: float) -> tuple[str, float]:
    """Up to V21 the input is G, and from V22 on it is E = 2 G (1 + nu)."""
    if key.casefold() == "eref" and _is_old(material) and "Gref" in dir(material):
        return "Gref", value / (2 * (1 + material.nu.value))
    if key.casefold() == "gref" and not _is_old(material) and "nu" in dir(material):
        return "ERef", value * 2 * (1 + material.nu.value)
    return key, value


def _set(material: Any, name: str, typed: str, value: float, refused: type[Exception]) -> str:
    """Set the first of the property's spellings that takes the value, and return that one."""
    listed = [key for key in dir(material) if not key.startswith("_")]
    older = [old for old, new in _RENAMED.items() if typed.casefold() in map(str.casefold, new)]
    others = older if _is_old(material) else _RENAMED.get(typed, ())
    keys = [key for x in (typed, *others) for key in listed if key.casefold() == x.casefold()]
    if not keys:
        raise Refusal(f"found no property `{typed}` in `{name}`.{did_you_mean(typed, listed)}")
    reason = "the value did not take"
    for key in keys:
        try:
            material.setproperties(key, value)
        except refused as error:
            reason = " ".join(str(error).split())
            continue
        if _holds(material, key, value):
            return key
    raise Refusal(
        f"could not set {name}.{keys[0]} to {value:g} ({reason}). The property may be read-only "
        "for this soil model or drainage type."
    )


def _holds(material: Any, key: str, value: float) -> bool:
    held = getattr(material, key).value
    return isinstance(held, int | float) and math.isclose(held, value, rel_tol=1e-8)
