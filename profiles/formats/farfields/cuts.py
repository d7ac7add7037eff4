"""A whole beam's cut from another program, to set beside the prediction."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...sections.array import ArraySpec
from ...sections.pattern_files import PatternFilesSpec, parse_axis, parse_plane
from ..csvtable import read_csv
from ..patterns import at_frequencies, directions_of
from ..spectrum import Array
from .chamber import is_number
from .export import Export
from .geometry import Frame, cut_of, own_polarisation
from .joining import at_named_frequency
from .solvers import format_of
from .text import Text, cells_of, from_db


def read_other_cut(path: Path, array: ArraySpec, axis: str | None, plane: str | None) -> tuple[Array, Array]:
    """Angles from the last element's end, and the field's magnitude. `axis` and `plane` default to the profile's."""
    if not (kind := format_of(path)):
        return _from_table(path, array)
    own = array.element_patterns if isinstance(array.element_patterns, PatternFilesSpec) else None
    axis, plane = axis or (own and own.axis), plane or (own and own.plane)
    try:
        if not (axis and plane):
            raise ValueError(
                "a solver's file does not say how the array lies. Give --compare-axis and --compare-plane."
            )
        frame = Frame(parse_axis(axis), parse_plane(plane))
        if frame.axis[-1] not in frame.plane:
            raise ValueError(f"the {frame.plane} plane does not hold the axis {frame.axis}. Choose another.")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    export = at_named_frequency(kind.read(path), None, array.frequency_hz)
    return _from_export(path, export, frame, own and own.polarisation, array.frequency_hz)


def _from_export(
    path: Path, export: Export, frame: Frame, polarisation: str | None, hertz: float
) -> tuple[Array, Array]:
    block = min(export.blocks, key=lambda each: abs((each.frequency_hz or 0) - hertz))
    at_frequencies(str(path), [block.frequency_hz], block.fields[None], hertz)
    theta_deg, fields = cut_of(block, frame, path)
    if not export.has_phase:
        return theta_deg, np.linalg.norm(fields, axis=1)
    wanted = frame.polarisation(polarisation) if polarisation else own_polarisation(theta_deg, fields[:, None])
    return theta_deg, np.abs(fields @ wanted.conj())


def _from_table(path: Path, array: ArraySpec) -> tuple[Array, Array]:
    """Headed theta_deg and gain_db or level_db, or just those two columns."""
    text = Text(path)
    if any("theta" in line.lower() for line in text.lines):
        level = "level_db" if any("level_db" in line for line in text.lines) else "gain_db"
        table = read_csv(path, ("theta_deg", level), ("frequency_hz",))
        rows = np.column_stack([table.columns["theta_deg"], table.columns[level]])
        if (hertz := table.columns.get("frequency_hz")) is not None:
            nearest = hertz[np.abs(hertz - array.frequency_hz).argmin()]
            rows = at_frequencies(str(path), [nearest], rows[None, hertz == nearest], array.frequency_hz).values[0]
    else:
        lines = text.filled("#", "%")
        separator = next((each for each in ";\t," if lines and each in text.lines[lines[-1]]), " ")
        first, last = (cells_of(text.lines[lines[end]], separator) if lines else [] for end in (0, -1))
        if len(last) != 2 or not any(map(is_number, first)):
            raise InputError(f"{path}: this is no solver's far field, nor a cut. Head two columns theta_deg,gain_db.")
        rows = np.array([text.numbers(index, 2, cells_of(text.lines[index], separator)) for index in lines])
    if len(np.unique(rows[:, 0])) < len(rows):
        raise InputError(f"{path}: an angle is listed twice. Give one cut of the whole beam.")
    rows = rows[rows[:, 0].argsort()]
    theta_deg, kept = directions_of(str(path), rows[:, 0])
    return theta_deg, from_db(rows[kept, 1])
