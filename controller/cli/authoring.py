"""Commands that help to write a profile."""

from dataclasses import asdict
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from ...drivers.links.listing import local_ports
from ...profiles import bundled_names, profile_schema, write_profile
from ..storage.guard import SCHEMA, write_output
from . import options as o
from .terminal import say, say_json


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


COMMANDS = (init, schema, ports)
