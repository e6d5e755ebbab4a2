"""The map: samples and targets over a surface. The page's script does the dragging."""

from typing import Any

import numpy as np
from bokeh.models import BasicTickFormatter, DataRange1d
from bokeh.models.glyphs import MultiLine, Quad, Scatter, Segment, Text

from explorer.app.plots.drawing import Source, SurfaceLayer, blank_figure, set_type
from explorer.scenario import Scenario
from explorer.views.content import Surface, Weights
from explorer.views.quantities import INK, ORANGE, QUANTITIES
from explorer.views.shared import extent
from kernels.base import Array

NUMBERED = 40  # points, beyond which numbers would hide the map
WEIGHTS_DRAWN, WEIGHTS_LABELLED = 150, 14


class MapPlot:
    def __init__(self, **options: Any) -> None:
        ranges = {axis: DataRange1d(range_padding=0.06) for axis in ("x_range", "y_range")}
        self.figure = plot = blank_figure(
            name="map", match_aspect=True, min_border_top=2, **ranges, **options
        )
        plot.grid.visible = False
        plot.axis.formatter = BasicTickFormatter(power_limit_high=9)
        self.scenario: Scenario | None = None
        self.surface: Surface | None = None
        self.weights: Weights | None = None
        self._large = False
        self._surface = SurfaceLayer(plot)
        self._box, self._outlines = (
            Source("left", "bottom", "right", "top", name="extent"),
            Source("xs", "ys", "dash"),
        )
        self._links = Source("x0", "y0", "x1", "y1", "weight", "width", "colour", "dash", name="weights")
        self._labels = Source("x", "y", "text", "colour")
        self._marks = Source("x", "y")
        self.points = {
            layer: Source("x", "y", "label", "marker", "size", "fill", "edge", name=layer)
            for layer in ("samples", "targets")
        }
        box = self._box.draw(plot, Quad(fill_color=None, line_color="#c5ccd6"))
        plot.x_range.renderers = plot.y_range.renderers = [box]
        self._outlines.draw(plot, MultiLine(line_color=INK, line_width=1.5, line_dash="dash"))
        self._links.draw(
            plot, Segment(line_width="width", line_color="colour", line_dash="dash", line_alpha=0.75)
        )
        self._marks.draw(plot, Scatter(size=22, fill_color=None, line_color=INK, line_width=2))
        self._texts = []
        for layer, style in (("samples", "normal"), ("targets", "bold")):
            dot = Scatter(marker="marker", size="size", fill_color="fill", line_color="edge", line_width=1.5)
            label = Text(text="label", x_offset=7, y_offset=-5, text_color=INK, text_font_style=style)
            self.points[layer].draw(plot, dot)
            self._texts.append(self.points[layer].draw(plot, label))
        tag = Text(anchor="top_center", y_offset=9, text_color="colour", text_font_style="bold")
        tag.update(background_fill_color="white", background_fill_alpha=0.85, padding=1, border_radius=3)
        self._texts.append(self._labels.draw(plot, tag))
        self.present(False)

    def present(self, large: bool) -> None:
        self._large = large
        set_type(self.figure, large)
        self._surface.bar.major_label_text_font_size = "15px" if large else "11px"
        for text in self._texts:
            text.glyph.text_font_size = "15px" if large else "11px"
        if self.scenario is not None:
            self.show_points(self.scenario)

    def show_points(self, scenario: Scenario) -> None:
        self.scenario, locked = scenario, set(scenario.design.locked)
        for layer, source in self.points.items():
            points = scenario.get(layer)
            size = (1.35 if self._large else 1) * float(np.clip(70 / len(points) ** 0.5, 3, 11))
            if layer == "samples":
                unmeasured = {i for i, value in enumerate(scenario.values or ()) if value is None}
                looks = [
                    (
                        "square" if i in locked else "circle",
                        size,
                        *(("white", INK) if i in unmeasured else (INK, "white")),
                    )
                    for i in range(len(points))
                ]
            else:
                looks = [
                    ("diamond", size * (2.3 if i == scenario.view.target else 1.6), ORANGE, INK)
                    for i in range(len(points))
                ]
            numbered = len(points) <= NUMBERED
            source.put_rows(
                [(x, y, str(i + 1) if numbered else "", *looks[i]) for i, (x, y) in enumerate(points)]
            )
        self._box.put_rows([extent(scenario)])
        corners = scenario.design.polygon
        outlines: list[tuple[Array, list[int]]] = [(np.array([*corners, corners[0]]), [])] if corners else []
        if corners and len(corners) < 3:  # too few to enclose anything yet, so mark the first
            outlines.append((corners[0] + 0.01 * scenario.area().size * _SQUARE, []))
        for target in scenario.targets[:NUMBERED] if scenario.block else ():
            outlines.append((target + _SQUARE * scenario.block, [3, 3]))
        self._outlines.put_rows([(*ring.T.tolist(), dash) for ring, dash in outlines])

    def show_surface(self, surface: Surface | None, hold: bool) -> None:
        self.surface = surface
        self._surface.show(surface, hold)
        self._show_labels()

    def show_weights(self, weights: Weights | None) -> None:
        self.weights, rows = weights, []
        for x, y, weight in self._heaviest(WEIGHTS_DRAWN):
            quantity = QUANTITIES["positive_weight" if weight >= 0 else "negative_weight"]
            width = 0.6 + 12 * min(abs(weight), 1)
            rows.append((x, y, *weights.target.tolist(), weight, width, quantity.colour, list(quantity.dash)))  # type: ignore[union-attr]
        self._links.put_rows(rows)
        self._show_labels()

    def _heaviest(self, count: int) -> list[tuple[float, float, float]]:
        if self.weights is None:
            return []
        samples, weights = self.weights.samples, self.weights.weights
        order = np.argsort(-np.abs(weights))[:count]
        return [
            (x, y, w) for x, y, w in np.column_stack([samples, weights])[order].tolist() if abs(w) >= 0.0005
        ]

    def _show_labels(self) -> None:
        marks = self.surface.marks if self.surface else ()
        rows = [(x, y, text, INK) for x, y, text in marks]
        for x, y, weight in self._heaviest(
            NUMBERED if self.weights and len(self.weights.weights) <= 20 else WEIGHTS_LABELLED
        ):
            colour = QUANTITIES["positive_weight" if weight >= 0 else "negative_weight"].colour
            rows.append((x, y, f"{weight:.{2 if abs(weight) >= 0.0095 else 3}f}".replace("-", "−"), colour))
        self._labels.put_rows(rows)
        self._marks.put_rows([(x, y) for x, y, _ in marks])

    def for_export(self, **options: Any) -> Any:
        copy = MapPlot(title=self.surface.label if self.surface else "", **options)
        if self.scenario is not None:
            copy.show_points(self.scenario)
        copy.show_surface(self.surface, False)
        copy.show_weights(self.weights)
        return copy.figure


_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)])
