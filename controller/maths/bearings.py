"""The angles at which a pattern is read: cuts that run outward from the look direction, and then the null sectors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .aim import Aim
from .lobes import find_lobes
from .pattern import Real, sphere

#: The row of the look direction.
LOOK = 0
_LEAST_STEPS = 4
# In a sector, a pattern's nulls are closer together than elsewhere.
_SECTOR_STEPS_PER_STEP = 2


class Cut(NamedTuple):
    rows: slice
    #: Whether it leads towards 0°. Only a steered beam has such cuts.
    inward: bool
    #: Whether it is on the side that the beam looks to. An endfire beam looks to both.
    is_own: bool


class Reading(NamedTuple):
    """Of each pattern. Angles are in radians, NaN where there is none, and powers against the look direction."""

    width: Real
    null_width: Real
    side_lobe: Real
    peak: Real
    peak_at: Real
    #: A row for each sector.
    nulls: Real


@dataclass(frozen=True, eq=False)
class Bearings:
    aim: Aim
    theta: Real
    #: Each row's weight in the mean power over the sphere.
    share: Real
    cuts: tuple[Cut, ...]
    sectors: tuple[slice, ...]
    #: The rows opposite the look direction.
    back: list[int]

    @classmethod
    def of(
        cls, aim: Aim, sides: tuple[int, ...], steps: int, around: Callable[[Real], Real] | None = None
    ) -> "Bearings":
        """With about this many steps from 0 to π. `around` is an element's mean power round the axis."""
        angles, shares, cuts = [], [], []

        def add(theta: Real, share: Real | float = 0) -> slice:
            start = sum(map(len, angles))
            angles.append(theta)
            shares.append(share * (around(np.abs(theta)) if around else np.ones(len(theta))) / len(sides))
            return slice(start, start + len(theta))

        for side in sides:
            for theta, share, inward in _outward_from(abs(aim.look), steps):
                cuts.append(Cut(add(aim.side * side * theta, share), inward, side == sides[0] or not aim.is_steered))
        sectors = tuple(add(null.angles(math.pi / steps / _SECTOR_STEPS_PER_STEP)) for null in aim.nulls)
        back = [cut.rows.stop - 1 for cut in cuts]
        if aim.is_steered:
            back = [add(np.array([aim.look - aim.side * math.pi])).start]
        return cls(aim, np.concatenate(angles), np.concatenate(shares), tuple(cuts), sectors, back)

    def read(self, power: Real, ripple_db: float) -> Reading:
        """`power` has a row for each pattern, against the look direction."""
        found = []
        for cut in self.cuts:
            theta = self.theta[cut.rows]
            found.append(find_lobes(np.abs(theta - theta[0]), power[:, cut.rows], ripple_db))
        # A steered beam's cut may end on its skirt, with no minimum and so no side lobe.
        side_lobes = [np.where(np.isnan(each.null_at) & self.aim.is_steered, 0, each.side_lobe) for each in found]
        peaks = np.array([each.peak for each in found])
        peaks_at = [
            abs(self.aim.look) + (-each.peak_at if cut.inward else each.peak_at)
            for cut, each in zip(self.cuts, found, strict=True)
        ]
        return Reading(
            width=self._between([each.half_power_at for each in found]),
            null_width=self._between([each.null_at for each in found]),
            side_lobe=np.max(side_lobes, axis=0),
            peak=peaks.max(axis=0),
            peak_at=self.aim.side * np.array(peaks_at)[peaks.argmax(axis=0), np.arange(len(power))],
            nulls=np.array([power[:, rows].max(axis=1) for rows in self.sectors]).reshape(-1, len(power)),
        )

    def _between(self, reaches: list[Real]) -> Real:
        """The full width, from how far each cut reaches."""
        if not self.aim.is_steered:
            return 2 * np.mean(reaches, axis=0)
        own = {cut.inward: reach for cut, reach in zip(self.cuts, reaches, strict=True) if cut.is_own}
        inward, outward, look = own[True], own.get(False, np.nan), abs(self.aim.look)
        # A beam that reaches the axis joins its mirror image.
        joined = 2 * np.where(np.isnan(inward), look + outward, math.pi - look + inward)
        return np.where(np.isnan(inward + outward), joined, inward + outward)


def _outward_from(look: float, steps: int) -> list[tuple[Real, Real, bool]]:
    """The angles of each cut, their weights over the sphere, and whether it leads inward."""
    if not look:
        return [(*sphere(steps), False)]
    cuts = []
    for end in (0, math.pi) if look < math.pi else (0,):
        theta = np.linspace(look, end, 1 + max(_LEAST_STEPS, math.ceil(steps * abs(end - look) / math.pi)))
        share = np.sin(theta) * abs(theta[1] - theta[0]) / 2
        share[[0, -1]] /= 2
        cuts.append((theta, share, end == 0))
    return cuts
