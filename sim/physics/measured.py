"""The numbers in a data file at the working frequency, by the rules in docs/antennas.md."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...profiles.formats.spectrum import Spectrum
from ...profiles.formats.states import StateSet

Array = NDArray[Any]

# From one frequency to the next, a set of values may lead by this much, or lag by the rest of a turn.
_MOST_LEAD = np.pi / 2
# An antenna's coupling that turns by more than this is behind cables.
_CABLED_TURN = np.pi / 3


def _between(low: Array, high: Array, share: float) -> Array:
    """This share of the way in magnitude and in phase, for values that are all behind one delay."""
    delay = float(np.angle(np.vdot(low, high)))
    if low.size > 1 and delay > _MOST_LEAD:
        delay -= 2 * np.pi
    # Without the delay, each phase takes the short way. A zero has no phase, so it takes that of the other end.
    high = high * np.exp(-1j * delay)
    first, last = np.angle(np.where(low == 0, high, low)), np.angle(np.where(high == 0, low, high))
    own_turn = (last - first + np.pi) % (2 * np.pi) - np.pi
    magnitude = np.abs(low) + share * (np.abs(high) - np.abs(low))
    return magnitude * np.exp(1j * (first + share * (own_turn + delay)))


def _interpolated(
    grid_hz: Array | None,
    row: Callable[[int], Array],
    frequency_hz: float,
    between: Callable[[Array, Array, float], Array] = _between,
) -> Array:
    if grid_hz is None or frequency_hz <= grid_hz[0]:
        return row(0)
    if frequency_hz >= grid_hz[-1]:
        return row(-1)
    above = int(np.searchsorted(grid_hz, frequency_hz, side="right"))
    low_hz, high_hz = grid_hz[above - 1], grid_hz[above]
    return between(row(above - 1), row(above), (frequency_hz - low_hz) / (high_hz - low_hz))


def at_frequency(spectrum: Spectrum, frequency_hz: float) -> Array:
    spectrum.require(frequency_hz)
    return _interpolated(spectrum.frequencies_hz, spectrum.row, frequency_hz)


def currents_at(coupling: Spectrum, frequency_hz: float, may_have_cables: bool) -> Array:
    """1 − S. A matched port's S passes through zero, so it is the currents that are interpolated."""
    identity = np.eye(len(coupling.row(0)))

    def between(low: Array, high: Array, share: float) -> Array:
        mutual = identity == 0
        if may_have_cables and abs(np.angle(np.vdot(low[mutual], high[mutual]))) > _CABLED_TURN:
            return _between(low, high, share)
        return identity - _between(identity - low, identity - high, share)

    coupling.require(frequency_hz)
    return identity - _interpolated(coupling.frequencies_hz, coupling.row, frequency_hz, between)


class MeasuredStage:
    """The gain of each measured state of one stage."""

    def __init__(self, read: StateSet, frequency_hz: float) -> None:
        self._tables, self._frequency_hz = read.tables, frequency_hz
        # States that were measured at the same frequencies were measured through the same cables.
        by_grid: dict[bytes, list[Spectrum]] = defaultdict(list)
        for table in read.tables.values():
            for state in table.values():
                by_grid[b"" if state.frequencies_hz is None else state.frequencies_hz.tobytes()].append(state)
        self._gains: dict[Spectrum, complex] = {}
        for states in by_grid.values():
            rows = np.array([state.values for state in states]).T
            gains = _interpolated(states[0].frequencies_hz, rows.__getitem__, frequency_hz)
            self._gains.update(zip(states, gains, strict=True))

    def gain(self, channel: int, code: int) -> complex:
        # With no table of its own, a channel shares the only one, or else is dead and any will do.
        table = self._tables.get(channel) or next(iter(self._tables.values()))
        # A code that was never measured does what the closest one does.
        state = table[code if code in table else min(table, key=lambda measured: abs(measured - code))]
        state.require(self._frequency_hz)
        return self._gains[state]
