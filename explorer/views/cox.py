"""Cox's two results: the lognormal back-transform, and that no unbiased rival beats the BLUP."""

import numpy as np

from explorer.analysis.compute import side_replicates
from explorer.analysis.study import Study
from explorer.analysis.sweeps import round_up
from explorer.views.charts import (
    Chart,
    Dots,
    scaled,
)
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.quantities import QUANTITIES
from explorer.views.questions import BEATEN
from explorer.views.words import named, paragraph, strong, table
from kernels import InputError
from kernels.lognormal import BACK_TRANSFORMS, Lognormal, gaussian_rivals


def lognormal(study: Study) -> Frame:
    kernel, sill = Lognormal(study.problem, study.model), study.model.sill
    if study.pick(study.kriging.m1) == 0:
        raise InputError("The target is on a sample, so every back-transform is exact: move it.")
    sills = np.union1d(round_up(max(3, sill)) * np.linspace(0.02, 1, 16), sill)
    found = {name: [kernel.performance(name, s / sill) for s in sills] for name in BACK_TRANSFORMS}
    here = int(np.flatnonzero(sills == sill)[0])

    def along(field: str) -> dict[str, np.ndarray]:
        return {name: np.array([study.pick(getattr(p, field)) for p in found[name]]) for name in found}

    bias, mspe, weighted = along("bias"), along("mspe"), along("weighted_mspe")
    frame: Frame = {
        "back_transforms": paragraph(
            strong(
                "Here the model describes logarithms, and exp(p1) is off by "
                f"{percent(bias['naive'][here], True)} on average ({study.where})."
            ),
            "Cox's predictor is the best among unbiased ones by weighted MSPE; a biased one may have a "
            "smaller error.",
        )
        + table(
            ("At this sill", "Bias", "MSPE ÷ mean²", "Weighted MSPE ÷ mean²"),
            [
                (
                    named(name),
                    percent(bias[name][here], True),
                    number(mspe[name][here]),
                    number(weighted[name][here]),
                )
                for name in found
            ],
        ),
        "lognormal_bias": Chart(
            "Bias",
            "Total sill of the logarithms",
            "Bias, %",
            sills,
            {k: 100 * v for k, v in bias.items()},
            mark=sill,
            y_limits=(-100, 200),
        ),
    }
    for slot, title, errors in (
        ("lognormal_mspe", "MSPE", mspe),
        ("lognormal_weighted", "Weighted MSPE", weighted),
    ):
        curves = {
            name: 100 * curve / np.maximum(errors["unbiased"], 1e-300) for name, curve in errors.items()
        }
        frame[slot] = Chart(
            title,
            "Total sill of the logarithms",
            "% of Cox's predictor's",
            sills,
            dict(curves),
            mark=sill,
            y_limits=(0, 300),
        )
    return frame


def rivals(study: Study) -> Frame:
    target, m1 = study.one_target, study.truth().m1[study.one_target]
    if m1 == 0:
        raise InputError("The target is on a sample, so kriging is exact: move it.")
    replicates = side_replicates(study)
    found = gaussian_rivals(
        study.problem.aimed_at(study.problem.targets[[target]]), study.model, replicates, study.scenario.seed
    )
    excess = {name: scaled(rival.excess[0], 1 / m1) for name, rival in found.items()}
    beaten = [name for name, gap in excess.items() if gap.value < -3 * gap.se - 1e-12]
    verdict = (
        "A rival is ahead by chance in this simulation" if beaten else "No unbiased rival beats the BLUP"
    )
    rows = [
        (named(name), number(rival.bias[0], 3), number(rival.mspe[0]), percent(excess[name], True))
        for name, rival in found.items()
    ]
    return {
        "rivals": paragraph(
            strong(f"{verdict} at target {target + 1}."),
            "For a Gaussian field with θ known, the BLUP is the best of all unbiased predictors, linear "
            "or not (Cox's Theorem 3.1).",
            "The rivals act on residuals from the least-squares trend." if study.problem.order else "",
            f"From {replicates:,} simulated data sets.",
        )
        + table(("Predictor", "Bias", "Mean squared error", "Excess over the BLUP"), rows),
        "rivals_excess": Chart(
            "Squared error beyond the BLUP's",
            "Excess, % of m1",
            "",
            dots=[
                Dots(name, np.array([100 * gap.value]), np.array([-row]), 12, 200 * gap.se)
                for row, (name, gap) in enumerate(excess.items())
            ],
            rules=[("guide", "x", 0)],
            y_ticks={-row: QUANTITIES[name].label for row, name in enumerate(found)},
            y_span=(0.5 - len(found), 0.5),
        ),
    }


TABS = {
    "lognormal": Tab(
        "Lognormal",
        "methods",
        (
            (MAP,),
            (
                Panel("back_transforms", "Back-transforms", piece(lognormal, "back_transforms"), "words"),
                Panel("lognormal_bias", "Bias", piece(lognormal, "lognormal_bias")),
                Panel("lognormal_mspe", "MSPE", piece(lognormal, "lognormal_mspe")),
                Panel("lognormal_weighted", "Weighted MSPE", piece(lognormal, "lognormal_weighted")),
            ),
        ),
        question=BEATEN,
        controls=("target",),
    ),
    "rivals": Tab(
        "Nonlinear rivals",
        "methods",
        (
            (MAP,),
            (
                Panel("rivals", "Nonlinear rivals", piece(rivals, "rivals"), "words"),
                Panel("rivals_excess", "Excess error", piece(rivals, "rivals_excess")),
            ),
        ),
        question=BEATEN,
        controls=("target", "trend"),
    ),
}
