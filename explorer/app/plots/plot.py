"""A Bokeh figure that draws any Chart, and is updated in place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, DataRange1d, FixedTicker, Glyph, GlyphRenderer, Range1d
from bokeh.models.glyphs import Line, Quad, Scatter, Text, VArea

from explorer.app.plots.drawing import GlyphSource, blank_figure, labelling, plain_numbers
from explorer.app.plots.marks import (
    ABOVE_CURVES,
    BENEATH_CURVES,
    MARKS,
    Look,
    pen,
    point_columns,
    point_glyphs,
)
from explorer.app.plots.surface import SurfaceLayer
from explorer.views.charts import Chart, Points, Span, values_of
from explorer.views.style.quantities import QUANTITIES
from explorer.views.style.scales import window_for
from kernels.simulation.moments import Mean

NOTHING = Chart("", "", "")
LARGE = 1.3
ORDER = ["surface", "veil", "window", "bands", *BENEATH_CURVES, "curves", *ABOVE_CURVES, "points"]
# The names under which scripts outside the project find a source.
KNOWN_AS = {
    "errors_curves": "error_curves",
    "risks_curves": "risk_curves",
    "transect_curves": "transect_curve",
    "map_samples": "samples",
    "map_targets": "targets",
}


def _band_columns(key: str) -> tuple[str, str]:
    return ("lower", "upper") if key == "band" else (f"{key}_lower", f"{key}_upper")


class Plot:
    """Each renderer is tagged with its quantity and its kind of mark, and the figure with the chart's space.

    The curves are the columns of one source: `x`, and each quantity with its `_low` and `_high` band.
    """

    def __init__(self, name: str | None, is_map: bool, **options: Any) -> None:
        self.is_map, self.chart, self._look = is_map, NOTHING, Look()
        ranges = {a: DataRange1d(range_padding=0.06) if is_map else Range1d() for a in ("x_range", "y_range")}
        borders = {"min_border_left": 2 if is_map else 52, "min_border_right": 12, "min_border_top": 6}
        self.figure = plot = blank_figure(name=name, match_aspect=is_map, **borders, **ranges, **options)
        plot.axis.formatter, plot.grid.visible = plain_numbers(), not is_map
        plot.yaxis.ticker.desired_num_ticks = 6
        self._window: tuple[Span, Span] | None = None
        self._ticks: list[dict[float, str] | None] = [None, None]
        self._surface = SurfaceLayer(plot) if is_map else None  # a figure on the page takes no new bar
        self._marks: dict[tuple[str, str], GlyphSource] = {}
        self._points: dict[str, GlyphSource] = {}
        self._curves, self._shape = self._source("curves", "x"), ([("", False)], [""], False)
        plot.tags = ["", self._curves.model]  # so that it can be found by name before any curve is drawn
        if is_map:
            self._box = self._source("window", "left", "bottom", "right", "top")
            frame = self._draw(self._box, Quad(fill_color=None, line_color=None), "", "window")
            plot.x_range.renderers = plot.y_range.renderers = [frame]
        else:  # until there are curves, or Bokeh would warn of an empty plot in a notebook's cell
            self._draw(self._curves, Line(y="x"), "", "curves")
        self.present(False)

    def _source(self, part: str, *columns: str) -> GlyphSource:
        name = f"{self.figure.name}_{part}"
        return GlyphSource(*columns, name=KNOWN_AS.get(name, name) if self.figure.name else None)

    def _draw(self, source: GlyphSource, glyph: Glyph, key: str, kind: str, *more: str) -> GlyphRenderer:
        """The figure's own methods make three glyphs for one, which doubles the time to open a page."""
        renderer = GlyphRenderer(data_source=source.model, glyph=glyph, tags=[key, kind, *more])
        self._size(glyph, key, self._look.scale)
        self.figure.renderers = sorted(
            [*self.figure.renderers, renderer], key=lambda r: ORDER.index(r.tags[1])
        )
        return renderer

    def _size(self, glyph: Glyph, key: str, growth: float) -> None:
        """`growth` is the factor by which the scale has changed since the glyph was last sized."""
        if isinstance(glyph, Text):
            glyph.text_font_size = self._look.type_size
            glyph.x_offset, glyph.y_offset = (
                round(growth * at, 6) for at in (glyph.x_offset, glyph.y_offset)
            )
        elif isinstance(glyph, Line):
            glyph.line_width = 2.5 * min(self._look.scale**1.5, 2.4) * (QUANTITIES[key].width if key else 1)

    def present(self, large: bool) -> None:
        self.enlarge(LARGE if large else 1)

    def enlarge(self, scale: float) -> None:
        growth = scale / self._look.scale
        self._look = look = replace(self._look, scale=scale)
        for axis in self.figure.axis:
            label_size = f"{round(12 * look.scale)}px"
            axis.update(major_label_text_font_size=look.type_size, axis_label_text_font_size=label_size)
        for renderer in self.figure.renderers:
            self._size(renderer.glyph, renderer.tags[0], growth)
        self.show(self.chart)

    def show(self, chart: Chart, hold: bool = False) -> None:
        """With `hold` the scales stay, for as long as they show most of the chart."""
        old, self.chart = self.chart, chart
        if chart is not NOTHING:
            self._show_axes(chart, hold)
        if chart.surface is not None and self._surface is None:
            self._surface, self.figure.grid.visible = SurfaceLayer(self.figure), False
        if self._surface is not None:
            self._surface.show(chart.surface, hold and old.surface is not None)
            self._surface.bar.major_label_text_font_size = self._look.type_size
            self._surface.bar.width = round(10 * self._look.scale)
            self._look = replace(self._look, colours=self._surface.scale)
        self._show_curves(chart)
        self._show_marks(chart)
        self.show_points(chart.points)

    def show_points(self, layers: Sequence[Points]) -> None:
        for points in layers:
            if points.on_floor and self._window:
                bottom, top = self._window[1]
                points = replace(points, y=np.full(len(points.x), bottom + 0.035 * (top - bottom)))
            columns = point_columns(points, self.chart, self._look)
            if points.layer not in self._points:
                self._points[points.layer] = source = self._source(points.layer, *columns)
                for glyph in point_glyphs(points):
                    self._draw(source, glyph, points.key, "points", points.layer)
            self._points[points.layer].put(columns)
        for layer in self._points.keys() - {points.layer for points in layers}:
            self._points[layer].clear()

    def forget_points(self) -> None:
        """The browser has moved one in its own copy."""
        for source in self._points.values():
            source.forget()

    def _show_curves(self, chart: Chart) -> None:
        columns = {"x": chart.x}
        for key, curve in chart.curves.items():
            columns[key] = values_of(curve)
            if isinstance(curve, Mean):
                reach = 2 * curve.se
                columns |= {f"{key}_low": curve.value - reach, f"{key}_high": curve.value + reach}
        for band in chart.bands:
            columns |= dict(zip(_band_columns(band.key), (band.lower, band.upper), strict=True))
        if marked := chart.mark is not None and len(chart.x) > 0:
            nearest = np.arange(len(chart.x)) == np.abs(chart.x - chart.mark).argmin()
            columns["here"] = 9.0 * self._look.scale * nearest
        if chart is NOTHING:
            self._curves.clear()
            return
        drawable = np.isfinite(list(columns.values())).all(axis=0)
        self._curves.put({name: column[drawable] for name, column in columns.items()})
        lines = [(key, isinstance(curve, Mean)) for key, curve in chart.curves.items()]
        if (shape := (lines, [band.key for band in chart.bands], marked)) != self._shape:
            self._shape = shape
            self._redraw_curves(*shape)

    def _redraw_curves(self, lines: list[tuple[str, bool]], bands: list[str], marked: bool) -> None:
        plot, source = self.figure, self._curves
        plot.renderers = [renderer for renderer in plot.renderers if renderer.data_source is not source.model]
        edges = [(key, *_band_columns(key), 0.22) for key in bands]
        for key, y1, y2, alpha in edges + [
            (k, f"{k}_low", f"{k}_high", 0.16) for k, banded in lines if banded
        ]:
            area = VArea(y1=y1, y2=y2, fill_color=QUANTITIES[key].colour, fill_alpha=alpha)
            self._draw(source, area, key, "bands")
        for key, _ in lines:
            self._draw(source, Line(y=key, **pen(QUANTITIES[key])), key, "curves")
        for key in (key for key, _ in lines if marked and Chart.entry(key) == key):
            here = Scatter(y=key, size="here", fill_color=QUANTITIES[key].colour, line_color=None)
            self._draw(source, here, key, "curves")

    def _show_marks(self, chart: Chart) -> None:
        found: dict[tuple[str, str], dict[str, list[Any]]] = {}
        for kind, (tables, _) in MARKS.items():
            for key, table in tables(chart, self._look):
                for name, column in table.items():
                    rows = column.tolist() if isinstance(column, np.ndarray) else column
                    found.setdefault((kind, key), {}).setdefault(name, []).extend(rows)
        for (kind, key), columns in found.items():
            if (kind, key) not in self._marks:
                self._marks[kind, key] = self._source(f"{kind}_{key}", *columns)
                self._draw(self._marks[kind, key], MARKS[kind][1](QUANTITIES[key]), key, kind)
            self._marks[kind, key].put(columns)
        for absent in self._marks.keys() - found.keys():
            self._marks[absent].clear()

    def _show_axes(self, chart: Chart, hold: bool) -> None:
        plot, axes = self.figure, (self.figure.xaxis[0], self.figure.yaxis[0])
        if plot.tags[0] != chart.space:
            plot.tags = [chart.space, *plot.tags[1:]]
        if (chart.x_label, chart.y_label) != tuple(axis.axis_label or "" for axis in axes):
            self._window, axes[0].axis_label, axes[1].axis_label = None, chart.x_label, chart.y_label
        for i, (axis, ticks) in enumerate(zip(axes, (chart.x_ticks, chart.y_ticks), strict=True)):
            if ticks != self._ticks[i]:
                self._ticks[i], axis.formatter, axis.visible = ticks, labelling(ticks), ticks != {}
                places = list(map(float, ticks or ()))
                axis.ticker = FixedTicker(ticks=places) if places else BasicTicker(desired_num_ticks=5)
        if hold and self._window and (self.is_map or self._still_shows(chart, *self._window)):
            return
        if (window := window_for(chart, self._window and self._window[1])) is None:
            return
        self._window = (left, right), (bottom, top) = window
        if self.is_map:
            self._box.put({"left": [left], "bottom": [bottom], "right": [right], "top": [top]})
        else:
            plot.x_range.update(start=float(left), end=float(right))
            plot.y_range.update(start=float(bottom), end=float(top))

    @staticmethod
    def _still_shows(chart: Chart, across: Span, up: Span) -> bool:
        y = chart.in_view()[1]
        most = not len(y) or np.mean((up[0] <= y) & (y <= up[1])) > 0.5
        return bool(chart.space or most) and (chart.mark is None or across[0] <= chart.mark <= across[1])
