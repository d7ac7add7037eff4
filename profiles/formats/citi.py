"""CITI: lists of each variable's values, then a block for each trace, in which frequency runs fastest.

scikit-rf's reader names no line, so this is our own.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, quoted
from ..files import PathLike, read_text
from .spectrum import Array
from .sweeps import MAX_SWEEPS_BYTES, Sweep, as_s_parameters, in_ohms, require_rising, row_of_numbers, trace_name
from .touchstone_text import as_complex

#: Each format's form, and its numbers in a row. With one, there is no phase.
_FORMATS = {"RI": ("ri", 2), "MAGANGLE": ("ma", 2), "DBANGLE": ("db", 2), "MAG": ("ri", 1), "DB": ("db", 1)}
_ENDS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}

#: Lines of text, each with its number.
_Lines = list[tuple[int, str]]


@dataclass
class _Package:
    """A file may hold several, each under its own CITIFILE line."""

    path: str
    line: int
    constants: dict[str, str] = field(default_factory=dict)
    #: Each variable's name and count, and each trace's name and format.
    variables: list[tuple[str, int]] = field(default_factory=list)
    traces: list[tuple[str, str]] = field(default_factory=list)
    #: Each with the line that opens it.
    lists: list[tuple[int, _Lines]] = field(default_factory=list)
    blocks: list[tuple[int, _Lines]] = field(default_factory=list)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message} Export it again.")


def is_citi(start: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*citifile\b", start))


def read_citi(path: PathLike) -> list[Sweep]:
    stripped = enumerate(map(str.strip, read_text(path, MAX_SWEEPS_BYTES).split("\n")), 1)
    lines = ((number, text) for number, text in stripped if text and text[0] not in "#!")
    packages: list[_Package] = []
    for number, text in lines:
        if text.upper().startswith("CITIFILE"):
            packages.append(_Package(str(path), number))
        elif packages:
            _add_line(packages[-1], number, text, lines)
        else:
            raise InputError(f"{path}:{number}: {quoted(text)} is above the CITIFILE line. Start it with #.")
    if not packages:
        raise InputError(f"{path}:1: there is no CITIFILE line. Export it again.")
    return [sweep for package in packages for sweep in _sweeps(package)]


def _add_line(package: _Package, number: int, text: str, rest: Iterator[tuple[int, str]]) -> None:
    keyword, *words = text.split()
    keyword = keyword.upper()
    if keyword in _ENDS:
        rows: _Lines = []
        for row in rest:
            if row[1].upper() in _ENDS.values():
                (package.blocks if keyword == "BEGIN" else package.lists).append((number, rows))
                return
            rows.append(row)
        raise package.error(number, f"the file is cut off: this has no {_ENDS[keyword]}.")
    if keyword == "VAR" and len(words) == 3 and re.fullmatch("0*[1-9][0-9]{0,6}", words[2]):
        package.variables.append((words[0], int(words[2])))
    elif keyword == "DATA" and len(words) == 2 and words[1].upper() in _FORMATS:
        package.traces.append((trace_name(words[0]), words[1].upper()))
    elif keyword == "CONSTANT" and len(words) > 1:
        package.constants[words[0]] = " ".join(words[1:])
    elif keyword not in ("NAME", "COMMENT"):
        raise package.error(number, f"{quoted(text)} is not understood.")


def _listed(package: _Package, name: str, count: int, line: int, rows: _Lines) -> _Lines:
    """A variable's values, with segments written out."""
    values: _Lines = []
    for number, text in rows:
        if not text.upper().startswith("SEG"):
            values.append((number, text.strip('"')))
            continue
        segment = row_of_numbers(package.path, number, text[3:])
        if len(segment) != 3 or not 0 < segment[2] <= count - len(values):
            raise package.error(number, f"a segment needs a start, a stop and at most {count} points.")
        values += [(number, repr(each)) for each in np.linspace(segment[0], segment[1], int(segment[2])).tolist()]
    if len(values) != count:
        raise package.error(line, f"this lists {len(values)} values of {quoted(name)}, and its VAR line says {count}.")
    return values


def _numbers(package: _Package, rows: _Lines, width: int) -> Array:
    # The comma always separates here.
    table = [row_of_numbers(package.path, number, text.replace(",", " ")) for number, text in rows]
    for (number, text), values in zip(rows, table, strict=True):
        if len(values) != width:
            raise package.error(number, f"{quoted(text)} is not {'a pair of numbers' if width == 2 else 'one number'}.")
    return np.array(table)


def _trace(package: _Package, written: str, line: int, rows: _Lines) -> Array:
    """A row for each setting, and a column for each frequency."""
    counts = [count for _, count in package.variables]
    if len(rows) != math.prod(counts):
        raise package.error(line, f"this block has {len(rows)} rows, and the VAR lines call for {math.prod(counts)}.")
    form, width = _FORMATS[written]
    table = _numbers(package, rows, width)
    second = table[:, 1] if width == 2 else np.zeros(len(table))
    return as_complex(form, table[:, 0], second, f"{package.path}:{line}").reshape(-1, counts[-1])


def _sweeps(package: _Package) -> Iterator[Sweep]:
    variables, names = package.variables, [name for name, _ in package.traces]
    if not (variables and variables[-1][0].lower().startswith("freq")):
        raise package.error(package.line, "the last VAR is not the frequency.")
    if len(package.lists) != len(variables) or len(package.blocks) != len(names) or not names:
        found = f"{len(package.lists)} lists for {len(variables)} VAR lines, and {len(package.blocks)} blocks"
        raise package.error(
            package.line, f"the file is cut off or damaged: it has {found} for {len(names)} DATA lines."
        )
    if len(set(names)) < len(names):
        raise package.error(package.line, "two DATA lines have the same name.")
    traces = {
        name: _trace(package, written, *block)
        for (name, written), block in zip(package.traces, package.blocks, strict=True)
    }
    *settings, swept = (_listed(package, *each, *listed) for each, listed in zip(variables, package.lists, strict=True))
    frequencies_hz = _numbers(package, swept, 1)[:, 0]
    require_rising(package.path, frequencies_hz, [number for number, _ in swept])
    has_phase = all(_FORMATS[written][1] == 2 for name, written in package.traces if name.startswith("S"))
    for index, setting in enumerate(itertools.product(*settings)):
        named = package.constants | {name: text for (name, _), (_, text) in zip(variables, setting, strict=False)}
        own = {name: trace[index] for name, trace in traces.items()}
        line = setting[-1][0] if setting else package.line
        yield as_s_parameters(Sweep(package.path, line, named, frequencies_hz, own, has_phase), in_ohms(package.path))
