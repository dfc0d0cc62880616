"""Steady seepage with a free surface: div(kr k grad h) = 0, for the head h = y + p/gamma_w.

Each element is four linear triangles on its six nodes, and watertight beams part the nodes on their
two sides. The mesh stays as it is. A triangle's relative permeability kr is its wet share, with a
thin fringe that keeps it positive; see Bathe and Khoshgoftaar (1979), "Finite element free surface
seepage analysis without mesh iteration". Water that stands still is then an exact solution.

    open face under free water    h is the water's level
    any other open face           water may only come out, at p = 0
    a region's level within it    h is held there, by pumps or by recharge
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from fem_stub.analysis.factorisation import Factorisation
from fem_stub.analysis.flow_boundaries import FlowBoundaries, flow_boundaries
from fem_stub.analysis.model import FEModel
from fem_stub.analysis.state import Flow, Layout
from fem_stub.mesh.dissection import node_ranks
from fem_stub.mesh.mesh import split_nodes
from fem_stub.mesh.shapes import QUARTERS, SIDES
from fem_stub.mesh.triangulation import doubled_areas
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints

FRINGES = (3.0, 1.0, 0.3, 0.1, 0.03)  # of a triangle's size; each solution starts the next
TOLERANCE = 1e-6  # on the heads in wet soil, as a share of the model's height
MAX_ITERATIONS = 120  # for each fringe
_SHARES = np.array([0.25, 0.25, 0.5])  # of a side, for its ends and its middle
_HELD = 1e9  # the conductance that holds a node's head, over the node's own
_TRACE = 1e-10  # the same towards its last head, for soil that is sealed in on all sides


@dataclass(frozen=True)
class _Problem:
    """Equal keys give the same flow, so samples that differ only in strength share it."""

    key: tuple[object, ...]
    model: FEModel = field(compare=False)
    layout: Layout = field(compare=False)
    k: Floats = field(compare=False)  # (element, 2)


def steady_flow(model: FEModel, layout: Layout) -> Flow:
    """The flow between the layout's levels. Raises InputError."""
    deck = model.deck
    k = np.array([m.k or (0, 0) for m in deck.materials.values()], dtype=float)[layout.material]
    arrays = k, layout.active, layout.beam_edges(model, watertight=True)
    dug = tuple(stage.excavate for stage in deck.stages)
    key = model.mesh, *(x.tobytes() for x in arrays), *layout.water.items(), deck.boundary, dug
    return _flow(_Problem(key, model, layout, k))


@functools.lru_cache(maxsize=16)
def _flow(problem: _Problem) -> Flow:
    model, layout = problem.model, problem.layout
    bounds = flow_boundaries(model, layout)
    network = _Network(model, layout, problem.k, bounds)
    heads, seeping = network.start, np.zeros(len(network.start), dtype=bool)
    found = None
    for fringe in FRINGES:
        if (sharper := network.free_surface(heads, seeping, fringe)) is None:
            break  # as where water falls from tight soil into open soil
        heads, seeping, _ = found = sharper
    if found is None:
        raise InputError(
            "the seepage finds no steady free surface. Refine the mesh where the water table "
            "passes from one soil into another, or lessen the contrast in k there."
        )
    return _results(model, layout, network, bounds, *found)


