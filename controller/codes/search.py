"""Choosing all codes together. docs/search.md describes the method."""

import math
from dataclasses import dataclass

import numpy as np

from ..maths.pattern import Complex
from ..progress import Progress, quiet
from .channels import Feed, States
from .goal import Goal
from .moves import neighbours
from .pool import Pool
from .shaping import Mask, Shaper
from .tree import Stance, Tree

# No one stance finds the best codes on every array, so the runs take turns.
_STANCES = (
    Stance(3e-4, 0.1),
    Stance(3e-3, 0.02),
    Stance(5e-5, 0.3),
    Stance(1e-2, 0.2),
    Stance(5e-4, 0.02),
    Stance(1e-3, 0.5),
)
_SCOUTING = Stance(2e-3, 0.1)


@dataclass
class _Lead:
    """Continuous weights, and the best cost of any codes found near them."""

    mask: Mask
    target: Complex
    cost: float = math.inf


def search(goal: Goal, feed: Feed, effort: float = 1.0, progress: Progress = quiet) -> States:
    """The best states found. Effort 0 only scouts; any more starts the same way, so is never worse."""
    return _Search(goal, feed).run(effort, progress)


class _Search:
    def __init__(self, goal: Goal, feed: Feed) -> None:
        self.goal, self.feed = goal, feed
        self.rng = np.random.default_rng(0)
        self.pool, self.tree = Pool(goal, feed), Tree(goal, feed)
        self.leads: list[_Lead] = []
        # A candidate costs N² to judge, so large arrays try fewer. Their errors average out anyway.
        self.size = min(1.0, (64 / len(feed.channels)) ** 1.5)

    def run(self, effort: float, progress: Progress) -> States:
        rounds = max(0.3, self.size**0.3)
        runs, polishes = round(12 * rounds * math.sqrt(effort)), round(20 * rounds * effort)
        total = 2 + runs + polishes / 3
        progress("Searching", 0, total)
        self.scout()
        self.pool.judge(3)
        for run in range(runs):
            progress("Searching", 2 + run, total)
            # The field narrows from the best four leads to the best two.
            if run % 4 == 0:
                self.leads.sort(key=lambda lead: lead.cost)
            lead = self.leads[run % min(len(self.leads), 4 if run < 2 * runs / 3 else 2)]
            self.follow(lead, min(2600 * math.sqrt(effort), 12_000), _STANCES[run % len(_STANCES)])
        expanded: set[bytes] = set()
        for step in range(polishes):
            progress("Searching", 2 + runs + step / 3, total)
            states = next((each for each in self.pool.states if each.tobytes() not in expanded), None)
            if states is None:
                break
            expanded.add(states.tobytes())
            if len(moved := neighbours(self.feed, states, max(200, round(3300 * self.size)), self.rng)):
                self.pool.offer(moved)
        if effort:
            self.pool.judge(8)
        progress("Searching", total, total)
        return self.pool.winner

    def scout(self) -> None:
        """Find the design level that suits these bits: lower leaves room for errors but magnifies them."""
        level, ideal = self.goal.level_db, self.feed.fitted(self.goal.design.weights)
        self.add([Mask(level)], ideal[None])
        if self.goal.copies_ideal:
            return
        shaper = Shaper(self.goal, self.feed)
        offsets = (-6, -3, -1.5, -0.5, 1.5, 4, 7, 11, 16) if self.size > 0.1 else (-2, -0.5, 4, 11)
        masks = [Mask(level + offset) for offset in offsets]
        masks *= 4 if self.feed.has_gap and self.size == 1 else 1
        self.add(masks, shaper.shape(masks, ideal * np.exp(2j * np.pi * 0.618 * np.arange(len(masks)))[:, None]))
        best = self.leads[0]
        changes = ((-1, 1.0), (0.3, 1.2), (-0.5, 1.5), (0.7, 1.0), (1, 1.5))[: 5 if self.size > 0.1 else 2]
        masks = [Mask(best.mask.level_db + offset, stretch) for offset, stretch in changes]
        # A symmetric start stays symmetric, and on a phase-only board the best answer often is not.
        shake = np.exp(0.3j * self.rng.standard_normal((len(masks), len(ideal))))
        self.add(masks, shaper.shape(masks, best.target * shake ** (self.feed.bottom / self.feed.full)))

    def add(self, masks: list[Mask], targets: Complex) -> None:
        for mask, target in zip(masks, targets, strict=True):
            self.leads.append(lead := _Lead(mask, target))
            self.follow(lead, 256, _SCOUTING)
        self.leads.sort(key=lambda lead: lead.cost)

    def follow(self, lead: _Lead, keep: float, stance: Stance) -> None:
        if not lead.target.any():
            return
        # Until the side lobes are met, headroom above the strongest channel is worth more than gain.
        back = self.rng.random() * (0.3 if self.pool.costs[0] > 0 else 0.08)
        # A target shaped around a gap in the phases holds only at its own common phase.
        turn = self.rng.random() * (not self.feed.has_gap)
        target = lead.target * np.exp(2j * np.pi * turn - back)
        found = self.tree.candidates(target, max(16, round(keep * self.size)), stance)
        lead.cost = min(lead.cost, self.pool.offer(found))
