"""Every pair of `krige`'s options gives what a plain dense calculation gives, or is refused with its reason.

What the options ask for is written out here. Only the estimates of θ are taken from the program.
"""

import re
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from explorer.analysis.survey import results
from explorer.views.style.formats import number
from tests.kernels.textbook import clipped_square
from tests.surveys import field, run, write_csv

RANDOM = np.random.default_rng(5)
SAMPLES, WET = RANDOM.uniform(0, 100, (16, 2)).round(1), RANDOM.uniform(0, 1, 16).round(2)
SAMPLES[12:] = SAMPLES[:4] + 1.5
VALUES = np.exp(
    1.5 + 0.5 * field(SAMPLES, 3, 90, 0) + 0.3 * WET + np.r_[np.zeros(12), 0.35, -0.35, 0.3, -0.3]
).round(3)
TARGETS, TARGET_WET = np.array([[30.0, 40], [80, 75]]), np.array([0.2, 0.9])
DRAWS = 400

OPTIONS = {
    "--family spherical": {"family": "spherical"},
    "--family linear": {"family": "linear"},
    "--trend linear": {"trend": "linear"},
    "--covariate sqrt(wet)": {"covariate": True},
    "--log": {"transform": "log"},
    "--transform sqrt": {"transform": "sqrt"},
    "--nugget 0.03": {"nugget": 0.03},
    "--partial-sill 0.3": {"partial_sill": 0.3},
    "--range 70": {"range": 70},
    "--ratio 0.5 --azimuth 30": {"ratio": 0.5, "azimuth": 30},
    "--estimate anisotropy": {"estimate": "anisotropy"},
    "--auto": {"auto": True},
    "--method ml": {"method": "ml"},
    "--neighbours 15": {"neighbours": 15},
    "--error prasad_rao": {"error": "prasad_rao"},
    "--information expected": {"information": "expected"},
    "--level 0.6": {"level": 0.6},
    "--threshold 5": {"threshold": 5},
    "--predict signal": {"signal": True},
    "--block 20 10": {"block": (20, 10)},
    f"--draws {DRAWS}": {"draws": True},
    "--seed 3": {"seed": 3},
    "--cell 50": {"cell": True},
    "--mask half.csv": {"mask": True},
}
REFUSED = {
    ("--family linear", "--log"): "a family with a sill",
    ("--family linear", "--neighbours 15"): "cannot work from neighbours",
    ("--family linear", "--method ml"): "ML, unlike REML",
    ("--log", "--transform sqrt"): "contradict",
    ("--ratio 0.5 --azimuth 30", "--estimate anisotropy"): "would estimate",
    ("--covariate sqrt(wet)", "--cell 50"): "no covariates",
    ("--neighbours 15", "--error prasad_rao"): "cannot work from neighbours",
}
PAIRS = [pair for pair in combinations(OPTIONS, 2) if pair != ("--family spherical", "--family linear")]


@pytest.fixture(scope="module")
def krige(tmp_path_factory):
    """Runs the command once for each set of options, and gives its output and the fit that it mapped."""
    seen, mapped = [], results.results
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("pairs"))
        patch.setattr(
            results, "results", lambda fit, *rest, **more: seen.append(fit) or mapped(fit, *rest, **more)
        )
        write_csv("data.csv", x=SAMPLES[:, 0], y=SAMPLES[:, 1], v=VALUES, wet=WET)
        write_csv("at.csv", x=TARGETS[:, 0], y=TARGETS[:, 1], wet=TARGET_WET)
        write_csv("half.csv", x=[0, 50, 50, 0], y=[0, 0, 100, 100])

        @cache
        def krige(*options):
            where = "" if "--cell 50" in options else "--targets at.csv"
            # The posterior has tests of its own, and with the plug-in every column has a plain formula.
            family = "" if "--auto" in options else "--family exponential"
            printed = run(
                f"krige data.csv --value v --error plug_in {family} {where} {' '.join(options)}", None
            )
            return printed, seen.pop() if seen else None

        yield krige


def covariance(model, a, b):
    turn = np.radians(model.azimuth)
    axes = np.array([[np.sin(turn), np.cos(turn) / model.ratio], [np.cos(turn), -np.sin(turn) / model.ratio]])
    h = np.linalg.norm((a[:, None] - b) @ axes, axis=2) / model.range
    if model.family == "matern":
        return model.partial_sill * (1 + MATERN * h) * np.exp(-MATERN * h)
    shapes = {
        "exponential": np.exp(-3 * h),
        "spherical": np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
        "linear": -h,
    }
    return model.partial_sill * shapes[model.family]


MATERN = 4.749031  # (1 + x) exp(−x) = exp(−3)


def dense(model, asked, transform, points, wet, nugget):
    """The predictions, the covariance of their errors, and half the variance that kriging loses."""

    def trend(at, wet):
        terms = [
            np.ones(len(at)),
            *(at.T if "trend" in asked else ()),
            *([np.sqrt(wet)] * ("covariate" in asked)),
        ]
        return np.column_stack(terms)

    K = covariance(model, SAMPLES, SAMPLES) + model.nugget * np.eye(len(SAMPLES))
    k, k0 = (
        covariance(model, SAMPLES, points),
        covariance(model, points, points) + nugget * np.eye(len(points)),
    )
    X = trend(SAMPLES, WET)
    system = np.block([[K, X], [X.T, np.zeros((X.shape[1],) * 2)]])
    a = np.linalg.solve(system, np.vstack([k, trend(points, wet).T]))[: len(SAMPLES)]
    y = {None: VALUES, "log": np.log(VALUES), "sqrt": np.sqrt(VALUES)}[transform]
    return y @ a, k0 - a.T @ k - k.T @ a + a.T @ K @ a, np.diag(k0 - a.T @ K @ a) / 2


