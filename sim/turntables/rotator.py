"""Hamlib's rotctld with a rotator behind it, as version 4.5.4 answers."""

import re

from ..links.device import LineDevice
from .table import TableSim

_NUMBER = r"(-?[0-9]+\.?[0-9]*)"
_INVALID, _TIMED_OUT = "RPRT -1", "RPRT -5"


class RotatorSim(LineDevice, TableSim):
    azimuths = (-180.0, 450.0)
    elevations = (0.0, 90.0)
    #: What the elevation's sensor says, which may be a little outside the limits.
    elevation = 0.0
    #: Many controllers show whole degrees.
    resolution_deg = 0.01
    #: Before 4.5.1, the limits are bare numbers.
    labels_limits = True

    def answer_line(self, line: str) -> str | None:
        if line == "p":
            shown = round(self.azimuth(self.now) / self.resolution_deg) * self.resolution_deg
            return _TIMED_OUT if self.glitches() else f"{shown:.2f}\n{self.elevation:.2f}"
        if line == "\\dump_state":
            return "\n".join(self._state())
        if line == "S":
            self.halt()
            return "RPRT 0"
        return self._move(line) if line.startswith("P ") else None

    def _state(self) -> list[str]:
        limits = dict(zip(("min_az", "max_az", "min_el", "max_el"), self.azimuths + self.elevations, strict=True))
        if not self.labels_limits:
            return ["0", "1", *(f"{value:f}" for value in limits.values())]
        return ["1", "1", *(f"{key}={value:f}" for key, value in limits.items()), "south_zero=0", "done"]

    def _move(self, line: str) -> str:
        if not (move := re.fullmatch(f"P {_NUMBER} {_NUMBER}", line)):
            return _INVALID
        for value, (low, high) in zip(move.groups(), (self.azimuths, self.elevations), strict=True):
            if not low <= float(value) <= high:
                return _INVALID
        self.head_for(float(move[1]))
        return "RPRT 0"
