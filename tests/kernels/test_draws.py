import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels import Estimator, InputError, Model, Problem, fit, predict
from kernels.inference.blocks import BlockPoints
from kernels.inference.draws import draws_for
from kernels.known.unconditional import unit_fields
from kernels.solvers.cholesky import CholeskySolver
from kernels.solvers.spectral import SpectralSolver
from kernels.solvers.vecchia import VecchiaSolver
from tests.kernels.textbook import TARGETS, Scene, assert_mean, covariance, scattered

SAMPLES, THETA = scattered(25, 8), (0.2, 1, 5)
POINTS = np.vstack([TARGETS, TARGETS[0] + 0.3])
Y = Scene("exponential", samples=SAMPLES).draw(THETA, 1)[0][0] + 3


@pytest.mark.parametrize(
    ("family", "signal"), [("spherical", False), ("matern", True), ("thin_plate", False)]
)
def test_draws_have_the_mean_and_covariance_of_universal_kriging(family, signal):
    scene = Scene(family, "linear", SAMPLES, POINTS, signal)
    problem = Problem(SAMPLES, POINTS, "linear", "signal" if signal else "value")
    weights = scene.krige(THETA)[0]
    contrasts = np.c_[-weights, np.eye(len(POINTS))]
    errors = draws_for(problem, Y, Model(family, *THETA), 40_000, error="plug_in").at(POINTS) - weights @ Y
    assert_mean(errors, 0)
    assert_mean(errors[:, :, None] * errors[:, None], contrasts @ scene.joint(THETA) @ contrasts.T)


@pytest.mark.parametrize(
    ("solver", "family"),
    [
        (SpectralSolver, "matern"),
        (SpectralSolver, "thin_plate"),
        (CholeskySolver, "spherical"),
        (VecchiaSolver, "exponential"),
    ],
)
def test_groups_of_points_have_the_joint_law_of_universal_kriging(solver, family):
    samples, y = np.vstack([SAMPLES, SAMPLES[:2]]), np.r_[Y, 2, 4]
    points, thetas = (TARGETS[:2, None] + scattered(3) / 5).reshape(6, 2), [THETA, (0.5, 2, 5), (0.1, 1, 2)]
    scene, problem = (
        Scene(family, "linear", samples, points, True),
        Problem(samples, points, "linear", "signal"),
    )
    laws = solver(problem).in_groups(
        [Model(family, *one) for one in thetas], y, problem.targets_at(points), 3
    )
    for theta, (centres, covariances) in zip(thetas, laws, strict=True):
        weights = scene.krige(theta)[0]
        contrasts = np.c_[-weights, np.eye(6)].reshape(2, 3, -1)
        assert_allclose(centres.ravel(), weights @ y)
        assert_allclose(covariances, contrasts @ scene.joint(theta) @ contrasts.mT, atol=1e-10)


@pytest.mark.parametrize(("family", "side"), [("exponential", 3), ("gaussian", 0.01)])
def test_a_block_s_own_draws_have_the_moments_of_whole_fields(family, side):
    problem = Problem(SAMPLES, POINTS, predict="signal")
    sampler = draws_for(problem, Y, fit(problem, Y, family), 8000)
    blocks = BlockPoints.of(Problem(SAMPLES, POINTS, block=(side, side)), POINTS[:2], nodes=4)
    own = sampler.over(blocks, lambda signal, rows: signal**2 + sampler.nugget[rows, None])
    whole = blocks.mean(sampler.at(blocks.points) ** 2 + sampler.nugget[:, None])
    assert_mean(own - whole, 0)
    assert_mean((own - whole.mean(axis=0)) ** 2 - (whole - whole.mean(axis=0)) ** 2, 0)


def test_draws_pass_through_the_samples_and_repeat_with_a_target():
    points = np.vstack([SAMPLES[:2], POINTS[:1], POINTS[:1]])
    draws = draws_for(Problem(SAMPLES, POINTS), Y, Model("gaussian", *THETA), 5, error="plug_in").at(points)
    assert_allclose(draws[:, :2], np.tile(Y[:2], (5, 1)))
    assert_allclose(draws[:, 2], draws[:, 3], atol=1e-6)


@pytest.mark.parametrize("held", [False, True])
def test_posterior_draws_scatter_as_the_posterior_interval_says(held):
    problem = Problem(SAMPLES, POINTS)
    fitted = fit(problem, Y, Model("exponential", *THETA), Estimator(nugget_known=held))
    found, draws = predict(problem, Y, fitted), draws_for(problem, Y, fitted, 20_000).at(POINTS)
    assert_mean((draws - found.prediction) ** 2, found.mspe * (1 if held else 24 / 22))  # the variance of a t


@pytest.mark.parametrize("family", ["exponential", "gaussian"])
def test_fields_drawn_in_sequence_keep_their_covariance(monkeypatch, family):
    monkeypatch.setattr("kernels.known.unconditional.EXACT_POINTS", 100)
    points, model = scattered(500, 1), Model(family, 0, 1, 3)
    fields = unit_fields(model, points, 4000, np.random.default_rng(0), first=20)
    expected = covariance(points, family, (0, 1, 3))
    assert_mean(fields[:, -1:] * fields[:, ::10], expected[-1, ::10])
    assert_mean(fields.mean(axis=1) ** 2, expected.mean())
    with pytest.raises(InputError, match="a family with a sill"):
        unit_fields(Model("linear", 0, 1, 3), points, 1, np.random.default_rng(0))
