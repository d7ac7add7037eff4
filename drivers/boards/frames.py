"""A board whose replies have no line ends, cut into pieces that a console can take for lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

from ...profiles.sections.commands import Commands
from ..links.port import Port
from .console import PAUSE_S, BoardConsole
from .overheard import plain
from .replies import Replies

_TEXT_LINE = re.compile(rb"\s*[^\r\n]+[\r\n]")


class FrameConsole(BoardConsole):
    """A piece is a known reply, the echo of a message, or else all that comes before a pause.

    A known reply counts only at the start of a piece, since other bytes may hold the same values by chance.
    """

    def __init__(self, port: Port, timeout_s: float, hear: Callable[[str], None], words: Commands) -> None:
        replies = Replies(words)
        super().__init__(port, timeout_s, hear, replies)
        self._is_binary, self._known = words.binary, replies.frame()
        #: What was sent and has not come back, should the link echo.
        self._echo = b""
        port.logs_hex = words.binary

    def send(self, command: str, terminator: str) -> None:
        data = bytes.fromhex(command) if self._is_binary else (command + terminator).encode()
        self.was_echoed = False
        # A board whose reply is the message itself must not have that taken for an echo.
        self._echo = b"" if self._known.fullmatch(data) and self._is_binary else data
        self._port.send(data)

    def is_noise(self, line: str) -> bool:
        return not line if self._is_binary else super().is_noise(line)

    def lines(self, deadline: float) -> Iterator[str]:
        port = self._port
        while port.waiting or port.fill(deadline) or not port.passed(deadline):
            data = port.take(self._piece_length())
            line = data.hex(" ").upper() if self._is_binary else plain(data.decode("latin-1"))
            self.was_echoed |= bool(data) and data == self._echo
            if data and data != self._echo and not self.is_noise(line):
                yield line
            # A board that never pauses must not hold the wait open.
            if port.passed(deadline + self._timeout_s):
                return

    def _piece_length(self) -> int:
        port = self._port
        longest = port.deadline(self._timeout_s)
        while data := port.waiting:
            if self._echo and data.startswith(self._echo):
                return len(self._echo)
            known = self._known.match(data) or (not self._is_binary and _TEXT_LINE.match(data))
            if known and not self._echo.startswith(data):
                return known.end()
            # What has begun like a known reply is given time to end.
            patience = longest if not known and self._replies.may_begin(data) else port.deadline(PAUSE_S)
            if port.passed(longest) or not (port.link.is_stream and port.fill(patience)):
                return known.end() if known else len(data)
        return 0

    def listen(self, seconds: float = 0) -> list[str]:
        lines = list(self.lines(self._port.deadline(seconds))) if self._port.link.is_stream else []
        for line in lines:
            self._hear(line)
        return lines

    def _learn(self, lines: list[str], counts: Counter[str], unanswered: int) -> None:
        # Unknown bytes have no shape by which to tell a status from anything else.
        if not self._is_binary:
            super()._learn(lines, counts, unanswered)
