"""Commands for the bench."""

import signal
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ...profiles import HardwareError, InputError, SpecError, load_profile
from ...sim import Bench
from ..output.exports import export_kind
from ..planning.request import Request
from ..results.measurement import Measurement
from ..storage.guard import CALIBRATION, CUT, PLOT, check_output
from ..storage.naming import calibration_path, codes_beside, cut_beside, next_cut
from . import options as o
from .terminal import note, say, say_json, say_table, warn

CalibrationOutput = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Where the calibration goes. [default: the profile's, or calibration.json]"),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Do not resume an interrupted run.")]


def sim(
    profile: o.ProfileName,
    port: Annotated[int | None, typer.Option(help="Serve on this loopback port; 0 takes a free one.")] = None,
    pty: Annotated[bool, typer.Option("--pty", help="Serve on a pty: the default, except on Windows.")] = False,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND[@N|@RATE%]", help="Inject a fault; may be repeated.")
    ] = None,
    json: o.Json = False,
) -> None:
    """Serve the simulated bench until Ctrl-C, for scripts that expect hardware."""
    if pty and port is not None:
        raise InputError("--pty and --port are two ways to serve the board. Give one.")
    bench = Bench(load_profile(profile))
    bench.inject(*fault or ())
    on_pty = pty or (port is None and sys.platform != "win32")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        board = stack.enter_context(bench.serve_pty() if on_pty else bench.serve(port or 0))
        addresses: dict[str, dict[str, Any]] = {"board": {"port": board.port, "resource": board.resource}}
        for offset, device in enumerate(bench.devices[1:], 1):
            server = stack.enter_context(bench.serve(port + offset if port else 0, device))
            addresses[device] = {"port": server.port, "resource": server.resource}
            if device == "turntable" and (table := bench.profile.turntable):
                by_number = {"host": "127.0.0.1", "port": int(server.port.rpartition(":")[2])}
                addresses[device] = by_number if table.model == "rotctld" else {"port": server.port}
        if json:
            say_json(addresses)
        else:
            for device, keys in addresses.items():
                say(f"{device}:  " + "   ".join(f"{key}: {value}" for key, value in keys.items()))
        note("Serving. Press Ctrl-C to stop.")
        shown = bench.codes
        while True:
            time.sleep(0.2)
            if bench.codes != shown:
                shown = bench.codes
                note(f"live: phase {list(shown.phase)}, atten {list(shown.atten)}")


