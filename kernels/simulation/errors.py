"""m2, E[m1(θ̂)] and coverage by simulation (Zimmerman and Cressie 1992, section 3)."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.known.spectra import node_at
from kernels.models.model import Estimator, Model, require_one_of
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds
from kernels.simulation.error_bars import ERROR_BARS, HELD, UNSTABLE, ErrorBars, multiplier
from kernels.simulation.grids import Grid, choose_grid, require_contrasts, rough_grid
from kernels.simulation.information import trace_term
from kernels.simulation.moments import Mean, Moments
from kernels.simulation.search import Fitter, fitter_for
from kernels.simulation.truth import BLOCK, SimulatedRows, Truth, drawn_together, normals, require_t_variance

KEPT_VALUES = 200_000  # for medians and histograms: the first replicates, as many as fit in this
MAX_KEPT = 20_000
ILL_CONDITIONED = 1e-4  # below this the search needs float64
SHARP_RANGES, SHARP_ELEMENTS = 192, 3_000_000  # the most ranges, and ranges × n², in a sharpened grid
# A least-squares fit of atanh(2Φ(z) − 1) / z in powers of z², highest first, for |z| up to the reach.
PHI_TERMS = (-6.4194622e-8, 3.0472407e-6, -4.9969309e-5, -4.6052857e-5, 0.036345917, 0.7978819)
PHI_REACH = 5.5

# Once glibc has freed a block this large, it keeps a batch's memory for the next batch. Otherwise it gives
# that back each time, and the page faults take a quarter of a run. The block itself is never touched.
np.empty(16_000_000, np.uint8)

Result = TypeVar("Result")


def counted(problem: Problem, estimable: Array | None = None) -> Array:
    """Return a mask of the targets that enter a mean: those that can be predicted, and are not on a sample.

    A target on a sample has no error and is always covered, which would flatter every mean. Only if there
    is no other do such targets count.
    """
    estimable = problem.estimable if estimable is None else estimable
    apart = estimable & ~problem.exact
    return apart if apart.any() else estimable


@dataclass(frozen=True)
class Errors:
    """What a simulation found. Arrays have one entry a target, and NaN where the trend is not estimable.

    `counted` marks the targets that enter an overall mean.
    """

    m1: Array
    counted: Array
    replicates: int
    _moments: dict[str, Moments]
    _kept: dict[str, Array]

    @property
    def m2(self) -> Mean:
        return self.mean("m2")

    @property
    def plug_in(self) -> Mean:
        return self.mean("plug_in")

    @property
    def coverage(self) -> Mean:
        return self.mean("plug_in_coverage")

    def mean(self, name: str, overall: bool = False) -> Mean:
        """The mean of an estimator of m2, or of its interval's "<estimator>_coverage", "_width" or "_score".

        `overall` averages the targets, less those that lie on a sample.
        """
        return self._moments[name].mean()[-1 if overall else slice(-1)]

    def relative_bias(self, name: str, overall: bool = False) -> Mean:
        """E[estimator] / m2 − 1"""
        return self._moments[name].relative_bias()[-1 if overall else slice(-1)]

    def bias(self, name: str, overall: bool = False) -> Mean:
        """E[estimator] − m2"""
        return self._moments[name].difference()[-1 if overall else slice(-1)]

    def draws(self, name: str) -> Array:
        """An estimator, or "nugget", "partial_sill", "range" or `Draws.size`, in the first replicates."""
        return self._kept[name]


def interval_coverage(error: Array, half_width: Array, variance: Array) -> Array:
    """Return P(|N(error, variance)| ≤ half_width) to within 10⁻⁶, and 1 for a target that is known exactly.

    2Φ(z) − 1 is taken as the tanh of a polynomial, in float32. That is five times as quick as `ndtr`.
    """
    scale, z = 1 / np.sqrt(np.maximum(variance, 1e-300)), np.empty((2, *error.shape), np.float32)
    with np.errstate(over="ignore"):
        np.multiply(half_width - error, scale, out=z[0], casting="same_kind")
        np.multiply(half_width + error, scale, out=z[1], casting="same_kind")
    z.clip(-PHI_REACH, PHI_REACH, out=z)
    square = z * z
    total = square * PHI_TERMS[0]
    for coefficient in PHI_TERMS[1:-1]:
        total += coefficient
        total *= square
    total += PHI_TERMS[-1]
    total *= z
    np.tanh(total, out=total)
    inside = np.add(total[0], total[1], out=total[0])
    inside /= 2
    return inside if np.all(variance) else np.where((variance == 0) & (error == 0), 1.0, inside)


def interval_score(error: Array, half_width: Array, variance: Array) -> Array:
    """The 95% interval's width + 40 × its mean miss of N(error, variance) (Gneiting and Raftery 2007)."""
    spread = np.sqrt(np.maximum(variance, 1e-200))
    z = np.array([error - half_width, -error - half_width]) / spread
    miss = spread * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) + z * ndtr(z)).sum(axis=0)
    return 2 * half_width + 40 * miss * (variance > 0)