def expected_at(model, asked, transform, point, wet):
    """The prediction, its variance on the model's scale, and simulated truths in the data's units."""
    points, nugget = point[None], 0 if "signal" in asked else model.nugget
    if "block" in asked:
        points = point + ((np.mgrid[:12, :12].reshape(2, -1).T + 0.5) / 12 - 0.5) * asked["block"]
    how = model, asked, transform, points, np.full(len(points), wet)
    p, errors, lost = dense(*how, nugget)
    prediction = {None: p, "log": np.exp(p + lost), "sqrt": clipped_square(p, np.diag(errors))}[
        transform
    ].mean()
    # A block averages the nugget out, after it has raised the mean.
    errors, averaged = (dense(*how, 0)[1], nugget) if "block" in asked else (errors, 0)
    z = np.random.default_rng(0).multivariate_normal(p, errors, 4000, method="eigh", check_valid="ignore")
    truths = np.exp(z + averaged / 2) if transform == "log" else z
    if transform == "sqrt":
        roots = np.linspace(z.min(), z.max(), 2000)
        truths = np.interp(z, roots, clipped_square(roots, averaged + 1e-12))
    return prediction, errors.mean(), truths.mean(axis=1)


@pytest.mark.exhaustive
@pytest.mark.parametrize("pair", PAIRS, ids=" ".join)
def test_a_pair_of_options_is_right_or_refused_and_neither_is_ignored(krige, pair):
    (printed, fit), asked = krige(*pair), OPTIONS[pair[0]] | OPTIONS[pair[1]]
    if pair in REFUSED:
        assert printed.status == 2 and REFUSED[pair] in printed.err
        return
    assert printed.status == 0, printed.err
    for option, other in (pair, pair[::-1]):
        noted = f"{option.split()[0]} has no effect" in printed.err or "Averaged" in printed.err
        assert noted or printed.out != krige(other)[0].out, f"{option} was ignored"
    assert ("Averaged" in printed.err) == (
        "auto" in asked
    )  # whose lead may well be what the other option gives

    model, transform = fit.model, asked.get("transform", fit.transform if "auto" in asked else None)
    given = ({} if "auto" in asked or "estimate" in asked else {"family": "exponential", "ratio": 1}) | asked
    assert all(getattr(model, name) == given[name] for name in given.keys() & vars(model).keys())
    points = np.array([[25.0, 25], [75, 25], [25, 75], [75, 75]]) if "cell" in asked else TARGETS
    points = points[points[:, 0] < 50] if "mask" in asked else points
    assert printed.points.tolist() == points.tolist()

    row = {name: printed.numbers(name)[0] for name in printed.names}
    prediction, variance, truths = expected_at(model, asked, transform, points[0], TARGET_WET[0])
    near = 0.02 if asked.keys() & {"block", "neighbours"} else 1e-6
    assert row["prediction"] == pytest.approx(prediction, rel=near)
    assert row[f"{transform}_plug_in" if transform else "plug_in"] == pytest.approx(variance, rel=2 * near)
    if "error" in asked:
        assert row["mspe"] > row["plug_in"]
        return
    level, slack = asked.get("level", 0.95), 4 * np.sqrt(0.25 / 4000 + 0.25 / 2000)
    shares = [np.mean(truths < row[name]) for name in ("lower", "upper")]
    tail = (1 - level) / 2
    from_zero = transform == "sqrt" and row["sqrt_prediction"] < stats.norm.isf(tail) * np.sqrt(variance)
    assert_allclose(shares, [0 if from_zero else tail, 1 - tail], atol=2 * slack * np.sqrt(tail * (1 - tail)))
    if "threshold" in asked:
        assert row["exceedance"] == pytest.approx(np.mean(truths > 5), abs=slack)
    if "draws" in asked:
        assert stats.ks_2samp([row[f"draw_{i + 1}"] for i in range(DRAWS)], truths).pvalue > 1e-4


@pytest.mark.exhaustive
@pytest.mark.parametrize("option", OPTIONS)
def test_a_report_goes_with_every_option_and_holds_its_numbers(krige, option, monkeypatch):
    charts, blank = [], {"title": "", "note": "", "item": {}, "legend": []}
    monkeypatch.setattr("explorer.report.survey._figure", lambda chart: charts.append(chart) or blank)
    printed = krige(option, "--report report.html")[0]
    assert printed.status == 0 and printed.out == krige(option)[0].out, printed.err
    words = re.sub(r"(?s)<(script|style).*?</\1>", "", Path("report.html").read_text(encoding="utf-8"))
    assert option.split()[0] in words and not re.search(r"\b(nan|None)\b|transform=", words)
    if "cell" in OPTIONS[option]:
        assert_allclose(charts[0].surface.values.ravel(), printed.numbers("prediction"))
    else:
        cells = [printed.numbers(name)[0] for name in ("prediction", "lower", "upper")]
        assert all(f"<td>{number(cell)}</td>" in words for cell in cells)
    assert f"{OPTIONS[option].get('level', 0.95):.0%} interval" in words
