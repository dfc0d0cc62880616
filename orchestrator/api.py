"""Studies, trees and their results, as users hold them."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from orchestrator.results.analysis import AnalysisRecord, Evaluation, StudyResult, analysis_record
from orchestrator.results.documents import Document, content, read_document, restored
from orchestrator.results.trees import SolvedTree, TreeRecord
from orchestrator.scheduling import adoption, analysis, replay
from orchestrator.scheduling.progress import Progress
from orchestrator.scheduling.session import Setup
from orchestrator.study import loading
from orchestrator.study.definition import IN_CODE, Definition, Origin
from rsfem.inputs import validate
from rsfem.inputs.paths import absolute

if TYPE_CHECKING:
    from orchestrator.trees.tree import TreeAnalysis

PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class _Saved(Document):
    """What the results of studies and of trees can both do."""

    _out: Path = field(default=Path("results"), repr=False, compare=False)
    _name: str = field(default="tree", repr=False, compare=False)

    def save(
        self,
        out: PathLike | None = None,
        *,
        report: bool = True,
        figures: str | None = None,
        name: str | None = None,
    ) -> list[Path]:
        """Write NAME.json and the report NAME.html.

        Parameters
        ----------
        out
            The folder. By default `results/` beside the study or tree.
        report
            False leaves the report out.
        figures
            "svg" or "png" also saves each figure, in the folder NAME-figures.
        name
            NAME, to keep several analyses side by side. By default that of the study's file.

        Returns
        -------
        The paths written.
        """
        from orchestrator.report.files import save

        folder = self._out if out is None else Path(out).absolute()
        return save(self._shown(), folder, name or self._name, report=report, figures=figures)

    def _shown(self) -> AnalysisRecord | SolvedTree:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from orchestrator.report.files import cell

        return cell(self._shown())


@dataclass(frozen=True, kw_only=True)
class Result(AnalysisRecord, _Saved):
    """The answer to a study. Its attributes are the fields of its JSON.

    A field that only some methods give, such as `strategy`, is an attribute only where it is given.
    """

    _study: Definition | None = field(default=None, repr=False, compare=False)
    _replayed: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a result that any release has saved.

        It lacks its study, so saving it writes no report; `Study.replay` gives one that does.

        Parameters
        ----------
        path
            The file NAME.json.
        """
        file = Path(path).absolute()
        record = analysis_record(read_document(Path(path)), str(path))
        return cls(**content(record), _out=file.parent, _name=file.stem)

    def __getattr__(self, name: str) -> Any:
        if (value := vars(vars(self).get("details", self)).get(name)) is None:
            raise AttributeError(f"This result has no `{name}`.")
        return value

    def _shown(self) -> AnalysisRecord:
        if self._study is None:
            return self
        return StudyResult(**content(self), study=self._study, replayed=self._replayed)


