"""Judgments (`wide <= 2 * small`) and conditions (`C and not D`). They are parsed, never run."""

import ast
import itertools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from rsfem.inputs import InputError, did_you_mean
from rsfem.inputs.arrays import Floats

MAX_SPAN = 1e8  # the linear programs read smaller coefficients as zero
_SIGNS = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2212": "-", "\u00d7": "*"})
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPARE: Mapping[type[ast.cmpop], Callable[[Floats, Floats], NDArray[np.bool_]]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
}


class _BadStatement(Exception):
    """The message continues the quoted statement."""


def inequalities(text: str, names: Sequence[str], place: str) -> Floats:
    """Rows r for which a judgment says r @ p <= 0, where p adds up to 1. `<` counts as `<=`.

    >>> inequalities("wide <= 2 * small", ["wide", "small"], "").tolist()
    [[0.5, -1.0]]
    """
    try:
        with np.errstate(all="ignore"):
            return _rows(_parse(text, names), len(names))
    except _BadStatement as problem:
        raise InputError(f"{place} `{text[:200]}` {problem}") from None


def holds(text: str, states: Mapping[str, Floats], place: str) -> NDArray[np.bool_]:
    """Where a condition is true. `states` holds 1 where a measure works and 0 where it fails."""
    try:
        return _truth(_parse(text, list(states)), list(states.values())) > 0
    except _BadStatement as problem:
        raise InputError(f"{place} `{text[:200]}` {problem}") from None


def _parse(text: str, names: Sequence[str]) -> ast.expr:
    """The syntax tree, with the i-th name as `xi`: a name may hold spaces, or be `pass`."""
    text = text.translate(_SIGNS)
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    pattern = (
        rf"P\(\s*({known})\s*\)|({known})(?![\w.])|({_NUMBER})\s*(%?)|([<>=]=?|[-+*/()])|(\w+|\S)"
    )
    words = []
    for wrapped, name, number, percent, sign, other in re.findall(pattern, text):
        if name and re.fullmatch(_NUMBER, name):
            raise _BadStatement(
                f"is ambiguous, as `{name}` is also a name. Start names with a letter."
            )
        if wrapped or name:
            words.append(f"x{names.index(wrapped or name)}")
        elif number:
            words.append(repr(min(float(number), 1e300) / (100 if percent else 1)))
        elif sign:
            words.append("==" if sign == "=" else sign)
        elif other.lower() in ("and", "or", "not"):
            words.append(other.lower())
        elif other == ",":
            raise _BadStatement(
                "has a comma. Write decimals with a point, and one statement at a time."
            )
        else:
            raise _BadStatement(
                f"names `{other[:50]}`, which is not known.{did_you_mean(other, names)}"
            )
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's own advice on `2 (a)`
            tree = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise _BadStatement(
            "cannot be read. Check its signs and brackets; `2 a` needs a `*`."
        ) from None
    if _depth(tree) > 200:
        raise _BadStatement("is nested more than 200 deep. Split it.")
    return tree


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in ast.iter_child_nodes(node)]:
        depth += 1
    return depth


def _rows(tree: ast.expr, size: int) -> Floats:
    if not isinstance(tree, ast.Compare):
        raise _BadStatement("is no comparison. Use <=, >= or ==, and give each judgment by itself.")
    sides = [_linear(side, size) for side in (tree.left, *tree.comparators)]
    rows = []
    for sign, (left, right) in zip(tree.ops, itertools.pairwise(sides), strict=True):
        form = left - right
        if not form[:-1].any():
            raise _BadStatement("compares numbers alone. Name a branch in it.")
        sizes = np.abs(form[form != 0])
        if not sizes.max() <= MAX_SPAN * sizes.min() or not np.isfinite(sizes).all():
            raise _BadStatement(
                f"has numbers more than {MAX_SPAN:g} times apart. "
                "Give so small a value as the branch's `probability`."
            )
        row = (form[:-1] + form[-1]) / sizes.max()  # a constant c is c times the sum of p
        if isinstance(sign, ast.Lt | ast.LtE | ast.Eq):
            rows.append(row)
        if isinstance(sign, ast.Gt | ast.GtE | ast.Eq):
            rows.append(-row)
    return np.array(rows)


def _linear(node: ast.expr, size: int) -> Floats:
    """The coefficient of each name, then the constant."""
    match node:
        case ast.Name(name):
            return np.asarray(np.arange(size + 1) == int(name[1:]), dtype=float)
        case ast.Constant(float(number)):
            return np.append(np.zeros(size), number)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _linear(operand, size) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(first, sign_, second):
            left, right = _linear(first, size), _linear(second, size)
            if isinstance(sign_, ast.Add | ast.Sub):
                return left + right if isinstance(sign_, ast.Add) else left - right
            if isinstance(sign_, ast.Mult) and not left[:-1].any():
                return right * float(left[-1])
            if not right[:-1].any() and isinstance(sign_, ast.Mult):
                return left * float(right[-1])
            if not right[:-1].any() and right[-1]:
                return left / float(right[-1])
    raise _BadStatement("is not linear. Add probabilities, and multiply them by numbers only.")


def _truth(node: ast.expr, states: Sequence[Floats]) -> Floats:
    if isinstance(node, ast.BinOp | ast.Constant):
        raise _BadStatement("is a count, not a condition. Compare it, as in `A + B + C >= 2`.")
    return _count(node, states)


def _count(node: ast.expr, states: Sequence[Floats]) -> Floats:
    match node:
        case ast.Name(name):
            return states[int(name[1:])]
        case ast.Constant(float(number)):
            return np.array(number)
        case ast.UnaryOp(ast.Not(), operand):
            return 1 - _truth(operand, states)
        case ast.BoolOp(word, operands):
            join = np.minimum if isinstance(word, ast.And) else np.maximum
            return reduce(join, (_truth(operand, states) for operand in operands))
        case ast.BinOp(left, ast.Add(), right):
            return _count(left, states) + _count(right, states)
        case ast.Compare(first, signs, others):
            pairs = itertools.pairwise(_count(side, states) for side in (first, *others))
            tests = (_COMPARE[type(sign)](*pair) for sign, pair in zip(signs, pairs, strict=True))
            return np.asarray(reduce(np.logical_and, tests), dtype=float)
    raise _BadStatement("cannot be read. Use and, or, not, and counts such as `A + B + C >= 2`.")
