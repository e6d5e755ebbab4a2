"""Zimmerman and Cressie's Table 1, which comes out with one estimator and not with another."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.scene.table_1 import ESTIMATES, REPLICATES, TABLE_1_METHODS, Cell, clipping, table_1
from explorer.analysis.study import Study
from explorer.memo import memoised_up_to
from explorer.scenario.scenes import scene
from explorer.views.charts import Chart, Dots, Strokes
from explorer.views.exports import Tabled
from explorer.views.methods.questions import THEOREMS
from explorer.views.panels import Action, Panel, Tab
from explorer.views.style.formats import number, percent
from explorer.views.style.words import paragraph, strong, table
from kernels.base import Progress
from kernels.models.methods import METHODS

PLACES = {"I": "Middle", "II": "Beyond"}
Rows = dict[tuple[str, float], dict[str, Cell]]


@memoised_up_to(len(TABLE_1_METHODS))
def _by(method: str, seed: int, *, progress: Progress) -> Rows:
    return table_1(Study(scene("line").changed({"estimator.method": method, "seed": seed}), progress))


def _ours(cell: Cell) -> Markup:
    kind, mark = ("yes", "✓") if cell.agrees else ("no", "✗")
    text = number(cell.ours, 4).replace("± ", "±\N{NO-BREAK SPACE}")
    return Markup('<span class="{}">{}\N{NO-BREAK SPACE}{}</span>').format(kind, mark, text)


def _numbers(found: dict[str, Rows]) -> dict[str, tuple]:
    names = ("method", "target", "signal_to_noise", "quantity", "printed", "printed_se", "ours", "ours_se")
    lines = (
        (
            method,
            PLACES[place],
            ratio,
            name,
            cell.printed,
            cell.printed_se,
            float(cell.ours.value),
            float(cell.ours.se),
        )
        for method, rows in found.items()
        for (place, ratio), row in rows.items()
        for name, cell in row.items()
    )
    return dict(zip(names, zip(*lines, strict=True), strict=True))


def cells(study: Study) -> Markup:
    seed = study.scenario.seed
    found = {method: _by(method, seed, progress=study.progress) for method in TABLE_1_METHODS}
    rows = []
    for (place, ratio), row in found["reml"].items():
        printed = (f"{cell.printed:.3f} ± {cell.printed_se:.3f}" for cell in row.values())
        rows.append([f"{PLACES[place]}, {ratio:g}", "Printed", *printed])
        rows += [["", METHODS[method], *map(_ours, found[method][place, ratio].values())] for method in found]
    clipped, reml = (
        [row[name].agrees for row in found[method].values() for name in ESTIMATES]
        for method in ("clipped_scoring", "reml")
    )
    words = (
        paragraph(
            strong(
                f"Clipped scoring reproduces {sum(clipped)} of the {len(clipped)} printed means of the "
                f"reported error, and REML {sum(reml)}."
            ),
            "The paper says REML, so clipped scoring is our guess at what its program did: we tried several "
            "until one fitted.",
        )
        + table(
            ("Target, signal ÷ noise", "From", "m2, true", "Usual", "Kackar–Harville", "Prasad–Rao"), rows
        )
        + paragraph(
            "Eight samples on a line, as in the paper, whatever your scene is. Our number is ticked if it is "
            "within three standard errors of the printed one, where the error of a difference combines ours "
            "and the paper's.",
            kind="why",
        )
    )
    caption = (
        f"Zimmerman and Cressie's eight samples on a line, from {REPLICATES:,} data sets a row (seed {seed})."
    )
    return Tabled(words, _numbers(found), caption)


def reports(study: Study) -> Chart:
    found = clipping(study)
    top = float(np.quantile(found.clipped, 0.97))
    shown = np.maximum(found.reml, found.clipped) <= top
    return Chart(
        "Why: what each data set reports",
        "Reported under REML",
        "Reported under clipped scoring",
        dots=[
            Dots(key, found.reml[rows & shown], found.clipped[rows & shown], 5, opacity=0.6)
            for key, rows in (("unclipped", ~found.was_clipped), ("clipped", found.was_clipped))
        ],
        strokes=[Strokes("guide", [np.array([[0, 0], [top, top]])])],
        note=f"In {percent(found.share)} of data sets a variance comes out negative and is set to 0. REML "
        "then lowers the other one to make up for it. Clipped scoring does not, so it reports more. The "
        "target is beyond the end, and signal ÷ noise is 4.",
    )


TABS = {
    "table_1": Tab(
        "A published table",
        "methods",
        ((Panel("table_1", "The paper's table", cells, "words"),), (Panel("clipping", "Why", reports),)),
        question=THEOREMS,
        look_for="This table says that the usual error bar is fine under strong correlation. Its numbers "
        "come out with clipped scoring, and not with REML.",
        formula=r"\theta \leftarrow \max\left(I(\theta)^{-1} r,\ 0\right), \qquad "
        r"r_i = \tfrac12 z' C^{-1} C_i C^{-1} z",
        source="Zimmerman and Cressie (1992), Example 3 and Table 1. z holds the contrasts, C is their "
        "covariance, Cᵢ its derivative and I the information.",
        actions=(Action("Load the paper's line", "scene", "line"),),
    ),
}
