"""The `feed:` section."""

from typing import Annotated

from pydantic import Field

from . import units
from .fields import Section, amount, choice, whole

MAX_BITS = 16


class PhaseShifterSpec(Section):
    bits: Annotated[int, whole(1, MAX_BITS)]
    direction: Annotated[str, choice("lead", "lag")] = "lead"

    @property
    def step_deg(self) -> float:
        return 360 / 2**self.bits


class AttenuatorSpec(Section):
    bits: Annotated[int, whole(1, MAX_BITS)]
    step_db: Annotated[float, amount(units.DECIBEL, 0.00001, 40)] = Field(alias="step")


class DriftSpec(Section):
    """RMS change of each channel."""

    gain_db: Annotated[float, amount(units.DECIBEL, 0, 6)] = Field(0.0, alias="gain")
    phase_deg: Annotated[float, amount(units.ANGLE, 0, 60)] = Field(0.0, alias="phase")


class FeedSpec(Section):
    """What each channel is made of."""

    phase_shifter: PhaseShifterSpec
    attenuator: AttenuatorSpec | None = None
    drift: DriftSpec | None = None
    dead: tuple[Annotated[int, whole(0, 65535)], ...] = ()

    @property
    def phase_codes(self) -> int:
        return 2**self.phase_shifter.bits

    @property
    def atten_codes(self) -> int:
        return 2**self.attenuator.bits if self.attenuator else 1

    @property
    def atten_step_db(self) -> float:
        return self.attenuator.step_db if self.attenuator else 0.0
