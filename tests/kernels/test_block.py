"""A block's variance, against closed forms and against a very fine sum."""

import numpy as np
import pytest
from scipy.integrate import dblquad

from kernels import Model, Problem, krige
from kernels.models.block import Block


@pytest.mark.parametrize("length", [0.01, 1, 30, 1000])
def test_a_segment_has_the_closed_form(length):
    model, x = Model("exponential", 0, 1, 3), np.array([0, 0.3, 0.5, 0.6, 1, 5]) * length
    assert Block((length, 0)).own_correlation(model) == pytest.approx(
        2 * (length + np.expm1(-length)) / length**2, rel=1e-6
    )
    ends = np.array([length / 2 - x, length / 2 + x])
    wanted = (np.sign(ends) * -np.expm1(-np.abs(ends))).sum(axis=0) / length
    assert Block((length, 0)).correlation_with(model, np.c_[x, 0 * x]) == pytest.approx(wanted, 1e-5, 1e-9)


def test_the_mean_distance_in_a_square():
    wanted = (2 + 2**0.5 + 5 * np.arcsinh(1)) / 15
    assert Block((1, 1)).own_correlation(Model("linear", 0, 1, 1)) == pytest.approx(-wanted, rel=1e-8)


@pytest.mark.parametrize("family", ["exponential", "spherical", "gaussian"])
@pytest.mark.parametrize("sides", [(10, 10), (10, 0.2)])
def test_a_large_or_thin_block_against_a_fine_sum(family, sides):
    model = Model(family, 0, 1, 2, azimuth=30, ratio=0.5)
    offsets = np.array([(0, 0), (4.9, 0.05), (2, 0.5), (5.3, 0)])
    axes = [
        ((np.arange(count) + 0.5) / count - 0.5) * side for count, side in zip((600, 400), sides, strict=True)
    ]
    wanted = [model.correlation_at([axes[0][:, None] - x, axes[1] - y]).mean() for x, y in offsets]
    assert Block(sides).correlation_with(model, offsets) == pytest.approx(wanted, abs=2e-3 * max(wanted))


@pytest.mark.parametrize("family", ["exponential", "spherical", "matern", "gaussian"])
@pytest.mark.parametrize("reach", [5, 15, 60])
def test_few_nodes_do_for_a_distant_sample(family, reach):
    model, (x, w) = Model(family, 0, 1, reach), np.polynomial.legendre.leggauss(60)
    offsets = np.array([(3.6, 0), (0, 8.6), (6.2, 6.2), (11, 3), (30, 30)])
    wanted = [w @ model.correlation_at([x[:, None] / 2 - a, x / 2 - b]) @ w / 4 for a, b in offsets]
    assert Block((1, 1)).correlation_with(model, offsets) == pytest.approx(wanted, abs=1e-6)


def test_the_variance_of_a_whole_field_s_mean():
    """With samples far outside, m1 is the block's own variance plus that of their mean."""
    model = Model("exponential", 0, 1, 0.06)
    own = dblquad(lambda x, y: 4 * (1 - x) * (1 - y) * np.exp(-50 * np.hypot(x, y)), 0, 1, 0, 1, epsabs=1e-8)[
        0
    ]
    problem = Problem([(5, 5), (9, 9)], [(0, 0)], block=(1, 1))
    assert krige(problem, model).m1[0] - 0.5 == pytest.approx(own, rel=1e-4)
