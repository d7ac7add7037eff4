"""From a cut's readings to the pattern that the array radiates, and how sure that is."""

import math
from typing import NamedTuple

import numpy as np

from .aim import Aim
from .bearings import LOOK, Bearings
from .errors import Levels, echoed
from .farfield import Circle, FieldMap, Range, element_places
from .figures import Figures
from .pattern import Complex, Real, decibels

# The error taken for the readings. What the map then leaves unexplained is kept, so a wrong guess hides nothing.
_NOISE = 1e-3
# If it leaves more than this share, the sources are not where it thinks, and the cut is not carried.
_MOST_UNEXPLAINED = 0.05
# The map's cost grows as the cube of the array's length.
_LONGEST_WL = 40
_OVERSAMPLING = 4
# A beam that is further off than these is not just badly aimed: in degrees, and as a share of its width.
_MOST_AIM_DEG, _MOST_AIM_SHARE = 10, 0.3
# Elements that face one side give no mirror image to aim by. It must be this share of the beam.
_LEAST_IMAGE = 0.7
# A cut's error is the level that 19 rooms of 20 keep.
_ROOMS, _SURE, _STEPS = 200, 0.95, 720
# The median size of a fourth difference of Gaussian noise, against the noise's RMS: 0.675·√70.
_FOURTH_DIFFERENCE = 5.65


class Pattern(NamedTuple):
    theta_deg: Real
    size: Real


def in_the_far_field(
    theta_deg: Real, field: Complex, elements: int, spacing_wl: float, distance_wl: float
) -> Pattern | None:
    """Of complex readings round the whole circle, or None if they cannot be carried there."""
    if elements * spacing_wl > _LONGEST_WL:
        return None
    fine_deg = np.linspace(-180, 180, _OVERSAMPLING * (theta_deg.size - 1) + 1)
    start, end = Circle(Range(distance_wl), np.radians(theta_deg)), Circle(Range(), np.radians(fine_deg))
    carrier = FieldMap(element_places(elements, spacing_wl), start, end, _NOISE)
    left = carrier.unexplained(field)
    if np.linalg.norm(left) > _MOST_UNEXPLAINED * np.linalg.norm(field):
        return None
    return Pattern(fine_deg, np.abs(carrier.carry(field) + np.interp(fine_deg, theta_deg, left, period=360)))


def _half_power_points(pattern: Pattern, look_deg: float) -> tuple[float, float] | None:
    """Above the look direction and below it."""
    theta_deg, size = aimed(pattern, look_deg) if look_deg else pattern
    half, edges = np.interp(0, theta_deg, size) / math.sqrt(2), []
    for outward in (np.flatnonzero(theta_deg >= 0), np.flatnonzero(theta_deg <= 0)[::-1]):
        below = np.flatnonzero(size[outward] < half)
        if not below.size or below[0] == 0:
            return None
        pair = outward[[below[0], below[0] - 1]]
        edges.append(look_deg + float(np.interp(half, size[pair], theta_deg[pair])))
    return edges[0], edges[1]


def find_aim_deg(pattern: Pattern, look_deg: float = 0) -> float | None:
    """Where the axis is on a whole circle, as a row is the same on both sides. None if the cut does not show it.

    It is midway between the half-power points of the beam and of its mirror image, which an endfire beam is itself.
    """
    beam, image = (_half_power_points(pattern, side * look_deg) for side in (1, -1))
    heights = np.interp([look_deg, -look_deg], *pattern)
    if not (beam and image and heights.min() > _LEAST_IMAGE * heights.max()):
        return None
    aim_deg = (sum(beam) + sum(image)) / 4
    return aim_deg if abs(aim_deg) < min(_MOST_AIM_DEG, _MOST_AIM_SHARE * (beam[0] - beam[1])) else None


def aimed(pattern: Pattern, aim_deg: float) -> Pattern:
    """A whole circle with its angles from the axis, and a reading beyond each end."""
    theta_deg = np.concatenate([pattern.theta_deg - aim_deg + turn for turn in (-360, 0, 360)])
    kept = np.abs(theta_deg) <= 180 + np.diff(pattern.theta_deg).max()
    return Pattern(theta_deg[kept], np.tile(pattern.size, 3)[kept])


def level_errors(pattern: Pattern, readings: Real, measured: Figures, aim: Aim, echo: float, lobe_deg: float) -> Levels:
    """How much higher the true side lobes and nulls may be. `readings` are the magnitudes as they were read, in order.

    It adds what noise and echoes may do, and what a lobe's top may hide between two samples.
    """
    look = float(np.interp(aim.look_deg, *pattern))
    levels = 10 ** (np.array([measured.sll_db, *measured.nulls_db]) / 20)
    if not (look > 0 and readings.size > 4):
        return Levels(0, (0,) * len(aim.nulls))
    # The lower quartile is used, since the cusps of nulls raise many of the differences.
    noise = 2 * float(np.quantile(np.abs(np.diff(readings, 4)), 0.25)) / _FOURTH_DIFFERENCE / look
    by_echo = np.zeros(len(levels))
    if echo:
        bearings = Bearings.of(aim, (1, -1), _STEPS // 2)
        circle = np.interp(np.linspace(0, 360, _STEPS, endpoint=False), *pattern, period=360) + 0j
        direct = np.interp(np.degrees(bearings.theta), *pattern, period=360)
        power = np.abs(direct + echo * echoed(circle, bearings.theta, np.random.default_rng(0), _ROOMS)) ** 2
        rooms = Levels.kept_by(_SURE, [bearings.read(power / power[:, LOOK, None], ripple_db=0.5)])
        by_echo = np.maximum(10 ** (np.array([rooms.sll_db, *rooms.nulls_db]) / 20) - levels, 0)
    step_deg = float(np.median(np.diff(pattern.theta_deg)))
    hidden = 1 / math.cos(min(math.pi * step_deg / (2 * lobe_deg), 1))
    first, *others = (
        2 * decibels(hidden * (1 + math.hypot(2 * noise, more) / level)) if 0 < level < math.inf else 0.0
        for level, more in zip(levels.tolist(), by_echo.tolist(), strict=True)
    )
    return Levels(first, tuple(others))
