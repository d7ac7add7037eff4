"""A turntable that is driven by the profile's own words."""

import re
from collections.abc import Iterator

from ...profiles import InputError
from ...profiles.errors import quoted
from ...profiles.sections.templates import Field
from ...profiles.sections.turntable import TurntableSpec, azimuth_template
from ..links.link import NoAnswer
from ..links.port import Port
from .counting import CountingTable
from .motorised import REPLY_S, Sighting

# A table that has not been seen busy may not have started, so its "done" must last this long.
_START_S = 0.5
# This much silence ends a reply that has no line end.
_GAP_S = 0.05
_MAX_REPLY = 200
_DIGITS = {"d": "[0-9]+", "x": "[0-9a-fA-F]+", "b": "[01]+"}
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"


def _with_wildcards(text: str) -> str:
    return ".*?".join(map(re.escape, text.split("*")))


def _matches(pattern: str | None, reply: str) -> bool:
    """A `*` alone is itself, since some tables answer with just that."""
    return reply == pattern if pattern in (None, "*") else bool(re.fullmatch(_with_wildcards(pattern or ""), reply))


def _azimuth_in(reply: str, pattern: str) -> float | None:
    template = azimuth_template(pattern)
    (field,) = template.fields
    number = rf"\s*([+-]?{_DIGITS.get(field.form[-1:].lower(), _DECIMAL)})"
    pieces = (_with_wildcards(piece.decode()) if isinstance(piece, bytes) else number for piece in template.pieces)
    match = re.fullmatch("".join(pieces), reply)
    return field.decode(match[1].encode()) if match else None


