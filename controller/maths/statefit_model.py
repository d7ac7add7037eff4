"""What a calibration's readings should be, as a function of the fit's parameters.

Reading i, with element n in phase state p and attenuator state a, is

    yᵢ = bᵢ·(f + Σₙ gₙ[p, a]·exp(Pₙ[p] + Tₙ[a] + Uₙ[p]·v[a]))

g     the starting tables
P, T  corrections to the phase shifter's and the attenuator's table, as complex log gains
U·v   the mismatch between the two stages, where v is the tables' `weight`
f     the fixed field, which reaches the probe whatever the codes
b     the bench's gain, common to all channels, and 1 at the last reading

Where the channels interact, the terms of the sum are the gains of an `Interaction`, and the sum is of its waves.

A channel's P, T and U are `features` times its parameters, and log b is `bench_terms` times the bench's. Each column
of those matrices is scaled by its Gaussian prior, so every parameter has a prior of 1. A fit with few readings then
falls back on the smooth and per-bit terms, whose priors are the widest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .interaction_fit import InteractionTerms
from .pattern import Complex, Real
from .state_tables import Readings, Rows, Tables, residuals

# Priors, as RMS complex log gain: 0.01 is 0.09 dB or 0.6°. They are loose: any real chip is inside them.
_PATH_PRIOR = 1.0  # the channel's gain and phase in all states
_BIT_PRIOR = 0.05  # what one bit of a code adds
_RIPPLE_PRIOR = 0.012  # each harmonic of the phase that is set
_STATE_PRIOR = 0.01  # what one state has all to itself
_MISMATCH_PRIOR = 0.01  # each harmonic of the reflection between the stages
_BEND_PRIOR = 0.3  # the attenuator's departure from a straight law, at its deepest. Its slope has a prior of 1
_LEAK_PRIOR = 0.007  # what passes round the attenuator, against its least loss
_BENCH_DRIFT_PRIOR = 0.01  # the bench's change over one span of readings
_RESUMPTION_PRIOR = 0.1  # the bench's change while a calibration was interrupted

# A shifter's error repeats once in a turn, and a reflection that crosses it twice repeats twice.
_HARMONICS = np.array([-2, -1, 1, 2])
# Below this gain (−40 dB) a leak is no small correction, so its term stops growing.
_LEAK_FLOOR = 0.01
# The bench's gain may change course once in this many readings.
_DRIFT_SPAN = 250


@dataclass(frozen=True)
class Layout:
    """The parameter vector: each channel's in turn, then the bench's, any interaction's and the fixed field."""

    elements: int
    per_channel: int
    bench_terms: int
    interaction_terms: int = 0

    def channels(self, vector: Complex) -> Complex:
        """A row for each channel."""
        return vector[: self.elements * self.per_channel].reshape(self.elements, self.per_channel)

    def shared(self, vector: Complex) -> Complex:
        """All that belongs to no channel: the bench's parameters, the interaction's and the fixed field."""
        return vector[self.elements * self.per_channel :]

    def bench(self, vector: Complex) -> Complex:
        return self.shared(vector)[: self.bench_terms]

    def interaction(self, vector: Complex) -> Complex:
        return self.shared(vector)[self.bench_terms : -1]

    def fixed(self, vector: Complex) -> complex:
        return vector[-1]

    def joined(self, channels: Complex, shared: Complex) -> Complex:
        return np.concatenate([channels.ravel(), shared])

    def start(self, fixed: complex) -> Complex:
        """No correction to any table, and a steady bench."""
        vector = np.zeros(self.elements * self.per_channel + self.bench_terms + self.interaction_terms + 1, complex)
        vector[-1] = fixed
        return vector


class Prediction(NamedTuple):
    """With a row for each reading that was asked for."""

    #: Each channel's part in the field, with the bench's gain in it.
    gains: Complex
    bench_gain: Complex
    field: Complex
    misses: Complex
    #: The parameters that it is for, and the channels' gains before any interaction or the bench's gain.
    parameters: Complex
    own_gains: Complex


