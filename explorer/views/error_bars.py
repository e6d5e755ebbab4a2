"""Which error bar should I report? Every estimator of m2, ranked on the current scene."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.analysis.study import Study
from explorer.views.charts import (
    Chart,
    histogram,
)
from explorer.views.formats import percent
from explorer.views.maps import MAP
from explorer.views.panels import Frame, Panel, Tab, piece
from explorer.views.quantities import QUANTITIES
from explorer.views.questions import TRUST
from explorer.views.words import named, paragraph, strong, table
from kernels import InputError
from kernels.base import Array
from kernels.error_bars import ERROR_BARS
from kernels.moments import Mean, mean_of, median_of
from kernels.simulation import Errors

INNER = 40  # draws in each data set's bootstrap


def _spread(draws: Array) -> Mean:
    """The interquartile range, with a standard error from ten batches."""
    batches = np.array_split(draws, min(10, len(draws)))
    ranges = np.array([np.ptp(np.quantile(batch, [0.25, 0.75])) for batch in (draws, *batches)])
    return Mean(ranges[0], mean_of(ranges[1:]).se)


def _cautions(study: Study, errors: Errors) -> list[str]:
    texts = {
        "unstable": "B is nearly singular in {} of the fits, which inflates the means of "
        "Kackar–Harville and Prasad–Rao: read their medians.",
        "indefinite": "The observed information is indefinite in {} of the fits; "
        "there the expected one is used.",
        "negative": "The corrected bootstrap is negative in {} of the data sets, "
        "so never use it as an error bar.",
    }
    shares = {flag: study.picked(errors.mean, flag) for flag in texts}
    return [texts[flag].format(percent(share)) for flag, share in shares.items() if share.value > 0]


def _frame(study: Study, errors: Errors, names: list[str], inner: int) -> Frame:
    m2 = float(study.picked(errors.mean, "m2").value)
    if m2 == 0:
        raise InputError("The target is on a sample, so there is no error to estimate: move it.")
    ratios = {name: study.pick(errors.draws(name)) / m2 for name in names}
    biases = {name: study.picked(errors.relative_bias, name) for name in names}
    spreads = {name: _spread(ratios[name]) for name in names}
    coverages = {name: study.picked(errors.mean, f"{name}_coverage") for name in names}
    by_bias, by_spread = (
        sorted(names, key=lambda n: abs(biases[n].value)),
        sorted(names, key=lambda n: float(spreads[n].value)),
    )
    ranked = sorted(names, key=lambda name: abs(coverages[name].value - 0.95))
    rows = [
        (
            named(name),
            f"{percent(coverages[name])} ({rank})",
            f"{percent(biases[name], True)} ({by_bias.index(name) + 1})",
            percent(median_of(ratios[name] - 1), True),
            f"{percent(spreads[name])} ({by_spread.index(name) + 1})",
        )
        for rank, name in enumerate(ranked, 1)
    ]
    if "conditional_bootstrap" not in names:
        rows.append((named("conditional_bootstrap"), "Needs a family with a sill."))  # type: ignore[arg-type]
    bars = [histogram(name, ratios[name], 0, 3, 45) for name in reversed(ranked)]
    tallest = max(bar.heights[1:-1].max() for bar in bars) or 100
    best, fairest = (
        QUANTITIES[next(name for name in order if name != "corrected_bootstrap")].label
        for order in (ranked, by_bias)
    )
    return {
        "ranking": paragraph(
            strong(f"Closest to 95% coverage: {best}. Least biased: {fairest}."),
            "The corrected bootstrap is passed over, as it can be negative."
            if "corrected_bootstrap" in (ranked[0], by_bias[0])
            else "",
            f"{study.where.capitalize()}, from {errors.replicates:,} of {study.scenario.replicates:,} data "
            f"sets, with {inner} draws in each bootstrap.",
        )
        + table(("Estimator (rank)", "Coverage", "Mean bias", "Median bias", "Spread: IQR ÷ m2"), rows)
        + paragraph(*_cautions(study, errors), kind="caution"),
        "reports": Chart(
            "What each reports, over data sets",
            "Estimate ÷ m2 (the end bars hold all beyond them, and may be cut short)",
            "",
            bars=[
                replace(bar, heights=0.9 * np.minimum(bar.heights / tallest, 1), base=row)
                for row, bar in enumerate(bars)
            ],
            rules=[("m2", "x", 1)],
            y_ticks={row + 0.3: QUANTITIES[bar.key].label for row, bar in enumerate(bars)},
            y_span=(0, len(bars)),
        ),
    }


def ranking(study: Study) -> Iterator[Frame]:
    intrinsic = study.estimator.assumed(study.model).intrinsic
    names = [name for name in ERROR_BARS if not (intrinsic and name == "conditional_bootstrap")]
    inner = 3 if study.rough else INNER
    for (errors,) in study.batches([study.truth()], also=names, inner=inner, batch=250):
        yield _frame(study, errors, names, inner)


TABS = {
    "error_bars": Tab(
        "Error bars",
        "methods",
        (
            (MAP,),
            (
                Panel("ranking", "Which error bar?", piece(ranking, "ranking"), "words"),
                Panel("reports", "What each reports", piece(ranking, "reports")),
            ),
        ),
        question=TRUST,
        controls=("target", "method", "information", "predict"),
    ),
}
