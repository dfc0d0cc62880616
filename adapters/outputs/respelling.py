r"""A pattern of `re`, spelt so that the `regex` package gives it the same meaning.

The two differ: `regex` takes `[[:digit:]]` for a class and `a{e}` for a fuzzy match, and has other
ideas of `\w` (no ² of m²), `\s` and `\b`. So `re` parses the pattern, and its tree is written out.
"""

import re
import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import Any

_PARSER = import_module("re._parser")
_UNICODE = {"DIGIT": r"\d", "SPACE": r"\s\x1c-\x1f", "WORD": r"\p{L}\p{N}_"}
_ASCII = {"DIGIT": "0-9", "SPACE": r"\t-\r\x20", "WORD": "0-9A-Za-z_"}
_REPEATS = {"MAX_REPEAT": "", "MIN_REPEAT": "?", "POSSESSIVE_REPEAT": "+"}


def respell(pattern: str) -> str:
    r"""For `regex.V1` without flags; `^` and `$` match at each line.

    >>> print(respell(r"^a{e}(\d+)"))
    (?m:^)a\U0000007be\U0000007d((?:[[\d]]){1,})
    """
    with warnings.catch_warnings(action="ignore"):
        tree = _PARSER.parse(pattern, re.MULTILINE)
    return _sequence(tree, tree.state.flags)


def _sequence(nodes: Iterable[tuple[Any, Any]], flags: int) -> str:
    return "".join(_node(str(kind), value, flags) for kind, value in nodes)


def _node(kind: str, value: Any, flags: int) -> str:
    match kind:
        case "LITERAL":
            return _cased(_character(value), flags)
        case "NOT_LITERAL":
            return _set([("NEGATE", None), ("LITERAL", value)], flags)
        case "IN":
            return _set(value, flags)
        case "GROUPREF":
            return _cased(rf"\g<{value}>", flags)
        case "ANY":
            return "(?s:.)" if flags & re.DOTALL else "."
        case "AT":
            return _anchor(str(value), flags)
        case "BRANCH":
            return f"(?:{'|'.join(_sequence(branch, flags) for branch in value[1])})"
        case "SUBPATTERN":
            group, added, removed, body = value
            inner = (flags & ~re.ASCII if added & re.UNICODE else flags) & ~removed | added
            return f"({'' if group else '?:'}{_sequence(body, inner)})"
        case "ATOMIC_GROUP":
            return f"(?>{_sequence(value, flags)})"
        case "ASSERT" | "ASSERT_NOT":
            side, sign = "<" if value[0] < 0 else "", "=" if kind == "ASSERT" else "!"
            return f"(?{side}{sign}{_sequence(value[1], flags)})"
        case "GROUPREF_EXISTS":
            return f"(?({value[0]}){_sequence(value[1], flags)}|{_sequence(value[2] or (), flags)})"
        case "FAILURE":
            return "(?!)"
    least, most, body = value
    count = f"{least},{'' if most == _PARSER.MAXREPEAT else most}"
    return f"(?:{_sequence(body, flags)}){{{count}}}{_REPEATS[kind]}"


def _character(code: int) -> str:
    return chr(code) if chr(code).isalnum() else rf"\U{code:08x}"


def _cased(text: str, flags: int) -> str:
    """`-f`: no full case folding, by which ß would match ss."""
    return f"(?i-f:{text})" if flags & re.IGNORECASE else text


def _set(members: Iterable[tuple[Any, Any]], flags: int) -> str:
    parts = []
    for kind, value in members:
        match str(kind):
            case "NEGATE":
                parts.append("^")
            case "LITERAL":
                parts.append(_character(value))
            case "RANGE":
                parts.append("-".join(map(_character, value)))
            case _:
                parts.append(_category(str(value), flags))
    return _cased(f"[{''.join(parts)}]", flags)


def _category(name: str, flags: int) -> str:
    members = (_ASCII if flags & re.ASCII else _UNICODE)[name.rpartition("_")[2]]
    return f"[^{members}]" if "NOT" in name else f"[{members}]"


def _anchor(name: str, flags: int) -> str:
    word, lines = _category("WORD", flags), "m" if flags & re.MULTILINE else ""
    return {
        "AT_BEGINNING": f"(?{lines}:^)",
        "AT_END": f"(?{lines}:$)",
        "AT_BEGINNING_STRING": r"\A",
        "AT_END_STRING": r"\Z",
        "AT_BOUNDARY": f"(?:(?<!{word})(?={word})|(?<={word})(?!{word}))",
        "AT_NON_BOUNDARY": f"(?:(?<!{word})(?!{word})|(?<={word})(?={word}))",
    }[name]
