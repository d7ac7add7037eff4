"""The `board.commands` section: an existing board's own words."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from .. import units
from ..errors import quoted
from ..yamltext import fold
from .fields import COMMAND, FLAG, TERMINATOR, TERMINATORS, Invalid, Parsed, Section, amount, whole
from .templates import Piece, Repeat, Template, parse_pieces

#: The fields that differ from channel to channel, with the stage whose code each sends.
OF_A_CHANNEL = {
    "channel": None,
    **dict.fromkeys(("phase", "phase_deg"), "phase"),
    **dict.fromkeys(("atten", "atten_db", "amplitude"), "atten"),
}
_FIELDS = (*OF_A_CHANNEL, "frequency")
_MOST_MESSAGES = 64
_HEX_REPLY = re.compile(r"(?:\s*(?:0[xX])?(?:[0-9A-Fa-f]{2}|\?\?))+")


class Each(NamedTuple):
    """A piece of a whole-array message that is repeated over the channels."""

    text: str
    between: str


def listed(messages: str | Sequence[str] | None) -> tuple[str, ...]:
    return (messages,) if isinstance(messages, str) else tuple(messages or ())


def _messages(value: object) -> str | tuple[str, ...]:
    if not isinstance(value, list):
        return COMMAND.parse(value)
    if len(value) > _MOST_MESSAGES:
        raise ValueError(f"{len(value)} are listed. Give {_MOST_MESSAGES} at most.")
    return tuple(map(COMMAND.parse, value))


def _piece_text(value: object) -> str:
    """Spaces at its ends are part of the message."""
    if not (isinstance(value, str) and value.isascii() and value.isprintable() and len(value) <= 1000):
        raise ValueError(f"{quoted(value)} is not a line of ASCII text in quotes. A line end goes in `terminator`.")
    return value


def _piece(value: object) -> str | Each:
    if not isinstance(value, dict):
        return _piece_text(value)
    keys = {fold(key): text for key, text in value.items()}
    if "each" not in keys or keys.keys() - {"each", "between"}:
        raise ValueError('a piece is text in quotes, or like {each: "{phase}", between: ","}. Check the quotes.')
    return Each(_piece_text(keys["each"]), _piece_text(keys.get("between") or ""))


def _whole_array(value: object) -> tuple[tuple[str | Each, ...], ...]:
    pieces: list[Any] = value if isinstance(value, list) else [value]
    messages: list[Any] = pieces if all(isinstance(each, list) for each in pieces) else [pieces]
    if sum(map(len, messages)) > _MOST_MESSAGES:
        raise ValueError(f"there are more than {_MOST_MESSAGES} pieces. Join some.")
    return tuple(tuple(map(_piece, message)) for message in messages)


def _terminator(value: object) -> str:
    return "" if units.normalise(value) in ("none", "") else TERMINATOR.parse(value)


_MESSAGES = Parsed(_messages, type=["string", "array"])


class Commands(Section):
    """An existing board's own words."""

    start: Annotated[str | tuple[str, ...], _MESSAGES] = ()
    set: Annotated[str | tuple[str, ...], _MESSAGES] = ()
    #: Whole-array messages, each a tuple of pieces.
    all: Annotated[tuple[tuple[str | Each, ...], ...], Parsed(_whole_array, type="array")] = ()
    latch: Annotated[str | tuple[str, ...] | None, _MESSAGES] = None
    ack: Annotated[str | None, COMMAND] = None
    #: How many acknowledgements each message of `set` or `all` draws.
    replies: Annotated[int, whole(1, 2048)] = 1
    error: Annotated[str | tuple[str, ...], _MESSAGES] = ()
    #: Those of `start` that draw no reply.
    unanswered: Annotated[str | tuple[str, ...], _MESSAGES] = ()
    greeting: Annotated[str | None, COMMAND] = None
    identify: Annotated[str | None, COMMAND] = None
    terminator: Annotated[str, Parsed(_terminator, enum=[*TERMINATORS, "none"])] = "\n"
    #: Whether replies have line ends. Without a terminator they need none.
    line_end: Annotated[bool, FLAG] = True
    binary: Annotated[bool, FLAG] = False
    delay_s: Annotated[float, amount(units.TIME, 0, 10)] = Field(0.0, alias="delay")

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        is_binary = units.normalise(data.get("binary")) in ("true", "yes", "on")
        return {"terminator": "none"} | data if is_binary else data

    @cached_property
    def templates(self) -> dict[str, tuple[Template, ...]]:
        """The messages of `start`, `set`, `all` and `latch`."""
        found = {}
        for key in ("start", "set", "all", "latch"):
            messages = self.all if key == "all" else [(text,) for text in listed(getattr(self, key))]
            try:
                found[key] = tuple(self._template(message, key) for message in messages)
            except ValueError as error:
                raise Invalid(key, str(error)) from None
        return found

    def _template(self, message: Sequence[str | Each], key: str) -> Template:
        pieces: list[Piece] = []
        for piece in message:
            if isinstance(piece, Each):
                between = Template.parse(piece.between, _FIELDS, self.binary)
                if between.fields:
                    raise ValueError("`between` takes no field. Move it into `each`.")
                pieces.append(Repeat(parse_pieces(piece.text, _FIELDS, self.binary), between.render({})))
            elif key in ("start", "latch") and not self.binary and not re.search(r"(?i)\{ *(chann|freq)", piece):
                # Without a field, braces are the board's own, as in JSON.
                pieces.append(piece.encode())
            else:
                pieces += parse_pieces(piece, _FIELDS, self.binary)
        return Template(tuple(pieces))

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.set) == bool(self.all):
            raise Invalid("set", "give one of `set`, which is for each channel, and `all`, for the whole array.")
        if self.binary and self.terminator:
            raise Invalid("terminator", "a binary message has none. Write its last bytes in the message.")
        if self.binary and self.identify:
            raise Invalid("identify", "an identity is text, and these messages are binary. Remove it.")
        if stray := set(listed(self.unanswered)) - set(listed(self.start)):
            raise Invalid("unanswered", f"{quoted(min(stray))} is not in `start`. Write it the same in both.")
        if self.replies > 1 and not self.ack:
            raise Invalid("replies", "there is no `ack` to count. Add one.")
        for key in ("ack", "error", "greeting") if self.binary else ():
            if wrong := [each for each in listed(getattr(self, key)) if not _HEX_REPLY.fullmatch(each)]:
                raise Invalid(key, f'{quoted(wrong[0])} is not hex bytes. Write it like "06 ??", where ?? is any byte.')
        self._check_places()
        return self

    def _check_places(self) -> None:
        """Each field is where it has a value."""
        for key, templates in self.templates.items():
            loose = [piece for template in templates for piece in Template.fields_of(template.outside_repeats)]
            allowed = {"set": _FIELDS, "all": ()}.get(key, ("channel",))
            if wrong := [field for field in loose if field.name in OF_A_CHANNEL and field.name not in allowed]:
                remedy = 'Put it in {each: "..."}.' if key == "all" else "Move it to `set`."
                raise Invalid(key, f"{wrong[0].text} has no value here. {remedy}")
        key = self.update_key
        names = {field.name for template in self.templates[key] for field in template.fields}
        for needed in ("channel", "phase") if key == "set" else ("phase",):
            if not any(name.startswith(needed) for name in names):
                raise Invalid(key, f"this never sends the {needed}. Add {{{needed}}}.")

    @property
    def replies_are_lines(self) -> bool:
        return bool(self.terminator and self.line_end)

    @property
    def update_key(self) -> str:
        return "all" if self.all else "set"
