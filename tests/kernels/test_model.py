import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels import Estimator, InputError, Model

GOOD = {"family": "exponential", "nugget": 0.2, "partial_sill": 1, "range": 4}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("family", "exponentail"),
        ("nugget", -1),
        ("nugget", np.nan),
        ("partial_sill", np.inf),
        ("range", 0),
        ("smoothness", 11),
        ("azimuth", np.nan),
        ("ratio", 1.5),
    ],
)
def test_a_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} must be"):
        Model(**GOOD | {name: value})


def test_a_model_needs_some_variance():
    with pytest.raises(InputError, match="both 0"):
        Model("exponential", 0, 0, 1)


def test_the_variogram_rises_from_the_nugget():
    assert_allclose(Model("spherical", 0.2, 1, 4).variogram(np.array([0, 2, 4, 9])), [0.2, 0.8875, 1.2, 1.2])
    assert_allclose(Model("linear", 0.2, 1, 4).variogram(np.array([0, 2, 8])), [0.2, 0.7, 2.2])


def test_the_azimuth_runs_clockwise_from_north():
    model = Model(**GOOD, azimuth=30, ratio=0.25)
    along, across = (0.5, np.sqrt(0.75)), (np.sqrt(0.75), -0.5)
    assert_allclose(np.linalg.norm(model.stretch(np.array([along, across])), axis=1), [1, 4])


@pytest.mark.parametrize(
    ("options", "family", "words"),
    [
        ({"method": "ml"}, "linear", "ML, unlike REML"),
        ({"method": "ml", "family": "cubic"}, "exponential", "ML, unlike REML"),
        ({"method": "wls"}, "cubic", "no variogram"),
        ({"method": "minque"}, "exponential", "take the range as known"),
        ({"method": "ols"}, "exponential", "method must be"),
        ({"range_bounds": (3, 1)}, "exponential", "range_bounds"),
        ({"range_bounds": (1,)}, "exponential", "range_bounds"),
    ],
)
def test_a_method_without_meaning_is_explained(options, family, words):
    with pytest.raises(InputError, match=words):
        Estimator(**options).assumed(Model(family, 0.2, 1, 4))
