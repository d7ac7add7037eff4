"""An existing board, driven in its own words. Nothing is sent that the profile does not list.

A bare acknowledgement does not say which command it answers. So an update counts only if one whole pass
over the channels goes by, in step, with nothing unexplained.
"""

import re

from ..profiles import InputError, Profile
from ..profiles.errors import quoted
from .board import Board, Codes, Retry
from .port import Port

_REFUSAL = re.compile(r"(?i)\W*(err|nak|nack|fail|bad|invalid|unknown)")
_PROMPT = r"(?:[\w-]*[>$#] *)?"


class _Real(float):
    def __format__(self, spec: str) -> str:
        return super().__format__(spec or ".12g")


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
        # Whether the board has a remark for every command. One that speaks only sometimes may have restarted.
        self._chatty = False
        self._last_trouble = ""

    def connect(self) -> None:
        if not self._awake and self.words.identify:
            self._identify(self.words.identify)
        elif not self._awake and not self.words.ack:
            # Such a board cannot say when it is awake.
            self.port.discard(self.spec.startup_s)
            self._awake = True
        if self._is_news(self.port.discard()) and self.words.ack and self._live:
            self.disturb()

    def _identify(self, command: str) -> None:
        heard, deadline = "", self.startup_deadline()
        while not self.port.passed(deadline):
            self._send(command)
            for line in self.port.lines(self.poll_deadline()):
                if line != command and self.is_expected(line):
                    self.identity, self._awake = line, True
                    self.port.discard(self.spec.timeout_s / 10)
                    return
                heard = line
            self._in_step = False
        raise self.not_found(heard, "the board")

    def probe(self) -> str:
        self._awake = False
        self.connect()
        if self.words.ack and self.words.latch:
            # Staging changes no beam, and the next update stages every channel again.
            self._live = None
            self._stage(self._commands(Codes.parked(self.profile), list(range(self.profile.array.elements))))
            return "every channel acknowledges"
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
        if latch := self.words.latch:
            self.disturb()
            if not self.words.ack:
                self._send(latch)
            elif (remark := self._exchange(latch, "the board")) and not self._chatty:
                raise Retry(f"the board said {quoted(remark)} at the latch. Check its power.")
        self._last_trouble = ""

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
        whole, first_remark = len(commands) == len(self.profile.channels), 0
        (who, first), *others = commands.items()
        if not self._in_step:
            self._regain_step(first, who)
        try:
            remarks = [self._exchange(first, who)]
        except Retry:
            if self._in_step or not whole or self._awake:
                raise
            # Silence right after opening is a board that is still starting, which costs no attempt.
            self._regain_step(first, who)
            remarks = [self._exchange(first, who)]
        self._awake = True
        remarks += [self._exchange(command, who) for who, command in others]
        if whole:
            # A restart before the first command loses nothing.
            self._chatty, first_remark = all(remarks), 1
        if not self._chatty and (remark := next(filter(None, remarks[first_remark:]), None)):
            self.disturb()
            raise Retry(f"the board said {quoted(remark)} midway, as if it had restarted. Check its power.")

    def _regain_step(self, command: str, who: str) -> None:
        """Repeat one command until twice running it draws one acknowledgement and nothing more."""
        deadline, clean, answered = self.startup_deadline(), 0, 0
        while clean < 2:
            try:
                if self._exchange(command, who) and not self._chatty and self._awake:
                    self.disturb()
                answered += 1
                clean = 0 if self._is_news(self.port.discard(self.spec.timeout_s / 2)) else clean + 1
            except Retry as trouble:
                if self._in_step:
                    self._in_step = False
                    raise
                clean = 0
                if self.port.passed(deadline) and not answered:
                    raise self.fault(str(trouble)) from None
            if clean < 2 and self.port.passed(deadline + 2 * self.spec.timeout_s):
                self._in_step = False
                raise Retry(f"{who}'s replies are out of step with its commands. Raise board.timeout.")

    def _is_news(self, text: str) -> bool:
        """Whether text that nothing asked for is more than a prompt or the board's usual remarks."""
        lines = [line.strip() for line in text.splitlines() if not re.fullmatch(_PROMPT, line.strip())]
        return any(not self._chatty or self._ack.match(line) or _REFUSAL.match(line) for line in lines)

    def _send(self, command: str) -> None:
        self.port.send_line(command, self.words.terminator)

    def _exchange(self, command: str, who: str) -> str:
        """Send a command and await its acknowledgement. Returns whatever else was said."""
        heard, self._in_step = "", False
        self._send(command)
        for line in self.port.lines(self.port.deadline(self.spec.timeout_s)):
            if self._ack.match(line):
                stray = self.port.discard()
                if any(self._ack.match(extra.strip()) or _REFUSAL.match(extra) for extra in stray.splitlines()):
                    raise Retry(f"{who} answered {quoted(command)} twice. Raise board.timeout.")
                self._in_step = True
                return heard or (stray if self._is_news(stray) else "")
            if not line.endswith(command):
                heard = line
                if _REFUSAL.match(line):
                    self._in_step = True
                    break
        heard = heard or self.port.discard()
        if not heard:
            raise Retry(f"no answer to {quoted(command)}. Check the power, the cable, the baud rate and commands.ack.")
        trouble = (
            f"{who} refused {quoted(command)} with {quoted(heard)}. "
            "Check board.channels, board.commands and the bits in the profile."
        )
        # The same answer twice is the board's decision, not the cable's.
        if trouble == self._last_trouble:
            raise self.fault(trouble)
        self._last_trouble = trouble
        raise Retry(trouble)
