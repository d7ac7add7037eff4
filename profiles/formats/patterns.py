"""Embedded element patterns from a CSV table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from .csvtable import CsvTable, read_csv
from .spectrum import Array, Spectrum

#: The widest step between a pattern's angles that is still interpolated.
MAX_GAP_DEG = 15
# Angles this close are the same one, after single precision or a turntable's read-back.
_HAIR_DEG = 0.2
# A lone frequency is the profile's if it is within this share of it.
_SAME_FREQUENCY = 1e-3


@dataclass(frozen=True, eq=False)
class SphereFields:
    """Embedded fields in every direction, on a grid of the solver's θ (rows) and φ."""

    #: By θ, φ and then the array's axis, the cut's positive side, and the normal to the cut.
    directions: Array
    #: Each direction's weight in a mean over the sphere.
    share: Array
    #: By frequency, θ, φ, polarisation and element.
    fields: Spectrum
    #: What the cut has in the other polarisation, by frequency, the cut's angle and element.
    crossed: Spectrum


@dataclass(frozen=True, eq=False)
class Patterns:
    """Embedded fields by frequency, angle and element, at angles that cover 0° to 180° or the whole circle."""

    theta_deg: Array
    fields: Spectrum
    #: What the reader doubts.
    flaws: tuple[Flaw, ...] = ()
    #: Whether a field's square is a realized gain, and not only in proportion to one.
    is_gain: bool = True
    sphere: SphereFields | None = None


def at_frequencies(path: str, frequencies_hz: Sequence[float | None], values: Array, own_hz: float) -> Spectrum:
    """Patterns at one frequency must be at the profile's, and their shapes then stand for any other."""
    if len(frequencies_hz) > 1:
        return Spectrum(path, np.array(frequencies_hz), values)
    if frequencies_hz[0] is not None and abs(frequencies_hz[0] / own_hz - 1) > _SAME_FREQUENCY:
        raise InputError(
            f"{path}: its data is for {frequencies_hz[0] / 1e9:g} GHz, and the profile for {own_hz / 1e9:g} GHz. "
            "Export that frequency, or correct array.frequency."
        )
    return Spectrum(path, None, values)


def _tidied(theta: Array, element: Array) -> Array:
    """The angles, with those that differ by a hair from another element's, or from the axis, made the same."""
    steps = np.diff(np.unique(theta[element == element[0]]))
    hair = min(_HAIR_DEG, float(np.median(steps)) / 4) if steps.size else 0
    angles, row = np.unique(theta, return_inverse=True)
    if len(angles) > len(steps) + 1:
        group = np.cumsum(np.diff(angles, prepend=angles[0]) > hair)
        means = (np.bincount(group, angles) / np.bincount(group))[group]
        angles = np.where(np.abs(means - angles) <= hair, means, angles)
    axis = 180 * np.round(angles / 180)
    return np.where(np.abs(angles - axis) <= hair, axis, angles)[row]


def read_pattern_csv(path: Path, elements: int) -> Patterns:
    table = read_csv(path, ("element", "theta_deg", "gain_db", "phase_deg"), ("frequency_hz",))
    return patterns_from(table, elements)


def patterns_from(table: CsvTable, elements: int) -> Patterns:
    """`table` has the columns of endfire's own file."""
    # Solvers count ports from 1. A whole set of either kind is unambiguous.
    first = int(set(table.columns["element"]) == set(range(1, elements + 1)))
    element = table.whole("element", range(first, first + elements), f"The array has elements 0 to {elements - 1}.")
    theta = _tidied(table.columns["theta_deg"], element)
    if np.abs(theta).max() > 360:
        raise table.error(int(np.abs(theta).argmax()), "this angle is beyond a full turn. Use -180° to 360°.")
    keys, spectrum = table.gridded(
        np.column_stack([theta, element]), "element and angle", np.arange(len(theta)), table.gains()
    )
    angles, counts = np.unique(theta), np.bincount(keys[:, 1].astype(int) - first, minlength=elements)
    if counts.min() < len(angles):
        raise table.error(
            -1,
            f"element {counts.argmin() + first} has {counts.min()} of the {len(angles)} angles. "
            f"List all {elements} elements at the same angles, and check for a file cut off.",
        )
    folded, rows = directions_of(table.path, angles)
    fields = spectrum.values.reshape(-1, len(angles), elements)[:, rows]
    return Patterns(folded, Spectrum(spectrum.path, spectrum.frequencies_hz, fields))


def covered_directions(angles: Array) -> tuple[Array, Array] | None:
    """The whole circle or else 0° to 180°, and where each of those is among the angles. None if there is neither."""
    # A direction listed twice, as 0° and 360° are, counts once.
    folded, rows = np.unique((180 - (180 - angles) % 360).round(9), return_index=True)
    if folded.size and np.diff(folded, append=folded[0] + 360).max() <= MAX_GAP_DEG + _HAIR_DEG:
        return folded, rows
    # With only one side, it does not matter which.
    for side in (folded >= 0, (folded <= 0) | (folded == 180)):
        half, order = np.unique(np.abs(folded[side]), return_index=True)
        if {0, 180} <= set(half) and np.diff(half).max() <= MAX_GAP_DEG + _HAIR_DEG:
            return half, rows[side][order]
    return None


def directions_of(path: str, angles: Array) -> tuple[Array, Array]:
    """The same, or an error that names the likely slip."""
    if covered := covered_directions(angles):
        return covered
    slip = ""
    if np.abs(angles).max() < 6.3:
        slip = " These seem to be radians."
    elif np.abs(angles).max() < 91 and angles[0] < 0:
        slip = " These seem to be from broadside: subtract each from 90°."
    raise InputError(
        f"{path}: the angles run from {angles[0]:g}° to {angles[-1]:g}°. They must cover 0° to 180° from "
        f"the array's axis, in steps of {MAX_GAP_DEG}° or less.{slip}"
    )
