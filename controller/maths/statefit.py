"""Each channel's state tables, from readings of the sum of all channels.

The fit minimises |r|² + σ²·|x|², where r are the residuals, x the parameters and σ the `noise`: the share of a reading
that no table explains. `statefit_model` says what x means, `statefit_start` where it starts and `statefit_step` how it
moves. This module chooses σ, sets glitches aside, and measures the error on readings that were held out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .interaction_fit import estimate_interaction
from .pattern import Complex, Real
from .state_tables import Fit, Readings, Rows, Tables, glitch_size, plausible
from .statefit_model import StateModel, channel_features
from .statefit_start import starting_point
from .statefit_step import SEEN_BY_MAGNITUDE, gauss_newton_step

# A step that raises the cost is halved, for this many tries in all.
_STEP_TRIES = 8
# A step that leaves more than this share of the cost is the last.
_STALLED = 0.995

# The noise starts well above any bench's, and is divided by this much in each round that finds no new glitch.
_FIRST_NOISE, _NOISE_DIVISOR = 0.1, 5
# It ends at this share of the held-out error, which also counts the tables' own error.
_NOISE_PER_ERROR = 0.4
# Even perfect readings are given this much, or the priors would not settle what the readings leave open.
_LEAST_NOISE = 1e-4
# Within this ratio of its end, the noise is not worth another round.
_CLOSE_ENOUGH = 1.3
# Six rounds take the noise from first to least. The others are for glitches.
_MOST_ROUNDS = 12
# Gauss-Newton steps. A change of fold, and the last fit, start close to their answer.
_STEPS_PER_ROUND, _STEPS_PER_FOLD, _LAST_STEPS = 4, 1, 2

# One reading in this many is held out at a time.
_FOLDS = 12
# This many held-out readings give the error to about 4 %.
_ENOUGH_HELD_OUT = 150


class StateFit:
    """A fit in progress. Inside it, the readings are scaled to an RMS of 1."""

    def __init__(self, readings: Readings, nominal: Tables, codes: tuple[Rows, Rows]) -> None:
        self._scale = np.sqrt(np.mean(np.abs(readings.values) ** 2))
        scaled = replace(readings, values=readings.values / self._scale)
        start = starting_point(scaled, nominal)
        self._model = StateModel(scaled, start.tables, channel_features(nominal, *codes))
        self._parameters = self._model.layout.start(start.fixed)

    @property
    def tables(self) -> Tables:
        """In the receiver's own units, as at the last reading."""
        return self._model.tables(self._parameters).scaled(np.full(self._model.layout.elements, self._scale))

    @property
    def fixed(self) -> complex:
        """What reaches the probe whatever the codes, in the same units."""
        return complex(self._model.layout.fixed(self._parameters) * self._scale)

    def misses(self, rows: Rows) -> Complex:
        """In the receiver's own units."""
        return self._model.predict(self._parameters, rows).misses * self._scale

    def error(self, rows: Rows) -> float:
        """The RMS error of a channel's gain, as a share of it, that would explain these readings' residuals."""
        predicted = self._model.predict(self._parameters, rows)
        seen = 1 if self._model.readings.is_complex else SEEN_BY_MAGNITUDE
        return float(np.linalg.norm(predicted.misses) / np.linalg.norm(predicted.gains) / seen**0.5)

    def allow_for_interaction(self, rows: Rows) -> None:
        """Add it to the model, if these readings show any. The tables are kept smooth, so that they do not hide it."""
        model, unfitted = self._model, self._parameters
        self.refine(rows, _FIRST_NOISE, _STEPS_PER_ROUND)
        predicted = model.predict(self._parameters, rows)
        sound = plausible(predicted.misses, predicted.misses)
        if not (terms := estimate_interaction(predicted.gains[sound], predicted.misses[sound])):
            self._parameters = unfitted
            return
        self._model = StateModel(model.readings, model.start, model.features, terms)
        self._parameters = np.insert(self._parameters, -1, terms.start)

    def refine(self, rows: Rows, noise: float, steps: int) -> None:
        """Fit these readings, in at most this many steps."""
        cost = self._cost(self._parameters, rows, noise)
        for _ in range(steps):
            before, cost = cost, self._descend(rows, noise, cost)
            if cost > _STALLED * before:
                return

    def _descend(self, rows: Rows, noise: float, cost: float) -> float:
        """Take as much of a Gauss-Newton step as lowers this cost, if any does. Returns the cost that is left."""
        step = gauss_newton_step(self._model, self._parameters, rows, noise)
        for halvings in range(_STEP_TRIES):
            trial = self._parameters + step / 2**halvings
            if (lower := self._cost(trial, rows, noise)) < cost:
                self._parameters = trial
                return lower
        return cost

    def _cost(self, parameters: Complex, rows: Rows, noise: float) -> float:
        # A wild step overflows, and its cost is then no improvement.
        with np.errstate(over="ignore", invalid="ignore"):
            misses = self._model.predict(parameters, rows).misses
            return float(np.linalg.norm(misses) ** 2 + (noise * np.linalg.norm(parameters)) ** 2)


