"""A link with a read buffer, deadlines and a traffic log."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...profiles import HardwareError
from .link import Link, LinkLost

Log = Callable[[str], None]
Opener = Callable[[], Link]

_LINE_END = re.compile(rb"[\r\n]")
#: A trace of 100,001 complex points in ASCII takes 4 MB.
MAX_REPLY_BYTES = 8 * 2**20


class Port:
    """What a driver is handed to talk through. With an `opener`, it can be opened again."""

    def __init__(self, link: Link, log: Log | None = None, opener: Opener | None = None) -> None:
        self.link = link
        self.name = link.name
        #: False once the link is closed or lost.
        self.is_open = True
        #: Whether the log shows bytes even where they could be text.
        self.logs_hex = False
        self._log = log
        self._opener = opener
        self._buffer = bytearray()

    @classmethod
    def of(cls, link: Link | Opener, log: Log | None) -> "Port":
        """Only a port that opened its own link can open it again."""
        return cls(link, log) if isinstance(link, Link) else cls(link(), log, link)

    def deadline(self, seconds: float) -> float:
        return self.link.now() + seconds

    def passed(self, deadline: float) -> bool:
        return self.link.now() >= deadline

    def send(self, data: bytes) -> None:
        self._record(">", data)
        with self._closing_if_lost():
            self.link.write(data)

    def send_line(self, text: str, terminator: str = "\n") -> None:
        self.send((text + terminator).encode("ascii"))

    def expect(self, pattern: re.Pattern[bytes], deadline: float) -> re.Match[bytes] | None:
        """Read up to the end of the first match. None if the deadline comes first."""
        while not (match := pattern.search(bytes(self._buffer))):
            if self.passed(deadline):
                return None
            self.fill(deadline)
        self.take(match.end())
        return match

    def lines(self, deadline: float) -> Iterator[str]:
        """Each line that is not blank until the deadline, whether LF, CR, both or the end of a message ends it."""
        while length := self._line_length(deadline):
            if line := self.take(length).decode("latin-1").strip():
                yield line

    def _line_length(self, deadline: float) -> int:
        searched = 0
        while not (end := _LINE_END.search(self._buffer, searched)):
            if self._buffer and self.link.reads_whole_messages:
                return len(self._buffer)
            if self.passed(deadline):
                return 0
            searched = len(self._buffer)
            self.fill(deadline)
        return end.end()

    def discard(self, seconds: float = 0) -> str:
        """Drop what is waiting and what comes within `seconds`, and return it."""
        deadline = self.deadline(seconds)
        # The extra second bounds the wait for a device that never pauses.
        while self.link.is_stream and not self.passed(deadline + 1):
            if not self.fill(deadline) and self.passed(deadline):
                break
        return self.take(len(self._buffer)).decode("latin-1").strip()

    def close(self) -> None:
        self.is_open = False
        self.link.close()

    def reopen(self) -> None:
        """Start afresh on a new link to the same address."""
        self.close()
        if not self._opener:
            raise LinkLost(f"{self.name}: this link cannot be opened again. Pass a new one.")
        self.take(len(self._buffer))
        self.link = self._opener()
        self.is_open = True

    def fill(self, deadline: float) -> bool:
        """Add to the buffer what comes by the deadline, and say whether anything did."""
        with self._closing_if_lost():
            data = self.link.read(max(0, deadline - self.link.now()))
        self._buffer += data
        if len(self._buffer) > MAX_REPLY_BYTES:
            self._buffer.clear()
            raise HardwareError(
                f"{self.name}: the reply is longer than the limit of {MAX_REPLY_BYTES // 2**20} MiB. "
                "Have the device send less, such as fewer points."
            )
        return bool(data)

    @property
    def waiting(self) -> bytes:
        """What has been read from the link and not yet taken."""
        return bytes(self._buffer)

    def take(self, length: int) -> bytes:
        """The first bytes that are waiting."""
        data = bytes(self._buffer[:length])
        del self._buffer[:length]
        self._record("<", data)
        return data

    @contextmanager
    def _closing_if_lost(self) -> Iterator[None]:
        # A USB port that is still held open comes back under another name.
        try:
            yield
        except LinkLost:
            self.close()
            raise

    def _record(self, arrow: str, data: bytes) -> None:
        if not self._log:
            return
        if (self.logs_hex and data) or not re.fullmatch(rb"[ -~\r\n]*", data):
            return self._log(f"{arrow} {data.hex(' ')}")
        for line in filter(None, data.decode().splitlines()):
            self._log(f"{arrow} {line}")
