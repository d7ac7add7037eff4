"""Chebyshev-variant synthesis: the pattern T_M(x_m·cos(ψ/2 + δ)) of Shigehalli and Adhikari."""

import math
from dataclasses import dataclass

import numpy as np

from ...profiles.errors import InputError
from .model import ArrayModel
from .pattern import Complex, Real, array_factor

# Rounding noise may be this share of a side lobe: 0.04 dB.
_NOISE_LIMIT = 0.005


class PrecisionError(InputError):
    """The weights cancel more finely than float64 can hold."""


def _chebyshev(order: int, x: Real) -> Real:
    inside = np.cos(order * np.arccos(np.clip(x, -1, 1)))
    outside = np.sign(x) ** order * np.cosh(order * np.arccosh(np.maximum(np.abs(x), 1)))
    return np.where(np.abs(x) <= 1, inside, outside)


def _root(array: ArrayModel, sll_db: float, share: float = 1) -> float:
    """The x where the pattern is this share of its height on the axis: the paper's B₁ and B₂."""
    return math.cosh(math.acosh(share * 10 ** (-sll_db / 20)) / (array.elements - 1))


def textbook_hpbw_deg(array: ArrayModel) -> float:
    """The uniform array's approximate width, which the paper's `p` scales."""
    cosine = 1 - 1.391 / (math.pi * array.elements * array.spacing_wl)
    if cosine < -1:
        raise InputError("a uniform array this short has no half-power width for p to scale. Give hpbw.")
    return 2 * math.degrees(math.acos(cosine))


def largest_spacing_wl(array: ArrayModel, sll_db: float) -> float:
    """Beyond this, even Dolph's back lobe is above the side lobes."""
    return math.acos(-1 / _root(array, sll_db)) / (2 * math.pi)


def too_sparse(array: ArrayModel, sll_db: float) -> str:
    largest = math.floor(1000 * largest_spacing_wl(array, sll_db)) / 1000
    return (
        f"At {array.spacing_wl:.3g} λ the back lobe is above {sll_db:g} dB for any width: "
        f"the largest spacing that works is {largest:g} λ."
    )


@dataclass(frozen=True)
class Variant:
    """One member of the family. δ = 0 is Dolph-Chebyshev."""

    array: ArrayModel
    sll_db: float
    delta_rad: float = 0.0

    @classmethod
    def of_width(cls, array: ArrayModel, sll_db: float, hpbw_deg: float) -> "Variant":
        half_psi = -array.kd * math.sin(math.radians(hpbw_deg) / 4) ** 2
        if not -math.pi < half_psi < 0:
            raise InputError(f"no beam at this spacing is {hpbw_deg:g}° wide. Narrow it.")
        ratio = _root(array, sll_db, math.sqrt(0.5)) / _root(array, sll_db)
        return cls(array, sll_db, math.atan((math.cos(half_psi) - ratio) / math.sin(half_psi)))

    @classmethod
    def narrowest(cls, array: ArrayModel, sll_db: float) -> "Variant | None":
        """The beam whose back lobe just reaches the level, or None if the spacing is too large for any."""
        if array.spacing_wl > largest_spacing_wl(array, sll_db):
            return None
        tangent = -(1 / _root(array, sll_db) + math.cos(array.kd)) / math.sin(array.kd)
        return cls(array, sll_db, math.atan(tangent))

    @property
    def x_m(self) -> float:
        return _root(self.array, self.sll_db) / math.cos(self.delta_rad)

    def angle_of(self, x: float) -> float | None:
        """The first angle at which the polynomial's argument has fallen to x."""
        cosine = 1 - 2 * (math.acos(x / self.x_m) + self.delta_rad) / self.array.kd
        return math.acos(min(cosine, 1)) if cosine >= -1 - 1e-12 else None

    @property
    def hpbw_deg(self) -> float | None:
        angle = self.angle_of(_root(self.array, self.sll_db, math.sqrt(0.5)))
        return angle and 2 * math.degrees(angle)

    @property
    def fnbw_deg(self) -> float | None:
        angle = self.angle_of(math.cos(math.pi / (2 * (self.array.elements - 1))))
        return angle and 2 * math.degrees(angle)

    def weights(self) -> Complex:
        """For a forward, isotropic line, with the largest magnitude 1 and zero phase at its centre."""
        count, kd = self.array.elements, self.array.kd
        order, n = count - 1, np.arange(count)
        # The polynomial's largest value lies outside the visible region, and sets the rounding noise.
        excess_db = 20 * order * math.acosh(self.x_m) / math.log(10)
        if excess_db < 300:
            # Sampling the pattern and transforming is stable; multiplying out its roots is not.
            samples = _chebyshev(order, self.x_m * np.cos(np.pi * n / count))
            taper = np.fft.fft(samples * np.exp(1j * np.pi * n * order / count)).real / count
            weights = (taper + taper[::-1]) / 2 * np.exp(1j * (n - order / 2) * (2 * self.delta_rad - kd))
            theta = np.linspace(0, np.pi, 2 * count + 1)
            wanted = np.abs(_chebyshev(order, self.x_m * np.cos(kd * (np.cos(theta) - 1) / 2 + self.delta_rad)))
            error = np.abs(np.abs(array_factor(weights, kd, theta)) - wanted)
            if error.max() < _NOISE_LIMIT:
                return weights / np.abs(weights).max()
        raise PrecisionError(
            f"this beam needs weights that cancel to about {excess_db - 6:.0f} dB below their own size, "
            "which float64 cannot hold and no hardware could. Widen it, or use fewer elements."
        )


def dolph_waves(array: ArrayModel, sll_db: float) -> Complex:
    """The port waves of Dolph's beam in the array's look direction."""
    taper, step_rad = np.abs(Variant(array, sll_db).weights()), array.kd * math.cos(array.aim.look)
    return array.excite(taper * np.exp(-1j * step_rad * np.arange(array.elements)))


def dolph_half_width(array: ArrayModel, sll_db: float) -> float:
    """Of Dolph's beam in the array's look direction, as `Aim.half_width` gives it."""
    in_cosine = 2 * math.acos(_root(array, sll_db, math.sqrt(0.5)) / _root(array, sll_db)) / array.kd
    return in_cosine if array.aim.is_steered else math.acos(max(1 - in_cosine, -1))


def skirt_end(array: ArrayModel, sll_db: float, half_width: float, at_null: bool = False) -> float:
    """The `Aim.off_look` at which a Chebyshev beam of this width has fallen to its side lobes, or to its first null."""
    x = math.cos(math.pi / (2 * (array.elements - 1))) if at_null else 1
    if array.aim.is_steered:
        top = _root(array, sll_db)
        return half_width * math.acos(x / top) / math.acos(_root(array, sll_db, math.sqrt(0.5)) / top)
    try:
        return Variant.of_width(array, sll_db, 2 * math.degrees(half_width)).angle_of(x) or math.pi
    except InputError:
        return math.pi