class _Network:
    """The active soil as conductances between nodes, numbered in their order of elimination."""

    def __init__(self, model: FEModel, layout: Layout, k: Floats, bounds: FlowBoundaries) -> None:
        mesh, active = model.mesh, layout.active
        barriers = layout.beam_edges(model, watertight=True)
        # A wall that ends on a tighter layer must not leak through the one node at its toe.
        seams, whole = (k[:, None] != k[mesh.neighbours]).any(axis=2), mesh.original[mesh.elements]
        parted, source = split_nodes(whole, mesh.neighbours, barriers, seams)
        used = np.unique(parted[active])
        used = used[np.argsort(node_ranks(mesh)[source[used]], kind="stable")]
        number = np.zeros(len(source), np.int64)
        number[used] = np.arange(len(used))
        self.nodes: Ints = number[parted[active]]  # (element, node)
        self.triangles: Ints = self.nodes[:, QUARTERS].reshape(-1, 3)
        places = mesh.nodes[source[used]]
        self.y, corners = places.imag, places[self.triangles]
        doubled = doubled_areas(corners)
        self.sizes = np.sqrt(np.abs(doubled))
        self.slopes = 1j * (np.roll(corners, -2, 1) - np.roll(corners, -1, 1)) / doubled[:, None]
        kx, ky = np.repeat(k[active], len(QUARTERS), axis=0).T * np.abs(doubled) / 2
        self.saturated = np.einsum("t,ti,tj->tij", kx, self.slopes.real, self.slopes.real)
        self.saturated += np.einsum("t,ti,tj->tij", ky, self.slopes.imag, self.slopes.imag)
        self.drawn: Floats = bounds.drawn[active].ravel()
        self.level = self._at_nodes(np.fmax, bounds.held[active], np.nan)
        self.open = self._at_nodes(np.fmax, bounds.open[active], 0.0) > 0
        self.start = self._at_nodes(np.fmax, bounds.guess[active], np.nan)
        self._matrix = Factorisation([self.triangles, np.arange(len(used))[:, None]], len(used))
        self._tolerance = TOLERANCE * float(np.ptp(mesh.nodes.imag))

    def _at_nodes(self, join: np.ufunc, values: Floats | Bools, empty: float) -> Floats:
        result = np.full(len(self.y), empty)
        with np.errstate(invalid="ignore"):
            join.at(result, self.nodes, values)
        return result

    def _summed(self, corners: Floats) -> Floats:
        return np.asarray(np.bincount(self.triangles.ravel(), corners.ravel()), np.float64)

    def wet_shares(self, heads: Floats, fringe: float) -> Floats:
        """kr. It is 1 where no corner is dry, and falls as 1/p^2 where none is wet."""
        pressures, width = (heads - self.y)[self.triangles], fringe * self.sizes
        wet, dry = np.maximum(pressures, 0).sum(axis=1), np.maximum(-pressures, 0).sum(axis=1)
        shares = (wet + width**2 / (width + dry)) / (wet + dry + width)
        return np.where(self.drawn > 0, self.drawn, shares)

    def outflows(self, heads: Floats, shares: Floats) -> Floats:
        """What leaves the soil at each node."""
        flows = np.einsum("t,tij,tj->ti", shares, self.saturated, heads[self.triangles])
        return -self._summed(flows)

    def solve(self, heads: Floats, seeping: Bools, shares: Floats) -> Floats:
        """The heads for given kr, with p = 0 at the `seeping` nodes."""
        matrices = shares[:, None, None] * self.saturated
        own = self._summed(np.einsum("tii->ti", matrices))
        given = ~np.isnan(self.level)
        holds = own * np.where(given | seeping, _HELD, _TRACE)
        wanted = np.where(given, self.level, np.where(seeping, self.y, heads))
        self._matrix.update([matrices, holds[:, None, None]])
        unbalance = holds * (wanted - heads) + self.outflows(heads, shares)
        return np.asarray(heads + self._matrix.solve(unbalance))

    def free_surface(
        self, heads: Floats, seeping: Bools, fringe: float
    ) -> tuple[Floats, Bools, Floats] | None:
        """Heads, seeping nodes and kr, by Picard's iteration; None if that does not settle."""
        shares = self.wet_shares(heads, fringe)
        pace, last = np.ones(len(shares)), np.zeros(len(shares))
        for iteration in range(MAX_ITERATIONS):
            before, heads = heads, self.solve(heads, seeping, shares)
            wet = np.maximum(heads, before) > self.y
            leaving = np.where(seeping, self.outflows(heads, shares) > 0, heads > self.y)
            seeping = self.open & np.isnan(self.level) & leaving
            change = self.wet_shares(heads, fringe) - shares
            if iteration and np.abs(heads - before)[wet].max(initial=0) < self._tolerance:
                return heads, seeping, shares
            # A triangle whose share swings to and fro is changed ever more gently.
            pace = np.where(change * last < 0, pace / 2, np.minimum(1.3 * pace, 1))
            shares, last = shares + pace * change, change
        return None


def _results(
    model: FEModel,
    layout: Layout,
    network: _Network,
    bounds: FlowBoundaries,
    heads: Floats,
    seeping: Bools,
    shares: Floats,
) -> Flow:
    mesh, active = model.mesh, layout.active
    leaving = network.outflows(heads, shares) * (seeping | ~np.isnan(network.level))
    # A node's flow is shared among the open faces that meet there, or else among the elements
    # whose region drains it.
    faces = network.nodes[:, SIDES]
    lengths = np.abs(np.diff(mesh.nodes[mesh.sides[active, :, :2]])) * bounds.faces[active, :, None]
    around = np.bincount(faces.ravel(), (lengths * _SHARES).ravel(), len(heads))
    flux = leaving / np.where(around > 0, around, np.inf)
    draining = (bounds.open | ~np.isnan(bounds.held))[active]
    drains = np.bincount(network.nodes[draining], minlength=len(heads))
    within = np.where(around > 0, 0, leaving) / np.maximum(drains, 1)
    slopes = (network.slopes * heads[network.triangles]).sum(axis=1).reshape(-1, len(QUARTERS))
    along = np.abs(slopes[:, SIDES[:, :2]]).mean(axis=2)  # quarter k lies at corner k
    coming_out = bounds.ground[active] & (flux[faces[..., 2]] > 0)

    def of_all(values: Floats) -> Floats:
        result = np.zeros((len(active), *values.shape[1:]))
        result[active] = values
        return result

    pumped = of_all((within[network.nodes] * draining).sum(axis=1))
    return Flow(
        heads=np.where(active[:, None], of_all(heads[network.nodes]), bounds.guess),
        outflows=of_all((flux[faces] * lengths * _SHARES).sum(axis=2)),
        exit_gradients=of_all(along * coming_out),
        pumped=np.asarray(np.bincount(bounds.credited, pumped, len(active)), np.float64),
    )
