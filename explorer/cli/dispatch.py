"""From the words of a command line to the command that they name, and its exit status."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from explorer.cli import compare, data, design, homework, lessons, papers, publish, serve
from explorer.cli.console import discard_unwritten, prepare_streams, say
from explorer.cli.outputs import require_inputs_kept
from explorer.cli.survey_options import with_bounds_joined
from kernels.base import InputError, Note

COMMANDS = (
    serve.COMMANDS
    | data.COMMANDS
    | design.COMMANDS
    | papers.COMMANDS
    | compare.COMMANDS
    | lessons.COMMANDS
    | publish.COMMANDS
    | homework.COMMANDS
)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def parser() -> Parser:
    top = Parser(
        prog="kriging-explorer", description="With no command, or with only a FILE, it opens the app."
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        made = commands.add_parser(
            name, help=command.summary, description=command.summary, allow_abbrev=False
        )
        made.set_defaults(run=command.run)
        command.add_options(made)
    return top


def _require_no_mistyped_command(words: list[str]) -> None:
    """A first word that is no command is a file to serve, unless it does not look like one."""
    if words and not (words[0].startswith("-") or Path(words[0]).suffix or os.path.exists(words[0])):
        raise InputError(f"{words[0]!r} is neither a file nor one of the commands {', '.join(COMMANDS)}.")


def run(arguments: Sequence[str] | None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    prepare_streams()
    try:
        if not words or words[0] not in (*COMMANDS, "-h", "--help"):
            _require_no_mistyped_command(words)
            words.insert(0, "serve")
        options = parser().parse_args(with_bounds_joined(words))
        require_inputs_kept(options)
        options.words = words
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        say(*getattr(error, "earlier", ()), Note("kriging-explorer: ", error.note))
        return 2
    except BrokenPipeError:
        discard_unwritten()
        return 141
    except OSError as error:
        discard_unwritten()
        say(f"kriging-explorer: {error.strerror}.")
        return 2
    return 0
