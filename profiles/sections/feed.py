"""The `feed:` section."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from .. import units
from ..flaws import STAGE_CHECKS
from ..yamltext import fold
from . import ad9959, adar1000
from .dac import DacSpec, two_voltages
from .fields import FLAG, TEXT, Invalid, Parsed, Section, accept_list, amount, choice, refuse_repeats, whole
from .parts import Word, parse_word, with_part
from .pins import PINS

MAX_BITS = 16
_MOST_CASCADED_BITS = 10
WIRINGS = ("chain", "addressed", "separate", "shift-register")
#: Chips that are both stages and have registers, with the bits of each stage.
_WHOLE_FEEDS = {
    adar1000.NAME: {"phase_shifter": 7, "attenuator": 8},
    ad9959.NAME: {"phase_shifter": 14, "attenuator": 10},
}


def _band(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("a band has two ends. Write it like [2.3 GHz, 3.8 GHz].")
    low, high = sorted(units.quantity(end, units.FREQUENCY, 0) for end in value)
    return low, high


class StageSpec(Section):
    """What a phase shifter and an attenuator have in common."""

    key: ClassVar[str]

    bits: Annotated[int, whole(1, MAX_BITS)]
    part: Annotated[str | None, TEXT] = None
    states: Annotated[str | None, TEXT] = None
    #: Which variable of a file that holds every state gives the code, as in "V={code*0.5}, Temp=25".
    setting: Annotated[str | None, TEXT] = None
    #: Whether `states` holds only code 0 and a state for each bit, from which the others follow.
    cascade: Annotated[bool, FLAG] = False
    accept: Annotated[tuple[str, ...], accept_list(STAGE_CHECKS)] = ()
    band_hz: Annotated[tuple[float, float] | None, Parsed(_band, type="array")] = Field(None, alias="band")
    word: Annotated[Word, Parsed(parse_word, type="string", examples=["D5-D0"])] = Field(default_factory=Word)
    wiring: Annotated[str, choice(*WIRINGS)] = "chain"
    latch_pins: Annotated[tuple[str, ...], PINS] = ()
    spi_mode: Annotated[int, whole(0, 3)] = 0
    #: An analog part's control voltage at code 0 and at the highest code.
    volts: Annotated[
        tuple[float, float] | None, two_voltages("the control voltage at code 0 and at the highest code")
    ] = None
    dac: DacSpec | None = None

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
    def _has_states_to_read(self) -> Self:
        if (self.setting or self.cascade) and not self.states:
            raise Invalid("setting" if self.setting else "cascade", "this says how to read `states`. Add that key.")
        if self.cascade and self.bits > _MOST_CASCADED_BITS:
            raise Invalid("cascade", f"at most {_MOST_CASCADED_BITS} bits can be cascaded. List the states to use.")
        return self

    @model_validator(mode="after")
    def _word_fits(self) -> Self:
        refuse_repeats("latch_pins", self.latch_pins)
        for source, count in (("D", self.bits), ("A", self.address_bits)):
            if self.word and {bit.position for bit in self.word if bit.source == source} != set(range(count)):
                raise Invalid("word", f"the word must hold {source}0 to {source}{count - 1} and no other. Correct it.")
        if self.wiring == "addressed" and not self.address_bits:
            raise Invalid("wiring", "this word has no address bits. Add them, or choose another wiring.")
        if self.part in _WHOLE_FEEDS and (self.word or self.bits != _WHOLE_FEEDS[self.part][self.key]):
            raise Invalid("part", f"the {self.part} has fixed bits and no word. Remove those keys.")
        return self

    @model_validator(mode="after")
    def _dac_makes_every_code(self) -> Self:
        if not (dac := self.dac):
            return self
        if self.part or self.word or "wiring" in self.model_fields_set:
            raise Invalid("dac", "a stage behind a DAC has no part, word or wiring of its own. Remove those keys.")
        if not self.volts:
            raise Invalid("volts", "the DAC needs the voltages at code 0 and at the highest. Add `volts: [0 V, 5 V]`.")
        # A shifter's table may end before its codes do. Parking needs phase code 0 and the last attenuator code.
        needed = [0] if self.states and self.key == "phase_shifter" else [0, 2**self.bits - 1]
        for code in needed:
            if not dac.reaches(self.volts_at(code)):
                raise Invalid("volts", f"{dac.beyond(code, self.volts_at(code))} Correct this, or dac.range.")
        step_v = abs(self.volts_at(1) - self.volts_at(0))
        voltages = filter(dac.reaches, map(self.volts_at, range(2**self.bits)))
        if any(dac.error_v(volts) >= step_v / 2 for volts in voltages):
            raise Invalid(
                "bits",
                f"codes are {step_v * 1e3:.4g} mV apart and the DAC's words {abs(dac.step_v) * 1e3:.4g} mV, "
                "so some codes would share a word. Use fewer bits.",
            )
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
        if self.part == ad9959.NAME and self.law != "linear":
            raise Invalid("law", "the AD9959's amplitude is linear. Remove this key.")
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
    dds: ad9959.DdsSpec | None = Field(None, alias="ad9959")
    #: A two-port file for each channel's fixed path, or one file of the whole feed.
    paths: Annotated[str | None, TEXT] = None
    #: In the latter, the port that is not an element's.
    common_port: Annotated[int, whole(1, 65535)] = 1
    drift: DriftSpec | None = None
    back_off_db: Annotated[float, amount(units.DECIBEL, 0, 60)] = Field(0.0, alias="back_off")
    dead: tuple[Annotated[int, whole(0, 65535)], ...] = ()

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        # These chips are both stages, so naming one once is enough.
        shifter = data.get("phase_shifter")
        keys = {fold(key): fold(value) for key, value in shifter.items()} if isinstance(shifter, dict) else {}
        if keys.get("part", "").replace("_", "") == fold(adar1000.NAME):
            return {"attenuator": {"part": adar1000.NAME}, "adar1000": {}} | data
        if keys.get("part", "").replace("_", "") == fold(ad9959.NAME):
            return {"attenuator": {"part": ad9959.NAME}} | data
        return data

    @model_validator(mode="after")
    def _dds_is_whole(self) -> Self:
        named = [stage.part == ad9959.NAME for stage in self.stages]
        if (any(named) or self.dds) and named != [True, True]:
            raise Invalid("phase_shifter", "the AD9959 is both stages. Name it here, and no other part.")
        return self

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
