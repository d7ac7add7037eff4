"""Choosing all codes together: scout, descend, polish, judge. docs/search.md describes the method."""

import math
from dataclasses import dataclass

import numpy as np

from ..maths.figures import measure_figures
from ..maths.pattern import Complex
from ..progress import Progress, quiet
from .channels import Feed, States
from .goal import Goal
from .mask import Mask
from .metric import ErrorMetric, Stance
from .moves import neighbours
from .pool import Pool
from .schedule import SCHEDULE
from .shaping import Shaper
from .tree import candidates
from .walk import walk

# Steps of this share of a turn, the golden ratio's, spread any number of starts evenly around the circle.
_GOLDEN_TURN = 0.618
# Progress is counted in descents. These are about how long the other steps take.
_DESCENTS_PER_SCOUTING, _POLISHES_PER_DESCENT = 2, 3


def search(goal: Goal, feed: Feed, effort: float = 1.0, progress: Progress = quiet, seed: int = 0) -> States:
    """The best states found. Effort 0 only scouts; any more starts the same way, so is never worse."""
    return Search(goal, feed, effort, progress, seed).run()


@dataclass
class Lead:
    """Continuous weights, and the best cost of any codes found near them."""

    mask: Mask
    target: Complex
    cost: float = math.inf


class Search:
    def __init__(self, goal: Goal, feed: Feed, effort: float, progress: Progress, seed: int) -> None:
        self.goal, self.feed, self.effort, self.progress = goal, feed, effort, progress
        self.work = SCHEDULE.workload(len(feed.channels), effort)
        self.total = _DESCENTS_PER_SCOUTING + self.work.descents + self.work.polishes / _POLISHES_PER_DESCENT
        # Seeded, so that one request always gets the same codes.
        self.rng = np.random.default_rng(seed)
        self.pool, self.metric = Pool(goal, feed), ErrorMetric(goal)
        self.leads: list[Lead] = []

    def run(self) -> States:
        self.report(0)
        self.scout()
        self.pool.judge(SCHEDULE.scouting_finalists)
        self.descend()
        self.wander()
        self.polish()
        if self.effort:
            self.pool.judge(SCHEDULE.finalists)
        self.report(self.total)
        return self.pool.winner

    def report(self, done: float) -> None:
        self.progress("Searching", done, self.total)

    def scout(self) -> None:
        """Find the mask that suits these bits. The ideal weights are a lead too."""
        ideal = self.feed.fitted(self.goal.design.start)
        self.add_leads([Mask(self.goal.level_db)], ideal[None])
        if self.goal.design.gentler is not None:
            self.add_leads([Mask(self.goal.level_db)], self.feed.fitted(self.goal.design.weights)[None])
        if not self.goal.copies_ideal:
            shaper = Shaper(self.goal, self.feed)
            self.scout_levels(shaper, ideal)
            self.scout_around(shaper, self.leads[0])

    def scout_levels(self, shaper: Shaper, ideal: Complex) -> None:
        """Shape for a ladder of levels, each from the ideal at another common phase."""
        masks = [Mask(self.goal.level_db + offset_db) for offset_db in self.work.level_offsets_db]
        if self.feed.has_gap:
            masks *= self.work.gap_starts
        turns = np.exp(2j * np.pi * _GOLDEN_TURN * np.arange(len(masks)))
        self.add_leads(masks, shaper.shape(masks, ideal * turns[:, None]))

    def scout_around(self, shaper: Shaper, best: Lead) -> None:
        """Shape for masks close to the best one, from its weights."""
        masks = [Mask(best.mask.level_db + each.offset_db, each.stretch) for each in self.work.variations]
        shake = np.exp(1j * SCHEDULE.shake_rad * self.rng.standard_normal((len(masks), len(best.target))))
        # 1 for a channel with no attenuator, and near 0 for one with a wide range, which needs no shaking.
        rigidity = self.feed.bottom / self.feed.full
        self.add_leads(masks, shaper.shape(masks, best.target * shake**rigidity))

    def add_leads(self, masks: list[Mask], targets: Complex) -> None:
        """Rate each by a short descent."""
        for mask, target in zip(masks, targets, strict=True):
            lead = Lead(mask, target)
            self.follow(lead, self.work.scouting_keep, SCHEDULE.scouting_stance)
            self.leads.append(lead)
        self.rank_leads()

    def rank_leads(self) -> None:
        self.leads.sort(key=lambda lead: lead.cost)

    def descend(self) -> None:
        """Search deeply near the best leads, which take turns as the stances do."""
        for descent in range(self.work.descents):
            self.report(_DESCENTS_PER_SCOUTING + descent)
            if descent % SCHEDULE.early_leads == 0:
                self.rank_leads()
            is_early = descent < SCHEDULE.early_share * self.work.descents
            best = self.leads[: SCHEDULE.early_leads if is_early else SCHEDULE.late_leads]
            stance = SCHEDULE.stances[descent % len(SCHEDULE.stances)]
            self.follow(best[descent % len(best)], self.work.descent_keep, stance)

    def follow(self, lead: Lead, keep: int, stance: Stance) -> None:
        """One descent, at a random common gain and phase: the same beam with other rounding errors."""
        if not lead.target.any():
            return
        is_unmet = self.pool.costs[0] > 0
        back_off = self.rng.random() * (SCHEDULE.unmet_back_off_nepers if is_unmet else SCHEDULE.met_back_off_nepers)
        turn = self.rng.random()
        if self.feed.has_gap:
            # A target shaped around a gap in the phases holds only at its own common phase.
            turn = 0.0
        target = lead.target * np.exp(2j * np.pi * turn - back_off)
        metric = self.metric
        if self.goal.dispersion:
            # The band is another for every common phase, so the lead is shaped again for this one.
            goal = self.goal.around(self.feed.nearest(target))
            metric = ErrorMetric(goal)
            if not goal.copies_ideal:
                target = Shaper(goal, self.feed).shape([lead.mask], target[None])[0] * math.exp(-back_off)
        found = candidates(metric, self.feed, target, keep, stance)
        lead.cost = min(lead.cost, self.pool.offer(found))

    def wander(self) -> None:
        """Only steered phases need it, and only while they fall short."""
        goal, pool = self.goal, self.pool
        if goal.spec.aim.is_steered and self.feed.is_phase_only and not goal.copies_ideal and pool.costs[0] > 0:
            pool.judge(1)
            reached_db = measure_figures(goal.array, self.feed.waves(pool.winner)).sll_db
            level_db = max(goal.level_db, reached_db - SCHEDULE.walk_gains_db)
            for start in pool.states[: self.work.walks]:
                pool.offer(walk(goal, self.feed, start, level_db, SCHEDULE.walk_steps, self.rng))

    def polish(self) -> None:
        """Again and again, try the neighbours of the best candidate that has not had its turn."""
        polished: set[bytes] = set()
        for step in range(self.work.polishes):
            self.report(_DESCENTS_PER_SCOUTING + self.work.descents + step / _POLISHES_PER_DESCENT)
            states = next((each for each in self.pool.states if each.tobytes() not in polished), None)
            if states is None:
                return
            polished.add(states.tobytes())
            moved = neighbours(self.feed, states, self.work.neighbours, self.rng)
            if len(moved):
                self.pool.offer(moved)
