"""Codes as ADAR1000 register writes. Nothing here does I/O.

The registers' bits are as Analog Devices' Linux driver names them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from ...profiles import Profile
from ...profiles.sections.adar1000 import CHANNELS_PER_CHIP, CHIPS_PER_SELECT, PHASE_BYTES, AdarSpec
from ..codes import Codes
from .words import Transfer

_CONFIG, _SCRATCH, _LOAD, _SWITCH, _MEMORY = 0x000, 0x00A, 0x028, 0x031, 0x038
_RESET, _SDO_ON, _BYPASS_RAM = 0x81, 0x18, 0x60
_READ, _ALL_CHIPS = 0x8000, 0x0800
_REGULATOR_TRIM = {0x401: 0x02, 0x400: 0x55}
# In the enables: channel 0, with the others in the bits below it; and the amplifier, modulator and VGA.
_FIRST_CHANNEL, _STAGES = 0x40, 0x07
# In the switch register: the drivers of the board's own T/R and polarisation switches.
_EXTERNAL_SWITCHES = 0x99
_MARK = 0xA5


@dataclass(frozen=True)
class _Mode:
    """The registers of the receive or the transmit path, and the values that select it."""

    first_gain: int
    first_vector: int
    enables: int
    load: int
    switch: int
    bias: dict[int, int]


_MODES = {
    "receive": _Mode(0x010, 0x014, 0x02E, load=0x01, switch=0x20, bias={0x034: 0x08, 0x035: 0x55}),
    "transmit": _Mode(0x01C, 0x020, 0x02F, load=0x02, switch=0x42, bias={0x036: 0x2D, 0x037: 0x06}),
}

#: A chip and one of its registers. Chips are numbered on across chip selects.
Address = tuple[int, int]
Registers = dict[Address, int]


class AdarRegisters:
    """The values to write, by whatever way they reach the chips."""

    def __init__(self, profile: Profile, spec: AdarSpec) -> None:
        self.spec = spec
        self._channels = profile.channels
        self._chips = sorted({channel // CHANNELS_PER_CHIP for channel in profile.channels})
        self._mode = _MODES[spec.mode]

    def registers(self, codes: Codes, elements: list[int] | range) -> Registers:
        values: Registers = {}
        for element in elements:
            chip, place = divmod(self._channels[element], CHANNELS_PER_CHIP)
            values[chip, self._mode.first_gain + place] = 255 - codes.atten[element]
            for part in (0, 1):
                values[chip, self._mode.first_vector + 2 * place + part] = PHASE_BYTES[2 * codes.phase[element] + part]
        return values

    def scratch(self, pattern: int) -> Registers:
        """A different value for each chip nearby, which shows two that share an address."""
        return {(chip, _SCRATCH): (pattern + chip % 16) % 256 for chip in self._chips}

    def marks(self) -> Registers:
        """A set-up writes these first, so a chip that still holds its mark has had power ever since."""
        return self.scratch(self.spec.registers.get(_SCRATCH, _MARK))

    def switches(self) -> list[Address]:
        """The registers that `setup` needs to have read."""
        return [(chip, _SWITCH) for chip in self._chips]

    def setup(self, found: Registers) -> Registers:
        """What makes a beam reach the air, in the order to write it. The profile's own values win."""
        values: Registers = {}
        for chip in self._chips:
            places = [channel % CHANNELS_PER_CHIP for channel in self._channels if channel // CHANNELS_PER_CHIP == chip]
            enables = _STAGES + sum(_FIRST_CHANNEL >> place for place in places)
            switch = found[chip, _SWITCH] & _EXTERNAL_SWITCHES | self._mode.switch
            ours = {_MEMORY: _BYPASS_RAM, **self._mode.bias, self._mode.enables: enables, _SWITCH: switch}
            values |= {(chip, register): self.spec.registers.get(register, value) for register, value in ours.items()}
        return values

    def expected(self, setup: Registers) -> Registers:
        """What a chip reads back for as long as it stays set up."""
        # A bias from the profile may have bits that the chip does not store.
        unchecked = self.spec.registers.keys() & self._mode.bias.keys()
        values = {address: value for address, value in setup.items() if address[1] not in unchecked}
        return values | self.marks()

    def unlisted_but_on(self) -> list[int]:
        """Channels that the profile's own enables turn on, though it does not list them."""
        enables, places = self.spec.registers.get(self._mode.enables, 0), range(CHANNELS_PER_CHIP)
        on = (chip * CHANNELS_PER_CHIP + n for chip in self._chips for n in places if enables & _FIRST_CHANNEL >> n)
        return [channel for channel in on if channel not in self._channels]

    def leaving_ram(self, setup: Registers) -> Registers:
        """A chip that is being set up leaves its beam RAM before it loads."""
        return {address: value for address, value in setup.items() if address[1] == _MEMORY}

    def loads(self, setup: Registers) -> Registers:
        """Make the staged beam live, one chip after the other."""
        return self.leaving_ram(setup) | self._in_each({_LOAD: self._mode.load})

    def enabling(self, setup: Registers, chips: int) -> Registers:
        """Turn the listed channels on, and any other of this many chips that an earlier program left on, off."""
        unused = {(chip, self._mode.enables): 0 for chip in range(chips) if chip not in self._chips}
        # The user's own registers, such as an amplifier's gate bias, come before anything is switched on.
        ours = {register for _, register in setup | self.marks()}
        own = {register: value for register, value in self.spec.registers.items() if register not in ours}
        rest = {address: value for address, value in setup.items() if address[1] != _MEMORY}
        return unused | self._in_each(own) | rest

    def _in_each(self, values: dict[int, int]) -> Registers:
        return {(chip, register): value for chip in self._chips for register, value in values.items()}


class Adar(AdarRegisters):
    """Those values as SPI frames."""

    def __init__(self, profile: Profile, spec: AdarSpec) -> None:
        super().__init__(profile, spec)
        self._wiring = profile.wiring[0]
        self._pins = list(dict.fromkeys(self._pin(chip) for chip in self._chips))

    def _pin(self, chip: int) -> str:
        return self._wiring.pins[chip // CHIPS_PER_SELECT]

    def _frame(self, pin: str, header: int, value: int = 0) -> Transfer:
        data = header.to_bytes(2) + bytes([value])
        return Transfer(pin, data, self._wiring.spec.spi_mode, select=True, read=bool(header & _READ))

    def _to(self, chip: int, register: int, value: int = 0) -> Transfer:
        return self._frame(self._pin(chip), chip % CHIPS_PER_SELECT << 13 | register, value)

    def write(self, values: Registers) -> list[Transfer]:
        return [self._to(chip, register, value) for (chip, register), value in values.items()]

    def reset(self) -> list[Transfer]:
        """Chip 0 goes first, because its configuration register reaches every chip."""
        return self.write({(chip, _CONFIG): _RESET for chip in self._chips})

    def start(self) -> list[Transfer]:
        """The part of the set-up that changes no beam."""
        return self._plain_spi() + self.write(self.marks() | self._in_each(_REGULATOR_TRIM))

    def load(self, setup: Registers) -> list[Transfer]:
        """Make the staged beam live in all the chips of a chip select together."""
        loads = [self._frame(pin, _ALL_CHIPS | _LOAD, self._mode.load) for pin in self._pins]
        return self.write(self.leaving_ram(setup)) + loads

    def enable(self, setup: Registers) -> list[Transfer]:
        return self.write(self.enabling(setup, CHIPS_PER_SELECT * len(self._wiring.pins)))

    def _plain_spi(self) -> list[Transfer]:
        """Every chip to most significant bit first, with its data line off. The frame reads the same backwards."""
        return [self._frame(pin, _CONFIG) for pin in self._pins]

    def read(self, addresses: Iterable[Address]) -> tuple[list[Address], list[Transfer]]:
        """The order of the replies, and reads in which one chip at a time drives the data line.

        A chip's scratch register comes last, where it vouches that the chip had power for the reads before it.
        """
        order = sorted(addresses, key=lambda address: (address[0], address[1] == _SCRATCH, address[1]))
        transfers = self._plain_spi()
        for chip, own in groupby(order, key=lambda address: address[0]):
            transfers.append(self._to(chip, _CONFIG, _SDO_ON))
            if chip % CHIPS_PER_SELECT == 0:
                transfers += [self._to(chip + other, _CONFIG) for other in range(1, CHIPS_PER_SELECT)]
            transfers += [self._to(chip, _READ | register) for _, register in own]
            transfers.append(self._to(chip, _CONFIG))
        return order, transfers
