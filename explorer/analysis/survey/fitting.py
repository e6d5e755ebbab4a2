"""A fit: a value that follows from the observations and from what to fit to them."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from explorer.analysis.survey.averaged import AveragedLaw
from explorer.analysis.survey.averaging import (
    are_plain,
    average_of,
    notes_on_options,
    notes_on_readings,
    readings_for,
    require_averageable,
)
from explorer.analysis.survey.law import Law
from explorer.analysis.survey.single import SingleLaw, require_way_back
from explorer.memo import memoised
from explorer.scenario import Scenario
from explorer.scenario.average import AveragePart, as_given, bounds_of
from explorer.scenario.covariates import require_few_terms
from explorer.scenario.fields import checked
from explorer.scenario.schema import FitPart
from explorer.scenario.survey import PARAMETERS, FitOptions, Observations
from kernels import Estimator, InputError, Model
from kernels.averaging.members import Average, Member
from kernels.averaging.readings import Readings
from kernels.averaging.summary import stated_ranges, verdict, weight_lines
from kernels.averaging.warps import PLAIN_POWERS, Warp
from kernels.base import Option, Progress, lazy, part_of, silent
from kernels.inference.fitting import Fit
from kernels.inference.fitting import fit as fit_model
from kernels.models.transforms import TRANSFORMS

# These warn of a point estimate, and an average takes in every nugget and range.
OF_ONE_ESTIMATE = ("The nugget sits on its bound", "The range sits on the upper bound")


@dataclass(frozen=True)
class SurveyFit:
    """`model`, on the scale of `transform`, was found by `estimator`, and `record` is what a scenario saves
    of that. A model that the user gave has no record. Predictions come from `law` alone.

    Of an average, `model` is the most probable one on a plain scale. `bounds` are those in force, as a
    scenario gives them, whether they were named or found.
    """

    observations: Observations
    options: FitOptions
    model: Model
    transform: str | None
    estimator: Estimator
    record: FitPart | None
    fresh: Fit | None = field(default=None, compare=False, repr=False)
    bounds: Any = None

    @lazy
    def single_law(self) -> SingleLaw:
        """The law of `model` alone."""
        return SingleLaw(
            self.observations, self.options, self.model, self.transform, self.estimator, self.fresh
        )

    @lazy
    def readings(self) -> Readings:
        return self.observations.readings(bounds_of(self.bounds))

    @lazy
    def average(self) -> Average | None:
        """The posterior, unless the law is that of one model for plain numbers."""
        lead = Member(1.0, self.model, Warp.over(self.readings.values, PLAIN_POWERS[self.transform]))
        if self.record and self.record.average:
            return self.record.average.average(lead, self.readings.bounds)
        if self.record and self.record.open:
            return replace(average_of(self.observations, self.options), lead=lead)
        return None if are_plain(self.readings) else Average((lead,), lead, None, self.readings.bounds)

    @lazy
    def law(self) -> Law:
        if self.average is None:
            return self.single_law
        require_averageable(self.options, self.readings)
        return AveragedLaw(self.single_law, replace(self.readings, bounds=self.average.bounds), self.average)

    @property
    def cautions(self) -> tuple[str, ...]:
        """What casts doubt on the fit, such as an estimate on its bound."""
        return self.record.warnings if self.record else ()

    @property
    def notes(self) -> tuple[str, ...]:
        readings = replace(self.readings, bounds=self.average.bounds) if self.average else self.readings
        on_readings = notes_on_readings(readings, self.options.bounds is None)
        return (*(self.record.notes if self.record else ()), *on_readings)

    def summary(self) -> list[str]:
        """Return the model in a sentence, and in another the coefficients of a trend with covariates."""
        model = self.model
        parts = [
            f"nugget {model.nugget:.5g}",
            f"partial sill {model.partial_sill:.5g}",
            f"range {model.range:.5g}",
        ]
        if "smoothness" in self.estimator.estimate:
            parts.append(f"smoothness {model.smoothness:.3g}")
        if model.ratio < 1:
            parts.append(f"azimuth {model.azimuth:.4g}, ratio {model.ratio:.3g}")
        sentences, how = [], "Fitted" if self.record else "Given"
        if self.average and self.options.open:
            sentences = ["Averaged over models, with these weights:", *weight_lines(self.average)]
            sentences += filter(None, [verdict(self.average)])
            how = f"The most probable single model, of the {TRANSFORMS[self.transform].noun}, is"
        sentences.append(f"{how} {model.family.replace('matern', 'Matérn')}: {', '.join(parts)}.")
        sentences += [
            f"Further structure, {one.family}: partial sill {one.partial_sill:.5g}, range {one.range:.5g}."
            for one in model.structures
        ]
        if self.record and self.observations.covariates:
            known = (one for one in self.record.coefficients if one.estimate is not None)
            listed = "; ".join(f"{one.term} {one.estimate:.5g} ({one.standard_error:.3g})" for one in known)
            sentences += [f"Coefficients (standard errors): {listed}."] if listed else []
        return sentences


def starting_model(observations: Observations, options: FitOptions) -> Model:
    return options.start(float(np.hypot(*np.ptp(observations.sample_array, axis=0))) or 1.0)


def require_fittable(observations: Observations, options: FitOptions) -> None:
    if not observations.values:
        raise InputError("There are no values, so there is nothing to fit.", code="no_values")
    start = starting_model(observations, options)
    require_few_terms(observations.covariates, options.trend, len(observations.samples))
    if options.structures and options.open:
        clash = (
            Option("auto"),
            " takes models of one structure: leave out either that or ",
            Option("structures"),
        )
        raise InputError(*clash, ".", code="nested_structures")
    if options.method == "minque" and options.range is None and not start.intrinsic:
        raise InputError(
            "MINQUE estimates only the nugget and the partial sill: give ",
            Option("range"),
            ".",
            code="minque_needs_range",
        )
    require_way_back(start, options.scale)
    if not are_plain(readings := readings_for(observations, options)) or options.open:
        require_averageable(options, readings)


def single_fit(observations: Observations, options: FitOptions, progress: Progress = silent) -> SurveyFit:
    """Fit the one model that the options name, with the defaults for what they leave open."""
    problem, estimator = observations.problem(options.trend), options.estimator()
    y = TRANSFORMS[options.scale].forward(observations.value_array)
    start = starting_model(observations, options)
    fit = fit_model(problem, y, start, estimator, progress, neighbours=options.neighbours)
    found = {name: getattr(fit, name) for name in ("log_likelihood", "standard_errors", "warnings", "notes")}
    found["coefficients"] = [asdict(one) for one in fit.coefficients]
    record = checked(FitPart, found | {"own_bounds": options.range_bounds is None})
    estimator = replace(estimator, range_bounds=(fit.estimator or estimator).range_bounds)
    return SurveyFit(observations, options, fit.model, options.scale, estimator, record, fit, options.bounds)


def _naming(lead: Member, options: FitOptions) -> FitOptions:
    """Return the options that fit the family, the transform and the anisotropy of an average's lead."""
    named: dict[str, Any] = {"family": lead.model.family, "transform": lead.warp.transform or "none"}
    named |= {"azimuth": lead.model.azimuth, "ratio": lead.model.ratio, "auto": False}
    return options.model_copy(update=named | {"estimate": tuple(set(options.estimate) - {"anisotropy"})})


