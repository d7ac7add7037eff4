"""A stepper on one axis of GRBL 1.1.

Moves are jogs in machine coordinates. A jog leaves the G-code modes alone, and cancelling it stops the motor without
losing steps or leaving the rest of the move queued, as a feed hold would.
"""

import re
from collections.abc import Iterator

from ...profiles import InputError
from ...profiles.errors import quoted
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import NoAnswer
from ..links.port import Port
from .counting import CountingTable
from .motorised import REPLY_S, Sighting

_STATUS, _CANCEL_JOG, _RESET = b"?", b"\x85", b"\x18"
_GREETING = re.compile(r"Grbl\w* \S+ \[")
_NUMBERS = r"(-?[0-9]+\.[0-9]+(?:,-?[0-9]+\.[0-9]+)*)"
_REPORT = re.compile(rf"<(\w+)[:0-9]*\|([MW])Pos:{_NUMBERS}(?:\|.*)?>")
_OFFSET = re.compile(rf"\|WCO:{_NUMBERS}[|>]")
# The work offset is in at least one report of this many.
_OFFSET_EVERY = 31
_DECIMALS = 3
_STOP_WITHIN_S = 10.0

_UNLOCK = 'Home it with `commands: {start: "$H"}` under turntable, or unlock it with "$X" there.'
_REMEDIES = {
    "error:5": "Homing is off: set $22=1, or remove $H.",
    "error:8": f"It is busy or locked. {_UNLOCK}",
    "error:9": f"It is locked. {_UNLOCK}",
    "error:15": "That is beyond its soft limits. Check turntable.zero, and give turntable.limits.",
}


class Grbl(CountingTable):
    # GRBL asks to be polled at no more than 5 Hz.
    poll_s = 0.2

    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec, port)
        self._axis = "xyza".index(spec.axis)
        self._has_waited = self._has_reported = self._is_homing = self._units_are_checked = False
        self._state = ""
        self._offset: float | None = None

    def _lines(self, seconds: float) -> Iterator[str]:
        for line in self.port.lines(self.port.deadline(seconds)):
            if _GREETING.search(line):
                if self._has_reported:
                    raise self._lose_position("GRBL restarted")
                self._zero_is_borrowed = "$H" not in map(str.upper, self._start_lines)
            elif line.startswith("ALARM:"):
                raise self._lose_position(f"GRBL raised {quoted(line)}")
            yield line

    def _catch_up(self) -> None:
        """Hear out what is waiting. At first that is the greeting, before which the bootloader would get our bytes."""
        if not self._has_waited:
            self._has_waited = True
            any(map(_GREETING.search, self._lines(self.spec.startup_s)))
        if self.port.is_open:
            self.port.fill(self.port.deadline(0))
        list(self._lines(0))

    def _command(self, line: str, seconds: float = REPLY_S) -> list[str]:
        """What it says before `ok`, which means accepted and not done."""
        self._catch_up()
        self._send(f"{line}\n".encode())
        said: list[str] = []
        for reply in self._lines(seconds):
            if reply == "ok":
                return said
            if reply.startswith("error"):
                remedy = _REMEDIES.get(reply, "Look the code up in GRBL's manual.")
                raise self._fault(f"GRBL refused {quoted(line)} with {quoted(reply)}. {remedy}")
            said.append(reply)
        raise self._fault(f"no answer to {quoted(line)}. Check the cable and the power.", NoAnswer)

    def _report(self) -> re.Match[str]:
        self._catch_up()
        self._send(_STATUS)
        for line in self._lines(REPLY_S):
            if report := _REPORT.search(line):
                self._has_reported, self._state = True, report[1]
                if offset := _OFFSET.search(line):
                    self._offset = self._on_axis(offset[1])
                return report
            if re.match(r"<\w+,[MW]Pos", line):
                raise self._fault("this GRBL is older than 1.1, and cannot jog. Update it, or use `model: commands`.")
        raise self._fault("no status report. Check the port and turntable.baud, and that this is GRBL.", NoAnswer)

    def _on_axis(self, numbers: str) -> float:
        values = numbers.split(",")
        if self._axis >= len(values):
            raise self._fault(f"this GRBL has {len(values)} axes, and no {self.spec.axis}. Change turntable.axis.")
        return float(values[self._axis])

    def _poll(self) -> Sighting:
        for _ in range(_OFFSET_EVERY):
            state, frame, numbers = self._report().groups()
            if (offset := 0 if frame == "M" else self._offset) is not None:
                return Sighting((self._on_axis(numbers) + offset) / self.spec.scale, state != "Idle")
            self.port.link.sleep(self.poll_s)
        raise self._fault("it reports work positions and never their offset. Set $10=1.")

    def probe(self) -> str:
        azimuth = self._look().azimuth
        if not self._start_lines:
            self._require_ready()
        restarted = ", which is where it stood when the port was opened" * (self._zero_is_borrowed and not azimuth)
        return f"GRBL is at {azimuth:zg}°{restarted}"

    def _require_ready(self) -> None:
        if self._state != "Idle":
            remedy = _UNLOCK if self._state == "Alarm" else "Let it finish, or reset it."
            raise self._fault(f"GRBL's state is {self._state}, not Idle. {remedy}")
        if not self._units_are_checked:
            settings = self._retrying(lambda: self._command("$$"))
            if "$13=1" in settings:
                raise self._fault("GRBL reports in inches. Set $13=0.")
            self._units_are_checked = True

    def _start(self, line: str) -> None:
        self._look()
        self._is_homing = line.upper().startswith("$H")
        self._command(line, self.spec.timeout_s)
        self._is_homing, self._offset = False, None

    def _standing(self) -> float:
        azimuth = self._look().azimuth
        self._require_ready()
        return azimuth

    def azimuth(self, turn_deg: float) -> float:
        azimuth = super().azimuth(turn_deg)
        if not self._is_near(round(azimuth * self.spec.scale, _DECIMALS) / self.spec.scale, azimuth):
            raise InputError(
                f"turntable.scale: {self.spec.scale:g} is too coarse for {azimuth:g}°. Raise the tolerance."
            )
        return azimuth

    def _move(self, azimuth: float) -> None:
        spec = self.spec
        target, per_minute = azimuth * spec.scale, 60 * spec.speed * spec.scale
        self._command(f"$J=G21G90G53{spec.axis.upper()}{target:z.{_DECIMALS}f}F{per_minute:.{_DECIMALS}f}")

    def _stop(self) -> None:
        if self._is_homing:
            # Homing heeds nothing else.
            self._lose_position("homing did not finish")
            return self._send(_RESET)
        deadline, was_still = self.port.deadline(_STOP_WITHIN_S), False
        # A cancel that overtakes its jog is ignored, so it is repeated until two reports show no motion.
        while not self.port.passed(deadline):
            self._send(_CANCEL_JOG)
            self._retrying(self._report)
            is_still = self._state in ("Idle", "Alarm")
            if is_still and was_still:
                return None
            was_still = is_still
            self.port.link.sleep(self.poll_s)
        raise self._fault("it did not stop.")

    def _difference(self, position: float, azimuth: float) -> float:
        """An axis does not wrap: 360° is a whole turn of the cables from 0°."""
        return position - azimuth
