"""A simulated Raspberry Pi's SPI device and GPIO lines. Each call to the kernel is a line of text."""

import re

from ...profiles import Profile
from ..links.device import LineDevice
from .chips import ChipSim

_SPARE_PINS = ("17", "27", "22", "23", "24", "25", "12", "13", "16", "26")
_BUFFER_BYTES = 4096


class SpidevSim(LineDevice, ChipSim):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile, _SPARE_PINS)

    def restart(self) -> None:
        super().restart()
        self._spi_mode = 0

    def answer_line(self, line: str) -> str | None:
        if self.refuses:
            return "Input/output error"
        if match := re.fullmatch("gpio ([0-9]+) ([01])", line):
            self.set_pin(match[1], int(match[2]))
            return match[2]
        if match := re.fullmatch("mode ([0-3])", line):
            self._spi_mode = int(match[1])
            return "ok"
        if not (match := re.fullmatch("(write|transfer)((?: [0-9a-f]{2})+)", line)):
            return "Invalid argument"
        if len(data := bytes.fromhex(match[2])) > _BUFFER_BYTES:
            return "Message too long"
        self.set_pin("cs", 0)
        read = bytes(self.clock(byte, self._spi_mode) for byte in data)
        self.set_pin("cs", 1)
        return read.hex(" ") if match[1] == "transfer" else "ok"


SIMULATOR = SpidevSim
