"""The `endfire` command."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ...profiles import EndfireError, InputError
from . import authoring, beams, lab, serving, studies
from .terminal import explain, note, say

app = typer.Typer(
    help="Compute endfire beams, program them into a feed board, and verify them.",
    epilog="Exit status: 0 done, 2 bad input, 3 specification missed, 4 hardware fault.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (*authoring.COMMANDS, *beams.COMMANDS, *studies.COMMANDS, *lab.COMMANDS, *serving.COMMANDS):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"endfire {version('endfire')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    # A Windows pipe's code page has no λ, which is no reason to fail.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app(arguments, prog_name="endfire")
    except EndfireError as error:
        explain(str(error), error)
        sys.exit(error.exit_status)
    except OSError as error:
        # Otherwise Python fails again when it flushes standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        note(f"{error.filename or 'output'}: {error.strerror}. Check the path and the free space.")
        sys.exit(InputError.exit_status)
