"""Predictions from one data set, with intervals that allow for θ being estimated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.inference.fitted import Fitted
from kernels.inference.fitting import Fit
from kernels.inference.observed import Observed
from kernels.inference.parameter_posterior import ParameterPosterior
from kernels.known.spectra import node_at
from kernels.models.model import Estimator, Model, require_one_of
from kernels.models.problem import WORKING_SIZE, Problem, as_points
from kernels.models.targets import Targets
from kernels.models.transforms import checked_exp, squared_root, squared_root_mean, squared_root_variance
from kernels.simulation.error_bars import ERROR_BARS, multiplier
from kernels.simulation.errors import simulate
from kernels.simulation.information import trace_term
from kernels.solvers.choice import Neighbours, choose_solver, for_every_pair
from kernels.solvers.cholesky import FEW_SITES
from kernels.solvers.protocol import Solver

BOOTSTRAP_SAMPLES = 600
BOOTSTRAP_DRAWS = 1000
SCREENED = 1.1  # a guide's few neighbours will do where their m1 is within this factor of the exact one
# The factor between the posterior's mspe and m1 up to which a few models stand for the posterior: where the
# guide's neighbours will not do, where they will but a grid is quick, and otherwise.
SLIGHT, NARROW, WIDEST = 1.03, 1.08, 1.5
INTERVALS = [name for name in ERROR_BARS if name != "corrected_bootstrap"]


@dataclass(frozen=True)
class Prediction:
    """One entry a target. The interval is prediction ± multiplier × √mspe.

    `log_factor` is Cox's log C, for taking a prediction of logarithms back; it is None for intrinsic models.
    `solver` names the solver that was chosen.
    """

    prediction: Array
    plug_in: Array
    mspe: Array
    lower: Array
    upper: Array
    log_factor: Array | None
    degrees: float
    notes: tuple[str, ...]
    solver: str = ""

    @classmethod
    def normal(cls, prediction: Array, variance: Array, log_factor: Array | None) -> "Prediction":
        """With θ taken as known, and the 95% interval."""
        bare = cls(prediction, variance, variance, prediction, prediction, log_factor, np.inf, ())
        return bare.at_level(0.95)

    def exceedance(self, threshold: float) -> Array:
        """The chance that the truth lies above `threshold`, under the interval's own distribution."""
        z = (self.prediction - threshold) / np.sqrt(np.where(self.mspe > 0, self.mspe, 1))
        chance = special.ndtr(z) if np.isinf(self.degrees) else special.stdtr(self.degrees, z)
        return np.where(self.mspe > 0, chance, self.prediction > threshold)

    def exponentiated(self) -> "Prediction":
        """In the data's units: q = C exp(p), with q²(1 + C² − 2C e^(−v/2)) for an error variance v.

        With θ known, the mean of that is exactly the mean squared error of q.
        """
        if self.log_factor is None:
            raise InputError("Taking logarithms back needs a family with a sill, such as the exponential.")
        unbiased, factor = checked_exp(self.prediction + self.log_factor), checked_exp(self.log_factor)

        def squared_error(v: Array) -> Array:
            return unbiased**2 * ((factor - 1) ** 2 - 2 * factor * np.expm1(-v / 2))

        return replace(
            self,
            prediction=unbiased,
            plug_in=squared_error(self.plug_in),
            mspe=squared_error(self.mspe),
            lower=checked_exp(self.lower),
            upper=checked_exp(self.upper),
        )

    def squared(self) -> "Prediction":
        """In the data's units, after a fit to square roots: the mean and the variance of max(root, 0)²."""
        p = self.prediction
        return replace(
            self,
            prediction=squared_root_mean(p, self.plug_in),
            plug_in=squared_root_variance(p, self.plug_in),
            mspe=squared_root_variance(p, self.mspe),
            lower=squared_root(self.lower),
            upper=squared_root(self.upper),
        )

    def taken_back(self, transform: str | None) -> "Prediction":
        """In the data's units, for predictions at points."""
        return self if transform is None else self.exponentiated() if transform == "log" else self.squared()

    def at_level(self, level: float) -> "Prediction":
        """The same with another interval."""
        tail = (1 + level) / 2
        half = np.sqrt(self.mspe) * (
            special.ndtri(tail) if np.isinf(self.degrees) else special.stdtrit(self.degrees, tail)
        )
        return replace(self, lower=self.prediction - half, upper=self.prediction + half)


def _at_estimate(name: str, pieces: Iterator[Problem], fitted: Fitted, seed: int) -> Iterator[Array]:
    """What an estimator other than the posterior adds to the plug-in, piece by piece."""
    model, problem = fitted.model, fitted.data.problem.without_targets()
    estimator, node = replace(fitted.estimator, estimate=()), node_at(problem, model)
    nugget, sill = np.array([[max(model.nugget, model.partial_sill * node.floor)], [model.partial_sill]])
    for piece in pieces:
        if name == "bootstrap":
            errors = simulate(piece, model, estimator, replicates=BOOTSTRAP_DRAWS, seed=seed)
            yield errors.m2.value - errors.m1
            continue
        node = node.aimed_at(piece)
        if name == "conditional_bootstrap":
            yield (node.simple_kriging_variance(nugget, sill) - node.m1(nugget, sill))[0]
        else:
            w, held = fitted.data.residual_to_fit()[None] @ node.V, ~np.array(estimator.free(model))
            yield trace_term(node, nugget, sill, estimator, w, held)[0][0] * (
                2 if name == "prasad_rao" else 1
            )


