"""Estimates of θ for many data sets at once, by a global search over (range, ρ)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kernels.base import Array, Progress, silent
from kernels.known.spectra import Node, decompose, odds_span, shares
from kernels.known.variogram import lag_bins
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds as range_bounds
from kernels.simulation.grids import Grid as Grid
from kernels.simulation.grids import choose_grid as choose_grid
from kernels.simulation.grids import require_contrasts as require_contrasts
from kernels.simulation.quadratic import QUADRATIC
from kernels.simulation.quadratic import minque as minque

# A smaller nugget must win by more than rounding.
TIE: dict[type, float] = {np.float32: 4e-6, np.float64: 1e-12}
CACHED_ELEMENTS = 100_000  # scratch of this size stays in the processor's cache


@dataclass(frozen=True)
class Fits:
    """θ̂ for each data set, with the BLUP less the least-squares trend, and m1(θ̂)."""

    node: Array
    nugget: Array
    sill: Array
    prediction: Array
    m1: Array


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Each label with the rows that have it."""
    order, end = np.argsort(labels.astype(np.int16), kind="stable"), 0
    for label, count in enumerate(np.bincount(labels).tolist()):
        if count:
            yield label, order[end : end + count]
            end += count


def _scratch(size: int, dtype: np.dtype) -> Array:
    """Return two rows that each start on a cache line, where the matrix products are a tenth quicker."""
    length = -(-size * dtype.itemsize // 64) * 64
    raw = np.empty(2 * length + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][: 2 * length].view(dtype).reshape(2, -1)


class _Scan:
    """A run of nodes with their shares, laid out so that the criterion is two matrix products.

    With v = 1 − ρ + ρd, REML minimises Σ(w²/v) × the geometric mean of v. ML takes that mean over the
    eigenvalues of the whole R.
    """

    def __init__(self, nodes: list[Node], d: Array, ml: bool, step: float, dtype: type) -> None:
        logdet_d = np.array([node.whole.d for node in nodes]) if ml else d
        self.nugget, self.sill = share_grid(logdet_d, np.array([node.floor for node in nodes]), step)
        v = self.nugget[:, None] + self.sill[:, None] * d[:, :, None]
        logdet_v = self.nugget[:, None] + self.sill[:, None] * logdet_d[:, :, None] if ml else v
        tie = 1 + TIE[dtype] * np.r_[0, np.linspace(1, 2, v.shape[2] - 1)]
        self.weights = ((np.exp(np.log(logdet_v).mean(axis=1)) * tie)[:, None] / v).astype(dtype)
        self.rotation: Array = np.concatenate([node.V for node in nodes], axis=1, dtype=dtype)

    def best(self, y: Array, start: int, stop: int) -> Array:
        """For each row of y, the best pair of a node in start:stop and a share, as an index for `at`."""
        weights = self.weights[start:stop]
        count, m, width = weights.shape
        rotation = self.rotation[:, start * m : stop * m]
        step = min(len(y), max(128, CACHED_ELEMENTS // (count * max(m, width))))
        best, (squares, criteria) = np.empty(len(y), np.intp), _scratch(step * count * max(m, width), y.dtype)
        for first in range(0, len(y), step):
            if first == 0 or first + step > len(y):
                rows = min(step, len(y) - first)
                w = squares[: rows * count * m].reshape(rows, -1)
                criterion = criteria[: rows * count * width].reshape(rows, -1)
                w_by_node, by_node = (both.reshape(rows, count, -1).swapaxes(0, 1) for both in (w, criterion))
            np.matmul(y[first : first + step], rotation, out=w)
            np.square(w, out=w)
            np.matmul(w_by_node, weights, out=by_node)
            # Positive floats are in the order of their bits, and integers are quicker to compare.
            criterion.view(f"i{y.itemsize}").argmin(axis=1, out=best[first : first + step])
        return best + start * width

    def at(self, best: Array) -> tuple[Array, Array, Array]:
        """Return the node, the nugget and the partial sill of each pair."""
        return best // self.sill.shape[1], self.nugget.take(best), self.sill.take(best)


def share_grid(d: Array, floor: Array, step: float) -> tuple[Array, Array]:
    """1 − ρ and ρ for each row of eigenvalues: even in logit ρ, with ρ = 0 and, if it is regular, ρ = 1."""
    low, high = odds_span(d, floor, margin=3)
    count = int(np.clip(8 * np.ceil((high - low).max() / step / 8), 16, 160)) - 2
    inner = np.linspace(low, high, count, axis=1)
    return shares(np.column_stack([np.full(len(d), -np.inf), inner, np.where(d[:, 0] > floor, np.inf, high)]))


Search = Callable[[Array], tuple[Array, Array, Array]]
"""From rows of residuals to the node, nugget and partial sill of each, up to a scale for likelihoods."""


def _likelihood_search(nodes: list[Node], grid: Grid, ml: bool, dtype: type) -> Search:
    d = np.array([node.d for node in nodes])
    fine = _Scan(nodes, d, ml, grid.odds_step, dtype)
    first = list(grid.coarse)
    staged = len(first) < len(nodes)
    stride = grid.first_odds_step(d.shape[1])
    coarse = _Scan([nodes[j] for j in first], d[first], ml, stride, dtype) if staged else fine
    edges = [-1, *first, len(nodes)]
    # At the shortest ranges R is all but the identity, and float32 cannot tell ρ = 0 from ρ = 1 there.
    white = int(np.cumprod(d[:, -1] - d[:, 0] < 0.02 * d[:, -1]).sum())
    close_calls = _Scan(nodes[:white], d[:white], ml, 2 * grid.odds_step, np.float64) if white else None

    def search(y: Array) -> tuple[Array, Array, Array]:
        scaled = np.multiply(
            y, 1 / (np.abs(y[0]).max() or 1), out=np.empty(y.shape, dtype), casting="same_kind"
        )
        best = coarse.best(scaled, 0, len(first))
        if staged:
            for j, rows in groups(best // coarse.sill.shape[1]):
                best[rows] = fine.best(scaled.take(rows, axis=0), edges[j] + 1, edges[j + 2])
        node, nugget, sill = fine.at(best)
        if close_calls and (rows := np.flatnonzero(sill == 0)).size:
            node[rows], nugget[rows], sill[rows] = close_calls.at(close_calls.best(y[rows], 0, white))
        return np.where(sill == 0, 0, node), nugget, sill

    return search


def weighted_least_squares(empirical: Array, counts: Array, unit: Array) -> tuple[Array, Array]:
    """Σ N (γ̂ / σ²γ − 1)² at its best σ², and that σ², for rows γ̂ and rows γ of `unit` (Cressie 1985)."""
    first, second = (empirical * counts) @ (1 / unit).T, (empirical**2 * counts) @ (1 / unit**2).T
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = np.where(first > 0, second / first, 0)
        return counts.sum() - np.where(first > 0, first / scale, 0), scale


def _wls_search(nodes: list[Node], grid: Grid) -> Search:
    problem, model = nodes[0].problem, nodes[0].model
    bins = lag_bins(problem, model)
    d, floor = np.array([node.d for node in nodes]), np.array([node.floor for node in nodes])
    nugget, sill = share_grid(d, floor, grid.odds_step)
    rise = model.rise(bins.lags / np.array(grid.ranges)[:, None])
    unit = (nugget[:, :, None] + sill[:, :, None] * rise[:, None]).reshape(-1, len(bins.lags))
    tie = 1e-10 * bins.counts.sum() * np.tile(np.arange(nugget.shape[1]), len(nodes))

    def search(y: Array) -> tuple[Array, Array, Array]:
        best, scale = np.empty(len(y), dtype=np.intp), np.empty(len(y))
        for start in range(0, len(y), 128):
            rows = slice(start, start + 128)
            loss, scales = weighted_least_squares(bins.classical(y[rows]), bins.counts, unit)
            best[rows] = (loss + tie).argmin(axis=1)
            scale[rows] = scales[np.arange(len(scales)), best[rows]]
        node, share = np.divmod(best, nugget.shape[1])
        return np.where(share == 0, 0, node), scale * nugget[node, share], scale * sill[node, share]

    return search


class Fitter:
    """Fits one family to any number of data sets on one layout.

    `search` gives θ̂ alone. It runs in float32 unless `precise`, which nearly singular data need.
    All else is float64.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        estimator: Estimator,
        grid: Grid,
        precise: bool = False,
        progress: Progress = silent,
    ) -> None:
        self.problem, self.model, self.estimator = problem, model, estimator
        self.ranges = np.array(grid.ranges)
        known = {node.range: node for node in grid.nodes}
        missing = np.array([at for at in grid.ranges if at not in known])
        known |= {node.range: node for node in decompose(problem, model, missing, progress)}
        self.nodes = [known[at] for at in grid.ranges]
        self._s = np.column_stack([node.s for node in self.nodes])
        self._divisor = {"reml": problem.freedom, "ml": problem.n}.get(estimator.method)
        self.search: Search
        if estimator.method == "wls":
            self.search = _wls_search(self.nodes, grid)
        elif estimator.method in QUADRATIC:
            only, solve = self.nodes[0], QUADRATIC[estimator.method]
            self.search = lambda y: (np.zeros(len(y), dtype=np.intp), *solve(only, y))
        else:
            dtype = np.float64 if precise else np.float32
            self.search = _likelihood_search(self.nodes, grid, estimator.method == "ml", dtype)

    def fit(self, y: Array) -> Fits:
        """Fit and predict from each row of y, which has had its least-squares trend removed."""
        index, nugget, sill = self.search(y)
        # Sorted by node, the data sets of one node are a slice, and its results need no scattering.
        order, counts = np.argsort(index.astype(np.int16), kind="stable"), np.bincount(index).tolist()
        theta, k, end = np.array([nugget.take(order), sill.take(order)]).T, self.problem.k, 0
        found = np.empty((2 * k + 1, len(y)))  # a column a data set, since numpy is slow along a short axis
        prediction, explained, squares = found[:k].T, found[k:-1].T, found[-1]
        for node, count in zip(self.nodes, counts, strict=False):
            if count:
                rows, end = slice(end, end + count), end + count
                w, precision = y.take(order[rows], axis=0) @ node.V, theta[rows] @ node.variance_parts
                np.divide(1, precision, out=precision)
                np.matmul(precision, node.g_squared, out=explained[rows])
                precision *= w
                np.matmul(precision, node.g, out=prediction[rows])
                np.vecdot(precision, w, out=squares[rows])
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        found = found.take(back, axis=1)
        found[:-1] *= sill
        scale = found[-1] / self._divisor if self._divisor else 1.0
        nugget, sill = nugget * scale, sill * scale
        m1 = np.subtract(self._s.take(index, axis=1), found[k:-1], out=found[k:-1])
        m1 *= sill
        m1 += self.problem.noise[:, None] * nugget
        return Fits(index, nugget, sill, found[:k].T, np.maximum(m1, 0, out=m1).T)


def fitter_for(
    problem: Problem, model: Model, estimator: Estimator, grid: Grid, precise: bool, progress: Progress
) -> Fitter:
    """A fitter, reused while the layout and the family stay the same."""
    key = (model.shape, estimator, grid, precise)
    return problem.remembered(key, lambda: Fitter(problem, model.shape, estimator, grid, precise, progress))
