"""The nine predictors of Gotway and Cressie (1993), with their risks and biases.

All but Copas's have the form Σ₀Σ⁻¹y + Dβ̂, with D = X₀ − Σ₀Σ⁻¹X. The work is done in canonical
coordinates, where the GLS estimate is x ~ N(μ, I) in units of σ and Q = D′D is diag(q).
"""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas

from kernels.base import Array, InputError, lazy
from kernels.known.kriging import checked_values, cholesky, full_covariances
from kernels.models.model import Model, require_one_of
from kernels.models.problem import Problem
from kernels.models.trend import terms
from kernels.papers.copas import Copas
from kernels.papers.stein import james_stein_moments, projected_moment, quadratic_form_moments, t_scales
from kernels.simulation.moments import Mean, mean_of
from kernels.simulation.truth import BLOCK, normals, require_t_variance

PREDICTORS = (
    "simple",
    "blup",
    "ridge",
    "james_stein",
    "positive_part",
    "copas",
    "bayes",
    "empirical_bayes",
    "judge_bock",
)
NONLINEAR = ("james_stein", "positive_part", "judge_bock", "copas")


@dataclass(frozen=True)
class Tuning:
    """Set the constants of the shrinkage predictors.

    Parameters
    ----------
    ridge : float, default 50
        The ridge predictor's κ.
    a : float, optional
        The James–Stein constant. By default it is the minimax bound.
    prior_mean : sequence of floats, optional
        The Bayes predictor's prior mean of each trend coefficient. By default they are 0.
    prior_variance : float, default 1
        Its prior variance, in units of the sill.
    power, c : float, default 1 and half the minimax bound
        The Judge–Bock member has C = (VQ)^−power, B = FC and h(u) = c/u.

    Examples
    --------
    >>> from kernels import Model, Problem, Shrinkage, Tuning
    >>> problem, model = Problem([0, 1, 3, 4], targets=[2]), Model("exponential", 0.1, 1, 2)
    >>> unshrunk = Shrinkage(problem, model, Tuning(ridge=0))
    >>> round(unshrunk.risk("ridge") / unshrunk.risk("blup"), 6)
    1.0
    """

    ridge: float = 50.0
    a: float | None = None
    prior_mean: tuple[float, ...] | None = None
    prior_variance: float = 1.0
    power: float = 1.0
    c: float | None = None

    def __post_init__(self) -> None:
        for name in ("ridge", "a", "c"):
            if not 0 <= (getattr(self, name) or 0) < np.inf:
                raise InputError(f"{name} must be 0 or more, not {getattr(self, name)}.")
        if not self.prior_variance > 0:
            raise InputError(f"prior_variance must be more than 0, not {self.prior_variance}.")


@dataclass(frozen=True)
class Theorem41:
    """The conditions under which a Judge–Bock predictor with h(u) = c/u is minimax.

    Its conditions (ii) and (iii) hold for every such h, and C and B commute as it asks by construction.
    """

    full_rank: bool
    c_max: float
    c: float

    @property
    def minimax(self) -> bool:
        return self.full_rank and 0 <= self.c <= self.c_max


