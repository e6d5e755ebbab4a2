"""The plug-in's bias in its two parts, with the theorems that apply and the papers' advice."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.analysis.theorems import diagnose
from explorer.views.charts import (
    Dots,
    by_target,
    scaled,
)
from explorer.views.formats import number
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.questions import TRUST
from explorer.views.words import paragraph, strong, table


def bias(study: Study) -> Frame:
    found, errors = diagnose(study), study.errors
    m1, m2, plug_in = (
        study.pick(errors.m1),
        study.picked(errors.mean, "m2"),
        study.picked(errors.mean, "plug_in"),
    )
    parts = {"m2": scaled(m2, 1, -m1), "plug_in": scaled(plug_in, -1, m1)}
    whole = scaled(study.picked(errors.bias, "plug_in"), -1)
    rows = [
        (
            f"Theorem {c.theorem}",
            Markup('<span class="{}">{}</span>').format(
                *(("yes", "✓ holds") if c.holds else ("no", "✗ does not hold"))
            ),
            f"{c.conclusion}. {c.reason}",
        )
        for c in found.conditions
    ]
    numbers = np.arange(1.0, study.problem.k + 1)
    return {
        "bias_parts": paragraph(
            strong(f"m2 − E[m1(θ̂)] = {number(whole)} ({study.where})."),
            f"Estimating θ adds {number(parts['m2'])} to the real error (m2 − m1), and the reported one "
            "falls short "
            f"of even m1 by {number(parts['plug_in'])} (m1 − E[m1(θ̂)]).",
        ),
        "bias_by_target": by_target(
            "Each error less m1, by target",
            "Difference from m1",
            dots=[
                Dots("m2", numbers, found.estimation.value, 11, y_reach=2 * found.estimation.se),
                Dots("plug_in", numbers, -found.optimism.value, 11, y_reach=2 * found.optimism.se),
            ],
            rules=[("m1", "y", 0)],
            y_span=(0,),
        ),
        "theorems": Markup('<div class="prose">{}</div>').format(
            table(("Zimmerman and Cressie", "Its condition", ""), rows)
        )
        + paragraph(
            strong("The papers' advice for this scene."),
            f"A sample's correlation with its nearest other site averages {found.strength:.2f}.",
            *found.advice,
            "The papers do not have the posterior interval: Error bars compares it with theirs.",
        ),
    }


TABS = {
    "bias": Tab(
        "Bias",
        "methods",
        (
            (MAP,),
            (
                Panel("bias_parts", "The two parts of the bias", piece(bias, "bias_parts"), "words"),
                Panel("bias_by_target", "Each error less m1", piece(bias, "bias_by_target")),
                Panel("theorems", "The theorems", piece(bias, "theorems"), "words"),
            ),
        ),
        question=TRUST,
        controls=("target", "method", "range_known"),
    ),
}
