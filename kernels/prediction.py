"""Predictions from one data set, with intervals that allow for θ being estimated."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.error_bars import ERROR_BARS, multiplier
from kernels.fitting import Fit, Profile
from kernels.information import trace_term
from kernels.kriging import System, checked_values
from kernels.lognormal import checked_exp
from kernels.model import Estimator, Model, require_one_of
from kernels.posterior import Posterior, ShareWeights, cell_widths
from kernels.problem import Problem, as_points
from kernels.simulation import simulate
from kernels.spectra import node_at

FULL_POSTERIOR = 2500  # with more samples the range is held at its estimate
BOOTSTRAP_SAMPLES = 600
BOOTSTRAP_DRAWS = 1000
NEGLIGIBLE = 18  # ranges this far above the least deviance carry no weight
INTERVALS = [name for name in ERROR_BARS if name != "corrected_bootstrap"]


@dataclass(frozen=True)
class Prediction:
    """One entry a target. The interval is prediction ± multiplier × √mspe.

    `log_factor` is Cox's log C, for taking a prediction of logarithms back; it is None for intrinsic models.
    """

    prediction: Array
    plug_in: Array
    mspe: Array
    lower: Array
    upper: Array
    log_factor: Array | None
    degrees: float
    notes: tuple[str, ...]

    def exceedance(self, threshold: float) -> Array:
        """The chance that the truth lies above `threshold`, under the interval's own distribution."""
        z = (self.prediction - threshold) / np.sqrt(np.where(self.mspe > 0, self.mspe, 1))
        chance = special.ndtr(z) if np.isinf(self.degrees) else special.stdtr(self.degrees, z)
        return np.where(self.mspe > 0, chance, self.prediction > threshold)

    def exponentiated(self) -> "Prediction":
        """In the data's units: C exp(p), with its squared error if the logarithm is N(p, v)."""
        if self.log_factor is None:
            raise InputError("Taking logarithms back needs a family with a sill, such as the exponential.")
        unbiased = checked_exp(self.prediction + self.log_factor)

        def squared_error(v: Array) -> Array:
            mean = checked_exp(self.prediction + v / 2)
            return (mean - unbiased) ** 2 + (checked_exp(self.prediction + v)) ** 2 * -np.expm1(-v)

        return replace(
            self,
            prediction=unbiased,
            plug_in=squared_error(self.plug_in),
            mspe=squared_error(self.mspe),
            lower=checked_exp(self.lower),
            upper=checked_exp(self.upper),
        )


def _posterior_ranges(profile: Profile, model: Model, progress: Progress) -> tuple[Array, Array]:
    """Evenly spread ranges and their cells' widths, where the restricted likelihood is not negligible."""
    n = profile.problem.n
    if len(profile.log_ranges) == 1 or n > FULL_POSTERIOR:
        return np.array([model.range]), np.ones(1)
    for done, log_range in enumerate(profile.log_ranges):
        progress(done / len(profile.log_ranges))
        profile.at(log_range)
    logs = np.array(sorted(x for x in profile.slices if profile.log_ranges[0] <= x <= profile.log_ranges[-1]))
    deviance = np.array(
        [profile.at(x).deviance(*profile.at(x).grid(), restricted=True)[0].min() for x in logs]
    )
    fine = np.linspace(logs[0], logs[-1], 4000)
    inside = np.flatnonzero(np.interp(fine, logs, np.sqrt(deviance - deviance.min())) <= np.sqrt(NEGLIGIBLE))
    ends = fine[max(inside[0] - 1, 0)], fine[min(inside[-1] + 1, len(fine) - 1)]
    count = int(np.clip(9 * 2000 / n, 9, min(49, max(9, len(profile.log_ranges)))))
    ranges = np.exp(np.linspace(*ends, count))
    # An end has weight only where a bound cuts the stretch short.
    weighty = slice(int(inside[0] > 0), count - int(inside[-1] < len(fine) - 1))
    return ranges[weighty], cell_widths(ranges)[weighty]


def averaged_over_theta(
    problem: Problem, profile: Profile, model: Model, targets: Array, progress: Progress = silent
) -> Posterior:
    """The posterior at `targets`, a few at a time so that memory does not grow with their number."""
    ranges, widths = _posterior_ranges(profile, model, part_of(progress, 0, 0.1))
    parts, pieces, done = [], [], 0
    for j, (at, width) in enumerate(zip(ranges, widths, strict=True)):
        progress(0.1 + 0.4 * j / len(ranges))
        node = node_at(profile.problem, model, at)
        weights = ShareWeights(node, profile.residual[None], width, with_range=len(ranges) > 1)
        parts.append((weights, replace(node)))  # the copy leaves the n × n derivative behind
    for piece in problem.in_pieces(targets):
        progress(0.5 + 0.5 * done / len(targets))
        pieces.append(reduce(add, (weights.average(node.aimed_at(piece)) for weights, node in parts)))
        done += piece.k
    joined = (np.hstack([getattr(piece, name) for piece in pieces]) for name in ("m1", "mean", "spread"))
    return Posterior(pieces[0].log_mass, *joined)


