"""`compare`: the errors of several scenes in one table."""

import argparse
from pathlib import Path

from explorer.cli.console import Command, add_workers_option, say, working
from explorer.data.files import read_bytes
from explorer.scenario import Scenario, parse_scenario
from kernels import InputError

NUMBERS = {"samples": int} | dict.fromkeys(("nugget", "partial_sill", "range", "smoothness"), float)


def _varied(given: list[str]) -> dict[str, list[object]]:
    vary: dict[str, list[object]] = {}
    for text in given:
        name, sign, listed = (part.strip() for part in text.partition("="))
        if not sign:
            raise InputError(f"--vary takes NAME=V,V,..., such as method=reml,ml, not {text[:40]!r}.")
        if (name := name.replace("-", "_")) in vary:
            raise InputError(f"--vary names {name} twice: list its values once, with commas between them.")
        try:
            vary[name] = [NUMBERS.get(name, str)(word.strip()) for word in listed.split(",") if word.strip()]
        except ValueError:
            kind = "whole numbers" if name == "samples" else "numbers"
            raise InputError(f"--vary {name} takes {kind}, not {listed[:40]!r}.") from None
    return vary


def _opened(path: str) -> Scenario:
    content = read_bytes(path)
    try:
        return parse_scenario(content)
    except InputError as error:
        raise InputError(f"{path}: ", error.note) from None


def run_compare(options: argparse.Namespace) -> None:
    from explorer.analysis.laboratory.comparison import compared, scene_names
    from explorer.data.exports import csv_text
    from explorer.data.whole_files import require_writable, write_whole
    from explorer.views.style.latex import comparison_table

    out = options.out and Path(options.out)
    if out:
        if out.suffix.lower() not in (".csv", ".tex"):
            raise InputError(f"--out must end in .csv or .tex, not {out.name[:60]!r}.")
        require_writable(out)
    scenarios = list(map(_opened, options.scenario))
    named = list(zip(scene_names(scenarios, options.scenario), scenarios, strict=True))
    with working("Simulating") as progress:
        found = compared(
            named,
            _varied(options.vary),
            options.over,
            options.growth,
            workers=options.workers,
            progress=progress,
        )
    say(*found.notes)
    if not out:
        print(csv_text(found.columns), end="")
    elif out.suffix.lower() == ".tex":
        caption = f"Kriging errors as means over the {options.over}, with simulated standard errors."
        write_whole(out, comparison_table(found.columns, caption))
    else:
        write_whole(out, csv_text(found.columns))


def compare_options(compare: argparse.ArgumentParser) -> None:
    add = compare.add_argument
    add("scenario", metavar="SCENARIO", nargs="+")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=V,V,...",
        help="nugget, partial_sill, range, smoothness, family, trend, method, layout or samples; may be "
        "repeated",
    )
    add("--over", choices=("targets", "region"), default="targets", help="where the mean is taken")
    add(
        "--growth",
        choices=("infill", "area"),
        default="infill",
        help="as samples varies, keep the region (the default) or the density",
    )
    add("--out", metavar="FILE", help=".csv, or .tex for a table to paste into a paper")
    add_workers_option(compare)


COMMANDS = {
    "compare": Command("Print the errors of several scenes as a table.", compare_options, run_compare)
}
