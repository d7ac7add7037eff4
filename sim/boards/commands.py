"""A simulated board that speaks a profile's own words."""

import re
from collections.abc import Sequence

from ...profiles import Profile
from ..keys import channel_numbers, code_count, loss_per_code_db
from .messages import Message
from .text import TextSim

_MOST_PENDING = 2**20


def _each(messages: str | Sequence[str] | None) -> list[str]:
    return [messages] if isinstance(messages, str) else list(messages or ())


class CommandSim(TextSim):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        assert profile.board.commands
        self.words = words = profile.board.commands
        #: With the key that each is from, in the order that they are expected.
        self._messages = [("all", self._message(pieces)) for pieces in words.all]
        for key in ("set", "latch", "start"):
            self._messages += [(key, self._message([self._escaped(key, text)])) for text in _each(getattr(words, key))]
        self._next = 0
        # A message that names no channel is for the last one named.
        self._channel = -1
        self.longest_line = _MOST_PENDING
        self.greeting = self._bytes(words.greeting)

    def _escaped(self, key: str, text: str) -> str:
        has_fields = key == "set" or self.words.binary or re.search(r"\{ *(channel|frequency)", text.lower())
        return text if has_fields else text.replace("{", "{{").replace("}", "}}")

    def _message(self, pieces: Sequence[str | tuple[str, str]]) -> Message:
        return Message(pieces, channel_numbers(self.profile), self.words.binary)

    def _bytes(self, reply: str | None) -> bytes:
        if not reply:
            return b""
        if self.words.binary:
            return bytes.fromhex(reply.lower().replace("0x", "").replace("??", "00"))
        return (reply + "\n" * bool(self.words.terminator and self.words.line_end)).encode("latin-1", "replace")

    def request_length(self, data: bytes) -> int:
        if self.words.terminator:
            return super().request_length(data)
        text = data.decode("latin-1")
        if self.words.identify and text.startswith(self.words.identify):
            return len(self.words.identify)
        if length := next(filter(None, (message.length_in(text) for _, message in self._expected())), 0):
            return length
        # What comes before the next whole message is dropped.
        starts = (start for _, message in self._messages if (start := message.start_in(text)))
        return min(starts, default=len(data) * (len(data) > _MOST_PENDING))

    def _expected(self) -> list[tuple[str, Message]]:
        """Messages that look alike are told apart by their order."""
        return self._messages[self._next :] + self._messages[: self._next]

    def answer(self, request: bytes) -> bytes:
        text = request.decode("latin-1")
        if self.words.terminator:
            text = text.rstrip("\r\n")
        elif not (text == self.words.identify or any(message.length_in(text) for _, message in self._messages)):
            return b""
        if text == self.words.identify:
            return self._bytes(self.identity)
        if not text:
            return b""
        key, error = self._obey(text)
        if error:
            return self._bytes(next(iter(_each(self.words.error)), None if self.words.binary else error))
        if text in _each(self.words.unanswered):
            return b""
        return self._bytes(self.words.ack) * (self.words.replies if key in ("set", "all") else 1)

    def answer_line(self, line: str) -> str | None:
        return self.answer(line.encode("latin-1")).decode("latin-1").strip() or None

    def _obey(self, request: str) -> tuple[str, str | None]:
        """The key of the message that this is, and what is wrong with it."""
        for key, message in self._expected():
            if (fields := message.read(request)) is None:
                continue
            self._next = (self._messages.index((key, message)) + 1) % len(self._messages)
            error = self._stage_all(fields) if key in ("set", "all") else None
            if not error and (key == "latch" or (key != "start" and not self.words.latch)):
                self.latch()
            return key, error
        return "", "ERR command"

    def _stage_all(self, fields: list[tuple[int | None, str, float]]) -> str | None:
        feed = self.profile.feed
        steps = {"phase_deg": 360 / code_count(feed.phase_shifter), "atten_db": loss_per_code_db(feed) or 1}
        turns: dict[int | None, dict[str, int]] = {}
        for turn, name, value in fields:
            if name == "amplitude":
                name, value = "atten", code_count(feed.attenuator) - 1 - value
            if name != "frequency":
                turns.setdefault(turn, {})[name.partition("_")[0]] = round(value / steps.get(name, 1))
        before = dict(self.staged)
        for turn, values in turns.items():
            self._channel = channel = values.get("channel", self._channel if turn is None else turn)
            phase, atten = self.staged.get(channel) or self.live.get(channel, (0, 0))
            if error := self.stage(channel, values.get("phase", phase), values.get("atten", atten)):
                self.staged = before
                return error
        return None


SIMULATOR = CommandSim
