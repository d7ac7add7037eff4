"""A channel as a table of complex gains by code.

A code is the setting of one stage: the phase shifter or the attenuator. A state is the setting of a whole channel.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..maths.interaction import Interaction
from ..maths.pattern import Complex, Real

#: Channel states, each one integer: the phase code above `_ATTEN_BITS` bits of attenuator code. So a candidate for the
#: whole array is one row of integers, and many candidates are one matrix. Only `pack` and `unpack` know the layout.
States = NDArray[np.int64]
#: Plain integers: the codes of one stage, or positions in an array.
Integers = NDArray[np.int64]

# The widest stage that a profile may have.
_ATTEN_BITS = 16

#: Of a stage that is listed rather than computed. Finer steps are below what a measurement resolves.
MAX_TABLE_STATES = 512

_NEPER_DB = 20 / math.log(10)
# Deeper attenuation is held at this many nepers, so that its square is still above zero.
_MOST_NEPERS = 300
# A linear law's step, against the size, is this many times that at full drive in a typical channel.
_LINEAR_STEP_RATIO = 2
_LEAST_LINEAR_SIZE = 1e-6
# Where rounding noise decides a tie between two codes, the same one must come out on every machine.
_TIE_BREAK = 1e-9
# A table's span is read in this many sectors of phase, so that a few odd states do not set it.
_SECTORS = 8
# States below this share of the strongest do not close a gap: an attenuator's own phase shift would fill it with them.
_STRONG_SHARE = 0.5
# A channel whose states differ in size by less than this has no attenuator.
_FLAT = 0.7
# A 3-bit shifter. Steps up to its 45°, and tables up to its 8 states, are coarse and not gapped.
_COARSE_STATES = 8


def pack(phase: ArrayLike, atten: ArrayLike) -> States:
    """The states that have these phase and attenuator codes, which broadcast."""
    return np.asarray(phase, np.int64) << _ATTEN_BITS | np.asarray(atten, np.int64)


def unpack(states: States) -> tuple[Integers, Integers]:
    """The phase codes and the attenuator codes."""
    return states >> _ATTEN_BITS, states & (2**_ATTEN_BITS - 1)


class Channel(Protocol):
    @property
    def count(self) -> int:
        """The number of states."""
        ...

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest magnitude that it can give at most phases."""
        ...

    @property
    def gap_deg(self) -> float:
        """The widest range of phase with no state in it."""
        ...

    def gain(self, states: States) -> Complex: ...

    def near(self, targets: Complex, count: int) -> tuple[States, Complex]:
        """For each target, a row of up to `count` states near it, and their gains. One is the nearest."""
        ...


@dataclass(frozen=True)
class NominalChannel:
    """Perfect stages. Their states are computed, because 16 bits each would be four billion rows."""

    phase_bits: int
    atten_bits: int = 0
    step_db: float = 0.0
    lag: bool = False
    #: Whether the amplitude falls evenly to nothing, in place of steps in dB.
    linear: bool = False

    @property
    def count(self) -> int:
        return 2 ** (self.phase_bits + self.atten_bits)

    @property
    def span(self) -> tuple[float, float]:
        return float(self._sizes[-1]), 1.0

    @property
    def gap_deg(self) -> float:
        return 360 / 2**self.phase_bits

    @cached_property
    def _turns(self) -> Complex:
        count = 2**self.phase_bits
        return np.exp((-2j if self.lag else 2j) * np.pi * np.arange(count) / count)

    @cached_property
    def _sizes(self) -> Real:
        if self.linear:
            return linear_sizes(self.atten_bits)
        return np.exp(-np.minimum(np.arange(2**self.atten_bits) * self.step_db / _NEPER_DB, _MOST_NEPERS))

    def gain(self, states: States) -> Complex:
        phase, atten = unpack(states)
        return self._turns[phase] * self._sizes[atten]

    def near(self, targets: Complex, count: int) -> tuple[States, Complex]:
        # In the logarithm of the gain the states form a rectangular grid. Take a patch of it around each target.
        phases, attens = self._turns.size, self._sizes.size
        step_nepers = _LINEAR_STEP_RATIO / attens if self.linear else self.step_db / _NEPER_DB or 1
        wide, deep = _window(count, phases, attens, step_nepers * phases / (2 * math.pi))
        exact_phase = np.angle(targets) * ((-phases if self.lag else phases) / (2 * math.pi))
        sizes = np.abs(targets)
        exact_atten = (1 - sizes) * (attens - 1) if self.linear else -np.log(sizes + 1e-300) / step_nepers
        # Phase codes wrap around. At an end of the attenuator's range the patch slides inward.
        phase = (_first_code(exact_phase, wide).astype(np.int64)[:, None] + np.arange(wide)) % phases
        atten = np.clip(_first_code(exact_atten, deep), 0, attens - deep).astype(np.int64)[:, None] + np.arange(deep)
        states = pack(phase[:, :, None], atten[:, None, :])
        gains = self._turns[phase][:, :, None] * self._sizes[atten][:, None, :]
        return states.reshape(-1, wide * deep), gains.reshape(-1, wide * deep)


