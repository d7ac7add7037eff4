"""Commands that help to write a profile."""

from dataclasses import asdict
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from ...drivers.links.listing import local_ports
from ...profiles import InputError, bundled_names, profile_schema, write_profile
from ..planning.inspecting import inspect_file
from ..storage.guard import PLOT, SCHEMA, check_output, write_output
from . import options as o
from .terminal import printable, say, say_json, warn


def init(
    name: Annotated[str, typer.Argument(help="The file to write, or a bundled profile to copy.")] = "lab.yaml",
    template: Annotated[
        str | None,
        typer.Option("--from", metavar="NAME", help="The bundled profile to copy. [default: demo]"),
    ] = None,
    json: o.Json = False,
) -> None:
    """Write a commented profile to start from."""
    path = name if Path(name).suffix.lower() in (".yaml", ".yml") else f"{name}.yaml"
    write_profile(path, template or (name if name.lower() in bundled_names() else "demo"))
    if json:
        say_json({"path": path})
    else:
        say(f"Wrote {path}. Edit it, then try: endfire apply {path} --dry-run")


def schema(
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it to a file.")] = None,
    json: o.Json = False,
) -> None:
    """The JSON Schema of a profile, with which editors complete and check it."""
    text = dumps(profile_schema(), indent=None if json else 1)
    if output:
        write_output(output, text + "\n", SCHEMA)
    if json or not output:
        say(text)


def ports(json: o.Json = False) -> None:
    """List this computer's serial ports and what they seem to be. Nothing is opened or sent."""
    found = local_ports()
    if json:
        say_json({"ports": [asdict(port) for port in found]})
    elif not found:
        say("No serial ports were found. Check the power, and that the cable carries data.")
    else:
        for port in found:
            say(port.line())


def inspect(
    file: Annotated[
        Path, typer.Argument(help="A solver's or an instrument's file, a folder of two-ports, or endfire's own.")
    ],
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """Say what a file is, what was read from it and what looks wrong. Exits 2 if it cannot serve."""
    if plot:
        check_output(plot, PLOT)
    found = inspect_file(file)
    if json:
        say_json({"format": found.format, "facts": found.facts, "problems": found.problems, "use": found.use})
    else:
        lines = [f"{file}: {found.format}", *(f"  {label}: {text}" for label, text in found.facts.items())]
        say("\n".join([*map(printable, lines), *([f"Use it as: {printable(found.use)}"] if found.use else [])]))
    warn(map(printable, found.problems))
    if plot and found.panels:
        from ..output import panels, plots

        plots.save(panels.description_figure(f"{file.name}: {found.format}", found), plot)
    elif plot:
        warn([f"{file} has nothing to plot."])
    if not found.use:
        raise InputError(f"{file}: this {found.format} cannot serve as it is.")


COMMANDS = (init, schema, ports, inspect)
