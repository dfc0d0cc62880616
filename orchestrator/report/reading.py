"""Reading a result for people: what kind each item is, and its name with its unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from adapters.registry import ADAPTERS
from orchestrator.methods.contract import Threshold
from orchestrator.results.analysis import StudyResult
from orchestrator.study.definition import Definition

MOST_PANELS = 12
_FEW_PANELS = 4


T = TypeVar("T")


def of_kind(items: Mapping[str, object], kind: type[T]) -> dict[str, T]:
    """The outputs or limit states that are records of this kind."""
    return {name: item for name, item in items.items() if isinstance(item, kind)}


def named(name: str, study: Definition) -> str:
    """A variable or an output, with its unit if it has one."""
    return f"{name} [{study.units[name]}]" if study.units.get(name) else name


def margin_unit(name: str, study: Definition) -> str:
    """The limit state's own unit, or that of the names which it adds or subtracts."""
    margin = study.limit_states[name]
    plain_sum = not set(margin.text) & set("*/(<>=")
    terms = margin.names if plain_sum else [term.name or "" for term in margin.difference or ()]
    units = {study.units.get(term, "") for term in terms} - {""}
    return study.table.limit_states[name].unit or (units.pop() if len(units) == 1 else "")


@dataclass(frozen=True)
class Panel:
    """An output or a limit state's margin, with the limits at which it fails."""

    name: str
    is_margin: bool
    unit: str  # "-" for a pure number, and nothing where it is not known
    limits: tuple[Threshold, ...]

    @property
    def label(self) -> str:
        return f"margin of {self.name}" if self.is_margin else self.name


def responses(result: StudyResult) -> list[Panel]:
    """What gets a panel of its own: all that the limit states judge, and other outputs if few."""
    study = result.study
    thresholds = study.problem.thresholds

    def output(name: str) -> Panel:
        limits = tuple(limit for limit in thresholds.values() if limit.output == name)
        return Panel(name, False, study.units.get(name) or "-", limits)

    def margin(name: str) -> Panel:
        pure = not any(study.units.get(term) for term in study.limit_states[name].names)
        unit = margin_unit(name, study) or ("-" if pure else "")
        return Panel(name, True, unit, (Threshold(name, 0, "below"),))

    states = result.limit_states
    likeliest = sorted(states, key=lambda name: -states[name].pf_upper)[:MOST_PANELS]
    judged = [
        output(thresholds[name].output)
        if name in thresholds and thresholds[name].output in result.outputs
        else margin(name)
        for name in states
        if name in likeliest
    ]
    every = list(dict.fromkeys([*judged, *map(output, result.outputs)]))
    few = len(every) <= _FEW_PANELS or not judged
    return (every if few else list(dict.fromkeys(judged)))[:MOST_PANELS]


def model_table(study: Definition) -> dict[str, Any]:
    """The `[model]` table, with its keys in lower case."""
    return {key.strip().casefold(): value for key, value in (study.table.model or {}).items()}


def is_cached(study: Definition) -> bool:
    """Whether a solver makes the runs, rather than formulas or a closed form."""
    adapter = adapter_of(study)
    return bool(adapter) and not ADAPTERS[adapter].startswith("adapters.closed_form.")


def adapter_of(study: Definition) -> str:
    """The adapter's name, or nothing for a study of plain formulas."""
    model = model_table(study)
    return str(model.get("adapter", "subprocess")).strip().casefold() if model else ""
