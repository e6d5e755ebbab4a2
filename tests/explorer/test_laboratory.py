"""The table of scenes, and the three views that show it."""

import csv
import io
import json

import numpy as np
import pytest

from explorer.analysis.laboratory.atlas import SIDE, at_cell, atlas_of, cell_scenes
from explorer.analysis.laboratory.growth import rungs
from explorer.analysis.laboratory.side_by_side import row_of, shown_scenes
from explorer.analysis.laboratory.table import rows_of
from explorer.analysis.laboratory.variations import at_density_of, repeated, varied
from explorer.analysis.scene.region import focus
from explorer.analysis.study import Study
from explorer.data.exports import csv_text
from explorer.lessons.facts import fact
from explorer.lessons.format import parse_lesson
from explorer.scenario import edits, parse_scenario
from explorer.scenario.kept import keeping, restored
from explorer.scenario.links import Link, parse_link
from explorer.scenario.scenes import scene
from explorer.views.charts import Chart
from explorer.views.exports import blocks_of, caption_of, columns_of, latex_of
from explorer.views.staging import whole_frame
from kernels import InputError

OPENING = scene("opening").changed({"replicates": 250})


def kept_under(*changes, start=OPENING):
    scenario = start
    for settings in changes:
        scenario = keeping(varied(scenario, settings))
    return scenario


def frame(scenario, tab, rough=False):
    return whole_frame(Study(scenario.changed({"view.tab": tab}), rough=rough))


def rows_in(content, scenario):
    return list(csv.DictReader(io.StringIO(csv_text(columns_of(content, scenario)))))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"t_degrees": 5, "estimator.method": "ml", "predict": "signal"},
        {"estimator.trend": "constant", "shrinkage.beta": [0, 0.2, 0], "estimator.family": "spherical"},
        {"targets": [OPENING.samples[0], (3, 3)], "estimator.range_known": True},
        {"block": [1, 2], "estimator.method": "wls"},
    ],
)
def test_a_row_has_the_means_that_compute_has(changes):
    study = Study(OPENING.changed(changes | {"replicates": 300}))
    errors = study.simulated([study.truth()], also=["posterior"])[0]
    [row] = rows_of([study.simulation], intervals=True)
    expected = {name: errors.mean(name, True) for name in ("m2", "plug_in", "posterior_coverage")}
    expected |= {
        "coverage": errors.mean("plug_in_coverage", True),
        "bias": errors.relative_bias("plug_in", True),
    }
    assert row.m1 == pytest.approx(errors.m1[errors.counted].mean())
    for name, mean in expected.items():
        assert (row.mean(name).value, row.mean(name).se) == pytest.approx((mean.value, mean.se), rel=1e-5), (
            name
        )


def test_a_difference_has_the_small_standard_error_that_other_seeds_show():
    gaps, alone = [], []
    for seed in range(30):
        start = OPENING.changed({"seed": seed})
        one, other = rows_of(
            [start.simulation, varied(start, {"range": 5}).simulation], rough=True, paired=True
        )
        gaps.append(other.less(one, "bias"))
        alone.append(np.hypot(one.mean("bias").se, other.mean("bias").se))
    se = np.mean([gap.se for gap in gaps])
    assert 0.7 < np.std([gap.value for gap in gaps], ddof=1) / se < 1.35
    assert se < 0.5 * np.mean(alone)


def test_a_growing_area_is_the_same_as_really_stretching_the_scene():
    more = {"block": [0.5, 0.5], "estimator.trend": "constant", "shrinkage.beta": [1, 0.1, 0]}
    dense = varied(OPENING.changed(more), {"layout": "jittered_grid", "samples": 25})
    stretched = dense.changed({name: 1.25 * np.array(dense.get(name)) for name in ("samples", "targets")})
    ours, real = rows_of([at_density_of(dense.simulation, 16), stretched.simulation])
    for name in ("m1", "m2", "plug_in", "coverage"):
        assert ours.mean(name).value == pytest.approx(real.mean(name).value, rel=1e-3)


@pytest.mark.parametrize("count", [5, 40, 160])
def test_a_repeated_pattern_keeps_its_close_pairs(count):
    pairs = np.vstack([(base := np.array(OPENING.samples[::2])), base + 0.02])
    points = repeated(pairs, count, OPENING.box)
    nearest = np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1]
    assert len(points) == count and (points >= 0).all() and (points <= 10).all()
    assert np.median(nearest) < 0.1 and nearest.min() > 0


