"""From the numbers in a study to a distribution: by parameters, by moments or by quantiles."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy import special

from orchestrator.uncertainty import families
from orchestrator.uncertainty.distribution import UNCUT, Distribution
from orchestrator.uncertainty.families import FAMILIES, Family
from orchestrator.uncertainty.predictive import Student
from rsfem.inputs import KeyMistake

Values = Mapping[str, float]
_POSITIVE = ("std", "cov", "log_std", "alpha", "beta", "shape", "scale", "rate")
_MOMENTS = ("mean", "std", "cov")
# The parameters that may stand beside the moments or the quantiles.
ANCHORS = {
    "lognormal": ("location",),
    "gamma": ("location",),
    "weibull": ("location",),
    "beta": ("lower", "upper"),
}
# An average can still take any value of the range, which these families would narrow.
_AVERAGED_AS = {"uniform": "beta", "triangular": "beta", "exponential": "gamma"}
_CUT_ROUNDS, _CUT_MISFIT = 500, 1e-7  # to match a truncated average's moments, in its std
_SCAN = np.geomspace(1e-6, 1e4, 201)  # where a missing moment is looked for, in units of a guess


@dataclass(frozen=True)
class Recipe:
    """All that defines a distribution apart from its numeric keys."""

    family: str
    quantiles: Sequence[tuple[float, float]] = ()  # (probability, value)
    truncate: tuple[float, float] = UNCUT
    reduction: float = 1.0  # of the variance, by spatial averaging
    freedom: int | None = None  # the degrees of freedom of Student's t

    def distribution(self, values: Values) -> Distribution:
        """Raises a ValueError or KeyMistake that continues the name of the variable's table."""
        given = {key: value for key, value in values.items() if key != "shift"}
        check_ranges(given)
        try:
            member = self._member(given)
            mean, std = member.moments()
        except (OverflowError, ZeroDivisionError):
            mean = std = math.inf
        if not (math.isfinite(mean) and 1e-13 * abs(mean) < std < 1e150):
            raise ValueError("has a spread too large or too small to compute. Check its numbers.")
        made = Distribution(member, values.get("shift", 0.0), self.truncate)
        if self.truncate != UNCUT and not (made.cut[0] < made.cut[1] and made.std > 0):
            raise KeyMistake("truncate", "leaves nothing of the distribution. Widen it.")
        if self.freedom:
            return Student(member, made.shift, made.truncate, freedom=self.freedom)
        return _averaged(made, self.reduction) if self.reduction < 1 else made

    def _member(self, given: Values) -> Family:
        anchors = {key: given[key] for key in ANCHORS.get(self.family, ()) if key in given}
        if len(self.quantiles) == 1:
            moment = next((key for key in _MOMENTS if key in given), None)
            if moment is None:
                raise KeyMistake(
                    "quantiles", "has one pair. Add a second, or one of `mean`, `std` and `cov`."
                )
            self._expect(given, required=[moment], optional=list(anchors))
            return _by_one_quantile(self.family, self.quantiles[0], moment, given[moment], anchors)
        if self.quantiles:
            self._expect(given, required=(), optional=list(anchors))
            return _by_quantiles(self.family, self.quantiles, anchors)
        if not any(key in given for key in _MOMENTS):
            self._expect(given, *_parameter_names(self.family))
            return FAMILIES[self.family](**given)
        if self.family == "exponential" and not {"std", "cov"} & set(given):
            self._expect(given, required=["mean"], optional=["location"])
            return families.Exponential(1 / _excess(given["mean"], given), given.get("location", 0))
        spread = "cov" if "cov" in given and "std" not in given else "std"
        self._expect(given, required=["mean", spread], optional=list(anchors))
        std = given["std"] if spread == "std" else given["cov"] * abs(given["mean"])
        if std == 0:
            raise KeyMistake("cov", "gives no spread about a mean of 0. Give `std` instead.")
        return by_moments(self.family, given["mean"], std, anchors)

    def _expect(self, given: Values, required: Sequence[str], optional: Sequence[str]) -> None:
        own = " and ".join(f"`{key}`" for key in _parameter_names(self.family)[0])
        ways = "`mean` with one of `std` and `cov`"
        if self.family != "normal":
            ways += f"; or {own}"
        mend = f"For a {self.family} distribution give {ways}; or `quantiles`; or `data`."
        for key in given:
            if key not in (*required, *optional):
                if key in ("lower", "upper") and self.family not in ("uniform", "triangular"):
                    mend = "To cut the distribution off, write `truncate = [lower, upper]`."
                raise KeyMistake(key, f"does not go with the other keys. {mend}")
        for key in required:
            if key not in given:
                raise KeyMistake(key, f"is missing. {mend}")


