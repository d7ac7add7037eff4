"""Columns of numbers from CSV as spreadsheets save it."""

import csv
import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import units
from ..errors import InputError, quoted
from ..files import PathLike, ends_mid_number, read_text
from .spectrum import Spectrum

MAX_CSV_BYTES = 32 * 2**20
_SEPARATORS = ",;\t| "
# How far down a title and notes may push the header.
_MAX_PREAMBLE = 200
_UNITS = {"db": units.DECIBEL, "deg": units.ANGLE, "hz": units.FREQUENCY}
# What a row of units below the header may hold.
_UNIT_WORDS = ("", "db", "dbi", "deg", "degrees", "°", "hz")
# Headings that may mean an optional column, in a unit or a sense that is not known.
_LOOKALIKES = {
    "channel": "^(ch|chn|chnl|chan|channels?)(no|nr|num|number|id|idx|index)?$|^elem|^port",
    "frequency_hz": "freq|hz",
    "gain_db": "^(?!.*(s11|s22|return|vswr|phas|ang)).*(gain|loss|mag|ampl|level|atten|s21|db$|^il$)",
    "phase_deg": "phas|^ang|angle|^arg|(ang|arg|deg|degrees?|°|rad)$",
}
_SYNONYMS = {
    "gaindbi": "gaindb",
    "theta": "thetadeg",
    "theta°": "thetadeg",
    "phase°": "phasedeg",
    "freqhz": "frequencyhz",
}
# Headings that stand for a column which is not there by its own name, and the factor of their unit.
_STAND_INS = {
    "frequency_hz": {
        stem + unit: factor
        for stem in ("f", "freq", "frequency")
        for unit, factor in units.FREQUENCY.units.items()
        if stem + unit != "f"
    },
    "gain_db": dict.fromkeys(("dbs21", "s21db", "s21magdb"), 1.0),
    "phase_deg": {
        stem + unit: 1.0 for stem in ("args21", "phases21", "s21phase", "phase") for unit in ("", "deg", "degrees", "°")
    },
}
# NumPy and MATLAB start a comment, and a heading, with these. A spreadsheet's error, such as #N/A, is no comment.
_COMMENT = re.compile(r"""[" ]*(?:%|#(?!(?:N/A|NV|[A-Z/0]+[!?])"?\s*(?:[,;\t|]|[-0-9#])))""")
# Between spaces, a name in quotes is one cell, and so is a name with its unit in brackets.
_SPACED_NAME = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
#: The gain that stands for -inf, in a null.
_NULL_DB = -300.0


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
        if wrong := [row for row, value in enumerate(values.tolist()) if value % 1 or int(value) not in allowed]:
            raise self.error(wrong[0], f"{name} {values[wrong[0]]:g} does not exist. {remedy}")
        return values.astype(np.int64)

    def gains(self) -> NDArray[Any]:
        level_db = self.columns.get("gain_db", np.zeros(len(self.lines)))
        if level_db.max() > 200:
            raise self.error(
                int(level_db.argmax()), f"a gain of {level_db.max():g} dB is not possible. Check the column."
            )
        return 10 ** (level_db.clip(_NULL_DB) / 20) * np.exp(1j * np.radians(self.columns.get("phase_deg", 0)))

    def gridded(
        self, keys: NDArray[Any], what: str, rows: NDArray[Any], gains: NDArray[Any]
    ) -> tuple[NDArray[Any], Spectrum]:
        """The distinct keys among these rows, and their gains by frequency and key."""
        listed, column = np.unique(keys[rows], return_inverse=True, axis=0)
        swept = self.columns.get("frequency_hz")
        frequencies, row = np.unique(np.zeros(len(rows)) if swept is None else swept[rows], return_inverse=True)
        cells = row * len(listed) + column.ravel()
        if (repeats := np.setdiff1d(np.arange(len(rows)), np.unique(cells, return_index=True)[1])).size:
            raise self.error(int(rows[repeats[0]]), f"this {what} is listed twice. Keep one row.")
        if len(rows) != len(frequencies) * len(listed):
            raise self.error(rows[-1], f"not every {what} is listed at every frequency. Check for a file cut off.")
        values = gains[rows[cells.argsort()]].reshape(len(frequencies), -1)
        return listed, Spectrum(self.path, None if swept is None else frequencies, values)


@dataclass(frozen=True)
class _Column:
    place: int
    factor: float = 1.0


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


