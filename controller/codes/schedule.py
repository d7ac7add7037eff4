"""How the search spends its time.

A lead is a set of continuous weights to aim at. A descent is one tree search near a lead. A polish tries the
neighbours of one candidate.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .metric import Stance

# Between the extremes that the descents try, to be fair to every lead.
_SCOUTING_STANCE = Stance(ridge=2e-3, main_lobe=0.1)


class Variation(NamedTuple):
    """Another mask to try, from the best so far."""

    offset_db: float
    stretch: float


@dataclass(frozen=True)
class Workload:
    """The schedule's amounts for one size of array and one effort."""

    level_offsets_db: tuple[float, ...]
    gap_starts: int
    variations: tuple[Variation, ...]
    scouting_keep: int
    descents: int
    descent_keep: int
    walks: int
    polishes: int
    neighbours: int


@dataclass(frozen=True)
class Schedule:
    """Every value is tuned, and none is derived. Amounts are at effort 1 for a small array."""

    # Scouting.

    #: Masks to shape for, against the goal's level. A lower one leaves room for errors but magnifies them. The high
    #: ones find the best miss on a board that cannot meet the level.
    level_offsets_db: tuple[float, ...] = (-6, -3, -1.5, -0.5, 1.5, 4, 7, 11, 16)
    #: Common phases to try for each mask where the phases have a gap, since each puts other channels in the gap.
    gap_starts: int = 4
    #: A second, finer round about the best mask, which also tries other skirts.
    variations: tuple[Variation, ...] = (
        Variation(offset_db=-1, stretch=1.0),
        Variation(offset_db=0.3, stretch=1.2),
        Variation(offset_db=-0.5, stretch=1.5),
        Variation(offset_db=0.7, stretch=1.0),
        Variation(offset_db=1, stretch=1.5),
    )
    #: RMS phase added to that round's starts on a phase-only board. A symmetric start stays symmetric, and there the
    #: best answer often is not. More forgets the start.
    shake_rad: float = 0.3
    #: Choices kept in the short descent that rates each lead. More rates them more surely, and slows effort 0.
    scouting_keep: int = 256
    scouting_stance: Stance = _SCOUTING_STANCE
    #: Candidates judged by exact figures after scouting.
    scouting_finalists: int = 3

    # Descending. Both amounts grow as the root of the effort, so that their product follows it.

    #: Each is a fresh draw of common gain and phase, and so of rounding errors.
    descents: int = 12
    #: Choices kept at each level. More finds rarer cancellations; the cap bounds the memory.
    descent_keep: int = 2600
    most_keep: int = 12_000
    #: No one stance finds the best codes on every array, so the descents take turns.
    stances: tuple[Stance, ...] = (
        Stance(ridge=3e-4, main_lobe=0.1),
        Stance(ridge=3e-3, main_lobe=0.02),
        Stance(ridge=5e-5, main_lobe=0.3),
        Stance(ridge=1e-2, main_lobe=0.2),
        Stance(ridge=5e-4, main_lobe=0.02),
        Stance(ridge=1e-3, main_lobe=0.5),
    )
    #: The best leads take turns, and are ranked again after this many descents. More hedges against an unlucky rating.
    early_leads: int = 4
    #: After this share of the descents, the time goes to fewer leads.
    early_share: float = 2 / 3
    late_leads: int = 2
    #: A target is turned down by a random amount up to this, so that its strongest channel can round either way.
    #: Until the side lobes are met that is worth more than gain (2.6 dB); afterwards it is not (0.7 dB).
    unmet_back_off_nepers: float = 0.3
    met_back_off_nepers: float = 0.08

    # Walking, on a steered board with no attenuator.

    #: The steps of each walk. Their number grows with the effort.
    walk_steps: int = 400
    walks: int = 2
    #: A walk aims this far below the side lobes that it starts from.
    walk_gains_db: float = 2.5

    # Polishing. It works on the true peak side lobe, where a descent sees only the mean square error.

    #: Grows with the effort. More lets a candidate walk further.
    polishes: int = 20
    #: Tried in each. At ten elements this is all pairs of single steps.
    neighbours: int = 3300
    #: Candidates judged by exact figures at the end, in case their estimated costs are in the wrong order.
    finalists: int = 8

    # Large arrays. A candidate costs N² to judge, so they try fewer. Their errors average out anyway.

    #: Above this many elements, candidates are cut to the share (small_elements / N) ** candidate_exponent.
    small_elements: int = 64
    candidate_exponent: float = 1.5
    #: Descents and polishes are cut more gently, by this power of that share.
    round_exponent: float = 0.3
    #: Floors, below which a step would find nothing.
    least_round_share: float = 0.3
    least_keep: int = 16
    least_neighbours: int = 200
    #: At this share of candidates (about 300 elements), shaping takes most of the time, so fewer masks are tried.
    huge_share: float = 0.1
    huge_level_offsets_db: tuple[float, ...] = (-2, -0.5, 4, 11)
    huge_variations: int = 2

    def workload(self, elements: int, effort: float) -> Workload:
        share = min(1.0, (self.small_elements / elements) ** self.candidate_exponent)
        round_share = max(self.least_round_share, share**self.round_exponent)
        is_huge = share <= self.huge_share
        descent_keep = min(self.descent_keep * math.sqrt(effort), self.most_keep)
        return Workload(
            level_offsets_db=self.huge_level_offsets_db if is_huge else self.level_offsets_db,
            gap_starts=self.gap_starts if elements <= self.small_elements else 1,
            variations=self.variations[: self.huge_variations] if is_huge else self.variations,
            scouting_keep=max(self.least_keep, round(self.scouting_keep * share)),
            descents=round(self.descents * round_share * math.sqrt(effort)),
            descent_keep=max(self.least_keep, round(descent_keep * share)),
            walks=math.ceil(self.walks * effort) * (not is_huge),
            polishes=round(self.polishes * round_share * effort),
            neighbours=max(self.least_neighbours, round(self.neighbours * share)),
        )


SCHEDULE = Schedule()
