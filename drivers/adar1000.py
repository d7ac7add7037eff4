"""Codes as ADAR1000 register writes. Nothing here does I/O."""

from ..profiles import Profile
from ..profiles.adar1000 import CHANNELS_PER_CHIP, CHIPS_PER_SELECT, PHASE_BYTES, AdarSpec
from .board import Codes
from .words import Transfer

_CONFIG, _SCRATCH, _LOAD = 0x000, 0x00A, 0x028
_RESET, _SDO_ON = 0x81, 0x18
_READ, _ALL_CHIPS = 0x8000, 0x0800
# The regulator's trim, then registers in place of the beam RAM.
_START = {0x401: 0x02, 0x400: 0x55, 0x038: 0x60}
# The first gain register, the first I register, the load command, then bias, enables and the T/R switch.
_MODES = {
    "receive": (0x010, 0x014, 0x01, {0x034: 0x08, 0x035: 0x55, 0x02E: 0x7F, 0x031: 0x20}),
    "transmit": (0x01C, 0x020, 0x02, {0x036: 0x2D, 0x037: 0x06, 0x02F: 0x7F, 0x031: 0x42}),
}

#: Register values by chip and register. Chips are numbered on across chip selects.
Registers = dict[tuple[int, int], int]


class Adar:
    def __init__(self, profile: Profile, spec: AdarSpec) -> None:
        self.spec = spec
        self._channels = profile.channels
        self._wiring = profile.wiring[0]
        self._chips = sorted({channel // CHANNELS_PER_CHIP for channel in profile.channels})
        self._pins = list(dict.fromkeys(self._pin(chip) for chip in self._chips))
        self._gain, self._vector, self._load, self._enable = _MODES[spec.mode]

    def _pin(self, chip: int) -> str:
        return self._wiring.pins[chip // CHIPS_PER_SELECT]

    def _frame(self, pin: str, header: int, value: int = 0) -> Transfer:
        data = header.to_bytes(2) + bytes([value])
        return Transfer(pin, data, self._wiring.spec.spi_mode, select=True, read=bool(header & _READ))

    def _to(self, chip: int, register: int, value: int = 0) -> Transfer:
        return self._frame(self._pin(chip), chip % CHIPS_PER_SELECT << 13 | register, value)

    def registers(self, codes: Codes, elements: list[int] | range) -> Registers:
        values: Registers = {}
        for element in elements:
            chip, place = divmod(self._channels[element], CHANNELS_PER_CHIP)
            values[chip, self._gain + place] = 255 - codes.atten[element]
            for part in (0, 1):
                values[chip, self._vector + 2 * place + part] = PHASE_BYTES[2 * codes.phase[element] + part]
        return values

    def scratch(self, pattern: int) -> Registers:
        """A different value for each chip, which shows two that share an address."""
        return {(chip, _SCRATCH): (pattern + chip) % 256 for chip in self._chips}

    def write(self, values: Registers) -> list[Transfer]:
        return [self._to(chip, register, value) for (chip, register), value in values.items()]

    def reset(self) -> list[Transfer]:
        """Chip 0 goes first, because its configuration register reaches every chip."""
        return self.write({(chip, _CONFIG): _RESET for chip in self._chips})

    def start(self) -> list[Transfer]:
        return self._to_each(_START)

    def enable(self) -> list[Transfer]:
        # The user's own registers, such as an amplifier's gate bias, come before anything is switched on.
        first = {register: value for register, value in self.spec.registers.items() if register not in self._enable}
        last = {register: self.spec.registers.get(register, value) for register, value in self._enable.items()}
        return self._to_each(first | last)

    def _to_each(self, values: dict[int, int]) -> list[Transfer]:
        return self.write({(chip, register): value for chip in self._chips for register, value in values.items()})

    def load(self) -> list[Transfer]:
        return [self._frame(pin, _ALL_CHIPS | _LOAD, self._load) for pin in self._pins]

    def read(self, values: Registers) -> list[Transfer]:
        """Reads of these registers in sorted order, with one chip at a time driving the data line."""
        transfers = [self._frame(pin, _CONFIG) for pin in self._pins]
        for chip in self._chips:
            transfers.append(self._to(chip, _CONFIG, _SDO_ON))
            if chip % CHIPS_PER_SELECT == 0:
                transfers += [self._to(chip + other, _CONFIG) for other in range(1, CHIPS_PER_SELECT)]
            transfers += [self._to(chip, _READ | register) for owner, register in sorted(values) if owner == chip]
            transfers.append(self._to(chip, _CONFIG))
        return transfers
