"""The turntable contract, and a person at a prompt.

A turn is in degrees from the table's zero, and adds to the probe's angle from the array's axis.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from ...profiles import HardwareError
from ...profiles.sections.turntable import TurntableSpec

Prompt = Callable[[str], object]


class Turntable(ABC):
    def __init__(self, spec: TurntableSpec) -> None:
        self.spec = spec
        #: What went wrong and was got over, as sentences for the user.
        self.incidents: list[str] = []

    def azimuth(self, turn_deg: float) -> float:
        return self.spec.zero_deg + (-turn_deg if self.spec.reverse else turn_deg)

    def validate(self, turns_deg: Iterable[float]) -> None:
        """Refuse a sweep that the table cannot make, before it starts."""
        for turn in turns_deg:
            self.azimuth(turn)

    def order(self, turns_deg: Iterable[float]) -> list[int]:
        """The order in which to visit these turns, as indices."""
        return list(range(len(list(turns_deg))))

    def probe(self) -> str:
        """Test the link without moving, and say what was found."""
        return "it is turned by hand"

    def close(self) -> None:  # noqa: B027
        """Free its port, if it has one."""

    @abstractmethod
    def turn(self, turn_deg: float) -> float:
        """Go there and wait until still. Returns the turn really reached."""


def ask_on_terminal(message: str) -> None:
    print(message, end=" ", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise HardwareError("manual turntable: nobody answered the prompt. Run this from a terminal.")


class ManualTurntable(Turntable):
    def __init__(self, spec: TurntableSpec, have_turned: Callable[[float], None]) -> None:
        super().__init__(spec)
        self._have_turned = have_turned
        self._at: float | None = None

    def turn(self, turn_deg: float) -> float:
        if turn_deg != self._at:
            self._at = None
            self._have_turned(self.azimuth(turn_deg))
            self._at = turn_deg
        return turn_deg
