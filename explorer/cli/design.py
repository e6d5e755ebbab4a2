"""`design`: where to put the samples."""

import argparse

from threadpoolctl import threadpool_limits

from explorer.cli.console import Command, between, progress_bar, read, say
from explorer.scenario import parse_scenario
from kernels.base import InputError
from kernels.criteria import CRITERIA


def run_design(options: argparse.Namespace) -> None:
    from explorer.analysis.design import confirmation, designs, with_design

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


def design_options(design: argparse.ArgumentParser) -> None:
    design.add_argument("scenario", metavar="SCENARIO")
    design.add_argument("--criterion", choices=CRITERIA, required=True)
    design.add_argument(
        "--add", metavar="K", type=between(1, 300), default=0, help="append K samples and move only them"
    )


COMMANDS = {
    "design": Command("Print the scenario with its points optimised.", design_options, run_design),
}
