"""A real mouse drag in headless Chromium, and the time from the command to a usable page.

`opening` or `thiart` after the module's name measures that scene's drag alone.
"""

import json
import sys
import time
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.replay import stamp
from explorer.analysis.study import Study
from explorer.app.server.jobs import SLOW_FRAME, WHOLE_EVERY
from explorer.scenario import Scenario, edits
from explorer.scenario.links import Link
from explorer.scenario.scenes import scene
from explorer.views.staging import whole_frame
from tests.browser.driver import MODEL, App, Server, launched

MOVES, INTERVAL = 200, 1 / 30
ROUNDS = 3  # of every page in turn, since a machine's speed drifts
ECHO = (sys.executable, "-m", "benchmarks.echo")
REPLAY = (sys.executable, "-m", "benchmarks.replay")
SCENES = {"opening": ("Opening scene", 5), "thiart": ("Thiart's 112 points", 60)}  # with the sample to drag
RECORD = f"""(watched) => {{
    window.log = watched.map(([name, property]) => {{
        const model = {MODEL}(name), rows = [];
        const note = () => rows.push([performance.now(), structuredClone(model[property])]);
        model.properties[property].change.connect(note);
        return rows;
    }});
    const pointer = [];
    addEventListener("pointermove", () => pointer.push(performance.now()), true);
    window.log.push(pointer);
}}"""


@dataclass(frozen=True)
class Response:
    """`lags` are in milliseconds, one for each move that got an answer of its own.

    `browser` is the processor time of all the browser's processes for a move, in milliseconds.
    """

    moves: int
    seconds: float
    lags: list[float]
    browser: float = np.nan

    def row(self, name: str, peer: "Response") -> str:
        lag, slow = np.percentile(self.lags, [50, 95])
        moves, answers = self.moves / self.seconds, len(self.lags) / self.seconds
        return (
            f"| {name} | {moves:.0f} | {answers:.1f} | {answers / moves:.0%} | {lag:.0f} | {slow:.0f} "
            f"| {lag / np.median(peer.lags):.1f} |"
        )


def recorded_drag(app: App, start: tuple[float, float], watched: list[tuple[str, str]]) -> list[Any]:
    """A spiral, so that no place comes twice. Each watched property's changes, then the pointer's times."""
    mouse = app.page.mouse
    mouse.move(*start)
    mouse.down()
    app.page.evaluate(RECORD, watched)
    for step in range(MOVES):
        began, radius = time.perf_counter(), 12 + step / 6
        mouse.move(start[0] + radius * np.cos(step / 5), start[1] + radius * np.sin(step / 5))
        time.sleep(max(0.0, began + INTERVAL - time.perf_counter()))
    app.page.wait_for_timeout(500)
    log = app.page.evaluate("window.log")
    mouse.up()
    return log


