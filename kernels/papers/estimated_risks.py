"""The risks of shrinkage when θ is estimated from each data set, and Σ(θ̂) is put into the predictor.

A risk is simple kriging's plus the mean squared distance from that predictor, over the true sill. θ̂ depends
on the contrasts alone, so one set of fits serves every β. The error of the true GLS estimate of β is
independent of the contrasts, so each data set is used with that error and with its negative.

Coefficients here are those of the orthonormal `Problem.basis`, and covariances are in units of the sill.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Progress, silent
from kernels.papers.shrinkage import Shrinkage
from kernels.simulation.moments import Mean, Moments
from kernels.simulation.scans import groups
from kernels.simulation.search import Fitter
from kernels.simulation.truth import BLOCK, SimulatedRows, Truth, normals

ESTIMATED = ("blup", "ridge", "james_stein", "positive_part", "judge_bock")
BATCH_VALUES = 500_000  # in the largest array of a batch


@dataclass(frozen=True)
class EstimatedRisks:
    """Total risks in units of the sill, each with an entry for every size of β."""

    _moments: dict[str, Moments]

    def risk(self, name: str) -> Mean:
        return self._moments[name].mean()

    def change(self, name: str) -> Mean:
        """Return the risk ÷ kriging's − 1, with θ estimated for both."""
        return self._moments[name].relative_bias()

    def difference(self, name: str) -> Mean:
        """Return the risk less kriging's, with θ estimated for both."""
        return self._moments[name].difference()

    def __contains__(self, name: str) -> bool:
        return name in self._moments


@dataclass(frozen=True)
class _Fitted:
    """For each data set under its θ̂: the BLUP less the least-squares trend, and the residual sum S.

    `estimate` is the GLS estimate from y, and `covariance` its own. `with_errors` is its covariance with the
    targets' errors, so D = −with_errors × covariance⁻¹.
    """

    prediction: Array
    squares: Array
    estimate: Array
    covariance: Array
    with_errors: Array


def _fitted(fitter: Fitter, y: Array) -> _Fitted:
    """Condition the least-squares coefficients, and the targets' errors, on the contrasts w of each node."""
    problem, basis = fitter.problem, fitter.problem.basis
    (count, _), p, k = y.shape, basis.shape[1], problem.k
    index, nugget, sill = fitter.search(y)
    shares = np.column_stack([nugget, sill]) / (nugget + sill)[:, None]
    noise, signal = shares[:, :1, None], shares[:, 1:, None]
    RQ = np.array([node.RQ for node in fitter.nodes])
    cross = problem.contrast_target(RQ, *problem.with_targets(fitter.model, fitter.ranges))[0]
    # Rows: the p coefficients, then the k targets. Columns: the coefficients.
    with_y = np.concatenate([RQ, cross], axis=2)
    of_signal = with_y.swapaxes(1, 2) @ basis
    of_noise = np.vstack([np.eye(p), -(problem.ols * ~problem.exact).T @ basis])
    explained, means, squares = np.empty((count, (p + k) * p)), np.empty((count, p + k)), np.empty(count)
    for j, rows in groups(index):
        node = fitter.nodes[j]
        H, w, precision = node.V.T @ with_y[j], y[rows] @ node.V, 1 / (shares[rows] @ node.variance_parts)
        explained[rows] = precision @ (H[:, :, None] * H[:, None, :p]).reshape(len(H), -1)
        precision *= w
        means[rows], squares[rows] = precision @ H, np.vecdot(precision, w)
    means *= shares[:, 1:]
    both = noise * of_noise + signal * (of_signal[index] - signal * explained.reshape(count, -1, p))
    return _Fitted(means[:, p:], squares, -means[:, :p], both[:, :p], both[:, p:])


