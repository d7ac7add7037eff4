"""The cable between a host and a simulated device, with all that can go wrong on it."""

import random
from collections.abc import Callable

from ...drivers import Link
from ...drivers.links.link import LinkLost
from .device import Device, LineDevice
from .faults import LASTING, OF_INSTRUMENTS, Fault

_BANNER = b"\xfe\r\nfeed board booting...\r\n"


class Wire:
    """Cuts the host's bytes into requests, injects faults, and holds replies until they are due."""

    def __init__(self, device: Device, watch: Callable[[float], None] | None = None) -> None:
        self.device = device
        self._watch = watch
        self._random = random.Random(0)
        self._faults: list[Fault] = []
        self._requests = 0
        self._deaf_until = 0.0
        # What the host has sent, what the device has received, and what is on its way back.
        self._sent = self._received = b""
        self._outbox: list[tuple[float, bytes]] = []

    @property
    def unplugged(self) -> bool:
        return "unplug" in self.device.conditions

    def inject(self, faults: list[Fault]) -> None:
        """Replace the faults, and count requests from here."""
        self._faults, self._requests = faults, 0
        self.device.conditions.clear()

    def opened(self) -> None:
        """A host has connected."""
        self._sent = self._received = b""
        self._outbox.clear()
        self._queue(self.device.greeting, 0)
        self.device.conditions.discard("wedged")

    def send(self, data: bytes, now: float) -> None:
        self._sent += data
        self.device.now = now
        while self._sent and (length := self.device.request_length(self._sent)):
            request, self._sent = self._sent[:length], self._sent[length:]
            self._carry(request, now)
            if self._sent and "wedge" in self.device.conditions:
                self.device.conditions.add("wedged")
            if self._watch:
                self._watch(now)

    def _strike(self) -> dict[str, float]:
        """The faults that strike this request, with their durations."""
        struck = {
            fault.kind: fault.seconds
            for fault in self._faults
            if (fault.at == self._requests if fault.rate is None else self._random.random() < fault.rate)
        }
        self._requests += 1
        self.device.conditions.update(struck.keys() & {*LASTING, *OF_INSTRUMENTS})
        return struck

    def _carry(self, request: bytes, now: float) -> None:
        struck, conditions = self._strike(), self.device.conditions
        if "reboot" in struck:
            self.device.restart()
            self._received = b""
        for kind in struck.keys() & {"deaf", "reboot"}:
            self._deaf_until = now + struck[kind]
        if struck.keys() & {"banner", "reboot"}:
            self._queue(_BANNER, max(now, self._deaf_until))
        if now < self._deaf_until or "drop" in struck or conditions & {"silence", "unplug", "wedged"}:
            return
        reply = self._answer(self._damaged(request) if "garble" in struck else request)
        if "crlf" in conditions and isinstance(self.device, LineDevice):
            reply = reply.replace(b"\n", b"\r\n")
        if "corrupt" in struck:
            reply = self._damaged(reply)
        reply = request * ("echo" in conditions) + reply * ("mute" not in struck)
        due = now + struck.get("late", 0)
        if "split" in conditions and reply:
            cut = self._random.randrange(len(reply))
            self._queue(reply[:cut], due)
            reply, due = reply[cut:], due + 0.002
        self._queue(reply, due)

    def _answer(self, data: bytes) -> bytes:
        # A damaged request may no longer end where the host ended it.
        self._received += data
        reply = b""
        while self._received and (length := self.device.request_length(self._received)):
            request, self._received = self._received[:length], self._received[length:]
            reply += self.device.answer(request)
        return reply

    def _damaged(self, data: bytes) -> bytes:
        damaged = bytearray(data)
        if data:
            damaged[self._random.randrange(len(data))] ^= 1 << self._random.randrange(8)
        return bytes(damaged)

    def _queue(self, reply: bytes, due: float) -> None:
        # A serial line keeps its order, so a late reply holds up those behind it.
        if self._outbox and self._outbox[-1][0] > due:
            due = self._outbox[-1][0] + self.device.turnaround_s
        if reply:
            self._outbox.append((due, reply))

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
        if wire.unplugged:
            raise LinkLost(f"{name}: cannot be opened (unplugged). Check the cable.")
        wire.opened()

    def write(self, data: bytes) -> None:
        self._wire.send(data, self.now())
        if self._wire.unplugged:
            raise LinkLost(f"{self.name}: the link was lost (unplugged). Check the cable.")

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
