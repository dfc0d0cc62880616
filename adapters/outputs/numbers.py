"""The one reader of numbers in solver output. What it cannot be sure of, it refuses."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal[".", ","] | None

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<mantissa>[.,]?[0-9][0-9.,]*+)"
    r"(?:[eEdDqQ](?P<exponent>[-+ ]?[0-9]{1,3})|(?P<bare>[-+][0-9]{1,3}))?"
)
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
# What sets off thousands besides a point or comma: no-break and thin spaces, and apostrophes.
GROUP_MARKS = "\u00a0\u2007\u2009\u202f'\u2019"
_SPACED = re.compile(rf"[-+\u2212]?[1-9][0-9]{{0,2}}(?:[ {GROUP_MARKS}][0-9]{{3}})+(?:[.,][0-9]*)?")
_MARK = re.compile(f"[{GROUP_MARKS}]")
_MARKED = re.compile(
    rf"(?<![0-9.,])(?:[0-9]{{1,3}}(?:[{GROUP_MARKS}][0-9]{{3}})+(?![0-9])(?:[.,][0-9]+)?"
    rf"|[0-9]+[.,](?:[0-9]{{3}}[{GROUP_MARKS}])+[0-9]{{1,3}}(?![0-9.,]))"
)
CAPTURE_GROUPS = r"Capture all of it, with (\S+(?:\s\d{3}\S*)*) for example."
_NOT_FINITE = re.compile(r"(?i)[-+]?(?:[qs]?nan\S*|inf(?:inity)?|1\.#\w+|\*{3,}|#{3,})")


class Unreadable(Exception):
    """An output cannot be read. The message continues "output `ux` in wall.out: "."""


def read_number(text: str, decimal: DecimalMark = None) -> float:
    """The finite number that `text` is, in any of Fortran's forms or with a decimal comma.

    >>> [read_number(text) for text in ("1.5D+03", "1.04+7", "0.5771964-104", "1,25000E+00")]
    [1500.0, 10400000.0, 5.771964e-105, 1.25]
    """
    text = text.strip()
    if decimal != "," and _PLAIN.fullmatch(text):
        value = float(text)
    else:
        value = _read_unusual(text, decimal)
    if not math.isfinite(value):
        raise Unreadable(f"`{text[:40]}` is too large to be a result.")
    return value


def extreme(values: Iterable[float], pick: str | None) -> float:
    """The greatest magnitude for `absmax`, the greatest value for `max`, and else the least."""
    if pick == "absmax":
        return max(map(abs, values))
    return max(values) if pick == "max" else min(values)


def looks_numeric(text: str) -> bool:
    """Whether a field is a number, or stands where the solver failed to print one."""
    return bool(
        _NUMBER.fullmatch(text.replace("\u2212", "-"))
        or _NOT_FINITE.fullmatch(text)
        or _SPACED.fullmatch(text)
    )


def _read_unusual(text: str, decimal: DecimalMark) -> float:
    shown = f"`{text[:40]}`"
    if not text:
        raise Unreadable("the value is empty.")
    if _NOT_FINITE.fullmatch(text):
        overflow = " The value did not fit its field." if text[-1] in "*#" else ""
        raise Unreadable(f"{shown} is not a finite number.{overflow}")
    text = text.rstrip(",;")
    if _SPACED.fullmatch(text):
        text = re.sub(f"[ {GROUP_MARKS}]", "", text)
    found = _NUMBER.fullmatch(text.replace("\u2212", "-"))
    if found is None or (found["bare"] and found["mantissa"].isdigit()):
        touching = len(re.findall(r"[0-9][.,][0-9]", text)) > 1
        mend = " If two numbers touch, read fixed columns with `characters`." if touching else ""
        raise Unreadable(f"{shown} is not a number.{mend}")
    mantissa, exponent = found["mantissa"], found["exponent"] or found["bare"]
    mark = decimal or _guess_mark(mantissa, shown, has_exponent=bool(exponent))
    other = "," if mark == "." else "."
    if not exponent and _GROUPED[mark].fullmatch(mantissa):
        mantissa = mantissa.replace(other, "")
    if other in mantissa or mantissa.count(mark) > 1:
        raise Unreadable(f"{shown} is not a number with `{mark}` as its decimal mark.")
    return float(f"{found['sign']}{mantissa.replace(',', '.')}e{int(exponent or 0)}")


def _guess_mark(mantissa: str, shown: str, *, has_exponent: bool) -> str:
    if mantissa.rfind(",") <= mantissa.rfind("."):
        return "."
    if not has_exponent and _GROUPED["."].fullmatch(mantissa):
        raise Unreadable(
            f"{shown} is ambiguous: its comma may mark decimals or thousands. Give the output "
            '`decimal = ","` or `decimal = "."`.'
        )
    return ","


def read_span(
    text: str, start: int, end: int, decimal: DecimalMark = None, *, fixed: bool = False
) -> float:
    """The number in `text[start:end]`, refused if that is only a part of a longer one.

    Numbers may touch. In `fixed` columns, one in E format may also touch a whole number.
    """
    part = text[start:end]
    value = read_number(part, decimal)
    before = "" if part[0].isspace() else text[max(start - 40, 0) : start]
    after = "" if part[-1].isspace() else text[end : end + 40]
    part = part.strip()
    if grouped := _group_around(text, start, end):
        mend = "Correct `characters`." if fixed else CAPTURE_GROUPS
        raise Unreadable(f"`{part}` is only a part of the number in `{grouped}`. {mend}")
    if fixed and " " in part and _SPACED.fullmatch(part):
        raise Unreadable(f"`{part}` may be one number or two. Read it with `column` or `regex`.")
    cut_before = before and not before[-1].isspace() and _starts_late(before, part, decimal, fixed)
    if cut_before or (after and not after[0].isspace() and _ends_early(part, after, decimal)):
        whole = re.split(r"\s", before)[-1] + part + re.split(r"\s", after)[0]
        mend = "Correct `characters`." if fixed else r"Capture all of it, with (\S+) for example."
        raise Unreadable(f"`{part}` is only a part of the number in `{whole}`. {mend}")
    return value


def _group_around(text: str, start: int, end: int) -> str:
    """The number with marks between its digits, as in `1'350`, of which the span is a part."""
    if not _MARK.search(text, max(start - 1, 0), end + 1):
        return ""
    near = max(start - 40, 0)
    for found in _MARKED.finditer(text, near, end + 40):
        overlaps = found.start() < end and start < found.end()
        if overlaps and (found.start() < start or found.end() > end):
            return found[0]
    return ""


def _starts_late(before: str, part: str, decimal: DecimalMark, fixed: bool) -> bool:
    has_mark = "." in part or "," in part
    if re.search(r"[0-9.][eEdD][-+]?$|\.[0-9]*[-+]$", before) and not has_mark:
        return True
    if part[0] in "+-\u2212":
        return not has_mark and bool(re.search(r"\.[0-9]*$", before))
    if re.search("(?<!--)[-\u2212]$", before):
        return True
    if not before[-1].isdigit():
        comma = decimal != "." and re.search(r"[0-9],$", before)
        return not has_mark and bool(comma or re.search(r"(?<![.A-Za-z])\.$", before))
    if not has_mark:
        return not fixed or bool(re.search(r"[.,eEdD+-][0-9]+$", before))
    if re.fullmatch(r"[0-9][.,][0-9]+[eEdD]?[-+][0-9]+", part):
        if re.search(r"[eEdD][-+][0-9]{2,3}$", before):
            return False
        return not fixed or bool(re.search(r"[eEdD][-+][0-9]+$", before))
    return not (fixed and re.search(r"[.,][0-9]+$", before))


def _ends_early(part: str, after: str, decimal: DecimalMark) -> bool:
    has_mark = "." in part or "," in part.rstrip(",")
    if part[-1] in ",;":
        return part[-1] == "," and not has_mark and decimal != "." and after[0].isdigit()
    if re.search(r"[0-9.](?:[eEdDqQ][-+]?|[-+])[0-9]+$", part):
        touches = re.search(r"[0-9]{2}$", part) and re.match(r"[0-9][.,][0-9]", after)
        return bool(re.match(r"[0-9]|\.[0-9]", after)) and not touches
    if re.match(r"\.?[eEdDqQ][-+]?[0-9]|\.?#|\.[0-9]", after):
        return True
    if has_mark:
        return bool(re.match(r"[-+]?[0-9]++(?!\.[0-9])", after))
    return after[0].isdigit() or (decimal != "." and bool(re.match(r",[0-9]", after)))
