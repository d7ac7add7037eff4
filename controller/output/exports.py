"""Codes, weights and patterns for other programs."""

import re
import textwrap
from pathlib import Path

import numpy as np

from ...profiles import InputError
from ...profiles.files import PathLike, check_writable, write_atomic
from ..beam import Beam
from ..maths.pattern import decibels
from ..saved import save_beam
from .tables import number, verdict


def export_format(path: PathLike) -> str:
    """The format that a path asks for, if codes can be saved there."""
    check_writable(path)
    if (suffix := Path(path).suffix.lower()) not in (".json", ".csv", ".h"):
        raise InputError(f"{path}: codes cannot be exported in this form. End the name in .json, .csv or .h.")
    return suffix


def export_codes(beam: Beam, path: PathLike) -> None:
    if (suffix := export_format(path)) == ".json":
        save_beam(beam, path)
    else:
        write_atomic(path, _codes_csv(beam) if suffix == ".csv" else _c_header(beam))


def _codes_csv(beam: Beam) -> str:
    lines = ["element,channel,phase_code,atten_code,weight_re,weight_im,gain_re,gain_im"]
    columns = beam.setup["channels"], beam.codes.phase, beam.codes.atten, beam.weights.tolist(), beam.gains.tolist()
    for element, (channel, phase, atten, weight, gain) in enumerate(zip(*columns, strict=True)):
        lines.append(f"{element},{channel},{phase},{atten},{weight.real},{weight.imag},{gain.real},{gain.imag}")
    return "\n".join(lines) + "\n"


def _c_header(beam: Beam) -> str:
    # The beam's name is the user's text, so only an identifier made from it reaches the code.
    name, setup, predicted = "endfire_" + re.sub(r"[^a-z0-9]", "_", beam.name.lower())[:40], beam.setup, beam.predicted
    lines = [
        f"/* Codes for {setup['frequency_hz'] / 1e9:g} GHz, by element. Written by endfire.",
        f" * Predicted: {number(predicted.hpbw_deg)} deg wide, side lobes at {number(predicted.sll_db)} dB.",
        f" * {verdict(beam.meets_spec)}",
        " * These are codes, not serial words: a chip's bit order and inversion are not applied. */",
        f"#ifndef {name.upper()}_H",
        f"#define {name.upper()}_H",
        "",
        "#include <stdint.h>",
        "",
        *(f"#define {name.upper()}_{key.upper()} {setup[key]}" for key in ("elements", "phase_bits", "atten_bits")),
    ]
    for key, values in (("channel", setup["channels"]), ("phase", beam.codes.phase), ("atten", beam.codes.atten)):
        kind = "uint8_t" if max(values) < 256 else "uint16_t"
        body = textwrap.wrap(", ".join(map(str, values)), 100, initial_indent="    ", subsequent_indent="    ")
        lines += ["", f"static const {kind} {name}_{key}[{name.upper()}_ELEMENTS] = {{", *body, "};"]
    return "\n".join([*lines, "", "#endif", ""])


def export_pattern(beam: Beam, path: PathLike) -> None:
    """Levels against each pattern's own axis, and phases as the model gives them."""
    array = beam.design.array
    steps = 360 * (1 + int(array.lobes) // 45)
    theta_deg = np.linspace(-180, 180, 2 * steps + 1)[steps if len(array.sides) == 1 else 0 :]
    lines = ["theta_deg,ideal_db,ideal_phase_deg,predicted_db,predicted_phase_deg"]
    sets = np.array([beam.weights, beam.gains])
    axes = np.abs(array.pattern(sets, 0)) + 1e-300
    for theta, fields in zip(theta_deg, array.pattern(sets, theta_deg).T, strict=True):
        levels = (
            min(max(2 * decibels(abs(field) / axis), -300), 300) for field, axis in zip(fields, axes, strict=True)
        )
        cells = (f"{level:z.4f},{np.angle(field, deg=True):z.3f}" for level, field in zip(levels, fields, strict=True))
        lines.append(f"{theta:g},{','.join(cells)}")
    write_atomic(path, "\n".join(lines) + "\n")
