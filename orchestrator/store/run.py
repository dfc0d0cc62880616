"""One run as the cache keeps it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, cast

from adapters.contract import RunOutcome, Status
from rsfem.inputs.doubts import Code, Doubt

FORMAT = 2
UNREAD = "unread"
"""The reader of a run that is kept as an error, because no reader has judged it yet."""
ALL_FILES = "*"
"""Among a run's `dropped` files: they were lost, and not even their names are known."""
_MAKING = attrgetter("reader", "reads", "adopted")
_DOUBT = re.compile(r"\n?^\[doubt ([a-z-]+)\] (.*)", re.MULTILINE)


class KeptFile(NamedTuple):
    """Where a file's zlib-compressed bytes lie: in a journal, or else in the heap of runs.h5."""

    name: str
    offset: int
    size: int
    journal: Path | None = None


@dataclass(frozen=True, slots=True)
class Run:
    key: str
    solver: str
    parameters: Mapping[str, float]
    finished: float  # seconds since 1970
    wall: float
    cpu: float
    peak_memory: float
    exit_code: int
    fault: str
    dropped: tuple[str, ...]
    # The outcome, which another reader may revise.
    reader: str
    judged: float
    status: Status
    message: str
    outputs: Mapping[str, float]
    files: tuple[KeptFile, ...] = ()
    steps_left: int = 0
    # Each of these names a note, or is empty.
    model: str = ""  # the state of the study's files and `[model]` keys
    reads: str = ""  # what else the run read
    adopted: str = ""  # the changes since then that the user has declared harmless

    @property
    def outcome(self) -> RunOutcome:
        """As it was last judged."""
        doubts = tuple(Doubt(cast(Code, code), text) for code, text in _DOUBT.findall(self.message))
        message = _DOUBT.sub("", self.message) if doubts else self.message
        return RunOutcome(self.status, self.outputs, message, doubts=doubts)

    def makes_needless(self, other: "Run") -> bool:
        """Of two entries for one job. An error yields to anything newer; a result hardly ever."""
        alike = _MAKING(self) == _MAKING(other)
        if other.status is Status.ERROR:
            return self.judged >= other.judged or (alike and self.status is not Status.ERROR)
        if self.status is Status.ERROR:
            return False
        if alike:
            return self.judged <= other.judged  # the first result stands
        # With all of its files kept, the older reading can be had again.
        return self.is_reading_of(other) and self.judged > other.judged and not other.dropped

    def is_reading_of(self, other: "Run") -> bool:
        """Whether both entries are of one start of the solver."""
        return (self.finished, self.reads) == (other.finished, other.reads)


def joined(entries: Sequence[Run], new: Run) -> Sequence[Run]:
    """The entries of one job that are worth keeping, once `new` is among them."""
    if any(old.makes_needless(new) for old in entries):
        return entries
    return [*(old for old in entries if not new.makes_needless(old)), new]


def best_first(entries: Iterable[Run]) -> list[Run]:
    """Results before errors, and then the latest first."""
    return sorted(entries, key=lambda run: (run.status is Status.ERROR, -run.judged))


def unsure_steps(status: str, exit_code: int) -> int:
    """Format 1 does not say whether a run that failed had reached its last step."""
    return int(status != Status.OK and exit_code != 0)


def stored_message(outcome: RunOutcome) -> str:
    """The outcome's message, followed by a line for each of its doubts."""
    doubts = (f"[doubt {x.code}] {' '.join(x.text.splitlines())}" for x in outcome.doubts)
    return "\n".join(filter(None, [outcome.message, *doubts]))


def outcome_fields(outcome: RunOutcome) -> dict[str, Any]:
    """The fields of a `Run` that hold the outcome."""
    outputs = {name: float(value) for name, value in outcome.outputs.items()}
    return {"status": outcome.status, "message": stored_message(outcome), "outputs": outputs}


_NAMES = [field.name for field in fields(Run)]
_values, _FILES_AT = attrgetter(*_NAMES), _NAMES.index("files")


def with_files(run: Run, files: tuple[KeptFile, ...]) -> Run:
    """As `dataclasses.replace`, whose checks would show in the cost of a quick run."""
    values = list(_values(run))
    values[_FILES_AT] = files
    return Run(*values)


def journal_fields(run: Run, sizes: Mapping[str, int]) -> dict[str, object]:
    """The run as a journal holds it, before files of these sizes."""
    return {"kind": "run", **dict(zip(_NAMES, _values(run), strict=True)), "files": sizes}
