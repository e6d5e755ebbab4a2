"""The samples as distinct sites, and values as columns over those sites."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.nearby.neighbours import NeighbourScales
from kernels.solvers.protocol import as_rows


@dataclass(frozen=True)
class Columns:
    """The trend's orthonormal basis, then each data set less its trend by `least_squares` (c, rank).

    `means` has a row a site. `within` is a triangle that stands for the replicates' differences from their
    site's row, and has no rows if there are no replicates.
    """

    means: Array
    within: Array
    least_squares: Array


class Sites:
    """Replicates are averaged, and their mean carries the nugget divided by their `count`.

    `site` gives each sample's. The sites are shuffled, in a way that does not depend on the order of the
    samples. With error variances, or without `merge`, each sample is a site of its own.
    """

    def __init__(
        self, problem: Problem, error_variances: ArrayLike | None = None, merge: bool = True
    ) -> None:
        self.problem, self.rank = problem, problem.basis.shape[1]
        self.error_variances = None if error_variances is None else np.asarray(error_variances, dtype=float)
        order = np.lexsort(problem.samples.T)
        starts = np.r_[True, np.diff(problem.samples[order], axis=0).any(axis=1)]
        starts |= not merge or error_variances is not None
        shuffle = np.random.default_rng(0).permutation(int(starts.sum()))
        self.first, self.site = order[starts][shuffle], np.empty(problem.n, dtype=np.intp)
        self.site[order] = np.argsort(shuffle)[np.cumsum(starts) - 1]
        self.points, self.count = problem.layout.centred[self.first], np.bincount(self.site)
        self.replicates = problem.n - len(self.points)
        self._scales: dict[tuple[float, float], NeighbourScales] = {}
        if (given := self.error_variances) is not None and not (
            given.shape == (problem.n,) and np.isfinite(given).all() and (given >= 0).all()
        ):
            raise InputError(f"error_variances must be {problem.n} numbers, one a sample, and none negative.")

    def __len__(self) -> int:
        return len(self.points)

    def with_errors(self, error_variances: Array) -> "Sites":
        """Return sites that have error variances with other ones."""
        assert self.error_variances is not None
        other = copy(self)
        other.error_variances = error_variances
        return other

    def scales(self, model: Model) -> NeighbourScales:
        """Return the search for neighbours under the model's anisotropy. The last one is kept."""
        if (known := self._scales.get(key := (model.azimuth, model.ratio))) is None:
            self._scales = {key: (known := NeighbourScales(model.stretch(self.points)))}
        return known

    def noise(self, model: Model, sites: Array | slice = slice(None)) -> Array:
        """Return the variance that the means of these sites have beside the signal's."""
        own = model.nugget / self.count[sites]
        return own if self.error_variances is None else own + self.error_variances[self.first[sites]]

    def columns(self, values: ArrayLike) -> Columns:
        y, Q = as_rows(values), self.problem.basis
        least_squares = y @ Q
        rows = np.column_stack([Q, y.T - Q @ least_squares.T])
        if not self.replicates:
            return Columns(rows[self.first], rows[:0], least_squares)
        means = np.column_stack([np.bincount(self.site, column) / self.count for column in rows.T])
        repeated = self.count[self.site] > 1
        within = np.linalg.qr(rows[repeated] - means[self.site[repeated]], mode="r")
        return Columns(means, np.asarray(within), least_squares)
