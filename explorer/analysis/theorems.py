"""Which of Zimmerman and Cressie's (1992) theorems apply to a scene, and what the papers advise for it."""

from dataclasses import dataclass

from explorer.analysis.study import Study
from kernels.bias import correlation_strength, covariance_bias
from kernels.moments import Mean

WEAK = 0.38  # between the weak (0.31) and the moderate (0.45) field of Thiart, Ngwenya and Haines


@dataclass(frozen=True)
class Condition:
    theorem: str
    conclusion: str
    holds: bool
    reason: str


@dataclass(frozen=True)
class Diagnosis:
    """The bias m2 − E[m1(θ̂)] is `estimation` (m2 − m1) plus `optimism` (m1 − E[m1(θ̂)])."""

    estimation: Mean
    optimism: Mean
    strength: float
    conditions: tuple[Condition, ...]
    advice: tuple[str, ...]


def diagnose(study: Study) -> Diagnosis:
    errors, model, estimator = study.errors, study.model, study.estimator
    m2, plug_in = errors.m2, errors.plug_in
    right_model = estimator.family is None and estimator.trend is None
    gaussian = study.scenario.t_degrees is None
    unbiased = low = False
    measured = "The fitted family or trend is not the true one."
    if right_model and errors.replicates >= 20:
        ratio = covariance_bias(study.problem, model, *map(errors.draws, ("nugget", "partial_sill", "range")))
        unbiased = bool((abs(ratio.value - 1) <= 2 * ratio.se).all())
        low = bool((ratio.value + 2 * ratio.se < 1).all())
        measured = (
            f"Over contrasts of the samples, the fitted variance averages from {ratio.value[0]:.2f} ± "
            f"{ratio.se[0]:.2f} "
            f"to {ratio.value[1]:.2f} ± {ratio.se[1]:.2f} times the true one."
        )
    elif right_model:
        measured = "Too few replicates to tell."
    linear = not estimator.estimates_range(model)
    conditions = (
        Condition(
            "3.1",
            "m2 ≥ m1, if the data are Gaussian",
            gaussian and right_model,
            measured if not right_model else "The field is Gaussian." if gaussian else
            "The errors are t. The conclusion survives, as they are Gaussian given their scale.",
        ),
        Condition("3.2", "E[m1(θ̂)] ≤ m1, if the fitted covariance is unbiased", unbiased, measured),
        Condition(
            "3.3",
            "E[m1(θ̂)] < m1, if the fitted covariance is too small for every contrast",
            low,
            "It is, by two standard errors." if low else "That is not shown here.",
        ),
        Condition(
            "3.4",
            "The two parts are equal, if the covariance is linear in θ and θ̂ is complete, sufficient and "
            "unbiased",
            False,
            ("The covariance is linear in θ, but" if linear else "An estimated range is not linear, and")
            + " an estimate that is kept from going negative is not complete and sufficient.",
        ),
    )  # fmt: skip
    strength = correlation_strength(study.problem, model)
    weak = strength < WEAK
    advice = (
        "Zimmerman and Cressie: "
        + (
            "the correlation is weak and the fitted covariance is not too large, so use Kackar–Harville "
            "or Prasad–Rao."
            if weak and (unbiased or low)
            else "the correlation is weak, but they trust the corrections only with an unbiased "
            "or low θ̂, so keep the plug-in."
            if weak
            else "the correlation is not weak, so keep the plug-in."
        ),
        "Thiart, Ngwenya and Haines, from 112 samples: use REML with "
        f"{'Kackar–Harville' if weak else 'Prasad–Rao'}.",
    )
    return Diagnosis(
        Mean(m2.value - errors.m1, m2.se),
        Mean(errors.m1 - plug_in.value, plug_in.se),
        strength,
        conditions,
        advice,
    )
