"""The fit to one data set."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.inference.coefficients import Coefficient, coefficients_of
from kernels.inference.observed import Observed
from kernels.inference.searches import LikelihoodSearch, search_for, with_data_bounds
from kernels.inference.shapes import LEAST_RATIO, SMOOTHNESS_BOUNDS
from kernels.inference.structures import best_structures
from kernels.models.methods import METHODS
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds
from kernels.simulation.grids import require_contrasts
from kernels.simulation.information import inverse
from kernels.solvers.choice import Neighbours, choose_solver, for_every_pair
from kernels.solvers.protocol import Solver

LIKELIHOODS = ("reml", "ml")
STEP = 1e-5  # of each parameter, for the information
StandardErrors = dict[str, float | None]


@dataclass(frozen=True)
class Fit:
    """The fitted model. `log_likelihood` is ML's for that method and the restricted one for the others.

    A standard error is None where the parameter is not estimated or the data say almost nothing about it.
    `structure_errors` has those of each further structure. `estimator` holds the range bounds that were
    searched, and `solver` names the solver that was chosen.
    """

    model: Model
    log_likelihood: float
    standard_errors: StandardErrors
    warnings: tuple[str, ...]
    coefficients: tuple[Coefficient, ...] = ()
    notes: tuple[str, ...] = ()
    estimator: Estimator | None = field(default=None, repr=False)
    solver: str = ""
    structure_errors: tuple[StandardErrors, ...] = ()
    _searched: tuple[LikelihoodSearch, Neighbours, Model] | None = field(
        default=None, repr=False, compare=False
    )

    def search_of(self, data: Observed, neighbours: Neighbours) -> LikelihoodSearch | None:
        """Return the search behind this fit if it was of the same data, with the same neighbours."""
        if (
            self._searched
            and self._searched[1:] == (neighbours, self.model)
            and self._searched[0].data.same_as(data)
        ):
            return self._searched[0]
        return None


def given_model(problem: Problem, model: Model | str, estimator: Estimator) -> Model:
    """A family's name as a model."""
    if not isinstance(model, str):
        return model
    if estimator.nugget_known or estimator.partial_sill_known:
        raise InputError("A known nugget or partial sill needs its value: give a Model, not a family's name.")
    unit = Model(model, 0, 1, 1)
    return replace(unit, range=problem.diameter(unit) or 1)


def fit(
    problem: Problem,
    values: ArrayLike,
    model: Model | str = "exponential",
    estimator: Estimator | None = None,
    progress: Progress = silent,
    *,
    neighbours: Neighbours = None,
) -> Fit:
    """Estimate the covariance parameters θ from one data set.

    Parameters
    ----------
    problem : Problem
        The n samples and the trend.
    values : array_like, shape (n,)
        The measurements.
    model : Model or str, default "exponential"
        A family, or a Model that gives the smoothness, the anisotropy, any known parameter, and the families
        of any further structures.
    estimator : Estimator, optional
        The method, and what is known. By default REML estimates the nugget and each partial sill and range.
    progress : callable, optional
        Called with the share of the work that is done.
    neighbours : int, "all" or None, default None
        How many samples each one is tied to. With None that is all of them up to 2,500 samples.

    Returns
    -------
    Fit
        The `model`, its `log_likelihood` and `standard_errors`, the trend's `coefficients`, `warnings`,
        `notes`, and the name of the `solver`.

    Examples
    --------
    >>> import numpy as np
    >>> from kernels import Problem, fit
    >>> x = np.arange(40.0)
    >>> fitted = fit(Problem(x, targets=[0.5]), np.sin(x / 3) + 0.3 * (-1) ** x, "gaussian")
    >>> round(fitted.model.nugget, 1), fitted.solver
    (0.1, 'spectral')
    """
    estimator = estimator or Estimator()
    model = estimator.require_able(given_model(problem, model, estimator))
    require_contrasts(problem)
    estimator, asked = with_data_bounds(problem, model, estimator), len(model.structures)
    data = Observed.of(problem, values, model if estimator.nugget_known else None)
    if estimator.method in LIKELIHOODS:
        solver = choose_solver(data.problem, model, neighbours)
    else:
        solver = choose_solver(data.problem, model, for_every_pair(data.problem, neighbours))
        solver.require_all(METHODS[estimator.method], "choose REML or ML")
        solver = choose_solver(data.problem, model, "all")
    searching = estimator
    if asked:
        model, progress = (
            best_structures(solver, data, model, estimator, part_of(progress, 0, 0.6)),
            part_of(progress, 0.6, 1),
        )
        if estimator.method == "minque":  # it has estimated every variance
            searching = replace(estimator, method="reml", nugget_known=True, partial_sill_known=True)
    search = search_for(solver, data, model.blended, searching)
    if not search.trustworthy(progress):
        search = search_for(choose_solver(data.problem, model, "all"), data, model.blended, searching)
    peak = search.peak(progress)
    model, coefficients = peak.model.separated, coefficients_of(data.problem, peak.trend, peak.model)
    errors, *of_structures = standard_errors(search.solver, data.values, peak.regular.separated, estimator)
    warnings = fit_warnings(problem, model, estimator, data.copies, peak.at_floor, coefficients)
    if len(model.structures) < asked or (model.structures and not model.partial_sill):
        warnings += ("One structure's partial sill is 0: the data need fewer structures.",)
    progress(1)
    return Fit(
        model,
        peak.log_likelihood,
        errors,
        warnings,
        coefficients,
        search.solver.notes,
        estimator,
        search.solver.name,
        tuple(of_structures),
        (search, neighbours, model) if searching is estimator else None,
    )


