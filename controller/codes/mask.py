"""The most field that a shaped beam may have at each sampled angle."""

import math
from dataclasses import dataclass

import numpy as np

from ..maths.chebyshev import skirt_end
from ..maths.pattern import Real
from .rows import Samples

_HALF_POWER_FIELD = math.sqrt(0.5)
# The skirt runs from half power down to the side lobes, so they must be below half power.
_HIGHEST_LEVEL_DB = -3.1
# The mask falls by this much from the look direction to the width rows, which keeps the peak on the axis after
# rounding. Tuned: more forbids good beams with flat tops.
_DROOP = 0.1
# Rounding harms a null more than it does a side lobe, so it starts lower. Tuned: lower costs side lobes.
_NULL_DEPTH = 0.6


@dataclass(frozen=True)
class Mask:
    """Side lobes at `level_db`, beyond a skirt `stretch` times as long as a Chebyshev beam's."""

    level_db: float
    #: Tuned. A longer skirt leaves the weights more freedom, and risks a shoulder.
    stretch: float = 1.2

    def limits(self, samples: Samples, asked_db: float) -> Real:
        """For each row, against the field in the look direction: a drooping top, a level skirt, then side lobes.

        The nulls are as far below their levels as the side lobes are below `asked_db`, and somewhat further.
        """
        array, off_look, half = samples.array, samples.off_look, samples.half_width
        level_db = min(self.level_db, _HIGHEST_LEVEL_DB)
        end = min(half + (skirt_end(array, level_db, half) - half) * self.stretch, math.pi)
        outside = np.where((off_look < end) | (off_look == half), _HALF_POWER_FIELD, 10 ** (level_db / 20))
        # A beam that squints or leans is higher at its centre than in the look direction.
        on_top = np.inf if array.aim.is_off_centre else 1 - _DROOP * (off_look / half) ** 2
        limits = np.where(off_look < half, on_top, outside)
        in_nulls = _NULL_DEPTH * samples.null_level * 10 ** (min(level_db - asked_db, 0) / 20)
        return np.where(samples.is_null_row, in_nulls, limits)
