"""The cases of a study: the values that a user asks for, and the study at each."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from adapters.contract import Solver, Value
from orchestrator.methods.common.reliability import meets
from orchestrator.methods.records.probability import FormResult
from orchestrator.results.analysis import AnalysisRecord, StudyResult
from orchestrator.results.documents import content
from orchestrator.results.sweeps import Case
from orchestrator.scheduling.analysis import method_of
from orchestrator.study.definition import Definition
from orchestrator.study.loading import redefine
from orchestrator.study.overrides import ALTERNATIVE as ALTERNATIVE
from orchestrator.study.overrides import typed_overrides
from rsfem.inputs import InputError, did_you_mean
from rsfem.inputs.doubts import Doubt

Values: TypeAlias = Mapping[str, Value]

MAX_CASES = 1_000
_FAILS = "reference-fails"


def is_alternative(study: Definition, name: str) -> bool:
    return name == ALTERNATIVE and name not in (*study.table.constants, *study.table.variables)


def is_numeric(study: Definition, name: str) -> bool:
    old = study.table.constants.get(name, 0.0)
    return not (is_alternative(study, name) or isinstance(old, str | bool | tuple))


def entries(study: Definition, name: str, given: object) -> tuple[Value, ...]:
    """The values of a list, or of the text `V1,V2,...` or `LOW:HIGH:STEP`, each in its own type."""
    source = study.origin.source
    if isinstance(given, str) and ":" in given and is_numeric(study, name):
        given = _steps(study, name, given)
    elif isinstance(given, str):
        given = [part.strip() for part in given.split(",") if part.strip()]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if is_alternative(study, name):
        known = study.table.alternatives
        if not known:
            raise InputError(
                f"{source}: has no [alternatives]. Add some, or name a constant and its values, "
                "such as d=6,6.5,7."
            )
        for label in (label for label in map(str, listed) if label not in known):
            raise InputError(f"{source}: has no alternative `{label}`.{did_you_mean(label, known)}")
        return tuple(dict.fromkeys(map(str, listed or known)))
    found = tuple(dict.fromkeys(typed(study, name, value) for value in listed))
    if not 0 < len(found) <= MAX_CASES:
        raise InputError(
            f"{source}: `{name}` is given {len(found)} values. Give from 1 to {MAX_CASES:,}, such "
            f"as {name}=6,6.5,7."
        )
    return found


def typed(study: Definition, name: str, value: object) -> Value:
    return typed_overrides({name: value}, study.table, study.origin.source)[name]


def _steps(study: Definition, name: str, text: str) -> list[float]:
    """In decimal arithmetic, so that 6:7:0.1 holds 6.3, and not 6.300000000000001."""
    parts = [Decimal(repr(typed(study, name, part))) for part in text.split(":")]
    if len(parts) != 3 or not 0 < parts[2] <= parts[1] - parts[0] < MAX_CASES * parts[2]:
        raise InputError(
            f"{study.origin.source}: cannot take {name}={text}. Write LOW:HIGH:STEP with LOW below "
            f"HIGH and at most {MAX_CASES:,} values, or list the values with commas."
        )
    low, high, step = parts
    return [float(low + i * step) for i in range(math.floor((high - low) / step) + 1)]


def study_at(study: Definition, values: Values, **settings: object) -> Definition:
    """The study with these values. One that `--set` or an alternative gives too is refused."""
    overrides: dict[str, Any] = {}
    for name, value in values.items():
        own = study.table.alternatives[str(value)] if is_alternative(study, name) else {name: value}
        for twice in (key for key in own if key in overrides or key in study.overrides):
            raise InputError(
                f"{study.origin.source}: `{twice}` is given twice in the case {label(values)}. "
                "Set it in one place: by --set, in the alternative, or among the swept values."
            )
        overrides |= own
    try:
        method_of(case := redefine(study, overrides, settings))
        if _outputs(case) != _outputs(study):
            raise InputError(
                f"{study.origin.source}: the deck has other outputs than with the study's own "
                "values. Give it the same in every case, or analyse each by `rsfem run --set`."
            )
    except InputError as error:
        raise InputError(f"{error}\nThis is in the case {label(values)}.") from None
    return case


def _outputs(study: Definition) -> set[str]:
    """Of a solver. All cases share one, so they must agree."""
    model = study.build_model()
    return set(model.outputs or ()) if isinstance(model, Solver) else set()


def starting_from(case: Definition, neighbour: AnalysisRecord) -> Definition:
    """The case, with FORM's searches set to start at the neighbour's design points."""
    starts = {
        name: state.beta * np.array([state.alpha.get(x, 0.0) for x in case.problem.variables])
        for name, state in neighbour.limit_states.items()
        if isinstance(state, FormResult) and state.converged and state.alpha and state.beta
    }
    return replace(case, problem=replace(case.problem, starts=starts))


def label(values: Values) -> str:
    """`d = 6.5, L = 12`, for messages."""
    shown = {name: f"{x:.10g}" if isinstance(x, float) else x for name, x in values.items()}
    return ", ".join(f"{name} = {x}" for name, x in shown.items())


def as_cases(found: Sequence[tuple[Values, StudyResult]]) -> tuple[Case, ...]:
    """A reference case that fails at some values only is no slip of sign or unit, and no doubt.

    The doubt stays where it is all that keeps a target from being met.
    """

    def failing(result: StudyResult) -> set[str]:
        return {x for d in result.doubts if d.code == _FAILS for x in d.limit_states}

    always = set.intersection(*(failing(result) for _, result in found)) if found else set()
    cases = []
    for values, result in found:
        needed = always | {
            name
            for name, x in result.limit_states.items()
            if x.target_beta is not None and meets(x.pf_upper, x.target_beta)
        }
        idle = [x for x in result.doubts if x.code == _FAILS and needed.isdisjoint(x.limit_states)]
        doubts = tuple(doubt for doubt in result.doubts if doubt not in idle)
        warnings = tuple(text for text in result.warnings if all(text != x.text for x in idle))
        kept = content(replace(result, doubts=doubts, warnings=warnings))
        cases.append(Case(**kept, values=values, trial=result.study.problem.is_trial))
    return tuple(cases)


def remarks(cases: Sequence[Case]) -> Iterator[Doubt | str]:
    """The cases' doubts and warnings, each once, and with its cases unless all have it."""
    places: dict[Doubt | str, list[str]] = {}
    for case in cases:
        texts = {doubt.text for doubt in case.doubts}
        said: list[Doubt | str] = [*case.doubts, *(x for x in case.warnings if x not in texts)]
        for remark in said:
            places.setdefault(remark, []).append(label(case.values))
    for remark, own in places.items():
        more = f" and {len(own) - 3} more" if len(own) > 3 else ""
        at = f"At {'; '.join(own[:3])}{more}: " if len(own) < len(cases) else ""
        yield at + remark if isinstance(remark, str) else replace(remark, text=at + remark.text)
