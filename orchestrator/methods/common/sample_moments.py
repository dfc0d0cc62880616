"""The moments of outputs and margins, gathered block by block in bounded memory."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import TypeVar

import numpy as np

from orchestrator.methods.contract import Responses
from orchestrator.methods.records.probability import Histogram, MomentResult, Moments
from rsfem.inputs.arrays import Floats

PROBABILITIES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_KEPT = 100_000  # samples behind the skewness, the quantiles and the histogram
R = TypeVar("R", bound=MomentResult)


def with_moments(result: R, margin: Moments, capacity: float | None, demand: float | None) -> R:
    """Add the margin, its index mean / std, and the central factor of safety (Russo et al.)."""
    index = margin.mean / margin.std if margin.mean is not None and margin.std else None
    factor = capacity / demand if capacity is not None and demand and demand > 0 else None
    return replace(result, margin=margin, moment_index=index, central_factor_of_safety=factor)


class _Mean:
    """Sums are taken about the first value, so that a large mean costs no digits."""

    def __init__(self) -> None:
        self.count = 0
        self._shift = self._sum = 0.0

    def add(self, values: Floats) -> Floats:
        """Returns the finite values, less the shift."""
        if not self.count and len(finite := values[np.isfinite(values)]):
            self._shift = float(finite[0])
        offsets = values - self._shift
        with np.errstate(invalid="ignore"):
            total = float(offsets.sum())
        if not math.isfinite(total):
            offsets = offsets[np.isfinite(offsets)]
            total = float(offsets.sum())
        self.count, self._sum = self.count + len(offsets), self._sum + total
        return offsets

    @property
    def mean(self) -> float | None:
        return self._shift + self._sum / self.count if self.count else None


class _Spread(_Mean):
    def __init__(self) -> None:
        super().__init__()
        self._squares, self._low, self._high = 0.0, math.inf, -math.inf
        self._kept: list[Floats] = []

    def add(self, values: Floats) -> Floats:
        room, offsets = _KEPT - self.count, super().add(values)
        if len(offsets):
            finite = values if len(offsets) == len(values) else values[np.isfinite(values)]
            self._low = min(self._low, float(finite.min()))
            self._high = max(self._high, float(finite.max()))
            with np.errstate(over="ignore"):
                self._squares += float(np.einsum("i,i", offsets, offsets))
            self._kept += [finite[:room].copy()] if room > 0 else []
        return offsets

    def moments(self) -> Moments:
        if not self.count:
            return Moments(min=None, max=None)
        if self.count < 2 or not self._squares < 1e300:  # too few values, or too large ones
            return Moments(min=self._low, max=self._high, mean=self.mean)
        kept = np.sort(np.concatenate(self._kept))
        variance = max(0.0, self._squares - self._sum / self.count * self._sum) / (self.count - 1)
        spread = float(kept.std())
        scores = (kept - kept.mean()) / (spread or 1)
        shown = [p for p in PROBABILITIES if min(p, 1 - p) * len(kept) >= 1]
        return Moments(
            min=self._low,
            max=self._high,
            mean=self.mean,
            std=math.sqrt(variance),
            skewness=float((scores * scores * scores).mean()) if variance else None,
            quantiles=tuple(zip(shown, np.quantile(kept, shown).tolist(), strict=True)),
            histogram=_histogram(kept),
        )


def _histogram(ordered: Floats) -> Histogram | None:
    """Equal bins over the bulk, and a wide one on each side that has outliers."""
    ends, (low, high) = ordered[[0, -1]], np.quantile(ordered, [0.25, 0.75])
    bulk = np.clip([5 * low - 4 * high, 5 * high - 4 * low], *ends) if low < high else ends
    edges = np.linspace(bulk[0], bulk[1], min(50, math.ceil(len(ordered) ** 0.5)) + 1)
    edges = np.concatenate([ends[ends < bulk[0]], edges, ends[ends > bulk[1]]])
    if not (np.diff(edges) > 0).all():
        return None
    counts, _ = np.histogram(ordered, edges)
    return Histogram(tuple(edges.tolist()), tuple((counts / len(ordered)).tolist()))


class SampleMoments:
    """Of samples that follow the variables' own distribution."""

    def __init__(self) -> None:
        self.count = 0
        self._outputs: defaultdict[str, _Spread] = defaultdict(_Spread)
        self._margins: defaultdict[str, _Spread] = defaultdict(_Spread)
        self._terms: defaultdict[str, tuple[_Mean, _Mean]] = defaultdict(lambda: (_Mean(), _Mean()))

    def add(self, responses: Responses) -> None:
        self.count += len(responses.skipped) - int(np.count_nonzero(responses.skipped))
        for name, values in responses.outputs.items():
            self._outputs[name].add(values)
        for name, values in responses.margins.items():
            self._margins[name].add(values)
        ran = ~responses.skipped if responses.skipped.any() else slice(None)
        for name, terms in responses.terms.items():
            for mean, values in zip(self._terms[name], terms, strict=True):
                mean.add(values[ran])

    def outputs(self) -> dict[str, Moments]:
        return {name: spread.moments() for name, spread in self._outputs.items()}

    def describe(self, name: str, result: R) -> R:
        """`result` with the moments. The two indices need a value from every sample."""
        margin, (capacity, demand) = self._margins[name], self._terms[name]
        if margin.count < self.count:
            return replace(result, margin=margin.moments())
        return with_moments(result, margin.moments(), capacity.mean, demand.mean)

    def warnings(self) -> tuple[str, ...]:
        spreads = (*self._outputs.values(), *self._margins.values())
        missing = max((self.count - spread.count for spread in spreads), default=0)
        text = (
            f"Moments and quantiles leave out up to {missing} of {self.count} samples, which "
            "collapsed or gave no value. pf counts them."
        )
        return (text,) if missing else ()
