"""A rotator behind Hamlib's rotctld."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from ...profiles import HardwareError
from ...profiles.errors import quoted
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import LinkLost, NoAnswer
from ..links.port import Port
from .turntable import Turntable

T = TypeVar("T")

_REPLY_S = 5.0
# The lines of one reply come together, so this much silence ends one of unknown length.
_REST_S = 0.5
# A request is tried this often, with this pause, but no try begins after this long.
_TRIES, _RETRY_PAUSE_S, _RETRY_FOR_S = 5, 0.2, 1.5 * _REPLY_S
# Hamlib's codes for an argument out of range, which a second try would not change.
_OUT_OF_RANGE = ("RPRT -1", "RPRT -21")

# rotctld needs a pause between polls.
_POLL_S = 0.02
# A read-out stands still between its steps while the table turns: for 167 ms if it shows whole degrees at 6°/s.
# So the table is still once the read-out has stood for several times its longest recent pause, within these bounds.
_PAUSES_TO_BE_STILL, _MIN_STILL_S, _MAX_STILL_S = 3, 0.06, 4.0
_PAUSES_KEPT, _PAUSES_NEEDED = 8, 3
# Until enough have been seen, allow for a whole-degree read-out at under 1°/s.
_CAUTIOUS_STILL_S = 1.5
# A rotator that has not moved for this long is stuck.
_STALL_S = 10.0

# An elevation sensor may be this far out at rest.
_ELEVATION_SLACK_DEG = 2.0
# The same direction, nearest first. These cover any `zero` with any turn.
_WHOLE_TURNS = (0, -360, 360, -720, 720, -1080, 1080)


@dataclass(frozen=True)
class _TravelLimits:
    """By default, those of a server that lists none and is left to refuse a move itself."""

    min_az: float = -math.inf
    max_az: float = math.inf
    min_el: float = -math.inf
    max_el: float = math.inf

    def allow(self, azimuth: float) -> bool:
        return self.min_az <= azimuth <= self.max_az


class Rotctld(Turntable):
    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec)
        self.port = port
        self._limits: _TravelLimits | None = None
        self._in_step = True
        self._elevation = math.inf
        # The whole turns that bring all of the last sweep within the limits.
        self._shift_deg = 0
        self._pauses_s: deque[float] = deque(maxlen=_PAUSES_KEPT)

    def close(self) -> None:
        self.port.close()

    def _fault(self, message: str, kind: type[HardwareError] = HardwareError) -> HardwareError:
        return kind(f"{self.port.name}: {message}")

    def _send(self, command: str) -> None:
        # A reply belongs to its connection, so a new connection is in step.
        if not (self._in_step and self.port.is_open) or self.port.discard():
            self.port.reopen()
        self._in_step = False
        self.port.send_line(command)

    def _ask(self, command: str, count: int) -> list[str]:
        self._send(command)
        lines = []
        for line in self.port.lines(self.port.deadline(_REPLY_S)):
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

    def _poll(self) -> tuple[float, float]:
        lines = self._ask("p", 2)
        with suppress(ValueError):
            if math.isfinite((azimuth := float(lines[0])) + (elevation := float(lines[1]))):
                self._in_step = True
                return azimuth, elevation
        raise self._fault(f"{quoted(' '.join(lines))} is not a position. Check that this is rotctld.", NoAnswer)

    def _retrying(self, request: Callable[[], T]) -> T:
        """Every request here can safely be made twice."""
        deadline = self.port.deadline(_RETRY_FOR_S)
        for _ in range(_TRIES - 1):
            try:
                return request()
            except (NoAnswer, LinkLost) as error:
                if self.port.passed(deadline):
                    raise
                self.incidents.append(f"The turntable was asked again. {error}")
                self.port.link.sleep(_RETRY_PAUSE_S)
        return request()

    def _position(self) -> tuple[float, float]:
        return self._retrying(self._poll)

    def probe(self) -> str:
        return f"the rotator is at {self._position()[0]:g}°"

    def _known_limits(self) -> _TravelLimits:
        if not self._limits:
            try:
                listed = self._retrying(self._read_limits)
            except NoAnswer:
                # A server that is not there at all must not pass for one that has no limits.
                self._position()
                listed = None
            if not listed:
                self.incidents.append(f"{self.port.name} lists no limits, so a sweep is not checked before it starts.")
            self._limits = listed or _TravelLimits()
        return self._limits

    def _read_limits(self) -> _TravelLimits | None:
        """They are lines 3 to 6. From Hamlib 4.5.1 they have labels, and more follows up to "done"."""
        self._send("\\dump_state")
        lines: list[str] = []
        deadline = self.port.deadline(_REPLY_S)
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

    def azimuth(self, turn_deg: float) -> float:
        """The same direction some whole turns away, if only that is within the rotator's limits."""
        limits, wanted = self._known_limits(), super().azimuth(turn_deg)
        for shift in (self._shift_deg, *_WHOLE_TURNS):
            if limits.allow(round(wanted + shift, 2)):
                return wanted + shift
        raise self._fault(
            f"azimuth {wanted:g}° is beyond the rotator's {limits.min_az:g}° to {limits.max_az:g}°. "
            "Change turntable.zero."
        )

    def validate(self, turns_deg: Iterable[float]) -> None:
        """Also keep the sweep in one piece if it can be: 360° down to 180°, and not 0° and then 359° down."""
        turns, limits = list(turns_deg), self._known_limits()
        wanted = [round(Turntable.azimuth(self, turn), 2) for turn in turns]
        fitting = (shift for shift in _WHOLE_TURNS if all(limits.allow(azimuth + shift) for azimuth in wanted))
        self._shift_deg = next(fitting, 0)
        super().validate(turns)

    def order(self, turns_deg: Iterable[float]) -> list[int]:
        """One pass in one direction, even if the sweep crosses the rotator's end stop."""
        turns = list(turns_deg)
        self.validate(turns)
        azimuths = [self.azimuth(turn) for turn in turns]
        falling = azimuths == sorted(azimuths, reverse=True)
        return sorted(range(len(turns)), key=azimuths.__getitem__, reverse=falling)

    def turn(self, turn_deg: float) -> float:
        azimuth = self.azimuth(turn_deg)
        start, elevation = self._position()
        move = f"P {azimuth:z.2f} {self._elevation_to_hold(elevation):z.2f}"
        try:
            self._retrying(lambda: self._command(move))
            position = self._arrive(start, azimuth)
            if self.spec.settle_s:
                self.port.link.sleep(self.spec.settle_s)
                if not self._is_near(position := self._position()[0], azimuth):
                    raise self._not_reached(position, azimuth)
        except BaseException as error:
            try:
                self._retrying(lambda: self._command("S"))
            except HardwareError:
                error.add_note("The rotator could not be stopped, and may still be turning.")
            raise
        error_deg = _difference(position, azimuth)
        return turn_deg + (-error_deg if self.spec.reverse else error_deg)

    def _elevation_to_hold(self, shown: float) -> float:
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
        return self._elevation

    def _arrive(self, start: float, azimuth: float) -> float:
        """Accepted is not arrived: poll until near and still. Returns the position."""
        deadline = self.port.deadline(self.spec.timeout_s)
        anchor, since, moved = start, self.port.link.now(), False
        while True:
            # A late reply tells of the time when it was asked for.
            asked = self.port.link.now()
            position = self._position()[0]
            now = self.port.link.now()
            if abs(position - anchor) > self.spec.tolerance_deg / 10:
                self._pauses_s.append(now - since)
                anchor, since, moved = position, now, True
            # At 0° and sent to 360°, a rotator looks as if it had arrived until it starts.
            may_unwind = not moved and abs(position - azimuth) > 180
            if self._is_near(position, azimuth) and asked - since >= self._still_s(may_unwind):
                return position
            if self.port.passed(deadline) or now - since > _STALL_S:
                raise self._not_reached(position, azimuth)
            self.port.link.sleep(_POLL_S)

    def _still_s(self, cautious: bool) -> float:
        """For how long the read-out must stand."""
        learnt_s = min(_PAUSES_TO_BE_STILL * max(self._pauses_s, default=0), _MAX_STILL_S)
        return max(learnt_s, _CAUTIOUS_STILL_S if cautious or len(self._pauses_s) < _PAUSES_NEEDED else _MIN_STILL_S)

    def _is_near(self, position: float, azimuth: float) -> bool:
        return round(abs(_difference(position, azimuth)), 6) <= self.spec.tolerance_deg

    def _not_reached(self, position: float, azimuth: float) -> HardwareError:
        return self._fault(
            f"the rotator is at {position:g}° and did not reach {azimuth:g}°. "
            "Check it, or raise turntable.tolerance or turntable.timeout."
        )


def _difference(position: float, azimuth: float) -> float:
    """Some rotators take −10° and then show 350°."""
    return (position - azimuth + 180) % 360 - 180
