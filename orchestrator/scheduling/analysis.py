"""One analysis from start to end: a method, run against a session, gives a result."""

import hashlib
import math
import os
import platform
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from orchestrator.methods.registry import Method, find_method
from orchestrator.methods.targets import with_verdict
from orchestrator.results.analysis import Evaluation, Interrupted, Provenance, Result, Runs
from orchestrator.scheduling.progress import Tally
from orchestrator.scheduling.session import Session, Setup, running
from orchestrator.study.definition import Definition
from rsfem.inputs import InputError


def method_of(study: Definition) -> Method:
    """The study's method, if there is anything for it to vary."""
    if not study.problem.variables:
        raise InputError(
            f"{study.origin.source}: no variable is uncertain. Add one under [variables], or "
            "use `rsfem eval` for a single run."
        )
    return find_method(study.problem.analysis.method)


def analyse(study: Definition, opening: AbstractContextManager[Session]) -> Result:
    """Run the study's method. After Ctrl-C the result so far comes with `Interrupted`."""
    method = method_of(study)
    with opening as session:
        findings = method.analyse(study.problem, session.model)
        provenance = _provenance(study, session)
    tally = session.tally
    result = Result(
        method=study.problem.analysis.method,
        title=study.table.title,
        complete=findings.complete and not (session.model.stopped or tally.errors),
        runs=_runs(tally),
        outputs=findings.outputs,
        limit_states={
            name: with_verdict(state, study.targets.get(name))
            for name, state in findings.limit_states.items()
        },
        warnings=(*_warnings(study, tally), *findings.warnings, *session.warnings),
        assumptions=findings.assumptions,
        provenance=provenance,
        _details=findings.details,
        _study=study,
    )
    if tally.interrupted:
        raise Interrupted(result)
    return result


def evaluate(study: Definition, setup: Setup) -> Evaluation:
    """One run at the reference values."""
    with running(study, replace(setup, workers=1)) as session:
        responses = session.model.evaluate(study.reference_point)
    tally = session.tally
    if tally.interrupted:
        raise KeyboardInterrupt
    collapse = "The model collapsed, which fails every limit state that is left without a value."
    return Evaluation(
        status="error" if tally.errors else "collapse" if tally.collapsed else "ok",
        runs=_runs(tally),
        parameters=study.parameters(study.reference_point),
        outputs={name: _finite(values[0]) for name, values in responses.outputs.items()},
        limit_states={name: _finite(values[0]) for name, values in responses.margins.items()},
        warnings=(
            *study.warnings,
            *tally.examples,
            *[collapse] * tally.collapsed,
            *_cautions(tally),
            *session.warnings,
        ),
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _runs(tally: Tally) -> Runs:
    return Runs(tally.solved, tally.cached, tally.errors, tally.collapsed)


def _warnings(study: Definition, tally: Tally) -> list[str]:
    warnings = list(study.warnings)
    if tally.given_up:
        warnings.append(
            "Every run failed, the one at the reference values too, so the rest were not "
            "started. Mend the cause below, and try it with `rsfem eval`."
        )
    if tally.errors:
        warnings.append(
            f"{tally.errors} run(s) ended in an error. Their values are unknown, so they count "
            "towards pf_upper and not towards pf_lower."
        )
    warnings += [*tally.examples, *_cautions(tally)]
    if tally.interrupted:
        warnings.append("Interrupted. The finished runs are kept: run again to go on.")
    if tally.budget_spent:
        warnings.append(
            f"The budget of {study.problem.analysis.max_runs} runs is spent. Run again with a "
            "larger --max-runs to go on from here."
        )
    if tally.missing:
        warnings.append(
            f"At least {tally.missing} run(s) are not in the cache, and count as unknown. "
            "`rsfem run` makes them."
        )
    return warnings


def _cautions(tally: Tally) -> list[str]:
    return [f"The solver warns in {len(x)} run(s), first: {x[0]}" for x in tally.cautions.values()]


def _provenance(study: Definition, session: Session) -> Provenance:
    identity = session.lookup.identity if session.lookup else None
    sources = session.solver.sources() if session.solver else ()
    hashes = {_relative(path, study.origin.folder): _hash(path) for path in sources}
    analysis = study.problem.analysis
    return Provenance(
        seed=analysis.seed,
        solver=identity.description if identity else None,
        solver_digest=identity.digest if identity else None,
        inputs={**study.origin.hashes, **dict(sorted(hashes.items()))},
        overrides=study.overrides,
        settings=analysis.model_dump(mode="json", exclude_unset=True),
        versions={
            **{name: version(name) for name in ("rsfem", "numpy", "scipy")},
            "python": platform.python_version(),
        },
    )


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.name


def _hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "removed during the analysis"
