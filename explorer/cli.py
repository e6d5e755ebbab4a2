"""The `kriging-explorer` command. Each command imports only what it needs."""

import argparse
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from threadpoolctl import threadpool_limits

from explorer.machine import cores
from explorer.scenario import Scenario, parse_scenario
from kernels.base import InputError, Progress, part_of
from kernels.criteria import CRITERIA
from kernels.families import FAMILIES
from kernels.model import METHODS
from kernels.prediction import INTERVALS
from kernels.trend import TRENDS

if TYPE_CHECKING:
    from explorer.data.measurements import Measurements

MAX_FILE_BYTES = 25_000_000
MAX_GRID = 500


def say(*sentences: str) -> None:
    for sentence in sentences:
        print("".join(c if c.isprintable() else " " for c in sentence), file=sys.stderr)


def read(name: str) -> bytes:
    """A file or standard input, up to just past the size that every reader refuses."""
    try:
        if name == "-":
            return sys.stdin.buffer.read(MAX_FILE_BYTES)
        with open(name, "rb") as file:
            return file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on standard error that appears only if the work takes over a second."""
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(
        total=1.0, desc=label, delay=1, leave=False, bar_format=form, mininterval=0.3, miniters=0
    ) as bar:
        yield lambda done: bar.update(max(0, min(done, 1) - bar.n))


def run_compute(options: argparse.Namespace) -> None:
    from explorer.compute import compute

    scenario = parse_scenario(read(options.scenario))
    also = [name.strip() for names in options.also for name in names.split(",") if name.strip()]
    # Batches of replicates share out the cores better than the linear algebra would.
    with progress_bar("Simulating") as progress, threadpool_limits(1 if scenario.simulable else None):
        result = compute(scenario, also, workers=options.workers, progress=progress)
    print(
        "{\n"
        + ",\n".join(f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in result.items())
        + "\n}"
    )


@contextmanager
def _named_as_options() -> Iterator[None]:
    """A refusal of the scenario field model.ratio names the option --ratio, which is what was typed."""
    try:
        yield
    except InputError as error:
        raise InputError(
            re.sub(r"^(?:model\.|view\.|(?=block\[))(\w+)(\[\d\])?", r"--\1", str(error))
        ) from None


def _unfitted(options: argparse.Namespace) -> tuple[Scenario, "Measurements"]:
    from explorer.data.measurements import measurements
    from explorer.data.reading import read_table
    from explorer.survey import scenario_from

    table = read_table(read(options.data), encoding=options.encoding, decimal=options.decimal)
    data = measurements(table, options.x, options.y, options.value, log=options.log)
    if data.values is None:
        raise InputError("The file has coordinates and no values to fit: open it in the app as a layout.")
    changes = {
        "model.family": options.family,
        "model.smoothness": options.smoothness,
        "model.azimuth": options.azimuth,
        "model.ratio": options.ratio,
        "trend": options.trend,
        "estimator.method": options.method,
        "transform": "log" if options.log else None,
    }
    if options.range is not None:
        changes |= {"model.range": options.range, "estimator.range_known": True}
    elif options.method == "minque" and FAMILIES[options.family].order is None:
        raise InputError("MINQUE estimates only the nugget and the partial sill: give --range.")
    with _named_as_options():
        return scenario_from(data, changes=changes), data


def _threads_for(scenario: Scenario) -> threadpool_limits:
    """On small matrices several threads gain nothing, and on a busy machine they lose a lot."""
    return threadpool_limits(1 if len(scenario.samples) < 600 else None)


def run_fit(options: argparse.Namespace) -> None:
    from explorer.survey import fitted

    scenario, data = _unfitted(options)
    with progress_bar("Fitting") as progress, _threads_for(scenario):
        scenario, fit = fitted(scenario, progress)
    say(*data.notes, *fit.warnings)
    print(scenario.text(), end="")


def run_krige(options: argparse.Namespace) -> None:
    import numpy as np

    from explorer import exports, survey
    from explorer.data.measurements import target_points
    from explorer.data.reading import read_table

    if options.data == options.targets == "-":
        raise InputError("Only one of DATA and --targets can be standard input.")
    scenario, data = _unfitted(options)
    view = {"view.error_bar": options.error, "view.level": options.level, "view.threshold": options.threshold}
    with _named_as_options():
        scenario = scenario.changed(view | {"predict": options.predict, "block": options.block})
    notes = data.notes
    if options.targets:
        table = read_table(read(options.targets), encoding=options.encoding, decimal=options.decimal)
        points, more = target_points(table, data.columns, data.projection)
        notes += more
    else:
        extent = survey.user_extent(scenario)
        x, y = np.linspace(extent.min(axis=0), extent.max(axis=0), options.grid).T
        points = np.column_stack([np.tile(x, options.grid), np.repeat(y, options.grid)])
    with progress_bar("Kriging") as progress, _threads_for(scenario):
        scenario, fit = survey.fitted(scenario, part_of(progress, 0, 0.4))
        result = survey.mapped(scenario, points, fit, part_of(progress, 0.4, 1))
    text, model = exports.csv_text(result.columns(options.threshold)), fit.model
    summary = (
        f"Fitted {model.family}: nugget {model.nugget:.5g}, partial sill {model.partial_sill:.5g}, "
        f"range {model.range:.5g}."
    )
    say(*notes, summary, *fit.warnings, *result.modelled.notes, result.widening(options.level))
    print(text, end="")


def run_design(options: argparse.Namespace) -> None:
    from explorer.planning import confirmation, designs, with_design

    given = parse_scenario(read(options.scenario))
    scenario = given.changed({"design.criterion": options.criterion, "design.over": "targets"})
    with progress_bar("Optimising") as progress, threadpool_limits(1):
        for design in designs(scenario, options.add):
            progress(design.done)
    found = with_design(scenario, design)
    say(f"{options.criterion} of the design: {design.value:.6g}.")
    if options.criterion != "eigenvalue_ratio":
        try:
            say(confirmation(scenario, found))
        except InputError as error:
            say(f"m2 was not simulated. {error}")
    if scenario.values is not None and found.values != scenario.values:
        say("A sample that is new or has moved has no value.")
    print(found.text(), end="")


def run_reproduce(options: argparse.Namespace) -> None:
    from explorer.exports import require_writable, write_whole
    from explorer.report.document import build_report

    path = Path(options.out, "index.html")
    require_writable(path)
    with progress_bar("Reproducing") as progress, threadpool_limits(1):
        write_whole(path, build_report(progress, options.workers))
    print(path)


def run_serve(options: argparse.Namespace) -> None:
    from explorer.app.server import serve
    from explorer.opening import opened

    start = None if options.file is None else opened(Path(options.file).name, read(options.file))
    serve(start, options.address, options.port, options.allow_origin, not options.no_browser)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def _between(low: int, high: int) -> type[int]:
    def whole_number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}, not {text}")
        return int(text)

    return whole_number  # type: ignore[return-value]


def _add_fit_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", metavar="DATA", help="a table of measurements, or - for standard input")
    for name in ("x", "y", "value"):
        command.add_argument(f"--{name}", metavar="COL", help=f"the {name} column (default: guessed)")
    command.add_argument("--family", choices=FAMILIES, default="exponential")
    command.add_argument("--trend", choices=TRENDS, default="constant")
    command.add_argument("--method", choices=METHODS, default="reml")
    command.add_argument("--log", action="store_true", help="model the logarithms of the values")
    command.add_argument("--range", type=float, help="take the range as known")
    command.add_argument("--smoothness", type=float, default=1.5, help="Matérn ν")
    command.add_argument(
        "--azimuth", type=float, default=0.0, help="of the longest range, clockwise from north"
    )
    command.add_argument("--ratio", type=float, default=1.0, help="shortest range over longest")
    command.add_argument("--encoding", help="such as cp1252 (default: detected)")
    command.add_argument("--decimal", choices=["point", "comma", ".", ","], help="(default: detected)")


def parser() -> Parser:
    top = Parser(
        prog="kriging-explorer", description="With no command, or with only a FILE, it opens the app."
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        made.set_defaults(run=COMMANDS[name])
        return made

    serve = command("serve", "Start the app.")
    serve.add_argument("file", metavar="FILE", nargs="?", help="a scenario, a data file or a lesson")
    serve.add_argument(
        "--port", type=_between(0, 65535), help="(default: 5006, or a free one if that is taken)"
    )
    serve.add_argument("--address", default="127.0.0.1", help="(default: loopback)")
    serve.add_argument("--no-browser", action="store_true")
    serve.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name that browsers reach the app by",
    )
    compute = command("compute", "Print a scenario's errors and risks as JSON.")
    compute.add_argument("scenario", metavar="SCENARIO")
    compute.add_argument("--also", action="append", default=[], metavar="NAME,...", help="further results")
    _add_fit_options(command("fit", "Print a scenario with the data and the fitted model."))
    krige = command("krige", "Print predictions and intervals as CSV.")
    _add_fit_options(krige)
    where = krige.add_mutually_exclusive_group(required=True)
    where.add_argument("--targets", metavar="FILE")
    where.add_argument("--grid", metavar="N", type=_between(2, MAX_GRID), help="N × N points over the data")
    krige.add_argument("--error", choices=INTERVALS, default="posterior", help="the estimator behind mspe")
    krige.add_argument("--level", type=float, default=0.95)
    krige.add_argument("--threshold", type=float, help="add the chance of exceeding this value")
    krige.add_argument("--predict", choices=["value", "signal"], default="value")
    krige.add_argument("--block", type=float, nargs=2, metavar=("WIDTH", "HEIGHT"))
    design = command("design", "Print the scenario with its points optimised.")
    design.add_argument("scenario", metavar="SCENARIO")
    design.add_argument("--criterion", choices=CRITERIA, required=True)
    design.add_argument(
        "--add", metavar="K", type=_between(1, 300), default=0, help="append K samples and move only them"
    )
    reproduce = command("reproduce", "Recompute the papers' tables and figures.")
    reproduce.add_argument("--out", metavar="DIR", default="report")
    for simulating in (compute, reproduce):
        simulating.add_argument(
            "--workers", type=_between(1, 256), default=cores(), help="threads (default: one a core)"
        )
    return top


COMMANDS = {
    "serve": run_serve,
    "compute": run_compute,
    "fit": run_fit,
    "krige": run_krige,
    "design": run_design,
    "reproduce": run_reproduce,
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):  # a Windows console may not have θ
        with suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        if not words or words[0] not in (*COMMANDS, "-h", "--help"):
            if (
                words
                and not words[0].startswith("-")
                and not Path(words[0]).suffix
                and not os.path.exists(words[0])
            ):
                raise InputError(
                    f"{words[0]!r} is neither a file nor one of the commands {', '.join(COMMANDS)}."
                )
            words.insert(0, "serve")
        options = parser().parse_args(words)
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        say(f"kriging-explorer: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say(f"kriging-explorer: {error.strerror}.")
        return 2
    return 0
