"""A page's work off the event loop: its frames, its long tasks, and the bar that shows their progress."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from explorer.analysis.study import Study
from explorer.app.server.channel import Channel
from explorer.app.server.threads import GATE, Lane, Turn
from explorer.limits import cores
from explorer.memo import Memory
from explorer.scenario import Scenario
from explorer.views.catalogue import TABS
from explorer.views.panels import Frame
from explorer.views.staging import Staging, arranged, frames
from kernels.base import Progress

AT_REST = 0.2  # seconds without a move, after which a held picture sharpens
GRACE = 0.6  # seconds that a rough frame may go on when it is out of date
GATHER = 0.12  # parts of a frame that are ready within this many seconds are drawn together
CROWD = 3  # jobs waiting at the gate, from which a drag leaves out work so that every page keeps moving
SLOW_FRAME = 0.008  # seconds for a whole frame, from which a lone drag on the first screen does so too
WHOLE_EVERY = 3  # then one frame in so many is whole, so the lesser plots lag but do not freeze
LONG_RUN = 20_000  # replicates, from which every core is used; a shorter run ends soon enough on one

Result = TypeVar("Result")


class Jobs:
    def __init__(self, channel: Channel, show: Callable[[Scenario, Frame, Staging], None]) -> None:
        self._channel, self._show = channel, show
        self._results = Memory()
        self._labels = {"task": "", "lesson": "", "link": "", "frames": "Simulating"}
        self._done: dict[str, float] = {}
        self._unfinished: set[str] = set()
        self._wanted: dict[str, object] = {}
        self._lanes = {
            name: Lane(
                partial(self._post, self._done.__setitem__, name), partial(self._post, self._idle, name)
            )
            for name in self._labels
        }
        self._newest: tuple[Scenario, Staging]
        self._hurried_frames, self._slow = itertools.count(), False
        self._status: dict[str, Any] = {}
        channel.commands["stop"] = self._stop_asked
        channel.before_sending.append(self._send_status)

    def _post(self, callback: Callable[..., None], *arguments: Any) -> None:
        self._channel.post(partial(callback, *arguments))

    def _submit(self, lane: str, job: Callable[[Turn], None]) -> None:
        self._unfinished.add(lane)
        self._done.pop(lane, None)

        def remembering(turn: Turn) -> None:
            with self._results.in_use():
                job(turn)

        self._lanes[lane].submit(remembering)

    def _idle(self, lane: str) -> None:
        if not self._lanes[lane].busy:
            self._unfinished.discard(lane)
            self._done.pop(lane, None)

    def _send_status(self) -> None:
        slow = next((lane for lane in self._labels if lane in self._done), None)
        status = {"busy": bool(self._unfinished), "label": slow and self._labels[slow]}
        status["done"] = slow and float(self._done[slow])  # type: ignore[assignment]
        if status != self._status:
            self._status = status
            self._channel.send("status", status)

    def draw(self, scenario: Scenario, staging: Staging, moving: bool) -> None:
        """A rough frame at once, and a sharp one unless the scenario changes first."""

        self._newest = scenario, staging

        def job(turn: Turn) -> None:
            with turn.running(GRACE):
                newest, staged = self._newest  # it may have changed during the wait for a turn
                rough = Study(newest, turn, rough=True)
                began, hurried = time.thread_time(), moving and self._hurried(newest, staged)
                self._publish(rough, staged, hurried)
                self._slow = self._slow if hurried else time.thread_time() - began > SLOW_FRAME
                turn.rest(AT_REST if moving else 0)
                workers = cores() if scenario.replicates >= LONG_RUN else 1
                if workers > 1:
                    turn.use_every_core()
                self._publish(Study(scenario, turn, workers=workers), staging)

        self._submit("frames", job)

    def _hurried(self, scenario: Scenario, staging: Staging) -> bool:
        """Whether the next frame of a drag does without the lesser panels."""
        slow = self._slow and arranged(scenario, staging).tab is TABS["explore"]  # elsewhere the map may lead
        return (slow or GATE.queue >= CROWD) and next(self._hurried_frames) % WHOLE_EVERY != 0

    def _publish(self, study: Study, staging: Staging, hurried: bool = False) -> None:
        gathered: Frame = {}
        start, report, owner = time.monotonic(), study.progress, threading.current_thread()

        def send() -> None:
            if gathered and threading.current_thread() is owner:  # a long run reports from other threads too
                self._post(self._show, study.scenario, gathered.copy(), staging)
                gathered.clear()

        def progress(done: float) -> None:
            if time.monotonic() - start > GATHER:
                send()
            report(done)

        study.progress = progress
        for frame in frames(study, staging, hurried=hurried):
            gathered |= frame
        send()

    def start(
        self,
        label: str,
        work: Callable[[Progress], Result],
        then: Callable[[Result], None],
        lane: str = "task",
    ) -> None:
        """Run `work` in place of the lane's last task, and give its result to `then` on the event loop."""

        def steps(turn: Turn) -> Iterator[Callable[[], None]]:
            yield partial(then, work(turn))

        self.stream(label, steps, lane)

    def stream(
        self, label: str, steps: Callable[[Turn], Iterator[Callable[[], None]]], lane: str = "task"
    ) -> None:
        """Like `start`, for work that yields things to do on the event loop as it goes."""
        self._wanted[lane] = ticket = object()
        self._labels[lane] = label

        def if_wanted(step: Callable[[], None]) -> None:
            if self._wanted.get(lane) is ticket:
                step()

        def fail(error: Exception) -> None:
            raise error

        def job(turn: Turn) -> None:
            try:
                with turn.running():
                    for step in steps(turn):
                        self._post(if_wanted, step)
            except Exception as error:
                self._post(if_wanted, partial(fail, error))

        self._submit(lane, job)

    def working(self, lane: str) -> bool:
        return lane in self._unfinished

    def stop(self, *lanes: str) -> None:
        for lane in lanes:
            self._wanted.pop(lane, None)
            self._lanes[lane].stop()

    def _stop_asked(self) -> None:
        if "task" in self._unfinished:
            self.stop("task")
            self._channel.notice("Stopped.", "news")
        else:
            self.stop("frames", "lesson")
            self._channel.notice(
                "Stopped. What is shown may be rough or out of date until the next change.", "news"
            )

    def close(self) -> None:
        self.stop(*self._lanes)
        self._results = Memory()
