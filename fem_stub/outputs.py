"""The value of each output that a deck asks for."""

from collections.abc import Mapping

import numpy as np

from fem_stub.concrete import lining_margin
from fem_stub.deck import Deck
from fem_stub.deck.outputs import MOVEMENTS, OF_FLOW, SECTION_FORCES, STRESSES, OutputRequest
from fem_stub.mesh.curves import Points
from fem_stub.mesh.locate import along_edges
from fem_stub.mesh.shapes import edge_shapes
from fem_stub.results import StageResult
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

_DIRECTIONS = {"ux": 1, "uy": 1j, "settlement": -1j, "reaction_x": 1, "reaction_y": 1j}


def read_outputs(deck: Deck, stages: Mapping[str, StageResult]) -> dict[str, float]:
    """The outputs of the stages that ended ok."""
    values = {}
    for name, output in deck.outputs.items():
        stage = stages.get(deck.stage_of(output))
        if stage is None or stage.outcome.status != "ok":
            continue
        first = stages[deck.stages[0].name]
        since = stages[output.since] if output.since else None if stage is first else first
        try:
            values[name] = _read(output, stage, stage.displacements(since))
        except InputError as error:
            raise InputError(f"outputs.{name}: {error}") from None
    return values


def _read(output: OutputRequest, stage: StageResult, moved: Points) -> float:
    quantity, place = output.quantity, complex(*output.point) if output.point else None
    if quantity in MOVEMENTS:
        found = moved[stage.edges(output.of)] if place is None else stage.interpolate(moved, place)
        return _pick(np.real(np.asarray(found) / _DIRECTIONS[quantity]), output.pick)
    if output.points:
        first, second = (complex(*point) for point in output.points)
        rise = (stage.interpolate(moved, second) - stage.interpolate(moved, first)).imag
        return (rise if output.signed else abs(rise)) / abs(second - first)
    if quantity in STRESSES and place is not None:
        return stage.stress(quantity, place)
    if quantity == "head" and place is not None:
        return stage.head(place)
    if quantity in OF_FLOW:
        return (
            stage.discharge(output.of)
            if quantity == "discharge"
            else stage.exit_gradient(output.of)
        )
    if quantity in (*SECTION_FORCES, "lining_margin"):
        return _read_section(output, stage, place)
    if quantity == "force":
        return _pick(np.array([stage.bar_force(name) for name in output.of]), "absmax")
    if quantity.startswith("reaction"):
        total = sum(stage.outcome.reactions[name] for name in output.of)
        return (total / _DIRECTIONS[quantity]).real
    assert stage.outcome.fs is not None
    return stage.outcome.fs


def _read_section(output: OutputRequest, stage: StageResult, place: complex | None) -> float:
    beams = [stage.section_forces(name) for name in output.of]
    forces = {key: np.concatenate([getattr(b, key) for b in beams]) for key in SECTION_FORCES}
    if output.quantity == "lining_margin":
        normal, moment = forces["N"].ravel(), forces["M"].ravel()
        return float(np.min(lining_margin(normal, moment, output.thickness, output.strength)))
    if place is None:
        return _pick(forces[output.quantity], output.pick)
    edge, along, distance = along_edges(stage.model.mesh.nodes[stage.edges(output.of)], place)
    if distance > 0.25:
        raise InputError(f"the point is not on `{output.of[0]}`. Move it onto the beam's path.")
    return float(edge_shapes(np.array(along))[0] @ forces[output.quantity][edge, [0, 2, 1]])


def _pick(values: Floats, pick: str) -> float:
    """Of several values the least, the greatest, or the greatest magnitude; one is as it is."""
    if values.size == 1:
        return float(values.item())
    values = abs(values) if pick == "absmax" else values
    return float(values.min() if pick == "min" else values.max())
