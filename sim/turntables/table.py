"""What every simulated turntable is: something that accepts a move at once and arrives later."""

import math

from ..links.device import Device


class TableSim(Device):
    SPEED_DEG_S = 90.0

    #: From accepting a move to the first motion.
    lag_s = 0.0

    def __init__(self, azimuth: float) -> None:
        self.place(azimuth)

    def place(self, azimuth: float) -> None:
        """Be there at once, as a table turned by hand is."""
        self._from = self._to = azimuth
        self._since = self.now

    def azimuth(self, now: float) -> float:
        distance, moving_s = self._to - self._from, max(now - self._since - self.lag_s, 0)
        return self._from + math.copysign(min(abs(distance), self.SPEED_DEG_S * moving_s), distance)

    def halt(self) -> None:
        self.place(self.azimuth(self.now))

    def head_for(self, azimuth: float) -> None:
        self.halt()
        self._to = azimuth

    @property
    def is_moving(self) -> bool:
        return abs(self.azimuth(self.now) - self._to) > 1e-9