def _parameter_names(family: str) -> tuple[list[str], list[str]]:
    """The required and the optional parameters."""
    fields = dataclasses.fields(cast(Any, FAMILIES[family]))
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    return required, [field.name for field in fields if field.name not in required]


def check_ranges(given: Values) -> None:
    for key in _POSITIVE:
        if given.get(key, 1) <= 0:
            raise KeyMistake(key, f"must be greater than 0, not {given[key]:g}.")
    lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
    if lower >= upper:
        raise KeyMistake("lower", f"({lower:g}) must be less than `upper` ({upper:g}).")
    if "mode" in given and not lower <= given["mode"] <= upper:
        raise KeyMistake("mode", f"({given['mode']:g}) must lie between `lower` and `upper`.")


def _excess(mean: float, anchors: Values) -> float:
    start = anchors.get("location", 0.0)
    if mean <= start:
        raise KeyMistake(
            "mean",
            f"({mean:g}) must be above {start:g}, where this distribution starts. "
            "Choose another distribution, or set `location`.",
        )
    return mean - start


def _root(
    function: Callable[[float], float], lower: float, upper: float, within: float = 1e-13
) -> float:
    from scipy.optimize import brentq

    if not function(lower) * function(upper) <= 0:
        raise ValueError("cannot be matched by this distribution. Check its numbers.")
    return float(brentq(function, lower, upper, xtol=within))


def by_moments(family: str, mean: float, std: float, anchors: Values) -> Family:
    """The member with this mean and standard deviation. A triangular one is symmetric."""
    match family:
        case "normal":
            return families.Normal(mean, std)
        case "gumbel":
            scale = std * math.sqrt(6) / math.pi
            return families.Gumbel(mean - np.euler_gamma * scale, scale)
        case "exponential":
            return families.Exponential(1 / std, mean - std)
        case "uniform":
            return families.Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)
        case "triangular":
            return families.Triangular(mean - math.sqrt(6) * std, mean, mean + math.sqrt(6) * std)
        case "beta":
            return _beta(mean, std, anchors.get("lower", 0.0), anchors.get("upper", 1.0))
    excess, start = _excess(mean, anchors), anchors.get("location", 0.0)
    cov = std / excess
    if family == "lognormal":
        variance = math.log1p(cov**2)
        return families.Lognormal(math.log(excess) - variance / 2, math.sqrt(variance), start)
    if family == "gamma":
        return families.Gamma(cov**-2, std * cov, start)

    def misfit(log_shape: float) -> float:
        unit_mean, unit_std = families.Weibull(math.exp(log_shape), 1).moments()
        return unit_std / unit_mean - cov

    shape = math.exp(_root(misfit, -3, 12))
    return families.Weibull(shape, excess / math.gamma(1 + 1 / shape), start)


def _beta(mean: float, std: float, lower: float, upper: float) -> Family:
    if not lower < mean < upper:
        raise KeyMistake(
            "mean", f"({mean:g}) must lie between `lower` ({lower:g}) and `upper` ({upper:g})."
        )
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise ValueError(
            f"has a standard deviation of {std:g}, and a beta distribution with this mean and "
            f"range has less than {widest:g}. Reduce it, or widen `lower` and `upper`."
        )
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return families.Beta(total * share, total * (1 - share), lower, upper)


def _averaged(local: Distribution, reduction: float) -> Distribution:
    """The member with the same mean and range, and a variance smaller by the factor `reduction`."""
    name = _AVERAGED_AS.get(local.name, local.name)
    anchors = {key: getattr(local.family, key) for key in ANCHORS.get(name, ())}
    wanted_mean, wanted_std = local.mean, local.std * math.sqrt(reduction)
    mean, std = wanted_mean - local.shift, wanted_std
    for _ in range(_CUT_ROUNDS):  # without a cut, the first is right
        made = Distribution(by_moments(name, mean, std, anchors), local.shift, local.truncate)
        if abs(made.mean - wanted_mean) + abs(made.std - wanted_std) < _CUT_MISFIT * wanted_std:
            return made
        mean, std = mean + wanted_mean - made.mean, std * wanted_std / made.std
    raise KeyMistake(
        "truncate", "cuts off too much for spatial averaging. Use a lognormal or a beta instead."
    )