def _tally(
    truths: Sequence[Truth],
    draws: SimulatedRows,
    prediction: Array,
    estimates: dict[str, Array],
    flags: dict[str, Array],
    scored: bool,
) -> list[dict[str, Moments]]:
    """For each truth, the moments of every quantity at each target, and last of its mean over the targets."""
    problem, estimable = truths[0].problem, truths[0].estimable
    shape = problem.k, len(truths), len(prediction) // len(truths)
    error = np.subtract(prediction.T, draws.centre.T, order="C").reshape(shape)
    variance = np.array([truth.conditional_variance for truth in truths]).T[:, :, None]
    given = variance * draws.mixing[: shape[2]] if (draws.mixing != 1).any() else variance
    endings = ("", "_coverage", "_width", "_score") if scored else ("", "_coverage")
    names = ["m2", *(name + ending for name in estimates for ending in endings), *flags]
    table = np.empty((len(names), problem.k + 1, *shape[1:]))
    rows, per_size = dict(zip(names, table[:, :-1], strict=True)), 1 / draws.size.reshape(shape[1:])
    m2 = np.multiply(error, error, out=rows["m2"])
    m2 *= per_size
    m2 += variance
    for name, estimate in estimates.items():
        np.multiply(estimate.T.reshape(shape), per_size, out=rows[name])
        half_width = np.sqrt(np.maximum(estimate.T.reshape(shape), 0))
        half_width *= multiplier(name, problem.freedom)
        rows[f"{name}_coverage"][:] = interval_coverage(error, half_width, given)
        if scored:
            rows[f"{name}_width"][:] = 2 * half_width
            rows[f"{name}_score"][:] = interval_score(error, half_width, given)
    for name, flag in flags.items():
        rows[name][:] = flag.T.reshape(-1, *shape[1:])
    in_mean, flat = counted(problem, estimable), table.reshape(len(names), problem.k + 1, -1)
    np.matmul(in_mean / in_mean.sum(), flat[:, :-1], out=flat[:, -1])
    table[:, :-1][:, ~estimable] = np.nan
    by_truth = map(Moments.of_table(table).column, range(len(truths)))
    return [{name: moments.row(i) for i, name in enumerate(names)} for moments in by_truth]


def _flags(bars: ErrorBars, estimates: dict[str, Array]) -> dict[str, Array]:
    flags = {}
    if estimates.keys() & {"kackar_harville", "prasad_rao"}:
        term, indefinite = bars.trace
        flags = {"unstable": term > UNSTABLE * bars.fits.m1, "indefinite": indefinite}
    if "corrected_bootstrap" in estimates:
        flags["negative"] = estimates["corrected_bootstrap"] < 0
    return flags


