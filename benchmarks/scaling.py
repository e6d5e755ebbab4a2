"""How the simulation grows with workers, replicates, targets and samples."""

import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile

import numpy as np
import psutil  # type: ignore[import-untyped]
from threadpoolctl import threadpool_limits

from explorer.scenario.scenes import scene
from kernels import Model, Problem, simulate
from kernels.models.layouts import layout
from kernels.simulation.errors import Errors

LONG_RUN = 250_000
ROUNDS = 3
USUAL = {"replicates": 20_000, "targets": 10, "samples": 30}
NEEDED = {
    "replicates": "10 in time, 1 in memory",
    "targets": "up to 10 in both",
    "samples": "100 to 1,000 in time, 100 in memory",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor_seconds: float
    megabytes: float
    output: str


def command_cost(arguments: list[str], standard_input: str = "", module: str = "explorer") -> Cost:
    """Run `kriging-explorer`, or another module, in a new process, and look at its memory every 10 ms."""
    with TemporaryFile() as given, TemporaryFile() as printed, TemporaryFile() as notes:
        given.write(standard_input.encode())
        given.seek(0)
        start, peak, processor = time.perf_counter(), 0, 0.0
        command = [sys.executable, "-m", module, *arguments]
        with psutil.Popen(command, stdin=given, stdout=printed, stderr=notes) as child:
            while child.poll() is None:
                with suppress(psutil.Error):  # it may end between two looks
                    peak, processor = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
                time.sleep(0.01)
        elapsed = time.perf_counter() - start
        if child.returncode:
            notes.seek(0)
            raise RuntimeError(f"{command} failed: {notes.read().decode()}")
        printed.seek(0)
        return Cost(elapsed, processor, peak / 1e6, printed.read().decode())


def timed(work: Callable[[], Errors], clock: Callable[[], float]) -> tuple[float, Errors]:
    start = clock()
    result = work()
    return clock() - start, result


def workers() -> list[str]:
    thiart = scene("thiart")
    rows = ["| Scene | One worker, s | Two, s | Speed-up | Same result |", "|---|--:|--:|--:|---|"]
    for name, scenario, replicates, also in (
        ("Thiart's", thiart, LONG_RUN, []),
        ("Thiart's, with the bootstrap and the posterior", thiart, 32_000, ["bootstrap", "posterior"]),
        ("Opening", scene("opening"), 4 * LONG_RUN, []),
    ):
        work = partial(simulate, scenario.problem(), scenario.covariance(), replicates=replicates, also=also)
        rounds = [[timed(partial(work, workers=w), time.perf_counter) for w in (1, 2)] for _ in range(ROUNDS)]
        one, two = (min(pair[i][0] for pair in rounds) for i in (0, 1))
        a, b = ([errors.mean(key).value for key in ("m2", "plug_in", *also)] for _, errors in rounds[0])
        same = "yes" if np.array_equal(a, b) else "no"
        rows.append(
            f"| {name}, {replicates:,} replicates | {one:.2f} | {two:.2f} | {one / two:.2f} | {same} |"
        )
    return rows


def size_cost(replicates: int, targets: int, samples: int) -> tuple[float, float]:
    """Processor seconds and the most megabytes allocated, set-up included."""

    def work() -> Errors:
        box = (0, 0, 10, 10)
        problem = Problem(layout("random", samples, box), layout("random", targets, box, seed=1))
        return simulate(problem, Model("exponential", 0.2, 1, 6), replicates=replicates)

    seconds = min(timed(work, time.process_time)[0] for _ in range(ROUNDS))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def growth() -> list[str]:
    seconds, megabytes = size_cost(**USUAL)
    usual = ", ".join(f"{count:,} {name}" for name, count in USUAL.items())
    rows = [
        "| Size | Time, s | Growth | Memory, MB | Growth | Expected growth |",
        "|---|--:|--:|--:|--:|---|",
        f"| {usual} | {seconds:.2f} | | {megabytes:.0f} | | |",
    ]
    for name, count in USUAL.items():
        t, memory = size_cost(**USUAL | {name: 10 * count})
        rows.append(
            f"| {10 * count:,} {name} | {t:.2f} | {t / seconds:.1f} | {memory:.0f} "
            f"| {memory / megabytes:.1f} | {NEEDED[name]} |"
        )
    return rows


def run() -> str:
    long_run = command_cost(["compute", "-"], scene("thiart").changed({"replicates": LONG_RUN}).text())
    with threadpool_limits(1):
        shared, grown = workers(), growth()
    return "\n".join(
        [
            "## Scaling",
            "",
            f"`compute` takes {long_run.seconds:.1f} s and {long_run.megabytes:.0f} MB, start-up included,",
            f"for {LONG_RUN:,} replicates of Thiart's scene.",
            "",
            f"Workers share out batches of replicates. Times are by the clock, the best of {ROUNDS}.",
            "",
            *shared,
            "",
            "One size at a time is made ten times larger, on one worker. Time is processor time with the",
            "set-up, and memory is the most that Python and numpy hold at once.",
            "",
            *grown,
        ]
    )


if __name__ == "__main__":
    print(run())
