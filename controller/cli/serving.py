"""The command for the live page."""

import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from ...profiles import Profile, load_profile
from ..controller import Controller
from ..lab.signals import stopping_tidily
from ..storage.guard import CALIBRATION, LOG
from ..storage.naming import calibration_path
from . import options as o
from .lab import CalibrationOutput
from .terminal import note, say, warn


def _own_calibration(profile: Profile) -> Path | None:
    """The page may be opened to make the calibration that a profile names."""
    if not profile.calibration:
        return None
    if (path := profile.origin.path(profile.calibration)).exists():
        return path
    warn([f"{path} does not exist yet, so beams are from the profile alone, and none can be applied. Tune first."])
    return None


def serve(
    profile: o.ProfileName,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1. [default: a free one]", show_default=False)
    ] = 0,
    calibration: o.CalibrationFile = None,
    output: CalibrationOutput = None,
    dry_run: o.DryRun = False,
    log: o.LogFile = None,
) -> None:
    """Serve the live page until Ctrl-C, and print its address. Nothing is sent until it is asked for there."""
    from ..web.server import serving
    from ..web.work import Files

    loaded = load_profile(profile)
    o.check_outputs(loaded, [(output, CALIBRATION), (log, LOG)])
    options: dict[str, Any] = {"calibration": calibration or _own_calibration(loaded), "dry_run": dry_run}
    opener = partial(Controller.open, loaded, log=log and o.Traffic(log, None), **options)
    with ExitStack() as stack:
        # A dry run saves nothing unasked, but cancelled work is resumed from files.
        if kept := calibration_path(loaded, output, dry_run):
            files = Files(kept, Path())
        else:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="endfire-")))
            files = Files(folder / "calibration.json", folder, are_temporary=True)
        page = stack.enter_context(serving(opener, port, files))
        with suppress(KeyboardInterrupt, SystemExit), stopping_tidily():
            say(page.url)
            note("Open that address in a browser on this computer. Press Ctrl-C to stop.")
            while True:
                time.sleep(1)
    # After SIGHUP there may be no terminal to say it on.
    with suppress(OSError):
        note(f"Stopped. Live: {page.station.live()['text'].rstrip('.')}.")


COMMANDS = (serve,)
