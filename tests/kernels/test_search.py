from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels import Estimator, Model, Problem
from kernels.known.spectra import node_at
from kernels.models.methods import KNOWN_RANGE_ONLY
from kernels.simulation.errors import prepare
from kernels.simulation.quadratic import clipped_scoring, minque
from kernels.simulation.search import Fitter, choose_grid
from kernels.simulation.truth import Truth
from tests.kernels.textbook import ORDINARY, TARGETS, Scene, assert_mean, covariance, scattered, theta_of

SAMPLES = scattered(20, 7)


def fitted(model, estimator, y, trend="linear", precise=False):
    problem = Problem(SAMPLES, TARGETS, trend)
    fitter = Fitter(problem, model, estimator, choose_grid(problem, model, estimator), precise)
    fits = fitter.fit(problem.residual(y.T).T)
    return np.column_stack([fits.nugget, fits.sill, fitter.ranges[fits.node]]), y @ problem.ols, fits


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize("family", ORDINARY)
def test_the_grid_comes_within_a_twentieth_of_the_greatest_likelihood(family, method):
    model, scene = Model(family, 0.15, 1, 6), Scene(family, "linear", SAMPLES)
    y = scene.draw(theta_of(model), 3)[0]
    for theta, row in zip(fitted(model, Estimator(method), y)[0], y, strict=True):
        assert scene.log_likelihood(theta, row, method) > scene.maximum(row, method)[0] - 0.05


@pytest.mark.parametrize(
    ("family", "nugget", "method", "predict"),
    [(family, 0.2, "reml", "value") for family in ORDINARY]
    + [
        ("gaussian", 0.01, "ml", "value"),
        ("gaussian", 1e-4, "reml", "value"),
        ("gaussian", 0, "reml", "value"),
        ("gaussian", 0.2, "reml", "signal"),
    ],
)
def test_means_are_within_half_a_percent_of_a_dense_search(family, nugget, method, predict):
    model, samples, estimator = Model(family, nugget, 1, 6), scattered(30, 3), Estimator(method)
    scene, problem = (
        Scene(family, samples=samples, signal=predict == "signal"),
        Problem(samples, TARGETS, predict=predict),
    )
    root = np.linalg.cholesky(covariance(samples, family, theta_of(model)))
    y, (weights, m1) = np.random.default_rng(0).normal(size=(2000, 30)) @ root.T, scene.krige(theta_of(model))
    fits = prepare([Truth(problem, model, estimator)], estimator).fit(problem.residual(y.T).T)
    ours, dense = (
        [m1 + ((prediction - y @ weights.T) ** 2).mean(axis=0), plug_in.mean(axis=0)]
        for prediction, plug_in in (
            (y @ problem.ols + fits.prediction, fits.m1),
            scene.dense_search(y, method),
        )
    )
    assert_allclose(ours, dense, rtol=0.005)


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize(("family", "reach"), [("exponential", 2), ("exponential", 6), ("matern", 6)])
def test_a_spline_finds_the_peak_that_trying_every_range_finds(family, reach, method):
    model, estimator = Model(family, 0.2, 1, reach), Estimator(method)
    problem, scene = Problem(SAMPLES, TARGETS), Scene(family, samples=SAMPLES)
    grid, y = choose_grid(problem, model, estimator), scene.draw(theta_of(model), 300)[0]
    assert grid.smooth
    found = []
    for one in (grid, replace(grid, coarse=tuple(range(len(grid.ranges))))):
        fitter = Fitter(problem, model, estimator, one)
        fits = fitter.fit(problem.residual(y.T).T)
        thetas = np.column_stack([fits.nugget, fits.sill, fitter.ranges[fits.node]])
        found.append([scene.log_likelihood(theta, row, method) for theta, row in zip(thetas, y, strict=True)])
    lost = np.subtract(found[1], found[0])
    assert lost.mean() < 0.002
    assert lost.max() < 0.05


@pytest.mark.parametrize("method", ["reml", "ml", "wls", "minque", "clipped_scoring"])
def test_predictions_and_variances_are_those_of_kriging_at_the_estimate(method):
    model, scene = Model("exponential", 0.2, 1, 6), Scene("exponential", "linear", SAMPLES)
    y = scene.draw(theta_of(model), 40)[0]
    thetas, trend, fits = fitted(model, Estimator(method, range_known=method in KNOWN_RANGE_ONLY), y)
    for i, theta in enumerate(thetas):
        weights, m1 = scene.krige(theta)
        assert_allclose(trend[i] + fits.prediction[i], weights @ y[i], atol=1e-9)
        assert_allclose(fits.m1[i], m1, rtol=1e-9)


