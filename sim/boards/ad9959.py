"""The serial port and the registers of one AD9959."""

from ...profiles import Profile

_REGISTER_BYTES = {0x00: 1, 0x01: 3, 0x02: 2, 0x03: 3, 0x04: 4, 0x05: 2, 0x06: 3, 0x07: 2}
_SILENT = 0, 1023


class DdsChip:
    def __init__(self, profile: Profile) -> None:
        assert profile.feed.dds
        self._reference_hz = profile.feed.dds.clock_hz
        self._passband_hz = profile.feed.dds.frequency_hz or profile.array.frequency_hz
        self.reset()

    def reset(self) -> None:
        # A chip select only pauses a register that is half written.
        self._cycle = bytearray()
        self._enabled = 0b1111
        self._buffers: list[dict[int, int]] = [{} for _ in range(4)]
        self.io_update()

    def io_update(self) -> None:
        #: The registers in force, by channel and address.
        self.active = [dict(buffer) for buffer in self._buffers]

    def clock(self, byte: int, mode: int) -> None:
        if mode not in (0, 3):
            return
        self._cycle.append(byte)
        instruction, data = self._cycle[0], self._cycle[1:]
        if len(data) < _REGISTER_BYTES.get(instruction % 32, 4):
            return
        self._cycle = bytearray()
        if instruction == 0:
            self._enabled = data[0] >> 4
        for place, buffer in enumerate(self._buffers):
            # Registers 1 and 2 are the whole chip's.
            if instruction in (1, 2) or self._enabled >> place & 1:
                buffer[instruction] = int.from_bytes(data)

    def _system_clock_hz(self) -> float:
        """Zero if the PLL has the wrong gain to lock."""
        function = self.active[0].get(1, 0)
        ratio, high_gain = function >> 18 & 31, function >> 23
        if not 4 <= ratio <= 20:
            return self._reference_hz
        low_hz, high_hz = (255e6, 500e6) if high_gain else (100e6, 160e6)
        return self._reference_hz * ratio if low_hz <= self._reference_hz * ratio <= high_hz else 0

    def codes(self, place: int) -> tuple[int, int]:
        """A channel on any other frequency adds nothing to the beam."""
        registers, resolution_hz = self.active[place], self._system_clock_hz() / 2**32
        if abs(registers.get(4, 0) * resolution_hz - self._passband_hz) > resolution_hz:
            return _SILENT
        control = registers.get(6, 0)
        amplitude = control % 1024 if control & 0x1000 else 1023
        return registers.get(5, 0) % 16384, 1023 - amplitude
