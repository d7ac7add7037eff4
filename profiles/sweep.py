"""Complex values against frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[Any]

# A file's last digit may round a frequency by this share.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Sweep:
    """`values` has a row for each frequency. With no frequencies, its one row holds at all of them."""

    path: str
    frequencies_hz: Array | None
    values: Array

    @property
    def range_hz(self) -> tuple[float, float]:
        if self.frequencies_hz is None:
            return 0, np.inf
        return float(self.frequencies_hz[0]), float(self.frequencies_hz[-1])

    def at(self, frequency_hz: float) -> Array:
        """Interpolated in magnitude and phase, since a straight line between complex values cuts the corner."""
        low, high = self.range_hz
        if not low * (1 - _ROUNDING) <= frequency_hz <= high * (1 + _ROUNDING):
            raise InputError(
                f"{self.path}: {frequency_hz / 1e9:g} GHz is outside its data, {low / 1e9:g} to {high / 1e9:g} GHz. "
                "Use data that covers it, or check the frequency's unit."
            )
        if self.frequencies_hz is None or len(self.values) == 1:
            return self.values[0]
        place = float(np.interp(frequency_hz, self.frequencies_hz, np.arange(len(self.values))))
        row = min(int(place), len(self.values) - 2)
        below, above, share = self.values[row], self.values[row + 1], place - row
        size = (1 - share) * np.abs(below) + share * np.abs(above)
        start = np.angle(np.where(below == 0, above, below))
        return size * np.exp(1j * (start + share * np.angle(above * below.conj())))
