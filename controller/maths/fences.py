"""The angles at which the optimum's pattern is limited at one frequency, and the limit at each."""

import math
from dataclasses import dataclass

import numpy as np

from .chebyshev import dolph_waves, skirt_end
from .model import ArrayModel, Sampling
from .pattern import Complex, Real
from .specification import SQUINTED_PEAK_DB, STEERED_PEAK_DB

#: Nothing that a feed can do is gained below this.
LOWEST_USEFUL_DB = -100

# Peaks are sought on a grid that hides under 0.002 dB, and every so many of its angles are always held.
_FINE, _HELD_EVERY = Sampling(per_lobe=96, least=1440), 32
# Where a skirt must fall, it is checked on this one.
_SKIRT = Sampling(per_lobe=12, least=180)
_HIGHEST_LEVEL_DB = -3.1
# Limits are held this far inside, so that the peaks between angles meet them too.
_INSIDE = 1 - 2e-4
_HALF_POWER_FIELD = math.sqrt(0.5)
# A beam's top is held below the look direction from this share of the way to half power.
_TOP_SHARE = 0.3


@dataclass
class Fence:
    """Only some of the angles are held in a solution."""

    array: ArrayModel
    theta: Real
    #: The limit that does not depend on the side lobes, or ∞.
    fixed: Real
    held: Real
    half_width: float
    #: The skirt is no longer than that of a Chebyshev beam at this level.
    skirt_db: float

    @classmethod
    def of(cls, array: ArrayModel, hpbw_deg: float, skirt_db: float) -> "Fence":
        aim, (grid, _) = array.aim, array.circle(*_FINE)
        half_width = aim.half_width(math.radians(hpbw_deg))
        if aim.is_off_centre:
            on_top = _INSIDE * 10 ** ((STEERED_PEAK_DB if aim.squint == 1 else SQUINTED_PEAK_DB) / 20)
        else:
            on_top = np.where(aim.off_look(grid) > _TOP_SHARE * half_width, 1, np.inf)
        on_grid = np.where(aim.off_look(grid) > half_width, _HALF_POWER_FIELD, on_top)
        groups = [(grid, on_grid), (aim.at(half_width, array.sides), _HALF_POWER_FIELD)]
        groups += [(null.angles(grid[1] / 2), _INSIDE * 10 ** (null.level_db / 20)) for null in aim.nulls]
        places = [np.arange(len(theta)) for theta, _ in groups]
        return cls(
            array,
            theta=np.concatenate([theta for theta, _ in groups]),
            fixed=np.concatenate([np.broadcast_to(limit, theta.shape) for theta, limit in groups]),
            held=np.concatenate([(each % _HELD_EVERY == 0) | (each == len(each) - 1) for each in places]),
            half_width=half_width,
            skirt_db=skirt_db,
        )

    def first_null(self, level_db: float) -> float:
        """Of a Chebyshev beam of this width, as `Aim.off_look` measures it."""
        return skirt_end(
            self.array, min(max(level_db, self.skirt_db), _HIGHEST_LEVEL_DB), self.half_width, at_null=True
        )

    def is_side_lobe(self, level_db: float) -> Real:
        return (self.array.aim.off_look(self.theta) >= self.first_null(level_db)) & (self.fixed == _HALF_POWER_FIELD)

    def hold_peaks(self, weights: Complex, level_db: float) -> tuple[float, float]:
        """Hold the highest points from now on. Returns the side lobes, and the worst field over its other limit."""
        size = np.abs(self.array.field(weights, self.theta) / (self.array.look_row @ weights))
        is_side_lobe = self.is_side_lobe(level_db)
        used = size / np.where(is_side_lobe, 10 ** (level_db / 20), self.fixed)
        padded = np.pad(used, 1)
        self.held |= (used >= padded[:-2]) & (used >= padded[2:]) & (used > 1)
        return float(size[is_side_lobe].max(initial=0)), float(used[~is_side_lobe].max(initial=0))

    def falling_skirt(self, level_db: float) -> tuple[Complex, Complex]:
        """Rows for |outer·w| ≤ Re(inner·w), at pairs of neighbouring angles, for w with a look field of 1.

        That is convex because the inner field's phase is taken as known: that of the widest useful beam.
        """
        array, off_look = self.array, self.array.aim.off_look
        coarse = array.grid(*_SKIRT)[0]
        pairs = np.vstack([side * np.c_[coarse[:-1], coarse[1:]] for side in array.sides])
        inner, outer = np.take_along_axis(pairs, off_look(pairs).argsort(axis=1), axis=1).T
        on_skirt = (off_look(outer) > self.half_width) & (off_look(outer) < self.first_null(level_db))
        inner_rows, smooth = array.response(inner[on_skirt]), dolph_waves(array, LOWEST_USEFUL_DB)
        phases = np.angle(inner_rows @ smooth / (array.look_row @ smooth))
        return array.response(outer[on_skirt]), inner_rows * np.exp(-1j * phases)[:, None]
