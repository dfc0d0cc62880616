"""A user's regular expression, with a limit on its time. `re` has none, and cannot be stopped."""

import itertools
import time
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import regex

from adapters.outputs.respelling import respell

SECONDS = 3.0  # of processor time, for one pattern on one text
SECONDS_PER_CHARACTER = 5e-6  # on top; a sound pattern takes about a hundredth of that
_AT_ONCE = 0.01  # seconds of a first try, which saves a quick run the turns of other threads

Match: TypeAlias = "regex.Match[str]"


class TooSlow(Exception):
    """A pattern met its time limit. The text continues the name of its output or check."""


class Pattern:
    """It means what it does to `re`, with `^` and `$` matching at each line."""

    def __init__(self, typed: str) -> None:
        self._typed = typed
        self._compiled = _compile(typed)
        self.groups = self._compiled.groups

    def finditer(self, text: str, start: int = 0) -> Iterator[Match]:
        """Every match, in order. Raises TooSlow."""
        limit = SECONDS + SECONDS_PER_CHARACTER * len(text)
        began, given, timeout = time.thread_time(), 0, _AT_ONCE
        while True:
            try:
                matches = self._compiled.finditer(
                    text, start, timeout=timeout, concurrent=timeout > _AT_ONCE
                )
                for found in itertools.islice(matches, given, None):
                    given += 1
                    yield found
                return
            except TimeoutError:
                # Its clock counts all threads, or on Windows the wall; only this thread's work may.
                if time.thread_time() - began > limit / 2:
                    raise TooSlow(
                        f"the regex `{self._typed}` takes too long. Avoid a repeat inside a "
                        r"repeat, such as (\w+ ?)+, and start it with fixed words or ^."
                    ) from None
                timeout = max(2 * timeout, limit)

    def search(self, text: str) -> "Match | None":
        return next(self.finditer(text), None)


@cache
def _compile(typed: str) -> "regex.Pattern[str]":
    return regex.compile(respell(typed), regex.V1)
