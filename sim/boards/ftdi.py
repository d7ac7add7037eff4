"""A simulated FT232H: the commands of its serial engine that move pins and whole bytes."""

import re

from ...profiles import Profile
from .chips import ChipSim

_SPARE_PINS = ("d3", "d5", "d6", "d7", "c0", "c1", "c2", "c3", "c4", "c5", "c6", "c7")
# The bits of a command that shifts bytes out, most significant bit first.
_OUT_ON_FALLING_EDGE, _IN_ON_FALLING_EDGE, _WRITES, _READS = 0x01, 0x04, 0x10, 0x20
_SET_PINS, _READ_PINS = {0x80: "d", 0x82: "c"}, {0x81: "d", 0x83: "c"}
_WITH_TWO_ARGUMENTS = (0x80, 0x82, 0x86)
# The clock's settings, the end of loopback, and "send now".
_WITHOUT_EFFECT = (0x85, 0x86, 0x87, 0x8A, 0x8B, 0x8D, 0x97)


def _shifts(command: int) -> bool:
    return command & ~(_OUT_ON_FALLING_EDGE | _IN_ON_FALLING_EDGE | _READS) == _WRITES


class FtdiSim(ChipSim):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile, _SPARE_PINS)

    def restart(self) -> None:
        super().restart()
        self._values = {"d": 0, "c": 0}
        self._outputs = {"d": 0, "c": 0}

    def request_length(self, data: bytes) -> int:
        # What is read waits in the adapter for "send now", so a restart before that loses it.
        if reads := re.match(rb"[\x81\x83]+\x87", data):
            return reads.end()
        length = 3 if data[0] in _WITH_TWO_ARGUMENTS else 1
        if _shifts(data[0]):
            length = 4 + int.from_bytes(data[1:3], "little")
        return length if len(data) >= length else 0

    def answer(self, request: bytes) -> bytes:
        command = request[0]
        if self.impostor or command in _WITHOUT_EFFECT:
            return b""
        if self.refuses:
            self._outputs = {"d": 0, "c": 0}
        if _shifts(command):
            return self._shift(command, request[3:])
        if command in _READ_PINS:
            banks = [_READ_PINS[each] for each in request if each in _READ_PINS]
            # An input reads high.
            return bytes(self._values[bank] | ~self._outputs[bank] & 0xFF for bank in banks)
        if command not in _SET_PINS:
            return bytes([0xFA, command])
        bank = _SET_PINS[command]
        if not self.refuses:
            self._values[bank], self._outputs[bank] = request[1:]
        for place in range(8):
            if self._outputs[bank] >> place & 1:
                self.set_pin(f"{bank}{place}", self._values[bank] >> place & 1)
        return b""

    def _shift(self, command: int, data: bytes) -> bytes:
        clock_high, out_on_falling = self._values["d"] & 1, command & _OUT_ON_FALLING_EDGE
        mode = 2 * clock_high + (out_on_falling == clock_high)
        # D0 is the clock and D1 the data out, while D2 listens.
        is_wired = self._outputs["d"] & 0b111 == 0b011
        read = bytes(self.clock(byte, mode) if is_wired else 0xFF for byte in data)
        # Data that is sampled on the edge where it changes is lost.
        is_steady = bool(command & _IN_ON_FALLING_EDGE) != bool(out_on_falling)
        return b"" if not command & _READS else read if is_steady else bytes(len(read))


SIMULATOR = FtdiSim
