"""The best candidates that a search has seen."""

import numpy as np

from ..maths.figures import measure_many
from ..maths.pattern import Complex, Real
from .channels import Feed, States
from .goal import Goal, Scorer

_SIZE = 64
_SHORTLIST = 40


class Pool:
    """Distinct candidates, best first. `winner` is the best by exact figures, and starts as plain rounding."""

    def __init__(self, goal: Goal, feed: Feed) -> None:
        self._goal, self._feed = goal, feed
        self._coarse, self._fine = Scorer(goal, 4), Scorer(goal, 20)
        self.winner = feed.nearest(feed.fitted(goal.design.weights))
        self._tolerance = np.inf
        if goal.copies_ideal:
            self._tolerance = float(self._departure(self._gains(self.winner[None]))[0]) + 1e-12
        self.states, self.costs = self.winner[None], self._cost(self._gains(self.winner[None]))

    def _gains(self, states: States) -> Complex:
        return self._feed.gains(states) / self._feed.full

    def _departure(self, gains: Complex) -> Real:
        """The worst difference from the ideal pattern, after the best common gain and phase."""
        array = self._goal.array
        theta = array.circle(4, 32)[0]
        ideal, fields = array.field(self._goal.design.weights, theta), array.field(gains, theta)
        fit = (fields.conj() @ ideal) / ((np.abs(fields) ** 2).sum(axis=1) + 1e-300)
        return np.abs(fit[:, None] * fields - ideal).max(axis=1) / np.abs(ideal).max()

    def _cost(self, gains: Complex, scorer: Scorer | None = None) -> Real:
        if not self._goal.copies_ideal:
            return (scorer or self._fine)(gains)
        departure = self._departure(gains)
        if self._goal.is_steered:
            return departure
        return np.where(departure <= self._tolerance, (scorer or self._fine)(gains), np.inf)

    def offer(self, states: States) -> float:
        """Keep those worth keeping, and return the cost of the best."""
        gains = self._gains(states)
        if len(states) > _SHORTLIST:
            rows = np.argpartition(self._cost(gains, self._coarse), _SHORTLIST)[:_SHORTLIST]
            states, gains = states[rows], gains[rows]
        # Attenuation common to all channels is gain thrown away.
        used = (np.abs(gains) / (self._feed.top + 1e-300)).max(axis=1, keepdims=True) + 1e-300
        low = used[:, 0] * self._feed.full < 0.995
        states = np.concatenate([states, self._feed.nearest(gains[low] / used[low])])
        costs = self._cost(self._gains(states))
        states, merged = np.concatenate([self.states, states]), np.append(self.costs, costs)
        # Equal costs are one beam at another common phase.
        rows = np.unique(np.round(merged, 7), return_index=True)[1][:_SIZE]
        rows = rows[np.isfinite(merged[rows])]
        self.states, self.costs = states[rows], merged[rows]
        return float(costs.min())

    def judge(self, count: int) -> None:
        """Let the best few challenge the winner on their exact figures."""
        if self._goal.is_steered:
            self.winner = self.states[0]
            return
        finalists = np.concatenate([self.winner[None], self.states[:count]])
        figures = measure_many(self._goal.array, self._gains(finalists), exact=True)
        self.winner = finalists[int(np.argmin([self._goal.rank(each) for each in figures]))]
