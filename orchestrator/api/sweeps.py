"""The results of a sweep and of a design search, as users hold them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from orchestrator.api.result import Interrupted, PathLike, Saved
from orchestrator.results.documents import content, read_result
from orchestrator.results.sweeps import DesignRecord, SweepHalted, SweepRecord, sweep_record
from orchestrator.study.definition import Origin
from rsfem.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class SweepResult(SweepRecord, Saved):
    """The cases of a sweep. Its attributes are the fields of its JSON."""

    _record: ClassVar[type[SweepRecord]] = SweepRecord

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a saved result.

        Parameters
        ----------
        path
            The file NAME.sweep.json; for a `DesignResult`, NAME.design.json.
        """
        file = Path(path).absolute()
        data = read_result(Path(path), cls._record.__name__.replace("Record", "Result"))
        record = sweep_record(cls._record, data, str(path))
        return cls(**content(record), _out=file.parent, _name=file.stem)

    def plot(self, what: str = "pf") -> "Figure":
        """One of the report's figures, to change or to save with `savefig`.

        Parameters
        ----------
        what
            "pf" for the probability of failure against the value, or "cdfs" for the cases' CDFs.
        """
        from orchestrator.report.drawing import figure_of
        from orchestrator.report.sweeps.figures import cdf_picture, pf_picture

        pictures = {x.name: x for x in (pf_picture(self), cdf_picture(self)) if x}
        if what not in pictures:
            raise InputError(f"This result has no figure `{what}`. It has: {list(pictures)}.")
        return figure_of(pictures[what])

    def _shown(self) -> SweepRecord:
        return self

    @classmethod
    def _of(cls, compute: Callable[[], SweepRecord], origin: Origin) -> Self:
        def held(record: SweepRecord) -> Any:
            name = f"{origin.name}.{record.kind}"
            return cls(**vars(record), _out=origin.results(None), _name=name)

        try:
            return held(compute())  # type: ignore[no-any-return]
        except SweepHalted as halted:
            raise Interrupted(held(halted.record)) from None


@dataclass(frozen=True, kw_only=True)
class DesignResult(DesignRecord, SweepResult):
    """The value that a design search found. Its attributes are the fields of its JSON."""

    _record: ClassVar[type[SweepRecord]] = DesignRecord
