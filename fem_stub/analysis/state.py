"""What stands in a stage, and the stresses and displacements that it has reached."""

from dataclasses import dataclass, replace

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.deck.stages import GENERAL_LEVEL, Level, Stage
from fem_stub.kernels.records import POINT
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Records


@dataclass(frozen=True)
class Relaxation:
    """Soil that is gone, while a share of the forces with which it held the ground remains."""

    elements: Bools
    forces: Floats  # by degree of freedom
    share: float


@dataclass(frozen=True)
class Layout:
    """The soil, structures and water of one stage."""

    active: Bools  # by element
    installed: frozenset[str]
    water: dict[str, Level]  # the general level, then those of regions; the later wins
    relaxed: dict[str, Relaxation]  # by region

    @classmethod
    def untouched(cls, model: FEModel) -> "Layout":
        """All of the soil, dry, and nothing else."""
        return cls(np.ones(len(model.material), dtype=bool), frozenset(), {GENERAL_LEVEL: ()}, {})

    def after(self, model: FEModel, stage: Stage) -> "Layout":
        """The layout once the stage's changes are made, but for newly relaxed forces."""
        active = self.active.copy()
        for name in (*stage.excavate, *stage.relax, *stage.fill):
            active[model.mesh.regions[f"regions.{name}"]] = name in stage.fill
        installed = (self.installed - set(stage.remove)) | {*stage.install, *stage.prestress}
        kept = {k: v for k, v in self.water.items() if k == GENERAL_LEVEL or k not in stage.water}
        return Layout(active, installed, kept | stage.water, self._still_relaxed(model, stage))

    def _still_relaxed(self, model: FEModel, stage: Stage) -> dict[str, Relaxation]:
        changed = np.zeros_like(self.active)
        for name in (*stage.excavate, *stage.fill):
            changed |= model.mesh.regions[f"regions.{name}"]
        kept = {n: held for n, held in self.relaxed.items() if not changed[held.elements].all()}
        for name, held in kept.items():
            if changed[held.elements].any():
                raise InputError(f"only a part of the relaxed `{name}` is dug. Relax it in parts.")
        return kept

    def without(self, model: FEModel, region: str) -> "Layout":
        """The layout with a region's soil taken out."""
        return replace(self, active=self.active & ~model.mesh.regions[f"regions.{region}"])

    def springs(self, model: FEModel) -> Bools:
        """Which of the model's springs act."""
        acting = np.zeros(len(model.springs), dtype=bool)
        for name in self.installed:
            for part in model.springs_of(name):
                acting[part] = True
        return np.asarray(acting & ((model.host < 0) | self.active[model.host]))


@dataclass(frozen=True)
class State:
    """An equilibrium. Its arrays are not changed once a stage has handed it on."""

    layout: Layout
    displacements: Floats  # by degree of freedom
    points: Records  # (element, point)
    springs: Floats  # (spring, 3)

    @classmethod
    def unstressed(cls, model: FEModel) -> "State":
        """Before the first stage."""
        points = np.zeros(model.mesh.weights.shape, POINT)
        springs = np.zeros((len(model.springs), 3))
        return cls(Layout.untouched(model), np.zeros(model.dof_count), points, springs)

    def copy(self, layout: Layout | None = None) -> "State":
        """A state to work on."""
        arrays = self.displacements.copy(), self.points.copy(), self.springs.copy()
        return State(layout or self.layout, *arrays)
