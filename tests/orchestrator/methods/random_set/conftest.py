"""A function as a method's model, and brute force to compare with."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from orchestrator.methods import random_set
from orchestrator.methods.contract import Problem, Responses, Threshold
from orchestrator.methods.settings import Analysis
from orchestrator.uncertainty.random_set import RandomSet


class FunctionModel:
    """Output `y` is the function, and so is limit state `g` unless it fails `above` a limit.

    -inf is a collapse, and NaN an error.
    """

    limit_states = ("g",)

    def __init__(self, function, budget, cheap, earlier, above):
        self.above = above
        self.function, self.remaining, self.cheap, self.earlier = function, budget, cheap, earlier
        self.stopped, self.asked, self.batches, self.notes = False, [], [], []

    def evaluate(self, points):
        assert not self.stopped, "asked for more after the model had stopped"
        allowed = len(points) if self.remaining is None else min(self.remaining, len(points))
        self.asked += map(tuple, points[:allowed].tolist())
        self.batches.append(len(points))
        self.remaining = self.remaining and self.remaining - allowed
        self.stopped = allowed < len(points)
        return self.respond(points, np.arange(len(points)) >= allowed)

    def respond(self, points, skipped):
        y = np.where(skipped, np.nan, self.function(*points.T))
        g = self.margin("g", points, {"y": y})
        return Responses({"y": np.where(np.isinf(y), np.nan, y)}, {"g": g}, np.isinf(g), skipped)

    def margin(self, name, points, outputs):
        return outputs["y"] if self.above is None else self.above - outputs["y"]

    def trial(self, points):
        assert self.cheap
        return self.respond(points, np.zeros(len(points), bool))

    def earlier_runs(self):
        return self.earlier, self.respond(self.earlier, np.zeros(len(self.earlier), bool))

    def announce(self, text):
        self.notes.append(text)


def as_sets(variables):
    return [x if isinstance(x, RandomSet) else RandomSet(x) for x in variables]


@pytest.fixture(scope="session")
def analyse():
    """`analyse(function, [intervals of x0, ...], strategy=...)` gives g, y, findings and model."""

    def run(function, variables, *, cheap=False, earlier=(), beta=None, above=None, **keys):
        sets = {f"x{i}": x for i, x in enumerate(as_sets(variables))}
        references = {name: x.centre for name, x in sets.items()}
        problem = Problem(
            sets,
            references,
            Analysis(**keys),
            thresholds={"g": Threshold("y", above or 0, "below" if above is None else "above")},
            depends_on={"g": frozenset({"y", *sets})},
            targets={"g": beta},
        )
        earlier = np.array(earlier, float).reshape(-1, len(sets))
        model = FunctionModel(function, keys.get("max_runs"), cheap, earlier, above)
        found = random_set.analyse(problem, model)
        assert len(set(model.asked)) == len(model.asked), "a point was asked for twice"
        g = found.limit_states["g"]
        return SimpleNamespace(
            g=g,
            y=found.outputs["y"],
            pf=(g.pf_lower, g.pf_upper),
            found=found,
            model=model,
            runs=len(model.asked),
            strategy=found.details.strategy,
            warnings=(*(doubt.text for doubt in found.doubts), *found.warnings),
        )

    return run


@pytest.fixture(scope="session")
def brute_force():
    """(belief, plausibility) from a grid of `steps` values a variable in every box."""

    def bounds(function, variables, steps=2):
        belief = plausibility = 0.0
        choices = [zip(x.focal_elements, x.masses, strict=True) for x in as_sets(variables)]
        for box in itertools.product(*choices):
            g = function(*np.meshgrid(*(np.linspace(*ends, steps) for ends, _ in box)))
            mass = math.prod(mass for _, mass in box)
            belief += mass * bool((g <= 0).all())
            plausibility += mass * bool(not (g > 0).all())
        return pytest.approx((belief, plausibility), abs=1e-12)

    return bounds


@pytest.fixture(scope="session")
def monotone_case():
    """A seeded monotone function, with kinks, jumps or rounding, and random sets for it."""

    def make(seed):
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 6)
        variables = []
        for _ in range(count):
            lower = rng.integers(0, 8, rng.integers(1, 4)) / 10
            upper = lower + rng.integers(0, 5, len(lower)) / 10
            upper[0] += 0.1
            variables.append(RandomSet(np.c_[lower, upper], rng.dirichlet(np.ones(len(lower)))))
        signs, weights = rng.choice([-1, 1], count), rng.uniform(0.05, 1, (2, count))

        def raw(*x):
            z = [0.7 + sign * (value - 0.6) for sign, value in zip(signs, x, strict=True)]
            a, b = (sum(w * v for w, v in zip(row, z, strict=True)) / row.sum() for row in weights)
            shapes = [
                a,
                np.exp(3 * a) * b,
                np.minimum(a, b),
                a + (b > 0.7),
                a.round(2),
                math.prod(z),
            ]
            return shapes[seed % len(shapes)]

        level = raw(*(np.array([rng.uniform(*x.support)]) for x in variables))[0]
        return (lambda *x: raw(*x) - level), variables

    return make
