"""Reading displacements, stresses and forces from one stage."""

from dataclasses import dataclass

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.soils import principal, reduced
from fem_stub.analysis.staging import StageOutcome
from fem_stub.analysis.water import pore_pressures, pressure_heads
from fem_stub.beam import SectionForces, section_forces
from fem_stub.kernels.records import HARDENING_SOIL
from fem_stub.mesh.curves import Points
from fem_stub.mesh.locate import along_edges, in_elements
from fem_stub.mesh.shapes import GAUSS, edge_shapes, from_stress_points, triangle_shapes
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class StageResult:
    """Places and displacements are complex numbers, x + iy. Stresses are compression positive."""

    model: FEModel
    outcome: StageOutcome

    @property
    def active(self) -> Bools:
        """Which elements are there."""
        return self.outcome.state.layout.active

    @property
    def beams(self) -> list[str]:
        """The installed beams."""
        return [n for n in self.model.deck.beams if n in self.outcome.state.layout.installed]

    def displacements(self, since: "StageResult | None" = None) -> Points:
        """Of every node."""
        start = since.outcome.state.displacements if since else 0
        moved = self.outcome.state.displacements - start
        return moved[: 2 * len(self.model.mesh.nodes)].view(np.complex128)

    def edges(self, beams: tuple[str, ...] | list[str]) -> Ints:
        """The (element, 3) nodes of these beams."""
        return self.model.mesh.edges(f"beams.{name}" for name in beams)

    def interpolate(self, nodal: Points, place: complex) -> complex:
        """A nodal field at a place: a beam's value if one passes there, else the soil's."""
        mesh = self.model.mesh
        if self.beams:
            edges = self.edges(self.beams)
            edge, along, distance = along_edges(mesh.nodes[edges], place)
            if distance < 0.01:
                return complex(edge_shapes(np.array(along))[0] @ nodal[edges[edge]])
        element, areal = self._locate(place)
        return complex(triangle_shapes(areal) @ nodal[mesh.elements[element]])

    def stresses(self) -> dict[str, Floats]:
        """Effective stresses and the whole pore pressure, each as (element, point)."""
        state = self.outcome.state
        steady = pore_pressures(self.model, state.layout, np.arange(len(self.active)), GAUSS)
        fields = {f"s{key}": state.points[key] for key in ("xx", "yy", "zz", "xy")}
        return fields | {"pore_pressure": steady + state.points["excess"]}

    def stress(self, quantity: str, place: complex) -> float:
        """One of `stresses`, linear within the element at that place."""
        element, areal = self._locate(place)
        return float(from_stress_points(areal) @ self.stresses()[quantity][element])

    def head(self, place: complex) -> float:
        """The height to which the steady pore pressure would lift water; at least the place's."""
        element, areal = self._locate(place)
        layout = self.outcome.state.layout
        above = pressure_heads(self.model, layout, np.array([element]), areal[None])
        return place.imag + max(float(above.item()), 0.0)

    def discharge(self, regions: tuple[str, ...] = ()) -> float:
        """All that flows through the soil; or the net flow out of it, in or into these regions."""
        flow = self.outcome.state.layout.flow
        assert flow
        if not regions:
            return float(np.maximum(flow.outflows, 0).sum() + np.maximum(flow.pumped, 0).sum())
        within, faces = self._in_regions(regions)
        return float(flow.outflows[faces].sum() + flow.pumped[within].sum())

    def exit_gradient(self, regions: tuple[str, ...] = ()) -> float:
        """The greatest hydraulic gradient where water comes out of the ground, or these regions."""
        flow = self.outcome.state.layout.flow
        assert flow
        faces = self._in_regions(regions)[1] if regions else self.active
        return float(flow.exit_gradients[faces].max(initial=0))

    def _in_regions(self, regions: tuple[str, ...]) -> tuple[Bools, Bools]:
        """Their elements, and the (element, side) that belong to or face one of those."""
        mesh = self.model.mesh
        within = np.any([mesh.regions[f"regions.{name}"] for name in regions], axis=0)
        return within, within[:, None] | (within[mesh.neighbours] & (mesh.neighbours >= 0))

    def plastic_points(self) -> dict[str, Bools]:
        """Which (element, point) are at failure, at the tension cut-off, or hardening."""
        points = self.outcome.state.points
        material = self.outcome.state.layout.material
        soils = reduced(self.model.point_soils(material), self.outcome.factor)
        s1, _, s3 = principal(points)
        tension = s3 < 1e-6 - soils["tension"]
        failure = ~tension & (s1 - s3 > 0.999 * (soils["slope"] * s3 + soils["intercept"]))
        flowing = (points["slip"] > 0) | (points["compaction"] > 0)
        hardens = (soils["law"] == HARDENING_SOIL) & (self.outcome.stage.type != "safety")
        hardening = flowing & hardens & ~failure & ~tension
        kinds = {"hardening": hardening, "failure": failure, "tension": tension}
        return {kind: chosen & self.active[:, None] for kind, chosen in kinds.items()}

    def section_forces(self, beam: str) -> SectionForces:
        """N, V and M along a beam."""
        forces = self.outcome.state.springs[self.model.parts[beam]].reshape(-1, 2, 3)
        found = section_forces(self.model.mesh.nodes[self.edges([beam])], forces)
        # Yielding is checked between the nodes, so a peak at a node could overshoot.
        limit = self.model.deck.beams[beam].Mp or np.inf
        return SectionForces(found.places, found.N, found.V, np.clip(found.M, -limit, limit))

    def bar_force(self, name: str) -> float:
        """In one anchor (tension positive) or strut (compression positive)."""
        tension = float(self.outcome.state.springs[self.model.parts[name]][0, 0])
        return tension if name in self.model.deck.anchors else -tension

    def _locate(self, place: complex) -> tuple[int, Floats]:
        mesh, elements = self.model.mesh, np.flatnonzero(self.active)
        index, areal = in_elements(mesh.nodes[mesh.elements[elements]], place)
        if not areal.min() > -0.02:
            raise InputError(
                f"there is no soil at [{place.real:g}, {place.imag:g}] in the stage "
                f"`{self.outcome.stage.name}`. Move the point, or name another stage."
            )
        return int(elements[index]), areal
