"""`fit` and `krige`: a user's own measurements."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from explorer.cli.console import Command, between, progress_bar, read, say
from explorer.limits import MAX_GRID
from explorer.scenario import Scenario
from kernels.base import InputError, part_of
from kernels.families import FAMILIES
from kernels.methods import METHODS
from kernels.prediction import INTERVALS
from kernels.trend import TRENDS

if TYPE_CHECKING:
    from explorer.data.measurements import Measurements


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
    from explorer.analysis.measurements import scenario_from
    from explorer.data.measurements import measurements
    from explorer.data.reading import read_table

    table = read_table(read(options.data), encoding=options.encoding, decimal=options.decimal)
    data = measurements(table, options.x, options.y, options.value, transform="log" if options.log else None)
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
    from explorer.analysis.measurements import fitted

    scenario, data = _unfitted(options)
    with progress_bar("Fitting") as progress, _threads_for(scenario):
        scenario, fit = fitted(scenario, progress)
    say(*data.notes, *fit.warnings)
    print(scenario.text(), end="")


def run_krige(options: argparse.Namespace) -> None:
    import numpy as np

    from explorer.analysis import measurements as survey
    from explorer.data import exports
    from explorer.data.places import sites_in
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
        sites = sites_in(table, data.frame)
        points, notes = sites.written, notes + sites.notes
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


def fit_options(command: argparse.ArgumentParser) -> None:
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


def krige_options(krige: argparse.ArgumentParser) -> None:
    fit_options(krige)
    where = krige.add_mutually_exclusive_group(required=True)
    where.add_argument("--targets", metavar="FILE")
    where.add_argument("--grid", metavar="N", type=between(2, MAX_GRID), help="N × N points over the data")
    krige.add_argument("--error", choices=INTERVALS, default="posterior", help="the estimator behind mspe")
    krige.add_argument("--level", type=float, default=0.95)
    krige.add_argument("--threshold", type=float, help="add the chance of exceeding this value")
    krige.add_argument("--predict", choices=["value", "signal"], default="value")
    krige.add_argument("--block", type=float, nargs=2, metavar=("WIDTH", "HEIGHT"))


COMMANDS = {
    "fit": Command("Print a scenario with the data and the fitted model.", fit_options, run_fit),
    "krige": Command("Print predictions and intervals as CSV.", krige_options, run_krige),
}
