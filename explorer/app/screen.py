"""Puts what the views computed into the page's slots."""

import panel as pn
from bokeh.document import Document
from markupsafe import Markup

from explorer.app.plots.chart import NOTHING, ChartPlot
from explorer.app.plots.map import MapPlot
from explorer.app.server.channel import Channel
from explorer.app.state import State
from explorer.data.exports import csv_text
from explorer.scenario import Scenario
from explorer.views.catalogue import VIEWS, tab_of, view_of
from explorer.views.content import Absent, Chart, Frame, Surface, Weights, named, paragraph, surface_columns
from kernels import InputError

SPARE = ("first", "second", "third")  # charts that the tabs share, made when they are first needed
TEXTS = ("finding", "lead", "text")
WAITING = Absent("Computing…")


def _instead(slot: str, reason: str) -> Markup:
    return (
        Markup('<h1 class="caution">{}</h1>').format(reason)
        if slot == "finding"
        else paragraph(reason, kind="why")
    )


class Screen:
    def __init__(self, state: State, channel: Channel) -> None:
        self._state, self._channel = state, channel
        self.map = MapPlot()
        self.map.show_points(state.scenario)
        self.charts = {
            "errors": ChartPlot(source_name="error_curves"),
            "risks": ChartPlot(source_name="risk_curves"),
            "variogram": ChartPlot(),
        }
        figures = {"map": self.map.figure} | {slot: chart.figure for slot, chart in self.charts.items()}
        self.roots = {
            slot: pn.Column(
                *[self._pane(figures[slot])] if slot in figures else [], margin=0, sizing_mode="stretch_both"
            )
            for slot in (*figures, *SPARE)
        }
        self._shown: Frame = {}
        self._pending: Frame = {}
        self._tab = ""
        self._layout: dict[str, object] = {}
        self._pinned_in: Scenario | None = None
        self._large = self._held = False
        self.dragging = False
        channel.commands |= {"pin": self._pin, "present": self._present, "export_plot": self._export}
        channel.before_sending.append(self._draw)

    @staticmethod
    def _pane(figure: object) -> pn.pane.Bokeh:
        return pn.pane.Bokeh(figure, margin=0, sizing_mode="stretch_both")

    def follow(self, scenario: Scenario) -> None:
        if not self.dragging:  # the browser is ahead of the server while it drags
            self.map.show_points(scenario)
        if self._pinned_in not in (None, self._state.home):  # ghosts of another scene would mislead
            self._pin()
        if self._tab != (tab := tab_of(scenario)):
            self._tab, view = tab, VIEWS[tab]
            self._pending |= dict.fromkeys((*SPARE, "text")) | {
                "lead": WAITING if "lead" in view.slots else None
            }
            self._pending |= {slot: WAITING for slot in ("errors", "risks") if slot in view.slots}

    def show(self, scenario: Scenario, frame: Frame) -> None:
        """A frame of a tab that the user has left is dropped."""
        if tab_of(scenario) == self._tab:
            self._pending |= frame

    def _draw(self) -> None:
        hold, (pending, self._pending) = self._state.pressed, (self._pending, {})
        if self._held and not hold:  # the axes may catch up now
            pending = {slot: c for slot, c in self._shown.items() if isinstance(c, Chart | Surface)} | pending
        self._held = hold
        self._shown |= pending
        for slot, content in pending.items():
            reason = content.reason if isinstance(content, Absent) else ""
            if slot in TEXTS:
                self._channel.html(slot, content if isinstance(content, Markup) else _instead(slot, reason))
            elif slot == "weights":
                self.map.show_weights(content if isinstance(content, Weights) else None)
                keys = ("positive_weight", "negative_weight") if self.map.weights else ()
                self._channel.html("map-legend", Markup().join(map(named, keys)))
            elif slot == "surface":
                self.map.show_surface(content if isinstance(content, Surface) else None, hold)
                self._channel.html("map-title", self.map.surface.label if self.map.surface else "Map")
                self._channel.html("map-absent", reason)
            else:
                self._draw_chart(slot, content if isinstance(content, Chart) else NOTHING, hold)
                self._channel.html(f"{slot}-absent", reason)
        self._send_layout()

    def _draw_chart(self, slot: str, chart: Chart, hold: bool) -> None:
        plot = self.charts.get(slot)
        if chart is not NOTHING and (plot is None or not plot.suits(chart)):
            self.charts[slot] = plot = ChartPlot(chart)
            plot.present(self._large)
            plot.show(chart, False)
            self.roots[slot].objects = [self._pane(plot.figure)]
        elif plot is not None:
            plot.show(chart, hold)
        if chart is NOTHING and hold:
            return  # an empty legend would move the plot under the pointer
        dots = set(chart.marked()) - set(chart.curves)
        legend = [named(key, key in dots) for key in chart.legend()] + (
            [named("pinned")] if plot and plot.pinned else []
        )
        self._channel.html(f"{slot}-legend", Markup().join(legend))
        self._channel.html(f"{slot}-note", chart.note)
        if chart.title or slot in SPARE:
            self._channel.html(f"{slot}-title", chart.title)

    def _send_layout(self) -> None:
        """A reason that several slots share is given once."""
        if not self._tab:
            return
        slots: list[str] = []
        for slot in ("errors", "risks", "lead", *SPARE, "text"):
            content = self._shown.get(slot)
            repeated = (
                slot not in ("errors", "risks")
                and isinstance(content, Absent)
                and any(content is self._shown[s] for s in slots)
            )
            if slot in VIEWS[self._tab].slots and content is not None and not repeated:
                slots.append(slot)
        state = self._state
        layout = {
            "tab": self._tab,
            "group": VIEWS[self._tab].group,
            "slots": slots,
            "own_surface": "surface" in view_of(state.scenario).slots,
            "undo": bool(state.past),
            "redo": bool(state.future),
            "pinned": self._pinned_in is not None,
        }
        if layout != self._layout:
            self._layout = layout
            self._channel.send("layout", layout)

    def _pin(self) -> None:
        self._pinned_in = self._state.home if self._pinned_in is None else None
        for slot, plot in self.charts.items():
            plot.pin(plot.chart if self._pinned_in else None)
            self._pending.setdefault(slot, self._shown.get(slot))

    def _present(self, large: bool) -> None:
        self._large = bool(large)
        self.map.present(self._large)
        for plot in self.charts.values():
            plot.present(self._large)

    def _export(self, request: str) -> None:
        slot, _, form = request.partition(".")
        content = self._shown.get("surface" if slot == "map" else slot)
        if not isinstance(content, Chart | Surface) and (slot != "map" or form == "csv"):
            raise InputError("This plot is empty, so there is nothing to export.")
        name = f"{self._tab}-{slot}.{form}" if slot in SPARE else request
        if isinstance(content, Chart | Surface) and form == "csv":
            columns = content.columns() if isinstance(content, Chart) else surface_columns(content)
            self._channel.download(name, csv_text(columns))
            return
        size = {"width": 760, "height": 680} if slot == "map" else {"width": 900, "height": 500}
        backend = "svg" if form == "svg" else "canvas"
        figure = (self.map if slot == "map" else self.charts[slot]).for_export(
            sizing_mode="fixed", output_backend=backend, **size
        )
        apart = Document()  # `json_item` would copy the page's own callbacks into the picture
        apart.add_root(figure)
        item = {"root_id": figure.id, "doc": apart.to_json(deferred=False)}
        self._channel.send("picture", {"name": name, "form": form, "item": item})
