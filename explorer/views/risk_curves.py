"""Risks against the size of β, for the first screen and for the tab with all nine predictors."""

from collections.abc import Sequence

import numpy as np

from explorer.analysis.study import Study
from explorer.analysis.sweeps import round_up
from explorer.scenario.edits import beta_direction
from explorer.views.charts import Chart
from kernels import InputError
from kernels.base import Array
from kernels.moments import Mean

ACTION = 36  # β′Fβ/σ² beyond which shrinkage no longer changes much


def risk_chart(study: Study, names: Sequence[str]) -> Chart:
    scenario, shrinkage = study.scenario, study.shrinkage()
    ratio, total = shrinkage.eigenvalue_ratio, scenario.view.risk == "total"
    direction, size = beta_direction(scenario), float(np.linalg.norm(scenario.shrinkage.beta or 0))
    unit = shrinkage.canonical(direction)
    end = round_up(max(ACTION**0.5 / np.linalg.norm(unit), size))
    sizes = np.union1d(end * np.linspace(0, 1, 25), size)
    floor = shrinkage.simple_risk if total else 0
    per_cent = 100 / (floor + shrinkage.q.sum())
    curves: dict[str, Mean | Array] = {}
    reasons = []
    for name in names:
        try:
            curves[name] = (floor + shrinkage.exact(name, sizes[:, None] * unit)[0]) * per_cent
        except InputError as error:
            reasons.append(str(error))
    if "james_stein" in curves:
        try:
            a_max = shrinkage.a_max
            minimax = "is minimax" if shrinkage.a <= a_max else "is not minimax: lower a"
            reasons.insert(
                0,
                f"Eigenvalue ratio {ratio:.2f}; a = {shrinkage.a:.3g} and its bound is {a_max:.3g}, so "
                f"James–Stein {minimax}.",
            )
        except InputError as error:
            reasons.insert(0, str(error))
    gain = 100 - floor * per_cent  # the most that any predictor can save
    return Chart(
        "Shrinkage: can kriging be beaten?",
        "Size of the true trend coefficients, |β|",
        ("Total risk" if total else "β risk") + ", % of BLUP",
        sizes,
        curves,
        mark=size,
        y_span=(100 - (1 if total else 0.4) * gain, 100 + 0.15 * gain),
        y_limits=(100 - gain, 100 + (1 if len(names) > 5 else 0.3) * gain),
        note=" ".join(list(dict.fromkeys(reasons))[:1]),
    )
