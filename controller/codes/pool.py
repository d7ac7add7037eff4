"""The best candidates that a search has seen. Each passes three sieves: coarse cost, fine cost, exact figures."""

import numpy as np

from ..maths.figures import measure_figures, measure_many
from ..maths.pattern import Complex, Real
from ..maths.synthesis import Design
from .channels import Feed, States
from .goal import Goal
from .rows import Density, grid_angles
from .scorer import COARSE, FINE, Scorer

# Candidates kept as starts for polishing. Tuned: a polish takes the best that is untried, so few are reached.
_SIZE = 64
# Of each offer, this many get the fine cost. Tuned: more forgives the coarse cost's errors, at five times its price.
_SHORTLIST = 40
# A candidate whose strongest channel is below this share of its range (0.04 dB) is also tried scaled up.
_FULL_RANGE = 0.995
# Costs that agree to this many decimals are one beam at another common phase.
_COST_DECIMALS = 7
# Lets rounding's own codes pass the limit that they set.
_DEPARTURE_SLACK = 1e-12
_DEPARTURE_DENSITY = Density(per_lobe=4, least=32)


def departure(design: Design, gains: Complex) -> Real:
    """Each row's worst difference from the ideal pattern, against its peak, after the best common gain and phase."""
    theta = grid_angles(design.array, _DEPARTURE_DENSITY)
    ideal, fields = design.array.field(design.weights, theta), design.array.field(gains, theta)
    common = (fields.conj() @ ideal) / ((np.abs(fields) ** 2).sum(axis=1) + 1e-300)
    return np.abs(common[:, None] * fields - ideal).max(axis=1) / np.abs(ideal).max()


class Pool:
    """Distinct candidates, best first. `winner` is the best by exact figures, and starts as plain rounding."""

    def __init__(self, goal: Goal, feed: Feed) -> None:
        self._goal, self._feed = goal, feed
        self._coarse, self._fine = Scorer(goal, COARSE), Scorer(goal, FINE)
        self.winner = feed.rounded(goal.design.weights)
        rounded = self._gains(self.winner[None])
        # A copy of the ideal must be at least as faithful as rounding's.
        is_copy = goal.copies_ideal and not (goal.spec.aim.nulls or goal.spec.band)
        self._most_departure = departure(goal.design, rounded)[0] + _DEPARTURE_SLACK if is_copy else np.inf
        self.states, self.costs = self.winner[None], self._cost(self.winner[None], rounded, self._fine)

    def offer(self, states: States) -> float:
        """Keep those worth keeping, and return the cost of the best."""
        gains = self._gains(states)
        if len(states) > _SHORTLIST:
            best = np.argpartition(self._cost(states, gains, self._coarse), _SHORTLIST)[:_SHORTLIST]
            states, gains = states[best], gains[best]
        states = np.concatenate([states, self._scaled_up(gains)])
        costs = self._cost(states, self._gains(states), self._fine)
        self._keep(states, costs)
        return float(costs.min())

    def judge(self, count: int) -> None:
        """Let the best few challenge the winner on their exact figures."""
        if self._goal.points_elsewhere:
            self.winner = self.states[0]
            return
        finalists = np.concatenate([self.winner[None], self.states[:count]])
        gains = self._gains(finalists)
        if self._goal.dispersion:
            arrays = (self._goal.around(each).array for each in finalists)
            figures = list(map(measure_figures, arrays, gains))
        else:
            figures = measure_many(self._goal.array, gains, exact=True)
        self.winner = finalists[int(np.argmin([self._goal.rank(each) for each in figures]))]

    def _gains(self, states: States) -> Complex:
        """With 1 as full drive."""
        return self._feed.waves(states) / self._feed.full

    def _cost(self, states: States, gains: Complex, scorer: Scorer) -> Real:
        goal = self._goal
        if goal.points_elsewhere:
            return departure(goal.design, gains)
        costs = scorer(gains, goal.dispersion and goal.dispersion.of(states))
        if self._most_departure == np.inf:
            return costs
        return np.where(departure(goal.design, gains) <= self._most_departure, costs, np.inf)

    def _scaled_up(self, gains: Complex) -> States:
        """Attenuation common to all channels is gain thrown away. These are the rows that have any, without it."""
        used = (np.abs(gains) / (self._feed.top + 1e-300)).max(axis=1, keepdims=True) + 1e-300
        has_room = used[:, 0] * self._feed.full < _FULL_RANGE
        return self._feed.nearest(self._feed.gains_for(gains[has_room] / used[has_room]))

    def _keep(self, states: States, costs: Real) -> None:
        states, costs = np.concatenate([self.states, states]), np.append(self.costs, costs)
        best = np.unique(np.round(costs, _COST_DECIMALS), return_index=True)[1][:_SIZE]
        best = best[np.isfinite(costs[best])]
        self.states, self.costs = states[best], costs[best]
