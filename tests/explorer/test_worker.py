"""A lane runs the newest job, and stops the ones that it replaces."""

import threading
import time

from explorer.app.server import threads as worker
from explorer.app.server.threads import Gate, Lane


def test_a_lane_stops_the_running_job_and_skips_to_the_newest():
    started, release, idle, log = threading.Event(), threading.Event(), threading.Event(), []
    lane = Lane(lambda done: None, idle.set)

    def first(turn):
        with turn.running():
            started.set()
            release.wait()
            turn(0.5)
            log.append("first")

    lane.submit(first)
    started.wait()
    for name in ("second", "third"):
        lane.submit(lambda turn, name=name: log.append(name))
    release.set()
    assert idle.wait(60)
    assert (log, lane.busy) == (["third"], False)


def test_a_frame_overtakes_a_long_job_at_the_gate(monkeypatch):
    monkeypatch.setattr(worker, "LEASE", 600)
    monkeypatch.setattr(worker, "DEFERENCE", 600)
    gate, order, threads = Gate(), [], []

    def job(name):
        gate.enter(name, urgent=name != "long")
        order.append(name)
        gate.leave(name)

    gate.enter("first", urgent=True)
    for name in ("long", "frame", "next frame"):
        threads.append(threading.Thread(target=job, args=(name,), daemon=True))
        threads[-1].start()
        while gate.queue < len(threads):
            time.sleep(0.001)
    gate.leave("first")
    for thread in threads:
        thread.join(60)
    assert order == ["frame", "next frame", "long"]


def test_a_job_that_never_pauses_does_not_shut_the_gate():
    gate = Gate()
    gate.enter("stuck", urgent=True)
    other = threading.Thread(target=gate.enter, args=("other", False), daemon=True)
    other.start()
    other.join(60)
    assert not other.is_alive()
