"""Figures of merit, measured from a pattern and never echoed from a request.

Predictions and measured cuts take the same steps: sample the power at its `Bearings`, find its lobes, and
read the `Shape` from them. A prediction also knows what the ports were sent, which gives the gains.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...profiles.errors import InputError
from .aim import ON_AXIS, Aim
from .bearings import LOOK, Bearings
from .cuts import merged, noise_dip_db
from .joining import where_it_parts
from .model import ArrayModel, Sampling
from .pattern import BLOCK_SIZE, TINY, Complex, Real, decibels

# These give figures to about 0.001 dB and 0.001°, and to about 0.01.
_EXACT, _QUICK = Sampling(per_lobe=24, least=3600), Sampling(per_lobe=12, least=360)
# A bound on the rounding that each element adds to a field, as a share of the sum of their magnitudes.
_ROUNDING_PER_ELEMENT = 4 * np.finfo(float).eps
# A measured cut is resampled this finely, so that the parabola at a lobe's top stays close to the readings.
_SAMPLES_PER_READING = 8
# A cut that reaches beyond this angle shows both sides of the axis.
_OTHER_SIDE_DEG = -90
_WORSE_IF_HIGHER = ("hpbw_deg", "fnbw_deg", "sll_db", "gain_loss_db")
_WORSE_IF_LOWER = ("directivity", "directivity_dbi", "front_to_back_db", "wng_db", "realized_gain_dbi")


@dataclass(frozen=True)
class Figures:
    """Angles are from the beam's axis and levels are against the field in the look direction.

    Over a band, each is the worst of any frequency.

    A width is None where the pattern has no half-power point or no null. A ratio to a perfect null is
    infinite, which JSON shows as null.
    """

    hpbw_deg: float | None
    fnbw_deg: float | None
    sll_db: float
    directivity: float
    directivity_dbi: float
    front_to_back_db: float
    peak_deg: float
    peak_db: float
    wng_db: float | None = None
    gain_loss_db: float | None = None
    realized_gain_dbi: float | None = None
    #: The highest level in each null's sector.
    nulls_db: tuple[float, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        figures = asdict(self)
        nulls_db = list(map(finite, figures.pop("nulls_db")))
        return {name: finite(value) for name, value in figures.items()} | {"nulls_db": nulls_db}

    def by_name(self) -> dict[str, float | None]:
        """With each null as a figure of its own, counted from 1."""
        plain = {name: value for name, value in vars(self).items() if name != "nulls_db"}
        return plain | {f"null_{n}_db": level for n, level in enumerate(self.nulls_db, 1)}


def worst_of(*across: Figures) -> Figures:
    if len(across) == 1:
        return across[0]

    def worst(names: tuple[str, ...], pick: Callable[[list[float]], float]) -> dict[str, float | None]:
        values = {name: [getattr(each, name) for each in across] for name in names}
        return {name: None if None in each else pick(each) for name, each in values.items()}

    changes: dict[str, Any] = worst(_WORSE_IF_HIGHER, max) | worst(_WORSE_IF_LOWER, min)
    nulls_db = tuple(map(max, zip(*(each.nulls_db for each in across), strict=True)))
    return replace(max(across, key=lambda each: each.peak_db), **changes, nulls_db=nulls_db)


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Shape:
    """The figures that need only the pattern, with an entry for each of several patterns."""

    hpbw_deg: list[float | None]
    fnbw_deg: list[float | None]
    sll_db: list[float]
    directivity: list[float]
    front_to_back_db: list[float]
    peak_deg: list[float]
    peak_db: list[float]
    #: A list for each sector.
    nulls_db: list[list[float]]

    def figures(
        self,
        pattern: int,
        *,
        wng_db: float | None = None,
        gain_loss_db: float | None = None,
        realized_gain_dbi: float | None = None,
    ) -> Figures:
        return Figures(
            hpbw_deg=self.hpbw_deg[pattern],
            fnbw_deg=self.fnbw_deg[pattern],
            sll_db=self.sll_db[pattern],
            directivity=self.directivity[pattern],
            directivity_dbi=decibels(self.directivity[pattern]),
            front_to_back_db=self.front_to_back_db[pattern],
            peak_deg=self.peak_deg[pattern],
            peak_db=self.peak_db[pattern],
            wng_db=wng_db,
            gain_loss_db=gain_loss_db,
            realized_gain_dbi=realized_gain_dbi,
            nulls_db=tuple(sector[pattern] for sector in self.nulls_db),
        )


def measure_figures(array: ArrayModel, weights: ArrayLike) -> Figures:
    """The figures of one set of port waves. Gain lost takes a magnitude of 1 as a channel's full drive."""
    waves = array.checked(weights)
    if waves.ndim != 1 or not waves.any():
        raise InputError("give one set of weights, not all of them zero.")
    return worst_of(
        *(measure_many(each, waves[None], exact=True)[0] for each in (array, *where_it_parts(array, waves)))
    )


def measure_many(array: ArrayModel, sets: Complex, exact: bool = False) -> list[Figures]:
    """The figures of each row of port waves, to about 0.001 dB and 0.001° if exact, and 0.01 if not."""
    across = [_measure_at_one_frequency(each, sets, _EXACT if exact else _QUICK) for each in array.across_band]
    return list(map(worst_of, *across))


