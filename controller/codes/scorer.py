"""A goal's cost for thousands of candidates at once, estimated from sampled patterns in single precision."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..maths.bearings import LOOK
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real
from .channels import Integers
from .goal import Goal
from .priorities import Shape, cost
from .rows import Density

# The estimate aims slightly inside each limit, so that the exact figures meet it too.
_INSIDE_WIDTH, _INSIDE_DIRECTIVITY = 0.9999, 1.001
# The share of the peak's tolerance that it uses. A steered beam's peak is never just in the look direction.
_PEAK_SHARE, _STEERED_PEAK_SHARE = 0.1, 0.5
# Turns dB above half power at a width row into per cent of width. It would be 17 for a Gaussian beam, and 8 for one
# that falls as θ⁴, as an ordinary endfire beam does. Tuned between them.
_WIDTH_PERCENT_PER_DB = 14
# Below half power, a slope that loses less than this share of its power over a lobe's width is a shoulder. Tuned:
# more rejects beams that are good, and less accepts some in which the exact figures find a high side lobe.
_LEAST_FALL_PER_LOBE = 0.1
# A smaller rise in power may be single precision's rounding.
_LEAST_RISE = 1.0001
# A larger response matrix (64 MB) is not kept: the array model computes those fields, for so many candidates at a time.
_MOST_KEPT_ENTRIES, _UNKEPT_BLOCK = 2**23, 256
# Fields computed at a time: few enough to stay in the processor's cache.
_BLOCK_ENTRIES = 2**16


@dataclass(frozen=True)
class Resolution:
    density: Density
    #: Whether side lobes are raised by the most that a peak between two samples can hide.
    cautious: bool


#: For choosing a shortlist, where only the order matters.
COARSE = Resolution(Density(per_lobe=4, least=32), cautious=False)
#: For costs that the exact figures should bear out. It overstates a side lobe by about 0.03 dB.
FINE = Resolution(Density(per_lobe=20, least=160), cautious=True)


class Powers(NamedTuple):
    """What is read from each sampled pattern. All but the first two are against the look direction."""

    look: Real
    white_noise_gain: Real
    #: Over the sphere.
    mean: Real
    #: At the edges of the widest beam allowed, and of the safe one.
    at_widest: Real
    at_safe: Real
    side_lobe: Real
    peak: Real
    #: A row for each sector.
    nulls: Real


def main_lobe_size(power: Real, stall: Real | float, ripple: float | np.float32) -> Integers:
    """How many samples of each cut (row) are its main lobe. The last never is.

    Above half power the lobe ends at a rise by more than the ratio `ripple`. Below, it ends where a sample
    keeps more than `stall` of the one before, so a shoulder counts as a side lobe.
    """
    before, after, half = power[:, :-1], power[:, 1:], 0.5 * power[:, LOOK, None]
    ended = after > np.minimum(before * stall, half)
    ended &= (after > before * ripple) | (before < half)
    ended[:, -1] = True
    return ended.argmax(axis=1) + 1


class _Reader:
    """Reads patterns at one frequency. Its rows are the bearings, and then the edges of both widths."""

    def __init__(self, goal: Goal, array: ArrayModel, density: Density) -> None:
        self._array, self._bearings = array, (bearings := array.bearings(*density))
        widths = _INSIDE_WIDTH * np.radians([goal.widest_hpbw_deg, goal.safe_hpbw_deg])
        widest, safe = (array.aim.edges(width, array.sides) for width in widths)
        self._angles, start = np.concatenate([bearings.theta, widest, safe]), bearings.theta.size
        self._edges = slice(start, start + widest.size), slice(start + widest.size, None)
        self._share = np.pad(bearings.share, (0, widest.size + safe.size)).astype(np.float32)
        kept = self._angles.size * array.elements < _MOST_KEPT_ENTRIES
        self._response = array.response(self._angles).T.astype(np.complex64) if kept else None
        self._block = max(1, _BLOCK_ENTRIES // self._angles.size) if kept else _UNKEPT_BLOCK
        self._element_power = float(np.mean(np.abs(array.look_row) ** 2))
        self._ripple = np.float32(max(_LEAST_RISE, 10 ** (array.ripple_db / 20)))
        self._stalls = [self._stall(bearings.theta[cut.rows], density) for cut in bearings.cuts]

    def _stall(self, theta: Real, density: Density) -> Real:
        """A steered beam's lobes are evenly spaced in cos θ, so they fall slowly near the axis."""
        array = self._array
        lobes = np.abs(np.diff(np.cos(theta))) * array.elements * array.spacing_wl
        per_step = lobes if array.aim.is_steered else np.array(1 / density.per_lobe)
        return (1 - _LEAST_FALL_PER_LOBE * per_step).astype(np.float32)

    def __call__(self, gains: Complex) -> Powers:
        blocks = [self._read(gains[start : start + self._block]) for start in range(0, len(gains), self._block)]
        look, *others = np.concatenate(blocks, axis=1).astype(float) + 1e-30
        mean, at_widest, at_safe, side_lobe, peak, *nulls = others / look
        drive = (gains.real**2 + gains.imag**2).sum(axis=1)
        wng = look / self._element_power / (drive + 1e-30)
        return Powers(look, wng, mean, at_widest, at_safe, side_lobe, peak, np.array(nulls))

    def _fields(self, gains: Complex) -> Complex:
        if self._response is None:
            return self._array.field(gains, self._angles)
        return gains.astype(np.complex64) @ self._response

    def _read(self, gains: Complex) -> Real:
        """A row for each of the look direction, the mean, both widths, the side lobes, the peak and each null."""
        power, bearings = np.square(np.abs(self._fields(gains))), self._bearings
        # Each cut is two runs of samples: main lobe and side lobes. One pass finds the highest of every run.
        runs = np.empty((len(power), 2 * len(bearings.cuts) + 1), np.intp)
        for n, (cut, stall) in enumerate(zip(bearings.cuts, self._stalls, strict=True)):
            runs[:, 2 * n] = cut.rows.start
            runs[:, 2 * n + 1] = cut.rows.start + main_lobe_size(power[:, cut.rows], stall, self._ripple)
        runs[:, -1] = bearings.cuts[-1].rows.stop
        starts = runs + power.shape[1] * np.arange(len(power))[:, None]
        highest = np.maximum.reduceat(power.ravel(), starts.ravel()).reshape(runs.shape)[:, :-1]
        side_lobes = highest[:, 1::2]
        if bearings.aim.is_steered:
            # Such a cut may end on its skirt.
            is_last = np.diff(runs)[:, 1::2] == 1
            side_lobes = side_lobes * ~is_last
        at_edges = [power[:, rows].sum(axis=1) / max(power[:, rows].shape[1], 1) for rows in self._edges]
        nulls = [power[:, rows].max(axis=1) for rows in bearings.sectors]
        if (mean := self._array.true_mean_power(gains)) is None:
            mean = power @ self._share
        return np.array([power[:, LOOK], mean, *at_edges, side_lobes.max(axis=1), highest.max(axis=1), *nulls])


