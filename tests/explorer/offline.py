"""The real page without a browser, a server or threads. Its jobs wait until `settle` runs them."""

import json
from base64 import b64encode
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from bokeh.document import Document

from explorer.app import page
from explorer.app.controls.board import ControlPanel
from explorer.app.server import channel, jobs, threads
from explorer.views.charts import Chart
from explorer.views.panels import Absent
from explorer.views.staging import UNEXPECTED


class Turn(threads.Turn):
    def rest(self, seconds):
        self(0)


class Lane(threads.Lane):
    def submit(self, job):
        self._next, self.busy = job, True
        self._turn.unwanted.set()


class Visitor:
    """`heard` has the last message of each kind, `html` each element's content, `notices` their texts."""

    def __init__(self, fragment="", stash=None, kept=None, start=None):
        self.page, self.heard, self.html, self.notices, self.kept = (
            page.Page(Document(), start),
            {},
            {},
            [],
            {},
        )
        self.state, self._count = self.page.state, 0
        self.page.channel.outbox.on_change("tags", self._hear)
        if kept:
            self.kept = kept
            self.send("kept_files", kept)
        self.do("hello", fragment, stash)

    def _hear(self, attribute, old, new):
        message = json.loads(new[1])
        self.heard |= message
        self.html |= message.get("html", {})
        if "notice" in message:
            assert UNEXPECTED not in message["notice"]["text"]
            self.notices.append(message["notice"]["text"])
        if "keep_files" in message:
            self.kept = message["keep_files"] and (self.kept or {}) | message["keep_files"]

    @property
    def scenario(self):
        return self.state.scenario

    @property
    def panels(self):
        self.run("frames")
        screen = self.page.screen
        return {name: screen._shown.get(name) for name in screen._panels}

    def send(self, *command):
        self._count += 1
        self.page.channel.inbox.tags = [self._count, json.dumps(command)]

    def run(self, *lanes):
        """Run what waits in these lanes, once. Returns whether anything did."""
        waiting = [lane for name in lanes if (lane := self.page.jobs._lanes[name]).busy]
        for lane in waiting:
            lane._run()
        posted = bool(self.page.channel._posted)
        self.page.channel._drain()
        return bool(waiting) or posted

    def settle(self):
        """Finish all but the panels, which are computed only for a test that looks at them."""
        while self.run("link", "task", "lesson"):
            pass
        return self

    def do(self, *command):
        self.send(*command)
        return self.settle()

    def set(self, control, value, settle=True):
        self.page.controls._enter(control, lambda: value, False)
        self.run()
        return self.settle() if settle else self

    def drop(self, *files, role="", settle=True):
        self.send("open_files", [(file.name, b64encode(file.content).decode()) for file in files], role)
        return self.settle() if settle else self

    def drag(self, layer, index, x, y):
        for command in (("press", True), ("drag", layer, index, x, y), ("press", False)):
            self.do(*command)
        return self

    def reloaded(self):
        address = self.heard["address"]
        return Visitor(address["fragment"], address["stash"], self.kept)


def assert_same(shown, fresh, where):
    assert shown != Absent(UNEXPECTED), where
    if not isinstance(shown, Chart) or not isinstance(fresh, Chart):
        assert shown == fresh, where
        return
    assert (shown.title, shown.note, shown.legend()) == (fresh.title, fresh.note, fresh.legend()), where
    np.testing.assert_equal(shown.columns(), fresh.columns(), err_msg=str(where))


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    loop = SimpleNamespace(is_closed=lambda: True)
    monkeypatch.setattr(channel, "asyncio", SimpleNamespace(get_running_loop=lambda: loop))
    monkeypatch.setattr(channel, "one_message", lambda document: nullcontext())
    for name in ("send_at_once", "send_no_receipts"):
        monkeypatch.setattr(page, name, lambda document: None)
    monkeypatch.setattr(ControlPanel, "_entry", lambda self, name: {"name": name})  # widgets are slow to make
    monkeypatch.setattr(jobs, "Lane", Lane)
    monkeypatch.setattr(threads, "Turn", Turn)
