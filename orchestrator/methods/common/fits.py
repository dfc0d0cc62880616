"""What a result says of the variables that were fitted to measured data."""

from dataclasses import replace

from orchestrator.methods.contract import Findings, Problem

# About the 1% point of the Anderson-Darling statistic with two fitted parameters (Stephens).
_POOR_FIT = 1.04


def with_fits(problem: Problem, findings: Findings) -> Findings:
    """Add the ranked `fits`, say which was taken, and warn where the data reject it."""
    ranked, assumptions, warnings = {}, [], []
    for name, variable in problem.variables.items():
        if not (fits := getattr(variable, "fits", ())):
            continue
        ranked[name], family = fits, getattr(variable, "name", "")
        order = ", ".join(f"{fit.distribution} {fit.aic - fits[0].aic:.1f}" for fit in fits[:4])
        assumptions.append(
            f"`{name}` is {family}, fitted to its data. The best fits, by AIC above the least: "
            f"{order}."
        )
        statistic = next(fit.anderson_darling for fit in fits if fit.distribution == family)
        if statistic > _POOR_FIT:
            warnings.append(
                f"A {family} distribution fits the data of `{name}` poorly (Anderson-Darling "
                f"{statistic:.2f}). Look for outliers or mixed layers, or choose another family."
            )
    if not ranked:
        return findings
    return replace(
        findings,
        warnings=(*findings.warnings, *warnings),
        assumptions=(*findings.assumptions, *assumptions),
        details={**findings.details, "fits": ranked},
    )
