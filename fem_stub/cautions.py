"""What may make a solution misleading though every stage found its equilibrium.

Each warning has a phrase by which `adapters/fem.py` gives it the code of a doubt.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fem_stub.analysis.model import ZONE
from fem_stub.analysis.safety import MAX_FACTOR
from fem_stub.analysis.state import replacing_fills
from fem_stub.calibration import secants
from fem_stub.deck import Deck
from fem_stub.mesh.curves import Points
from fem_stub.mesh.features import earthworks, paths
from fem_stub.results import StageResult
from fem_stub.water_checks import dry_face, head_jump, heave

NEAR_MISS = 3.0  # times the tolerance: such a residual is told, and is no doubt
SECANT_MISS = 0.005  # at pref, where the calibration should meet E50
LAW_MISS = 0.05  # at an element test's own cell pressure
SLIGHT_PRESSURE = 1.0  # kPa
LARGE_IN_MODEL = 0.05  # displacement over the model's height
LARGE_AT_PART = 0.1  # over the length of a structure or load, or the height of a dig or fill


def warnings_of(deck: Deck, stages: Sequence[StageResult]) -> tuple[str, ...]:
    """Those of the deck, of each stage's iteration, and the first of each further kind."""
    notes = [*_of_deck(deck), *(note for stage in stages for note in _of_iteration(stage))]
    for check in (head_jump, dry_face, heave):
        notes += next(([note] for note in map(check, stages) if note), [])
    built = [x for x in stages if x.outcome.stage.type != "safety"]
    for found in (_early_fills(built), _kept_excess(built), _large_displacements(built)):
        notes += next(([note] for note in found), [])
    return tuple(notes)


def _of_deck(deck: Deck) -> Iterator[str]:
    used = {name for stage in deck.stages for name in (*stage.install, *stage.prestress)}
    defined = (*deck.beams, *deck.bars, *deck.loads, *deck.displacements)
    yield from (f"`{name}` is installed in no stage." for name in defined if name not in used)
    for name, soil in deck.materials.items():
        fitted, test = soil.internal if soil.model == "hardening-soil" else None, deck.test
        if fitted and abs(fitted.E50 / soil.E50 - 1) > SECANT_MISS:
            yield f"materials.{name} has the secant {fitted.E50:.5g}, not E50 = {soil.E50:g}."
        elif fitted and test and (test.type, test.material) == ("drained", name) and test.cell:
            virgin = soil.c > 0 and soil.phi > 0 and soil.OCR == 1 and soil.POP == 0
            found, law = secants(soil.measured, fitted, test.cell) if virgin else (1, 1)
            if abs(found / law - 1) > LAW_MISS:
                yield (
                    f"materials.{name} has the secant {found:.5g} at this cell pressure, "
                    f"{found / law:.2f} of the {law:.5g} that the E50 law gives. With cohesion it "
                    "is met only at pref, so take a pref near the stresses that matter."
                )
        if soil.undrained and soil.psi > 0:
            yield f"materials.{name} is undrained with psi > 0, so its strength has no limit."


def _of_iteration(stage: StageResult) -> Iterator[str]:
    outcome, aim = stage.outcome, stage.model.deck.solver.tolerance
    if outcome.error > aim:
        how = "reached only" if outcome.error > NEAR_MISS * aim else "ended near its tolerance, at"
        yield f"`{outcome.stage.name}` {how} a residual of {outcome.error:.3g}, not {aim:g}."
    if outcome.fs == MAX_FACTOR:
        yield f"`{outcome.stage.name}` formed no mechanism; fs is only a lower bound."


def _early_fills(stages: Sequence[StageResult]) -> Iterator[str]:
    """A region that is dug and filled under one name has its own material all along."""
    if not stages:
        return
    model, deck = stages[0].model, stages[0].model.deck
    told = replacing_fills(deck) | {name for stage in deck.stages for name in stage.materials}
    for name in (n for stage in deck.stages for n in stage.fill if n not in told):
        around = model.assign_materials(deck.regions.keys() - {name})
        if (stages[0].active & (around != model.material)).any():
            material = deck.regions[name].material
            yield (
                f"The {material} of `{name}` is there from the first stage, before it is dug and "
                f'filled. To replace soil, move it to the stage: materials = {{ {name} = "'
                f'{material}" }}.'
            )


def _kept_excess(stages: Sequence[StageResult]) -> Iterator[str]:
    for stage in stages:
        outcome = stage.outcome
        kept = np.abs(outcome.state.points["excess"][stage.active]).max()
        if outcome.stage.drained and kept > SLIGHT_PRESSURE:
            yield (
                f"`{outcome.stage.name}` is drained, but keeps the excess pore pressure of earlier "
                'stages. Give it type = "consolidation" in place of `drained`, if that drains too.'
            )


def _large_displacements(stages: Sequence[StageResult]) -> Iterator[str]:
    if not stages:
        return
    first, mesh, deck = stages[0], stages[0].model.mesh, stages[0].model.deck
    lengths = {key: sum(x.length for x in curves) for key, curves in paths(deck).items()}
    heights, original = earthworks(deck), first.active
    for stage in stages[1:]:
        if stage.outcome.status != "ok":
            return
        moved, original = stage.displacements(first), original & stage.active  # not fills
        most = abs(moved[mesh.elements[original]]).max(initial=0)
        whole = "the soil", most, LARGE_IN_MODEL * np.ptp(mesh.nodes.imag)
        for part, far, limit in (whole, *_movements(stage, moved, lengths, heights)):
            if far > limit:
                yield (
                    f"In `{stage.outcome.stage.name}`, {part} has moved by {far:.2g} m, which is "
                    "beyond small strains. The ground may have failed in all but name."
                )


def _movements(
    stage: StageResult, moved: Points, lengths: dict[str, float], heights: dict[str, float]
) -> Iterator[tuple[str, float, float]]:
    """Each structure, load and earthwork: its name, how far it has moved, and how far it may.

    It is measured against the ground around it, since to ride on that strains nothing.
    """
    mesh = stage.model.mesh
    present = np.zeros(len(moved), dtype=bool)
    present[stage.edges(stage.beams)] = present[mesh.elements[stage.active]] = True
    parts = [
        (f"one side of `{n}`", mesh.elements[mesh.regions[f"regions.{n}"]], x)
        for n, x in heights.items()
    ]
    for key, length in lengths.items():
        if (name := key.split(".", 1)[1]) in stage.outcome.state.layout.installed:
            around = abs(mesh.nodes - mesh.nodes[mesh.lines[key]].mean()) < ZONE * length
            parts.append((f"`{name}`", np.flatnonzero(around), length))
    for part, nodes, size in parts:
        if len(near := moved[nodes[present[nodes]]]):
            yield part, max(np.ptp(near.real), np.ptp(near.imag)), LARGE_AT_PART * size
