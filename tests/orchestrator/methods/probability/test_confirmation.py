"""Verdicts of FORM, SORM, PEM and FOSM through whole studies, as formulas and as solvers."""

import math
import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

from orchestrator import Study
from orchestrator.methods.form.lines import _Line
from orchestrator.scheduling import analysis
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from orchestrator.scheduling.session import Session

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


class Solver(CheapModel):
    """A formula that methods take for a slow solver, with a single output."""

    cheap = False

    def __init__(self, study, spoil):
        super().__init__(study, None, Tally())
        self.spoil, self.batches = spoil, []

    def evaluate(self, points):
        responses = super().evaluate(points)
        self.batches.append(len(points))
        margins = {name: self.spoil(points, g) for name, g in responses.margins.items()}
        return replace(responses, margins=margins, mode_margins=dict)


def study_of(g, variables, method="form", tables=(), **keys):
    if isinstance(variables, int):
        variables = {f"x{i + 1}": STANDARD for i in range(variables)}
    states = g if isinstance(g, dict) else {"g": g}
    accept = {"no-effect": "idle variables give the probes room", **keys.pop("accept", {})}
    analysis = {"method": method, "accept": accept, **keys}
    return Study.from_dict(
        {"variables": variables, "limit_states": states, "analysis": analysis, **dict(tables)}
    )


def as_formula(*arguments, **keys):
    return study_of(*arguments, **keys).run()


def as_solver(*arguments, spoil=lambda x, g: g, start=None, **keys):
    study = study_of(*arguments, **keys)._definition
    if start is not None:
        study = replace(study, problem=replace(study.problem, starts={"g": np.array(start)}))
    model = Solver(study, spoil)
    return analysis.analyse(study, Session(model, model._tally))


def codes(result):
    return [doubt.code for doubt in result.doubts if not doubt.accepted]


BOTH_WAYS = pytest.mark.parametrize("run", [as_formula, as_solver])

WEIBULL = {"distribution": "weibull", "shape": 6, "scale": 1}
BUNDLE = (
    "max(3 * min(a, b, c), 2 * (a + b + c - min(a, b, c) - max(a, b, c)), max(a, b, c)) - S",
    {"a": WEIBULL, "b": WEIBULL, "c": WEIBULL, "S": normal(1.1, 0.1)},
)
FRAME = (
    "min(M1 + M2 + M4 + M5 - 5 * H, M1 + 2 * M3 + 2 * M4 + M5 - 5 * H - 5 * V,"
    " M2 + 2 * M3 + M4 - 5 * V)",
    {f"M{i}": lognormal(134.9, 0.1) for i in range(1, 6)}
    | {"H": lognormal(50, 0.3), "V": lognormal(40, 0.3)},
)
THREE_PLANES = "min(3.85 - x1, 3.9 - x2, 3.9 - x3)", 3
STRUTS = (
    "min(R1 - P * a1, R2 - P * 1.3 * a2, R3 - P * 0.9 * a3)",
    {"P": lognormal(400, 1 / 16)}
    | {f"R{i}": lognormal(mean, 0.1) for i, mean in enumerate((800, 1040, 720), 1)}
    | {f"a{i}": lognormal(1, 0.18) for i in (1, 2, 3)},
)
# Each with a target that the nearest plane alone would meet, and the true pf.
MISSED = {
    "bundle": (*BUNDLE, 3.8, 5.52e-4),  # Daniels' formula
    "frame": (*FRAME, 2.7, 4.864e-3),  # H integrated exactly, and 2e6 Sobol points
    "three planes": (*THREE_PLANES, 3.8, 1 - norm.cdf(3.85) * norm.cdf(3.9) ** 2),
    "struts": (*STRUTS, 3.2, 1.44e-3),  # quadrature over P
}


@BOTH_WAYS
@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("case", MISSED)
def test_a_target_that_one_plane_seems_to_meet_is_not_met(run, method, case):
    g, variables, target, pf = MISSED[case]
    state = run(g, variables, method, target_beta=target).limit_states["g"]
    assert state.verdict == "not met"
    if run is as_formula:
        assert state.confirmation.pf == pytest.approx(pf, rel=0.08)


