"""Events and branches that take their probability from a study's limit state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from orchestrator.results.analysis import Result, plain
from orchestrator.results.trees import StudySummary
from orchestrator.trees.tables import StudyChance
from orchestrator.uncertainty.bounds import UNKNOWN, Bounds, probability
from rsfem.inputs import InputError, did_you_mean

if TYPE_CHECKING:
    from orchestrator.api import Study
    from orchestrator.scheduling.progress import Listener


class Link(NamedTuple):
    """`study` is the same text for the same file, however its path was typed."""

    study: str
    limit_state: str


class Reading(NamedTuple):
    bounds: Bounds
    pf: float | None  # of a point method


@dataclass
class Evidence:
    """What the studies gave, with every doubt that they raised."""

    readings: dict[Link, Reading] = field(default_factory=dict)
    summaries: dict[str, StudySummary] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    complete: bool = True


class Studies:
    """The studies that a tree names, validated, each once. `chances` are keyed by their place."""

    def __init__(self, chances: Mapping[str, StudyChance], folder: Path, source: str) -> None:
        self.links: dict[str, Link] = {}
        self._studies: dict[str, Study] = {}
        names: dict[Path, str] = {}
        for place, chance in chances.items():
            if chance.study is None:
                continue
            typed = chance.study.replace("\\", "/")
            try:
                name = names.setdefault(_file(folder / typed), typed)
                if name not in self._studies:
                    self._studies[name] = _load(folder / typed)
            except InputError as error:
                raise InputError(f"{source}: {place}.study cannot be used.\n{error}") from None
            state = _limit_state(self._studies[name], chance.limit_state, f"{source}: {place}")
            self.links[place] = Link(name, state)

    def settable(self) -> list[str]:
        """The constants and variables of all the studies."""
        return [name for study in self._studies.values() for name in _settable(study)]

    def set(self, values: Mapping[str, object]) -> None:
        """Give each value to the studies that know its name."""
        for key, study in self._studies.items():
            if own := {name: values[name] for name in _settable(study) if name in values}:
                self._studies[key] = study.with_values(own)

    def run(self, workers: int | None, out: Path | None, progress: "Listener | None") -> Evidence:
        """A study that has a cache of its own keeps to it; `out` is for the others."""
        evidence = Evidence(dict.fromkeys(self.links.values(), Reading(UNKNOWN, None)))
        for name, study in self._studies.items():
            own = study._definition.origin.results(None)
            folder = own if (own / "runs.h5").exists() else out
            _record(evidence, name, study.run(workers=workers, out=folder, progress=progress))
        return evidence


def _record(evidence: Evidence, name: str, result: Result) -> None:
    complete = result.complete
    for link in (link for link in evidence.readings if link.study == name):
        state, about = result.limit_states.get(link.limit_state), f"`{link.limit_state}` of {name}"
        converged = getattr(state, "converged", True)
        interval = getattr(state, "pf_interval", None)
        ends = [] if state is None else [state.pf_lower, state.pf_upper]
        ends += [] if interval is None else list(interval)
        complete &= bool(converged)
        # Only plain sampling's interval holds however early it stops.
        sound = converged or (result.method == "monte-carlo" and interval is not None)
        if not (sound and ends and all(0 <= end <= 1 for end in ends)):
            complete = False
            evidence.warnings.append(f"{about} has no converged result. It counts as [0, 1].")
            continue
        pf = getattr(state, "pf", None)
        evidence.readings[link] = Reading(probability(min(ends), max(ends)), pf)
        if interval is not None:
            evidence.assumptions.append(f"{about} enters with its 95% sampling interval.")
        elif pf is not None:
            evidence.assumptions.append(
                f"{about} is an estimate by `{result.method}`, whose error the bounds leave out."
            )
    evidence.complete &= complete
    evidence.summaries[name] = StudySummary(
        method=result.method,
        complete=complete,
        runs=plain(result.runs),
        provenance=result.provenance,
    )
    if not complete:
        evidence.warnings.append(f"Study {name} is incomplete, and so is this result.")
    evidence.warnings += [f"Study {name}: {warning}" for warning in result.warnings]
    evidence.assumptions += [f"Study {name}: {assumption}" for assumption in result.assumptions]


def _file(path: Path) -> Path:
    try:
        return (path / "study.toml" if path.is_dir() else path).resolve()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{str(path)[:200]!r} is no usable path ({error}).") from None


def _load(path: Path) -> "Study":
    from orchestrator.api import Study

    return Study.load(path)


def _settable(study: "Study") -> list[str]:
    return [*study._definition.table.constants, *study._definition.table.variables]


def _limit_state(study: "Study", typed: str | None, place: str) -> str:
    known = list(study._definition.limit_states)
    if study._definition.problem.analysis.method == "sensitivity" or not known:
        raise InputError(
            f"{place}.study gives no failure probability. It needs a limit state, and another "
            "method than `sensitivity`."
        )
    if typed is None and len(known) > 1:
        raise InputError(f"{place}.limit_state is missing. Choose one of: {', '.join(known)}.")
    if typed is not None and typed not in known:
        hint = did_you_mean(typed, known)
        raise InputError(f"{place}.limit_state `{typed}` is not in the study.{hint}")
    return typed or known[0]
