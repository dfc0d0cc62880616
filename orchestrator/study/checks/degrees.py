"""Angles in degrees that go into sin, cos or tan, which take radians.

However a conversion is spelt, it makes the function's argument move by about 0.017 for each degree.
So each angle is moved a little, and the arguments are watched, through all derived values.

A bare number of degrees that is added to an angle in radians, as in tan(45 + radians(phi) / 2),
moves with nothing. It is what is left of the argument once every angle has shrunk to almost 0.
"""

import ast
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from adapters.angles import GIVE_RADIANS
from adapters.contract import Solver
from orchestrator.study.checks.words import words_of
from orchestrator.study.definition import Definition
from orchestrator.study.formula import Formula
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs import InputError
from rsfem.inputs.doubts import Doubt

_STEP = 1e-3  # degrees
_UNCONVERTED = 0.2  # change of an argument for each degree: 11 times a converted angle's
_SHRUNK = 1e-9  # a factor on angles; with 0, a division by their tangent would fail
_NUDGE, _UNMOVED = 1.001, 1e-5  # a factor on all inputs, and how little it changes a bare number
_ANY_OUTPUT = 30.0  # stands for the outputs, which no run has given yet
_CALL = re.compile(r"(?i)(?<![\w.])(sin|cos|tan) ?\(")
_UNIT = re.compile(r"(?i)[\[( ]*(?:[°º˚]|degs?\.?|degrees?|grad|gon)[\]) ]*")
_RADIANS = re.compile(r"(?i)[\[( ]*rad(?:ians?)?\.?[\]) ]*")
_ANGLE = re.compile(
    r"phi\w*|fi|psi|delta|alpha|beta|theta|[φϕψδαβθ]|angle|dip|slope|inclination|\w*winkel|deg"
)


def taken_for_radians(study: Definition, solver: Solver | None) -> Iterator[Doubt]:
    """In derived values, limit states and the placeholders of decks."""
    reference = study.parameters(study.reference_point)
    formulas = [("derived", *x) for x in study.derived.items()]
    formulas += [("limit_states", *x) for x in study.limit_states.items()]
    formulas += [("observations", *x) for x in study.observed.items()]
    calls = [(section, key, *call) for section, key, x in formulas for call in _calls(x.text)]
    start = dict.fromkeys(study.judged_names - CONSTANTS.keys(), _ANY_OUTPUT) | reference
    angles = [name for name, value in start.items() if _is_angle(study, name, value, reference)]
    in_decks = _deck_angles(solver, reference)
    told: set[object] = set()
    for section, key, function, argument in calls:
        if not argument.names and math.tau < abs(value := float(argument({}))) <= 360:
            told.add((section, key))
            text = _text(study, f"{value:g}", f"{section}.{key} gives it to `{function}`", function)
            yield Doubt("degrees", text, _users(study, section, key))
    for name in angles if calls or in_decks else ():
        moved = _moved(study, start, name)
        for section, key, function, argument in calls:
            ends = (float(argument(CONSTANTS | x)) for x in (start, moved))
            if (section, key) not in told and _is_unconverted(*ends):
                told.add((section, key))
                text = _text(study, name, f"{section}.{key} gives it to `{function}`", function)
                yield Doubt("degrees", text, _users(study, section, key))
        if in_decks and name in study.model_inputs:
            after = _deck_angles(solver, {x: moved[x] for x in reference})
            if len(after) == len(in_decks) and any(map(_is_unconverted, in_decks, after)):
                text = _text(study, name, "a deck's placeholder gives it to sin, cos or tan", "tan")
                yield Doubt("degrees", text, study.model_states)
    shrunk = _shrunk(study, start) if calls or in_decks else []
    for section, key, function, argument in calls:
        left = (float(_in_shrunk_radians(argument)(x)) for x in shrunk)
        if (section, key) not in told and (
            bare := _bare(float(argument(CONSTANTS | start)), *left)
        ):
            told.add((section, key))
            text = _mixed(f"{section}.{key}", bare, f"`{function}`")
            yield Doubt("degrees", text, _users(study, section, key))
    if in_decks and (bare := _bare_in_decks(solver, in_decks, reference, shrunk)):
        text = _mixed("A deck's placeholder", bare, "sin, cos or tan")
        yield Doubt("degrees", text, study.model_states)


def _users(study: Definition, section: str, key: str) -> tuple[str, ...]:
    if section == "observations":
        return tuple(study.limit_states)
    return study.problem.moved_by(key) if section == "derived" else (key,)


