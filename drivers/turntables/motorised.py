"""What every motor-driven table shares: travel limits, the order of a sweep, arriving, and stopping on a fault."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from ...profiles import HardwareError
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import LinkLost, NoAnswer
from ..links.port import Port
from .turntable import Turntable

T = TypeVar("T")

REPLY_S = 5.0
# A request is tried this often, with this pause, but no try begins after this long.
_TRIES, _RETRY_PAUSE_S, _RETRY_FOR_S = 5, 0.2, 1.5 * REPLY_S

# A read-out stands still between its steps while the table turns: for 167 ms if it shows whole degrees at 6°/s.
# So the table is still once the read-out has stood for several times its longest recent pause, within these bounds.
_PAUSES_TO_BE_STILL, _MIN_STILL_S, _MAX_STILL_S = 3, 0.06, 4.0
_PAUSES_KEPT, _PAUSES_NEEDED = 8, 3
# Until enough have been seen, allow for a whole-degree read-out at under 1°/s.
_CAUTIOUS_STILL_S = 1.5
# A rotator that has not moved for this long is stuck.
_STALL_S = 10.0

# The same direction, nearest first. These cover any `zero` with any turn.
_WHOLE_TURNS = (0, -360, 360, -720, 720, -1080, 1080)


class Sighting(NamedTuple):
    azimuth: float
    #: None if the table does not say.
    is_moving: bool | None = None


class Motorised(Turntable):
    """A subclass polls, moves and stops in its own protocol."""

    #: The pause between polls.
    poll_s: float
    #: The faults after which it is worth asking again.
    passing_faults: tuple[type[HardwareError], ...] = (NoAnswer, LinkLost)

    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec)
        self.port = port
        # The whole turns that bring all of the last sweep within the limits.
        self._shift_deg = 0
        self._pauses_s: deque[float] = deque(maxlen=_PAUSES_KEPT)

    @abstractmethod
    def _poll(self) -> Sighting: ...

    @abstractmethod
    def _prepare(self) -> float:
        """Make ready for a move, or refuse it. Returns the azimuth from which it starts."""

    @abstractmethod
    def _move(self, azimuth: float) -> None:
        """Have the move accepted."""

    @abstractmethod
    def _stop(self) -> None: ...

    def _travel(self) -> tuple[float, float]:
        return self.spec.limits_deg or (-math.inf, math.inf)

    def close(self) -> None:
        self.port.close()

    def _fault(self, message: str, kind: type[HardwareError] = HardwareError) -> HardwareError:
        return kind(f"{self.port.name}: {message}")

    def _retrying(self, request: Callable[[], T]) -> T:
        """For a request that can safely be made twice."""
        deadline = self.port.deadline(_RETRY_FOR_S)
        for _ in range(_TRIES - 1):
            try:
                return request()
            except self.passing_faults as error:
                if self.port.passed(deadline):
                    raise
                self.incidents.append(f"The turntable was asked again. {error}")
                self.port.link.sleep(_RETRY_PAUSE_S)
        return request()

    def _look(self) -> Sighting:
        return self._retrying(self._poll)

    def probe(self) -> str:
        return f"the rotator is at {self._look().azimuth:zg}°"

    def azimuth(self, turn_deg: float) -> float:
        """The same direction some whole turns away, if only that is within the rotator's limits."""
        (low, high), wanted = self._travel(), super().azimuth(turn_deg)
        for shift in (self._shift_deg, *_WHOLE_TURNS):
            if low <= round(wanted + shift, 2) <= high:
                return wanted + shift
        raise self._fault(f"azimuth {wanted:g}° is beyond the rotator's {low:g}° to {high:g}°. Change turntable.zero.")

    def validate(self, turns_deg: Iterable[float]) -> None:
        """Also keep the sweep in one piece if it can be: 360° down to 180°, and not 0° and then 359° down."""
        turns, (low, high) = list(turns_deg), self._travel()
        wanted = [round(Turntable.azimuth(self, turn), 2) for turn in turns]
        fitting = (shift for shift in _WHOLE_TURNS if all(low <= azimuth + shift <= high for azimuth in wanted))
        self._shift_deg = next(fitting, 0)
        super().validate(turns)

    def order(self, turns_deg: Iterable[float]) -> list[int]:
        """One pass in one direction, even if the sweep crosses the rotator's end stop."""
        turns = list(turns_deg)
        self.validate(turns)
        azimuths = [self.azimuth(turn) for turn in turns]
        falling = azimuths == sorted(azimuths, reverse=True)
        return sorted(range(len(turns)), key=azimuths.__getitem__, reverse=falling)

    def turn(self, turn_deg: float) -> float:
        azimuth = self.azimuth(turn_deg)
        error_deg = self._difference(self._go(azimuth), azimuth)
        return turn_deg + (-error_deg if self.spec.reverse else error_deg)

    def _go(self, azimuth: float) -> float:
        """Returns the azimuth reached."""
        start = self._prepare()
        with self._stopping_on_failure():
            self._move(azimuth)
            position = self._arrive(start, azimuth)
            if self.spec.settle_s:
                self.port.link.sleep(self.spec.settle_s)
                if not self._is_near(position := self._settled(position), azimuth):
                    raise self._not_reached(position, azimuth)
        return position

    def _settled(self, position: float) -> float:
        """Where a table that arrived at this position is now."""
        return self._look().azimuth

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            try:
                self._stop()
            except HardwareError:
                error.add_note("The rotator could not be stopped, and may still be turning.")
            raise

    def _arrive(self, start: float, azimuth: float) -> float:
        """Accepted is not arrived: poll until near and still. Returns the position."""
        deadline = self.port.deadline(self.spec.timeout_s)
        anchor, since, moved = start, self.port.link.now(), False
        while True:
            # A late reply tells of the time when it was asked for.
            asked = self.port.link.now()
            position, is_moving = self._look()
            now = self.port.link.now()
            if abs(position - anchor) > self.spec.tolerance_deg / 10:
                self._pauses_s.append(now - since)
                anchor, since, moved = position, now, True
            # At 0° and sent to 360°, a rotator looks as if it had arrived until it starts.
            may_unwind = not moved and abs(position - azimuth) > 180
            is_still = asked - since >= self._still_s(may_unwind) if is_moving is None else not is_moving
            if self._is_near(position, azimuth) and is_still:
                return position
            if self.port.passed(deadline) or now - since > _STALL_S:
                raise self._not_reached(position, azimuth)
            self.port.link.sleep(self.poll_s)

    def _still_s(self, cautious: bool) -> float:
        """For how long the read-out must stand."""
        learnt_s = min(_PAUSES_TO_BE_STILL * max(self._pauses_s, default=0), _MAX_STILL_S)
        return max(learnt_s, _CAUTIOUS_STILL_S if cautious or len(self._pauses_s) < _PAUSES_NEEDED else _MIN_STILL_S)

    def _is_near(self, position: float, azimuth: float) -> bool:
        return round(abs(self._difference(position, azimuth)), 6) <= self.spec.tolerance_deg

    def _not_reached(self, position: float, azimuth: float) -> HardwareError:
        return self._fault(
            f"the rotator is at {position:g}° and did not reach {azimuth:g}°. "
            "Check it, or raise turntable.tolerance or turntable.timeout."
        )

    def _difference(self, position: float, azimuth: float) -> float:
        """Some rotators take −10° and then show 350°."""
        return (position - azimuth + 180) % 360 - 180
