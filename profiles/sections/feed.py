"""The `feed:` section."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from .. import units
from ..flaws import STAGE_CHECKS
from ..yamltext import fold
from . import adar1000
from .fields import TEXT, Invalid, Parsed, Section, accept_list, amount, choice, refuse_repeats, whole
from .parts import Word, parse_word, with_part

MAX_BITS = 16
WIRINGS = ("chain", "addressed", "separate", "shift-register")


def _pins(value: object) -> tuple[str, ...]:
    names = [units.normalise(pin) for pin in (value if isinstance(value, list) else [value])]
    # A0 to A5 stay names, since each Arduino numbers them its own way.
    analog = [f"a{n}" for n in range(6)]
    return tuple(name if name.isalpha() or name in analog else str(units.integer(name, 0, 255)) for name in names)


def _band(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("a band has two ends. Write it like [2.3 GHz, 3.8 GHz].")
    low, high = sorted(units.quantity(end, units.FREQUENCY, 0) for end in value)
    return low, high


def _volts(value: object) -> tuple[float, float]:
    ends = [units.quantity(end, units.VOLTS, -1000, 1000) for end in value] if isinstance(value, list) else []
    if len(set(ends)) != 2 or len(ends) != 2:
        raise ValueError("give the control voltage at code 0 and at the highest code, like [0 V, 12 V].")
    return ends[0], ends[1]


class StageSpec(Section):
    """What a phase shifter and an attenuator have in common."""

    key: ClassVar[str]

    bits: Annotated[int, whole(1, MAX_BITS)]
    part: Annotated[str | None, TEXT] = None
    states: Annotated[str | None, TEXT] = None
    accept: Annotated[tuple[str, ...], accept_list(STAGE_CHECKS)] = ()
    band_hz: Annotated[tuple[float, float] | None, Parsed(_band, type="array")] = Field(None, alias="band")
    word: Annotated[Word, Parsed(parse_word, type="string", examples=["D5-D0"])] = Field(default_factory=Word)
    wiring: Annotated[str, choice(*WIRINGS)] = "chain"
    latch_pins: Annotated[tuple[str, ...], Parsed(_pins, type=["array", "integer", "string"])] = ()
    spi_mode: Annotated[int, whole(0, 3)] = 0
    #: An analog part's control voltage at code 0 and at the highest code.
    volts: Annotated[tuple[float, float] | None, Parsed(_volts, type="array")] = None

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        data = with_part(cls.key, data)
        return {"wiring": "addressed"} | data if "a" in str(data.get("word", "")).lower() else data

    def volts_at(self, code: int) -> float:
        assert self.volts
        first, last = self.volts
        return first + (last - first) * code / (2**self.bits - 1)

    @property
    def address_bits(self) -> int:
        return max((bit.position + 1 for bit in self.word if bit.source == "A"), default=0)

    @model_validator(mode="after")
    def _word_fits(self) -> Self:
        refuse_repeats("latch_pins", self.latch_pins)
        for source, count in (("D", self.bits), ("A", self.address_bits)):
            if self.word and {bit.position for bit in self.word if bit.source == source} != set(range(count)):
                raise Invalid("word", f"the word must hold {source}0 to {source}{count - 1} and no other. Correct it.")
        if self.wiring == "addressed" and not self.address_bits:
            raise Invalid("wiring", "this word has no address bits. Add them, or choose another wiring.")
        if self.part == adar1000.NAME and (self.word or self.bits != (7 if self.key == "phase_shifter" else 8)):
            raise Invalid("part", "the ADAR1000 has fixed bits and no word. Remove those keys.")
        return self


class PhaseShifterSpec(StageSpec):
    key = "phase_shifter"

    direction: Annotated[str, choice("lead", "lag")] = "lead"

    @property
    def step_deg(self) -> float:
        return 360 / 2**self.bits


class AttenuatorSpec(StageSpec):
    key = "attenuator"

    step_db: Annotated[float | None, amount(units.DECIBEL, 0.00001, 40)] = Field(None, alias="step")
    #: With "linear", the amplitude falls evenly from full at code 0 to nothing at the highest, as in a DDS.
    law: Annotated[str, choice("db", "linear")] = "db"

    @model_validator(mode="after")
    def _has_a_law(self) -> Self:
        if self.law == "linear" and (self.step_db or self.part == adar1000.NAME):
            raise Invalid("law", "a linear amplitude has no step in dB. Remove `law`, or the step or part.")
        if self.step_db is None and not self.states and self.part != adar1000.NAME and self.law != "linear":
            raise Invalid("step", "the loss per code is missing. Add `step: 0.5 dB`, or `law: linear`.")
        return self


class DriftSpec(Section):
    """RMS change of each channel."""

    gain_db: Annotated[float, amount(units.DECIBEL, 0, 6)] = Field(0.0, alias="gain")
    phase_deg: Annotated[float, amount(units.ANGLE, 0, 60)] = Field(0.0, alias="phase")


class FeedSpec(Section):
    """What each channel is made of."""

    phase_shifter: PhaseShifterSpec
    attenuator: AttenuatorSpec | None = None
    adar: adar1000.AdarSpec | None = Field(None, alias="adar1000")
    drift: DriftSpec | None = None
    back_off_db: Annotated[float, amount(units.DECIBEL, 0, 60)] = Field(0.0, alias="back_off")
    dead: tuple[Annotated[int, whole(0, 65535)], ...] = ()

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        # The ADAR1000 is both stages, so naming it once is enough.
        shifter = data.get("phase_shifter")
        keys = {fold(key): fold(value) for key, value in shifter.items()} if isinstance(shifter, dict) else {}
        if keys.get("part", "").replace("_", "") == fold(adar1000.NAME):
            return {"attenuator": {"part": adar1000.NAME}, "adar1000": {}} | data
        return data

    @model_validator(mode="after")
    def _adar_is_whole(self) -> Self:
        named = [stage.part == adar1000.NAME for stage in self.stages] + [self.adar is not None]
        if any(named) and not all(named):
            raise Invalid("phase_shifter", "the ADAR1000 is both stages. Name it here, and no other part.")
        return self

    @model_validator(mode="after")
    def _can_back_off(self) -> Self:
        if self.back_off_db and not self.attenuator:
            raise Invalid("back_off", "there is no attenuator to back off with. Remove this key.")
        return self

    @property
    def stages(self) -> list[StageSpec]:
        return [self.phase_shifter, *([self.attenuator] if self.attenuator else [])]

    @property
    def phase_codes(self) -> int:
        return 2**self.phase_shifter.bits

    @property
    def atten_codes(self) -> int:
        return 2**self.attenuator.bits if self.attenuator else 1

    @property
    def is_linear(self) -> bool:
        return bool(self.attenuator and self.attenuator.law == "linear")

    @property
    def atten_step_db(self) -> float:
        return (self.attenuator and self.attenuator.step_db) or 0.0
