"""A bench in software: a board, the feed behind it, and the instruments that watch its field."""

import threading
from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..drivers import Codes, Link
from ..drivers.registry import plugin
from ..profiles import InputError, Profile
from ..profiles.sections.board import board_family
from ..profiles.sections.receiver import MODELS, ReceiverSpec
from .boards.dialect import DialectSim
from .keys import channel_numbers
from .links.device import SimBoard
from .links.faults import Fault
from .links.server import PtyServer, Server, SocketServer
from .links.wire import Clock, Wire, WireLink
from .physics.feed import RfChain
from .physics.room import StandInAntenna
from .receivers.instrument import Probe, SimReceiver
from .turntables.commands import CommandTableSim
from .turntables.grbl import GrblSim
from .turntables.rotator import RotatorSim
from .turntables.table import TableSim

# What one channel at full drive gives at the receiver: a range's path loss, and its cables' phase.
_PATH = 0.01 * np.exp(1j)


def _board_of(profile: Profile) -> SimBoard:
    """Another package's protocol is simulated by that package or, failing that, by the dialect."""
    if family := board_family(profile.board):
        return import_module(f".boards.{family}", __package__).SIMULATOR(profile)
    return (plugin("endfire.simulators", profile) or DialectSim)(profile)


def _receiver_of(spec: ReceiverSpec, probe: Probe) -> SimReceiver:
    return import_module(f".receivers.{MODELS[spec.model].family}", __package__).SIMULATOR(spec, probe)


def _table_of(profile: Profile) -> TableSim:
    table = profile.turntable
    if table and (simulator := {"grbl": GrblSim, "commands": CommandTableSim}.get(table.model)):
        return simulator(profile)
    return RotatorSim(table.zero_deg if table else 0)


class Bench:
    """The hardware that a profile describes. It knows only the bytes that reach it.

    A `device` is "board", "receiver" or "turntable".
    """

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._channels = channel_numbers(profile)
        self.board = _board_of(profile)
        self._rf = RfChain(profile)
        self._clock = Clock()
        self._lock = threading.Lock()
        self._rotator = _table_of(profile)
        self._wires = {"board": Wire(self.board, self._watch)}
        if profile.receiver:
            self._wires["receiver"] = Wire(_receiver_of(profile.receiver, self._probe))
        if profile.turntable and profile.turntable.model != "manual":
            self._wires["turntable"] = Wire(self._rotator)
        self._settle_s = profile.simulator.settle_s if profile.simulator else 0
        self._before = self._after = self.codes
        self._settled_at = 0.0

    @property
    def devices(self) -> list[str]:
        return list(self._wires)

    def _wire(self, device: str) -> Wire:
        if device not in self._wires:
            raise InputError(f"this bench has no {device}. Use one of: {', '.join(self._wires)}.")
        return self._wires[device]

    def inject(self, *faults: Fault | str, device: str = "board") -> None:
        """Replace a device's faults. Requests are counted from this call."""
        with self._lock:
            self._wire(device).inject([Fault.parse(each) if isinstance(each, str) else each for each in faults])

    def link(self, device: str = "board") -> Link:
        """A link in this process, on which waiting takes no real time."""
        return WireLink(self._wire(device), self._clock, "simulator" if device == "board" else f"simulated {device}")

    def serve(self, port: int = 0, device: str = "board") -> Server:
        """Serve on a loopback port; 0 takes any free one."""
        return SocketServer(self._wire(device), self._lock, port)

    def serve_pty(self, device: str = "board") -> Server:
        return PtyServer(self._wire(device), self._lock)

    @property
    def codes(self) -> Codes:
        """The codes that are live, by element."""
        live = [self.board.live[channel] for channel in self._channels]
        return Codes.of(*zip(*live, strict=True))

    def field(self, theta_deg: ArrayLike) -> NDArray[np.complex128]:
        """The true far field of the live codes, on either side of the axis, with every hidden error and no noise."""
        return self._rf.field(self.codes, theta_deg)

    def drift(self, gain_db: float, phase_deg: float) -> None:
        """Move every channel by a seeded random amount with this RMS."""
        with self._lock:
            self._rf.drift(gain_db, phase_deg)

    def stand_in(self, waves: Callable[[Codes], NDArray[np.complex128]], antenna: StandInAntenna | None = None) -> None:
        """Take the feed to be this function of the codes, such as a real feed's calibration, and so the antenna."""
        self._rf.stand_in = waves
        if antenna:
            self._rf.room = antenna

    def turn_by_hand(self, azimuth_deg: float) -> None:
        self._rotator.place(azimuth_deg)

    def _watch(self, now: float) -> None:
        if self._settle_s and self.codes != self._after:
            self._before, self._after, self._settled_at = self._after, self.codes, now + self._settle_s

    def _probe(self, now: float) -> complex:
        theta_deg, table = self.profile.receiver.angle_deg if self.profile.receiver else 0, self.profile.turntable
        if table:
            theta_deg += (self._rotator.azimuth(now) - table.zero_deg) * (-1 if table.reverse else 1)
        codes = self._before if now < self._settled_at else self.codes
        return complex(_PATH * self._rf.at_probe(codes, theta_deg))
