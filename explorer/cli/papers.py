"""`compute` and `reproduce`: the simulated errors of a scenario, and of the papers' examples."""

import argparse
import json
from pathlib import Path

from threadpoolctl import threadpool_limits

from explorer.cli.console import Command, add_workers_option, progress_bar, working
from explorer.data.files import read_bytes
from explorer.scenario import parse_scenario


def run_compute(options: argparse.Namespace) -> None:
    from explorer.analysis.compute import compute

    scenario = parse_scenario(read_bytes(options.scenario))
    also = [name.strip() for names in options.also for name in names.split(",") if name.strip()]
    # Batches of replicates share out the cores better than the linear algebra would.
    with progress_bar("Simulating") as progress, threadpool_limits(1 if scenario.simulable else None):
        result = compute(scenario, also, workers=options.workers, progress=progress)
    lines = (f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in result.items())
    print("{", ",\n".join(lines), "}", sep="\n")


def run_reproduce(options: argparse.Namespace) -> None:
    from explorer.data.whole_files import require_writable, write_whole
    from explorer.report.document import build_report

    path = Path(options.out, "index.html")
    require_writable(path)
    with working("Reproducing") as progress:
        write_whole(path, build_report(progress, options.workers))
    print(path)


def compute_options(compute: argparse.ArgumentParser) -> None:
    compute.add_argument("scenario", metavar="SCENARIO")
    compute.add_argument("--also", action="append", default=[], metavar="NAME,...", help="further results")
    add_workers_option(compute)


def reproduce_options(reproduce: argparse.ArgumentParser) -> None:
    reproduce.add_argument("--out", metavar="DIR", default="report")
    add_workers_option(reproduce)


COMMANDS = {
    "compute": Command("Print a scenario's errors and risks as JSON.", compute_options, run_compute),
    "reproduce": Command("Recompute the papers' tables and figures.", reproduce_options, run_reproduce),
}
