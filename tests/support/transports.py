"""Every way of reaching a simulated board."""

from contextlib import ExitStack, contextmanager

import pytest
from endfire.drivers import open_board
from endfire.sim import Bench
from helpers import WORDS, make_profile, needs_pty

TRANSPORTS = [
    "in-process",
    "pyserial-url",
    "visa-socket",
    pytest.param("pyserial-pty", marks=needs_pty),
    pytest.param("visa-asrl", marks=needs_pty),
]
CHAINS = {"phase_shifter": {"part": "MAPS-010164"}, "attenuator": {"part": "PE4312"}}
ADAR = {"phase_shifter": {"part": "ADAR1000"}}
PROTOCOLS = {
    "dialect": {"board": {}},
    "commands": {"board": {"commands": WORDS | {"identify": "ID?"}, "identity": "feed7"}},
    "bridge": {"board": {"protocol": "bridge"}, "feed": CHAINS},
    "spidriver": {"board": {"protocol": "spidriver"}, "feed": CHAINS},
    "bridge-adar": {"board": {"protocol": "bridge"}, "feed": ADAR},
    "spidriver-adar": {"board": {"protocol": "spidriver"}, "feed": ADAR},
}


@contextmanager
def connected(protocol, transport, elements=4, timeout=0.25, startup=0.5):
    """A driver, and the bench at the other end of its link."""
    sections = PROTOCOLS[protocol]
    keys = sections["board"] | {"timeout": timeout, "startup": startup}
    bench = Bench(make_profile(elements, **sections | {"board": keys}))
    with ExitStack() as stack:
        if transport == "in-process":
            board = open_board(bench.profile, bench.link())
        else:
            server = stack.enter_context(bench.serve_pty() if transport.endswith(("pty", "asrl")) else bench.serve())
            keys |= {"resource": server.resource} if "visa" in transport else {"port": server.port}
            board = open_board(make_profile(elements, **sections | {"board": keys}))
        stack.callback(board.port.close)
        yield board, bench
