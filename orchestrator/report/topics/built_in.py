"""The built-in solver's model, and its worst case's deformed mesh and forces."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from adapters.digests import digest
from orchestrator.report.cases import cases
from orchestrator.report.page import Block, Notice, Picture
from orchestrator.report.reading import adapter_of, model_table
from orchestrator.results.analysis import StudyResult
from rsfem.inputs import listed, validate
from rsfem.inputs.text import input_digest

if TYPE_CHECKING:
    from adapters.contract import Job
    from adapters.fem import BuiltInSolver
    from orchestrator.report.model_pictures import Pictures

_CAPTIONS = {
    "model": "The model at its last stage: materials, mesh, water and structures. What has been "
    "excavated is pale.",
    "test": "The element test at {}.",
    "deformed-mesh": "The deformed mesh at {}.",
    "beam-forces": "Normal force, shear force and bending moment at {}.",
    "mechanism": "The mechanism of the strength reduction at {}.",
}


def solver_of(result: StudyResult) -> "BuiltInSolver | None":
    """The study's built-in solver, if it has one and its deck is still what the runs saw."""
    if adapter_of(result.study) != "fem":
        return None
    solver = cast("BuiltInSolver", result.study.build_model())
    hashes = {input_digest(path) for path in solver.sources()}
    return solver if hashes <= set(result.provenance.inputs.values()) else None


def blocks(result: StudyResult, out: Path) -> Iterator[Block]:
    study = result.study
    if adapter_of(study) != "fem":
        return
    if not (solver := solver_of(result)):
        yield Notice("No pictures.", "The deck has been edited since this analysis began.")
        return
    where, point = "the reference values", study.reference_point
    for case in cases(result)[:1]:
        where = f"the {case.kind} of {listed(case.names, 2, mark='')}"
        point = np.array([case.parameters[name] for name in study.problem.variables])
    job = solver.prepare(study.parameters(point))
    path = out / "pictures" / f"{digest(job.key, result.provenance.solver_digest or '')[:16]}.zip"
    if not (pictures := _pictures(result, solver, job, path)):
        text = (
            "None are kept for this case. A replay solves nothing; `rsfem run` draws them where "
            "the solver that made these runs is installed."
        )
        yield Notice("No pictures of the model.", text, "plain")
        return
    if pictures.note:
        again = "" if pictures.drawings else f" To try again, delete pictures/{path.name}."
        yield Notice(f"At {where}:", f"the run {pictures.note}{again}")
    for name, drawing in pictures.drawings.items():
        yield Picture(name, _CAPTIONS[name].format(where), drawing)


def _pictures(
    result: StudyResult, solver: "BuiltInSolver", job: "Job", path: Path
) -> "Pictures | None":
    from adapters.fem import Settings
    from orchestrator.report.model_pictures import keep, kept, solve_and_draw

    if pictures := kept(path):
        return pictures
    if result.replayed or solver.identity().digest != result.provenance.solver_digest:
        return None
    study = result.study
    table = {key: x for key, x in model_table(study).items() if key != "adapter"}
    resources = validate(Settings, table, study.origin.source, "model")
    print("Solving one deck again for the report's pictures.", file=sys.stderr, flush=True)
    keep(pictures := solve_and_draw(solver.deck(job), resources), path)
    return pictures
