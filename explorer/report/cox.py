"""Cox (2004): kriging is the best unbiased predictor, for Gaussian and for lognormal fields."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from explorer.report.blocks import Chapter, Figure, heading, judged, measured, paragraph
from explorer.report.plots import as_dots, by_category
from explorer.report.verdicts import Check, Claim, Finding, PaperComparison, exactly
from explorer.report.work import Work
from explorer.views.charts import Chart
from explorer.views.style.quantities import QUANTITIES
from kernels import Model, Problem, krige
from kernels.base import Array
from kernels.classical.rivals import inverse_distance_weights
from kernels.known.kriging import full_covariances
from kernels.models.layouts import layout
from kernels.papers.lognormal import BACK_TRANSFORMS, Lognormal, gaussian_rivals
from kernels.papers.skewed import skewed_field, spread_correction
from kernels.simulation.moments import Mean, mean_of
from kernels.simulation.truth import normals

SILLS = np.linspace(0.1, 3, 30)
PERTURBATIONS = 500
TARGETS = ((5, 5), (0.5, 0.5), (9.5, 0.5), (0.5, 9.5), (9.5, 9.5))
MODEL = Model("exponential", 0.2, 1, 6)
# The quantity under which each linear rival is drawn.
RIVALS = {"equal": "equal_weights", "distance": "distance_weights", "short": "short_range"}


@dataclass(frozen=True)
class GaussianCase:
    """Each rival's mean squared error at each target, as a percentage of the BLUP's."""

    relative: dict[str, Array]
    replicates: int
    theorem: Finding


@dataclass(frozen=True)
class Skewed:
    """`gain` is the share of the BLUP's error that an unbiased rival saves by not being linear."""

    gain: Mean
    corollary: Finding


@dataclass(frozen=True)
class Logarithmic:
    """Curves over the sill at the first target, in per cent."""

    bias: dict[str, Array]
    weighted: dict[str, Array]
    theorem: Finding
    constant: Finding


def _gaussian(problem: Problem, model: Model, replicates: int) -> GaussianCase:
    rivals, m1 = gaussian_rivals(problem, model, replicates, 0), krige(problem, model).m1
    blup = rivals.pop("blup")
    checks: list[Check] = [
        PaperComparison("The BLUP's error at the centre: formula against simulation", m1[0], blup.mspe[0])
    ]
    for name, rival in rivals.items():
        label, closest = QUANTITIES[name].label, int(rival.excess.value.argmin())
        checks.append(PaperComparison(f"{label}: bias at the centre", 0, rival.bias[0]))
        checks.append(Claim(f"{label}: least excess over the BLUP's error", rival.excess[closest], low=0))
    relative = {name: 100 * (1 + rival.excess.value / m1) for name, rival in rivals.items()}
    return GaussianCase(relative, replicates, Finding("Theorem 3.1: no unbiased rival beats kriging", checks))


def _linear_rivals(problem: Problem, model: Model) -> dict[str, Array]:
    distances = cdist(problem.targets, problem.samples)
    return {
        "equal": np.full_like(distances, 1 / problem.n),
        "distance": inverse_distance_weights(distances),
        "short": krige(problem, replace(model, range=model.range / 2)).weights,
    }


def _skewed(problem: Problem, model: Model, replicates: int) -> Skewed:
    field = skewed_field(np.vstack([problem.samples, problem.targets]), model, replicates, 0)
    y, truth, kriging = field[:, : problem.n], field[:, problem.n :], krige(problem, model)
    error = y @ kriging.weights.T - truth
    checks: list[Check] = [
        Claim("The field is not Gaussian: its skewness", mean_of(truth[:, 0] ** 3 / model.sill**1.5), low=1),
        PaperComparison(
            "The BLUP's error at the centre: formula against simulation",
            kriging.m1[0],
            mean_of(error[:, 0] ** 2),
        ),
    ]
    for name, weights in _linear_rivals(problem, model).items():
        excess = mean_of(((y @ weights.T - truth) ** 2 - error**2).mean(axis=1))
        checks.append(
            Claim(f"{QUANTITIES[RIVALS[name]].label}: mean excess over the BLUP's error", excess, low=0)
        )
    half, correction = replicates // 2, spread_correction(problem, model, y)[:, None]
    multiple = (correction * error)[:half].mean(axis=0) / (correction[:half] ** 2).mean()
    gain = mean_of((error**2 - (error - multiple * correction) ** 2)[half:].mean(axis=1) / kriging.m1.mean())
    return Skewed(gain, Finding("Corollary 3.3: no linear rival beats kriging on a skewed field", checks))


def _printed_constant(problem: Problem, model: Model) -> float:
    """The last line of equation 2.10, at the first target."""
    K, k, _ = full_covariances(problem, model)
    A, X, eta = np.linalg.solve(K, k[:, 0]), problem.X, problem.X0[0]
    V = np.linalg.inv(X.T @ np.linalg.solve(K, X))
    return float(np.exp((A @ k[:, 0] + eta @ V @ eta - A @ X @ V @ X.T @ A) / 2))


