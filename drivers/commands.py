"""An existing board, driven in its own words. Nothing is sent that the profile does not list.

A bare acknowledgement does not say which command it answers. So an update counts only if one whole pass
over the channels goes by, in step, with nothing said that the board does not always say.
"""

import re
from collections import Counter

from ..profiles import InputError, Profile
from ..profiles.errors import quoted
from .board import Board, Codes, Retry
from .port import Port

_REFUSAL = re.compile(r"(?i)(?<!no )(?<!\b0 )\b(err|nac?k\b|fail|bad\b|invalid|unknown|out of range)")
_PROMPT = r"(?:[\w-]*[>$#] *)*"
_ONLY_PROMPT = re.compile(_PROMPT)


class _Real(float):
    def __format__(self, spec: str) -> str:
        return super().__format__(spec or ".12g")


class _Refused(Retry):
    pass


def _shape(remark: str) -> str:
    """A remark without its prompt and its numbers, which differ from channel to channel."""
    return re.sub(rf"^{_PROMPT}|[\d.+-]+|\b[\da-fA-F]+\b", "", remark)


class CommandBoard(Board):
    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        if not profile.board.commands:
            raise InputError(f"{profile.origin.where('board')}: this driver needs `commands:`.")
        self.words = profile.board.commands
        self.confirmation = "acknowledged" if self.words.ack else None
        if not self.words.latch:
            self.cautions.append("With no latch command, channels switch one by one during an update.")
        self._ack = re.compile(rf"(?i){_PROMPT}{re.escape(self.words.ack or '')}(?!\w)")
        self._awake = False
        self._in_step = True
        # The shapes of what the board says to every `set`, and said to the last latch.
        self._usual: set[str] = set()
        self._at_latch: set[str] = set()
        self._last_refusal = ""

    def connect(self) -> None:
        if not self._awake and self.words.identify:
            self._identify(self.words.identify)
        elif not self._awake and not self.words.ack:
            # Such a board cannot say when it is awake.
            self.port.discard(self.spec.startup_s)
            self._awake = True
        stray = self._remarks(self.port.discard())
        if self.words.ack and self._live and self._unusual(stray, self._at_latch):
            self.disturb()

    def _identify(self, command: str) -> None:
        """An identity is what the board says twice, since a banner may come first."""
        heard: list[str] = []
        deadline = self.startup_deadline()
        while not self.port.passed(deadline):
            self._send(command)
            for line in self.port.lines(self.poll_deadline()):
                if self._is_echo(line, command) or (heard and self.words.ack and self._ack.fullmatch(line)):
                    continue
                repeated, heard = line in heard, [*heard[-20:], line]
                if self.is_expected(line) and not _REFUSAL.search(line):
                    if repeated:
                        self.identity, self._awake = line, True
                        self.port.discard(self.spec.timeout_s / 10)
                        return
                    break
            else:
                self._in_step = False
        raise self.not_found(heard[-1] if heard else "", "the board")

    def probe(self) -> str:
        self._awake = False
        self.connect()
        if self.words.ack and self.words.latch:
            # Staging changes no beam, and the next update stages every channel again.
            self._live = None
            self._stage(self._commands(Codes.parked(self.profile), list(range(self.profile.array.elements))))
            return "every channel acknowledges. Full attenuation is now staged; the latch was not tried"
        if self.identity:
            return f"{self.identity} answers"
        return "the port opens, but these commands give no way to test the board without changing its beam"

    def update(self, codes: Codes, elements: list[int]) -> None:
        if not elements:
            return
        commands = self._commands(codes, elements)
        if not self.words.latch:
            self.disturb()
        if self.words.ack:
            self._stage(commands)
        else:
            for command in commands.values():
                self._send(command)
        if self.words.latch:
            self.disturb()
            self._latch(self.words.latch)
        self._last_refusal = ""

    def _commands(self, codes: Codes, elements: list[int]) -> dict[str, str]:
        feed, channels = self.profile.feed, self.profile.channels
        return {
            f"channel {channels[n]}": self.words.set.format(
                channel=channels[n],
                phase=codes.phase[n],
                atten=codes.atten[n],
                phase_deg=_Real(codes.phase[n] * feed.phase_shifter.step_deg),
                atten_db=_Real(codes.atten[n] * feed.atten_step_db),
            )
            for n in elements
        }

    def _stage(self, commands: dict[str, str]) -> None:
        (who, first), *others = commands.items()
        if not self._in_step:
            self._regain_step(first, who)
        try:
            remarks = self._exchange(first, who)
        except Retry as trouble:
            if self._awake or isinstance(trouble, _Refused):
                raise
            # Silence right after opening is a board that is still starting, which costs no attempt.
            self._regain_step(first, who)
            remarks = self._exchange(first, who)
        self._awake = True
        for who, command in others:
            remarks += self._exchange(command, who)
        if len(commands) == len(self.profile.channels):
            # A remark that follows its acknowledgement may be one short.
            counts = Counter(map(_shape, remarks))
            self._usual = {shape for shape, count in counts.items() if count >= max(2, len(commands) - 1)}
        if news := self._unusual(remarks):
            self.disturb()
            raise Retry(f"the board said {quoted(news)} midway, as if it had restarted or refused. Check it.")

    def _latch(self, command: str) -> None:
        if not self.words.ack:
            return self._send(command)
        remarks = self._exchange(command, "the board")
        news, self._at_latch = self._unusual(remarks, self._at_latch), set(map(_shape, remarks))
        if news:
            raise Retry(f"the board said {quoted(news)} at the latch, as if it had restarted. Check its power.")

    def _regain_step(self, command: str, who: str) -> None:
        """Repeat one command until twice running it draws one acknowledgement and no other."""
        deadline, clean, answered = self.startup_deadline(), 0, False
        while clean < 2:
            try:
                remarks = self._exchange(command, who)
                stray = self._remarks(self.port.discard(self.spec.timeout_s / 2))
                if self._awake and self._unusual(remarks + stray):
                    self.disturb()
                answered, clean = True, 0 if any(map(self._is_reply, stray)) else clean + 1
            except _Refused:
                raise
            except Retry as trouble:
                clean = 0
                if self.port.passed(deadline) and not answered:
                    raise self.fault(str(trouble)) from None
            if clean < 2 and self.port.passed(deadline + 2 * self.spec.timeout_s):
                self._in_step = False
                raise Retry(f"{who}'s replies are out of step with its commands. Raise board.timeout.")

    def _remarks(self, text: str) -> list[str]:
        return [line.strip() for line in text.splitlines() if not _ONLY_PROMPT.fullmatch(line.strip())]

    def _unusual(self, remarks: list[str], also: set[str] | None = None) -> str | None:
        return next((remark for remark in remarks if _shape(remark) not in self._usual | (also or set())), None)

    def _is_reply(self, line: str) -> bool:
        return bool(self._ack.match(line) or _REFUSAL.search(line))

    def _is_echo(self, line: str, command: str) -> bool:
        return line.endswith(command) and bool(_ONLY_PROMPT.fullmatch(line.removesuffix(command)))

    def _send(self, command: str) -> None:
        self.port.send_line(command, self.words.terminator)

    def _exchange(self, command: str, who: str) -> list[str]:
        """Send a command and await its acknowledgement. Returns whatever else was said."""
        heard: list[str] = []
        self._in_step = False
        self._send(command)
        for line in self.port.lines(self.port.deadline(self.spec.timeout_s)):
            if self._is_echo(line, command):
                continue
            if self._ack.match(line):
                stray = self._remarks(self.port.discard())
                if any(map(self._is_reply, stray)):
                    raise Retry(f"{who} answered {quoted(command)} twice. Raise board.timeout.")
                self._in_step = True
                return heard + stray
            heard = [*heard[-20:], *self._remarks(line)]
            if _REFUSAL.search(line):
                raise self._refusal(_Refused, command, who, line)
        if self._ack.match(unfinished := self.port.discard()):
            raise Retry(f"the reply {quoted(unfinished)} has no line end. Have the board end its replies with LF.")
        if reply := unfinished or (heard and heard[-1]):
            raise self._refusal(Retry, command, who, str(reply))
        raise Retry(
            f"no answer to {quoted(command)}. "
            "Check the power, the cable, the baud rate, commands.terminator and commands.ack."
        )

    def _refusal(self, kind: type[Retry], command: str, who: str, reply: str) -> Exception:
        trouble = (
            f"{who} refused {quoted(command)} with {quoted(reply)}. "
            "Check board.channels, board.commands and the bits in the profile."
        )
        # The same answer twice is the board's decision, not the cable's.
        repeated, self._last_refusal = trouble == self._last_refusal, trouble
        return self.fault(trouble) if repeated else kind(trouble)
