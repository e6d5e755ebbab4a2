"""The sampling distribution of θ̂."""

import numpy as np

from explorer.analysis.compute import estimates_summary
from explorer.analysis.study import Study
from explorer.views.charts import (
    Chart,
    histogram,
)
from explorer.views.fitted_variograms import FITTED_VARIOGRAMS
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Absent, Frame, Panel, Tab, piece
from explorer.views.questions import TRUST
from explorer.views.words import paragraph, strong, table
from kernels.methods import METHODS

LABELS = {"nugget": "Nugget", "partial_sill": "Partial sill", "range": "Range"}


def distributions(study: Study) -> Frame:
    errors, model, summary = study.errors, study.model, estimates_summary(study)
    rows = [
        (
            label,
            number(getattr(model, name)),
            number(found["median"]),
            number(found["mean"]),
            percent(found["on_bound"]),
        )
        for name, label in LABELS.items()
        if (found := summary.get(name))
    ]
    frame: Frame = {
        "estimates": paragraph(
            strong(
                f"{METHODS[study.estimator.method]} lands on a boundary in "
                f"{percent(summary['on_any_bound'])} of {summary['replicates']:,} data sets."
            ),
            "The nugget and the partial sill stop at 0, and the range at the ends of its search.",
        )
        + table(("", "True", "Median", "Mean", "On a boundary"), rows)
    }
    for slot, name in (("nugget_estimates", "nugget"), ("sill_estimates", "partial_sill")):
        bars = histogram("estimate", errors.draws(name), 0, (1.5 if name == "nugget" else 3) * model.sill)
        rules = [("truth", "x", getattr(model, name))]
        frame[slot] = Chart(
            LABELS[name],
            "Estimate (the last bar holds all beyond it)",
            "% of data sets",
            bars=[bars],
            rules=rules,
            y_span=(0,),
        )
    if "range" not in summary:
        return frame | {"range_estimates": Absent("The range is not estimated here.")}
    low, high = np.log10(study.fitter([study.truth()]).ranges[[0, -1]])
    logs = np.log10(errors.draws("range")[errors.draws("partial_sill") > 0])
    ticks = {float(power): number(10.0**power) for power in range(int(np.ceil(low)), int(np.floor(high)) + 1)}
    bars = histogram("estimate", logs, low - (high - low) / 30, high + (high - low) / 30, 16)
    rules = [("truth", "x", float(np.log10(model.range)))]
    chart = Chart(
        "Range, where the partial sill is above 0",
        "Estimate, on a log scale",
        "% of those data sets",
        bars=[bars],
        rules=rules,
        x_ticks=ticks if len(ticks) > 1 else None,
        y_span=(0,),
    )
    return frame | {"range_estimates": chart}


TABS = {
    "estimates": Tab(
        "Estimates of θ",
        "methods",
        (
            (MAP, FITTED_VARIOGRAMS),
            (
                Panel("estimates", "Estimates of θ", piece(distributions, "estimates"), "words"),
                Panel("nugget_estimates", "Nugget", piece(distributions, "nugget_estimates")),
                Panel("sill_estimates", "Partial sill", piece(distributions, "sill_estimates")),
                Panel("range_estimates", "Range", piece(distributions, "range_estimates")),
            ),
        ),
        question=TRUST,
        controls=("method", "range_known"),
    ),
}
