"""Every way of reaching a simulated board."""

from contextlib import ExitStack, contextmanager

import pytest
from endfire.drivers import open_board
from endfire.sim import Bench
from helpers import WORDS, make_profile, needs_pty
from spi_hosts import HOSTS

TRANSPORTS = [
    "in-process",
    "pyserial-url",
    "visa-socket",
    pytest.param("pyserial-pty", marks=needs_pty),
    pytest.param("visa-asrl", marks=needs_pty),
]
CHAINS = {"phase_shifter": {"part": "MAPS-010164"}, "attenuator": {"part": "PE4312"}}
ADAR = {"phase_shifter": {"part": "ADAR1000"}}
DDS = {"phase_shifter": {"part": "AD9959"}, "ad9959": {"clock": "25 MHz", "multiplier": 20, "frequency": "100 MHz"}}
DACS = {
    "phase_shifter": {"bits": 6, "volts": [0, 12], "dac": {"part": "AD5676", "range": [0, 15]}},
    "attenuator": {"bits": 6, "step": 0.5, "volts": [4, 1], "dac": {"part": "AD5668", "range": [0, 5]}},
}
PAIRS = WORDS | {"start": "HOLD", "set": ["P{channel} {phase}", "V{channel} {atten}"], "identify": "ID?"}
FRAMES = {"binary": True, "latch": "AA ( FF ) {crc16:u16le}", "ack": "06 ??", "error": "15 ??"}
LINE = {
    "all": ["[", {"each": "{phase},{atten}", "between": ";"}, "]"],
    "latch": "GO",
    "ack": "Done",
    "terminator": "none",
}
PROTOCOLS = {
    "dialect": {"board": {}},
    "commands": {"board": {"commands": WORDS | {"identify": "ID?"}, "identity": "feed7"}},
    "bridge": {"board": {"protocol": "bridge"}, "feed": CHAINS},
    "spidriver": {"board": {"protocol": "spidriver"}, "feed": CHAINS},
    "bridge-adar": {"board": {"protocol": "bridge"}, "feed": ADAR},
    "spidriver-adar": {"board": {"protocol": "spidriver"}, "feed": ADAR},
    "spidev": {"board": {"protocol": "spidev"}, "feed": CHAINS},
    "ftdi": {"board": {"protocol": "ftdi"}, "feed": CHAINS},
    "spidev-adar": {"board": {"protocol": "spidev"}, "feed": ADAR},
    "ftdi-adar": {"board": {"protocol": "ftdi"}, "feed": ADAR},
    "bridge-dds": {"board": {"protocol": "bridge"}, "feed": DDS},
    "spidriver-dac": {"board": {"protocol": "spidriver"}, "feed": DACS},
    "commands-pairs": {"board": {"commands": PAIRS, "identity": "feed7"}},
    "frames": {"board": {"commands": FRAMES | {"set": "AA ( {channel:u8} {phase:u8} {atten:u8} ) {crc16:u16le}"}}},
    "line": {"board": {"commands": LINE}},
    "iio-adar": {"board": {"protocol": "iio"}, "feed": ADAR},
}
#: Plain SPI has no acknowledgement.
UNCONFIRMED = ("spidev", "ftdi")
_UNSEEN_FAULTS = {
    # A bare acknowledgement shows neither a damaged command nor what the board stored.
    "commands": ("garble", "readback"),
    "line": ("garble", "readback", "identity"),
    # These have a checksum, and no identity.
    "frames": ("readback", "identity"),
    # TCP neither damages nor echoes.
    "iio": ("garble", "echo"),
    # A call to the kernel is not damaged, repeated or overtaken, and there is no other computer to restart or mistake.
    "spidev": ("garble", "echo", "late", "banner", "reboot", "identity"),
    # USB checks and repeats its own packets. Nothing sees bits that are lost or damaged after that.
    "ftdi": ("garble", "echo", "drop"),
}


def can_see(protocol, fault):
    """Whether this kind of fault can happen to the board, and shows if it does."""
    if fault == "readback" and protocol in UNCONFIRMED:
        return False
    return fault not in _UNSEEN_FAULTS.get(protocol.partition("-")[0], ())


def transports_of(protocol):
    """With "library", the installed python-periphery or pyftdi runs over a fake device."""
    if protocol.partition("-")[0] in HOSTS:
        return ["in-process", pytest.param("library", marks=needs_pty)]
    if protocol.startswith("iio"):
        return ["in-process", "tcp"]
    # Which chips hang on a bridge makes no difference to its link.
    return TRANSPORTS[:1] if protocol.endswith(("-dds", "-dac", "-pairs")) else TRANSPORTS


@contextmanager
def connected(protocol, transport, elements=4, timeout=0.25, startup=0.5):
    """A driver, and the bench at the other end of its link."""
    sections = PROTOCOLS[protocol]
    keys = sections["board"] | {"timeout": timeout, "startup": startup}
    bench = Bench(make_profile(elements, **sections | {"board": keys}))
    with ExitStack() as stack:
        if transport == "in-process":
            board = open_board(bench.profile, bench.link())
        elif transport == "library":
            keys |= {"port": stack.enter_context(HOSTS[keys["protocol"]](bench)).port}
            board = open_board(make_profile(elements, **sections | {"board": keys}))
        else:
            server = stack.enter_context(bench.serve_pty() if transport.endswith(("pty", "asrl")) else bench.serve())
            keys |= {"resource": server.resource} if "visa" in transport else {"port": server.port}
            if transport == "tcp":
                keys |= {"host": "127.0.0.1", "port": server.number}
            board = open_board(make_profile(elements, **sections | {"board": keys}))
        stack.callback(board.port.close)
        yield board, bench