def _at_estimate(
    name: str, problem: Problem, profile: Profile, model: Model, targets: Array, seed: int, progress: Progress
) -> Array:
    """What an estimator other than the posterior adds to the plug-in."""
    if name == "bootstrap" and problem.n > BOOTSTRAP_SAMPLES:
        raise InputError(f"The bootstrap takes at most {BOOTSTRAP_SAMPLES} samples: choose the posterior.")
    if name == "conditional_bootstrap":
        model.require_sill("The conditional bootstrap")
    node, parts = node_at(profile.problem, model), []
    nugget, sill = (
        np.array([max(model.nugget, model.partial_sill * node.floor)]),
        np.array([model.partial_sill]),
    )
    step = 1000 if name == "bootstrap" else max(100, 1_000_000 // problem.n)
    for start in range(0, len(targets), step):
        progress(start / len(targets))
        piece = problem.aimed_at(targets[start : start + step])
        if name == "bootstrap":
            errors = simulate(piece, model, profile.estimator, replicates=BOOTSTRAP_DRAWS, seed=seed)
            parts.append(errors.m2.value - errors.m1)
            continue
        node = node.aimed_at(piece)
        if name == "conditional_bootstrap":
            parts.append((node.simple_kriging_variance(nugget, sill) - node.m1(nugget, sill))[0])
        else:
            term = trace_term(node, nugget, sill, profile.estimator, profile.residual[None] @ node.V)[0][0]
            parts.append(term * (2 if name == "prasad_rao" else 1))
    return np.concatenate(parts)


def predict(
    problem: Problem,
    values: ArrayLike,
    fitted: Fit | Model,
    *,
    targets: ArrayLike | None = None,
    error: str = "posterior",
    level: float = 0.95,
    estimator: Estimator | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Prediction:
    """Krige with the fitted model, and estimate the true error by the estimator of m2 named `error`.

    `targets`, of any number, replace those of `problem`. `estimator` says how a bare Model was found.
    """
    if error == "corrected_bootstrap":
        raise InputError(
            "The corrected bootstrap can be negative, so it is no error bar: choose the posterior."
        )
    require_one_of("error", error, INTERVALS)
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    if problem.order is None:
        raise InputError("Intervals need a constant, linear or quadratic trend.")
    points = problem.targets if targets is None else as_points("targets", targets)
    if not len(points):
        raise InputError("There are no targets: add one.")
    model = fitted.model if isinstance(fitted, Fit) else fitted
    checked_values(problem, model, values)
    profile = Profile(
        problem,
        model,
        values,
        fitted.profile.estimator if isinstance(fitted, Fit) else estimator or Estimator(),
    )
    if isinstance(fitted, Fit):
        profile.borrow(fitted.profile)
    seen, y = profile.problem.under(model), profile.values
    system, columns = System(seen, model), []
    for piece in seen.in_pieces(points):
        progress(0)
        if not piece.estimable.all():
            raise InputError(piece.why_not_estimable())
        extra, m1 = system.predictor(piece)
        r0, r00 = piece.with_targets(model, np.array([model.range]))
        unexplained = model.partial_sill * (r00[0] - ((piece.ols + extra) * r0[0]).sum(axis=0))
        # (k₀ − a′Ka) / 2 = k₀ − a′k − m1 / 2
        log_factor = np.where(piece.exact, 0, unexplained + model.nugget * piece.target_nugget - m1 / 2)
        columns.append((y @ piece.ols, profile.residual @ extra, m1, log_factor))
    del system
    trend, rest, plug_in, log_factor = map(np.concatenate, zip(*columns, strict=True))
    mspe, notes = plug_in, []
    if error == "posterior":
        mspe = averaged_over_theta(seen, profile, model, points, progress).mspe(rest)[0]
        if seen.n > FULL_POSTERIOR and len(profile.log_ranges) > 1:
            notes.append(
                f"With more than {FULL_POSTERIOR} samples the correction is a cheaper one: it averages over "
                "the nugget and the sill, and holds the range at its estimate."
            )
    elif error != "plug_in":
        mspe = np.maximum(plug_in + _at_estimate(error, seen, profile, model, points, seed, progress), 0)
    prediction, half = trend + rest, multiplier(error, seen.freedom, level) * np.sqrt(mspe)
    return Prediction(
        prediction,
        plug_in,
        mspe,
        prediction - half,
        prediction + half,
        None if model.intrinsic else log_factor,
        seen.freedom if error == "posterior" else np.inf,
        tuple(notes),
    )


@dataclass(frozen=True)
class CrossValidation:
    """Each value less its prediction from the rest, and its variance. NaN where the rest give no trend."""

    error: Array
    variance: Array

    @property
    def standardised(self) -> Array:
        return self.error / np.sqrt(self.variance)

    @property
    def coverage(self) -> float:
        """The share of values within 1.96 standard errors of their prediction."""
        z = self.standardised
        return float((np.abs(z[~np.isnan(z)]) <= 1.96).mean())


def cross_validate(problem: Problem, model: Model, values: ArrayLike) -> CrossValidation:
    """Leave-one-out in closed form (Dubrule 1983). The nugget stays in, at repeated sites too."""
    y, seen = checked_values(problem, model, values), problem.under(model)
    if seen.freedom < 1:
        raise InputError("Cross-validation needs more samples than trend terms.")
    y = y if seen is problem else y[problem.distinct]
    H = System(seen, model).solve(np.eye(seen.n))
    variance = 1 / np.where((seen.basis**2).sum(axis=1) < 1 - 1e-9, np.diag(H), np.nan)
    return CrossValidation(H @ seen.residual(y) * variance, variance)
