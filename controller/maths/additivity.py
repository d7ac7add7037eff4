"""Whether channels act independently, from a grid of readings, and the back-off that makes them.

The rows of the grid are settings of one half of the channels, and its columns those of the other half. Independent
halves add, so each reading is a row's term plus a column's, whatever the channels' tables and any fixed field are.
"""

import math

import numpy as np

from .pattern import Complex

# About this share of the interactions' power is between the halves.
_BETWEEN_HALVES = 0.55
_STEP_DB = 1.0


def _centred(grid: Complex) -> Complex:
    return grid - grid.mean(axis=0) - grid.mean(axis=1, keepdims=True) + grid.mean()


def unadded_share(grid: Complex, is_complex: bool, predicted: Complex | float = 0) -> float:
    """The RMS of what does not add, noise included, as a share of the field that the codes change.

    Of complex readings, what a model has `predicted` is not counted.
    """
    size = len(grid)
    if is_complex:
        # Medians, since one glitch hardly moves them.
        middle = complex(np.median(grid.real), np.median(grid.imag))
        return float(
            np.median(np.abs(_centred(grid - predicted))) * size / (size - 1) / np.median(np.abs(grid - middle))
        )
    # Powers add too, but for a cross term of rank two. An error e in the field changes the power by about √2·|field|·e.
    power = np.abs(grid) ** 2
    left = np.linalg.norm(np.linalg.svd(_centred(power), compute_uv=False)[2:]) / (size - 3)
    return float(left / (math.sqrt(2) * power.mean()))


def interaction_of(unadded: float, noise: float) -> float:
    """A channel's RMS error from the others, as a share of its gain. Both arguments are shares of the field."""
    # The noise is known only roughly, so it is taken generously.
    return math.sqrt(max(unadded**2 - 2 * noise**2, 0) / _BETWEEN_HALVES)


def at_back_off(interaction: float, back_off_db: float) -> float:
    """A wave crosses two channels on its way into another, so interaction goes as the square of the drive."""
    return interaction * 10 ** (-back_off_db / 10)


def least_back_off_db(interaction: float, noise: float, allowed: float, most_db: float) -> float:
    """The least at which interaction and noise together are within `allowed`, or else that at which they are least."""
    steps_db = np.arange(0, max(most_db, 0) + _STEP_DB / 2, _STEP_DB).tolist()
    return min(steps_db, key=lambda db: max(math.hypot(at_back_off(interaction, db), noise * 10 ** (db / 20)), allowed))