def _names(line: str, separator: str) -> list[str]:
    line = line.lstrip("#% ") if _COMMENT.match(line) else line
    return [_name(cell) for cell in (_SPACED_NAME.findall(line) if separator == " " else _cells(line, separator))]


def _column(name: str, names: list[str]) -> _Column | None:
    spellings = {_name(name): 1.0} | _STAND_INS.get(name, {})
    return next((_Column(names.index(each), factor) for each, factor in spellings.items() if each in names), None)


def _header(path: PathLike, lines: list[str], required: tuple[str, ...]) -> tuple[int, str, list[str]]:
    """The header's index, its separator and its names. A comment is the header only if no other line is."""
    best: tuple[int, int, str, list[str]] = (-1, 0, ",", [])
    for index, line in sorted(enumerate(lines[:_MAX_PREAMBLE]), key=lambda each: bool(_COMMENT.match(each[1]))):
        for separator in _SEPARATORS if len(line) < 10_000 else "":
            names = _names(line, separator)
            if (found := sum(_column(name, names) is not None for name in required)) > best[0]:
                best = found, index, separator, names
        if best[0] == len(required):
            return best[1:]
    missing = [name for name in required if not _column(name, best[3])]
    raise InputError(
        f"{path}:{best[1] + 1}: there is no column {', '.join(missing)}. Head the columns {','.join(required)}."
    )


def _columns(place: str, names: list[str], wanted: tuple[str, ...]) -> dict[str, _Column]:
    columns = {name: column for name in wanted if (column := _column(name, names))}
    spare = [each for index, each in enumerate(names) if index not in [column.place for column in columns.values()]]
    for name in wanted:
        if name in columns and names.count(names[columns[name].place]) > 1:
            raise InputError(f"{place}: there are two columns {name}. Keep one.")
        # A column that looks like an optional one, in another unit or spelling, must not pass as absent.
        if name not in columns and (near := next((each for each in spare if re.search(_LOOKALIKES[name], each)), None)):
            raise InputError(f"{place}: column {quoted(near)} is not understood. Make it {name}.")
    return columns


def _rows(lines: list[str], start: int, separator: str) -> dict[int, list[str]]:
    """The cells of each line of data, by its number."""
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line == lines[start] or _COMMENT.match(line):
            continue
        cells = _cells(line, separator)
        if "".join(cells).strip() and (rows or not all(_name(cell) in _UNIT_WORDS for cell in cells)):
            rows[number] = cells
    return rows


def _check_widths(
    path: PathLike, rows: dict[int, list[str]], names: list[str], places: list[int], spaced: bool
) -> None:
    """A row may lack last cells that are not read, but only where that cannot put a number under the wrong name."""
    # A separator at the end of the header leaves an empty name.
    count = max(index + 1 for index, name in enumerate(names) if name)
    lengths = [len(cells) for cells in rows.values()]
    # An unknown name before a wanted one may be half of a name. Between spaces, an empty cell leaves no mark.
    split_name = max(places) >= len(places) and (spaced or max(lengths) < count)
    empty_cell = spaced and any(re.match(r"[-+.]*[0-9]", cells[-1]) for cells in rows.values() if len(cells) == count)
    least = count if split_name or empty_cell else max(places) + 1
    for number, cells in rows.items():
        if len(cells) < least or "".join(cells[len(names) :]).strip():
            cause = "Check for a row cut off." if len(cells) < count else "Write decimals with a point."
            if max(lengths) < count and len(rows) > 1:
                cause = "Put quotes around a name that holds a space or a comma."
            raise InputError(f"{path}:{number}: this row has {len(cells)} cells and the header {count}. {cause}")


