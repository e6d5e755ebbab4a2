"""Covariance families, each a function r(s) of s = distance / range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from kernels.base import Array

TABLE_START, TABLE_STEP, TABLE_SIZE = -12.0, 0.003, 6000  # in log x, which then reaches past x = 300


def exponential(s: Array, smoothness: float) -> Array:
    """exp(−3s)"""
    return np.exp(-3 * np.minimum(s, 100))  # the cap keeps slow subnormal numbers out


def gaussian(s: Array, smoothness: float) -> Array:
    """exp(−3s²)"""
    return np.exp(-3 * np.minimum(s, 10) ** 2)


def spherical(s: Array, smoothness: float) -> Array:
    """1 − 1.5s + 0.5s³ up to s = 1, then 0"""
    s = np.minimum(s, 1)
    return (1 - s) ** 2 * (1 + s / 2)


def matern(s: Array, smoothness: float) -> Array:
    """2¹⁻ᵛ xᵛ Kᵥ(x) / Γ(ν), with x = s times the stretch that makes r(1) = e⁻³"""
    return _unstretched_matern(s * matern_stretch(smoothness), smoothness)


def linear(s: Array, smoothness: float) -> Array:
    """−s"""
    return -s


def thin_plate(s: Array, smoothness: float) -> Array:
    """s² log s"""
    return special.xlogy(s * s, s)


def cubic(s: Array, smoothness: float) -> Array:
    """s³"""
    return s * s * s


def _unstretched_matern(x: Array, nu: float) -> Array:
    x = np.minimum(x, 300)
    if nu == 0.5:
        return np.exp(-x)
    if nu == 1.5:
        return (1 + x) * np.exp(-x)
    if nu == 2.5:
        return (1 + x + x * x / 3) * np.exp(-x)
    if x.size > TABLE_SIZE:
        return _tabulated_matern(x, nu)
    safe = np.maximum(x, 1e-25)  # Kᵥ overflows nearer to 0
    return np.where(x > 1e-25, 2 ** (1 - nu) / special.gamma(nu) * safe**nu * special.kv(nu, safe), 1.0)


@lru_cache(maxsize=4)
def _matern_table(nu: float) -> Array:
    """The cubic in log x, for each cell, that matches the correlation and its slope at both ends."""
    x = np.exp(TABLE_START + TABLE_STEP * np.arange(TABLE_SIZE))
    f = _unstretched_matern(x, nu)
    slope = -(2 ** (1 - nu)) / special.gamma(nu) * x ** (nu + 1) * special.kv(nu - 1, x) * TABLE_STEP
    rise, left, right = np.diff(f), slope[:-1], slope[1:]
    return np.array([f[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def _tabulated_matern(x: Array, nu: float) -> Array:
    """Within 1e-12 of the Bessel function's result, and several times as fast."""
    place = (np.log(np.maximum(x, np.exp(TABLE_START))) - TABLE_START) / TABLE_STEP
    cell, table = place.astype(np.intp), _matern_table(nu)
    place -= cell
    r = table[3].take(cell)
    for row in table[2::-1]:
        r *= place
        r += row.take(cell)
    near = np.flatnonzero(x < np.exp(TABLE_START))
    for start in range(0, len(near), TABLE_SIZE):
        some = near[start : start + TABLE_SIZE]
        r.flat[some] = _unstretched_matern(x.flat[some], nu)
    return r


@lru_cache(maxsize=64)
def matern_stretch(smoothness: float) -> float:
    """The x at which the Matérn correlation falls to e⁻³."""
    low, high = 1e-3, 100.0  # by bisection, since scipy's root finders take a tenth of a second to import
    while low < (middle := (low + high) / 2) < high:
        above = _unstretched_matern(np.array(middle), smoothness) > np.exp(-3)
        low, high = (middle, high) if above else (low, middle)
    return middle


@dataclass(frozen=True)
class Family:
    """`order` is that of a generalized covariance, and None for an ordinary one.

    A fit tries `coarse_ranges` ranges, then `refinement` times as densely around the best. A family
    whose likelihood has several peaks needs many coarse ones. Near the true range, a moving picture's
    log ranges are at most `rough_step` apart.
    """

    label: str
    correlation: Callable[[Array, float], Array]
    order: int | None = None
    coarse_ranges: int = 1
    refinement: int = 1
    rough_step: float = 0.2


FAMILIES = {
    "exponential": Family("Exponential", exponential, coarse_ranges=11, refinement=3, rough_step=0.46),
    "spherical": Family("Spherical", spherical, coarse_ranges=49, refinement=2),
    "gaussian": Family("Gaussian", gaussian, coarse_ranges=49, refinement=2, rough_step=0.085),
    "matern": Family("Matérn", matern, coarse_ranges=19, refinement=4),
    "linear": Family("Linear", linear, order=0),
    "thin_plate": Family("Thin plate", thin_plate, order=1),
    "cubic": Family("Cubic", cubic, order=1),
}
