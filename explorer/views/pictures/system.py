"""The kriging equations of the picked target, with their actual numbers."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.pictures.system import equations
from explorer.analysis.study import Study
from explorer.views.maps import ONE_TARGET_MAP
from explorer.views.panels import Panel, Tab
from explorer.views.style.formats import number
from explorer.views.style.words import paragraph, strong, table

WRITTEN = 6  # samples, of more than eight


def _cell(value: float) -> str:
    return number(round(value, 3) + 0.0, 3)


def system(study: Study) -> Markup:
    found, problem = equations(study), study.problem
    rows = np.arange(problem.n) if problem.n <= 8 else np.sort(np.argsort(-np.abs(found.weights))[:WRITTEN])
    more, terms = ["…"] * (len(rows) < problem.n), list(problem.term_names)
    unit = 10.0 ** (3 * np.round(np.log10(np.abs(found.K).max() or 1) / 3))  # so that no cell rounds to 0
    K, k, multipliers = found.K / unit, found.k / unit, found.multipliers / unit
    body = [
        [
            f"Sample {i + 1}",
            strong(_cell(found.weights[i])),
            *map(_cell, K[i, rows]),
            *more,
            *map(_cell, found.X[i]),
            _cell(k[i]),
        ]
        for i in rows
    ]
    body += [
        [f"{problem.n - len(rows)} more", *["⋮"] * (len(rows) + 1), "⋱", *["⋮"] * (len(terms) + 1)]
    ] * len(more)
    body += [
        [
            name,
            _cell(multipliers[j]),
            *map(_cell, found.X[rows, j]),
            *more,
            *["0"] * len(terms),
            _cell(found.x0[j]),
        ]
        for j, name in enumerate(terms)
    ]
    header = ["", "Solution", *(str(i + 1) for i in rows), *more, *terms, "= target"]
    shared, penalty = found.weights @ found.k, found.multipliers @ found.x0
    return (
        paragraph(
            strong(f"The equations for target {found.target + 1}."),
            "After its weight, a sample's row holds its covariance with each sample, and its terms of the "
            "trend. Those times the solution must add up to its covariance with the target.",
            "The last rows make the weights reproduce the trend, so the weights add up to 1.",
        )
        + Markup('<div class="equations">{}</div>').format(table(header, body))
        + paragraph(
            f"m1 = {number(found.k0)} − ({number(shared)}) − ({number(penalty)}) =",
            strong(number(found.m1) + ":"),
            "the target's variance, less the weights times the last column, less the same for the trend's "
            "multipliers μ.",
        )
        + paragraph(
            "The solution is the weights, in bold, and then μ.",
            f"The {WRITTEN} samples with the largest weights are written out." if more else "",
            f"Covariances and μ are in units of {number(unit)}." if unit != 1 else "",
            "This family's covariance is a generalized one, so it can be negative." * study.model.intrinsic,
            kind="why",
        )
    )


TABS = {
    "system": Tab(
        "The equations",
        "pictures",
        ((ONE_TARGET_MAP,), (Panel("system", "The kriging equations", system, "words", ("one_target",)),)),
        look_for="The weights solve one linear equation for each sample. Click a target, drag a sample, and "
        "watch the numbers. The measured values play no part.",
        formula=r"\begin{pmatrix} K & X \\ X' & 0 \end{pmatrix} \begin{pmatrix} a \\ \mu \end{pmatrix} = "
        r"\begin{pmatrix} k \\ x_0 \end{pmatrix}, \qquad m_1 = k_0 - a'k - \mu' x_0",
        source="Zimmerman and Cressie (1992), section 2.",
    )
}
