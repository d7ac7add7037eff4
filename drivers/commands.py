"""An existing board, driven in its own words. Nothing is sent that the profile does not list."""

import re

from ..profiles import InputError, Profile
from ..profiles.errors import quoted
from .board import Board, Codes, Retry
from .port import Port

_REFUSAL = re.compile(r"(?i)\W*(err|nak|nack|fail|bad|invalid|unknown)")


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
        self._ack = re.compile(rf"(?i)(?:[\w-]*[>$#] *)?{re.escape(self.words.ack or '')}(?!\w)")
        self._started = False
        # After a missed reply, a bare acknowledgement could belong to any earlier command.
        self._in_step = True
        self._chatty = False

    def connect(self) -> None:
        if self.words.identify and not (self._started and self._in_step):
            self._identify(self.words.identify)
        elif not self._started and not self.words.ack:
            # Such a board cannot say when it is awake.
            self.port.discard(self.spec.startup_s)
        self._started = True
        stray = self.port.discard(0 if self._in_step else self.spec.timeout_s / 4)
        if self.words.ack and self._live and self._is_news(stray):
            self.disturb()

    def _identify(self, command: str) -> None:
        heard, deadline = "", self.startup_deadline()
        while not self.port.passed(deadline):
            self.port.send_line(command, self.words.terminator)
            for line in self.port.lines(self.poll_deadline()):
                if line != command and self.is_expected(line):
                    self.identity, self._in_step = line, False
                    return
                heard = line
        raise self.not_found(heard, "the board")

    def update(self, codes: Codes, elements: list[int]) -> None:
        if not elements:
            return
        commands = {self.profile.channels[n]: self._set_command(n, codes) for n in elements}
        if not self.words.latch or not self.words.ack:
            self.disturb()
        if self.words.ack:
            self._stage(commands)
        else:
            for command in commands.values():
                self.port.send_line(command, self.words.terminator)
        if self.words.latch:
            self._latch(self.words.latch)

    def _set_command(self, element: int, codes: Codes) -> str:
        phase, atten, feed = codes.phase[element], codes.atten[element], self.profile.feed
        return self.words.set.format(
            channel=self.profile.channels[element],
            phase=phase,
            atten=atten,
            phase_deg=_Real(phase * feed.phase_shifter.step_deg),
            atten_db=_Real(atten * feed.atten_step_db),
        )

    def _stage(self, commands: dict[int, str]) -> None:
        """Send every channel in one pass in which nothing unexplained happens."""
        suspect, self._in_step = not self._in_step, False
        remarks = []
        for channel, command in commands.items():
            # Only the first command may be repeated: a restart before it loses nothing staged.
            wait_until = self.startup_deadline() if not remarks and not self._live else None
            heard, repeated = self._exchange(command, f"channel {channel}", wait_until)
            suspect |= repeated
            remarks.append(heard)
        # A board that comments on every command is chatty. One that speaks only sometimes may have restarted.
        if len(remarks) > 2:
            self._chatty = all(remarks[1:])
        news = remarks if self._live else remarks[1:]
        if not self._chatty and (remark := next(filter(None, news), None)):
            self.disturb()
            raise Retry(f"the board said {quoted(remark)} midway, as if it had restarted. Check its power.")
        if self._is_news(stray := self.port.discard(self.spec.timeout_s if suspect else 0)):
            raise Retry(f"the reply {quoted(stray)} came out of turn. Raise board.timeout.")
        self._in_step = True

    def _is_news(self, text: str) -> bool:
        """Whether text that nothing asked for is more than a prompt or the board's usual remarks."""
        lines = [line.strip() for line in text.splitlines() if not re.fullmatch(r"\s*([\w-]*[>$#])?\s*", line)]
        return any(not self._chatty or self._ack.match(line) or _REFUSAL.match(line) for line in lines)

    def _latch(self, command: str) -> None:
        self.disturb()
        if not self.words.ack:
            self.port.send_line(command, self.words.terminator)
            return
        self._in_step = False
        remark, _ = self._exchange(command, "the board", None)
        if remark and not self._chatty:
            raise Retry(f"the board said {quoted(remark)} at the latch. Check its power.")
        self._in_step = True

    def _exchange(self, command: str, who: str, wait_until: float | None) -> tuple[str, bool]:
        """Send until acknowledged. Returns what else was said, and whether the command was repeated."""
        heard, repeated = "", False
        while True:
            self.port.send_line(command, self.words.terminator)
            for line in self.port.lines(self.port.deadline(self.spec.timeout_s)):
                if self._ack.match(line):
                    return heard, repeated
                if not line.endswith(command):
                    heard = line
                    if _REFUSAL.match(line):
                        raise Retry(self._refusal(command, who, line))
            if wait_until is None or self.port.passed(wait_until):
                break
            repeated = True
        heard = heard or self.port.discard()
        trouble = (
            self._refusal(command, who, heard)
            if heard
            else f"no answer to {quoted(command)}. Check the power, the cable, the baud rate and commands.ack."
        )
        raise Retry(trouble) if wait_until is None else self.fault(trouble)

    def _refusal(self, command: str, who: str, reply: str) -> str:
        return (
            f"{who} refused {quoted(command)} with {quoted(reply)}. "
            "Check board.channels, board.commands and the bits in the profile."
        )