def _measure_at_one_frequency(array: ArrayModel, sets: Complex, sampling: Sampling) -> list[Figures]:
    bearings = array.bearings(*sampling)
    blocks = np.array_split(sets, min(len(sets), math.ceil(len(sets) * bearings.theta.size / BLOCK_SIZE)))
    return [figures for block in blocks for figures in _measure_block(array, block, bearings)]


def _measure_block(array: ArrayModel, sets: Complex, bearings: Bearings) -> list[Figures]:
    """With w a set of waves, a each port's field in the look direction and F = Σ wₙ·aₙ:

    white-noise gain = |F|² / (Σ|w|² · mean |a|²)
    gain lost        = (Σ|a|)² / |F|²
    """
    each_port = np.abs(array.look_row)
    power = _sampled_power(array, sets, bearings, each_port)
    if (mean := array.true_mean_power(sets)) is None:
        mean = power @ bearings.share
    shape = read_shape(bearings, power, array.ripple_db, mean)
    front = power[:, LOOK]
    drive = (np.abs(sets) ** 2).sum(axis=1) * np.mean(each_port**2)
    wng_db = _each_in_db(front / drive)
    kept_db = _each_in_db(front / each_port.sum() ** 2)
    realized = array.realized_gain(sets, front, front / mean)
    realized_dbi = [None] * len(sets) if realized is None else _each_in_db(realized)
    # Adding zero keeps a loss of nothing from being printed as −0.
    return [
        shape.figures(n, wng_db=wng_db[n], gain_loss_db=-kept_db[n] + 0.0, realized_gain_dbi=realized_dbi[n])
        for n in range(len(sets))
    ]


def _sampled_power(array: ArrayModel, sets: Complex, bearings: Bearings, each_port: Real) -> Real:
    """By set and angle. In front and behind, what cancels to within rounding is a perfect null."""
    # The field of a lone set has a quicker formula.
    power = np.abs(np.atleast_2d(array.field(sets[0] if len(sets) == 1 else sets, bearings.theta))) ** 2
    rounding = (array.elements * _ROUNDING_PER_ELEMENT * (np.abs(sets) @ each_port)) ** 2
    ends = [*(cut.rows.start for cut in bearings.cuts), *bearings.back]
    power[:, ends] *= power[:, ends] >= rounding[:, None]
    return power


def figures_of_cut(theta_deg: Real, size: Real, ripple_db: float | None = None, aim: Aim = ON_AXIS) -> Figures:
    """Of measured magnitudes from 0° or −180° to 180°. Directivity takes the cut as a body of revolution.

    `ripple_db` is the deepest dip that is no minimum. By default it follows from the magnitudes' own scatter.
    """
    theta_deg, size = merged(theta_deg, size)
    sides = (1, -1) if theta_deg.min() < _OTHER_SIDE_DEG else (1,)
    steps_per_side = (theta_deg.size - 1) / len(sides)
    even_steps = max(2, 2 * round(steps_per_side / 2))
    bearings = Bearings.of(aim, sides, even_steps * _SAMPLES_PER_READING)
    wanted_deg = np.degrees(bearings.theta if len(sides) > 1 else np.abs(bearings.theta))
    # Straight lines between readings invent no lobe that was not seen.
    power = np.interp(wanted_deg, theta_deg, size)[None] ** 2
    return read_shape(bearings, power, ripple_db or noise_dip_db(size)).figures(0)


def read_shape(bearings: Bearings, power: Real, ripple_db: float, mean: Real | None = None) -> Shape:
    """From power by pattern and angle. A level is that of the worse side. `mean` is over the sphere, if known."""
    front, back = power[:, LOOK], power[:, bearings.back].max(axis=1)
    mean = (power @ bearings.share if mean is None else mean) + TINY
    # With a null in the look direction there is nothing to measure widths and levels against, so they are made
    # infinite. The mean stands in for it, so that the peak can still be found.
    if_null = np.where(front > 0, 0, np.inf)
    found = bearings.read(power / np.where(front > 0, front, mean)[:, None], ripple_db)

    def in_degrees(widths: Real) -> list[float | None]:
        return list(map(finite, (np.degrees(widths) + if_null).tolist()))

    return Shape(
        hpbw_deg=in_degrees(found.width),
        fnbw_deg=in_degrees(found.null_width),
        sll_db=_each_in_db(found.side_lobe + if_null),
        directivity=(front / mean).tolist(),
        front_to_back_db=list(map(_front_to_back_db, front.tolist(), back.tolist())),
        peak_deg=np.degrees(found.peak_at).tolist(),
        peak_db=_each_in_db(found.peak + if_null),
        nulls_db=[_each_in_db(sector + if_null) for sector in found.nulls],
    )


def _front_to_back_db(front: float, back: float) -> float:
    if back:
        return decibels(front / back)
    return math.inf if front else 0.0


def _each_in_db(powers: Real) -> list[float]:
    return list(map(decibels, powers.tolist()))
