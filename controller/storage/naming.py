"""Where results go when the user names no file."""

from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

from ...profiles import Profile
from . import journal

_CUT_NAME = "cut-" + "[0-9]" * 8 + "-" + "[0-9]" * 6 + ".csv"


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
    last = max([*folder.glob(_CUT_NAME), *folder.glob(_CUT_NAME + journal.SUFFIX)], default=None)
    return last.with_suffix("") if last and last in _unfinished(folder) else _new_cut(folder)


def next_cut_of(folder: Path, settings: dict[str, Any]) -> Path:
    """The name of the last unfinished sweep that had these settings, or else a new one."""
    last = next((path for path in _unfinished(folder) if journal.is_of(path, settings)), None)
    return last.with_suffix("") if last else _new_cut(folder)


def _unfinished(folder: Path) -> list[Path]:
    """The journals, newest first."""
    journals = sorted(folder.glob(_CUT_NAME + journal.SUFFIX), reverse=True)
    return [path for path in journals if not path.with_suffix("").exists()]


def _new_cut(folder: Path) -> Path:
    now = datetime.now()
    names = (folder / f"cut-{now + timedelta(seconds=later):%Y%m%d-%H%M%S}.csv" for later in count())
    return next(path for path in names if not (path.exists() or Path(f"{path}{journal.SUFFIX}").exists()))