@BOTH_WAYS
@pytest.mark.parametrize("case", ["frame", "three planes", "struts"])
def test_the_same_systems_meet_a_lower_target_without_a_doubt(run, case):
    g, variables, _, pf = MISSED[case]
    result = run(g, variables, target_beta=norm.isf(pf) - 0.5)
    state = result.limit_states["g"]
    assert (state.verdict, result.doubts, result.complete) == ("met", (), True)
    assert state.confirmation.pf == pytest.approx(pf, rel=0.2)


def test_the_bundle_gets_its_nearest_design_point_and_a_doubt_without_a_target():
    result = as_formula(*BUNDLE)
    assert result.limit_states["g"].beta == pytest.approx(3.290, abs=0.01)  # SLSQP
    assert codes(result) == ["second-region"]


def test_a_min_has_the_pf_of_its_series_system():
    frame = as_formula(*FRAME).limit_states["g"]
    assert [mode.beta for mode in frame.modes] == pytest.approx([2.7118, 2.8825, 3.4375], abs=2e-3)
    assert frame.pf == pytest.approx(4.641e-3, rel=0.005)  # between Ditlevsen's bounds
    assert as_formula(*STRUTS, "sorm").limit_states["g"].pf == pytest.approx(1.44e-3, rel=0.01)


@pytest.mark.parametrize(
    "g",
    [
        "3 - max(x1, x2)",
        "min(4 - x1, 4 - x2) - 1",
        "least",
        "-2 * max(x1 - 3, x2 - 3)",
        "exp(3) / max(exp(x1), exp(x2)) - 1",
        "min(3 - x1, min(3 - x2, 5))",
    ],
)
def test_a_series_system_is_known_however_it_is_written(g):
    result = as_formula(g, 2, tables={"derived": {"least": "min(3 - x1, 3 - x2)"}})
    assert result.limit_states["g"].pf == pytest.approx(1 - norm.cdf(3) ** 2, rel=0.003)
    assert not result.warnings


def test_a_min_under_a_negative_constant_is_no_series_system():
    result = as_formula("k * min(x1 - 2, x2 - 1.5)", 2, tables={"constants": {"k": -1}})
    state = result.limit_states["g"]
    assert (state.modes, state.beta) == ((), pytest.approx(2.5, abs=0.01))


@pytest.mark.parametrize("target", [None, 3.8])
def test_a_solver_pays_for_the_modes_of_a_min_only_with_a_target(write, tmp_path, target):
    write("model.py", "def modes(x, y):\n    return {'a': 3.85 - x, 'b': 3.9 - y}\n")
    write("one.py", "def least(x, y):\n    return {'g0': min(3.85 - x, 3.9 - y)}\n")

    def run(function, g):
        tables = {
            "model": {"adapter": "python", "function": function},
            "variables": {"x": STANDARD, "y": STANDARD},
            "limit_states": {"g": g},
            "analysis": {"method": "form", "target_beta": target},
        }
        return Study.from_dict(tables, tmp_path).run(workers=1)

    result = run("model.py:modes", "min(a, b)")
    state = result.limit_states["g"]
    if target:
        assert state.pf == pytest.approx(1 - norm.cdf(3.85) * norm.cdf(3.9), rel=0.003)
        assert state.verdict == "not met"
    else:
        assert result.runs == run("one.py:least", "g0").runs
        assert result.runs.solved == state.search_runs + state.check_runs
        assert (state.confirmation, codes(result)) == (None, ["second-region"])


def test_a_mode_that_no_run_came_near_is_a_doubt_from_the_solvers_outputs_alone(analyse):
    assert analyse("form", *STRUTS, cheap=False).codes == ["second-region"]
    assert analyse("form", "min(3 - x1, 6 - x2)", 2, cheap=False).codes == []


@BOTH_WAYS
def test_sampling_overrules_a_form_that_is_too_pessimistic(run):
    """Both must fail: pf is Phi(-2) Phi(-1.5), or beta 2.96, though the corner lies at 2.5."""
    result = run("max(2 - x1, 1.5 - x2)", 2, target_beta=2.6)
    state = result.limit_states["g"]
    assert (state.beta, state.verdict) == (pytest.approx(2.5, abs=0.01), "met")
    low, high = state.confirmation.pf_interval
    assert low < norm.sf(2) * norm.sf(1.5) < high
    assert not result.doubts and "follows the sampling" in result.warnings[0]


