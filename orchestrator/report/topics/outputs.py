"""The table of the model's outputs."""

from collections.abc import Iterator

from orchestrator.methods.records.probability import Moments
from orchestrator.methods.records.random_set import Image, RandomSetOutput
from orchestrator.report.page import PageTable
from orchestrator.report.reading import named, of_kind
from orchestrator.report.rounding import down, number, up
from orchestrator.results.analysis import StudyResult


def accuracy(image: Image) -> str:
    """A remark on a response's range and CDFs, unless they are exact."""
    if image.cdf_accuracy != "estimate":
        return "outer bounds" if image.cdf_accuracy == "outer" else ""
    if image.cdf_error is not None:
        return f"estimate, within {up(image.cdf_error, 2)}"
    return "found by a search" if image.searched else "may be too narrow"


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
                accuracy(bounded[name]) if name in bounded else "",
            ]
        )
    ends = ["min", "max"] if bounded else ["least seen", "most seen"]
    yield PageTable(
        ["output", *ends, "mean", "std", "5%", "95%", "remark"], rows, "Outputs", (0, 7)
    )
