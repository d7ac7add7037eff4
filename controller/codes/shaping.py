"""Continuous weights to aim at: the most gain under a pattern mask, within each channel's range.

The method is ADMM, the alternating direction method of multipliers, in its scaled form. Each step projects the present
beam on each constraint by itself (`projections.py`), then finds the weights that best agree with all of them by least
squares. With a wide attenuator range the problem is convex; on a phase-only board it is not, and the answer depends
on the start. Several masks are solved at once, one to a column.
"""

import math
from itertools import accumulate

import numpy as np

from ..maths.bearings import LOOK
from ..maths.pattern import Complex, Real
from .channels import Feed
from .goal import Goal
from .mask import Mask
from .projections import next_reach, onto_mask, onto_power, onto_range, out_of_gaps
from .rows import Density, Samples

# Tuned. It stops short of convergence, since rounding to codes moves the weights further than more steps would.
_STEPS = 100
# Above this many elements the response matrix is the search's largest, so it is sampled more thinly.
_DENSE_ELEMENTS, _DENSE, _THIN = 256, Density(per_lobe=7, least=48), Density(per_lobe=4, least=48)
# Aim just inside these limits, so that rounding does not push half the candidates past them.
_INSIDE_WIDTH, _INSIDE_DIRECTIVITY = 0.997, 1.02
# How hard each constraint pulls in the least squares, where a grid of side-lobe rows would pull with 1 in all. Tuned:
# they set which constraint is met first within the steps.
_LOOK_PULL, _WIDTH_PULL, _MAIN_LOBE_PULL, _POWER_PULL, _RANGE_PULL = 1, 0.1, 0.1, 0.1, 2
# That of a null, for each time that its field is below the side lobes'.
_NULL_PULL = 0.1
# The pull towards more gain, as a share of the start's reach for each channel. Tuned: more gets to the gain sooner,
# and to the mask later.
_GAIN_PULL = 0.1
# Of the normal matrix's trace. It keeps a superdirective array's matrix invertible.
_RIDGE = 1e-15
# Rows multiplied at a time, to save a copy of the whole response matrix.
_BLOCK = 512


class _Dual:
    """The running sum of what one constraint's projection has removed. It is what makes the steps converge."""

    def __init__(self, zeros: Complex) -> None:
        self._sum = zeros

    def added_to(self, value: Complex) -> Complex:
        return value + self._sum

    def update(self, shifted: Complex, projected: Complex) -> Complex:
        """Record a projection, and return the value that this constraint asks of the next least squares."""
        self._sum = shifted - projected
        return projected - self._sum


