"""`Study`: the way in from Python."""

import copy
import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from orchestrator.results.analysis import Evaluation, Result
from orchestrator.scheduling.analysis import analyse, evaluate
from orchestrator.scheduling.progress import Progress
from orchestrator.scheduling.session import Setup, reading, running
from orchestrator.study.definition import Origin
from orchestrator.study.loading import define
from rsfem.inputs import InputError, read_bytes, read_toml

PathLike: TypeAlias = str | os.PathLike[str]


class Study:
    """A validated study. It never changes; `with_values` and `with_analysis` give new ones.

    >>> study = Study.from_dict({
    ...     "variables": {"R": {"intervals": [[1, 3], [3, 5]]}},
    ...     "limit_states": {"capacity": "R - 2"},
    ... })
    >>> study.with_analysis(strategy="vertex").run().limit_states["capacity"].pf_upper
    0.5
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        origin: Origin,
        values: Mapping[str, object],
        settings: Mapping[str, object],
    ) -> None:
        """Not public: use `load` or `from_dict`."""
        self._data, self._origin, self._values, self._settings = data, origin, values, settings
        self._definition = define(data, origin, values, settings)

    @classmethod
    def load(
        cls, path: PathLike, values: Mapping[str, object] | None = None, **analysis: object
    ) -> Self:
        """Read a TOML file, or a folder's study.toml. Raises `InputError` for any mistake.

        `values` and `analysis` are as in `with_values` and `with_analysis`.
        """
        file = Path(path) / "study.toml" if Path(path).is_dir() else Path(path)
        hashes = {file.name: hashlib.sha256(read_bytes(file)).hexdigest()}
        origin = Origin(str(file), file.absolute().parent, file.stem, hashes)
        return cls(read_toml(file), origin, dict(values or {}), analysis)

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: PathLike = ".") -> Self:
        """Build a study from the tables of a study file. Its paths are relative to `folder`."""
        origin = Origin("study", Path(folder).absolute(), "study", {})
        return cls(copy.deepcopy(dict(tables)), origin, {}, {})

    def with_values(self, values: Mapping[str, object] | None = None, /, **more: object) -> Self:
        """The study with constants overridden or variables fixed, as by `--set`."""
        merged = {**self._values, **(values or {}), **more}
        return type(self)(self._data, self._origin, merged, self._settings)

    def with_analysis(self, **keys: object) -> Self:
        """The study with keys of `[analysis]` replaced, such as `method="form"`."""
        return type(self)(self._data, self._origin, self._values, {**self._settings, **keys})

    def run(
        self,
        *,
        workers: int | None = None,
        out: PathLike | None = None,
        scheduler: str | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Run or resume the analysis. The cache is in `out`: `results/` beside the study."""
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise InputError(f"workers is {workers!r}. Give a whole number of at least 1.")
        setup = Setup(self._origin.results(out), workers, scheduler, progress)
        return analyse(self._definition, running(self._definition, setup))

    def replay(self, *, out: PathLike | None = None) -> Result:
        """The analysis from the cache alone. The solver need not be installed."""
        cached = reading(self._definition, self._origin.results(out), any_solver=True)
        return replace(analyse(self._definition, cached), _replayed=True)

    def evaluate(self, *, out: PathLike | None = None, scheduler: str | None = None) -> Evaluation:
        """One run at the reference values."""
        return evaluate(self._definition, Setup(self._origin.results(out), scheduler=scheduler))

    def __repr__(self) -> str:
        return f"<Study {self._definition.table.title or self._origin.source!r}>"
