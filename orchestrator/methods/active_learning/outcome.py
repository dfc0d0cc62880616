"""From a learner's last surrogate to a limit state's result."""

from orchestrator.methods.active_learning.learner import Learner
from orchestrator.methods.active_learning.surface import BAND, Observations, Prediction
from orchestrator.methods.common.estimate import SMALLEST
from orchestrator.methods.common.reliability import beta_of
from orchestrator.methods.records.probability import SamplingResult

_POPULATION = 60_000


def conclude(name: str, learner: Learner, seen: Observations) -> tuple[SamplingResult, str]:
    """The result, and why it has not converged if that is so."""
    estimate = learner.resampled(_POPULATION)
    if estimate is None:
        return _result(0.0, 1.0, (0.0, 1.0), converged=False, samples=len(seen.points)), (
            f"`{name}`: fewer than three runs gave it a value, which is too few for a surrogate. "
            "If the rest collapsed, failure is likely: use `monte-carlo`."
        )
    probability, failing = estimate.population.probability, estimate.safety <= 0
    lower = probability(failing & ~estimate.erring)[0]
    upper = max(probability(failing | estimate.unknown)[0], lower)
    reason = _why_not(learner, lower, upper)
    least, most = _interval(estimate)
    interval = min(least, lower), max(most, upper, SMALLEST)
    result = _result(lower, upper, interval, converged=not reason, samples=len(seen.points))
    return result, reason and f"`{name}` has not converged: {reason}"


def _interval(estimate: Prediction) -> tuple[float, float]:
    """From the points that surely fail to those that may, widened by the sampling error."""
    probability = estimate.population.probability
    surely, below = probability((estimate.safety <= -BAND) & ~estimate.erring)
    possibly, above = probability((estimate.safety < BAND) | estimate.unknown)
    return max(surely - BAND * below, 0.0), min(possibly + BAND * above, 1.0)


def _why_not(learner: Learner, lower: float, upper: float) -> str:
    if not learner.settled:
        return (
            "the runs ended while the surrogate was still in doubt or unchecked, so even "
            "pf_interval may be too narrow. Run again with a larger --max-runs, or use `subset`."
        )
    if upper < SMALLEST:
        return (
            f"the surrogate finds no failure more likely than {SMALLEST:g}. A small failure "
            "region between the runs would go unseen."
        )
    if upper > (1 + learner.tolerance) * lower:
        return "too much probability lies around runs that ended in an error."
    return ""


def _result(
    lower: float, upper: float, interval: tuple[float, float], *, converged: bool, samples: int
) -> SamplingResult:
    return SamplingResult(
        pf=upper,
        pf_lower=lower,
        pf_upper=upper,
        beta=beta_of(upper),
        converged=converged,
        cov=(interval[1] - interval[0]) / (2 * BAND * upper) if upper > 0 else None,
        pf_interval=interval,
        samples=samples,
        reliable=converged,
    )
