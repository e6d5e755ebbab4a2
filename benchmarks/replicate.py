"""The cost of one replicate beside GPBoost and a scipy optimiser, and the grid's error.

`--times` leaves out the dense search, which takes most of the time.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve, null_space
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from explorer.scenario.scenes import scene
from kernels import Estimator, Model, Problem
from kernels.base import Array
from kernels.models.families import FAMILIES
from kernels.models.layouts import layout
from kernels.simulation import errors as simulation
from kernels.simulation.truth import Truth, normals

REPLICATES = 8000
RIVAL_REPLICATES = 30
DENSE_REPLICATES = 4000
DENSE_NODES = 240
ROUNDS = 9


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def with_gpboost(problem: Problem, model: Model, y: Array) -> Callable[[], None]:
    """Its quickest use that still finds the maximum: one model object, started from the true θ."""
    import gpboost  # type: ignore[import-untyped]

    rival = gpboost.GPModel(gp_coords=problem.samples, cov_function="exponential", num_parallel_threads=1)
    start = {"init_cov_pars": np.array([model.nugget, model.partial_sill, model.range / 3])}

    def work() -> None:
        for row in y:
            rival.fit(y=row, X=problem.X, params=start)
            rival.predict(gp_coords_pred=problem.targets, X_pred=problem.X0, predict_var=True)

    return work


def with_scipy(problem: Problem, model: Model, y: Array) -> None:
    """L-BFGS-B over (ρ, log range) on the restricted likelihood with the sill profiled out."""
    n, apart = problem.n, cdist(problem.samples, problem.samples)
    to_targets, ones = cdist(problem.samples, problem.targets), np.ones(problem.n)

    def solved(x: Array, row: Array) -> tuple[float, float, Array, tuple[Array, bool]]:
        K = x[0] * np.exp(-3 * apart / np.exp(x[1])) + (1 - x[0]) * np.eye(n)
        factor = cho_factor(K, check_finite=False)
        a, b = cho_solve(factor, np.column_stack([ones, row]), check_finite=False).T
        sill = (row @ b - b.sum() ** 2 / a.sum()) / (n - 1)
        return (
            (n - 1) * np.log(sill) + 2 * np.log(np.diag(factor[0])).sum() + np.log(a.sum()),
            sill,
            a,
            factor,
        )

    def replicate(row: Array) -> tuple[Array, Array]:
        start = model.partial_sill / model.sill, np.log(model.range)
        bounds = (0, 1), np.log(apart.max() * np.array([0.01, 10]))
        x = minimize(lambda x: solved(x, row)[0], start, method="L-BFGS-B", bounds=bounds).x
        (_, sill, a, factor), k = solved(x, row), x[0] * np.exp(-3 * to_targets / np.exp(x[1]))
        simple = cho_solve(factor, k)
        rest = 1 - simple.sum(axis=0)
        return row @ simple + rest * (row @ a) / a.sum(), sill * (
            1 - (simple * k).sum(axis=0) + rest**2 / a.sum()
        )

    for row in y:
        replicate(row)


def dense_search(problem: Problem, model: Model, y: Array) -> tuple[Array, Array]:
    """Ordinary kriging less the sample mean, and m1, at the best of every node, all in float64."""
    apart, to_targets = cdist(problem.samples, problem.samples), cdist(problem.samples, problem.targets)
    L, odds = null_space(np.ones((1, problem.n))), np.r_[0, np.exp(np.linspace(-9, 20, DENSE_NODES - 1))]
    least, (prediction, m1) = np.full(len(y), np.inf), np.empty((2, len(y), problem.k))
    for at in apart.max() * np.geomspace(0.01, 10, DENSE_NODES):
        R, r0 = model.correlation(apart / at), model.correlation(to_targets / at)
        d, U = np.linalg.eigh(L.T @ R @ L)
        w, v = y @ (L @ U), 1 + np.outer(odds, d)
        nuggets = w**2 @ (1 / v).T / len(d)
        loss = nuggets * np.exp(np.log(v).mean(axis=1))
        rows = np.flatnonzero(loss.min(axis=1) < least * (1 - 1e-12))
        j = loss[rows].argmin(axis=1)
        g, gain = (L @ U).T @ (r0 - R.mean(axis=1, keepdims=True)), odds[j, None] / v[j]
        least[rows], prediction[rows] = loss[rows, j], (w[rows] * gain) @ g
        signal = 1 - 2 * r0.mean(axis=0) + R.mean() - gain @ g**2
        m1[rows] = nuggets[rows, j, None] * (1 + 1 / problem.n + odds[j, None] * signal)
    return prediction, m1


def grid_error(problem: Problem, model: Model) -> float:
    """The worst relative gap from the dense search in m2 or E[m1(θ̂)], over the targets."""
    truth = Truth(problem, model, Estimator())
    draws = truth.draw(*normals(0, 0, DENSE_REPLICATES, problem.n))
    fits = simulation.prepare([truth], Estimator()).fit(draws.y)
    ours, dense = (
        np.r_[truth.m1 + ((prediction - draws.centre) ** 2).mean(axis=0), m1.mean(axis=0)]
        for prediction, m1 in ((fits.prediction, fits.m1), dense_search(problem, model, draws.y))
    )
    return float(np.abs(ours / dense - 1).max())


def timings(problem: Problem, model: Model) -> dict[str, str]:
    truths = [Truth(problem, model, Estimator())]
    set_up = seconds(lambda: simulation.prepare(truths, Estimator()))
    fitter = simulation.prepare(truths, Estimator())
    y = truths[0].draw(*normals(0, 0, REPLICATES, problem.n)).y
    contenders: list[tuple[Callable[[], object], int]] = [
        (partial(fitter.fit, y), REPLICATES),
        (lambda: list(simulation.run(truths, fitter, REPLICATES, 0)), REPLICATES),
        (with_gpboost(problem, model, y[:RIVAL_REPLICATES]), RIVAL_REPLICATES),
        (partial(with_scipy, problem, model, y[:RIVAL_REPLICATES]), RIVAL_REPLICATES),
    ]
    for work, _ in contenders:  # the first call of each fills the caches
        work()
    rounds = [[seconds(work) / count for work, count in contenders] for _ in range(ROUNDS)]
    ours, whole, gpboost, scipy = np.median(rounds, axis=0)
    return {
        "Fit, predict and variance, µs": f"{1e6 * ours:.2f}",
        "The same with drawing the data and the tally, µs": f"{1e6 * whole:.2f}",
        "Set-up, once for a layout, ms": f"{1e3 * set_up:.0f}",
        "GPBoost, µs": f"{1e6 * gpboost:,.0f}",
        "scipy's L-BFGS-B, µs": f"{1e6 * scipy:,.0f}",
        "Times faster than GPBoost": f"{gpboost / ours:,.0f}",
        "Times faster than GPBoost, with drawing and tally": f"{gpboost / whole:,.0f}",
        "Times faster than scipy": f"{scipy / ours:,.0f}",
    }


def errors(problem: Problem, model: Model) -> dict[str, str]:
    models = {one.label: replace(model, family=name) for name, one in FAMILIES.items() if one.order is None}
    models["Gaussian, nugget 0.01"] = replace(model, family="gaussian", nugget=0.01)
    return {
        f"Worst gap from the dense search: {name}": f"{grid_error(problem, one):.2%}"
        for name, one in models.items()
    }


def run(with_gaps: bool = True) -> str:
    thiart = scene("thiart")
    model, samples = thiart.covariance(), np.array(thiart.samples)
    problems = [Problem(points, thiart.targets) for points in (layout("random", 30, thiart.box), samples)]
    with threadpool_limits(1):
        small, large = (
            timings(problem, model) | (errors(problem, model) if with_gaps else {}) for problem in problems
        )
    return "\n".join(
        [
            "## One replicate",
            "",
            "Thiart's exponential model and five targets, on 30 random samples and on Thiart's 112. Each",
            "contender estimates all three parameters from the same data, on one thread. Times are",
            f"processor time, the median of {ROUNDS} rounds taken in turn. Both rivals start from the true",
            "parameters. GPBoost reuses one model object, and does ML where the others do REML.",
            f"The dense search tries {DENSE_NODES} × {DENSE_NODES} nodes on {DENSE_REPLICATES:,} data sets.",
            "The gap from it is the worst in m2 or E[m1(θ̂)] at any target.",
            "",
            "| | n = 30 | n = 112 |",
            "|---|--:|--:|",
            *(f"| {name} | {small[name]} | {large[name]} |" for name in small),
        ]
    )


if __name__ == "__main__":
    print(run(with_gaps="--times" not in sys.argv))
