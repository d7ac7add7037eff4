"""Where results go when the user names no file."""

from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from ...profiles import Profile
from . import journal


def calibration_path(profile: Profile, output: Path | None, dry_run: bool) -> Path | None:
    # A dry run must not replace the real board's calibration unasked.
    if output or dry_run:
        return output
    named = profile.calibration
    return profile.origin.path(named) if named else Path("calibration.json")


def cut_beside(calibration: Path) -> Path:
    return calibration.with_suffix(".cut.csv")


def codes_beside(calibration: Path) -> Path:
    return calibration.with_suffix(".codes.json")


def next_cut(folder: Path = Path()) -> Path:
    """The name of the last sweep if it is unfinished, so that the same command resumes it, and else a new one."""
    name = "cut-" + "[0-9]" * 8 + "-" + "[0-9]" * 6 + ".csv"
    last = max([*folder.glob(name), *folder.glob(name + journal.SUFFIX)], default=None)
    if last and last.suffix == journal.SUFFIX and not last.with_suffix("").exists():
        return last.with_suffix("")
    now = datetime.now()
    names = (folder / f"cut-{now + timedelta(seconds=later):%Y%m%d-%H%M%S}.csv" for later in count())
    return next(path for path in names if not path.exists())
