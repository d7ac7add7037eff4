"""Where a beam looks, and where it must be quiet. Angles are from the axis, and their sign is the side."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .pattern import Real


class Null(NamedTuple):
    """A sector, and the most that the field may be in it."""

    from_deg: float
    to_deg: float
    level_db: float

    def angles(self, step: float) -> Real:
        """In radians, with both ends and no larger steps than this."""
        low, high = math.radians(self.from_deg), math.radians(self.to_deg)
        return np.linspace(low, high, 1 + math.ceil((high - low) / step - 1e-9))

    def __str__(self) -> str:
        return f"{self.from_deg:g}° to {self.to_deg:g}°"


@dataclass(frozen=True)
class Aim:
    """A steered beam is symmetric in cos θ, and an endfire one in θ. Methods take and give radians."""

    look_deg: float = 0.0
    nulls: tuple[Null, ...] = ()
    #: Away from the frequency that its phases were set for, a beam's centre is at this many times the look's cosine.
    squint: float = 1.0
    #: Added to the cosine of its centre. A beam near the axis is narrower, and has lower lobes, if it leans away.
    lean: float = 0.0

    @property
    def is_steered(self) -> bool:
        return self.look_deg != 0

    @property
    def is_off_centre(self) -> bool:
        """Whether the middle of the beam is not the look direction."""
        return self.is_steered and (self.squint != 1 or self.lean != 0)

    @property
    def look(self) -> float:
        return math.radians(self.look_deg)

    @property
    def side(self) -> int:
        return -1 if self.look_deg < 0 else 1

    @property
    def needs_other_side(self) -> bool:
        """Whether any of it is at a negative angle."""
        return min([self.look_deg, *(null.from_deg for null in self.nulls)]) < 0

    @property
    def _centre(self) -> float:
        return min(max(self.squint * math.cos(self.look) + self.lean, -1), 1)

    def off_look(self, theta: Real) -> Real:
        """How far from the beam's centre: an angle, or for a steered beam a difference of cosines."""
        return np.abs(np.cos(theta) - self._centre) if self.is_steered else np.abs(theta)

    def half_width(self, width: float) -> float:
        """The `off_look` of the half-power points of a beam this wide."""
        half, cosine = min(width / 2, math.pi), abs(self._centre)
        if not self.is_steered:
            return half
        if half < math.pi / 2 and cosine <= math.cos(half) ** 2:
            return math.sin(half) * math.sqrt(1 - (cosine / math.cos(half)) ** 2)
        # It reaches the axis, and beyond that joins its mirror image.
        return max(1 - cosine, cosine - math.cos(half))

    def width(self, half_width: float) -> float:
        """The other way round."""
        if not self.is_steered:
            return 2 * half_width
        near, far = abs(self._centre) + half_width, max(abs(self._centre) - half_width, -1)
        return math.acos(far) - math.acos(near) if near <= 1 else 2 * math.acos(far)

    def at(self, off_look: float, sides: tuple[int, ...]) -> Real:
        """The angles that are this far from the centre. A steered beam's are on its own side."""
        if not self.is_steered:
            return min(off_look, math.pi) * np.array(sides)
        cosines = self._centre + np.array([-off_look, off_look])
        return self.side * np.arccos(cosines[np.abs(cosines) <= 1 + 1e-12].clip(-1, 1))

    def edges(self, width: float, sides: tuple[int, ...]) -> Real:
        """The half-power points of a beam this wide."""
        return self.at(self.half_width(width), sides)


ON_AXIS = Aim()
