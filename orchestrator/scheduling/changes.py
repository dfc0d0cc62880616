"""What has changed since a cached run was made, and adopting runs whose change was harmless."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from adapters.contract import Solver, Status
from adapters.digests import digest, file_digest
from orchestrator.results.analysis import Adoption
from orchestrator.scheduling.lookup import Lookup
from orchestrator.store.run import Run
from orchestrator.store.writer import Writer
from orchestrator.study.definition import Definition
from rsfem.inputs import InputError, did_you_mean, listed
from rsfem.inputs.arrays import Floats
from rsfem.inputs.paths import relative_name

SOLVER = "solver"
MODEL = "model"  # some part of it, where the run does not say what it was made from
_NOT_KEYED = {
    "outputs",
    "checks",
    "keep",
    "timeout",
    "memory",
    "threads",
    "seats",
    "retries",
    "retry_pause",
}


def input_digests(study: Definition, solver: Solver) -> dict[str, str]:
    """The SHA-256 of the model's files. Take it as the model is built, before anyone edits them."""
    found = {relative_name(path, study.origin.folder): _digest(path) for path in solver.sources()}
    return dict(sorted(found.items()))


def _digest(path: Path) -> str:
    try:
        return file_digest(path)
    except OSError as error:
        return f"not readable ({error.strerror or error})"


def model_state(study: Definition, inputs: Mapping[str, str]) -> dict[str, str]:
    """All that a run's key is made of, apart from numbers, which each run keeps by itself."""
    keys = {key.strip().casefold(): value for key, value in (study.table.model or {}).items()}
    parts = {f"model.{key}": value for key, value in keys.items() if key not in _NOT_KEYED}
    parts |= {name: x for name, x in study.constants.items() if isinstance(x, str | tuple)}
    return {**inputs, **{name: digest(json.dumps(x, default=str)) for name, x in parts.items()}}


