"""A chamber's patterns: any table through a map of its columns, or a two-port file for each angle."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ... import units
from ...errors import InputError, quoted, suggest
from ...sections.array import ArraySpec
from ...sections.pattern_files import PatternFilesSpec
from ..csvtable import CsvTable, read_csv
from ..patterns import Patterns, at_frequencies, patterns_from
from ..spectrum import Array
from ..touchstone import read_touchstone
from .names import Named, hertz_per_unit
from .text import Text, cells_of

#: Of all files together, counting each frequency of a two-port file.
MAX_ROWS = 4_000_000
SEPARATORS = "\t;, "
_MAX_PREAMBLE = 200
_NULL_DB = -300
_OWN_NAMES = {"angle": "theta_deg", "gain": "gain_db", "phase": "phase_deg"}

#: Columns by the names of endfire's own table, and "line".
Columns = dict[str, Array]


def read_chamber(pattern: Path, files: list[Named], spec: PatternFilesSpec, array: ArraySpec) -> Patterns:
    parts: list[Columns] = []
    count = 0
    for named in files:
        parts.append(_completed(_read(named.path, spec), named, array))
        if set(parts[-1]) != set(parts[0]):
            raise InputError(f"{named.path}: its columns are not those of {files[0].path.name}. Save all alike.")
        if (count := count + len(parts[-1]["line"])) > MAX_ROWS:
            raise InputError(f"{pattern}: these are beyond the limit of {MAX_ROWS:,} readings. Keep fewer frequencies.")
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    turned = columns["theta_deg"] - spec.axis_at_deg
    # 0° and 360° stay apart, as two readings of one direction.
    columns["theta_deg"] = turned - 360 * np.round(np.median(turned) / 360)
    lines = columns.pop("line").tolist()
    table = _Joined(str(pattern), columns, lines, [], False, files, np.cumsum([len(part["line"]) for part in parts]))
    patterns = patterns_from(table, array.elements)
    if (hertz := patterns.fields.frequencies_hz) is not None:
        fields = at_frequencies(str(pattern), hertz.tolist(), patterns.fields.values, array.frequency_hz)
        patterns = replace(patterns, fields=fields)
    return replace(patterns, is_gain=spec.realized_gain)


@dataclass(frozen=True)
class _Joined(CsvTable):
    """The rows of several files, each of which ends before its entry in `ends`."""

    files: list[Named]
    ends: Array

    def error(self, row: int, message: str) -> InputError:
        if row < 0:
            return InputError(f"{self.path}: {message}")
        path = self.files[int(np.searchsorted(self.ends, row, side="right"))].path
        return InputError(f"{path}{f':{self.lines[row]}' if self.lines[row] else ''}: {message}")


def _read(path: Path, spec: PatternFilesSpec) -> Columns:
    if spec.columns:
        return _mapped(Text(path), spec.columns.named, spec)
    if re.fullmatch(r"\.(s[0-9]+p|ts)", path.suffix.lower()):
        sweep = read_touchstone(path, 2)
        hertz = np.asarray(sweep.frequencies_hz)
        return _polar(sweep.values[:, 1, 0]) | {"frequency_hz": hertz, "line": np.zeros(len(hertz), int)}
    if spec.where or spec.skip:
        raise InputError(f"{path}: `where` and `skip` need `columns`. Name the columns too.")
    try:
        table = read_csv(path, ("theta_deg", "gain_db", "phase_deg"), ("frequency_hz",))
    except InputError as error:
        raise InputError(f"{error} Or name them in array.element_patterns.columns.") from None
    return table.columns | {"line": np.array(table.lines)}


def _polar(field: Array) -> Columns:
    return {"gain_db": 20 * np.log10(np.abs(field) + 10 ** (_NULL_DB / 20)), "phase_deg": np.angle(field, deg=True)}


def _completed(columns: Columns, named: Named, array: ArraySpec) -> Columns:
    """With what the file's name says."""
    for name, value in (("element", named.element), ("theta_deg", named.angle), ("frequency_hz", named.frequency)):
        if value is not None and name not in columns:
            factor = hertz_per_unit(value, array.frequency_hz) if name == "frequency_hz" else 1
            columns[name] = np.full(len(columns["line"]), value * factor)
    for name, field in (("element", "element"), ("theta_deg", "angle")):
        if name not in columns:
            raise InputError(
                f"{named.path}: nothing gives the {field}. Put {{{field}}} in `files`, or name its column."
            )
    if "frequency" in columns:
        stated = columns.pop("frequency")
        columns["frequency_hz"] = stated * hertz_per_unit(float(np.median(stated)), array.frequency_hz)
    return columns


