"""Embedded patterns in every direction and both polarisations: the power radiated, and what one cut does not show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .pattern import Complex, Real


@dataclass(frozen=True, eq=False)
class WholeSphere:
    """Samples on a grid of a solver's θ (rows, from pole to pole) and φ (columns, all the way round)."""

    #: By row, column and then the array's axis, the cut's positive side, and the normal to the cut.
    directions: Real
    #: Each direction's weight in a mean over the sphere.
    share: Real
    #: By row, column, polarisation and element.
    fields: Complex
    #: The cut's angles from the last element's end.
    cut_theta: Real
    #: By those angles, the polarisation in use and then the other, and element.
    cut_fields: Complex

    def stretched(self, more_kd: float) -> "WholeSphere":
        """The same elements, this many radians further apart."""
        if not more_kd:
            return self

        def moved(fields: Complex, cosines: Real) -> Complex:
            return fields * np.exp(1j * more_kd * cosines[..., None, None] * np.arange(fields.shape[-1]))

        return replace(
            self,
            fields=moved(self.fields, self.directions[..., 0]),
            cut_fields=moved(self.cut_fields, np.cos(self.cut_theta)),
        )

    @cached_property
    def power_rows(self) -> Complex:
        """A square R such that |R·w|² is the mean power of the waves w, so that RᴴR is the patterns' Gram matrix."""
        weighted = self.fields * np.sqrt(self.share)[..., None, None]
        return np.asarray(np.linalg.qr(weighted.reshape(-1, self.fields.shape[-1]), mode="r"))

    def lobes(self, waves: Complex) -> tuple[Real, Real]:
        """The direction and the power of each local maximum."""
        power = (np.abs(self.fields @ waves) ** 2).sum(axis=2)
        tops = _is_top(power)
        return self.directions[tops], power[tops]


def _is_top(power: Real) -> NDArray[np.bool_]:
    along_rows = np.maximum(power, np.maximum(np.roll(power, 1, axis=1), np.roll(power, -1, axis=1)))
    around = np.empty_like(power)
    around[1:-1] = np.max([along_rows[:-2], along_rows[1:-1], along_rows[2:]], axis=0)
    # A pole's neighbours are the whole of the next row.
    around[0], around[-1] = power[:2].max(), power[-2:].max()
    return power >= around
