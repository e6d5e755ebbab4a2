"""The web server."""

import asyncio
import errno
import gc
import logging
import secrets
import signal
import sys
import threading
import webbrowser
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits
from tornado.routing import PathMatches, Rule
from tornado.web import ErrorHandler

from explorer.app.file_kinds import Opened
from explorer.app.page import TITLE, Page
from explorer.app.server.hosts import Hosts, Place, Refusal, Welcome, is_loopback
from explorer.app.server.internals import check_first, shut_down, styles_from_here
from explorer.app.server.page_files import PageFiles, import_map, versioned
from explorer.app.server.workers import Workers
from explorer.app.templates import PAGE
from explorer.data.files import DataFile
from explorer.lessons.course import built_in
from explorer.lessons.format import Lesson
from explorer.limits import MAX_DATA_BYTES
from explorer.scenario import Scenario
from kernels.base import InputError, Option

USUAL_PORT = 5006
LOOPBACK = "127.0.0.1"
UNUSED_SESSION = 30_000  # milliseconds that a session waits for its page; a slower page gets a new one
SLOWEST_PAGE = 24 * 3600  # seconds within which a page must connect, as after a laptop's sleep

NO_TOKEN = "The data on this server open only from the whole address that it printed, with its token."

Start = Callable[[Mapping[str, str]], Opened | None]
"""What a page starts from, given the query of its address. After an InputError it starts afresh."""


def _is_no_farewell(line: logging.LogRecord) -> bool:
    """Bokeh warns whenever a page closes with a frame on its way."""
    return "was closed" not in line.getMessage()


def _listening(
    start: Start, address: str, port: int | None, hosts: Hosts, workers: int = 1
) -> tuple[Any, str]:
    """Return a started server and its address for a browser. With several workers, only they return."""

    def page() -> pn.Template:
        document = pn.state.curdoc
        assert document is not None
        styles_from_here(document)
        document.template_variables.update(versioned=versioned, import_map=import_map())
        query = {
            name: given[0].decode(errors="replace") for name, given in pn.state.session_args.items() if given
        }
        try:
            first = start(query)
        except InputError as error:
            made = Page(document, None)
            made.channel.notice(str(error), "news")
            return made.template()
        return Page(document, first).template()

    try:
        server = pn.io.server.get_server(
            {"/": page},
            port=USUAL_PORT if port is None else port,
            address=address,
            title=TITLE,
            location=False,
            num_procs=workers,
            include_headers=[],  # else Bokeh copies them into the page, with any password among them
            include_cookies=[],
            extra_patterns=[("/page/(.*)", PageFiles, {"path": str(PAGE)}), ("/welcome", Welcome)],
            websocket_max_message_size=2 * MAX_DATA_BYTES,
            session_token_expiration=SLOWEST_PAGE,
            unused_session_lifetime_milliseconds=UNUSED_SESSION,
            check_unused_sessions_milliseconds=UNUSED_SESSION // 6,
            keep_alive_milliseconds=20_000,
        )
    except OSError as error:
        if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
            return _listening(start, address, 0, hosts, workers)
        raise InputError(f"Cannot listen on {address} port {port or USUAL_PORT}: {error.strerror}.") from None
    logging.getLogger("bokeh.server.views.ws").addFilter(_is_no_farewell)
    check_first(server, Rule(PathMatches(r".*/autoload\.js"), ErrorHandler, {"status_code": 404}))
    check_first(server, Rule(hosts, Refusal))
    server.start()
    name = "localhost" if address in ("0.0.0.0", "::", "") else address
    return server, f"http://{Place(name, server.port)}/"


def _holds_data(start: Opened | None) -> bool:
    """A lesson counts only if it brings the lecturer's own file, since it is served for everyone to take."""
    if isinstance(start, Lesson):
        return start.data is not None
    return isinstance(start, DataFile) or (isinstance(start, Scenario) and start.holds_data)


def serve(
    start: Opened | None,
    address: str,
    port: int | None,
    origins: Sequence[str],
    browser: bool,
    workers: int = 1,
    spell: Callable[[Option], str] = str,
) -> None:
    """Serve until Ctrl+C. Where other machines can reach the server, its data need a token in the address."""
    hosts, several = Hosts(address, origins, spell), Workers(workers) if workers > 1 else None
    token = secrets.token_urlsafe(24) if _holds_data(start) and (origins or not is_loopback(address)) else ""

    def admitted(query: Mapping[str, str]) -> Opened | None:
        if token and not secrets.compare_digest(query.get("token", "").encode(), token.encode()):
            raise InputError(NO_TOKEN)
        return start

    async def run() -> None:
        loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
        if several:
            several.watch(interrupted.set)
            several.share(server)
        else:  # in place of Panel's handler, which stops the loop under asyncio's feet
            signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(interrupted.set))
        if several is None or several.announces():
            whole = f"{url}?token={token}" if token else url
            print(f"Kriging Explorer is at {whole}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=(whole,), daemon=True).start()
        await interrupted.wait()
        if several is None:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second one need not wait
        await shut_down(server)

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("tornado.access").addFilter(lambda line: not line.getMessage().startswith("403"))
    settings.perform_document_validation.set_value(False)  # a walk over every model, for each visitor
    if several:
        built_in()  # read once, and shared by the workers
    gc.freeze()  # a collection that looked at all the libraries' objects would stall a drag
    with threadpool_limits(1):  # the matrices are small, and the pages share the cores
        server, url = _listening(admitted, address, port, hosts, workers)
        with asyncio.Runner(loop_factory=lambda: server.io_loop.asyncio_loop) as runner:
            runner.run(run())


class Background:
    """A server on loopback, in a thread of its own. `url?file=KEY` starts from `files[KEY]`."""

    def __init__(self) -> None:
        self.files: dict[str, Opened] = {}
        self._stopping: Future[None] = Future()
        url: Future[str] = Future()

        async def run() -> None:
            try:
                server, address = _listening(
                    lambda query: self.files.get(query.get("file", "")), LOOPBACK, 0, Hosts(LOOPBACK, ())
                )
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
