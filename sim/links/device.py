"""What every simulated device is: bytes in, bytes out."""

import re
from abc import ABC, abstractmethod
from functools import cached_property

from ...profiles import Profile
from ..keys import channel_numbers, code_count


class Device(ABC):
    """Something at the far end of a link."""

    #: The time of the request being answered.
    now = 0.0
    #: How long it takes over a request that had to wait behind a late reply.
    turnaround_s = 0.0
    #: What it says when a host connects.
    greeting = b""

    @cached_property
    def conditions(self) -> set[str]:
        """The lasting faults that it has."""
        return set()

    def glitches(self) -> bool:
        """Whether this reading is the one that a glitch spoils."""
        struck = "glitch" in self.conditions
        self.conditions.discard("glitch")
        return struck

    @abstractmethod
    def request_length(self, data: bytes) -> int:
        """How many of these bytes make the first request, or 0 if it is not complete."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes: ...

    def restart(self) -> None:  # noqa: B027
        """Lose whatever a power cycle loses."""


class LineDevice(Device):
    """A device that takes one command a line."""

    longest_line = 4096

    def request_length(self, data: bytes) -> int:
        end = re.search(rb"\r\n|[\r\n]", data)
        return end.end() if end else len(data) * (len(data) > self.longest_line)

    def answer(self, request: bytes) -> bytes:
        line = request.decode("latin-1").strip()
        reply = self.answer_line(line) if line else None
        return b"" if reply is None else f"{reply}\n".encode("latin-1", "replace")

    @abstractmethod
    def answer_line(self, line: str) -> str | None: ...


class SimBoard(Device):
    """A feed board. `live` holds the (phase, attenuator) codes in force, by the board's channel number."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.live = self.power_on_state()
        #: How many times the live state was written, for tests that require no latch.
        self.latch_events = 0

    @property
    def refuses(self) -> bool:
        return "refuse" in self.conditions

    @property
    def misreads(self) -> bool:
        return "readback" in self.conditions

    @property
    def impostor(self) -> bool:
        return "identity" in self.conditions

    def power_on_state(self) -> dict[int, tuple[int, int]]:
        return dict.fromkeys(channel_numbers(self.profile), (0, code_count(self.profile.feed.attenuator) - 1))

    @property
    def identity(self) -> str:
        if self.impostor:
            return "ACME,Oven,7,2.0"
        return f"endfire,simulator,{self.profile.board.identity or 0},1"
