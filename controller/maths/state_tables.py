"""Measured state tables, and the one complex factor per channel that fits them to readings."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .interaction import Interaction
from .pattern import Complex, Real

Rows = NDArray[np.intp]

# Even a power reading's Gaussian residual is this far out only once in ten million.
_GLITCH_MEDIANS = 8
# At least this share of the readings is kept. If more than the rest fit no model, they are no glitches.
_LEAST_KEPT = 0.95
# Where most residuals are exactly zero, one below this share of their RMS is still no glitch.
_NEGLIGIBLE_RESIDUAL = 1e-3

# A fit to magnitudes can settle in the wrong place, so it is run from this many starts, for this many rounds.
_STARTS, _PHASE_ROUNDS = 3, 150
# Bounds the weight of a reading near zero, which would otherwise swamp the rest.
_QUIET_OFFSET = 0.2


@dataclass(frozen=True)
class Tables:
    """By element: each stage's gains, and the mismatch as exp(mismatch[p]·weight[a]).

    `phase` and `mismatch` have a column for each phase state p, and `atten` and `weight` for each attenuator state a.
    """

    phase: Complex
    atten: Complex
    mismatch: Complex
    weight: Real
    interaction: Interaction | None = None

    def gains(self, phase: Rows, atten: Rows) -> Complex:
        """Of each element (columns) in each set of rows."""
        own = self.own_gains(phase, atten)
        return self.interaction.waves(own) if self.interaction else own

    def scaled(self, factors: Complex) -> "Tables":
        """With every gain of each element multiplied by its factor."""
        interaction = self.interaction and self.interaction.scaled(factors)
        return replace(self, phase=self.phase * factors[:, None], interaction=interaction)

    def own_gains(self, phase: Rows, atten: Rows) -> Complex:
        """As they would be if the channels did not interact."""
        n = np.arange(len(self.phase))
        return self.phase[n, phase] * self.atten[n, atten] * np.exp(self.mismatch[n, phase] * self.weight[atten])


@dataclass(frozen=True)
class Readings:
    """`phase` and `atten` are rows of the tables, by reading and element. `run` counts resumptions."""

    phase: Rows
    atten: Rows
    values: Complex
    run: Rows
    is_complex: bool


@dataclass(frozen=True)
class Fit:
    """Tables, and all that they leave unexplained. Fields are in the receiver's own units."""

    tables: Tables
    #: What reaches the probe whatever the codes.
    fixed: complex
    #: A channel's RMS error as a share of its gain, on readings that were held out of the fit.
    error: float
    #: The residual of each reading, and whether it is small enough to have been used.
    misses: Complex
    sound: NDArray[np.bool_]
    #: For each reading, the residual beyond which it is no ordinary error.
    glitch_sizes: Real


def glitch_size(misses: Complex) -> float:
    """The size beyond which a residual is not of the same kind as these."""
    return _GLITCH_MEDIANS * float(np.median(np.abs(misses)))


def residuals(values: Complex, field: Complex, is_complex: bool) -> Complex:
    """A magnitude says nothing across the field's direction, so its residual lies along it."""
    return values - field if is_complex else (values.real - np.abs(field)) * np.exp(1j * np.angle(field))


def plausible(misses: Complex, typical: Complex) -> Real:
    """Which residuals are no glitch, going by these others. At most one in twenty is taken for one."""
    sizes = np.abs(misses)
    negligible = _NEGLIGIBLE_RESIDUAL * np.sqrt(np.mean(sizes**2))
    return sizes <= max(glitch_size(typical), np.quantile(sizes, _LEAST_KEPT), negligible)


def fit_scales(gains: Complex, values: Complex, is_complex: bool, start: Complex | None = None) -> Complex:
    """The factor of each column that best explains the readings.

    With G the gains and y the values, this is the x that minimises |y − G·x|. For magnitudes it minimises |y − |G·x||
    by alternating projections: give y the phases of G·x, solve for x, and repeat. That leaves x's common phase open.
    """
    inverse = np.linalg.pinv(gains)
    if is_complex:
        return inverse @ values
    candidates = spectral_starts(gains, values) if start is None else start[:, None]
    for _ in range(_PHASE_ROUNDS):
        candidates = inverse @ (values[:, None] * np.exp(1j * np.angle(gains @ candidates)))
    unexplained = ((values.real[:, None] - np.abs(gains @ candidates)) ** 2).sum(axis=0)
    return candidates[:, np.argmin(unexplained)]


def spectral_starts(gains: Complex, magnitudes: Complex) -> Complex:
    """Guesses (columns) at the factors' direction, the likeliest last.

    A reading is loud where its gains line up with the true factors. So those factors lead the eigenvectors of
    Gᴴ·diag(weight)·G, where the weight is positive for loud readings and negative for quiet ones.
    """
    loudness = np.abs(magnitudes) ** 2 / (np.abs(gains) ** 2).sum(axis=1)
    weight = 1 - 1 / (loudness / loudness.mean() + _QUIET_OFFSET)
    return np.linalg.eigh((gains.conj().T * weight) @ gains).eigenvectors[:, -_STARTS:]
