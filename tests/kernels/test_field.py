import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels import Model, Problem, krige
from kernels.field import draw_fields
from tests.kernels.textbook import SAMPLES, TARGETS, Scene, assert_mean, theta_of

MODEL, PROBLEM = Model("spherical", 0.3, 1, 6), Problem(SAMPLES, TARGETS, "linear")


def test_fields_have_the_models_mean_and_covariance():
    beta, scene = np.array([2, 0.3, -0.2]), Scene("spherical", "linear")
    fields = draw_fields(PROBLEM, MODEL, 0, TARGETS[1:], 40_000, 0, beta)
    joint = np.column_stack([fields.values, fields.truth, fields.signal])
    assert_mean(joint, np.vstack([scene.X, scene.X0]) @ beta)
    assert_allclose(np.cov(joint.T), scene.joint(theta_of(MODEL)) - np.diag([0] * 15 + [0.3] * 4), atol=0.04)


@pytest.mark.parametrize(
    ("family", "options", "degrees"),
    [
        ("linear", {}, None),
        ("cubic", {}, None),
        ("gaussian", {"predict": "signal"}, 8),
        ("exponential", {"block": (3, 2), "block_nodes": 4}, None),
    ],
)
def test_kriging_a_drawn_field_errs_by_m1(family, options, degrees):
    problem, model = Problem(SAMPLES, TARGETS, "linear", **options), Model(family, 0.1, 1, 6, ratio=0.5)
    fields = draw_fields(problem, model, 1, TARGETS, 20_000, 0, t_degrees=degrees)
    kriging = krige(problem, model)
    assert_mean((fields.values @ kriging.weights[1] - fields.truth) ** 2, kriging.m1[1])


def test_a_target_on_a_sample_is_that_sample():
    fields = draw_fields(Problem(SAMPLES, SAMPLES[3:4]), MODEL, 0, TARGETS, 5, 0)
    assert_allclose(fields.truth, fields.values[:, 3])


def test_a_field_keeps_its_look_when_a_sample_moves():
    moved = SAMPLES.copy()
    moved[0] += 0.01
    before, after = (draw_fields(Problem(s, TARGETS), MODEL, 0, TARGETS[1:], 3, 0) for s in (SAMPLES, moved))
    assert_allclose(after.signal, before.signal, atol=0.02)
