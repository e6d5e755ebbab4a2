"""A Bokeh figure that draws any Chart, and is updated in place."""

from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    CustomJSTickFormatter,
    DataRange1d,
    FixedTicker,
    HoverTool,
    Legend,
    LegendItem,
    Range1d,
    TickFormatter,
)
from bokeh.models.glyphs import HSpan, Line, MultiLine, Quad, Scatter, Segment, VArea, VSpan

from explorer.app.plots.drawing import (
    Source,
    Span,
    SurfaceLayer,
    blank_figure,
    plain_numbers,
    set_type,
    steady,
    widened,
)
from explorer.views.content import Chart, Dots
from explorer.views.formats import number
from explorer.views.quantities import GREY, QUANTITIES
from kernels.base import Array
from kernels.moments import Mean

NOTHING = Chart("", "", "")


def _values(curve: Mean | Array) -> Array:
    return curve.value if isinstance(curve, Mean) else curve


def _pen(key: str) -> tuple[str, list[int]]:
    return QUANTITIES[key].colour, list(QUANTITIES[key].dash)


def _tips(dots: Dots) -> list[str]:
    pairs = [f", {count:,} pairs" for count in dots.counts] or [""] * len(dots.x)
    return [f"{x:.4g}, {y:.4g}{more}" for x, y, more in zip(dots.x, dots.y, pairs, strict=True)]


def _content(chart: Chart) -> tuple[Array, Array]:
    """The x and the y values that should be in view."""
    xs, ys = [chart.x], [np.array(chart.y_span), *map(_values, chart.curves.values())]
    for dots in chart.dots:
        xs += [dots.x - dots.x_reach, dots.x + dots.x_reach]
        ys += [dots.y - dots.y_reach, dots.y + dots.y_reach]
    for bars in chart.bars:
        xs, ys = [*xs, bars.edges], [*ys, bars.base + bars.heights]
    for _, axis, position in chart.rules:
        (xs if axis == "x" else ys).append(np.array([position]))
    x, y = np.concatenate(xs), np.concatenate(ys)
    return x[np.isfinite(x)], np.clip(y[np.isfinite(y)], *chart.y_limits)


def _labelling(ticks: dict[float, str] | None) -> TickFormatter:
    """A formatter, because the browser keeps an axis's old `major_label_overrides` beside new ones."""
    if not ticks:
        return plain_numbers()
    labels = {"places": list(map(float, ticks)), "labels": list(ticks.values())}
    return CustomJSTickFormatter(args=labels, code="return labels[places.indexOf(tick)] ?? ''")


def _build_of(chart: Chart) -> tuple[bool, bool]:
    """What a figure cannot change once it is on the page."""
    return chart.equal_axes, chart.surface is not None


