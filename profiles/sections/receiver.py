"""The `receiver:` section, and the table of models."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .. import units
from ..yamltext import fold
from .fields import COMMAND, TERMINATOR, TEXT, Invalid, Parsed, Section, amount, choice, pick, whole


@dataclass(frozen=True)
class ReceiverModel:
    #: The name of its module in drivers/receivers, and of that in sim/receivers.
    family: str
    #: Which of the keys that depend on the model it takes. The address, `timeout`, `settle` and `angle` suit all.
    keys: tuple[str, ...] = ()
    #: What `reading` may be. The first is the default.
    readings: tuple[str, ...] = ("complex",)
    other_names: tuple[str, ...] = ()


_ANALYSER_KEYS = ("bandwidth", "power", "delay")
_OWN_WORDS = ("read", "setup", "trigger", "errors", "identify", "close", "terminator")
_DEPEND_ON_THE_MODEL = (*_ANALYSER_KEYS, *_OWN_WORDS)

MODELS = {
    "scpi": ReceiverModel("generic", ("delay", *_OWN_WORDS), readings=("complex", "dbm")),
    "keysight-pna": ReceiverModel("analyser", _ANALYSER_KEYS, other_names=("pna",)),
    "keysight-ena": ReceiverModel("analyser", _ANALYSER_KEYS, other_names=("ena",)),
    "rs-znb": ReceiverModel("analyser", _ANALYSER_KEYS, other_names=("znb",)),
    "librevna": ReceiverModel("analyser", _ANALYSER_KEYS),
    "copper-mountain": ReceiverModel("analyser", _ANALYSER_KEYS, other_names=("cmt", "coppermountain")),
    "nanovna": ReceiverModel("nanovna"),
    "nanovna-v2": ReceiverModel("nanovna2", other_names=("nanovna2", "nanovnav2", "v2", "saa2", "saa-2")),
    "litevna": ReceiverModel("nanovna2", other_names=("lite-vna", "litevna64", "litevna-64")),
    "tinysa": ReceiverModel("tinysa", readings=("dbm",), other_names=("tiny-sa", "tinysa-ultra")),
}


def _model_name(value: object) -> str:
    in_full = {fold(other): name for name, model in MODELS.items() for other in model.other_names}
    return pick(in_full.get(fold(units.normalise(value)), value), tuple(MODELS))


_MODEL = Parsed(_model_name, enum=list(MODELS))
_COMMANDS = Parsed(
    lambda value: tuple(map(COMMAND.parse, value if isinstance(value, list) else [value])), type=["array", "string"]
)


class ReceiverSpec(Section):
    """The instrument on the far-field probe."""

    model: Annotated[str, _MODEL] = "scpi"
    resource: Annotated[str | None, TEXT] = None
    port: Annotated[str | None, TEXT] = None
    baud: Annotated[int, whole(50, 20_000_000)] = 115200
    timeout_s: Annotated[float, amount(units.TIME, 0.001, 600)] = Field(5.0, alias="timeout")
    settle_s: Annotated[float | None, amount(units.TIME, 0, 60)] = Field(None, alias="settle")
    delay_s: Annotated[float, amount(units.TIME, 0, 10)] = Field(0.005, alias="delay")
    angle_deg: Annotated[float, amount(units.ANGLE, -180, 180)] = Field(0.0, alias="angle")
    #: From the pivot to the probe. None is the far field.
    distance_m: Annotated[float | None, amount(units.LENGTH, 0.01, 10_000)] = Field(None, alias="distance")
    bandwidth_hz: Annotated[float | None, amount(units.FREQUENCY, 1, 1e8)] = Field(None, alias="bandwidth")
    power_dbm: Annotated[float | None, amount(units.POWER, -100, 30)] = Field(None, alias="power")
    reading: Annotated[str, choice("complex", "dbm")] = "complex"
    read: Annotated[str | None, COMMAND] = None
    setup: Annotated[tuple[str, ...], _COMMANDS] = ()
    trigger: Annotated[tuple[str, ...], _COMMANDS] = ()
    errors: Annotated[str | None, COMMAND] = None
    identify: Annotated[str | None, COMMAND] = None
    close: Annotated[tuple[str, ...], _COMMANDS] = ()
    terminator: Annotated[str, TERMINATOR] = "\n"

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        try:
            name = _model_name(data.get("model", "scpi"))
        except ValueError as error:
            raise Invalid("model", str(error)) from None
        model = MODELS[name]
        for key in _DEPEND_ON_THE_MODEL:
            if key in data and key not in model.keys:
                raise Invalid(key, f"model {name} does not use this key. Remove it.")
        return {"reading": model.readings[0]} | data

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        model = MODELS[self.model]
        if "read" in model.keys and not self.read:
            raise Invalid("read", f'model {self.model} needs the query for one reading. Add `read: "READ?"`.')
        if self.reading not in model.readings:
            raise Invalid("reading", f"model {self.model} gives {model.readings[0]} readings. Remove this key.")
        if self.identify and self.identify in (self.read, self.errors, *self.trigger):
            raise Invalid("identify", 'this must have an answer like no other query\'s. Use "*IDN?", or remove it.')
        if self.port and self.resource:
            raise Invalid("port", "this is a second address. Give either port or resource.")
        return self
