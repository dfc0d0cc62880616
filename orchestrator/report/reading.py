"""Reading a result for people: what kind each item is, and its name with its unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adapters.registry import ADAPTERS
from orchestrator.methods.contract import Threshold
from orchestrator.results.analysis import Result
from orchestrator.study.definition import Definition

MOST_PANELS = 12
_FEW_PANELS = 4


def having(items: Mapping[str, object], field: str) -> dict[str, Any]:
    """The items that have a value for `field`. Asking for their class would import each method."""
    return {name: x for name, x in items.items() if getattr(x, field, None) not in (None, (), {})}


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


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names in a sentence.

    >>> listed(["c", "phi", "E"]), listed(["a", "b", "c", "d"], most=2)
    ('c, phi and E', 'a, b and 2 more')
    """
    words = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else names
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@dataclass(frozen=True)
class Response:
    """An output or a limit state's margin, with the limits at which it fails."""

    name: str
    is_margin: bool
    unit: str  # "-" for a pure number, and nothing where it is not known
    limits: tuple[Threshold, ...]

    @property
    def label(self) -> str:
        return "margin of " * self.is_margin + self.name


def responses(result: Result) -> list[Response]:
    """What gets a panel of its own: all that the limit states judge, and other outputs if few."""
    study = result._study
    thresholds = study.problem.thresholds

    def output(name: str) -> Response:
        limits = tuple(limit for limit in thresholds.values() if limit.output == name)
        return Response(name, False, study.units.get(name) or "-", limits)

    def margin(name: str) -> Response:
        pure = not any(study.units.get(term) for term in study.limit_states[name].names)
        unit = margin_unit(name, study) or "-" * pure
        return Response(name, True, unit, (Threshold(name, 0, "below"),))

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
