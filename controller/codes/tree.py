"""Many sets of codes near a target, judged by the error that they radiate.

Below half-wave spacing some errors radiate nothing. Channels are decided one at a time, and each aims to
cancel the visible error of those before it; the best partial choices are kept at every level (K-best).
"""

from typing import NamedTuple

import numpy as np

from ..maths.pattern import Complex, Real
from .channels import Feed, States
from .goal import Goal

_CHILDREN = 4


class Stance(NamedTuple):
    """How one run weighs errors, against side-lobe error."""

    #: Weight of any departure from the target. A small one lets the codes stray far.
    ridge: float
    #: Weight of error in the main lobe.
    main: float


class Tree:
    def __init__(self, goal: Goal, feed: Feed) -> None:
        self._feed = feed
        theta, share = goal.array.circle(2.2, 32)
        half = min(np.radians(goal.safe_hpbw_deg) / 2, np.pi)
        self._axis = goal.array.response(np.zeros(1))[0]
        sides = np.array(goal.array.sides)
        weight = (share + 1 / theta.size) / 2
        inside = np.abs(theta) < 1.5 * half
        self._side = _gram(goal, theta[~inside], weight[~inside])
        self._main = _gram(goal, np.append(theta[inside], half * sides), np.append(weight[inside], 0.15 * sides**2))

    def _metric(self, target: Complex, cells: Real, stance: Stance) -> Complex:
        """The Gram matrix of pattern error, blind to a common gain and phase."""
        gram = self._side + stance.main * self._main
        stiff = stance.ridge * gram.diagonal().real.mean() * (cells.mean() / cells) ** 0.3
        scale = self._axis / (self._axis @ target + 1e-300)
        gram -= np.outer(gram @ target, scale)
        gram -= np.outer(scale.conj(), target.conj() @ gram)
        along = stiff * target
        gram -= 0.999 * np.outer(along, along.conj() / np.vdot(target, along).real)
        gram[np.diag_indices_from(gram)] += stiff
        return gram

    def _cells(self, target: Complex) -> Real:
        """The mean square error of rounding each channel, at about its target's size."""
        probes = target * np.exp(np.linspace(-0.15, 0, 8) + 2.4j * np.arange(8))[:, None]
        cells = np.mean(np.abs(self._feed.gains(self._feed.nearest(probes)) - probes) ** 2, axis=0)
        return np.maximum(cells, 1e-6 * cells.max() + 1e-300)

    def candidates(self, target: Complex, keep: int, stance: Stance) -> States:
        """Up to `keep` rows of states."""
        count, cells = len(target), self._cells(target)
        order, factor = _sorted_cholesky(self._metric(target, cells, stance), cells)
        costs, errors = np.zeros(1), np.zeros((1, count), complex)
        trail = []
        for level in range(count - 1, -1, -1):
            element, pivot = order[level], factor[level, level].real
            centre = target[element] - errors[:, level + 1 :] @ (factor[level, level + 1 :] / pivot)
            # The first channel only fixes the common gain, so its other states would give the same beams.
            children = max(_CHILDREN, min(256, _CHILDREN * keep // len(costs))) if trail else 1
            states, gains = self._feed.channels[element].near(centre, children)
            miss = gains - centre[:, None]
            total = (costs[:, None] + (miss.real**2 + miss.imag**2) * pivot**2).ravel()
            kept = np.argpartition(total, keep)[:keep] if total.size > keep else np.arange(total.size)
            parents = kept // states.shape[1]
            costs, errors = total[kept], errors[parents]
            errors[:, level] = gains.ravel()[kept] - target[element]
            trail.append((element, states.ravel()[kept], parents))
        found, rows = np.empty((len(costs), count), np.int64), np.arange(len(costs))
        for element, states, parents in reversed(trail):
            found[:, element], rows = states[rows], parents[rows]
        return found


def _gram(goal: Goal, theta: Real, weight: Real) -> Complex:
    rows = goal.array.response(theta) * np.sqrt(weight)[:, None]
    return rows.conj().T @ rows


def _sorted_cholesky(gram: Complex, cells: Real) -> tuple[list[int], Complex]:
    """An order and its upper factor. The first are decided last, so they are those that round best."""
    count = len(gram)
    rows, left = np.zeros((count, count), complex), gram.diagonal().real.copy()
    least = 1e-14 * np.abs(left).max() + 1e-300
    order: list[int] = []
    for level in range(count):
        pivot = int(np.argmin(left * cells))
        root = np.sqrt(max(left[pivot], least))
        if left[pivot] > least:
            rows[level] = (gram[pivot] - rows[:level, pivot].conj() @ rows[:level]) / root
        rows[level, pivot] = root
        left -= np.abs(rows[level]) ** 2
        left[pivot] = np.inf
        order.append(pivot)
    return order, rows[:, order]
