"""A strength or a stiffness that is negative where a limit state fails, which no material is.

Loads, levels and stresses may well change their sign. A study does not say which kind a variable
is, so that is told from its description, else from its name, else from its unit.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.methods.records.base import LimitStateResult
from orchestrator.study.checks.scores import critical_point
from orchestrator.study.checks.seen import Seen
from orchestrator.study.checks.words import words_of
from orchestrator.study.definition import Definition
from rsfem.inputs.doubts import Doubt

_MATERIAL = re.compile(
    r"strength|stiff|modul|cohes|adhes|friction|resist|capacity|yield|young|subgrade|bedding"
    r"|spring|festigkeit|steif|koh(?:ä|ae)sion|reibung|widerstand|bettung"
)
_ACTION = re.compile(
    r"load|pressure|surcharge|stress|suction|wind|snow|water|level|head|force|weight|traffic|moment"
    r"|thrust|uplift|temperat|eccentr|offset|error|change|last|druck|wasser|spannung|kraft"
)
_MATERIAL_SYMBOL = re.compile(
    r"(?:c|cu|su|coh|phi|fi|φ|ϕ|e|eu|es|em|eoed|eur|ea|ei|g|gmax|k|ks|kh|kv|kn|r|ry|ucs|qu|qc"
    r"|fy|fu|fc|ft|fct|sigc|sigci|sigmac|sigmaci|sigmat|sigmay)(?:ref|eff|inc|k|d|m)?"
)
_ACTION_SYMBOL = re.compile(r"[pqsuw][hvwxyzkd]?|sig(?:ma)?[hvnxyz]?|σ[hvnxyz]?|tau|τ|d[pqu]|delta")  # noqa: RUF001
_MATERIAL_UNIT = re.compile(r"(?i)[kMG]?Pa|[kM]?N/(?:m|mm|cm)\^?[23²³]|[pk]s[if]")
_FORCE_UNIT = re.compile(r"(?i)[kM]?Nm?(?:/m)?")
_LENGTH_UNIT = re.compile(r"(?i)[cm]?m")


def negative_at_failure(
    study: Definition, seen: Seen, states: Mapping[str, LimitStateResult]
) -> Iterator[Doubt]:
    """At a design point, in a worst case, or else in the likeliest run that failed."""
    reference = study.parameters(study.reference_point)
    # A derived value that only a limit state uses may be a margin, and is negative by right.
    names = [x for x, variable in study.problem.variables.items() if variable.support[0] < 0]
    names += [name for name in study.derived if name in study.model_inputs]
    names = [x for x in names if float(str(reference[x])) > 0 and _is_material(study, x)]
    found: dict[str, dict[str, str]] = {}
    for state, result in states.items() if names else ():
        place, point = critical_point(study, seen, state, result)
        if point:
            values = study.parameters(np.array([point[x] for x in study.problem.variables]))
            for name in study.problem.depends_on[state].intersection(names):
                if (value := float(str(values[name]))) < 0:
                    found.setdefault(name, {})[state] = f"{value:.4g} {place} of `{state}`"
    for name in filter(found.__contains__, names):
        text = (
            f"`{name}` is {next(iter(found[name].values()))}, and a strength or stiffness cannot "
            "be negative. Keep it above 0: by its range, `lognormal` or `truncate = [0, inf]`."
        )
        yield Doubt("negative-strength", text, tuple(found[name]))


def _is_material(study: Definition, name: str) -> bool:
    table, unit = study.variable_tables.get(name), study.units.get(name, "").strip()
    if _LENGTH_UNIT.fullmatch(unit):
        return False
    for text in (table.description.casefold() if table else "", name.casefold()):
        if _MATERIAL.search(text):
            return True
        if _ACTION.search(text):
            return False
    words = words_of(name)
    for symbol in ("".join(words), *words):  # sigma_c as a whole, and c in clay_c
        if _MATERIAL_SYMBOL.fullmatch(symbol):
            # E and G as forces are the Eurocodes' actions, and e is an eccentricity.
            is_force = symbol[0] in "eg" and symbol != "ea" and _FORCE_UNIT.fullmatch(unit)
            return not (is_force or (symbol in ("e", "g") and symbol.upper() not in name))
        if _ACTION_SYMBOL.fullmatch(symbol):
            return False
    return bool(_MATERIAL_UNIT.fullmatch(unit))
