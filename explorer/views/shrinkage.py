"""All nine predictors of Gotway and Cressie, with their risks and biases."""

import numpy as np

from explorer.analysis.compute import predictor_summary
from explorer.analysis.measurements import measured
from explorer.analysis.study import Study
from explorer.views.charts import (
    scaled,
)
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.questions import BEATEN
from explorer.views.risk_curves import risk_chart
from explorer.views.words import named, paragraph, strong, table
from kernels import InputError, Shrinkage
from kernels.moments import Mean
from kernels.shrinkage import PREDICTORS


def _theorem(shrinkage: Shrinkage) -> str:
    try:
        found = shrinkage.theorem_4_1()
    except InputError as error:
        return str(error)
    if not found.full_rank:
        return "✗ Q is not of full rank, so the theorem does not apply."
    bound = (
        f"c = {found.c:.3g} lies within 0 to {found.c_max:.3g}"
        if found.minimax
        else f"c is outside its bound, {found.c_max:.3g}"
    )
    verdict = "So Judge–Bock is minimax." if found.minimax else "So it is not shown to be minimax."
    by_construction = "✓ Q has full rank. ✓ C and B commute with VQ. ✓ h(u) = c/u."
    return f"{by_construction} {'✓' if found.minimax else '✗'} {bound}. {verdict}"


def predictors(study: Study) -> Frame:
    scenario, shrinkage, target = study.scenario, study.shrinkage(), study.one_target
    chart, blup = risk_chart(study, PREDICTORS), shrinkage.q.sum()
    header = [
        "At the current β",
        "Total risk ÷ sill",
        "Due to β, % of BLUP's",
        f"Bias at target {target + 1}",
    ]
    if scenario.values is not None:
        problem, y = measured(scenario)
        on_data = Shrinkage(problem, study.model, scenario.tuning())
        header.append("From your values" + (" (log)" if scenario.transform else ""))
    rows: list[list[str]] = []
    for name in PREDICTORS:
        try:
            found = predictor_summary(study, shrinkage, name)
            risk = Mean(found["risk"], found.get("risk_se", np.array(0.0)))
            bias = Mean(found["bias"], found.get("bias_se", 0 * found["bias"]))[target]
            part = scaled(risk, 1 / blup, -shrinkage.simple_risk / blup)
            rows.append(
                [
                    named(name),
                    number(risk, 5),
                    percent(part),
                    number(bias, 3) if abs(bias.value) > 1e-12 * shrinkage.sigma else "0",
                ]
            )
            if scenario.values is not None:
                rows[-1].append(number(on_data.predict(name, y, scenario.shrinkage.beta)[target]))
        except InputError as error:
            rows.append([named(name), str(error)])
    return {
        "all_risks": chart,
        "predictors": table(header, rows) + paragraph(strong("Theorem 4.1."), _theorem(shrinkage)),
    }


TABS = {
    "shrinkage": Tab(
        "Shrinkage",
        "methods",
        (
            (MAP,),
            (
                Panel("all_risks", "Shrinkage: can kriging be beaten?", piece(predictors, "all_risks")),
                Panel("predictors", "The nine predictors", piece(predictors, "predictors"), "words"),
            ),
        ),
        question=BEATEN,
        controls=(
            "risk",
            "direction",
            "beta_size",
            "ridge",
            "a",
            "prior_mean",
            "prior_variance",
            "power",
            "c",
        ),
    ),
}
