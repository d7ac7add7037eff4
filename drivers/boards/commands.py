"""An existing board, driven in its own words. Nothing is sent that the profile does not list.

A bare acknowledgement does not say which command it answers. So an update counts only if one whole pass
over the channels goes by, in step, with nothing said that the board does not always say. A board with no
acknowledgement is still listened to, and a refusal stops its latch.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable

from ...profiles import InputError, Profile
from ...profiles.errors import quoted
from ...profiles.sections.commands import listed
from ...profiles.sections.messages import Messages
from ..codes import Codes
from ..links.port import Port
from .board import Board, Retry
from .console import BoardConsole
from .frames import FrameConsole
from .overheard import is_restart, shape
from .replies import Replies

# The share of board.timeout that a board is given to object in, before the latch and after it.
_PATIENCE_WITH_ACK, _PATIENCE_WITHOUT = 0.05, 0.5
# The same for a board with no acknowledgement that has taken an update without objecting, so that sweeps are quick.
_BRIEF_PATIENCE_S = 0.03
# A reply owed to an earlier run puts every reply one behind. The last then comes at the board's own pace.
_PACES_WAITED = 2
_BITS_PER_BYTE = 10
# A greeting that has no line end is told from the first reply only by a pause between them.
_GREETING_S = 0.1


class _CommandRefused(Retry):
    pass


class _Silence(Retry):
    pass


class CommandBoard(Board):
    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        if not profile.board.commands:
            raise InputError(f"{profile.origin.where('board')}: this driver needs `commands:`.")
        self.words = profile.board.commands
        self.confirmation = "acknowledged" if self.words.ack else None
        self._messages = Messages(self.words, profile.feed, profile.channels, profile.array.frequency_hz)
        if not (self.words.latch or len(self.words.all) == 1):
            self.cautions.append("With no latch command, channels switch one by one during an update.")
        self._replies = Replies(self.words)
        self._ack = self._replies.ack
        if self.words.replies_are_lines:
            self._console = BoardConsole(port, self.spec.timeout_s, self._hear, self._replies)
        else:
            self._console = FrameConsole(port, self.spec.timeout_s, self._hear, self.words)
        self._greeted = self._started = False
        self._answered_starts: set[str] = set()
        # Whether the last command was echoed.
        self._echoes: bool | None = None
        self._next_send_at = -math.inf
        self._awake = False
        self._in_step = True
        self._updated = self._has_objected = False
        # The shapes of what the board says to every `set`, and said in the last pass and to the last latch.
        self._usual: set[str] = set()
        self._last_pass: set[str] = set()
        self._at_latch: dict[str, set[str]] = {}
        self._last_refusal = ""
        # The longest that a command of the last pass took, apart from the first.
        self._slowest_s = 0.0

    def connect(self) -> None:
        if not self._greeted:
            self._await_greeting()
        if not self._awake and self.words.identify:
            self._identify(self.words.identify)
        elif not self._awake and (self.words.start or not self.words.ack):
            # Silence would not show whether such a board is still starting.
            self._console.idle(self.spec.startup_s)
            self._awake = True
        unasked = self._console.listen()
        if self._live and (news := self._news(self._unusual(unasked, set().union(*self._at_latch.values())))):
            self.disturb()
            self._started = False
            if any(map(self._replies.refuses, news)):
                self._has_objected = True
                self._overheard.note("The board objected after an earlier update, which may not have gone live.")

    def _await_greeting(self) -> None:
        """A board need not restart when its port opens, so one that does not greet is not at fault."""
        self._greeted = True
        if not self.words.greeting:
            self._console.listen(0 if self.words.replies_are_lines else _GREETING_S)
            return
        deadline = self.port.deadline(self.spec.startup_s)
        while not (self._awake or self.port.passed(deadline)):
            self._awake = any(map(self._replies.is_greeting, self._console.listen(_GREETING_S)))
        # With an identity to check, a greeting is not enough.
        self._awake = not self.words.identify

    def _start(self) -> None:
        """Some boards answer no message that changes how they answer, so silence from the first is only reported."""
        unanswered = listed(self.words.unanswered)
        for command in self._messages.fixed("start"):
            # It may turn the echo on or off.
            self._echoes = None
            if not self.words.ack or command in unanswered:
                self._send(command)
                self._console.listen(self._on_the_wire_s([command]) + _GREETING_S * (command in unanswered))
                continue
            try:
                self._exchange(command, "the board")
                self._answered_starts.add(command)
            except _Silence:
                if command in self._answered_starts:
                    raise
                self._in_step = True
                self._overheard.note(f"The start message {quoted(command)} drew no answer, so it is unconfirmed.")
        self._echoes = None

    def _identify(self, command: str) -> None:
        """An identity is what the board says twice, since a banner may come first."""
        heard: list[str] = []
        deadline = self.startup_deadline()
        while not (self._awake or self.port.passed(deadline)):
            self._send(command)
            for line in self._console.lines(self.poll_deadline()):
                if heard and self._ack.fullmatch(line):
                    continue
                repeated = line in heard
                heard.append(line)
                if self.is_expected(line) and not self._replies.refuses(line):
                    if repeated:
                        self.identity, self._awake = line, True
                    break
            else:
                self._in_step = False
        for line in heard:
            self._hear(line)
        if not self._awake:
            raise self.not_found(heard[-1] if heard else "", "the board")
        self._console.listen(self.spec.timeout_s / 10)

    def probe(self) -> str:
        self._awake = False
        self.connect()
        if self.words.ack and self.words.latch:
            # Staging changes no beam, and the next update stages every channel again.
            self._live = None
            self._stage(Codes.parked(self.profile), list(range(self.profile.array.elements)))
            self._started = True
            return "every channel acknowledges. Full attenuation is now staged; the latch was not tried"
        if self.identity:
            return f"{self.identity} answers"
        return "the port opens, but these commands give no way to test the board without changing its beam"

    def to_send(self, changed: list[int]) -> list[int]:
        return list(range(len(self.profile.channels))) if changed and self.words.all else changed

    def update(self, codes: Codes, elements: list[int]) -> None:
        if not elements:
            return
        self._stage(codes, elements)
        self.heed_cancel()
        for command in self._messages.fixed("latch"):
            self.disturb()
            self._latch(command)
        self._updated, self._started, self._last_refusal = True, True, ""

    def _stage(self, codes: Codes, elements: list[int]) -> None:
        commands = self._messages.update(codes.phase, codes.atten, elements)
        # Unless the last update went through and nothing was heard since, the board may have restarted.
        if not self._started:
            self._start()
        self._started = False
        if not self.words.latch:
            self.heed_cancel()
            self.disturb()
        if self.words.ack:
            remarks = self._exchange_all(commands)
        else:
            remarks = []
            for _, command in commands:
                self._send(command)
        remarks += self._console.listen(self._patience_s(command for _, command in commands))
        counts = Counter(map(shape, remarks))
        if len(elements) == len(self.profile.channels):
            # A remark that follows its acknowledgement may be one short.
            self._usual = {key for key, count in counts.items() if count >= max(2, len(elements) - 1)}
        # A remark that comes with every pass is only shown, unless it is one channel's and the write is confirmed.
        tolerated = set() if self.words.ack and not self.words.all else self._last_pass
        self._last_pass = set(counts)
        news = self._news(self._unusual(remarks, tolerated))
        self._heed_replies(news, "the update")
        if news:
            raise Retry(f"the board said {quoted(news[0])} midway, as if it had restarted or refused. Check it.")

    def _exchange_all(self, commands: list[tuple[str, str]]) -> list[str]:
        (who, first), *others = commands
        replies = self.words.replies
        if not self._in_step:
            self._regain_step(first, who)
        try:
            remarks = self._exchange(first, who, replies)
        except Retry as trouble:
            if self._awake or isinstance(trouble, _CommandRefused):
                raise
            # Silence right after opening is a board that is still starting, which costs no attempt.
            self._regain_step(first, who)
            remarks = self._exchange(first, who, replies)
        self._awake = True
        self._slowest_s = 0.0
        for who, command in others:
            self.heed_cancel()
            asked_at = self.port.link.now()
            remarks += self._exchange(command, who, replies)
            self._slowest_s = max(self._slowest_s, self.port.link.now() - asked_at)
        return remarks

    def _latch(self, command: str) -> None:
        if self.words.ack:
            remarks = self._exchange(command, "the board")
        else:
            remarks = []
            self._send(command)
        remarks += self._console.listen(self._patience_s([command]))
        before, self._at_latch[command] = self._at_latch.get(command, set()), set(map(shape, remarks))
        news = self._news(self._unusual(remarks, before))
        self._heed_replies(news, quoted(command))
        if news:
            raise Retry(f"the board said {quoted(news[0])} at the latch, as if it had restarted. Check its power.")

    def _patience_s(self, commands: Iterable[str]) -> float:
        """How long to wait for an objection to these commands."""
        wary = self._has_objected or not self._updated
        if self.words.ack:
            return wary * max(_PATIENCE_WITH_ACK * self.spec.timeout_s, _PACES_WAITED * self._slowest_s)
        return self._on_the_wire_s(commands) + max(_BRIEF_PATIENCE_S, wary * _PATIENCE_WITHOUT * self.spec.timeout_s)

    def _news(self, remarks: list[str]) -> list[str]:
        # Each channel's command and the latch may still draw a refusal, even after an acknowledgement.
        return self._console.news(
            remarks, unanswered=len(self.profile.channels) * len(listed(self.words.set)) + 1 + len(self.words.all)
        )

    def _unusual(self, remarks: list[str], tolerated: set[str]) -> list[str]:
        return [
            remark
            for remark in self._console.without_status(remarks)
            if self._replies.is_reply(remark)
            or self._replies.is_greeting(remark)
            or (shape(remark) not in self._usual and not _is_among(remark, tolerated))
        ]

    def _heed_replies(self, news: list[str], what: str) -> None:
        """Stop at a refusal or an acknowledgement that no command was waiting for. Other news may be a restart."""
        if not all(map(self._replies.is_reply, news)):
            self.disturb()
        for line in filter(self._replies.is_reply, news):
            self._in_step = False
            if self._replies.refuses(line):
                raise self._refusal(_CommandRefused, f"the board refused {what}", line)
            raise Retry(f"the board answered {what} twice. Raise board.timeout.")

    def _regain_step(self, command: str, who: str) -> None:
        """Repeat one command until twice running it draws one acknowledgement and no other."""
        deadline, clean, answered = self.startup_deadline(), 0, False
        while clean < 2:
            try:
                remarks = self._exchange(command, who, self.words.replies)
                unasked = self._console.without_status(self._console.listen(self.spec.timeout_s / 2))
                if self._awake and not all(map(self._replies.is_reply, self._unusual(remarks + unasked, set()))):
                    self.disturb()
                answered, clean = True, 0 if any(map(self._ack.match, unasked)) else clean + 1
            except _CommandRefused:
                raise
            except Retry as trouble:
                clean = 0
                if self.port.passed(deadline) and not answered:
                    raise self.fault(str(trouble)) from None
            if clean < 2 and self.port.passed(deadline + 2 * self.spec.timeout_s):
                self._in_step = False
                raise Retry(f"{who}'s replies are out of step with its commands. Raise board.timeout.")

    def _hear(self, line: str) -> None:
        """Keep a line for the user, unless it is the identity, or an acknowledgement with only numbers or an echo."""
        rest = self._replies.beyond_ack(line)
        says_more = rest == line or (re.search("[A-Za-z]", shape(rest)) and not self._console.is_noise(rest))
        if says_more and line != self.identity and not self._replies.is_greeting(line):
            self._overheard.hear(line)

    def _send(self, command: str) -> None:
        link = self.port.link
        if (early_s := self._next_send_at - link.now()) > 0:
            link.sleep(early_s)
        self._console.send(command, self.words.terminator)
        if self.words.delay_s:
            # A write returns before its bytes have left.
            self._next_send_at = link.now() + self._on_the_wire_s([command]) + self.words.delay_s

    def _on_the_wire_s(self, commands: Iterable[str]) -> float:
        sizes = (len(bytes.fromhex(each) if self.words.binary else each + self.words.terminator) for each in commands)
        return sum(sizes) * _BITS_PER_BYTE / self.spec.baud

    def _exchange(self, command: str, who: str, acks: int = 1) -> list[str]:
        """Send a command and await its acknowledgements. Returns whatever else was said."""
        heard: list[str] = []
        self._in_step, refused = False, f"{who} refused {quoted(command)}"
        self._send(command)
        for line in self._console.lines(self.port.deadline(self.spec.timeout_s)):
            self._hear(line)
            if not self._console.without_status([line]):
                continue
            if self._replies.refuses(line):
                if line in self._news([line]):
                    raise self._refusal(_CommandRefused, refused, line)
                raise Retry(f"the status line {quoted(line)} reads like a refusal. Turn it off.")
            if self._ack.match(line):
                if acks := acks - 1:
                    continue
                unasked = self._console.listen()
                if any(map(self._ack.match, unasked)):
                    raise Retry(f"{who} answered {quoted(command)} twice. Raise board.timeout.")
                if objections := [each for each in unasked if self._replies.refuses(each)]:
                    self._heed_replies(self._news(objections), quoted(command))
                self._in_step = True
                self._heed_echo()
                self._next_send_at = self.port.link.now() + self.words.delay_s
                return heard + unasked
            heard.append(line)
        heard += self._console.listen()
        if heard and self._ack.match(heard[-1]) and shape(heard[-1]) in self._console.unended:
            raise Retry(
                f"the reply {quoted(heard[-1])} has no line end. "
                "Have the board end its replies with LF, or write `line_end: false`."
            )
        # What came more than once is no reply to one command.
        counts = Counter(map(shape, heard))
        replies = [each for each in self._console.without_status(heard) if counts[shape(each)] == 1]
        if replies and not self._ack.match(replies[-1]):
            raise self._refusal(Retry, refused, replies[-1])
        raise (Retry if heard else _Silence)(
            f"no answer to {quoted(command)}. "
            "Check the power, the cable, the baud rate, commands.terminator and commands.ack."
        )

    def _heed_echo(self) -> None:
        """An echo that a start message had turned off comes back with a restart, which may show in no other way."""
        echoed, self._echoes = self._echoes, self._console.was_echoed
        if self.words.start and echoed is False and self._echoes:
            self.disturb()
            raise Retry("the board has begun to echo again, as if it had restarted. Check its power.")

    def _refusal(self, kind: type[Retry], refused: str, reply: str) -> Exception:
        trouble = f"{refused} with {quoted(reply)}. Check board.channels, board.commands and the bits in the profile."
        # The same answer twice is the board's decision, not the cable's.
        repeated, self._last_refusal = trouble == self._last_refusal, trouble
        self._has_objected = True
        return self.fault(trouble) if repeated else kind(trouble)


def _is_among(remark: str, shapes: set[str]) -> bool:
    """A restart is news however often it comes."""
    return shape(remark) in shapes and not is_restart(remark)


DRIVER = CommandBoard
