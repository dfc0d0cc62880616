"""What an analysis returns, and its strict JSON."""

import enum
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.methods.contract import LimitStateResult, OutputResult
from orchestrator.study.definition import Definition

FORMAT = 1


@dataclass(frozen=True)
class Runs:
    """Distinct runs. `solved` were started by this call; errors and collapses are among all."""

    solved: int
    cached: int
    errors: int
    collapsed: int


@dataclass(frozen=True)
class Provenance:
    """What a checking engineer needs to repeat the analysis. It holds no time and no path."""

    seed: int
    solver: str | None
    solver_digest: str | None
    inputs: Mapping[str, str]  # SHA-256 by file name, relative to the study
    overrides: Mapping[str, object]  # from `--set`
    settings: Mapping[str, object]  # the analysis keys that were given, options included
    versions: Mapping[str, str]


@dataclass(frozen=True)
class Result:
    """The answer. A method's further fields, such as `strategy`, are attributes too."""

    method: str
    title: str
    complete: bool
    runs: Runs
    outputs: Mapping[str, OutputResult]
    limit_states: Mapping[str, LimitStateResult]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    provenance: Provenance
    _details: Mapping[str, Any] = field(repr=False)
    _study: Definition = field(repr=False, compare=False)
    _replayed: bool = field(default=False, repr=False, compare=False)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["_details"][name]
        except KeyError:
            raise AttributeError(name) from None

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values; what is undefined is None."""
        return {"format": FORMAT, **plain(self), **plain(self._details)}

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

        `out` defaults to `results/` beside the study. Returns the paths written.
        """
        from orchestrator.report.files import save_result

        return save_result(self, self._study.origin.results(out), report=report, figures=figures)

    def _repr_html_(self) -> str:
        from orchestrator.report.contents import short_page
        from orchestrator.report.markup import fragment

        return fragment(short_page(self))


@dataclass(frozen=True)
class Evaluation:
    """One run at the reference values. A value that the run did not give is None."""

    status: str  # ok, collapse or error
    runs: Runs
    parameters: Mapping[str, object]
    outputs: Mapping[str, float | None]
    limit_states: Mapping[str, float | None]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The evaluation as plain values."""
        return {"format": FORMAT, "method": "eval", **plain(self)}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the analysis. `result` holds what the finished runs show."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def plain(value: Any) -> Any:
    """`value` in JSON's types. NaN and infinities become None; `_private` fields are left out."""
    if is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.name[0] != "_"}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.value if isinstance(value, enum.Enum) else value


def to_json(value: object) -> str:
    """Strict, indented JSON."""
    return json.dumps(plain(value), indent=2, allow_nan=False)