BENT = "3.5 - x1 - 0.12 * (x2**2 + x3**2)"
# x2^2 + x3^2 is exponential, with a mean of 2.
BENT_PF = integrate.quad(lambda s: math.exp(-s / 2) / 2 * norm.sf(3.5 - 0.12 * s), 0, 200)[0]


def test_a_formula_far_from_its_plane_is_in_doubt_without_a_target():
    result = as_formula(BENT, 3)
    state = result.limit_states["g"]
    assert (state.beta, codes(result)) == (pytest.approx(3.5), ["unconfirmed"])
    assert state.pf_range[0] == state.pf < BENT_PF < state.pf_range[1]


@pytest.mark.parametrize("seed", range(25))
def test_lines_with_a_heavy_tail_do_not_stop_at_a_wrong_met(seed):
    result = as_solver(BENT, 3, target_beta=norm.isf(BENT_PF) + 0.15, seed=seed)
    assert result.limit_states["g"].verdict != "met" and "unconfirmed" in codes(result)


def test_lines_that_cannot_tell_leave_it_undecided_until_that_is_accepted():
    keys = {"target_pf": BENT_PF, "confirm_lines": 16}
    result = as_solver(BENT, 3, **keys)
    state = result.limit_states["g"]
    assert (state.verdict, state.confirmation.samples, result.complete) == ("undecided", 16, True)
    accepted = as_solver(BENT, 3, accept={"unconfirmed": "near enough"}, **keys)
    assert accepted.limit_states["g"].verdict == "met"


def test_accepting_the_doubt_does_not_undo_a_miss_that_sampling_has_shown():
    result = as_formula(BENT, 3, target_beta=3.4, accept={"unconfirmed": "no"})
    assert result.limit_states["g"].verdict == "not met"


def noisy(points, g):
    rngs = (np.random.default_rng(zlib.crc32(row.tobytes())) for row in points)
    return g + 0.005 * np.array([rng.standard_normal() for rng in rngs])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, g: g,
        noisy,
        lambda x, g: np.where(g <= 0, -np.inf, g),
        lambda x, g: np.where(g <= -0.2, np.nan, g),
    ],
    ids=["clean", "noise", "collapse", "errors beyond"],
)
def test_a_correlated_plane_is_confirmed_in_few_runs(spoil):
    tables = {"correlations": [{"between": ["x1", "x2"], "rho": 0.5}]}
    result = as_solver("6 - x1 - x2", 3, tables=tables, spoil=spoil, target_beta=3.3)
    state = result.limit_states["g"]
    assert state.verdict == "met" and state.confirmation.runs <= 80
    assert state.confirmation.pf == pytest.approx(norm.sf(6 / 3**0.5), rel=0.15)
    assert result.runs.solved == state.search_runs + state.check_runs + state.confirmation.runs


@pytest.mark.parametrize("lost", [-np.inf, np.nan], ids=["collapse", "error"])
@pytest.mark.parametrize("seed", range(5))
def test_a_region_without_values_between_the_axes_is_not_overlooked(lost, seed):
    """It lies at beta 2.9, and needs two variables at once."""

    def spoil(x, g):
        return np.where(x[:, 1] - x[:, 2] > 2.9 * 2**0.5, lost, g)

    state = as_solver("3.6 - x1", 4, spoil=spoil, target_beta=3.3, seed=seed).limit_states["g"]
    assert state.verdict == "undecided" or (state.verdict, lost) == ("not met", -np.inf)


PLANE, ITS_DESIGN_POINT = "3.85 - 0.8 * x1 - 0.6 * x2", (3.08, 2.31)


def test_a_line_that_hits_the_surface_takes_one_run():
    state = as_solver(PLANE, 3, target_beta=3.8).limit_states["g"]
    assert (state.verdict, state.confirmation.runs) == ("met", 16 + 20 + 8)  # probes, and lines


def test_a_margin_that_is_small_only_beside_that_at_the_medians_is_no_hit():
    state = as_solver(f"exp(3 * ({BENT})) - 1", 3, target_beta=3.45).limit_states["g"]
    assert state.verdict == "not met"  # the true beta is 3.1


def test_a_start_on_an_exact_plane_is_confirmed_in_fewer_runs():
    result = as_solver(PLANE, 2, start=ITS_DESIGN_POINT, target_beta=3.8)
    state = result.limit_states["g"]
    assert (state.verdict, result.runs.solved) == ("met", 37)
    assert state.confirmation.pf == pytest.approx(norm.sf(3.85), rel=1e-3)


