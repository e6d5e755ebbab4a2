"""Each use of a library's private names does what it is there for, and is still needed."""

import ast
import asyncio
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import ColumnDataSource, Row, Spacer
from bokeh.protocol import Protocol
from bokeh.util.token import generate_jwt_token
from tornado.httpclient import AsyncHTTPClient, HTTPClientError, HTTPRequest
from tornado.iostream import IOStream
from tornado.routing import PathMatches, Rule
from tornado.web import ErrorHandler
from tornado.websocket import websocket_connect

from explorer.app.server import internals

PACKAGE = Path(internals.__file__).parents[2]


class Session:
    """A bare Panel server, with one client on its websocket."""

    async def open(self, prepare=lambda document: None, rule=None, origin=None):
        def page():
            self.document = pn.state.curdoc
            prepare(self.document)
            return pn.Column(pn.widgets.TextInput())

        self.server = pn.io.server.get_server(
            {"/": page}, port=0, address="127.0.0.1", check_unused_sessions_milliseconds=20
        )
        if rule:
            internals.check_first(self.server, rule)
        self.server.start()
        self.place = f"127.0.0.1:{self.server.port}"
        request = HTTPRequest(f"ws://{self.place}/ws", headers={"Origin": origin} if origin else {})
        self.client = await websocket_connect(request, subprotocols=["bokeh", generate_jwt_token("one")])
        assert await self.message() == ("ACK", {})
        return self

    async def message(self):
        header, _, content = [json.loads(await self.client.read_message()) for _ in range(3)]
        return header["msgtype"], content

    async def __aenter__(self):
        return self

    async def __aexit__(self, *error):
        await internals.shut_down(self.server)


def on_a_loop(test):
    """In a thread, where Panel cannot take the test run's Ctrl+C."""

    def run():
        with ThreadPoolExecutor() as pool:
            pool.submit(asyncio.run, asyncio.wait_for(test(), 30)).result()

    return run


def test_one_recount_walks_the_models_once(monkeypatch):
    document, row, walks = Document(), Row(), []
    document.add_root(row)
    walk = type(document.models).recompute
    monkeypatch.setattr(type(document.models), "recompute", lambda self: (walks.append(1), walk(self)))
    for _ in range(3):
        row.children = [*row.children, Spacer()]
    assert len(walks) == 3
    with internals.one_recount(document):
        for _ in range(3):
            row.children = [*row.children, Spacer()]
    assert len(walks) == 4
    assert all(child.document is document for child in row.children)


def test_patch_of_is_the_message_that_bokeh_would_make():
    def sent(make):
        document, events = Document(), []
        source = ColumnDataSource({"x": [0]})
        row = Row(Spacer(), tags=[source])
        document.add_root(row)
        document.to_json()
        document.on_change(events.append)
        row.children = [*row.children, new := Spacer()]
        new.width, source.data = 3, {"x": np.arange(3.0)}
        first, events[:] = make(document, events), []
        row.children = [new]
        assert [bytes(buffer.data) for buffer in first.buffers] == [np.arange(3.0).tobytes()]
        both = first.content_json + make(document, events).content_json
        return re.sub(r'"id":"p(\d+)"', lambda found: str(int(found[1]) - int(row.id[1:])), both)

    assert sent(internals.patch_of) == sent(lambda _, events: Protocol().create("PATCH-DOC", events))


@on_a_loop
async def test_send_no_receipts_leaves_other_answers():
    async def answers():
        for kind, content in (("PATCH-DOC", {"events": []}), ("SERVER-INFO-REQ", {})):
            for part in ({"msgid": kind, "msgtype": kind}, {}, content):
                session.client.write_message(json.dumps(part))
        found = [(await session.message())[0]]
        return found if found != ["OK"] else [*found, (await session.message())[0]]

    async with await Session().open() as session:
        assert await answers() == ["OK", "SERVER-INFO-REPLY"]
        internals.send_no_receipts(session.document)
        assert await answers() == ["SERVER-INFO-REPLY"]


