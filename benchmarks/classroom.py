"""A class on one worker and on two, and the memory after many visits. Everything stays on loopback."""

import argparse
import asyncio
import time
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.student import Student
from explorer.scenario import Scenario, edits
from explorer.scenario.scenes import scene
from tests.browser.driver import Server

CLASSES = ((30, 10), (100, 30))  # pages, and how many of them drag
WINDOW = 10  # seconds
LONG_JOB = {"view.tab": "error_bars", "replicates": 10_000_000}
ROUNDS = 4  # of visits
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


class Outcome(NamedTuple):
    """`rates` has each dragger's updates a second in each window, and `shares` the draggers of each worker.

    `memory` is in MB, halfway through the dragging and at its end. `cores` is the load of the server and
    of the clients.
    """

    rates: np.ndarray
    shares: list[int]
    wrong: int
    complaints: int
    memory: tuple[float, float]
    cores: tuple[float, float]


def processes(server: Server) -> list[psutil.Process]:
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children()]


def processor_seconds(server: Server) -> np.ndarray:
    """Those of the server, and of the clients."""
    return np.array([sum(sum(process.cpu_times()[:2]) for process in processes(server)), time.process_time()])


def megabytes(server: Server) -> float:
    """A page of memory that workers share counts once, where the system can tell."""
    infos = [process.memory_full_info() for process in processes(server)]
    return sum(getattr(info, "pss", info.rss) for info in infos) / 1e6


def shares(server: Server, students: list[Student]) -> list[int]:
    ports, (parent, *workers) = {student.port for student in students}, processes(server)
    held = ([link.raddr.port for link in w.net_connections() if link.raddr] for w in workers or [parent])
    return sorted((len(ports.intersection(own)) for own in held), reverse=True)


async def lesson(workers: int, pages: int, draggers: int, seconds: float, long_job: bool = False) -> Outcome:
    async def halfway() -> float:
        await asyncio.sleep(seconds / 2)
        return megabytes(server)

    with Server("--workers", workers) as server:
        expected = [own_scene(number) for number in range(pages)]
        students = [await Student().open(server.url, scenario) for scenario in expected]
        if long_job:
            expected[-1] = expected[-1].changed(LONG_JOB)
            students[-1].send("open_link", None, {"scenario": expected[-1].text(), "step": 1})
        dragging, start, used = students[:draggers], time.monotonic(), processor_seconds(server)
        early, *places = await asyncio.gather(
            halfway(), *(drag(s, seconds, i) for i, s in enumerate(dragging))
        )
        memory, cores = (early, megabytes(server)), tuple((processor_seconds(server) - used) / seconds)
        expected[:draggers] = [
            edits.moved(s, "samples", 5, p) for s, p in zip(expected, places, strict=False)
        ]
        for student in dragging:
            await student.settle()
        edges = start + np.linspace(0, seconds, max(1, round(seconds / WINDOW)) + 1)
        rates = np.array([np.histogram(student.updates, edges)[0] for student in dragging]) / np.diff(edges)
        wrong = sum(s.scenario() != own or bool(s.notices) for s, own in zip(students, expected, strict=True))
        outcome = Outcome(
            rates, shares(server, dragging), wrong, len(server.complaints().splitlines()), memory, cores
        )
        for student in students:
            student.close()
    return outcome


async def visits(server: Server, count: int) -> float:
    """The server's megabytes once it has cleaned up."""
    for number in range(count):
        student = await Student().open(server.url, own_scene(number))
        student.send("open_link", None, {"scenario": own_scene(number).changed(LONG_JOB).text(), "step": 1})
        await asyncio.sleep(0.1)
        student.close()
    await asyncio.sleep(CLEAN_UP)
    return megabytes(server)


def row(name: str, workers: int, found: Outcome, one: Outcome) -> str:
    cells = [
        name,
        workers,
        f"{found.rates.mean():.1f}",
        f"{found.rates.mean() / one.rates.mean():.2f}",
        f"{found.rates.min():.1f}",
        " + ".join(map(str, found.shares)),
        found.wrong,
        found.complaints,
        "{:.0f} → {:.0f}".format(*found.memory),
        "{:.2f} + {:.2f}".format(*found.cores),
    ]
    return f"| {' | '.join(map(str, cells))} |"


async def measure(seconds: float, classes: list[tuple[int, int]], count: int) -> None:
    print(f"""## A class on one server

The pages are websocket clients without browsers, on the same machine. Some drag for {seconds:.0f} s.
A page is wrong if it ends with a notice, or with a scene that is not its own. The long job ranks the
error bars on ten million data sets.

| Class | Workers | Updates a second for a dragger | ÷ one worker's | In any dragger's worst {WINDOW} s \
| Draggers on each worker | Wrong pages | Lines in the log | MB, halfway → at the end \
| Cores used: server + clients |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|""")
    alone = await lesson(1, 1, 1, min(seconds, 2 * WINDOW))
    print(row("One page, dragging", 1, alone, alone), flush=True)
    for pages, draggers in classes:
        name = f"{pages} pages, {draggers} dragging"
        one, two = [await lesson(workers, pages, draggers, seconds) for workers in (1, 2)]
        print(row(name, 1, one, one), row(name, 2, two, one), sep="\n", flush=True)
        if (pages, draggers) == classes[0] and pages > draggers:
            busy = await lesson(2, pages, draggers, seconds, long_job=True)
            print(row("The same, beside a long job", 2, busy, one), flush=True)
    if count:
        with Server("--workers", 2) as server:
            held = ", ".join([f"{await visits(server, count):.0f}" for _ in range(ROUNDS)])
            load = sum(process.cpu_percent(1) for process in processes(server))
        print(f"""
After each round of {count} visits, all closed during the long job, two workers hold {held} MB.
They then use {load:.0f}% of a core.""")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of dragging in each run (default: 120)")
    parser.add_argument(
        "--class", dest="classes", type=int, nargs=2, action="append", metavar=("PAGES", "DRAGGERS")
    )
    parser.add_argument("--visits", type=int, default=200, help="in a round, for the memory; 0 leaves it out")
    options = parser.parse_args()
    asyncio.run(measure(options.seconds, list(map(tuple, options.classes or CLASSES)), options.visits))
