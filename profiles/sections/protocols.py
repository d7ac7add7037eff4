"""The table of endfire's own board protocols. Other packages add theirs through entry points."""

from dataclasses import dataclass

USUAL_BAUD = 115200


@dataclass(frozen=True)
class BoardProtocol:
    #: The name of its module in drivers/boards, and of that in sim/boards.
    family: str
    baud: int = USUAL_BAUD
    #: Whether it is a bridge to bare chips, which need a wiring plan.
    bare_chips: bool = False
    #: A bridge's latch pins, in the order that they are given out. With none, they are an Arduino's.
    named_pins: tuple[str, ...] = ()
    #: The key of its address and an example, if its module's `open_link` reaches it, and not pyserial or PyVISA.
    address: tuple[str, str] | None = None


PROTOCOLS = {
    "text": BoardProtocol("dialect"),
    "bridge": BoardProtocol("bridge", bare_chips=True),
    "spidriver": BoardProtocol("spidriver", baud=460800, bare_chips=True, named_pins=("a", "b", "cs")),
    "spidev": BoardProtocol("spidev", bare_chips=True, address=("port", "/dev/spidev0.0")),
    "ftdi": BoardProtocol("ftdi", bare_chips=True, address=("port", "ftdi://ftdi:232h/1")),
    "iio": BoardProtocol("iio", address=("host", "phaser.local")),
}
CHIP_PROTOCOLS = tuple(name for name, protocol in PROTOCOLS.items() if protocol.bare_chips)