def park(
    profile: o.ProfileName,
    calibration: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the quietest codes from it.")] = None,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Set every channel to full attenuation."""
    with o.opened(profile, log, dry_run=dry_run, calibration=calibration) as array:
        delivery = array.park()
    if json:
        say_json({"delivery": asdict(delivery), "simulated": bool(array.simulator)})
    else:
        say(f"Parked {delivery.channels_sent} channels on {o.board_name(array)}: {delivery.confirmation}.")
    warn(delivery.cautions)


def check(
    profile: o.ProfileName,
    links_only: Annotated[bool, typer.Option("--links-only", help="Leave the beam as it is.")] = False,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Test the links and, with a receiver, every channel. Testing the channels leaves the array parked."""
    with o.opened(profile, log, dry_run=dry_run) as array:
        report = array.check(links_only=links_only)
    if json:
        say_json(report.to_dict())
    else:
        for finding in report.findings:
            say(finding.line())
    warn(report.warnings)
    if not report.ok:
        raise HardwareError(f"The check failed: {next(each.message for each in report.findings if not each.ok)}")


def calibrate(
    profile: o.ProfileName,
    mode: Annotated[str, typer.Option(metavar="quick|full", help="A per-bit model, or every state.")] = "quick",
    output: CalibrationOutput = None,
    survey: Annotated[bool, typer.Option("--survey", help="Also measure every element's pattern in place.")] = False,
    fresh: Fresh = False,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Measure what every channel really does. Leaves the array parked."""
    with o.opened(profile, log, None, [(output, CALIBRATION)], dry_run=dry_run) as array:
        output = calibration_path(array.profile, output, dry_run)
        result = array.calibrate(mode.lower(), output, resume=not fresh, survey=survey)
    if json:
        say_json(result.to_dict() | {"output": output and str(output)})
    else:
        say("\n".join(result.summary().sentences()))
        say(f"Wrote {output}. Use it with --calibration {output}." if output else "Nothing was saved: see --output.")
    warn(result.warnings)


@o.with_beam_flags
def measure(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    calibration: o.CalibrationFile = None,
    codes: o.SavedCodes = None,
    trim: o.Trim = False,
    step: Annotated[float | None, typer.Option(metavar="DEG", help="[default: to suit the beam]")] = None,
    whole_circle: Annotated[
        bool | None,
        typer.Option("--whole-circle/--half-cut", help="Both sides of the axis, or one. [default: both if it can]"),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: cut-DATE-TIME.csv]")] = None,
    plot: o.Plot = None,
    strict: o.Strict = False,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Apply a beam, sweep the turntable and save the cut. --strict judges the measurement."""
    output = output or next_cut()
    missed = None
    with o.opened(profile, log, None, [(output, CUT), (plot, PLOT)], dry_run=dry_run, calibration=calibration) as array:
        if plot:
            check_output(plot, PLOT, simulated=bool(array.simulator))
        wanted = o.chosen(array, beam, codes, request)
        try:
            result = array.measure(
                wanted, step_deg=step, whole_circle=whole_circle, output=output, strict=strict, trim=trim, **request
            )
        except SpecError as error:
            missed, result = error, error.result
    _show_cut(result, plot, json, {"output": output})
    if missed:
        raise missed


def _show_cut(cut: Measurement, plot: Path | None, json: bool, files: dict[str, Path | None]) -> None:
    assert cut.beam
    if plot:
        from ..output import plots

        plots.save(cut.plot(), plot, shows_hardware=cut.of_hardware)
    if json:
        say_json(cut.to_dict() | {key: path and str(path) for key, path in files.items()})
    else:
        say(cut.beam.headline)
        say_table(cut.table())
        if cut.diagnosis:
            say_table(cut.diagnosis.table())
        written = ", ".join(str(path) for path in files.values() if path)
        say("\n".join(["", *cut.notes(), str(cut.verdict), f"Wrote {written}." if written else "Nothing was saved."]))
    warn(cut.warnings)


@o.with_beam_flags
def tune(
    profile: o.ProfileName,
    beam: o.BeamName = None,
    *,
    request: Request,
    output: CalibrationOutput = None,
    cut: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: NAME.cut.csv beside the output]")] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The codes. [default: NAME.codes.json beside the output]")
    ] = None,
    fresh: Fresh = False,
    plot: o.Plot = None,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
    json: o.Json = False,
) -> None:
    """Check, calibrate, survey, apply and measure. Leaves the best beam live, and exits 3 if that misses."""
    with o.opened(profile, log, None, [(output, CALIBRATION), (cut, CUT), (plot, PLOT)], dry_run=dry_run) as array:
        if plot:
            check_output(plot, PLOT, simulated=bool(array.simulator))
        output = calibration_path(array.profile, output, dry_run)
        cut = cut or (output and cut_beside(output))
        if export := export or (output and codes_beside(output)):
            check_output(export, export_kind(export), array.profile, bool(array.simulator))
        result = array.tune(beam, output=output, cut=cut, resume=not fresh, **request)
    assert result.beam
    if export:
        result.beam.save(export)
    _show_cut(result, plot, json, {"output": output, "cut": cut, "export": export})
    if not result.meets_spec:
        raise SpecError("The tuned beam misses its specification. It is the best that was found, and is left live.")


COMMANDS = (check, calibrate, measure, tune, park, sim)
