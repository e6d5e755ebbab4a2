"""The web server."""

import asyncio
import errno
import gc
import ipaddress
import logging
import sys
import threading
import webbrowser
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits

from explorer.app.file_kinds import Opened
from explorer.app.page import TITLE, Page
from explorer.app.templates import PAGE
from explorer.limits import MAX_DATA_BYTES
from kernels import InputError

USUAL_PORT = 5006
LOOPBACK = "127.0.0.1"


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _listening(
    start: Opened | None, address: str, port: int | None, origins: Sequence[str]
) -> tuple[Any, str]:
    """A started server on the running event loop, and its address for a browser."""

    def page() -> pn.Template:
        assert pn.state.curdoc is not None
        return Page(pn.state.curdoc, start).template()

    try:
        server = pn.io.server.get_server(
            {"/": page},
            port=USUAL_PORT if port is None else port,
            address=address,
            title=TITLE,
            location=False,
            static_dirs={"page": str(PAGE)},
            websocket_max_message_size=2 * MAX_DATA_BYTES,
            unused_session_lifetime_milliseconds=30_000,
            check_unused_sessions_milliseconds=5_000,
            keep_alive_milliseconds=20_000,
        )
    except OSError as error:
        if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
            return _listening(start, address, 0, origins)
        raise InputError(f"Cannot listen on {address} port {port or USUAL_PORT}: {error.strerror}.") from None
    host = "localhost" if address in ("0.0.0.0", "::", "") else f"[{address}]" if ":" in address else address
    allowed = {f"{name}:{server.port}" for name in ("localhost", LOOPBACK, host)} | set(origins)
    server._tornado.websocket_origins.update(allowed if origins or _is_loopback(address) else {"*"})
    server.start()
    return server, f"http://{host}:{server.port}/"


def serve(
    start: Opened | None, address: str, port: int | None, origins: Sequence[str], browser: bool
) -> None:
    """Serve until interrupted."""

    async def run() -> None:
        _, url = _listening(start, address, port, origins)
        print(f"Kriging Explorer is at {url}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        await asyncio.Event().wait()

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("bokeh.server.views.ws").addFilter(lambda line: "was closed" not in line.getMessage())
    settings.perform_document_validation.set_value(False)  # a walk over every model, for each visitor
    gc.freeze()  # a collection that looked at all the libraries' objects would stall a drag
    with threadpool_limits(1):  # the matrices are small, and the pages share the cores
        asyncio.run(run())


def serve_in_background(start: Opened | None) -> str:
    """Serve on loopback from a thread, for as long as the process lives. Returns the address."""
    url: Future[str] = Future()

    async def run() -> None:
        try:
            url.set_result(_listening(start, LOOPBACK, 0, ())[1])
        except Exception as error:
            return url.set_exception(error)
        await asyncio.Event().wait()

    threading.Thread(target=lambda: asyncio.run(run()), daemon=True, name="explorer-server").start()
    return url.result()
