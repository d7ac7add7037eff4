"""Commands that study a beam or a board, and touch no hardware."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...profiles import SpecError
from ..planning.limits import DEFAULT_LEVELS_DB
from ..planning.request import Request
from ..storage.guard import PLOT
from . import options as o
from .terminal import say, say_json, say_table, warn


def limits(
    profile: o.ProfileName,
    sll: Annotated[
        list[str] | None,
        typer.Option("--sll", metavar="DB", help="A level; may be repeated. [default: -15 to -40]"),
    ] = None,
    beam: o.BeamName = None,
    hpbw: o.Width = None,
    p: o.Ratio = None,
    theory: Annotated[bool, typer.Option("--theory", help="Skip the searches: closed forms only.")] = False,
    effort: o.Effort = None,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """The narrowest beam for each side-lobe level, and the bits that a beam needs."""
    levels: Any = sll or DEFAULT_LEVELS_DB
    changes: dict[str, Any] = {"sll_db": sll[0] if sll else None, "hpbw_deg": hpbw, "p": p}
    with o.opened(profile, outputs=[(plot, PLOT)], calibration=calibration) as array:
        result = array.limits(levels, beam=beam, theory_only=theory, effort=1 if effort is None else effort, **changes)
    if plot:
        from ..output import plots

        plots.save(result.plot(), plot)
    if json:
        say_json(result.to_dict())
    else:
        say("The narrowest beams, as full widths in degrees")
        say_table(result.table())
        if result.bits_needed:
            say("\n" + result.bits_needed.sentence())
    warn(result.warnings)


@o.with_beam_flags
def bandwidth(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    calibration: o.CalibrationFile = None,
    span: Annotated[float, typer.Option(metavar="PERCENT", help="The whole sweep, around the frequency.")] = 10,
    points: Annotated[int, typer.Option(help="How many frequencies.")] = 21,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """The figures of a beam's codes across frequency, and the band that meets the specification."""
    with o.opened(profile, outputs=[(plot, PLOT)], calibration=calibration) as array:
        planned = array.design(beam, **request)
        result = array.bandwidth(planned, span_percent=span, points=points)
    if plot:
        from ..output import plots

        plots.save(result.plot(planned.design.spec), plot)
    if json:
        say_json(result.to_dict())
    else:
        say(planned.headline)
        say_table(result.table())
        say("\n" + result.sentence())
    warn([*planned.warnings, *result.warnings])


@o.with_beam_flags
def report(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    calibration: o.CalibrationFile = None,
    codes: o.SavedCodes = None,
    measurement: Annotated[Path | None, typer.Option(metavar="FILE", help="A cut that measure saved.")] = None,
    compare: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Another program's cut; may be repeated.")
    ] = None,
    compare_axis: Annotated[str | None, typer.Option(metavar="AXIS", help="The array's axis in that solver.")] = None,
    compare_plane: Annotated[str | None, typer.Option(metavar="PLANE", help="The cut's plane in that solver.")] = None,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    strict: o.Strict = False,
    json: o.Json = False,
) -> None:
    """Write one self-contained HTML page for a lab notebook or a CI artifact."""
    with o.opened(profile, calibration=calibration) as array:
        result = array.report(
            output,
            o.chosen(array, beam, codes, request),
            measurement=measurement,
            compare=compare or (),
            compare_axis=compare_axis,
            compare_plane=compare_plane,
            **request,
        )
    if json:
        say_json(result.to_dict() | {"output": str(output)})
    else:
        say("\n".join([str(result.verdict), *(each.sentence() for each in result.compared), f"Wrote {output}."]))
    warn(result.warnings)
    if strict and not result.meets_spec:
        raise SpecError(f"Beam {result.beam.name} misses its specification.")


COMMANDS = (limits, bandwidth, report)
