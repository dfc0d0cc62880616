"""What a result says of the variables that were fitted to measured data."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from orchestrator.methods.contract import Findings, Problem
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.doubts import Doubt

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

# About the 1% point of the Anderson-Darling statistic with two fitted parameters (Stephens).
_POOR_FIT = 1.04


def with_fits(problem: Problem, findings: Findings) -> Findings:
    """Add the ranked `fits`, say which was taken, and raise a doubt where the data reject it."""
    ranked, assumptions, doubts = {}, [], []
    for name, variable in problem.variables.items():
        law = cast("Law", variable)
        if isinstance(variable, RandomSet) or not (fits := law.fits):
            continue
        ranked[name], family = fits, law.name
        order = ", ".join(f"{fit.distribution} {fit.aic - fits[0].aic:.1f}" for fit in fits[:4])
        assumptions.append(
            f"`{name}` is {family}, fitted to its data. The best fits, by AIC above the least: "
            f"{order}."
        )
        statistic = next(fit.anderson_darling for fit in fits if fit.distribution == family)
        if statistic > _POOR_FIT:
            text = (
                f"A {family} distribution fits the data of `{name}` poorly (Anderson-Darling "
                f"{statistic:.2f}). Look for outliers or mixed layers, or choose another family."
            )
            doubts.append(Doubt("poor-fit", text, problem.moved_by(name)))
    if not ranked:
        return findings
    return replace(
        findings,
        doubts=(*findings.doubts, *doubts),
        assumptions=(*findings.assumptions, *assumptions),
        details=replace(findings.details, fits=ranked),
    )