class Shrinkage:
    """Compare predictors that shrink the trend, on one layout with a known covariance.

    `risk(name, beta)` gives a predictor's total squared error over the targets, in units of the sill, and
    `predict(name, values, beta)` its predictions. The names are "simple", "blup", "ridge", "james_stein",
    "positive_part", "copas", "bayes", "empirical_bayes" and "judge_bock".

    Parameters
    ----------
    problem : Problem
        The samples, the trend and the targets. The samples must determine every trend coefficient.
    model : Model
        The true covariance, of a family with a sill.
    tuning : Tuning, optional
        The predictors' constants.
    t_degrees : float, optional
        Make the errors multivariate t with the same covariance. It must be above 2.

    Examples
    --------
    >>> from kernels import Model, Problem, Shrinkage
    >>> shrinkage = Shrinkage(Problem([0, 1, 3, 4], targets=[2]), Model("exponential", 0.1, 1, 2))
    >>> [shrinkage.risk("ridge", [mean]) < shrinkage.risk("blup") for mean in (0, 10)]
    [True, False]
    """

    def __init__(
        self, problem: Problem, model: Model, tuning: Tuning | None = None, t_degrees: float | None = None
    ) -> None:
        model.require_sill("Shrinkage")
        require_t_variance(t_degrees)
        self.t_degrees = t_degrees
        self._given, self._model = problem, model
        self.problem = problem = problem.under(model)
        self.tuning = tuning or Tuning()
        self.p, self.freedom, self.sigma = problem.X.shape[1], problem.freedom, np.sqrt(model.sill)
        if problem.n - problem.freedom < self.p:
            raise InputError(f"Shrinkage needs every trend coefficient. {problem.why_not_estimable()}")
        K, k, k0 = (part / model.sill for part in full_covariances(problem, model))
        self._factor, _ = cholesky(K, 1.0, problem, model)
        white_X, self._white_k = self._whiten(problem.X), self._whiten(k)
        self._simple_risks = np.maximum(k0 - (self._white_k**2).sum(axis=0), 0)
        self.scored: Array = np.arange(problem.k)  # the targets over which a risk is summed
        orthonormal, root = np.linalg.qr(white_X)
        D = np.linalg.solve(root.T, (problem.X0 - self._white_k.T @ white_X).T).T
        D[problem.exact] = 0
        q, turn = np.linalg.eigh(D.T @ D)
        self.q = np.maximum(q, 0)
        self._D, self._to_x, self._root = D @ turn, orthonormal @ turn, turn.T @ root
        self._to_beta = problem.coefficient_maps()[1] @ np.linalg.inv(self._root)

    def at_targets(self, targets: ArrayLike) -> "Shrinkage":
        """Return the same predictors, with risks that are summed over these targets only."""
        other = copy.copy(self)
        vars(other).pop("_copas", None)
        other.scored = np.atleast_1d(targets)
        return other

    @property
    def scores_all(self) -> bool:
        """Whether the risks take in every target that β bears on, as the guarantees suppose."""
        return not np.delete(self._D, self.scored, axis=0).any()

    @property
    def simple_risk(self) -> float:
        """The risk with β known, which no predictor can beat."""
        return float(self._simple_risks[self.scored].sum())

    @property
    def beta_part(self) -> float:
        """What estimating β adds to that in kriging."""
        return float((self._D[self.scored] ** 2).sum())

    def in_basis(self) -> tuple[Array, Array, Array, Array]:
        """Return four matrices for coefficients of `Problem.basis`.

        They take rows y to their GLS estimate; give its covariance in units of the sill; are D; and take
        such coefficients to β.
        """
        from_x = self.problem.basis.T @ self.problem.X @ np.linalg.inv(self._root)
        to_estimate = self._whiten(self._to_x, transposed=True)
        to_x = np.linalg.inv(from_x)
        return to_estimate @ from_x.T, from_x @ from_x.T, self._D @ to_x, self._to_beta @ to_x

    def _whiten(self, columns: Array, transposed: bool = False) -> Array:
        return blas.dtrsm(1.0, self._factor, columns, lower=True, trans_a=transposed)

    def canonical(self, beta: ArrayLike | None, name: str = "beta") -> Array:
        """μ, whose squared length is β′Fβ/σ²."""
        return self._root @ self.problem.coefficients(beta, name) / self.sigma

    def extreme_direction(self, favourable: bool) -> Array:
        """The β along which James–Stein gains the most, or the least, for its β′Fβ."""
        direction = self._to_beta[:, 0 if favourable else -1]
        return direction * np.sign(direction[np.abs(direction).argmax()]) / np.linalg.norm(direction)

    @property
    def eigenvalue_ratio(self) -> float:
        """tr(VQ) / λ₁"""
        if self.q[-1] < 1e-24:
            raise InputError("Every target is on a sample, so β does not matter: move a target.")
        return float(self.q.sum() / self.q[-1])

    def _require_stein(self, name: str) -> None:
        if self.p < 3:
            raise InputError(
                f"{name} needs at least 3 trend coefficients, and this trend has {self.p}: choose a linear "
                "trend."
            )
        if self.freedom < 1:
            raise InputError(f"{name} needs more samples than trend coefficients: add a sample.")

    @property
    def a_max(self) -> float:
        """2 (tr(VQ)/λ₁ − 2) / (n − p + 2), equation 4.14."""
        self._require_stein("James–Stein")
        if self.eigenvalue_ratio <= 2:
            remedy = (
                f"use at least 3 targets, not {self.problem.k}"
                if self.problem.k < 3
                else "give its constant a to see its risk anyway, or use Judge–Bock"
            )
            raise InputError(
                f"No constant makes James–Stein minimax here, as the eigenvalue ratio is "
                f"{self.eigenvalue_ratio:.2f} and must exceed 2: {remedy}."
            )
        return 2 * (self.eigenvalue_ratio - 2) / (self.freedom + 2)

    @property
    def a(self) -> float:
        self._require_stein("James–Stein")
        return self.a_max if self.tuning.a is None else self.tuning.a

    @property
    def classical_a(self) -> float:
        """(p − 2) / (n − p + 2), James and Stein's own constant. It needs no bound, and promises nothing."""
        self._require_stein("James–Stein")
        return (self.p - 2) / (self.freedom + 2)

    def tuned(self, **constants: float | None) -> "Shrinkage":
        """Return the predictors on the same layout, with other values for these fields of `Tuning`."""
        other = copy.copy(self)
        other.tuning = replace(self.tuning, **constants)  # type: ignore[arg-type]
        return other

    @property
    def _full_rank(self) -> bool:
        return bool(self.q[0] > 1e-12 * self.q[-1] > 0)

    @property
    def _C(self) -> Array:
        return self.q**-self.tuning.power

    def theorem_4_1(self) -> Theorem41:
        """c ≤ 2 (tr(CVQ) − 2λ₁(CVQ)) / ((n − p + 2) λ₁(C′QCB⁻¹)), equation 4.11 with its bracket mended."""
        self._require_stein("Judge–Bock")
        if not self._full_rank:
            return Theorem41(False, 0.0, self.tuning.c or 0.0)
        weighted = self._C * self.q
        c_max = float(2 * (weighted.sum() - 2 * weighted.max()) / ((self.freedom + 2) * weighted.max()))
        return Theorem41(True, c_max, c_max / 2 if self.tuning.c is None else self.tuning.c)

    @property
    def judge_bock_c(self) -> float:
        theorem = self.theorem_4_1()
        if not theorem.full_rank:
            raise InputError(
                f"Judge–Bock needs at least {self.p} targets that are off the samples, and not all on one "
                f"{'line' if self.p == 3 else 'line or curve'}."
            )
        if theorem.c < 0:
            raise InputError("No c makes this Judge–Bock member minimax: raise its power towards 1.")
        return theorem.c

    def _linear(self, name: str) -> tuple[Array, Array]:
        """T and t such that the estimate of μ is Tx + t."""
        identity, tuning = np.eye(self.p), self.tuning
        if name == "blup":
            return identity, np.zeros(self.p)
        _, singular, right = np.linalg.svd(self._to_beta)
        precision = tuning.ridge if name == "ridge" else 1 / tuning.prior_variance
        T = right.T @ (right / (1 + precision * singular**2)[:, None])
        if name == "ridge":
            return T, np.zeros(self.p)
        if name == "bayes":
            return T, (identity - T) @ self.canonical(tuning.prior_mean, "prior_mean")
        if self.problem.order is None or self.p == 1:
            raise InputError("Empirical Bayes takes its prior mean from a lower trend: choose a linear one.")
        count = len(terms(self.problem.samples.shape[1], max(0, self.problem.order - 1)))
        lower, _ = np.linalg.qr(self._root[:, :count])
        return T + (identity - T) @ lower @ lower.T, np.zeros(self.p)

    @lazy
    def _copas(self) -> Copas:
        self._require_stein("Copas's predictor")
        weights = self._whiten(self._white_k, transposed=True)
        return Copas(self.problem, self._factor @ self._factor.T, weights.T, self.scored)

    def exact(self, name: str, mu: Array) -> tuple[Array, Array]:
        """For each row μ: the risk less the simple-kriging risk, and each target's bias in data units.

        Given their variance M, t errors are Gaussian: the risk is then M times that at μ/√M, and the bias √M
        times. A linear predictor's depend on the covariance alone.
        """
        require_one_of("The predictor", name, PREDICTORS)
        if self.t_degrees is None or name not in NONLINEAR:
            return self._gaussian(name, mu)
        M, weights = t_scales(self.t_degrees, np.vecdot(mu, mu).max())
        at_zero = self._gaussian(name, 0 * mu[:1])[0]
        part, bias = self._gaussian(name, (mu[:, None] / np.sqrt(M)[:, None]).reshape(-1, self.p))
        part, bias = part.reshape(len(mu), len(M)), bias.reshape(len(mu), len(M), -1)
        return at_zero + (part - at_zero) @ weights, weights / np.sqrt(M) @ bias

    def _gaussian(self, name: str, mu: Array) -> tuple[Array, Array]:
        scored = self._D[self.scored]
        Q = scored.T @ scored
        if name == "copas":
            mean = np.linalg.solve(self._root, mu.T).T @ (self.problem.X.T @ self._copas.basis)
            part, bias = self._copas.moments(mean)
            return part, self.sigma * bias
        if name == "simple":
            part, shift = np.zeros(len(mu)), 0 * mu
        elif name in ("james_stein", "positive_part"):
            h, h2, h_next, h2_next = james_stein_moments(
                self.a, self.p, self.freedom, (mu**2).sum(axis=1), positive=name == "positive_part"
            )
            part = np.trace(Q) * (1 - 2 * h + h2) + np.vecdot(mu @ Q, mu) * (h2_next - 2 * h_next + 2 * h)
            shift = -h[:, None] * mu
        elif name == "judge_bock":
            c, nu = self.judge_bock_c, self.freedom
            C = self._C
            inverse, first, second = quadratic_form_moments(C, mu)
            q = np.diag(Q)
            if self.scores_all:  # Q is then diagonal
                square = second @ (q * C * C)
            else:
                square = np.sum([projected_moment(C, mu, C * row) for row in scored], axis=0)
            divergence = (q @ C) * inverse - 2 * square  # Stein's identity
            part = q.sum() - 2 * c * nu * divergence + c * c * nu * (nu + 2) * square
            shift = -c * nu * C * first
        else:
            T, t = self._linear(name)
            shift = mu @ T.T + t - mu
            part = (Q @ T * T).sum() + np.vecdot(shift @ Q, shift)
        return part, self.sigma * shift @ self._D.T

    def _predict(self, name: str, y: Array, mu: Array) -> Array:
        """From rows y in units of σ. Only simple kriging looks at the true μ."""
        if name == "copas":
            self._require_stein("Copas's predictor")
            fitted = ((y @ self.problem.basis) ** 2).sum(axis=1)
            squares = (self.problem.residual(y.T) ** 2).sum(axis=0)
            factor = 1 - (self.p - 2) * squares / ((self.freedom + 2) * fitted)
            return factor[:, None] * (y @ np.linalg.pinv(self.problem.X).T @ self.problem.X0.T)
        white = self._whiten(y.T).T
        x = white @ self._to_x
        squares = ((white - x @ self._to_x.T) ** 2).sum(axis=1, keepdims=True)
        if name == "simple":
            estimate = mu + 0 * x
        elif name in ("james_stein", "positive_part"):
            factor = 1 - self.a * squares / (x**2).sum(axis=1, keepdims=True)
            estimate = (np.maximum(factor, 0) if name == "positive_part" else factor) * x
        elif name == "judge_bock":
            estimate = x - self.judge_bock_c * squares * self._C * x / (x**2 @ self._C)[:, None]
        else:
            T, t = self._linear(name)
            estimate = x @ T.T + t
        return white @ self._white_k + estimate @ self._D.T

    def predict(self, name: str, values: ArrayLike, beta: ArrayLike | None = None) -> Array:
        """One predictor's value at each target. `beta` is for simple kriging, which knows it."""
        require_one_of("The predictor", name, PREDICTORS)
        y = checked_values(self._given, self._model, values)
        y = y if self.problem is self._given else y[self._given.distinct]
        if not y.any() and name in NONLINEAR:
            raise InputError("All the values are 0, so the shrinkage factor is 0/0.")
        return self.sigma * self._predict(name, y[None] / self.sigma, self.canonical(beta))[0]

    def simulated(self, name: str, mu: Array, replicates: int, seed: int) -> tuple[Mean, Mean]:
        """What `exact` gives, from the predictor itself, for one μ."""
        mean, parts = self.problem.X @ np.linalg.solve(self._root, mu), []
        for start in range(0, replicates, 8 * BLOCK):
            stop = min(replicates, start + 8 * BLOCK)
            noise, mixing = normals(seed, start, stop, self.problem.n, self.t_degrees)
            y = mean + np.sqrt(mixing)[:, None] * noise @ self._factor.T
            parts.append(self._predict(name, y, mu) - self._predict("simple", y, mu))
        gap = np.concatenate(parts)
        return mean_of((gap[:, self.scored] ** 2).sum(axis=1)), mean_of(self.sigma * gap)

    def risk(self, name: str, beta: ArrayLike | None = None) -> float:
        """A predictor's exact total risk."""
        return self.simple_risk + float(self.exact(name, self.canonical(beta)[None])[0][0])
