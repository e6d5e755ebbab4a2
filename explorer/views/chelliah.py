"""Chelliah's claimed identity, with both sides computed."""

from dataclasses import replace

import numpy as np

from explorer.analysis.compute import side_replicates
from explorer.analysis.study import Study
from explorer.analysis.sweeps import round_up
from explorer.views.charts import (
    Chart,
    stacked,
)
from explorer.views.formats import number
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.questions import THEOREMS
from explorer.views.words import paragraph, strong
from kernels.chelliah import chelliah_identity


def identity(study: Study) -> Frame:
    model, _ = study.model, study.truth()
    sills = np.union1d(
        round_up(max(5 * model.nugget, model.partial_sill)) * np.linspace(0, 1, 8) ** 2, model.partial_sill
    )
    found = []
    for done, sill in enumerate(sills):
        study.progress(done / len(sills))
        swept = replace(model, partial_sill=sill) if model.nugget else model
        found.append(chelliah_identity(study.problem, swept, side_replicates(study), study.scenario.seed))
    here = found[int(np.flatnonzero(sills == model.partial_sill)[0])]
    differ = abs(here.gap.value) > 3 * here.gap.se
    verdict = (
        "The two sides differ, so the identity does not hold."
        if differ
        else "At this setting the two sides happen to be close."
    )
    curves = {"m1": np.array([one.m1 for one in found])} | {
        key: stacked(getattr(one, name) for one in found)
        for key, name in (("m2", "m2"), ("plug_in", "reported"), ("claimed", "claimed"))
    }
    return {
        "identity": paragraph(
            strong(verdict),
            "Chelliah claims E[m̂1] = 2 m1 − m2. Summed over the sample sites, the left side is "
            f"{number(here.reported)} and the right side is {number(here.claimed)}.",
        )
        + paragraph(
            "The signal is predicted at the samples themselves, with the nugget σ² known and the rest of "
            "the covariance "
            "estimated by rr′, r being the least-squares residuals. That predictor is Y − σ²r/(σ² + r′r). "
            "The identity "
            "is Zimmerman and Cressie's Theorem 3.4, whose conditions this estimate does not meet."
        ),
        "identity_sides": Chart(
            "Both sides, summed over the sites",
            "Partial sill",
            "Total squared error",
            sills,
            dict(curves),
            mark=model.partial_sill,
        ),
    }


TABS = {
    "chelliah": Tab(
        "Chelliah",
        "methods",
        (
            (MAP,),
            (
                Panel("identity", "The claimed identity", piece(identity, "identity"), "words"),
                Panel("identity_sides", "Both sides", piece(identity, "identity_sides")),
            ),
        ),
        question=THEOREMS,
    ),
}
