"""Where the search looks at the pattern while it shapes a beam and weighs errors.

There are four kinds of row: the look row, against which all levels are taken; a grid over all angles, for the side
lobes and the radiated power; width rows, where the beam must have fallen to half power; and the rows of any nulls.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real

# A null's rows are this many times as close as the grid's.
_NULL_DENSITY = 2


class Density(NamedTuple):
    """Grid angles to each lobe, and the fewest from 0° to 180°. Each user's is tuned: more is truer, and slower."""

    per_lobe: float
    least: int


def grid_angles(array: ArrayModel, density: Density) -> Real:
    return array.circle(*density)[0]


@dataclass(frozen=True, eq=False)
class Samples:
    """The rows at one frequency, in that order. The first of an endfire beam's grid is its look row."""

    array: ArrayModel
    #: In radians, signed by side.
    angles: Real
    #: Each row's weight in the mean power over the sphere. Only the grid has any.
    share: Real
    #: How many rows are the look row and the grid.
    grid_size: int
    #: Of the width rows, as `off_look` measures it.
    half_width: float
    #: For each row of a null, its level as a field, and how many rows that null has. Zero for any other row.
    null_level: Real
    null_rows: Real

    @classmethod
    def of(cls, array: ArrayModel, density: Density, width_rad: float) -> "Samples":
        aim, (theta, share) = array.aim, array.circle(*density)
        sectors = [null.angles(theta[1] / _NULL_DENSITY) for null in aim.nulls]
        if aim.is_steered:
            theta, share = np.append(aim.look, theta), np.append(0, share)
        half_width = aim.half_width(width_rad)
        groups = [np.append(theta, aim.at(half_width, array.sides)), *sectors]
        sizes, angles = [len(each) for each in groups], np.concatenate(groups)
        null_level = np.repeat([0, *(10 ** (null.level_db / 20) for null in aim.nulls)], sizes)
        share = np.pad(share, (0, angles.size - share.size))
        return cls(array, angles, share, theta.size, half_width, null_level, np.repeat([0, *sizes[1:]], sizes))

    @cached_property
    def off_look(self) -> Real:
        """Each row's distance from the beam's centre."""
        return np.where(self.is_width_row, self.half_width, self.array.aim.off_look(self.angles))

    @property
    def is_null_row(self) -> NDArray[np.bool_]:
        return self.null_rows > 0

    @property
    def is_width_row(self) -> NDArray[np.bool_]:
        return (np.arange(self.angles.size) >= self.grid_size) & ~self.is_null_row

    def response(self, which: NDArray[np.bool_] | slice = slice(None)) -> Complex:
        return self.array.response(self.angles[which])
