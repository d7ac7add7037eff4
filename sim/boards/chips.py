"""Chips on an SPI bus, which see only clocked bits and pin edges."""

from collections.abc import Sequence

from ...profiles import Profile
from .ad9959 import DdsChip
from .adar1000 import AdarChip, AdarHost
from .wiring import chip_selects, dac_chips, dds_pins, latched_banks


class ChipSim(AdarHost):
    """The chips behind a bridge. A subclass drives `set_pin` and `clock`."""

    def __init__(self, profile: Profile, spare_pins: Sequence[str]) -> None:
        """`spare_pins` are those that chips hang on, in order, where the profile lists none."""
        super().__init__(profile)
        self._selects = chip_selects(profile, spare_pins) if profile.feed.adar else []
        is_one_chip = profile.feed.adar or profile.feed.dds
        self._banks = [] if is_one_chip else latched_banks(profile, spare_pins)
        self._dacs = {} if is_one_chip else dac_chips(profile, spare_pins)
        no_dds = [], None, None
        self._dds_selects, self._io_update, self._reset = dds_pins(profile, spare_pins) if profile.feed.dds else no_dds
        longest = max((bank.chips[-1].depth + bank.word.length for bank in self._banks), default=0)
        # One bit more is kept, for chips that take each bit a place late.
        self._mask = (1 << longest + 1) - 1
        self.restart()

    def restart(self) -> None:
        self.live = self.power_on_state()
        self.levels: dict[str, int] = {}
        # Data and clock are shared, so every shift register holds the newest bits of one stream.
        self._stream = 0
        self._mode = 0
        self._frames: dict[str, bytearray] = {}
        #: A chip at every address of every chip select, whether or not the profile uses it.
        self.adars = [AdarChip() for _ in range(4 * len(self._selects))]
        self.synthesisers = {pin: DdsChip(self.profile) for pin in self._dds_selects}
        for dac in self._dacs.values():
            dac.restart()

    def set_pin(self, pin: str, level: int) -> None:
        before, self.levels[pin] = self.levels.get(pin), level
        if self.adars:
            if level:
                self._frames.pop(pin, None)
            elif before != 0 and pin in self._selects:
                self._frames[pin] = bytearray()
        elif level and before == 0:
            self._rising_edge(pin)

    def _rising_edge(self, pin: str) -> None:
        if dac := self._dacs.get(pin):
            for channel, code in dac.deselect().items():
                self._take(channel, dac.stage, code)
                self.latch_events += 1
        elif pin in (self._io_update, self._reset):
            chips = list(self.synthesisers.values())
            for chip in chips:
                if pin == self._reset:
                    chip.reset()
                else:
                    chip.io_update()
            self.live = {channel: chips[channel // 4].codes(channel % 4) for channel in self.live}
            self.latch_events += 1
        else:
            self._latch(pin)

    def _take(self, channel: int, stage: int, code: int) -> None:
        if channel in self.live:
            phase, atten = self.live[channel]
            self.live[channel] = (code, atten) if stage == 0 else (phase, code)

    def clock(self, byte: int, mode: int) -> int:
        """Shift one byte, and return the one that comes back."""
        self._mode = mode
        if self.adars:
            answers = [self._adar_byte(pin, frame, byte) for pin, frame in self._frames.items()]
            return answers[0] if answers else 0xFF
        held_in_reset = self._reset and self.levels.get(self._reset)
        for pin, chip in (*self._dacs.items(), *self.synthesisers.items()):
            if self.levels.get(pin) == 0 and not held_in_reset:
                chip.clock(byte, mode)
        self._stream = (self._stream << 8 | byte) & self._mask
        # A latch is transparent while its pin is high.
        for pin, level in self.levels.items():
            if level:
                self._latch(pin)
        return 0xFF

    def _latch(self, pin: str) -> None:
        for bank in self._banks:
            if bank.pin != pin:
                continue
            # On the wrong clock edge, a chip takes every bit one place late.
            stream = self._stream >> (self._mode != bank.spi_mode)
            word_mask = (1 << bank.word.length) - 1
            for chip in bank.chips:
                if chip.channel not in self.live or not (held := bank.word.read(stream >> chip.depth & word_mask)):
                    continue
                code, address = held
                if chip.address in (None, address):
                    self._take(chip.channel, bank.stage, code)
            self.latch_events += 1

    def _adar_byte(self, pin: str, frame: bytearray, byte: int) -> int:
        frame.append(byte)
        if len(frame) != 3 or self._mode != self.profile.feed.phase_shifter.spi_mode:
            return 0xFF
        group = self.adars[4 * self._selects.index(pin) :][:4]
        address, register = frame[0] >> 5 & 3, (frame[0] & 0x17) << 8 | frame[1]
        if frame[0] & 0x80:
            talking = [n for n, chip in enumerate(group) if chip.registers.get(0, 0) & 0x18]
            return group[address].registers.get(register, 0) ^ self.misreads if talking == [address] else 0xFF
        # Chip 0's configuration register reaches every chip, as a broadcast does.
        everyone = frame[0] & 0x08 or (address, register) == (0, 0)
        for n, chip in enumerate(group):
            if everyone or n == address:
                chip.write(register, byte)
        if register not in range(0x10, 0x28) and (register or byte & 0x81):
            self.latch_events += register == 0x28
            self._follow_adars()
        return 0xFF
