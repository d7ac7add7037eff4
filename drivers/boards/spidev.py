"""Linux's SPI device with GPIO lines as latches, as on a Raspberry Pi. links/spidev.py makes the calls."""

import re

from ...profiles import Profile
from ...profiles.errors import quoted
from ...profiles.sections.wiring import KERNEL_SELECT, idle_levels
from ..chips.words import Transfer
from ..links.link import Link
from ..links.port import Port
from ..links.spidev import SpidevLink
from .board import Retry
from .pinboard import PinBoard

# The kernel's limit, unless spidev.bufsiz is raised. A latch does not mind a pause between two parts.
_MAX_MESSAGE = 4096


class SpidevBoard(PinBoard):
    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._mode: int | None = None
        self._clock_rests = False

    def connect(self) -> None:
        self.port.discard()
        for pin, level in self._idle.items():
            self.drive(pin, level)
        # The mode belongs to the device, so another program may have changed it.
        self._set_mode(self.profile.wiring[0].spi_mode)
        self.identity = "the SPI device"

    def _set_mode(self, mode: int) -> None:
        self._call(f"mode {mode}", "ok")
        self._mode, self._clock_rests = mode, False

    def prepare(self, transfer: Transfer) -> None:
        if transfer.mode != self._mode:
            self._set_mode(transfer.mode)
        if transfer.select and transfer.pin != KERNEL_SELECT and not self._clock_rests:
            # The clock moves to a mode's idle level only with a transfer, and a selected chip would count that edge.
            self._call("write 00", "ok")
            self._clock_rests = True

    def drive(self, pin: str, level: int) -> None:
        if pin != KERNEL_SELECT and self._call(f"gpio {pin} {level}", "[01]") != str(level):
            raise self.stuck(f"GPIO {pin}", level)

    def shift(self, transfer: Transfer) -> bytes:
        if transfer.read:
            as_many = " ".join(["[0-9a-f]{2}"] * len(transfer.data))
            return bytes.fromhex(self._call(f"transfer {transfer.data.hex(' ')}", as_many))
        for start in range(0, len(transfer.data), _MAX_MESSAGE):
            self._call(f"write {transfer.data[start : start + _MAX_MESSAGE].hex(' ')}", "ok")
        return b""

    def _call(self, request: str, expected: str) -> str:
        self.port.send_line(request)
        result = next(self.port.lines(self.port.deadline(self.spec.timeout_s)), "")
        if not re.fullmatch(expected, result):
            raise Retry(f"no usable answer to {quoted(request)}, only {quoted(result)}. Look in the kernel's log.")
        return result


def open_link(profile: Profile) -> Link:
    spec = profile.board
    lines = {int(pin): level for pin, level in idle_levels(profile.wiring).items() if pin != KERNEL_SELECT}
    return SpidevLink(spec.port or "", profile.wiring[0].spi_mode, spec.spi_clock_hz, spec.gpiochip, lines)


DRIVER = SpidevBoard
