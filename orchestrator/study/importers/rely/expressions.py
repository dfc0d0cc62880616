"""SOFiSTiK's arithmetic as a study's formulas. Names ignore case, and angles are degrees."""

import math
import re
from collections.abc import Mapping

from orchestrator.study.formula import Formula
from rsfem.inputs import did_you_mean

_FUNCTIONS = {  # what opens and what closes the call
    "SQR": ("sqrt(", ")"),
    "LGT": ("log10(", ")"),
    **{name.upper(): (f"{name}(", ")") for name in ("abs", "exp", "log", "min", "max")},
    **{name.upper(): (f"{name}(radians(", "))") for name in ("sin", "cos", "tan")},
    **{name.upper(): (f"degrees({name}(", "))") for name in ("asin", "acos")},
    "ATN": ("degrees(atan(", "))"),
}
_PART = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)|(?P<call>[A-Z]\w*)\(|(?P<name>#\w+|[A-Z]\w*)"
    r"|\*\*|[-+*/^(),]|(?P<other>\S)",
    re.ASCII,
)
_OPERATORS = {"^": "**", ",": ", ", "+": " + ", "-": " - ", "*": " * ", "/": " / "}


def translate(
    expression: str, values: Mapping[str, float], variables: Mapping[str, str]
) -> Formula:
    """The formula, with `values` written in. Both tables are by upper-case name.

    Raises ValueError with a message that continues the expression.

    >>> translate("=#r*SQR(#a)^3", {"A": 2.0}, {"R": "r"}).text
    'r * sqrt(2.0)**3.0'
    """
    parts: list[str] = []
    closers: list[str] = []
    for part in _PART.finditer(expression.upper().removeprefix("=")):
        if part["other"] or (part[0] == "," and not closers):
            raise ValueError(_mend(part[0]))
        if part["call"] or part[0] == "(":
            opener, closer = _call(part["call"]) if part["call"] else ("(", ")")
            closers.append(closer)
            parts.append(opener)
        elif part[0] == ")":
            parts.append(closers.pop() if closers else ")")
        elif part["name"] or part["number"]:
            word = _name(part[0], values, variables) if part["name"] else repr(float(part[0]))
            # A space keeps two operands apart, so that the formula is refused and not misread.
            parts.append(f" {word}" if parts and parts[-1][-1] not in "( *" else word)
        else:
            parts.append(_OPERATORS.get(part[0], part[0]))
    formula = Formula.parse("".join(parts))
    if not formula.names <= set(variables.values()):
        raise ValueError("has a number that is too large.")
    return formula


def evaluate(expression: str, values: Mapping[str, float]) -> float:
    """The value of an expression of numbers and `values`. Raises ValueError like `translate`."""
    value = float(translate(expression, values, {})({}))
    if not math.isfinite(value):
        raise ValueError("is not a finite number. Look for a division by zero.")
    return value


def _call(name: str) -> tuple[str, str]:
    if name not in _FUNCTIONS:
        raise ValueError(f"calls `{name}`, which is not known.{did_you_mean(name, _FUNCTIONS)}")
    return _FUNCTIONS[name]


def _name(word: str, values: Mapping[str, float], variables: Mapping[str, str]) -> str:
    name = word.removeprefix("#")
    if name in variables:
        return variables[name]
    if name not in values:
        known = did_you_mean(name, [*values, *variables])
        raise ValueError(f"uses `{name}`, which has no value here. Give it one by LET#.{known}")
    return repr(values[name]) if values[name] >= 0 else f"({values[name]!r})"


def _mend(character: str) -> str:
    if character == ",":
        return "is a list. Give one value, and write decimals with a point."
    if character == "[":
        return "has a unit, which SOFiSTiK would convert. Give the converted number alone."
    return f"has the character {character!r}, which cannot be converted."
