"""Several processes behind one port.

Bokeh forks them, and Tornado starts another in place of one that dies. This module shares out the pages,
and stops the workers.
"""

import asyncio
import mmap
import os
import signal
from collections.abc import Callable

from bokeh.server.server import Server
from tornado.ioloop import PeriodicCallback
from tornado.process import task_id

from explorer.app.server.internals import accept_after
from kernels.base import InputError, Option

PATIENCE = 0.1  # seconds for which a worker leaves a connection to one that has fewer pages
RECOUNT = 1000  # milliseconds


class Workers:
    """Make this before the fork. The parent then holds one end of a pipe, and each worker watches the other.

    Ctrl+C closes the parent's end, and so does the parent's death by any means, so no worker is left behind.
    """

    def __init__(self, count: int) -> None:
        if not hasattr(os, "fork"):
            raise InputError(
                Option("workers"),
                " needs a system that can fork a process, as Linux and macOS can and Windows cannot. "
                "Leave it out, or start a server on each of several ports.",
            )
        self._watched, self._held = os.pipe()
        self._holding = True
        self._announced = mmap.mmap(-1, 1)  # shared by every process
        self._pages = memoryview(mmap.mmap(-1, 4 * count)).cast("i")  # and so is each worker's count
        signal.signal(signal.SIGINT, self._let_go)

    def _let_go(self, *_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl+C need not wait
        if self._holding:
            self._holding = False
            os.close(self._held)

    def watch(self, stop: Callable[[], None]) -> None:
        """In a worker: call `stop` on its event loop once the parent lets go."""

        def closed() -> None:
            loop.remove_reader(self._watched)
            stop()

        self._let_go()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl+C to the parent too
        loop = asyncio.get_running_loop()
        loop.add_reader(self._watched, closed)

    def share(self, server: Server) -> None:
        """In a worker: let those with fewer pages go first. The system may wake the same one every time."""
        own = task_id()
        assert own is not None

        def recount() -> None:
            self._pages[own] = sum(session.connection_count for session in server.get_sessions())

        def wait() -> float:
            recount()
            return PATIENCE if self._pages[own] > min(self._pages) else 0

        PeriodicCallback(recount, RECOUNT).start()
        accept_after(server, wait)

    def announces(self) -> bool:
        """In a worker: whether it is the one to give the address. One that replaces another never is."""
        first = task_id() == 0 and not self._announced[0]
        if first:
            self._announced[0] = 1
        return first
