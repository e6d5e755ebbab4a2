"""Thiart, Ngwenya and Haines (2014): Figure 2 and Table 1."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from explorer.report.blocks import Chapter, Figure, cell, heading, judged, measured, number, paragraph, table
from explorer.report.plots import Plot, dots, line
from explorer.report.verdicts import Claim, Comparison, Finding, Verdict, exactly
from explorer.report.work import Work
from explorer.scenario.scenes import scene
from explorer.views.quantities import QUANTITIES
from kernels import Estimator, krige
from kernels.base import Array
from kernels.error_bars import UNSTABLE
from kernels.methods import METHODS
from kernels.moments import Mean, median_of
from kernels.simulation import Errors

FIELDS = {"weak": 1.5, "moderate": 2.5, "strong": 4.2}  # θ3
TARGETS = ("(3, 1)", "(13, 0)", "(8, 8)", "(3, 13)", "(15, 15)")
ESTIMATORS = ("plug_in", "kackar_harville", "prasad_rao", "bootstrap", "conditional_bootstrap")
STYLES = QUANTITIES | {"plug_in": replace(QUANTITIES["plug_in"], label="Plug-in")}
M2_REPLICATES, ESTIMATOR_REPLICATES = 250_000, 1000  # the paper's
M2_NOISE = np.sqrt(2 / M2_REPLICATES)  # the relative standard error of a mean of squared normal errors
ROUNDING = 0.0005
RESOLUTION = 0.05  # the size of the biases at issue

TABLE_1 = {  # a row a target: m2, then the relative bias of each estimator
    ("ml", "weak"): (
        (0.862, -0.030, 0.020, 0.070, -0.010, -0.029),
        (1.067, -0.031, -0.017, 0.004, -0.016, -0.030),
        (0.806, -0.026, 0.038, 0.103, -0.006, -0.025),
        (0.795, -0.011, 0.053, 0.117, 0.008, -0.011),
        (0.941, -0.023, 0.014, 0.003, -0.022, -0.022),
    ),
    ("ml", "moderate"): (
        (0.676, -0.049, -0.031, -0.012, -0.036, -0.049),
        (0.880, -0.040, -0.025, -0.011, -0.026, -0.041),
        (0.625, -0.048, -0.029, -0.008, -0.032, -0.046),
        (0.617, -0.036, -0.016, 0.005, -0.021, -0.034),
        (0.765, -0.044, -0.026, 0.008, -0.029, -0.042),
    ),
    ("ml", "strong"): (
        (0.544, -0.064, -0.048, -0.029, -0.051, -0.064),
        (0.708, -0.048, -0.032, -0.017, -0.032, -0.048),
        (0.502, -0.064, -0.046, -0.028, -0.048, -0.064),
        (0.495, -0.051, -0.032, -0.014, -0.036, -0.051),
        (0.623, -0.059, -0.042, -0.024, -0.043, -0.058),
    ),
    ("reml", "weak"): (
        (0.864, -0.039, -0.017, 0.003, -0.021, -0.038),
        (1.070, -0.037, 0.023, -0.009, -0.020, -0.036),
        (0.809, -0.040, 0.015, 0.010, -0.019, -0.040),
        (0.798, -0.025, 0.001, 0.023, -0.009, -0.026),
        (0.945, -0.029, -0.010, 0.011, -0.008, -0.029),
    ),
    ("reml", "moderate"): (
        (0.678, -0.044, -0.028, -0.012, -0.028, -0.046),
        (0.883, -0.035, -0.031, -0.006, -0.017, -0.034),
        (0.627, -0.045, -0.027, -0.010, -0.032, -0.045),
        (0.618, -0.031, -0.013, 0.005, -0.015, -0.032),
        (0.767, -0.034, -0.016, 0.001, -0.016, -0.035),
    ),
    ("reml", "strong"): (
        (0.545, -0.051, -0.035, -0.020, -0.037, -0.050),
        (0.708, -0.038, -0.023, -0.008, -0.021, -0.038),
        (0.503, -0.052, -0.036, -0.020, -0.034, -0.050),
        (0.496, -0.036, -0.022, -0.006, -0.022, -0.036),
        (0.624, -0.042, -0.024, -0.006, -0.022, -0.038),
    ),
}


@dataclass(frozen=True)
class Row:
    """One row of Table 1. `typical` is the median of tr(AB), over m2."""

    method: str
    field: str
    target: str
    cells: dict[str, Comparison]
    typical: Mean

    @property
    def place(self) -> str:
        return f"{METHODS[self.method]}, {self.field}, {self.target}"

    @property
    def identity(self) -> Comparison:
        """PR = 2 KH − plug-in holds in every data set, so in the printed means up to their four roundings."""
        plug_in, first, second = (self.cells[name].printed for name in ESTIMATORS[:3])
        return Comparison(self.place, second, exactly(2 * first - plug_in), rounding=4 * ROUNDING + 1e-9)


@dataclass(frozen=True)
class Results:
    rows: list[Row]
    runs: dict[tuple[str, str], Errors]
    covariance: Finding
    columns: list[Finding]
    identity: Finding
    conclusion: Finding
    advice: Finding


def _printed_se(draws: Array, m2: Array) -> Array:
    """The noise of a printed relative bias: half the central 68% of means of 1,000 fits, and that of m2."""
    picks = np.random.default_rng(0).integers(len(draws), size=(400, ESTIMATOR_REPLICATES))
    low, high = np.quantile(draws[picks].mean(axis=1), [0.16, 0.84], axis=0)
    return np.hypot((high - low) / 2 / m2, M2_NOISE)


def _rows(method: str, field: str, errors: Errors) -> list[Row]:
    m2, rows = errors.m2, []
    noise = {name: _printed_se(errors.draws(name), m2.value) for name in ESTIMATORS}
    typical = median_of((errors.draws("kackar_harville") - errors.draws("plug_in")) / m2.value)
    for i, (printed_m2, *biases) in enumerate(TABLE_1[method, field]):
        cells = {"m2": Comparison("m2", printed_m2, m2[i], printed_m2 * M2_NOISE, ROUNDING)}
        for name, printed in zip(ESTIMATORS, biases, strict=True):
            ours = errors.relative_bias(name)[i]
            cells[name] = Comparison(name, printed, ours, noise[name][i], ROUNDING, RESOLUTION)
        rows.append(Row(method, field, TARGETS[i], cells, typical[i]))
    return rows


def _covariance() -> Finding:
    scenario, checks = scene("thiart"), []
    for field, theta in FIELDS.items():
        m1 = krige(scenario.problem(), replace(scenario.covariance(), range=theta)).m1[2]
        label = f"m1 at {TARGETS[2]} under exp(−3h/{theta})"
        checks.append(Claim(label, exactly(m1), high=TABLE_1["reml", field][2][0]))
    return Finding(
        "The covariance as printed gives Table 1",
        checks,
        "The formula printed as a covariance is a variogram, and its factor of 3 cannot have been used. All "
        "that follows takes the correlation to be exp(−h/θ3), with practical ranges of 4.5, 7.5 and 12.6.",
    )


def _columns(rows: list[Row]) -> list[Finding]:
    def column(*names: str) -> list[Comparison]:
        return [row.cells[name] for row in rows for name in names]

    def largest_gap(*names: str) -> str:
        return f"The largest gap in relative bias is {max(abs(check.gap) for check in column(*names)):.3f}."

    middle, inner = (row.cells["m2"] for row in rows[2:4])
    above = sum(
        float(row.typical.value) > row.cells["kackar_harville"].printed - row.cells["plug_in"].printed
        for row in rows
    )
    outside = [(row.cells["plug_in"], row.cells["conditional_bootstrap"]) for row in rows[1 :: len(TARGETS)]]
    printed = np.mean([first.printed - second.printed for first, second in outside])
    ours = np.mean([first.ours.value - second.ours.value for first, second in outside])
    noise = (
        "Each printed bias is relative to the printed m2 and inherits its error, and the same 1,000 data "
        "sets serve all the targets of a field, so the gaps are not independent."
    )
    return [
        Finding(
            "Table 1: m2",
            column("m2"),
            f"The largest gap is {max(abs(c.gap) / c.printed for c in column('m2')):.1%} of m2. The paper "
            "claims an accuracy of 0.0001, but its 250,000 data sets give a standard error of "
            f"{M2_NOISE:.2%}, and the table looks noisier still. At {TARGETS[2]} and {TARGETS[3]}, which "
            f"have alike neighbours, its first block has {middle.printed:.3f} and {inner.printed:.3f}, "
            f"where we find {float(middle.ours.value):.3f} and {float(inner.ours.value):.3f}.",
        ),
        Finding("Table 1: the plug-in", column("plug_in"), f"{largest_gap('plug_in')} {noise}"),
        Finding(
            "Table 1: Kackar–Harville and Prasad–Rao",
            column("kackar_harville", "prasad_rao"),
            "The means of these two are driven by the few fits whose information matrix is nearly singular, "
            "so they depend on the optimiser, its bounds and what is done with such fits. The paper "
            f"describes none of these; we keep every fit. That may not be the whole cause: in {above} of "
            f"the {len(rows)} rows even our median of tr(AB) is above the paper's mean. Some rows also hold "
            "misprints. The next two tables show the tails and the misprints.",
        ),
        Finding(
            "Table 1: the two bootstraps",
            column(*ESTIMATORS[3:]),
            f"{largest_gap(*ESTIMATORS[3:])} {noise} Our conditional bootstrap is its limit, the "
            "simple-kriging variance at θ̂, which leaves out the error of the estimated mean. At "
            f"{TARGETS[1]}, outside the lattice, that puts it {ours:.3f} below the plug-in on average. The "
            f"paper's two columns are {abs(printed):.3f} apart there, so its conditional bootstrap seems to "
            "include that error.",
        ),
    ]


def _conclusion(runs: dict[tuple[str, str], Errors]) -> Finding:
    def bias(method: str, field: str) -> Mean:
        return runs[method, field].relative_bias("plug_in", overall=True)

    def less(first: Mean, second: Mean) -> Mean:
        return Mean(first.value - second.value, np.hypot(first.se, second.se))

    checks = [
        Claim(f"Relative bias of the plug-in, {METHODS[method]}, {field}", bias(method, field), high=0)
        for method, field in runs
    ]
    checks += [
        Claim(f"The same, strong less weak, {METHODS[m]}", less(bias(m, "strong"), bias(m, "weak")), high=0)
        for m in ("ml", "reml")
    ]
    return Finding("The plug-in is too small, and more so under strong correlation", checks)


def _advice(runs: dict[tuple[str, str], Errors]) -> Finding:
    checks = []
    for method, field in product(("ml", "reml"), ("moderate", "strong")):
        biases = {name: runs[method, field].relative_bias(name, overall=True) for name in ESTIMATORS}
        own = biases.pop("prasad_rao")
        rival = min(biases.values(), key=lambda bias: abs(float(bias.value)))
        excess = Mean(np.abs(own.value) - np.abs(rival.value), own.se + rival.se)  # however they correlate
        label = f"Size of Prasad–Rao's bias less the best other's, {METHODS[method]}, {field}"
        checks.append(Claim(label, excess, high=0))
    return Finding(
        "Prasad–Rao is the least biased under moderate and strong correlation",
        checks,
        "Our mean of tr(AB) is larger than the paper's, so doubling it can overshoot.",
    )


def compute(work: Work) -> Results:
    scenario, runs = scene("thiart"), {}
    problem = scenario.problem()
    for i, (method, field) in enumerate(TABLE_1):
        model = replace(scenario.covariance(), range=3 * FIELDS[field])
        estimator = Estimator(method, information="observed")
        runs[method, field] = work.step(i, len(TABLE_1)).simulate(
            problem, model, estimator, 100_000, i, ESTIMATORS
        )
    rows = [row for key, errors in runs.items() for row in _rows(*key, errors)]
    identity = Finding(
        "Table 1 obeys PR = 2 KH − plug-in",
        [row.identity for row in rows],
        "The identity follows from the definitions, so each row marked † holds at least one misprint. It "
        "does not show which entry is wrong.",
    )
    return Results(rows, runs, _covariance(), _columns(rows), identity, _conclusion(runs), _advice(runs))


def _figure_2(rows: list[Row], method: str, letter: str) -> Figure:
    def sizes(source: str, field: str, name: str) -> Array:
        cells = [row.cells[name] for row in rows if (row.method, row.field) == (method, field)]
        return 100 * np.abs([c.printed if source == "Paper" else float(c.ours.value) for c in cells])

    plots, places, sources = [], np.arange(len(TARGETS)), ("Paper", "Ours")
    ticks = [target.replace(" ", "") for target in TARGETS]
    for source, field in product(sources, FIELDS):
        top = 1.08 * max(sizes(either, field, name).max() for either, name in product(sources, ESTIMATORS))
        layers = []
        for name in ESTIMATORS:
            size = sizes(source, field, name)
            layers += [line(places, size, STYLES[name]), dots(places, size, STYLES[name], source == "Paper")]
        title = f"{source}: {field} correlation"
        plots.append(Plot(title, "Target", "Size of relative bias, %", layers, (0, top), ticks))
    caption = (
        f"Figure 2({letter}), {METHODS[method]}: redrawn from the paper's Table 1, and recomputed. Each "
        "column has its own scale. Our large means under weak correlation come from a few fits."
    )
    return Figure(plots, [STYLES[name] for name in ESTIMATORS], caption, columns=3)


def _table_1(rows: list[Row], method: str, letter: str) -> str:
    return table(
        ["Field", "Target", "m2", *(STYLES[name].label for name in ESTIMATORS)],
        (
            [
                row.field,
                row.target + " †" * (row.identity.verdict is Verdict.DIFFERS),
                *map(cell, row.cells.values()),
            ]
            for row in rows
            if row.method == method
        ),
        f"Table 1({letter}), {METHODS[method]}: m2 and each estimator's relative bias. The paper's number is "
        "above, and <b>ours</b> is below. † marks a printed row that breaks PR = 2 KH − plug-in.",
        "grid",
    )


def _tails(results: Results) -> str:
    lines = []
    for row in results.rows[2 :: len(TARGETS)]:
        errors, plug_in, first = results.runs[row.method, row.field], *(row.cells[n] for n in ESTIMATORS[:2])
        mean = Mean(first.ours.value - plug_in.ours.value, first.ours.se)
        lines.append(
            [
                f"{METHODS[row.method]}, {row.field}",
                number(first.printed - plug_in.printed),
                measured(mean),
                measured(row.typical),
                *(measured(errors.mean(flag)[2], 2, 100) for flag in ("unstable", "indefinite")),
            ]
        )
    return table(
        ["Fit and field", "Paper's mean", "Our mean", "Our median", "Unstable, %", "Indefinite, %"],
        lines,
        f"The correction tr(AB), over m2, at {TARGETS[2]}. A fit is unstable when tr(AB) exceeds {UNSTABLE} "
        "times the plug-in. Where the observed information is indefinite we use the expected one.",
    )


def _broken_rows(results: Results) -> str:
    broken = [row for row in results.rows if row.identity.verdict is Verdict.DIFFERS]
    return table(
        ["Row", "Plug-in", "KH", "PR", "2 KH − plug-in"],
        (
            [row.place, *(number(row.cells[n].printed) for n in ESTIMATORS[:3]), measured(row.identity.ours)]
            for row in broken
        ),
        f"The {len(broken)} printed rows, of {len(results.rows)}, that miss the identity by more than "
        f"rounding allows, which is {4 * ROUNDING:g}. All these numbers are the paper's.",
    )


def render(results: Results) -> Chapter:
    return Chapter(
        "Thiart, Ngwenya and Haines (2014)",
        "Five estimators of the true error",
        [
            paragraph(
                "A lattice of 112 samples carries an exponential field with nugget 0.25, partial sill 1 and "
                "one of three ranges. All three parameters are fitted, by ML and by REML. Like the paper, "
                "we use the observed information in the Kackar–Harville (KH) and Prasad–Rao (PR) estimators."
            ),
            heading("Which covariance was simulated?"),
            paragraph(
                "The paper prints exp(−3h/θ3). If that was used, m1 cannot exceed the m2 of its Table 1."
            ),
            *judged(results.covariance),
            heading("Figure 2 and Table 1"),
            paragraph(
                f"We fit {results.runs['ml', 'weak'].replicates:,} data sets for each field and method. The "
                "paper gives no standard errors, so those beside its numbers are our estimates for its "
                f"design: {M2_REPLICATES:,} data sets for m2 and {ESTIMATOR_REPLICATES:,} for the "
                "estimators. A bias is undecided when it matches only within an allowance above "
                f"{RESOLUTION}."
            ),
            _figure_2(results.rows, "ml", "a"),
            _table_1(results.rows, "ml", "a"),
            _figure_2(results.rows, "reml", "b"),
            _table_1(results.rows, "reml", "b"),
            *results.columns,
            heading("Heavy tails and misprints"),
            _tails(results),
            _broken_rows(results),
            results.identity,
            heading("The conclusions"),
            paragraph("These biases are over all five targets."),
            *judged(results.conclusion, results.advice),
        ],
    )
