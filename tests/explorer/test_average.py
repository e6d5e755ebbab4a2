"""The default average, and values that are not plain, in the commands, Python, a file and the page."""

import json
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from explorer import Survey
from explorer.analysis.script import python_script
from explorer.analysis.survey.fitting import fit_of, fitted
from explorer.data.files import DataFile
from explorer.scenario import edits, parse_scenario
from kernels import InputError
from kernels.averaging.summary import stated_ranges
from tests.explorer import test_krige_pairs as plain
from tests.explorer.offline import Visitor, offline  # noqa: F401
from tests.explorer.test_released import FOLDER
from tests.fitted import left_out, mapped
from tests.surveys import field, run, write_csv

SAMPLES = np.random.default_rng(2).uniform(0, 100, (30, 2)).round(1)
Z = field(SAMPLES, 4, 60, 0.1)
SKEWED, RAIN = np.exp(1.5 * Z).round(3), (np.maximum(Z - np.median(Z), 0) ** 2).round(4)
DRAWS = 400


@pytest.fixture(scope="module", autouse=True)
def files(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # These tests are of the route, so a rough posterior will do. The kernels' tests have the full one.
        patch.setattr("kernels.averaging.fitting.POINTS", 30)
        patch.setattr("kernels.averaging.fitting.MOST_MEMBERS", 4)
        patch.setattr("kernels.averaging.fitting.POOL", 50)
        patch.setattr("kernels.averaging.sampling.NEWTON_STEPS", 1)
        patch.chdir(tmp_path_factory.mktemp("average"))
        xy = {"x": SAMPLES[:, 0], "y": SAMPLES[:, 1]}
        write_csv("skewed.csv", **xy, v=SKEWED)
        write_csv("rain.csv", **xy, v=RAIN)
        write_csv("trace.csv", **xy, v=np.maximum(RAIN, 1e-5))
        write_csv("present.csv", **xy, v=1 * (RAIN > 0))
        limit = float(np.median(SKEWED))
        write_csv("limits.csv", **xy, v=np.array([f"<{limit}" if v < limit else v for v in SKEWED], object))
        low, high = np.quantile(plain.VALUES, [0.2, 0.85]).round(2)
        marks = {"hidden": 1 * (low > plain.VALUES), "doubt": np.tile([0.05, 0.4], 8), "wet": plain.WET}
        write_csv(
            "marked.csv",
            x=plain.SAMPLES[:, 0],
            y=plain.SAMPLES[:, 1],
            v=np.clip(plain.VALUES, low, high),
            **marks,
        )
        write_csv("at.csv", x=plain.TARGETS[:, 0], y=plain.TARGETS[:, 1], wet=plain.TARGET_WET)
        write_csv("half.csv", x=[0, 50, 50, 0], y=[0, 0, 100, 100])
        yield


def saved(line):
    Path("fit.json").write_text(run(f"fit {line}").out, encoding="utf-8")
    return parse_scenario(Path("fit.json").read_bytes())


@pytest.mark.parametrize(
    "values", [(-1.0) ** np.argsort(np.argsort(SAMPLES[:, 0])) + Z / 9, SAMPLES[:, 0] + 3 * Z]
)
def test_the_most_probable_range_lies_in_its_interval_though_the_likelihood_peaks_outside(values):
    write_csv("flat.csv", x=SAMPLES[:, 0], y=SAMPLES[:, 1], v=values.round(3))
    scenario = saved("flat.csv --auto --family exponential --ratio 1")
    low, high = stated_ranges(fit_of(scenario).average)
    assert low < scenario.model.range < high and not scenario.estimator.range_known
    assert not low < saved("flat.csv --family exponential").model.range < high


def test_the_default_averages_and_says_what_the_data_settle():
    printed = run("krige skewed.csv --grid 4")
    assert printed.out == run("krige skewed.csv --grid 4 --auto").out
    assert "transform:  logarithm" in printed.err and "but not" in printed.err
    assert printed.numbers("lower").min() >= 0
    assert "Averaged" not in run("krige skewed.csv --grid 4 --family exponential").err
    held = run("fit skewed.csv --auto --family spherical").err
    assert "transform:" in held and "family:" not in held


def test_python_gives_the_weights_and_the_command_s_numbers():
    fit = Survey.read("rain.csv").fit()
    assert_allclose(fit.weights.groupby("part")[["prior", "weight"]].sum(), 1, atol=1e-3)
    found, printed = fit.predict(pd.read_csv("at.csv")), run("krige rain.csv --targets at.csv")
    assert_allclose(found["upper"], printed.numbers("upper"), rtol=1e-12)


@pytest.mark.parametrize("name", ["skewed", "rain", "limits", "present"])
def test_a_saved_average_gives_the_same_numbers_and_the_same_fit_again(name):
    scenario, asked = saved(f"{name}.csv"), "--targets at.csv --threshold 0.5 --draws 2"
    assert run(f"krige fit.json {asked}").out == run(f"krige {name}.csv {asked}").out
    assert parse_scenario(run("fit fit.json").out) == scenario


def test_any_other_error_and_the_plug_in_column_are_the_most_probable_model_s():
    scenario = saved("skewed.csv")
    named = f"--family {scenario.model.family} --transform {scenario.transform}"
    named += f" --azimuth {scenario.model.azimuth!r} --ratio {scenario.model.ratio!r} --error kackar_harville"
    alone = run(f"krige skewed.csv --targets at.csv {named}")
    assert run("krige skewed.csv --targets at.csv --error kackar_harville").out == alone.out
    averaged = run("krige skewed.csv --targets at.csv")
    for column in ("plug_in", "log_prediction", "log_plug_in"):
        assert_allclose(averaged.numbers(column), alone.numbers(column), rtol=1e-9)


def test_a_heap_is_a_bound_wherever_it_lies_unless_that_is_turned_off():
    dry, trace = (run(f"krige {name}.csv --grid 5 --threshold 0.0001") for name in ("rain", "trace"))
    assert "15 of the 30 sit on a bound" in dry.err and dry.numbers("lower").min() == 0
    assert dry.numbers("exceedance").mean() == pytest.approx(0.5, abs=0.1)
    assert_allclose(trace.numbers("prediction"), dry.numbers("prediction"), rtol=0.1, atol=0.01)
    for free in ("--bounds none", "--family exponential"):
        assert run(f"krige rain.csv --grid 5 {free}").numbers("lower").min() < 0
    assert run("krige rain.csv --grid 5 --family exponential --bounds 0 inf").numbers("lower").min() == 0
    assert run("krige rain.csv --grid 5 --family exponential --bounds -inf 9").numbers("upper").max() <= 9


def test_values_of_0_and_1_give_a_chance_and_the_signal_gives_its_interval():
    value, signal = (
        run(f"krige present.csv --targets at.csv --predict {what}") for what in ("value", "signal")
    )
    assert_allclose(value.numbers("prediction"), signal.numbers("prediction"), atol=2e-3)
    assert set(value.text("lower") + value.text("upper")) <= {"0", "1"}
    assert (
        np.diff([[0, 0], *map(signal.numbers, ("lower", "prediction", "upper")), [1, 1]], axis=0) >= 0
    ).all()


def test_a_censored_sample_is_predicted_below_its_limit_and_validated_there():
    hidden = np.median(SKEWED) > SKEWED
    printed = run("krige limits.csv --targets skewed.csv")
    assert (printed.numbers("upper")[hidden] <= np.median(SKEWED)).all()
    assert (printed.numbers("lower")[hidden] <= SKEWED[hidden]).mean() > 0.8
    assert_allclose(printed.numbers("prediction")[~hidden], SKEWED[~hidden])
    checked = run("validate limits.csv")
    assert "15 of the values are censored" in checked.err and json.loads(checked.out)["coverage"] > 0.85


@pytest.mark.parametrize(
    "line", ["limits.csv", "marked.csv --value v --sd doubt --family spherical --bounds 0 inf"]
)
def test_the_script_of_a_scenario_fits_the_same_average(line):
    scenario, names = saved(line), {"__name__": "script"}
    exec(python_script(scenario), names)
    assert names["fit"]._fit.record.average == scenario.fit.average


def test_the_page_offers_the_bounds_that_it_found_and_can_drop_them():
    visitor = Visitor().drop(DataFile("rain.csv", Path("rain.csv").read_bytes()))
    assert visitor.scenario.bounds == visitor.state.reading.bounds == (0, None)
    assert visitor.scenario.fit.average == saved("rain.csv").fit.average
    assert visitor.do("choose_columns", {"bounds": "none"}).scenario.bounds == "none"
    assert visitor.scenario.fit.open and not visitor.scenario.fit.average.found_bounds
    assert visitor.do("choose_columns", {"bounds": "0 50"}).scenario.bounds == (0, 50)


def test_a_check_of_bounded_values_is_not_flattered_by_the_mass_on_the_bound():
    found = left_out(saved("present.csv"))
    assert found.covered(0.5).mean() > 0.7
    assert found.coverage(np.array([0.5]))[0] == pytest.approx(0.5, abs=0.19)


def test_marks_follow_their_samples_through_edits_and_go_with_the_values():
    scenario = saved("limits.csv")
    fewer = edits.removed(scenario, "samples", 3)
    assert fewer.censored == (*scenario.censored[:3], *scenario.censored[4:]) and fewer.fit is None
    assert edits.added(fewer, "samples", (5.0, 5.0)).censored == (*fewer.censored, 0)
    assert fit_of(fewer).average.members[0].model == scenario.covariance()
    assert scenario.changed({"values": None}).censored is None
    with pytest.raises(InputError, match="censored has 2 entries"):
        scenario.changed({"censored": [0, 1]})


@pytest.mark.parametrize("fault", [{"origin": 99.0, "knee": 100.0}, {"power": 0.5, "knee": None}])
def test_a_member_that_cannot_hold_the_values_is_refused(fault):
    document = saved("skewed.csv").document()
    document["fit"]["average"]["members"][0] |= fault
    with pytest.raises(InputError, match=r"members\[0\] needs an origin"):
        parse_scenario(json.dumps(document))


def test_a_fit_that_was_saved_with_widened_intervals_is_averaged_with_a_note():
    widened, chosen = (
        parse_scenario((FOLDER / f"640ec15/{name}.json").read_bytes()) for name in ("widened", "chosen")
    )
    assert "now averages" in fit_of(widened).notes[0] and fit_of(chosen).average is None
    refitted = fitted(widened, widened.fit_options)
    assert len(refitted.fit.average.members) > 1
    assert_allclose(*(mapped(one, widened.targets).shown.upper for one in (widened, refitted)))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--bounds 1", "two numbers"),
        ("--bounds 5 0", "the smaller first"),
        ("--bounds 0 nan", "two numbers"),
        ("--bounds 0 0.1", "outside the bounds"),
        ("--error bootstrap", "--bounds none"),
    ],
)
def test_bounds_that_cannot_be_are_refused(options, said):
    assert said in run(f"krige rain.csv --grid 3 {options}", 2).err