def test_kept_scenes_are_named_by_what_differs_and_keep_their_own_estimator():
    scenario = kept_under({"layout": "square_grid"}, {"method": "ml"}, {"layout": "clustered"})
    shown = shown_scenes(study := Study(scenario))
    assert [one.name for one in shown] == ["Square grid, REML", "Square grid, ML", "Clustered, ML"]
    assert [one.live for one in shown] == [False, False, True]
    alone = Study(edits.laid_out(OPENING, "square_grid")).errors.relative_bias("plug_in", True)
    assert row_of(study, shown[0]).mean("bias").value == pytest.approx(alone.value, rel=1e-5)
    assert parse_link(Link(scenario).fragment()).scenario == scenario
    assert edits.laid_out(scenario, "thiart").kept == scenario.kept
    with pytest.raises(InputError, match="kept already"):
        keeping(scenario)
    with pytest.raises(InputError, match="At most 6"):
        kept_under(*({"range": length} for length in (1, 2, 3, 4)), start=scenario)


def test_use_brings_back_every_setting_and_keeps_measurements_on_their_sites():
    data = OPENING.changed({"values": list(range(16)), "design.locked": [15]})
    extended = keeping(edits.added(data, "samples", (5, 5)).changed({"block": [1, 1], "t_degrees": 4}))
    other = edits.with_trend(edits.removed(extended, "samples", 16), "constant").changed({"block": None})
    assert restored(other, other.kept[0]).simulation == extended.simulation
    assert restored(other, other.kept[0]).values == (*range(16), None)
    turned = data.changed({"kept": [{"samples": data.samples[::-1]}]})
    used = restored(turned, turned.kept[0])
    assert used.values == data.values[::-1] and used.design.locked == (0,)


def test_a_kept_survey_stays_out_of_a_link_after_another_scene_is_loaded():
    other = edits.laid_out(keeping(OPENING.changed({"values": list(range(16))})), "thiart")
    assert parse_link(Link(other).fragment()).scenario.kept == ()
    assert restored(other, other.kept[0]).changed({"kept": ()}).holds_data


def test_side_by_side_exports_a_row_a_scene_with_its_settings():
    scenario = kept_under({"layout": "square_grid"}, {"method": "ml"}).changed({"view.planning": True})
    shown = frame(scenario, "compare")
    first, second = rows_in(shown["designs"], scenario)
    assert (first["scene"], first["scene_method"], second["scene_method"]) == ("REML", "reml", "ml")
    assert float(second["bias_less_first"]) == pytest.approx(float(second["bias"]) - float(first["bias"]))
    halved = Study(edits.laid_out(OPENING, "square_grid").changed({"model.range": 3})).errors
    assert float(first["m2_range_halved"]) == pytest.approx(halved.mean("m2", True).value, rel=1e-4)
    assert list(shown["scene_errors"].y_ticks.values()) == ["REML", "ML"]
    assert "Square grid" in caption_of(shown["scene_errors"], scenario)
    latex = latex_of(shown["designs"], "T", scenario)
    assert latex.isascii() and r"$\pm$" in latex and "Use" not in latex and latex.count(r"\begin{table}") == 2


def test_a_users_name_stays_text_on_the_page_and_in_every_file():
    name = r"=<b>\input{x}&"
    scenario = OPENING.changed({"kept": [{"name": name, "layout": "ring"}], "replicates": 20})
    words = frame(scenario, "compare", rough=True)["designs"]
    assert "<b>" not in words and blocks_of(words)[1][1][0] == name
    assert rows_in(words, scenario)[0]["scene"] == f"'{name}"
    assert r"\input" not in latex_of(words, name, scenario)


