"""The choice of a family, a transform and anisotropy, by the restricted likelihood."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from explorer.analysis.measurements import data_estimator, fitted, measured, own_bounds
from explorer.scenario import Scenario
from explorer.scenario.document import CandidatePart
from kernels import Estimator, InputError, Model, Problem
from kernels.base import Array, Progress, part_of, silent
from kernels.families import FAMILIES
from kernels.fitting import Fit, quick_fit
from kernels.likelihood import without_copies
from kernels.shapes import spans_the_plane
from kernels.transforms import TRANSFORMS

COMPARED_FAMILIES = ("exponential", "spherical", "matern")
COMPARED_SAMPLES = 400  # of more, this many stand for all
CLUSTER = 4  # they come in groups of neighbours, which show the short distances
ANISOTROPY_GAIN = 4.6  # in log-likelihood: a test of its two parameters at the 1% level
ANISOTROPY_SAMPLES = 30  # with fewer, that test finds anisotropy far more often than its level says
CLOSE = 2.0  # a difference in log-likelihood that says little


def label(candidate: CandidatePart) -> str:
    family = FAMILIES[candidate.family].label
    kind = ("anisotropic " if candidate.anisotropic else "") + (
        family if family == "Matérn" else family.lower()
    )
    return f"{kind} model of the {TRANSFORMS[candidate.transform].noun}"


@dataclass(frozen=True)
class Choice:
    """`scenario` has the chosen model fitted, and the candidates and the reason in its `fit`."""

    scenario: Scenario
    fit: Fit
    candidates: tuple[CandidatePart, ...]
    reason: str

    def lines(self) -> list[str]:
        """The ranking as a table of text, and then the reason."""
        best, table = self.candidates[0].log_likelihood, []
        for rank, one in enumerate(self.candidates, 1):
            cells = one.family, one.transform or "none", "estimated" if one.anisotropic else "-"
            table.append(
                (str(rank), *cells, f"{one.log_likelihood:.2f}", f"{one.log_likelihood - best:+.2f}")
            )
        header = ("", "family", "transform", "anisotropy", "log-likelihood", "difference")
        return [
            *("{:>2}  {:<12} {:<10} {:<10} {:>15} {:>11}".format(*row) for row in (header, *table)),
            self.reason,
        ]


def _compared_rows(samples: Array) -> Array:
    """Groups around centres that are picked at random, whatever the order of the rows."""
    order = np.lexsort(samples.T)
    centres = samples[order[np.random.default_rng(0).permutation(len(samples))[:COMPARED_SAMPLES]]]
    groups = order[KDTree(samples[order], balanced_tree=False).query(centres, CLUSTER)[1]]
    return np.array(list(dict.fromkeys(groups.ravel()))[:COMPARED_SAMPLES])


class _Comparison:
    """Likelihoods of one set of values, on any scale, that can be held against one another."""

    def __init__(self, problem: Problem, values: Array, estimator: Estimator) -> None:
        self.whole = problem.n
        if (rows := without_copies(problem, values)) is not None:
            problem, values, self.whole = problem.merged, values[rows], len(rows)
        if problem.n > COMPARED_SAMPLES:
            problem, values = problem.subset(rows := _compared_rows(problem.samples)), values[rows]
        self.problem, self.values, self.estimator = problem, values, replace(estimator, method="reml")
        self.refusals: list[InputError] = []

    def tried(self, model: Model, transform: str | None, estimate: tuple[str, ...]) -> list[CandidatePart]:
        """The candidate, or none if it cannot be fitted."""
        scale, estimator = TRANSFORMS[transform], replace(self.estimator, estimate=estimate)
        try:
            likelihood = quick_fit(self.problem, scale.forward(self.values), model, estimator)[1]
        except InputError as refusal:
            self.refusals.append(refusal)
            return []
        likelihood += self.problem.freedom * scale.log_jacobian(self.values)
        found = {"family": model.family, "transform": transform, "anisotropic": "anisotropy" in estimate}
        return [CandidatePart.model_validate(found | {"log_likelihood": float(likelihood)})]


def _reason(chosen: CandidatePart, others: list[CandidatePart], gain: float | None) -> str:
    """`others` are as isotropic as the chosen one was before `gain`, that of anisotropy, was found."""
    base, points = chosen.log_likelihood - (gain if gain and chosen.anisotropic else 0), []
    for rivals in (
        [one for one in others if one.transform != chosen.transform],
        [one for one in others if one.transform == chosen.transform and one.family != chosen.family],
    ):
        if rivals:
            rival, lead = rivals[0], base - rivals[0].log_likelihood
            name = TRANSFORMS[rival.transform].noun if rival.transform != chosen.transform else None
            name = f"any model of the {name}" if name else f"the {label(rival).partition(' model')[0]}"
            points.append(f"{'only ' if lead < CLOSE else ''}{lead:.1f} ahead of {name}")
    sentence = f"Chose the {label(chosen)}: " + (
        f"its log-likelihood is {' and '.join(points)}"
        if points
        else "there was no other family or transform to try"
    )
    if gain is None:
        return sentence + "."
    if chosen.anisotropic:
        return f"{sentence}, and anisotropy adds {gain:.1f}, where {ANISOTROPY_GAIN:g} is asked of it."
    return (
        f"{sentence}, and anisotropy adds only {max(gain, 0):.1f}, where {ANISOTROPY_GAIN:g} is asked of it."
    )


def _also_kept(scenario: Scenario) -> dict[str, str]:
    """What other settings leave no choice about, each with its reason."""
    estimator, kept = scenario.estimator, {}
    if (estimator.nugget_known and scenario.model.nugget) or estimator.partial_sill_known:
        kept["transform"] = (
            "Transforms were not compared, since a variance that is held belongs to one scale."
        )
    if "smoothness" in estimator.estimate:
        kept["family"] = "Families were not compared, since only the Matérn has a smoothness to estimate."
    if estimator.method not in ("reml", "ml"):
        kept["anisotropy"] = "Anisotropy was not tried, since only REML and ML can estimate it."
    return kept


def chosen(scenario: Scenario, keep: Collection[str] = (), progress: Progress = silent) -> Choice:
    """The best candidate, fitted. `keep` names those of "family", "transform" and "anisotropy" that stay."""
    notes = [why for name, why in _also_kept(scenario).items() if name not in keep]
    keep, estimator = {*keep, *_also_kept(scenario)}, data_estimator(scenario)
    problem, values = measured(scenario.changed({"transform": None}))
    estimator = replace(estimator, range_bounds=None) if own_bounds(scenario) else estimator
    comparison, model, estimate = (
        _Comparison(problem, values, estimator),
        scenario.covariance(),
        estimator.estimate,
    )
    if "anisotropy" not in keep:
        model = replace(model, azimuth=0.0, ratio=1.0)
        estimate = tuple(name for name in estimate if name != "anisotropy")
    families = COMPARED_FAMILIES if "family" not in keep else (model.family,)
    families = ("matern",) if "smoothness" in estimate and model.family in COMPARED_FAMILIES else families
    transforms = [
        name
        for name, scale in TRANSFORMS.items()
        if (name == scenario.transform if "transform" in keep else scale.takes(values))
        and ("transform" in keep or name != "log" or FAMILIES[families[0]].order is None)
    ]
    found: list[CandidatePart] = []
    for done, (family, transform) in enumerate(pairs := [(f, t) for f in families for t in transforms]):
        progress(0.5 * done / len(pairs))
        found += comparison.tried(replace(model, family=family), transform, estimate)
    if not found:
        raise comparison.refusals[0]
    best, *others = found = sorted(found, key=lambda one: -round(one.log_likelihood, 6))
    model, gain = replace(model, family=best.family), None
    if "anisotropy" not in keep and comparison.problem.n >= ANISOTROPY_SAMPLES and spans_the_plane(problem):
        progress(0.5)
        for turned in comparison.tried(model, best.transform, (*estimate, "anisotropy")):
            if (gain := turned.log_likelihood - best.log_likelihood) > ANISOTROPY_GAIN:
                found, estimate = [turned, *found], (*estimate, "anisotropy")
            else:
                found = [best, turned, *others]
    changes = {"model": vars(model), "transform": best.transform, "estimator.estimate": estimate}
    result, fit = fitted(scenario.changed(changes), part_of(progress, 0.7, 1))
    if comparison.problem.n < comparison.whole:
        notes.append(
            f"The models were compared on {comparison.problem.n} of the samples, and the best fitted to all."
        )
    reason = " ".join([_reason(found[0], others, gain), *notes])
    return Choice(result.changed({"fit.candidates": found, "fit.reason": reason}), fit, tuple(found), reason)