CEILING = float(np.quantile(plain.VALUES, 0.85).round(2))
NEW = ("--censored hidden", "--sd doubt", f"--bounds 0 {CEILING}")
REFUSED = {
    "--family linear": "needs an ordinary covariance",
    "--method ml": "is for plain numbers",
    "--error prasad_rao": "is for plain numbers",
}


@cache
def krige(*options):
    where = "" if "--cell 50" in options else "--targets at.csv"
    line = f"krige marked.csv --value v --family exponential {where} {' '.join(options)}"
    return run(line + ("" if "--draws" in line else f" --draws {DRAWS}"), None)


@pytest.mark.parametrize(
    ("new", "other"),
    [*(((a,), b) for a, b in combinations(NEW, 2)), *((NEW, other) for other in plain.OPTIONS)],
    ids=lambda part: part if isinstance(part, str) else part[0] if len(part) == 1 else "all three",
)
def test_with_any_other_option_they_give_one_law_or_are_refused_and_none_is_ignored(new, other):
    printed, asked = krige(*new, other), plain.OPTIONS.get(other, {})
    if other in REFUSED:
        assert printed.status == 2 and REFUSED[other] in printed.err
        return
    assert printed.status == 0, printed.err
    noted = f"{other.split()[0]} has no effect" in printed.err or "draws" in asked
    assert noted or printed.out != krige(*new).out, f"{other} was ignored"
    if len(new) == 1:
        assert printed.out != krige(other).out
    drawn = np.array([printed.numbers(f"draw_{i + 1}") for i in range(DRAWS)])
    assert np.abs(drawn.mean(axis=0) - printed.numbers("prediction")).max() < 4 * drawn.std(axis=0).max() / 20
    tail = (1 - asked.get("level", 0.95)) / 2
    slack = 4 * np.sqrt(tail * (1 - tail) / DRAWS)
    for beyond in (printed.numbers("lower") - drawn, drawn - printed.numbers("upper")):
        assert ((beyond > 1e-12).mean(axis=0) < tail + slack).all()
        assert (
            (beyond > -1e-12).mean(axis=0) > tail - slack
        ).all()  # an end may be a bound, which has a mass
    if NEW[2] in (*new, other):
        assert drawn.min() >= 0 and max(drawn.max(), printed.numbers("upper").max()) <= CEILING + 1e-12
