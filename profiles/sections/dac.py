"""A stage's `dac:` section, and the table of SPI DACs. docs/boards.md says which facts are unverified."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from .. import units
from .fields import Invalid, Parsed, Section, choice


@dataclass(frozen=True)
class DacPart:
    bits: int
    frame_bytes: int
    #: For each output, the frame that sets it to zero at once.
    frames: tuple[int, ...]
    #: How many bits of the frame follow the value.
    padding: int = 0
    #: The modes that have its clock edge, with the usual one first.
    spi_modes: tuple[int, ...] = (1, 2)
    #: The frame that turns its own reference on.
    reference_on: int | None = None


_AD5668 = DacPart(16, 4, tuple(0x03000000 | output << 20 for output in range(8)), padding=4, reference_on=0x08000001)
DACS = {
    "MCP4922": DacPart(12, 2, (0x3000, 0xB000), spi_modes=(0, 3)),
    "AD5668": _AD5668,
    "DAC8568": _AD5668,
    "AD5676": DacPart(16, 3, tuple(0x300000 | output << 16 for output in range(8))),
    "AD5686": DacPart(16, 3, (0x310000, 0x320000, 0x340000, 0x380000)),
}


def two_voltages(meaning: str) -> Parsed:
    def parse(value: object) -> tuple[float, float]:
        ends = [units.quantity(end, units.VOLTS, -1000, 1000) for end in value] if isinstance(value, list) else []
        if len(set(ends)) != 2 or len(ends) != 2:
            raise ValueError(f"give {meaning}, like [0 V, 12 V].")
        return ends[0], ends[1]

    return Parsed(parse, type="array")


class DacSpec(Section):
    """The DACs that make an analog stage's control voltages."""

    part: Annotated[str, choice(*DACS)]
    #: The voltage at the stage, after any amplifier, at word 0 and at full scale.
    range_v: Annotated[tuple[float, float], two_voltages("the output at word 0 and at full scale")] = Field(
        alias="range"
    )
    reference: Annotated[str, choice("external", "internal")] = "external"

    @property
    def chip(self) -> DacPart:
        return DACS[self.part]

    @model_validator(mode="after")
    def _has_that_reference(self) -> Self:
        if self.reference == "internal" and not self.chip.reference_on:
            raise Invalid("reference", f"the {self.part} has no reference to turn on. Remove this key.")
        return self

    def reaches(self, volts: float) -> bool:
        rounding_v = 1e-9
        return min(self.range_v) - rounding_v <= volts <= max(self.range_v) + rounding_v

    def beyond(self, code: int, volts: float) -> str:
        return f"code {code} needs {volts:g} V, and the DAC gives {min(self.range_v):g} to {max(self.range_v):g} V."

    @property
    def step_v(self) -> float:
        return (self.range_v[1] - self.range_v[0]) / 2**self.chip.bits

    def word_for(self, volts: float) -> int:
        """The nearest word to a voltage that it `reaches`. Full scale itself is one step above the highest."""
        return min(round((volts - self.range_v[0]) / self.step_v), 2**self.chip.bits - 1)

    def error_v(self, volts: float) -> float:
        return abs(self.range_v[0] + self.word_for(volts) * self.step_v - volts)
