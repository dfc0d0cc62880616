"""Whole fault trees, against the enumeration of every state and every corner."""

import itertools

import numpy as np
import pytest

from orchestrator.trees import Tree, graph, ordering
from orchestrator.trees import fault_tree as solver
from orchestrator.trees.tables import Gate
from orchestrator.uncertainty.bounds import Bounds
from rsfem.inputs import InputError

COHERENT, ALL = ["and", "or", "k-of-n"], ["and", "or", "k-of-n", "not", "xor", "xor"]
UNKNOWN = {"interaction": "unknown"}


def random_gates(rng, events, kinds, unknown=0.0):
    """Bottom-up. The last gate takes in all gates that nothing else has used."""
    gates, names = {}, list(events)
    for number in range(rng.integers(2, 9)):
        kind = str(rng.choice(kinds))
        count = {"not": 1, "xor": 2}.get(kind, rng.integers(2, 4))
        gate = {"type": kind, "inputs": rng.choice(names, count, replace=False).tolist()}
        gate |= {"k": int(rng.integers(1, count + 1))} if kind == "k-of-n" else {}
        gates[f"g{number}"] = gate | (UNKNOWN if rng.random() < unknown else {})
        names.append(f"g{number}")
    used = {name for gate in gates.values() for name in gate["inputs"]}
    loose = [name for name in names if name not in used and name not in ("e4", "e5")]
    return gates | {"top": {"type": "k-of-n", "inputs": loose, "k": (len(loose) + 1) // 2}}


def truth_tables(gates, events):
    states = np.array(list(itertools.product([0, 1], repeat=len(events))))
    occurs = dict(zip(events, states.T, strict=True))
    for name, gate in gates.items():
        count = sum(occurs[child] for child in gate["inputs"])
        needed = {"and": len(gate["inputs"]), "or": 1}.get(gate["type"], gate.get("k"))
        occurs[name] = 1 * (count >= needed if needed else count == (gate["type"] == "xor"))
    return states, occurs


def enumerated(gates, events):
    states, occurs = truth_tables(gates, events)
    corners = np.array(list(itertools.product(*events.values())))[:, None]
    weights = np.where(states, corners, 1 - corners).prod(axis=2)
    return {name: ((p := weights @ occurs[name]).min(), p.max()) for name in gates}


def random_events(rng, count=6):
    return {f"e{i}": np.sort(rng.random(2)).tolist() for i in range(count)}


@pytest.mark.parametrize("kinds", [COHERENT, ALL], ids=["coherent", "two-way"])
@pytest.mark.parametrize("seed", range(60))
def test_independent_trees_with_repeats_match_enumeration_at_every_gate(ends, kinds, seed):
    rng = np.random.default_rng(seed)
    events = random_events(rng)
    gates = random_gates(rng, events, kinds)
    result = Tree.from_dict({"gates": gates, "events": events}).run()
    for name, expected in enumerated(gates, events).items():
        assert ends(result.gates[name]) == expected
        assert result.gates[name].exact
    for item in result.imprecision[:1]:
        assert ends(item) == enumerated(gates, events | {item.event: [item.at] * 2})["top"]


def test_a_search_that_is_cut_short_gives_outer_bounds_and_says_so(monkeypatch):
    monkeypatch.setattr(solver, "EFFORT", 1)
    cut_short = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        events = random_events(rng)
        gates = random_gates(rng, events, ALL)
        result = Tree.from_dict({"gates": gates, "events": events}).run()
        lower, upper = enumerated(gates, events)["top"]
        slack = lower - result.top.lower, result.top.upper - upper
        assert min(slack) > -1e-12
        if max(slack) > 1e-9:
            cut_short += 1
            assert not result.exact
            assert "outer bounds" in result.warnings[-1]
    assert cut_short


@pytest.mark.parametrize("tie", ["unknown", "rho", "study"])
@pytest.mark.parametrize("seed", range(50))
def test_dependent_trees_hold_the_probability_under_any_joint_distribution(tie, seed):
    """e0 and e1 (and e2, for a study) get a random joint distribution; the rest are independent."""
    rng = np.random.default_rng(seed)
    names = [f"e{i}" for i in range(6)]
    tied = 3 if tie == "study" else 2
    joint = rng.dirichlet(np.full(2**tied, 0.3)) * 0.99 + 0.01 / 2**tied
    for chance in rng.random(6 - tied):
        joint = np.outer(joint, [1 - chance, chance]).ravel()
    pair = {} if tie == "study" else {"pair": {"type": "or", "inputs": names[:2], **UNKNOWN}}
    gates = pair | random_gates(rng, [*names, *pair], ALL if seed % 2 else COHERENT, unknown=0.2)
    states, occurs = truth_tables(gates, names)
    if tie == "rho":
        covariance = np.cov(states.T[:2], aweights=joint, ddof=0)
        rho = float(covariance[0, 1] / np.sqrt(covariance.diagonal().prod()))
        gates["pair"] = {
            "type": "or",
            "inputs": names[:2],
            "rho": [rho * 0.99 - 0.01, rho * 0.99 + 0.01],
        }
    studies = dict.fromkeys(names[:3], "study") if tie == "study" else {}
    tree = solver.FaultTree({n: Gate(**gate) for n, gate in gates.items()}, "top", studies, "")
    solved = tree.solve({name: Bounds(p := joint @ occurs[name], p) for name in names})
    for name, gate in solved.items():
        assert gate.bounds.lower - 1e-9 <= joint @ occurs[name] <= gate.bounds.upper + 1e-9


def test_a_repeated_event_under_unknown_interaction_counts_once_and_is_labelled(fault_tree, ends):
    result = fault_tree(
        {"a": 0.1, "b": 0.2, "c": 0.3},
        top=("or", "ab ac", UNKNOWN),
        ab=("and", "a b"),
        ac=("and", "a c"),
    )
    assert ends(result.top) == (0.1 * 0.3, 0.1 * 0.5)  # a and (b or c), by Frechet
    assert not result.exact
    assert "outer bounds" in result.warnings[0]


def test_an_interaction_stated_at_one_gate_holds_at_the_others(fault_tree, ends):
    result = fault_tree(
        {"a": 0.1, "b": 0.2},
        top=("or", "any both"),
        any=("or", "a b", UNKNOWN),
        both=("and", "a b"),
    )
    assert ends(result.gates["both"]) == (0, 0.1)
    assert result.gates["both"].interaction == "linked"


def test_a_gate_that_states_independence_keeps_it(fault_tree, ends):
    pairs = {
        a + b: ("and", f"{a} {b}", {"interaction": "independent"}) for a, b in ("ab", "bc", "ac")
    }
    result = fault_tree({"a": 0.1, "b": 0.2, "c": 0.3}, top=("or", "ab bc ac", UNKNOWN), **pairs)
    assert ends(result.top) == (0.06, 0.02 + 0.06 + 0.03)


def test_repeats_below_an_unknown_gate_stay_exact_if_its_inputs_share_nothing(fault_tree, ends):
    result = fault_tree(
        {"a": 0.1, "b": 0.2, "c": 0.3},
        top=("or", "absorbed c", UNKNOWN),
        absorbed=("and", "a either"),
        either=("or", "a b"),
    )
    assert ends(result.top) == (0.3, 0.4)
    assert result.exact


def test_a_correlation_that_contradicts_shared_events_is_refused(fault_tree):
    with pytest.raises(InputError, match="contradicts the events"):
        fault_tree({"a": 0.5, "b": 0.5}, top=("and", "a g", {"rho": -0.3}), g=("and", "a b"))


def test_the_costliest_imprecision_is_not_simply_the_widest_interval(fault_tree):
    events = {"wide": [0.1, 0.9], "rare": 0.001, "narrow": [0.01, 0.05]}
    result = fault_tree(events, top=("or", "g narrow"), g=("and", "wide rare"))
    assert [item.event for item in result.imprecision] == ["narrow", "wide"]
    assert result.imprecision[0].narrowing > 0.95


@pytest.mark.parametrize("repeat", [[], ["e0"]])
def test_the_costliest_of_many_events_makes_the_shortlist(fault_tree, repeat):
    events = {f"e{i}": [0.001, 0.004] for i in range(100)} | {"e57": [0.001, 0.005]}
    names = list(events)
    result = fault_tree(
        events, top=("or", " ".join(["g", *names[:50]])), g=("or", " ".join(names[50:] + repeat))
    )
    assert result.imprecision[0].event == "e57"


def test_the_precise_result_takes_the_precise_values_as_independent(fault_tree):
    events = {"a": {"probability": [0.1, 0.3], "precise": 0.15}, "b": 0.2}
    assert fault_tree(events, top=("and", "a b", UNKNOWN)).top.precise == pytest.approx(0.03)
    assert fault_tree(events | {"b": [0.1, 0.2]}, top=("and", "a b")).top.precise is None


@pytest.mark.parametrize(("level", "verdict"), [(0.3, "met"), (0.29, "not met"), (0.1, "not met")])
def test_the_verdict_goes_by_the_upper_bound(fault_tree, level, verdict):
    result = fault_tree({"a": 0.1, "b": 0.2}, acceptable=level, top=("or", "a b", UNKNOWN))
    assert result.top.verdict == verdict


def chain(depth, last):
    gates = {f"g{i}": ("or", f"g{i + 1} e{i}") for i in range(depth - 1)}
    return gates | {f"g{depth - 1}": ("or", f"e{depth - 1} {last}")}


@pytest.mark.parametrize("last", ["", "e0"], ids=["plain", "repeated"])
def test_a_chain_deeper_than_pythons_stack_is_solved(fault_tree, ends, last):
    result = fault_tree({f"e{i}": 1e-4 for i in range(2500)}, **chain(2500, last))
    assert ends(result.top) == (1 - (1 - 1e-4) ** 2500,) * 2


def test_trees_past_the_limits_are_refused(fault_tree, monkeypatch):
    events = {f"e{i}": 0.1 for i in range(30)}
    monkeypatch.setattr(ordering, "MAX_STEPS", 10)
    with pytest.raises(InputError, match="repeated in too many ways"):
        fault_tree(events, **chain(30, "e0"))
    monkeypatch.setattr(graph, "MAX_DEPTH", 29)
    with pytest.raises(InputError, match="more than 29 levels deep"):
        fault_tree(events, **chain(30, ""))
    monkeypatch.setattr(graph, "MAX_PARTS", 59)
    with pytest.raises(InputError, match="more than 59 parts"):
        fault_tree(events, **chain(30, ""))


def test_parts_that_the_top_does_not_reach_are_warned_of(fault_tree):
    assert "`forgotten`" in fault_tree({"a": 0.1, "forgotten": 0.5}, top=("or", "a")).warnings[0]
