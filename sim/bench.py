"""A bench in software: a board, the feed behind it and the field that they make."""

import threading

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..drivers import Codes, Link
from ..profiles import Profile
from .device import SimBoard
from .server import PtyServer, Server, SocketServer
from .textboards import CommandSim, DialectSim
from .wire import Clock, Wire, WireLink


class Bench:
    """The hardware that a profile describes. It knows only the bytes that reach it."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.board: SimBoard = CommandSim(profile) if profile.board.commands else DialectSim(profile)
        self._wire = Wire(self.board)
        self._clock = Clock()
        self._lock = threading.Lock()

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
                size = 10 ** (-atten * feed.atten_step_db / 20)
                total += size * np.exp(2j * np.pi * (sign * phase / feed.phase_codes + n * turns))
        return total
