"""The failure modes of a limit state that is written as the least of several margins.

A `min` may be taken out of any sum, product or quotient that rises with it, and a `max` out of one
that falls with it. Factors are taken as positive unless they have a minus sign, so whoever uses the
modes must see that their least value is the limit state's.
"""

import ast
from collections.abc import Mapping

from orchestrator.study.formula import Formula

MAX_MODES = 1000
_RISING = frozenset({"sqrt", "exp", "log", "log10", "radians", "degrees", "atan", "tanh"})


def failure_modes(margin: Formula, derived: Mapping[str, Formula]) -> tuple[Formula, ...]:
    """The margins of which `margin` is the least; none if it is not of that form.

    >>> [mode.text for mode in failure_modes(Formula.parse("25 - max(a, b) / 2"), {})]
    ['25 - a / 2', '25 - b / 2']
    >>> failure_modes(Formula.parse("max(a, b) - 1"), {})
    ()
    """
    splitter = _Splitter(derived)
    if not splitter.may_split(margin):
        return ()
    try:
        texts = dict.fromkeys(map(ast.unparse, splitter.branches(margin.syntax(), least=True)))
        return tuple(map(Formula.parse, texts)) if len(texts) > 1 else ()
    except (RecursionError, ValueError):  # too long to take apart, so it stays one margin
        return ()


class _Splitter:
    def __init__(self, derived: Mapping[str, Formula]) -> None:
        self._with_extremes: dict[str, Formula] = {}
        for name, formula in derived.items():  # each comes after those that it uses
            if self.may_split(formula):
                self._with_extremes[name] = formula
        self._visits_left = 100 * MAX_MODES  # derived values that use each other twice multiply

    def may_split(self, formula: Formula) -> bool:
        text = formula.text.casefold()
        return "min" in text or "max" in text or not formula.names.isdisjoint(self._with_extremes)

    def branches(self, node: ast.expr, least: bool) -> list[ast.expr]:
        """The terms of which `node` is the least, or else the greatest."""
        self._visits_left -= 1
        found = self._split(node, least) if self._visits_left > 0 else []
        return found if 1 < len(found) <= MAX_MODES else [node]

    def _split(self, node: ast.expr, least: bool) -> list[ast.expr]:
        match node:
            case ast.Name(id=name) if name in self._with_extremes:
                return self.branches(self._with_extremes[name].syntax(), least)
            case ast.Call(func=ast.Name(id=name) as function, args=arguments):
                if name.casefold() == ("min" if least else "max"):
                    return [term for x in arguments for term in self.branches(x, least)]
                if name.casefold() in _RISING:
                    return [ast.Call(function, [x], []) for x in self.branches(arguments[0], least)]
            case ast.UnaryOp(op=ast.USub() as minus, operand=operand):
                return [ast.UnaryOp(minus, x) for x in self.branches(operand, not least)]
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign, right):
                scales = isinstance(sign, ast.Mult | ast.Div)
                falls = isinstance(sign, ast.Sub | ast.Div)
                lefts = self.branches(left, least ^ (scales and _is_negated(right)))
                rights = self.branches(right, least ^ falls ^ (scales and _is_negated(left)))
                if len(lefts) * len(rights) <= MAX_MODES:
                    return [ast.BinOp(a, sign, b) for a in lefts for b in rights]
        return []


def _is_negated(node: ast.expr) -> bool:
    return isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)
