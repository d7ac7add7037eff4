"""The `array:` section."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from .. import units
from ..flaws import ARRAY_CHECKS
from .fields import TEXT, Invalid, Parsed, Section, accept_list, amount, choice, whole
from .pattern_files import PatternFilesSpec

MAX_ELEMENTS = 1024

_FREQUENCY = amount(units.FREQUENCY, 1, 1e13)


class ArraySpec(Section):
    """The antenna."""

    elements: Annotated[int, whole(2, MAX_ELEMENTS)]
    frequency_hz: Annotated[float, _FREQUENCY] = Field(alias="frequency")
    spacing_wl: Annotated[float, Parsed(float, type="string", examples=["0.25 lambda", "31.2 mm"])] = Field(
        alias="spacing"
    )
    element: Annotated[str, choice("isotropic", "dipole", "monopole")] = "isotropic"
    reactance_ohm: Annotated[float | None, amount(units.OHMS, -1000, 1000)] = Field(None, alias="reactance")
    coupling: Annotated[str | None, TEXT] = None
    element_patterns: Annotated[str, TEXT] | PatternFilesSpec | None = None
    #: The RMS error of each element's position, along the axis and across it.
    tolerance_m: Annotated[float | None, amount(units.LENGTH, 0, 10)] = Field(None, alias="tolerance")
    accept: Annotated[tuple[str, ...], accept_list(ARRAY_CHECKS)] = ()

    @property
    def wavelength_m(self) -> float:
        return units.SPEED_OF_LIGHT / self.frequency_hz

    @field_validator("element_patterns", mode="wrap")
    @classmethod
    def _name_or_section(cls, value: Any, _: Any) -> str | PatternFilesSpec:
        """Only one of the two is tried, so that an error is about the one that was meant."""
        is_section = isinstance(value, dict | PatternFilesSpec)
        return PatternFilesSpec.model_validate(value) if is_section else TEXT.parse(value)

    @model_validator(mode="after")
    def _reactance_is_used(self) -> Self:
        if self.reactance_ohm is not None and (self.element == "isotropic" or self.coupling or self.element_patterns):
            raise Invalid("reactance", "only a built-in element with no data files uses this. Remove it.")
        return self

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        key = "frequency"
        if key not in data:
            raise Invalid(key, "this key is missing. Add `frequency: 2.4 GHz`.")
        try:
            frequency_hz = _FREQUENCY.parse(data[key])
            if (key := "spacing") in data:
                data[key] = units.spacing_in_wavelengths(data[key], frequency_hz)
        except ValueError as error:
            raise Invalid(key, str(error)) from None
        return data