def _key(heading: str) -> str:
    return "".join(units.normalise(heading).lstrip("#%! ").split())


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[0-9]*[.,]?[0-9]+\.?(?:[eE][-+]?[0-9]+)?", cell))


def _layout(text: Text, lines: list[int], wanted: list[str]) -> tuple[int, str, dict[str, int]]:
    """The first line that may hold data, the separator, and the place of each wanted column."""
    places = {name: int(name) - 1 for name in wanted if re.fullmatch("[1-9][0-9]{0,5}", name)}
    headings, best = [name for name in wanted if name not in places], (0, [])
    for index in lines[:_MAX_PREAMBLE]:
        for separator in SEPARATORS:
            cells = cells_of(text.lines[index].lstrip("#%! "), separator)
            if not headings:
                if all(place < len(cells) for place in places.values()) and sum(map(is_number, cells)) > 1:
                    return index, separator, places
                continue
            keys = [_key(cell) for cell in cells]
            if repeated := [name for name in headings if keys.count(_key(name)) > 1]:
                raise text.error(index, f"there are two columns {quoted(repeated[0])}. Give its number.")
            if (found := sum(_key(name) in keys for name in headings)) == len(headings):
                return index + 1, separator, places | {name: keys.index(_key(name)) for name in headings}
            best = (found, cells) if found > best[0] else best
    lacking = next((name for name in headings if _key(name) not in map(_key, best[1])), None)
    if lacking is None:
        raise InputError(f"{text.path}: no row of numbers has {max(places.values()) + 1} columns. Check `columns`.")
    remedy = suggest(lacking, best[1][:20]) if best[1] else "Check `columns`."
    raise InputError(f"{text.path}: there is no column {quoted(lacking)}. {remedy}")


def _equal(cell: str, wanted: str) -> bool:
    if is_number(cell) and is_number(wanted):
        first, second = (float(each.replace(",", ".").replace("−", "-")) for each in (cell, wanted))
        return abs(first - second) <= 1e-6 * max(1, abs(second))
    return _key(cell) == _key(wanted)


def _mapped(text: Text, named: dict[str, str], spec: PatternFilesSpec) -> Columns:
    lines = [index for index in text.filled() if index >= spec.skip]
    start, separator, places = _layout(text, lines, [*named.values(), *(name for name, _ in spec.where)])
    rows = {index: cells_of(text.lines[index], separator) for index in text.filled("#", "%", "!") if index >= start}
    # A row of units may follow the heading.
    if rows and not any(map(is_number, rows[min(rows)])):
        del rows[min(rows)]
    width = int(np.median([len(cells) for cells in rows.values()] or [0]))
    for index, cells in rows.items():
        if len(cells) != width or width <= max(places.values()):
            raise text.error(index, f"this row has {len(cells)} cells, unlike the others. Correct it, or `skip` it.")
    if rows:
        text.check_end(list(rows), separator)
    kept = [
        index for index, cells in rows.items() if all(_equal(cells[places[name]], each) for name, each in spec.where)
    ]
    if not kept:
        raise text.error(
            start, "there are no rows of data" + (" that fit `where`. Check it." if rows else ". Add them.")
        )

    def column(name: str) -> Array:
        cells = ((index, rows[index][places[named[name]]]) for index in kept)
        is_db = name == "gain"
        return np.array(
            [_NULL_DB if is_db and cell.lower() == "-inf" else text.number(index, cell) for index, cell in cells]
        )

    values = {name: column(name) for name in named}
    if "re" in values:
        values |= _polar(values.pop("re") + 1j * values.pop("im"))
    for name, exponent in (("magnitude", 1), ("power", 0.5)):
        if name not in values:
            continue
        if (negative := values[name] < 0).any():
            raise text.error(kept[negative.argmax()], f"a {name} cannot be negative. If it is in dB, name it `gain`.")
        values["gain_db"] = _polar(values.pop(name) ** exponent)["gain_db"]
    if "port" in values:
        values["element"] = values.pop("port") - 1
    return {_OWN_NAMES.get(name, name): each for name, each in values.items()} | {"line": np.array(kept) + 1}