class Shaper:
    """Works in units in which every channel's greatest gain is 1, and a dead one has no effect."""

    def __init__(self, goal: Goal, feed: Feed) -> None:
        self._feed = feed
        density = _DENSE if goal.array.elements <= _DENSE_ELEMENTS else _THIN
        width_rad = _INSIDE_WIDTH * math.radians(goal.safe_hpbw_deg)
        # The rows of each frequency in turn, from the centre's.
        self._across = [Samples.of(each, density, width_rad) for each in goal.array.across_band]
        sizes = [each.angles.size for each in self._across]
        self._share = np.pad(self._across[0].share, (0, sum(sizes[1:])))
        self._asked_db = goal.asked_db
        responses = [each.response() for each in self._across]
        # With the whole sphere known, rows of its own give the mean power. They come last, and have no mask.
        self._unmasked = 0
        if (power_rows := goal.array.power_rows) is not None:
            responses.append(power_rows)
            self._unmasked = len(power_rows)
            self._share = np.append(0 * self._share, np.ones(self._unmasked))
        self._own_look_row = np.repeat([0, *accumulate(sizes[:-1]), 0], [*sizes, self._unmasked])
        self._response = np.vstack(responses) if responses[1:] else responses[0]
        self._response *= feed.top
        self._least = (feed.bottom / np.maximum(feed.top, 1e-300))[:, None]
        # With a field of 1 in the look direction, the mean power is 1 / directivity.
        self._most_power = 1 / (_INSIDE_DIRECTIVITY * goal.least_directivity)
        pulls = [_mask_pulls(each, goal.asked_db) for each in self._across]
        for others in pulls[1:]:
            others[LOOK] = 0
        self._mask_pull = np.pad(np.concatenate(pulls), (0, self._unmasked))[:, None]
        self._power_pull = _POWER_PULL * self._share[:, None]
        self._normal = _normal_matrix(self._response, self._mask_pull + self._power_pull)

    def shape(self, masks: list[Mask], starts: Complex) -> Complex:
        """A row of weights for each mask and row of starts, scaled to the feed's full range."""
        feed = self._feed
        limits = np.block([[mask.limits(each, self._asked_db)[:, None] for mask in masks] for each in self._across])
        limits = np.pad(limits, ((0, self._unmasked), (0, 0)), constant_values=np.inf)
        typical_level = float(np.median(limits[: self._across[0].grid_size].min(axis=0)))
        weights = self._solve(limits, typical_level, (starts * feed.alive / np.where(feed.alive, feed.top, 1)).T)
        weights *= feed.alive[:, None]
        return (weights / (np.abs(weights).max(axis=0) + 1e-300)).T * feed.top

    def _solve(self, limits: Real, typical_level: float, starts: Complex) -> Complex:
        # Each start keeps its phase in the look direction, which matters where the phases have a gap.
        start_field = self._response[LOOK] @ starts
        look_field = np.exp(1j * np.angle(start_field))
        weights = starts / (np.abs(start_field) + 1e-30)
        reach = np.abs(weights).max(axis=0) + 1e-30

        # The range pulls on weights and the mask on side-lobe fields, so the ratio of their sizes matches the two.
        typical_reach = float(np.median(reach))
        elements = len(weights)
        range_pull = _RANGE_PULL * (typical_level / typical_reach) ** 2 / elements
        gain_worth = _GAIN_PULL * typical_reach * elements
        inverse = np.linalg.inv(self._normal + (range_pull + _RIDGE * np.trace(self._normal).real) * np.eye(elements))

        mask_dual, power_dual = _Dual(np.zeros(limits.shape, complex)), _Dual(np.zeros(limits.shape, complex))
        range_dual = _Dual(np.zeros_like(weights))
        for _ in range(_STEPS):
            fields = self._response @ weights

            shifted = mask_dual.added_to(fields)
            mask_asks = mask_dual.update(
                shifted, onto_mask(shifted, self._at_each_frequency(limits, fields), look_field)
            )

            shifted = power_dual.added_to(fields)
            power_asks = power_dual.update(shifted, onto_power(shifted, self._share, self._most_power))

            shifted = range_dual.added_to(weights)
            reach = next_reach(shifted, self._least, reach, gain_worth)
            range_asks = range_dual.update(shifted, self._onto_feed(shifted, reach))

            fields_asked = self._mask_pull * mask_asks + self._power_pull * power_asks
            weights = inverse @ (_adjoint(self._response, fields_asked) + range_pull * range_asks)
        return weights

    def _at_each_frequency(self, limits: Real, fields: Complex) -> Real:
        """Levels are against each frequency's own field in the look direction."""
        if len(self._across) == 1:
            return limits
        looks = np.abs(fields[self._own_look_row]) + 1e-300
        return limits * looks / looks[LOOK]

    def _onto_feed(self, weights: Complex, reach: Real) -> Complex:
        in_range = onto_range(weights, self._least, reach)
        return out_of_gaps(in_range, self._feed, reach) if self._feed.has_gap else in_range


def _mask_pulls(samples: Samples, asked_db: float) -> Real:
    pulls = np.where(samples.off_look < samples.half_width, _MAIN_LOBE_PULL, 1.0) / samples.grid_size
    pulls[LOOK], pulls[samples.is_width_row] = _LOOK_PULL, _WIDTH_PULL
    nulls = samples.is_null_row
    pulls[nulls] = _NULL_PULL * 10 ** (asked_db / 20) / samples.null_level[nulls] / samples.null_rows[nulls]
    return pulls


def _adjoint(response: Complex, fields: Complex) -> Complex:
    """responseᴴ × fields, with no conjugated copy of the response."""
    return (response.T @ fields.conj()).conj()


def _normal_matrix(response: Complex, pulls: Real) -> Complex:
    """responseᴴ × diag(pulls) × response."""
    normal = np.zeros((response.shape[1],) * 2, complex)
    for start in range(0, len(response), _BLOCK):
        rows = slice(start, start + _BLOCK)
        normal += _adjoint(response[rows], pulls[rows] * response[rows])
    return normal
