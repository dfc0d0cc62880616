"""Each distribution's characteristic values, from its table alone."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from orchestrator.study.definition import Definition
from orchestrator.study.distribution_table import DistributionTable
from orchestrator.study.variable_table import VariableTable
from orchestrator.uncertainty.characteristic import TAIL, Characteristic, Characteristics, Role
from orchestrator.uncertainty.variable import Variable

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

_PHI = re.compile(r"(?i)(?<![a-z])(?:phi|fi(?![a-z])|[φϕ])|friction.?angle|reibungswinkel")
_FRICTION = re.compile(_PHI.pattern + "|delta|δ|friction|reibung")  # if the unit is an angle's
_DEGREES, _RADIANS = re.compile(r"(?i)[°º˚]|deg|grad"), re.compile(r"(?i)\brad")


def characteristics(
    tables: Mapping[str, VariableTable], variables: Mapping[str, Variable]
) -> dict[str, Characteristics]:
    """Of the variables that are no random sets."""
    return {
        name: _of_variable(name, table, variable)
        for name, variable in variables.items()
        if isinstance(table := tables[name], DistributionTable)
    }


def _of_variable(name: str, table: DistributionTable, variable: Variable) -> Characteristics:
    """Quantiles of the variable, or with `data` of their predictive distribution.

    Of a family of distributions, each is that of the most cautious corner.
    """
    law = cast("Law", variable)
    law = cast("Law", table.predicted(law.name)) if table.data else law

    def at(level: float, role: Role) -> Characteristic:
        values = [float(member.quantile(level)) for member in law.corners]
        return Characteristic(min(values) if role == "resistance" else max(values), level)

    level, chosen = table.characteristic_quantile, table.characteristic
    if level is not None:
        lower = upper = at(level, _side(level))
    elif chosen is None:
        lower, upper = at(TAIL, "resistance"), at(1 - TAIL, "action")
    else:
        lower = upper = Characteristic(
            chosen if isinstance(chosen, float) else variable.centre, None
        )
    return Characteristics(lower, upper, _radians(name, table, variable.centre))


def _side(level: float) -> Role:
    return "resistance" if level < 0.5 else "action"


def _radians(name: str, table: DistributionTable, usual: float) -> float | None:
    """The unit of a friction angle. Without one, a phi beyond a full turn is in degrees."""
    if not _FRICTION.search(f"{name} {table.description}"):
        return None
    is_bare_phi = not table.unit and _PHI.search(name) and math.tau < usual < 90
    if _DEGREES.search(table.unit) or is_bare_phi:
        return math.pi / 180
    return 1.0 if _RADIANS.search(table.unit) else None


@dataclass(frozen=True, kw_only=True)
class StatedValues:
    """What is shown of a variable before any run."""

    lower: float | None  # with `upper`, unless the study chooses a `value`
    upper: float | None
    value: float | None
    partial_factor: float | None
    design_value: float | None
    basis: str


def stated_values(study: Definition) -> dict[str, StatedValues]:
    """Of the variables that have `data` or a `characteristic` key."""
    stated = {}
    for name, own in study.problem.characteristics.items():
        table = cast(DistributionTable, study.variable_tables[name])
        if (chosen := table.characteristic is not None) or table.data:
            factor, level = table.partial_factor, table.characteristic_quantile
            stated[name] = StatedValues(
                lower=None if chosen else own.lower.value,
                upper=None if chosen else own.upper.value,
                value=own.lower.value if chosen else None,
                partial_factor=factor,
                design_value=own.design(_side(level), factor) if factor and level else None,
                basis="; ".join(_basis(table, cast("Law", study.problem.variables[name]), own)),
            )
    return stated


def _basis(table: DistributionTable, law: "Law", own: Characteristics) -> Iterator[str]:
    if level := table.characteristic_quantile:
        yield f"{100 * level:g}% value"
    elif table.characteristic is not None:
        yield "the mean" if table.characteristic == "mean" else "as given"
        return
    if table.data:
        yield f"{len(table.data)} value{'s' * (len(table.data) > 1)}" + ", on ln x" * (
            law.name == "lognormal"
        )
        yield f"{table.known_scatter} known" if table.known_scatter else "Student's t"
    if table.reduction < 1:
        yield f"averaged, G = {table.reduction:.3g}"
    elif table.data:
        yield "a local value"
    if table.partial_factor and own.radians:
        yield "factor on tan"
