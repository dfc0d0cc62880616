"""The table of the model's outputs."""

from collections.abc import Iterator

from orchestrator.methods.records.probability import Moments
from orchestrator.methods.records.random_set import RandomSetOutput
from orchestrator.report.page import PageTable
from orchestrator.report.reading import named, of_kind
from orchestrator.report.rounding import down, number, up
from orchestrator.results.analysis import StudyResult

_ACCURACY = {"outer": "outer bounds", "estimate": "may be too narrow"}


def blocks(result: StudyResult) -> Iterator[PageTable]:
    rows, bounded = [], of_kind(result.outputs, RandomSetOutput)
    for name, output in result.outputs.items():
        moments = output if isinstance(output, Moments) else Moments(min=None, max=None)
        quantiles = dict(moments.quantiles)
        rows.append(
            [
                named(name, result.study),
                down(output.min) or "unknown",
                up(output.max) or "unknown",
                *map(number, (moments.mean, moments.std)),
                down(quantiles.get(0.05)),
                up(quantiles.get(0.95)),
                _ACCURACY.get(bounded[name].accuracy, "") if name in bounded else "",
            ]
        )
    ends = ["min", "max"] if bounded else ["least seen", "most seen"]
    yield PageTable(
        ["output", *ends, "mean", "std", "5%", "95%", "remark"], rows, "Outputs", (0, 7)
    )
