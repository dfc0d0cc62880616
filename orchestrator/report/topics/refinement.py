"""What a finer mesh and finer steps changed in the worst case."""

from collections.abc import Iterator

from orchestrator.methods.records.details import Refinement
from orchestrator.report.page import Block, Notice, PageTable
from orchestrator.report.reading import named
from orchestrator.report.rounding import number
from orchestrator.results.analysis import StudyResult


def blocks(result: StudyResult) -> Iterator[Block]:
    if not (found := result.details.refinement):
        return
    if found.status != "ok":
        yield Notice("On a finer mesh:", f"{_case(found)} {found.message}")
    yield from summary(result, every=True)


def summary(result: StudyResult, *, every: bool = False) -> Iterator[PageTable]:
    """Of every output, or of those that the worst case's limit state uses."""
    if not (found := result.details.refinement):
        return
    formula = None if every else result.study.limit_states.get(found.limit_state)
    rows = [
        [named(name, result.study), number(coarse), _finer(found, fine), _change(coarse, fine)]
        for name, (coarse, fine) in found.outputs.items()
        if formula is None or name in formula.names
    ]
    caption = f"One further run: {_case(found)}, with half the mesh size and half the steps"
    yield PageTable(["output", "as analysed", "finer", "change"], rows, caption)


def _case(found: Refinement) -> str:
    return f"the worst case of {found.limit_state}" if found.limit_state else "a central case"


def _finer(found: Refinement, value: float | None) -> str:
    return found.status if value is None else number(value)


def _change(coarse: float | None, fine: float | None) -> str:
    return f"{fine / coarse - 1:+.1%}" if coarse and fine is not None else ""
