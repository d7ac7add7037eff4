"""HFSS far-field data (.ffd), with the index that gives each port's phase origin."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...files import read_text
from ...flaws import Flaw
from .export import Export, FarField, gain_per_volt
from .hfss_index import origin_of, own_index
from .text import Text, complex_pairs, line_numbers

_RANGE = r"[-+0-9.e]+[ \t]+[-+0-9.e]+[ \t]+[0-9]+[ \t]*\n\s*"
SIGNATURE = re.compile(rf"\A\s*{_RANGE}{_RANGE}(frequenc|(\S+[ \t]+){{3}}\S+[ \t]*\n)", re.IGNORECASE)
_METADATA, _MAX_METADATA_BYTES = "pyaedt_antenna_metadata.json", 2**24


def read(path: Path) -> Export:
    text = Text(path)
    first, second, *rest = text.filled()
    ranges = text.numbers(first, 3), text.numbers(second, 3)
    blocks = []
    for index, frequency_hz, rows in _sections(text, second, rest):
        text.check_count(index, len(rows), ranges[0][2] * ranges[1][2], "rows")
        fields = complex_pairs(text.table(rows, 4))
        # φ runs fastest.
        theta, phi = np.meshgrid(*(np.linspace(low, high, int(count)) for low, high, count in ranges), indexing="ij")
        blocks.append(FarField(frequency_hz, theta.ravel(), phi.ravel(), fields, line_numbers(rows)))
    export = Export(blocks, is_volts=True, usual_power_w=1)
    return _with_metadata(export, path) or _with_index(export, path)


def _sections(text: Text, before: int, indices: list[int]) -> list[tuple[int, float | None, list[int]]]:
    """The line that heads each frequency, that frequency, and its rows."""
    sections: list[tuple[int, float | None, list[int]]] = []
    stated = None
    for index in indices:
        if text.lines[index].lstrip()[0] not in "Ff":
            if not sections:
                sections.append((before, None, []))
            sections[-1][2].append(index)
            continue
        word, *cells = text.lines[index].split()
        (value,) = text.numbers(index, 1, cells)
        if word.lower() == "frequencies":
            stated = index, value
        else:
            sections.append((index, value, []))
    if stated:
        text.check_count(stated[0], sum(each[1] is not None for each in sections), stated[1], "frequencies")
    return sections


def _with_index(export: Export, path: Path) -> Export:
    if origin_m := origin_of(path):
        return replace(export, origin_m=origin_m)
    own = own_index(path)
    lack = (
        f"{own.name} has no row of a file's name and X, Y and Z" if own.is_file() else f"there is no index, {own.name}"
    )
    message = f"{lack}, so the phases are taken to share one origin. Keep HFSS's index beside them, as it was written."
    return replace(export, flaws=(Flaw("origin", message, doubt=True),))


def _with_metadata(export: Export, path: Path) -> Export | None:
    """PyAEDT writes this in place of the index, with the incident power too."""
    if not (source := path.with_name(_METADATA)).is_file():
        return None
    content = read_text(source, _MAX_METADATA_BYTES)
    try:
        ports = json.loads(content)["element_pattern"].values()
        if not (port := next((each for each in ports if Path(each["file_name"]).name == path.name), None)):
            return None
        x, y, z = map(float, port["location"])
        powers = sorted((float(hertz), float(watts)) for hertz, watts in (port.get("incident_power") or {}).items())
        if not (np.isfinite([x, y, z]).all() and all(0 < watts < np.inf for _, watts in powers)):
            raise ValueError(powers)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{source}: the entry for {path.name} cannot be read. Export it again.") from None
    if not powers:
        return replace(export, origin_m=(x, y, z))
    hertz, watts = np.transpose(powers)
    blocks = [each.scaled(gain_per_volt(np.interp(each.frequency_hz or 0, hertz, watts))) for each in export.blocks]
    return Export(blocks, is_gain=True, origin_m=(x, y, z))
