"""The equations of one stage: internal forces, and the elastic matrix that steers the iteration."""

import math
from dataclasses import dataclass

import numpy as np

from fem_stub.analysis.factorisation import Factorisation
from fem_stub.analysis.loads import external_forces
from fem_stub.analysis.model import FEModel, translations
from fem_stub.analysis.numbering import Numbering, number
from fem_stub.analysis.soils import (
    elastic_energy,
    freeze,
    principal,
    reduced,
    stiffness_scale,
    without_hardening,
)
from fem_stub.analysis.state import State
from fem_stub.kernels.records import HARDENING_SOIL, INTERFACE
from fem_stub.kernels.soil import soil_forces, soil_stiffness
from fem_stub.kernels.springs import spring_forces
from rsfem.inputs.arrays import Floats, Ints

_STALE = 1.5  # the matrix is renewed once a point is this much stiffer, or its square softer


@dataclass(frozen=True)
class Behaviour:
    """How the materials respond in a stage."""

    drained: bool = False
    hardening: bool = True  # else Mohr-Coulomb, at the stiffness reached
    reduce_beams: bool = False
    jacked: tuple[str, ...] = ()  # bars whose force is prescribed


class System:
    """The active part of a state, packed for the kernels. Steps are tried, and then accepted."""

    def __init__(
        self, model: FEModel, state: State, behaviour: Behaviour, numbering: Numbering | None = None
    ) -> None:
        self.model, self.start, self.behaviour = model, state, behaviour
        mesh, active = model.mesh, state.layout.active
        self.numbering = numbering or number(model, state.layout)
        self.unknowns = self.numbering.unknowns
        self.external = self.numbering.gather(external_forces(model, state.layout))
        self.moved, self._trial_moves = np.zeros((2, model.dof_count))
        self.iterations = 0

        self._soils = model.soils.copy() if behaviour.hardening else without_hardening(model.soils)
        self._soils["water"] *= not behaviour.drained
        self.hardens = bool((self._soils["law"] == HARDENING_SOIL).any())
        self.factor, self._reduced = 1.0, self._soils
        self._material = model.material[active]
        self._element_slots = self.numbering.slots[translations(mesh.elements[active])]
        self._gradients, self._weights = mesh.gradients[active], mesh.weights[active]
        self._points, self._trial_points = state.points[active], state.points[active]

        self._acting = state.layout.springs(model)
        springs = model.springs.copy()
        springs["D"][model.host >= 0, 2] *= not behaviour.drained
        scale = state.points["scale"][model.host].mean(axis=1)
        springs["D"] *= np.where(model.host >= 0, scale, 1.0)[:, None]
        for name in behaviour.jacked:
            springs["D"][model.parts[name]] = 0
        self._springs = springs[self._acting]
        self._spring_slots = self.numbering.slots[self._springs["dofs"]]
        self._tensions, self._trial_tensions = (state.springs[self._acting] for _ in range(2))

        self._factorisation: Factorisation | None = None
        self._factorised_scale = np.zeros(self._weights.shape)

    def residual(self, moves: Floats, factor: float) -> Floats:
        """The unknowns' unbalanced forces after a trial step of `moves`, by slot.

        Strengths are divided by `factor`.
        """
        return self.unbalance(moves, factor)[: self.unknowns]

    def unbalance(self, moves: Floats, factor: float) -> Floats:
        """The same for every slot. Where one is held, it is the force on the support."""
        self.iterations += 1
        self._trial_moves = moves
        if factor != self.factor:
            self.factor, self._reduced = factor, reduced(self._soils, factor)
        forces = np.zeros(len(moves))
        geometry = self._material, self._element_slots, self._gradients, self._weights
        soil_forces(self._reduced, *geometry, self._points, self._trial_points, moves, forces)
        if len(self._springs):
            factors = factor, factor if self.behaviour.reduce_beams else 1.0
            tensions = self._tensions, self._trial_tensions
            spring_forces(self._springs, self._spring_slots, *tensions, *factors, moves, forces)
        return self.external - forces

    def accept(self) -> None:
        """Make the last trial the start of the next step."""
        self.moved += self._trial_moves
        if self.hardens:
            freeze(self._reduced[self._material, None], self._trial_points)
        self._points.view(np.float64)[:] = self._trial_points.view(np.float64)
        self._tensions[:] = self._trial_tensions

    def state(self) -> State:
        """The state after the accepted steps."""
        state = self.start.copy()
        state.displacements[:] += self.moved[self.numbering.slots]
        state.points[state.layout.active] = self._points
        state.springs[self._acting] = self._tensions
        return state

    def stress_norm(self) -> float:
        """The size of all stresses and structural forces, in the energy norm."""
        soils = self._soils[self._material, None]
        soil = (self._weights * elastic_energy(soils, self._points)).sum()
        moduli = np.where(self._springs["D"] > 0, self._springs["D"], np.inf)
        moduli[self._springs["law"] == INTERFACE] = np.inf  # an open gap is no stress
        return math.sqrt(soil + self._springs["weight"] @ (self._tensions**2 / moduli).sum(axis=1))

    def stiffness_change(self) -> float:
        """The last trial's relative change of stiffness, averaged by where it does its work."""
        soils, step = self._soils[self._material, None], self._points.copy()
        for key in ("xx", "yy", "zz", "xy", "excess"):
            step[key] -= self._trial_points[key]
        work = self._weights * elastic_energy(soils, step)
        scale = stiffness_scale(soils, principal(self._trial_points)[2])
        return float((work * np.abs(np.log(scale / step["scale"]))).sum() / (work.sum() + 1e-300))

    def factorisation(self) -> Factorisation:
        """Of the elastic matrix. It is kept for as long as it is near the present stiffness."""
        scale, then = self._points["scale"], self._factorised_scale
        if self._factorisation is None:
            self._factorisation = Factorisation(self._slot_tables(), self.unknowns)
        if (scale > _STALE * then).any() or (then > _STALE**2 * scale).any():
            self._factorisation.update(self._matrices())
            self._factorised_scale = scale.copy()
        return self._factorisation

    def elastic_forces(self, moves: Floats) -> Floats:
        """The elastic matrix times `moves`."""
        forces = np.zeros(len(moves))
        for slots, matrices in zip(self._slot_tables(), self._matrices(), strict=True):
            np.add.at(forces, slots, np.einsum("eij,ej->ei", matrices, moves[slots]))
        return forces

    def _slot_tables(self) -> list[Ints]:
        return [self._element_slots, self._spring_slots]

    def _matrices(self) -> list[Floats]:
        soils, size = self._soils[self._material, None], self._points["scale"] * self._weights
        elements = np.zeros((len(size), 12, 12))
        moduli = size * soils["shear"], size * (soils["bulk"] + soils["water"])
        soil_stiffness(self._gradients, *moduli, elements)
        matrices, moduli = self._springs["B"], self._springs["D"] * self._springs["weight"][:, None]
        return [elements, matrices.transpose(0, 2, 1) @ (moduli[..., None] * matrices)]
