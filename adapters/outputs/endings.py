"""Whether a file ends inside a number.

A missing line end proves nothing: many scripts write none. The proof is that the last number
stops short of the format in which the same value is printed on the lines before it.
"""

import re

from adapters.outputs.listing import Listing

# Equal decimals are taken for a format once this many digits show it. Fewer may be chance, as
# in 0.25, 0.75, 1.0. More decimals than a format would have mean that all digits are printed.
PROOF_DIGITS = 8
FULL_PRECISION = 14
# Python's `str` and C's `%g` drop the zeros at a number's end. They are known by more decimals than
# `%f` has, with either `%g`'s six significant digits or more than any result is formatted to.
USUAL_DECIMALS = 6
G_DIGITS = 6
UNROUNDED_DIGITS = 11

_NUMBER = r"(?P<whole>[0-9]*)(?:[{0}](?P<decimals>[0-9]*))?(?P<exponent>[eEdD][-+]?[0-9]*)?"
_LAST = {mark: re.compile(r"(?=[0-9]|\.[0-9])" + _NUMBER.format(mark) + "$") for mark in ".,"}
_ANY = re.compile(r"[-+]?[0-9][0-9.]*(?:[eEdD][-+]?[0-9]+)?")
_MEND = "If not, have the solver write a line end after it."
_LONGEST = 60  # characters of a number


def cut_off(listing: Listing) -> str:
    """Why the file's last number is taken for cut off; empty if it is not."""
    return listing.once("cut off", lambda: _reason(listing.tail))


def _reason(tail: str) -> str:
    *above, line = tail.split("\n")
    above = [other.rstrip() for other in above]
    for mark in ".,":
        if not (last := _last_number(line, mark)):
            continue
        before = [x for other in above if (x := _last_number(other, mark))]
        peers = [x for x in before if _lead(x) == _lead(last)]
        if not peers and re.search("[#,;\t]", _lead(last)):  # rows that differ in their labels
            peers = [x for x in before if _lead(x, words=False) == _lead(last, words=False)]
        if _stops_short(last, peers):
            like = f", where the lines above have numbers like `{peers[-1][0]}`" if peers else ""
            return f"the file ends in `{last[0]}`{like}. Was it cut short? {_MEND}"
        if "." in line:
            break
    return ""


def _last_number(line: str, mark: str) -> re.Match[str] | None:
    return _LAST[mark].search(line, max(len(line) - _LONGEST, 0))


def _lead(number: re.Match[str], *, words: bool = True) -> str:
    """What stands before the number, whatever the values and the spacing."""
    lead = _ANY.sub("#", number.string[: number.start()].rstrip("+-")).replace(" ", "")
    return lead if words else re.sub(r"[^\W\d]+", "", lead)


def _stops_short(last: re.Match[str], peers: list[re.Match[str]]) -> bool:
    exponent = last["exponent"] or ""
    if exponent[1:] in ("-0", "+0") and not any(x["exponent"] == exponent for x in peers):
        return True
    if not peers:
        return False
    lengths = {len(x["decimals"] or "") for x in peers}
    decimals = len(last["decimals"] or "")
    if all(x["exponent"] for x in peers):
        if exponent:  # e-10 and e-9 may both be whole, but not e-05 and e-9
            padded = [x["exponent"] for x in peers if re.match(r".[-+]?0.", x["exponent"])]
            return any(len(exponent.lstrip("eEdD+-")) < len(x.lstrip("eEdD+-")) for x in padded)
        whole = {x["whole"].strip("0") == "" for x in peers}  # 0.12E+01 or 1.2E+00
        is_mantissa = len(last["whole"]) <= 1 and (last["whole"].strip("0") == "") in whole
        return is_mantissa or (len(lengths) == 1 and any(len(x["whole"]) > 1 for x in peers))
    if exponent:
        return False
    ends = {x.end() for x in peers}
    is_flush_right = len(peers) > 1 and len(ends) == 1 and len({x.start() for x in peers}) > 1
    if is_flush_right and last.end() < min(ends) and "  " in last.string:
        return True
    if len(lengths) > 1 or not decimals < (usual := min(lengths)) < FULL_PRECISION:
        return False
    mark = re.escape(peers[0].string[peers[0].start("decimals") - 1])
    padded_number = re.compile(rf"{mark}[0-9]{{{usual - 1}}}0(?![0-9])")
    has_padding = usual > 1 and any(padded_number.search(x.string) for x in peers)
    shown = {x["decimals"] for x in peers}
    is_proved = len(shown) > 1 and usual * len(shown) >= PROOF_DIGITS
    return has_padding or (is_proved and not _is_free_format(last, peers))


def _is_free_format(last: re.Match[str], peers: list[re.Match[str]]) -> bool:
    """Whether a format that drops zeros would have printed all these numbers."""
    digits = {len((x["whole"] + x["decimals"]).lstrip("0")) for x in peers}
    if len(peers[0]["decimals"]) <= USUAL_DECIMALS or not last[0].strip("0.,"):
        return False
    if len(last["whole"]) < min(len(x["whole"]) for x in peers) or last["decimals"] == "":
        return False
    decimals = last["decimals"] or ""
    if min(digits) >= UNROUNDED_DIGITS:
        return decimals == "0" or (bool(decimals) and not decimals.endswith("0"))
    return digits == {G_DIGITS} and not decimals.endswith("0")
