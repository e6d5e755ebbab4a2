"""Zimmerman and Cressie (1992): examples 1 to 3, Figure 2 and Table 1."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import roots_genlaguerre

from explorer.report.blocks import Chapter, Figure, cell, heading, judged, paragraph, table
from explorer.report.plots import Plot, dots, guide, line
from explorer.report.verdicts import Check, Claim, Comparison, Finding, exactly
from explorer.report.work import Work
from explorer.scenario.scenes import scene
from explorer.views.quantities import INK, QUANTITIES, Quantity
from kernels import krige
from kernels.base import Array
from kernels.moments import Mean
from kernels.rectangle import Rectangle, rectangle_of
from kernels.simulation import Errors, m_star
from kernels.spectra import node_at

COLUMNS = {
    "m1": "m1",
    "m2": "m2",
    "plug_in": "E[m1(θ̂)]",
    "kackar_harville": "E[m*(θ̂)]",
    "prasad_rao": "E[m**(θ̂)]",
}
CONFIGURATIONS, RATIOS = ("I", "II"), (0.25, 1.0, 4.0)
TABLE_1 = {  # each entry is a value and its standard error
    ("I", 0.25): ((1.268, 0), (1.340, 0.028), (1.209, 0.012), (1.301, 0.012), (1.393, 0.014)),
    ("I", 1.0): ((1.560, 0), (1.658, 0.034), (1.506, 0.015), (1.680, 0.015), (1.854, 0.018)),
    ("I", 4.0): ((2.414, 0), (2.672, 0.056), (2.787, 0.026), (3.253, 0.028), (3.718, 0.029)),
    ("II", 0.25): ((1.641, 0), (1.828, 0.038), (1.582, 0.012), (2.251, 0.018), (2.919, 0.021)),
    ("II", 1.0): ((2.618, 0), (2.983, 0.062), (2.482, 0.023), (3.253, 0.026), (4.025, 0.030)),
    ("II", 4.0): ((5.828, 0), (6.262, 0.128), (6.027, 0.055), (7.467, 0.065), (8.907, 0.074)),
}
UNBIASED = Quantity("Estimator (4.4)", "Exactly unbiased for m2 at the unconstrained estimate of θ.", INK)


@dataclass(frozen=True)
class Triangle:
    """Curves over θ2, with θ1 + θ2 held at 2."""

    slopes: Array
    curves: dict[str, Array]
    equality: Finding
    unbiasedness: Finding


@dataclass(frozen=True)
class Pairs:
    """Curves over γ, as percentages of m2: from the closed forms, and simulated under θ̂⁺."""

    gamma: Array
    closed: dict[str, Array]
    constrained: dict[str, Array]
    replicates: int
    formulas: Finding
    figure: Finding
    geometry: Finding


@dataclass(frozen=True)
class Line:
    cells: dict[tuple[str, float], dict[str, Comparison]]
    replicates: int
    true_errors: Finding
    estimators: Finding
    price: Finding
    conclusion: Finding


def example_1(work: Work) -> Triangle:
    scenario, slopes = scene("triangle"), np.linspace(0, 1.8, 10)
    problem, model, estimator = scenario.problem(), scenario.covariance(), scenario.fitting()
    errors = work.stage(0, 0.5).simulate(problem, model, estimator, 2000, 0)
    sweep = [
        work.stage(0.5, 1)
        .step(i, len(slopes))
        .simulate(problem, replace(model, nugget=2 - slope, partial_sill=slope), estimator, 2000, 0)
        for i, slope in enumerate(slopes)
    ]
    curves = {name: np.array([e.mean(name).value[0] for e in sweep]) for name in ("m2", "plug_in")}
    printed = 4 / 3 * model.nugget + (2 / np.sqrt(3) - 2 / 3) * model.partial_sill
    d = node_at(problem, model).d  # the contrasts have variances θ1 + θ2 d
    estimable = np.linalg.matrix_rank(np.column_stack([np.ones_like(d), d]), tol=1e-9)
    return Triangle(
        slopes,
        curves | {"m1": np.array([e.m1[0] for e in sweep])},
        Finding(
            "Example 1: m1 = m2 on the triangle",
            [
                Comparison("m1 at θ1 = θ2 = 1", printed, exactly(errors.m1[0])),
                Comparison("m2 at θ1 = θ2 = 1", printed, errors.m2[0]),
            ],
        ),
        Finding(
            "Example 1: an unbiased plug-in",
            [
                Comparison("Parameters that can be estimated without bias", 2, exactly(estimable), digits=0),
                Comparison(
                    "E[m1(θ̂)]: the paper's with an unbiased θ̂, ours with REML", printed, errors.plug_in[0]
                ),
            ],
            "The argument is sound, but nothing meets its premise. All three distances are equal, so the "
            "data depend on θ1 + θ2 alone and no estimator of θ1 and θ2 is unbiased. The plug-in then "
            "depends on how the tie is broken; ours gives the whole sum to the nugget.",
        ),
    )


def _chi_square_nodes(freedom: int) -> tuple[Array, Array]:
    """Nodes and weights for a mean over χ²/freedom, exact for a polynomial divided by its argument."""
    x, w = roots_genlaguerre(8, freedom / 2 - 2)
    return 2 * x / freedom, w * x / (w @ x)


def _integrated(shape: Rectangle, t1: Array, t2: Array) -> dict[str, float]:
    """Means over the unconstrained θ̂, by quadrature, since their variance is infinite."""
    (within, a), (between, b) = _chi_square_nodes(4), _chi_square_nodes(3)
    total = t1 + 2 * shape.c1 * t2
    first, second = np.meshgrid(t1 * within, total * between, indexing="ij")
    estimate = first, (second - first) / (2 * shape.c1)
    excess = (estimate[1] / second - t2 / total) ** 2 * 2 * (shape.c2 - shape.c3) ** 2 * second
    return {
        "plug_in": a @ shape.m1(*estimate) @ b,
        "m2": shape.m1(t1, t2) + a @ excess @ b,
        "unbiased": a @ shape.unbiased(*estimate) @ b,
    }


def _closed_forms() -> Finding:
    scenario = scene("rectangle")
    problem, model = scenario.problem(), replace(scenario.covariance(), range=2.0)
    shape, _ = rectangle_of(problem, model)
    theta = shape.theta(model.nugget, model.partial_sill)
    means = _integrated(shape, *theta)
    rows = (
        ("m1: (4.1) against kriging", shape.m1, krige(problem, model).m1[0]),
        ("E[m1(θ̂)]: (4.2) against quadrature", shape.plug_in, means["plug_in"]),
        ("m2: (4.3) against quadrature", shape.m2, means["m2"]),
        ("m2 against the mean of estimator (4.4)", shape.m2, means["unbiased"]),
        (
            "m*: closed form against the general one",
            shape.m_star,
            m_star(problem, model, scenario.fitting())[0],
        ),
    )
    return Finding(
        "Example 2: the closed forms",
        [Comparison(label, float(form(*theta)), exactly(ours), digits=6) for label, form, ours in rows],
    )


def example_2(work: Work) -> Pairs:
    scenario, gamma, replicates = scene("rectangle"), np.linspace(0, 4, 41), work.replicates(200_000)
    problem, model = scenario.problem(), scenario.covariance()
    shape, broken = rectangle_of(problem, model)
    theta = shape.theta(1.0, gamma)
    forms = {"m1": shape.m1, "plug_in": shape.plug_in, "m_star": shape.m_star}
    closed = {name: 100 * np.abs(form(*theta) / shape.m2(*theta) - 1) for name, form in forms.items()}
    runs = []
    for i, (t1, t2) in enumerate(zip(*theta, strict=True)):
        runs.append(shape.simulate(t1, t2, replicates, 0))
        work.progress((i + 1) / len(gamma))
    constrained = {
        name: np.array([100 * (run[name].value / run["m2"].value - 1) for run in runs])
        for name in ("plug_in", "unbiased")
    }
    bias = closed["plug_in"]
    figure: list[Check] = [
        Comparison("Size of the plug-in's bias as γ → 0, %", 33.2, exactly(bias[0]), rounding=0.05, digits=1),
        Comparison("Size of the plug-in's bias at γ = 4, %", 1.2, exactly(bias[-1]), rounding=0.05, digits=1),
        Claim("Largest rise in it from one γ to the next", exactly(np.diff(bias).max()), high=0),
        Claim(
            "Error of m* over the plug-in's bias, at worst", exactly((closed["m_star"] / bias).max()), high=1
        ),
    ]
    geometry = [
        Comparison(
            f"m1 at γ = {g}: (4.1) against kriging on the illustration's layout",
            float(shape.m1(*shape.theta(1.0, g))),
            exactly(krige(problem, replace(model, partial_sill=g)).m1[0]),
            digits=6,
        )
        for g in (1, 4)
    ]
    why = (
        f"The illustration breaks the example's own assumption. {' '.join(broken)} The top and bottom pairs "
        "are 2 apart, within the range of √5. The effect on m1 is at most "
        f"{max(abs(c.gap) / c.printed for c in geometry):.1%} at these two values of γ."
    )
    return Pairs(
        gamma,
        closed,
        constrained,
        replicates,
        _closed_forms(),
        Finding("Figure 2: the bias falls as correlation grows", figure),
        Finding("Figure 2: its layout meets the assumptions", geometry, why),
    )


def _row(errors: Errors, configuration: str, ratio: float) -> dict[str, Comparison]:
    target, row = CONFIGURATIONS.index(configuration), {}
    for name, (value, se) in zip(COLUMNS, TABLE_1[configuration, ratio], strict=True):
        ours = exactly(errors.m1[target]) if name == "m1" else errors.mean(name)[target]
        row[name] = Comparison(f"{COLUMNS[name]}, {configuration}, {ratio:g}", value, ours, se, 0.0005)
    return row


def example_3(work: Work) -> Line:
    scenario = scene("line")
    runs = {
        ratio: work.step(i, len(RATIOS)).simulate(
            scenario.problem(),
            replace(scenario.covariance(), partial_sill=ratio / 2),  # the Wiener process has slope θ2/2
            scenario.fitting(),
            500_000,
            i,
            ("kackar_harville", "prasad_rao"),
        )
        for i, ratio in enumerate(RATIOS)
    }
    cells = {(name, ratio): _row(runs[ratio], name, ratio) for name, ratio in TABLE_1}
    true = [row[name] for row in cells.values() for name in list(COLUMNS)[:2]]
    estimated = [row[name] for row in cells.values() for name in list(COLUMNS)[2:]]
    above = [check.gap / float(check.ours.value) for check in estimated]
    on_edge = [((e.draws("nugget") == 0) | (e.draws("partial_sill") == 0)).mean() for e in runs.values()]

    def bias(target: int, ratio: float) -> tuple[str, Mean]:
        label = f"Relative bias of the plug-in, configuration {CONFIGURATIONS[target]}, θ2/θ1 = {ratio:g}"
        return label, runs[ratio].relative_bias("plug_in")[target]

    conclusion = [Claim(*bias(target, 0.25), high=0) for target in (0, 1)]
    conclusion += [Claim(*bias(target, 4.0), low=-0.05) for target in (0, 1)]
    price = [
        Claim(
            f"m2 / m1 − 1, configuration {name}, θ2/θ1 = {ratio:g}",
            Mean(row["m2"].ours.value / row["m1"].ours.value - 1, row["m2"].ours.se / row["m1"].ours.value),
            0.05,
            0.15,
        )
        for (name, ratio), row in cells.items()
    ]
    return Line(
        cells,
        runs[1.0].replicates,
        Finding("Table 1: m1 and m2", true),
        Finding(
            "Table 1: the three estimators of m2",
            estimated,
            f"The printed means are {min(above):+.0%} to {max(above):+.0%} from ours. The cause is not "
            f"known. REML puts θ̂ on a boundary in {min(on_edge):.0%} to {max(on_edge):.0%} of these data "
            "sets, and the paper does not say how it maximised the likelihood or what it did there. An "
            "error in the scale of θ̂ would move these three columns and leave m1 and m2 alone, since the "
            "predictor ignores that scale.",
        ),
        Finding("Example 3: m2 exceeds m1 by 5% to 15%", price),
        Finding(
            "Example 3: the plug-in is too small only under weak correlation",
            conclusion,
            "This conclusion rests on the plug-in column of Table 1. With our values of that column, the "
            "plug-in falls short under strong correlation too.",
        ),
    )


def compute(work: Work) -> tuple[Triangle, Pairs, Line]:
    return example_1(work.stage(0, 0.05)), example_2(work.stage(0.05, 0.5)), example_3(work.stage(0.5, 1))


def _triangle_figure(triangle: Triangle) -> Figure:
    names = ("m2", "m1", "plug_in")
    layers = [line(triangle.slopes, triangle.curves[name], QUANTITIES[name]) for name in names]
    return Figure(
        [
            Plot(
                "Fields that three samples cannot tell apart", "θ2, with θ1 + θ2 = 2", "Squared error", layers
            )
        ],
        [QUANTITIES[name] for name in names],
        "m1 and m2 coincide. The data have one distribution all along this axis, so no estimator's mean can "
        "follow them.",
        columns=1,
    )


def _figure_2(pairs: Pairs) -> Figure:
    gamma, axis, styles = pairs.gamma, "γ, partial sill over nugget", QUANTITIES | {"unbiased": UNBIASED}
    closed = [line(gamma, y, styles[name]) for name, y in pairs.closed.items()]
    printed = [check.printed for check in pairs.figure.checks if isinstance(check, Comparison)]
    closed.append(dots([0, 4], printed, styles["plug_in"], printed=True))
    constrained = [guide([0, 4], 0), *(line(gamma, y, styles[name]) for name, y in pairs.constrained.items())]
    return Figure(
        [
            Plot("Figure 2, redrawn", axis, "Distance from m2, % of m2", closed, (0, 36)),
            Plot("With θ̂⁺, kept within the parameter space", axis, "Relative bias, %", constrained),
        ],
        [styles[name] for name in ("m1", "plug_in", "m_star", "unbiased")],
        "Left: the closed forms, with the two printed values as squares. Right: the case that the paper "
        f"leaves to intuition, from {pairs.replicates:,} data sets at each γ.",
    )


def _table_1_figure(results: Line) -> Figure:
    plots, places, names = [], range(len(RATIOS)), list(COLUMNS)[1:]
    for configuration, where in zip(CONFIGURATIONS, ("in the middle", "beyond the end"), strict=True):
        rows, layers = [results.cells[configuration, ratio] for ratio in RATIOS], []
        for name in names:
            ours = [float(row[name].ours.value) / row["m1"].printed for row in rows]
            theirs = [row[name].printed / row["m1"].printed for row in rows]
            style = QUANTITIES[name]
            layers += [
                line(places, ours, style),
                dots(places, ours, style),
                dots(places, theirs, style, True),
            ]
        title, ticks = f"Configuration {configuration}: target {where}", [f"{ratio:g}" for ratio in RATIOS]
        plots.append(Plot(title, "θ2/θ1", "Mean over m1", layers, (0.8, 1.85), ticks))
    caption = "Table 1 as a picture. Lines and dots are ours, and open squares are the paper's."
    return Figure(plots, [QUANTITIES[name] for name in names], caption)


def render(results: tuple[Triangle, Pairs, Line]) -> Chapter:
    triangle, pairs, lattice = results
    rows = ([name, f"{ratio:g}", *map(cell, row.values())] for (name, ratio), row in lattice.cells.items())
    return Chapter(
        "Zimmerman and Cressie (1992)",
        "The price of estimating θ",
        [
            heading("Example 1: the triangle"),
            paragraph(
                "Three samples form an equilateral triangle of side 1 around the target, under the variogram "
                "θ1 + θ2 h. By symmetry the weights are ⅓ whatever θ is, so estimating θ costs nothing."
            ),
            _triangle_figure(triangle),
            *judged(triangle.equality, triangle.unbiasedness),
            heading("Example 2 and Figure 2: four pairs on a rectangle"),
            paragraph(
                "A pair of samples sits on each side of a 4 × 2 rectangle, with the target at its centre "
                "and a spherical covariance of known range. If different pairs are uncorrelated, every "
                "error has a closed form. We check those at a range of 2, where that holds, with nugget and "
                "partial sill 1."
            ),
            *judged(pairs.formulas),
            paragraph("The paper's illustration takes a range of √5."),
            _figure_2(pairs),
            *judged(pairs.figure, pairs.geometry),
            heading("Example 3 and Table 1: eight samples on a line"),
            paragraph(
                "A Wiener process of variance θ2 a unit step is observed with noise of variance θ1 = 1, and "
                "θ is fitted by REML. m* is the Kackar–Harville estimator and m** the Prasad–Rao one. The "
                f"paper simulated 5,000 data sets a row, and we simulate {lattice.replicates:,}. Its k0 for "
                "configuration II is misprinted: we use θ1 + nθ2."
            ),
            table(
                ["Configuration", "θ2/θ1", *COLUMNS.values()],
                rows,
                "Table 1. In each cell the paper's number is above, and <b>ours</b> is below.",
                "grid",
            ),
            lattice.true_errors,
            lattice.estimators,
            _table_1_figure(lattice),
            paragraph("The paper finds that estimating θ adds 5% to 15% to the error."),
            *judged(lattice.price),
            paragraph(
                "The paper concludes that the plug-in is too small under weak correlation and adequate under "
                "strong. We take adequate to mean at most 5% too small, which its own table meets."
            ),
            *judged(lattice.conclusion),
            paragraph("Example 4 is not recomputed, because its iron ore data are not public."),
        ],
    )
