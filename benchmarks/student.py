"""A page without a browser. It speaks Bokeh's protocol, so that a hundred fit on one machine."""

import asyncio
import itertools
import json
import re
import time
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from explorer.scenario import Scenario
from explorer.scenario.links import Link, parse_link


def _id_of(name: str, node: Any) -> str | None:
    if isinstance(node, dict) and node.get("attributes", {}).get("name") == name:
        return node["id"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, (_id_of(name, child) for child in children)), None)


class Student:
    """`updates` holds the times at which the error curves changed."""

    def __init__(self) -> None:
        self.updates: list[float] = []
        self.notices: list[str] = []
        self.fragment = ""
        self._sent = self._heard = 0
        self._busy = True
        self._numbers = itertools.count()

    async def open(self, url: str, scenario: Scenario) -> "Student":
        page = (await AsyncHTTPClient().fetch(url, request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        self._socket = await websocket_connect(f"ws{url[4:]}ws", subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as a browser does
        await self._message()
        self._write("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._message()):
            pass
        self._ids = {name: _id_of(name, reply) for name in ("inbox", "outbox", "error_curves")}
        self._reader = asyncio.create_task(self._read())
        self.send("hello", Link(scenario).fragment(), None)
        await self.settle()
        return self

    def _write(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _message(self) -> dict[str, Any]:
        parts = [await self._socket.read_message() for _ in range(3)]
        if None in parts:
            raise ConnectionError("The server closed the connection.")
        header = json.loads(parts[0])
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        assert header["msgtype"] != "ERROR", parts[2]
        return json.loads(parts[2])

    async def _read(self) -> None:
        while True:
            for event in (await self._message()).get("events", ()):
                changed = event.get("model", {}).get("id")
                if changed == self._ids["error_curves"]:
                    self.updates.append(time.monotonic())
                elif changed == self._ids["outbox"]:
                    self._hear(json.loads(event["new"][1]))

    def _hear(self, message: dict[str, Any]) -> None:
        self._heard = message.get("heard", self._heard)
        self._busy = message.get("status", {}).get("busy", self._busy)
        self.fragment = message.get("address", {}).get("fragment", self.fragment)
        self.notices += [message["notice"]["text"]] if "notice" in message else []

    def send(self, *command: Any) -> None:
        self._sent += 1
        change = {"kind": "ModelChanged", "model": {"id": self._ids["inbox"]}, "attr": "tags"}
        self._write("PATCH-DOC", {"events": [change | {"new": [self._sent, json.dumps(command)]}]})

    @property
    def port(self) -> int:
        return self._socket.protocol.stream.socket.getsockname()[1]

    @property
    def unheard(self) -> int:
        return self._sent - self._heard

    async def settle(self) -> None:
        while self._busy or self.unheard:
            if self._reader.done():
                self._reader.result()
            await asyncio.sleep(0.02)

    def scenario(self) -> Scenario | None:
        return parse_link(self.fragment).scenario

    def close(self) -> None:
        self._reader.cancel()
        self._socket.close()
