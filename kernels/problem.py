"""What is observed and what is predicted, split into a trend and its contrasts."""

import copy
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from kernels.base import Array, InputError, lazy
from kernels.model import Model, require_one_of
from kernels.trend import TRENDS, substitution, trend_matrix

RANK_TOLERANCE = 1e-9
WORKING_SIZE = 2_000_000  # elements in the largest scratch array of a step that can be split


def as_points(name: str, points: ArrayLike) -> Array:
    try:
        array = np.array(points, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not np.isfinite(array).all():
        raise InputError(f"{name} must be a table of finite coordinates, one row a point.")
    return array


@lru_cache(maxsize=8)
def block_quadrature(block: tuple[float, ...], nodes: int) -> tuple[Array, Array]:
    """Gauss–Legendre offsets and weights for the mean over a box."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    index = np.array(list(product(range(nodes), repeat=len(block))))
    return x[index] * np.array(block) / 2, np.prod(w[index] / 2, axis=1)


class Problem:
    """n samples and k targets in any dimension.

    `trend` is "constant", "linear", "quadratic", or a pair of matrices: one row a sample, and one row a
    target. `predict` is "value" or "signal". `block` gives the sides of a box to average over.

    With X the trend matrix, `basis` is an orthonormal basis of its columns and `ols` holds the least-squares
    weights u. Every unbiased predictor is u′y plus a prediction of the contrast y₀ − u′y.
    """

    def __init__(
        self,
        samples: ArrayLike,
        targets: ArrayLike,
        trend: str | tuple[ArrayLike, ArrayLike] = "constant",
        predict: str = "value",
        block: Sequence[float] | None = None,
        *,
        block_nodes: int = 12,
    ) -> None:
        require_one_of("predict", predict, ("value", "signal"))
        self.samples = as_points("samples", samples)
        self.n, dimension = self.samples.shape
        if self.n == 0:
            raise InputError("There are no samples: add one.")
        self.predict, self.block_nodes = predict, block_nodes
        self.block = None if block is None else tuple(float(side) for side in block)
        self.offsets, self.offset_weights = np.zeros((1, dimension)), np.ones(1)
        if self.block is not None:
            if len(self.block) != dimension or not all(0 <= side < np.inf for side in self.block):
                raise InputError(f"block must be {dimension} lengths, none negative.")
            self.offsets, self.offset_weights = block_quadrature(self.block, block_nodes)
        self.centre = self.samples.mean(axis=0)
        self.scale = float(np.abs(self.samples - self.centre).max()) or 1.0
        self.order: int | None = None
        target_trend = None
        if isinstance(trend, str):
            require_one_of("trend", trend, TRENDS)
            self.order = TRENDS[trend]
            self.X = trend_matrix((self.samples - self.centre) / self.scale, self.order)
            self._column_scale = np.ones(self.X.shape[1])
        else:
            X, target_trend = as_points("trend", trend[0]), as_points("trend", trend[1])
            if len(X) != self.n or X.shape[1] != target_trend.shape[1]:
                raise InputError("The trend matrices need one row a sample or target, and equal columns.")
            size = np.abs(X).max(axis=0, initial=0)
            self._column_scale = np.where(size > 0, size, 1)
            self.X = X / self._column_scale
        left, singular, right = np.linalg.svd(self.X, full_matrices=False)
        rank = int((singular > RANK_TOLERANCE * singular.max(initial=0)).sum())
        self.basis, self._singular, self._right = left[:, :rank], singular[:rank], right[:rank]
        self.freedom = self.n - rank
        self._distances: dict[tuple[float, float], Array] = {}
        self._aim(targets, target_trend)

    def _aim(self, targets: ArrayLike, target_trend: Array | None) -> None:
        self.targets = as_points("targets", targets)
        self.k = len(self.targets)
        if self.targets.shape[1] != self.samples.shape[1]:
            raise InputError("Samples and targets must have the same number of coordinates.")
        if self.order is not None:
            nodes = (self.targets[:, None] - self.centre + self.offsets) / self.scale
            self.X0 = self.offset_weights @ trend_matrix(nodes, self.order)
        elif target_trend is not None and len(target_trend) == self.k:
            self.X0 = target_trend / self._column_scale
        else:
            raise InputError("The targets' trend matrix needs one row a target.")
        within = self.X0 @ self._right.T
        slack = 100 * RANK_TOLERANCE * (1 + np.abs(self.X0).max(axis=1, initial=0))
        self.estimable = np.abs(self.X0 - within @ self._right).max(axis=1, initial=0) <= slack
        self._ols_in_basis = (within / self._singular).T
        self.ols = self.basis @ self._ols_in_basis
        self.target_nugget = float(self.predict == "value" and self.block is None)
        self.exact = np.zeros(self.k, dtype=bool)  # on a sample, so known without error
        if self.target_nugget:
            on_site = cdist(self.samples, self.targets) <= 1e-15 * np.abs(self.samples).max()
            if on_site.any():
                site_mean = on_site / np.maximum(on_site.sum(axis=0), 1)
                same_trend = np.abs(site_mean.T @ self.X - self.X0).max(axis=1, initial=0) <= slack
                self.exact = on_site.any(axis=0) & same_trend
                self.ols[:, self.exact] = site_mean[:, self.exact]
        self.noise = np.where(self.exact, 0, self.target_nugget + (self._ols_in_basis**2).sum(axis=0))
        self._target_distances: dict[tuple[float, float], Array] = {}
        self.cache: dict[Any, Any] = {}  # tables that outlive a change of nugget or sill

    def aimed_at(self, targets: ArrayLike, target_trend: Array | None = None) -> "Problem":
        """The same samples with other targets."""
        other = copy.copy(self)
        vars(other).pop("merged", None)
        other._aim(targets, target_trend)
        return other

    def without_targets(self) -> "Problem":
        return self.aimed_at(self.targets[:0], self.X0[:0])

    def in_pieces(self, targets: ArrayLike) -> Iterator["Problem"]:
        """The same samples with `targets`, a few at a time so that memory stays bounded."""
        points = as_points("targets", targets)
        in_cache = max(500, 50_000 // self.n)
        step = max(1, min(in_cache, WORKING_SIZE // self.n, 20_000 // len(self.offsets)))
        for start in range(0, len(points), step):
            yield self.aimed_at(points[start : start + step])

    def rebuilt(self, samples: Array, trend: str | tuple[Array, Array] | None = None) -> "Problem":
        """The same targets with other samples, or with another trend."""
        if trend is None:
            if self.order is None:
                raise InputError("Moving samples needs a constant, linear or quadratic trend.")
            trend = list(TRENDS)[self.order]
        return Problem(samples, self.targets, trend, self.predict, self.block, block_nodes=self.block_nodes)

    @lazy
    def site(self) -> Array:
        """For each sample, the first sample at the same place."""
        first: dict[tuple[float, ...], int] = {}
        return np.array([first.setdefault(tuple(row), i) for i, row in enumerate(self.samples.tolist())])

    @lazy
    def distinct(self) -> Array:
        return np.unique(self.site)

    @lazy
    def merged(self) -> "Problem":
        """The problem with one sample a site."""
        rows = self.distinct
        given = (self.X[rows] * self._column_scale, self.X0 * self._column_scale)
        return self.rebuilt(self.samples[rows], given if self.order is None else None)

    def under(self, model: Model) -> "Problem":
        """The problem that `model` sees: with no nugget, the samples at a site are one."""
        if model.order is not None and self.order is not None and self.order < model.order:
            raise InputError(f"The {model.family} family needs at least a linear trend.")
        return self.merged if model.nugget == 0 and len(self.distinct) < self.n else self

    def distances(self, model: Model) -> Array:
        """Between samples, after anisotropy."""
        key = (model.azimuth, model.ratio)
        if (known := self._distances.get(key)) is None:
            points = model.stretch(self.samples - self.centre)
            known = cdist(points, points)
            self._distances = {key: known}
        return known

    def diameter(self, model: Model) -> float:
        return float(self.distances(model).max())

    def among_samples(self, model: Model, ranges: Array) -> Array:
        """R at each range: (ranges, n, n)."""
        return model.correlation(self.distances(model) / ranges[:, None, None])

    def with_targets(self, model: Model, ranges: Array) -> tuple[Array, Array]:
        """r₀ between samples and targets, (ranges, n, k), and r₀₀ of a target with itself, (ranges,)."""
        samples, offsets = model.stretch(self.samples - self.centre), model.stretch(self.offsets)
        targets, scales = model.stretch(self.targets - self.centre), ranges[:, None, None]
        if self.block is None:
            if (apart := self._target_distances.get(key := (model.azimuth, model.ratio))) is None:
                apart = cdist(samples, targets)
                self._target_distances = {key: apart}
            return model.correlation(apart / scales), model.correlation(0 * ranges)
        r0 = np.zeros((len(ranges), self.n, self.k))
        for offset, weight in zip(offsets, self.offset_weights, strict=True):
            r0 += weight * model.correlation(cdist(samples, targets + offset) / scales)
        inside, weights = cdist(offsets, offsets), self.offset_weights
        return r0, np.array([weights @ model.correlation(inside / one) @ weights for one in ranges])

    def residual(self, y: Array) -> Array:
        """Py: columns with their least-squares trend removed."""
        return y - self.basis @ (self.basis.T @ y)

    def contrast_matrix(self, R: Array, filler: Array | float) -> Array:
        """PRP, with the eigenvalue `filler` given to the trend's directions."""
        Q = self.basis
        RQ = R @ Q
        half = RQ - Q @ (Q.T @ RQ + np.multiply.outer(filler, np.eye(Q.shape[1]))) / 2
        update = half @ Q.T
        return R - update - update.swapaxes(-1, -2)

    def contrast_target(self, RQ: Array, r0: Array, r00: Array) -> tuple[Array, Array]:
        """The signal's part in cov(y, y₀ − u′y) and in var(y₀ − u′y). `RQ` is R times `basis`."""
        cross = r0 - RQ @ self._ols_in_basis
        variance = r00[..., None] - np.einsum("nk,...nk->...k", self.ols, r0 + cross)
        cross[..., self.exact] = variance[..., self.exact] = 0
        return cross, variance

    def coefficient_maps(self) -> tuple[Array, Array]:
        """Matrices that take β from the coordinates as given to the columns of `X`, and back."""
        if self.order is None:
            return np.diag(self._column_scale), np.diag(1 / self._column_scale)
        return (
            substitution(self.centre, self.scale, self.order),
            substitution(-self.centre / self.scale, 1 / self.scale, self.order),
        )

    def coefficients(self, beta: ArrayLike | None, name: str = "beta") -> Array:
        """β for the columns of `X`, from β for the coordinates as given."""
        count = self.X.shape[1]
        given = np.zeros(count) if beta is None else np.asarray(beta, dtype=float)
        if given.shape != (count,):
            raise InputError(f"{name} needs one number a trend term: {count}, not {given.size}.")
        return self.coefficient_maps()[0] @ given

    def why_not_estimable(self) -> str:
        """A sentence for the targets whose trend the samples do not determine."""
        count, sites = self.X.shape[1], len(self.distinct)
        if sites < count:
            return f"This trend has {count} terms and there are only {sites} sites: add samples or lower it."
        shape = {1: "one line", 2: "one line, two lines or a ring"}.get(
            self.order or 0, "a degenerate layout"
        )
        return (
            f"The samples lie on {shape}, so the trend is unknown away from them: move a sample off, "
            "or lower the trend."
        )
