"""The `turntable:` section."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .. import units
from ..errors import quoted
from .fields import COMMAND, FLAG, TERMINATOR, TEXT, Invalid, Parsed, Section, amount, choice, whole
from .templates import Template

_FURTHEST_DEG = 1440
_TCP_PORT = whole(1, 65535)
_MODEL = choice("rotctld", "manual", "grbl", "commands")
_ON_A_SERIAL_PORT = ("baud", "startup", "commands", "limits")
#: Which of the keys that depend on the model each takes.
_KEYS = {
    "rotctld": ("host", "limits"),
    "manual": ("host",),
    "grbl": (*_ON_A_SERIAL_PORT, "axis", "scale", "speed"),
    "commands": _ON_A_SERIAL_PORT,
}


def azimuth_template(text: str) -> Template:
    return Template.parse(text, ("azimuth",))


def _lines(value: object) -> tuple[str, ...]:
    return tuple(map(COMMAND.parse, value if isinstance(value, list) else [value]))


def _move(value: object) -> tuple[str, ...]:
    lines = _lines(value)
    if not [field for line in lines for field in azimuth_template(line).fields]:
        raise ValueError("this never sends the azimuth. Add {azimuth:.1f}, or {azimuth*80:.0f} for 80 steps a degree.")
    return lines


def _position(value: object) -> str:
    if len(azimuth_template(text := COMMAND.parse(value)).fields) != 1:
        raise ValueError(f'{quoted(text)} must have one field for the number. Write it like "POS {{azimuth*80}}".')
    return text


def _reply(value: object) -> str:
    if set(text := COMMAND.parse(value)) == {"*"} and len(text) > 1:
        raise ValueError(f"{quoted(text)} would match every reply. Give some of the reply's own text.")
    return text


def _limits(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("expected the lowest and the highest azimuth. Write it like [-180 deg, 180 deg].")
    low, high = (units.quantity(each, units.ANGLE, -_FURTHEST_DEG, _FURTHEST_DEG) for each in value)
    if low >= high:
        raise ValueError(f"{low:g}° is not below {high:g}°. Give the lowest azimuth first.")
    return low, high


def _port(value: object) -> int | str:
    try:
        return _TCP_PORT.parse(value)
    except ValueError:
        return TEXT.parse(value)


def _number(low: float, high: float, meaning: str) -> Parsed:
    def parse(value: object) -> float:
        try:
            if low <= (number := float(str(value))) <= high:
                return number
        except ValueError:
            pass
        raise ValueError(f"{quoted(value)} is not a plain number from {low:g} to {high:g}. Give {meaning}.")

    return Parsed(parse, type="number", minimum=low, maximum=high)


_LINES = Parsed(_lines, type=["array", "string"])
_REPLY = Parsed(_reply, type="string")
_TERMINATOR = Parsed(
    lambda value: "" if units.normalise(value) == "none" else TERMINATOR.parse(value),
    enum=[*TERMINATOR.json_schema["enum"], "none"],
)


class TurntableCommands(Section):
    """A turntable's own words. In a reply, a `*` beside other text is any text."""

    start: Annotated[tuple[str, ...], _LINES] = ()
    move: Annotated[tuple[str, ...], Parsed(_move, type=["array", "string"])] = ()
    ack: Annotated[str | None, _REPLY] = None
    error: Annotated[str | None, COMMAND] = None
    poll: Annotated[str | None, COMMAND] = None
    done: Annotated[str | None, _REPLY] = None
    position: Annotated[str | None, Parsed(_position, type="string")] = None
    stop: Annotated[tuple[str, ...], _LINES] = ()
    terminator: Annotated[str, _TERMINATOR] = "\n"
    #: Whether its replies have a line end. If not, a pause ends each.
    line_end: Annotated[bool, FLAG] = True
    delay_s: Annotated[float, amount(units.TIME, 0, 10)] = Field(0.0, alias="delay")

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        return ({"line_end": "false"} if units.normalise(data.get("terminator", "")) == "none" else {}) | data


class TurntableSpec(Section):
    """What turns the array."""

    model: Annotated[str, _MODEL] = "rotctld"
    host: Annotated[str, TEXT] = "127.0.0.1"
    #: rotctld's TCP port, or another model's serial port or pyserial URL.
    port: Annotated[int | str, Parsed(_port, type=["integer", "string"])] = 4533
    baud: Annotated[int, whole(50, 20_000_000)] = 115200
    startup_s: Annotated[float, amount(units.TIME, 0, 60)] = Field(2.5, alias="startup")
    zero_deg: Annotated[float, amount(units.ANGLE, -720, 720)] = Field(0.0, alias="zero")
    reverse: Annotated[bool, FLAG] = False
    limits_deg: Annotated[tuple[float, float] | None, Parsed(_limits, type="array")] = Field(None, alias="limits")
    tolerance_deg: Annotated[float, amount(units.ANGLE, 0.01, 10)] = Field(0.5, alias="tolerance")
    settle_s: Annotated[float, amount(units.TIME, 0, 600)] = Field(0.0, alias="settle")
    timeout_s: Annotated[float, amount(units.TIME, 0.1, 3600)] = Field(120.0, alias="timeout")
    axis: Annotated[str, choice("x", "y", "z", "a")] = "x"
    scale: Annotated[float, _number(0.001, 1000, "GRBL's units for each degree")] = 1.0
    speed: Annotated[float, _number(0.1, 360, "degrees a second")] = 10.0
    commands: TurntableCommands | None = None

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        data = {"model": "commands" if "commands" in data else "rotctld"} | data
        try:
            model = _MODEL.parse(data["model"])
        except ValueError as error:
            raise Invalid("model", str(error)) from None
        for key in data:
            if key not in _KEYS[model] and any(key in keys for keys in _KEYS.values()):
                remedy = "For TCP, write `port: socket://HOST:PORT`." if key == "host" else "Remove it, or set model."
                raise Invalid(key, f"model {model} does not use this key. {remedy}")
        if "port" in data and "baud" not in _KEYS[model]:
            try:
                _TCP_PORT.parse(data["port"])
            except ValueError as error:
                raise Invalid("port", f"{error} A serial port needs `model: grbl`, or `commands:`.") from None
        return data

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        if "baud" in _KEYS[self.model] and "port" in self.model_fields_set and str(self.port).isdecimal():
            raise Invalid("port", f"{self.port} is only a number. Write COM4, /dev/ttyUSB0 or socket://HOST:PORT.")
        if self.model == "grbl" and self.commands and (others := self.commands.model_fields_set - {"start"}):
            raise Invalid(f"commands.{min(others).removesuffix('_s')}", "model grbl takes only `start`. Remove this.")
        if self.model == "commands":
            self._check_words()
        return self

    def _check_words(self) -> None:
        if not (words := self.commands) or not words.move:
            raise Invalid("commands", 'the command that turns it is missing. Add `move: "GO {azimuth:.1f}"` here.')
        if bool(words.done) == bool(words.position):
            raise Invalid("commands", "endfire needs one way to know that it has arrived. Give done or position.")
        if words.position and not words.poll:
            raise Invalid("commands.position", "nothing asks for this reply. Add `poll:` with the question.")
