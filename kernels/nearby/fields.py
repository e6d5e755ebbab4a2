"""Gaussian fields at any number of points, each point drawn given its nearest earlier ones."""

import numpy as np
from scipy import sparse

from kernels.base import Array, Progress, silent
from kernels.model import Model
from kernels.nearby.sites import nearest_earlier
from kernels.nearby.systems import Neighbourhoods, batches

NEIGHBOURS = 30
WHITE = 1e-9  # a nugget, in sills, without which a smooth field's systems would be singular


def weight_matrix(weights: Array, near: Array, columns: int) -> sparse.csr_array:
    """Row i holds `weights[i]` in the columns `near[i]`, where −1 is an empty place."""
    starts = np.arange(0, near.size + 1, near.shape[1])
    entries = (weights * (near >= 0)).ravel(), np.maximum(near, 0).ravel(), starts
    return sparse.csr_array(entries, shape=(len(near), columns))


class Field:
    """A field with the model's correlation and a variance of 1, in Vecchia's (1988) approximation."""

    def __init__(self, model: Model, points: Array, progress: Progress = silent) -> None:
        model.require_sill("Drawing a field at so many points")
        places, place = np.unique(points, axis=0, return_inverse=True)
        order = np.random.default_rng(0).permutation(len(places))
        places = model.stretch(places[order] - places.mean(axis=0))
        self._place, count = np.argsort(order)[place.ravel()], len(places)
        unit = Model(model.family, WHITE, 1, model.range, model.smoothness)
        near = nearest_earlier(places, NEIGHBOURS, np.arange(count))
        weights, variance = np.empty(near.shape), np.empty(count)
        for rows in batches(count, NEIGHBOURS):
            progress(rows.start / count)
            systems = Neighbourhoods(places, near[rows], 1 * (near[rows] >= 0), places[rows])
            weights[rows], variance[rows] = systems.kriged(unit)
        self._spread, matrix = np.sqrt(variance + WHITE), weight_matrix(weights, near, count)
        self._waves = [(rows, matrix[rows]) for rows in _waves(near)]

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """(count, points)"""
        field = random.standard_normal((len(self._spread), count))
        field *= self._spread[:, None]
        for rows, weights in self._waves:
            field[rows] += weights @ field
        return field[self._place].T


def _waves(near: Array) -> list[Array]:
    """Groups of points that depend on earlier groups alone, so that each can be drawn in one step."""
    depth, start = np.zeros(len(near) + 1, dtype=np.intp), 1  # the extra 0 serves the empty places
    while start < len(near):
        rows = slice(start, min(len(near), start + start // 50 + 1))
        while ((deeper := depth[near[rows]].max(axis=1) + 1) != depth[rows]).any():
            depth[rows] = deeper
        start = rows.stop
    order = np.argsort(depth[:-1], kind="stable")
    return np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)
