"""All that decides a beam's ideal weights."""

from dataclasses import dataclass
from typing import Any, Literal

from .aim import Aim, Null

#: No lower side-lobe level can be asked for, and a pattern with none above it has no side lobes.
LOWEST_LEVEL_DB = -120


@dataclass(frozen=True)
class Recipe:
    """A beam's keys, complete and valid. Each method uses only some of them."""

    method: str = "cv"
    sll_db: float | None = None
    hpbw_deg: float | Literal["min"] | None = None
    #: The width as a share of a uniform array's.
    p: float | None = None
    wng_db: float | None = None
    weights: tuple[complex, ...] | None = None
    currents: tuple[complex, ...] | None = None
    toward: str = "last"
    #: How far below `sll_db` the search aims.
    margin_db: float = 3.0
    steer_deg: float | None = None
    nulls: tuple[Null, ...] = ()
    #: As a share of the frequency.
    band: float = 0.0

    @property
    def aim(self) -> Aim:
        return Aim(self.steer_deg or 0.0, self.nulls)

    @property
    def is_plain(self) -> bool:
        """Whether it is an endfire beam at one frequency, with no null."""
        return not (self.steer_deg or self.nulls or self.band)

    def as_written(self) -> dict[str, Any]:
        """Under a profile's keys, which leave out the unit."""
        keys = {name.removesuffix("_db").removesuffix("_deg"): value for name, value in vars(self).items()}
        nulls = [dict(zip(("from", "to", "level"), null, strict=True)) for null in self.nulls]
        return keys | {"nulls": nulls or None, "band": f"{100 * self.band:.12g} %" if self.band else None}
