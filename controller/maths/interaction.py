"""Channels that interact, as a model that can be fitted, predicted and undone.

What the antennas send back crosses one channel, the divider and another channel. With g the channels' own gains, the
waves that reach the antennas are

    u = g ⊙ (1 + C·(g ⊙ T·u))

where T is what the antennas send back and C what passes between the divider's outputs. Sets of gains are rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .pattern import Complex

# Each round follows a wave once more through the feed, where it loses 10 dB or more.
_ROUNDS = 8


class Derivatives(NamedTuple):
    """Of the sum of the waves, with a row for each set of gains."""

    by_log_gain: Complex
    by_across: Complex
    by_back: Complex


@dataclass(frozen=True, eq=False)
class Interaction:
    #: C and T, in the units of the gains. Both are symmetric while those are as one probe sees them.
    across: Complex
    back: Complex

    def _factors(self, gains: Complex, waves: Complex, drive: Complex | float = 1) -> Complex:
        return drive + (gains * (waves @ self.back.T)) @ self.across.T

    def waves(self, gains: Complex, drive: Complex | float = 1) -> Complex:
        """`drive` is what each channel gets from the source."""
        waves = gains * drive
        for _ in range(_ROUNDS):
            waves = gains * self._factors(gains, waves, drive)
        return waves

    def gains_for(self, waves: Complex) -> Complex:
        """The channels' own gains that give these waves."""
        gains = waves
        for _ in range(_ROUNDS):
            gains = waves / self._factors(gains, waves)
        return gains

    def slope(self, gains: Complex) -> Complex:
        """The matrix from a small change in one set of gains to the change in its waves."""
        waves, onward = self.waves(gains), gains[:, None] * self.across
        direct = np.diag(self._factors(gains, waves)) + onward * (self.back @ waves)
        return np.linalg.solve(np.eye(len(gains)) - (onward * gains) @ self.back, direct)

    def scaled(self, factors: Complex) -> "Interaction":
        """The same, for gains and waves that are multiplied by these. A channel at zero takes no part."""
        inverse = (factors != 0) / np.where(factors != 0, factors, 1)
        return Interaction(self.across * inverse, self.back * inverse)

    @property
    def twin(self) -> "Interaction":
        """The feed driven from the probe. By reciprocity its waves have the same sum, so one angle cannot tell them."""
        return Interaction(self.back.T, self.across.T)

    def derivatives(self, gains: Complex, seen: Complex | float = 1) -> Derivatives:
        """`seen` is each wave's factor in the sum. The twin says how much of a wave into each channel arrives there."""
        waves, heard = self.waves(gains), self.twin.waves(gains, seen)
        returned, passed = waves @ self.back.T, heard @ self.across
        return Derivatives(
            by_log_gain=heard * self._factors(gains, waves) + gains * passed * returned,
            by_across=heard[:, :, None] * (gains * returned)[:, None],
            by_back=(gains * passed)[:, :, None] * waves[:, None],
        )
