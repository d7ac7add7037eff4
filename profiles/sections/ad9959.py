"""The `feed.ad9959:` section, with the limits of Analog Devices' datasheet."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .. import units
from .fields import Invalid, Section, amount, whole
from .pins import PIN

NAME = "AD9959"
CHANNELS_PER_CHIP = 4
#: It takes each bit on the clock's rising edge.
SPI_MODES = (0, 3)
#: Above this system clock, the PLL needs its high gain.
HIGH_GAIN_HZ = 255e6
_MAX_CLOCK_HZ = 500e6
_PLL_RANGES_HZ = ((100e6, 160e6), (HIGH_GAIN_HZ, _MAX_CLOCK_HZ))


class DdsSpec(Section):
    """The clock of AD9959s, and the pins that they all share."""

    clock_hz: Annotated[float, amount(units.FREQUENCY, 1e6, _MAX_CLOCK_HZ)] = Field(alias="clock")
    multiplier: Annotated[int, whole(1, 20)] = 1
    #: What the chips put out, where a mixer follows them. Otherwise it is the array's frequency.
    frequency_hz: Annotated[float | None, amount(units.FREQUENCY, 1, 1e12)] = Field(None, alias="frequency")
    update_pin: Annotated[str | None, PIN] = None
    reset_pin: Annotated[str | None, PIN] = None

    @property
    def system_clock_hz(self) -> float:
        return self.clock_hz * self.multiplier

    @model_validator(mode="after")
    def _pll_can_lock(self) -> Self:
        if self.multiplier in (2, 3):
            raise Invalid("multiplier", f"the PLL cannot multiply by {self.multiplier}. Use 4 to 20, or 1 for no PLL.")
        if self.multiplier > 1 and not any(low <= self.system_clock_hz <= high for low, high in _PLL_RANGES_HZ):
            raise Invalid(
                "multiplier",
                f"this makes {self.system_clock_hz / 1e6:g} MHz, and the PLL locks from 100 to 160 and from "
                "255 to 500 MHz. Choose another.",
            )
        return self

    def check_output(self, array_hz: float) -> None:
        output_hz, limit_hz = self.frequency_hz or array_hz, self.system_clock_hz / 2
        if output_hz >= limit_hz:
            raise Invalid(
                "feed.ad9959.frequency",
                f"{output_hz / 1e6:g} MHz is not below half the system clock, {limit_hz / 1e6:g} MHz. "
                "Raise the multiplier or, if a mixer follows, give the chip's own frequency here.",
            )
