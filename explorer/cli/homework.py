"""`assign` and `mark`: homework with a page for each student."""

import argparse
from pathlib import Path

from explorer.cli.console import Command, say, working
from explorer.cli.publish import add_frames_option, entry_named
from explorer.data.files import read_bytes
from explorer.limits import ASSIGNED_FRAMES
from kernels.base import InputError


def run_assign(options: argparse.Namespace) -> None:

    from explorer.homework.assigning import assign
    from explorer.homework.roster import read_roster

    entry, roster = entry_named(options.lesson), read_roster(read_bytes(options.roster))
    inputs = [Path(name) for name in (entry.file, options.roster) if name not in (None, "-")]
    folder = Path(options.out)
    with working("Assigning") as progress:
        notes = assign(entry, roster, folder, Path(options.key), options.frames, inputs, progress)
    say(*notes)
    print(folder / "index.html")


def run_mark(options: argparse.Namespace) -> None:
    from explorer.data.whole_files import require_writable, write_whole
    from explorer.homework.gathering import gathered
    from explorer.homework.key import parse_key
    from explorer.homework.marking import marked
    from explorer.homework.results import gradebook, summary

    table, paths = Path(options.out), [Path(name) for name in options.answers]
    if table.suffix.lower() != ".csv":
        raise InputError(f"--out must end in .csv, and {options.out!r} does not.")
    page, key = table.with_suffix(".html"), parse_key(read_bytes(options.key), options.key)
    for path in (table, page):
        if path.resolve() == Path(options.key).resolve():
            raise InputError(f"{str(path)!r} is the key, which would be lost: choose another --out.")
    if not any(path.exists() for path in paths):
        raise InputError(f"There is no file or folder {options.answers[0]!r}, so nothing was marked.")
    require_writable(table)
    require_writable(page)
    marking = marked(key, gathered(paths, others=[Path(options.key), table, page]))
    write_whole(table, gradebook(marking))
    write_whole(page, summary(marking))
    say(*marking.faults, f"Marked {len(marking.handed_in)} of {len(marking.scripts)} students.")
    print(table, page, sep="\n")


def assign_options(assign: argparse.ArgumentParser) -> None:
    assign.add_argument("lesson", metavar="LESSON", help="a lesson file, or the name of a built-in lesson")
    assign.add_argument("--roster", metavar="FILE", required=True, help="a CSV file with a column id")
    assign.add_argument("--out", metavar="DIR", required=True, help="the site's folder")
    assign.add_argument("--key", metavar="FILE", required=True, help="where the answers go, outside DIR")
    assign.set_defaults(outputs=("out", "key"))
    add_frames_option(assign, ASSIGNED_FRAMES)


def mark_options(mark: argparse.ArgumentParser) -> None:
    mark.add_argument("key", metavar="KEY", help="the key that assign wrote")
    mark.add_argument("answers", metavar="ANSWERS", nargs="+", help="students' files, folders or zip files")
    mark.add_argument("--out", metavar="FILE.csv", required=True, help="the marks; FILE.html is the summary")


COMMANDS = {
    "assign": Command("Write homework: a page for each student, and a key.", assign_options, run_assign),
    "mark": Command("Mark the homework that was handed in.", mark_options, run_mark),
}
