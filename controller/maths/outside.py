"""The highest lobes that the figures do not show: in the other polarisation, or outside the cut."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .bearings import LOOK
from .lobes import find_lobes
from .model import ArrayModel, Sampling
from .pattern import TINY, Complex, decibels
from .whole_sphere import WholeSphere

_SAMPLING = Sampling(per_lobe=12, least=360)
_IN_CUT_DEG = 0.5


class Lobe(NamedTuple):
    #: Of both polarisations together, against the field in the look direction.
    level_db: float
    from_axis_deg: float
    out_of_cut_deg: float = 0
    #: In the cut, the share of its power that is in the other polarisation.
    crossed: float = 0


class Highest(NamedTuple):
    in_cut: Lobe | None
    outside: Lobe | None


class Unseen(NamedTuple):
    """A line's main lobe is a cone about its axis. These are the highest lobes on that cone and off it."""

    main: Highest
    side: Highest


def highest_lobes(array: ArrayModel, waves: Complex) -> Unseen:
    """At any frequency of the band."""
    main: list[Lobe] = []
    side: list[Lobe] = []
    for each in array.across_band:
        if each.sphere is None or (look := abs(each.look_row @ waves) ** 2) < TINY:
            continue
        low, high = map(math.degrees, _main_lobe(each, waves))
        sent = waves if each.dispersion is None else waves * each.dispersion
        for lobe in _candidates(each.sphere, sent / math.sqrt(look)):
            lobe = lobe._replace(from_axis_deg=180 - lobe.from_axis_deg) if each.backward else lobe
            (main if low <= lobe.from_axis_deg <= high else side).append(lobe)
    return Unseen(_highest(main), _highest(side))


def _candidates(sphere: WholeSphere, waves: Complex) -> Iterator[Lobe]:
    """Every sample of the cut, and the sphere's maxima outside it. Angles are from the last element's end."""
    for theta, (own, other) in zip(sphere.cut_theta, np.abs(sphere.cut_fields @ waves) ** 2, strict=True):
        yield Lobe(decibels(own + other), abs(math.degrees(theta)), crossed=other / (own + other + TINY))
    for direction, power in zip(*sphere.lobes(waves), strict=True):
        along, _, across = direction.clip(-1, 1)
        if (out_of_cut_deg := abs(math.degrees(math.asin(across)))) > _IN_CUT_DEG:
            yield Lobe(decibels(power), math.degrees(math.acos(along)), out_of_cut_deg)


def _highest(lobes: list[Lobe]) -> Highest:
    return Highest(
        in_cut=max((each for each in lobes if not each.out_of_cut_deg), default=None),
        outside=max((each for each in lobes if each.out_of_cut_deg), default=None),
    )


def _main_lobe(array: ArrayModel, waves: Complex) -> tuple[float, float]:
    """The angles from the axis of the first minima in the cut."""
    bearings, look = array.bearings(*_SAMPLING), abs(array.aim.look)
    power, ends = np.abs(array.field(waves, bearings.theta)) ** 2, [look]
    for cut in bearings.cuts:
        theta = bearings.theta[cut.rows]
        reach = find_lobes(np.abs(theta - theta[0]), power[None, cut.rows] / power[LOOK], array.ripple_db).null_at[0]
        ends.append(look + (-1 if cut.inward else 1) * np.nan_to_num(reach, nan=math.pi))
    return min(ends), max(ends)
