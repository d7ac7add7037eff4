"""Columns of numbers from CSV as spreadsheets save it."""

import csv
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .errors import InputError, quoted
from .files import PathLike, ends_mid_number, read_text

MAX_CSV_BYTES = 32 * 2**20
_SEPARATORS = ",;\t| "
# How far down a title and notes may push the header.
_MAX_PREAMBLE = 200
_UNITS = {"db": units.DECIBEL, "deg": units.ANGLE, "hz": units.FREQUENCY}
# What a row of units below the header may hold.
_UNIT_WORDS = ("", "db", "dbi", "deg", "degrees", "°", "hz")
_LOOKALIKES = {"channel": "^ch|^elem|^port", "frequency_hz": "freq|hz", "phase_deg": "phas|ang|deg|°"}
_SYNONYMS = {
    "gaindbi": "gaindb",
    "theta": "thetadeg",
    "theta°": "thetadeg",
    "phase°": "phasedeg",
    "freqhz": "frequencyhz",
}


@dataclass(frozen=True)
class CsvTable:
    """`lines` holds each row's line in the file, and `comments` the lines that start with #."""

    path: str
    columns: dict[str, NDArray[Any]]
    lines: list[int]
    comments: list[str]
    #: Whether the last row has no line end.
    unfinished: bool

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

    def whole(self, name: str, allowed: range | tuple[int, ...], remedy: str) -> NDArray[np.int64]:
        """A column whose values must all be among these."""
        values = self.columns[name]
        if (wrong := np.flatnonzero(~np.isin(values, allowed))).size:
            raise self.error(wrong[0], f"{name} {values[wrong[0]]:g} does not exist. {remedy}")
        return values.astype(np.int64)

    def gains(self) -> NDArray[Any]:
        level_db = self.columns["gain_db"]
        if level_db.max() > 200:
            raise self.error(
                int(level_db.argmax()), f"a gain of {level_db.max():g} dB is not possible. Check the column."
            )
        return 10 ** (level_db.clip(-300) / 20) * np.exp(1j * np.radians(self.columns.get("phase_deg", 0)))


def _name(cell: str) -> str:
    plain = re.sub(r"[^a-z0-9°]", "", units.normalise(cell))
    return _SYNONYMS.get(plain, plain)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _header(path: PathLike, lines: list[str], required: tuple[str, ...]) -> tuple[int, str, list[str]]:
    """The header's index, its separator and its names."""
    best: tuple[int, int, str, list[str]] = (-1, 0, ",", [])
    for index, line in enumerate(lines[:_MAX_PREAMBLE]):
        for separator in _SEPARATORS if len(line) < 10_000 else "":
            names = [_name(cell) for cell in _cells(line, separator)]
            if (found := sum(_name(name) in names for name in required)) > best[0]:
                best = found, index, separator, names
        if best[0] == len(required):
            return best[1:]
    missing = [name for name in required if _name(name) not in best[3]]
    raise InputError(
        f"{path}:{best[1] + 1}: there is no column {', '.join(missing)}. Head the columns {','.join(required)}."
    )


def read_csv(path: PathLike, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> CsvTable:
    lines = read_text(path, MAX_CSV_BYTES).split("\n")
    start, separator, names = _header(path, lines, required)
    places = {name: names.index(_name(name)) for name in (*required, *optional) if _name(name) in names}
    for name in (*required, *optional):
        if names.count(_name(name)) > 1:
            raise InputError(f"{path}:{start + 1}: there are two columns {name}. Keep one.")
        # A column that looks like an optional one, in another unit or spelling, must not pass as absent.
        spare = [each for index, each in enumerate(names) if index not in places.values()]
        if name not in places and (near := next((each for each in spare if re.search(_LOOKALIKES[name], each)), None)):
            raise InputError(f"{path}:{start + 1}: column {quoted(near)} is not understood. Make it {name}.")
    rows, numbers, comments, last_column = [], [], [], []
    for number, line in enumerate(lines, 1):
        if line.lstrip('" ').startswith("#"):
            comments.append(_cells(line, separator)[0].strip() if separator != " " else line.strip())
            continue
        cells = _cells(line, separator) if number > start + 1 else []
        if not "".join(cells).strip() or line == lines[start]:
            continue
        if not rows and all(_name(cell) in _UNIT_WORDS for cell in cells):
            continue
        if "".join(cells[len(names) :]).strip() or len(cells) <= max(places.values()):
            cause = "Check for a row cut off." if len(cells) < len(names) else "Write decimals with a point."
            raise InputError(f"{path}:{number}: this row has {len(cells)} cells and the header {len(names)}. {cause}")
        rows.append([_value(cells[place], name, separator, f"{path}:{number}") for name, place in places.items()])
        numbers.append(number)
        last_column.append(cells[-1])
    if not rows:
        raise InputError(f"{path}:{start + 1}: there are no rows below the header. Add the data.")
    unfinished = numbers[-1] == len(lines)
    if unfinished and ends_mid_number(lines[-1], last_column):
        raise InputError(f"{path}:{len(lines)}: the file seems cut off in its last number. If not, end the line.")
    return CsvTable(str(path), dict(zip(places, np.array(rows).T, strict=True)), numbers, comments, unfinished)


def _value(cell: str, name: str, separator: str, place: str) -> float:
    # Where the comma is not the separator it is the decimal mark: these columns hold no thousands.
    text = cell.replace(",", ".") if separator != "," else cell
    try:
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    except ValueError:
        pass
    try:
        return units.quantity(text.strip().lstrip("'"), _UNITS.get(name.rpartition("_")[2], units.NUMBER))
    except ValueError as error:
        raise InputError(f"{place}: {name}: {error}") from None
