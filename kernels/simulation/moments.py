"""Means with their standard errors, accumulated in constant memory."""

from dataclasses import dataclass

import numpy as np

from kernels.base import Array


@dataclass(frozen=True)
class Mean:
    """An expectation over simulated data sets, with its standard error."""

    value: Array
    se: Array

    def __getitem__(self, index: int | slice | tuple) -> "Mean":
        return Mean(self.value[index], self.se[index])


def mean_of(draws: Array, axis: int = 0) -> Mean:
    return Mean(draws.mean(axis=axis), draws.std(axis=axis, ddof=1) / np.sqrt(draws.shape[axis]))


def median_of(draws: Array) -> Mean:
    """The median of each column. Its standard error comes from the order statistics on either side."""
    reach = min(0.5, 1 / np.sqrt(len(draws)))
    low, middle, high = np.quantile(draws, [0.5 - reach, 0.5, 0.5 + reach], axis=0)
    return Mean(middle, (high - low) / 4)


@dataclass(frozen=True)
class Moments:
    """Means and sums of products about them, of x and of a reference r. Adding two pools their draws.

    Each array has the draws' shape without its last axis.
    """

    count: int
    x: Array
    r: Array
    xx: Array
    xr: Array
    rr: Array

    @classmethod
    def of(cls, draws: Array, reference: Array) -> "Moments":
        x, r = draws.mean(axis=-1), reference.mean(axis=-1)
        dx, dr = draws - x[..., None], reference - r[..., None]
        x, r = x + dx.mean(axis=-1), r + dr.mean(axis=-1)  # so that the mean of a constant is that constant
        return cls(draws.shape[-1], x, r, np.vecdot(dx, dx), np.vecdot(dx, dr), np.vecdot(dr, dr))

    @classmethod
    def of_table(cls, table: Array) -> "Moments":
        """Return the moments of each row, with the first as the reference. The table is overwritten."""
        start, count = table[..., :1].copy(), table.shape[-1]
        table -= start  # so that the mean of a constant is that constant
        shift = table @ np.full(count, 1 / count)
        xx = np.vecdot(table, table) - count * shift**2
        xr = np.vecdot(table, table[0]) - count * shift * shift[0]
        x = start[..., 0] + shift
        return cls(count, x, x[0], xx, xr, xx[0])

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        share, dx, dr = other.count / count, other.x - self.x, other.r - self.r
        pairs = self.count * share
        return Moments(
            count,
            self.x + share * dx,
            self.r + share * dr,
            self.xx + other.xx + pairs * dx * dx,
            self.xr + other.xr + pairs * dx * dr,
            self.rr + other.rr + pairs * dr * dr,
        )

    def row(self, index: int) -> "Moments":
        """Return the moments of one of several quantities that share the reference."""
        return Moments(self.count, self.x[index], self.r, self.xx[index], self.xr[index], self.rr)

    def column(self, index: int) -> "Moments":
        """Return the moments at one place along the last axis."""
        return Moments(
            self.count, *(part[..., index] for part in (self.x, self.r, self.xx, self.xr, self.rr))
        )

    def _se(self, squares: Array) -> Array:
        return np.sqrt(np.maximum(squares, 0) / (self.count * (self.count - 1)))

    def mean(self) -> Mean:
        return Mean(self.x, self._se(self.xx))

    def difference(self) -> Mean:
        """E[x] − E[r]"""
        return Mean(self.x - self.r, self._se(self.xx - 2 * self.xr + self.rr))

    def relative_bias(self) -> Mean:
        """E[x] / E[r] − 1 by the delta method, and 0 where both are 0."""
        size = np.where(self.r == 0, 1, self.r)
        ratio = np.where(self.r == 0, 1, self.x / size)
        return Mean(ratio - 1, self._se(self.xx - 2 * ratio * self.xr + ratio**2 * self.rr) / size)