class Scorer:
    def __init__(self, goal: Goal, resolution: Resolution) -> None:
        array, per_lobe = goal.array, resolution.density.per_lobe
        self._goal = goal
        self._readers = [_Reader(goal, each, resolution.density) for each in array.across_band]
        # Gain is against all channels in phase at full drive.
        self._full_power = float(np.abs(array.look_row).sum()) ** 2
        self._least_directivity = _INSIDE_DIRECTIVITY * goal.least_directivity
        self._hidden_peak = 1 / math.cos(math.pi / (2 * per_lobe)) if resolution.cautious else 1
        self._peak_db = goal.spec.peak_db * (_STEERED_PEAK_SHARE if array.aim.is_steered else _PEAK_SHARE)

    def __call__(self, gains: Complex, dispersion: Complex | None = None) -> Real:
        """The cost of each row of gains, with 1 as full drive. `dispersion` multiplies them at each other frequency."""
        power, has_width = self._readers[0](gains), self._goal.spec.hpbw_deg is not None
        for n, reader in enumerate(self._readers[1:]):
            other = reader(gains if dispersion is None else gains * dispersion[n])
            power = Powers(*map(np.minimum, power[:2], other[:2]), *map(np.maximum, power[2:], other[2:]))

        off_axis_db = np.maximum(_to_db(power.peak) - self._peak_db, 0)
        too_wide_db = has_width * np.maximum(_to_db(2 * power.at_widest), 0)
        shape = Shape(misshapen_db=off_axis_db + too_wide_db, shoulder_db=_to_db(self._least_directivity * power.mean))
        side_lobes = self._goal.side_lobes(
            highest=self._hidden_peak * np.sqrt(power.side_lobe),
            wng=power.white_noise_gain,
            excess_width_percent=has_width * _WIDTH_PERCENT_PER_DB * _to_db(2 * power.at_safe),
            nulls=list(self._hidden_peak * np.sqrt(power.nulls)),
        )
        return cost(shape, side_lobes, gain_db=_to_db(power.look / self._full_power))


def _to_db(power_ratio: Real) -> Real:
    return 10 * np.log10(power_ratio)
