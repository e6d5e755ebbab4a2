"""Zimmerman and Cressie's Example 2, whose errors have closed forms."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.scene.cases import example_2, example_2_curves
from explorer.analysis.study import Study
from explorer.views.charts import Chart
from explorer.views.maps import MAP
from explorer.views.methods.questions import THEOREMS
from explorer.views.panels import Action, Panel, Tab
from explorer.views.style.formats import number, percent
from explorer.views.style.words import paragraph, strong, table

COLUMNS = ("m2", "plug_in", "unbiased")


def closed_forms(study: Study) -> Markup:
    found, errors = example_2(study), study.errors
    m1, means, plus = found.closed["m1"], found.integrated, found.constrained
    above, below = (gap * (abs(gap) > 1e-9 * m1) + 0.0 for gap in (means["m2"] - m1, m1 - means["plug_in"]))
    rows = [
        ("Unbiased estimate, exact", number(m1), *(number(means[name]) for name in COLUMNS)),
        ("Estimate kept from going negative", number(m1), *(number(plus[name]) for name in COLUMNS)),
        ("This layout and estimator", *map(number, (errors.m1[0], errors.m2[0], errors.plug_in[0])), "–"),
    ]
    flawed = found.broken and study.scenario.view.layout == "rectangle"
    return (
        paragraph(
            strong(
                f"With an unbiased estimate of θ, the real error is {number(above)} above m1 and "
                f"the reported one {number(below)} below it."
                if above or below
                else "With an unbiased estimate of θ, both the real error and the reported one equal m1."
            ),
            "Theorem 3.4 says that the two gaps are equal.",
            f"But that estimate has a negative partial sill in {percent(plus['outside'])} of data sets. "
            "REML sets it to 0, and then the theorem no longer applies.",
        )
        + table(("", "m1", "m2, true", "Reported", "Corrected"), rows)
        + paragraph(
            *found.broken, "The paper's own rectangle has this flaw." if flawed else "", kind="caution"
        )
    )


def curves(study: Study) -> Chart:
    ratios, now, found = example_2_curves(study)
    return Chart(
        "The exact errors, with an unbiased estimate",
        "Partial sill ÷ nugget",
        "Difference from m2, %",
        ratios,
        {name: np.round(100 * (share - 1), 8) + 0.0 for name, share in found.items()},
        mark=now,
    )


TABS = {
    "example_2": Tab(
        "An exact case",
        "methods",
        (
            (MAP,),
            (
                Panel("closed_forms", "Closed forms", closed_forms, "words"),
                Panel("closed_form_curves", "The exact errors", curves),
            ),
        ),
        question=THEOREMS,
        look_for="With four pairs of samples on a rectangle nothing needs simulating. Look how m1 lies "
        "exactly halfway between the real and the reported error.",
        formula=r"\begin{array}{l} m_2 = m_1 + \tfrac72 t, \qquad E[m_1(\hat\theta)] = m_1 - \tfrac72 t \\"
        r"\text{corrected} = m_1(\hat\theta) + \tfrac{14}{9} t(\hat\theta), \qquad "
        r"t = \frac{b\,\theta_1^2}{\theta_1 + 2 c_1 \theta_2} \end{array}",
        source="Zimmerman and Cressie (1992), Example 2, equations 4.2 to 4.4 and Figure 2. θ2 is the "
        "partial sill, θ1 the variance within a pair, and b and c1 come from the layout's correlations.",
        actions=(Action("Load the rectangle", "scene", "rectangle"),),
    ),
}
