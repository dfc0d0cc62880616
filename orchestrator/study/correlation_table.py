"""The `[[correlations]]` entries."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from orchestrator.uncertainty.variable import Variable
from rsfem.inputs import InputError, Number, Table, did_you_mean

if TYPE_CHECKING:
    from orchestrator.uncertainty.correlation import Correlation
    from orchestrator.uncertainty.distribution import Marginal


class CorrelationTable(Table):
    between: tuple[str, ...] = Field(
        min_length=2, max_length=100, description="Every two of these variables have `rho`."
    )
    rho: Number
    kind: Literal["pearson", "rank"] = "pearson"

    @field_validator("between")
    @classmethod
    def _distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(names)) < len(names):
            raise ValueError("names a variable twice. Name different ones.")
        return names

    @field_validator("rho")
    @classmethod
    def _inside_its_range(cls, rho: float) -> float:
        if abs(rho) >= 1:
            hint = " Write a fully dependent quantity under [derived]." if abs(rho) == 1 else ""
            raise ValueError(f"must lie strictly between -1 and 1, not {rho:g}.{hint}")
        return rho


def build_correlation(
    entries: Sequence[CorrelationTable], variables: Mapping[str, Variable], source: str
) -> "Correlation":
    """The study's correlation. Raises InputError unless variables with it can exist."""
    from orchestrator.uncertainty.correlation import Correlation, Pair
    from orchestrator.uncertainty.standard_space import StandardSpace

    pairs: dict[frozenset[str], Pair] = {}
    marginals = {}
    for number, entry in enumerate(entries, 1):
        place = f"{source}: correlations[{number}].between"
        marginals.update({name: _marginal(name, variables, place) for name in entry.between})
        for first, second in itertools.combinations(entry.between, 2):
            pair = Pair(first, second, entry.rho, entry.kind)
            earlier = pairs.setdefault(frozenset((first, second)), pair)
            if (earlier.rho, earlier.kind) != (pair.rho, pair.kind):
                raise InputError(
                    f"{place} gives `{first}` and `{second}` a second correlation. Keep one."
                )
    correlation = Correlation(tuple(pairs.values()))
    StandardSpace.joining(marginals, correlation, source)
    return correlation


def _marginal(name: str, variables: Mapping[str, Variable], place: str) -> "Marginal":
    from orchestrator.uncertainty.distribution import Marginal

    if name not in variables:
        raise InputError(f"{place}: `{name}` is not a variable.{did_you_mean(name, variables)}")
    marginal = getattr(variables[name], "central", variables[name])
    if not isinstance(marginal, Marginal):
        raise InputError(
            f"{place}: `{name}` is a random set, and only distributions can be correlated. "
            "Give it a distribution, or tie the two together under [derived]."
        )
    return marginal
