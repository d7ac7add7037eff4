"""What makes a real beam differ from its prediction, and how much of each a beam tolerates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .bearings import Reading
from .drift import SURVIVAL, Drift, keeps_levels, read_fields, trials_for
from .model import ArrayModel, Sampling
from .pattern import BLOCK_SIZE, Complex, Real, decibels
from .specification import Specification

_SAMPLING = Sampling(per_lobe=12, least=180)
# A room is taken to have this many echoes. Fewer of the same total do more harm to one lobe.
_ECHOES = 4
# Where the side lobes are, a shift s changes an element's phase against that on the axis by about this times 2π·s.
_SHIFT_LEVER = 1.6
# The highest that echoes of the main lobe reach, against their total.
_ECHO_PEAK = 0.6
# A tolerance is found from this many boards, between these sizes, to about 3 %.
_TOLERANCE_TRIALS, _SMALLEST, _LARGEST, _HALVINGS = 200, 1e-6, 1.0, 9


@dataclass(frozen=True)
class Errors:
    """All that makes a real board differ from its prediction. False if there is nothing."""

    drift: Drift | None = None
    #: The RMS error in what is known of a channel, as a share of its gain.
    share: float = 0.0
    #: A field that no code changes and no element owns, as a share of one channel at full drive.
    stray: float = 0.0
    #: The RMS error of each element's position, along the axis and across it.
    position_wl: float = 0.0
    #: The angle from which a calibration took the positions' errors out, in radians from the last element.
    probe: float | None = None
    #: The echoes that are part of surveyed patterns, together, as a share of the direct wave.
    echo: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.drift or self.share or self.stray or self.position_wl or self.echo)

    def __str__(self) -> str:
        parts = [f"a drift of {self.drift}"] if self.drift else []
        if self.share:
            parts.append(f"an error of {self.share:.1%} in each channel")
        # A smaller one is part of the fit's own error.
        if self.stray > self.share:
            parts.append(f"a fixed field of {2 * decibels(self.stray):.0f} dB against one channel")
        if self.position_wl:
            parts.append("the tolerance of the positions")
        if self.echo > self.share:
            parts.append(f"echoes of {2 * decibels(self.echo):.0f} dB")
        return " and ".join(parts)

    @property
    def position_spread(self) -> float:
        """The relative RMS error per channel that does as much harm as the positions' errors."""
        return _SHIFT_LEVER * 2 * math.pi * self.position_wl

    @property
    def echo_floor(self) -> float:
        """What echoes may add to a side lobe whatever the weights, against the field on the axis."""
        return _ECHO_PEAK * self.echo


NO_ERRORS = Errors()


def _complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """With an RMS of 1."""
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2)


def random_echoes(rng: np.random.Generator, trials: int) -> tuple[Complex, Real]:
    """For each room (rows), the echoes' strengths, which together are 1, and their directions in turns."""
    strengths = _complex_normal(rng, trials, _ECHOES)
    return strengths / np.linalg.norm(strengths, axis=1, keepdims=True), rng.random((trials, _ECHOES))


def echoed(field: Complex, theta: Real, rng: np.random.Generator, trials: int) -> Complex:
    """For each random room (rows), its echoes at these angles of a `field` that is at equal steps round the circle."""
    strengths, turns = random_echoes(rng, trials)
    places = np.rint((theta / (2 * np.pi) + turns[..., None]) * len(field)).astype(int) % len(field)
    return (strengths[..., None] * field[places]).sum(axis=1)


class Levels(NamedTuple):
    """The side lobes, and each null."""

    sll_db: float
    nulls_db: tuple[float, ...] = ()

    @classmethod
    def kept_by(cls, share: float, across: list[Reading]) -> "Levels":
        """Those that this share of boards keeps, at every frequency."""
        powers = np.max([np.vstack([each.side_lobe, each.nulls]) for each in across], axis=0)
        first, *others = map(decibels, np.sort(powers)[:, round(share * powers.shape[1])].tolist())
        return cls(first, tuple(others))


def _circle(array: ArrayModel) -> Real:
    """Fine enough for the nearest of its angles to stand for any."""
    half, _ = array.grid(*_SAMPLING)
    return np.linspace(0, 2 * np.pi, 4 * (half.size - 1), endpoint=False)


