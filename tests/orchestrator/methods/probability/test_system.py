import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

from orchestrator.methods.common.system import Planes


@pytest.mark.parametrize(
    ("count", "beta", "rho", "within"),
    [(5, 3.8, 0.5, 0.003), (5, 3.8, 0.9, 0.003), (328, 4.6, 0.9, 0.04), (3, 8, 0.8, 0.003)],
)
def test_equally_correlated_modes_match_the_integral_over_their_common_part(
    count, beta, rho, within
):
    def any_fails(z):
        safe = norm.logcdf((beta - rho**0.5 * z) / (1 - rho) ** 0.5)
        return -np.expm1(count * safe) * norm.pdf(z)

    pf = integrate.quad(any_fails, -5, 15, epsabs=0, points=[beta])[0]
    alphas = np.column_stack([np.full(count, rho**0.5), (1 - rho) ** 0.5 * np.eye(count)])
    assert Planes(alphas, np.full(count, beta)).series_probability() == pytest.approx(
        pf, rel=within, abs=0
    )


def test_modes_may_outnumber_the_variables_and_repeat_each_other():
    alphas = np.array([[1.0], [-1.0], [1.0], [1.0]])
    pf = Planes(alphas, np.array([3, 3.5, 3.2, 40])).series_probability()
    assert pf == pytest.approx(norm.sf(3) + norm.sf(3.5), rel=1e-3)