def _text(study: Definition, name: str, use: str, function: str) -> str:
    what = "is in degrees" if name in study.units else "looks like an angle in degrees"
    return f"`{name}` {what}, and {use} as if in radians. Write {function}(radians({name}))."


def _mixed(place: str, bare: float, function: str) -> str:
    return (
        f"{place} adds {bare:g} to an angle inside {function}, which takes radians. If those are "
        f"degrees, convert them too, as in tan(radians(45 + phi / 2))."
    )


def _is_angle(study: Definition, name: str, value: object, inputs: Mapping[str, Any]) -> bool:
    """By its unit; without one, by an angle's name and a value beyond a full turn in radians."""
    if not isinstance(value, int | float):
        return False
    if name in study.units:
        return bool(_UNIT.fullmatch(study.units[name]))
    table = study.variable_tables.get(name)
    words = {*words_of(name), *words_of(table.description if table else "")}
    return name in inputs and any(map(_ANGLE.fullmatch, words)) and math.tau < abs(value) <= 360


def _calls(text: str) -> Iterator[tuple[str, Formula]]:
    for call in _CALL.finditer(text):
        depth, end = 1, call.end()
        while depth:
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        yield call[1], Formula.parse(text[call.end() : end - 1].rstrip(", "))


def _moved(study: Definition, start: Mapping[str, Any], angle: str) -> dict[str, Any]:
    values = {**start, angle: start[angle] + _STEP}
    for name, formula in study.derived.items():
        if name != angle:
            values[name] = float(formula(CONSTANTS | values))
    return values


def _is_unconverted(before: float, after: float) -> bool:
    return abs(after - before) > _UNCONVERTED * _STEP


def _shrunk(study: Definition, start: Mapping[str, Any]) -> list[dict[str, Any]]:
    """All values with the angles shrunk: as the other inputs are, and with those nudged."""
    derived = {name: _in_shrunk_radians(formula) for name, formula in study.derived.items()}
    both = []
    for nudge in 1, _NUDGE:
        values = {"pi": _SHRUNK * math.pi, **start}
        for name, value in start.items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                values[name] = value * (_SHRUNK if _is_any_angle(study, name, value) else nudge)
        for name, formula in derived.items():
            values[name] = float(formula(values))
        both.append(values)
    return both


def _is_any_angle(study: Definition, name: str, value: float) -> bool:
    """In degrees or in radians."""
    if unit := study.units.get(name):
        return bool(_UNIT.fullmatch(unit) or _RADIANS.fullmatch(unit))
    return any(map(_ANGLE.fullmatch, words_of(name))) and abs(value) <= 360


def _in_shrunk_radians(formula: Formula) -> Formula:
    class Shrinking(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.expr:
            self.generic_visit(node)
            gives_radians = ast.unparse(node.func) in GIVE_RADIANS
            return ast.BinOp(ast.Constant(_SHRUNK), ast.Mult(), node) if gives_radians else node

    if any(name in formula.text for name in GIVE_RADIANS):
        with suppress(ValueError, RecursionError):  # it may have been as long as a formula can be
            return Formula.parse(ast.unparse(Shrinking().visit(formula.syntax())))
    return formula


def _bare(whole: float, left: float, nudged: float) -> float | None:
    """The number that an argument adds to an angle, if that is more than a turn in radians."""
    is_bare = abs(nudged - left) < _UNMOVED
    return round(left, 4) if is_bare and whole != left and math.tau < abs(left) < 360.5 else None


def _bare_in_decks(
    solver: Solver | None,
    whole: Sequence[float],
    reference: Mapping[str, Any],
    shrunk: Sequence[Mapping[str, Any]],
) -> float | None:
    left, nudged = ({name: values[name] for name in reference} for values in shrunk)
    counts = {name: left[name] for name, value in reference.items() if isinstance(value, int)}
    first = _deck_angles(solver, left, _SHRUNK)
    # A deck may refuse a count that is no longer a whole number.
    second = _deck_angles(solver, nudged, _SHRUNK) or _deck_angles(solver, nudged | counts, _SHRUNK)
    if not len(whole) == len(first) == len(second):
        return None
    return next(filter(None, map(_bare, whole, first, second)), None)


def _deck_angles(
    solver: Solver | None, parameters: Mapping[str, Any], radian: float = 1.0
) -> Sequence[float]:
    with suppress(InputError):  # as where a constant must be a whole number
        return solver.angles(parameters, radian) if solver else ()
    return ()
