"""Running a deck's stages one after another."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fem_stub.analysis.continuation import NoConvergence
from fem_stub.analysis.initial import preconsolidate, set_k0_stresses, start_new_parts
from fem_stub.analysis.loading import LimitLoadReached, complete
from fem_stub.analysis.model import FEModel
from fem_stub.analysis.numbering import Numbering, prescribed
from fem_stub.analysis.safety import strength_reduction
from fem_stub.analysis.seepage import steady_flow
from fem_stub.analysis.soils import freeze, harden_to, principal
from fem_stub.analysis.state import Relaxation, State
from fem_stub.analysis.system import Behaviour, System
from fem_stub.deck.stages import INITIAL, Stage
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

StageStatus = Literal["ok", "collapse", "error"]
_RAISED = (0.7, 0.4, 0.15, 0.02)  # strength factors to try on a stage that does not stand


@dataclass(frozen=True)
class StageOutcome:
    """How a stage ended. Unless it is ok, the state is the last equilibrium on the way."""

    stage: Stage
    status: StageStatus
    state: State
    iterations: int
    reactions: dict[str, complex] = field(default_factory=dict)  # of prescribed displacements
    error: float = 0.0  # the residual, relative to the stage's unbalanced forces
    progress: float = 1.0  # the share of the stage at which it collapsed
    fs: float | None = None
    factor: float = 1.0  # by which the strengths of `state` are divided
    start: State | None = None  # of a reduction


def run_stages(model: FEModel) -> Iterator[StageOutcome]:
    """The outcome of each stage that is reached. A safety stage leaves the state as it found it."""
    stages, state = model.deck.stages, State.unstressed(model)
    for index, stage in enumerate(stages):
        if stage.type == "safety":
            yield _safety(model, stage, state)
            continue
        try:
            outcome = _construct(model, stage, start := _start(model, stage, state))
        except InputError as error:
            raise InputError(f"in the stage `{stage.name}`, {error}") from None
        yield outcome
        if outcome.status != "ok":
            for safety in stages[index + 1 :]:
                if safety.type != "safety":
                    break
                # What fell in the short term has no long term.
                if not (safety.consolidates and outcome.state.points["excess"].any()):
                    yield _reduce_from_raised(model, safety, outcome, start)
            return
        state = outcome.state


def _start(model: FEModel, stage: Stage, before: State) -> State:
    """The state at the instant of the stage's changes, not yet in equilibrium."""
    layout = before.layout.after(model, stage)
    if not layout.active.any():
        raise InputError("no soil is left. Excavate less.")
    if model.deck.seeps_in(stage.name):
        layout = replace(layout, flow=steady_flow(model, layout))
    state = before.copy(layout)
    if stage.type == "k0":
        set_k0_stresses(model, state)
    elif stage.stress:
        state.points["xx"], state.points["yy"], state.points["zz"] = stage.stress
    if stage.type in INITIAL:
        soils = model.point_soils(layout.material)
        harden_to(soils, state.points, principal(state.points))
        freeze(soils, state.points)
    if stage.type in ("k0", "uniform"):
        _preconsolidate(model, state)
    start_new_parts(model, stage, before.layout, state)
    relaxed = dict(state.layout.relaxed)
    for name, share in stage.relax.items():
        if name not in relaxed:
            relaxed[name] = _relaxation(model, name, before)
            before = replace(before, layout=before.layout.without(model, name))
        relaxed[name] = replace(relaxed[name], share=share)
    state = replace(state, layout=replace(state.layout, relaxed=relaxed))
    return _drained(model, state) if stage.consolidates else state


def _drained(model: FEModel, state: State) -> State:
    """Without its excess pore pressure, whose forces the skeleton has yet to take over."""
    state = state.copy()
    state.points["excess"] = state.springs[model.host >= 0, 2] = 0
    return state


def _preconsolidate(model: FEModel, state: State) -> None:
    material, materials = state.layout.material, model.deck.materials.values()
    preconsolidate(materials, material, model.point_soils(material), state.points)


