"""The number that a regular expression captured, unless that is only a part of it."""

import re

from adapters.outputs.endings import cut_off
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import CAPTURE_GROUPS, DecimalMark, Unreadable, read_span
from adapters.outputs.patterns import Match, Pattern

_NEAR = 40  # characters on each side of a match that are looked at
_BLANK_IN_DIGITS = re.compile(r"[0-9] [0-9]{3}")
_OWN_SIGN = re.compile(r" *([-+\u2212]) +(?=[0-9.])")
# After a word and one blank, as in `FoS - 1.35` or `10 - 20`, a dash only parts two things.
_LOOSE_MINUS = re.compile(r"(?:^ ?|[=:(|;\t] ?|  )([-\u2212]) +$")
_THOUSANDS = re.compile(
    r"(?<![\w.,:/])[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9])(?:[.,][0-9]+)?+(?![eEdD][-+0-9])"
)


def read_capture(found: Match, pattern: Pattern, listing: Listing, decimal: DecimalMark) -> float:
    """The value of the match's one group."""
    text = found.string
    start, end = found.span(1) if found[1] else (0, 0)
    if sign := _OWN_SIGN.match(text, start, end):
        value = read_span(text, sign.end(), end, decimal) * (1 if sign[1] == "+" else -1)
    else:
        value = read_span(text, start, end, decimal)
        _check_sign(found, pattern)
    if re.fullmatch(r"[eE]|[eEdD][-+]", text[end : end + 3]):
        raise Unreadable(f"the file ends in `{text[start:]}`. Was it cut short?")
    if end == len(text) and (reason := cut_off(listing)):
        raise Unreadable(reason)
    if not _BLANK_IN_DIGITS.search(text, max(start - 2, 0), end + 4):
        return value
    for number in _THOUSANDS.finditer(text, max(start - _NEAR, 0), end + _NEAR):
        if number.start() < end and start < number.end() and _is_split(number, found, pattern):
            raise Unreadable(
                f"`{found[1].strip()}` may be only a part of the number `{number[0]}`. "
                f"{CAPTURE_GROUPS} If these are two numbers, match both, and capture one."
            )
    return value


def _check_sign(found: Match, pattern: Pattern) -> None:
    """Refuse the 350 of `M = - 350`, unless the pattern asks for the dash."""
    text, (start, end) = found.string, found.span(1)
    first = text.rfind("\n", 0, start) + 1
    before = text[max(first, start - _NEAR) : end - len(found[1].lstrip())]
    if not (minus := _LOOSE_MINUS.search(before)) or found[1].lstrip()[0] in "+-":
        return
    at = max(first, start - _NEAR) + minus.start(1)
    top, last = text.rfind("\n", 0, min(found.start(), at)) + 1, text.find("\n", found.end()) + 1
    without = text[top:at] + " " + text[at + 1 : last or len(text)]
    if any(x.end(1) == end - top for x in pattern.finditer(without)):
        raise Unreadable(
            f"`{found[1].strip()}` may have lost its sign in `{text[at:end]}`. Capture that too, "
            r"with (-?\s*[\d.]+) for example. If it is only a dash, put it in the regex."
        )


def _is_split(number: re.Match[str], found: Match, pattern: Pattern) -> bool:
    """Whether the pattern leaves a part of `1 350.0` unaccounted for.

    `node 1 (\\S+)` says that these are two numbers, as it would not match `node 350.0`.
    """
    text, (start, end) = found.string, found.span(1)
    if number.start() >= start and number.end() <= end:
        return False
    starts_line = not text[text.rfind("\n", 0, number.start()) + 1 : number.start()].strip()
    if starts_line and number.start() < start and "," not in number[0]:
        return False  # the row's number, and then its value
    first = text.rfind("\n", 0, min(found.start(), number.start())) + 1
    last = text.find("\n", max(found.end(), number.end())) + 1 or len(text)
    before, after = text[first : min(number.start(), start)], text[max(number.end(), end) : last]
    again = pattern.finditer(before + found[1] + after)
    return any(x.span(1) == (len(before), len(before) + end - start) for x in again)
