"""How much an error in the weights harms the pattern, as a Hermitian matrix M: the harm of an error e is eᴴ M e."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real
from .goal import Goal
from .rows import Density, Samples

# A mean square needs only about two samples to a lobe.
_DENSITY = Density(per_lobe=2.2, least=32)
# Rows within this many half-widths of the look direction are the main lobe. Tuned: its first null is near there.
_MAIN_LOBE_HALF_WIDTHS = 1.5
# The weight of a width row, where the whole grid has about 1. Tuned: more holds the width at the side lobes' expense.
_WIDTH_ROW_WEIGHT = 0.15
# The weight of a null, for each time that its power is below the side lobes'. Tuned: it trades one for the other.
_NULL_WEIGHT = 0.3
# The ridge is stiffer on channels that round finely, by this power of their rounding error. Tuned: 0 would count
# departures as they are, and 1 in each channel's own steps.
_RIDGE_EXPONENT = 0.3
# The ridge forgives this share of a common gain and phase. With all of it the matrix would be singular.
_COMMON_GAIN_FORGIVEN = 0.999


class Stance(NamedTuple):
    """How one run weighs errors, against side-lobe error."""

    #: Weight of any departure from the target. A small one lets the codes stray far.
    ridge: float
    #: Weight of error in the main lobe.
    main_lobe: float


class _AtFrequency:
    def __init__(self, goal: Goal, array: ArrayModel) -> None:
        samples = Samples.of(array, _DENSITY, math.radians(goal.safe_hpbw_deg))
        # Half by solid angle, as directivity counts, and half evenly by angle, as the highest side lobe does.
        weight = np.where(samples.is_width_row, _WIDTH_ROW_WEIGHT, (samples.share + 1 / samples.grid_size) / 2)
        nulls = samples.is_null_row
        weight[nulls] = (
            _NULL_WEIGHT * 10 ** (goal.asked_db / 10) / samples.null_level[nulls] ** 2 / samples.null_rows[nulls]
        )
        in_main_lobe = (samples.off_look < _MAIN_LOBE_HALF_WIDTHS * samples.half_width) & ~nulls
        self.look = array.look_row
        self.side_lobes = _mean_square(samples, weight, ~(in_main_lobe | nulls))
        self.main_lobe = _mean_square(samples, weight, in_main_lobe)
        self.nulls = _mean_square(samples, weight, nulls)

    def against_look(self, matrix: Complex, target: Complex) -> Complex:
        """Levels are against the look direction, so an error e counts as e − target × (common_gain · e)."""
        common_gain = self.look / (self.look @ target + 1e-300)
        matrix = matrix - np.outer(matrix @ target, common_gain)
        return matrix - np.outer(common_gain.conj(), target.conj() @ matrix)


class ErrorMetric:
    def __init__(self, goal: Goal) -> None:
        self._across = [_AtFrequency(goal, each) for each in goal.array.across_band]

    def around(self, target: Complex, rounding: Real, stance: Stance) -> Complex:
        """The matrix for errors from this target. `rounding` is each channel's mean square rounding error."""
        patterns = [each.side_lobes + stance.main_lobe * each.main_lobe for each in self._across]
        typical = patterns[0].diagonal().real.mean()
        stiffness = stance.ridge * typical * (rounding.mean() / rounding) ** _RIDGE_EXPONENT

        # Errors matter most at the frequency where the beam is weakest.
        weakness = np.array([1 / (abs(each.look @ target) ** 2 + 1e-30) for each in self._across])
        matrix = np.zeros_like(patterns[0])
        for each, pattern, share in zip(self._across, patterns, weakness / weakness.sum(), strict=True):
            matrix += share * each.against_look(pattern + each.nulls, target)

        # The ridge is Σ stiffness × |e|², less the part of that which lies along the target.
        along = stiffness * target
        matrix -= _COMMON_GAIN_FORGIVEN * np.outer(along, along.conj() / np.vdot(target, along).real)
        matrix[np.diag_indices_from(matrix)] += stiffness
        return matrix


def _mean_square(samples: Samples, weight: Real, which: NDArray[np.bool_]) -> Complex:
    """The matrix that gives Σ weight × |field|² over these rows."""
    rows = samples.response(which) * np.sqrt(weight[which])[:, None]
    return rows.conj().T @ rows
