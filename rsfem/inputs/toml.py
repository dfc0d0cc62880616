"""TOML, with messages for the slips that parse wrongly or not at all."""

import re
import tomllib
from pathlib import Path
from typing import Any

from rsfem.inputs.errors import InputError
from rsfem.inputs.text import read_text

MAX_BYTES = 2_000_000
MAX_NESTING = 30  # brackets within brackets, and parts of a dotted key

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\[^\n])*+"|'[^'\n]*+'|#[^\n]*''',
    re.DOTALL,
)
_PATH = re.compile(r'"(?:[A-Za-z]:\\.*|[\w .\\/-]+\.\w{1,5}|[\w.-]+(?:\\[\w.-]+)+)"')
_FLAT_LIST = re.compile(r"\[[^\[\]{}]*+\]")
_DOTTED = re.compile(rf"(?<![\w-])(?:[\w-]++[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}")
_TIGHT_COMMA = re.compile(r"(?<![\w.])\d++,\d++(?![.\d])")
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u3000\u200b\ufeff\x1a"), " ")
_BACKSLASH = (
    "A backslash between double quotes starts an escape. Put a Windows path or a regex "
    "between single quotes, or use forward slashes in the path."
)
_COMMA = "Write decimals with a point (1.5), and separate the items of a list by commas."
_HINTS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", "Replace the typographic quotes by straight ones."),
    (r"[\u2212\u2013]", "Replace the typographic dash by a plain minus sign."),
    (r'"[^"]*\\', _BACKSLASH),
    (r"=\s*-?\d+,\d|\d\s*;", _COMMA),
    (r"(?<![\w.])\.\d|\d\.(?![\w.])", "A decimal point needs a digit on both sides: 0.5, 5.0."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Text needs quotes around it."),
    (r"=\s*-?[\d.]+\s+[^\s#]", "Give the number alone, without a unit."),
    (r"\d,\d", _COMMA),
)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a user's TOML file."""
    return parse_toml(read_text(path, MAX_BYTES), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The tables of `text`; `source` names it in messages."""
    text = text.replace("\r\n", "\n")
    bare = _STRING_OR_COMMENT.sub(lambda found: _blank(found, source), text)
    _refuse_deep_nesting(bare.translate(_ODD_SPACES), source)
    _refuse_decimal_commas(bare, source)
    if bare != bare.translate(_ODD_SPACES):
        # Pasted text brings these along; outside strings they can only mean a space.
        text = "".join(" " if ord(b) in _ODD_SPACES else t for t, b in zip(text, bare, strict=True))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text, source)) from None


def _line(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _blank(found: re.Match[str], source: str) -> str:
    """Hide a string or comment, refusing escapes that were meant as plain backslashes."""
    token = found[0]
    if token.startswith('"') and not token.startswith('"""') and "\\" in token:
        escapes = set(re.findall(r"\\(.)", token)) - {"\\", '"'}
        if escapes & {"b", "f"} or (escapes - {"u"} and _PATH.fullmatch(token)):
            raise InputError(f"{source}, line {_line(found)}: {token[:80]}. {_BACKSLASH}")
    return re.sub(r"[^\n]", " " if token.startswith("#") else "_", token)


def _refuse_deep_nesting(bare: str, source: str) -> None:
    if key := _DOTTED.search(bare):  # tomllib's time and memory grow with the square of its length
        raise InputError(
            f"{source}, line {_line(key)}: a key has more than {MAX_NESTING} parts with dots "
            "between them. Shorten it, or put quotes around a name that holds dots."
        )
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            raise InputError(
                f"{source}, line {_line(bracket)}: brackets nest more than {MAX_NESTING} deep. "
                "Close the ones left open."
            )


def _refuse_decimal_commas(bare: str, source: str) -> None:
    """`[1,5, 2,5]` is valid TOML for four numbers, but its spacing says two."""
    for found in _FLAT_LIST.finditer(bare):
        if _TIGHT_COMMA.search(found[0]) and re.search(r"\d,\s+[-+\d]", found[0]):
            raise InputError(
                f"{source}, line {_line(found)}: {' '.join(found[0][:80].split())} looks like "
                "numbers with a decimal comma. Write decimals with a point (1.5), or put a space "
                "after every comma."
            )


def _explain(message: str, text: str, source: str) -> str:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    if place is None:
        return f"{source}: cannot be read as TOML ({message[:100]}). Is it the right file?"
    number = int(place[1]) if place[1] else len(lines)
    line = lines[number - 1].strip()
    if re.search("overwrite|twice|redefine", message):
        hint = "This name is given twice: remove or rename one."
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line[:300]))
        hint = next(hints, "Check the quotes, brackets and commas here and on the line before.")
    shown = "".join(c if c.isprintable() else "?" for c in line[:80])
    return (
        f"{source}, line {number}: `{shown}` is not valid TOML ({message[: place.start()]}). {hint}"
    )
