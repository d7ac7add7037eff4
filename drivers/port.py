"""A link with a read buffer, deadlines and a traffic log."""

import re
from collections.abc import Callable, Iterator

from .links import Link

Log = Callable[[str], None]

_LINE = re.compile(rb"\A([^\r\n]*)[\r\n]")
_MAX_BUFFER = 16_384


class Port:
    """What a driver is handed to talk through."""

    def __init__(self, link: Link, log: Log | None = None) -> None:
        self.link = link
        self.name = link.name
        self._log = log
        self._buffer = b""

    def deadline(self, seconds: float) -> float:
        return self.link.now() + seconds

    def passed(self, deadline: float) -> bool:
        return self.link.now() >= deadline

    def send(self, data: bytes) -> None:
        self._record(">", data)
        self.link.write(data)

    def send_line(self, text: str, terminator: str = "\n") -> None:
        self.send((text + terminator).encode("ascii"))

    def expect(self, pattern: re.Pattern[bytes], deadline: float) -> re.Match[bytes] | None:
        """Read up to the end of the first match. None if the deadline comes first."""
        while not (match := pattern.search(self._buffer)):
            if self.passed(deadline):
                return None
            self._buffer = (self._buffer + self.link.read(deadline - self.link.now()))[-_MAX_BUFFER:]
        self._record("<", self._buffer[: match.end()])
        self._buffer = self._buffer[match.end() :]
        return match

    def lines(self, deadline: float) -> Iterator[str]:
        """Each line that is not blank until the deadline, whether LF, CR or both end it."""
        while match := self.expect(_LINE, deadline):
            if line := match[1].decode("latin-1").strip():
                yield line

    def discard(self, seconds: float = 0) -> str:
        """Drop what is waiting and what comes within `seconds`, and return it."""
        dropped, self._buffer = self._buffer, b""
        deadline = self.deadline(seconds)
        while self.link.is_stream and not self.passed(deadline + 1):
            data = self.link.read(max(0, deadline - self.link.now()))
            dropped = (dropped + data)[-_MAX_BUFFER:]
            if not data and self.passed(deadline):
                break
        self._record("<", dropped)
        return dropped.decode("latin-1").strip()

    def close(self) -> None:
        self.link.close()

    def _record(self, arrow: str, data: bytes) -> None:
        if not self._log:
            return
        if not re.fullmatch(rb"[ -~\r\n]*", data):
            return self._log(f"{arrow} {data.hex(' ')}")
        for line in filter(None, data.decode().splitlines()):
            self._log(f"{arrow} {line}")
