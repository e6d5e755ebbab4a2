"""A lane runs the newest job, and stops the ones that it replaces."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

from explorer.app.worker import SLICE, SLOW, Lane, Turn


def test_a_lane_stops_the_running_job_and_skips_to_the_newest():
    started, release, idle, log = threading.Event(), threading.Event(), threading.Event(), []
    lane = Lane(lambda done: None, idle.set)

    def first(turn):
        with turn.running(SLOW):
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
    assert SLOW.places.acquire(blocking=False), "the stopped job kept its place"
    SLOW.places.release()


def test_progress_from_a_runs_own_threads_leaves_the_gate_as_it_was():
    turn, free = Turn(lambda done: None), SLOW.places._value

    def report(_):
        time.sleep(1.5 * SLICE)
        turn(0.5)

    with turn.running(SLOW), ThreadPoolExecutor(4) as pool:
        list(pool.map(report, range(8)))
        assert SLOW.places._value == free - 1
    assert SLOW.places._value == free
