"""Blocks whose mean follows no linear formula, with errors and intervals from joint draws over each."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from explorer.analysis.survey.law import Places
from kernels import Model, Problem
from kernels.base import Array, Progress, part_of
from kernels.inference.blocks import BlockPoints
from kernels.inference.prediction import Prediction
from kernels.models.block import block_quadrature

DRAWS = 2000
CHANCES = np.linspace(0, 1, 401)  # at which the draws' quantiles are kept
NEGLIGIBLE = 0.02  # of a block's error variance, which the draws find only to 3%
POINTS_AT_ONCE = 500  # drawn jointly, unless there are more samples than that


@dataclass(frozen=True)
class Blocks:
    """`shown` is in the data's units, and `quantiles` has one row a block."""

    shown: Prediction
    quantiles: Array

    def exceedance(self, threshold: float) -> Array:
        return np.array([1 - np.interp(threshold, row, CHANCES) for row in self.quantiles])

    def interval(self, level: float) -> tuple[Array, Array]:
        tails = ((1 - level) / 2, (1 + level) / 2)
        lower, upper = np.transpose([np.interp(tails, CHANCES, row) for row in self.quantiles])
        return lower, upper


def points_in_a_block(problem: Problem) -> int:
    return len(BlockPoints.of(problem, problem.samples[:1]).weights) if problem.block else 1


def _nodes_needed(problem: Problem, model: Model, variances: Array) -> Array:
    """Return, for blocks with these error variances, the fewest nodes along a side that add little to them.

    With weights w on the nodes and W on those of the finest rule, the mean over the nodes has the squared
    error (w − W)′ K (w − W), for the covariance K. A block that is small for the range needs very few.
    """
    assert problem.block is not None
    model, most = model.blended, math.isqrt(points_in_a_block(problem))
    fine, fine_weights = block_quadrature(problem.block, most)
    needed = np.full(len(variances), most)
    for nodes in range(most - 1, 1, -1):
        offsets, weights = block_quadrature(problem.block, nodes)
        points, contrast = model.stretch(np.vstack([offsets, fine])), np.r_[weights, -fine_weights]
        added = (
            model.partial_sill * contrast @ model.correlation(cdist(points, points) / model.range) @ contrast
        )
        needed[added <= NEGLIGIBLE * variances] = nodes
    return needed


def _batches(
    problem: Problem, centres: Places, size: int, nodes: int | None = None
) -> Iterator[tuple[BlockPoints, Places]]:
    step = max(1, size // (nodes**2 if nodes else points_in_a_block(problem)))
    for start in range(0, len(centres), step):
        some = centres[start : start + step]
        blocks = BlockPoints.of(problem, some.points, some.rows, nodes)
        yield blocks, Places(blocks.points, blocks.covariates)


def block_means(problem: Problem, centres: Places, at_points: Callable[[Places], Array]) -> Array:
    """Return the mean over each of the problem's blocks of what `at_points` gives inside it."""
    means = [blocks.mean(at_points(inside)) for blocks, inside in _batches(problem, centres, 100_000)]
    return np.concatenate(means)


def _quantiles(ordered: Array, levels: Array) -> Array:
    """Of each sorted row. The draws are evenly spaced, so each stands for the middle of its share."""
    place = np.clip(levels * DRAWS - 0.5, 0, DRAWS - 1)
    left = np.minimum(place.astype(np.intp), DRAWS - 2)
    return ordered[:, left] + (place - left) * (ordered[:, left + 1] - ordered[:, left])


def drawn_blocks(
    samplers: Sequence[Callable[[BlockPoints], Array]],
    problem: Problem,
    model: Model,
    centres: Places,
    prediction: Array,
    level: float,
    modelled: Prediction,
    progress: Progress,
) -> Blocks:
    """Return the errors and intervals of a `prediction` of the problem's blocks, from draws of their means.

    The first sampler gives the plug-in's error, and the last all else. `modelled` is the blocks' prediction
    by `model`, on its scale.
    """
    levels, squared = np.r_[(1 - level) / 2, (1 + level) / 2, CHANCES], []
    needed = _nodes_needed(problem, model, modelled.plug_in)
    order, at_once = np.argsort(needed, kind="stable"), int(np.clip(problem.n, POINTS_AT_ONCE, 2000))
    for turn, sampler in enumerate(samplers):
        report, done = part_of(progress, turn / len(samplers), (turn + 1) / len(samplers)), 0
        squared.append(np.empty(len(centres)))
        quantiles = np.empty((len(centres), len(levels)))
        for nodes in np.unique(needed).tolist():
            for blocks, _ in _batches(problem, centres[needed == nodes], at_once, nodes):
                report(done / len(centres))
                means = sampler(blocks)
                own = order[done : (done := done + means.shape[1])]
                squared[-1][own] = ((means - prediction[own]) ** 2).mean(axis=0)
                if turn == len(samplers) - 1:
                    quantiles[own] = _quantiles(np.sort(means.T), levels)
    note = f"Each block's errors and interval come from {DRAWS:,} draws."
    shown = replace(
        modelled,
        prediction=prediction,
        plug_in=squared[0],
        mspe=squared[-1],
        lower=quantiles[:, 0],
        upper=quantiles[:, 1],
        notes=(*modelled.notes, note),
    )
    return Blocks(shown, quantiles[:, 2:])