@on_a_loop
async def test_one_message_carries_every_change():
    spacers = [Spacer(), Spacer()]

    def change(width):
        for spacer in spacers:
            spacer.width = width

    def change_together():
        with internals.one_message(session.document):
            change(2)

    async with await Session().open(lambda document: document.add_root(Row(*spacers))) as session:
        session.document.add_next_tick_callback(partial(change, 1))
        session.document.add_next_tick_callback(change_together)
        messages = [await session.message() for _ in range(3)]
    assert [[event["new"] for event in content["events"]] for _, content in messages] == [[1], [1], [2, 2]]


@on_a_loop
async def test_send_at_once_turns_off_nagles_algorithm():
    async with await Session().open() as session:
        set_on, original = [], IOStream.set_nodelay

        def watched(stream, value):
            original(stream, value)
            set_on.append(stream.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(IOStream, "set_nodelay", watched)
            internals.send_at_once(session.document)
    assert len(set_on) == 1 and set_on[0]


@on_a_loop
async def test_discard_session_frees_a_closed_page_early():
    async with await Session().open() as session:
        session.client.close()
        await asyncio.sleep(0.2)
        assert len(session.server.get_sessions()) == 1
        internals.discard_session(session.document)
        while session.server.get_sessions():
            await asyncio.sleep(0.02)


@on_a_loop
async def test_free_widgets_with_forgets_a_closed_pages_widgets():
    for prepare, kept in ((lambda document: None, True), (internals.free_widgets_with, False)):
        async with await Session().open(prepare) as session:
            root = pn.widgets.Checkbox().get_root(session.document)
            internals.discard_session(session.document)
            session.client.close()
            while session.server.get_sessions():
                await asyncio.sleep(0.02)
        assert (pn.state._views.pop(root.id, None) is not None) == kept


@on_a_loop
async def test_styles_from_here_keeps_a_late_session_off_the_cdn():
    for prepare, outside in ((lambda document: None, True), (internals.styles_from_here, False)):
        async with await Session().open(prepare) as session:
            urls = [model.url for model in session.document.models if hasattr(model, "url")]
        assert urls and any(url.startswith("http") for url in urls) == outside


@on_a_loop
async def test_check_first_comes_before_every_route_and_replaces_bokehs_check():
    rule = Rule(PathMatches("/(?:static/.*)?"), ErrorHandler, {"status_code": 410})
    async with await Session().open(rule=rule, origin="http://elsewhere.test") as session:
        for path in ("/", "/static/js/bokeh.min.js"):
            answer = await AsyncHTTPClient().fetch(f"http://{session.place}{path}", raise_error=False)
            assert answer.code == 410


@on_a_loop
async def test_accept_after_takes_a_connection_once_the_wait_is_over():
    waits = [3600, 0, 0.01]
    async with await Session().open() as session:
        internals.accept_after(session.server, waits.pop)
        fetch = partial(AsyncHTTPClient().fetch, f"http://{session.place}/nothing", raise_error=False)
        assert [(await fetch()).code for _ in range(2)] == [404, 404]
        with pytest.raises(HTTPClientError, match="Timeout"):
            await fetch(request_timeout=0.3)
        assert not waits


@on_a_loop
async def test_shut_down_tells_the_pages_and_forgets_the_server():
    lost = []
    async with await Session().open(
        lambda document: document.on_event("connection_lost", lost.append)
    ) as session:
        assert any(server is session.server for server, *_ in pn.state._servers.values())
    assert len(lost) == 1
    assert await session.client.read_message() is None
    assert not any(server is session.server for server, *_ in pn.state._servers.values())


def test_every_function_is_tested_above():
    tree = ast.parse(Path(internals.__file__).read_text(encoding="utf-8"))
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            assert any(name.startswith(f"test_{node.name}_") for name in globals()), node.name


def test_no_other_module_reaches_for_a_private_name():
    """A private attribute must be one that the module itself defines, or a named tuple's."""
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        drawing = {name.split(".")[0] for name in modules} & {"bokeh", "panel", "tornado", "holoviews"}
        if path == Path(internals.__file__) or not (drawing or "app" in path.relative_to(PACKAGE).parts):
            continue
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.attr for node in attributes if getattr(node.value, "id", "") == "self"}
        used = {node.attr for node in attributes} | {part for name in modules for part in name.split(".")}
        used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        assert private <= own | {"_replace", "_asdict", "_fields"}, path
