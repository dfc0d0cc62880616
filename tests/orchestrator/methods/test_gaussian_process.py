"""The shared Gaussian process, against scikit-learn's."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern, WhiteKernel

from orchestrator.methods.common.gaussian_process import GaussianProcess, Kernel, likeliest
from orchestrator.methods.common.surrogate import Surrogate

RNG = np.random.default_rng(0)
POINTS, OTHERS = RNG.uniform(-1, 1, (2, 40, 3))
VALUES = np.sin(2 * POINTS[:, 0]) + POINTS[:, 1] ** 2 + 0.01 * RNG.standard_normal(40)


def peer(kernel):
    same = kernel.curved * Matern(kernel.lengths, nu=2.5) + kernel.trend * DotProduct(3)
    same += WhiteKernel(kernel.noise)
    return GaussianProcessRegressor(same, alpha=0, optimizer=None).fit(POINTS, VALUES)


def test_mean_and_deviation_agree_with_scikit_learn():
    kernel = Kernel(2.0, np.array([1.0, 2, 3]), 0.3, 1e-3)
    mean, deviation = GaussianProcess(kernel, POINTS, VALUES).predict(OTHERS)
    expected = peer(kernel).predict(OTHERS, return_std=True)
    assert mean == pytest.approx(expected[0])
    assert deviation**2 + 1e-3 == pytest.approx(expected[1] ** 2)


def test_tuning_finds_the_noise_and_the_idle_variable():
    kernel, density = likeliest(POINTS, VALUES, Kernel.first(3, 2.0), 2.0)
    prior = ((np.log(kernel.lengths / 2) / 1.2) ** 2).sum() / 2
    expected = peer(kernel).log_marginal_likelihood_value_ + 20 * np.log(2 * np.pi) - prior
    assert density == pytest.approx(expected)
    assert kernel.lengths.argmax() == 2
    assert kernel.noise < 0.03**2


def test_a_blind_test_that_the_band_misses_widens_it():
    def width(miss):
        surrogate = Surrogate(None)
        surrogate.fit(POINTS, VALUES, "past zero")
        _, mean, high = surrogate.bounds(OTHERS[:1], noisy=True)
        surrogate.test(OTHERS[:1], mean + miss * (high - mean))
        surrogate.fit(POINTS, VALUES, "past zero")
        return np.ptp(surrogate.bounds(OTHERS[:1], noisy=True))

    assert width(2.5) == pytest.approx(2.5 * width(0.5), rel=0.02)
