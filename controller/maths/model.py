"""The array as a linear map from the waves at its ports to the far field."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...profiles import InputError
from .pattern import Complex, Real, array_factor, sphere, steering


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """A uniform line of elements. Angles are measured from the end that the beam should leave."""

    elements: int
    spacing_wl: float
    backward: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.elements, int | np.integer) and self.elements >= 2):
            raise InputError(f"an array needs a whole number of elements from 2, not {self.elements}.")
        if not 0 < self.spacing_wl <= 8:
            raise InputError(f"a spacing of {self.spacing_wl} wavelengths is out of range. Use 0.001 to 4.")

    @property
    def kd(self) -> float:
        return 2 * math.pi * self.spacing_wl

    @property
    def lobes(self) -> float:
        """About how many of the narrowest lobes would fill 0° to 180°."""
        return self.elements * max(1, self.kd / 2)

    @property
    def sides(self) -> tuple[int, ...]:
        """The signs of θ that give different patterns."""
        return (1,)

    @property
    def ripple_db(self) -> float:
        """A dip shallower than this is noise, not a minimum."""
        return 1e-7

    def facing(self, toward: str) -> Self:
        return replace(self, backward=toward == "first")

    def checked(self, weights: ArrayLike) -> Complex:
        """Weights as a complex array, with one finite value per element along the last axis."""
        array = np.asarray(weights, complex)
        if array.shape[-1:] != (self.elements,) or not np.isfinite(array).all():
            raise InputError(f"give one finite weight for each of the {self.elements} elements.")
        return array

    def response(self, theta: Real) -> Complex:
        """The field of each port (columns) at each angle in radians (rows)."""
        return steering(self.elements, -self.kd if self.backward else self.kd, theta)

    def field(self, weights: Complex, theta: Real) -> Complex:
        return array_factor(weights, -self.kd if self.backward else self.kd, theta)

    def pattern(self, weights: ArrayLike, theta_deg: ArrayLike) -> Complex:
        """The complex field at these angles, for one set of weights or for each row of sets."""
        theta, sets = np.radians(np.asarray(theta_deg, float)), self.checked(weights)
        return self.field(sets, theta.ravel()).reshape(sets.shape[:-1] + theta.shape)

    def grid(self, per_lobe: float, least: int = 0) -> tuple[Real, Real]:
        """Angles from 0 to π, and the weights that average power at them over the sphere."""
        return sphere(max(least, 2 * math.ceil(per_lobe * self.lobes / 2)))

    def directivity(self, weights: ArrayLike) -> float:
        """On the axis, as a ratio."""
        theta, share = sphere(2 * (math.ceil(0.55 * self.kd * self.elements) + min(self.elements, 64) + 8))
        power = np.abs(self.field(self.checked(weights), theta)) ** 2
        return float(power[0] / (power @ share))

    def excite(self, weights: Complex) -> Complex:
        """The port waves that give the pattern which these weights give on a forward, isotropic line."""
        return weights[::-1] if self.backward else weights
