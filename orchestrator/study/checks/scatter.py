"""A stated scatter that is suspect: a cov above 1, or one that the data contradict."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from orchestrator.study.definition import Definition
from orchestrator.study.distribution_table import DistributionTable
from orchestrator.study.parameter_table import RandomParameter
from rsfem.inputs.doubts import Doubt

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

_LEVEL = 0.01  # of the test of a known scatter, as of that of a fit


def large_covs(study: Definition) -> Iterator[Doubt]:
    """Mostly a percentage. Only a `cov` key counts: a level may have a `std` above its mean."""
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


def contradicted(study: Definition) -> Iterator[Doubt]:
    """Data that scatter more than is said to be known: (n - 1) s^2 / sigma^2 is chi-squared."""
    for name, variable in study.problem.variables.items():
        table = study.variable_tables[name]
        if not (isinstance(table, DistributionTable) and table.known_scatter):
            continue
        if len(data := table.data or ()) < 2:
            continue
        from scipy import special

        from orchestrator.uncertainty.predictive import predictive_parameters

        family, known = cast("Law", variable).name, table.numeric_keys()
        unknown = {key: x for key, x in known.items() if key != table.known_scatter}
        key = "log_std" if family == "lognormal" else "std"
        own, stated = (predictive_parameters(family, data, 1, x)[key] for x in (unknown, known))
        if special.chdtrc(len(data) - 1, (len(data) - 1) * (own / stated) ** 2) < _LEVEL:
            text = (
                f"The {len(data)} values of `{name}` scatter {own / stated:.1f} times as much as "
                f"its `{table.known_scatter}` says, which is hardly chance. Raise it or remove it, "
                "or look for outliers or mixed layers."
            )
            yield Doubt("poor-fit", text, study.problem.moved_by(name))
