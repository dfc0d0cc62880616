"""A target that is met only if a few measured values gave the true mean and scatter.

Given n values of a normal variable, a further one is mean + s sqrt(1 + 1/n) T, where T is Student's
with n - 1 degrees of freedom. That is the rule behind k_n in EN 1990, Annex D. It is applied to
the variable's standard normal score, which is exact for the normal and the lognormal family.

The limit state is taken as a plane at the distance beta, in which variable i has the share a_i of
the variance. Since T = Z sqrt(v / X), with X chi-squared with v degrees of freedom,

    pf = E[ Phi(-beta / sqrt(1 + sum of a_i ((1 + 1/n_i) v_i / X_i - 1))) ].
"""

from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import FormResult, PointResult
from orchestrator.study.checks.scores import likeliest_failure, marginals, medians, scores
from orchestrator.study.checks.seen import Seen
from orchestrator.study.definition import Definition
from orchestrator.study.distribution_table import DistributionTable
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt

_NODES = np.linspace(-9, 9, 361)  # normal scores of each X, for the trapezoidal rule
_BINS = 2000  # of the variance's logarithm, into which each further variable is folded
_NEAREST = 50  # runs that a plane is fitted to, and five more for each variable
_AXIS = np.geomspace(1, 37, 400)  # scores along a variable's own axis, up to the limit of floats
_MENTIONED = 0.01  # share from which a variable is named


def verdicts_at_stake(
    study: Definition, seen: Seen, states: Mapping[str, LimitStateResult]
) -> Iterator[Doubt]:
    """`confidence` and the predictive distribution already allow for the number of values."""
    sizes = {
        name: len(table.data)
        for name, table in study.variable_tables.items()
        if isinstance(table, DistributionTable)
        and table.data
        and table.confidence is None
        and not table.is_predictive
    }
    for state, result in states.items():
        own = {
            x: n
            for x, n in sizes.items()
            if x in study.problem.variables and x in study.problem.depends_on[state]
        }
        target = study.targets.get(state)
        if not own or target is None or not isinstance(result, PointResult):
            continue
        if result.pf_range[1] > pf_of(target):
            continue
        beta, shares = _plane(study, seen, state, result, own)
        planes = [(beta, {x: shares[x] for x in own}), *_along_axes(study, seen, state, own)]
        found = [(predictive_pf(b, [(a[x], own[x]) for x in a]), a) for b, a in planes]
        pf, shares = max(found, key=lambda pair: pair[0])
        if pf > pf_of(target):
            most = max(shares.values())
            names = (
                f"`{x}` ({own[x]} values)" for x, a in shares.items() if a >= _MENTIONED * most
            )
            text = (
                f"So few data leave the mean and scatter of {listed(names, mark='')} uncertain. "
                f"With Student's t for that, `{state}` has a pf of about {pf:.3g} (beta "
                f"{beta_of(pf) or 0:.2f}), which misses its target. To analyse it so, give a "
                "normal or lognormal variable `predictive = true`. More data help, as does a "
                "`cov` that experience supports."
            )
            yield Doubt("few-data", text, (state,))


def predictive_pf(beta: float, fitted: list[tuple[float, int]]) -> float:
    """The module's equation, for pairs of a share and a number of values.

    >>> f"{predictive_pf(7.4 / 1.85934, [(1.0, 8)]):.3e}"  # Student's t alone
    '3.573e-03'
    """
    from scipy import special

    density = np.exp(-(_NODES**2) / 2)
    variance, weights = np.array([max(1 - sum(share for share, _ in fitted), 0.0)]), np.ones(1)
    for share, n in (pair for pair in fitted if pair[0] > 0):
        chi_squared = 2 * special.gammaincinv((n - 1) / 2, special.ndtr(np.minimum(_NODES, 8)))
        variance = np.add.outer(variance, share * (1 + 1 / n) * (n - 1) / chi_squared).ravel()
        weights = np.outer(weights, density / density.sum()).ravel()
        sums, masses = (
            np.histogram(np.log(variance), _BINS, weights=x)[0]
            for x in (weights * variance, weights)
        )
        variance, weights = sums[masses > 0] / masses[masses > 0], masses[masses > 0]
    return float(weights @ special.ndtr(-beta / np.sqrt(variance)))


def _plane(
    study: Definition, seen: Seen, state: str, result: PointResult, fitted: Mapping[str, int]
) -> tuple[float, Mapping[str, float]]:
    """Beta and the shares: FORM's, or those of a plane through the runs nearest to failure."""
    beta = beta_of(result.pf_upper)
    if isinstance(result, FormResult) and result.importance:
        return beta or result.beta or 0.0, result.importance
    distance, shares = _fitted_plane(study, seen, state)
    if beta is None:  # no run failed, so the margin may be far larger than the interval shows
        beta = max(beta_of(result.pf_range[1]) or result.beta or 0.0, distance)
    return beta, shares or dict.fromkeys(fitted, 1 / len(fitted))


def _fitted_plane(study: Definition, seen: Seen, state: str) -> tuple[float, dict[str, float]]:
    if (rows := seen.rows) is None:
        return 0.0, {}
    names = [name for name in study.problem.variables if name in study.problem.depends_on[state]]
    z = scores(study, rows.points)[:, [name in names for name in study.problem.variables]]
    margins = rows.margins[state]
    usable = np.flatnonzero(np.isfinite(margins) & np.isfinite(z).all(axis=1))
    if not len(usable):
        return 0.0, {}
    centre = likeliest_failure(study, rows, state)
    centre = usable[margins[usable].argmin()] if centre is None else centre
    order = usable[np.argsort(((z[usable] - z[centre]) ** 2).sum(axis=1))]
    for near in order[: _NEAREST + 5 * len(names)], order:  # the nearest may all lie on one line
        terms, _, rank, _ = np.linalg.lstsq(np.c_[np.ones(len(near)), z[near]], margins[near])
        if rank > len(names):
            break
    laws = marginals(study)
    slopes = {name: x for name, x in zip(names, terms[1:].tolist(), strict=True) if name in laws}
    length = float(np.linalg.norm(list(slopes.values())))
    if rows.collapsed[centre] and not np.isfinite(
        margins[centre]
    ):  # the margins did not warn of it
        slopes = {
            name: x for name, x in zip(names, z[centre].tolist(), strict=True) if name in laws
        }
        length, terms = float(np.linalg.norm(list(slopes.values()))), np.zeros(1)
    if not 0 < length < np.inf:
        return 0.0, {}
    # A random set is at its worst end.
    least = terms[0] - sum(abs(x) for n, x in zip(names, terms[1:], strict=False) if n not in laws)
    return least / length, {name: (x / length) ** 2 for name, x in slopes.items()}


def _along_axes(
    study: Definition, seen: Seen, state: str, fitted: Mapping[str, int]
) -> Iterator[tuple[float, dict[str, float]]]:
    """Where one variable fails the limit state by itself, if looking is free.

    Student's tails can make that the likeliest failure, though the design point lies elsewhere.
    """
    if seen.free is None:
        return
    laws, middle = marginals(study), medians(study)
    for name in fitted:
        for side in (-1, 1):
            points = np.tile(middle, (len(_AXIS), 1))
            points[:, list(study.problem.variables).index(name)] = laws[name].from_normal(
                side * _AXIS
            )
            if (failing := seen.free(points).margins[state] <= 0).any():
                yield float(_AXIS[failing.argmax()]), {name: 1.0}
