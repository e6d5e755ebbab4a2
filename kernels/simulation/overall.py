"""Mean errors over the targets, for many truths on one layout and from the same random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernels.base import Array, Progress, silent
from kernels.simulation.error_bars import ErrorBars, multiplier
from kernels.simulation.errors import counted, in_order, interval_coverage
from kernels.simulation.moments import Mean, Moments
from kernels.simulation.search import Fitter
from kernels.simulation.truth import BLOCK, Truth, drawn_together, normals

BATCH_ROWS, BATCH_VALUES = 8000, 400_000  # data sets in one batch, and those times samples or targets
PAIRED = 4000  # the first replicates, which are kept for the standard error of a difference


@dataclass(frozen=True)
class Overall:
    """One truth's means over the targets that count.

    The quantities are "m2", "plug_in" and "coverage", the ratios "bias" (plug-in ÷ m2 − 1) and "excess"
    (m2 ÷ m1), and on request "width", "posterior_coverage" and "posterior_width".
    """

    m1: float
    replicates: int
    _moments: dict[str, Moments]
    _first: dict[str, Array]

    def mean(self, name: str) -> Mean:
        if name == "m1":
            return Mean(np.array(self.m1), np.array(0.0))
        if name == "bias":
            return self._moments["plug_in"].relative_bias()
        if name == "excess":
            m2, m1 = self.mean("m2"), self.m1 or np.nan
            return Mean(m2.value / m1, m2.se / m1)
        return self._moments[name].mean()

    def _terms(self, name: str, count: int) -> Array:
        """Return a term for each of the first replicates, whose mean is the quantity (the delta method)."""
        m2 = self._first["m2"][:count]
        if name == "bias":
            plug_in = self._first["plug_in"][:count]
            ratio = plug_in.mean() / m2.mean()
            return ratio - 1 + (plug_in - ratio * m2) / m2.mean()
        return m2 / (self.m1 or np.nan) if name == "excess" else self._first[name][:count]

    def less(self, other: "Overall", name: str) -> Mean:
        """Return this truth's quantity less the other's, with the standard error of the paired replicates."""
        count = min(len(self._first["m2"]), len(other._first["m2"]))
        gaps = self._terms(name, count) - other._terms(name, count)
        if self.replicates != other.replicates:
            return Mean(gaps.mean(), gaps.std(ddof=1) / np.sqrt(count))
        value = self.mean(name).value - other.mean(name).value
        return Mean(value, gaps.std(ddof=1) / np.sqrt(self.replicates))


def _by_replicate(
    truths: Sequence[Truth], fitter: Fitter, noise: Array, mixing: Array, intervals: bool
) -> dict[str, Array]:
    """Return each quantity's mean over the targets, a row a truth and a column a data set."""
    draws = drawn_together(truths, noise, mixing)
    bars = ErrorBars(fitter, draws.y)
    shape = len(truths), len(noise), fitter.problem.k
    in_mean = counted(fitter.problem, truths[0].estimable)
    weights, size = in_mean / in_mean.sum(), draws.size.reshape(shape[:2])
    error = (bars.fits.prediction - draws.centre).reshape(shape)
    variance = np.array([truth.conditional_variance for truth in truths])
    given = variance[:, None] * mixing[:, None] if (mixing != 1).any() else variance[:, None]
    found = {
        "m2": (variance @ weights)[:, None] + error**2 @ weights / size,
        "plug_in": bars.fits.m1.reshape(shape) @ weights / size,
    }
    for name, prefix in {"plug_in": "", "posterior": "posterior_"}.items():
        if name == "plug_in" or intervals:
            estimate = getattr(bars, name)().reshape(shape)
            half_width = multiplier(name, fitter.problem.freedom) * np.sqrt(estimate)
            found[f"{prefix}coverage"] = interval_coverage(error, half_width, given) @ weights
            if intervals:
                found[f"{prefix}width"] = 2 * half_width @ weights
    return found


def overall_errors(
    truths: Sequence[Truth],
    fitter: Fitter,
    replicates: int,
    seed: int,
    *,
    t_degrees: float | None = None,
    intervals: bool = False,
    paired: bool = False,
    workers: int = 1,
    progress: Progress = silent,
) -> list[Overall]:
    """Return the overall means of `errors.run`, without the cost of a tally at each target.

    `intervals` adds the posterior interval and the widths. `paired` keeps what `Overall.less` needs.
    """
    n, k = fitter.problem.n, fitter.problem.k
    rows = max(BLOCK, min(BATCH_ROWS // (8 if intervals else 1), BATCH_VALUES // max(n, 4 * k)))
    step = BLOCK * max(1, rows // (BLOCK * len(truths)))
    together, keep = max(1, rows // min(step, replicates)), PAIRED if paired else 0

    def work(start: int) -> tuple[list[str], Moments, Array]:
        noise, mixing = normals(seed, start, min(start + step, replicates), n, t_degrees)
        parts = []
        for first in range(0, len(truths), together):
            progress((start + len(noise) * first / len(truths)) / replicates)
            parts.append(_by_replicate(truths[first : first + together], fitter, noise, mixing, intervals))
        table = np.array([np.concatenate([part[name] for part in parts]) for name in parts[0]])
        kept = table[..., : max(0, keep - start)].copy()
        return list(parts[0]), Moments.of_table(table), kept

    batches = in_order(work, range(0, replicates, step), workers)
    names, total, first = next(batches)
    for _, moments, more in batches:
        total, first = total + moments, np.concatenate([first, more], axis=-1)
    in_mean = counted(fitter.problem, truths[0].estimable)
    return [
        Overall(
            float(truth.m1[in_mean].mean()),
            replicates,
            {name: total.column(i).row(j) for j, name in enumerate(names)},
            dict(zip(names, first[:, i], strict=True)),
        )
        for i, truth in enumerate(truths)
    ]
