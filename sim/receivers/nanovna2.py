"""A simulated NanoVNA V2 or LiteVNA."""

import struct

from ...profiles.sections.receiver import ReceiverSpec
from .instrument import Probe, SimReceiver

#: By opcode. Any other takes an address and one byte.
_LENGTHS = {0x00: 1, 0x0D: 1, 0x10: 2, 0x11: 2, 0x12: 2, 0x21: 4, 0x22: 6, 0x23: 10}
_FIFO_RECORDS = 127
_REFERENCE = 2**30


class NanoVna2Sim(SimReceiver):
    """Its FIFO fills with old points, and the point under way outlives a clearing."""

    #: Whether it is in USB mode, with its screen locked.
    paused = False

    def __init__(self, spec: ReceiverSpec, probe: Probe) -> None:
        super().__init__(spec, probe)
        self.registers = bytearray(256 + 8)
        self.registers[0xF0:0xF5] = (2, 1, 2, 2, 2) if spec.model == "litevna" else (2, 1, 3, 1, 2)
        self._old_points = _FIFO_RECORDS
        self._index = 0

    def request_length(self, data: bytes) -> int:
        length = _LENGTHS.get(data[0], 3)
        return length if len(data) >= length else 0

    def answer(self, request: bytes) -> bytes:
        match list(request):
            case [0x0D]:
                return b"2"
            case [0x10 | 0x11 | 0x12 as opcode, address]:
                return bytes(self.registers[address : address + 2 ** (opcode - 0x10)])
            case [0x18, 0x30, count]:
                records = b"".join(self._record(self._next_point()) for _ in range(count))
                self.paused, self._old_points = True, _FIFO_RECORDS
                return records[:-1] + bytes([records[-1] ^ 1]) if records and self.glitches() else records
            case [0x20 | 0x21 | 0x22 | 0x23, address, *values]:
                self.registers[address : address + len(values)] = values
                self.paused = (address, values) != (0x26, [2])
                if address == 0x30:
                    self._old_points = 1
        return b""

    def _next_point(self) -> complex:
        if self._old_points:
            self._old_points -= 1
        else:
            self.trigger()
            self.wait()
        return self._data

    def _record(self, s21: complex) -> bytes:
        self._index = (self._index + 1) % max(int.from_bytes(self.registers[0x20:0x22], "little"), 1)
        through = (min(max(round(part * _REFERENCE), -(2**31)), 2**31 - 1) for part in (s21.real, s21.imag))
        record = struct.pack("<6iH5x", _REFERENCE, 0, _REFERENCE // 10, 0, *through, self._index)
        check = 0b01000110
        for byte in record:
            check ^= (2 * check + 1) % 256 ^ byte
        return record + bytes([check])


SIMULATOR = NanoVna2Sim
