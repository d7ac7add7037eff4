"""Rows of numbers from a solver's text, with errors that name the line."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError, quoted
from ...files import ends_mid_number, read_text
from ..spectrum import Array

MAX_FILE_BYTES = 128 * 2**20
# Enough to pass a title and notes.
_HEAD_BYTES = 2**14
# No angle, field or frequency is larger, and squares of larger numbers could overflow.
_LARGEST = 1e30
# No level is above this, and those below the floor stand for a null.
_MOST_DB, _FLOOR_DB = 300, -400
_FORMAT_SAMPLE = 8


def head_of(path: Path) -> str:
    """The ASCII in the start of a file, in any encoding. Empty if there is none to read."""
    try:
        if not path.is_file():
            return ""
        with open(path, "rb") as file:
            data = file.read(_HEAD_BYTES)
    except OSError:
        return ""
    return re.sub("\r\n?", "\n", data.replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", errors="ignore"))


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [each.strip('"') for each in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [each.strip() for each in cells]


def from_db(level_db: Array) -> Array:
    """As a field."""
    return 10 ** (level_db.clip(_FLOOR_DB, _MOST_DB) / 20)


class Text:
    """Lines are given by their index, from 0."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = read_text(path, MAX_FILE_BYTES).split("\n")

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.path}:{index + 1}: {message}")

    def filled(self, *comments: str) -> list[int]:
        """The lines that hold something, and do not begin as these comments do."""
        stripped = (line.lstrip(" \t,;") for line in self.lines)
        return [index for index, line in enumerate(stripped) if line and not line.startswith(comments)]

    def number(self, index: int, cell: str) -> float:
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = np.nan
        if not abs(value) < _LARGEST or "_" in cell:
            raise self.error(index, f"{quoted(cell)} is not a usable number. Correct it, or export the file again.")
        return value

    def numbers(self, index: int, width: int, cells: Sequence[str] | None = None) -> list[float]:
        cells = self.lines[index].split() if cells is None else cells
        if len(cells) != width:
            raise self.error(
                index,
                f"{width} numbers are expected here, not {len(cells)}. Check for a file cut off, and export again.",
            )
        return [self.number(index, cell) for cell in cells]

    def table(self, indices: Sequence[int], width: int) -> Array:
        """These lines as rows of numbers between spaces."""
        if not indices:
            raise self.error(
                len(self.lines) - 1, "rows of numbers are missing. The file seems cut off: export it again."
            )
        self.check_end(indices, " ")
        try:
            values = np.loadtxt([self.lines[index] for index in indices], comments=None, ndmin=2)
            if values.shape == (len(indices), width) and (np.abs(values) < _LARGEST).all():
                return values
        except ValueError:
            pass
        return np.array([self.numbers(index, width) for index in indices])

    def check_end(self, indices: Sequence[int], separator: str) -> None:
        if indices[-1] != len(self.lines) - 1:
            return
        column = [(cells_of(self.lines[index], separator) or [""])[-1] for index in indices[-_FORMAT_SAMPLE:]]
        if ends_mid_number(self.lines[-1], column):
            raise self.error(indices[-1], "the file seems cut off in its last number. If not, end the line.")

    def check_count(self, index: int, found: int, stated: float, what: str) -> None:
        if found != stated:
            raise self.error(
                index,
                f"{stated:g} {what} are stated, and {found} follow. The file is cut off or damaged: export it again.",
            )


def complex_pairs(columns: Array) -> Array:
    """From real and imaginary parts, side by side."""
    return columns[:, 0::2] + 1j * columns[:, 1::2]


def line_numbers(indices: Sequence[int]) -> Array:
    return np.array(indices) + 1