def _require_possible(error: str, fitted: Fitted) -> None:
    fitted.solver.require_all(f"The error bar {error}", "choose posterior or plug_in")
    if error != "conditional_bootstrap":
        fitted.model.separated.require_single(f"Unlike the posterior, the error bar {error}")
    if error == "bootstrap" and fitted.data.problem.n > BOOTSTRAP_SAMPLES:
        raise InputError(f"The bootstrap takes at most {BOOTSTRAP_SAMPLES} samples: choose the posterior.")
    if error == "bootstrap" and (fitted.estimator.nugget_known or fitted.estimator.partial_sill_known):
        raise InputError(
            "The bootstrap estimates both the nugget and the partial sill: choose the posterior."
        )
    if error == "conditional_bootstrap":
        fitted.model.require_sill("The conditional bootstrap")


def _plug_in(
    solver: Solver,
    data: Observed,
    model: Model,
    points: Array,
    covariates: Array,
    progress: Progress = silent,
) -> Prediction:
    """Kriging with θ taken as known, at points where the trend is estimable."""
    found = solver.krige([model], data.values, data.problem.targets_at(points, covariates), progress=progress)
    prediction, m1, log_factor = found.prediction[0], found.m1[0], found.log_factor[0]
    known, values = data.settled(points, covariates)
    prediction[known], m1[known], log_factor[known] = values, 0, 0
    bare = Prediction.normal(prediction, m1, None if model.intrinsic else log_factor)
    return replace(bare, notes=solver.notes, solver=solver.name)


def kriged(
    problem: Problem,
    values: ArrayLike,
    model: Model,
    points: Array,
    covariates: ArrayLike | None = None,
    *,
    neighbours: Neighbours = None,
    error_variances: ArrayLike | None = None,
) -> Prediction:
    """Krige with θ known, at any number of points. It needs no contrasts, and gives NaN for no trend."""
    data, points = Observed.under(problem, values, model, error_variances), as_points("targets", points)
    solver = choose_solver(data.problem, model, neighbours, error_variances, one_model=True)
    rows, parts = problem.covariates_at(points, covariates), np.full((3, len(points)), np.nan)
    known = problem.estimable_at(problem.block_trend_at(points, rows))
    found = _plug_in(solver, data, model, points[known], rows[known])
    parts[0, known], parts[1, known], parts[2, known] = found.prediction, found.plug_in, found.log_factor
    whole = Prediction.normal(parts[0], parts[1], None if model.intrinsic else parts[2])
    return replace(whole, notes=found.notes, solver=found.solver)


def _allowance(
    guide: Solver, fitted: Fitted, posterior: ParameterPosterior, targets: Targets, progress: Progress
) -> tuple[Array, Array]:
    """The guide's m1 at the estimate, and the posterior mean of m1(θ) + (p(θ) − p(estimate))²."""
    models, found = [fitted.model, *posterior.models], np.empty((2, len(targets)))
    step = WORKING_SIZE // len(models)
    for some in (slice(start, start + step) for start in range(0, len(targets), step)):
        stage = part_of(progress, some.start / len(targets), min(1, some.stop / len(targets)))
        each = guide.krige(models, fitted.data.values, targets[some], progress=stage)
        errors = each.m1[1:] + (each.prediction[1:] - each.prediction[0]) ** 2
        found[:, some] = each.m1[0], posterior.weights @ errors
    return found[0], found[1]


def _narrow(samples: int, ratio: Array, loss: Array) -> bool:
    """At 99% of the targets. `ratio` is mspe over m1, and `loss` the guide's m1 over the exact one."""
    if not len(ratio):
        return True
    factor = np.quantile(np.maximum(ratio, 1 / np.maximum(ratio, 1e-300)), 0.99)
    if np.quantile(loss, 0.99) > SCREENED:
        return bool(factor < SLIGHT)
    return bool(factor < (NARROW if samples <= FEW_SITES else WIDEST))


