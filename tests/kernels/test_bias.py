import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh

from kernels import Estimator, Model, Problem, simulate
from kernels.bias import correlation_strength, covariance_bias
from tests.kernels.textbook import SAMPLES, TARGETS, Scene, theta_of

MODEL, PROBLEM = Model("exponential", 0.2, 1, 6), Problem(SAMPLES, TARGETS, "linear")


def test_the_extremes_are_generalized_eigenvalues_of_the_mean_fitted_covariance():
    scene, thetas = Scene("exponential", "linear"), np.array([(0.1, 2, 3), (0.5, 0.3, 9)])
    mean = np.mean([scene.gaussian(theta, "reml") for theta in thetas], axis=0)
    expected = eigvalsh(mean, scene.gaussian(theta_of(MODEL), "reml"))[[0, -1]]
    assert_allclose(covariance_bias(PROBLEM, MODEL, *np.tile(thetas, (10, 1)).T).value, expected)


def test_unbiased_estimates_give_one():
    nugget, sill = np.random.default_rng(0).exponential((0.2, 1), (4000, 2)).T
    ratio = covariance_bias(PROBLEM, MODEL, nugget, sill, np.full(4000, 6.0))
    assert np.all(np.abs(ratio.value - 1) < 4 * ratio.se)


def test_ml_underestimates_the_smooth_contrasts():
    errors = simulate(PROBLEM, MODEL, Estimator("ml"))
    ratio = covariance_bias(PROBLEM, MODEL, *map(errors.draws, ("nugget", "partial_sill", "range")))
    assert ratio.value[0] + 4 * ratio.se[0] < 1


def test_the_strength_is_the_correlation_with_the_nearest_other_site():
    line = Problem([0, 0, 2, 4], [1])
    assert_allclose(correlation_strength(line, MODEL), np.exp(-1) / 1.2)
    assert_allclose(correlation_strength(Problem([0, 2], [1]), Model("linear", 1, 3, 1)), 6 / 7)
