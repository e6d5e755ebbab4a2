"""When the assumptions fail: a wrong family, a wrong trend, or errors that are not Gaussian."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.scene.estimates import right_and_wrong
from explorer.analysis.scene.region import focus
from explorer.analysis.study import Study
from explorer.views.charts import Chart, Dots, by_target
from explorer.views.maps import MAP
from explorer.views.methods.questions import TRUST
from explorer.views.panels import Panel, Tab, once
from explorer.views.style.formats import number, percent
from explorer.views.style.words import named, paragraph, strong, table
from kernels.models.families import FAMILIES
from kernels.models.trend import TRENDS, terms

CASES = {"holding": -0.08, "broken": 0.08}  # each is drawn this far beside its target's number


def _remarks(study: Study) -> list[str]:
    scenario, estimator, found = study.scenario, study.estimator, []
    if estimator.family:
        field, fit = (FAMILIES[family].label for family in (scenario.model.family, estimator.family))
        found.append(f"The field is {field} and the fit is {fit}.")
    if estimator.trend and TRENDS[estimator.trend] < TRENDS[scenario.trend]:
        left_out = (scenario.shrinkage.beta or ())[
            len(terms(2, TRENDS[estimator.trend])) : len(terms(2, TRENDS[scenario.trend]))
        ]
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


def comparison(study: Study) -> Markup:
    study = focus(study)
    rows = [
        (
            named(key, "dot"),
            *(number(mean, 3) for mean in (case.m2, case.plug_in)),
            " to ".join(number(end, 3) for end in case.reports),
            *map(percent, (case.coverage, case.posterior_coverage)),
        )
        for key, case in zip(CASES, once(study, right_and_wrong), strict=True)
    ]
    header = ("m2, true", "Reported", "Middle 90% of reports", "Usual interval covers", "Posterior covers")
    remarks = _remarks(study)
    return paragraph(strong(remarks[0]), *remarks[1:]) + table((study.where.capitalize(), *header), rows)


def coverage(study: Study) -> Chart:
    numbers = np.arange(1.0, study.problem.k + 1)
    return by_target(
        "Coverage of the usual 95% interval",
        "Coverage, %",
        dots=[
            Dots(key, numbers + shift, 100 * case.by_target.value, 11, y_reach=200 * case.by_target.se)
            for (key, shift), case in zip(CASES.items(), once(study, right_and_wrong), strict=True)
        ],
        rules=[("guide", "y", 95)],
        y_span=(85, 96),
    )


TABS = {
    "assumptions": Tab(
        "With a wrong model",
        "methods",
        (
            (MAP,),
            (
                Panel("assumptions", "When the assumptions fail", comparison, "words"),
                Panel("coverage", "Coverage", coverage),
            ),
        ),
        question=TRUST,
        look_for="Fit another family or trend than the true one, or give the errors heavy tails. Look how "
        "far the coloured dots move from the grey ones.",
        formula=r"\text{coverage} = P\left(|p_2 - y_0| \le 1.96 \sqrt{m_1(\hat\theta)}\right)",
        source="Zimmerman and Cressie (1992) suppose the right family and trend, and Gaussian errors. p2 "
        "is the prediction from the fitted model, and y0 the truth.",
        controls=("target", "fitted_family", "fitted_trend", "t_degrees", "direction", "beta_size"),
    ),
}
