"""Units as they stand in soil tables. They are compared, and never converted."""

import re
import unicodedata

DEGREES = "deg"
_LENGTH = r"(?:[cdm]?m|ft|in)"
_POWER = r"(?:\^?[23²³])?"
# Single letters keep their case: `20 M` is no length.
UNIT = (
    r"(?:[°º˚%]|(?i:deg(?:rees?|\.)?|grad|rad|percent|prozent|[kmg]?pa|bar|[kp]s[if]|tsf|pcf"
    rf"|(?:[kmg]?nm?|kg|mg|lbf?|kips?|t|g)(?:/{_LENGTH}{_POWER})+|[km]nm?|kg|[cdm]m{_POWER}|ft"
    rf"|(?:{_LENGTH}{_POWER}|1)/(?:s|sec|min|h|d|day|a|yr|year|[km]n|[km]pa))"
    rf"|m{_POWER}|Nm?|[tgs])"
)
_SAME = {
    **dict.fromkeys(("°", "deg.", "degree", "degrees", "grad"), DEGREES),
    **dict.fromkeys(("percent", "prozent"), "%"),
    **dict.fromkeys(("-", "\u2013", "\u2014", "\u2212", "1", "/"), ""),
    **dict.fromkeys(("mn/m2", "n/mm2"), "mpa"),
    "kn/m2": "kpa",
    "n/m2": "pa",
    **dict.fromkeys(("g/cm3", "mg/m3"), "t/m3"),
}


def is_unit(text: str) -> bool:
    """Whether the text is a known unit, with or without brackets."""
    return bool(re.fullmatch(UNIT, re.sub(r"^in |[\[\]() ]", "", text)))


def standard(unit: str) -> str:
    """One spelling for all that mean the same, and "" for no unit.

    >>> standard("kN/m²") == standard("kPa"), standard("°"), standard("-")
    (True, 'deg', '')
    """
    plain = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit))
    plain = re.sub(r"^in |[ ^]", "", plain).casefold()
    return _SAME.get(plain, plain)
