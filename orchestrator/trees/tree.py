"""`Tree`: the way in from Python."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from orchestrator.results.trees import TreeProvenance, TreeResult
from orchestrator.trees.event_analysis import EventAnalysis
from orchestrator.trees.fault_analysis import FaultAnalysis
from orchestrator.trees.open_psa import parse_open_psa
from orchestrator.trees.overrides import settable, with_probabilities
from orchestrator.trees.studies import Studies
from orchestrator.trees.tables import TreeFile
from rsfem.inputs import InputError, did_you_mean, read_bytes, read_text, read_toml, validate

if TYPE_CHECKING:
    from orchestrator.scheduling.progress import Progress


class Tree:
    """A validated event or fault tree.

    >>> top = Tree.from_dict({
    ...     "gates": {"one": {"type": "xor", "inputs": ["a", "b"]}},
    ...     "events": {"a": [0.1, 0.9], "b": [0.1, 0.9]},
    ... }).run().top
    >>> round(top.lower, 9), round(top.upper, 9)
    (0.18, 0.82)
    """

    def __init__(
        self, file: TreeFile, path: Path, values: Mapping[str, object], hashes: Mapping[str, str]
    ) -> None:
        """Not public: use `load` or `from_dict`."""
        self._path, self._values, self._hashes = path.absolute(), dict(values), hashes
        source, own = str(path), settable(file)
        self._file = with_probabilities(file, values, source)
        self._analysis = (EventAnalysis if file.nodes else FaultAnalysis)(self._file, source)
        self._studies = Studies(self._analysis.chances, path.parent, source)
        known = [*own, *self._studies.settable()]
        for name in (name for name in values if name not in known):
            raise InputError(
                f"{source}: cannot set `{name}`: it is no event, no NODE.BRANCH or NODE.MEASURE, "
                f"and no constant or variable of a study.{did_you_mean(name, known)}"
            )
        self._studies.set({name: value for name, value in values.items() if name not in own})
        if isinstance(self._analysis, FaultAnalysis):
            self._analysis.check_correlations(self._studies.links)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        values: Mapping[str, object] | None = None,
        *,
        top: str | None = None,
    ) -> Self:
        """Read a TOML or Open-PSA XML file, or a folder's tree.toml. No study is run.

        `values` and `top` are as `--set` and `--top`. Raises `InputError` for any mistake.
        """
        path = Path(path) / "tree.toml" if Path(path).is_dir() else Path(path)
        text = read_text(path)
        if text.lstrip().startswith("<") or path.suffix.lower() == ".xml":
            file = parse_open_psa(text, str(path))
        else:
            file = validate(TreeFile, read_toml(path), str(path))
        file = file if top is None else file.model_copy(update={"top": top})
        hashes = {path.name: hashlib.sha256(read_bytes(path)).hexdigest()}
        return cls(file, path, values or {}, hashes)

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Self:
        """Build a tree from the tables of a tree file. Studies are looked for in `folder`."""
        return cls(validate(TreeFile, tables, "tree"), Path(folder) / "tree", {}, {})

    def run(
        self,
        *,
        workers: int | None = None,
        out: str | os.PathLike[str] | None = None,
        progress: "Callable[[Progress], None] | None" = None,
    ) -> TreeResult:
        """Run the studies that the tree names, then solve it. The arguments are for the studies."""
        evidence = self._studies.run(workers, None if out is None else Path(out), progress)
        found = self._analysis.result(self._studies.links, evidence)
        versions = {name: version(name) for name in ("rsfem", "numpy", "scipy")}
        return replace(
            found,
            title=self._file.title,
            unit=self._file.unit,
            complete=evidence.complete,
            studies=evidence.summaries,
            warnings=(*evidence.warnings, *found.warnings),
            assumptions=(*found.assumptions, *evidence.assumptions),
            provenance=TreeProvenance(
                inputs=self._hashes, overrides=self._values, versions=versions
            ),
            _file=self._path,
        )

    def __repr__(self) -> str:
        return f"<Tree {self._file.title or self._path.name!r}>"
