import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from explorer.limits import MAX_SCENARIO_BYTES
from explorer.scenario import parse_scenario
from explorer.scenario.fields import Part
from explorer.scenario.kept import restored
from explorer.scenario.scenes import SCENES, scene
from explorer.scenario.schema import KeptScene
from kernels import InputError

SMALLEST = {
    "format": 1,
    "samples": [[0, 0], [1, 0], [0, 1]],
    "targets": [[0.5, 0.5]],
    "model": {"family": "exponential", "nugget": 0.25, "partial_sill": 1, "range": 4.5},
}
# Users have files like this one, which sets every field of format 1. Never edit it to make a test pass.
FORMAT_1 = """{
  "format": 1, "title": "Brunnen, Süd",
  "samples": [[0, 0], [1, 0], [0, 1.5], [2, 2]], "targets": [[0.5, 0.5], [1, 1]],
  "model": {"family": "matern", "nugget": 0.25, "partial_sill": 2, "range": 4.5,
            "smoothness": 2.5, "azimuth": 30, "ratio": 0.5},
  "values": [1.5, null, 3, 4], "transform": "log", "trend": "linear",
  "estimator": {"method": "ml", "range_known": true, "range_bounds": [1, 9], "information": "observed",
                "family": "spherical", "trend": "constant"},
  "predict": "signal", "block": [0.5, 0.25], "t_degrees": 5,
  "shrinkage": {"beta": [1, 2, 3], "ridge": 4, "a": 0.1, "prior_mean": [3, 2, 1], "prior_variance": 2,
                "power": 0.5, "c": 0.2},
  "region": [-1, -1, 3, 3], "replicates": 300, "seed": 7,
  "design": {"criterion": "zhu_stein", "over": "targets", "locked": [0, 2],
             "polygon": [[0, 0], [3, 0], [0, 3]], "wanted_error": 0.4,
             "kept": [{"name": "First", "samples": [[1, 2]]}]},
  "projection": {"longitude": 200, "latitude": -45, "to_360": true},
  "fit": {"log_likelihood": -3.5, "standard_errors": {"nugget": 0.1, "partial_sill": 0.2, "range": null},
          "warnings": ["A warning."]},
  "view": {"tab": "bias", "layout": "ring", "target": 1, "sweep": "range", "relative": true, "m_star": true,
           "risk": "total", "direction": "worst", "surface": "coverage", "draws": 3,
           "error_bar": "prasad_rao", "level": 0.9, "threshold": 2, "robust": true, "by_direction": true}
}"""
FORMAT_1_DEFAULTS = {
    "model.smoothness": 1.5,
    "model.azimuth": 0,
    "model.ratio": 1,
    "trend": "constant",
    "estimator.method": "reml",
    "estimator.range_known": False,
    "estimator.information": "expected",
    "predict": "value",
    "shrinkage.ridge": 50,
    "shrinkage.prior_variance": 1,
    "shrinkage.power": 1,
    "replicates": 2000,
    "seed": 0,
    "design.criterion": "m_star",
    "design.over": "region",
    "view.error_bar": "posterior",
    "view.level": 0.95,
}


def text(**changes):
    return json.dumps(SMALLEST | changes)


def with_model(**changes):
    return text(model=SMALLEST["model"] | changes)


def test_format_1_opens_whole():
    scenario, saved = parse_scenario(FORMAT_1), json.loads(FORMAT_1)
    today, [kept] = scenario.model_dump(mode="json"), saved["design"].pop("kept")
    assert today["kept"][0] | kept == today["kept"][0]
    assert today["design"]["parts"] == [[saved["design"].pop("polygon")]]
    in_units = np.mean(np.square([1.5, 3, 4])) * (1 - np.exp(-saved["design"].pop("wanted_error")))
    assert today["design"]["wanted_error"] == pytest.approx(in_units)
    for name, given in (saved | {"format": 2}).items():
        assert today[name] == (today[name] | given if isinstance(given, dict) else given), name


def test_format_1_keeps_its_defaults_which_saved_files_leave_out():
    scenario = parse_scenario(text())
    assert {path: scenario.get(path) for path in FORMAT_1_DEFAULTS} == FORMAT_1_DEFAULTS
    kept = {"estimator": {"information": "expected"}, "design": {"criterion": "m_star"}}
    assert scenario.document() == SMALLEST | kept | {"format": 2}


def test_format_2_has_the_defaults_that_we_recommend():
    scenario = parse_scenario(text(format=2))
    assert (scenario.estimator.information, scenario.design.criterion) == ("bounded", "m2")


