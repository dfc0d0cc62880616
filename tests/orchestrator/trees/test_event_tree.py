"""Event trees, against You & Tonon's examples and the enumeration of vertices."""

import itertools

import numpy as np
import pytest

from orchestrator.trees import Tree
from rsfem.inputs import InputError


def solve(nodes, **keys):
    return Tree.from_dict({"nodes": nodes, **keys}).run()


def one_node(names="none small big", **keys):
    *others, last = names.split(" ")
    return solve(
        {"n": {"branches": {name: {} for name in others} | {last: {"fails": True}}, **keys}}
    )


@pytest.mark.parametrize(
    ("second", "vertices"),
    [
        ("0.1 <= small <= 0.5", [(1 / 4, 1 / 2, 1 / 4), (1 / 2, 1 / 3, 1 / 6), (1 / 2, 1 / 2, 0)]),
        (
            "0.1 <= big <= 0.5",
            [(0, 2 / 3, 1 / 3), (0, 0.9, 0.1), (1 / 2, 1 / 3, 1 / 6), (1 / 2, 0.4, 0.1)],
        ),
    ],
    ids=["as in the formula", "as in the words"],
)
def test_the_obstruction_judgments_of_eq_1_span_the_vertices_solved_by_hand(ends, second, vertices):
    """Two convex sets are equal if their means agree in every direction."""
    for values in np.random.default_rng(0).uniform(0.1, 10, (12, 3)):
        names = ["none", "small", "big"]
        branches = {n: {"consequence": v} for n, v in zip(names, values.tolist(), strict=True)}
        judgments = ["small + big >= none", second, "big < 0.5 * small"]
        result = solve({"n": {"branches": branches, "judgments": judgments}})
        assert ends(result.consequence) == (min(vertices @ values), max(vertices @ values))
    for branch, column in zip(
        result.nodes["n"].branches.values(), np.array(vertices).T, strict=True
    ):
        assert ends(branch) == (column.min(), column.max())


@pytest.mark.parametrize(("file", "lower"), [("tree.toml", 0.20), ("judgments.toml", 0.23)])
def test_the_leaking_tunnel_gives_the_bounds_of_example_1(templates, ends, write, file, lower):
    path = templates / "leaking-tunnel" / file
    result = Tree.load(path).run()
    assert ends(result.top) == (lower, 0.58)
    assert ends(result.nodes["cracks"]) == (0.2, 0.5)
    misprint = path.read_text(encoding="utf-8").replace("wide <= 2 * small", "wide <= small")
    assert ends(Tree.load(write(file, misprint)).run().top) == (lower, 0.2 * 0.9 + 0.8 / 3)


def test_han_river_gives_table_2s_accident_and_level_iii(templates, ends):
    result = Tree.load(templates / "han-river").run()
    assert ends(result.top) == (0.51, 0.64)
    assert ends(result.classes["III"]) == (0.108, 0.196)
    assert round(result.top.precise, 2) == 0.59
    assert [round(level.precise, 2) for level in result.classes.values()] == [0.25, 0.59, 0.16]
    assert result.classes["I"].verdict == "not met"
    assert "assumed" in result.title


@pytest.mark.parametrize("seed", range(15))
def test_a_tree_matches_the_enumeration_of_its_nodes_vertices(ends, seed):
    rng = np.random.default_rng(seed)
    vertices = rng.dirichlet(np.ones(3), 3)
    box = np.sort(rng.uniform(0.05, 0.5, (2, 2)))
    masses, focal = rng.dirichlet(np.ones(3)), ["x", "xy", "yz"]
    costs = rng.uniform(-5, 20, (3, 3))

    def priced(row, extra=None):
        return {
            n: {"consequence": c, **e}
            for n, c, e in zip("xyz", row.tolist(), extra or [{}] * 3, strict=True)
        }

    nodes = {
        "root": {
            "vertices": vertices.tolist(),
            "branches": priced(costs[0]) | {"x": {"next": "boxed"}, "y": {"next": "massed"}},
        },
        "boxed": {"branches": priced(costs[1], [*({"probability": p} for p in box.tolist()), {}])},
        "massed": {
            "branches": priced(costs[2]),
            "masses": [{"on": list(f), "mass": m} for f, m in zip(focal, masses, strict=True)],
        },
    }
    boxed = [costs[1] @ (p, q, 1 - p - q) for p, q in itertools.product(*box)]
    massed = [masses @ costs[2][["xyz".index(n) for n in to]] for to in itertools.product(*focal)]
    means = [v @ (b, m, costs[0, 2]) for v, b, m in itertools.product(vertices, boxed, massed)]
    assert ends(solve(nodes).consequence) == (min(means), max(means))
    for node in nodes.values():  # a judgment that says nothing sends each to the linear program
        node["judgments"] = ["x <= 2"]
    assert ends(solve(nodes).consequence) == (min(means), max(means))


