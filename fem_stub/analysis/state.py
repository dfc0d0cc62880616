"""What stands in a stage, and the stresses and displacements that it has reached."""

from dataclasses import dataclass, replace

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.deck import Deck
from fem_stub.deck.stages import GENERAL_LEVEL, Level, Stage
from fem_stub.kernels.records import POINT
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints, Records


@dataclass(frozen=True)
class Relaxation:
    """Soil that is gone, while a share of the forces with which it held the ground remains."""

    elements: Bools
    forces: Floats  # by degree of freedom
    share: float


@dataclass(frozen=True)
class Flow:
    """Steady seepage. Heads are by element, since they differ on the two sides of a wall."""

    heads: Floats  # (element, node), in m
    outflows: Floats  # (element, side), in m3/day for each metre run, through open faces
    exit_gradients: Floats  # (element, side); 0 where no water comes out of the ground
    pumped: Floats  # by element: what leaves where a head is held within the soil


@dataclass(frozen=True)
class Layout:
    """The soil, structures and water of one stage."""

    active: Bools  # by element
    material: Ints  # by element, as its place in the deck
    installed: frozenset[str]
    water: dict[str, Level]  # the general level, then those of regions; the later wins
    relaxed: dict[str, Relaxation]  # by region
    flow: Flow | None = None  # without it, the water stands still

    @classmethod
    def untouched(cls, model: FEModel) -> "Layout":
        """All of the soil, dry, and nothing else. Ground that a fill will replace is as it was."""
        deck, everywhere = model.deck, np.ones(len(model.material), dtype=bool)
        original = model.assign_materials(deck.regions.keys() - replacing_fills(deck))
        present = everywhere.copy()
        for name in deck.stages[0].excavate:
            present[model.mesh.regions[f"regions.{name}"]] = False
        material = np.where(present, original, model.material)
        return cls(everywhere, material, frozenset(), {GENERAL_LEVEL: ()}, {})

    def after(self, model: FEModel, stage: Stage) -> "Layout":
        """The layout once the stage's changes are made, but for newly relaxed forces and flow."""
        active, material, regions = self.active.copy(), self.material.copy(), model.mesh.regions
        for name in (*stage.excavate, *stage.relax, *stage.fill):
            active[regions[f"regions.{name}"]] = name in stage.fill
        for name in stage.fill:
            if model.deck.regions[name].material:
                material = np.where(regions[f"regions.{name}"], model.material, material)
        for name, soil in stage.materials.items():
            material[regions[f"regions.{name}"]] = list(model.deck.materials).index(soil)
        installed = (self.installed - set(stage.remove)) | {*stage.install, *stage.prestress}
        kept = {k: v for k, v in self.water.items() if k == GENERAL_LEVEL or k not in stage.water}
        relaxed = self._still_relaxed(model, stage)
        return Layout(active, material, installed, kept | stage.water, relaxed)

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
        bedded = self.active[model.host] & self.active[model.across]
        return np.asarray(acting & ((model.host < 0) | bedded))

    def beam_sides(self, model: FEModel, *, watertight: bool = False) -> Bools:
        """Which (element, side) lie on an installed beam; or only on one that is not permeable."""
        return model.mesh.sides_on(self.beam_edges(model, watertight=watertight))

    def beam_edges(self, model: FEModel, *, watertight: bool = False) -> Ints:
        """The (edge, 3) nodes of those beams."""
        beams = model.deck.beams.items()
        chosen = [n for n, x in beams if n in self.installed and not (watertight and x.permeable)]
        return model.mesh.edges(f"beams.{name}" for name in chosen)


def replacing_fills(deck: Deck) -> set[str]:
    """The regions that are filled without having been dug under their own name."""
    dug: set[str] = set()
    fills: set[str] = set()
    for stage in deck.stages:
        dug |= {*stage.excavate, *stage.relax}
        fills |= set(stage.fill) - dug
    return fills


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