def _lead_fit(
    observations: Observations, options: FitOptions, found: Average, progress: Progress
) -> SurveyFit:
    """Return an average's lead as a single fit.

    A flat likelihood can peak at a range that the average finds improbable. The lead then keeps its own.
    """
    named = _naming(found.lead, options)
    fit, ends = single_fit(observations, named, part_of(progress, 0, 0.7)), stated_ranges(found)
    if not ends or ends[0] <= fit.model.range <= ends[1] or options.method not in (None, "reml"):
        return fit
    named = named.model_copy(update={"range": float(np.clip(found.lead.model.range, *ends))})
    held = single_fit(observations, named, part_of(progress, 0.7, 1))
    return replace(held, estimator=fit.estimator, fresh=None)


def _hidden_fit(
    observations: Observations, options: FitOptions, readings: Readings, found: Average
) -> SurveyFit:
    """Return an average's lead as a fit, where values are hidden or in error and no single fit applies."""
    model, transform = found.lead.model, found.lead.warp.transform
    fit = SurveyFit(observations, options, model, transform, options.estimator(), None)
    likelihood, coefficients = AveragedLaw(fit.single_law, readings, found).lead.summary_of(0)
    record: dict[str, Any] = {"log_likelihood": likelihood, "standard_errors": dict.fromkeys(PARAMETERS)}
    record |= {
        "coefficients": [asdict(one) for one in coefficients],
        "own_bounds": options.range_bounds is None,
    }
    return replace(fit, record=checked(FitPart, record))


