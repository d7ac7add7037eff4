"""A large Touchstone file, of which only the frequencies that get used are turned into numbers.

One pass counts the words, which finds where each frequency starts. It shows a file that is cut off, a number that is
missing or extra, a letter among the digits, and frequencies that do not rise. It does not show a word such as 1.2.3.
"""

import math
import os
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from ..errors import InputError, quoted
from ..files import opened
from .spectrum import Array, LazySpectrum, Spectrum
from .touchstone_text import Contents, NoPower, check_header, record_width, scan, to_spectrum

_CHUNK_BYTES = 2**20
_LONGEST_LINE = 64 * 2**20
_LONGEST_HEADER = 16 * 2**20
_LONGEST_NUMBER = 64
_IN_NUMBERS = b"0123456789+-.eE \t\r\n"
_NO_DATA = re.compile(rb"![^\n]*|#[^\n]*|\[[Ee][Nn][Dd]\]|\x1a")
_NULL = re.compile(rb"-inf(?:inity)?", re.IGNORECASE)


class Irregular(InputError):
    """The file is damaged, or is written in a way that only reading it whole can follow."""


@dataclass(frozen=True)
class _Start:
    """Where a frequency's numbers begin. The frequency is in the file's unit."""

    offset: int
    line: int
    frequency: float


def _irregular(contents: Contents, line: int, what: str) -> Irregular:
    return Irregular(f"{contents.path}:{line}: {what}. Export it again, as ASCII with spaces and decimal points.")


def _scan_header(file: BinaryIO, contents: Contents) -> int:
    """Leaves the file at its first row of numbers, and returns that line's number."""
    number = 0
    while not contents.rows:
        offset, number = file.tell(), number + 1
        line = file.readline(_LONGEST_LINE)
        if not line or offset > _LONGEST_HEADER or b"\0" in line or b"\r" in line.rstrip():
            raise _irregular(contents, number, "no rows of plain text were found")
        scan(contents, [line.decode("utf-8-sig", "replace")], number)
        if contents.rows:
            file.seek(offset)
    return number


def _only_numbers(contents: Contents, chunk: bytes, line: int) -> bytes:
    """With all else blanked, so that each byte keeps its place."""
    if not chunk.translate(None, _IN_NUMBERS):
        return chunk
    chunk = _NO_DATA.sub(lambda match: b" " * len(match[0]), chunk)
    if chunk.translate(None, _IN_NUMBERS) and contents.form == "db":
        chunk = _NULL.sub(lambda match: b"0" * len(match[0]), chunk)
    if foreign := chunk.translate(None, _IN_NUMBERS):
        line += chunk.count(b"\n", 0, chunk.index(foreign[:1]))
        raise _irregular(contents, line, f"{quoted(foreign[:1].decode('latin-1'))} is no part of a number")
    return chunk


def _starts(file: BinaryIO, contents: Contents, ports: int, line: int) -> Iterator[_Start]:
    width, words, last = record_width(contents, ports), 0, -math.inf
    damaged = f"the data is cut off, or is not from a {ports}-port file"
    while chunk := file.read(_CHUNK_BYTES) + file.readline(_LONGEST_LINE):
        offset, chunk = file.tell() - len(chunk), _only_numbers(contents, chunk, line)
        filled = np.frombuffer(b" " + chunk, np.uint8) > ord(" ")
        places, counted = np.flatnonzero(filled[1:] > filled[:-1]), 0
        for place in places[-words % width :: width].tolist():
            line, counted = line + chunk.count(b"\n", counted, place), place
            if chunk[chunk.rfind(b"\n", 0, place) + 1 : place].strip():
                raise _irregular(contents, line, f"above this line, {damaged}")
            try:
                frequency = float(chunk[place : place + _LONGEST_NUMBER].split()[0])
            except ValueError:
                frequency = math.nan
            if not last < frequency < math.inf:
                raise _irregular(contents, line, "the frequency does not rise, or a line above is missing or repeated")
            last = frequency
            yield _Start(offset + place, line, frequency)
        line, words = line + chunk.count(b"\n", counted), words + len(places)
    if words % width or not words:
        raise _irregular(contents, line, damaged)


def _version(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


def read_lazily(header: Contents, ports: int) -> Spectrum:
    with opened(header.path) as file:
        version, line = _version(file), _scan_header(file, header)
        check_header(header, ports, line)
        starts = list(_starts(file, header, ports, line))
        ends = [*(start.offset for start in starts[1:]), file.tell()]
    if header.keywords.pop("number of frequencies", str(len(starts))).lstrip("0") != str(len(starts)):
        raise header.error(starts[-1].line, "the data is cut off: it lacks stated frequencies. Export it again.")

    def matrix(index: int) -> Array:
        start = starts[index]
        with opened(header.path) as file:
            if _version(file) != version:
                raise InputError(f"{header.path}: this file has changed since it was opened. Open the profile again.")
            file.seek(start.offset)
            text = file.read(ends[index] - start.offset).decode("utf-8", "replace")
        lines = text.replace("\x1a", "").split("\n")
        contents = replace(header, rows=[], port_impedances=[], keywords=dict(header.keywords))
        scan(contents, lines, start.line)
        return to_spectrum(contents, ports, lines, start.line).row(0)

    def carries_power(index: int) -> bool:
        try:
            matrix(index)
        except NoPower:
            return False
        return True

    # The last frequency shows a cut inside the last number. The lowest may be below a waveguide's cut-off.
    matrix(len(starts) - 1)
    first = 0 if carries_power(0) else bisect_left(range(len(starts)), True, key=carries_power)
    frequencies_hz = np.array([start.frequency for start in starts[first:]]) * header.unit
    return LazySpectrum(header.path, frequencies_hz, lambda index: matrix(first + index))