def _risks(
    shrinkage: Shrinkage,
    names: Sequence[str],
    fitter: Fitter,
    draws: SimulatedRows,
    beta: Array,
    sizes: Array,
) -> Array:
    """Return each name's loss at each size, for each data set."""
    y, scored = draws.y / shrinkage.sigma, shrinkage.scored
    fitted, (to_estimate, true_covariance, true_D, to_beta) = _fitted(fitter, y), shrinkage.in_basis()
    missed = (draws.trend @ np.linalg.cholesky(true_covariance).T)[:, None] * [[1], [-1]]
    cost = (fitted.prediction - draws.centre / shrinkage.sigma)[:, scored]
    kriging = shrinkage.simple_risk + shrinkage.beta_part + np.vecdot(cost, cost) / draws.size
    # In coordinates of each fit's own, its estimate x has the covariance I. The rows of `x` are its start
    # with either sign of the error, and then its step: the estimate is start + size × step.
    root = np.linalg.cholesky(fitted.covariance)
    whiten = np.ascontiguousarray(np.linalg.inv(root).swapaxes(1, 2))
    D, x = -fitted.with_errors @ whiten, np.empty((len(y), 3, shrinkage.p))
    x[:, :2] = missed + (fitted.estimate - y @ to_estimate)[:, None]
    x[:, 2] = np.linalg.solve(to_beta, beta / shrinkage.sigma)
    x, errors = x @ whiten, cost[:, None] + missed @ true_D[scored].T
    to_targets, powers = np.ascontiguousarray(D[:, scored].swapaxes(1, 2)), np.vander(sizes, 3, True)

    def along(left: Array, right: Array) -> Array:
        """Return the product of two vectors like `x` at each size and sign, or of a constant `left`."""
        products = (left @ np.ascontiguousarray(right.swapaxes(1, 2))).transpose(1, 2, 0)
        terms = np.zeros((3, 2, len(y)))
        terms[0], terms[1] = products[(0, 1), (0, 1)], products[:2, 2]
        if left.shape[1] == 3:
            terms[1] += products[2, :2]
            terms[2] = products[2, 2]
        return (powers @ terms.reshape(3, -1)).reshape(len(sizes), 2, -1)

    def gains(taken: Array) -> tuple[Array, Array]:
        """Taking h × `taken` off the estimate adds h² × the second − h × the first to the loss."""
        moved = taken @ to_targets
        return along(2 * errors, moved), along(moved, moved)

    shrunk: dict[str, tuple[Array | float, Array, Array]] = {}
    if "ridge" in names:
        to_own = to_beta @ root
        penalty = np.eye(shrinkage.p) + shrinkage.tuning.ridge * to_own.swapaxes(1, 2) @ to_own
        shrunk["ridge"] = 1.0, *gains(x - x @ np.linalg.inv(penalty))
    if "james_stein" in names or "positive_part" in names:
        h, plain = shrinkage.a * fitted.squares / along(x, x), gains(x)
        shrunk |= {"james_stein": (h, *plain), "positive_part": (np.minimum(h, 1), *plain)}
    if "judge_bock" in names:
        Q = np.ascontiguousarray(D.swapaxes(1, 2)) @ D
        if shrinkage.tuning.power == 1:
            C = np.linalg.inv(Q)
        else:
            q, turn = np.linalg.eigh(Q)
            C = turn * np.abs(q[:, None]) ** -shrinkage.tuning.power @ turn.swapaxes(1, 2)
        weighted = x @ C
        shrunk["judge_bock"] = shrinkage.judge_bock_c * fitted.squares / along(x, weighted), *gains(weighted)
    table = np.empty((len(names), len(sizes), len(y)))
    for row, name in zip(table, names, strict=True):
        if name == "blup":
            row[:] = 0
        else:
            factor, first, second = shrunk[name]
            both = factor * second
            both -= first
            both *= factor
            np.add(both[:, 0], both[:, 1], out=row)
    table /= 2
    table += kriging
    return table


def estimated_risks(
    shrinkage: Shrinkage,
    truth: Truth,
    fitter: Fitter,
    beta: ArrayLike,
    sizes: ArrayLike,
    *,
    names: Sequence[str] = ESTIMATED,
    replicates: int = 2000,
    seed: int = 0,
    progress: Progress = silent,
) -> EstimatedRisks:
    """Simulate the risks of the named predictors, when the true coefficients are each size times `beta`.

    The constants a and c are those of `shrinkage`, and do not follow θ̂.
    """
    if fitter.estimator.trend is not None:
        raise InputError("The risks with θ estimated need the true trend to be fitted.")
    fitter.model.require_sill("Shrinkage with a fitted covariance")
    problem, sizes, names = truth.problem, np.asarray(sizes, float), list(dict.fromkeys(["blup", *names]))
    widest = max(problem.n, (problem.k + shrinkage.p) * shrinkage.p, 8 * len(sizes))
    step, total = BLOCK * int(np.clip(BATCH_VALUES / widest / BLOCK, 1, 32)), None
    for first in range(0, replicates, step):
        progress(first / replicates)
        draws = truth.draw(
            *normals(seed, first, min(first + step, replicates), problem.n, shrinkage.t_degrees)
        )
        try:
            table = _risks(shrinkage, names, fitter, draws, np.asarray(beta, float), sizes)
        except np.linalg.LinAlgError:
            raise InputError(
                "Some fitted covariances are too nearly singular for the risks with θ estimated: add a "
                "nugget."
            ) from None
        moments = Moments.of_table(table)
        total = moments if total is None else total + moments
    assert total is not None
    return EstimatedRisks({name: total.row(i) for i, name in enumerate(names)})
