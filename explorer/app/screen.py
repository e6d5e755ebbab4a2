"""Puts what the views computed into the cards of the panels that are on the screen."""

from dataclasses import replace
from typing import Any

from markupsafe import Markup

from explorer.app.plots.plot import NOTHING, Plot
from explorer.app.plots.saving import save
from explorer.app.server.channel import Channel
from explorer.app.state import State
from explorer.app.templates import render
from explorer.scenario import Scenario
from explorer.views.catalogue import TABS, home_of, tab_of
from explorer.views.charts import Chart
from explorer.views.maps import map_of
from explorer.views.panels import Absent, Action, Content, Frame, Panel
from explorer.views.staging import Arrangement, Staging, arranged
from explorer.views.style.words import legend, paragraph

ALWAYS = ("map", "errors", "risks")  # in the document from the start, for scripts that look for them
WAITING = Absent("Computing…")


def _scene_key(scenario: Scenario) -> object:
    """All of a scenario that decides which panels are shown."""
    return tab_of(scenario), scenario.view.panels, scenario.values is None


class Screen:
    """A plot is made when its panel first has a chart, and the page's script moves it into its card."""

    def __init__(self, state: State, channel: Channel) -> None:
        self._state, self._channel = state, channel
        self.plots = {name: Plot(name, name == "map") for name in ALWAYS}
        self.plots["map"].show(map_of(state.scenario, None))
        self._roots: dict[str, str] = {}
        self._arrangement = Arrangement(None, None, ())
        self._panels: dict[str, Panel] = {}
        self._key: tuple[object, Staging] | None = None
        self._shown: Frame = {}
        self._pending: Frame = {}
        self._legends: dict[str, object] = {}  # what each was written from, as writing one is slow
        self._layout: dict[str, Any] = {}
        self._large = self._held = False
        self.dragging = False
        channel.commands |= {"present": self._present, "export_plot": self._export}
        channel.before_sending.append(self._draw)

    def follow(self) -> None:
        scenario, staging = self._state.scenario, self._state.staged
        if self._key != (key := (_scene_key(scenario), staging)):
            self._key = key
            self._rearrange(arranged(scenario, staging), staging)
        for name, panel in self._panels.items():
            if panel.points and name in self.plots and not self.dragging and name not in staging.covered:
                self.plots[name].show_points([p for p in panel.points(scenario) if staging.shows(p.key)])

    def _rearrange(self, arrangement: Arrangement, staging: Staging) -> None:
        """What stays on the screen keeps its content until the next frame, less what is now held back."""
        before, self._arrangement = self._panels, arrangement
        self._panels = {panel.name: panel for panel in arrangement.panels}
        self._channel.html("step-actions", Markup(render("actions.html", actions=self._actions())))
        shown, self._pending = self._shown | self._pending, {}
        for name, panel in self._panels.items():
            content = shown.get(name)
            if name in staging.covered:
                content = Absent(staging.cover)
            elif isinstance(content, Chart) and (name in before or panel.points):
                content = staging.narrowed(name, content)
            elif panel.content is None:
                content = content if name in before else None
            elif before.get(name) != panel or isinstance(content, Absent):
                content = map_of(self._state.scenario, None) if panel.points else WAITING
            self._pending[name] = content
        for name in self.plots.keys() - self._panels.keys() if self._state.staging.panels is not None else ():
            if name != "map":
                self.plots[name].show(NOTHING)

    def _actions(self) -> tuple[Action, ...]:
        """The buttons of a step, or those that panels shown apart from their tab still need."""
        if self._state.staging.panels is not None or self._arrangement.tab:
            return self._state.staging.actions
        homes = filter(None, (home_of(name, self._state.scenario) for name in self._panels))
        return tuple(dict.fromkeys(action for home in homes for action in home.actions))

    def dropped(self) -> None:
        """The browser is ahead of the server while it drags, and from now on the server's points count."""
        self.dragging = False
        for name, plot in self.plots.items():
            plot.forget_points()
            if name in self._panels and name in self._shown:
                self._pending.setdefault(name, self._shown[name])

    def show(self, scenario: Scenario, frame: Frame, staging: Staging | None = None) -> None:
        """A frame of a tab or a step that the user has left is dropped."""
        if self._key == (_scene_key(scenario), staging or self._state.staged):
            self._pending |= {name: content for name, content in frame.items() if name in self._panels}

    def _draw(self) -> None:
        hold, (pending, self._pending) = self._state.pressed, (self._pending, {})
        if self._held and not hold:  # the axes may catch up now
            pending = {name: self._shown.get(name) for name in self._panels} | pending
        self._held = hold
        self._shown |= pending
        for name, content in pending.items():
            if (panel := self._panels.get(name)) is None or panel.kind == "form":
                continue
            if panel.kind in ("chart", "map"):
                self._draw_chart(panel, content, hold)
            else:
                self._draw_words(panel, content)
        self._send_layout()

    def _draw_words(self, panel: Panel, content: Content) -> None:
        headline, words = panel.kind == "headline", content if isinstance(content, Markup) else Markup()
        if isinstance(content, Absent):
            heading = Markup('<h1 class="{}">{}</h1>').format(
                "why" if content is WAITING else "caution", content.reason
            )
            words = heading if headline else paragraph(content.reason, kind="why")
        self._channel.html(f"{'finding' if headline else panel.name}-words", words)

    def _draw_chart(self, panel: Panel, content: Content, hold: bool) -> None:
        name, html = panel.name, self._channel.html
        chart = content if isinstance(content, Chart) else NOTHING
        if panel.points and chart is not NOTHING and not self.dragging:  # newer than the frame's
            staging = self._state.staged
            chart = replace(
                chart, points=[p for p in panel.points(self._state.scenario) if staging.shows(p.key)]
            )
        if name not in self.plots and chart is not NOTHING:
            self.plots[name] = Plot(name, panel.kind == "map")
            self.plots[name].present(self._large)
        if plot := self.plots.get(name):
            plot.show(chart, hold)
            if name not in self._roots:
                self._roots[name] = plot.figure.id
                self._channel.document.add_root(plot.figure)
        html(f"{name}-absent", content.reason if isinstance(content, Absent) else "")
        if chart is not NOTHING or not hold:  # an empty legend would move the plot under the pointer
            marks = chart.legend()
            if self._legends.get(name) != (entries := (list(marks.items()), chart.names)):
                self._legends[name] = entries
                html(f"{name}-legend", legend(marks, chart.names))
            html(
                f"{name}-note",
                Markup(render("actions.html", actions=chart.actions)) + chart.note
                if chart.actions
                else chart.note,
            )
            html(f"{name}-title", chart.title or panel.title)

    def _listed(self, column: tuple[Panel, ...]) -> list[str]:
        """A reason that several panels of a column share is given once."""
        names: list[str] = []
        for panel in column:
            content = self._shown.get(panel.name)
            shared = isinstance(content, Absent) and any(content == self._shown.get(name) for name in names)
            keeps_its_place = panel.leads or self._arrangement.tab is None or content is WAITING
            if panel.kind == "form" or (content is not None and (keeps_its_place or not shared)):
                names.append(panel.name)
        return names

    def _send_layout(self) -> None:
        if self._key is None:
            return
        state, shown = self._state, self._arrangement
        tab = tab_of(state.scenario)
        layout = {
            "tab": tab,
            "group": TABS[tab].group,
            "whole_tab": shown.tab is not None,
            "staged": state.staging.panels is not None,
            "adding": state.staging.adding,
            "enlarged": bool(state.enlarged),
            "headline": shown.headline is not None,
            "columns": [self._listed(column) for column in shown.columns],
            "plots": self._roots.copy(),
            "undo": bool(state.past),
            "redo": bool(state.future),
        }
        if layout != self._layout:
            self._layout = layout
            self._channel.send("layout", layout)

    def _present(self, large: bool) -> None:
        self._large = bool(large)
        for plot in self.plots.values():
            plot.present(self._large)

    def _export(self, request: str) -> None:
        name, _, form = request.partition(".")
        save(self._channel, self._panels.get(name), self._shown.get(name), form, self._state.scenario)
