"""Estimates of θ for many data sets at once, by a global search over (range, ρ)."""

from dataclasses import dataclass

import numpy as np

from kernels.base import Array, Progress, silent
from kernels.known.spectra import Node, decompose
from kernels.known.variogram import lag_bins
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds as range_bounds
from kernels.simulation.grids import Grid as Grid
from kernels.simulation.grids import choose_grid as choose_grid
from kernels.simulation.grids import require_contrasts as require_contrasts
from kernels.simulation.quadratic import QUADRATIC
from kernels.simulation.quadratic import minque as minque
from kernels.simulation.scans import Search, likelihood_search, share_grid


@dataclass(frozen=True)
class Fits:
    """θ̂ for each data set, with the BLUP less the least-squares trend, and m1(θ̂)."""

    node: Array
    nugget: Array
    sill: Array
    prediction: Array
    m1: Array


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
            self.search = likelihood_search(self.nodes, grid, estimator.method == "ml", dtype)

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
