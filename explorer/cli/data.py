"""`fit`, `krige` and `validate`: a user's own measurements."""

import argparse
import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from explorer.cli.console import Command, between, flag, say, working
from explorer.cli.survey_options import add_survey_options
from explorer.limits import MAX_GRID, MAX_MAP_DRAWS
from kernels.base import InputError, part_of
from kernels.inference.prediction import INTERVALS

if TYPE_CHECKING:
    from explorer.analysis.survey.fitting import SurveyFit
    from explorer.cli.survey_inputs import Inputs


def _say_all(
    inputs: "Inputs", fit: "SurveyFit", of_inputs: Sequence[str] = (), of_results: Sequence[str] = ()
) -> None:
    """Print the notes on the files, the model and then the results, each sentence once."""
    from explorer.analysis.survey.options import idle_in_fit

    survey = inputs.survey
    of_files = (*survey.notes, *survey.slips(fit.transform), *of_inputs, *idle_in_fit(inputs.keywords, fit))
    say(*dict.fromkeys((*of_files, *fit.summary(), *fit.cautions, *fit.notes, *of_results)))


def run_fit(options: argparse.Namespace) -> None:
    from explorer.analysis.design.sites import with_own_rows
    from explorer.analysis.survey.saving import scenario_of
    from explorer.cli.survey_inputs import Inputs

    inputs = Inputs(options)
    with working("Fitting") as progress:
        fit = inputs.fit(progress)
    _say_all(inputs, fit)
    scenario = with_own_rows(scenario_of(inputs.survey, fit, inputs.asked), inputs.survey, names_only=True)
    print(scenario.text(), end="")


def run_krige(options: argparse.Namespace) -> None:
    from explorer.analysis.survey.options import idle_in_prediction
    from explorer.analysis.survey.results import RASTER_ENDINGS, Mapmaking
    from explorer.cli.survey_inputs import Inputs
    from explorer.data.whole_files import write_whole

    if all(getattr(options, name) is None for name in ("cell", "targets", "grid", "zones")):
        raise InputError("one of the arguments --cell --targets --grid --zones is required (see --help)")
    if options.zones_layer and not options.zones:
        raise InputError("--zones-layer needs --zones.")
    ending = _ending_of_output(options)
    inputs = Inputs(options)
    request = inputs.survey, inputs.options, inputs.asked, inputs.keywords
    if options.zones:
        from explorer.analysis.survey.zones import Zoning

        work: Mapmaking | Zoning = Zoning.of(*request)
    else:
        work = Mapmaking.of(*request, raster=ending in RASTER_ENDINGS)
    with working("Kriging") as progress:
        fit = inputs.fit(part_of(progress, 0, 0.4))
        found = work.of_fit(fit, part_of(progress, 0.4, 1))
    pieces, notes = found.pieces(ending)
    if printed := options.out in (None, "-"):
        notes = []
    else:
        write_whole(Path(options.out), pieces)
        notes.append(f"Wrote {options.out}.")
    if options.report:
        from explorer.report.survey import survey_report

        command = shlex.join(["kriging-explorer", *options.words])
        of_files = (*inputs.survey.notes, *work.notes)
        with working("Reporting") as progress:
            made = inputs.survey, fit, inputs.asked, options.threshold, found
            write_whole(Path(options.report), survey_report(*made, of_files, command, progress, spell=flag))
        notes.append(f"Wrote {options.report}.")
    of_inputs = (*work.notes, *idle_in_prediction(inputs.keywords, fit, inputs.asked))
    _say_all(inputs, fit, of_inputs, (*found.notes, *notes))
    for piece in pieces if printed else ():
        sys.stdout.write(piece.decode())


