"""The table of the model's outputs."""

from collections.abc import Iterator

from orchestrator.report.page import Table
from orchestrator.report.reading import having, named
from orchestrator.report.rounding import down, number, up
from orchestrator.results.analysis import Result

_ACCURACY = {"outer": "outer bounds", "estimate": "may be too narrow"}


def blocks(result: Result) -> Iterator[Table]:
    rows = []
    for name, output in result.outputs.items():
        quantiles = dict(getattr(output, "quantiles", ()))
        rows.append(
            [
                named(name, result._study),
                down(output.min) or "unknown",
                up(output.max) or "unknown",
                *(number(getattr(output, field, None)) for field in ("mean", "std")),
                down(quantiles.get(0.05)),
                up(quantiles.get(0.95)),
                _ACCURACY.get(getattr(output, "accuracy", ""), ""),
            ]
        )
    ends = ["min", "max"] if having(result.outputs, "accuracy") else ["least seen", "most seen"]
    yield Table(["output", *ends, "mean", "std", "5%", "95%", "remark"], rows, "Outputs", (0, 7))
