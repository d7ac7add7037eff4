"""A message with fields in it, as text or as hex bytes. docs/protocol.md specifies the notation. No I/O is here."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor
from string import Formatter
from typing import Literal, NamedTuple

from ..errors import quoted, suggest

#: What each field stands for in one message.
Values = Mapping[str, float]

_NUMBER = r"[0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?"
_SCALED = re.compile(rf" *(\w+) *(?:([*/]) *(-?{_NUMBER}))? *(?:([+-]) *({_NUMBER}))? *")
_TEXT_FORM = re.compile(r"\+?(?:0?[1-9][0-9]?)?(?:[dxXb]|(?:\.[0-9])?f)?")
_BASES = {"d": 10, "x": 16, "X": 16, "b": 2}
_HEX = re.compile(r"\s*(?:0[xX])?([0-9A-Fa-f]{2})(?![xX])|\s*([][()])")
_MODBUS_POLYNOMIAL = 0xA001


class _Integer(NamedTuple):
    size: int
    order: Literal["little", "big"]
    signed: bool


_BINARY_FORMS = {
    f"{letter}{8 * size}{ending}": _Integer(size, "little" if ending == "le" else "big", letter == "i")
    for letter in "ui"
    for size, ending in ((1, ""), (2, "le"), (2, "be"), (4, "le"), (4, "be"))
}


def _modbus(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ _MODBUS_POLYNOMIAL * (crc & 1)
    return crc


#: Fields that follow from the bytes between two marks: the opening mark, and the rule.
OF_A_SPAN: dict[str, tuple[str, Callable[[bytes], int]]] = {
    "length": ("[", len),
    "sum": ("(", sum),
    "xor": ("(", lambda data: reduce(xor, data, 0)),
    "crc16": ("(", _modbus),
}
_CLOSING = {"[": "]", "(": ")"}


@dataclass(frozen=True)
class Field:
    """Sends value·scale + offset, in a format."""

    name: str
    scale: float
    offset: float
    form: str
    #: As the user wrote it.
    text: str

    def encode(self, value: float) -> bytes:
        """Raises ValueError if it does not fit."""
        # Adding zero keeps −0 off the wire.
        number = value * self.scale + self.offset + 0.0
        if integer := _BINARY_FORMS.get(self.form):
            is_checksum = self.name in OF_A_SPAN and self.name != "length"
            whole = round(number) % 256**integer.size if is_checksum else round(number)
            try:
                return whole.to_bytes(integer.size, integer.order, signed=integer.signed and not is_checksum)
            except OverflowError:
                raise ValueError(f"{whole} does not fit {self.text}. Use a wider field, or a scale.") from None
        if self.form[-1:] in ("x", "X", "b") and round(number) < 0:
            raise ValueError(f"{round(number)} does not fit {self.text}, which has no sign. Add an offset.")
        if self.form[-1:] in _BASES:
            return format(round(number), self.form).encode()
        return format(number, self.form if self.form.endswith("f") else f"{self.form}.12g").encode()

    def decode(self, data: bytes) -> float:
        """The value that a device would take these bytes for."""
        if integer := _BINARY_FORMS.get(self.form):
            number = int.from_bytes(data, integer.order, signed=integer.signed)
        else:
            number = int(data, _BASES[self.form[-1]]) if self.form[-1:] in _BASES else float(data)
        return (number - self.offset) / self.scale


@dataclass(frozen=True)
class Repeat:
    pieces: tuple["Piece", ...]
    between: bytes


#: Bytes are sent as they are, and a string is one of the marks round a span.
Piece = bytes | str | Field | Repeat


def parse_pieces(template: str, names: Sequence[str], binary: bool = False) -> tuple[Piece, ...]:
    """`names` are the fields that it may have. Raises ValueError."""
    try:
        found = list(Formatter().parse(template))
    except ValueError:
        raise ValueError(f"{quoted(template)} has a stray brace. Write a literal one twice.") from None
    pieces: list[Piece] = []
    for literal, name, form, conversion in found:
        pieces += _hex_pieces(literal) if binary else [literal.encode("ascii")] * bool(literal)
        if name is not None:
            pieces.append(_field(name, "?" if conversion else form or "", names, binary))
    return tuple(pieces)


def _hex_pieces(literal: str) -> Iterator[Piece]:
    at = 0
    while match := _HEX.match(literal, at):
        yield bytes.fromhex(match[1]) if match[1] else match[2]
        at = match.end()
    if rest := literal[at:].strip():
        raise ValueError(f"{quoted(rest.split()[0])} is not a hex byte. Write two digits for each, like AA 05.")


def _field(written: str, form: str, names: Sequence[str], binary: bool) -> Field:
    match, names = _SCALED.fullmatch(written.lower()), [*names, *(OF_A_SPAN if binary else ())]
    if not match or match[1] not in names:
        remedy = suggest(match[1], names) if match else f"A scale and an offset look like {{{names[0]}*0.5+1}}."
        if match and match[1] in OF_A_SPAN:
            remedy = "Lengths and checksums need `binary: true`."
        raise ValueError(f"{{{written}}} is not a field. {remedy}")
    name, operator, factor, sign, offset = match.groups()
    if (factor and not 1e-12 < abs(float(factor)) < 1e12) or (offset and not float(offset) < 1e12):
        raise ValueError(f"{{{written}}} has a scale or an offset that is out of range. Check it.")
    if binary and (form := form.lower()) not in _BINARY_FORMS:
        raise ValueError(
            f"{{{written}}} needs a size in a binary message. Write it like {{{name}:u8}}, u16le or u16be."
        )
    if name == "crc16" and _BINARY_FORMS[form].size != 2:
        raise ValueError("{crc16} has two bytes. Write {crc16:u16le} for Modbus, or u16be.")
    if not binary and not _TEXT_FORM.fullmatch(form):
        remedy = (
            "It needs `binary: true`." if form in _BINARY_FORMS else f"Write it like {{{name}:02d}} or {{{name}:.2f}}."
        )
        raise ValueError(f"{{{written}}} has an unusable format. {remedy}")
    scale = 1 / float(factor) if operator == "/" else float(factor or 1)
    return Field(name, scale, float(sign + offset) if sign else 0, form, f"{{{written}{':' * bool(form)}{form}}}")


@dataclass(frozen=True)
class Template:
    """One message. Making it raises ValueError if its marks and its lengths or checksums do not agree."""

    pieces: tuple[Piece, ...]

    def __post_init__(self) -> None:
        if any(isinstance(piece, str) for repeat in self.repeats for piece in repeat.pieces):
            raise ValueError("brackets and parentheses cannot be inside `each`. Put them round it, or use `set`.")
        for opening, closing in _CLOSING.items():
            marks = [piece for piece in self.pieces if piece in (opening, closing)]
            users = [field for field in self.fields if OF_A_SPAN.get(field.name, ("",))[0] == opening]
            if users and marks != [opening, closing]:
                raise ValueError(f"{users[0].text} needs one {opening} {closing} round what it covers. Add them.")
            if marks and not users:
                example = "{length:u8}" if opening == "[" else "{sum:u8}"
                raise ValueError(
                    f"nothing uses the {opening} {closing}. Add a field such as {example}, or remove them."
                )
            if opening == "(" and users and set(users) & set(Template.fields_of(self._span(opening))):
                raise ValueError(f"{users[0].text} cannot cover itself. Put it outside the parentheses.")

    @classmethod
    def parse(cls, text: str, names: Sequence[str], binary: bool = False) -> "Template":
        return cls(parse_pieces(text, names, binary))

    @staticmethod
    def fields_of(pieces: Sequence[Piece]) -> Iterator[Field]:
        for piece in pieces:
            if isinstance(piece, Repeat):
                yield from Template.fields_of(piece.pieces)
            elif isinstance(piece, Field):
                yield piece

    @property
    def fields(self) -> list[Field]:
        return list(self.fields_of(self.pieces))

    @property
    def repeats(self) -> list[Repeat]:
        return [piece for piece in self.pieces if isinstance(piece, Repeat)]

    @property
    def outside_repeats(self) -> list[Piece]:
        return [piece for piece in self.pieces if not isinstance(piece, Repeat)]

    def _span(self, opening: str) -> tuple[Piece, ...]:
        return self.pieces[self.pieces.index(opening) + 1 : self.pieces.index(_CLOSING[opening])]

    def render(self, values: Values, rows: Sequence[Values] = ()) -> bytes:
        """Each of `rows` is one turn of a repeat. Raises ValueError if a value does not fit its field."""

        def joined(pieces: Sequence[Piece], known: Values) -> bytes:
            return b"".join(one(piece, known) for piece in pieces)

        def one(piece: Piece, known: Values) -> bytes:
            if isinstance(piece, Repeat):
                return piece.between.join(joined(piece.pieces, {**known, **row}) for row in rows)
            if isinstance(piece, Field):
                return piece.encode(known.get(piece.name, 0))
            return piece if isinstance(piece, bytes) else b""

        # These fields have fixed sizes, so a zero holds the place of each. A checksum may cover the length.
        names = {field.name for field in self.fields}
        for name in (name for name in OF_A_SPAN if name in names):
            opening, rule = OF_A_SPAN[name]
            values = {**values, name: rule(joined(self._span(opening), values))}
        return joined(self.pieces, values)