@pytest.mark.parametrize("scenario", [parse_scenario(FORMAT_1), *map(scene, SCENES)], ids=["all", *SCENES])
def test_what_is_saved_opens_the_same(scenario):
    assert parse_scenario(scenario.text()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_that_editors_and_shells_write(encoding):
    assert parse_scenario(FORMAT_1.encode(encoding)).title == "Brunnen, Süd"


REFUSALS = {
    "replicats is not a known field: did you mean replicates?": text(replicats=5),
    "model.nuget is not a known field: did you mean nugget?": text().replace("nugget", "nuget"),
    "kept[0].nam is not a known field": text(design={"kept": [{"nam": "a"}]}),
    "model.range is missing": text().replace(', "range": 4.5', ""),
    "format is missing": text().replace('"format": 1, ', ""),
    "format is 3, and this release reads formats up to 2: upgrade": text(format=3, new_field=1),
    "format must be a valid integer": text(format="1"),
    "model.family must be one of exponential,": with_model(family="exp"),
    "model.nugget must be greater than or equal to 0": with_model(nugget=-1),
    "model.nugget must be a valid number, not '1'": with_model(nugget="1"),
    "model.partial_sill must be a valid number, not True": with_model(partial_sill=True),
    "model.range must be a finite number": with_model(range=float("nan")),
    "both 0": with_model(nugget=0, partial_sill=0),
    "model must be an object": text(model="exponential"),
    "samples is empty": text(samples=[]),
    "samples[1][1] is missing": text(samples=[[0, 0], [1]]),
    "samples[0] has too many entries": text(samples=[[0, 0, 0]]),
    "samples has too many entries: the limit is 200000": text(samples=[[0, 0]] * 200_001),
    "targets has too many entries: the limit is 5000": text(targets=[[0, 0]] * 5001),
    "targets: with 200 samples and this block": text(
        samples=[[0, 0]] * 200, targets=[[0, 0]] * 999, block=[1, 1]
    ),
    "replicates must be less than or equal to 10000000": text(replicates=10**8),
    "replicates: with 500 samples": text(samples=[[0, 0]] * 500, replicates=10**6),
    "values has 2 entries, and there are 3 samples": text(values=[1, 2]),
    "values must all be above 0": text(values=[1, 2, 0], transform="log"),
    "shrinkage.beta has 1 entries, and a linear trend has 3": text(trend="linear", shrinkage={"beta": [1]}),
    "range_bounds must be two positive numbers": text(estimator={"range_bounds": [2, 1]}),
    "region must be [x_min": text(region=[0, 0, 0, 1]),
    "design.locked counts samples from 0": text(design={"locked": [3]}),
    "view.target counts targets from 0": text(view={"target": 1}),
    '"seed" is given twice': text(seed=1)[:-1] + ', "seed": 2}',
    "JSON breaks at line 2, column 1": '{"format": 1,\n]',
    "nested more than 12 deep": "[" * 100_000,
    "The document must be an object": "[1]",
    "has 1,000 fields": json.dumps(dict.fromkeys(range(1000))),
    "at most 50 MB": text() + " " * MAX_SCENARIO_BYTES,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_fault_is_refused_by_name(message):
    with pytest.raises(InputError) as refusal:
        parse_scenario(REFUSALS[message])
    assert message in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize("field", ["samples", "targets", "values"])
def test_refusing_many_faults_takes_no_more_memory_than_reading_them(field):
    content = text(**{field: [[]] * 20_000})
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=field):
            parse_scenario(content)
        assert tracemalloc.get_traced_memory()[1] < 200 * 20_000
    finally:
        tracemalloc.stop()


def test_a_change_makes_a_checked_copy():
    scenario = parse_scenario(text())
    changed = scenario.changed({"model.nugget": 1, "model.range": 2})
    assert (changed.model.nugget, changed.model.range, scenario.model.nugget) == (1, 2, 0.25)
    with pytest.raises(InputError, match=r"model\.range"):
        scenario.changed({"model.range": 0})


def test_the_manual_names_every_field():
    manual = "".join(
        page.read_text(encoding="utf-8") for page in (Path(__file__).parents[2] / "docs").glob("*.md")
    )
    fields = {
        name
        for part in Part.__subclasses__()
        if part.__module__.startswith("explorer.scenario") and part.__module__ != "explorer.scenario.survey"
        for name in part.model_fields
    }
    assert "prior_mean" in fields and [name for name in fields if f"`{name}`" not in manual] == []


def test_limits_and_errors_follow_their_samples_into_a_kept_scene_of_the_same_size():
    measured = {"values": [1, 2, 3], "censored": [-1, 0, 0], "sd": [0, 0.2, 0.3]}
    scenario = parse_scenario(json.dumps(SMALLEST | measured))
    found = restored(scenario, KeptScene(samples=(*scenario.samples[1:], (5.0, 5.0))))
    assert (found.values, found.censored, found.sd) == ((2, 3, None), (0, 0, 0), (0.2, 0.3, 0))
