"""Finding one solver's runs in the cache, and judging them again where the reader has changed."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

from adapters.contract import Identity, RunOutcome, Solver, Status
from orchestrator.scheduling.folders import SHORT_KEY, failed_folder
from orchestrator.store.cache import Cache
from orchestrator.store.run import Run
from orchestrator.store.writer import Writer


class Lookup:
    """Runs of different programs are never mixed in one analysis.

    A `Writer` fixes the program as the installed one. A replay takes whichever has the most of
    the runs that it first asks for, so it needs no solver, and outlives an upgrade of it.
    """

    def __init__(self, cache: Cache, solver: Solver, installed: Identity | None, *, pinned: bool):
        self._cache, self._solver, self._installed = cache, solver, installed
        self._candidates = [installed.digest] if installed else []
        if not pinned:
            self._candidates += [s for s in cache.solvers() if s not in self._candidates]
        if isinstance(cache, Writer) and installed:
            cache.note(f"solver/{installed.digest}", installed.description)

    @property
    def identity(self) -> Identity | None:
        """The program whose runs are used."""
        if not self._candidates:
            return None
        digest = self._candidates[0]
        if self._installed and self._installed.digest == digest:
            return self._installed
        return Identity(digest, self._cache.notes.get(f"solver/{digest}", "unknown"))

    def outcomes(self, keys: Sequence[str], *, retry_errors: bool) -> dict[str, RunOutcome]:
        """The outcomes of those jobs that need no run."""
        if keys:
            self._choose(lambda solver: sum(self._cache.has(solver, key) for key in keys))
        found = {}
        for key in keys if self._candidates else ():
            run = self._cache.find(self._candidates[0], key)
            outcome = self.judge(run) if run else None
            if run and outcome and not (retry_errors and _worth_retrying(run, outcome)):
                found[key] = outcome
        return found

    def judge(self, run: Run) -> RunOutcome | None:
        """Today's outcome on a kept run, or None where its kept files do not suffice."""
        if run.reader == self._solver.reader:
            return run.outcome
        outcome = self._solver.judge(self._cache.evidence(run))
        if outcome and isinstance(self._cache, Writer):
            self._cache.revise(run, self._solver.reader, outcome)
        return outcome

    def runs(self) -> Iterator[Run]:
        return (run for run in self._cache if [run.solver] == self._candidates[:1])

    def recorded(self, fingerprint: str, make: Callable[[], str]) -> str:
        """The text that `make` gave when the analysis with this fingerprint first started."""
        prefix = f"intake/{hashlib.sha256(fingerprint.encode()).hexdigest()}/"
        self._choose(lambda solver: prefix + solver in self._cache.notes)
        name = prefix + "".join(self._candidates)
        text = self._cache.notes.get(name) or make()
        if isinstance(self._cache, Writer):
            self._cache.note(name, text)
        return text

    def describe_error(self, key: str, place: str, message: str) -> str:
        if key.startswith("unprepared"):
            return f"The run at ({place}) {message}"
        out = self._cache.path.parent
        folder = failed_folder(out, key)
        files = f"Its files: {folder.relative_to(out.parent).as_posix()}" if folder else ""
        gap = "\n" if "\n" in message else " "
        return f"Run {key[:SHORT_KEY]} ({place}) {message}{gap}{files}".rstrip()

    def _choose(self, score: Callable[[str], int]) -> None:
        if len(self._candidates) > 1:
            self._candidates = [max(self._candidates, key=score)]


def _worth_retrying(run: Run, outcome: RunOutcome) -> bool:
    """A good run that a new reader rejects would only end the same way again."""
    return run.status is Status.ERROR and outcome.status is Status.ERROR
