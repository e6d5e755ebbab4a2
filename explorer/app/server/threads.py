"""Threads that compute for a page, and take turns with those of other pages."""

import bisect
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SLICE = 0.05  # seconds that a job runs before it lets others in
LEASE = 0.3  # seconds after which a job that cannot pause no longer keeps others out
DEFERENCE = 0.3  # seconds by which a job that is not urgent lets urgent ones overtake it
REPORT_EVERY = 0.4  # seconds between reports of progress, so that a quick job never shows a bar
# A job on every core runs outside the gate, and makes room for the other pages by sleeping.
LATELY = 1.0  # seconds after another job entered the gate, during which someone is taken to be dragging
SHARE = 0.05  # of the time, that each of its threads then works
LONGEST_SLEEP = 3.0  # seconds, so that after one slow step it still notices that the others have left


class Stopped(BaseException):
    """Not an Exception, so that nothing between a kernel and its lane mistakes it for a fault."""


class Gate:
    """Lets one job run at a time, because busy threads starve the event loop and with it every page."""

    def __init__(self) -> None:
        self.entered = -math.inf
        self._lock = threading.Lock()
        self._holder: object = None
        self._waiting: list[tuple[float, threading.Event]] = []

    @property
    def queue(self) -> int:
        return len(self._waiting)

    def enter(self, job: object, urgent: bool) -> None:
        woken = threading.Event()
        place = time.monotonic() + (0 if urgent else DEFERENCE), woken
        with self._lock:
            bisect.insort(self._waiting, place, key=lambda waiting: waiting[0])
        while True:
            with self._lock:
                left = 0 if self._holder is None else self.entered + LEASE - time.monotonic()
                if left <= 0 and self._waiting[0] is place:
                    del self._waiting[0]
                    self._holder, self.entered = job, time.monotonic()
                    return
                woken.clear()
            woken.wait(left if left > 0 else LEASE)

    def leave(self, job: object) -> None:
        with self._lock:
            if self._holder is job:
                self._holder = None
                for _, woken in self._waiting[:1]:
                    woken.set()


GATE = Gate()


class Turn:
    """A job's handle. As a kernel's progress callback, it stops the job when that is no longer wanted."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self.unwanted = threading.Event()
        self._report = report
        self._on_every_core = False
        self._grace_ends = self._reported = time.monotonic()
        self._resumed: dict[int, float] = {}  # for each of the job's threads

    def __call__(self, done: float) -> None:
        now, thread = time.monotonic(), threading.get_ident()
        if now >= self._grace_ends and self.unwanted.is_set():
            raise Stopped
        if now - self._reported > REPORT_EVERY:
            self._reported = now
            self._report(done)
        if (worked := now - self._resumed.setdefault(thread, now)) < SLICE:
            return
        if not self._on_every_core:
            GATE.leave(self)
            GATE.enter(self, urgent=now < self._grace_ends)
        elif now - GATE.entered < LATELY:
            self.unwanted.wait(min(worked / SHARE - worked, LONGEST_SLEEP))
        self._resumed[thread] = time.monotonic()

    def _enter(self, urgent: bool) -> None:
        GATE.enter(self, urgent)
        self._reported = self._resumed[threading.get_ident()] = time.monotonic()

    @contextmanager
    def running(self, grace: float = 0) -> Iterator[None]:
        """For `grace` seconds the job goes on though a newer one waits: else a drag would finish no frame."""
        self._enter(urgent=True)
        self._grace_ends = time.monotonic() + grace
        try:
            yield
        finally:
            GATE.leave(self)

    def use_every_core(self) -> None:
        """From here the job's threads run outside the gate, but mostly sleep while other jobs use it."""
        self._on_every_core = True
        GATE.leave(self)

    def rest(self, seconds: float) -> None:
        GATE.leave(self)
        if self.unwanted.wait(seconds):
            raise Stopped
        self._grace_ends = 0
        self._enter(urgent=False)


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
