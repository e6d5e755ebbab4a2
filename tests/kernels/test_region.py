import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from kernels import InputError, Region
from kernels.region import cell_centres
from tests.kernels.textbook import scattered

L_SHAPE = Region((0, 0, 10, 10), ((1, 1), (9, 1), (9, 4), (4, 4), (4, 9), (1, 9)))


def in_l_shape(points):
    return (points > 1).all(axis=1) & (points < 9).all(axis=1) & (points < 4).any(axis=1)


def test_a_concave_polygon_contains_what_it_should():
    points = np.vstack([scattered(500), [(0, 4), (2, 4), (10, 1)]])  # the last are level with corners
    assert L_SHAPE.contains(points).tolist() == in_l_shape(points).tolist()


@pytest.mark.parametrize("region", [L_SHAPE, Region((2, 3, 6, 5))])
def test_the_nearest_point_against_a_dense_edge(region):
    points, corners = scattered(200), region.corners
    edge = np.linspace(corners, np.roll(corners, 1, axis=0), 2000).reshape(-1, 2)
    expected = np.where(region.contains(points), 0, cdist(points, edge).min(axis=1))
    nearest = region.nearest(points)
    assert_allclose(np.linalg.norm(nearest - points, axis=1), expected, atol=2e-3)
    assert cdist(nearest[expected > 0], edge).min(axis=1).max() < 3e-3


def test_a_lattice_has_about_the_points_asked_for():
    points = L_SHAPE.lattice(300)
    assert in_l_shape(points).all()
    assert 250 < len(points) < 350
    assert len(Region((0, 0, 1000, 0.01)).lattice(50)) == 50
    assert cell_centres((0, 0, 4, 2), 2, 2).tolist() == [[1, 0.5], [3, 0.5], [1, 1.5], [3, 1.5]]


@pytest.mark.parametrize("polygon", [((0, 0), (1, 1), (2, 2)), ((0, 0), (1, 0), (2, 0))])
def test_a_region_without_area_is_refused(polygon):
    with pytest.raises(InputError, match="no area"):
        Region((0, 0, 2, 2), polygon).lattice(10)
