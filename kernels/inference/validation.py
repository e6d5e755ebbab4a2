"""Each sample predicted from the others, with θ held."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError
from kernels.inference.observed import Observed
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.solvers.choice import Neighbours, choose_solver
from kernels.solvers.protocol import Folds


@dataclass(frozen=True)
class CrossValidation:
    """Each value less its prediction from the rest, and its variance. NaN where the rest give no trend."""

    error: Array
    variance: Array
    log_factor: Array | None = None
    solver: str = ""

    @property
    def standardised(self) -> Array:
        return self.error / np.sqrt(self.variance)

    @property
    def coverage(self) -> float:
        """The share of values within 1.96 standard errors of their prediction."""
        z = self.standardised
        return float((np.abs(z[~np.isnan(z)]) <= 1.96).mean())


def cross_validate(
    problem: Problem,
    model: Model,
    values: ArrayLike,
    *,
    neighbours: Neighbours = None,
    folds: Folds | None = None,
    error_variances: ArrayLike | None = None,
) -> CrossValidation:
    """Predict each sample from the others, in closed form (Dubrule 1983).

    Parameters
    ----------
    problem : Problem
        The n samples and the trend.
    model : Model
        The covariance, which is not fitted again. The nugget stays in, at repeated sites too.
    values : array_like, shape (n,)
        The measurements.
    neighbours : int, "all" or None, default None
        How many samples each one is predicted from. With None that is all of them up to 2,500 samples.
    folds : sequence of (tested, hidden), optional
        Row numbers: the samples to predict, and all those to leave out meanwhile, such as their site, their
        group or their surroundings. By default each row is left out alone.
    error_variances : array_like, shape (n,), optional
        Each sample's known variance of measurement, which adds to the nugget.

    Returns
    -------
    CrossValidation
        `error`, `variance` and `standardised`, each of shape (n,), and the 95% interval's `coverage`. NaN
        where a row is not tested. With no nugget and no folds, rows that repeat a site appear once.

    Examples
    --------
    >>> from kernels import Model, Problem, cross_validate
    >>> problem, model = Problem([0, 1, 2, 3], targets=[0]), Model("linear", 0, 1, 1)
    >>> cross_validate(problem, model, [0, 1, 4, 9]).error.round(3).tolist()
    [-1.0, -1.0, -1.0, 5.0]
    >>> cross_validate(problem, model, [0, 1, 4, 9], folds=[([1, 2], [1, 2])]).error.round(3).tolist()
    [nan, -2.0, -2.0, nan]
    """
    data, place = Observed.under(problem, values, model, error_variances), np.arange(problem.n)
    if data.problem.freedom < 1:
        raise InputError("Cross-validation needs more samples than trend terms.")
    folds = None if folds is None else _checked(folds, problem.n)
    untested = np.zeros(data.problem.n, dtype=bool)
    if folds is None:
        place = place[: data.problem.n]
    else:
        untested = ~np.isin(place, np.concatenate([tested for tested, _ in folds]))
        if data.copies:  # with no nugget a site is one sample, which is hidden if any of its rows is
            place = np.searchsorted(problem.distinct, problem.site)
            folds = [(np.unique(place[tested]), np.unique(place[hidden])) for tested, hidden in folds]
    solver = choose_solver(data.problem, model, neighbours, error_variances, one_model=True)
    found = solver.leave_out(model, data.values, folds)
    error, variance, log_factor = (
        np.where(untested, np.nan, part[place]) for part in (found.error[0], found.variance, found.log_factor)
    )
    return CrossValidation(error, variance, None if model.intrinsic else log_factor, solver.name)


def _checked(folds: Folds, count: int) -> Folds:
    pairs = [
        (np.asarray(tested, dtype=np.intp), np.asarray(hidden, dtype=np.intp)) for tested, hidden in folds
    ]
    rows = np.concatenate([np.zeros(0, dtype=np.intp), *(part for pair in pairs for part in pair)])
    if not len(rows) or rows.min() < 0 or rows.max() >= count:
        raise InputError(f"folds must be pairs of lists of row numbers, from 0 to {count - 1}.")
    return pairs
