"""A tabu walk, for phases alone. There a continuous target says little, and good codes are many steps away from it.

Each step takes the one change of a channel that does best by a smooth measure of the highest lobes, even uphill. The
channel may not then change again for a while, so the walk does not fall back.
"""

import math

import numpy as np

from ..maths.bearings import LOOK
from ..maths.pattern import Real
from .channels import Feed, States
from .goal import Goal
from .mask import Mask
from .rows import Density, Samples

_DENSITY = Density(per_lobe=4, least=48)
# A state and one on either side of it.
_NEAR = 3
# A channel rests for up to this share of as many steps as there are channels. Tuned: longer wanders further.
_REST_SHARE = 0.15
# Lobes are summed as the fourth power of their power, and a beam's edge is held by this higher one. Tuned: a lower
# one is smoother, and further from the true limit.
_EDGE_EXPONENT = 80


def walk(goal: Goal, feed: Feed, start: States, level_db: float, steps: int, rng: np.random.Generator) -> States:
    """A row of states for each step. `level_db` is about what the side lobes can reach."""
    samples = Samples.of(goal.array, _DENSITY, math.radians(goal.safe_hpbw_deg))
    limits = Mask(level_db, stretch=1).limits(samples, goal.asked_db)
    # The look row first, then the lobes, then the edges.
    lobes = np.flatnonzero(limits < limits[samples.is_width_row].min(initial=0.5))
    rows = np.concatenate([[LOOK], lobes, np.flatnonzero(samples.is_width_row)])
    response = (samples.response()[rows] / limits[rows, None]).T.astype(np.complex64)

    def harm(power: Real) -> Real:
        used = power / power[..., :1]
        of_lobes, of_edges = np.square(used[..., 1 : 1 + lobes.size]), used[..., 1 + lobes.size :]
        return (of_lobes * of_lobes).sum(axis=-1) + (np.minimum(of_edges, 2) ** _EDGE_EXPONENT).sum(axis=-1)

    states, gains, count = start.copy(), feed.gains(start), len(start)
    others, changes = np.zeros((count, _NEAR - 1), np.int64), np.zeros((count, _NEAR - 1), np.complex64)

    def list_changes(element: int) -> None:
        (near,), (near_gains,) = feed.channels[element].near(gains[element : element + 1], _NEAR)
        # A channel with fewer states repeats some, or stays as it is.
        kept = np.resize(np.flatnonzero(near != states[element]) if near.size > 1 else 0, _NEAR - 1)
        others[element], changes[element] = near[kept], near_gains[kept] - gains[element]

    for element in range(count):
        list_changes(element)
    free_at, visited = np.where(changes.any(axis=1), 0, steps), np.empty((steps, count), np.int64)
    for step in range(steps):
        fields = gains.astype(np.complex64) @ response + changes[..., None] * response[:, None]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            harms = np.where(free_at[:, None] > step, np.inf, harm(fields.real**2 + fields.imag**2))
        element, which = divmod(int(harms.argmin()), _NEAR - 1)
        states[element] = others[element, which]
        gains[element] = feed.channels[element].gain(states[element : element + 1])[0]
        list_changes(element)
        free_at[element], visited[step] = step + 2 + rng.integers(1 + int(_REST_SHARE * count)), states
    return visited
