"""A board's text console, with its echoes, prompts, colours and status lines told apart from what matters."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

from ..links.port import Port
from .overheard import PROMPT, is_restart, plain, shape
from .replies import Replies

_PROMPT = re.compile(PROMPT)
_EVERYTHING = re.compile(rb"\A.*", re.DOTALL)
_PEEK = re.compile(rb"\A(?=(.*))", re.DOTALL)
# No line pauses for this long, though a USB adapter holds bytes back for 16 ms.
PAUSE_S = 0.05
# However short the timeout, this is long enough to hear a status line that comes ten times a second.
_LEAST_PERIOD_S = 0.15
_ECHOES_KEPT = 4096


class BoardConsole:
    """`hear` is given whatever `listen` returns."""

    def __init__(self, port: Port, timeout_s: float, hear: Callable[[str], None], replies: Replies) -> None:
        self._port = port
        self._timeout_s = timeout_s
        self._hear = hear
        self._replies = replies
        self._sent: dict[str, None] = {}
        self._status_shapes: set[str] = set()
        #: Whether an echo has come since the last command.
        self.was_echoed = False
        #: The shapes of text that the board left without a line end.
        self.unended: set[str] = set()

    def send(self, command: str, terminator: str) -> None:
        self.was_echoed = False
        self._sent.pop(command, None)
        self._sent[command] = None
        if len(self._sent) > _ECHOES_KEPT:
            del self._sent[next(iter(self._sent))]
        self._port.send_line(command, terminator)

    def is_noise(self, line: str) -> bool:
        """Whether a line is only a prompt, or the echo of a command behind one."""
        prompt = _PROMPT.match(line)
        end = prompt.end() if prompt else 0
        # A command may itself begin like a prompt.
        return end == len(line) or any(line[start:] in self._sent for start in range(end + 1))

    def lines(self, deadline: float) -> Iterator[str]:
        for line in map(plain, self._port.lines(deadline)):
            if self.is_noise(line):
                self.was_echoed |= not _PROMPT.fullmatch(line)
            else:
                yield line

    def listen(self, seconds: float = 0) -> list[str]:
        """What is waiting and what comes within `seconds`. A line that is on its way is not cut in two."""
        port = self._port
        lines = list(self.lines(port.deadline(seconds))) if port.link.is_stream else []
        deadline = port.deadline(self._timeout_s)
        while not port.passed(deadline):
            arrived = port.link.is_stream and self._take_in()
            lines += self.lines(port.deadline(0))
            if not arrived and not self._line_goes_on():
                break
        rest = port.expect(_EVERYTHING, deadline)
        if rest and not self.is_noise(line := plain(rest[0].decode("latin-1"))):
            self.unended.add(shape(line))
            lines.append(line)
        for line in lines:
            self._hear(line)
        return lines

    def _take_in(self) -> bool:
        """Move what has arrived into the port's buffer, without waiting."""
        return self._port.fill(self._port.deadline(0))

    def _line_goes_on(self) -> bool:
        waiting = self._port.expect(_PEEK, self._port.deadline(0))
        begun = waiting[1] if waiting else b""
        line = plain(begun.decode("latin-1"))
        if self.is_noise(line) or shape(line) in self.unended or not self._port.link.is_stream:
            return False
        one_more = re.compile(rb"\A(?=.{%d})" % (len(begun) + 1), re.DOTALL)
        return bool(self._port.expect(one_more, self._port.deadline(PAUSE_S)))

    def without_status(self, lines: list[str]) -> list[str]:
        """Leaves out the status lines that are known so far."""
        return [line for line in lines if shape(line) not in self._status_shapes]

    def idle(self, seconds: float) -> None:
        """Wait, before any command has been sent, and learn the status lines meanwhile."""
        deadline, counts = self._port.deadline(seconds), Counter[str]()
        while not self._port.passed(deadline):
            self._learn(self.listen(min(PAUSE_S, seconds)), counts, unanswered=0)

    def news(self, lines: list[str], unanswered: int) -> list[str]:
        """Those lines that are not status lines, and any more heard while finding out.

        A status line is one that keeps coming while nothing is sent, at least once in each timeout.
        `unanswered` commands may each still draw a refusal.
        """
        period_s, counts = 1.2 * max(self._timeout_s, _LEAST_PERIOD_S), Counter[str]()
        deadline = self._port.deadline(
            2.5 * period_s + unanswered * _LEAST_PERIOD_S * any(map(self._replies.refuses, lines))
        )
        silent_at = self._port.deadline(period_s)
        while (lines := self.without_status(lines)) and not self._port.passed(min(deadline, silent_at)):
            if not self._port.link.is_stream or any(map(is_restart, lines)):
                break
            more = self.listen(PAUSE_S)
            self._learn(more, counts, unanswered)
            if self.without_status(more):
                silent_at = self._port.deadline(period_s)
            lines += more
        return lines

    def _learn(self, lines: list[str], counts: Counter[str], unanswered: int) -> None:
        # Lines that come together count once, since a banner may say the same of each channel.
        for key, line in {shape(line): line for line in lines}.items():
            counts[key] += 1
            never = self._replies.ack.match(line) or self._replies.is_greeting(line) or is_restart(line)
            if counts[key] >= 2 + unanswered * self._replies.refuses(line) and not never:
                self._status_shapes.add(key)
