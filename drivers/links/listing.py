"""This computer's serial ports, and what each seems to be. Only the system's list is read: no port is opened."""

import re
from dataclasses import dataclass
from typing import Any

#: A pattern for "vendor:product description", what that seems to be, and the key to try. The first match wins.
_GUESSES = (
    (r"tinysa", "a tinySA", "receiver.model: tinysa"),
    (r"litevna", "a LiteVNA", "receiver.model: litevna"),
    (r"^04b4:0008", "a NanoVNA V2 or a LiteVNA", "receiver.model: nanovna-v2, or litevna"),
    (r"nanovna", "a NanoVNA", "receiver.model: nanovna"),
    (r"^0483:5740", "a NanoVNA, a tinySA or another STM32 board", "receiver.model: nanovna, or tinysa"),
    (r"spidriver", "a SPIDriver", "board.protocol: spidriver"),
    (r"^0403:6014", "an FTDI FT232H", "board.protocol: ftdi"),
    (r"^0403:6015", "an FTDI FT-X adapter, as on a SPIDriver", None),
    (r"^0403:", "an FTDI adapter", None),
    (r"^(2341|2a03):|arduino", "an Arduino", None),
    (r"^1a86:", "a CH340 or similar adapter, as on many Arduino copies and GRBL boards", None),
    (r"^10c4:ea", "a CP210x adapter, as on many ESP32 boards", None),
    (r"^067b:", "a Prolific adapter", None),
    (r"^2e8a:", "a Raspberry Pi Pico", None),
    (r"^303a:", "an ESP32", None),
    (r"^16c0:0483", "a Teensy", None),
    (r"^0483:", "an STM32 board", None),
    (r"bluetooth", "a Bluetooth link", None),
)


@dataclass(frozen=True)
class LocalPort:
    port: str
    usb_id: str | None
    description: str | None
    serial_number: str | None
    seems_to_be: str | None
    hint: str | None

    def line(self) -> str:
        facts = ", ".join(filter(None, (self.usb_id, self.description, self.serial_number)))
        guess = f"seems to be {self.seems_to_be}" if self.seems_to_be else "not recognised"
        return (
            f"{self.port}: {guess}" + (f" ({facts})." if facts else ".") + (f" Try {self.hint}." if self.hint else "")
        )


def local_ports() -> list[LocalPort]:
    """Those on USB come first."""
    from serial.tools import list_ports

    return sorted(map(_described, sorted(list_ports.comports())), key=lambda port: not port.usb_id)


def _described(info: Any) -> LocalPort:
    usb_id = None if info.vid is None or info.pid is None else f"{info.vid:04x}:{info.pid:04x}"
    names = dict.fromkeys(_plain(name) for name in (info.manufacturer, info.product or info.description))
    description = " ".join(name for name in names if name not in ("", "n/a", info.name))
    evidence = f"{usb_id} {description} {info.device}"
    guess, hint = next((row[1:] for row in _GUESSES if re.search(row[0], evidence, re.IGNORECASE)), (None, None))
    return LocalPort(info.device, usb_id, description or None, _plain(info.serial_number) or None, guess, hint)


def _plain(text: str | None) -> str:
    """A device chooses its own strings, and may put control characters in them."""
    return "".join(filter(str.isprintable, text or "")).strip()
