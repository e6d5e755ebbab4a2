"""Estimators of m2 from one data set (Thiart, Ngwenya and Haines 2014), for many data sets at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from kernels.base import Array, Progress, lazy, silent
from kernels.simulation.information import trace_term
from kernels.simulation.posterior import posterior
from kernels.simulation.scans import groups
from kernels.simulation.search import Fits, Fitter

UNSTABLE = 10  # tr(AB) above this many times the plug-in marks a nearly singular B
RECOMMENDED = "posterior"


class ErrorBars:
    """The fits to rows of residuals y, with every estimator of m2 computed when first asked for.

    A bootstrap takes `inner` draws for each data set. One is enough for its mean over data sets.
    """

    def __init__(
        self,
        fitter: Fitter,
        y: Array,
        inner: int = 1,
        seed: tuple[int, ...] = (0,),
        progress: Progress = silent,
    ) -> None:
        self.fitter, self.y, self.inner, self.seed, self.progress = fitter, y, inner, seed, progress
        self.fits: Fits = fitter.fit(y)

    def _trace(self, held: Array) -> tuple[Array, Array]:
        fits, estimator = self.fits, self.fitter.estimator
        term, indefinite = np.empty_like(fits.m1), np.empty(len(self.y), dtype=bool)
        for j, rows in groups(fits.node):
            node = self.fitter.nodes[j]
            term[rows], indefinite[rows] = trace_term(
                node, fits.nugget[rows], fits.sill[rows], estimator, self.y[rows] @ node.V, held[rows]
            )
        return term, indefinite

    @lazy
    def trace(self) -> tuple[Array, Array]:
        """tr(AB) at θ̂, and whether the observed information was indefinite."""
        return self._trace(np.zeros((len(self.y), 3), dtype=bool))

    @lazy
    def held_trace(self) -> Array:
        """tr(AB) when an estimate that lies on a boundary is taken as known."""
        fits = self.fits
        at_an_end = (fits.node == 0) | (fits.node == len(self.fitter.nodes) - 1)
        return self._trace(np.column_stack([fits.nugget <= 1e-9 * fits.sill, fits.sill == 0, at_an_end]))[0]

    @lazy
    def resampled(self) -> tuple[Array, Array]:
        """E*[(p2* − p1*)²] and E*[m1(θ̂*)] over data sets simulated from θ̂."""
        fits, (count, n) = self.fits, self.y.shape
        random, m = np.random.default_rng([*self.seed, 2]), self.fitter.problem.freedom
        excess, reported = np.zeros((2, *fits.m1.shape))
        step = max(1, min(4000, 500_000 // fits.m1.shape[1]) // count)
        for done in range(0, self.inner, step):
            self.progress(done / self.inner)
            draws = min(step, self.inner - done)
            y, p1 = np.empty((count, draws, n)), np.empty((count, draws, fits.m1.shape[1]))
            for j, rows in groups(fits.node):
                node = self.fitter.nodes[j]
                nugget, sill = np.repeat(fits.nugget[rows], draws), np.repeat(fits.sill[rows], draws)
                w = random.standard_normal((len(sill), m))
                # Both means are proportional to the squared length of w, so it is set to its own mean.
                w *= np.sqrt(node.variances(nugget, sill) * m / np.vecdot(w, w)[:, None])
                y[rows] = (w @ node.V.T).reshape(len(rows), draws, n)
                p1[rows] = node.prediction(w, nugget, sill).reshape(len(rows), draws, -1)
            again = self.fitter.fit(y.reshape(-1, n))
            excess += ((again.prediction.reshape(p1.shape) - p1) ** 2).sum(axis=1)
            reported += again.m1.reshape(p1.shape).sum(axis=1)
        return excess / self.inner, reported / self.inner

    def plug_in(self) -> Array:
        """m1(θ̂)"""
        return self.fits.m1

    def kackar_harville(self) -> Array:
        """m1(θ̂) + tr(AB)"""
        return self.fits.m1 + self.trace[0]

    def prasad_rao(self) -> Array:
        """m1(θ̂) + 2 tr(AB)"""
        return self.fits.m1 + 2 * self.trace[0]

    def bootstrap(self) -> Array:
        """m2(θ̂)"""
        return self.fits.m1 + self.resampled[0]

    def corrected_bootstrap(self) -> Array:
        """2 m1(θ̂) − E*[m1(θ̂*)] + E*[(p2* − p1*)²], which can be negative."""
        return 2 * self.fits.m1 - self.resampled[1] + self.resampled[0]

    def conditional_bootstrap(self) -> Array:
        """Its limit: the simple-kriging variance at θ̂."""
        self.fitter.model.require_sill("The conditional bootstrap")
        fits = self.fits
        variance = np.empty_like(fits.m1)
        for j, rows in groups(fits.node):
            node = self.fitter.nodes[j]
            variance[rows] = node.simple_kriging_variance(fits.nugget[rows], fits.sill[rows])
        return variance

    def posterior(self) -> Array:
        """The mean over θ of m1(θ) + (p1(θ) − p2)²."""
        return posterior(self.fitter.nodes, self.y).mspe(self.fits.prediction)


ERROR_BARS: dict[str, Callable[[ErrorBars], Array]] = {
    "plug_in": ErrorBars.plug_in,
    "kackar_harville": ErrorBars.kackar_harville,
    "prasad_rao": ErrorBars.prasad_rao,
    "bootstrap": ErrorBars.bootstrap,
    "conditional_bootstrap": ErrorBars.conditional_bootstrap,
    "corrected_bootstrap": ErrorBars.corrected_bootstrap,
    "posterior": ErrorBars.posterior,
}
# The forms that reproduce Table 1 of Thiart, Ngwenya and Haines. Only simulations offer them.
HELD: dict[str, Callable[[ErrorBars], Array]] = {
    "kackar_harville_held": lambda bars: bars.fits.m1 + bars.held_trace,
    "prasad_rao_held": lambda bars: bars.fits.m1 + 2 * bars.held_trace,
}


def multiplier(name: str, freedom: int, level: float = 0.95) -> float:
    """An interval's half-width in standard errors: Student's t for the posterior, and normal otherwise."""
    if name == "posterior":
        return float(special.stdtrit(freedom, (1 + level) / 2))
    return 1.96 if level == 0.95 else float(special.ndtri((1 + level) / 2))
