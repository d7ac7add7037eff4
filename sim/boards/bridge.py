"""A simulated Arduino with the project's bridge sketch."""

import re
from dataclasses import dataclass

from ...profiles import Profile
from ..keys import fitted_stages
from ..links.device import LineDevice
from .chips import ChipSim
from .crc import crc16

_DONE, _RESTARTED, _MALFORMED, _DAMAGED_UPDATE, _BAD_PIN = b"\0", b"\2", b"\3", b"\4", b"\5"


@dataclass(frozen=True)
class _Arduino:
    capacity: int
    pins: int
    a0: int
    spi_pins: range

    def is_free(self, pin: int) -> bool:
        return 2 <= pin < self.pins and pin not in self.spi_pins


_ARDUINOS = {
    "uno": _Arduino(capacity=1200, pins=20, a0=14, spi_pins=range(10, 14)),
    "mega": _Arduino(capacity=6000, pins=70, a0=54, spi_pins=range(50, 54)),
    "other": _Arduino(capacity=6000, pins=256, a0=246, spi_pins=range(0)),
}
#: An Uno's, in the order that chips take them.
_SPARE_PINS = ("2", "3", "4", "5", "6", "7", "8", "9", "14", "15", "16", "17", "18", "19")


class BridgeSim(LineDevice, ChipSim):
    """An Uno, unless the profile names another board or a pin that only a larger one has."""

    def __init__(self, profile: Profile) -> None:
        # The spare pins are an Uno's, so only the profile's own pins tell which board this is.
        names = [pin for stage in fitted_stages(profile.feed) for pin in stage.latch_pins]
        if dds := profile.feed.dds:
            names += filter(None, (dds.update_pin, dds.reset_pin))
        larger = any(name.isdigit() and int(name) >= _ARDUINOS["uno"].pins for name in names)
        self._arduino = _ARDUINOS[profile.board.model or ("mega" if larger else "uno")]
        # The chips hang on pins by the profile's names for them.
        self._pin_names = {self._arduino.a0 + int(name[1:]): name for name in names if not name.isdigit()}
        super().__init__(profile, _SPARE_PINS)

    def restart(self) -> None:
        super().restart()
        self._session = 0
        self._update = bytearray(self._arduino.capacity)
        self._ran: bytes | None = None

    def answer_line(self, line: str) -> str | None:
        if ":" not in line:
            return None
        digits = line.rpartition(":")[2]
        frame = bytes.fromhex(digits) if re.fullmatch("([0-9A-Fa-f]{2}){5,41}", digits) else b""
        reply = frame[:2] + self._serve(frame[:2], frame[2], frame[3:-2]) if frame and not crc16(frame) else b"\0\0\1"
        return f"!{reply.hex().upper()}{crc16(reply):04X}"

    def _serve(self, number: bytes, command: int, payload: bytes) -> bytes:
        session, at, rest = int.from_bytes(payload[:2]), int.from_bytes(payload[2:4]), payload[4:]
        capacity = self._arduino.capacity
        if command == 1:
            name = "oven" if self.impostor else f"endfire-bridge {self.profile.board.identity or 'simulator'}"
            return _DONE + b"\1" + capacity.to_bytes(2) + self._session.to_bytes(2) + name.encode("latin-1", "replace")
        if command == 2 and len(payload) == 2:
            self._session = session
            return _DONE
        if len(payload) < 4:
            return _MALFORMED
        if not session or session != self._session:
            return _RESTARTED
        if command == 3 and at + len(rest) <= capacity:
            if self.refuses:
                return _DAMAGED_UPDATE
            self._update[at : at + len(rest)], self._ran = rest, None
            return _DONE
        if command == 4 and len(rest) == 2:
            return _DONE if number == self._ran else self._run(number, at, int.from_bytes(rest))
        if command == 5 and len(rest) == 1 and rest[0] <= 32 and at + rest[0] <= capacity:
            return _DONE + self._update[at : at + rest[0]]
        if command == 6 and not rest:
            return _DONE + bytes([self._arduino.is_free(at), self._arduino.a0])
        return _MALFORMED

    def _run(self, number: bytes, length: int, crc: int) -> bytes:
        update, steps, at = self._update, [], 0
        if length > len(update):
            return _MALFORMED
        # Chips that cannot be read leave the bridge's own memory as the thing to misread.
        if crc16(bytes(update[:length])) != crc or (self.misreads and not self.profile.feed.adar):
            return _DAMAGED_UPDATE
        while at < length:
            end = at + 4 + int.from_bytes(update[at + 2 : at + 4])
            if end > length:
                return _MALFORMED
            if not self._arduino.is_free(update[at]):
                return _BAD_PIN
            steps.append((self._pin_names.get(update[at], str(update[at])), update[at + 1], range(at + 4, at := end)))
        for pin, flags, _ in steps:
            self.set_pin(pin, flags >> 2 & 1)
        for pin, flags, span in steps:
            self.set_pin(pin, 0)
            for index in span:
                answer = self.clock(update[index], flags & 3)
                update[index] = answer if flags & 8 else update[index]
            self.set_pin(pin, 1)
            self.set_pin(pin, flags >> 2 & 1)
        self._ran = number
        return _DONE


SIMULATOR = BridgeSim