def _ending_of_output(options: argparse.Namespace) -> str:
    """Return the ending that decides the output's format. Refuse, before the work, an unwritable file."""
    from explorer.analysis.survey.results import ENDINGS, require_report_file
    from explorer.data.whole_files import require_writable

    if options.report is not None:
        require_report_file(options.report)
    if options.out in (None, "-"):
        return ".csv"
    path = Path(options.out)
    if options.zones and path.suffix.lower() not in (".csv", ".geojson"):
        raise InputError("--zones gives a row for each polygon, so --out must end in .csv or .geojson.")
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"--out must end in .csv, .geojson or .tif, and {options.out!r} does not.")
    require_writable(path)
    return path.suffix.lower()


def run_validate(options: argparse.Namespace) -> None:
    from explorer.analysis.survey.options import idle_in_prediction
    from explorer.analysis.validation.checking import Check
    from explorer.cli.survey_inputs import Inputs

    inputs = Inputs(options)
    check = Check.of(inputs.survey, inputs.options, inputs.asked, inputs.keywords)
    with working("Validating") as progress:
        fit = inputs.fit(part_of(progress, 0, 0.6))
        found = check.of_fit(fit, part_of(progress, 0.6, 1))
    idle = idle_in_prediction(inputs.keywords, fit, inputs.asked, left_out=not options.against)
    _say_all(inputs, fit, (*check.notes, *idle), found.notes)
    print(json.dumps(found.summary(), indent=2))


def _add_interval_options(command: argparse._ActionsContainer) -> None:
    command.add_argument("--error", choices=INTERVALS, help="the estimator behind mspe (default: posterior)")
    command.add_argument("--level", metavar="P", type=float, help="of the interval (default: 0.95)")


def fit_options(command: argparse.ArgumentParser) -> None:
    add_survey_options(command)
    command.set_defaults(command="fit")


def krige_options(command: argparse.ArgumentParser) -> None:
    add_survey_options(command)
    command.set_defaults(command="krige")
    places = command.add_argument_group("where to predict")
    where = places.add_mutually_exclusive_group()
    where.add_argument("--cell", metavar="SIZE", help="square cells, in the data's units or as 200m")
    where.add_argument("--targets", metavar="FILE", help="points, with any covariates")
    where.add_argument("--grid", metavar="N", type=between(2, MAX_GRID), help="N × N points over the area")
    places.add_argument("--mask", metavar="FILE", help="keep the points inside this polygon")
    places.add_argument("--zones", metavar="FILE", help="in place of a map, a row for each of these polygons")
    for name in ("targets", "mask", "zones"):
        places.add_argument(f"--{name}-layer", metavar="NAME", help=f"the layer or sheet of --{name}")

    result = command.add_argument_group("the result")
    _add_interval_options(result)
    add = result.add_argument
    add("--threshold", metavar="V", type=float, help="add the chance of exceeding this value")
    add("--predict", choices=["value", "signal"], help="signal leaves the nugget out (default: value)")
    add("--block", nargs=2, metavar=("WIDTH", "HEIGHT"), help="predict the mean over a rectangle")
    add("--draws", metavar="K", type=between(1, MAX_MAP_DRAWS), help="add K conditional simulations")
    add("--seed", metavar="N", type=int, help="for the draws (default: 0)")
    add("--out", metavar="FILE", help="write .csv, .geojson or .tif in place of printing")
    add("--report", metavar="FILE.html", help="also write a report that needs no other file")


def validate_options(command: argparse.ArgumentParser) -> None:
    add_survey_options(command)
    command.set_defaults(command="validate")
    judging = command.add_argument_group("judging")
    judging.add_argument("--against", metavar="FILE", help="other measurements (default: leave out sites)")
    judging.add_argument("--group", metavar="COL", help="leave out one group of this column at a time")
    judging.add_argument("--blocks", metavar="SIZE", help="leave out one square of this side at a time")
    judging.add_argument(
        "--rivals", action="store_true", help="also score the mean, nearest and inverse distance"
    )
    _add_interval_options(judging)


COMMANDS = {
    "fit": Command("Print a scenario with the data and the fitted model.", fit_options, run_fit),
    "krige": Command("Print predictions and intervals as CSV, or write a map.", krige_options, run_krige),
    "validate": Command("Print how well the model predicts, as JSON.", validate_options, run_validate),
}
