"""Putting nulls into any weights, with the least change to the rest of their pattern."""

import numpy as np

from .model import ArrayModel
from .pattern import Complex

_ROUNDS = 60
# A sector that is too high has its weight multiplied by this, which lowers it by up to 3 dB.
_GROWTH = 1.4
_FIRST_WEIGHT = 1e-2
# Of the mean diagonal. It keeps the change from growing superdirective.
_RIDGE = 1e-3


def with_nulls(array: ArrayModel, waves: Complex, margin_db: float) -> Complex:
    """The field in the look direction stays, and each sector is `margin_db` below its level if it can be."""
    bearings = array.bearings(per_lobe=8, least=64)
    whole = array.response(bearings.theta[: bearings.cuts[-1].rows.stop])
    change = whole.conj().T @ whole / len(whole)
    change += _RIDGE * change.diagonal().mean() * np.eye(array.elements)
    sectors = [
        np.vstack([each.response(bearings.theta[rows]) / abs(each.look_row @ waves) for each in array.across_band])
        for rows in bearings.sectors
    ]
    limits = np.array([10 ** ((null.level_db - margin_db) / 20) for null in array.aim.nulls])
    look, weights, result = array.look_row, np.zeros(len(sectors)), waves
    powers = np.array([rows.conj().T @ rows / len(rows) for rows in sectors]) * abs(look @ waves) ** 2
    for _ in range(_ROUNDS):
        too_high = np.array([np.abs(rows @ result).max() for rows in sectors]) > limits
        if not too_high.any():
            break
        weights = np.where(too_high, np.maximum(_GROWTH * weights, _FIRST_WEIGHT), weights)
        free, along = np.linalg.solve(change + np.tensordot(weights, powers, 1), np.c_[change @ waves, look.conj()]).T
        result = free + along * (look @ (waves - free)) / (look @ along)
    return result
