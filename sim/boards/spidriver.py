"""A simulated SPIDriver."""

from ...profiles import Profile
from .chips import ChipSim
from .crc import crc16

_STATUS_LENGTH = 80


class SpiDriverSim(ChipSim):
    """Follows the first generation's firmware, and the vendor's host library for the later ones."""

    product = "spidriver2"
    #: The data lines that a SPIDriverQ uses. It keeps what the last program chose.
    width = "1"

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile, ("cs", "b", "a") if profile.feed.adar or profile.feed.dds else ("a", "b", "cs"))

    def restart(self) -> None:
        super().restart()
        self.levels = {"a": 1, "b": 1, "cs": 1}
        self._crc, self._spi_mode, self._uptime = 0xFFFF, 0, 0

    def request_length(self, data: bytes) -> int:
        length = self._command_length(data[0])
        if len(data) < length:
            return 0
        # The firmware throws away what arrives while it replies, and both directions have one baud rate.
        reading = 0x80 <= data[0] < 0xC0
        replying = length - 1 if reading else {"?": _STATUS_LENGTH, "e": 1}.get(chr(data[0]), 0)
        return min(len(data), length + replying)

    def _command_length(self, first: int) -> int:
        if first >= 0x80:
            return first % 64 + 2
        return 2 if chr(first) in {"spidriver1": "eab", "spidriverq": "eabmd"}.get(self.product, "eabm") else 1

    def answer(self, request: bytes) -> bytes:
        letter, argument = chr(request[0]), request[1 : self._command_length(request[0])]
        if request[0] >= 0x80:
            sent = b"" if self.refuses else argument
            read = bytes(self.clock(byte, self._spi_mode) if self.width == "1" else 0xFF for byte in sent)
            read = read if request[0] < 0xC0 else b""
            self._crc = crc16(sent + read, self._crc) ^ (self.misreads and not self.profile.feed.adar)
            return read
        if letter in "su":
            self.set_pin("cs", int(letter == "u"))
        elif letter in "ab":
            self.set_pin(letter, argument[0] & 1)
        elif letter == "m" and argument:
            self._spi_mode = argument[0] & 3
        elif letter == "d" and argument:
            self.width = chr(argument[0])
        elif letter == "?":
            self._uptime += 1
            product, serial = "oven" if self.impostor else self.product, self.profile.board.identity or "SIM00001"
            pins = "{a} {b} {cs}".format(**self.levels)
            status = f"{product} {serial.split()[-1]} {self._uptime:09} 5.010 000 25.0"
            status += f" {pins} {self._crc:04x}"
            status += f" {self._spi_mode}" * (self.product != "spidriver1")
            return f"[{status:{_STATUS_LENGTH - 2}}]".encode("latin-1", "replace")
        return argument if letter == "e" else b""


SIMULATOR = SpiDriverSim