def standard_errors(
    solver: Solver, values: Array, model: Model, estimator: Estimator
) -> list[StandardErrors]:
    """Return those of the model and of each further structure, from the inverse of the expected information.

    The anisotropy and the smoothness are taken as known.
    """
    found: list[StandardErrors] = [dict.fromkeys(("nugget", "partial_sill", "range"))]
    found += [dict.fromkeys(("partial_sill", "range")) for _ in model.structures]
    if estimator.method not in LIKELIHOODS:
        return found
    steps: list[tuple[int, str, float, float]] = []  # the structure, the parameter, its step and its size
    if not estimator.nugget_known:
        near = float(model.variogram(solver.problem.spacing(model))) if not model.order else model.sill
        steps.append((0, "nugget", STEP * (model.nugget + 0.01 * near), model.sill))
    for j, term in enumerate((model, *model.structures)):
        if not estimator.partial_sill_known:
            steps.append((j, "partial_sill", STEP * (term.partial_sill or model.sill), model.sill))
        if term.partial_sill > 0 and estimator.estimates_range(term.shape):
            steps.append((j, "range", STEP * term.range, term.range))
    if not steps:
        return found
    beside = [_moved(model, j, name, step) for j, name, step, _ in steps]
    information = solver.information(model, beside, values, estimator.method == "reml")
    information += 1e-100 * np.eye(len(steps))  # a parameter may change nothing at all
    for (j, name, step, size), variance in zip(steps, inverse(information).diagonal(), strict=True):
        error = float(step * np.sqrt(variance))
        found[j][name] = error if 0 < error < 1e4 * size else None
    return found


def _moved(model: Model, structure: int, name: str, step: float) -> Model:
    terms = [model, *model.structures]
    terms[structure] = replace(terms[structure], **{name: getattr(terms[structure], name) + step})
    return replace(terms[0], structures=tuple(terms[1:]))


def fit_warnings(
    problem: Problem,
    model: Model,
    estimator: Estimator,
    copies: int,
    at_floor: bool,
    coefficients: tuple[Coefficient, ...] = (),
) -> tuple[str, ...]:
    """Of estimates that sit on a bound. `at_floor` says so of the nugget, and `copies` rows counted once."""
    found = []
    if copies:
        found.append(f"{copies} of the rows repeat the site and value of another, and count once.")
    if not problem.trend_basis.has_constant:
        found.append(
            "The trend matrices have no column of ones, so the mean is taken to be 0 where their columns "
            "are. If that is not meant, add one: a mean that is left out inflates the range and the sill."
        )
    if model.sill == model.nugget and not estimator.partial_sill_known:
        found.append("The partial sill sits on its bound, 0: the data show no spatial correlation.")
    elif at_floor and not estimator.nugget_known:
        found.append("The nugget sits on its bound, 0, so the plug-in variance near samples is too small.")
    for term in (term for term in model.terms if estimator.estimates_range(term)):
        low, high = estimator.range_bounds or range_bounds(problem, model, estimator)
        if np.log(high / term.range) < 1e-3:
            advice = " Another family or a higher trend may suit the data."
            found.append(
                "The range sits on the upper bound of the search: the fitted variogram does not level off, "
                "so only its slope is determined." + (advice if problem.trend_basis.has_constant else "")
            )
        elif np.log(term.range / low) < 1e-3:
            found.append(
                "The range sits on the lower bound of the search: correlation ends within the spacing."
                if low <= problem.spacing(model)
                else "The range sits on the lower bound of the search, above the samples' spacing: lower it."
            )
    if "anisotropy" in estimator.estimate and model.ratio < 1.001 * LEAST_RATIO:
        found.append(f"The ratio of the ranges sits on its bound, {LEAST_RATIO}: a trend may suit the data.")
    if "smoothness" in estimator.estimate and np.isclose(model.smoothness, SMOOTHNESS_BOUNDS, 1e-3).any():
        found.append(f"The smoothness sits on its bound, {model.smoothness:.2g}.")
    own = coefficients[len(coefficients) - problem.covariates.shape[1] :] if problem.trend else ()
    if unknown := [one.term for one in own if one.estimate is None]:
        found.append(
            f"No coefficient for {', '.join(unknown)[:120]}: over the samples that is constant, or "
            "follows from the trend's other terms."
        )
    return tuple(dict.fromkeys(found))