@pytest.mark.parametrize("turn", np.radians(range(100, 340, 30)))
@pytest.mark.parametrize("region", ["{a} > 3.4", "min({a} + {b}, {a} - {b}) > 2.6"])
def test_those_runs_find_a_jump_on_any_side(region, turn):
    """A half-plane with a pf of Phi(-3.4), or a quadrant with Phi(-1.84)^2."""
    cos, sin = math.cos(turn), math.sin(turn)
    jump = region.format(a=f"({cos} * x1 + {sin} * x2)", b=f"({sin} * x1 - {cos} * x2)")
    result = as_solver(f"-1 if {jump} else {PLANE}", 2, start=ITS_DESIGN_POINT, target_beta=3.8)
    assert result.limit_states["g"].verdict != "met"


LENS = (
    "R - S - 40 * exp(-(z - 13)**2 / 0.3)",
    {
        "R": normal(100, 10),
        "S": normal(55, 5),
        "z": {"distribution": "uniform", "lower": 0, "upper": 20},
    },
)
ISLAND = "min(3.5 - x1, (x2 - 2)**2 + (x3 + 2)**2 - 0.5)", 3


@pytest.mark.parametrize("method", ["form", "pem", "fosm"])
@pytest.mark.parametrize("problem", [LENS, ISLAND], ids=["weak band", "island"])
@pytest.mark.parametrize("seed", range(4))
def test_a_region_that_far_probes_overshoot_is_not_overlooked(problem, method, seed):
    """The true betas are 2.43 by quadrature over z, and 2.48 by plain samples."""
    result = as_solver(*problem, method, target_beta=2.63, seed=seed)
    assert result.limit_states["g"].verdict != "met"


@BOTH_WAYS
@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize(
    "g", ["38 - x1", "80 - x1", "1e5 - x1 - x2", "100 - x1 - 0.01 * x1**2", "min(60 - x1, 70 - x2)"]
)
def test_a_surface_beyond_the_range_of_pf_is_met_with_a_bound_on_beta(run, method, g):
    result = run(g, 2, method, target_beta=5.2)
    state = result.limit_states["g"]
    assert (state.verdict, result.complete, result.warnings) == ("met", True, ())
    assert (state.beta, state.pf_lower, state.design_point) == (pytest.approx(37), 0, None)
    assert any("over 37 standard deviations" in text for text in result.assumptions)


@BOTH_WAYS
@pytest.mark.parametrize(("g", "beta"), [("min(80 - x1, 90 * (3 - x2))", 3), ("x1 - 80", -37)])
def test_a_far_surface_hides_no_failure(run, g, beta):
    state = run(g, 2, target_beta=3.8).limit_states["g"]
    assert (state.verdict, state.beta) == ("not met", pytest.approx(beta, abs=0.01))


def test_a_formula_that_has_no_value_far_out_stays_complete():
    result = as_formula("3 - x1 + 0 * sqrt(5.5 + x2)", 2, target_beta=2.9)
    assert result.runs.errors > 0
    assert (result.complete, result.warnings, result.limit_states["g"].verdict) == (True, (), "met")


def test_failure_words_in_a_confirming_run_are_a_doubt(write, tmp_path):
    """Only the far probes reach y = 4.5, and their values would pass for safe ones."""
    write(
        "model.py",
        "def f(x, y):\n    print('diverged' * (y > 4.5))\n    return {'m': 4 - x + 0.01 * y}\n",
    )

    def run(**keys):
        tables = {
            "model": {"adapter": "python", "function": "model.py:f"},
            "variables": {"x": STANDARD, "y": STANDARD},
            "limit_states": {"g": "m"},
            "analysis": {"method": "form", **keys},
        }
        return Study.from_dict(tables, tmp_path).run(workers=1)

    assert (codes(run()), codes(run(target_beta=3.5))) == ([], ["failure-words"])


def test_a_formula_that_has_no_value_where_it_matters_is_not_met():
    result = as_formula("3 - x1 + 0 * sqrt(3.1 + x2)", 2, target_beta=2.9)
    assert (result.limit_states["g"].verdict, codes(result)) == ("undecided", ["unconfirmed"])
    assert "no finite value" in result.warnings[-1]