class Changes:
    """Compares cached runs with those that today's model would make at the same points."""

    def __init__(self, study: Definition, lookup: Lookup, inputs: Mapping[str, str]) -> None:
        self._study, self._lookup, self._cache = study, lookup, lookup.cache
        self.state = model_state(study, inputs)
        self._told: set[tuple[str, ...]] = set()
        self._models: dict[str, list[str]] = {}  # the parts that differ, by note

    def explain(self, missing: Mapping[str, Floats]) -> Iterator[str]:
        """Why cached runs at these points do not serve, by today's key. Each reason comes once."""
        counts: Counter[tuple[str, ...]] = Counter()
        for key, point in missing.items() if self._by_point else ():
            jobs = self._by_point.get(point.tobytes(), ())
            found = [self._since(run, key, point) for job in jobs for run in self._results(job)]
            if found := [x for x in found if self._study.overrides.keys().isdisjoint(x)]:
                counts[min(map(tuple, found), key=len)] += 1
        for names in (names for names in counts if names not in self._told):
            self._told.add(names)
            these = f"{counts[names]} cached run(s) at these points"
            if not names:
                yield f"{these} lack a file that today's checks or outputs read."
                continue
            yield (
                f"{these} were made with another {listed(names)}, so they do not serve. If that "
                f"change cannot alter a result, `rsfem adopt` takes them over."
            )

    def adopt(self, names: Collection[str], reason: str) -> int:
        """Enter the runs that differ only in `names` as today's, too. Returns how many.

        Only those of one earlier state are taken, the latest: the reason was given for one change.
        """
        store, outdated = self._cache, list(self._outdated())
        assert isinstance(store, Writer)
        known = dict.fromkeys(name for *_, changes in outdated for name in changes)
        for name in (name for name in names if name not in known):
            hint = did_you_mean(name, known) or " Every cached run serves already."
            raise InputError(f"No cached run was made with another `{name}`.{hint}")
        fitting = [x for x in outdated if x[-1] and set(x[-1]) <= set(names)]
        if not fitting:
            least = min((changes for *_, changes in outdated if changes), key=len)
            raise InputError(f"The cached runs differ in more: name all of {listed(least, 30)}.")
        if MODEL in names and self._mixed([x[0] for x in fitting if not x[0].model]):
            raise InputError(
                "Release 0.1.0 did not record which state of the model made a run, and this cache "
                "has runs of several states. They cannot be told apart, so none is adopted."
            )
        chosen: dict[str, str] = {}
        count = 0
        for run, key, point, changes in sorted(fitting, key=lambda x: -x[0].finished):
            earlier = self._earlier_state(run, names)
            if all(chosen.get(name, old) == old for name, old in earlier.items()):
                chosen |= earlier
                if not self._lookup.find(key, retry_errors=True):
                    self._take_over(store, run, key, point, [changes, reason])
                    count += 1
        return count

    def _take_over(self, store: Writer, run: Run, key: str, point: Floats, why: object) -> None:
        evidence = store.evidence(run)
        now = self._lookup.solver.present(evidence.reads)
        today = replace(
            run,
            key=key,
            solver=self._lookup.identity.digest,
            parameters=numbers_of(self._study.parameters(point)),
            model=store.noting("model", self.state),
            reads=store.noting("reads", {name: x for name, x in now.items() if x is not None}),
            adopted=store.noting("adopted", [*(store.noted(run.adopted) or ()), why]),
        )
        store.add(today, evidence.files)

    def _earlier_state(self, run: Run, names: Collection[str]) -> dict[str, str]:
        """What the named things were when the run was made. Derived numbers follow from them."""
        state = {SOLVER: run.solver, **(self._cache.noted(run.model) or {})}
        state |= self._cache.noted(run.reads) or {}
        state |= {n: repr(x) for n, x in run.parameters.items() if n in self._study.constants}
        return {name: state[name] for name in names if name in state}

    def _mixed(self, runs: list[Run]) -> bool:
        keys = {tuple(sorted(run.parameters.items())): run.key for run in runs}
        return any(keys[tuple(sorted(run.parameters.items()))] != run.key for run in runs)

    def _outdated(self) -> Iterator[tuple[Run, str, Floats, list[str]]]:
        """Each result for whose point today's model has no run, with today's key."""
        for packed, jobs in self._by_point.items():
            point = np.frombuffer(packed)
            try:
                key = self._lookup.solver.prepare(self._study.parameters(point)).key
            except InputError:
                continue
            if not self._lookup.find(key, retry_errors=True):
                for run in (run for job in jobs for run in self._results(job)):
                    yield run, key, point, self._since(run, key, point)

    def _results(self, job: tuple[str, str]) -> list[Run]:
        return [run for run in self._cache.entries(*job) if run.status is not Status.ERROR]

    def _since(self, run: Run, key: str, point: Floats) -> list[str]:
        """What differs between the run and today's at its point."""
        changes = [SOLVER] if run.solver != self._lookup.identity.digest else []
        changes += self._lookup.changed_reads(run)
        if run.key == key:
            return changes
        if run.model not in self._models:
            then = self._cache.noted(run.model)
            names = sorted({*(then or ()), *self.state})
            self._models[run.model] = (
                [n for n in names if then.get(n) != self.state.get(n)] if then else [MODEL]
            )
        return changes + ([*self._numbers_changed(run, point), *self._models[run.model]] or [MODEL])

    def _numbers_changed(self, run: Run, point: Floats) -> list[str]:
        """The constants and derived values that reach the solver with another value."""
        today, used = numbers_of(self._study.parameters(point)), self._lookup.solver.used_parameters
        moved = [name for name, x in today.items() if run.parameters.get(name, x) != x]
        reaching = [name for name in moved if used is None or name in used]
        if any(name in self._study.derived for name in reaching):  # a constant may be the cause
            return [name for name in moved if name in self._study.constants] or reaching
        return reaching

    @cached_property
    def _by_point(self) -> dict[bytes, list[tuple[str, str]]]:
        """The jobs that were cached before this analysis made any, by their variables' values."""
        found = defaultdict(list)
        for job in self._cache.jobs():
            parameters = self._cache.entries(*job)[0].parameters
            if parameters.keys() >= self._study.problem.variables.keys():
                point = np.array([parameters[name] for name in self._study.problem.variables])
                found[(point + 0.0).tobytes()].append(job)
        return dict(found)


def numbers_of(parameters: Mapping[str, object]) -> dict[str, float]:
    """The parameters that a cached run keeps."""
    return {name: float(x) for name, x in parameters.items() if isinstance(x, int | float)}


def adoptions(lookup: Lookup) -> tuple[Adoption, ...]:
    """Those behind the runs that the analysis has used."""
    counts: Counter[tuple[tuple[str, ...], str]] = Counter()
    for name, count in lookup.adopted.items():
        for changed, reason in lookup.cache.noted(name) or ():
            counts[tuple(changed), reason] += count
    return tuple(Adoption(*why, count) for why, count in sorted(counts.items()))
