"""The constraints on a shaped beam, each as a move to the nearest point that obeys it.

Each column is a separate problem. The field in the look direction is held at size 1, so more gain means smaller
weights: `reach` is the size of weight that stands for a channel's full drive, and the gain is 1 / reach.
"""

import numpy as np

from ..maths.bearings import LOOK
from ..maths.pattern import Complex, Real
from .channels import Feed

# One step keeps at least this share of the reach, which keeps it above zero.
_LEAST_REACH_KEPT = 0.5
# A weight further than this share of its size from every state is in a gap. Tuned: less also snaps weights that the
# tree search would round better.
_GAP_DISTANCE = 0.1


def onto_mask(fields: Complex, limits: Real, look_field: Complex) -> Complex:
    """The nearest fields that are within their limits and have this value in the look direction."""
    allowed = fields * np.minimum(1, limits / (np.abs(fields) + 1e-300))
    allowed[LOOK] = look_field
    return allowed


def onto_power(fields: Complex, share: Real, most_power: float) -> Complex:
    """The nearest fields with at most this mean power. Both power and distance weigh each row by its `share`."""
    power = share @ (fields.real**2 + fields.imag**2)
    return fields * np.minimum(1, np.sqrt(most_power / (power + 1e-300)))


def onto_range(weights: Complex, least: Real, reach: Real) -> Complex:
    """The nearest weights with sizes from `least` × `reach` to `reach`. `least` is a column, by channel."""
    sizes = np.abs(weights) + 1e-300
    return weights * (np.minimum(np.maximum(sizes, least * reach), reach) / sizes)


def next_reach(weights: Complex, least: Real, reach: Real, gain_worth: float) -> Real:
    """A Newton step towards the reach that minimises `gain_worth` × reach + ½ |what `onto_range` would move|²."""
    sizes = np.abs(weights) + 1e-300
    # How fast the bound that holds each weight moves with the reach. The largest weight always counts as held.
    slope = np.where(sizes < least * reach, least, sizes >= np.minimum(reach, sizes.max(axis=0)))
    best = ((slope * sizes).sum(axis=0) - gain_worth) / ((slope**2).sum(axis=0) + 1e-30)
    return np.maximum(best, _LEAST_REACH_KEPT * reach)


def out_of_gaps(weights: Complex, feed: Feed, reach: Real) -> Complex:
    """Where no state is near a weight, as in a gap in the phases, the nearest that there is."""
    wanted_gains = weights.T / reach[:, None] * feed.top
    nearest = feed.gains(feed.nearest(wanted_gains)).T * reach / np.maximum(feed.top, 1e-300)[:, None]
    return np.where(np.abs(nearest - weights) > _GAP_DISTANCE * np.abs(weights), nearest, weights)
