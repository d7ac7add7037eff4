"""A table that may know its position only by counting steps, as one behind an Arduino does.

Opening its port can restart it, and then wherever it stands becomes azimuth 0. So the port is never opened again in
mid-run, and a table that restarted is turned back to 0 on leaving, for the next run to find the same zero.
"""

from abc import abstractmethod

from ...profiles import HardwareError
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import LinkLost, NoAnswer
from ..links.port import Port
from .motorised import Motorised

_NEW_ZERO = "If opening its port restarts it, it will take where it stands for azimuth 0: put it back there first."


class CountingTable(Motorised):
    passing_faults = (NoAnswer,)

    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec, port)
        self._start_lines = spec.commands.start if spec.commands else ()
        self._is_started = self._may_have_moved = False
        #: Whether its zero is only where it stood when the port was opened.
        self._zero_is_borrowed = False
        #: Where the last move ended. None before the first, and after one that failed.
        self._rests_at: float | None = None
        #: Why it cannot be trusted until it is opened again.
        self._lost: str | None = None

    @abstractmethod
    def _start(self, line: str) -> None:
        """Send one of the profile's start lines."""

    @abstractmethod
    def _standing(self) -> float:
        """Its azimuth before a move."""

    def _send(self, data: bytes) -> None:
        if not self.port.is_open:
            raise self._fault("the link was lost, and with it the table's position. Start again.", LinkLost)
        self.port.send(data)

    def _lose_position(self, reason: str) -> HardwareError:
        self._lost = f"{reason}, so its position is unknown. Check its power, put it back at azimuth 0 and start again."
        return self._fault(self._lost)

    def _prepare(self) -> float:
        if self._lost:
            raise self._fault(self._lost)
        if not self._is_started:
            # These may home it, so they wait for the first move.
            with self._stopping_on_failure():
                for line in self._start_lines:
                    self._start(line)
            self._is_started = True
        azimuth = self._standing()
        if self._rests_at is not None and not self._is_near(azimuth, self._rests_at):
            raise self._lose_position(f"it was left at {self._rests_at:zg}° and now says {azimuth:zg}°")
        self._may_have_moved = True
        return azimuth

    def _go(self, azimuth: float) -> float:
        try:
            self._rests_at = super()._go(azimuth)
        except BaseException as error:
            self._rests_at = None
            if self._may_have_moved and not self._lost:
                error.add_note(f"The turntable is left where it is. {_NEW_ZERO}")
            raise
        return self._rests_at

    def close(self) -> None:
        try:
            low, high = self._travel()
            if self._zero_is_borrowed and self._rests_at and low <= 0 <= high:
                self._go(0)
        finally:
            super().close()
