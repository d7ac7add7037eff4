"""What a file is, what can be read from it, and what looks wrong."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...profiles import InputError, load_profile
from ...profiles.checks.unprofiled import describe_and_check
from ...profiles.files import PathLike
from ...profiles.formats import pattern_files
from ...profiles.formats.description import Description, Panel
from ..output.tables import number
from ..results.calibration import Calibration
from ..results.measurement import Measurement
from ..storage.guard import BEAM_TABLE, CALIBRATION, CUT, SAVED_CODES, Kind, kind_of
from ..storage.records import CODES_FORMAT, TABLE_FORMAT, read_record

_FROM_THE_SOLVER = "In the solver, export each port's far field, or the S-matrix as Touchstone."
_FROM_NEC = "Run it in nec2c or 4nec2, once for each port with an RP card, and give the printed output."
#: Formats that cannot serve, by how they begin: what each is, and what to give instead.
_UNUSABLE = {
    b"PK\x03\x04": ("ZIP archive, such as an Excel workbook", "Unpack it, or save the sheet as CSV."),
    b"\xd0\xcf\x11\xe0": ("old Excel workbook", "Save the sheet as CSV."),
    b"\x1f\x8b": ("gzip archive", "Unpack it."),
    b"MATLAB ": ("MATLAB data", "Write the numbers as CSV, or with rfwrite as Touchstone."),
    b"\x89HDF": ("HDF5 data", "Write the numbers as CSV."),
    b"\x93NUMPY": ("NumPy array", "Write the numbers as CSV."),
    b"%PDF": ("PDF document", "Ask for the data behind it, as Touchstone or CSV."),
    b"\x89PNG": ("picture", "Export the data behind it, as Touchstone or CSV."),
    b"$begin 'AnsoftProject'": ("HFSS project", _FROM_THE_SOLVER),
    b"CST DesignEnvironment": ("CST project", _FROM_THE_SOLVER),
    b"EZNEC": ("EZNEC output", f"Save the model as a NEC deck, if your edition can, or write one. {_FROM_NEC}"),
    b"MINI-NUMERICAL ELECTROMAGNETICS CODE": ("MININEC output", f"Write the model as a NEC deck. {_FROM_NEC}"),
}
_START_BYTES = 256
# What may stand before a program's name in its title.
_ORNAMENTS = b' \t\r\n"*'


def _calibration(path: Path) -> Description:
    made = Calibration.load(path)
    summary, turned = made.summary(), np.unwrap(np.angle(made.tables.phase / made.tables.phase[:, :1]))
    curves = {f"element {n}": (made.phase_codes, np.degrees(each)) for n, each in enumerate(turned)}
    facts = _setup(made.setup) | {"of": "the simulator" if made.provenance.simulated else "hardware"}
    facts["summary"] = " ".join(summary.sentences())
    panels = [Panel("phase code", "phase, °", curves)]
    return Description("endfire calibration", facts, list(made.warnings), f"calibration: {path.name}", panels)


def _cut(path: Path) -> Description:
    cut = Measurement.load(path)
    facts = {"readings": str(cut.field.size), "verdict": cut.verdict.sentence()}
    facts["beam"] = f"{number(cut.measured.hpbw_deg)}° wide, with side lobes at {number(cut.measured.sll_db)} dB"
    panels = [Panel("angle from the axis, °", "dB", {"measured": (cut.theta_deg, cut.level_db)})]
    return Description("endfire cut", facts, list(cut.warnings), f"report --measurement {path.name}", panels)


def _codes(path: Path) -> Description:
    content = read_record(path, CODES_FORMAT)
    facts = _setup(content["setup"]) | {"beam": str(content["beam"])}
    return Description("endfire codes", facts, use=f"apply --codes {path.name}")


def _table(path: Path) -> Description:
    beams = read_record(path, TABLE_FORMAT)["beams"]
    facts = _setup(beams[0]["setup"]) | {"angles": ", ".join(f"{beam['steer_deg']:g}°" for beam in beams)}
    missed = [
        f"The beam at {beam['steer_deg']:g}° misses its specification." for beam in beams if not beam["meets_spec"]
    ]
    return Description("endfire table of beams", facts, missed, f"apply --codes {path.name} --steer DEG")


def _setup(setup: dict[str, Any]) -> dict[str, str]:
    spacing = f"{setup['spacing_wl']:.4g} λ apart at {setup['frequency_hz'] / 1e9:g} GHz"
    return {"array": f"{setup['elements']} elements, {spacing}"}


def _profile(path: Path) -> Description | None:
    if path.suffix.lower() not in (".yaml", ".yml"):
        return None
    profile = load_profile(path)
    facts = _setup(dict(profile.array)) | {
        "beams": ", ".join(profile.beams),
        "board": profile.board.address or "simulated",
    }
    return Description("endfire profile", facts, profile.warnings, f"design {path.name}")


_OWN: dict[Kind | None, Callable[[Path], Description]] = {
    CALIBRATION: _calibration,
    CUT: _cut,
    SAVED_CODES: _codes,
    BEAM_TABLE: _table,
}


def _start_of(path: Path) -> bytes:
    try:
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path}: this is no plain file or folder. Check the path.")
        if path.is_dir():
            return b""
        with path.open("rb") as file:
            return file.read(_START_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


def inspect_file(name: PathLike) -> Description:
    """Raises InputError for a file that is damaged, or of no known format."""
    path = Path(name)
    start = _start_of(path)
    for mark, (what, remedy) in _UNUSABLE.items():
        if start.lstrip(_ORNAMENTS).startswith(mark):
            return Description(what, {}, [f"endfire does not read this format. {remedy}"])
    if start and (own := _OWN.get(kind_of(path))):
        return own(path)
    for describe in (_profile, pattern_files.describe, describe_and_check) if start else (describe_and_check,):
        if found := describe(path):
            return found
    if path.is_dir():
        raise InputError(f"{path}: this folder holds no set of two-ports, numbered alike. Inspect one of its files.")
    raise InputError(
        f"{path}: this is empty, or no format that endfire knows. It reads Touchstone, MDIF, CITI, tables of states, "
        "and far fields from HFSS, CST, FEKO and NEC. A chamber's table needs a column map in the profile."
    )
