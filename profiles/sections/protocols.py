"""The table of endfire's own board protocols. Other packages add theirs through entry points."""

from dataclasses import dataclass

USUAL_BAUD = 115200
# An Uno's free pins. Pin 10 is the SPI peripheral's own, and goes high when it starts.
BRIDGE_PINS = tuple(str(pin) for pin in (*range(2, 10), *range(14, 20)))
# A Raspberry Pi's GPIO numbers that no usual bus takes, and that are pulled low from power-on.
_PI_PINS = ("17", "27", "22", "23", "24", "25", "12", "13", "16", "26")
# D4 is left out because it goes high whenever the adapter is opened.
_FT232H_PINS = ("d3", "d5", "d6", "d7", *(f"c{n}" for n in range(8)))


@dataclass(frozen=True)
class BoardProtocol:
    #: The name of its module in drivers/boards, and of that in sim/boards.
    family: str
    baud: int = USUAL_BAUD
    #: Whether it is a bridge to bare chips, which need a wiring plan.
    bare_chips: bool = False
    #: Its latch pins, if they have names and not numbers.
    named_pins: tuple[str, ...] = ()
    #: The pins that are given out, in order, where a profile lists none.
    spare_pins: tuple[str, ...] = ()
    spi_modes: tuple[int, ...] = (0, 1, 2, 3)
    #: The key of its address and an example, if its module's `open_link` reaches it, and not pyserial or PyVISA.
    address: tuple[str, str] | None = None


PROTOCOLS = {
    "text": BoardProtocol("dialect"),
    "bridge": BoardProtocol("bridge", bare_chips=True, spare_pins=BRIDGE_PINS),
    "spidriver": BoardProtocol(
        "spidriver", baud=460800, bare_chips=True, named_pins=("a", "b", "cs"), spare_pins=("a", "b", "cs")
    ),
    "spidev": BoardProtocol("spidev", bare_chips=True, spare_pins=_PI_PINS, address=("port", "/dev/spidev0.0")),
    "ftdi": BoardProtocol(
        "ftdi",
        bare_chips=True,
        named_pins=("d3", "d4", *_FT232H_PINS[1:]),
        spare_pins=_FT232H_PINS,
        spi_modes=(0, 2),
        address=("port", "ftdi://ftdi:232h/1"),
    ),
    "iio": BoardProtocol("iio", address=("host", "phaser.local")),
}
CHIP_PROTOCOLS = tuple(name for name, protocol in PROTOCOLS.items() if protocol.bare_chips)
