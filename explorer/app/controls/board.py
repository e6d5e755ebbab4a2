"""Where the controls stand on the page, and what happens when one moves."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn
import param

from explorer.app.controls.bindings import BINDINGS, Controls
from explorer.app.controls.widgets import LOOK, Knob, widget_for
from explorer.app.server.channel import Channel
from explorer.app.server.jobs import Jobs
from explorer.app.state import State
from explorer.scenario import Scenario
from explorer.scenario.scenes import SCENES
from explorer.views.catalogue import VIEWS, tab_of
from explorer.views.conventions import conventions
from kernels import InputError

MORE = (
    "count",
    "trend",
    "method",
    "range_known",
    "seed",
    "replicates",
    "predict",
    "ratio",
    "azimuth",
    "block",
    "range_bounds",
)
COLUMNS = {
    "layout": ("layout",),
    "model": ("nugget", "partial_sill", "range"),
    "family": ("family", "smoothness"),
    "more": (),
}
ROWS = {
    "map": ("surface",),
    "errors": ("sweep", "target", "relative", "m_star"),
    "risks": ("risk", "direction", "beta_size", "ridge", "a"),
    "view": (),
}
REFIT = ("family", "method", "trend", "transform", "range_known")
SLOW_EDITS = ("layout", "count", "seed", "direction", "beta_size")
MANY_SAMPLES = 150  # from which those edits are too slow for the event loop


class ControlPanel:
    """Widgets are made when they are first shown."""

    def __init__(self, state: State, channel: Channel, jobs: Jobs, refit: Callable[[], None]) -> None:
        self._state, self._channel, self._jobs, self._refit = state, channel, jobs, refit
        self.controls = Controls()
        self._knobs: list[Knob] = []
        self._made: dict[tuple[str, str], pn.viewable.Viewable] = {}
        self._following = self._sliding = False
        self._tab = "explore"
        self.controls.follow(state.scenario)
        self.roots = {
            **{place: self._box(place, names, "column") for place, names in COLUMNS.items()},
            **{place: self._box(place, names, "row") for place, names in ROWS.items()},
        }
        self._made["family", "smoothness"].visible = False
        self.controls.param.watch(self._chosen, list(BINDINGS))
        channel.commands["more"] = lambda: self._fill("more", MORE)

    def _box(self, place: str, names: Sequence[str], direction: str) -> pn.Column:
        styles = {"flex-direction": direction, "gap": "6px 10px"}
        styles |= {"flex-wrap": "wrap", "align-items": "flex-end"} if direction == "row" else {}
        return pn.Column(*self._widgets(place, names), styles=styles, **LOOK)

    def _widgets(self, place: str, names: Sequence[str]) -> list[pn.viewable.Viewable]:
        for name in names:
            if (place, name) not in self._made:
                self._made[place, name] = widget = self._widget(name)
                if place in ROWS:
                    widget.param.update(sizing_mode=None, width=None, styles=self._in_a_row(name))
        return [self._made[place, name] for name in names]

    def _in_a_row(self, name: str) -> dict[str, str]:
        is_box = isinstance(self.controls.param[name], param.Boolean)
        flex = "0 0 auto" if is_box else "1 1 9em" if BINDINGS[name].span else "1 1 7em"
        return {"flex": flex, "min-width": "0", "max-width": "14em", "align-self": "flex-end"}

    def _widget(self, name: str) -> pn.viewable.Viewable:
        parameter = self.controls.param[name]
        if isinstance(parameter, param.Boolean | param.Selector):
            return widget_for(self.controls, name)
        knob = Knob(parameter, self._enter)
        knob.follow(self._state.scenario, False)
        self._knobs.append(knob)
        return knob.__panel__()

    def _fill(self, place: str, names: Sequence[str]) -> None:
        self.roots[place].objects = self._widgets(place, names)

    def _chosen(self, *events: param.parameterized.Event) -> None:
        if not self._following:
            for event in events:
                self._enter(event.name, partial(getattr, event, "new"), False)

    def _enter(self, name: str, value_of: Callable[[], Any], sliding: bool) -> None:
        self._channel.post(partial(self._take, name, value_of, sliding))

    def _take(self, name: str, value_of: Callable[[], Any], sliding: bool) -> None:
        try:
            value, before = value_of(), self._state.scenario
            size = max(len(before.samples), value if name == "count" else 0)
            if name in SLOW_EDITS and size > MANY_SAMPLES:
                self._jobs.start(
                    "Arranging",
                    lambda _: BINDINGS[name].write(before, value),
                    lambda after: self._apply(name, after, sliding),
                )
            else:
                self._apply(name, BINDINGS[name].write(before, value), sliding)
        except InputError as error:
            self.follow(self._state.scenario)
            label = str(self.controls.param[name].label)
            raise InputError(re.sub(r"^[a-z_.]+(\[\d+\])?(?= must)", label, str(error))) from None

    def _apply(self, name: str, scenario: Scenario, sliding: bool) -> None:
        state, self._sliding = self._state, sliding
        was_fitted = state.scenario.fit is not None
        try:
            if name == "layout" and scenario.view.layout in SCENES:
                state.load(scenario)
            else:
                state.change(scenario, (name, state.presses) if sliding else None)
        finally:
            self._sliding = False
        if was_fitted and name in REFIT and VIEWS[self._tab].group == "Your data":
            self._refit()

    def follow(self, scenario: Scenario) -> None:
        self._following = True
        try:
            self.controls.follow(scenario)
            if self._tab != (tab := tab_of(scenario)):
                self._tab = tab
                self._fill("view", VIEWS[tab].controls)
            for knob in self._knobs:
                knob.follow(scenario, self._sliding)
            self._made["family", "smoothness"].visible = scenario.model.family == "matern"
            self._channel.html("conventions", conventions(scenario.covariance()))
        finally:
            self._following = False
