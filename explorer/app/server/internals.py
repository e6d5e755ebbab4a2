"""Every place where the app needs more of Bokeh, Panel or Tornado than their public interfaces give.

Each function has a test in tests/explorer/test_internals.py, which fails when the library changes.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn
from bokeh.core.serialization import Ref, Serializer
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent
from bokeh.model import Model
from bokeh.protocol.messages.patch_doc import patch_doc
from bokeh.server.server import Server
from panel.io.resources import LOCAL_DIST
from tornado.routing import Rule

FAREWELL = 1.0  # seconds that a closing server waits for its pages to hang up


@contextmanager
def one_recount(document: Document) -> Iterator[None]:
    """Bokeh walks every model, for a tenth of a second, each time that one is added. Do that once at most."""
    models, wanted = document.models, []
    models.recompute = lambda: wanted.append(True)
    try:
        yield
    finally:
        del models.recompute
        if wanted:
            models.recompute()


def patch_of(document: Document, events: list[DocumentPatchedEvent]) -> patch_doc:
    """Return Bokeh's message for these changes, without first listing every model that the browser has."""
    models, serializer = document.models, Serializer()
    encoded_here = serializer.get_ref

    def known(part: Any) -> Ref | None:
        sent = isinstance(part, Model) and part.id in models and part not in models._new_models
        return part.ref if sent else encoded_here(part)

    serializer.get_ref = known
    message = patch_doc(patch_doc.create_header(), {}, {"events": serializer.encode(events)})
    message.add_buffers(*serializer.buffers)
    models.flush_synced(lambda model: not serializer.has_ref(model))
    del serializer.get_ref  # the two refer to each other, and hold the images
    return message


@contextmanager
def one_message(document: Document) -> Iterator[None]:
    """Send the changes together. The document must be locked.

    Bokeh would send a message for each, and Panel's `hold` can strand one when the browser is slow to read.
    """
    callbacks, session = document.callbacks, document.session_context.session
    document.hold("combine")
    try:
        with one_recount(document):
            yield
    finally:
        patches = [event for event in callbacks._held_events if isinstance(event, DocumentPatchedEvent)]
        callbacks._held_events = [
            e for e in callbacks._held_events if not isinstance(e, DocumentPatchedEvent)
        ]
        document.unhold()
        for connection in session._subscribed_connections if patches else ():
            session._pending_writes.append(connection._socket.send_message(patch_of(document, patches)))


def send_at_once(document: Document) -> None:
    """Bokeh leaves Nagle's algorithm on, which delays each frame."""
    for connection in document.session_context.session._subscribed_connections:
        connection._socket.set_nodelay(True)


def send_no_receipts(document: Document) -> None:
    """Bokeh answers each change with an OK that its script ignores, just as the frame's work begins."""
    for connection in document.session_context.session._subscribed_connections:
        connection.ok = lambda message: None


def discard_session(document: Document) -> None:
    """A page never returns to its session, so there is no reason to keep it for the usual half minute."""
    document.session_context.session.request_expiration()


def free_widgets_with(document: Document) -> None:
    """Panel keeps for good each widget that was made a root by `get_root`, and through it the whole page."""

    def forget(context: object) -> None:
        for key in [key for key, (_, _, owner, _) in list(pn.state._views.items()) if owner is document]:
            del pn.state._views[key]

    document.on_session_destroyed(forget)


def styles_from_here(document: Document) -> None:
    """Panel learns where its stylesheets are only as it writes a page's HTML. A session made later, for a
    page that outlived its first one, would send the browser to a CDN."""
    document.template_variables["dist_url"] = LOCAL_DIST


def check_first(server: Server, rule: Rule) -> None:
    """Put `rule` before every route, in place of Bokeh's check of origins."""
    server._tornado.default_router.rules.insert(0, rule)
    server._tornado.websocket_origins.add("*")


def accept_after(server: Server, wait: Callable[[], float]) -> None:
    """Leave a new connection to other processes for `wait()` seconds, and take it if it is still there."""
    loop = server.io_loop

    def wrap(number: int) -> None:
        listener, accept = loop.handlers[number]

        def take() -> None:
            if not server._http._stopped:
                loop.update_handler(number, loop.READ)
                accept(listener, loop.READ)

        def ready(*_: object) -> None:
            if seconds := wait():
                loop.update_handler(number, loop.NONE)
                loop.call_later(seconds, take)
            else:
                accept(listener, loop.READ)

        loop.handlers[number] = listener, ready

    for number in server._http._sockets:
        wrap(number)


async def shut_down(server: Server) -> None:
    """Bokeh's `stop` leaves the pages connected and computing, and Panel keeps every server for good."""
    server.unlisten()
    connections = server._tornado._clients
    for connection in list(connections):
        connection._socket.close()
    for _ in range(20):
        await asyncio.sleep(FAREWELL / 20 if connections else 0)
    for connection in list(connections):
        connection._socket.on_connection_close()
    await asyncio.sleep(FAREWELL / 20)  # each page hears of it in a callback of its own
    server.stop()
    for key in [key for key, (known, *_) in pn.state._servers.items() if known is server]:
        del pn.state._servers[key]
