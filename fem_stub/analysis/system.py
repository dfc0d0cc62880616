"""The equations of one stage: internal forces, and the elastic matrix that steers the iteration."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_stub.analysis.factorisation import Factorisation
from fem_stub.analysis.loads import external_forces
from fem_stub.analysis.model import FEModel, translations
from fem_stub.analysis.numbering import Numbering, number
from fem_stub.analysis.soils import (
    elastic_energy,
    principal,
    reduced,
    stiffness_scale,
    without_hardening,
)
from fem_stub.analysis.state import State
from fem_stub.kernels.records import HARDENING_SOIL, INTERFACE
from fem_stub.kernels.soil import freeze_points, soil_forces, soil_stiffness
from fem_stub.kernels.springs import spring_forces
from rsfem.inputs.arrays import Floats, Ints, Records

INTERFACE_NORMAL = 11.0  # Eoed/G, for nu = 0.45
_LOCAL = 10.0  # see `System.local_share`
_LEAST_SHARE = 1e-3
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
        mesh, active = model.mesh, np.flatnonzero(state.layout.active)
        # The kernels work on runs of points of one material.
        self._active = active = active[np.argsort(state.layout.material[active], kind="stable")]
        self.numbering = numbering or number(model, state.layout)
        self.unknowns = self.numbering.unknowns
        self.external = self.numbering.gather(external_forces(model, state.layout))
        self.moved, self._trial_moves = np.zeros((2, model.dof_count))
        self.iterations = 0

        soils, rows = model.soils(state.layout.material)
        self._soils = soils if behaviour.hardening else without_hardening(soils)
        self._soils["water"] *= not behaviour.drained
        self.factor, self._reduced, self._rows = 1.0, self._soils, rows[active]
        self._point_soils = self._soils[self._rows]
        self.hardens = bool((self._point_soils["law"] == HARDENING_SOIL).any())
        self._element_slots = self.numbering.slots[translations(mesh.elements[active])]
        self._gradients, self._weights = mesh.gradients[active], mesh.weights[active]
        self._points, self._trial_points = state.points[active], state.points[active]

        geometry = self._rows, self._element_slots.astype(np.uint32), self._gradients, self._weights
        points = self._points, self._trial_points
        self._flat: Any = tuple(array.reshape(-1) for array in (*geometry, *points))

        self._acting = state.layout.springs(model)
        springs = _with_interfaces(model, state, self._soils, rows)
        for name in behaviour.jacked:
            springs["D"][model.parts[name]] = 0
        self._springs = springs[self._acting]
        self._spring_slots = self.numbering.slots[self._springs["dofs"]]
        self._tensions, self._trial_tensions = (state.springs[self._acting] for _ in range(2))

        self._factorisation: Factorisation | None = None
        self._factorised_scale, self._stale = self._points["scale"].copy(), True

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
        forces = self.external.copy()
        rows, slots, gradients, weights, old, new = self._flat
        soil_forces(self._reduced, rows, slots, gradients, weights, old, new, moves, forces)
        if len(self._springs):
            factors = factor, factor if self.behaviour.reduce_beams else 1.0
            tensions = self._tensions, self._trial_tensions
            spring_forces(self._springs, self._spring_slots, *tensions, *factors, moves, forces)
        return forces

    def accept(self) -> None:
        """Make the last trial the start of the next step."""
        self.moved += self._trial_moves
        if self.hardens:
            freeze_points(self._reduced, self._rows.ravel(), self._trial_points.ravel())
            drift = self._trial_points["scale"] / self._factorised_scale
            self._stale |= bool(drift.max() > _STALE or drift.min() < _STALE**-2)
        self._points.view(np.float64)[:] = self._trial_points.view(np.float64)
        self._tensions[:] = self._trial_tensions

    def saved(self) -> list[Floats]:
        """What `restore` needs to take back the steps that are accepted from now on."""
        return [array.copy() for array in self._accepted()]

    def restore(self, saved: list[Floats]) -> None:
        """Go back to the time of `saved`."""
        for array, then in zip(self._accepted(), saved, strict=True):
            array[...] = then

    def _accepted(self) -> list[Floats]:
        return [self.moved, self._points.view(np.float64), self._tensions]

    def state(self) -> State:
        """The state after the accepted steps."""
        state = self.start.copy()
        state.displacements[:] += self.moved[self.numbering.slots]
        state.points[self._active] = self._points
        state.springs[self._acting] = self._tensions
        return state

    def stress_norm(self) -> float:
        """The size of all stresses and structural forces, in the energy norm."""
        soil = (self._weights * elastic_energy(self._point_soils, self._points)).sum()
        moduli = np.where(self._springs["D"] > 0, self._springs["D"], np.inf)
        moduli[self._springs["law"] == INTERFACE] = np.inf  # an open gap is no stress
        return math.sqrt(soil + self._springs["weight"] @ (self._tensions**2 / moduli).sum(axis=1))

    def local_share(self, size: float) -> float:
        """The factor on a `size` by which residuals are measured, so that none hides a mechanism.

        A low slope or a small footing would be lost among the stresses of a large model. So the
        size is at most _LOCAL times the norm of the last trial's stresses about any such feature.
        """
        energies = (self._weights * elastic_energy(self._point_soils, self._trial_points)).sum(1)
        norms = np.sqrt(self.model.zones[:, self._active] @ energies)
        least = float(norms[norms > 0].min(initial=math.inf))
        return min(max(_LOCAL * least / (size + 1e-300), _LEAST_SHARE), 1.0)

    def stiffness_change(self) -> float:
        """The last trial's relative change of stiffness, averaged by where it does its work."""
        soils, step = self._point_soils, self._points.copy()
        for key in ("xx", "yy", "zz", "xy", "excess"):
            step[key] -= self._trial_points[key]
        work = self._weights * elastic_energy(soils, step)
        scale = stiffness_scale(soils, principal(self._trial_points)[2])
        return float((work * np.abs(np.log(scale / step["scale"]))).sum() / (work.sum() + 1e-300))

    def factorisation(self) -> Factorisation:
        """Of the elastic matrix. It is kept for as long as it is near the present stiffness."""
        if self._factorisation is None:
            self._factorisation = Factorisation(self._slot_tables(), self.unknowns)
        if self._stale:
            self._factorisation.update(self._matrices())
            self._factorised_scale, self._stale = self._points["scale"].copy(), False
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
        soils, size = self._point_soils, self._points["scale"] * self._weights
        elements = np.zeros((len(size), 12, 12))
        moduli = size * soils["shear"], size * (soils["bulk"] + soils["water"])
        soil_stiffness(self._gradients, *moduli, elements)
        matrices, moduli = self._springs["B"], self._springs["D"] * self._springs["weight"][:, None]
        return [elements, matrices.transpose(0, 2, 1) @ (moduli[..., None] * matrices)]


def _with_interfaces(model: FEModel, state: State, table: Records, rows: Ints) -> Records:
    """The model's springs, each interface with the stiffness and strength of the soil beside it."""
    springs, chosen = model.springs.copy(), np.flatnonzero(model.host >= 0)
    host, materials = model.host[chosen], model.deck.materials.values()
    ratio = np.array([m.R_inter for m in materials])[state.layout.material[host]]
    ratio[model.across[chosen] != host] = 1.0  # past a toe, soil slides on soil
    shear, water, *strengths = (
        table[key][rows[host]].mean(axis=1) for key in ("shear", "water", "c", "tan_phi", "tension")
    )
    moduli = np.column_stack([INTERFACE_NORMAL * ratio**2 * shear, ratio**2 * shear, water])
    springs["D"][chosen] *= moduli * state.points["scale"][host].mean(axis=1, keepdims=True)
    springs["limits"][chosen] = ratio[:, None] * np.column_stack(strengths)
    return springs
