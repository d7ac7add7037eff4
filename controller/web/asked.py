"""The beam that a page asks for, as a request and as the YAML of a profile."""

from typing import Any

import yaml
from pydantic import BaseModel

from ...profiles import Profile
from ..maths.recipe import Recipe
from ..planning.request import Request

_UNITS = {
    "sll": "dB",
    "wng": "dB",
    "margin": "dB",
    "level": "dB",
    "hpbw": "deg",
    "steer": "deg",
    "from": "deg",
    "to": "deg",
}


class Asked(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A beam of the profile, and what the controls have changed in it. The planner checks the values."""

    beam: str | None = None
    sll_db: float | None = None
    hpbw_deg: float | None = None
    steer_deg: float | None = None
    band_percent: float | None = None
    nulls: tuple[tuple[float, float, float], ...] | None = None

    def request(self, profile: Profile) -> Request:
        own = profile.beams.get(self.beam or next(iter(profile.beams), ""))
        # Steering that is back at the axis must give the profile's own beam again, and not another method's.
        is_turned = self.steer_deg or (own and own.steer_deg)
        return Request(
            sll_db=self.sll_db,
            hpbw_deg=self.hpbw_deg,
            steer_deg=self.steer_deg if is_turned else None,
            band=None if self.band_percent is None else f"{self.band_percent} %",
            nulls=self.nulls,
        )


def _with_units(keys: dict[str, Any]) -> dict[str, Any]:
    def written(key: str, value: Any) -> Any:
        if key == "nulls":
            return list(map(_with_units, value))
        if key in ("weights", "currents"):
            return [[float(each.real), float(each.imag)] for each in value]
        return f"{value:.12g} {_UNITS[key]}" if key in _UNITS and value != "min" else value

    return {key: written(key, value) for key, value in keys.items()}


def as_yaml(name: str, recipe: Recipe) -> str:
    defaults = Recipe(method="").as_written()
    keys = {key: value for key, value in recipe.as_written().items() if value != defaults[key]}
    return yaml.safe_dump(
        {"beams": {name: _with_units(keys)}}, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )
