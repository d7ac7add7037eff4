"""An HFSS report, exported as CSV: a row for each point, or a column for each curve of a family."""

import re
from pathlib import Path

import numpy as np

from ... import units
from ...errors import quoted
from ..spectrum import Array
from .export import Export, FarField, Unusable
from .text import Text, cells_of, from_db, line_numbers

SIGNATURE = re.compile(
    r"^(?=.*\b(theta|phi) \[(deg|rad)\])(?=.*[,;\t]).*(gain|dir|\bre(theta|phi|total))", re.IGNORECASE | re.MULTILINE
)
_HEADING = re.compile(r"(.*?)\s*\[(.*?)\](?:\s*-(.*))?")
_VOLTS = {"": 1, "v": 1, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "kv": 1e3}
_SWEEPS = {"freq": units.FREQUENCY.units, "theta": units.ANGLE.units, "phi": units.ANGLE.units}
_EXPORT = "Export re(rETheta), im(rETheta), re(rEPhi) and im(rEPhi) against Theta and Phi, or .ffd files."

#: Values and their unit, by the quantity's name.
Columns = dict[str, tuple[Array, str]]


def read(path: Path) -> Export:
    text = Text(path)
    filled = text.filled("#")
    head = next((index for index in filled if SIGNATURE.search(text.lines[index])), 0)
    separator = max(",;\t", key=text.lines[head].count)
    headings = [each for each in cells_of(text.lines[head], separator) if each]
    if not (rows := [index for index in filled if index > head]):
        raise text.error(head, "there are no rows below the heading. Export the report again.")
    text.check_end(rows, separator)
    cells = (cells_of(text.lines[index].rstrip(f"{separator} "), separator) for index in rows)
    values = np.array([text.numbers(index, len(headings), row) for index, row in zip(rows, cells, strict=True)])

    parts, has_phase = [], True
    for columns in _families(text, head, headings, values):
        if not {"theta", "phi"} <= set(columns):
            raise Unusable(f"{path}: the report does not give both Theta and Phi. {_EXPORT}")
        columns.setdefault("freq", (np.zeros(len(rows)), ""))
        sweeps = [_in_units(text, head, columns[name], factors) for name, factors in _SWEEPS.items()]
        fields = _fields(text, head, columns)
        has_phase &= fields is not None
        parts.append((*sweeps, _sizes(text, head, columns) if fields is None else fields, line_numbers(rows)))
    hertz, *samples = map(np.concatenate, zip(*parts, strict=True))
    blocks = [FarField(float(each) or None, *(part[hertz == each] for part in samples)) for each in np.unique(hertz)]
    if not has_phase:
        return Export(blocks, has_phase=False, objection=f"this report has no phase of both polarisations. {_EXPORT}")
    return Export(blocks, is_volts=True, usual_power_w=1)


def _families(text: Text, head: int, headings: list[str], values: Array) -> list[Columns]:
    """A heading such as `re(rEPhi) [V] - Freq='2GHz' Phi='0deg'` holds the rest of its coordinates."""
    families: dict[str, Columns] = {"": {}}
    for heading, column in zip(headings, values.T, strict=True):
        match = _HEADING.fullmatch(heading.lower())
        name, unit, fixed = match.groups("") if match else (heading.lower(), "", "")
        family = families.setdefault(fixed, {})
        if name in family:
            raise text.error(head, f"there are two columns {quoted(heading)}. Keep one.")
        family[name] = column, unit
        for key, number, its_unit in re.findall(r"(\w+)='([-+0-9.]+(?:e[-+]?[0-9]+)?)(\w*)'", fixed):
            family[key] = np.full(len(column), text.number(head, number)), its_unit
    shared = families.pop("")
    return [shared | family for family in families.values()] or [shared]


def _in_units(text: Text, head: int, column: tuple[Array, str], factors: dict[str, float]) -> Array:
    values, unit = column
    if unit not in factors:
        raise text.error(head, f"the unit {quoted(unit)} is not known here. Use {' or '.join(filter(None, factors))}.")
    return values * factors[unit]


def _fields(text: Text, head: int, columns: Columns) -> Array | None:
    components = []
    for name in ("retheta", "rephi"):
        real, imaginary, size = (columns.get(f"{part}({name})") for part in ("re", "im", "mag"))
        if real and imaginary:
            components.append(_in_units(text, head, real, _VOLTS) + 1j * _in_units(text, head, imaginary, _VOLTS))
        elif size and (angle := columns.get(f"ang_deg({name})")):
            components.append(_in_units(text, head, size, _VOLTS) * np.exp(1j * np.radians(angle[0])))
    return np.transpose(components) if len(components) == 2 else None


def _sizes(text: Text, head: int, columns: Columns) -> Array:
    """The report's total as if it were all Eθ, or else its two components, or else its first level."""
    sizes = {}
    for name, (values, unit) in columns.items():
        if name.startswith("db") or unit.startswith("db"):
            sizes[name] = from_db(values)
        elif re.fullmatch(r"(mag\()?(\w*gain|dir|re)\w+\)?", name):
            # A gain is a ratio of powers.
            sizes[name] = np.abs(values) ** (0.5 if re.search("gain|dir", name) else 1)
    if sizes:
        name = next((each for each in sizes if "total" in each), next(iter(sizes)))
        pair = [name.replace("phi", "theta"), name.replace("theta", "phi")]
        if pair[0] != pair[1] and set(pair) <= set(sizes):
            return np.transpose([sizes[each] for each in pair])
        return np.outer(sizes[name], [1, 0])
    raise Unusable(f"{text.path}:{head + 1}: this report has neither a gain nor the whole field. {_EXPORT}")
