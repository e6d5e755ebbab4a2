"""One field at a time: its samples, its fit, and its interval against the truth."""

import numpy as np

from explorer.analysis.study import Study
from explorer.analysis.surfaces import cells, extent
from explorer.views.charts import (
    Chart,
    Dots,
)
from explorer.views.fitted_variograms import fitted_variograms, lags_for
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Absent, Action, Frame, Panel, Tab, piece
from explorer.views.questions import TRUST
from explorer.views.words import paragraph, strong
from kernels import InputError
from kernels.base import Array
from kernels.error_bars import ErrorBars, multiplier
from kernels.field import draw_fields
from kernels.moments import mean_of
from kernels.variogram import lag_bins

SHOWN = 60


def _tally(name: str, missed: Array) -> str:
    share = f" ({percent(mean_of(missed))})" if len(missed) >= 20 and missed.any() else ""
    return f"the {name} interval has missed {int(missed.sum())}{share}"


def _variogram(study: Study, bars: ErrorBars) -> Chart:
    lags, fits, fitter = lags_for(study), bars.fits, bars.fitter
    bins = lag_bins(fitter.problem, study.model)
    fitted = fitted_variograms(
        fitter.model, lags, fits.nugget[-1:], fits.sill[-1:], fitter.ranges[fits.node[-1:]]
    )[0]
    true = study.model.variogram(lags)
    dots = Dots(
        "empirical",
        bins.lags,
        bins.classical(bars.y[-1:])[0],
        5 + 9 * np.sqrt(bins.counts / bins.counts.max()),
    )
    return Chart(
        "This data set's variogram",
        "Distance",
        "γ",
        lags,
        {"true_variogram": true, "fitted_variogram": fitted},
        dots=[dots],
        y_span=(0, 2 * true[-1]),
    )


def draws(study: Study) -> Frame:
    scenario, truth, target = study.scenario, study.truth(), study.one_target
    if not truth.estimable[target]:
        raise InputError(truth.problem.why_not_estimable())
    box, count, problem = extent(scenario), scenario.view.draws, truth.problem
    points, _ = cells(box, 2)
    true_problem = study.problem.under(study.model)
    fields = draw_fields(
        true_problem,
        study.model,
        target,
        points,
        count,
        scenario.seed,
        scenario.shrinkage.beta,
        scenario.t_degrees,
    )
    bars = ErrorBars(study.fitter([truth]), problem.residual(fields.values.T).T)
    prediction = fields.values @ problem.ols[:, target] + bars.fits.prediction[:, target]
    error = prediction - fields.truth
    usual = 1.96 * np.sqrt(bars.plug_in()[:, target])
    wide = multiplier("posterior", problem.freedom) * np.sqrt(bars.posterior()[:, target])
    missed, order = np.abs(error) > usual + 1e-12 * np.abs(prediction), np.arange(1.0, count + 1)
    recent = order > count - SHOWN
    frame: Frame = {
        "tally": paragraph(
            strong(
                f"Data set {count}, target {target + 1}: the usual interval "
                f"{'misses' if missed[-1] else 'holds'} the truth."
            ),
            f"Kriging says {number(prediction[-1], 3)} ± {number(usual[-1], 3)}, and the truth is "
            f"{number(fields.truth[-1], 3)}.",
        )
        + paragraph(
            f"In {count} so far, {_tally('usual', missed)} and "
            f"{_tally('posterior', np.abs(error) > wide + 1e-12 * np.abs(prediction))}.",
            "A 95% interval should miss 1 in 20.",
        ),
        "intervals": Chart(
            "The usual 95% interval in each data set",
            "Data set",
            "Prediction − truth",
            dots=[
                Dots(key, order[rows], error[rows], 8, y_reach=usual[rows])
                for key, rows in (("hit", recent & ~missed), ("miss", recent & missed))
            ],
            rules=[("truth", "y", 0)],
            x_span=(max(0, count - SHOWN), max(count + 1, 20)),
            y_span=tuple(np.array([-4, 4]) * np.sqrt(truth.m1[target])),
        ),
        "measured": Chart(
            "What the samples measured",
            "Distance from the target",
            "Value",
            dots=[
                Dots(
                    "observed",
                    np.linalg.norm(problem.samples - problem.targets[target], axis=1),
                    fields.values[-1],
                ),
                Dots("miss" if missed[-1] else "hit", np.zeros(1), prediction[-1:], 12, y_reach=usual[-1]),
            ],
            rules=[("truth", "y", float(fields.truth[-1]))],
        ),
    }
    try:
        return frame | {"variogram": _variogram(study, bars)}
    except InputError as reason:
        return frame | {"variogram": Absent(str(reason))}


TABS = {
    "one_data_set": Tab(
        "One data set",
        "methods",
        (
            (MAP, Panel("variogram", "Variogram", piece(draws, "variogram"))),
            (
                Panel("tally", "One data set", piece(draws, "tally"), "words"),
                Panel("intervals", "The usual interval in each data set", piece(draws, "intervals")),
                Panel("measured", "What the samples measured", piece(draws, "measured")),
            ),
        ),
        question=TRUST,
        controls=("target", "method"),
        actions=(
            Action("Draw again", "draw", "1"),
            Action("Draw 20", "draw", "20"),
            Action("Start over", "draw", "0"),
        ),
    ),
}
