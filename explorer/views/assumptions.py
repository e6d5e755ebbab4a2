"""When the assumptions fail: a wrong family, a wrong trend, or errors that are not Gaussian."""

import numpy as np

from explorer.analysis.study import Study
from explorer.views.charts import (
    Dots,
    by_target,
)
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.questions import TRUST
from explorer.views.words import paragraph, strong, table
from kernels.simulation import Errors
from kernels.trend import TRENDS, terms

RIGHT = {"estimator.family": None, "estimator.trend": None, "t_degrees": None}


def _remarks(study: Study) -> list[str]:
    scenario, estimator, found = study.scenario, study.estimator, []
    if estimator.family:
        found.append(f"The field is {scenario.model.family} and the fit is {estimator.family}.")
    if estimator.trend and TRENDS[estimator.trend] < TRENDS[scenario.trend]:
        left_out = (scenario.shrinkage.beta or ())[len(terms(2, TRENDS[estimator.trend])) :]
        found.append(
            "The fit leaves out part of the trend"
            + (
                "."
                if any(left_out)
                else ", but that part of β is 0, so it gains: choose a slope and raise |β|."
            )
        )
    elif estimator.trend:
        found.append("The fit has trend terms that the field lacks, and pays for estimating them.")
    if scenario.t_degrees:
        found.append(
            "A multivariate t field is a Gaussian one times a single random scale, which the fit "
            "recovers. So the means and the coverage barely move, though the error varies more "
            "between data sets."
        )
    return found or ["All the assumptions hold. Break one with the controls above."]


def _with_posterior(study: Study) -> Errors:
    return study.settled(
        "with_posterior", (), lambda: study.simulated([study.truth()], also=["posterior"])[0]
    )


def comparison(study: Study) -> Frame:
    right = Study(study.scenario.changed(RIGHT), study.progress, rough=study.rough)
    rows, dots = [], []
    for label, key, case in (("Assumptions hold", "holding", right), ("As you set them", "broken", study)):
        errors = _with_posterior(case)
        m2, plug_in, usual, wide = (
            study.picked(errors.mean, n) for n in ("m2", "plug_in", "plug_in_coverage", "posterior_coverage")
        )
        reported = study.pick(errors.draws("plug_in"))
        rows.append(
            (
                label,
                number(m2),
                number(plug_in),
                percent(usual),
                percent(wide),
                " to ".join(number(q, 3) for q in np.quantile(reported, [0.05, 0.95])),
            )
        )
        shift = 0.08 if key == "broken" else -0.08
        numbers = np.arange(1.0, study.problem.k + 1)
        dots.append(
            Dots(key, numbers + shift, 100 * errors.coverage.value, 11, y_reach=200 * errors.coverage.se)
        )
    header = (
        study.where.capitalize(),
        "m2",
        "E[m1(θ̂)]",
        "Usual interval covers",
        "Posterior covers",
        "Middle 90% of reports",
    )
    remarks = _remarks(study)
    return {
        "assumptions": paragraph(strong(remarks[0]), *remarks[1:]) + table(header, rows),
        "coverage": by_target(
            "Coverage of the usual 95% interval",
            "Coverage, %",
            dots=dots,
            rules=[("guide", "y", 95)],
            y_span=(85, 96),
        ),
    }


TABS = {
    "assumptions": Tab(
        "Assumptions",
        "methods",
        (
            (MAP,),
            (
                Panel("assumptions", "When the assumptions fail", piece(comparison, "assumptions"), "words"),
                Panel("coverage", "Coverage", piece(comparison, "coverage")),
            ),
        ),
        question=TRUST,
        controls=("fitted_family", "fitted_trend", "t_degrees", "direction", "beta_size"),
    ),
}
