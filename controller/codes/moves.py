"""Small changes to one set of codes."""

import numpy as np

from .channels import Feed, States


def _alternatives(feed: Feed, states: States, count: int) -> tuple[States, States]:
    """Up to `count` other states for every element, as parallel lists of elements and states."""
    gains = feed.gains(states)
    found = [channel.near(gains[n : n + 1], count)[0][0] for n, channel in enumerate(feed.channels)]
    elements, others = np.repeat(np.arange(len(found)), [each.size for each in found]), np.concatenate(found)
    changed = others != states[elements]
    return elements[changed], others[changed]


def neighbours(feed: Feed, states: States, limit: int, rng: np.random.Generator) -> States:
    """About `limit` rows that differ from these states in one or two channels."""
    # With few channels there is room to try many states of each.
    reach = 9
    while (2 * reach * len(states)) ** 2 < 2 * limit:
        reach *= 2
    # Where there are only phases, a step or two either way is the whole neighbourhood.
    if (feed.bottom == feed.top).all():
        reach = max(3, reach // 3)
    elements, others = _alternatives(feed, states, reach)
    moves = len(elements)
    if moves * (moves + 1) // 2 <= limit:
        first, second = np.triu_indices(moves)
    else:
        # Errors cancel best between elements that are close together.
        single = rng.permutation(moves)[: limit // 2]
        first = rng.integers(0, moves, limit - single.size)
        second = (first + rng.integers(1, min(moves, 48), first.size)) % moves
        first, second = np.append(single, first), np.append(single, second)
    rows = np.tile(states, (len(first), 1))
    for move in (first, second):
        rows[np.arange(len(rows)), elements[move]] = others[move]
    return rows