def linear_sizes(bits: int) -> Real:
    """The last is nothing, and is held just above it so that it has a level in dB."""
    return np.linspace(1, 0, 2**bits).clip(_LEAST_LINEAR_SIZE)


def _first_code(exact: Real, count: int) -> Real:
    """The lowest of the `count` whole numbers nearest to each value."""
    return np.floor(exact + (1 + _TIE_BREAK - count / 2))


@lru_cache(maxsize=256)
def _window(count: int, phases: int, attens: int, aspect: float) -> tuple[int, int]:
    """How many phase and attenuator codes cover the squarest patch of at most `count` states.

    `aspect` is the attenuator's step in nepers over the phase step in radians.
    """
    least = 2 if count >= 4 else 1
    deep = min(attens, max(least, min(count // least, round(math.sqrt(count / aspect)))))
    wide = min(phases, count // deep)
    return wide, min(attens, count // wide)


class TableChannel:
    """Any listed states, in any order."""

    def __init__(self, states: States, gains: Complex) -> None:
        order = np.argsort(states, axis=None)
        self.states, self.gains = states.ravel()[order], gains.ravel()[order]
        self.count = self.states.size
        sector = np.floor(np.angle(self.gains) * (_SECTORS / 2) / np.pi)
        sizes = [np.abs(self.gains[sector == each]) for each in np.unique(sector)]
        self.span = (
            float(np.median([size.min() for size in sizes])),
            float(np.median([size.max() for size in sizes])),
        )
        angles = np.sort(np.angle(self.gains[np.abs(self.gains) >= _STRONG_SHARE * self.span[1]], deg=True))
        self.gap_deg = float(np.diff(angles, append=angles[0] + 360).max())

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.column_stack([self.gains.real, self.gains.imag]), balanced_tree=False)

    def gain(self, states: States) -> Complex:
        """NaN for a state that is not listed."""
        rows = np.minimum(np.searchsorted(self.states, states), self.count - 1)
        return np.where(self.states[rows] == states, self.gains[rows], np.nan)

    def near(self, targets: Complex, count: int) -> tuple[States, Complex]:
        if count >= self.count:
            rows = np.broadcast_to(np.arange(self.count), (len(targets), self.count))
        else:
            points = np.column_stack([targets.real, targets.imag])
            rows = self._tree.query(points, count)[1].reshape(len(targets), count)
        return self.states[rows], self.gains[rows]


def evenly_picked(count: int, most: int) -> Integers:
    """At most `most` of this many rows, with the first and the last."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(np.int64)


@dataclass(frozen=True, eq=False)
class Stage:
    """The complex gain of each usable code of one stage. Codes rise."""

    codes: Integers
    gains: Complex

    def backed_off(self, back_off_db: float) -> "Stage":
        """Without the states that are less than this below the loudest. The quietest always stays."""
        sizes = np.abs(self.gains)
        kept = sizes <= max(sizes.max() * 10 ** (-back_off_db / 20) * (1 + 1e-9), sizes.min())
        return Stage(self.codes[kept], self.gains[kept])

    def thinned(self) -> "Stage":
        rows = evenly_picked(self.codes.size, MAX_TABLE_STATES)
        return Stage(self.codes[rows], self.gains[rows])


def table_channel(phase: Stage, atten: Stage, mismatch: Complex | float = 1.0) -> TableChannel:
    """Two stages in cascade. `mismatch` multiplies each pair of states."""
    return TableChannel(pack(phase.codes[:, None], atten.codes), np.outer(phase.gains, atten.gains) * mismatch)


def dead_channel(parked_atten: int) -> TableChannel:
    return TableChannel(pack([0], [parked_atten]), np.zeros(1, complex))


@dataclass(frozen=True, eq=False)
class Dispersion:
    """How each stage's gain differs from that at a band's centre, by frequency, element and code."""

    phase: Complex
    atten: Complex

    def of(self, states: States) -> Complex:
        """By frequency, and then as the states are."""
        (phase, atten), elements = unpack(states), np.arange(states.shape[-1])
        return self.phase[:, elements, phase] * self.atten[:, elements, atten]


class Feed:
    """The channels of all elements."""

    def __init__(self, channels: list[Channel], back_off_db: float = 0, interaction: Interaction | None = None) -> None:
        """`back_off_db` is how far below full drive the channels' states already end."""
        self.channels, self.interaction = channels, interaction
        #: The least and the greatest magnitude of each channel.
        self.bottom, self.top = np.array([channel.span for channel in channels]).T
        self.alive = self.top > 0
        self.is_phase_only = bool((self.bottom >= _FLAT * self.top).all())
        #: The magnitude that counts as full drive.
        self.full = float(self.top.max()) * 10 ** (back_off_db / 20)
        #: Of the live channel that covers the least phase.
        self.gap_deg = max((channel.gap_deg for channel in channels if channel.span[1] > 0), default=360)
        #: Whether that is more than the step of a coarse shifter.
        self.has_gap = self.gap_deg > 360 / _COARSE_STATES and any(
            isinstance(each, TableChannel) and each.count > _COARSE_STATES for each in channels
        )
        # Elements that share one channel object are looked up in one call.
        groups: dict[int, list[int]] = {}
        for element, channel in enumerate(channels):
            groups.setdefault(id(channel), []).append(element)
        self._groups = [(channels[elements[0]], elements) for elements in groups.values()]

    def gains(self, states: States) -> Complex:
        """The gains of one state per element, or of each row of them."""
        gains = np.empty(states.shape, complex)
        for channel, elements in self._groups:
            gains[..., elements] = channel.gain(states[..., elements])
        return gains

    def waves(self, states: States) -> Complex:
        """What reaches the antennas, which is the gains unless the channels interact."""
        return self.interaction.waves(self.gains(states)) if self.interaction else self.gains(states)

    def gains_for(self, waves: Complex) -> Complex:
        return self.interaction.gains_for(waves) if self.interaction else waves

    def fitted(self, weights: Complex) -> Complex:
        """The weights as large as every live channel can give."""
        wanted = self.alive & (weights != 0)
        return weights * min(self.top[wanted] / np.abs(weights[wanted]), default=1)

    def nearest(self, targets: Complex) -> States:
        """Plain rounding, of one target per element or of each row of them."""
        states = np.empty(targets.shape, np.int64)
        for channel, elements in self._groups:
            part = targets[..., elements]
            states[..., elements] = channel.near(part.ravel(), 1)[0].reshape(part.shape)
        return states

    def rounded(self, weights: Complex) -> States:
        """The states nearest to these waves, made as large as they can be."""
        return self.nearest(self.gains_for(self.fitted(weights)))
