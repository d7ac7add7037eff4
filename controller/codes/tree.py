"""Many sets of codes near a target, judged by the error that they radiate.

Below half-wave spacing some errors radiate nothing. Channels are decided one at a time, and each aims to
cancel the visible error of those before it; the best partial choices are kept at every level (K-best).
"""

from typing import NamedTuple

import numpy as np

from ..maths.pattern import Complex, Real
from .channels import Feed, Integers, States
from .metric import ErrorMetric, Stance

# States tried for each partial choice: the four around its aim, and more while there are fewer choices than are kept.
_CHILDREN, _MOST_CHILDREN = 4, 256
# Rounding is probed at eight points, from 0.15 nepers (1.3 dB) below the target up to it. They turn by the golden
# angle, so that they do not fall in step with any grid of states.
_PROBES = np.exp(np.linspace(-0.15, 0, 8) + 2.4j * np.arange(8))
# A channel that rounds exactly, such as a dead one, counts as having this share of the worst one's error.
_LEAST_ROUNDING = 1e-6
# A pivot below this share of the largest diagonal entry is rounding noise.
_LEAST_PIVOT = 1e-14


class Factor(NamedTuple):
    """A metric as a sum of squares: eᴴ M e = |upper × e[order]|².

    The square of each level involves only that level's element and later ones, so the last is decided first.
    """

    order: list[int]
    upper: Complex


class _Decision(NamedTuple):
    """One level of the tree: for each choice kept, the element's state and the choice that it extends."""

    element: int
    states: States
    parents: Integers


def candidates(metric: ErrorMetric, feed: Feed, target: Complex, keep: int, stance: Stance) -> States:
    """Up to `keep` rows of states, whose waves are like the target."""
    gains = feed.gains_for(target)
    if feed.interaction:
        # Undoing it may ask more of a channel than it has.
        target = target / max(1, float((np.abs(gains) / (feed.top + 1e-300))[feed.alive].max()))
        gains = feed.gains_for(target)
    rounding = rounding_errors(feed, gains)
    matrix = metric.around(target, rounding, stance)
    if feed.interaction:
        slope = feed.interaction.slope(gains)
        matrix = slope.conj().T @ matrix @ slope
    return k_best(feed, gains, sorted_cholesky(matrix, rounding), keep)


def rounding_errors(feed: Feed, target: Complex) -> Real:
    """The mean square error of rounding each channel, at about its target's size."""
    probes = target * _PROBES[:, None]
    errors = np.mean(np.abs(feed.gains(feed.nearest(probes)) - probes) ** 2, axis=0)
    return np.maximum(errors, _LEAST_ROUNDING * errors.max() + 1e-300)


def sorted_cholesky(matrix: Complex, rounding: Real) -> Factor:
    """The first in the order are decided last, with none left to cancel them, so they are those that harm least."""
    count = len(matrix)
    rows = np.zeros((count, count), complex)
    # The harm of a unit error in each element, once those already in the order have cancelled what they can.
    harm = matrix.diagonal().real.copy()
    least = _LEAST_PIVOT * np.abs(harm).max() + 1e-300
    order: list[int] = []
    for level in range(count):
        element = int(np.argmin(harm * rounding))
        root = np.sqrt(max(harm[element], least))
        if harm[element] > least:
            rows[level] = (matrix[element] - rows[:level, element].conj() @ rows[:level]) / root
        rows[level, element] = root
        harm -= np.abs(rows[level]) ** 2
        harm[element] = np.inf
        order.append(element)
    return Factor(order, rows[:, order])


def k_best(feed: Feed, target: Complex, factor: Factor, keep: int) -> States:
    """Up to `keep` rows of states whose errors from the target do little harm."""
    # For each partial choice: its harm so far, and its errors by level.
    harms, errors = np.zeros(1), np.zeros((1, len(target)), complex)
    decisions: list[_Decision] = []
    for level in reversed(range(len(target))):
        element, pivot = factor.order[level], factor.upper[level, level].real
        # The gain that would best cancel the errors of each choice so far.
        aims = target[element] - errors[:, level + 1 :] @ (factor.upper[level, level + 1 :] / pivot)
        # The first channel only fixes the common gain, so its other states would give the same beams.
        children = max(_CHILDREN, min(_MOST_CHILDREN, _CHILDREN * keep // len(harms))) if decisions else 1
        states, gains = feed.channels[element].near(aims, children)
        miss = gains - aims[:, None]
        totals = (harms[:, None] + (miss.real**2 + miss.imag**2) * pivot**2).ravel()
        kept = np.argpartition(totals, keep)[:keep] if totals.size > keep else np.arange(totals.size)
        parents = kept // states.shape[1]
        harms, errors = totals[kept], errors[parents]
        errors[:, level] = gains.ravel()[kept] - target[element]
        decisions.append(_Decision(element, states.ravel()[kept], parents))
    return _traced_back(decisions)


def _traced_back(decisions: list[_Decision]) -> States:
    """The states of all elements, for each choice kept at the last level."""
    choices = np.arange(len(decisions[-1].states))
    found = np.empty((len(choices), len(decisions)), np.int64)
    for decision in reversed(decisions):
        found[:, decision.element] = decision.states[choices]
        choices = decision.parents[choices]
    return found
