"""Linux's SPI device and GPIO lines, through python-periphery.

The kernel takes calls and not a stream. So each call is a line of text here, which a log can show and a simulator
can answer: `mode 0` and `write 20 1c ff` give `ok`, `gpio 17 1` the level read back, and `transfer 80 0a 00` the bytes.
"""

import errno
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from .library import LibraryLink, import_extra
from .link import LinkLost

DEVICES = Path("/dev")
#: The chip behind the header of a Raspberry Pi 5, a 4, and the earlier ones. Its number depends on the kernel.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
# From linux/gpio.h: a chip's name, label and number of lines.
_GET_CHIP_INFO, _CHIP_INFO = 0x8044B401, struct.Struct("32s32sI")


def _label(chip: Path) -> str:
    """python-periphery tells a label only after claiming a line, which on the wrong chip could be anything."""
    import fcntl

    with chip.open("rb", buffering=0) as device:
        info = fcntl.ioctl(device.fileno(), _GET_CHIP_INFO, bytes(_CHIP_INFO.size))
    return _CHIP_INFO.unpack(info)[1].partition(b"\0")[0].decode("latin-1")


class SpidevLink(LibraryLink):
    def __init__(self, path: str, mode: int, clock_hz: float, gpiochip: str | None, idle: dict[int, int]) -> None:
        self.name = path
        periphery = import_extra("periphery", "python-periphery", "spidev")
        self._spi: Any = None
        self._lines: dict[int, Any] = {}
        self._results = b""
        try:
            chip = self._find_chip(gpiochip) if idle else ""
            for line, level in idle.items():
                with self._failing(f"GPIO {line} of {chip} cannot be opened"):
                    # Asking for the level with the line keeps it from ever having the other.
                    self._lines[line] = periphery.GPIO(chip, line, "high" if level else "low", label="endfire")
            with self._failing("cannot be opened"):
                self._spi = periphery.SPI(path, mode, clock_hz)
        except LinkLost:
            self.close()
            raise

    def _find_chip(self, named: str | None) -> str:
        if named and named.startswith(("/", "gpiochip")):
            return str(DEVICES / named)
        with self._failing("the GPIO chips cannot be read"):
            labels = {chip: _label(chip) for chip in sorted(DEVICES.glob("gpiochip*"))}
        wanted = (named,) if named else _HEADER_LABELS
        # Some systems keep a chip's old number as a link to it.
        matches = {chip.resolve() for chip, label in labels.items() if label in wanted}
        if len(matches) == 1:
            return str(matches.pop())
        found = ", ".join(f"{chip} ({label})" for chip, label in labels.items()) or "none"
        raise LinkLost(
            f"{self.name}: {len(matches) or 'no'} GPIO chips are labelled {' or '.join(wanted)}. "
            f"This computer has {found}. Give the path of the latches' chip in board.gpiochip."
        )

    def _remedy(self, error: Exception) -> str:
        remedies: dict[int | None, str] = {
            errno.EACCES: "Give your user access: on a Raspberry Pi, join the spi and gpio groups.",
            errno.EBUSY: "Another program or an overlay holds it; `gpioinfo` says which.",
            errno.ENOENT: "Check the name. On a Raspberry Pi, SPI needs dtparam=spi=on in config.txt.",
        }
        return remedies.get(getattr(error, "errno", None), "Check board.port, spi_clock, spi_mode and latch_pins.")

    def write(self, data: bytes) -> None:
        for request in data.decode().splitlines():
            call, _, arguments = request.partition(" ")
            with self._failing(f"the {call} call failed"):
                self._results += f"{self._call(call, arguments)}\n".encode()

    def _call(self, call: str, arguments: str) -> str:
        if call == "gpio":
            line, level = map(int, arguments.split())
            self._lines[line].write(bool(level))
            return str(int(self._lines[line].read()))
        if call == "mode":
            self._spi.mode = int(arguments)
            return "ok"
        read = self._spi.transfer(bytes.fromhex(arguments))
        return read.hex(" ") if call == "transfer" else "ok"

    def read(self, timeout_s: float) -> bytes:
        results, self._results = self._results, b""
        if not results:
            self.sleep(timeout_s)
        return results

    def close(self) -> None:
        for device in filter(None, [self._spi, *self._lines.values()]):
            with suppress(OSError):
                device.close()