def _logarithmic(problem: Problem, model: Model, replicates: int) -> Logarithmic:
    field, scales = Lognormal(problem, model), SILLS / model.sill
    weights = _linear_rivals(problem, model)

    def relative(rival: Array, scale: float) -> Array:
        best, other = (field.performance("unbiased", scale, b).weighted_mspe for b in (None, rival))
        return 100 * other / best

    weighted = {name: np.array([relative(b, scale) for scale in scales]) for name, b in weights.items()}
    nudges = np.random.default_rng(0).normal(0, 0.01, (PERTURBATIONS, *field.weights.shape))
    nudged = [relative(field.weights + nudge - nudge.mean(axis=1, keepdims=True), 1) for nudge in nudges]
    least = {QUANTITIES[RIVALS[name]].label: ratios.min() for name, ratios in weighted.items()}
    least[f"{PERTURBATIONS} small random changes to the kriging weights"] = np.min(nudged)
    checks: list[Check] = [
        Claim(f"{label}: least weighted error, % of Cox's", exactly(ratio), low=100, digits=2)
        for label, ratio in least.items()
    ]
    K, _, k0 = full_covariances(problem, model)
    p1 = normals(1, 0, replicates, problem.n)[0] @ np.linalg.cholesky(K).T @ field.weights[0]
    constant = float(np.exp(field.log_factor()[0]))
    checks.append(
        PaperComparison("E[C exp(p1)] / E[W] at the centre", 1, mean_of(constant * np.exp(p1 - k0[0] / 2)))
    )
    return Logarithmic(
        {
            n: np.array([100 * field.performance(n, scale).bias[0] for scale in scales])
            for n in BACK_TRANSFORMS
        },
        {name: ratios[:, 0] for name, ratios in weighted.items()},
        Finding("Theorem 4.1: lognormal kriging has the least weighted error", checks),
        Finding(
            "The constant C as expanded in (2.10)",
            [
                PaperComparison(
                    "C at the centre: last line of (2.10) against its first",
                    _printed_constant(problem, model),
                    exactly(constant),
                )
            ],
            "The first line, C = exp[(var Y − var p1)/2], is right, and it is what we use. The expansion "
            "below it has a sign error, and comes to exp(var p1 / 2).",
        ),
    )


def compute(work: Work) -> tuple[GaussianCase, Skewed, Logarithmic]:
    problem = Problem(layout("jittered_grid", 16, (0, 0, 10, 10), seed=0), TARGETS)
    replicates = work.replicates(200_000)
    gaussian = _gaussian(problem, MODEL, replicates)
    work.progress(0.6)
    return gaussian, _skewed(problem, MODEL, replicates), _logarithmic(problem, MODEL, replicates)


def _gaussian_figure(results: GaussianCase) -> Figure:
    targets = [f"({x:g}, {y:g})" for x, y in TARGETS]
    chart = by_category(
        "Unbiased rivals that are not linear",
        "Target",
        "Squared error, % of the BLUP's",
        targets,
        curves=results.relative,
        dots=[as_dots(name, relative) for name, relative in results.relative.items()],
        rules=[("blup", "y", 100)],
    )
    return Figure(
        [chart],
        [QUANTITIES[name] for name in ("blup", *results.relative)],
        f"From {results.replicates:,} simulated fields. The theorem says that no dot can lie below the line.",
        columns=1,
    )


def _lognormal_figure(results: Logarithmic) -> Figure:
    axis = "Sill of the logarithms"
    weighted: dict[str, Mean | Array] = {RIVALS[name]: y for name, y in results.weighted.items()}
    level = [("unbiased", "y", 100.0)]
    return Figure(
        [
            Chart("Three ways back from logarithms", axis, "Relative bias, %", SILLS, dict(results.bias)),
            Chart("Unbiased rivals", axis, "Weighted error, % of Cox's", SILLS, weighted, rules=level),
        ],
        [QUANTITIES[name] for name in (*results.bias, *weighted)],
        "Exact values at the central target. The checks below take the least over every target and sill.",
    )


def render(results: tuple[GaussianCase, Skewed, Logarithmic]) -> Chapter:
    gaussian, skewed, logarithmic = results
    return Chapter(
        "Cox (2004)",
        "Kriging is best among all unbiased predictors",
        [
            paragraph(
                "The paper proves two theorems and prints no numbers. Examples cannot prove a theorem, but "
                "one rival that won would refute it. Ours have 16 scattered samples in a square of side 10, "
                "five targets, a constant mean, and a known exponential covariance with nugget 0.2, partial "
                "sill 1 and range 6."
            ),
            heading("Theorem 3.1: Gaussian fields"),
            _gaussian_figure(gaussian),
            *judged(gaussian.theorem),
            heading("Corollary 3.3: any field"),
            paragraph(
                "Among linear predictors kriging is best whatever the field's distribution. This field has "
                "the same covariance, but its signal is the square of a Gaussian field and its nugget is "
                "exponential, each centred and scaled."
            ),
            *judged(skewed.corollary),
            paragraph(
                "Here the word linear matters. A rival that adds a multiple of the residuals' mean square, "
                f"less its expectation, is unbiased too, and saves {measured(skewed.gain, 1, 100)}% of the "
                "BLUP's error. Its multiple is chosen on one half of the fields and judged on the other."
            ),
            heading("Theorem 4.1: lognormal fields"),
            paragraph(
                "With p1 the kriged logarithm, Cox's predictor of W = exp(Y) is C exp(p1). Its merit is "
                "measured by E[exp(−AX)(q − W)²], where q is the prediction and AX the simple-kriging "
                "predictor of Y; the paper's (2.8) misprints both the weight and the target. Each rival is "
                "exp(b′X), with other weights b that sum to 1, times the constant that makes it unbiased."
            ),
            _lognormal_figure(logarithmic),
            *judged(logarithmic.theorem, logarithmic.constant),
        ],
    )
