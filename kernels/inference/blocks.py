"""Blocks under a transform: the mean of the back-transformed field, which no linear formula gives."""

from dataclasses import dataclass

import numpy as np

from kernels.base import Array
from kernels.models.block import block_quadrature
from kernels.models.problem import Problem


@dataclass(frozen=True)
class BlockPoints:
    """The quadrature points of blocks, one block after another. Each has its centre's covariates."""

    points: Array
    covariates: Array | None
    weights: Array

    @classmethod
    def of(
        cls, problem: Problem, centres: Array, covariates: Array | None = None, nodes: int | None = None
    ) -> "BlockPoints":
        """By default two thirds of the problem's `nodes` a side, since joint draws at many are dear."""
        assert problem.block is not None
        offsets, weights = block_quadrature(problem.block, nodes or max(2, 2 * problem.block_nodes // 3))
        rows = problem.covariates_at(centres, covariates)
        points = (centres[:, None] + offsets).reshape(-1, centres.shape[1])
        return cls(points, np.repeat(rows, len(weights), axis=0) if rows.size else None, weights)

    def mean(self, values: Array) -> Array:
        """Over each block, along the last axis."""
        return (values.reshape(-1, len(self.weights)) @ self.weights).reshape(*values.shape[:-1], -1)
