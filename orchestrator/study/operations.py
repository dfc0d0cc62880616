"""The white list of formulas. True is 1 and false is 0; an unknown (NaN) stays unknown."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

Operation: TypeAlias = Callable[..., Any]


def lining_margin(*arguments: Any) -> Any:
    from fem_stub import concrete  # only a study that uses it depends on the FE solver

    return concrete.lining_margin(*arguments)


def truth(test: Operation) -> Operation:
    """`test` as 1 or 0, and NaN where a side is NaN: numpy alone would answer false."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def choose(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`."""
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _over_all(pairwise: Operation) -> Operation:
    return lambda *values: reduce(pairwise, values)


BINARY: dict[type, Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
UNARY: dict[type, Operation] = {
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: lambda value: choose(value, 0.0, 1.0),
}
COMPARISONS: dict[type, Operation] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
LOGIC: dict[type, Operation] = {
    ast.And: _over_all(lambda a, b: choose(a, choose(b, 1.0, 0.0), 0.0)),
    ast.Or: _over_all(lambda a, b: choose(a, 1.0, choose(b, 1.0, 0.0))),
}
# Each with its number of arguments; None is two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    "min": (_over_all(np.minimum), None),
    "max": (_over_all(np.maximum), None),
    "abs": (np.abs, 1),
    "ceil": (np.ceil, 1),
    "floor": (np.floor, 1),
    "sqrt": (np.sqrt, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "sinh": (np.sinh, 1),
    "cosh": (np.cosh, 1),
    "tanh": (np.tanh, 1),
    "radians": (np.radians, 1),
    "degrees": (np.degrees, 1),
    "lining_margin": (lining_margin, 4),
}
CONSTANTS = {"pi": float(np.pi)}
