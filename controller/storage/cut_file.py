"""A measured cut as CSV, under comment lines that hold its settings."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...profiles import InputError
from ...profiles.files import PathLike
from ...profiles.formats.csvtable import read_csv
from ..maths.aim import ON_AXIS, Aim, Null
from ..maths.cuts import gaps_deg
from ..maths.pattern import Complex, Real
from ..maths.specification import Specification
from .guard import CUT, write_output

FORMAT = "endfire-measurement"
# The second has a look direction, nulls and a band. A cut with none of them is written as the first.
_PLAIN, _AIMED = 1, 2
# In a file that does not state its length, a gap this many times the usual one means that rows are missing.
_MISSING_ROWS = 2.5
# The settings that are calculated with.
_NUMBERS = (
    "elements",
    "spacing_wl",
    "widest_gap_deg",
    "level_change_db",
    "distance_wl",
    "echo_db",
    "leak_re",
    "leak_im",
    "surveyed_aim_deg",
)


@dataclass(frozen=True)
class StoredCut:
    theta_deg: Real
    field: Complex
    #: What was asked for.
    spec: Specification
    settings: dict[str, Any]


def write_cut(path: PathLike, cut: StoredCut, level_db: Real) -> None:
    """The levels are for people and spreadsheets, and are not read back."""
    spec = cut.spec
    header = {"format": FORMAT, "version": _PLAIN, "spec_hpbw_deg": spec.hpbw_deg, "spec_sll_db": spec.sll_db}
    if spec.aim != ON_AXIS or spec.band:
        nulls = [number for null in spec.aim.nulls for number in null]
        header |= {"version": _AIMED, "spec_steer_deg": spec.aim.look_deg, "spec_nulls": nulls}
        header |= {"spec_band": spec.band, "spec_peak_db": spec.peak_db}
    lines = [f"# {key}: {_one_cell(value)}" for key, value in (header | cut.settings).items()]
    lines.append("theta_deg,level_db,re,im")
    for theta, level, field in zip(cut.theta_deg, level_db, cut.field, strict=True):
        lines.append(f"{theta:g},{level:.3f},{field.real:.9g},{field.imag:.9g}")
    write_output(path, "\n".join(lines) + "\n", CUT, simulated=bool(cut.settings.get("simulated")))


def read_cut(path: PathLike) -> StoredCut:
    table = read_csv(path, ("theta_deg", "re", "im"))
    settings = {}
    for comment in table.comments:
        if match := re.fullmatch(r"#\s*(\w+): (.*)", comment):
            with suppress(ValueError, RecursionError):
                settings[match[1]] = _from_cell(match[2])
    if settings.pop("format", None) != FORMAT or (version := settings.pop("version", None)) not in (_PLAIN, _AIMED):
        raise InputError(f"{path}: this is not an {FORMAT} file of version 1 or 2. Check its # lines.")
    hpbw_deg, sll_db = (settings.pop(key, "missing") for key in ("spec_hpbw_deg", "spec_sll_db"))
    is_width = hpbw_deg is None or (isinstance(hpbw_deg, float | int) and 0 < hpbw_deg <= 360)
    if not (is_width and isinstance(sll_db, float | int | None)):
        raise InputError(f"{path}: the lines # spec_hpbw_deg and # spec_sll_db are damaged. Restore them.")
    spec = Specification(hpbw_deg, sll_db)
    if version == _AIMED:
        spec = _with_aim(spec, settings, path)
    for key in _NUMBERS:
        if not isinstance(settings.get(key, 0), float | int):
            raise InputError(f"{path}: the line # {key} is damaged. Restore it.")
    theta_deg, field = table.columns["theta_deg"], table.columns["re"] + 1j * table.columns["im"]
    # A file that has all its rows is read as it is. The verdict then says whether its gaps matter.
    gaps, is_whole = gaps_deg(theta_deg), settings.get("points") == len(field)
    if not field.any() or (not is_whole and (gaps.size < 4 or gaps.max() > _MISSING_ROWS * np.median(gaps))):
        raise table.error(-1, "the cut has gaps or is cut off. It must run from 0° to 180°. Measure again.")
    return StoredCut(theta_deg, field, spec, settings)


def _with_aim(spec: Specification, settings: dict[str, Any], path: PathLike) -> Specification:
    """Takes its keys out of the settings."""
    try:
        look_deg, band, peak_db = (float(settings.pop(f"spec_{key}")) for key in ("steer_deg", "band", "peak_db"))
        nulls = tuple(Null(*row) for row in np.array(settings.pop("spec_nulls"), float).reshape(-1, 3).tolist())
        if not (abs(look_deg) <= 180 and all(-180 <= null.from_deg <= null.to_deg <= 180 for null in nulls)):
            raise ValueError(look_deg)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: the lines from # spec_steer_deg to # spec_peak_db are damaged. Restore them."
        ) from None
    return replace(spec, aim=Aim(look_deg, nulls), band=band, peak_db=peak_db)


def _one_cell(value: Any) -> str:
    """JSON with no character at which a spreadsheet would start a new cell, and so perhaps a formula."""
    if isinstance(value, list):
        return f"[{' '.join(map(str, value))}]"
    return json.dumps(value).replace(",", "\\u002c").replace(";", "\\u003b")


def _from_cell(text: str) -> Any:
    return json.loads(text.replace(" ", ",") if text.startswith("[") else text.replace(",", "."))
