from unittest.mock import Mock

import numpy as np
import pytest

from fem_stub.mesh import mesh as meshing
from fem_stub.mesh import triangulation
from fem_stub.mesh.drawing import draw
from rsfem.inputs import InputError

CIRCLE = [[7, -5], {"via": [5, -3], "to": [3, -5]}, {"via": [5, -7], "to": [7, -5]}]


def build(deck):
    return meshing.build_mesh.__wrapped__(draw(deck))


def test_the_mesh_is_the_same_each_time_whatever_the_material_and_water(block):
    regions = {"disc": {"outline": CIRCLE}}
    first = build(block(regions=regions))
    second = build(block({"E": 7, "gamma": 20}, {"water": -3.3}, regions=regions))
    assert np.array_equal(first.nodes, second.nodes)
    assert np.array_equal(first.elements, second.elements)


def test_curved_edges_give_a_circle_its_area(block):
    layers = [{"material": "soil", "bottom": -4.2}, {"material": "soil"}]
    mesh = build(block(regions={"disc": {"outline": CIRCLE}}, layers=layers))
    assert mesh.weights[mesh.regions["regions.disc"]].sum() == pytest.approx(4 * np.pi, rel=2e-5)


def test_edges_grow_from_a_refinement_at_the_given_rate(block):
    settings = {"size": 2, "growth": 0.2, "refine": [{"near": [[0, 0]], "size": 0.05}]}
    mesh = build(block(mesh=settings))
    corners = mesh.nodes[mesh.elements[:, :3]]
    arms = np.roll(corners, 1, axis=1) - corners
    wanted = np.minimum(2, 0.05 + 0.2 * np.abs(corners.mean(axis=1)))
    assert np.abs(arms).mean(axis=1) / wanted == pytest.approx(1, abs=0.5)
    assert np.degrees(np.abs(np.angle(-arms / np.roll(arms, 1, axis=1)))).min() > 20


@pytest.mark.parametrize("seed", range(12))
def test_crossing_lines_and_arcs_are_followed_and_leave_no_gap(block, seed):
    random = np.random.default_rng(seed)
    points = (random.uniform(0, 10, (5, 2)) - [0, 10]).round(seed % 3).tolist()
    mesh = build(
        block(
            regions={"disc": {"outline": CIRCLE}, "wedge": {"outline": [[-3, 2], *points[:2]]}},
            beams={"wall": {"path": points[2:], "EA": 1, "EI": 1, "interfaces": True}},
        )
    )
    assert mesh.weights.min() > 0
    assert mesh.weights.sum() == pytest.approx(100)
    length = np.abs(np.diff(mesh.nodes[mesh.lines["beams.wall"][:, :2]])).sum()
    assert length == pytest.approx(np.hypot(*np.diff(points[2:], axis=0).T).sum(), rel=1e-4)


@pytest.mark.parametrize(
    "tables",
    [
        {"mesh": {"size": 0.001}},
        {"regions": {"disc": {"outline": CIRCLE, "mesh_size": 0.005}}},
        {"mesh": {"refine": [{"near": [[0, 0], [10, -10]], "size": 1e-4}]}},
    ],
)
def test_a_mesh_over_the_limit_is_refused_before_it_is_built(block, tables, monkeypatch):
    monkeypatch.delattr(meshing, "triangulate")
    with pytest.raises(InputError, match="the limit is 60,000"):
        build(block(**tables))


def test_edges_reach_the_mesher_as_c_unsigned_ints_where_uint32_is_a_long(block, monkeypatch):
    monkeypatch.setattr(np, "uint32", np.ulong)  # as on Windows
    assert build(block()).weights.sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("last", "edges", "message"),
    [(1j, [[0, 2], [1, 3]], "edges cross"), (0, [[0, 2]], "fall on one point")],
)
def test_crossing_edges_and_repeated_nodes_are_told_apart(last, edges, message):
    with pytest.raises(InputError, match=message):
        triangulation._delaunay(np.array([0, 1, 1 + 1j, last]), np.array(edges))


def test_another_error_of_the_mesher_is_not_blamed_on_the_geometry(block, monkeypatch):
    mesher = Mock(**{"insert_edges.side_effect": RuntimeError("Incompatible format")})
    monkeypatch.setattr(triangulation.cdt, "Triangulation", lambda *_: mesher)
    with pytest.raises(RuntimeError, match="Incompatible format"):
        build(block())