@BOTH_WAYS
def test_a_budget_that_ends_before_the_confirmation_leaves_it_undecided(run):
    result = run("4 - x1", 2, target_beta=3, max_runs=25)
    state = result.limit_states["g"]
    assert (state.beta, state.verdict, result.complete) == (pytest.approx(4), "undecided", False)
    assert "unconfirmed" in codes(result)


def test_a_small_budget_still_completes_a_formula():
    assert as_formula("4 - x1", 2, max_runs=25).complete
    assert as_formula("4 - x1", 2, max_runs=100, target_beta=3).limit_states["g"].verdict == "met"


def test_only_the_limit_state_with_a_target_costs_a_solver_more():
    states = {"g": {"formula": "4 - x1", "target_beta": 3}, "h": "4 - x2"}
    g, h = as_solver(states, 2).limit_states.values()
    assert (g.verdict, g.confirmation.method, h.confirmation) == ("met", "lines", None)


@BOTH_WAYS
@pytest.mark.parametrize(("means", "verdict"), [([-2, -1.5], "met"), ([-2, 1], "undecided")])
def test_a_parameter_that_only_a_hidden_mode_feels_is_confirmed_at_both_ends(run, means, verdict):
    """At a mean of 1, the second mode has a beta of 2.8."""
    variables = {"x": STANDARD, "y": normal(means, 1), "z": STANDARD, "w": STANDARD}
    g = "3.3 - x if y + z - w < 5.85 else -1"
    assert run(g, variables, target_beta=3).limit_states["g"].verdict == verdict


@pytest.mark.parametrize("method", ["form", "sorm", "pem", "fosm"])
@pytest.mark.parametrize("target", [None, 3])
def test_the_plan_names_further_runs_only_with_a_target(method, target):
    study = study_of("4 - x1", 2, method, target_beta=target)._definition
    plan = analysis.method_of(study).plan(study.problem, Solver(study, None))
    assert ("target" in plan.note) == bool(target)


def test_the_seed_fixes_the_confirmation():
    first, again, other = (
        as_solver(BENT, 3, target_beta=2.5, seed=seed).limit_states["g"] for seed in (1, 1, 2)
    )
    assert first == again and first.confirmation != other.confirmation


@pytest.mark.parametrize("method", ["pem", "fosm"])
@BOTH_WAYS
class TestMoments:
    def test_a_linear_margin_of_normal_variables_is_met_far_in_the_tail(self, run, method):
        tables = {"correlations": [{"between": ["R", "S"], "rho": 0.3}]}
        variables = {"R": normal(250, 20), "S": normal(100, 30)}
        result = run("R - S", variables, method, tables, reliability_class="RC2")
        assert (result.limit_states["g"].verdict, result.warnings) == ("met", ())

    @pytest.mark.parametrize(
        ("g", "variables", "target"),
        [  # with the true beta
            ("R - S", {"R": normal(250, 10), "S": lognormal(100, 0.5)}, 2.8),  # 2.166
            ("4 - a * b", {"a": normal(1, 0.7), "b": normal(1, 0.7)}, 2.6),  # 2.1
            ("2.9 - x1 - 0.3 * x2 * x3", 3, 2.75),  # 2.7
            ("min(2.9 - x1, 3 * (3.5 + x2 + x3))", 3, 2.8),  # 2.4
        ],
        ids=["skewed load", "product", "interaction", "hidden mode"],
    )
    def test_a_margin_that_is_not_normal_is_not_met(self, run, method, g, variables, target):
        result = run(g, variables, method, target_beta=target)
        state = result.limit_states["g"]
        assert state.beta < target or "not-normal" in codes(result)
        assert state.verdict != "met"

    def test_a_missed_target_costs_no_further_run(self, run, method):
        assert run("2 - x1", 2, method, target_beta=3).runs == run("2 - x1", 2, method).runs


@pytest.mark.parametrize(
    ("margin", "start"),
    [(lambda t: 1 - math.exp(4 * (t - 5)), 7), (lambda t: math.expm1(3 * (5 - t)), 3)],
)
def test_a_steep_run_far_away_does_not_place_a_lines_crossing(margin, start):
    """Both margins cross 0 at t = 5. A secant over them ends right beside the flatter run."""
    line, t = _Line(-3, 10, slope=1), start
    while t is not None and len(line.runs) < 9:
        line.runs.append((t, margin(t)))
        t = line.next_run()
    first, last = line.ends()
    assert first - 0.05 < 5 < last + 0.05