@pytest.mark.parametrize("axes", [("range", "share"), ("share", "ratio")])
def test_a_cell_of_the_atlas_has_the_numbers_of_the_scene_that_it_loads(axes):
    scenario = OPENING.changed(
        {"view.across": axes[0], "view.up": axes[1], "model.partial_sill": 7, "replicates": 50}
    )
    found = atlas_of(Study(scenario))
    bias, (column, row) = found.table("bias").value, found.worst("bias")
    assert bias.shape == (SIDE, SIDE) and abs(bias[row, column]) == np.abs(bias).max()
    for cell in ((column, row), (3, 8)):
        errors = Study(at_cell(scenario, *cell)).errors
        assert bias[cell[::-1]] == pytest.approx(errors.relative_bias("plug_in", True).value, abs=2e-3)
        assert found.table("m2").value[cell[::-1]] == pytest.approx(errors.mean("m2", True).value, rel=2e-3)


def test_an_atlas_over_the_number_of_samples_simulates_the_layout_that_a_click_loads():
    scenario = OPENING.changed({"view.up": "samples"})
    assert cell_scenes(scenario)[5 * SIDE + 2].geometry == at_cell(scenario, 2, 5).geometry


def test_the_atlas_stays_while_the_sliders_move_and_is_rough_while_a_sample_does():
    sharp = frame(OPENING, "atlas")["atlas"]
    slid = frame(OPENING.changed({"model.nugget": 0.7, "model.range": 2}), "atlas", rough=True)["atlas"]
    assert (slid.surface.values == sharp.surface.values).all() and slid.dots[0].x < sharp.dots[0].x
    rough = frame(edits.moved(OPENING, "samples", 0, (1.01, 1.4)), "atlas", rough=True)["atlas"]
    assert 0 < np.abs(rough.surface.values - sharp.surface.values).mean() < 1


def test_the_bias_fades_with_more_samples():
    found = next(found for found in rungs(Study(edits.laid_out(OPENING, "random"))) if found[-1].count == 100)
    for growth in ("infill", "area"):
        first, last = (getattr(rung, growth).mean("bias").value for rung in (found[1], found[-1]))
        assert first < -0.1 and abs(last) < 0.05
    assert found[1].infill.m1 == found[1].area.m1 and found[-1].infill.m1 < 0.7 * found[-1].area.m1


def test_the_mean_over_the_region_is_that_of_a_fine_lattice():
    region = OPENING.changed({"view.over": "region"})
    lattice = Study(OPENING.changed({"targets": OPENING.area().lattice(1500)}))
    study = focus(Study(region))
    assert study.pick(study.kriging.m1) == pytest.approx(lattice.kriging.m1.mean(), rel=2e-3)
    assert fact(Study(region), "m2").value == pytest.approx(fact(Study(OPENING), "area_m2").value)
    for tab, panel in (("explore", "finding"), ("bias", "bias_parts"), ("lognormal", "lognormal")):
        assert "over the region" in frame(region, tab, rough=True)[panel]


def test_saved_comparisons_and_curves_open_in_the_laboratory():
    old = OPENING.document() | {"format": 1}
    design = {"kept": [{"name": "Design A", "samples": OPENING.samples[:9]}]}
    compared = parse_scenario(json.dumps(old | {"design": design, "view": {"tab": "compare"}}))
    assert [one.name for one in shown_scenes(Study(compared))] == ["Design A", "16 samples"]
    assert compared.view.over == "region"
    assert parse_scenario(json.dumps(old | {"view": {"sweep": "samples"}})).view.tab == "more_samples"
    embedded = parse_scenario(json.dumps(old | {"view": {"sweep": "samples", "panels": ["map", "errors"]}}))
    assert embedded.view.panels == ("map", "errors_by_samples")
    lesson = parse_lesson(
        b'format = 1\ntitle = "T"\nset.view.sweep = "samples"\n'
        b'set.design.kept = [{name = "A", samples = [[1, 2]]}]\n'
        b'[[step]]\ntitle = "S"\ntext = "x"\npanels = ["errors"]\n[[step]]\ntitle = "U"\ntext = "x"\n'
    )
    assert lesson.steps[0].panels == ("errors_by_samples",) and lesson.scenes[1][0].view.tab == "more_samples"
    assert lesson.scenes[0][0].kept[0].name == "A"


def test_a_caption_says_when_a_built_in_scene_has_other_targets():
    opening = scene("opening")
    moved = edits.moved(opening, "targets", 0, (2, 2))
    assert ["other targets" in caption_of(Chart("", "", ""), one) for one in (opening, moved)] == [
        False,
        True,
    ]
