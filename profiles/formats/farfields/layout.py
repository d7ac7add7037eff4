"""How a solver's files are named and how the array lies in them, told with no profile."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...sections.pattern_files import AXES, PLANES
from ..siblings import Siblings
from .export import Export, FarField
from .geometry import Frame, cut_of

# Neighbours are tried at each of these spacings.
_SPACINGS_WL = np.arange(0.05, 2, 0.05)
_MOST_DIRECTIONS = 5000
LONE = "No file beside it is numbered like it, and each port needs one. Name them as in the line to use."


def files_by_port(path: Path) -> tuple[str, list[Path]]:
    """The pattern of the names, and a file for each port. For a lone file, the pattern is one to name others by."""
    siblings = Siblings.of(path)
    counting = [n for n in siblings.columns if siblings.first_count(n) is not None] or siblings.columns
    if not counting or len(siblings.columns) > 2:
        stem = re.sub(r"[0-9]+(?=[^0-9]*$)", "{port}", path.stem)
        return str(path.with_stem(stem if stem != path.stem else stem + "{port}")), [path]
    port = counting[-1]
    fields = {n: siblings.port_field(n) if n == port else "{frequency}" for n in siblings.columns}
    return siblings.pattern(fields), list(siblings.along(port))


def axis_between(one: Export, following: Export) -> str | None:
    """From one port to the next: by their phase origins if those differ, or else by their phases."""
    along = np.array([Frame(axis, "").along for axis in AXES])
    if (apart := np.subtract(following.origin_m, one.origin_m)).any():
        return AXES[(along @ apart).argmax()]
    first, second = one.blocks[0], following.blocks[0]
    if first.fields.shape != second.fields.shape:
        return None
    rows = np.linspace(0, len(first.fields) - 1, min(len(first.fields), _MOST_DIRECTIONS)).astype(int)
    lead = (second.fields[rows] * first.fields[rows].conj()).sum(axis=1)
    cosines = along @ first.basis[0][rows].T
    match = [np.abs(np.exp(-2j * np.pi * spacing * cosines) @ lead) for spacing in _SPACINGS_WL]
    return AXES[np.max(match, axis=0).argmax()]


def strongest_frame(field: FarField, axis: str, path: Path) -> Frame | None:
    """Of the planes through this axis that the file covers, that in which the element radiates most."""
    powers = {}
    for frame in (Frame(axis, plane) for plane in PLANES if axis[-1] in plane):
        with suppress(InputError):
            powers[frame] = float(np.mean(np.abs(cut_of(field, frame, path)[1]) ** 2))
    return max(powers, key=lambda frame: powers[frame], default=None)
