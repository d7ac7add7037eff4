"""Codes, weights and patterns for other programs."""

import re
import textwrap
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...drivers import Codes
from ...profiles import InputError
from ...profiles.files import PathLike
from ..maths.figures import Figures
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, decibels
from ..storage.guard import C_HEADER, CODES_TABLE, SAVED_CODES, Kind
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


def c_header(
    beam: str, name: str, setup: dict[str, Any], codes: Codes, volts: Volts, predicted: Figures, verdict: str
) -> str:
    """`name` begins every identifier."""
    # Other codes under the same name must fail to compile, where one guard would silently hide them.
    guard = f"{name}_{_fingerprint((beam, codes, setup['channels']))}_H".upper()
    lines = [
        f"/* Codes for {setup['frequency_hz'] / 1e9:g} GHz, by element. Written by endfire.",
        f" * Predicted: {number(predicted.hpbw_deg)} deg wide, side lobes at {number(predicted.sll_db)} dB.",
        f" * {verdict}",
        " * These are codes, not serial words: a chip's bit order and inversion are not applied. */",
        f"#ifndef {guard}",
        f"#define {guard}",
        f"#define {name.upper()}_H",
        "",
        "#include <stdint.h>",
        "",
        *(f"#define {name.upper()}_{key.upper()} {setup[key]}" for key in ("elements", "phase_bits", "atten_bits")),
    ]
    arrays = {"channel": setup["channels"], "phase": codes.phase, "atten": codes.atten}
    for key, values in (arrays | {f"{stage}_volts": values for stage, values in volts.items()}).items():
        kind = "float" if key not in arrays else "uint8_t" if max(values) < 256 else "uint16_t"
        body = textwrap.wrap(", ".join(map(str, values)), 100, initial_indent="    ", subsequent_indent="    ")
        lines += ["", f"static const {kind} {name}_{key}[{name.upper()}_ELEMENTS] = {{", *body, "};"]
    return "\n".join([*lines, "", "#endif", ""])


def pattern_csv(array: ArrayModel, weights: Complex, gains: Complex) -> str:
    """Levels against each pattern's own axis, and phases as the model gives them."""
    steps = 360 * (1 + int(array.lobes) // 45)
    theta_deg = np.linspace(-180, 180, 2 * steps + 1)[steps if len(array.sides) == 1 else 0 :]
    lines = ["theta_deg,ideal_db,ideal_phase_deg,predicted_db,predicted_phase_deg"]
    sets = np.array([weights, gains])
    axes = np.abs(array.pattern(sets, 0)) + 1e-300
    for theta, fields in zip(theta_deg, array.pattern(sets, theta_deg).T, strict=True):
        levels = (
            min(max(2 * decibels(abs(field) / axis), -300), 300) for field, axis in zip(fields, axes, strict=True)
        )
        cells = (f"{level:z.4f},{np.angle(field, deg=True):z.3f}" for level, field in zip(levels, fields, strict=True))
        lines.append(f"{theta:g},{','.join(cells)}")
    return "\n".join(lines) + "\n"
