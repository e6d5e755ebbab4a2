"""`design`: where to put the samples."""

import argparse
from pathlib import Path

from explorer.cli.console import Command, between, say, working
from explorer.cli.survey_options import add_survey_options
from kernels.base import InputError
from kernels.design.criteria import CRITERIA
from kernels.design.search import MAX_DESIGN_SAMPLES


def run_design(options: argparse.Namespace) -> None:
    from explorer.analysis.design.planning import FILES, design_from
    from explorer.data.files import from_path

    paths = {name: path for name in ("data", *FILES) if (path := getattr(options, name)) is not None}
    if list(paths.values()).count("-") > 1:
        raise InputError("Only one of the files can come from standard input.")
    keywords = vars(options) | {name: from_path(path) for name, path in paths.items()}
    with working("Designing") as progress:
        found = design_from(keywords["data"], keywords, progress)
    say(*found.notes)
    print(found.scenario.text(), end="", flush=True)
    if found.stopped:
        raise KeyboardInterrupt


def design_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "data",
        metavar="SCENARIO",
        nargs="?",
        help="a scenario, or a file of sites with or without values; none for a first survey",
    )
    count, add = between(1, MAX_DESIGN_SAMPLES), command.add_argument_group("the design").add_argument
    add("--count", metavar="N", type=count, help="a first survey of N samples, with --region and --range")
    add("--add", metavar="K", type=count, help="append K samples and move only them")
    add("--remove", metavar="K", type=between(1, 10**6), help="mark the K samples whose loss costs least")
    add("--criterion", choices=CRITERIA, help="(default: m2, the true error)")
    add("--threshold", metavar="V", type=float, help="the value that --criterion decision is about")
    add("--robust", action="store_true", help="also allow for a range or nugget half or twice the model's")
    add("--region", metavar="FILE", help="keep inside this polygon, and average over it")
    add("--candidates", metavar="FILE", help="put samples only at these sites")
    for name in ("region", "candidates"):
        add(f"--{name}-layer", metavar="NAME", help=f"the layer or sheet of --{name}")
    add("--over", choices=("targets", "region"), help="(default: your own targets, or else the region)")
    add("--seed", metavar="N", type=int, help="for the search and the simulation (default: the scenario's)")
    add("--out", metavar="FILE", type=Path, help="also write the sites as .csv, .geojson, .gpx or .kml")
    add_survey_options(command, with_data=False)


COMMANDS = {
    "design": Command(
        "Print a scenario with its samples placed, added or thinned.", design_options, run_design
    ),
}
