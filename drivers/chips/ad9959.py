"""Codes as AD9959 register writes. Nothing here does I/O."""

from ...profiles import Profile
from ...profiles.sections.ad9959 import CHANNELS_PER_CHIP, HIGH_GAIN_HZ, DdsSpec
from ..codes import Codes
from .words import Transfer

# Each register's address and length, by the datasheet's names.
_CSR, _FR1, _FR2, _CFTW, _CPOW, _ACR = (0, 1), (1, 3), (2, 2), (4, 4), (5, 2), (6, 3)
_FIRST_CHANNEL, _ALL_CHANNELS = 0x10, 0xF0
# Keeps the chip from ever driving the line that it listens on.
_THREE_WIRE = 0x02
_HIGH_GAIN, _MULTIPLIER_BIT = 1 << 23, 18
_CLEAR_PHASES_AT_UPDATE = 1 << 13
_SCALING_ON, _FULL_DRIVE = 1 << 12, 1023

_Write = tuple[tuple[int, int], int]


class Dds:
    def __init__(self, profile: Profile, spec: DdsSpec) -> None:
        self._channels = profile.channels
        self._wiring = profile.wiring[0]
        self._update_pin, self._reset_pin = self._wiring.controls
        self._frequency_word = round((spec.frequency_hz or profile.array.frequency_hz) / spec.system_clock_hz * 2**32)
        gain = _HIGH_GAIN if spec.system_clock_hz >= HIGH_GAIN_HZ else 0
        self._pll = gain | spec.multiplier << _MULTIPLIER_BIT if spec.multiplier > 1 else 0

    def _frames(self, pin: str, writes: list[_Write]) -> list[Transfer]:
        return [
            Transfer(pin, bytes([address]) + value.to_bytes(length), self._wiring.spi_mode, select=True)
            for (address, length), value in writes
        ]

    def _pulse(self, pin: str) -> Transfer:
        return Transfer(pin, b"", self._wiring.spi_mode)

    def start(self) -> list[Transfer]:
        """Reset every chip and start its PLL. The outputs are silent until they are given a frequency."""
        clocks = [frame for pin in self._wiring.pins for frame in self._frames(pin, [(_FR1, self._pll)])]
        return [self._pulse(self._reset_pin), *clocks, *self.load()]

    def stage(self, codes: Codes, elements: list[int]) -> list[Transfer]:
        """Nothing is read back, so the set-up is written every time, in case a chip has lost power."""
        changed = {self._channels[element]: element for element in elements}
        transfers = []
        for chip, pin in enumerate(self._wiring.pins):
            writes = [(_CSR, _ALL_CHANNELS | _THREE_WIRE), (_FR1, self._pll), (_FR2, _CLEAR_PHASES_AT_UPDATE)]
            writes.append((_CFTW, self._frequency_word))
            for place in range(CHANNELS_PER_CHIP):
                channel, choose = chip * CHANNELS_PER_CHIP + place, (_CSR, _FIRST_CHANNEL << place | _THREE_WIRE)
                if channel in changed:
                    phase, atten = codes.phase[changed[channel]], codes.atten[changed[channel]]
                    writes += [choose, (_CPOW, phase), (_ACR, _SCALING_ON | _FULL_DRIVE - atten)]
                elif channel not in self._channels:
                    writes += [choose, (_ACR, _SCALING_ON)]
            transfers += self._frames(pin, writes)
        return transfers

    def load(self) -> list[Transfer]:
        return [self._pulse(self._update_pin)]
