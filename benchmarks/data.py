"""From a file of measurements to a map with posterior intervals, by the command line."""

import io

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.scaling import command_cost

GRID = 100
CASES = [(150, "exponential", "10 s"), (150, "spherical", "10 s"), (2000, "exponential", "120 s, 2,000 MB")]


def measurements(n: int) -> str:
    """An exponential field with nugget 0.2, partial sill 1 and a range of 3 km, on a square of 10 km."""
    random = np.random.default_rng(n)
    points = random.uniform(0, 10_000, (n, 2))
    covariance = np.exp(-cdist(points, points) / 1000) + 0.2 * np.eye(n)
    values = 50 + np.linalg.cholesky(covariance) @ random.standard_normal(n)
    rows = (f"{x + 5e5:.1f},{y + 6e6:.1f},{value:.4f}" for (x, y), value in zip(points, values, strict=True))
    return "\n".join(["x,y,value", *rows])


def row(n: int, family: str, goal: str) -> str:
    cost = command_cost(["krige", "-", "--family", family, "--grid", str(GRID)], measurements(n))
    printed = np.loadtxt(io.StringIO(cost.output), delimiter=",", skiprows=1)
    if len(printed) != GRID**2 or not np.isfinite(printed).all():
        raise RuntimeError("The map is incomplete.")
    figures = f"{cost.seconds:.1f} | {cost.processor_seconds:.1f} | {cost.megabytes:,.0f}"
    return f"| {n:,} | {family} | {figures} | {goal} |"


def run() -> str:
    return "\n".join(
        [
            "## A user's data",
            "",
            f"`krige - --grid {GRID}` on simulated measurements at UTM coordinates: start-up, reading,",
            f"the REML fit, and {GRID} × {GRID} predictions with intervals that average over all of θ.",
            "",
            "| Samples | Family fitted | Time, s | Processor time, s | Memory, MB | Goal |",
            "|--:|---|--:|--:|--:|---|",
            *(row(*case) for case in CASES),
        ]
    )


if __name__ == "__main__":
    print(run())
