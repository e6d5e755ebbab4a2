"""The ranges at which a simulation looks for θ̂."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from kernels.base import Array, InputError
from kernels.known.spectra import Node, decompose, node_at
from kernels.models.families import FAMILIES
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds
from kernels.simulation.information import expected_information, inverse, parameter_covariance

FIRST_STEP = 0.7  # from a true range to the next of a rough grid, in standard errors of the log range
LEAST_GROWTH = 0.2  # what a step gains for each unit of log range that it lies from the true one
ODDS_STEP = 0.6  # or less, for a family that needs its ranges close too
SMOOTH_CONTRASTS = range(12, 41)  # with fewer a likelihood often has two peaks, and with more a narrow one
AFFORDABLE = 60_000  # n² times the number of evenly spread ranges that a moving picture can always afford


@dataclass(frozen=True)
class Grid:
    """The ranges to try, which of them come first, and the spacing of log(sill / nugget).

    It is `smooth` if a spline through the first ranges' likelihoods can be trusted to place the peak.
    `nodes` are those that had to be decomposed to choose the others.
    """

    ranges: tuple[float, ...]
    coarse: tuple[int, ...]
    odds_step: float
    smooth: bool = False
    nodes: tuple[Node, ...] = field(default=(), compare=False, repr=False)


def require_contrasts(problem: Problem) -> None:
    if problem.freedom < 2:
        raise InputError(
            f"Estimating θ with this trend needs at least {problem.X.shape[1] + 2} samples, and there "
            f"are {problem.n}: add samples" + (", or lower the trend." if problem.X.shape[1] > 1 else ".")
        )


def choose_grid(problem: Problem, model: Model, estimator: Estimator, others: Sequence[Model] = ()) -> Grid:
    """Return a grid that resolves the estimates when `model` is true, or one of the `others` of its shape."""
    require_contrasts(problem)
    low, high = np.log(range_bounds(problem, model, estimator))
    if not estimator.estimates_range(model):
        return Grid((model.range,), (0,), 0.1)
    family = FAMILIES[model.family]
    count, refinement = family.coarse_ranges, family.refinement
    if problem.n > 250 and count > 17:  # each range costs n³
        count, refinement = 17, 4
    coarse, logs = np.linspace(low, high, count), np.linspace(low, high, (count - 1) * refinement + 1)
    step, by_noise = logs[1] - logs[0], sorted([model, *others], key=lambda one: -one.nugget / one.sill)
    for one in {one.range: one for one in by_noise}.values():  # the least noise gives the least spread
        spread = np.sqrt(parameter_covariance(node_at(problem, one), one, estimator)[2, 2])
        if 0 < spread < 1.5 * step:  # the estimates would pile up on a few nodes
            close = np.log(one.range) + spread * np.linspace(-4.25, 4.25, 18)
            logs = np.union1d(logs, close[(close > low) & (close < high)])
    first = np.abs(logs - coarse[:, None]).argmin(axis=1)
    even = len(logs) == (count - 1) * refinement + 1
    smooth = even and refinement >= 3 and problem.freedom in SMOOTH_CONTRASTS
    return Grid(tuple(np.exp(logs)), tuple(first), 0.375 if smooth else 0.3, smooth)


def _spread(node: Node, models: Sequence[Model]) -> float:
    """The least standard error of the log range under those of the models that have this node's range."""
    nugget, sill = np.array([(m.nugget, m.partial_sill) for m in models if m.range == node.range]).T
    information = expected_information(node, np.maximum(nugget, sill * node.floor), sill, True)
    spread = np.sqrt(np.where(sill > 0, inverse(information)[:, 2, 2], 1e6).min())
    return float(2 ** (np.round(4 * np.log2(spread)) / 4))  # rounded, so that a small change keeps the grid


def rough_grid(problem: Problem, models: Sequence[Model], estimator: Estimator, true: bool = True) -> Grid:
    """Few ranges, for a moving picture: those of the `true` models, and ever longer steps away from them."""
    require_contrasts(problem)
    model, bounds = models[0], range_bounds(problem, models[0], estimator)
    if not estimator.estimates_range(model):
        return Grid((model.range,), (0,), 0.4)
    longest, (low, high) = FAMILIES[model.family].rough_step, np.log(bounds)
    even = int(np.log(1000) / longest) + 1
    centres = sorted({one.range for one in models if bounds[0] < one.range < bounds[1] and true})
    if len(centres) == len({one.range for one in models}):
        even = int(np.clip(AFFORDABLE // problem.n**2, 2, even))
    nodes = decompose(problem, model.shape, np.array(centres))
    x = np.linspace(low, high, 2000)
    step = np.full(len(x), (high - low) / (even - 1))
    for node in nodes:
        first = min(FIRST_STEP * _spread(node, models), longest)
        step = np.minimum(step, first + max(longest, LEAST_GROWTH) * np.abs(x - np.log(node.range)))
    steps: Array = np.cumsum((x[1] - x[0]) / step)
    ranges = [bounds[0]]
    for start, end in pairwise([bounds[0], *centres, bounds[1]]):
        a, b = np.interp(np.log([start, end]), x, steps)
        ranges += [*np.exp(np.interp(np.linspace(a, b, max(1, round(b - a)) + 1)[1:-1], steps, x)), end]
    return Grid(tuple(ranges), tuple(range(len(ranges))), min(ODDS_STEP, 4 * longest), nodes=tuple(nodes))
