"""Commands that compute a beam, and send it."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from ...drivers import Delivery
from ...profiles import InputError, SpecError, units
from ...profiles.errors import quoted
from ..controller import Controller
from ..output.exports import export_kind, table_kind
from ..planning.request import Request
from ..planning.tabling import MOST_BEAMS
from ..results.beam import Beam
from ..storage.guard import PATTERN, PLOT
from . import options as o
from .terminal import say, say_json, say_table, warn

_MOST_LINES = 500


@o.with_beam_flags
def design(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    export: o.Export = None,
    pattern: o.Pattern = None,
    strict: o.Strict = False,
    json: o.Json = False,
) -> None:
    """Compute a beam and its codes. Touches no hardware."""
    with o.opened(profile, outputs=_outputs(plot, export, pattern), calibration=calibration) as array:
        result = array.design(beam, **request)
    _save(result, plot, export, pattern)
    _show(result, json)
    if strict and not result.meets_spec:
        raise SpecError(f"Beam {result.name} misses its specification.")


@o.with_beam_flags
def apply(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    export: o.Export = None,
    pattern: o.Pattern = None,
    strict: o.Strict = False,
    codes: o.SavedCodes = None,
    trim: o.Trim = False,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Compute a beam, program the board and confirm it. With --strict, a miss sends nothing."""
    traffic = [] if dry_run else None
    missed = None
    with o.opened(
        profile, log, traffic, _outputs(plot, export, pattern), dry_run=dry_run, calibration=calibration
    ) as array:
        try:
            result = array.apply(o.chosen(array, beam, codes, request), strict=strict, trim=trim, **request)
        except SpecError as error:
            missed, result = error, error.result
    try:
        _save(result, plot, export, pattern)
    except InputError as error:
        if result.delivery:
            error.add_note(f"The board was programmed all the same. {_sent(result.delivery, array)}")
        raise
    _show(result, json, dry_run=dry_run, simulated=bool(array.simulator), traffic=traffic)
    if missed:
        raise missed
    if not json and result.delivery:
        if traffic:
            skipped = [f"... and {len(traffic) - _MOST_LINES} lines more: see --log"] * (len(traffic) > _MOST_LINES)
            say("\n".join(["", "Traffic:", *traffic[:_MOST_LINES], *skipped, ""]))
        say(_sent(result.delivery, array))


@o.with_beam_flags
def table(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    steer: Annotated[str, typer.Option(metavar="FROM:TO:STEP", help="The angles, like 30:150:5 or 60,90,120.")],
    request: Request,
    calibration: o.CalibrationFile = None,
    export: o.Export = None,
    strict: o.Strict = False,
    json: o.Json = False,
) -> None:
    """Compute a beam for each angle, on all cores. Touches no hardware."""
    angles = _angles(steer)
    with o.opened(
        profile, outputs=[(path, table_kind(path)) for path in export or ()], calibration=calibration
    ) as array:
        result = array.table(angles, beam, **request)
    for path in export or ():
        result.save(path)
    if json:
        say_json(result.to_dict())
    else:
        say_table(result.table())
        say(f"\n{result.sentence()}\n{result.beams[0].verdict.basis_sentence()}")
    warn(result.warnings)
    if strict and not result.meets_spec:
        raise SpecError("Some beams of the table miss their specification.")


def _angles(text: str) -> list[str]:
    """A range includes its end if a step lands on it. Words after the numbers, as "from broadside", are for all."""
    numbers = re.sub(r"(?i) *(from|off) +broadside *$", "", text)
    words = text.removeprefix(numbers)
    if ":" not in numbers:
        return [f"{angle}{words}" for angle in numbers.split(",")]
    try:
        first, last, step = (units.quantity(part, units.ANGLE, -360, 360) for part in numbers.split(":"))
        count = math.floor(abs((last - first) / step) + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"--steer {quoted(text)} is not a range. Write it like 30:150:5.") from None
    if count > MOST_BEAMS:
        raise InputError(f"--steer {quoted(text)} gives over {MOST_BEAMS:,} beams. Use a larger step.")
    return [f"{first + n * math.copysign(step, last - first):.10g}{words}" for n in range(count)]


def _sent(delivery: Delivery, array: Controller) -> str:
    return f"Sent {delivery.channels_sent} channels to {o.board_name(array)}: {delivery.confirmation}."


def _outputs(plot: Path | None, exports: list[Path] | None, pattern: Path | None) -> o.Outputs:
    return [(plot, PLOT), (pattern, PATTERN), *((path, export_kind(path)) for path in exports or ())]


def _save(beam: Beam, plot: Path | None, exports: list[Path] | None, pattern: Path | None) -> None:
    if plot:
        from ..output import plots

        plots.save(beam.plot(), plot)
    for path in exports or ():
        beam.save(path)
    if pattern:
        beam.save_pattern(pattern)


def _show(beam: Beam, json: bool, **extra: Any) -> None:
    if json:
        say_json(beam.to_dict() | extra)
    else:
        say(beam.headline)
        for table in beam.tables():
            say_table(table)
        say("\n" + "\n".join([*beam.notes(), str(beam.verdict)]))
    warn(beam.warnings)


COMMANDS = (design, apply, table)
