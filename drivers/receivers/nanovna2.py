"""The binary register protocol of the NanoVNA V2 and the LiteVNA.

The instrument sweeps without pause into a FIFO of 32-byte records, and its replies have no framing at all.
"""

import os
import re
import struct

from ..links.link import NoAnswer
from .receiver import Receiver

_NOP, _INDICATE, _READ, _READ_FIFO = 0x00, 0x0D, 0x10, 0x18
_WRITE_BY_SIZE = {1: 0x20, 2: 0x21, 8: 0x23}
_START, _STEP, _POINTS, _VALUES_PER_POINT, _MODE, _FIFO = 0x00, 0x10, 0x20, 0x22, 0x26, 0x30
_VARIANT, _HARDWARE, _FIRMWARE_MAJOR, _FIRMWARE_MINOR = 0xF0, 0xF2, 0xF3, 0xF4
_MODE_RECORDS, _MODE_SCREEN = 0, 2
_BOOTLOADER = 0xFF

# Two questions that change nothing, with their answers. A random run of them has a reply like no earlier one.
_KNOWN_ANSWERS = ((bytes([_INDICATE]), b"2"), (bytes([_READ, _VARIANT]), b"\x02"))
# With the rest of its request, this many fit one USB packet.
_RUN_LENGTH = 24
# Enough to end any command that was half sent.
_NOPS = 9

# Forward, reflected and through waves as pairs, the point's index, and a checksum.
_RECORD = struct.Struct("<6iH5xB")
_SWEEP_POINTS = 2
# Clearing the FIFO does not restart the point under way, so the first sweep's worth of records is dropped.
_RECORDS = 2 * _SWEEP_POINTS
_FULL_SCALE = 2**31 - 1

#: The name, the highest frequency that most are rated for, and the highest of any.
_RANGES = {"nanovna-v2": ("NanoVNA V2", 3e9, 4.4e9), "litevna": ("LiteVNA", 6.3e9, 6.3e9)}
_LOWEST_HZ = 50e3


def _write(register: int, value: int, size: int = 1) -> bytes:
    return bytes([_WRITE_BY_SIZE[size], register]) + value.to_bytes(size, "little")


def _checksum_holds(record: bytes) -> bool:
    total = 0x46
    for byte in record[:-1]:
        total = (total ^ (total << 1 | 1) ^ byte) & 0xFF
    return total == record[-1]


class NanoVna2(Receiver):
    _in_step = False

    def doubt(self) -> None:
        self._in_step = False

    def _ask(self, request: bytes, length: int, after: bytes = b"") -> bytes:
        """The `length` bytes that follow `after`."""
        self._in_step = False
        self.port.send(request)
        pattern = re.compile(re.escape(after) + b"(.{%d})" % length, re.DOTALL)
        if not (match := self.port.expect(pattern, self.port.deadline(self.spec.timeout_s))):
            raise NoAnswer(
                f"{self.port.name}: no complete answer in {self.spec.timeout_s:g} s. Check the port, or raise "
                "receiver.timeout. A NanoVNA with a text shell, such as the -H or -F, needs `model: nanovna`."
            )
        self._in_step = True
        return match[1]

    def _get_in_step(self) -> bytes:
        """Drop all that is old. Returns the hardware's revision and the firmware's two numbers."""
        questions, answers = zip(*(_KNOWN_ANSWERS[byte % 2] for byte in os.urandom(_RUN_LENGTH)), strict=True)
        versions = bytes([_READ, _HARDWARE, _READ, _FIRMWARE_MAJOR, _READ, _FIRMWARE_MINOR])
        return self._ask(bytes([_NOP] * _NOPS) + b"".join(questions) + versions, 3, after=b"".join(answers))

    def start(self) -> None:
        hardware, major, minor = self._get_in_step()
        if major == _BOOTLOADER:
            raise self.fault("it is in its bootloader. Turn it off and on again.")
        self.identity = f"{_RANGES[self.spec.model][0]} hardware {hardware} firmware {major}.{minor}"
        self._check_range()
        self.changed = True
        self.port.send(
            _write(_MODE, _MODE_RECORDS)
            + _write(_START, round(self.frequency_hz), 8)
            + _write(_STEP, 0, 8)
            + _write(_POINTS, _SWEEP_POINTS, 2)
            + _write(_VALUES_PER_POINT, 1, 2)
        )
        # Another program may have left it streaming raw samples until now.
        self._get_in_step()

    def _check_range(self) -> None:
        """It takes any frequency, and never says which it has."""
        name, rated_hz, highest_hz = _RANGES[self.spec.model]
        if not _LOWEST_HZ <= self.frequency_hz <= highest_hz:
            raise self.fault(
                f"a {name} covers {_LOWEST_HZ / 1e3:g} kHz to {highest_hz / 1e9:g} GHz, and cannot be set to "
                f"{self.frequency_hz / 1e9:g} GHz. Check receiver.model, or use another receiver."
            )
        if self.frequency_hz > rated_hz and not self.changed:
            self.note(
                f"{self.port.name}: a {name} may be rated to only {rated_hz / 1e9:g} GHz, and does not say when it is "
                f"beyond its range. Check that this one measures at {self.frequency_hz / 1e9:g} GHz."
            )

    def read(self) -> complex:
        if not self._in_step or self.port.discard():
            self._get_in_step()
        data = self._ask(_write(_FIFO, 0) + bytes([_READ_FIFO, _FIFO, _RECORDS]), _RECORDS * _RECORD.size)
        records = [data[start : start + _RECORD.size] for start in range(0, len(data), _RECORD.size)]
        self._check_whole(records)
        return sum(map(self._s21, records[-_SWEEP_POINTS:])) / _SWEEP_POINTS

    def _check_whole(self, records: list[bytes]) -> None:
        sound = sum(map(_checksum_holds, records))
        # The protocol calls the last byte reserved, so a checksum counts only if other records show that it is one.
        is_damaged = 1 < sound < len(records)
        indices = sorted(_RECORD.unpack(record)[6] for record in records[-_SWEEP_POINTS:])
        if is_damaged or indices != list(range(_SWEEP_POINTS)):
            self.doubt()
            raise self.bad("the records of a reading are damaged or out of order. Check the cable.")

    def _s21(self, record: bytes) -> complex:
        waves = _RECORD.unpack(record)
        forward, through = complex(*waves[0:2]), complex(*waves[4:6])
        if not forward or max(map(abs, waves[4:6])) >= _FULL_SCALE:
            raise self.bad("the reading overflowed, or has no reference. Check the signal level.")
        return through / forward

    def restore(self) -> None:
        # The screen's own sweep was never changed, and comes back with it.
        if not self._in_step:
            self._get_in_step()
        self._ask(_write(_MODE, _MODE_SCREEN) + bytes([_INDICATE]), 1)


DRIVER = NanoVna2
