"""Commands that compute beams."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...profiles import Profile, SpecError, bundled_names, write_profile
from ..beam import Beam
from ..limits import DEFAULT_LEVELS_DB
from ..output import tables
from . import options as o
from .console import say, say_json, say_table, warn

_MOST_LINES = 500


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


def design(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    sll: o.Level = None,
    hpbw: o.Width = None,
    p: o.Ratio = None,
    margin: o.Margin = None,
    quantizer: o.Quantizer = "search",
    effort: o.Effort = 1.0,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    strict: o.Strict = False,
    json: o.Json = False,
) -> None:
    """Compute a beam and its codes. Touches no hardware."""
    o.check_plot(plot)
    with o.opened(profile, calibration=calibration) as array:
        result = array.design(beam, **o.beam_options(sll, hpbw, p, margin, quantizer, effort))
    _save(result, plot)
    _show(result, array.profile, json)
    if strict and not result.meets_spec:
        raise SpecError(f"Beam {result.name} misses its specification.")


def apply(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    sll: o.Level = None,
    hpbw: o.Width = None,
    p: o.Ratio = None,
    margin: o.Margin = None,
    quantizer: o.Quantizer = "search",
    effort: o.Effort = 1.0,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    strict: o.Strict = False,
    trim: o.Trim = False,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Compute a beam, program the board and confirm it. With --strict, a miss sends nothing."""
    o.check_plot(plot)
    traffic = [] if dry_run else None
    missed = None
    with o.opened(profile, log, traffic, dry_run=dry_run, calibration=calibration) as array:
        try:
            options = o.beam_options(sll, hpbw, p, margin, quantizer, effort)
            result = array.apply(beam, strict=strict, trim=trim, **options)
        except SpecError as error:
            missed, result = error, error.result
    _save(result, plot)
    _show(result, array.profile, json, dry_run=dry_run, simulated=bool(array.simulator), traffic=traffic)
    if missed:
        raise missed
    if not json and result.delivery:
        if traffic:
            skipped = [f"... and {len(traffic) - _MOST_LINES} lines more: see --log"] * (len(traffic) > _MOST_LINES)
            say("\n".join(["", "Traffic:", *traffic[:_MOST_LINES], *skipped, ""]))
        say(f"Sent {result.delivery.channels_sent} channels to {o.board_name(array)}: {result.delivery.confirmation}.")


def _save(beam: Beam, plot: Path | None) -> None:
    if plot:
        from ..output import plots

        plots.save(plots.beam_figure(beam), plot)


def _show(beam: Beam, profile: Profile, json: bool, **extra: Any) -> None:
    if json:
        say_json(beam.to_dict() | extra)
    else:
        say(tables.headline(beam))
        for table in tables.beam_tables(beam, profile.channels):
            say_table(table)
        say("\n" + "\n".join([*tables.beam_notes(beam), tables.verdict(beam.meets_spec)]))
    warn(beam.warnings)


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
    effort: o.Effort = 1.0,
    calibration: o.CalibrationFile = None,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """The narrowest beam for each side-lobe level, and the bits that a beam needs."""
    o.check_plot(plot)
    levels: Any = sll or DEFAULT_LEVELS_DB
    changes: dict[str, Any] = {"sll_db": sll[0] if sll else None, "hpbw_deg": hpbw, "p": p}
    with o.opened(profile, calibration=calibration) as array:
        result = array.limits(levels, beam=beam, theory_only=theory, effort=effort, **changes)
    if plot:
        from ..output import plots

        plots.save(plots.limits_figure(result), plot)
    if json:
        say_json(result.to_dict())
    else:
        say("The narrowest beams, as full widths in degrees")
        say_table(tables.limits_table(result, not theory, bool(array.profile.feed.drift) and not theory))
        if result.bits_needed:
            say("\n" + tables.bits_sentence(result.bits_needed))
    warn(result.warnings)


def bandwidth(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    sll: o.Level = None,
    hpbw: o.Width = None,
    p: o.Ratio = None,
    margin: o.Margin = None,
    quantizer: o.Quantizer = "search",
    effort: o.Effort = 1.0,
    calibration: o.CalibrationFile = None,
    span: Annotated[float, typer.Option(metavar="PERCENT", help="The whole sweep, around the frequency.")] = 10,
    points: Annotated[int, typer.Option(help="How many frequencies.")] = 21,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """The figures of a beam's codes across frequency, and the band that meets the specification."""
    o.check_plot(plot)
    with o.opened(profile, calibration=calibration) as array:
        planned = array.design(beam, **o.beam_options(sll, hpbw, p, margin, quantizer, effort))
        result = array.bandwidth(planned, span_percent=span, points=points)
    if plot:
        from ..output import plots

        plots.save(plots.bandwidth_figure(result, planned), plot)
    if json:
        say_json(result.to_dict())
    else:
        say(tables.headline(planned))
        say_table(tables.bandwidth_table(result))
        say("\n" + tables.band_sentence(result))
    warn([*planned.warnings, *result.warnings])


COMMANDS = (init, design, apply, limits, bandwidth)