@dataclass(frozen=True, kw_only=True)
class TreeResult(TreeRecord, _Saved):
    """The answer to an event or fault tree. Its attributes are the fields of its JSON."""

    _file: Path = field(default=Path("tree.toml"), repr=False, compare=False)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a tree's result that any release has saved.

        Parameters
        ----------
        path
            The file NAME.json.
        """
        file = Path(path).absolute()
        record = restored(TreeRecord, read_document(Path(path)), str(path))
        tree = Path(next(iter(record.provenance.inputs), "tree"))
        return cls(**content(record), _out=file.parent, _name=file.stem, _file=tree)

    def _shown(self) -> SolvedTree:
        return SolvedTree(**content(self), file=self._file)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the analysis. `result` holds what the finished runs show."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def _held(found: StudyResult) -> Result:
    origin = found.study.origin
    return Result(
        **content(found),
        _out=origin.results(None),
        _name=origin.name,
        _study=found.study,
        _replayed=found.replayed,
    )


@contextmanager
def _interruptible() -> Iterator[None]:
    try:
        yield
    except analysis.Halted as halted:
        raise Interrupted(_held(halted.result)) from None


class Study:
    """A validated study. It never changes; `with_values` and `with_analysis` give new ones.

    Every method raises `InputError` for bad input or set-up, with the command's message.
    """

    def __init__(self, definition: Definition) -> None:
        """Not public: use `load` or `from_dict`."""
        self._definition = definition

    @classmethod
    def load(
        cls, path: PathLike, values: Mapping[str, object] | None = None, **analysis: object
    ) -> Self:
        """Read a study file.

        Parameters
        ----------
        path
            A TOML file, or a folder with a study.toml.
        values
            As in `with_values`.
        **analysis
            As in `with_analysis`.
        """
        return cls(loading.load(Path(path), values or {}, analysis))

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: PathLike = ".") -> Self:
        """Build a study in code.

        Parameters
        ----------
        tables
            The tables of a study file.
        folder
            What the paths in them are relative to, and where `results/` lies.
        """
        origin = Origin(IN_CODE, absolute(Path(folder)), "study", {})
        return cls(loading.define(copy.deepcopy(dict(tables)), origin, {}, {}))

    def with_values(self, values: Mapping[str, object] | None = None, /, **more: object) -> Self:
        """The study with constants overridden or variables fixed, as by `--set`.

        Parameters
        ----------
        values, **more
            The new values, by name.
        """
        return type(self)(loading.redefine(self._definition, {**(values or {}), **more}, {}))

    def with_analysis(self, **keys: object) -> Self:
        """The study with other settings.

        Parameters
        ----------
        **keys
            Keys of `[analysis]`, such as `method="form"`. Each replaces the study's own.
        """
        return type(self)(loading.redefine(self._definition, {}, keys))

    def run(
        self,
        *,
        workers: int | None = None,
        out: PathLike | None = None,
        scheduler: str | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Run or resume the analysis. Ctrl-C raises `Interrupted`.

        Parameters
        ----------
        workers
            Runs at a time; by default what the machine allows. It never changes a result.
        out
            The folder of the cache. By default `results/` beside the study.
        scheduler
            The address of a Dask scheduler, to run there.
        progress
            Called from another thread with the counts of runs so far, whenever they change.
        """
        setup = Setup(self._definition.origin.results(out), workers, scheduler, progress)
        with _interruptible():
            return _held(analysis.run(self._definition, setup))

    def replay(
        self, *, out: PathLike | None = None, solver: str | None = None, record: bool = False
    ) -> Result:
        """The analysis from the cache alone. The solver need not be installed.

        It is computed again where the runs allow. Otherwise the result is the stored record.

        Parameters
        ----------
        out
            As in `run`.
        solver
            The start of the digest of the solver whose runs are used; else the analysis's own.
        record
            True gives the stored record, even where it could be computed again.
        """
        folder = self._definition.origin.results(out)
        return _held(replay.replay(self._definition, folder, solver, record=record))

    def adopt(
        self, *changes: str, reason: str, out: PathLike | None = None, checked: bool = True
    ) -> int:
        """Declare changes harmless, so that the runs made before them serve again.

        Parameters
        ----------
        *changes
            What has changed, as `rsfem check` names it: files, constants, or "solver".
        reason
            Why it cannot alter a result. Each result that uses those runs gives it.
        out
            As in `run`.
        checked
            False makes no trial run, and compares no results.

        Returns
        -------
        The number of runs adopted.
        """
        setup = Setup(self._definition.origin.results(out), workers=1)
        return adoption.adopt(self._definition, setup, changes, reason, checked=checked)

    def evaluate(self, *, out: PathLike | None = None, scheduler: str | None = None) -> Evaluation:
        """One run at the reference values.

        Parameters
        ----------
        out, scheduler
            As in `run`.
        """
        setup = Setup(self._definition.origin.results(out), scheduler=scheduler)
        return analysis.evaluate(self._definition, setup)

    def __repr__(self) -> str:
        return f"<Study {self._definition.table.title or self._definition.origin.source!r}>"


class Tree:
    """A validated event or fault tree. Every method raises `InputError` for bad input.

    >>> top = Tree.from_dict({
    ...     "gates": {"one": {"type": "xor", "inputs": ["a", "b"]}},
    ...     "events": {"a": [0.1, 0.9], "b": [0.1, 0.9]},
    ... }).run().top
    >>> round(top.lower, 9), round(top.upper, 9)
    (0.18, 0.82)
    """

    def __init__(self, tree: "TreeAnalysis") -> None:
        """Not public: use `load` or `from_dict`."""
        self._tree = tree

    @classmethod
    def load(
        cls, path: PathLike, values: Mapping[str, object] | None = None, *, top: str | None = None
    ) -> Self:
        """Read a tree. No study is run.

        Parameters
        ----------
        path
            A TOML or Open-PSA XML file, or a folder with a tree.toml.
        values
            Probabilities, or values in the tree's studies, that replace the file's, as by `--set`.
        top
            The gate or node to start from.
        """
        from orchestrator.trees.tree import TreeAnalysis

        return cls(TreeAnalysis.load(Path(path), values or {}, top))

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: PathLike = ".") -> Self:
        """Build a tree in code.

        Parameters
        ----------
        tables
            The tables of a tree file.
        folder
            Where its studies are looked for.
        """
        from orchestrator.trees.tables import TreeFile
        from orchestrator.trees.tree import TreeAnalysis

        return cls(TreeAnalysis(validate(TreeFile, tables, "tree"), Path(folder) / "tree", {}, {}))

    def run(
        self,
        *,
        workers: int | None = None,
        out: PathLike | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> TreeResult:
        """Run the studies that the tree names, then solve it.

        Parameters
        ----------
        workers, progress
            As in `Study.run`.
        out
            The folder of the cache, for studies that have none in their own `results/`.
        """
        with _interruptible():
            found = self._tree.run(workers, None if out is None else Path(out), progress)
        file = found.file
        return TreeResult(
            **content(found), _out=file.parent / "results", _name=file.stem, _file=file
        )

    def __repr__(self) -> str:
        return f"<Tree {self._tree.title or self._tree.path.name!r}>"
