"""The transect, the field, the variogram and the equations, against independent numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist, pdist

from explorer.analysis.pictures.data_set import Picture, draw_of
from explorer.analysis.pictures.estimated import errors_under, tally
from explorer.analysis.pictures.system import equations
from explorer.analysis.pictures.transect import Transect
from explorer.analysis.study import Study
from explorer.scenario import edits, exercises, section
from explorer.scenario.scenes import scene
from explorer.views.staging import frames, whole_frame
from kernels import InputError, Model, krige

OPENING = scene("opening")
LINE = exercises.on_a_line(OPENING).changed({"view.tab": "transect"})
VALUES = [2.0, 3.5, 1.2, 4.4, 2.8, 0.9, 3.1]


def shown(scenario, panel):
    return whole_frame(Study(scenario.changed({"view.panels": [panel]})))[panel]


def within_four_errors(draws, expected):
    return (abs(draws.mean(axis=0) - expected) <= 4 * draws.std(axis=0) / len(draws) ** 0.5 + 1e-9).all()


@pytest.mark.parametrize("nugget", [0, 0.3])
def test_the_transect_is_pykriges_curve_and_band(nugget):
    chart = shown(LINE.changed({"values": VALUES, "model.nugget": nugget}), "transect")
    x, y = LINE.sample_array.T
    peer = OrdinaryKriging(x, y, VALUES, "exponential", {"psill": 1, "range": 6, "nugget": nugget})
    prediction, variance = peer.execute("points", chart.x, np.full(len(chart.x), 5.0))
    assert len(chart.x) >= 100
    assert_allclose(chart.curves["prediction"], prediction, atol=1e-7)
    assert_allclose(chart.bands[0].upper, prediction + 1.959964 * np.sqrt(np.maximum(variance, 0)), atol=1e-5)
    assert_allclose([chart.points[0].x, chart.points[0].y], [x, VALUES])


def test_a_simulated_sample_slides_along_a_truth_that_stays():
    before, after = (Transect(Picture(Study(s))) for s in (LINE, section.slid(LINE, "samples", 2, 5.5, 99)))
    common = np.isin(before.x, after.x), np.isin(after.x, before.x)
    assert_allclose(before.truth[common[0]], after.truth[common[1]])
    assert after.picture.values[2] == pytest.approx(after.truth[after.x == 5.5][0])
    assert after.scenario.values is None


@pytest.mark.parametrize("x", [2, 2.9, 3.6, 6.6, 7.8, 9.3])
def test_a_sample_that_slides_over_another_counts_as_that_one(x):
    both, one = section.slid(LINE, "samples", 0, x, 0), edits.removed(LINE, "samples", 0)
    curves = [shown(scenario, "transect").curves["prediction"] for scenario in (both, one)]
    assert_allclose(*curves, atol=1e-5)


def test_a_measured_sample_moves_up_and_down_and_a_click_adds_one_with_its_value():
    moved = section.slid(LINE.changed({"values": VALUES}), "samples", 2, 5.5, 7.0)
    added = section.added_on_line(moved, "samples", 4.5, -1.0)
    assert (added.samples[2], added.values[2], added.samples[-1], added.values[-1]) == (
        (5.5, 5),
        7,
        (4.5, 5),
        -1,
    )
    with pytest.raises(InputError, match="above 0"):
        section.slid(LINE.changed({"values": VALUES, "transform": "log"}), "samples", 2, 5.5, -1)


def test_a_slanting_section_measures_distance_and_keeps_a_sample_beside_it():
    slanting = OPENING.changed({"view.section": [0, 0, 6, 8]})
    line, slid = section.section_of(slanting), section.slid(slanting, "samples", 5, 2.0, 0)
    assert line.span == pytest.approx((0, 10))
    assert line.position(slid.sample_array)[5] == pytest.approx(2)
    assert_allclose(line.distance(slid.sample_array), line.distance(slanting.sample_array))


@pytest.mark.parametrize(
    "changes", [{}, {"predict": "signal", "trend": "linear", "model.family": "spherical"}]
)
def test_conditional_draws_have_krigings_mean_and_covariance(changes):
    scenario = OPENING.changed({"values": np.sin(np.arange(16.0)), "trend": "constant"} | changes)
    picture, points = Picture(Study(scenario)), np.array([(5, 5), (5.3, 5), (0.2, 9.0), OPENING.samples[3]])
    draws = np.array([picture.draw_at(points, number) for number in range(1, 900)])
    model, everywhere = scenario.covariance(), np.vstack([scenario.samples, points])
    joint = model.correlation(cdist(everywhere, everywhere) / 6) + np.diag([0.2] * 16 + [0] * 4)
    if scenario.predict == "value":
        joint += 0.2 * (cdist(everywhere, everywhere) == 0) * (1 - np.diag([1] * 16 + [0] * 4))
    kriging = krige(scenario.problem().aimed_at(points), model, scenario.values)
    to_error, errors = np.hstack([-kriging.weights, np.eye(4)]), draws - kriging.prediction
    assert within_four_errors(draws, kriging.prediction)
    assert within_four_errors(errors[:, :, None] * errors[:, None], to_error @ joint @ to_error.T)


def test_the_tally_misses_as_often_as_the_simulation_says_and_is_of_the_pictured_data():
    study = Study(OPENING.changed({"view.draws": 1200, "view.target": 1, "shrinkage.beta": [3, 1, -1]}))
    found = tally(study)
    assert within_four_errors(1.0 * found.missed(found.usual), 1 - study.errors.coverage.value[1])
    assert within_four_errors((found.prediction - found.truth) ** 2, study.errors.m2.value[1])
    assert found.truth[-1] == Picture(study).truth.at(study.problem.targets)[1]


def test_the_error_of_a_hand_fit_is_that_of_a_simulation():
    changes = {"estimator.trend": "constant", "shrinkage.beta": [0, 0.3, 0], "samples": OPENING.samples[:8]}
    study, guess = Study(OPENING.changed(changes)), Model("exponential", 1, 0.3, 2)
    picture, points = Picture(study), study.scenario.area().lattice(200)
    weights = krige(picture.problem.aimed_at(points), guess).weights
    draws = (draw_of(study, number) for number in range(200))
    squares = np.array([((weights @ draw.values - draw.at(points)) ** 2).mean() for draw in draws])
    assert within_four_errors(squares, errors_under(picture, guess)[0])
    right = Picture(Study(OPENING))
    assert errors_under(right, study.model)[0] == pytest.approx(errors_under(right, study.model)[1])


def test_the_bins_are_the_means_of_the_cloud_and_a_chosen_one_lights_its_pairs():
    scenario = OPENING.changed({"trend": "constant", "view.show": ["cloud"], "view.bin": 3})
    marks = {dots.key: dots for dots in shown(scenario, "variogram").dots}
    lit, values = shown(scenario, "pairs").strokes[-1].paths, Picture(Study(scenario)).y
    lengths, every = np.linalg.norm(lit[:, 0] - lit[:, 1], axis=1), pdist(scenario.samples)
    inside = (every >= lengths.min() - 1e-9) & (every <= lengths.max() + 1e-9)
    assert inside.sum() == len(lit) == marks["bins"].counts[2] == len(marks["lit"].x)
    assert marks["bins"].y[2] == pytest.approx((pdist(values[:, None])[inside] ** 2).mean() / 2)
    assert marks["bins"].y[2] == pytest.approx(marks["lit"].y.mean())


def test_each_handle_moves_alone_and_in_the_exercise_it_moves_the_guess():
    model = exercises.with_handle(OPENING, "nugget", 0, 0.5).covariance()
    assert (model.nugget, model.sill, model.range) == (0.5, 1.2, 6)
    hidden = exercises.with_hidden_truth(OPENING)
    moved = exercises.with_handle(exercises.with_handle(hidden, "sill", 0, 3), "range", 2.5, 0)
    assert (edits.on_the_sliders(moved).sill, edits.on_the_sliders(moved).range) == (3, 2.5)
    assert moved.model == hidden.model
    assert "true" not in shown(moved, "variogram").curves
    assert {"true", "fitted"} <= shown(moved.changed({"view.show": ["fitted"]}), "variogram").curves.keys()


@pytest.mark.parametrize(
    "changes", [{}, {"model.family": "linear"}, {"block": [1, 2]}, {"trend": "quadratic"}]
)
def test_the_written_equations_hold(changes):
    found = equations(Study(OPENING.changed({"view.target": 2} | changes)))
    assert_allclose(found.K @ found.weights + found.X @ found.multipliers, found.k, atol=1e-9)
    assert_allclose(found.X.T @ found.weights, found.x0, atol=1e-9)
    assert_allclose(found.X[:, 1:3], OPENING.samples, atol=1e-9)
    assert found.k0 - found.weights @ found.k - found.multipliers @ found.x0 == pytest.approx(found.m1)


def test_the_fields_colour_scale_holds_while_the_sill_doubles():
    field = OPENING.changed({"view.tab": "field"})
    before, after = (
        whole_frame(Study(field.changed({"model.partial_sill": sill}), rough=True)) for sill in (1, 2)
    )
    for name in ("truth", "kriged", "miss", "uncertainty", "draw"):
        assert before[name].surface.limits == after[name].surface.limits
        assert min(after[name].surface.values.shape) >= 128


def test_a_map_of_measurements_fades_away_from_them_or_outside_their_outline():
    corner = edits.with_samples(OPENING, np.mgrid[1:4, 1:4].reshape(2, -1).T)
    measured = corner.changed({"values": [*VALUES, 1, 2]})
    assert shown(corner, "kriged").surface.veil is None
    veil = shown(measured, "kriged").surface.veil
    assert veil[16, 16] == 0 and veil[-1, -1] > 0.8
    veil = shown(measured.changed({"design.parts": [[[(10, 0), (10, 10), (0, 10)]]]}), "kriged").surface.veil
    assert veil[16, 16] > 0.8 and veil[-1, -1] == 0


def test_a_hurried_frame_keeps_both_main_plots():
    parts = frames(Study(OPENING, rough=True), hurried=True)
    assert {name for part in parts for name in part} == {"errors", "risks"}