def _shifted(array: ArrayModel, gains: Complex, theta: Real, probe: float | None, shifts: Complex) -> Complex:
    """The change of field for small shifts (rows), in wavelengths: real along the axis, and imaginary across it."""
    along, across = array.field(gains * np.real(shifts), theta), array.field(gains * np.imag(shifts), theta)
    towards = np.exp(1j * theta)
    if probe is not None:
        towards = towards - np.exp(1j * (np.pi - probe if array.backward else probe))
    return 2j * np.pi * (along * np.real(towards) + across * np.imag(towards))


def expected_levels(array: ArrayModel, gains: Complex, errors: Errors) -> Levels:
    """Those that nine boards of ten keep, from seeded trials."""
    return Levels.kept_by(SURVIVAL, [_boards(each, gains, errors) for each in array.across_band])


def _boards(array: ArrayModel, gains: Complex, errors: Errors) -> Reading:
    """The seed gives the same boards at every frequency."""
    trials, rng, bearings = trials_for(array), np.random.default_rng(1), array.bearings(*_SAMPLING, both_sides=True)
    boards, theta = gains * (1 + errors.share * _complex_normal(rng, trials, array.elements)), bearings.theta
    if errors.drift:
        boards *= errors.drift.factors(array.elements, trials)
    # The stray field may leave from any element, at any phase.
    leaves_from = rng.integers(array.elements, size=trials)
    boards[np.arange(trials), leaves_from] += errors.stray * np.exp(2j * np.pi * rng.random(trials))
    readings = []
    for block in np.array_split(boards, math.ceil(trials * theta.size / BLOCK_SIZE)):
        fields = array.field(block, theta)
        if errors.position_wl:
            shifts = math.sqrt(2) * errors.position_wl * _complex_normal(rng, *block.shape)
            fields += _shifted(array, gains, theta, errors.probe, shifts)
        if errors.echo:
            fields += errors.echo * echoed(array.field(gains, _circle(array)), theta, rng, len(block))
        readings.append(read_fields(bearings, fields, array))
    return Reading(*(np.concatenate(parts, axis=-1) for parts in zip(*readings, strict=True)))


class RoomTolerance(NamedTuple):
    """The most of each, by itself, with which nine benches of ten keep the side lobes and the nulls."""

    position_wl: float
    echo: float


def tolerated_room(array: ArrayModel, gains: Complex, spec: Specification, errors: Errors) -> RoomTolerance:
    """For codes from a calibration at one angle, whose own error is there as well."""
    trials, rng, bearings = _TOLERANCE_TRIALS, np.random.default_rng(2), array.bearings(*_SAMPLING, both_sides=True)
    theta = bearings.theta
    still = array.field(gains * (1 + errors.share * _complex_normal(rng, trials, array.elements)), theta)
    shifts = math.sqrt(2) * _complex_normal(rng, trials, array.elements)
    # The calibration took each element's echoes for part of its channel, so the codes are wrong by as much.
    strengths, turns = random_echoes(rng, trials)
    forward = array.facing("last")
    heard = forward.response(2 * np.pi * turns.ravel()).reshape(trials, _ECHOES, -1) * strengths[..., None]
    misled = heard.sum(axis=1) / forward.response(np.array([errors.probe or 0.0]))

    def keeps(change: Complex) -> Callable[[float], bool]:
        return lambda size: keeps_levels(read_fields(bearings, still + size * change, array), spec).mean() >= SURVIVAL

    return RoomTolerance(
        position_wl=_most(keeps(_shifted(array, gains, theta, errors.probe, shifts))),
        echo=_most(keeps(array.field(-gains * misled, theta))),
    )


def _most(holds: Callable[[float], bool]) -> float:
    tolerated, too_much = math.log(_SMALLEST), math.log(_LARGEST)
    for _ in range(_HALVINGS):
        middle = (tolerated + too_much) / 2
        tolerated, too_much = (middle, too_much) if holds(math.exp(middle)) else (tolerated, middle)
    return math.exp(tolerated) if tolerated > math.log(_SMALLEST) else 0.0