@pytest.mark.parametrize("seed", range(10))
def test_a_row_of_measures_matches_its_tree_written_out_and_its_corners(ends, seed):
    rng = np.random.default_rng(seed)
    box = np.sort(rng.random((3, 2))).tolist()
    paths = ["".join(path) for path in itertools.product("01", repeat=3)]
    cost = dict(zip(paths, rng.uniform(1, 9, 8).tolist(), strict=True))
    when = {p: " and ".join(f"{m} == {s}" for m, s in zip("ABC", p, strict=True)) for p in paths}
    row = {
        "measures": dict(zip("ABC", box, strict=True)),
        "branches": {p: {"when": when[p], "consequence": cost[p]} for p in paths},
    }

    def branch(path):
        end = {"consequence": cost[path]} if path in cost else {"next": f"n{path}"}
        return end | ({"probability": box[len(path) - 1]} if path.endswith("1") else {})

    stems = {path[:length] for path in paths for length in range(3)}
    written = solve({f"n{s}": {"branches": {o: branch(s + o) for o in "01"}} for s in stems})
    assert ends(solve({"row": row}).consequence) == ends(written.consequence).expected
    means = [
        sum(cost[p] * np.where([s == "1" for s in p], c, 1 - np.array(c)).prod() for p in paths)
        for c in itertools.product(*box)
    ]
    assert ends(solve({"row": row | {"shared": True}}).consequence) == (min(means), max(means))


def test_contradictory_judgments_are_named_and_no_others():
    judgments = ["none <= 0.9", "big >= 2 * small", "small >= 0.3", "big >= 0.01", "none >= 0.2"]
    with pytest.raises(InputError) as error:
        one_node(judgments=judgments)
    assert [text in str(error.value) for text in judgments] == [False, True, True, False, True]


def test_intervals_and_vertices_take_part_in_a_conflict():
    branches = {"a": [0.7, 0.8], "b": {"probability": 0.4, "fails": True}, "c": [0, 0.5]}
    with pytest.raises(InputError, match=r"conflict: P\(a\) in \[0.7, 0.8\]; P\(b\) in [^;]*$"):
        solve({"n": {"branches": branches}})
    with pytest.raises(InputError, match=r"`big > 0\.6`; the vertices or masses"):
        one_node(judgments=["big > 0.6"], vertices=[[0.5, 0, 0.5], [1, 0, 0]])


@pytest.mark.parametrize(
    "judgment",
    [
        "3*pass<=in-part",
        "P(pass) \u2264 25%",
        "pass / 0.25 <= 1",
        "-(pass - 1) >= .75",
        "1e0 > 4 * pass",
    ],
)
def test_a_judgment_may_be_typed_in_many_ways(ends, judgment):
    assert ends(one_node("in-part pass", judgments=judgment).top) == (0, 0.25)


@pytest.mark.parametrize(
    ("judgment", "message"),
    [
        ("big <= smal", "Did you mean `small`"),
        ("big * small <= 0.1", "not linear"),
        ("big / small <= 2", "not linear"),
        ("big / 0 <= 2", "not linear"),
        ("big <= 0,5", "comma"),
        ("big <= 2 small", r"needs a `\*`"),
        ("big + small", "no comparison"),
        ("1 <= 2", "numbers alone"),
        ("big <= 1e-12", "as the branch's `probability`"),
        ("big <= " + "-" * 900 + "1", "nested|cannot be read"),
    ],
)
def test_a_judgment_that_cannot_be_used_is_explained(judgment, message):
    with pytest.raises(InputError, match=rf"nodes\.n\.judgments\[1\].*({message})"):
        one_node(judgments=[judgment])


def test_tiny_branch_probabilities_keep_their_digits(ends):
    branches = {"rare": {"probability": [1e-15, 2e-15], "fails": True}, "usual": {}}
    assert ends(solve({"n": {"branches": branches}}).top, rel=1e-12, abs=0) == (1e-15, 2e-15)


def test_the_precise_result_and_each_verdict_stand_beside_the_bounds(ends):
    leak = {"probability": [0.1, 0.3], "precise": 0.2, "consequence": [50, 100], "class": "I"}
    result = solve(
        {"n": {"branches": {"leak": leak, "dry": {"class": "II"}}}},
        acceptable={"probability": 0.25, "consequence": 30, "classes": {"II": 0.95}},
    )
    assert ends(result.consequence) == (5, 30)
    assert (result.top.precise, result.consequence.precise) == pytest.approx((0.2, 15))
    assert (result.top.verdict, result.consequence.verdict) == ("not met", "met")
    assert [level.verdict for level in result.classes.values()] == [None, "met"]


@pytest.mark.parametrize(
    ("branches", "message"),
    [
        ({"x": {"when": "A", "fails": True}}, "no branch for the path `not A and not B`"),
        ({"x": {"fails": True}, "y": {"when": "A"}}, "branches.y is never reached"),
        ({"x": {"when": "A + B", "fails": True}}, "is a count"),
        ({"x": {"when": "A or Z", "fails": True}}, "names `Z`"),
        ({"x": {"probability": 0.1}}, "no meaning in a node with `measures`"),
        ({"x": {}}, "no end of the tree is a failure"),
    ],
)
def test_a_row_must_send_each_path_somewhere(branches, message):
    with pytest.raises(InputError, match=message):
        solve({"row": {"measures": {"A": 0.5, "B": 0.5}, "branches": branches}})


def test_a_chain_deeper_than_pythons_stack_is_solved(ends):
    stop = {"probability": [1e-4, 2e-4], "fails": True}
    nodes = {
        f"n{i}": {"branches": {"stop": stop, "on": {"next": f"n{i + 1}"}}} for i in range(1499)
    }
    nodes["n1499"] = {"branches": {"stop": stop, "on": {}}}
    assert ends(solve(nodes).top) == (1 - (1 - 1e-4) ** 1500, 1 - (1 - 2e-4) ** 1500)
