"""Complex values against frequency."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Array = NDArray[Any]

# A file's last digit may round a frequency by this share.
_ROUNDING = 1e-6
# Enough for the frequencies of a band, each between two rows.
_ROWS_KEPT = 64
# Dipoles' resonance turns their coupling by this much in a step of 5 %. More is taken for cables.
_RESONANT_TURN = np.radians(60)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`values` has a row for each frequency. With no frequencies, its one row holds at all of them."""

    path: str
    frequencies_hz: Array | None
    values: Array
    #: From each frequency to the next, the radians that this shares with other spectra.
    turns: Array | None = None

    @property
    def range_hz(self) -> tuple[float, float]:
        if self.frequencies_hz is None:
            return 0, np.inf
        return float(self.frequencies_hz[0]), float(self.frequencies_hz[-1])

    def row(self, index: int) -> Array:
        """The values at one of the listed frequencies. Unlike `values`, this reads no more of a large file."""
        return self.values[index]

    def covers(self, frequency_hz: float) -> bool:
        low, high = self.range_hz
        return low * (1 - _ROUNDING) <= frequency_hz <= high * (1 + _ROUNDING)

    def require(self, frequency_hz: float) -> None:
        """Refuse a frequency that the data does not cover."""
        low, high = self.range_hz
        if not self.covers(frequency_hz):
            raise InputError(
                f"{self.path}: {frequency_hz / 1e9:g} GHz is outside its data, {low / 1e9:g} to {high / 1e9:g} GHz. "
                "Use data that covers it, or check the frequency's unit."
            )

    def place_of(self, frequency_hz: float) -> tuple[int, float]:
        """In a sweep, the row below this frequency and the share of the way to the next."""
        assert self.frequencies_hz is not None
        place = float(np.interp(frequency_hz, self.frequencies_hz, np.arange(len(self.frequencies_hz))))
        row = min(int(place), len(self.frequencies_hz) - 2)
        return row, place - row

    def at(self, frequency_hz: float) -> Array:
        self.require(frequency_hz)
        if self.frequencies_hz is None or len(self.frequencies_hz) == 1:
            return self.row(0)
        return self._between(*self.place_of(frequency_hz))

    def _between(self, row: int, share: float) -> Array:
        return _along_arcs(self.row(row), self.row(row + 1), share, None if self.turns is None else self.turns[row])


def _along_arcs(below: Array, above: Array, share: float, common: float | None = None) -> Array:
    """Interpolated in magnitude and phase, since a straight line between complex values cuts the corner.

    A cable can turn every value by half a turn between two frequencies. Each value then goes the way that is
    nearest to their common turn, so that all go the same way round.
    """
    size = (1 - share) * np.abs(below) + share * np.abs(above)
    start = np.angle(np.where(below == 0, above, below))
    steps = above * below.conj()
    common = _common_turn(steps) if common is None else common
    # A value that is zero at one end has the other end's phase all the way.
    turn = np.where(steps == 0, 0, common + np.angle(steps * np.exp(-1j * common)))
    return size * np.exp(1j * (start + share * turn))


class LazySpectrum(Spectrum):
    """Each row is made when it is first wanted."""

    def __init__(self, path: str, frequencies_hz: Array, make_row: Callable[[int], Array]) -> None:
        object.__setattr__(self, "path", path)
        object.__setattr__(self, "frequencies_hz", frequencies_hz)
        self._count, self._make_row = len(frequencies_hz), lru_cache(_ROWS_KEPT)(make_row)

    def row(self, index: int) -> Array:
        return self._make_row(index % self._count)

    @cached_property
    def values(self) -> Array:  # pyright: ignore[reportIncompatibleVariableOverride]
        return np.array([self.row(index) for index in range(self._count)])


class AntennaSpectrum(LazySpectrum):
    """An antenna's S-matrices, interpolated as the ports' currents, 1 − S.

    A matched port's reflection passes through zero, where its phase jumps. The currents change smoothly.
    """

    def __init__(
        self, path: str, frequencies_hz: Array, make_row: Callable[[int], Array], may_have_cables: bool
    ) -> None:
        super().__init__(path, frequencies_hz, make_row)
        self._may_have_cables = may_have_cables

    def _between(self, row: int, share: float) -> Array:
        below, above = self.row(row), self.row(row + 1)
        one = np.eye(len(below))
        # Cables turn all of S, which shows in the coupling.
        if self._may_have_cables and abs(_common_turn((above * below.conj())[one == 0])) > _RESONANT_TURN:
            return super()._between(row, share)
        return one - _along_arcs(one - below, one - above, share)


def _common_turn(steps: Array) -> float:
    turn = float(np.angle(steps.sum()))
    # Many values that all lead by more than a quarter turn are really behind a delay.
    return turn - 2 * np.pi if steps.size > 1 and turn > np.pi / 2 else turn


def turning_together(spectra: list[Spectrum]) -> list[Spectrum]:
    """The same spectra, with one common turn for all that are at the same frequencies."""
    groups: dict[bytes, list[int]] = {}
    for index, spectrum in enumerate(spectra):
        if spectrum.frequencies_hz is not None:
            groups.setdefault(spectrum.frequencies_hz.tobytes(), []).append(index)
    joined = list(spectra)
    for members in groups.values():
        values = np.stack([spectra[index].values for index in members], axis=1)
        turns = np.array([_common_turn(steps) for steps in values[1:] * values[:-1].conj()])
        for index in members:
            joined[index] = replace(spectra[index], turns=turns)
    return joined
