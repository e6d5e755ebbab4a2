import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels import Estimator, Model, Problem, fit
from kernels.information import trace_term
from kernels.simulation import m_star
from kernels.spectra import node_at
from tests.kernels.textbook import ORDINARY, SAMPLES, TARGETS, Scene, derivatives, scattered, theta_of


@pytest.mark.parametrize(
    ("family", "method", "known"),
    [(f, m, k) for f in ORDINARY for m in ("reml", "ml") for k in (False, True)]
    + [("linear", "reml", True), ("thin_plate", "reml", True), ("exponential", "wls", False)],
)
def test_m_star_against_finite_differences_of_the_weights(family, method, known):
    model, scene = Model(family, 0.2, 1.5, 6), Scene(family, "linear")
    theta = theta_of(model)
    B = np.linalg.inv(scene.information(theta, method, 2 if known else 3))
    ours = m_star(Problem(SAMPLES, TARGETS, "linear"), model, Estimator(method, known))
    assert_allclose(ours - scene.krige(theta)[1], scene.trace_term(theta, B), rtol=1e-5)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_the_observed_information_is_minus_the_hessian(method, known):
    samples = scattered(30, 11)
    problem, scene = Problem(samples, TARGETS, "linear"), Scene("matern", "linear", samples)
    y, estimator = scene.draw((0.2, 1, 5), 1, 3)[0][0], Estimator(method, known, information="observed")
    model = fit(problem, y, "matern", Estimator(method)).model
    theta = theta_of(model) * (1.1, 0.95, 1.05)  # off the peak, as a grid's estimate is
    hessian = derivatives(
        lambda t: derivatives(lambda u: scene.log_likelihood(u, y, method), t, 1e-4), theta, 1e-4
    )
    count, node = 2 if known else 3, node_at(problem, Model("matern", *theta))
    term, indefinite = trace_term(node, theta[:1], theta[1:2], estimator, y[None] @ node.V)
    assert not indefinite[0]
    assert_allclose(term[0], scene.trace_term(theta, np.linalg.inv(-hessian[:count, :count])), rtol=1e-3)


def test_an_indefinite_hessian_gives_way_to_the_expected_information():
    node = node_at(Problem(SAMPLES, TARGETS), Model("exponential", 0.2, 1, 6))
    nugget, sill, w = np.array([0.2]), np.array([1.0]), np.full((1, 13), 1e-3)
    term, indefinite = trace_term(node, nugget, sill, Estimator(information="observed"), w)
    assert indefinite[0]
    assert_allclose(term, trace_term(node, nugget, sill, Estimator())[0])


def test_the_range_is_left_out_where_the_partial_sill_is_zero():
    problem, model = Problem(SAMPLES, TARGETS), Model("exponential", 1, 0, 6)
    assert_allclose(m_star(problem, model, Estimator()), m_star(problem, model, Estimator(range_known=True)))
