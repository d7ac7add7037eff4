"""Arguments that several commands share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from ...profiles import InputError, Profile, load_profile
from ..controller import Controller
from ..lab.signals import Terminated, stopping_tidily
from ..planning.request import Request, parse_recipe
from ..results.beam import Beam
from ..storage.guard import LOG, PLOT, Kind, check_output, same_file
from .terminal import explain, note, progress_bar, warn

ProfileName = Annotated[str, typer.Argument(metavar="PROFILE", help="A YAML file or a bundled name, such as demo.")]
BeamName = Annotated[str | None, typer.Option("--beam", metavar="NAME", help="A beam of the profile.")]
Level = Annotated[str | None, typer.Option("--sll", metavar="DB", help="Side-lobe level, such as -25.")]
Width = Annotated[str | None, typer.Option("--hpbw", metavar="DEG", help="Half-power width, or min.")]
Ratio = Annotated[str | None, typer.Option("--p", metavar="RATIO", help="Width as a share of a uniform array's.")]
Margin = Annotated[
    str | None, typer.Option("--margin", metavar="DB", help="How far below the level to aim. [default: 3]")
]
Steer = Annotated[str | None, typer.Option("--steer", metavar="DEG", help="From the axis, or '20 deg from broadside'.")]
Nulls = Annotated[
    list[str] | None,
    typer.Option("--null", metavar="FROM:TO:LEVEL", help="A sector, like 115:125:-50; may be repeated."),
]
BandWidth = Annotated[str | None, typer.Option("--band", metavar="WIDTH", help="The whole band, like 100MHz or 4%.")]
Quantizer = Annotated[
    str | None, typer.Option(metavar="search|nearest", help="How codes are chosen. [default: search]")
]
Effort = Annotated[float | None, typer.Option(help="Scales the search's time, from 0 to 100. [default: 1]")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 3 if the specification is missed.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
CalibrationFile = Annotated[
    Path | None, typer.Option("--calibration", metavar="FILE", help="Choose codes from this calibration.")
]
Export = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Save the codes and weights as .json, .csv or a C .h; may be repeated."),
]
Pattern = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the patterns as CSV.")]
SavedCodes = Annotated[
    Path | None, typer.Option("--codes", metavar="FILE", help="Use the codes that --export saved as .json.")
]
Trim = Annotated[bool, typer.Option("--trim", help="First correct the calibration for drift.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Use the simulator and open no port.")]
LogFile = Annotated[Path | None, typer.Option("--log", metavar="FILE", help="Append all traffic to a file.")]

#: The files that a command will write, where they were asked for.
Outputs = Sequence[tuple[Path | None, Kind]]

# Each flag that changes a beam, with the key of the request that it sets.
_BEAM_FLAGS = {
    "sll": ("sll_db", Level),
    "hpbw": ("hpbw_deg", Width),
    "p": ("p", Ratio),
    "margin": ("margin_db", Margin),
    "steer": ("steer_deg", Steer),
    "null": ("nulls", Nulls),
    "band": ("band", BandWidth),
    "quantizer": ("quantizer", Quantizer),
    "effort": ("effort", Effort),
}


def with_beam_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Put the beam's flags in place of a command's `request` parameter, since typer reads flags from the signature."""

    # A command may give a flag a meaning of its own.
    wanted = {flag: use for flag, use in _BEAM_FLAGS.items() if flag not in signature(command).parameters}

    @wraps(command)
    def flagged(**arguments: Any) -> None:
        given = {key: value for flag, (key, _) in wanted.items() if (value := arguments.pop(flag)) not in (None, [])}
        if "quantizer" in given:
            given["quantizer"] = given["quantizer"].lower()
        command(**arguments, request=given)

    flags = [
        Parameter(flag, Parameter.KEYWORD_ONLY, default=None, annotation=kind) for flag, (_, kind) in wanted.items()
    ]
    parameters = list(signature(command).parameters.values())
    place = [parameter.name for parameter in parameters].index("request")
    parameters[place : place + 1] = flags
    flagged.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(flagged)["__signature__"] = Signature(parameters)
    return flagged


def chosen(array: Controller, beam: str | None, codes: Path | None, request: Request) -> str | Beam | None:
    """With saved codes, --steer picks one beam of a table, and is taken out of the request."""
    if beam and codes:
        raise InputError("--codes already names its beam. Leave out --beam.")
    if not codes:
        return beam
    steer = request.pop("steer_deg", None)
    return array.load(codes, None if steer is None else parse_recipe({"method": "uniform", "steer": steer}).steer_deg)


def board_name(array: Controller) -> str | None:
    return "the simulator" if array.simulator else array.profile.board.address


def check_outputs(profile: Profile, outputs: Outputs) -> None:
    """A file that cannot be written must fail before any work is done, and before the beam changes."""
    given = [(path, kind) for path, kind in outputs if path]
    for index, (path, kind) in enumerate(given):
        if kind is PLOT:
            from ..output.plots import picture_format

            picture_format(path)
        check_output(path, kind, profile)
        if any(other is not kind and same_file(path, earlier) for earlier, other in given[:index]):
            raise InputError(f"{path}: two outputs would share this file. Give each its own.")


class Traffic:
    """Copies traffic to a file, a list or both. A full disk ends the log, never an update."""

    def __init__(self, path: Path | None, lines: list[str] | None) -> None:
        self._path, self._lines = path, lines

    def __call__(self, line: str) -> None:
        if self._lines is not None:
            self._lines.append(line)
        try:
            if self._path:
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(f"{datetime.now().isoformat(timespec='milliseconds')} {line}\n")
        except OSError as error:
            note(f"warning: {self._path}: cannot be written ({error.strerror}), so the log ends here.")
            self._path = None


@contextmanager
def opened(
    profile: str, log: Path | None = None, traffic: list[str] | None = None, outputs: Outputs = (), **options: Any
) -> Iterator[Controller]:
    """A controller that shows its progress and records its traffic."""
    loaded = load_profile(profile)
    check_outputs(loaded, [*outputs, (log, LOG)])
    record = Traffic(log, traffic) if log or traffic is not None else None
    try:
        with (
            stopping_tidily(),
            progress_bar() as progress,
            Controller.open(loaded, log=record, progress=progress, **options) as array,
        ):
            yield array
        warn(array.take_incidents())
    except Terminated as stop:
        # After SIGHUP there may be no terminal to say it on.
        with suppress(OSError):
            explain(stop.message, stop)
        raise
    except KeyboardInterrupt as interrupt:
        explain(str(interrupt) or "Interrupted.", interrupt)
        raise typer.Exit(130) from None
