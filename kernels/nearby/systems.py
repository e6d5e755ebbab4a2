"""Simple kriging systems: thousands of small ones side by side, or one large one."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from kernels.base import Array, Progress, silent
from kernels.models.block import Block
from kernels.models.model import Model
from kernels.models.samples import Samples
from kernels.models.targets import Targets

BATCH_ELEMENTS = 200_000  # in the matrices of one batch, which then stay in the processor's cache
STRIP = 50_000  # correlations of one large system at once, for the same reason
SIDE_BY_SIDE = 50  # LAPACK solves larger systems faster one at a time
SINGULAR = 1e-13  # a pivot below this share of the sill is mostly rounding
SAFE_NOISE = 1e-9  # with noise above this share of the sill at every site, a system is regular
ABSENT = 1e30  # the nugget, in sills, that gives an empty place no weight


def batches(count: int, neighbours: int) -> Iterator[slice]:
    step = int(np.clip(BATCH_ELEMENTS // neighbours**2, 16, 4000))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


class Neighbourhoods:
    """A batch of targets, each with its own sites.

    `near` has a row of site numbers for each target, where −1 marks an empty place. Inside, the batch is the
    last axis of every array, so that one step of the factorisation serves all the systems.
    """

    def __init__(
        self, sites: Array, near: Array, targets: Array, layout: Samples, block: Block | None = None
    ) -> None:
        self.near, self.size, self._block, self._layout = near, near.shape[1], block, layout
        self._offsets = sites[near] - targets[:, None]
        self._absent = np.where(near < 0, ABSENT, 0).T
        self._kept_distances: dict[tuple[float, float], tuple[Array, Array]] = {}
        self._kept_correlations: tuple[tuple, Array, Array, float] | None = None

    def _distances(self, model: Model) -> tuple[Array, Array]:
        """Among the sites, below the diagonal column by column, and from each site to its target."""
        if (known := self._kept_distances.get(key := (model.azimuth, model.ratio))) is None:
            around = np.ascontiguousarray(model.stretch(self._offsets).T)
            among = [_lengths(around[:, j + 1 :] - around[:, j, None]) for j in range(self.size)]
            self._kept_distances = {key: (known := (np.concatenate(among), _lengths(around)))}
        return known

    def _correlations(self, model: Model) -> tuple[Array, Array, float]:
        """Among the sites, with the target, and of the target with itself."""
        if (kept := self._kept_correlations) is None or kept[0] != model.correlation_key:
            scale = 1 / model.range
            among = model.summed(lambda part: self._distances(part)[0] * scale)
            if self._block is None:
                r0, r00 = model.summed(lambda part: self._distances(part)[1] * scale), 1.0
            else:
                r0, r00 = (
                    self._block.correlation_with(model, self._offsets).T,
                    self._block.own_correlation(model),
                )
            self._kept_correlations = kept = model.correlation_key, among, r0, r00
        return kept[1:]

    def kriged(self, model: Model, noise: Array) -> tuple[Array, Array]:
        """Return the weights, one row a target, and the variance of the signal that they leave.

        `noise` is the variance beside the signal's, for each entry of `near`.
        """
        among, r0, r00 = self._correlations(model)
        if model.partial_sill == 0:
            return 0 * r0.T, np.zeros(r0.shape[1])
        diagonal = 1 + noise.T / model.partial_sill + self._absent
        solve = _side_by_side if self.size <= SIDE_BY_SIDE else _one_at_a_time
        try:
            weights = solve(diagonal, among, r0)
        except np.linalg.LinAlgError:
            raise self._layout.singular(model) from None
        return weights.T, model.partial_sill * np.maximum(r00 - (weights * r0).sum(axis=0), 0)


def most_telling(model: Model, offsets: Array, noise: Array, count: int) -> Array:
    """Pick `count` of each target's candidates, each time the one that most lowers its kriging variance.

    `offsets` are (targets, candidates, d), and `noise` is (targets, candidates). This is Cholesky's method
    with pivots, carried out for all the targets side by side.
    """
    axes, each = np.ascontiguousarray(np.moveaxis(offsets, 2, 0)), np.arange(len(offsets))
    with_target, left = model.correlation_at(list(axes)), 1 + SAFE_NOISE + noise / model.partial_sill
    factor, picked = np.empty((len(each), count, noise.shape[1])), np.empty((len(each), count), dtype=np.intp)
    for j in range(count):
        picked[:, j] = best = (with_target**2 / left - np.isinf(left)).argmax(axis=1)
        column = model.correlation_at(list(axes - axes[:, each, best, None]))
        column -= (factor[each, :j, best][:, None] @ factor[:, :j])[:, 0]
        pivot = np.sqrt(left[each, best, None])
        factor[:, j] = column = column / pivot
        with_target -= column * (with_target[each, best, None] / pivot)
        left = np.maximum(left - column**2, SAFE_NOISE)
        left[each, best] = np.inf
    return picked


def _lengths(offsets: Array) -> Array:
    """Of offsets whose first axis is the coordinate."""
    return np.sqrt(np.einsum("d...,d...->...", offsets, offsets))


def _side_by_side(diagonal: Array, below: Array, right: Array) -> Array:
    """Cholesky's method, with the right side as a last row of the factor."""
    size, start = len(diagonal), 0
    factor = np.empty((size, size + 1, diagonal.shape[1]))  # column, row, system
    for j in range(size):
        column = factor[j, j:]
        column[0], column[1:-1], column[-1] = (
            diagonal[j],
            below[start : (start := start + size - j - 1)],
            right[j],
        )
        column -= np.einsum("kib,kb->ib", factor[:j, j:], factor[:j, j])
        if not column[0].min() > SINGULAR:
            raise np.linalg.LinAlgError
        column *= 1 / np.sqrt(column[0])
    solved = factor[:, size].copy()
    for j in reversed(range(size)):
        solved[j] -= np.einsum("ib,ib->b", factor[j, j + 1 : size], solved[j + 1 :])
        solved[j] /= factor[j, j]
    return solved


