"""Finding out whether the channels interact, and how far to back them off."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...drivers import Codes
from ..maths.additivity import at_back_off, interaction_of, least_back_off_db, unadded_share
from ..maths.pattern import Complex
from ..maths.state_tables import Rows, Tables
from ..progress import Progress
from .scrambling import Scrambler

# Settings of each half. Power readings need more, as their cross term takes some up.
_SETTINGS, _SETTINGS_FOR_POWER, _REPEATS = 6, 8, 6
# The test drives the channels as a beam does: within this share of their loudest.
_LOUD = 0.5
# A taper needs this much of the attenuator's range, and more back-off than the second costs too much gain.
_TAPER_DB, _MOST_DB = 20, 12
# A sound calibration's error is within this many times the grid's noise, and what few readings leave of the tables.
_ERROR_PER_NOISE, _TABLES_OWN = 2.5, 0.015


class BackOff(NamedTuple):
    """Beyond the profile's own."""

    extra_db: float
    #: A channel's RMS error from the others that is left, as a share of its gain.
    interaction: float
    #: The error that the noise of the readings can explain at this drive, if there is any interaction.
    by_noise: float | None = None

    def left_in(self, error: float) -> float:
        """The interaction's part in a calibration's error. Some kinds do not fall with the drive."""
        beyond_noise = math.sqrt(max(error**2 - self.by_noise**2, 0)) if self.by_noise is not None else 0
        return max(self.interaction, beyond_noise)


@dataclass(frozen=True)
class Grid:
    """Readings of every setting of the odd channels (rows) with every setting of the even ones (columns)."""

    nominal: Tables
    #: Rows of the tables, by row, column and element.
    phase: Rows
    atten: Rows
    values: Complex
    is_complex: bool
    #: As a share of the field.
    noise: float

    def interaction(self, model: Tables | None = None) -> float:
        """A channel's RMS error from the others, as a share of its gain, beyond what the model predicts."""
        if not np.std(self.values):
            return 0.0
        predicted = model.gains(self.phase, self.atten).sum(axis=-1) if model else 0
        return interaction_of(unadded_share(self.values, self.is_complex, predicted), self.noise)

    def back_off(self, allowed: float, model: Tables | None = None) -> BackOff:
        """`allowed` is the error per channel that the beam can spare, and `model` is from the first few readings."""
        sizes, interaction = np.abs(self.nominal.atten), self.interaction()
        if model and interaction:
            # More readings take the share that it leaves about as much further down again.
            interaction *= min(self.interaction(model) / interaction, 1) ** 2
        range_db = 20 * math.log10((sizes.max(axis=1) / sizes.min(axis=1).clip(1e-30)).min())
        extra_db = least_back_off_db(interaction, self.noise, allowed, min(_MOST_DB, range_db - _TAPER_DB))
        by_noise = math.hypot(_ERROR_PER_NOISE * self.noise * 10 ** (extra_db / 20), _TABLES_OWN) if extra_db else None
        return BackOff(extra_db, at_back_off(interaction, extra_db), by_noise)


def read_grid(scrambler: Scrambler, nominal: Tables, codes: tuple[Rows, Rows], progress: Progress) -> Grid:
    """`codes` are those of the tables' phase states and of their attenuator states."""
    rig, rng = scrambler.rig, np.random.default_rng(3)
    is_complex = rig.require_receiver().reading == "complex"
    count, elements = _SETTINGS if is_complex else _SETTINGS_FOR_POWER, np.arange(len(nominal.phase))
    loud = [np.flatnonzero(size >= _LOUD * size.max()) for size in np.abs(nominal.atten)]
    phases = np.array([rng.choice(codes[0].size, count) for _ in elements])
    attens = np.array([rng.choice(rows, count) for rows in loud])
    row, column = np.indices((count, count))[..., None]
    phase, atten = (each[elements, np.where(elements % 2, row, column)] for each in (phases, attens))

    def read(place: tuple[int, ...]) -> complex:
        return rig.read_at(Codes.of(codes[0][phase[place]], codes[1][atten[place]]))

    values = np.zeros((count, count), complex)
    with scrambler.scrambling():
        for done, place in enumerate(np.ndindex(values.shape)):
            progress("Testing for interaction", done, values.size)
            values[place] = read(place)
        repeats = [read((0, 0)) for _ in range(_REPEATS)]
        progress("Testing for interaction", 1, 1)
    # A magnitude shows only half of the noise's power.
    field = np.std(values) if is_complex else math.sqrt(np.mean(np.abs(values) ** 2) / 2)
    return Grid(nominal, phase, atten, values, is_complex, float(np.std(repeats, ddof=1) / field) if field else 0)
