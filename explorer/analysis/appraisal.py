"""How good a design is: its criteria, its true error, and the intervals that it would give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from explorer.analysis.design import judged_on
from explorer.analysis.study import Study
from explorer.analysis.sweeps import with_count
from kernels import InputError, Model, Problem
from kernels.base import Array
from kernels.design import MAX_SAMPLES, criterion_value
from kernels.moments import Mean
from kernels.plan import plausible
from kernels.simulation import Errors

INTERVALS = ("plug_in", "posterior")
MOST_REPLICATES = 4000
INTERVAL_REPLICATES, INTERVAL_TARGETS = 1000, 100  # the posterior costs a hundred fits for each data set


def simulated(study: Study, problem: Problem, model: Model | None = None) -> Errors:
    if problem is study.problem and model in (None, study.model):
        return study.errors
    return study.simulated([study.truth(problem, model)], min(study.replicates, MOST_REPLICATES))[0]


def true_error(study: Study, problem: Problem, model: Model | None = None) -> Mean:
    """The mean of m2 over all the targets."""
    if not problem.estimable.all():
        raise InputError(problem.why_not_estimable())
    return simulated(study, problem, model).mean("m2", overall=True)


def criterion_of(study: Study, name: str, problem: Problem) -> Mean:
    """As the optimiser has it, so a mean over the plausible models if the design is to be robust.

    The models share their random numbers, so the mean of their standard errors bounds that of their mean.
    """
    found = [
        true_error(study, problem, model)
        if name == "m2"
        else criterion_value(name, problem, model, study.estimator)
        for model in plausible(study.model, study.scenario.design.robust)
    ]
    return Mean(*np.mean([(one.value, one.se) for one in found], axis=0))


@dataclass(frozen=True)
class Interval:
    """The mean width of a 95% interval, and how often it holds the truth."""

    width: Mean
    coverage: Mean


def intervals(study: Study, problem: Problem, replicates: int = INTERVAL_REPLICATES) -> dict[str, Interval]:
    """The usual interval and the posterior one, as means over the targets, or a seeded choice of many."""
    if problem.k > INTERVAL_TARGETS:
        some = np.random.default_rng(0).choice(problem.k, INTERVAL_TARGETS, replace=False)
        problem = problem.aimed_at(problem.targets[some], problem.target_covariates[some])
    replicates = min(study.replicates, replicates)
    errors = study.simulated([study.truth(problem)], replicates, also=INTERVALS, scored=True)[0]
    return {
        name: Interval(
            errors.mean(f"{name}_width", overall=True), errors.mean(f"{name}_coverage", overall=True)
        )
        for name in INTERVALS
    }


def change(old: Mean, new: Mean) -> float | None:
    """new / old − 1, or None if the two lie within the noise of their simulations."""
    clear = abs(new.value - old.value) > max(2 * np.hypot(old.se, new.se), 5e-4 * abs(old.value))
    return float((new.value - old.value) / abs(old.value)) if clear and old.value else None


@dataclass(frozen=True)
class Ladder:
    """m1 and m2 at a rising number of samples, and the error that is wanted."""

    wanted: float
    now: Mean
    counts: Array
    m1: Array
    m2: Mean

    def needed(self, errors: Array) -> int | None:
        """The first count that reaches the wanted error, by interpolating in log count."""
        for i in np.flatnonzero(errors <= self.wanted)[:1]:
            share = 0 if i == 0 else (self.wanted - errors[i]) / (errors[i - 1] - errors[i])
            return int(
                np.ceil(self.counts[i] * (self.counts[max(i - 1, 0)] / self.counts[i]) ** share - 1e-9)
            )
        return None


def ladder(study: Study) -> Iterator[Ladder]:
    """One rung more each time. The user's layout is thinned, or has its largest gaps filled."""
    base, scenario = judged_on(study), study.scenario
    now = simulated(study, base)
    wanted = scenario.design.wanted_error or float(f"{0.8 * np.nanmean(now.m1):.2g}")
    most = max(60, base.n) if study.rough else max(MAX_SAMPLES, base.n)
    steps = np.geomspace(scenario.trend_terms + 3, most, 7 if study.rough else 17)
    rungs = []
    for count in np.union1d(steps.round(), base.n).astype(int).tolist():
        try:
            errors = (
                now
                if count == base.n
                else simulated(study, base.rebuilt(with_count(study, count)[0].samples))
            )
        except InputError:
            continue  # this many samples allow no estimate, and so do not reach the error either
        m2 = errors.mean("m2", overall=True)
        rungs.append((count, np.nanmean(errors.m1), m2.value, m2.se))
        counts, m1, value, se = np.array(rungs, float).T
        yield (found := Ladder(wanted, now.mean("m2", overall=True), counts, m1, Mean(value, se)))
        if (enough := found.needed(value)) is not None and count >= 1.3 * max(enough, base.n):
            return
