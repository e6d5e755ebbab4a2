"""Design criteria, with their gradients in the samples' coordinates by reverse-mode differentiation.

In a criterion a target is always a fresh measurement, so a sample gains nothing from sitting exactly on one.
"""

from dataclasses import dataclass, replace

import numpy as np

from kernels.base import Array, InputError
from kernels.information import inverse, log_determinant
from kernels.model import Estimator, Model, require_one_of
from kernels.problem import Problem
from kernels.trend import trend_matrix

STEP = 1e-4  # in log distance, for central differences
_LOG_STEPS = np.exp([0, -STEP, STEP])


@dataclass(frozen=True)
class Criterion:
    label: str
    explanation: str
    analytic: bool = True
    needs_information: bool = True


CRITERIA = {
    "m1": Criterion("Mean m1", "The mean kriging variance, as if θ were known.", needs_information=False),
    "max_m1": Criterion("Worst m1", "The largest kriging variance.", needs_information=False),
    "m_star": Criterion("Mean m*", "m1 + tr(AB): the error with θ estimated, to first order."),
    "zhu_stein": Criterion("Zhu–Stein", "m* plus a charge for the uncertainty of the error bar itself."),
    "estimation": Criterion("log det B", "How uncertain the estimate of θ is."),
    "m2": Criterion("Mean m2", "The true error with θ estimated, by simulation.", analytic=False),
    "eigenvalue_ratio": Criterion(
        "Eigenvalue ratio", "Above 2, James–Stein is minimax. Moves targets.", False
    ),
}