def _relaxation(model: FEModel, region: str, state: State) -> Relaxation:
    """The forces with which a region's soil and water hold up what is around them."""
    without = replace(state, layout=state.layout.without(model, region))
    elements = state.layout.active & ~without.layout.active
    if not elements.any():
        raise InputError(f"`{region}` is relaxed, and holds no soil. Relax it before it is dug.")
    return Relaxation(elements, _unbalance(model, state) - _unbalance(model, without), 1.0)


def _unbalance(model: FEModel, state: State) -> Floats:
    apart = Numbering(np.arange(model.dof_count), 0)
    system = System(model, state, Behaviour(hardening=False), apart)
    return system.unbalance(np.zeros(model.dof_count), 1.0)


def _construct(
    model: FEModel, stage: Stage, start: State, factor: float = 1.0, beams: bool = False
) -> StageOutcome:
    """Strengths are divided by `factor`: the soil's, and with `beams` those of beams too."""
    system = System(model, start, Behaviour(stage.is_drained, True, beams, tuple(stage.prestress)))
    imposed = np.zeros(model.dof_count)
    for name in stage.install:
        if name in model.deck.displacements:
            dofs, moves = prescribed(model, start.layout, name)
            imposed[system.numbering.slots[dofs]] = moves
    try:
        error = complete(system, imposed, model.deck.solver, stage.steps, factor)
    except LimitLoadReached as collapse:
        state = system.state()
        return StageOutcome(stage, "collapse", state, system.iterations, progress=collapse.progress)
    except NoConvergence:
        return StageOutcome(stage, "error", system.state(), system.iterations)
    state = system.state()
    if stage.type == "gravity":
        _preconsolidate(model, state)
    return StageOutcome(stage, "ok", state, system.iterations, _reactions(system, factor), error)


def _reactions(system: System, factor: float) -> dict[str, complex]:
    model, layout, reactions = system.model, system.start.layout, {}
    for name in layout.installed & model.deck.displacements.keys():
        forces = -system.unbalance(np.zeros(model.dof_count), factor)
        dofs, _ = prescribed(model, layout, name)
        slots = (np.unique(system.numbering.slots[dofs[dofs % 2 == axis]]) for axis in (0, 1))
        reactions[name] = complex(*(forces[held].sum() for held in slots))
    return reactions


def _safety(model: FEModel, stage: Stage, state: State) -> StageOutcome:
    """The reduction from an equilibrium, which a drained stage first lets consolidate."""
    if not (stage.consolidates and state.points["excess"].any()):
        return _reduce(model, stage, state, 1.0)
    waited = _construct(model, stage, start := _drained(model, state))
    if waited.status != "ok":
        return _reduce_from_raised(model, stage, waited, start)
    return _reduce(model, stage, waited.state, 1.0)


def _reduce(model: FEModel, stage: Stage, state: State, factor: float) -> StageOutcome:
    system = System(model, state, Behaviour(stage.drained, False, stage.reduce_beams))
    try:
        fs = strength_reduction(system, model.deck.solver.tolerance, factor)
    except NoConvergence:
        return StageOutcome(stage, "error", system.state(), system.iterations)
    outcome = StageOutcome(stage, "ok", system.state(), system.iterations)
    return replace(outcome, fs=fs, factor=system.factor, start=state)


def _reduce_from_raised(
    model: FEModel, stage: Stage, fallen: StageOutcome, start: State
) -> StageOutcome:
    """Build the fallen stage again with more strength, and reduce from there."""
    for factor in _RAISED:
        raised = _construct(model, fallen.stage, start, factor, stage.reduce_beams)
        if raised.status == "ok":
            outcome = _reduce(model, stage, raised.state, factor)
            if outcome.fs and fallen.status == "collapse":
                return replace(outcome, fs=min(outcome.fs, 1.0))
            return outcome
    return replace(raised, stage=stage)