def _by_one_quantile(
    family: str, quantile: tuple[float, float], moment: str, value: float, anchors: Values
) -> Family:
    """The member with this quantile and `mean`, `std` or `cov`. Of two, that with less scatter."""
    probability, x = quantile
    if not 0 < probability < 1:
        raise KeyMistake("quantiles", "must be [[probability, value]], such as [[0.05, 42]].")
    z = special.ndtri(np.array([probability]))

    def member(unknown: float) -> Family:
        if moment == "mean":
            return by_moments(family, value, unknown, anchors)
        return by_moments(
            family, unknown, value * (abs(unknown) if moment == "cov" else 1), anchors
        )

    def misfit(unknown: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(member(float(unknown)).from_normal(z)[0]) - x
        except (ValueError, ArithmeticError):
            return math.nan

    if moment == "mean":  # the unknown is the std
        if x == value:
            raise KeyMistake(
                "quantiles",
                "has the `mean` as its value, which sets no scatter. Give `std` or `cov`.",
            )
        brackets = list(itertools.pairwise(abs(x - value) * _SCAN))
    else:  # it is the mean, which a cov does not let cross 0
        step = value if moment == "std" else abs(x)
        means = np.r_[x - step * _SCAN, x + step * _SCAN, x * _SCAN]
        means = np.unique(means if moment == "std" else means[means * x > 0])
        brackets = sorted(itertools.pairwise(means), key=lambda ends: abs(ends[0] - x))
    for lower, upper in brackets:
        if misfit(lower) * misfit(upper) <= 0:
            return member(_root(misfit, lower, upper, 1e-13 * (upper - lower)))
    raise KeyMistake(
        "quantiles",
        f"and `{moment}` fit no {family} distribution: none with a {moment} of {value:g} has "
        f"{probability:.4g} of its values below {x:g}. Check both.",
    )


def _by_quantiles(family: str, quantiles: Sequence[tuple[float, float]], anchors: Values) -> Family:
    (p1, x1), (p2, x2) = sorted(quantiles)
    if not (0 < p1 < p2 < 1 and x1 < x2):
        raise KeyMistake(
            "quantiles",
            "must be two [probability, value] pairs that rise together, with probabilities "
            "between 0 and 1, such as [[0.05, 0.6], [0.95, 0.8]].",
        )
    z = special.ndtri(np.array([p1, p2]))
    if family not in ANCHORS:  # only location and scale are free
        t1, t2 = by_moments(family, 0, 1, {}).from_normal(z).tolist()
        std = (x2 - x1) / (t2 - t1)
        return by_moments(family, x1 - std * t1, std, {})
    start = anchors.get("location", anchors.get("lower", 0.0))
    end = anchors.get("upper", 1.0) if family == "beta" else math.inf
    if not start < x1 < x2 < end:
        raise KeyMistake("quantiles", f"must have values between {start:g} and {end:g}.")
    y1, y2 = x1 - start, x2 - start
    if family == "lognormal":
        log_std = math.log(y2 / y1) / float(z[1] - z[0])
        return families.Lognormal(math.log(y1) - log_std * float(z[0]), log_std, start)
    if family == "weibull":
        shape = math.log(math.log1p(-p2) / math.log1p(-p1)) / math.log(y2 / y1)
        return families.Weibull(shape, y1 / (-math.log1p(-p1)) ** (1 / shape), start)
    if family == "gamma":
        shape = math.exp(_root(lambda k: _gamma_ratio(math.exp(k), p1, p2) - y1 / y2, -4, 25))
        return families.Gamma(shape, y1 / float(special.gammaincinv(shape, p1)), start)
    s1, s2 = y1 / (end - start), y2 / (end - start)

    def partner(log_alpha: float) -> tuple[float, float]:
        return math.exp(log_alpha), float(special.btdtrib(math.exp(log_alpha), p1, s1))

    log_alpha = _root(lambda a: float(special.betainc(*partner(a), s2)) - p2, -4, 16)
    return families.Beta(*partner(log_alpha), start, end)


def _gamma_ratio(shape: float, p1: float, p2: float) -> float:
    return float(special.gammaincinv(shape, p1) / special.gammaincinv(shape, p2))
