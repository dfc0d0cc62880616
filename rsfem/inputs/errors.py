"""The one error that bad input raises, and phrases for messages."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input or set-up. The message says where, what, and what to do."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message: the nearest known name, or else the choices.

    >>> did_you_mean("cohesoin", ["phi", "cohesion"])
    ' Did you mean `cohesion`?'
    """
    names = list(known)
    folded = {other.casefold(): other for other in names}
    typed = name[:100].casefold()
    swapped = [other for other in folded if sorted(other) == sorted(typed)]
    if nearest := difflib.get_close_matches(typed, swapped or folded, n=1) or swapped:
        return f" Did you mean `{folded[nearest[0]]}`?"
    if not names:
        return ""
    more = ", ..." if len(names) > 30 else "."
    return " Known: " + ", ".join(f"`{other}`" for other in names[:30]) + more


def listed(names: Iterable[str], most: int = 6, mark: str = "`") -> str:
    """Names in a sentence, each between two marks.

    >>> listed(["c", "phi", "E"]), listed("abcd", most=2, mark="")
    ('`c`, `phi` and `E`', 'a, b and 2 more')
    """
    words = [f"{mark}{name}{mark}" for name in names]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
