"""A rotator behind Hamlib's rotctld."""

import math
from contextlib import suppress
from dataclasses import dataclass

from ...profiles import HardwareError
from ...profiles.errors import quoted
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import NoAnswer
from ..links.port import Port
from .motorised import REPLY_S, Motorised, Sighting

# The lines of one reply come together, so this much silence ends one of unknown length.
_REST_S = 0.5
# Hamlib's codes for an argument out of range, which a second try would not change.
_OUT_OF_RANGE = ("RPRT -1", "RPRT -21")

# An elevation sensor may be this far out at rest.
_ELEVATION_SLACK_DEG = 2.0


@dataclass(frozen=True)
class _TravelLimits:
    """By default, those of a server that lists none and is left to refuse a move itself."""

    min_az: float = -math.inf
    max_az: float = math.inf
    min_el: float = -math.inf
    max_el: float = math.inf


class Rotctld(Motorised):
    # rotctld needs a pause between polls.
    poll_s = 0.02

    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec, port)
        self._limits: _TravelLimits | None = None
        self._in_step = True
        self._elevation = math.inf
        self._shown_elevation = 0.0

    def _send(self, command: str) -> None:
        # A reply belongs to its connection, so a new connection is in step.
        if not (self._in_step and self.port.is_open) or self.port.discard():
            self.port.reopen()
        self._in_step = False
        self.port.send_line(command)

    def _ask(self, command: str, count: int) -> list[str]:
        self._send(command)
        lines = []
        for line in self.port.lines(self.port.deadline(REPLY_S)):
            if line.startswith("RPRT -"):
                self._in_step = not lines
                kind = HardwareError if line in _OUT_OF_RANGE and command != "p" else NoAnswer
                raise self._fault(
                    f"the rotator refused {quoted(command)} with {quoted(line)}. Check it and its limits.", kind
                )
            lines.append(line)
            if len(lines) == count:
                return lines
        raise self._fault(f"no answer to {quoted(command)}. Check that rotctld runs at this address.", NoAnswer)

    def _command(self, command: str) -> None:
        if (reply := self._ask(command, 1)[0]) != "RPRT 0":
            raise self._fault(f"it answers {quoted(command)} with {quoted(reply)}. Is this rotctld?", NoAnswer)
        self._in_step = True

    def _poll(self) -> Sighting:
        lines = self._ask("p", 2)
        with suppress(ValueError):
            if math.isfinite((azimuth := float(lines[0])) + (elevation := float(lines[1]))):
                self._in_step, self._shown_elevation = True, elevation
                return Sighting(azimuth)
        raise self._fault(f"{quoted(' '.join(lines))} is not a position. Check that this is rotctld.", NoAnswer)

    def _known_limits(self) -> _TravelLimits:
        if not self._limits:
            try:
                listed = self._retrying(self._read_limits)
            except NoAnswer:
                # A server that is not there at all must not pass for one that has no limits.
                self._look()
                listed = None
            if not (listed or self.spec.limits_deg):
                self.incidents.append(f"{self.port.name} lists no limits, so a sweep is not checked before it starts.")
            self._limits = listed or _TravelLimits()
        return self._limits

    def _read_limits(self) -> _TravelLimits | None:
        """They are lines 3 to 6. From Hamlib 4.5.1 they have labels, and more follows up to "done"."""
        self._send("\\dump_state")
        lines: list[str] = []
        deadline = self.port.deadline(REPLY_S)
        while line := next(self.port.lines(min(deadline, self.port.deadline(_REST_S)) if lines else deadline), ""):
            if line == "done" or line.startswith("RPRT"):
                break
            lines.append(line)
        if line.startswith("RPRT -"):
            self._in_step = True
            return None
        with suppress(ValueError):
            # The first two are the protocol's version and the rotator's model.
            _, _, *values = [float(each.rpartition("=")[2]) for each in lines[:6]]
            if len(values) == 4 or (line and len(values) == 2):
                self._in_step = True
                return _TravelLimits(*values) if values[0] < values[1] else None
        raise self._fault("no usable answer to the request for its limits.", NoAnswer)

    def _travel(self) -> tuple[float, float]:
        listed, (low, high) = self._known_limits(), super()._travel()
        return max(listed.min_az, low), min(listed.max_az, high)

    def _prepare(self) -> float:
        start = self._look().azimuth
        self._choose_elevation(self._shown_elevation)
        return start

    def _move(self, azimuth: float) -> None:
        self._retrying(lambda: self._command(f"P {azimuth:z.2f} {self._elevation:z.2f}"))

    def _stop(self) -> None:
        self._retrying(lambda: self._command("S"))

    def _choose_elevation(self, shown: float) -> None:
        """A move must give an elevation, and rotctld refuses its own read-back if that is a hair beyond a limit."""
        limits = self._known_limits()
        # Sending back each new read-back would let a sensor's offset tilt the table further with every move.
        if abs(shown - self._elevation) > _ELEVATION_SLACK_DEG:
            allowed = min(max(shown, limits.min_el), limits.max_el)
            if abs(allowed - shown) > _ELEVATION_SLACK_DEG and limits.min_el < limits.max_el:
                raise self._fault(
                    f"its elevation of {shown:g}° is beyond its limits, {limits.min_el:g}° to {limits.max_el:g}°, "
                    "so a turn would tilt it. Level it, or change rotctld's limits."
                )
            self._elevation = allowed