class Objective:
    """One analytic criterion as a function of the samples, on a model scaled to a sill of 1.

    The kriging equations are M [a; μ] = [k; x₀] with M = [K X; X′ 0]. P is the upper left block of M⁻¹,
    hᵢ = kᵢ − Kᵢa, Aᵢⱼ = hᵢ′Phⱼ and B⁻¹ᵢⱼ = ½ tr(PKᵢPKⱼ), with K⁻¹ for P in the last under ML.
    """

    def __init__(self, name: str, problem: Problem, model: Model, estimator: Estimator) -> None:
        require_one_of("The criterion", name, [key for key, known in CRITERIA.items() if known.analytic])
        if problem.order is None or problem.samples.shape[1] != 2:
            raise InputError("Design needs two coordinates and a constant, linear or quadratic trend.")
        problem.under(estimator.assumed(model))
        self.name, self.sill, self.order, self.ml = name, model.sill, problem.order, estimator.method == "ml"
        self.model = model = replace(
            model, nugget=model.nugget / model.sill, partial_sill=model.partial_sill / model.sill
        )
        self.centre, self.scale = (
            problem.centre,
            max(problem.scale, float(np.abs(problem.targets - problem.centre).max())),
        )
        self.count = 0 if not CRITERIA[name].needs_information else 2
        self.count += bool(self.count and estimator.estimates_range(model) and model.partial_sill > 0)
        nodes = problem.targets[:, None] - self.centre + problem.offsets
        self._to_s = model.stretch(np.eye(2)) / model.range
        self._nodes, self._node_weights = nodes.reshape(-1, 2) @ self._to_s, problem.offset_weights
        self._x0 = (problem.offset_weights @ trend_matrix(nodes / self.scale, self.order)).T
        own = problem.without_targets().with_targets(model, model.range * _LOG_STEPS)[1]
        self._k0_parts = np.array(
            [problem.target_nugget, own[0], model.partial_sill * (own[2] - own[1]) / (2 * STEP)]
        )
        self._k0 = model.nugget * problem.target_nugget + model.partial_sill * own[0]

    def in_data_units(self, value: float) -> float:
        return value + 4 * float(np.log(self.sill)) if self.name == "estimation" else value * self.sill

    def __call__(self, samples: Array, softness: float = 0.0, gradient: bool = True) -> tuple[float, Array]:
        """The criterion and its gradient, or infinity where the equations are singular.

        `softness`, a length, rounds off the cusp at each target and the maximum over targets.
        """
        model, n, count, sill = self.model, len(samples), self.count, self.model.partial_sill
        centred = samples - self.centre
        points = centred @ self._to_s
        others = np.concatenate([points, self._nodes])
        dx, dy = points[:, :1] - others[:, 0], points[:, 1:] - others[:, 1]
        s2 = dx * dx + dy * dy
        s2[:, n:] += (softness / model.range) ** 2
        r = model.correlation(np.sqrt(s2) * _LOG_STEPS[: 3 if gradient or count == 3 else 1, None, None])
        slope = (r[-1] - r[1 % len(r)]) / (2 * STEP)  # ∂r/∂ log s

        def over_blocks(by_node: Array) -> Array:
            return (
                by_node
                if len(self._node_weights) == 1
                else by_node.reshape(n, -1, len(self._node_weights)) @ self._node_weights
            )

        R, r0, X = r[0, :, :n], over_blocks(r[0, :, n:]), trend_matrix(centred / self.scale, self.order)
        M = np.zeros((n + X.shape[1],) * 2)
        M[:n, :n], M[:n, n:], M[n:, :n] = sill * R + model.nugget * np.eye(n), X, X.T
        failed = np.inf, np.zeros_like(samples)
        try:
            Z = np.linalg.inv(M)
            G = np.linalg.inv(M[:n, :n]) if self.ml and count else Z[:n, :n]
        except np.linalg.LinAlgError:
            return failed
        if not np.abs(Z).max() * np.abs(M).max() < 1e11:
            return failed
        right = np.concatenate([sill * r0, self._x0])
        solution = Z @ right
        a, P, k = solution[:n], Z[:n, :n], right.shape[1]
        m1 = np.maximum(self._k0 - np.vecdot(solution.T, right.T), 1e-12)
        value, m1_bar = float(m1.mean()), np.full(k, 1 / k)
        if self.name == "max_m1":
            power = self.scale / softness if softness else np.inf
            m1_bar = (m1 / m1.max()) ** power
            value = float(m1.max() * (m1_bar.mean() ** (1 / power) if softness else 1))
            m1_bar = value * m1_bar / m1_bar.sum() / m1
        if count:
            Ki = np.array([np.eye(n), R, -sill * slope[:, :n]][:count])
            ki = np.array([0 * r0, r0, -sill * over_blocks(slope[:, n:])][:count])
            GK = G @ Ki
            information = np.einsum("iab,jba->ij", GK, GK) / 2
            information[2:, 2:] += 1e-13
            if not information[1, 1] > 1e-25:  # only rounding: the samples say nothing of the partial sill
                return failed
            B = inverse(information)
            h = ki - Ki @ a
            Bh = np.tensordot(B, h, 1)
            Ph = P @ h
            A = h.reshape(count, -1) @ Ph.reshape(count, -1).T / k
            g_bar = np.zeros((count, k))
            if self.name == "estimation":
                value, m1_bar, information_bar, Bh = (
                    -float(log_determinant(information)),
                    0 * m1_bar,
                    -B,
                    0 * Bh,
                )
            else:
                value += float((A * B).sum())
                if self.name == "zhu_stein":
                    g = self._k0_parts[:count, None] - (a * (ki + h)).sum(axis=1)  # ∂m1/∂θ
                    g_bar = B @ g / (k * m1)
                    charge = (g * g_bar).sum(axis=0) / 2
                    value, m1_bar, A = (
                        value + float(charge.sum()),
                        m1_bar - charge / m1,
                        A + (g / m1) @ g.T / (2 * k),
                    )
                information_bar = -B @ A @ B
        if not gradient:
            return value, failed[1]

        M_bar, right_bar = (solution * m1_bar) @ solution.T, -2 * solution * m1_bar
        r_bar, slope_bar = np.zeros((2, n, n + k))
        if count:
            h_bar = 2 / k * (P @ Bh) - g_bar[:, None] * a
            ki_bar = h_bar - g_bar[:, None] * a
            a_bar = -(Ki @ h_bar).sum(axis=0) - (g_bar[:, None] * (ki + h)).sum(axis=0)
            mixed = np.tensordot(information_bar, GK, 1)
            Ki_bar = mixed @ G - h_bar @ a.T
            G_bar, P_bar = (Ki @ mixed).sum(axis=0), (h @ Bh.swapaxes(1, 2)).sum(axis=0) / k
            if self.ml:
                M_bar[:n, :n] -= G @ G_bar @ G
            else:
                P_bar += G_bar
            pulled = Z[:, :n] @ a_bar
            M_bar -= Z[:, :n] @ P_bar @ Z[:n] + pulled @ solution.T
            right_bar += pulled
            r_bar += np.concatenate([Ki_bar[1], ki_bar[1]], axis=1)
            if count == 3:
                slope_bar -= sill * np.concatenate([Ki_bar[2], ki_bar[2]], axis=1)
        r_bar += sill * np.concatenate([M_bar[:n, :n], right_bar[:n]], axis=1)

        def over_nodes(bar: Array) -> Array:
            by_node = (bar[:, n:, None] * self._node_weights).reshape(n, -1)
            return np.concatenate([bar[:, :n] + bar[:, :n].T, by_node], axis=1)

        log_s_bar = over_nodes(r_bar) * slope
        if count == 3:
            log_s_bar += over_nodes(slope_bar) * (r[2] - 2 * r[0] + r[1]) / STEP**2
        log_s_bar /= np.where(s2 > 0, s2, np.inf)
        result = np.column_stack([np.vecdot(log_s_bar, dx), np.vecdot(log_s_bar, dy)]) @ self._to_s.T
        if self.order:
            X_bar = M_bar[:n, n:] + M_bar[n:, :n].T
            for axis, shift in enumerate(np.eye(2)):  # central differences are exact for a quadratic
                change = trend_matrix(centred / self.scale + np.array([shift, -shift])[:, None], self.order)
                result[:, axis] += np.vecdot(X_bar, change[0] - change[1]) / (2 * self.scale)
        return value, result