@pytest.mark.parametrize("family", ORDINARY)
def test_single_precision_finds_the_same_errors(family):
    model = Model(family, 0.1, 1, 6)
    y = Scene(family, samples=SAMPLES).draw(theta_of(model), 1000)[0]
    single, double = (fitted(model, Estimator(), y, precise=precise)[2] for precise in (False, True))
    assert_allclose(single.m1.mean(axis=0), double.m1.mean(axis=0), rtol=1e-3)


def test_ties_go_to_the_nugget():
    triangle = Problem([(0, 0), (1, 0), (0.5, np.sqrt(0.75))], [(0.5, 0.3)])
    y = triangle.residual(np.random.default_rng(0).normal(size=(3, 200))).T
    for method in ("reml", "wls", "minque", "clipped_scoring"):
        model, estimator = Model("linear", 1, 1, 1), Estimator(method)
        fits = Fitter(triangle, model, estimator, choose_grid(triangle, model, estimator)).fit(y)
        assert not fits.sill.any()
        assert_allclose(fits.nugget, y.var(axis=1, ddof=1))


def test_minque_solves_raos_equations():
    model, scene = Model("exponential", 0.5, 1, 6), Scene("exponential", "linear", SAMPLES)
    y = scene.draw(theta_of(model), 200)[0]
    parts = [np.eye(17), scene.L.T @ covariance(SAMPLES, "exponential", (0, 1, 6)) @ scene.L]
    W = np.linalg.inv(parts[0] + parts[1] * 17 / np.trace(parts[1]))
    normal = np.array([[np.trace(W @ a @ W @ b) for a in parts] for b in parts])
    right = np.array([np.einsum("ni,ij,nj->n", y @ scene.L, W @ a @ W, y @ scene.L) for a in parts])
    free = np.linalg.solve(normal, right)
    assert_mean(free.T, [0.5, 1])
    alone = right / np.diag(normal)[:, None]
    expected = np.where(free[::-1] < 0, alone, np.maximum(free, 0))
    assert (free < 0).any(axis=1).all()
    assert_allclose(minque(node_at(Problem(SAMPLES, TARGETS, "linear"), model), y), expected, atol=1e-10)


def test_clipped_scoring_is_reml_inside_the_parameter_space_and_larger_on_its_edge():
    model, scene = Model("exponential", 0.5, 1, 6), Scene("exponential", "linear", SAMPLES)
    y = scene.draw(theta_of(model), 60)[0]
    found = np.transpose(clipped_scoring(node_at(Problem(SAMPLES, TARGETS, "linear"), model), y))
    parts = [np.eye(17), scene.L.T @ covariance(SAMPLES, "exponential", (0, 1, 6)) @ scene.L]
    for ours, z in zip(found, y @ scene.L, strict=True):
        theta = np.array([1, 17 / np.trace(parts[1])])
        for _ in range(51):  # the first step gives MINQUE's ratio, and a step depends on no more
            W = np.linalg.inv(theta[0] * parts[0] + theta[1] * parts[1])
            information = [[np.trace(W @ a @ W @ b) for a in parts] for b in parts]
            theta = np.maximum(np.linalg.solve(information, [z @ W @ a @ W @ z for a in parts]), 0)
        assert_allclose(ours, theta, atol=1e-6)
    squares = np.array(
        [z @ np.linalg.solve(np.tensordot(t, parts, 1), z) for t, z in zip(found, y @ scene.L, strict=True)]
    )
    inside = (found > 0).all(axis=1)
    assert 10 < inside.sum() < 50
    assert_allclose(np.median(squares[inside]), 17)  # REML's equation for the scale
    assert (squares[~inside] < 17).all()


def test_estimates_respect_the_range_bounds():
    model = Model("exponential", 0.1, 1, 6)
    y = Scene("exponential", samples=SAMPLES).draw(theta_of(model), 300)[0]
    ranges = fitted(model, Estimator(range_bounds=(4, 8)), y)[0][:, 2]
    assert_allclose([ranges.min(), ranges.max()], [4, 8])
