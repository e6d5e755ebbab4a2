"""Thirty pages on one server, and its memory after many visits. Everything stays on loopback."""

import asyncio
import sys
import time

import numpy as np
import psutil

from benchmarks.student import Student
from explorer.scenario import Scenario, edits
from explorer.scenario.scenes import scene
from tests.browser.driver import Server

PAGES, DRAGGERS, WINDOW = 30, 10, 10
LONG_JOB = {"view.tab": "error_bars", "replicates": 10_000_000}
CLEAN_UP = 15  # seconds: the server looks for closed pages every 5


def own_scene(number: int) -> Scenario:
    return scene("opening").changed({"title": f"Page {number}", "seed": number})


async def drag(student: Student, seconds: float, phase: float) -> tuple[float, float]:
    """Thirty moves a second, held back as the page's script does while two are unheard."""
    student.send("press", True)
    end = time.monotonic() + seconds
    while (now := time.monotonic()) < end:
        if student.unheard < 2:
            place = round(4 + np.cos(now + phase), 3), round(3.5 + np.sin(now + phase), 3)
            student.send("drag", "samples", 5, *place)
        await asyncio.sleep(1 / 30)
    student.send("press", False)
    return place


async def lesson(url: str, pages: int, draggers: int, seconds: float) -> tuple[np.ndarray, int]:
    """Each dragger's updates a second in each window, and how many pages ended wrong."""
    expected = [own_scene(number) for number in range(pages)]
    students = [await Student().open(url, scenario) for scenario in expected]
    if pages > draggers:
        expected[-1] = expected[-1].changed(LONG_JOB)
        students[-1].send("open_link", None, {"scenario": expected[-1].text(), "step": 1})
    start = time.monotonic()
    places = await asyncio.gather(
        *(drag(student, seconds, i) for i, student in enumerate(students[:draggers]))
    )
    expected[:draggers] = [edits.moved(s, "samples", 5, p) for s, p in zip(expected, places, strict=False)]
    for student in students[:draggers]:
        await student.settle()
    edges = start + np.arange(0, seconds + 1, WINDOW)
    rates = np.array([np.histogram(student.updates, edges)[0] for student in students[:draggers]]) / WINDOW
    wrong = sum(s.scenario() != own or bool(s.notices) for s, own in zip(students, expected, strict=True))
    for student in students:
        student.close()
    return rates, wrong


async def visits(server: Server, count: int) -> float:
    """The server's megabytes once it has cleaned up."""
    for number in range(count):
        student = await Student().open(server.url, own_scene(number))
        student.send("open_link", None, {"scenario": own_scene(number).changed(LONG_JOB).text(), "step": 1})
        await asyncio.sleep(0.1)
        student.close()
    await asyncio.sleep(CLEAN_UP)
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


async def measure(seconds: float) -> str:
    with Server() as server:
        alone, _ = await lesson(server.url, 1, 1, 2 * WINDOW)
        rates, wrong = await lesson(server.url, PAGES, DRAGGERS, seconds)
        complaints = len(server.complaints().splitlines())
    with Server() as server:
        early, late = await visits(server, 20), await visits(server, 180)
        load = psutil.Process(server.process.pid).cpu_percent(2)
    return f"""## A class on one server

{PAGES} pages are open on one process, as websocket clients without browsers. {DRAGGERS} of them drag for
{seconds:.0f} s, while another ranks the error bars on ten million data sets.

| Measure | Result |
|---|--:|
| Updates a second for a dragger, mean | {rates.mean():.1f} |
| The same as a share of a lone dragger's {alone.mean():.1f} | {rates.mean() / alone.mean():.0%} |
| In the worst {WINDOW} s of any dragger | {rates.min():.1f} |
| Pages that ended with a notice, or with a scene not their own | {wrong} |
| Lines in the server's log | {complaints} |
| Memory after 20 visits, each closed during a long job, MB | {early:.0f} |
| After 200 | {late:.0f}, {late / early - 1:+.0%} |
| The server's load after that, % of a core | {load:.0f} |"""


def run(seconds: float = 300) -> str:
    return asyncio.run(measure(seconds))


if __name__ == "__main__":
    print(run(*map(float, sys.argv[1:])))
