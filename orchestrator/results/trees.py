"""What a tree's analysis returns. The field names are those of the JSON result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from orchestrator.results.analysis import FORMAT, Provenance, plain, to_json
from orchestrator.uncertainty.bounds import Bounds

Verdict = Literal["met", "not met", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Bounds on a probability or an expectation, beside the result of a conventional analysis."""

    lower: float
    upper: float
    precise: float | None = None
    acceptable: float | None = None
    verdict: Verdict | None = None


@dataclass(frozen=True, kw_only=True)
class ChanceResult:
    """The probability of a basic event, of a measure's success, or of a branch at its node."""

    label: str
    lower: float
    upper: float
    precise: float | None
    study: str | None = None
    limit_state: str | None = None


@dataclass(frozen=True, kw_only=True)
class GateResult:
    label: str
    type: str
    inputs: tuple[str, ...]
    k: int | None
    interaction: Literal["independent", "unknown", "correlated", "linked"]
    rho: Bounds | None
    lower: float
    upper: float
    exact: bool


@dataclass(frozen=True, kw_only=True)
class BranchResult(ChanceResult):
    when: str | None
    next: str | None
    fails: bool
    consequence: Bounds | None
    risk_class: str | None


@dataclass(frozen=True, kw_only=True)
class NodeResult:
    """`lower` and `upper` bound the probability of failure once the node is reached."""

    label: str
    lower: float
    upper: float
    judgments: tuple[str, ...]
    measures: Mapping[str, ChanceResult]
    branches: Mapping[str, BranchResult]


@dataclass(frozen=True, kw_only=True)
class Imprecision:
    """The top's bounds if `event` were known to have the probability `at`."""

    event: str
    at: float
    lower: float
    upper: float
    narrowing: float  # the share of the top's width that would go


@dataclass(frozen=True, kw_only=True)
class StudySummary:
    """How a study that the tree names has run."""

    method: str
    complete: bool
    runs: Mapping[str, int]
    provenance: Provenance


@dataclass(frozen=True, kw_only=True)
class TreeProvenance:
    """What a checking engineer needs to repeat the analysis."""

    inputs: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file name
    overrides: Mapping[str, object] = field(default_factory=dict)  # from `--set`
    versions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class TreeResult:
    """`top` is a fault tree's top event, or an event tree's failure."""

    kind: Literal["fault-tree", "event-tree"]
    title: str = ""
    top_name: str
    top: Estimate
    exact: bool  # False: outer bounds, which hold but may be wider than need be
    complete: bool = True  # False: a study is incomplete
    consequence: Estimate | None = None
    unit: str = ""
    classes: Mapping[str, Estimate] = field(default_factory=dict)
    imprecision: tuple[Imprecision, ...] = ()  # the costliest first
    gates: Mapping[str, GateResult] = field(default_factory=dict)
    events: Mapping[str, ChanceResult] = field(default_factory=dict)
    nodes: Mapping[str, NodeResult] = field(default_factory=dict)
    studies: Mapping[str, StudySummary] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    provenance: TreeProvenance = field(default_factory=TreeProvenance)
    _file: Path = field(default=Path("tree.toml"), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values."""
        return {"format": FORMAT, **plain(self)}

    def to_json(self) -> str:
        """The result as strict JSON."""
        return to_json(self.to_dict())

    def save(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        report: bool = True,
        figures: str | None = None,
    ) -> list[Path]:
        """Write NAME.json and NAME.html, and with `figures="svg"` or `"png"` each figure too.

        `out` defaults to `results/` beside the tree. Returns the paths written.
        """
        from orchestrator.report.files import save_page
        from orchestrator.report.trees.page import tree_page
        from orchestrator.report.writing import RESULT, write_text

        folder = self._file.parent / "results" if out is None else Path(out).absolute()
        written = write_text(folder / f"{self._file.stem}.json", self.to_json() + "\n", RESULT)
        page = written.with_suffix(".html")
        return [written, *save_page(lambda: tree_page(self), page, report=report, figures=figures)]

    def _repr_html_(self) -> str:
        from orchestrator.report.markup import fragment
        from orchestrator.report.trees.page import tree_page

        return fragment(tree_page(self))


def judged(
    bounds: Bounds, precise: float | None, acceptable: float | None, *, complete: bool
) -> Estimate:
    """The verdict goes by the upper bound. An incomplete study never lets it be "met"."""
    verdict: Verdict | None = None
    if acceptable is not None:
        within = bounds.upper <= acceptable + 1e-12 * abs(acceptable)  # 0.1 + 0.2 meets 0.3
        verdict = "met" if within else "not met"
        if not complete and (within or bounds.lower <= acceptable):
            verdict = "undecided"
    return Estimate(
        lower=bounds.lower,
        upper=bounds.upper,
        precise=precise,
        acceptable=acceptable,
        verdict=verdict,
    )
