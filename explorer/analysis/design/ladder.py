"""The error against the number of samples, in the values' own units."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.design.appraisal import kriging_error, true_errors
from explorer.analysis.design.brief import Brief
from explorer.memo import memoised
from kernels import InputError
from kernels.base import Array, Progress, part_of, silent
from kernels.design.judging import MANY_SAMPLES
from kernels.design.plan import usable_sites
from kernels.design.search import MAX_DESIGN_SAMPLES
from kernels.design.thinning import thinning_path
from kernels.models.layouts import resized
from kernels.simulation.moments import Mean, mean_of

RUNGS, ROUGH_RUNGS = 17, 7
THINNED_RUNGS = 10
MOST_WHILE_ROUGH = 60  # samples


@dataclass(frozen=True)
class Ladder:
    """Root mean squared errors at a rising number of samples: with θ known, and with θ estimated.

    `m2` is NaN where it cannot be simulated.
    """

    counts: Array
    m1: Array
    m2: Mean

    @property
    def simulated(self) -> bool:
        return bool(np.isfinite(self.m2.value).any())

    @property
    def best_known(self) -> Array:
        return self.m2.value if self.simulated else self.m1

    def needed(self, errors: Array, wanted: float) -> int | None:
        """Return the first count that reaches the wanted error, by interpolating in log count."""
        for i in np.flatnonzero(errors <= wanted)[:1]:
            if i == 0 or np.isnan(errors[i - 1]):
                return int(self.counts[i])
            share = (wanted - errors[i]) / (errors[i - 1] - errors[i])
            return int(np.ceil(self.counts[i] * (self.counts[i - 1] / self.counts[i]) ** share - 1e-9))
        return None


def _ladder_of(brief: Brief, rungs: dict[int, tuple[float, ...]]) -> Ladder:
    m1, m2, se = np.array([rungs[count] for count in sorted(rungs)]).T
    return Ladder(np.array(sorted(rungs), float), brief.scale.rmse(m1), brief.scale.of_mean(Mean(m2, se)))


def _rung(brief: Brief, samples: Array, rough: bool, progress: Progress) -> tuple[float, ...]:
    """m1, m2 and its standard error. The user's own layouts are simulated as everywhere else."""
    m1, own = kriging_error(brief.judge, samples), len(samples) in (len(brief.kept), len(brief.all_samples))
    how = (rough,) if own or len(samples) <= MANY_SAMPLES else (rough, True)
    try:
        m2 = mean_of(true_errors(brief.judge, samples, *how, progress=progress))
    except InputError:
        return m1, np.nan, np.nan
    return m1, float(m2.value), float(m2.se)


@memoised
def _thinned(brief: Brief, counts: tuple[int, ...], *, progress: Progress = silent) -> list[Array]:
    return [brief.all_samples[kept] for kept in thinning_path(brief.thinning_plan(), counts, progress)]


def _fewest(brief: Brief) -> int:
    return brief.judge.problem(brief.samples).X.shape[1] + 3


def _downwards(brief: Brief, counts: Array, rough: bool, progress: Progress) -> dict[int, tuple[float, ...]]:
    """The rungs of all the samples, of those that are kept, and of the best of them at each lower count."""
    lower = tuple(int(count) for count in np.unique(counts)[::-1] if count < len(brief.all_samples))
    path = _thinned(replace(brief, removed=(), criterion="m1"), lower, progress=part_of(progress, 0, 0.2))
    layouts = {len(samples): samples for samples in (*path, brief.samples, brief.all_samples)}
    return {
        count: _rung(brief, samples, rough, part_of(progress, 0.2 + 0.8 * turn / len(layouts), 1))
        for turn, (count, samples) in enumerate(layouts.items())
    }


def thinning_curve(brief: Brief, rough: bool = False, progress: Progress = silent) -> Ladder:
    """Return the error against the number of samples that are kept, each time the best by m1."""
    count = len(brief.all_samples)
    counts = np.linspace(count, 0, (THINNED_RUNGS // 2 if rough else THINNED_RUNGS) + 1).round()
    return _ladder_of(brief, _downwards(brief, counts[counts >= _fewest(brief)], rough, progress))


def wanted_error(brief: Brief, given: float | None) -> float:
    """Return the root of the `given` mean squared error, or by default a tenth less than today's."""
    if given:
        return float(np.sqrt(given))
    return float(f"{0.9 * brief.scale.rmse(kriging_error(brief.judge, brief.all_samples)):.2g}")


def least_error(brief: Brief) -> float:
    """Return the error that the nugget leaves, however many samples there are."""
    nugget = brief.judge.simulation.model.nugget * brief.judge.problem(brief.samples).target_nugget
    return float(brief.scale.rmse(nugget))


def _spare_sites(brief: Brief) -> Array:
    """Where further samples may go. One on a target would know it without error."""
    if (sites := brief.sites) is not None:
        return usable_sites(sites, brief.region, brief.all_samples)
    taken = np.vstack([brief.all_samples, brief.judge.problem(brief.samples).targets])
    return usable_sites(brief.area.points(4 * MAX_DESIGN_SAMPLES), brief.region, taken)


def ladder(brief: Brief, wanted: float, rough: bool = False, progress: Progress = silent) -> Ladder:
    """Thin the user's layout, and fill its largest gaps until it is well past the wanted error."""
    samples, sites = brief.all_samples, _spare_sites(brief)
    if brief.judge.error_variances is None:
        # If the layout cannot be simulated, this raises the reason.
        true_errors(brief.judge, samples, rough, progress=progress)
    most = np.clip(MOST_WHILE_ROUGH if rough else MAX_DESIGN_SAMPLES, len(samples), len(samples) + len(sites))
    counts = np.geomspace(min(_fewest(brief), most), most, ROUGH_RUNGS if rough else RUNGS).round()
    if not rough:  # the first gaps that are filled gain far more than the later ones
        counts = np.r_[counts, min(most, round(1.04 * len(samples)))]
    rungs = _downwards(brief, counts, rough, part_of(progress, 0, 0.4))
    for count in np.unique(counts[counts > len(samples)]).astype(int).tolist():
        with suppress(InputError):  # these samples cannot be kriged from, and so do not reach the error
            stage = part_of(progress, 0.4 + 0.6 * count / most, 1)
            rungs[count] = _rung(brief, resized(samples, count, sites), rough, stage)
        found = _ladder_of(brief, rungs)
        if (enough := found.needed(found.best_known, wanted)) and count >= 1.3 * max(enough, len(samples)):
            break
    return _ladder_of(brief, rungs)
