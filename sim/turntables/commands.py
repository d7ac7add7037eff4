"""A simulated turntable that knows the profile's own words, and reads their fields with its own code."""

import re
from dataclasses import dataclass

from ...profiles import Profile
from .table import TableSim

_NUMBER = r"[0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?"
_FIELD = re.compile(
    rf"\{{ *azimuth *(?:([*/]) *(-?{_NUMBER}))? *(?:([+-]) *({_NUMBER}))? *(?::([^{{}}]*))?\}}", re.IGNORECASE
)
_BASES = {"x": 16, "X": 16, "b": 2}


@dataclass(frozen=True)
class _Steps:
    """The table's own count for an azimuth."""

    per_degree: float
    at_zero: float
    form: str

    @classmethod
    def of(cls, field: re.Match[str]) -> "_Steps":
        operator, factor, sign, offset, form = field.groups("")
        return cls(float(factor or 1) ** (-1 if operator == "/" else 1), float(sign + offset or 0), form)

    def read(self, text: str) -> float:
        base = _BASES.get(self.form[-1:])
        return ((int(text, base) if base else float(text)) - self.at_zero) / self.per_degree

    def shown(self, azimuth: float) -> str:
        count = azimuth * self.per_degree + self.at_zero
        return (
            format(count, self.form or ".3f") if self.form[-1:] not in (*_BASES, "d") else f"{round(count):{self.form}}"
        )


def _plain(literal: str) -> str:
    return literal.replace("{{", "{").replace("}}", "}")


def _example(pattern: str | None) -> list[str]:
    """A reply that fits, if there is one to give."""
    return [pattern if pattern == "*" else pattern.replace("*", "~")] if pattern else []


class CommandTableSim(TableSim):
    """Without a poll, it has no way to speak later, so it arrives at once."""

    def __init__(self, profile: Profile) -> None:
        assert profile.turntable and profile.turntable.commands
        super().__init__(profile.turntable.zero_deg)
        self._words = profile.turntable.commands

    def request_length(self, data: bytes) -> int:
        if not (end := self._words.terminator.encode()):
            return len(data)
        return data.index(end) + len(end) if end in data else 0

    def answer(self, request: bytes) -> bytes:
        replies = self._replies(request.decode("latin-1").strip())
        # Replies without a line end would be told apart by a pause, which one answer cannot hold.
        return ("\r\n".join(replies) + "\r\n" * (self._words.line_end and bool(replies))).encode()

    def _replies(self, line: str) -> list[str]:
        words = self._words
        if line == words.poll:
            return [] if self.glitches() else self._status()
        if line in words.stop:
            self.halt()
        elif line not in words.start:
            return self._move(line)
        return _example(words.ack)

    def _status(self) -> list[str]:
        if (position := self._words.position) and (field := _FIELD.search(position)):
            count = _Steps.of(field).shown(self.azimuth(self.now))
            return _example(_plain(position[: field.start()]) + count + _plain(position[field.end() :]))
        return ["(turning)"] if self.is_moving else _example(self._words.done)

    def _move(self, line: str) -> list[str]:
        words = self._words
        for template in words.move:
            literals = _FIELD.split(template)[:: _FIELD.groups + 1]
            pattern = r" *([+-]?[0-9A-Fa-f.]+)".join(re.escape(_plain(literal)) for literal in literals)
            if not (match := re.fullmatch(pattern, line)):
                continue
            if field := _FIELD.search(template):
                try:
                    (self.head_for if words.poll else self.place)(_Steps.of(field).read(match[1]))
                except ValueError:
                    break
            return _example(words.ack) + _example(words.done if template == words.move[-1] and not words.poll else None)
        return [f"{words.error} unknown command"] if words.error else []
