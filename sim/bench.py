"""A bench in software: a board, the feed behind it and the field that they make."""

import threading

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..drivers import Codes, Link
from ..drivers.registry import plugin
from ..profiles import Profile, adar1000
from .bridges import BridgeSim, SpiDriverSim
from .device import SimBoard
from .faults import Fault
from .server import PtyServer, Server, SocketServer
from .textboards import CommandSim, DialectSim
from .wire import Clock, Wire, WireLink

_BOARDS = {"text": DialectSim, "bridge": BridgeSim, "spidriver": SpiDriverSim}


def _board_of(profile: Profile) -> SimBoard:
    """Another package's protocol is simulated by that package or, failing that, by the dialect."""
    if profile.board.commands:
        return CommandSim(profile)
    return (_BOARDS.get(profile.board.protocol) or plugin("endfire.simulators", profile) or DialectSim)(profile)


class Bench:
    """The hardware that a profile describes. It knows only the bytes that reach it."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.board: SimBoard = _board_of(profile)
        self._wire = Wire(self.board)
        self._clock = Clock()
        self._lock = threading.Lock()

    def inject(self, *faults: Fault | str) -> None:
        """Replace the board's faults. Requests are counted from this call."""
        with self._lock:
            self._wire.inject([Fault.parse(fault) if isinstance(fault, str) else fault for fault in faults])

    def link(self) -> Link:
        """The board's link, in this process."""
        return WireLink(self._wire, self._clock, "simulator")

    def serve(self, port: int = 0) -> Server:
        """Serve the board on a loopback port; 0 takes any free one."""
        return SocketServer(self._wire, self._lock, port)

    def serve_pty(self) -> Server:
        return PtyServer(self._wire, self._lock)

    @property
    def codes(self) -> Codes:
        """The codes that are live, by element."""
        live = [self.board.live[channel] for channel in self.profile.channels]
        return Codes.of(*zip(*live, strict=True))

    def field(self, theta_deg: ArrayLike) -> NDArray[np.complex128]:
        """The true far field of the live codes."""
        feed, codes = self.profile.feed, self.codes
        sign = -1 if feed.phase_shifter.direction == "lag" else 1
        turns = self.profile.array.spacing_wl * np.cos(np.radians(theta_deg))
        total = np.zeros(np.shape(turns), complex)
        for n, (phase, atten) in enumerate(zip(codes.phase, codes.atten, strict=True)):
            if n not in feed.dead:
                loss_db = adar1000.losses_db(feed.adar.mode).get(atten, 60) if feed.adar else atten * feed.atten_step_db
                size = 10 ** (-loss_db / 20)
                total += size * np.exp(2j * np.pi * (sign * phase / feed.phase_codes + n * turns))
        return total
