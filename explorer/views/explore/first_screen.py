"""The first screen: the error curves and the shrinkage risks."""

from dataclasses import replace

import numpy as np

from explorer.analysis.scene.region import focus
from explorer.analysis.scene.risks import viewed_shrinkage
from explorer.analysis.scene.sweeps import Sweep, sweep
from explorer.analysis.study import Study
from explorer.views.charts import (
    Chart,
    scaled,
    stacked,
)
from explorer.views.explore.finding import FINDING
from explorer.views.explore.fitted_variograms import FITTED_VARIOGRAMS
from explorer.views.explore.risk_curves import risk_chart
from explorer.views.maps import MAP
from explorer.views.panels import Panel, Tab
from explorer.views.pictures.units import variance_label
from kernels import InputError
from kernels.base import Array
from kernels.simulation.errors import m_star
from kernels.simulation.moments import Mean


def _m_star(study: Study, found: Sweep) -> Array:
    return np.array([study.pick(m_star(study.problem, model, study.estimator)) for model in found.models])


def error_curves(study: Study) -> Chart:
    study = focus(study)
    found, view = sweep(study), study.scenario.view
    if study.rough:
        study.take_errors(found.here)  # the curve holds the finding's numbers too
        study.lent = found.lent
    m2 = stacked(study.picked(errors.mean, "m2") for errors in found.errors)
    exact, note = {"m1": study.pick(np.array([errors.m1 for errors in found.errors]))}, found.gap
    if view.m_star:
        try:
            exact["m_star"] = _m_star(study, found)
        except InputError as error:
            note = f"m* is not drawn. {error}"
    curves: dict[str, Mean | Array]
    if view.relative:
        if not m2.value.all():
            raise InputError(
                "m2 is 0 for a target on a sample, so nothing is relative to it: move the target."
            )
        bias = stacked(study.picked(errors.relative_bias, "plug_in") for errors in found.errors)
        curves = {
            key: Mean(100 * (v / m2.value - 1), 100 * v * m2.se / m2.value**2) for key, v in exact.items()
        }
        curves |= {"m2": 0 * m2.value, "plug_in": scaled(bias, 100)}
    else:
        curves = {
            **exact,
            "m2": m2,
            "plug_in": stacked(study.picked(e.mean, "plug_in") for e in found.errors),
        }
    chart = Chart(
        f"{variance_label(study.scenario, 'The three errors')}, {study.where}",
        found.axis.label,
        "Difference from m2, %" if view.relative else "Mean squared error",
        found.positions,
        curves,
        mark=found.axis.current,
        x_span=(0, float(found.axis.positions[-1])),
        x_ticks=found.axis.ticks,
        y_limits=(-100, 100)
        if view.relative
        else (0, 2 * max(m2.value.max(), 1e-300) if view.m_star else np.inf),
        note=note,
    )
    return replace(chart, numbers=chart.columns() | {chart.x_label: found.axis.exported(found.positions)})


def risk_curves(study: Study) -> Chart:
    names, shrinkage = (
        ("blup", "ridge", "james_stein", "positive_part", "judge_bock"),
        viewed_shrinkage(study),
    )
    if shrinkage.tuning.power != 1:  # this panel has no control for it, and only power 1 always exists
        shrinkage = shrinkage.tuned(power=1, c=None)
    return risk_chart(
        study, shrinkage, ("simple", *names) if study.scenario.view.risk == "total" else names, True
    )


ERRORS = Panel(
    "errors", "The three errors", error_curves, controls=("sweep", "target", "relative", "m_star"), leads=True
)
RISKS = Panel(
    "risks",
    "Shrinkage: can kriging be beaten?",
    risk_curves,
    controls=("risk", "direction", "beta_size", "ridge", "a"),
    leads=True,
)
TABS = {"explore": Tab("Explore", "explore", ((MAP, FITTED_VARIOGRAMS), (ERRORS, RISKS)), headline=FINDING)}
