"""Zimmerman and Cressie's Example 2, whose errors have closed forms."""

import numpy as np

from explorer.analysis.compute import example_2_summary
from explorer.analysis.study import Study
from explorer.views.charts import (
    Chart,
)
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Action, Frame, Panel, Tab, piece
from explorer.views.questions import THEOREMS
from explorer.views.words import paragraph, strong, table
from kernels.rectangle import rectangle_of


def closed_forms(study: Study) -> Frame:
    broken: list[str] = []
    found, model = example_2_summary(study, broken), study.model
    rectangle, plus, errors = rectangle_of(study.problem, model)[0], found["constrained"], study.errors
    now = model.partial_sill / model.nugget if model.nugget else None
    ratios = np.union1d(np.linspace(0, 4, 33), now if now is not None and now <= 4 else 0)
    theta = rectangle.theta(np.ones_like(ratios), ratios)
    curves = {
        name: 100 * (getattr(rectangle, name)(*theta) / rectangle.m2(*theta) - 1)
        for name in ("m1", "m2", "plug_in", "m_star")
    }
    rows = [
        (
            "θ̂, closed forms",
            number(found["m1"]),
            number(found["m2"]),
            number(found["plug_in"]),
            f"{number(found['m2'])}, exactly m2",
        ),
        (
            "θ̂⁺, simulated",
            number(found["m1"]),
            number(plus["m2"]),
            number(plus["plug_in"]),
            number(plus["unbiased"]),
        ),
        (
            "This layout as it is, simulated",
            number(errors.m1[0]),
            number(errors.m2[0]),
            number(errors.plug_in[0]),
            "–",
        ),
    ]
    return {
        "closed_forms": paragraph(
            strong(
                "With the unconstrained θ̂ the plug-in's bias is exactly "
                f"{percent(found['plug_in'] / found['m2'] - 1, True)}, in two equal parts."
            ),
            f"But θ̂ has a negative partial sill in {percent(plus['outside'])} of data sets. θ̂⁺ sets that "
            "to 0, and is REML.",
        )
        + table(("", "m1", "m2", "Plug-in", "Estimator (4.4)"), rows)
        + paragraph(
            *broken,
            "The paper's own rectangle has this flaw."
            if broken and study.scenario.view.layout == "rectangle"
            else "",
            kind="caution",
        ),
        "closed_form_curves": Chart(
            "Closed forms, as in the paper's Figure 2",
            "γ = partial sill ÷ nugget",
            "Difference from m2, %",
            ratios,
            dict(curves),
            mark=now if now in ratios else None,
        ),
    }


TABS = {
    "example_2": Tab(
        "Example 2",
        "methods",
        (
            (MAP,),
            (
                Panel("closed_forms", "Closed forms", piece(closed_forms, "closed_forms"), "words"),
                Panel("closed_form_curves", "Closed forms", piece(closed_forms, "closed_form_curves")),
            ),
        ),
        question=THEOREMS,
        actions=(Action("Load the rectangle", "scene", "rectangle"),),
    ),
}
