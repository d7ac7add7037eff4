"""The `beams:` section."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from .. import units
from ..yamltext import fold
from .fields import Invalid, Parsed, Section, amount, choice, pick

METHODS = ("cv", "chebyshev", "uniform", "hansen-woodyard", "max-directivity", "weights", "optimal")
MAX_NULLS = 32
_FROM_BROADSIDE = re.compile(r"(.*?) *(?:from|off) +broadside")
_NULL_EXAMPLE = "{from: 115 deg, to: 125 deg, level: -50 dB}"


class Band(NamedTuple):
    """A whole width, in one of two ways."""

    hertz: float = 0.0
    share: float = 0.0


def _band(value: object) -> Band:
    if units.split(value, "100 MHz, or 4 %")[1] in units.PERCENT.units:
        return Band(share=units.quantity(value, units.PERCENT, 0, 100) / 100)
    return Band(hertz=units.quantity(value, units.FREQUENCY, 0))


def _direction(value: object, toward: object) -> float:
    """From the axis that the beam's angles are from. From broadside, positive is towards the last element."""
    if not (match := _FROM_BROADSIDE.fullmatch(units.normalise(value))):
        return units.quantity(value, units.ANGLE, -180, 180)
    angle_deg = units.quantity(match[1], units.ANGLE, -90, 90)
    return 90 + angle_deg if units.normalise(toward) == "first" else 90 - angle_deg


def _null(value: object, toward: object) -> tuple[float, float, float]:
    if isinstance(value, dict):
        keys = {fold(key): each for key, each in value.items()}
        value = [keys[key] for key in ("from", "to", "level")] if keys.keys() == {"from", "to", "level"} else None
    parts = value.split(":") if isinstance(value, str) else value
    if not (isinstance(parts, list | tuple) and len(parts) == 3):
        raise ValueError(f"a null has two angles and a level. Write it like {_NULL_EXAMPLE}, or 115:125:-50.")
    low, high = sorted(_direction(end, toward) for end in parts[:2])
    return low, high, units.quantity(parts[2], units.LEVEL, -120, -3.1)


def _nulls(value: object, toward: object) -> tuple[tuple[float, float, float], ...]:
    listed = value if isinstance(value, list | tuple) else [value]
    if len(listed) > MAX_NULLS:
        raise ValueError(f"{len(listed)} are listed. Give {MAX_NULLS} at most.")
    return tuple(_null(each, toward) for each in listed)


def _width(value: object) -> float | str:
    return "min" if units.normalise(value) == "min" else units.quantity(value, units.ANGLE, 0.01, 359)


def _method(value: object) -> str:
    return pick({"dolph-chebyshev": "chebyshev"}.get(units.normalise(value), value), METHODS)


_WIDTH = Parsed(_width, type=["number", "string"], examples=["35 deg", "min"])
_WEIGHT = Parsed(units.complex_number, type=["number", "string", "array"])


class BeamSpec(Section):
    """One beam as it was asked for."""

    method: Annotated[str, Parsed(_method, enum=list(METHODS))] = "cv"
    sll_db: Annotated[float | None, amount(units.LEVEL, -120, -3.1)] = Field(None, alias="sll")
    hpbw_deg: Annotated[float | Literal["min"] | None, _WIDTH] = Field(None, alias="hpbw")
    p: Annotated[float | None, amount(units.NUMBER, 0.001, 10)] = None
    wng_db: Annotated[float | None, amount(units.LEVEL, -100, 31)] = Field(None, alias="wng")
    weights: tuple[Annotated[complex, _WEIGHT], ...] | None = None
    #: In place of `weights`: the currents that the elements should carry, whatever waves that takes.
    currents: tuple[Annotated[complex, _WEIGHT], ...] | None = None
    toward: Annotated[str, choice("last", "first")] = "last"
    margin_db: Annotated[float, amount(units.DECIBEL, 0, 40)] = Field(3.0, alias="margin")
    steer_deg: Annotated[float | None, Parsed(float, type=["number", "string"], examples=["70 deg"])] = Field(
        None, alias="steer"
    )
    #: Each sector's two ends, and its level.
    nulls: Annotated[tuple[tuple[float, float, float], ...], Parsed(tuple, type="array")] = ()
    band: Annotated[Band, Parsed(_band, type="string", examples=["100 MHz", "4 %"])] = Band()

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key, parse in (("steer", _direction), ("nulls", _nulls)):
            try:
                data |= {key: parse(data[key], data.get("toward"))} if key in data else {}
            except ValueError as error:
                raise Invalid(key, str(error)) from None
        if data.keys() & {"weights", "currents"}:
            return {"method": "weights"} | data
        return {"method": "optimal"} | data if "steer" in data else data

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        if self.steer_deg and self.method in ("cv", "hansen-woodyard"):
            raise Invalid("steer", f"method {self.method} is endfire only. Use optimal, chebyshev or uniform.")
        owners = {
            "hpbw": (self.hpbw_deg, "optimal" if self.method == "optimal" or self.steer_deg else "cv"),
            "p": (self.p, "cv"),
            "wng": (self.wng_db, "max-directivity"),
            "weights": (self.weights, "weights"),
            "currents": (self.currents, "weights"),
        }
        for key, (value, method) in owners.items():
            if value is not None and self.method != method:
                raise Invalid(key, f"method {self.method} takes no {key}. Remove it, or use method {method}.")
        if self.method in ("cv", "chebyshev") and self.sll_db is None:
            raise Invalid("sll", f"method {self.method} needs a side-lobe level. Give one, such as -25 dB.")
        if self.method == "cv" and (self.p is None) == (self.hpbw_deg is None):
            raise Invalid("hpbw", "method cv needs exactly one width. Give either hpbw or p.")
        if self.method == "optimal" and self.sll_db is None and self.hpbw_deg in (None, "min"):
            raise Invalid("sll", "method optimal needs a side-lobe level, a width, or both. Give one, such as -25 dB.")
        if self.method == "max-directivity" and self.wng_db is None:
            raise Invalid("wng", "this method needs a floor on white-noise gain. Add `wng: -10 dB`.")
        if self.weights is not None and self.currents is not None:
            raise Invalid("currents", "give either the ports' `weights` or the elements' `currents`, not both.")
        if self.method == "weights" and not any(self.weights or self.currents or ()):
            raise Invalid(
                "weights" if self.currents is None else "currents",
                "give one weight for each element, not all of them zero.",
            )
        return self
