"""The one place where a solver is chosen."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import InputError, Option
from kernels.models.families import FAMILIES
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.solvers.cholesky import CholeskySolver
from kernels.solvers.protocol import Solver
from kernels.solvers.spectral import SpectralSolver
from kernels.solvers.vecchia import MOST_AUTOMATIC, MOST_EXACT, NEIGHBOURS, VecchiaSolver

Neighbours = int | Literal["all"] | None
"""How many samples each point is tied to: a count, "all", or None to let their number decide."""

MOST_SPECTRAL = 300  # with more samples the posterior is narrow, and Cholesky's factor saves seconds
WIDE_POSTERIOR = 100  # sites, up to which no number of replicates makes the posterior narrow
ONE_PEAK = ("exponential", "matern")  # the other families' likelihoods have several, which need a grid


def for_every_pair(problem: Problem, neighbours: Neighbours) -> Neighbours:
    """Return the choice for a calculation that cannot work from neighbours: if none was made, all of them."""
    return "all" if neighbours is None and MOST_AUTOMATIC < problem.n <= MOST_EXACT else neighbours


def choose_solver(
    problem: Problem,
    model: Model,
    neighbours: Neighbours = None,
    error_variances: ArrayLike | None = None,
    *,
    one_model: bool = False,
) -> Solver:
    """Return the solver for these samples and for models like this one.

    `one_model` says that θ will not vary, so that an eigendecomposition would not pay.
    """
    if neighbours not in (None, "all") and not (isinstance(neighbours, int | np.integer) and neighbours >= 1):
        raise InputError(
            Option("neighbours"),
            f' must be a whole number from 1, or "all", not {neighbours!r}.',
            code="neighbours",
        )
    neighbours = for_every_pair(problem, neighbours) if model.intrinsic else neighbours
    count = None if neighbours is None else problem.n if neighbours == "all" else int(neighbours)
    if problem.n > (count or MOST_AUTOMATIC):
        solver = VecchiaSolver(problem, count, error_variances, shape=model)
        for family in (FAMILIES[name] for name in model.families if FAMILIES[name].order is not None):
            solver.require_all(f"The {family.label.lower()} family", "choose a family with a sill")
        return solver
    if problem.most_dense is not None and problem.n > problem.most_dense:
        raise InputError(
            f"At most {problem.most_dense:,} samples can be used all at once, and there are {problem.n:,}: "
            "use a number of neighbours, as with ",
            Option("neighbours", NEIGHBOURS),
            ".",
            code="too_many_for_all",
        )
    narrow = len(problem.distinct) > WIDE_POSTERIOR and all(family in ONE_PEAK for family in model.families)
    pays = one_model or (count is None and narrow)
    if error_variances is not None or (pays and problem.n > MOST_SPECTRAL and not model.intrinsic):
        return CholeskySolver(problem, error_variances, quick=count is None, shape=model)
    return SpectralSolver(problem)