def in_order(work: Callable[[int], Result], starts: range, workers: int) -> Iterator[Result]:
    """Yield the result for each start, with a few running ahead on other threads."""
    if workers == 1 or len(starts) == 1:
        yield from map(work, starts)
        return
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for start in starts:
            running.append(pool.submit(work, start))
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _pooled(so_far: Errors, more: Errors) -> Errors:
    kept = so_far._kept
    if len(more.draws("range")):
        kept = {name: np.concatenate([rows, more._kept[name]]) for name, rows in kept.items()}
    moments = {name: part + more._moments[name] for name, part in so_far._moments.items()}
    return Errors(so_far.m1, so_far.counted, so_far.replicates + more.replicates, moments, kept)


def run(
    truths: Sequence[Truth],
    fitter: Fitter,
    replicates: int,
    seed: int,
    *,
    also: Iterable[str] = (),
    t_degrees: float | None = None,
    inner: int = 1,
    scored: bool = False,
    batch: int | None = None,
    workers: int = 1,
    progress: Progress = silent,
) -> Iterator[list[Errors]]:
    """Results so far for each truth, after every batch. All the truths get the same random numbers.

    `scored` adds the width and the score of each estimator's interval.
    """
    names = list(dict.fromkeys(["plug_in", *also]))
    for name in (name for name in names if name not in HELD):
        require_one_of("An estimator of m2", name, ERROR_BARS)
    if replicates < 2:
        raise InputError("replicates must be at least 2.")
    if workers < 1:
        raise InputError("workers must be at least 1.")
    require_t_variance(t_degrees)
    n, k = fitter.problem.n, fitter.problem.k
    batch = batch or (24_000 if len(truths) == 1 else 8000)  # larger ones cost less but report later
    rows_that_fit = min(batch, 500_000 // max(n, 4 * k * len(names))) // len(truths)
    batch = BLOCK * max(1, rows_that_fit // BLOCK)
    keep = min(MAX_KEPT, max(BLOCK, KEPT_VALUES // k))
    m1s = [np.where(truth.estimable, truth.m1, np.nan) for truth in truths]
    in_mean = counted(truths[0].problem, truths[0].estimable)

    def work(start: int) -> list[Errors]:
        noise, mixing = normals(seed, start, min(start + batch, replicates), n, t_degrees)
        count, draws = len(noise), drawn_together(truths, noise, mixing)
        bars = ErrorBars(fitter, draws.y, inner, (seed, start), lambda _: progress(start / replicates))
        fits, estimates = bars.fits, {name: (ERROR_BARS | HELD)[name](bars) for name in names}
        tallies = _tally(truths, draws, fits.prediction, estimates, _flags(bars, estimates), scored)
        kept = estimates | {
            "nugget": fits.nugget,
            "partial_sill": fits.sill,
            "range": fitter.ranges[fits.node],
            "size": draws.size,
        }
        first = min(count, max(0, keep - start))
        return [
            Errors(
                m1s[i],
                in_mean,
                count,
                moments,
                {name: rows[i * count :][:first].copy("K") for name, rows in kept.items()},
            )
            for i, moments in enumerate(tallies)
        ]

    so_far: list[Errors] = []
    for more in in_order(work, range(0, replicates, batch), workers):
        so_far = list(map(_pooled, so_far, more)) if so_far else more
        progress(so_far[0].replicates / replicates)
        yield so_far


def _sharpened(grid: Grid, n: int) -> Grid:
    """The observed information is a Hessian at the maximum, and a grid's best node is only near that.

    Beside the ridge of range and sill the Hessian can be nearly singular: on a lattice of 112 samples, the
    usual grid would inflate tr(AB) by half.
    """
    steps = len(grid.ranges) - 1
    parts = max(1, min(SHARP_RANGES, SHARP_ELEMENTS // n**2) // max(steps, 1))
    logs = np.interp(np.arange(steps * parts + 1) / parts, np.arange(steps + 1), np.log(grid.ranges))
    ranges = tuple(np.exp(logs)) if steps else grid.ranges
    return replace(
        grid, ranges=ranges, coarse=tuple(parts * j for j in grid.coarse), odds_step=0.05, smooth=False
    )


def prepare(
    truths: Sequence[Truth],
    estimator: Estimator,
    rough: bool = False,
    progress: Progress = silent,
    for_all: bool = False,
) -> Fitter:
    """Return the fitter for truths on one layout. A sharp grid is chosen for the first, or `for_all`."""
    problem, assumed = truths[0].problem, estimator.assumed(truths[0].model)
    precise = min(truth.conditioning for truth in truths) < ILL_CONDITIONED
    if rough:
        models = [estimator.assumed(truth.model) for truth in truths]
        grid = rough_grid(problem, models, estimator, true=assumed == truths[0].model)
    else:
        others = [estimator.assumed(truth.model) for truth in truths[1:]] if for_all else []
        grid = choose_grid(problem, assumed, estimator, others)
        if estimator.information == "observed":
            grid, precise = _sharpened(grid, problem.n), True
    return fitter_for(problem, assumed, estimator, grid, precise, progress)


def simulate(
    problem: Problem,
    model: Model,
    estimator: Estimator | None = None,
    *,
    replicates: int = 2000,
    seed: int = 0,
    also: Iterable[str] = (),
    beta: ArrayLike | None = None,
    t_degrees: float | None = None,
    workers: int = 1,
    progress: Progress = silent,
) -> Errors:
    """Simulate data sets from `model`, estimate θ from each, and measure the errors.

    m2 = m1 + E[(p2 − p1)²], and coverage is a mean of differences of Φ, so no target is simulated.

    Parameters
    ----------
    problem : Problem
        The samples, the trend and the k targets.
    model : Model
        The true covariance. If it has nested structures, one structure is fitted, as a wrong model.
    estimator : Estimator, optional
        How θ is estimated. By default, REML.
    replicates : int, default 2000
        The number of data sets.
    seed : int, default 0
        Names the random numbers.
    also : iterable of str, default ()
        Further estimators of m2, such as "posterior" or "prasad_rao".
    beta : array_like, optional
        The true trend's coefficients. They matter only when the fitted trend is lower than the true one.
    t_degrees : float, optional
        Make the errors multivariate t with the same covariance. It must be above 2.
    workers : int, default 1
        The number of threads. The result is the same for any number.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    Errors
        `m1` (k,), and the means `m2`, `plug_in` and `coverage`, each with a `value` and an `se` (k,).

    Examples
    --------
    >>> from kernels import Model, Problem, simulate
    >>> errors = simulate(Problem(range(12), targets=[5.5]), Model("exponential", 0.2, 1, 4), replicates=250)
    >>> bool(errors.m2.value[0] > errors.m1[0]), bool(errors.coverage.value[0] < 0.95)
    (True, True)
    """
    estimator = estimator or Estimator()
    truths = [Truth(problem, model, estimator, beta)]
    fitter = prepare(truths, estimator, progress=part_of(progress, 0, 0.05))
    batches = run(
        truths,
        fitter,
        replicates,
        seed,
        also=also,
        t_degrees=t_degrees,
        workers=workers,
        progress=part_of(progress, 0.05, 1),
    )
    return deque(batches, maxlen=1)[0][0]


def m_star(problem: Problem, model: Model, estimator: Estimator) -> Array:
    """m1 + tr(AB) at the true θ (Kackar and Harville 1984). With no data, "observed" means "expected"."""
    if estimator.trend is not None or estimator.assumed(model) != model:
        raise InputError("m* supposes that the true family and trend are fitted: fit those to see it.")
    truth = Truth(problem, model, estimator)
    require_contrasts(truth.problem)
    range_bounds(truth.problem, model, estimator)  # refuses samples that are all at one site
    node = node_at(truth.problem, model)
    nugget = max(model.nugget, model.partial_sill * node.floor * (node.d[0] <= node.floor))
    term = trace_term(node, np.array([nugget]), np.array([model.partial_sill]), estimator)[0][0]
    if (term > 1e6 * (truth.m1 + model.sill))[truth.estimable].any():
        raise InputError(
            "These samples carry almost no information on some part of θ, so m* is infinite: lengthen the "
            "range, add close pairs, take the range as known, or choose the bounded information."
        )
    return np.where(truth.estimable, truth.m1 + term, np.nan)
