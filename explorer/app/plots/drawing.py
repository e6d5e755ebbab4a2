"""A bare figure, and a source that sends only what changed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializer
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, NoOverlap, TickFormatter
from bokeh.plotting import figure

from explorer.views.style.quantities import FONT, INK


def blank_figure(**options: Any) -> figure:
    made = figure(
        tools="", toolbar_location=None, outline_line_color=None, **{"sizing_mode": "stretch_both"} | options
    )
    made.update(background_fill_color=None, border_fill_color=None, lod_threshold=None)
    for axis in made.axis:
        axis.update(
            axis_line_color="#8793a1",
            major_tick_line_color="#8793a1",
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
        )
        axis.update(
            axis_label_text_font=FONT,
            major_label_text_font=FONT,
            axis_label_text_font_style="normal",
            axis_label_text_color=INK,
            axis_label_standoff=4,
            major_label_standoff=3,
        )
    made.xaxis.major_label_policy = NoOverlap(min_distance=8)
    made.grid.grid_line_color = "#e3e7ed"
    return made


def plain_numbers() -> CustomJSTickFormatter:
    """Bokeh would write 0.000e+0 and 4.000e+6."""
    code = """const rounded = +tick.toPrecision(8);
        const text = Math.abs(rounded) < 1e8 ? String(rounded) : rounded.toExponential();
        return text.replace("+", "").replaceAll("-", "−");"""
    return CustomJSTickFormatter(code=code)


def labelling(ticks: dict[float, str] | None) -> TickFormatter:
    """A formatter, because the browser keeps an axis's old `major_label_overrides` beside new ones."""
    if not ticks:
        return plain_numbers()
    labels = {"places": list(map(float, ticks)), "labels": list(ticks.values())}
    return CustomJSTickFormatter(args=labels, code="return labels[places.indexOf(tick)] ?? ''")


class _Column(list):
    """Finite numbers, texts and lists of them, which Bokeh would otherwise encode one entry at a time."""


Serializer.register(_Column, lambda column, _: list(column))


class GlyphSource:
    """A ColumnDataSource. Short columns go as lists, which is quicker than a binary message for each."""

    def __init__(self, *columns: str, name: str | None = None) -> None:
        self._last: Mapping[str, list[Any] | None] = {column: [] for column in columns}
        self.model = ColumnDataSource({column: [] for column in columns}, name=name)

    def put(self, columns: dict[str, Any]) -> None:
        new: dict[str, list[Any]] = {
            name: _Column(column.tolist() if isinstance(column, np.ndarray) else column)
            for name, column in columns.items()
        }
        changed = {name: column for name, column in new.items() if self._last.get(name) != column}
        if new.keys() != self._last.keys() or len(changed) == len(new):
            self.model.data = new
        elif changed:
            self.model.data.update(changed)
        self._last = new

    def clear(self) -> None:
        self.put({name: [] for name in self._last})

    def forget(self) -> None:
        """The browser has changed its copy, so the next `put` must send everything."""
        self._last = dict.fromkeys(self._last)