class ChartPlot:
    """The curves are the columns of one source: `x`, and each quantity with its `_low` and `_high` band."""

    def __init__(self, like: Chart = NOTHING, source_name: str | None = None, **options: Any) -> None:
        self._build, equal_axes = _build_of(like), like.equal_axes
        ranges = {
            axis: DataRange1d(range_padding=0) if equal_axes else Range1d() for axis in ("x_range", "y_range")
        }
        self.figure = plot = blank_figure(
            match_aspect=equal_axes,
            min_border_left=2 if equal_axes else 52,
            min_border_right=12,
            min_border_top=6,
            **ranges,
            **options,
        )
        plot.axis.formatter = plain_numbers()
        plot.yaxis.ticker.desired_num_ticks = 5
        plot.axis.visible, plot.grid.visible = not equal_axes, like.surface is None
        self.chart = NOTHING
        self._pinned: Chart | None = None
        self._spans: tuple[Span, Span] | None = None
        self._ticks: list[dict[float, str] | None] = [None, None]
        self._surface = None if like.surface is None else SurfaceLayer(plot)
        self._large = False
        self._curves = Source("x", name=source_name)
        plot.tags = [self._curves.model]  # so that it can be found by name before any curve is drawn
        self._lines: list[Any] = []
        self._shape: list[tuple[str, bool]] = []
        self._threads = Source("xs", "ys")
        self._ghosts = Source("xs", "ys", "colour", "dash", name=source_name and f"{source_name}_pinned")
        self._bars = Source("left", "right", "bottom", "top", "colour")
        self._rules = {axis: Source("at", "colour", "dash") for axis in "xy"}
        self._dots = Source("x", "y", "size", "colour", "x0", "x1", "y0", "y1", "tip")
        pen = {"line_color": "colour", "line_dash": "dash"}
        self._bars.draw(plot, Quad(fill_color="colour", fill_alpha=0.8, line_color=None))
        self._threads.draw(plot, MultiLine(line_color=_pen("fitted_variogram")[0], line_alpha=0.4))
        self._ghosts.draw(plot, MultiLine(line_alpha=0.28, line_width=4, **pen))
        self._rules["x"].draw(plot, VSpan(x="at", line_width=1.5, **pen))
        self._rules["y"].draw(plot, HSpan(y="at", line_width=1.5, **pen))
        self._beneath = list(plot.renderers)
        whiskers = self._dots.draw(plot, Segment(line_color="colour", line_width=1.5))
        dots = self._dots.draw(plot, Scatter(size="size", fill_color="colour", line_color="white"))
        self._above = [whiskers, dots]
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@tip"))
        set_type(plot, False)

    def suits(self, chart: Chart) -> bool:
        return _build_of(chart) == self._build

    def present(self, large: bool) -> None:
        self._large = large
        set_type(self.figure, large)
        for line in self._lines:
            line.glyph.line_width = 4.5 if large else 2.5

    def pin(self, chart: Chart | None) -> None:
        """Keep the curves of `chart` as ghosts, for as long as the axes mean the same."""
        self._pinned = chart
        self.show(self.chart, False)

    @property
    def pinned(self) -> Chart | None:
        pinned, chart = self._pinned, self.chart
        return (
            pinned if pinned and (pinned.x_label, pinned.y_label) == (chart.x_label, chart.y_label) else None
        )

    def show(self, chart: Chart, hold: bool) -> None:
        old, self.chart = self.chart, chart
        if chart is not NOTHING:
            if (chart.x_label, chart.y_label) != (
                self.figure.xaxis[0].axis_label,
                self.figure.yaxis[0].axis_label,
            ):
                self._spans = None
                self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = chart.x_label, chart.y_label
            self._show_curves(chart)
            self._show_ticks(chart)
            self._show_spans(chart, hold)
        else:
            self._curves.put({name: [] for name in self._curves.model.data})
        threads = [] if chart.threads is None else np.minimum(chart.threads, 10 * chart.y_limits[1]).tolist()
        self._threads.put({"xs": [chart.x.tolist()] * len(threads), "ys": threads})
        ghost = self.pinned or NOTHING
        self._ghosts.put_rows(
            [(ghost.x.tolist(), _values(curve).tolist(), *_pen(key)) for key, curve in ghost.curves.items()]
        )
        self._show_marks(chart)
        if self._surface is not None:
            self._surface.show(chart.surface, hold and old.surface is not None)

    def _show_curves(self, chart: Chart) -> None:
        columns = {"x": chart.x}
        for key, curve in chart.curves.items():
            columns[key] = _values(curve)
            if isinstance(curve, Mean):
                columns |= {
                    f"{key}_low": curve.value - 2 * curve.se,
                    f"{key}_high": curve.value + 2 * curve.se,
                }
        drawable = np.isfinite(list(columns.values())).all(axis=0)
        self._curves.put({name: column[drawable] for name, column in columns.items()})
        if (shape := [(key, isinstance(curve, Mean)) for key, curve in chart.curves.items()]) != self._shape:
            self._shape, plot, draw = shape, self.figure, self._curves.draw
            bands = [
                draw(plot, VArea(y1=f"{key}_low", y2=f"{key}_high", fill_color=_pen(key)[0], fill_alpha=0.16))
                for key, banded in shape
                if banded
            ]
            self._lines = [
                draw(plot, Line(y=key, line_color=_pen(key)[0], line_dash=_pen(key)[1])) for key, _ in shape
            ]
            plot.renderers = [*self._beneath, *bands, *self._lines, *self._above]
            self.present(self._large)

    def _show_marks(self, chart: Chart) -> None:
        rules = [*chart.rules, *([] if chart.mark is None else [("guide", "x", chart.mark)])]
        for axis, source in self._rules.items():
            source.put_rows([(float(at), *_pen(key)) for key, along, at in rules if along == axis])
        self._bars.put_rows(
            [
                (left, right, bars.base, bars.base + height, _pen(bars.key)[0])
                for bars in chart.bars
                for left, right, height in zip(
                    bars.edges[:-1].tolist(), bars.edges[1:].tolist(), bars.heights.tolist(), strict=True
                )
            ]
        )
        layers = [(dots, _tips(dots)) for dots in chart.dots]
        for key, curve in chart.curves.items() if chart.mark is not None else ():
            here = int(np.abs(chart.x - chart.mark).argmin())
            dot = Dots(key, chart.x[[here]], _values(curve)[[here]], 13 if self._large else 9)
            layers.append((dot, [f"{QUANTITIES[key].label}: {number(curve[here])}"]))
        rows: list[tuple[Any, ...]] = []
        for dots, tips in layers:
            table = np.column_stack(
                np.broadcast_arrays(dots.x, dots.y, dots.size, dots.x_reach, dots.y_reach)
            )
            rows += [
                (x, y, size, _pen(dots.key)[0], x - across, x + across, y - up, y + up, tip)
                for (x, y, size, across, up), tip, known in zip(
                    table.tolist(), tips, np.isfinite(table).all(axis=1), strict=True
                )
                if known
            ]
        self._dots.put_rows(rows)

    def _show_ticks(self, chart: Chart) -> None:
        axes = (self.figure.xaxis[0], self.figure.yaxis[0])
        for i, (axis, ticks) in enumerate(zip(axes, (chart.x_ticks, chart.y_ticks), strict=True)):
            if ticks != self._ticks[i]:
                self._ticks[i] = ticks
                axis.ticker = (
                    FixedTicker(ticks=list(map(float, ticks))) if ticks else BasicTicker(desired_num_ticks=5)
                )
                axis.formatter = _labelling(ticks)

    def _show_spans(self, chart: Chart, hold: bool) -> None:
        x, y = _content(chart)
        if chart.equal_axes or not (len(x) and len(y)):
            return
        old = self._spans
        if hold and old is not None:
            in_view = np.mean((old[1][0] <= y) & (y <= old[1][1])) > 0.5
            if in_view and (chart.mark is None or old[0][0] <= chart.mark <= old[0][1]):
                return
        if self.pinned:
            y = np.concatenate([y, _content(self.pinned)[1]])
        if chart.surface is not None:
            box = chart.surface.box
            self._spans = (box[0], box[2]), (box[1], box[3])
        else:
            low, high = chart.x_span or (x.min(), x.max())
            across = widened(low, high, 0.012 if len(chart.x) or chart.x_span else 0.04)
            self._spans = (
                (across[0] if len(chart.x) else min(across[0], low - 0.02 * (high - low)), across[1]),
                steady(old and old[1], y.min(), y.max(), 0.1),
            )
        for axis, (start, end) in zip((self.figure.x_range, self.figure.y_range), self._spans, strict=True):
            axis.update(start=float(start), end=float(end))

    def for_export(self, **options: Any) -> Any:
        """A figure of its own, with the title and the legend that the page sets in HTML."""
        copy = ChartPlot(self.chart, title=self.chart.title, **options)
        copy._pinned = self._pinned
        copy.show(self.chart, False)
        plot, items = copy.figure, []
        for key in self.chart.legend():
            colour, dash = _pen(key)
            sample = plot.line(
                [plot.x_range.start], [plot.y_range.start], color=colour, line_dash=dash, line_width=3
            )
            items.append(LegendItem(label=QUANTITIES[key].label, renderers=[sample]))
        if items:
            plot.add_layout(
                Legend(items=items, border_line_color=GREY, border_line_alpha=0, glyph_width=30), "right"
            )
        return plot
