"""A coefficient of variation above 1, which is mostly a percentage that was not divided by 100."""

from collections.abc import Iterator

from orchestrator.study.definition import Definition
from orchestrator.study.distribution_table import DistributionTable
from orchestrator.study.parameter_table import RandomParameter
from rsfem.inputs.doubts import Doubt


def large_covs(study: Definition) -> Iterator[Doubt]:
    """Only a `cov` key counts: a level or an eccentricity may well have a `std` above its mean."""
    for name in study.problem.variables:
        if not isinstance(table := study.variable_tables[name], DistributionTable):
            continue
        covs = [table.cov, *(x.cov for _, x in table if isinstance(x, RandomParameter))]
        means = (x.mean if isinstance(x, RandomParameter) else x for x in covs)
        largest = max((x[1] if isinstance(x, tuple) else x or 0) for x in means)
        if largest > 1:
            text = (
                f"`{name}` has a cov of {largest:g}, so its standard deviation exceeds its mean. "
                f"If {largest:g}% is meant, write {largest / 100:g}."
            )
            yield Doubt("large-cov", text, study.problem.moved_by(name))
