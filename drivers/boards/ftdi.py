"""An FT232H, in the commands of its serial engine (FTDI's AN_108).

pyftdi carries the bytes. Its SPI layer is not used, because that pulses D3 with every transfer.
"""

import math
import os
import re

from ...profiles import Profile
from ..chips.words import Transfer
from ..links.ftdi import FtdiLink
from ..links.link import Link
from ..links.port import Port
from .board import Retry
from .pinboard import PinBoard

# Each of these has a command for pins D0 to D7, and one for C0 to C7.
_SET_PINS, _READ_PINS = (0x80, 0x82), (0x81, 0x83)
_SEND_NOW, _SET_DIVISOR = 0x87, 0x86
# The fast clock, with no adaptive or three-phase clocking and no loopback.
_PLAIN_SPI = bytes([0x8A, 0x97, 0x8D, 0x85])
_FASTEST_HZ = 30e6
# By SPI mode, and whether the transfer reads.
_SHIFT = {(0, False): 0x11, (0, True): 0x31, (2, False): 0x10, (2, True): 0x34}
# The engine answers these two with 0xFA and the byte itself, which is FTDI's own way to get in step.
_UNKNOWN_COMMANDS, _REJECTED = (0xAA, 0xAB), 0xFA
_CLOCK, _DATA_OUT = "d0", "d1"


def _bit(pin: str) -> int:
    return 1 << "dc".index(pin[0]) * 8 + int(pin[1])


class FtdiBoard(PinBoard):
    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._levels = {_CLOCK: profile.wiring[0].spi_mode // 2} | self._idle
        self._outputs = sum(map(_bit, [_DATA_OUT, *self._levels]))
        self._banks = range(2 if self._outputs > 0xFF else 1)
        self._in_step = False
        self._greetings = os.urandom(1)[0]

    def connect(self) -> None:
        if not self._in_step:
            self._get_in_step()
        divisor = math.ceil(_FASTEST_HZ / self.spec.spi_clock_hz) - 1
        self._levels |= self._idle
        self._step(_PLAIN_SPI + bytes([_SET_DIVISOR]) + divisor.to_bytes(2, "little") + self._pin_commands())
        self.identity = "the FT232H"

    def _get_in_step(self) -> None:
        """Spell a new number in unknown commands, so that no late reply can pass for the answer."""
        self._greetings += 1
        commands = bytes(_UNKNOWN_COMMANDS[self._greetings >> place & 1] for place in range(8))
        answer = b"".join(bytes([_REJECTED, command]) for command in commands)
        self.port.send(commands + bytes([_SEND_NOW]))
        if not self.port.expect(re.compile(re.escape(answer) + rb"\Z"), self.port.deadline(self.spec.timeout_s)):
            raise self._no_answer()

    def _no_answer(self) -> Retry:
        return Retry("no usable answer from the FT232H. Check the cable, or raise board.timeout.")

    def _pin_commands(self) -> bytes:
        """Level and direction are set together, so a pin is never driven to the wrong level first."""
        levels = sum(_bit(pin) for pin, level in self._levels.items() if level).to_bytes(2, "little")
        outputs = self._outputs.to_bytes(2, "little")
        return b"".join(bytes([_SET_PINS[bank], levels[bank], outputs[bank]]) for bank in self._banks)

    def prepare(self, transfer: Transfer) -> None:
        if self._levels[_CLOCK] != transfer.mode // 2:
            self.drive(_CLOCK, transfer.mode // 2)

    def drive(self, pin: str, level: int) -> None:
        self._levels[pin] = level
        self._step(self._pin_commands())

    def shift(self, transfer: Transfer) -> bytes:
        # The longest chain that a profile allows is a quarter of what one command can carry.
        header = bytes([_SHIFT[transfer.mode, transfer.read]]) + (len(transfer.data) - 1).to_bytes(2, "little")
        # At a slow clock, the bits themselves can outlast the timeout.
        busy_s = 8 * len(transfer.data) / self.spec.spi_clock_hz
        return self._step(header + transfer.data, len(transfer.data) if transfer.read else 0, busy_s)

    def _step(self, commands: bytes, reads: int = 0, busy_s: float = 0) -> bytes:
        """Send commands, and return the bytes that they read. The pins' levels follow, to show that they ran."""
        self._in_step = False
        self.port.send(commands)
        # A write of its own gives the pins time to settle, and a pulse its width.
        self.port.send(bytes([*_READ_PINS[: len(self._banks)], _SEND_NOW]))
        whole = re.compile(rb"\A.{%d}\Z" % (reads + len(self._banks)), re.DOTALL)
        if not (reply := self.port.expect(whole, self.port.deadline(self.spec.timeout_s + busy_s))):
            raise self._no_answer()
        found = int.from_bytes(reply[0][reads:], "little")
        for pin, level in self._levels.items():
            if bool(found & _bit(pin)) != level:
                raise self.stuck(f"pin {pin.upper()}", level)
        self._in_step = True
        return reply[0][:reads]


def open_link(profile: Profile) -> Link:
    return FtdiLink(profile.board.port or "", profile.board.timeout_s)


DRIVER = FtdiBoard
