"""A strict, sandboxed jinja2 that leaves all text outside the placeholders as it is."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from jinja2 import StrictUndefined, nodes
from jinja2.ext import Extension
from jinja2.lexer import TOKEN_DATA, Token, TokenStream
from jinja2.sandbox import SandboxedEnvironment

from adapters.decks.style import DeckStyle, fit_width, write_value

_MATH = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "radians", "degrees")
_MAX_REPEATS = 1_000_000


class _LineEnds(Extension):
    """Gives each line its own end back, where jinja2 would make them all alike."""

    ends: list[str]

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        self.ends = re.findall(r"\r\n|\r|\n", source) if "\r" in source else []
        return source

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if self.ends and token.type == TOKEN_DATA:
                *lines, last = token.value.split("\n")
                ends = self.ends[token.lineno - 1 : token.lineno - 1 + len(lines)]
                text = "".join(line + end for line, end in zip(lines, ends, strict=True)) + last
                token = Token(token.lineno, token.type, text)
            yield token


class Sandbox(SandboxedEnvironment):
    intercepted_binops = frozenset(["**", "*"])

    def __init__(self, style: DeckStyle, locate: Callable[[str, str], str]) -> None:
        start, end = style.delimiters
        block = ("{%", "%}") if start == "{{" else (start + "%", "%" + end)
        write = partial(write_value, spec=style.number_format)
        super().__init__(
            variable_start_string=start,
            variable_end_string=end,
            block_start_string=block[0],
            block_end_string=block[1],
            comment_start_string=start + "#",  # `{#` would swallow text of a SOFiSTiK deck
            comment_end_string="#" + end,
            undefined=StrictUndefined,
            keep_trailing_newline=True,
            finalize=write,
            extensions=[_LineEnds],
            auto_reload=False,
            cache_size=-1,
        )
        self._locate = locate
        self.binop_table |= {"**": _power, "*": _product}
        self.globals = {name: getattr(math, name) for name in (*_MATH, "pi")} | {
            **{name: self.globals[name] for name in ("range", "namespace", "dict")},
            **{"min": min, "max": max, "abs": abs},
        }
        del self.filters["random"]  # the same point must give the same deck
        self.filters |= {"width": fit_width, "string": write, "join": partial(_join, write)}

    def join_path(self, template: str, parent: str) -> str:
        return self._locate(template, parent)

    def read(self, text: str, name: str) -> nodes.Template:
        """The template's tree, in which `a ~ b` writes numbers as a placeholder does."""
        tree = self.parse(text, name, name)
        for concat in list(tree.find_all(nodes.Concat)):
            concat.nodes = [
                nodes.Filter(part, "string", [], [], None, None, lineno=part.lineno)
                for part in concat.nodes
            ]
        tree.set_environment(self)
        return tree


def _join(write: Callable[[object], str], values: Iterable[object], separator: str = "") -> str:
    return separator.join(map(write, values))


def _power(base: Any, exponent: Any) -> Any:
    value = math.pow(base, exponent)  # raises where `**` would turn complex, or take for ever
    whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if whole else value


def _product(left: Any, right: Any) -> Any:
    for items, count in ((left, right), (right, left)):
        repeats = isinstance(items, str | list | tuple) and isinstance(count, int)
        if repeats and len(items) * count > _MAX_REPEATS:
            raise ValueError(f"a text or list is repeated to more than {_MAX_REPEATS:,} items")
    return left * right