@memoised
def fit_survey(observations: Observations, options: FitOptions, *, progress: Progress = silent) -> SurveyFit:
    """Fit what the options name, and leave to the data what they leave open."""
    require_fittable(observations, options)
    readings = readings_for(observations, options)
    if not options.open and are_plain(readings):
        return single_fit(observations, options, progress)
    found = average_of(observations, options, progress=part_of(progress, 0, 0.8))
    readings = replace(readings, bounds=found.bounds)
    if readings.plain:
        fit = _lead_fit(observations, options, found, part_of(progress, 0.8, 1))
        fit = replace(fit, estimator=replace(fit.estimator, estimate=options.estimator().estimate))
    else:
        fit = _hidden_fit(observations, options, readings, found)
    assert fit.record is not None
    bounds = as_given(found.bounds) or options.bounds
    record = {
        "open": options.open,
        "average": AveragePart.of(found, found_bounds=options.bounds is None and bounds is not None),
        "notes": (*fit.record.notes, *found.notes, *notes_on_options(options)),
        "warnings": tuple(one for one in fit.record.warnings if not one.startswith(OF_ONE_ESTIMATE)),
    }
    return replace(fit, options=options, record=fit.record.model_copy(update=record), bounds=bounds)


def given_fit(observations: Observations, options: FitOptions, model: Model) -> SurveyFit:
    """Take a model as if the options had found it."""
    if not isinstance(model, Model):
        raise InputError(Option("model"), f" must be a kernels.Model, not a {type(model).__name__}.")
    held = {name: one for name in ("family", *PARAMETERS) if (one := getattr(options, name)) is not None}
    for name in (name for name, one in held.items() if one != getattr(model, name)):
        raise InputError(Option(name), " contradicts ", Option("model"), "; give one.", code="contradiction")
    options = options.model_copy(update={"family": model.family, "auto": False})
    require_way_back(model, options.scale)
    return SurveyFit(
        observations, options, model, options.scale, options.estimator(), None, bounds=options.bounds
    )


@memoised
def _shared(fit: SurveyFit) -> SurveyFit:
    """Return the first of equal fits, so that its law is made once."""
    return fit


def fit_of(scenario: Scenario) -> SurveyFit:
    """Return a scenario's model as it stands, whether it was fitted or given."""
    observations, options = scenario.observations, scenario.fit_options
    estimator = replace(scenario.single_model.estimator(), range_bounds=scenario.estimator.range_bounds)
    return _shared(
        SurveyFit(
            observations,
            options,
            scenario.covariance(),
            scenario.transform,
            estimator,
            scenario.fit,
            bounds=scenario.bounds,
        )
    )


def with_fit(scenario: Scenario, fit: SurveyFit) -> Scenario:
    """Return the scenario with this fit to its observations."""
    return scenario.changed(fields_of(fit, vars(scenario.estimator)))


def fields_of(fit: SurveyFit, estimator: dict[str, object]) -> dict[str, object]:
    """Return a fit as a scenario's fields. `estimator` gives those of the estimator that no fit uses."""
    unused = {name: estimator[name] for name in ("information", "family", "trend") if name in estimator}
    return {
        "model": asdict(fit.model),
        "transform": fit.transform,
        "trend": fit.options.trend,
        "neighbours": fit.options.neighbours,
        "estimator": asdict(fit.estimator) | {"information": "bounded"} | unused,
        "bounds": fit.bounds,
        "fit": fit.record,
    }


def fitted(scenario: Scenario, options: FitOptions | None = None, progress: Progress = silent) -> Scenario:
    """Return the scenario with a fit to its values: by default, of the one model that it has."""
    fit = fit_survey(scenario.observations, options or scenario.single_model, progress=progress)
    return with_fit(scenario, fit)


def options_after(before: Scenario, after: Scenario) -> FitOptions:
    """Return what to fit once a setting has changed. What was left to the data and is untouched stays so."""
    old, new = vars(before.single_model), vars(after.single_model)
    changes = {name: value for name, value in new.items() if value != old[name]}
    return before.fit_options.model_copy(update=changes) if before.fit_options.open else after.single_model
