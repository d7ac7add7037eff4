"""The narrowest beam that a feed's codes give at a level, in one search.

Among codes that meet the level it ranks by width, so every candidate counts, whichever width it was aimed at. It aims
a little below the best so far.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...profiles.errors import InputError
from ..maths.figures import measure_figures
from ..maths.specification import WIDTH_TOLERANCE
from ..maths.synthesis import Design
from ..progress import Progress
from .channels import Feed, States
from .goal import Goal
from .mask import Mask
from .metric import ErrorMetric
from .pool import Pool
from .schedule import SCHEDULE
from .search import Search
from .shaping import Shaper

#: The ideal beam of this width in degrees. It may raise InputError.
DesignOf = Callable[[float], Design]

# All are tuned, for the narrowest beams in about the time of two searches.
# Bisection with a few masks shows roughly where the limit is.
_BISECTIONS = 4
_ROUGH_MASKS = (Mask(-0.5), Mask(-3), Mask(-8))
_MASKS = (Mask(-0.3, 1.0), Mask(-0.3, 1.4), Mask(-1.5, 1.2), Mask(-3, 1.2), Mask(-6, 1.2), Mask(-10, 1.2))
# A beam must be this share of the best one's width to count as narrower.
_BETTER = 0.998
# For each round: the share of the best width to aim at, and its descents and polishes at an effort of 1.
_ROUNDS = ((0.88, 2, 1), (0.935, 4, 2), (0.965, 8, 3), (0.985, 12, 5))
_MOST_ROUNDS = 8


def narrowest_states(
    design_of: DesignOf, least_deg: float, most_deg: float, feed: Feed, effort: float, progress: Progress
) -> States | None:
    """Codes that meet the level, or None. Effort 0 only bisects, and any more starts the same way."""
    search = _Narrowing(Goal.of(design_of(most_deg), margin_db=0), feed, effort, progress, most_deg)
    failed_deg = least_deg
    for _ in range(_BISECTIONS):
        width_deg = math.sqrt(failed_deg * search.best_deg)
        with suppress(InputError):
            search.take_round(design_of(width_deg), _ROUGH_MASKS, descents=1, polishes=1)
        if search.best_deg > WIDTH_TOLERANCE * width_deg:
            failed_deg = width_deg
    rounds = list(_ROUNDS) if effort else []
    for _ in range(_MOST_ROUNDS):
        if not rounds:
            break
        share, *amounts = rounds[0]
        width_deg = max(share * search.best_deg, least_deg)
        with suppress(InputError):
            search.take_round(design_of(width_deg), _MASKS, *(round(each * math.sqrt(effort)) for each in amounts))
        # A round that reaches its aim was not yet near the limit, and is taken again.
        if search.best_deg > WIDTH_TOLERANCE * width_deg or width_deg == least_deg:
            rounds.pop(0)
    return search.best


class _Narrowing(Search):
    def __init__(self, goal: Goal, feed: Feed, effort: float, progress: Progress, most_deg: float) -> None:
        super().__init__(goal, feed, effort, progress, seed=0)
        self.best: States | None = None
        self.best_deg = most_deg

    def aim_at(self, design: Design) -> None:
        """Shaping is for this width. The pool takes any that beats the best, and prefers the narrower."""
        self.goal, self.leads = Goal.of(design, margin_db=0), []
        to_beat = replace(design.spec, hpbw_deg=_BETTER * self.best_deg / WIDTH_TOLERANCE)
        ranking = replace(self.goal, design=replace(design, spec=to_beat))
        # Directivity goes about as the inverse square of the width.
        share = ranking.directivity_share * min(self.goal.safe_hpbw_deg / self.best_deg, 1) ** 2
        ranking = replace(ranking, directivity_share=share)
        earlier, self.pool, self.metric = self.pool.states, Pool(ranking, self.feed), ErrorMetric(self.goal)
        self.pool.offer(earlier)

    def take_stock(self) -> None:
        self.pool.judge(SCHEDULE.scouting_finalists)
        figures = measure_figures(self.goal.array, self.feed.waves(self.pool.winner))
        spec, width_deg = self.goal.spec, figures.hpbw_deg or math.inf
        if spec.on_axis(figures) and spec.low_enough(figures) and width_deg < self.best_deg:
            self.best, self.best_deg = self.pool.winner, width_deg

    def take_round(self, design: Design, masks: Sequence[Mask], descents: int, polishes: int) -> None:
        self.aim_at(design)
        masks = [replace(mask, level_db=self.goal.level_db + mask.level_db) for mask in masks]
        starts = np.tile(self.feed.fitted(design.weights), (len(masks), 1))
        self.add_leads(masks, Shaper(self.goal, self.feed).shape(masks, starts))
        self.work = replace(self.work, descents=descents, polishes=polishes)
        self.descend()
        self.polish()
        self.take_stock()
