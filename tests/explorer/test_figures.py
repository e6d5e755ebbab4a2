"""`explorer.figure`: the page's panels as HoloViews objects."""

import json
import subprocess
import sys
from dataclasses import is_dataclass

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import Title

import explorer
from explorer.app.plots.drawing import GlyphSource
from explorer.app.plots.plot import Plot
from explorer.figures.panels import drawn
from explorer.scenario.scenes import scene
from explorer.views import charts
from explorer.views.catalogue import PANELS
from explorer.views.charts import Band, Bars, Chart, Dots, Labels, Points, Strokes, Surface
from explorer.views.style.quantities import QUANTITIES
from kernels import InputError, Model, Problem, krige

SAMPLES = np.array([[0, 0], [4, 1], [8, 0], [1, 4], [5, 5], [9, 4], [0, 9], [1, 8], [2, 9]])
MODEL = {"family": "exponential", "nugget": 0.2, "partial_sill": 1, "range": 6}
SCENARIO = {"format": 1, "samples": SAMPLES, "targets": [[3, 3]], "model": MODEL, "replicates": 100}


def test_the_map_holds_m1_the_right_way_up():
    (image,) = explorer.figure(SCENARIO, "map").traverse(specs=[hv.Image])
    x, y, shown = image.array()[::37].T
    assert shown == pytest.approx(krige(Problem(SAMPLES, np.c_[x, y]), Model(**MODEL)).m1, rel=1e-4)


def test_a_curve_has_its_name_its_colour_and_its_numbers():
    overlay = explorer.figure(SCENARIO, "variogram")
    (curve,) = [c for c in overlay.traverse(specs=[hv.Curve]) if c.label == QUANTITIES["model"].label]
    lag, value = curve.array()[1:].T
    assert value == pytest.approx(1.2 - np.exp(-3 * lag / 6), rel=1e-3)
    assert curve.opts.get("style", backend="bokeh").kwargs["color"] == QUANTITIES["model"].colour


def every_mark():
    x, path = np.arange(3.0), np.array([[0, 0], [1, 2.0]])
    return Chart(
        "A {title}",
        "Same",
        "Same",
        x,
        {"m1": x},
        [Band("m2", x - 1, x + 1)],
        [Dots("hit", x, x, size=x + 3, y_reach=0.5)],
        [Bars("estimate", np.arange(4.0), x)],
        [Strokes("negative_weight", [path, path + 1], np.array([1, 7]))],
        [Labels("site", x, x, list("abc"))],
        [Points("samples", "site", x, x, labels=list("123"), values=x)],
        Surface("Value", (0, 0, 2, 2), np.eye(2), veil=np.eye(2)),
        rules=[("truth", "y", 1)],
        note="A note.",
    )


def test_both_renderers_draw_every_kind_of_mark_in_the_same_places():
    """Each kind alone, so that nothing else can stand in for it. A new kind must be added here."""

    def numbers(figure):
        found = set()
        for renderer in figure.renderers:
            for column in renderer.data_source.data.values():
                for part in (np.asarray(entry) for entry in column):
                    found |= {*part.ravel().round(2).tolist()} if part.dtype.kind == "f" else set()
        return found

    x, at = np.arange(2.0), lambda *values: np.array(values)
    kinds = {
        "curves": ({"m1": at(0.11, 0.12)}, [0.11, 0.12]),
        "bands": ([Band("m2", at(0.21, 0.22), at(0.23, 0.24))], [0.21, 0.22, 0.23, 0.24]),
        "dots": ([Dots("hit", at(0.31), at(0.32), y_reach=0.25)], [0.31, 0.32, 0.07, 0.57]),
        "bars": ([Bars("estimate", at(0.41, 0.42), at(0.43), 0.1)], [0.41, 0.42, 0.53, 0.1]),
        "strokes": ([Strokes("way", [at([0.51, 0.52], [0.53, 0.54])])], [0.51, 0.52, 0.53, 0.54]),
        "labels": ([Labels("site", at(0.61), at(0.62), ["a"])], [0.61, 0.62]),
        "points": ([Points("samples", "site", at(0.71), at(0.72))], [0.71, 0.72]),
        "surface": (
            Surface("Value", (0, 0, 1, 1), at([0.25, 0.5], [0.75, 0.5]), limits=(0, 1)),
            [0.25, 0.75],
        ),
        "rules": ([("truth", "y", 0.91), ("truth", "x", 0.92)], [0.91, 0.92]),
        "mark": (0.93, [0.93]),
    }
    classes = {
        kind for kind in vars(charts).values() if is_dataclass(kind) and kind.__module__ == charts.__name__
    }
    used = {type(marks[0] if isinstance(marks, list) else marks) for marks, _ in kinds.values()}
    assert classes - used == {Chart}
    for kind, (marks, expected) in kinds.items():
        chart, live = Chart("", "x", "y", x, window=((0, 1), (0, 1)), **{kind: marks}), Plot(None, False)
        live.show(chart)
        for figure in (live.figure, hv.render(drawn(chart))):
            assert {*expected} <= numbers(figure), kind


def test_a_still_figure_has_the_marks_in_order_with_their_names_and_styles():
    figure = hv.render(drawn(chart := every_mark()))
    kinds = "Image ImageRGBA Patch Quad MultiLine Line Line Segment Scatter Text Scatter Text"
    assert [type(renderer.glyph).__name__ for renderer in figure.renderers] == kinds.split()
    assert {item.label.value for item in figure.legend.items} == {QUANTITIES[k].label for k in chart.legend()}
    assert {title.text for title in figure.select(Title)} == {"A {title}", "A note."}
    strokes = figure.renderers[4]
    assert list(strokes.data_source.data[strokes.glyph.line_width.field]) == [1, 7]
    assert strokes.glyph.line_color == QUANTITIES["negative_weight"].colour


def test_panels_compose_and_save(tmp_path):
    file = tmp_path / "scene.json"
    file.write_text(scene("opening").changed({"replicates": 100}).text())
    errors, words = explorer.figure(file, "errors"), explorer.figure(str(file), "finding")
    marked = errors * hv.HLine(1)
    assert hv.render(marked).title.text == hv.render(errors).title.text != ""
    hv.save(marked + explorer.figure(file, "map") + words, tmp_path / "all.html")
    assert "Kriging reports" in (tmp_path / "all.html").read_text(encoding="utf-8")


def test_what_cannot_be_drawn_is_refused_with_the_reason():
    with pytest.raises(InputError, match="did you mean errors"):
        explorer.figure(SCENARIO, "erors")
    with pytest.raises(InputError, match="not a set"):
        explorer.figure(SCENARIO | {"targets": {1}}, "map")
    with pytest.raises(InputError, match="nothing to show"):
        explorer.figure(SCENARIO, next(name for name, panel in PANELS.items() if panel.content is None))


def test_it_starts_no_server():
    scenario = json.dumps(SCENARIO | {"samples": SAMPLES.tolist()})
    program = (
        f"import explorer, sys; explorer.figure({scenario}, 'map'); sys.exit('explorer.app' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("labels", [[None], [], ["1"], [None, None]])
def test_a_source_that_the_browser_has_changed_is_sent_whole(labels):
    source, columns = GlyphSource("x", "label"), {"x": [1.0] * len(labels), "label": labels}
    source.put({"x": [1.0, 2.0, 3.0], "label": ["1", "2", "3"]})
    source.forget()
    source.put(columns)
    assert source.model.data == columns
