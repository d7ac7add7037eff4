"""Commands for the bench."""

import signal
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import Annotated

import typer

from ...profiles import InputError, load_profile
from ...sim import Bench
from . import options as o
from .console import note, say, say_json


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
        addresses = {"board": {"port": board.port, "resource": board.resource}}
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


def park(profile: o.ProfileName, dry_run: o.DryRun = False, log: o.LogFile = None, json: o.Json = False) -> None:
    """Set every channel to full attenuation."""
    with o.opened(profile, log, dry_run=dry_run) as array:
        delivery = array.park()
    if json:
        say_json({"delivery": asdict(delivery), "simulated": bool(array.simulator)})
    else:
        say(f"Parked {delivery.channels_sent} channels on {o.board_name(array)}: {delivery.confirmation}.")


COMMANDS = (park, sim)
