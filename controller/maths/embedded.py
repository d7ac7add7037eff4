"""Embedded element patterns from a solver or a chamber, between and beyond their samples."""

from typing import NamedTuple

import numpy as np

from .pattern import Complex, Real, steering
from .whole_sphere import WholeSphere

# The origin is sought on a grid, in spacings: to an array's length beyond each end, and this far to either side.
_ORIGIN_STEP, _MOST_ASIDE = 0.25, 8
# Coupling blurs the origin, and a fit is sensitive to it, so it also tries these shifts along the axis.
_ORIGIN_SHIFTS = np.linspace(-1.5, 1.5, 25)
# A fit has this many angles to a lobe, and some to spare for the elements' own patterns.
_ANGLES_PER_LOBE, _SPARE_ANGLES = 8, 64
# Fitted port waves may be this much larger than those of uncoupled elements. More would be fitting noise.
_MOST_DRIVE = 4
# The dampings that are tried until the drive is within that, as shares of the largest singular value.
_DAMPINGS = np.logspace(-4.5, 0, 10)
# Only the magnitude was asked for, so a fit is made this many times, each with the phase of the last.
_PHASE_ROUNDS = 30


class _Origin(NamedTuple):
    """Where the phases are referred to, in spacings from the first element."""

    along: float
    aside: float


class EmbeddedPatterns:
    """Each pattern is split into the phase of its position, which turns fast, and a smooth rest.

    Element n's field is restₙ(θ)·exp(j·kd·((n − along)·cos θ − aside·sin θ)), where `along` and `aside` place the
    origin of the file's phases. Only the rest is interpolated.
    """

    def __init__(
        self,
        theta_deg: Real,
        fields: Complex,
        spacing_wl: float,
        is_gain: bool = True,
        sphere: WholeSphere | None = None,
    ) -> None:
        from scipy.interpolate import CubicSpline

        #: Whether a field's square is a realized gain, and not only in proportion to one.
        self.is_gain = is_gain
        self.two_sided = bool(theta_deg.min() < 0)
        theta, self._elements = np.radians(theta_deg), fields.shape[1]
        self._size = float(np.sqrt(np.mean(np.abs(fields) ** 2)))
        kd = 2 * np.pi * spacing_wl
        self._sphere, self._own_kd = sphere, kd
        self._origin = self._find_origin(theta, fields / steering(self._elements, kd, theta), kd)
        rest = fields / self._positions(kd, theta)
        if self.two_sided:
            self._rest = CubicSpline(np.append(theta, theta[0] + 2 * np.pi), [*rest, rest[0]], bc_type="periodic")
        else:
            self._rest = CubicSpline(theta, rest)

    def _find_origin(self, theta: Real, rest: Complex, kd: float) -> _Origin:
        """The place whose phase, once taken out, leaves the mean pattern most nearly in phase at all angles."""
        along = np.arange(-self._elements, 2 * self._elements, _ORIGIN_STEP)
        aside = np.arange(-_MOST_ASIDE, _MOST_ASIDE + _ORIGIN_STEP, _ORIGIN_STEP)
        turned = np.exp(1j * kd * np.outer(along, np.cos(theta))) * rest.mean(axis=1)
        match = np.abs(turned @ np.exp(1j * kd * np.outer(np.sin(theta), aside)))
        best_along, best_aside = np.unravel_index(match.argmax(), match.shape)
        return _Origin(float(along[best_along]), float(aside[best_aside]))

    def _origin_phase(self, kd: float, theta: Real) -> Complex:
        return np.exp(-1j * kd * (self._origin.along * np.cos(theta) + self._origin.aside * np.sin(theta)))

    def _positions(self, kd: float, theta: Real) -> Complex:
        return steering(self._elements, kd, theta) * self._origin_phase(kd, theta)[:, None]

    def sphere_at(self, kd: float) -> WholeSphere | None:
        return self._sphere and self._sphere.stretched(kd - self._own_kd)

    def response(self, kd: float, theta: Real) -> Complex:
        theta = np.angle(np.exp(1j * theta))
        theta = theta if self.two_sided else np.abs(theta)
        return self._rest(theta) * self._positions(kd, theta)

    def fit(self, kd: float, weights: Complex) -> Complex:
        """The port waves whose pattern is closest to that of these weights on isotropic elements.

        With the response as U·diag(s)·Vᴴ (`left`, `singular`, `right`), the damped least-squares waves for a target t
        are V·diag(s/(s² + λ²))·Uᴴ·t. The damping λ is the least that keeps the drive within bounds.
        """
        steps = _ANGLES_PER_LOBE * self._elements * max(1, round(kd / 2)) + _SPARE_ANGLES
        theta = np.linspace(-np.pi, np.pi, 2 * steps + 1)[0 if self.two_sided else steps :]
        left, singular, right = np.linalg.svd(self.response(kd, theta), full_matrices=False)
        wanted = self._reachable_target(kd, theta, weights, left)
        modes = weights
        for damping in singular[0] * _DAMPINGS:
            modes = _fit_magnitude(left, singular, damping, wanted)
            if np.linalg.norm(modes) <= _MOST_DRIVE * np.linalg.norm(weights):
                break
        return right.conj().T @ modes

    def _reachable_target(self, kd: float, theta: Real, weights: Complex, left: Complex) -> Complex:
        """The weights' isotropic pattern, about whichever nearby origin lets the ports make the most of it."""
        shifts = [(along, aside) for along in _ORIGIN_SHIFTS for aside in (0, -self._origin.aside)]
        turns = np.exp(-1j * kd * np.array(shifts) @ [np.cos(theta), np.sin(theta)])
        targets = turns * (self._size * self._positions(kd, theta) @ weights)
        return targets[np.linalg.norm(targets @ left.conj(), axis=1).argmax()]


def _fit_magnitude(left: Complex, singular: Real, damping: float, wanted: Complex) -> Complex:
    """The drive of each singular mode whose field comes closest to |wanted|, starting from the phase of `wanted`."""
    inverse = singular / (singular**2 + damping**2)
    modes = inverse * (left.conj().T @ wanted)
    for _ in range(_PHASE_ROUNDS - 1):
        target = np.abs(wanted) * np.exp(1j * np.angle(left @ (singular * modes)))
        modes = inverse * (left.conj().T @ target)
    return modes