def read_csv(path: PathLike, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> CsvTable:
    lines = read_text(path, MAX_CSV_BYTES).split("\n")
    start, separator, names = _header(path, lines, required)
    columns = _columns(f"{path}:{start + 1}", names, (*required, *optional))
    if _COMMENT.match(lines[start]):
        # numpy.savetxt writes the heading as it was typed, whatever separates the numbers.
        first = next((line for line in lines[start:] if line.strip() and not _COMMENT.match(line)), "")
        separator = next(
            (each for each in (separator, *_SEPARATORS) if len(_cells(first, each)) >= len(names)), separator
        )
    if not (rows := _rows(lines, start, separator)):
        raise InputError(f"{path}:{start + 1}: there are no rows below the header. Add the data.")
    places = [column.place for column in columns.values()]
    _check_widths(path, rows, names, places, separator == " ")
    values = [_values(cells, columns, separator, f"{path}:{number}") for number, cells in rows.items()]
    unfinished = len(lines) in rows
    if unfinished and ends_mid_number(lines[-1], [cells[-1] for cells in rows.values()]):
        raise InputError(f"{path}:{len(lines)}: the file seems cut off in its last number. If not, end the line.")
    comments = [
        line.strip() if separator == " " else _cells(line, separator)[0].strip()
        for line in lines
        if line.lstrip('" ').startswith("#")
    ]
    return CsvTable(str(path), dict(zip(columns, np.array(values).T, strict=True)), list(rows), comments, unfinished)


def split_heading(line: str) -> tuple[str, list[str]]:
    """A heading's separator and its cells, without empty ones at the end."""
    marks = [each for each in ";\t|," if each in re.sub('"[^"]*"', "", line)]
    separator = marks[0] if marks else " "
    # An analyser puts only a part of a heading in quotes: "A,1"(REAL).
    cells = [cell.strip() for cell in (_SPACED_NAME.findall(line) if separator == " " else _cells(line, separator))]
    while cells and not cells[-1]:
        cells.pop()
    return separator, cells


def frequency_factor(heading: str) -> float | None:
    """Hertz for each unit of a column with this heading, if it is one of frequency."""
    return _STAND_INS["frequency_hz"].get(_name(heading))


def read_grid(path: PathLike, lines: list[str], start: int, stop: int) -> tuple[NDArray[Any], list[int]]:
    """The numbers below the heading `lines[start]`, as far as `stop`, and the line of each row."""
    separator, names = split_heading(lines[start])
    rows = _rows(lines[start:stop], 0, separator)
    if not rows:
        raise InputError(f"{path}:{start + 1}: there are no rows below the header. Add the data.")
    values = []
    for number, cells in rows.items():
        place, texts = f"{path}:{start + number}", cells[: len(names)]
        if len(cells) < len(names) or "".join(cells[len(names) :]).strip():
            cause = "Check for a row cut off." if len(cells) < len(names) else "Write decimals with a point."
            raise InputError(f"{place}: this row has {len(cells)} cells and the header {len(names)}. {cause}")
        texts = texts if separator == "," else [text.replace(",", ".") for text in texts]
        values.append([_value(text, quoted(name), 1, place) for name, text in zip(names, texts, strict=True)])
    if len(lines) - start in rows and ends_mid_number(lines[-1], [cells[len(names) - 1] for cells in rows.values()]):
        raise InputError(f"{path}:{len(lines)}: the file seems cut off in its last number. If not, end the line.")
    return np.array(values), [start + number for number in rows]


def has_column(text: str, name: str) -> bool:
    """Whether one of the first lines is a heading with this column."""
    lines = text.split("\n")[:_MAX_PREAMBLE]
    headings = (line for line in lines if len(line) < 10_000 and re.search("[a-df-zA-DF-Z]", line))
    return any(_column(name, _names(line, each)) for line in headings for each in _SEPARATORS)


def _values(cells: list[str], columns: dict[str, _Column], separator: str, place: str) -> list[float]:
    # Where the comma is not the separator it is the decimal mark: these columns hold no thousands.
    texts = {name: cells[column.place] for name, column in columns.items()}
    texts = texts if separator == "," else {name: text.replace(",", ".") for name, text in texts.items()}
    # A null has no phase, so that cell may hold anything.
    if texts.get("gain_db", "").strip().lower().replace("−", "-") in ("-inf", "-infinity", "-∞"):
        texts |= {"gain_db": str(_NULL_DB), "phase_deg": "0"}
    return [_value(texts[name], name, column.factor, place) for name, column in columns.items()]


def _value(text: str, name: str, factor: float, place: str) -> float:
    try:
        if math.isfinite(value := float(text) * factor) and "_" not in text:
            return value
    except ValueError:
        pass
    text = text.strip().lstrip("'")
    try:
        if name == "code" and text.lower().startswith(("0x", "0b")):
            return units.integer(text, 0, 2**32)
        kind = _UNITS.get(name.rpartition("_")[2], units.NUMBER)
        return units.quantity(text, replace(kind, units=kind.units | {"": factor}))
    except ValueError as error:
        raise InputError(f"{place}: {name}: {error}") from None
