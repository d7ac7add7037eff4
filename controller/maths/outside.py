"""The highest lobe that the cut does not show, from patterns over the whole sphere."""

import math
from typing import NamedTuple

import numpy as np

from .bearings import LOOK
from .lobes import find_lobes
from .model import ArrayModel, Sampling
from .pattern import TINY, Complex, decibels

_SAMPLING = Sampling(per_lobe=12, least=360)


class Lobe(NamedTuple):
    #: Of both polarisations together, against the field in the look direction.
    level_db: float
    from_axis_deg: float
    out_of_cut_deg: float


class Outside(NamedTuple):
    """A line's main lobe is a cone about its axis. These are the highest lobes on that cone and off it."""

    main: Lobe | None
    side: Lobe | None


def highest_lobes(array: ArrayModel, waves: Complex) -> Outside:
    """At any frequency of the band."""
    found: dict[bool, list[Lobe]] = {True: [], False: []}
    for each in array.across_band:
        if each.sphere is None or (look := abs(each.look_row @ waves) ** 2) < TINY:
            continue
        directions, power = each.sphere.lobes(waves if each.dispersion is None else waves * each.dispersion)
        from_axis = np.arccos(directions[:, 0].clip(-1, 1) * (-1 if each.backward else 1))
        low, high = _main_lobe(each, waves)
        for direction, level, angle in zip(directions, power / look, from_axis, strict=True):
            out_of_cut = math.asin(min(abs(direction[2]), 1))
            found[bool(low <= angle <= high)].append(Lobe(decibels(level), *map(math.degrees, (angle, out_of_cut))))
    return Outside(max(found[True], default=None), max(found[False], default=None))


def _main_lobe(array: ArrayModel, waves: Complex) -> tuple[float, float]:
    """The angles from the axis of the first minima in the cut."""
    bearings, look = array.bearings(*_SAMPLING), abs(array.aim.look)
    power, ends = np.abs(array.field(waves, bearings.theta)) ** 2, [look]
    for cut in bearings.cuts:
        theta = bearings.theta[cut.rows]
        reach = find_lobes(np.abs(theta - theta[0]), power[None, cut.rows] / power[LOOK], array.ripple_db).null_at[0]
        ends.append(look + (-1 if cut.inward else 1) * np.nan_to_num(reach, nan=math.pi))
    return min(ends), max(ends)
