"""What the map and the charts share: sources that send only what changed, steady ranges, and a surface."""

from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    CustomJSTickFormatter,
    Glyph,
    GlyphRenderer,
    Image,
    LinearColorMapper,
)
from bokeh.palettes import Viridis256, interp_palette
from bokeh.plotting import figure

from explorer.views.content import Surface
from explorer.views.quantities import INK

Span = tuple[float, float]

PALETTES = {
    "error": interp_palette(("#fffef2", "#d9efd3", "#9dd6cf", "#66aed6", "#5f86cc"), 96),
    "deficit": interp_palette(("#d9622b", "#f7b27a", "#fff8ef"), 96),
    "gain": interp_palette(("#fbfdf7", "#bfe3b4", "#2f9a5c"), 96),
    "chance": interp_palette(("#fcfbfd", "#c3b8de", "#6a51a3"), 96),
    "value": Viridis256[70::2],
}
TOLERANCE = 0.62  # the least share of a range that its content may fill before the range is drawn in


def blank_figure(**options: Any) -> figure:
    made = figure(
        tools="", toolbar_location=None, outline_line_color=None, **{"sizing_mode": "stretch_both"} | options
    )
    for axis in made.axis:
        axis.update(
            axis_line_color="#8793a1",
            major_tick_line_color="#8793a1",
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
        )
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_color=INK,
            axis_label_standoff=4,
            major_label_standoff=3,
        )
    made.grid.grid_line_color = "#edf0f4"
    return made


def plain_numbers() -> CustomJSTickFormatter:
    """Bokeh would write 0.000e+0 and 4.000e+6."""
    code = """const rounded = +tick.toPrecision(8);
        const text = Math.abs(rounded) < 1e6 ? String(rounded) : rounded.toExponential();
        return text.replace("+", "").replaceAll("-", "−");"""
    return CustomJSTickFormatter(code=code)


def set_type(plot: figure, large: bool) -> None:
    for axis in plot.axis:
        axis.update(
            major_label_text_font_size="15px" if large else "11px",
            axis_label_text_font_size="16px" if large else "12px",
        )


class Source:
    """A ColumnDataSource. Short columns go as lists, which is quicker than a binary message for each."""

    def __init__(self, *columns: str, name: str | None = None) -> None:
        self._last: dict[str, list[Any]] = {column: [] for column in columns}
        self.model = ColumnDataSource(dict(self._last), name=name)

    def draw(self, plot: figure, glyph: Glyph) -> GlyphRenderer:
        """The figure's own methods make three glyphs for one, which doubles the time to open a page."""
        return plot.add_glyph(self.model, glyph)

    def put(self, columns: dict[str, Any]) -> None:
        new = {
            name: column.tolist() if isinstance(column, np.ndarray) else list(column)
            for name, column in columns.items()
        }
        changed = {name: column for name, column in new.items() if self._last.get(name) != column}
        if new.keys() != self._last.keys() or len(changed) == len(new):
            self.model.data = new
        elif changed:
            self.model.data.update(changed)
        self._last = new

    def put_rows(self, rows: list[tuple[Any, ...]]) -> None:
        """Each row has a value for every column, in the order in which they were named."""
        self.put({name: [row[i] for row in rows] for i, name in enumerate(self._last)})

    def forget(self) -> None:
        """The browser has changed its copy, so the next `put` must send everything."""
        self._last = {name: [None] for name in self._last}


def widened(low: float, high: float, margin: float) -> Span:
    """With a margin, and never of zero width. It does not cross 0 for the margin's sake."""
    pad = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1
    return max(low - pad, 0) if low >= 0 and high > 0 else low - pad, high + pad


def steady(old: Span | None, low: float, high: float, margin: float) -> Span:
    """The old range, for as long as it holds low to high and is not much too wide."""
    new = widened(low, high, margin)
    suits = (
        old is not None
        and old[0] <= low
        and high <= old[1]
        and new[1] - new[0] >= TOLERANCE * (old[1] - old[0])
    )
    return old if old is not None and suits else new


class SurfaceLayer:
    """An image with a colour bar. Cells with no value get one below the scale, which is transparent."""

    def __init__(self, plot: figure) -> None:
        self._empty: dict[str, Any] = {name: [] for name in ("image", "x", "y", "dw", "dh")}
        self._source = ColumnDataSource(dict(self._empty))
        self._mapper = LinearColorMapper(palette=PALETTES["error"], low=0, high=1, low_color="rgba(0,0,0,0)")
        self._scale: Span | None = None
        self._kind = ("", "error")
        plot.add_glyph(self._source, Image(color_mapper=self._mapper), level="image")
        self.bar = ColorBar(
            color_mapper=self._mapper, width=10, padding=6, margin=0, ticker=BasicTicker(desired_num_ticks=5)
        )
        self.bar.update(major_tick_line_color=None, label_standoff=4, visible=False)
        self.bar.formatter = plain_numbers()
        plot.add_layout(self.bar, "right")
        plot.min_border_right = 64  # labels of any usual length leave the frame where it is

    def show(self, surface: Surface | None, hold: bool) -> None:
        if surface is None or not (known := np.isfinite(surface.values)).any():
            if self._source.data["x"]:
                self._source.data = dict(self._empty)
            self.bar.visible &= hold
            return
        low, high = float(surface.values[known].min()), float(surface.values[known].max())
        if (kind := (surface.label.partition("(")[0], surface.palette)) != self._kind:
            self._kind, self._scale, self._mapper.palette = kind, None, PALETTES[surface.palette]
        if self._scale is None or not hold:
            self._scale = surface.limits or steady(self._scale, low, high, 0.03)
        low, high = self._scale
        self._mapper.update(low=low, high=high)
        self.bar.visible |= not hold
        inset = 1e-4 * (high - low)
        image = np.where(known, np.clip(surface.values, low + inset, high - inset), 2 * low - high)
        x0, y0, x1, y1 = map(float, surface.box)
        self._source.data = {"image": [image], "x": [x0], "y": [y0], "dw": [x1 - x0], "dh": [y1 - y0]}
