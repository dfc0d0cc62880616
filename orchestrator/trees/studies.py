"""Events and branches that take their probability from a study's limit state."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from orchestrator.methods.records.probability import (
    FormResult,
    MomentResult,
    PointResult,
    SamplingResult,
)
from orchestrator.methods.registry import WITHOUT_PF
from orchestrator.results.analysis import StudyResult
from orchestrator.results.documents import plain
from orchestrator.results.trees import StudySummary
from orchestrator.scheduling import analysis
from orchestrator.scheduling.progress import Listener
from orchestrator.scheduling.session import ARCHIVE, Setup
from orchestrator.study.definition import Definition
from orchestrator.study.loading import load, redefine, study_file
from orchestrator.trees.tables import StudyChance
from orchestrator.uncertainty.bounds import UNKNOWN, Bounds, probability
from rsfem.inputs import InputError, did_you_mean
from rsfem.inputs.doubts import Doubt
from rsfem.inputs.rounding import ESTIMATE_DIGITS, span


class Link(NamedTuple):
    """`study` is the same text for the same file, however its path was typed."""

    study: str
    limit_state: str


class Reading(NamedTuple):
    bounds: Bounds
    pf: float | None  # of a point method


@dataclass
class StudyReadings:
    """What the studies gave, with every doubt that they raised."""

    readings: dict[Link, Reading] = field(default_factory=dict)
    # For the readings that are approximations: the bounds that further runs have shown.
    shown: dict[Link, Bounds] = field(default_factory=dict)
    summaries: dict[str, StudySummary] = field(default_factory=dict)
    remarks: list[Doubt | str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    complete: bool = True

    def as_shown(self) -> "StudyReadings":
        """With each approximation widened to what has been shown of it."""
        widened = {link: Reading(bounds, None) for link, bounds in self.shown.items()}
        return replace(self, readings=self.readings | widened)

    def unconfirmed(self) -> Doubt:
        """For a verdict that needs the approximations to be right."""
        each = "; ".join(
            f"`{link.limit_state}` of {link.study} is "
            + ("not confirmed" if x == UNKNOWN else f"sampled at {span(*x, ESTIMATE_DIGITS)}")
            for link, x in self.shown.items()
        )
        text = (
            f"An acceptable level is met only if the studies' approximate pf are right: {each}. "
            "Give each such limit state a target in its study, as strict as the tree needs it, "
            "or use `importance`."
        )
        return Doubt("unconfirmed", text, tuple(link.limit_state for link in self.shown))


class Studies:
    """The studies that a tree names, validated, each once. `chances` are keyed by their place."""

    def __init__(self, chances: Mapping[str, StudyChance], folder: Path, source: str) -> None:
        self.links: dict[str, Link] = {}
        self._studies: dict[str, Definition] = {}
        names: dict[Path, str] = {}
        for place, chance in chances.items():
            if chance.study is None:
                continue
            typed = chance.study.replace("\\", "/")
            try:
                name = names.setdefault(_file(folder / typed), typed)
                if name not in self._studies:
                    self._studies[name] = load(folder / typed, {}, {})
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
                self._studies[key] = redefine(study, own, {})

    def run(
        self, workers: int | None, out: Path | None, progress: Listener | None
    ) -> StudyReadings:
        """A study that has a cache of its own keeps to it; `out` is for the others."""
        studies = StudyReadings(dict.fromkeys(self.links.values(), Reading(UNKNOWN, None)))
        for name, study in self._studies.items():
            own = study.origin.results(None)
            folder = own if (own / ARCHIVE).exists() else study.origin.results(out)
            _record(studies, name, analysis.run(study, Setup(folder, workers, None, progress)))
        return studies


def _record(studies: StudyReadings, name: str, result: StudyResult) -> None:
    links = [link for link in studies.readings if link.study == name]
    converged = [_read(studies, link, result) for link in links]
    complete = result.complete and all(converged)
    studies.complete &= complete
    studies.summaries[name] = StudySummary(
        method=result.method,
        complete=complete,
        runs=plain(result.runs),
        provenance=result.provenance,
    )
    used = tuple(link.limit_state for link in links)
    if not complete:
        text = f"Study {name} is incomplete, and so is this result."
        studies.remarks.append(Doubt("incomplete-study", text, used))
    doubts = [doubt for doubt in result.doubts if set(used) & set(doubt.limit_states)]
    others = [text for text in result.warnings if text not in {doubt.text for doubt in doubts}]
    studies.remarks += [replace(doubt, text=f"Study {name}: {doubt.text}") for doubt in doubts]
    studies.remarks += [f"Study {name}: {text}" for text in others]
    studies.assumptions += [f"Study {name}: {assumption}" for assumption in result.assumptions]


def _read(studies: StudyReadings, link: Link, result: StudyResult) -> bool:
    """Take one limit state's bounds, and say whether its method converged."""
    state, about = result.limit_states[link.limit_state], f"`{link.limit_state}` of {link.study}"
    point = state if isinstance(state, PointResult) else None
    converged = point is None or point.converged
    # Only plain sampling's interval holds however early it stops.
    if not (converged or (result.method == "monte-carlo" and not result.details.update)):
        studies.remarks.append(f"{about} has no converged result. It counts as [0, 1].")
        return False
    studies.readings[link] = Reading(probability(*state.pf_range), point.pf if point else None)
    if isinstance(state, SamplingResult):
        studies.assumptions.append(f"{about} enters with its 95% sampling interval.")
    elif point:
        if shown := _shown(point):
            studies.shown[link] = shown
        studies.assumptions.append(
            f"{about} is an estimate by `{result.method}`, whose error the bounds leave out."
        )
    return converged


def _shown(state: PointResult) -> Bounds | None:
    """What runs have shown of an approximate pf. None if it needs no allowance."""
    if isinstance(state, FormResult):
        ends = (*state.pf_range, *state.confirmation.pf_interval) if state.confirmation else UNKNOWN
        return probability(min(ends), max(ends))
    # A margin is tested for normality where it seems to meet a target.
    tested = state.target_beta is not None and (state.beta or 0) >= state.target_beta
    return UNKNOWN if isinstance(state, MomentResult) and not tested else None


def _file(path: Path) -> Path:
    try:
        return study_file(path).resolve()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{str(path)[:200]!r} is no usable path ({error}).") from None


def _settable(study: Definition) -> list[str]:
    return [*study.table.constants, *study.table.variables]


def _limit_state(study: Definition, typed: str | None, place: str) -> str:
    known = list(study.limit_states)
    if study.problem.analysis.method in WITHOUT_PF or not known:
        raise InputError(
            f"{place}.study gives no failure probability. It needs a limit state, and another "
            "method than `sensitivity` or `sobol-indices`."
        )
    if typed is None and len(known) > 1:
        raise InputError(f"{place}.limit_state is missing. Choose one of: {', '.join(known)}.")
    if typed is not None and typed not in known:
        hint = did_you_mean(typed, known)
        raise InputError(f"{place}.limit_state `{typed}` is not in the study.{hint}")
    return typed or known[0]