class CommandTable(CountingTable):
    poll_s = 0.1

    def __init__(self, spec: TurntableSpec, port: Port) -> None:
        super().__init__(spec, port)
        assert spec.commands
        self._words = spec.commands
        self._moves = [azimuth_template(line) for line in self._words.move]
        # For how long to drop what comes before the next move: at first a greeting, and later a reply that is owed.
        self._doubt_s = spec.startup_s
        self._has_waited = False
        self._sent: list[str] = []

    def azimuth(self, turn_deg: float) -> float:
        azimuth = super().azimuth(turn_deg)
        for field in self._fields():
            sent = field.encode(azimuth)
            if not self._is_near(taken := field.decode(sent), azimuth):
                raise InputError(
                    f"turntable.commands.move: {field.text} would send {azimuth:g}° as {taken:zg}°. "
                    "Give it more decimals, or raise turntable.tolerance."
                )
            # A padded field has a fixed width, and one without a plus has no place for a sign.
            width = re.match(r"(\+?)0([0-9]+)", field.form)
            if width and (len(sent) > int(width[2]) or (sent.startswith(b"-") and not width[1])):
                raise InputError(
                    f"turntable.commands.move: {sent.decode()} does not fit {field.text}. "
                    "Give turntable.limits, or a wider field with a sign."
                )
        return azimuth

    def _fields(self) -> list[Field]:
        return [field for move in self._moves for field in move.fields]

    def _replies(self, seconds: float) -> Iterator[str]:
        """Without echoes. Raises on a refusal."""
        deadline = self.port.deadline(seconds)
        for reply in self.port.lines(deadline) if self._words.line_end else self._bursts(deadline):
            if reply in self._sent and not _matches(self._words.done, reply):
                continue
            if self._words.error and reply.startswith(self._words.error):
                asked = f" after {quoted(self._sent[-1])}" if self._sent else ""
                raise self._fault(f"the turntable said {quoted(reply)}{asked}. Check it, and turntable.commands.")
            if len(reply) <= _MAX_REPLY:
                yield reply

    def _bursts(self, deadline: float) -> Iterator[str]:
        while True:
            if self.port.fill(deadline):
                while self.port.fill(self.port.deadline(_GAP_S)) and not self.port.passed(deadline + _GAP_S):
                    pass
                yield from filter(None, map(str.strip, self.port.discard().splitlines()))
            if self.port.passed(deadline):
                return

    def _catch_up(self) -> None:
        """Drop what is waiting, unless it is a refusal."""
        if not self._has_waited:
            self._get_in_step()
        if self._words.line_end and self.port.is_open:
            self.port.fill(self.port.deadline(0))
        if self.port.is_open:
            list(self._replies(0))

    def _get_in_step(self) -> None:
        if self._doubt_s and self.port.is_open:
            greeting = self.port.discard(self._doubt_s)
            if not self._has_waited:
                self._zero_is_borrowed = bool(greeting)
        self._doubt_s, self._has_waited = 0.0, True

    def _say(self, line: str) -> None:
        if self._words.delay_s:
            self.port.link.sleep(self._words.delay_s)
        self._sent = [*self._sent[-len(self._moves) :], line]
        self._send((line + self._words.terminator).encode())

    def _await(self, pattern: str, seconds: float, remedy: str) -> None:
        heard = ""
        for reply in self._replies(seconds):
            if _matches(pattern, reply):
                return
            heard = f", only {quoted(reply)}"
        raise self._fault(f"no {quoted(pattern)} in {seconds:g} s after {quoted(self._sent[-1])}{heard}. {remedy}")

    def _command(self, line: str, seconds: float = REPLY_S) -> None:
        self._catch_up()
        self._say(line)
        if self._words.ack:
            self._await(self._words.ack, seconds, "Check the port, turntable.baud and turntable.commands.")

    def _answers(self) -> Iterator[str]:
        """What follows a poll. Raises if the caller takes none of it."""
        self._catch_up()
        self._say(poll := self._words.poll or "")
        heard = ""
        for reply in self._replies(REPLY_S):
            heard = f", only {quoted(reply)}"
            yield reply
        self._doubt_s = REPLY_S
        raise self._fault(
            f"no answer to {quoted(poll)}{heard}. Check the port, turntable.baud and turntable.commands.", NoAnswer
        )

    def _poll(self) -> Sighting:
        azimuths = (_azimuth_in(reply, self._words.position or "") for reply in self._answers())
        return Sighting(next(azimuth for azimuth in azimuths if azimuth is not None))

    def _is_done(self) -> bool:
        done, ack = self._words.done, self._words.ack
        return _matches(done, next(each for each in self._answers() if _matches(done, each) or not _matches(ack, each)))

    def probe(self) -> str:
        if self._words.position:
            return super().probe()
        if self._words.poll:
            return "it is at rest" if self._retrying(self._is_done) else "it answers, but does not say that it is done"
        return "its port opens. It has no poll, so nothing was asked"

    def _start(self, line: str) -> None:
        self._command(line, self.spec.timeout_s)
        if not self._words.poll:
            # Its "done" for this line, if it sends one, must not pass for that of the first move.
            self._doubt_s = REPLY_S

    def _standing(self) -> float:
        self._get_in_step()
        return self._look().azimuth if self._words.position else self._rests_at or 0.0

    def _move(self, azimuth: float) -> None:
        for move in self._moves:
            self._command(move.render({"azimuth": azimuth}).decode())

    def _arrive(self, start: float, azimuth: float) -> float:
        if not (done := self._words.done):
            return super()._arrive(start, azimuth)
        if self._words.poll:
            self._poll_until_done(azimuth)
        else:
            self._await(done, self.spec.timeout_s, "Check the table, or raise turntable.timeout.")
        # Nothing is read back, so the best that is known is the number sent.
        field = self._fields()[0]
        return field.decode(field.encode(azimuth))

    def _poll_until_done(self, azimuth: float) -> None:
        deadline, believed_from = self.port.deadline(self.spec.timeout_s), self.port.deadline(_START_S)
        while True:
            asked = self.port.link.now()
            if not self._retrying(self._is_done):
                believed_from = asked
            elif asked >= believed_from:
                return
            if self.port.passed(deadline):
                raise self._fault(
                    f"the move to {azimuth:g}° was not done in {self.spec.timeout_s:g} s. "
                    "Check the table and turntable.commands.done, or raise turntable.timeout."
                )
            self.port.link.sleep(self.poll_s)

    def _settled(self, position: float) -> float:
        return super()._settled(position) if self._words.position else position

    def _stop(self) -> None:
        self._doubt_s = REPLY_S
        if not self._words.poll:
            self._lost = "a move failed, and its late word could pass for the end of the next. Start again."
        if not self._words.stop:
            raise self._fault("it has no stop command.")
        for line in self._words.stop:
            self._say(line)
        if self._words.ack:
            self._await(self._words.ack, REPLY_S, "Check that it has stopped.")