def _with_posterior(fitted: Fitted, points: Array, covariates: Array, progress: Progress) -> Prediction:
    """The plug-in's m1, times the factor by which the posterior raises the guide's."""
    fitted = fitted.trusted(lambda _: progress(0))
    solver, guide, data = fitted.solver, fitted.solver.guide(), fitted.data
    found = _plug_in(solver, data, fitted.model, points, covariates, part_of(progress, 0, 0.2))
    posterior, m1 = fitted.search.posterior(fitted.model, part_of(progress, 0.2, 0.5)), found.plug_in
    targets = data.problem.targets_at(points, covariates)
    plain, mspe = _allowance(guide, fitted, posterior, targets, part_of(progress, 0.5, 1))
    if guide is not solver:
        telling = (plain > 1e-9 * fitted.model.sill) & (m1 > 0)  # a ratio of rounding errors says nothing
        ratio = mspe[telling] / plain[telling]
        if solver.exact and not _narrow(data.problem.n, ratio, plain[telling] / m1[telling]):
            return _with_posterior(fitted.by_grid(), points, covariates, progress)
        mspe = np.maximum(m1 + mspe - plain, 0)
        mspe[telling] = m1[telling] * ratio
    mspe[data.settled(points, covariates)[0]] = 0
    return replace(found, mspe=mspe, degrees=posterior.degrees, notes=posterior.notes + found.notes)


def checked_request(
    problem: Problem, targets: ArrayLike | None, covariates: ArrayLike | None, error: str, level: float
) -> tuple[Array, Array]:
    """The points at which to predict, and their covariates."""
    if error == "corrected_bootstrap":
        raise InputError(
            "The corrected bootstrap can be negative, so it is no error bar: choose the posterior."
        )
    require_one_of("error", error, INTERVALS)
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    points = problem.targets if targets is None else as_points("targets", targets)
    if not len(points):
        raise InputError("There are no targets: add one.")
    if points.shape[1] != problem.samples.shape[1]:
        raise InputError("Samples and targets must have the same number of coordinates.")
    own = targets is None and covariates is None
    return points, problem.target_covariates if own else problem.covariates_at(points, covariates)


def predict(
    problem: Problem,
    values: ArrayLike,
    fitted: Fit | Model,
    *,
    targets: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    error: str = "posterior",
    level: float = 0.95,
    estimator: Estimator | None = None,
    seed: int = 0,
    progress: Progress = silent,
    neighbours: Neighbours = None,
) -> Prediction:
    """Krige with a fitted model, with an interval that allows for θ having been estimated.

    Parameters
    ----------
    problem : Problem
        The n samples, the trend, and what is predicted.
    values : array_like, shape (n,)
        The measurements.
    fitted : Fit or Model
        The estimate of θ.
    targets : array_like, shape (k, d), optional
        Any number of points, in place of the problem's. A target on a sample has that sample's value, unless
        replicates there differ: it is then a further measurement.
    covariates : array_like, shape (k, q), optional
        The targets' rows of a trend matrix, or of a Trend's covariates.
    error : str, default "posterior"
        The estimator of the true error: "posterior", "plug_in", "kackar_harville", "prasad_rao", "bootstrap"
        or "conditional_bootstrap".
    level : float, default 0.95
        The chance that an interval is meant to hold the truth.
    estimator : Estimator, optional
        How a bare Model was found. By default REML estimated all of it.
    seed : int, default 0
        For the bootstrap.
    progress : callable, optional
        Called with the share of the work that is done.
    neighbours : int, "all" or None, default None
        How many samples each target is tied to. With None that is all of them up to 2,500 samples.

    Returns
    -------
    Prediction
        Arrays of shape (k,): the `prediction`, the `plug_in` variance, the estimated true error `mspe`, and
        the interval from `lower` to `upper`. Also `notes`, and the name of the `solver`.

    Examples
    --------
    >>> import numpy as np
    >>> from kernels import Problem, fit, predict
    >>> x = np.arange(40.0)
    >>> problem, values = Problem(x, targets=[4.5]), np.sin(x / 3) + 0.3 * (-1) ** x
    >>> found = predict(problem, values, fit(problem, values, "gaussian"))
    >>> found.prediction.round(1).tolist(), bool(found.mspe[0] > found.plug_in[0])
    ([0.9], True)
    """
    points, rows = checked_request(problem, targets, covariates, error, level)
    if error not in ("posterior", "plug_in"):
        neighbours = for_every_pair(problem, neighbours)
    setting = Fitted.of(problem, values, fitted, estimator, neighbours, one_model=error != "posterior")
    data = setting.data
    if error == "posterior":
        found = _with_posterior(setting, points, rows, progress)
    elif error == "plug_in":
        found = _plug_in(setting.solver, data, setting.model, points, rows, progress)
    else:
        _require_possible(error, setting)
        found = _plug_in(setting.solver, data, setting.model, points, rows, part_of(progress, 0, 0.1))
        step = 1000 if error == "bootstrap" else max(100, 1_000_000 // data.problem.n)
        pieces, added = data.problem.measuring_anew(data.unsettled()).in_pieces(points, rows, step), []
        for piece in _at_estimate(error, pieces, setting, seed):
            added.append(piece)
            progress(min(1, 0.1 + 0.9 * len(added) * step / len(points)))
        found = replace(found, mspe=np.maximum(found.plug_in + np.concatenate(added), 0))
    progress(1)
    name = error if np.isfinite(found.degrees) else "plug_in"
    half = multiplier(name, data.problem.freedom, level) * np.sqrt(found.mspe)
    notes = setting.notes + found.notes
    return replace(found, lower=found.prediction - half, upper=found.prediction + half, notes=notes)
