"""The array as a linear map from the waves at its ports to the far field."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...profiles.errors import InputError
from .aim import ON_AXIS, Aim
from .bearings import Bearings
from .dipoles import power_around_axis, scattering
from .embedded import EmbeddedPatterns
from .pattern import Complex, Real, array_factor, line_directivity, sphere, steering
from .whole_sphere import WholeSphere

ELEMENTS = ("isotropic", "dipole", "monopole")

# Twice what a profile may state, which leaves room for a sweep of frequency.
_MOST_SPACING_WL = 8
# Dips that are no minimum: the ripple in patterns from a file, and the rounding in a formula.
_PATTERN_RIPPLE_DB, _ROUNDING_RIPPLE_DB = 0.3, 1e-7
# The power pattern has harmonics of θ up to about kd·N, and a sum over the sphere is exact with a step for each.
# Steps come in pairs, so this is a tenth more than that.
_STEP_PAIRS_PER_RADIAN = 0.55
# Weights that cancel lift the higher harmonics: allow a pair for each element up to this many, and some to spare.
_MOST_CANCELLING, _SPARE_STEP_PAIRS = 64, 8


class Sampling(NamedTuple):
    """How many steps to take from 0° to 180°: so many to the narrowest lobe, and at least so many in all."""

    per_lobe: float
    least: int


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """A uniform line of elements. Angles are measured from the end that the beam should leave.

    The field comes from `patterns` if there are any, and else from the currents that the coupling leaves.
    """

    elements: int
    spacing_wl: float
    _: KW_ONLY
    element: str = "isotropic"
    reactance_ohm: float | None = None
    #: The ports' S-matrix in 50 Ω, in place of the built-in element's.
    coupling: Complex | None = None
    patterns: EmbeddedPatterns | None = None
    backward: bool = False
    #: What a beam asks of it: figures are against this look direction, and the worst over `band` as well.
    aim: Aim = ON_AXIS
    #: The same array at the other frequencies of a beam's band.
    band: tuple["ArrayModel", ...] = ()
    #: In one of those, how each channel's gain differs from that at the centre.
    dispersion: Complex | None = None
    #: The ports that the optimum may not drive.
    dead: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.elements, int | np.integer) and self.elements >= 2):
            raise InputError(f"an array needs a whole number of elements from 2, not {self.elements}.")
        if not 0 < self.spacing_wl <= _MOST_SPACING_WL:
            raise InputError(f"a spacing of {self.spacing_wl} wavelengths is out of range. Use 0.001 to 4.")
        if self.element not in ELEMENTS:
            raise InputError(f"element {self.element!r} is not known. Use one of: {', '.join(ELEMENTS)}.")
        if self.coupling is not None and np.shape(self.coupling) != (self.elements, self.elements):
            raise InputError(f"the coupling must be a {self.elements} × {self.elements} matrix.")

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
        return (1, -1) if self.patterns and self.patterns.two_sided else (1,)

    @property
    def ripple_db(self) -> float:
        """A dip shallower than this is noise, not a minimum."""
        return _PATTERN_RIPPLE_DB if self.patterns else _ROUNDING_RIPPLE_DB

    @cached_property
    def s_matrix(self) -> Complex | None:
        if self.coupling is not None:
            return np.asarray(self.coupling, complex)
        # With patterns, the element's name only says how it radiates outside their cut.
        if self.element == "isotropic" or self.patterns:
            return None
        return scattering(self.elements, self.spacing_wl, self.element, self.reactance_ohm)

    @cached_property
    def _currents(self) -> Complex | None:
        """From port waves to currents: what is sent less what comes back, I − S."""
        return None if self.s_matrix is None else np.eye(self.elements) - self.s_matrix

    def facing(self, toward: str) -> Self:
        return self if self.backward == (toward == "first") else replace(self, backward=toward == "first")

    def leaning(self, lean: float) -> Self:
        return replace(self, aim=replace(self.aim, lean=lean), band=tuple(each.leaning(lean) for each in self.band))

    @property
    def across_band(self) -> tuple["ArrayModel", ...]:
        return self, *self.band

    def with_dispersion(self, factors: Complex) -> Self:
        """With a row of factors for each of `band`."""
        return replace(
            self, band=tuple(replace(each, dispersion=row) for each, row in zip(self.band, factors, strict=True))
        )

    @cached_property
    def look_row(self) -> Complex:
        """The field of each port in the look direction."""
        return self.response(np.array([self.aim.look]))[0]

    @cached_property
    def sphere(self) -> WholeSphere | None:
        return self.patterns and self.patterns.sphere_at(self.kd)

    @cached_property
    def power_rows(self) -> Complex | None:
        """R such that |R·w|² is the true mean power. None if only the cut is known, which then stands for it."""
        if self.sphere is None:
            return None
        return self.sphere.power_rows if self.dispersion is None else self.sphere.power_rows * self.dispersion

    def true_mean_power(self, sets: Complex) -> Real | None:
        """Of each row of waves, over the sphere and both polarisations."""
        return None if self.power_rows is None else (np.abs(sets @ self.power_rows.T) ** 2).sum(axis=-1)

    def checked(self, weights: ArrayLike) -> Complex:
        """Weights as a complex array, with one finite value per element along the last axis."""
        array = np.asarray(weights, complex)
        if array.shape[-1:] != (self.elements,) or not np.isfinite(array).all():
            raise InputError(f"give one finite weight for each of the {self.elements} elements.")
        return array

    def response(self, theta: Real) -> Complex:
        """The field of each port (columns) at each angle in radians (rows)."""
        if self.patterns:
            rows = self.patterns.response(self.kd, np.pi - theta if self.backward else theta)
        else:
            rows = steering(self.elements, -self.kd if self.backward else self.kd, theta)
            rows = rows if self._currents is None else rows @ self._currents
        return rows if self.dispersion is None else rows * self.dispersion

    def field(self, weights: Complex, theta: Real) -> Complex:
        if self.patterns:
            return weights @ self.response(theta).T
        weights = weights if self.dispersion is None else weights * self.dispersion
        currents = weights if self._currents is None else weights @ self._currents.T
        return array_factor(currents, -self.kd if self.backward else self.kd, theta)

    def pattern(self, weights: ArrayLike, theta_deg: ArrayLike) -> Complex:
        """The complex field at these angles, for one set of weights or for each row of sets."""
        theta, sets = np.radians(np.asarray(theta_deg, float)), self.checked(weights)
        return self.field(sets, theta.ravel()).reshape(sets.shape[:-1] + theta.shape)

    def _steps(self, per_lobe: float, least: int) -> int:
        return max(least, 2 * math.ceil(per_lobe * self.lobes / 2))

    def bearings(self, per_lobe: float, least: int = 0, both_sides: bool = False) -> Bearings:
        """`both_sides` is for errors that make the two differ."""
        around = None if self.element == "isotropic" else partial(power_around_axis, self.element)
        return Bearings.of(self.aim, (1, -1) if both_sides else self.sides, self._steps(per_lobe, least), around)

    def grid(self, per_lobe: float, least: int = 0) -> tuple[Real, Real]:
        """Angles from 0 to π, and the weights that average power at them over the sphere."""
        theta, share = sphere(self._steps(per_lobe, least))
        return theta, share if self.element == "isotropic" else share * power_around_axis(self.element, theta)

    def circle(self, per_lobe: float, least: int = 0) -> tuple[Real, Real]:
        """The grid on each side that differs, one side after the other."""
        theta, share = self.grid(per_lobe, least)
        return np.outer(self.sides, theta).ravel(), np.tile(share / len(self.sides), len(self.sides))

    def directivity(self, weights: ArrayLike) -> float:
        """In the look direction, as a ratio."""
        waves = self.checked(weights)
        if (mean := self.true_mean_power(waves)) is not None:
            return float(abs(self.look_row @ waves) ** 2 / mean)
        is_plain = self.s_matrix is None and not self.patterns and not self.aim.is_steered
        if is_plain and (quick := line_directivity(waves, self.kd, self.backward)):
            return quick
        theta, share = self.circle(per_lobe=0, least=self._steps_for_exact_power())
        power = np.abs(self.field(waves, theta)) ** 2
        return float(abs(self.look_row @ waves) ** 2 / (power @ share))

    def _steps_for_exact_power(self) -> int:
        """Enough for the sum over the sphere to be exact even where the weights cancel."""
        for_length = math.ceil(_STEP_PAIRS_PER_RADIAN * self.kd * self.elements)
        for_cancelling = min(self.elements, _MOST_CANCELLING)
        return 2 * (for_length + for_cancelling + _SPARE_STEP_PAIRS)

    def realized_gain(self, sets: Complex, front: Real, directivity: Real) -> Real | None:
        """Of each row of waves, against the power sent to the ports. Only patterns can show heat loss."""
        sent = (np.abs(sets) ** 2).sum(axis=1)
        if self.patterns and self.patterns.is_gain:
            return front / sent
        if self.s_matrix is None:
            return None
        reflected = (np.abs(sets @ self.s_matrix.T) ** 2).sum(axis=1)
        return directivity * (1 - reflected / sent)

    def active_reflection(self, waves: Complex) -> Complex | None:
        """What each port gets back over what it is sent: NaN where it is sent nothing."""
        if self.s_matrix is None:
            return None
        return np.divide(self.s_matrix @ waves, waves, out=np.full(len(waves), np.nan + 0j), where=waves != 0)

    def excite(self, weights: Complex) -> Complex:
        """The port waves that give the pattern which these weights give on a forward, isotropic line."""
        currents = weights[::-1] if self.backward else weights
        if self.patterns:
            return self.patterns.fit(self.kd, currents)
        return currents if self._currents is None else np.linalg.lstsq(self._currents, currents)[0]
