"""Traces as a Keysight or Rohde & Schwarz analyser saves them in CSV."""

import re

import numpy as np

from ..errors import InputError, quoted
from ..files import PathLike, read_text
from .csvtable import MAX_CSV_BYTES, frequency_factor, read_grid, split_heading
from .spectrum import Array
from .sweeps import WITH_PHASE, Sweep, require_rising, trace_name
from .touchstone_text import as_complex

# S21(REAL), S21 Log Mag(dB) and Trc1_S21[dB]; then re:Trc1_S21.
_HEADINGS = (
    re.compile(r"(?i)(?:trc\d+_)?(?P<name>s\d+(?:_\d+)?|\w+,\s?\d+)[a-z ]*[(\[](?P<part>[a-z°]*)[)\]]"),
    re.compile(r"(?i)(?P<part>re|im|db|mag|ang):(?:\w+?[_ ])??(?P<name>s\d+|[^_ ]+)"),
)
_PARTS = {"real": "re", "imag": "im", "deg": "ang", "°": "ang", "u": "mag"}
_BEGIN = re.compile(r"(?im)^[ \t\"]*begin ch\d+_data")


def _column(heading: str) -> tuple[str, str] | None:
    """The trace, and which part of it."""
    match = next(filter(None, (pattern.fullmatch(heading) for pattern in _HEADINGS)), None)
    return match and (trace_name(match["name"]), _PARTS.get(part := match["part"].lower(), part))


def _is_heading(line: str) -> bool:
    if not line.lstrip('" ').lower().startswith("freq"):
        return False
    first, *others = split_heading(line)[1]
    return bool(frequency_factor(first) and others and all(map(_column, others)))


def is_analyser_csv(start: str) -> bool:
    return bool(_BEGIN.search(start)) or any(map(_is_heading, start.split("\n")))


def read_analyser_csv(path: PathLike) -> list[Sweep]:
    """A sweep for each of the analyser's channels."""
    text = read_text(path, MAX_CSV_BYTES)
    lines = ["" if line.lstrip('" ').startswith("!") else line for line in text.split("\n")]
    starts = [index for index, line in enumerate(lines) if _is_heading(line)]
    if not starts:
        raise InputError(f"{path}:1: there is no heading such as Freq(Hz),S21(REAL),S21(IMAG). {WITH_PHASE}")
    sweeps, has_ends = [], bool(_BEGIN.search(text))
    for start, following in zip(starts, [*starts[1:], len(lines)], strict=True):
        end = next((n for n in range(start, following) if lines[n].strip('",;\t ').upper() == "END"), None)
        if end is None and has_ends:
            raise InputError(f"{path}:{following}: the data is cut off before its END. Export it again.")
        if stray := [n for n in range(end or following, following) if re.match(r'[" ]*[0-9]', lines[n])]:
            raise InputError(f"{path}:{stray[0] + 1}: this row is below END. Export it again.")
        sweeps.append(_sweep(str(path), lines, start, end or following))
    if stray := [n for n in range(starts[0]) if re.fullmatch(r"[0-9][-+0-9.eE]*([,;\t][-+0-9.eE ]*)+", lines[n])]:
        raise InputError(f"{path}:{stray[0] + 1}: this row is above the heading. Export it again.")
    return sweeps


def _sweep(path: str, lines: list[str], start: int, stop: int) -> Sweep:
    (first, *headings), place = split_heading(lines[start])[1], f"{path}:{start + 1}"
    table, numbers = read_grid(path, lines, start, stop)
    require_rising(path, table[:, 0], numbers)
    parts: dict[str, dict[str, Array]] = {}
    for (name, part), values in zip(filter(None, map(_column, headings)), table.T[1:], strict=True):
        if parts.setdefault(name, {}).setdefault(part, values) is not values:
            raise InputError(f"{place}: there are two columns of {quoted(name)} in one format. Keep one.")
    traces = {name: _trace(place, name, found) for name, found in parts.items()}
    has_phase = all("ang" in found or "im" in found for found in parts.values())
    return Sweep(path, start + 1, {}, table[:, 0] * (frequency_factor(first) or 1), traces, has_phase)


def _trace(place: str, name: str, parts: dict[str, Array]) -> Array:
    if "re" in parts and "im" in parts:
        return as_complex("ri", parts["re"], parts["im"], place)
    for part, form in (("db", "db"), ("mag", "ma")):
        if part in parts and "im" not in parts:
            return as_complex(form, parts[part], parts.get("ang", np.zeros(len(parts[part]))), place)
    raise InputError(f"{place}: {quoted(name)} has only {', '.join(map(quoted, parts))}. {WITH_PHASE}")
