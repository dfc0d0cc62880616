"""The words of a name, by which a quantity's kind is told."""

import re


def words_of(text: str) -> list[str]:
    """In lower case, without numbers.

    >>> words_of("silt1_E50"), words_of("frictionAngle")
    (['silt', 'e'], ['friction', 'angle'])
    """
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())
