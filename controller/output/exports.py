"""Codes, weights and patterns for other programs."""

import re
import textwrap
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...drivers import Codes
from ...profiles import InputError
from ...profiles.files import PathLike
from ..maths.figures import Figures
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, decibels
from ..storage.guard import BEAM_TABLE, BEAMS_CSV, C_HEADER, CODES_TABLE, SAVED_CODES, Kind
from .tables import number

_EXPORTS = {".json": SAVED_CODES, ".csv": CODES_TABLE, ".h": C_HEADER}
_LONGEST_NAME = 40

#: The control voltage of each element, for those of "phase" and "atten" that are analog.
Volts = dict[str, list[float]]


def export_kind(path: PathLike) -> Kind:
    """The kind of file that a path asks for."""
    if not (kind := _EXPORTS.get(Path(path).suffix.lower())):
        raise InputError(f"{path}: codes cannot be exported in this form. End the name in .json, .csv or .h.")
    return kind


def table_kind(path: PathLike) -> Kind:
    return {SAVED_CODES: BEAM_TABLE, CODES_TABLE: BEAMS_CSV, C_HEADER: C_HEADER}[export_kind(path)]


class Row(NamedTuple):
    """One beam of a table."""

    steer_deg: float
    codes: Codes
    volts: Volts
    figures: Figures
    meets_spec: bool

    @property
    def columns(self) -> Mapping[str, Sequence[float]]:
        volts = {f"{stage}_volts": values for stage, values in self.volts.items()}
        return {"phase": self.codes.phase, "atten": self.codes.atten} | volts


def table_csv(channels: list[int], rows: list[Row]) -> str:
    """A line for each beam. Its columns of codes are named by channel, in the order of the elements."""
    lines = [
        ["steer_deg", "meets_spec", "hpbw_deg", "sll_db", *(f"{key}_{n}" for key in rows[0].columns for n in channels)]
    ]
    for row in rows:
        figures = [
            f"{row.steer_deg:.10g}",
            str(int(row.meets_spec)),
            number(row.figures.hpbw_deg),
            number(row.figures.sll_db),
        ]
        lines.append([*figures, *(str(value) for values in row.columns.values() for value in values)])
    return "".join(",".join(line) + "\n" for line in lines)


def codes_csv(channels: list[int], codes: Codes, weights: Complex, gains: Complex, volts: Volts) -> str:
    header = "element,channel,phase_code,atten_code,weight_re,weight_im,gain_re,gain_im"
    lines = [header + "".join(f",{stage}_volts" for stage in volts)]
    columns = channels, codes.phase, codes.atten, weights.tolist(), gains.tolist()
    for element, (channel, phase, atten, weight, gain) in enumerate(zip(*columns, strict=True)):
        row = f"{element},{channel},{phase},{atten},{weight.real},{weight.imag},{gain.real},{gain.imag}"
        lines.append(row + "".join(f",{values[element]}" for values in volts.values()))
    return "\n".join(lines) + "\n"


def _fingerprint(value: object) -> str:
    return f"{zlib.crc32(ascii(value).encode()):08x}"


def c_name(beam: str, others: Iterable[str]) -> str:
    """A beam's name is the user's text, so only an identifier made from it reaches the code."""

    def plain(name: str) -> str:
        return re.sub(r"[^a-z0-9]", "_", name.lower())[:_LONGEST_NAME]

    shared = plain(beam) in (plain(other) for other in others if other != beam)
    return f"endfire_{plain(beam)}" + (f"_{_fingerprint(beam)}" if shared else "")


def _c_array(name: str, sizes: str, values: Any) -> list[str]:
    """Of one or two dimensions."""
    array = np.array(values)
    kind = "float" if array.dtype.kind == "f" else "uint8_t" if array.max() < 256 else "uint16_t"
    rows = [", ".join(map(str, row)) for row in np.atleast_2d(array).tolist()]
    rows = [f"{{{row}}}," for row in rows] if array.ndim > 1 else rows
    body = [line for row in rows for line in textwrap.wrap(row, 100, initial_indent="    ", subsequent_indent="    ")]
    return ["", f"static const {kind} {name}{sizes} = {{", *body, "};"]


def _c_file(name: str, setup: dict[str, Any], about: list[str], content: object, body: list[str]) -> str:
    """`name` begins every identifier."""
    # Other codes under the same name must fail to compile, where one guard would silently hide them.
    guard = f"{name}_{_fingerprint(content)}_H".upper()
    lines = [
        f"/* Codes for {setup['frequency_hz'] / 1e9:g} GHz, by element. Written by endfire.",
        *(f" * {line}" for line in about),
        " * These are codes, not serial words: a chip's bit order and inversion are not applied. */",
        f"#ifndef {guard}",
        f"#define {guard}",
        f"#define {name.upper()}_H",
        "",
        "#include <stdint.h>",
        "",
        *(f"#define {name.upper()}_{key.upper()} {setup[key]}" for key in ("elements", "phase_bits", "atten_bits")),
        *_c_array(f"{name}_channel", f"[{name.upper()}_ELEMENTS]", setup["channels"]),
    ]
    return "\n".join([*lines, *body, "", "#endif", ""])


def c_header(beam: str, name: str, setup: dict[str, Any], row: Row, verdict: str) -> str:
    about = [
        f"Predicted: {number(row.figures.hpbw_deg)} deg wide, side lobes at {number(row.figures.sll_db)} dB.",
        verdict,
    ]
    arrays = (_c_array(f"{name}_{key}", f"[{name.upper()}_ELEMENTS]", values) for key, values in row.columns.items())
    return _c_file(name, setup, about, (beam, row.codes, setup["channels"]), [line for each in arrays for line in each])


def table_header(name: str, setup: dict[str, Any], rows: list[Row], verdict: str) -> str:
    by_beam = f"[{name.upper()}_BEAMS]"
    body = ["", f"#define {name.upper()}_BEAMS {len(rows)}"]
    body += _c_array(f"{name}_steer_deg", by_beam, [float(row.steer_deg) for row in rows])
    body += _c_array(f"{name}_meets_spec", by_beam, [int(row.meets_spec) for row in rows])
    for key in rows[0].columns:
        body += _c_array(f"{name}_{key}", f"{by_beam}[{name.upper()}_ELEMENTS]", [row.columns[key] for row in rows])
    return _c_file(name, setup, [verdict.replace("°", " deg")], (body, setup["channels"]), body)


def pattern_csv(array: ArrayModel, weights: Complex, gains: Complex) -> str:
    """Levels against each pattern's own look direction, and phases as the model gives them."""
    steps = 360 * (1 + int(array.lobes) // 45)
    theta_deg = np.linspace(-180, 180, 2 * steps + 1)[0 if array.sides[1:] or array.aim.needs_other_side else steps :]
    lines = ["theta_deg,ideal_db,ideal_phase_deg,predicted_db,predicted_phase_deg"]
    sets = np.array([weights, gains])
    axes = np.abs(array.pattern(sets, array.aim.look_deg)) + 1e-300
    for theta, fields in zip(theta_deg, array.pattern(sets, theta_deg).T, strict=True):
        levels = (
            min(max(2 * decibels(abs(field) / axis), -300), 300) for field, axis in zip(fields, axes, strict=True)
        )
        cells = (f"{level:z.4f},{np.angle(field, deg=True):z.3f}" for level, field in zip(levels, fields, strict=True))
        lines.append(f"{theta:g},{','.join(cells)}")
    return "\n".join(lines) + "\n"
