"""The mean of a correlation over a box, by a quadrature that follows the correlation's cusp.

One rule for the whole box is poor where a sample lies inside it, or the box is long beside the range. So the
box is split at the point nearest to the sample, and the nodes of each part crowd towards that point.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from kernels.base import Array
from kernels.models.model import Blend, Model

DISTANT, FAR, NEAR = 8.0, 3.0, 0.4  # gaps from a sample to the box, in longest sides
# Nodes along each side, or each part of one. Two leave an error below 1e-6 of a rough field's sill.
DISTANT_NODES, FAR_NODES, MIDDLE_NODES, NEAR_NODES, OWN_NODES = 2, 4, 8, 16, 48
KINKED_NODES = 16
NEGLIGIBLE = 1e-7  # a correlation below this is left out of the integral
BATCH = 40_000  # correlations at once, which then stay in the processor's cache


@lru_cache(maxsize=16)
def _gauss(count: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=8)
def block_quadrature(block: tuple[float, ...], nodes: int) -> tuple[Array, Array]:
    """Gauss–Legendre offsets and weights for the mean of something smooth over a box."""
    x, w = _gauss(nodes)
    index = np.array(list(product(range(nodes), repeat=len(block))))
    return (x[index] - 0.5) * np.array(block), np.prod(w[index], axis=1)


def _crowded(before: Array, after: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights from −`before` to `after`, one row a pair of those, crowded towards 0."""
    x, w = _gauss(count)
    x, w = x * x, 2 * x * w
    return (
        np.hstack([-before[:, None] * x, after[:, None] * x]),
        np.hstack([before[:, None] * w, after[:, None] * w]),
    )


def _integral(model: Model, rules: list[tuple[Array, Array]]) -> Array:
    """Of the correlation under a product of rules, one for each axis. Each has a row for each integral."""
    shapes = [
        (slice(None), *(slice(None) if j == i else None for j in range(len(rules))))
        for i in range(len(rules))
    ]
    values = model.correlation_at([nodes[shape] for (nodes, _), shape in zip(rules, shapes, strict=True)])
    for _, weights in reversed(rules):
        values = np.einsum("p...m,pm->p...", values, weights)
    return values


@lru_cache(maxsize=64)
def _reach(shape: Model, dimension: int) -> Array:
    """How far along each axis the correlation matters, in ranges."""
    if shape.intrinsic:
        return np.full(dimension, np.inf)
    lags = np.geomspace(1, 100, 50)
    longest = lags[(shape.correlation(lags) < NEGLIGIBLE).argmax()]
    return longest * np.linalg.norm(np.linalg.inv(shape.stretch(np.eye(dimension))), axis=0)


def _each_structure(model: Model) -> list[tuple[float, Model]]:
    """Shares and correlations. Each structure has its own reach, so it gets its own nodes."""
    if not isinstance(model, Blend):
        model.require_single("This calculation")
        return [(1.0, model)]
    return [(share, replace(part, range=part.range * model.range)) for share, part in model.parts]


@dataclass(frozen=True)
class Block:
    """A box with these `sides`, which lie along the axes. A side may be 0."""

    sides: tuple[float, ...]

    def own_correlation(self, model: Model) -> float:
        """Return the mean correlation of two points of the box, whose offset has a triangular law."""
        return sum(share * self._own(part) for share, part in _each_structure(model))

    def _own(self, model: Model) -> float:
        rules = []
        for side, reach in zip(self.sides, model.range * _reach(model.shape, len(self.sides)), strict=True):
            end = np.array([min(side, reach)])
            nodes, weights = _crowded(end, end, OWN_NODES if len(self.sides) < 3 else NEAR_NODES)
            rules.append(
                (nodes, weights * (side - np.abs(nodes)) / side**2)
                if side
                else (nodes[:, :1], np.ones((1, 1)))
            )
        return float(_integral(model, rules)[0])

    def correlation_with(self, model: Model, offsets: Array) -> Array:
        """Return the mean correlation of the box with points at these `offsets` (..., d) from its centre."""
        return np.asarray(sum(share * self._with(part, offsets) for share, part in _each_structure(model)))

    def _with(self, model: Model, offsets: Array) -> Array:
        axes = np.ascontiguousarray(offsets.reshape(-1, len(self.sides)).T)
        gap = model.lengths(
            [x - x.clip(-side / 2, side / 2) for x, side in zip(axes, self.sides, strict=True)]
        )
        longest, found = model.lengths(list(np.diag(self.sides))).max(), np.zeros(len(gap))
        counts = [2 * NEAR_NODES, MIDDLE_NODES, FAR_NODES, DISTANT_NODES]
        tier = (gap >= NEAR * longest).astype(np.int8) + (gap >= FAR * longest)
        tier += (gap >= DISTANT * longest) & _is_rough(model)
        if model.family == "spherical":  # it is 0 beyond its range, and has a kink there
            tier[(tier > 0) & (gap > model.range - 2 * longest)] = len(counts)
            tier[gap >= model.range], counts = -1, [*counts, KINKED_NODES]
        for number, count in enumerate(counts):
            rows, step = np.flatnonzero(tier == number), max(1, BATCH // count ** len(axes))
            for some in (rows[start : start + step] for start in range(0, len(rows), step)):
                found[some] = (self._even if number else self._split)(model, axes.take(some, axis=1), count)
        return found.reshape(offsets.shape[:-1])

    def _even(self, model: Model, axes: Array, count: int) -> Array:
        """By one rule for all the offsets, which are the columns of `axes`."""
        nodes, weights = [], np.ones(1)
        for i, (offset, side) in enumerate(zip(axes, self.sides, strict=True)):
            x, w = _gauss(count if side else 1)
            shape = (-1, *[1] * (len(axes) - i))
            nodes.append(((x - 0.5) * side).reshape(shape) - offset)
            weights = np.outer(weights, w).ravel()
        return weights @ model.correlation_at(nodes).reshape(len(weights), -1)

    def _split(self, model: Model, axes: Array, count: int) -> Array:
        reach = model.range * _reach(model.shape, len(self.sides))
        return _integral(model, [_rule(*each, count) for each in zip(axes, self.sides, reach, strict=True)])


def _is_rough(model: Model) -> bool:
    """Kriging a smoother field can take large weights, which would magnify the rule's error."""
    return model.family in ("exponential", "spherical") or (model.family == "matern" and model.smoothness < 2)


def _rule(offset: Array, side: float, reach: float, count: int) -> tuple[Array, Array]:
    """For the mean along one side, which is split at each offset and cut at the `reach` from there."""
    if side == 0:
        return -offset[:, None], np.ones((len(offset), 1))
    split = np.clip(offset, -side / 2, side / 2)
    nodes, weights = _crowded(
        np.minimum(split + side / 2, reach), np.minimum(side / 2 - split, reach), count // 2
    )
    return nodes + (split - offset)[:, None], weights / side


@dataclass(frozen=True)
class BlockOfNodes(Block):
    """The box taken as its Gauss–Legendre `nodes` along each side, as a design's gradients take it."""

    nodes: int

    def own_correlation(self, model: Model) -> float:
        offsets, weights = block_quadrature(self.sides, self.nodes)
        return float(weights @ model.correlation_between(offsets, offsets) @ weights)

    def correlation_with(self, model: Model, offsets: Array) -> Array:
        axes = np.moveaxis(offsets, -1, 0)
        found = np.zeros(offsets.shape[:-1])
        for node, weight in zip(*block_quadrature(self.sides, self.nodes), strict=True):
            found += weight * model.correlation_at([axis - x for axis, x in zip(axes, node, strict=True)])
        return found
