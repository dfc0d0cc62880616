"""The lines of a log in which a solver says that it failed, in English or German.

Solvers report trouble all the time, and mostly get over it: an iteration has not converged yet, or
an increment is cut back. Trouble is therefore over once the solver has gone at the same step again
and then reports success. It stands if the solver moves on to another step, or ends, without that.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from adapters.outputs import vocabulary as words
from adapters.running.evidence import LEFT_OUT

_BLOCK = 5000  # lines that are passed over at once if they hold no stem
_MEMORY = 50  # lines before a trouble that may name its step
_LONGEST = 400  # characters; a longer line is cut to the part around its stem
_MOST_OPEN = 200  # lines of one trouble


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """On first use, since most runs never get past the stems."""
    return re.compile(pattern, re.VERBOSE)


def may_tell_of_failure(text: str) -> bool:
    """A quick test, which only rules out."""
    lower = text.lower()
    return any(map(lower.__contains__, words.STEMS))


def tells_of_failure(line: str) -> bool:
    """Whether the line, taken by itself, does.

    >>> tells_of_failure("Matrix ist singulär"), tells_of_failure("no divergence, 0 NaN values")
    (True, False)
    """
    plain = _plain(line)
    return _says(words.UNCONVERGED, plain) or _says(words.BROKEN, plain)


def lasting_failures(lines: Iterable[str]) -> Iterator[str]:
    """The lines that tell of a failure from which the solver is not seen to recover."""
    trouble, remaining = _Trouble(), iter(lines)
    while block := list(islice(remaining, _BLOCK)):
        if trouble.lines or may_tell_of_failure("\n".join(block)):
            for line in block:
                yield from trouble.follow(line)
    yield from trouble.lines


@dataclass
class _Trouble:
    """What a solver has reported since its last success."""

    lines: dict[str, None] = field(default_factory=dict)
    needs_retry: bool = False  # worse than an iteration that has not converged yet
    retried: bool = False
    iterating: bool = False
    is_named_again: bool = False  # whether a later line has named the step that failed
    before: tuple[str, ...] = ()  # the lines up to the last failure
    recent: deque[str] = field(default_factory=lambda: deque(maxlen=_MEMORY))

    def follow(self, line: str) -> list[str]:
        """Take in the next line. Returns the failures that it shows to be final."""
        self.recent.append(line)
        if self.lines and line.endswith(LEFT_OUT):  # what became of the trouble is not known
            self._end()
        has_stem = may_tell_of_failure(line)
        if not (has_stem or self.lines):
            return []
        plain = _plain(line)
        broken = has_stem and _says(words.BROKEN, plain)
        failed = broken or (has_stem and _says(words.UNCONVERGED, plain))
        again = bool(_compiled(words.RETRY).search(plain))
        # A new attempt may count as the next step.
        final = self._end() if (failed or not again) and self._has_moved_on(plain) else []
        if failed:
            if len(self.lines) < _MOST_OPEN:
                self.lines[_shortened(line)] = None
            self.needs_retry = broken or (self.needs_retry and not self.retried)
            self.retried, self.before = again, tuple(self.recent)
            self.is_named_again = False
            # A status with no further word is what solvers print after each iteration.
            self.iterating = bool(_compiled(words.UNCONVERGED).fullmatch(plain))
        elif self.lines:
            self.retried |= again
            self.is_named_again |= bool(_steps(plain))
            self.iterating |= bool(_compiled(words.ITERATION).search(plain))
            if self._is_over(plain):
                self._end()
        if self.lines and not self.retried and _compiled(words.MOVES_ON).search(plain):
            final += self._end()
        return final

    def _is_over(self, plain: str) -> bool:
        if self.retried:
            return _says(words.CONVERGED, plain) or _says(words.SUCCEEDED, plain)
        # Any step that this line names is the same one, or the solver would have moved on.
        place, colon, _ = plain.partition(":")  # as in "load factor 0.6: converged"
        is_same = bool(re.search(r"\d", place)) and _plain(self.before[-1]).startswith(
            place + colon
        )
        goes_on = self.iterating or is_same or bool(_steps(plain))
        return goes_on and not self.needs_retry and _says(words.CONVERGED, plain)

    def _end(self) -> list[str]:
        lines, self.lines, self.needs_retry, self.retried = list(self.lines), {}, False, False
        return lines

    def _has_moved_on(self, plain: str) -> bool:
        if not self.lines or self.retried:
            return False
        if steps := _steps(plain):
            return not steps <= self._known()
        return not self.is_named_again and self._counts_anew(plain)

    def _counts_anew(self, plain: str) -> bool:
        """Whether the iterations start again, as those of the next step would."""
        if not (now := _iteration(plain)):
            return False
        earlier = [x for line in self.before if (x := _iteration(_plain(line)))]
        if counts := [count for lead, count in earlier if lead == now[0]]:
            return now[1] < counts[-1]
        return now[1] <= 1 and not earlier and bool(_steps(_plain(self.before[-1])))

    def _known(self) -> set[str]:
        """The steps that were named up to the failure: the last of each kind."""
        named = (step for line in self.before for step in _steps(_plain(line)))
        return set({step.partition(" ")[0]: step for step in named}.values())


def _iteration(plain: str) -> tuple[str, int] | None:
    """The words that lead up to an iteration's number, and that number."""
    found = _compiled(words.ITERATION).search(plain)
    return (re.sub(r"[\W\d]", "", plain[: found.end()]), int(found[1])) if found else None


def _steps(plain: str) -> set[str]:
    found = _compiled(words.STEP).findall(plain)
    return {" ".join(re.findall(r"[^\W\d]+|\d+", x)) for x in found}


def _says(pattern: str, plain: str) -> bool:
    return any(
        not _compiled(words.BEFORE).search(_without_numbering(plain[: found.start()]))
        and not _compiled(words.AFTER).match(plain, found.end())
        for found in _compiled(pattern).finditer(plain)
    )


def _without_numbering(start: str) -> str:
    """In "step 0 diverged" the 0 counts nothing."""
    return _compiled(words.ITERATION).sub("", _compiled(words.STEP).sub("", start))


def _shortened(line: str) -> str:
    line = " ".join(line.split())
    if len(line) <= _LONGEST:
        return line
    stem = min((at for at in map(line.lower().find, words.STEMS) if at >= 0), default=0)
    return line[max(stem - _LONGEST // 2, 0) :][:_LONGEST]


def _plain(line: str) -> str:
    return _shortened(line).lower()
