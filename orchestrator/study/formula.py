"""Formulas: parsed against a white list into numpy calls, and never handed to `eval`."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from orchestrator.study.operations import (
    BINARY,
    COMPARISONS,
    FUNCTIONS,
    LOGIC,
    UNARY,
    choose,
    truth,
)
from rsfem.inputs import did_you_mean

MAX_LENGTH = 20_000
MAX_NESTING = 40
SYNTAX_WORDS = frozenset({"if", "else", "and", "or", "not"})

Term: TypeAlias = Callable[[Mapping[str, Any]], Any]

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_ALLOWED = (
    "A formula has numbers, names, + - * / **, comparisons, `a if c else b` and functions "
    "such as min, max, abs and sqrt."
)


@dataclass(frozen=True)
class Formula:
    """A formula of named values, which may be whole arrays. NaN in gives NaN out.

    >>> float(Formula.parse("limit - max(a, 2) ** 2")({"limit": 10, "a": 3}))
    1.0
    """

    text: str
    names: frozenset[str]
    name: str | None  # where the formula is just one name
    is_condition: bool  # it gives true or false, not a margin
    difference: "tuple[Formula, Formula] | None"  # its two sides, where it is plainly `a - b`
    _term: Term

    @staticmethod
    def parse(text: str) -> "Formula":
        """Raises ValueError with a message that continues the formula's key."""
        if len(text) > MAX_LENGTH:
            raise ValueError(f"is longer than {MAX_LENGTH} characters. Split it with [derived].")
        return _Parser(" ".join(text.split())).parse()

    def syntax(self) -> ast.expr:
        """A fresh tree of the formula, which `ast.unparse` turns into a formula again."""
        parser = _Parser(self.text)
        tree = parser.masked_tree()
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = parser.words[node.id]
        return tree

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._term(values)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.words: dict[str, str] = {}

    def parse(self) -> Formula:
        if "^" in self.text:
            raise ValueError("uses `^`. Write a power as `**`.")
        if stray := re.search(r"[^\w\s+\-*/().,<>=!]", self.text):
            raise ValueError(f"has the character `{stray[0]}`. {_ALLOWED}")
        if number := re.search(r"(?<![\w.])\d++,\d++(?![.\w])", self.text):
            raise ValueError(
                f"has `{number[0]}`. Write decimals with a point, and put a space after the "
                "comma between two arguments."
            )
        try:
            tree = self.masked_tree()
        except (RecursionError, MemoryError):
            raise ValueError("is too long or nested too deeply. Split it with [derived].") from None
        except (SyntaxError, ValueError):
            raise ValueError(
                f'is not a formula: "{self.text[:80]}". Check its brackets and operators; '
                "a product needs `*`."
            ) from None
        return self._formula(tree, split=True)

    def masked_tree(self) -> ast.expr:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(_WORD.sub(self._mask, self.text), mode="eval").body

    def _mask(self, word: re.Match[str]) -> str:
        """Hide names from Python, which reserves `lambda` and folds some Greek letters."""
        if word[0] in SYNTAX_WORDS:
            return word[0]
        mask = f"_{len(self.words)}"
        self.words[mask] = word[0]
        return mask

    def _formula(self, node: ast.expr, *, split: bool) -> Formula:
        names: set[str] = set()
        term = self._term(node, names, 0)
        name = self.words[node.id] if isinstance(node, ast.Name) else None
        sides = None
        if split and _is_difference(node) and not _is_difference(node.left):
            sides = self._formula(node.left, split=False), self._formula(node.right, split=False)
        condition = isinstance(node, ast.Compare | ast.BoolOp) or (
            isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        )
        return Formula(self.text, frozenset(names), name, condition, sides, term)

    def _term(self, node: ast.expr, names: set[str], depth: int) -> Term:
        if depth > MAX_NESTING:
            raise ValueError(f"is nested more than {MAX_NESTING} deep. Split it with [derived].")

        def inner(child: ast.expr) -> Term:
            return self._term(child, names, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                number = np.float64(value)
                return lambda _: number
            case ast.Name(id=mask) if mask in self.words:
                name = self.words[mask]
                names.add(name)
                return lambda values: np.asarray(values[name], dtype=np.float64)
            case ast.BinOp(op=operator) if type(operator) in BINARY:
                return _chain(node, inner)
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in UNARY:
                return _apply(UNARY[type(operator)], [inner(operand)])
            case ast.BoolOp(op=connective, values=parts):
                return _apply(LOGIC[type(connective)], [inner(part) for part in parts])
            case ast.Compare(ops=tests) if all(type(test) in COMPARISONS for test in tests):
                sides = [inner(side) for side in (node.left, *node.comparators)]
                links = [
                    _apply(truth(COMPARISONS[type(test)]), sides[i : i + 2])
                    for i, test in enumerate(tests)
                ]
                return _apply(LOGIC[ast.And], links)
            case ast.IfExp(test=test, body=body, orelse=other):
                return _apply(choose, [inner(test), inner(body), inner(other)])
            case ast.Call(func=ast.Name(id=mask), args=given, keywords=[]) if mask in self.words:
                return _apply(_function(self.words[mask], len(given)), [inner(a) for a in given])
        raise ValueError(f'is not allowed: "{self.text[:80]}". {_ALLOWED}')


def _is_difference(node: ast.expr) -> TypeGuard[ast.BinOp]:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub)


def _function(name: str, count: int) -> Callable[..., Any]:
    if name.casefold() not in FUNCTIONS:
        raise ValueError(f"calls `{name}`, which is not a function.{did_you_mean(name, FUNCTIONS)}")
    function, wanted = FUNCTIONS[name.casefold()]
    if count != wanted and not (wanted is None and count >= 2):
        raise ValueError(f"gives `{name}` {count} argument(s). It takes {wanted or 'two or more'}.")
    return function


def _apply(function: Callable[..., Any], arguments: list[Term]) -> Term:
    return lambda values: function(*[argument(values) for argument in arguments])


def _chain(node: ast.expr, inner: Callable[[ast.expr], Term]) -> Term:
    """`a + b + c + ...` as a loop, so that a long sum does not count as deep nesting."""
    steps = []
    while isinstance(node, ast.BinOp) and type(node.op) in BINARY:
        steps.append((BINARY[type(node.op)], inner(node.right)))
        node = node.left
    first = inner(node)

    def evaluate(values: Mapping[str, Any]) -> Any:
        total = first(values)
        for operation, term in reversed(steps):
            total = operation(total, term(values))
        return total

    return evaluate
