"""What an output may replace: only a file of its own kind, and never real data with simulated."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...profiles import InputError, Profile
from ...profiles.files import PathLike, check_writable, write_atomic

# No file that endfire writes is larger, so a larger one is not read to find out.
_LARGEST_BYTES = 512 * 2**20
_START_BYTES = 4096
_SIMULATED = re.compile(rb'simulated"*:\s*(true|false)', re.IGNORECASE)


@dataclass(frozen=True)
class Kind:
    """A kind of file that endfire writes. `start` matches the beginning of every such file."""

    name: str
    start: bytes
    #: The endings that its name may have, where a wrong one would mislead.
    suffixes: tuple[str, ...] = ()
    #: Whether it took bench time, and so cannot simply be computed again.
    measured: bool = False


def _json_start(format_name: str) -> bytes:
    return rb'\{\s*"format":\s*"' + format_name.encode() + b'"'


CALIBRATION = Kind("calibration", _json_start("endfire-calibration"), (".json", ".cal"), measured=True)
READINGS = Kind("set of readings", _json_start("endfire-(readings|sweep|survey)"), measured=True)
CUT = Kind("measured cut", rb'"?# format: "+endfire-measurement', (".csv", ".txt"), measured=True)
SAVED_CODES = Kind("set of saved codes", _json_start("endfire-codes"))
CODES_TABLE = Kind("table of codes", rb"element,channel,phase_code,atten_code,weight_re,weight_im,gain_re,gain_im\r?\n")
BEAM_TABLE = Kind("table of beams", _json_start("endfire-table"))
BEAMS_CSV = Kind("table of beams", rb"steer_deg,meets_spec,hpbw_deg,sll_db,")
C_HEADER = Kind("C header of codes", rb"/\* Codes for [^\n]* Written by endfire\.")
PATTERN = Kind(
    "predicted pattern",
    rb"theta_deg,ideal_db,ideal_phase_deg,predicted_db,predicted_phase_deg\r?\n",
    (".csv", ".txt"),
)
REPORT = Kind("report", rb"<!doctype html>.{0,400}<title>endfire: ", (".html", ".htm"))
SCHEMA = Kind("profile schema", rb'\{\s*"\$schema".*"title": "endfire profile"')
PLOT_MARK = "Drawn by endfire"
# The first release marked no plot, so its two sizes stand for the mark: in a PNG's header, and in points.
_UNMARKED = (
    rb"IHDR(\x04\xba\x039|\x02\x94\x01\x8c)|MediaBox \[ 0 0 (792 540|432 259.2) \]|"
    rb'viewBox="0 0 (792 540|432 259.2)"'
)
PLOT = Kind("plot", rb"(\x89PNG|%PDF|<\?xml)(?=.*Matplotlib).*(" + PLOT_MARK.encode() + b"|" + _UNMARKED + b")")
#: Marks a picture or a page that shows a cut of real hardware.
REAL_MARK = "simulated: false"
LOG = Kind("traffic log", rb"\d{4}-\d\d-\d\dT[\d:.]+ ")
_KINDS = (CALIBRATION, READINGS, CUT, SAVED_CODES, CODES_TABLE, C_HEADER, PATTERN, REPORT, SCHEMA, PLOT, LOG)
_KINDS += (BEAM_TABLE, BEAMS_CSV)
# A log may be added to the user's own, which is known only by its name.
_LOG_SUFFIXES = ("", ".log", ".txt", ".out")


def _unmarked(content: bytes) -> bytes:
    """Without the marks of its encoding."""
    return content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")


def _content(path: Path) -> bytes | None:
    """Empty if there is no such file, and None if it cannot be examined."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            return None
        return _unmarked(path.read_bytes())
    except FileNotFoundError:
        return b""
    except OSError:
        return None


def _kind_of(content: bytes) -> Kind | None:
    # Another tool may have saved a JSON file with its keys in another order.
    if content.startswith(b"{"):
        with suppress(ValueError, KeyError, RecursionError):
            content = json.dumps({"format": json.loads(content)["format"]}).encode()
    return next((kind for kind in _KINDS if re.match(kind.start, content, re.DOTALL)), None)


def kind_of(path: Path) -> Kind | None:
    """Which of endfire's own files this is, told from its start alone."""
    with path.open("rb") as file:
        return _kind_of(_unmarked(file.read(_START_BYTES)))


def _is_real(content: bytes, kind: Kind) -> bool:
    """Whether it came from hardware. Measured data that does not say is taken to."""
    flag = _SIMULATED.search(content)
    return flag[1].lower() == b"false" if flag else kind.measured


def same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _refuse_named(path: PathLike, kind: Kind, profile: Profile) -> None:
    named = {"array.coupling": profile.array.coupling, "array.element_patterns": profile.array.element_patterns}
    named |= {f"feed.{stage.key}.states": stage.states for stage in profile.feed.stages}
    named["feed.paths"] = profile.feed.paths
    # A profile names its calibration so that `calibrate` will write it there.
    if kind is not CALIBRATION:
        named["calibration"] = profile.calibration
    for key, name in named.items():
        # A pattern of names, or a section, names files that are not endfire's own kind and so are never replaced.
        if isinstance(name, str) and same_file(path, profile.origin.path(name)):
            raise InputError(f"{path}: {profile.origin.name} names this file as its {key}. Choose another name.")
    if same_file(path, profile.origin.folder / Path(profile.origin.name).name) and Path(path).exists():
        raise InputError(f"{path}: this is the profile, and would be lost. Choose another name.")


def check_output(path: PathLike, kind: Kind, profile: Profile | None = None, simulated: bool = False) -> None:
    """Refuse a path before the work that would fill it is done. `simulated` is what the new data would be."""
    suffix = Path(path).suffix.lower()
    if kind.suffixes and suffix not in ("", *kind.suffixes):
        raise InputError(f"{path}: this would be a {kind.suffixes[0]} file. End the name in {kind.suffixes[0]}.")
    _check_replaceable(path, kind, profile, simulated)


def _check_replaceable(path: PathLike, kind: Kind, profile: Profile | None, simulated: bool) -> bool:
    """Returns whether the file that would be replaced holds real measurements."""
    if profile:
        _refuse_named(path, kind, profile)
    check_writable(path)
    if (content := _content(Path(path))) == b"":
        return False
    existing = _kind_of(content or b"")
    if kind is LOG and not existing and Path(path).suffix.lower() in _LOG_SUFFIXES:
        return False
    if existing is not kind:
        what = f"a {existing.name}" if existing else f"not a {kind.name} that endfire wrote"
        raise InputError(f"{path}: this file is {what}, and would be lost. Choose another name, or remove it.")
    real = _is_real(content or b"", kind)
    if real and simulated:
        raise InputError(
            f"{path}: this {kind.name} is of real hardware, and the new one would be of the simulator. "
            "Choose another name."
        )
    return real and kind.measured


def write_output(
    path: PathLike, content: str | bytes, kind: Kind, profile: Profile | None = None, simulated: bool = False
) -> None:
    """Write a file whole or not at all. Real measurements that it replaces are kept as NAME.bak."""
    if _check_replaceable(path, kind, profile, simulated) and kind is not READINGS:
        backup = Path(f"{path}.bak")
        _check_replaceable(backup, kind, profile, simulated)
        write_atomic(backup, Path(path).read_bytes())
    write_atomic(path, content)