class StateModel:
    """The model of these readings about these starting tables."""

    def __init__(
        self, readings: Readings, start: Tables, features: Complex, interaction: InteractionTerms | None = None
    ) -> None:
        self.readings, self.start, self.features, self.interaction = readings, start, features, interaction
        self.bench_terms = bench_terms(readings.run)
        self.layout = Layout(
            len(start.phase), features.shape[1], self.bench_terms.shape[1], interaction.start.size if interaction else 0
        )
        #: The rows of `features` at which T and U begin. P comes first.
        self.atten_from = start.phase.shape[1]
        self.mismatch_from = self.atten_from + start.atten.shape[1]

    def tables(self, parameters: Complex) -> Tables:
        logs = self.layout.channels(parameters) @ self.features.T
        phase, atten, mismatch = np.split(logs, [self.atten_from, self.mismatch_from], axis=1)
        start, interaction = (
            self.start,
            self.interaction and self.interaction.interaction(self.layout.interaction(parameters)),
        )
        return Tables(start.phase * np.exp(phase), start.atten * np.exp(atten), mismatch, start.weight, interaction)

    def predict(self, parameters: Complex, rows: Rows) -> Prediction:
        readings = self.readings
        bench_gain = np.exp(self.bench_terms[rows] @ self.layout.bench(parameters))
        tables = self.tables(parameters)
        own = tables.own_gains(readings.phase[rows], readings.atten[rows])
        gains = (tables.interaction.waves(own) if tables.interaction else own) * bench_gain[:, None]
        field = gains.sum(axis=1) + self.layout.fixed(parameters) * bench_gain
        misses = residuals(readings.values[rows], field, readings.is_complex)
        return Prediction(gains, bench_gain, field, misses, parameters, own)


def channel_features(nominal: Tables, phase_codes: Rows, atten_codes: Rows) -> Complex:
    """From one channel's parameters (columns) to its P, T and U (rows, in that order)."""
    harmonics = np.exp(1j * np.angle(nominal.phase[0]))[:, None] ** _HARMONICS
    phase = _phase_features(harmonics, phase_codes)
    atten = _atten_features(nominal.atten[0], atten_codes)
    return np.asarray(block_diag(phase, atten, _MISMATCH_PRIOR * harmonics))


def _phase_features(harmonics: Complex, codes: Rows) -> Complex:
    path = np.full((len(codes), 1), _PATH_PRIOR)
    return np.hstack([path, _BIT_PRIOR * _bits(codes), _RIPPLE_PRIOR * harmonics, _STATE_PRIOR * np.eye(len(codes))])


def _atten_features(gains: Complex, codes: Rows) -> Real:
    size = np.abs(gains) / np.abs(gains).max()
    # From 0 at the least loss to 1 at the most, or in nepers if the whole range is less than one.
    depth = np.log(size) / min(np.log(size).min(), -1)
    leak = _LEAK_PRIOR / np.maximum(size, _LEAK_FLOOR)
    smooth = np.column_stack([depth, _BEND_PRIOR * depth**2, leak])
    return np.hstack([_BIT_PRIOR * _bits(codes), smooth, _STATE_PRIOR * np.eye(len(codes))])


def _bits(codes: Rows) -> Real:
    """Each bit (columns) of each code, as ±½."""
    places = np.arange(int(codes.max()).bit_length())
    return ((codes[:, None] >> places) & 1) - 0.5


def bench_terms(run: Rows) -> Real:
    """From the bench's parameters (columns) to its log gain at each reading, which is zero at the last.

    Slow drift is a ramp over each span of readings. Each run but the last also has a level of its own.
    """
    count = len(run)
    knots = np.linspace(0, count - 1, 2 + count // _DRIFT_SPAN)
    ramps = np.clip((np.arange(count)[:, None] - knots[:-1]) / np.diff(knots), 0, 1) - 1
    earlier_runs = run[:, None] == np.unique(run)[:-1]
    return np.hstack([_BENCH_DRIFT_PRIOR * ramps, _RESUMPTION_PRIOR * earlier_runs])
