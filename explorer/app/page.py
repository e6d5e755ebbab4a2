"""One visitor's page: the parts, and the one way in which a change flows through them."""

import tomllib
from functools import cache, partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import CustomJS, Row
from markupsafe import Markup

from explorer.app.commands.data import Surveying
from explorer.app.commands.design import Designing
from explorer.app.commands.laboratory import Experimenting
from explorer.app.commands.lessons import Teaching
from explorer.app.commands.pictures import Picturing
from explorer.app.commands.points import Pointing
from explorer.app.commands.sharing import Sharing
from explorer.app.controls.board import ControlPanel
from explorer.app.file_kinds import Opened
from explorer.app.screen import Screen
from explorer.app.server.channel import Channel
from explorer.app.server.internals import (
    discard_session,
    free_widgets_with,
    one_recount,
    send_at_once,
    send_no_receipts,
)
from explorer.app.server.jobs import Jobs
from explorer.app.state import State
from explorer.app.templates import PAGE, render
from explorer.lessons.answers import question_keys
from explorer.lessons.course import ORDER, PARTS, built_in, listed
from explorer.lessons.format import Lesson
from explorer.limits import MAX_DATA_BYTES
from explorer.scenario import Scenario, edits
from explorer.scenario.scenes import ASSETS, scene
from explorer.views.catalogue import GROUPS, PANELS, TABS, UNKNOWN
from explorer.views.staging import arranged
from explorer.views.style.markup import formula

TITLE = "Kriging Explorer"


@cache
def _template() -> str:
    """Two passes: ours fills in the tabs and the glossary once, and Panel's embeds each visitor's models."""
    glossary = tomllib.loads((ASSETS / "glossary.toml").read_text(encoding="utf-8"))
    body = render(
        "page.html",
        groups=GROUPS,
        tabs=TABS,
        panels=[*PANELS.values(), UNKNOWN],
        formula=partial(formula, block=True),
        lessons=built_in(),
        course=PARTS,
        first_lesson=ORDER[0],
        listed=listed,
        question_keys=question_keys,
        glossary=glossary,
        max_bytes=MAX_DATA_BYTES,
        root=lambda name: Markup(f"{{% endraw %}}{{{{ embed(roots.{name}) }}}}{{% raw %}}"),
    )
    return (PAGE / "frame.html").read_text(encoding="utf-8").replace("BODY", body)


class _Template(pn.Template):
    def server_doc(self, doc: Document | None = None, *arguments: Any, **options: Any) -> Document:
        with one_recount(doc):
            return super().server_doc(doc, *arguments, **options)


class Page:
    def __init__(self, document: Document, start: Opened | None) -> None:
        self._start = start
        self.channel = channel = Channel(document)
        first = start if isinstance(start, Scenario) else scene("opening")
        self.state = state = State(first, partial(channel.notice, kind="news", undo=True))
        self.screen = screen = Screen(state, channel)
        self.jobs = jobs = Jobs(channel, screen.show)
        surveying = Surveying(state, channel, jobs)
        teaching = Teaching(state, channel, jobs, start if isinstance(start, Lesson) else None)
        self.sharing = Sharing(state, channel, jobs, surveying, teaching)
        self.pointing = Pointing(state, channel, screen)
        self.controls = ControlPanel(state, channel, jobs, surveying.refit)
        Picturing(state, channel)
        Experimenting(state, channel, jobs)
        Designing(state, channel, jobs, screen)
        channel.commands |= {
            "hello": self._hello,
            "undo": state.undo,
            "redo": state.redo,
            "reset": state.reset,
            "tab": lambda name: state.update({"view.tab": name, "view.panels": ()}),
            "enlarge": lambda name: setattr(state, "enlarged", name if name in PANELS else ""),
            "scene": lambda name: state.load(edits.laid_out(state.scenario, name)),
        }
        state.param.watch(self._follow, ["scenario", "staging", "enlarged"], onlychanged=False)
        state.param.watch(lambda _: self.pointing.follow(state.scenario), "pressed")
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.on_event("connection_lost", self._close)
        free_widgets_with(document)
        models = {"inbox": channel.inbox, "outbox": channel.outbox}
        document.js_on_event(
            "document_ready", CustomJS(args=models, code="window.startExplorer(inbox, outbox)")
        )
        document.js_on_event("connection_lost", CustomJS(code="window.explorerLost()"))

    def template(self) -> pn.Template:
        plots = [plot.figure for plot in self.screen.plots.values()]
        holder = Row(self.channel.inbox, self.channel.outbox, tags=plots)
        return _Template(_template(), items={"channel": pn.Column(pn.pane.Bokeh(holder))})

    def _hello(self, fragment: str, stash: dict[str, str] | None) -> None:
        """The browser is ready, and says what its address holds."""
        send_at_once(self.channel.document)
        send_no_receipts(self.channel.document)
        if fragment:
            self.sharing.open_link(fragment, stash, first=True)
            return
        self._follow()
        if self._start is not None:
            self.sharing.adopt(self._start)

    def _follow(self, *_: object) -> None:
        scenario, enlarged = self.state.scenario, self.state.enlarged
        if enlarged and all(
            panel.name != enlarged for panel in arranged(scenario, self.state.staging).panels
        ):
            self.state.enlarged = ""
        self.jobs.draw(scenario, self.state.staged, self.state.pressed)
        self.screen.follow()
        if not self.screen.dragging or self.controls.behind(scenario):
            self.controls.follow(scenario)
        self.pointing.follow(scenario)

    def _close(self, event: object) -> None:
        self.channel.closed = True
        self.jobs.close()
        discard_session(self.channel.document)
