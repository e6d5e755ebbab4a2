"""Polynomial trends in any dimension, with terms in the order 1, x, y, x², xy, y²."""

from itertools import combinations_with_replacement

import numpy as np

from kernels.base import Array

TRENDS = {"constant": 0, "linear": 1, "quadratic": 2}


def terms(dimension: int, order: int) -> list[tuple[int, ...]]:
    """Each term as the axes that it multiplies."""
    return [axes for k in range(order + 1) for axes in combinations_with_replacement(range(dimension), k)]


def trend_matrix(points: Array, order: int) -> Array:
    listed = terms(points.shape[-1], order)
    matrix = np.ones((*points.shape[:-1], len(listed)))
    for column, axes in enumerate(listed):
        for axis in axes:
            matrix[..., column] *= points[..., axis]
    return matrix


def substitution(offset: Array, scale: float, order: int) -> Array:
    """S with trend_matrix(offset + scale × p) = trend_matrix(p) S, expanded exactly."""
    listed = terms(len(offset), order)
    matrix = np.zeros((len(listed), len(listed)))
    for column, axes in enumerate(listed):
        expanded: list[tuple[tuple[int, ...], float]] = [((), 1.0)]
        for axis in axes:
            expanded = [(t, c * offset[axis]) for t, c in expanded] + [
                ((*t, axis), c * scale) for t, c in expanded
            ]
        for term, coefficient in expanded:
            matrix[listed.index(term), column] += coefficient
    return matrix
