"""The web server."""

import asyncio
import errno
import gc
import logging
import signal
import sys
import threading
import webbrowser
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits
from tornado.routing import Rule

from explorer.app.file_kinds import Opened
from explorer.app.page import TITLE, Page
from explorer.app.server.hosts import Hosts, Place, Refusal, Welcome
from explorer.app.server.internals import check_first, shut_down, styles_from_here
from explorer.app.server.page_files import PageFiles, import_map, versioned
from explorer.app.templates import PAGE
from explorer.limits import MAX_DATA_BYTES
from kernels import InputError

USUAL_PORT = 5006
LOOPBACK = "127.0.0.1"
UNUSED_SESSION = 30_000  # milliseconds that a session waits for its page; a slower page gets a new one
SLOWEST_PAGE = 24 * 3600  # seconds within which a page must connect, as after a laptop's sleep

Start = Callable[[str], Opened | None]
"""What a page starts from, given the `file` in its address."""


def _is_no_farewell(line: logging.LogRecord) -> bool:
    """Bokeh warns whenever a page closes with a frame on its way."""
    return "was closed" not in line.getMessage()


def _listening(start: Start, address: str, port: int | None, origins: Sequence[str]) -> tuple[Any, str]:
    """A started server on the running event loop, and its address for a browser."""

    def page() -> pn.Template:
        document = pn.state.curdoc
        assert document is not None
        styles_from_here(document)
        document.template_variables.update(versioned=versioned, import_map=import_map())
        key = pn.state.session_args.get("file", [b""])[0].decode(errors="replace")
        return Page(document, start(key)).template()

    hosts = Hosts(address, origins)
    try:
        server = pn.io.server.get_server(
            {"/": page},
            port=USUAL_PORT if port is None else port,
            address=address,
            title=TITLE,
            location=False,
            extra_patterns=[("/page/(.*)", PageFiles, {"path": str(PAGE)}), ("/welcome", Welcome)],
            websocket_max_message_size=2 * MAX_DATA_BYTES,
            session_token_expiration=SLOWEST_PAGE,
            unused_session_lifetime_milliseconds=UNUSED_SESSION,
            check_unused_sessions_milliseconds=UNUSED_SESSION // 6,
            keep_alive_milliseconds=20_000,
        )
    except OSError as error:
        if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
            return _listening(start, address, 0, origins)
        raise InputError(f"Cannot listen on {address} port {port or USUAL_PORT}: {error.strerror}.") from None
    logging.getLogger("bokeh.server.views.ws").addFilter(_is_no_farewell)
    check_first(server, Rule(hosts, Refusal))
    server.start()
    name = "localhost" if address in ("0.0.0.0", "::", "") else address
    return server, f"http://{Place(name, server.port)}/"


def serve(
    start: Opened | None, address: str, port: int | None, origins: Sequence[str], browser: bool
) -> None:
    """Serve until Ctrl+C."""

    async def run() -> None:
        server, url = _listening(lambda key: start, address, port, origins)
        loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
        # In place of Panel's handler, which stops the loop under asyncio's feet.
        signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(interrupted.set))
        print(f"Kriging Explorer is at {url}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        await interrupted.wait()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second one need not wait
        await shut_down(server)

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("tornado.access").addFilter(lambda line: not line.getMessage().startswith("403"))
    settings.perform_document_validation.set_value(False)  # a walk over every model, for each visitor
    gc.freeze()  # a collection that looked at all the libraries' objects would stall a drag
    with threadpool_limits(1):  # the matrices are small, and the pages share the cores
        asyncio.run(run())


class Background:
    """A server on loopback, in a thread of its own. `url?file=KEY` starts from `files[KEY]`."""

    def __init__(self) -> None:
        self.files: dict[str, Opened] = {}
        self._stopping: Future[None] = Future()
        url: Future[str] = Future()

        async def run() -> None:
            try:
                server, address = _listening(self.files.get, LOOPBACK, 0, ())
            except Exception as error:
                return url.set_exception(error)
            url.set_result(address)
            await asyncio.wrap_future(self._stopping)
            await shut_down(server)

        self._thread = threading.Thread(
            target=lambda: asyncio.run(run()), daemon=True, name="explorer-server"
        )
        self._thread.start()
        self.url = url.result()

    @property
    def running(self) -> bool:
        return not self._stopping.done()

    def stop(self) -> None:
        """Returns once the port is free and the pages' work has been told to end."""
        if self.running:
            self._stopping.set_result(None)
        self._thread.join()
        self.files.clear()