def _one_at_a_time(diagonal: Array, below: Array, right: Array) -> Array:
    size, solved = len(diagonal), np.empty_like(right)
    matrix, upper = np.empty((size, size)), np.triu_indices(size, 1)
    for i in range(right.shape[1]):
        matrix[upper], matrix.flat[:: size + 1] = below[:, i], diagonal[:, i]
        factor, solved[:, i], failed = lapack.dposv(matrix.T, right[:, i], lower=True)
        if failed or not factor.diagonal().min() ** 2 > SINGULAR:
            raise np.linalg.LinAlgError
    return solved


class Factor:
    """The `lower` Cholesky factor of the covariance of some sites. Its upper triangle is not cleared."""

    def __init__(self, model: Model, sites: Array, noise: Array, layout: Samples) -> None:
        self.model, self.sites, n = model, sites, len(sites)
        matrix, step = np.zeros((n, n), order="F"), max(1, min(STRIP // n, max(64, n // 4)))
        for j in range(0, n, step):
            r = model.correlation_between(sites[j : j + step], sites[j:])
            np.multiply(r.T, model.partial_sill, out=matrix[j:, j : j + step])
        matrix.flat[:: n + 1] += noise
        self.lower, failed = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
        safe = noise.min() > SAFE_NOISE * model.partial_sill
        if failed or not (safe or lapack.dpocon(self.lower, model.partial_sill, uplo="L")[0] > SINGULAR / 10):
            raise layout.singular(model)

    @property
    def variances(self) -> Array:
        """Of each site given the earlier ones."""
        return self.lower.diagonal() ** 2

    def solved(self, columns: Array, transposed: bool = False) -> Array:
        return blas.dtrsm(1.0, self.lower, columns, lower=True, trans_a=transposed)

    def kriged(
        self, columns: Array, targets: Targets, with_variance: bool = True, progress: Progress = silent
    ) -> tuple[Array, Array]:
        """Return w′ times the sites' columns for the weights w, and the signal's variance that they leave.

        The variance costs n times as much, and is 0 unless it is asked for.
        """
        model, sill = self.model, self.model.partial_sill
        dual = sill * self.solved(self.solved(columns), transposed=True)
        weighted, variance = np.empty((len(targets), columns.shape[1])), np.zeros(len(targets))
        step = max(STRIP // len(self.sites), 300 if with_variance else 1)  # a solve wants many
        r00 = 1.0 if targets.block is None else targets.own_correlation(model)
        for some in (slice(start, start + step) for start in range(0, len(targets), step)):
            progress(some.start / len(targets))
            r0 = targets[some].correlation_with(model, self.sites)
            weighted[some] = r0 @ dual
            if with_variance:
                white = self.solved(r0.T)
                variance[some] = sill * np.maximum(r00 - sill * np.einsum("nk,nk->k", white, white), 0)
        return weighted, variance
