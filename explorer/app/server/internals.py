"""The few places where the app needs more of Bokeh's server than its public interface gives."""

from collections.abc import Iterator
from contextlib import contextmanager

from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent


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
            message = connection.protocol.create("PATCH-DOC", patches)
            session._pending_writes.append(connection._socket.send_message(message))


def send_at_once(document: Document) -> None:
    """Bokeh leaves Nagle's algorithm on, which delays each frame."""
    for connection in document.session_context.session._subscribed_connections:
        connection._socket.set_nodelay(True)


def discard_session(document: Document) -> None:
    """A page never returns to its session, so there is no reason to keep it for the usual half minute."""
    document.session_context.session.request_expiration()
