"""Threads that compute for a page, and take turns with those of other pages."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from explorer.machine import cores

SLICE = 0.05  # seconds that a job runs before it lets others in


class Stopped(BaseException):
    """Not an Exception, so that nothing between a kernel and its lane mistakes it for a fault."""


@dataclass(frozen=True)
class Gate:
    """Busy threads starve the event loop, so few run at once. None waits longer than `patience` seconds."""

    places: threading.Semaphore
    patience: float


QUICK = Gate(threading.Semaphore(1), 0.3)
SLOW = Gate(threading.Semaphore(max(1, cores() - 1)), 3.0)


class Turn:
    """A job's handle. As a kernel's progress callback, it stops the job when that is no longer wanted."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self.unwanted = threading.Event()
        self._report = report
        self._owner = threading.current_thread()
        self._gate: Gate | None = None
        self._grace_ends = self._entered = self._reported = time.monotonic()

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        if now < self._grace_ends:
            return
        if self.unwanted.is_set():
            raise Stopped
        if now - self._reported > 0.4:
            self._reported = now
            self._report(done)
        if threading.current_thread() is not self._owner:  # one of a long run's own threads
            with QUICK.places:  # waits for the frames of other pages
                return
        if now - self._entered > SLICE:
            self._leave()
            time.sleep(0.001)
            self._enter(SLOW)

    def _enter(self, gate: Gate) -> None:
        self._gate = gate if gate.places.acquire(timeout=gate.patience) else None
        self._entered = time.monotonic()

    def _leave(self) -> None:
        if self._gate is not None:
            self._gate.places.release()
            self._gate = None

    @contextmanager
    def running(self, gate: Gate, grace: float = 0) -> Iterator[None]:
        """For `grace` seconds the job goes on though a newer one waits: else a drag would finish no frame."""
        self._enter(gate)
        self._grace_ends = time.monotonic() + grace
        try:
            yield
        finally:
            self._leave()

    def rest(self, seconds: float) -> None:
        gate = self._gate
        self._leave()
        if self.unwanted.wait(seconds):
            raise Stopped
        if gate is not None:
            self._enter(gate)


class Lane:
    """Runs the newest job and no other, on a thread that lives only while there is work."""

    def __init__(self, report: Callable[[float], None], on_idle: Callable[[], None]) -> None:
        self.busy = False
        self._report, self._on_idle = report, on_idle
        self._lock = threading.Lock()
        self._next: Callable[[Turn], None] | None = None
        self._turn = Turn(report)

    def submit(self, job: Callable[[Turn], None] | None) -> None:
        with self._lock:
            self._next = job
            self._turn.unwanted.set()
            if job is not None and not self.busy:
                self.busy = True
                threading.Thread(target=self._run, daemon=True, name="explorer-lane").start()

    def stop(self) -> None:
        self.submit(None)

    def _run(self) -> None:
        while True:
            with self._lock:
                job, self._next = self._next, None
                self.busy = job is not None
                self._turn = turn = Turn(self._report)
            if job is None:
                return self._on_idle()
            try:
                job(turn)
            except Stopped:
                continue
