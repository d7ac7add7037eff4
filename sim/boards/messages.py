"""Reading a profile's messages backwards, from the notation in docs/protocol.md and with no code of the driver's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_FIELD = re.compile(r"\{\{|\}\}|\{([^{}:]*):?([^{}]*)\}")
_SPANS = {"length": "bracket", "sum": "parenthesis", "xor": "parenthesis", "crc16": "parenthesis"}
_MARKS = {"[": "(?P<bracket>)", "]": "(?P<bracket_end>)", "(": "(?P<parenthesis>)", ")": "(?P<parenthesis_end>)"}


def _modbus(data: bytes) -> int:
    """By long division of the reflected bits."""
    register = 0xFFFF
    for bit in (byte >> place & 1 for byte in data for place in range(8)):
        register = (register << 1 & 0xFFFF) ^ (0x8005 if register >> 15 != bit else 0)
    return int(f"{register:016b}"[::-1], 2)


def _of_span(name: str, data: bytes) -> int:
    if name == "xor":
        return sum(sum(byte >> place & 1 for byte in data) % 2 << place for place in range(8))
    return _modbus(data) if name == "crc16" else len(data) if name == "length" else sum(data)


@dataclass(frozen=True)
class _Slot:
    name: str
    scale: float
    offset: float
    form: str
    #: The channel whose turn of a repeat it is in.
    turn: int | None

    @classmethod
    def of(cls, expression: str, form: str, turn: int | None) -> "_Slot":
        name, *terms = re.findall(r"^\w+|[*/+-]-?[0-9.]+(?:e[+-]?[0-9]+)?", expression.replace(" ", "").lower())
        scale, offset = 1.0, 0.0
        for term in terms:
            if term[0] in "*/":
                scale = float(term[1:]) ** (1 if term[0] == "*" else -1)
            else:
                offset = float(term)
        return cls(name, scale, offset, form, turn)

    @property
    def size(self) -> int:
        return int(re.sub(r"\D", "", self.form)) // 8

    def text_pattern(self) -> str:
        digit = {"x": "[0-9a-f]", "X": "[0-9A-F]", "b": "[01]"}.get(self.form[-1:], "[0-9]")
        width, _, decimals = re.sub(r"[^0-9.]", "", self.form).partition(".")
        if self.form.endswith("f"):
            places = int(decimals or 6)
            fraction, taken = (rf"\.[0-9]{{{places}}}", places + 1) if places else ("", 0)
        else:
            fraction, taken = "" if self.form[-1:].isalpha() else r"(?:\.[0-9]+)?(?:e[+-][0-9]{2})?", 0
        # Fields with no separator are told apart by their padded width.
        least = max(1, int(width) - taken - ("+" in self.form)) if width.startswith("0") else 1
        return rf" *[+-]?{digit}{{{least},40}}?{fraction}|-{digit}+{fraction}"

    def number(self, text: str, is_binary: bool) -> float:
        if is_binary:
            data = text.encode("latin-1")
            return int.from_bytes(data[::-1] if "le" in self.form.lower() else data, signed=self.form[0] in "iI")
        base = {"x": 16, "X": 16, "b": 2}.get(self.form[-1:])
        return int(text, base) if base else float(text)


class Message:
    """One kind of request. Requests are bytes as Latin-1 text."""

    def __init__(self, pieces: Sequence[str | tuple[str, str]], channels: list[int], is_binary: bool) -> None:
        """A piece is a template, or the template and the separator of a repeat."""
        self._is_binary = is_binary
        self._slots: list[_Slot] = []
        pattern = ""
        for piece in pieces:
            if isinstance(piece, str):
                pattern += self._pattern(piece, None)
            else:
                pattern += self._pattern(piece[1], None).join(self._pattern(piece[0], n) for n in sorted(channels))
        self._regex = re.compile(pattern + "(?![0-9])" * (not is_binary and pattern.endswith(")")), re.DOTALL)

    def _pattern(self, template: str, turn: int | None) -> str:
        pattern, at = "", 0
        for field in _FIELD.finditer(template):
            pattern += self._literal(template[at : field.start()])
            at = field.end()
            if field[1] is None:
                pattern += re.escape(field[0][0])
                continue
            slot = _Slot.of(field[1], field[2], turn)
            inside = f".{{{slot.size}}}" if self._is_binary else slot.text_pattern()
            pattern += f"(?P<slot{len(self._slots)}>{inside})"
            self._slots.append(slot)
        return pattern + self._literal(template[at:])

    def _literal(self, text: str) -> str:
        if not self._is_binary:
            return re.escape(text)
        tokens = re.findall(r"[][()]|[0-9a-f]{2}", text.lower().replace("0x", ""))
        return "".join(_MARKS.get(token, rf"\x{token}") for token in tokens)

    def length_in(self, data: str) -> int:
        """Of this message at the start of the data, or 0."""
        match = self._regex.match(data)
        return match.end() if match else 0

    def start_in(self, data: str) -> int | None:
        match = self._regex.search(data)
        return match and match.start()

    def read(self, request: str) -> list[tuple[int | None, str, float]] | None:
        """Each field's turn, name and value. None if it is not this message, or its length or checksum is wrong."""
        if not (match := self._regex.fullmatch(request)):
            return None
        found = []
        for index, slot in enumerate(self._slots):
            number = slot.number(match[f"slot{index}"], self._is_binary)
            if span := _SPANS.get(slot.name):
                covered = request[match.start(span) : match.start(f"{span}_end")].encode("latin-1")
                if (number - round(_of_span(slot.name, covered) * slot.scale + slot.offset)) % 256**slot.size:
                    return None
            else:
                found.append((slot.turn, slot.name, (number - slot.offset) / slot.scale))
        return found