def browser_time(browser: Any) -> float:
    """Return the processor time so far of the browser's processes, in milliseconds a move of one drag."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return 1000 * sum(process["cpuTime"] for process in processes) / MOVES


def echoed(browser: Any) -> Response:
    with Server(command=ECHO) as server:
        app = App(browser, server.url)
        before = browser_time(browser)
        moves, answers, _ = recorded_drag(app, (300, 300), [("plot", "tags"), ("echo", "data")])
        painting = browser_time(browser) - before
        app.close()
    seen = {(data["x"][0], data["y"][0]): at for at, data in answers}
    lags = [seen[tuple(place)] - at for at, place in moves if tuple(place) in seen]
    return Response(len(moves), (moves[-1][0] - moves[0][0]) / 1000, lags, painting)


def first_with(changes: list[Any], column: str, value: float) -> float:
    """When the source first held `value`, which only the frame of one move can."""
    held = (at for at, data in changes if np.isclose(data[column], value, rtol=1e-9, atol=0).any())
    return next(held, np.inf)


def drags(commands: list[Any], pointer: list[float]) -> list[tuple[float, list[float]]]:
    """Each place that was sent, with the time at which the pointer came there. It may have been held back."""
    sent = ((at, json.loads(tags[1])) for at, tags in commands)
    return [(pointer[bisect(pointer, at) - 1], words[3:5]) for at, words in sent if words[0] == "drag"]


def dragged(browser: Any, scenario: Scenario, index: int, computing: bool = True) -> Response:
    """Without `computing` the server replays stored frames, which leaves sending and painting them."""
    with Server(**{} if computing else {"command": REPLAY}) as server:  # type: ignore[arg-type]
        app = App(browser, f"{server.url}#{Link(scenario).fragment()}")
        watched = [("inbox", "tags"), ("error_curves", "data"), ("risk_curves", "data")]
        start, before = app.on_screen(*scenario.samples[index]), browser_time(browser)
        commands, errors, risks, pointer = recorded_drag(app, start, watched)
        painting = browser_time(browser) - before
        app.close()
    lags = []
    for at, (x, y) in drags(commands, pointer):
        moved = edits.moved(scenario, "samples", index, (x, y))
        if computing:
            frame = frame_of(moved)
            m1, ridge = frame["errors"].curves["m1"][-2], frame["risks"].curves["ridge"][0]
        else:
            m1, ridge = stamp("m1", moved), stamp("ridge", moved)
        answered = max(first_with(errors, "m1", m1), first_with(risks, "ridge", ridge))
        lags += [answered - at] if at < answered < np.inf else []
    return Response(len(pointer), (pointer[-1] - pointer[0]) / 1000, lags, painting)


def frame_of(scenario: Scenario) -> dict[str, Any]:
    return whole_frame(Study(scenario, rough=True))


def frame_time(scenario: Scenario, index: int) -> float:
    """The median, in milliseconds, of everything that the first screen shows after a move."""
    (x, y), times = scenario.samples[index], []
    for step in range(60):
        start = time.perf_counter()
        frame_of(edits.moved(scenario, "samples", index, (x + 0.01 * step, y)))
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))


def start_up(browser: Any, **options: Any) -> float:
    start = time.perf_counter()
    with Server(**options) as server:
        app = App(browser, server.url)
        seconds = time.perf_counter() - start
        app.close()
    return seconds


def pooled(rounds: tuple[Response, ...]) -> Response:
    moves, seconds = sum(one.moves for one in rounds), sum(one.seconds for one in rounds)
    lags = [lag for one in rounds for lag in one.lags]
    return Response(moves, seconds, lags, float(np.mean([one.browser for one in rounds])))


def drag_table(browser: Any, names: list[str]) -> str:
    pages: dict[str, Callable[[], Response]] = {"Empty page that echoes": partial(echoed, browser)}
    for name in names:
        label, index = SCENES[name]
        pages[label] = partial(dragged, browser, scene(name), index)
        pages[f"{label}, with nothing computed"] = partial(pages[label], computing=False)
    rounds = [[measure() for measure in pages.values()] for _ in range(ROUNDS)]
    rows = dict(zip(pages, map(pooled, zip(*rounds, strict=True)), strict=True))
    peer = rows["Empty page that echoes"]
    lines = (f"{found.row(label, peer)} {found.browser:.0f} |" for label, found in rows.items())
    head = (
        "| Page | Moves a second | Answers a second | Answered | Median lag, ms | 95th centile | Lag ÷ echo's"
    )
    return "\n".join([f"{head} | Browser's work a move, ms |", "|---" + "|--:" * 7 + "|", *lines])


def run(names: list[str]) -> str:
    with threadpool_limits(1), launched() as browser:
        table = drag_table(browser, names or list(SCENES))
        if names:
            return table
        opening, thiart = (frame_time(scene(name), index) for name, (_, index) in SCENES.items())
        ours, empty = np.median([[start_up(browser), start_up(browser, command=ECHO)] for _ in range(3)], 0)
    study = Study(scene("opening"), rough=True)
    return f"""## The drag

The mouse makes {ROUNDS} drags of {MOVES} moves, 30 a second at most. A move is answered when both
main plots hold the numbers of exactly that place, and its lag is the time until they do. The browser paints
in software, on the same cores as the server, which limits the moves that it takes. Where a frame takes
over {1000 * SLOW_FRAME:.0f} ms, the headline, the surface and the variogram follow one move in {WHOLE_EVERY}.
With nothing computed the server replays stored frames, so that row is the floor set by sending and painting.

{table}

A whole frame of the opening scene, with {study.replicates} replicates at each of 9 or 10 points of the curve,
is computed in {opening:.1f} ms, and one of Thiart's scene in {thiart:.0f} ms.
From the command to a sharp page takes {ours:.1f} s, {ours / empty:.1f} times the empty page's
{empty:.1f} s."""


if __name__ == "__main__":
    print(run(sys.argv[1:]))
