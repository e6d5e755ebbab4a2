"""The likelihood of many data sets on a grid of ranges and shares ρ, and the passes that find its peak."""

from collections.abc import Callable, Iterator

import numpy as np

from kernels.base import Array
from kernels.known.spectra import Node, odds_span, shares
from kernels.simulation.grids import Grid

# A smaller nugget must win by more than rounding.
TIE: dict[type, float] = {np.float32: 4e-6, np.float64: 1e-12}
CACHED_ELEMENTS = 130_000  # scratch of this size stays in the processor's cache

Search = Callable[[Array], tuple[Array, Array, Array]]
"""From rows of residuals to the node, nugget and partial sill of each, up to a scale for likelihoods."""


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Each label with the rows that have it."""
    order, end = np.argsort(labels.astype(np.int16), kind="stable"), 0
    for label, count in enumerate(np.bincount(labels).tolist()):
        if count:
            yield label, order[end : end + count]
            end += count


def share_grid(d: Array, floor: Array, step: float, margin: float = 3, lot: int = 8) -> tuple[Array, Array]:
    """1 − ρ and ρ for each row of eigenvalues: even in logit ρ, with ρ = 0 and, if it is regular, ρ = 1.

    They reach a `margin` beyond the eigenvalues, and their number is a multiple of `lot`.
    """
    low, high = odds_span(d, floor, margin)
    count = int(np.clip(lot * np.ceil((high - low).max() / step / lot), lot + 8, 160)) - 2
    inner = np.linspace(low, high, count, axis=1)
    return shares(np.column_stack([np.full(len(d), -np.inf), inner, np.where(d[:, 0] > floor, np.inf, high)]))


class _Scan:
    """A run of nodes with their shares, laid out so that the criterion is two matrix products.

    With v = 1 − ρ + ρd, REML minimises Σ(w²/v) × the geometric mean of v. ML takes that mean over the
    eigenvalues of the whole R. `step`, `margin` and `lot` are those of `share_grid`.
    """

    def __init__(
        self, nodes: list[Node], ml: bool, dtype: type, step: float, margin: float = 3, lot: int = 8
    ) -> None:
        d = np.array([node.d for node in nodes])
        logdet_d = np.array([node.whole.d for node in nodes]) if ml else d
        floors = np.array([node.floor for node in nodes])
        self.nugget, self.sill = share_grid(logdet_d, floors, step, margin, lot)
        v = self.nugget[:, None] + self.sill[:, None] * d[:, :, None]
        logdet_v = self.nugget[:, None] + self.sill[:, None] * logdet_d[:, :, None] if ml else v
        tie = 1 + TIE[dtype] * np.r_[0, np.linspace(1, 2, v.shape[2] - 1)]
        self.weights = ((np.exp(np.log(logdet_v).mean(axis=1)) * tie)[:, None] / v).astype(dtype)
        self.rotation: Array = np.concatenate([node.V for node in nodes], axis=1, dtype=dtype)

    def best(self, y: Array, start: int = 0, stop: int | None = None) -> Array:
        """For each row of y, the best pair of a node in start:stop and a share, as an index for `at`."""
        weights = self.weights[start:stop]
        count, m, width = weights.shape
        rotation = self.rotation[:, start * m : (start + count) * m]
        step, found = max(128, CACHED_ELEMENTS // (count * max(m, width))), []
        for first in range(0, len(y), step):
            w = y[first : first + step] @ rotation
            np.square(w, out=w)
            criterion = np.empty((len(w), count, width), y.dtype)
            np.matmul(w.reshape(-1, count, m).swapaxes(0, 1), weights, out=criterion.swapaxes(0, 1))
            # Positive floats are in the order of their bits, and integers are quicker to compare.
            found.append(criterion.reshape(len(w), -1).view(f"i{y.itemsize}").argmin(axis=1))
        return np.concatenate(found) + start * width

    def profile(self, y: Array) -> Array:
        """Return the criterion at each node's best share, with a row a node and a column a data set."""
        count, m, width = self.weights.shape
        rotation, weights = self.rotation.T, self.weights.swapaxes(1, 2)
        step, least = 16 * max(8, CACHED_ELEMENTS // (16 * count * max(m, width))), []
        for first in range(0, len(y), step):
            w = rotation @ y[first : first + step].T
            np.square(w, out=w)
            least.append((weights @ w.reshape(count, m, -1)).min(axis=1))
        return np.concatenate(least, axis=1)

    def at(self, best: Array) -> tuple[Array, Array, Array]:
        """Return the node, the nugget and the partial sill of each pair."""
        return best // self.sill.shape[1], self.nugget.take(best), self.sill.take(best)


FirstPass = tuple[Callable[[Array], Array], list[tuple[int, int]]]
"""A function that picks, for each data set, one of the runs of nodes that are listed beside it."""


def _by_best_node(nodes: list[Node], grid: Grid, ml: bool, dtype: type) -> FirstPass:
    """Pick the nodes between the neighbours of the best coarse one."""
    scan = _Scan([nodes[j] for j in grid.coarse], ml, dtype, 2 * grid.odds_step)
    edges = [-1, *grid.coarse, len(nodes)]
    runs = [(before + 1, after) for before, after in zip(edges, edges[2:], strict=False)]
    return lambda y: scan.best(y) // scan.sill.shape[1], runs


def _by_spline(nodes: list[Node], grid: Grid, ml: bool, dtype: type) -> FirstPass:
    """Pick the two nodes on either side of the peak of a spline through the coarse ones' likelihoods."""
    from scipy.interpolate import CubicSpline  # slow to import, and other grids do not need it

    scan = _Scan([nodes[j] for j in grid.coarse], ml, dtype, step=0.9, margin=1.5, lot=4)
    starts = np.arange(len(nodes) - 1, dtype=np.uint8)
    cardinal = CubicSpline(grid.coarse, np.eye(len(grid.coarse)), bc_type="natural")
    between: Array = cardinal(starts + 0.5).astype(dtype)  # from values at the coarse nodes to the midpoints

    def pick(y: Array) -> Array:
        spline = between @ np.log(scan.profile(y) + 1e-30)
        return ((spline == spline.min(axis=0)) * starts[:, None]).max(axis=0)  # quicker than argmin

    return pick, [(j, j + 2) for j in starts.tolist()]


def likelihood_search(nodes: list[Node], grid: Grid, ml: bool, dtype: type) -> Search:
    """Return the search for the greatest likelihood, in two passes unless every node is a coarse one."""
    fine, staged = _Scan(nodes, ml, dtype, grid.odds_step), len(grid.coarse) < len(nodes)
    first_pass = (_by_spline if grid.smooth else _by_best_node)(nodes, grid, ml, dtype) if staged else None
    # At the shortest ranges R is all but the identity, and float32 cannot tell ρ = 0 from ρ = 1 there.
    white = int(np.cumprod([node.d[-1] - node.d[0] < 0.02 * node.d[-1] for node in nodes]).sum())
    close_calls = _Scan(nodes[:white], ml, np.float64, 2 * grid.odds_step) if white else None

    def search(y: Array) -> tuple[Array, Array, Array]:
        scaled: Array = np.empty(y.shape, dtype)
        np.multiply(y, 1 / (np.abs(y[0]).max() or 1), out=scaled, casting="same_kind")
        if first_pass is None:
            best = fine.best(scaled)
        else:
            (pick, runs), best = first_pass, np.empty(len(y), np.intp)
            for run, rows in groups(pick(scaled)):
                best[rows] = fine.best(scaled.take(rows, axis=0), *runs[run])
        node, nugget, sill = fine.at(best)
        if close_calls and (rows := np.flatnonzero(sill == 0)).size:
            node[rows], nugget[rows], sill[rows] = close_calls.at(close_calls.best(y[rows]))
        return np.where(sill == 0, 0, node), nugget, sill

    return search