class _Settled(NamedTuple):
    #: For each reading, whether it is no glitch.
    sound: Real
    noise: float
    #: On the first fold.
    error: float


def fit_tables(readings: Readings, nominal: Tables, codes: tuple[Rows, Rows], may_interact: bool = False) -> Fit:
    """`codes` are those of the tables' phase states and of their attenuator states.

    An interaction needs complex readings, and comes out as itself or as its twin.
    """
    fit, everything = StateFit(readings, nominal, codes), np.arange(len(readings.values))
    allowance = _allowance(readings, fit.tables)
    if may_interact:
        fit.allow_for_interaction(everything[~_in_fold(everything, 0)])
    settled = _settle(fit, everything, allowance)
    # Taken before the fit has seen these readings, as it will not have seen one that is taken again.
    limit = glitch_size(fit.misses(everything[_in_fold(everything, 0)]))
    error = _error_over_folds(fit, everything, settled)
    fit.refine(everything[settled.sound], settled.noise, _LAST_STEPS)
    return Fit(
        tables=fit.tables,
        fixed=fit.fixed,
        error=error,
        misses=fit.misses(everything),
        sound=settled.sound,
        glitch_sizes=limit * allowance,
    )


def _in_fold(rows: Rows, fold: int) -> Real:
    return rows % _FOLDS == fold


def _allowance(readings: Readings, tables: Tables) -> Real:
    """Errors grow with the drive, so a loud reading is allowed this many times the usual residual."""
    drive = np.linalg.norm(tables.gains(readings.phase, readings.atten), axis=1)
    return np.maximum(1, drive / np.median(drive))


def _settle(fit: StateFit, everything: Rows, allowance: Real) -> _Settled:
    """Fit all but the first fold, lowering the noise until it matches that fold's error.

    Trusting the readings by degrees keeps the early, badly linearised steps smooth, and shows up glitches before the
    tables can bend to fit them.
    """
    held_out, sound = _in_fold(everything, 0), np.ones(everything.size, bool)
    noise, error = _FIRST_NOISE, math.inf
    for _ in range(_MOST_ROUNDS):
        fit.refine(everything[sound & ~held_out], noise, _STEPS_PER_ROUND)
        misses = fit.misses(everything) / allowance
        was_sound, sound = sound, plausible(misses, misses[held_out])
        error = fit.error(everything[sound & held_out])
        if (sound != was_sound).any():
            continue
        last_noise = max(_NOISE_PER_ERROR * error, _LEAST_NOISE)
        if noise <= last_noise * _CLOSE_ENOUGH:
            break
        noise = max(last_noise, noise / _NOISE_DIVISOR)
    return _Settled(sound, noise, error)


def _error_over_folds(fit: StateFit, everything: Rows, settled: _Settled) -> float:
    """One fold of a short calibration is too few readings to judge a beam by, so others are held out in turn."""
    folds = min(_FOLDS, math.ceil(_ENOUGH_HELD_OUT / _in_fold(everything, 0).sum()))
    errors = [settled.error]
    for fold in range(1, folds):
        held_out = _in_fold(everything, fold)
        fit.refine(everything[settled.sound & ~held_out], settled.noise, _STEPS_PER_FOLD)
        errors.append(fit.error(everything[settled.sound & held_out]))
    return math.sqrt(np.mean(np.square(errors)))
