"""One run as the cache keeps it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from adapters.contract import RunOutcome, Status
from rsfem.inputs.doubts import Code, Doubt

FORMAT = 1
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

    @property
    def outcome(self) -> RunOutcome:
        """As it was last judged."""
        doubts = tuple(Doubt(cast(Code, code), text) for code, text in _DOUBT.findall(self.message))
        message = _DOUBT.sub("", self.message) if doubts else self.message
        return RunOutcome(self.status, self.outputs, message, doubts=doubts)

    def supersedes(self, old: "Run") -> bool:
        """Under one reader the first result stands, and beats any error; else the latest does."""
        if self.reader == old.reader and old.status is not Status.ERROR:
            return False
        if self.reader == old.reader and self.status is not Status.ERROR:
            return True
        return self.judged > old.judged


def stored_message(outcome: RunOutcome) -> str:
    """The outcome's message, followed by a line for each of its doubts."""
    doubts = (f"[doubt {x.code}] {' '.join(x.text.splitlines())}" for x in outcome.doubts)
    return "\n".join(filter(None, [outcome.message, *doubts]))
