"""The cable between a host and a simulated device."""

from ..drivers import Link
from .device import Device


class Wire:
    """Cuts the host's bytes into requests and holds replies until they are due."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.unplugged = False
        self._inbox = b""
        self._outbox: list[tuple[float, bytes]] = []

    def opened(self, now: float) -> None:
        """A host has connected."""
        self._inbox = b""
        self._outbox.clear()

    def send(self, data: bytes, now: float) -> None:
        self._inbox += data
        while self._inbox and (length := self.device.request_length(self._inbox)):
            request, self._inbox = self._inbox[:length], self._inbox[length:]
            self._deliver(request, now)

    def _deliver(self, request: bytes, now: float) -> None:
        self._queue(self.device.answer(request), now)

    def _queue(self, reply: bytes, due: float) -> None:
        # A serial line keeps its order, so a late reply holds up those behind it.
        if reply:
            self._outbox.append((max(due, self._outbox[-1][0]) if self._outbox else due, reply))

    def next_due(self) -> float:
        return self._outbox[0][0] if self._outbox else float("inf")

    def receive(self, now: float) -> bytes:
        data = b""
        while self.next_due() <= now:
            data += self._outbox.pop(0)[1]
        return data


class Clock:
    """Simulated time: waiting moves it on at once."""

    def __init__(self) -> None:
        self.now = 0.0


class WireLink(Link):
    """The host's end of a wire, in the same process."""

    def __init__(self, wire: Wire, clock: Clock, name: str) -> None:
        self.name = name
        self._wire = wire
        self._clock = clock
        wire.opened(clock.now)

    def write(self, data: bytes) -> None:
        self._wire.send(data, self.now())

    def read(self, timeout_s: float) -> bytes:
        self.sleep(min(timeout_s, max(0, self._wire.next_due() - self.now())))
        return self._wire.receive(self.now())

    def close(self) -> None:
        pass

    def now(self) -> float:
        return self._clock.now

    def sleep(self, seconds: float) -> None:
        # The extra nanosecond keeps rounding from leaving a deadline forever just ahead.
        self._clock.now += seconds + 1e-9
