import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from fem_stub.analysis.factorisation import Factorisation
from fem_stub.mesh.dissection import node_ranks
from fem_stub.mesh.drawing import draw
from fem_stub.mesh.mesh import build_mesh
from rsfem.inputs import InputError


def test_a_spring_without_support_is_free_to_move():
    with pytest.raises(InputError, match="free to move"):
        Factorisation([np.array([[0, 1]])], 2).update([np.array([[[1.0, -1], [-1, 1]]])])


@pytest.mark.parametrize("seed", range(20))
def test_solve_and_norm_are_those_of_the_dense_matrix(seed):
    """Elements join random slots, some held and some twice; the graph may fall into pieces."""
    random = np.random.default_rng(seed)
    size, width = int(random.integers(1, 120)), int(random.integers(2, 7))
    tables = [random.integers(size + 3, size=(size // 2, width)), np.arange(size)[:, None]]
    roots = random.normal(size=(size // 2, width, width))
    matrices = [roots @ roots.transpose(0, 2, 1), np.ones((size, 1, 1))]
    dense = np.zeros((size + 3, size + 3))
    for slots, blocks in zip(tables, matrices, strict=True):
        np.add.at(dense, (slots[:, :, None], slots[:, None]), blocks)
    (matrix := Factorisation(tables, size)).update(matrices)
    x, dense = random.normal(size=size), dense[:size, :size]
    assert matrix.solve(dense @ x) == pytest.approx(
        x, abs=1e-5
    )  # the factor is in single precision
    assert matrix.norm(x) ** 2 == pytest.approx(x @ dense @ x, rel=1e-6)


def test_the_dissection_fills_in_about_as_little_as_superlus_minimum_degree(case):
    mesh = build_mesh(draw(case("footing")))
    ranks, size = node_ranks(mesh), len(mesh.nodes)
    assert sorted(ranks) == list(range(size))
    rows, columns = np.broadcast_arrays(
        ranks[mesh.elements][:, None], ranks[mesh.elements][..., None]
    )
    graph = sparse.csc_array((np.ones(rows.size), (rows.ravel(), columns.ravel())))
    own, theirs = (
        splu(
            graph + 100 * sparse.eye_array(size, format="csc"),
            order,
            0.0,
            options={"SymmetricMode": True},
        ).L.nnz
        for order in ("NATURAL", "MMD_AT_PLUS_A")
    )
    assert own < 1.15 * theirs
