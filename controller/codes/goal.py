"""What the search aims at: the specification, tightened to leave room for the errors of a real feed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..maths.figures import Figures
from ..maths.model import ArrayModel
from ..maths.pattern import Real
from ..maths.specification import LEVEL_TOLERANCE_DB, MEASURED_WIDTH_TOLERANCE, WIDTH_TOLERANCE, Specification
from ..maths.synthesis import Design
from .channels import Dispersion, Feed, States
from .priorities import Shape, SideLobes, cost, meets_specification

#: A beam with less than this share of the ideal's directivity has a shoulder.
DIRECTIVITY_SHARE = 0.9
_PHASE_ONLY_SHARE = 0.5
# Drift adds this many times its RMS field to the highest side lobe on about nine boards of ten.
_SIDE_SIGMAS = 1.6
# The room left in the width, in standard deviations of the half-power point. Tuned: more costs side lobes and gain.
_WIDTH_SIGMAS = 2.2
# The slope of the beam's edge is taken over this share of its width.
_SLOPE_STEP = 0.01
# The current at a port is not quite the current that radiates: in NEC-2 such beams come out 1 to 4 % wider.
_PORT_CURRENT_BIAS = 0.02
# However large the errors, aim at no less than this share of the width: a narrower beam magnifies them further.
_LEAST_WIDTH_SHARE = 0.98
# However high the floor, aim no more than 6 dB lower for it: that would cost gain and buy nothing.
_LEAST_ROOM = 0.5
# An ideal with no side lobes at all still needs a level to aim at.
_LOWEST_LEVEL_DB = -120
# The width to hold when none is asked, and that of a pattern which never falls to half power: wider than any asked.
_ANY_WIDTH_DEG, _NO_WIDTH_DEG = 360, 400
# Levels against a null on the axis are infinite, and count as this.
_HIGHEST_LEVEL_DB = 300
# A beam that is 10 % too wide counts as misshapen by 1 dB. Tuned: it orders beams that all fail.
_MISSHAPEN_DB_PER_WIDTH = 10


def spread_that_gives(predicted: Figures, sll_db: float) -> float:
    """The least relative RMS error per channel that is likely to raise the predicted side lobes to this level."""
    excess = 10 ** (min(sll_db, 0) / 20) - 10 ** (predicted.sll_db / 20)
    return max(excess, 0) * 10 ** ((predicted.wng_db or 0) / 20) / _SIDE_SIGMAS


def widening_per_spread(design: Design, hpbw_deg: float) -> float:
    """The share by which errors are likely to widen the beam, for each unit of relative RMS error per channel."""
    aim, half_width = design.array.aim, design.array.aim.half_width(math.radians(hpbw_deg))
    edges = [aim.at(share * half_width, (1,))[:1] for share in (1, 1 + _SLOPE_STEP)]
    if not all(map(len, edges)):
        return 0.0
    rows = design.array.response(np.concatenate([[aim.look], *edges]))
    look, edge, beyond = rows @ design.start
    look_row, edge_row, _ = rows
    # An error that scales the whole pattern moves nothing, and only half of the rest changes the field's size.
    noise = float(np.linalg.norm((edge_row - edge / look * look_row) * design.start)) / math.sqrt(2)
    return _SLOPE_STEP * _WIDTH_SIGMAS * noise / max(abs(edge) - abs(beyond), 1e-300)


@dataclass(frozen=True, eq=False)
class Goal:
    """A design and the limits that its codes are held to."""

    design: Design
    #: The side-lobe level with its margin.
    level_db: float
    #: Each channel's relative RMS error.
    spread: float
    #: The width to stay within so that errors do not push the beam past the specification.
    safe_hpbw_deg: float
    #: The field that may add to a side lobe or a null whatever the weights.
    floor: float = 0.0
    #: Where the channels' states are known to change over the band.
    dispersion: Dispersion | None = None
    directivity_share: float = DIRECTIVITY_SHARE

    @classmethod
    def of(
        cls, design: Design, margin_db: float, drift: float = 0.0, uncertainty: float = 0.0, floor: float = 0.0
    ) -> "Goal":
        """`drift` and the tables' `uncertainty` are relative RMS errors of a channel.

        `floor` is a field that may add to the side lobes whatever the weights, against that on the axis.
        """
        asked_db = design.recipe.sll_db
        level_db = asked_db - margin_db if asked_db is not None else max(design.figures.sll_db, _LOWEST_LEVEL_DB)
        level_db = _below_floor(level_db, floor)
        width = design.spec.hpbw_deg or _ANY_WIDTH_DEG
        spread, widening = math.hypot(drift, uncertainty), widening_per_spread(design, width)
        # Drifted boards are judged as predictions, and a calibrated one as a measurement.
        safe_share = min(WIDTH_TOLERANCE - widening * drift, MEASURED_WIDTH_TOLERANCE - widening * spread)
        if design.array.s_matrix is not None and not design.array.patterns:
            safe_share -= _PORT_CURRENT_BIAS
        return cls(design, level_db, spread, width * max(safe_share, _LEAST_WIDTH_SHARE), floor)

    def widened(self, factor: float) -> "Goal":
        spec = replace(self.spec, hpbw_deg=self.spec.hpbw_deg and factor * self.spec.hpbw_deg)
        return replace(self, design=replace(self.design, spec=spec), safe_hpbw_deg=factor * self.safe_hpbw_deg)

    def on(self, feed: Feed) -> "Goal":
        """A steered beam radiates what phases alone lose to coarse steps and to a taper, which is no shoulder."""
        is_lossy = self.spec.aim.is_steered and feed.is_phase_only
        return replace(self, directivity_share=_PHASE_ONLY_SHARE) if is_lossy else self

    @property
    def least_directivity(self) -> float:
        return self.directivity_share * self.design.figures.directivity

    def around(self, states: States) -> "Goal":
        """With the band as these states have it, which states near them nearly do."""
        if not self.dispersion:
            return self
        return replace(self, design=replace(self.design, array=self.array.with_dispersion(self.dispersion.of(states))))

    @property
    def asked_db(self) -> float:
        """The side-lobe level without its margin."""
        return self.level_db if self.spec.sll_db is None else self.spec.sll_db

    @property
    def array(self) -> ArrayModel:
        return self.design.array

    @property
    def spec(self) -> Specification:
        return self.design.spec

    @property
    def widest_hpbw_deg(self) -> float:
        """The width beyond which the specification is missed."""
        return WIDTH_TOLERANCE * (self.spec.hpbw_deg or _ANY_WIDTH_DEG)

    @property
    def copies_ideal(self) -> bool:
        """With no level asked, the ideal pattern itself is what was asked, so it may not be reshaped."""
        return self.design.recipe.sll_db is None

    @property
    def points_elsewhere(self) -> bool:
        """Weights that point off the axis on purpose can only be copied."""
        return self.copies_ideal and not self.spec.on_axis(self.design.figures)

    def side_lobes(self, highest: Real, wng: Real, excess_width_percent: Real, nulls: Sequence[Real] = ()) -> SideLobes:
        """The second priority, from the white-noise gain and the highest fields of the side lobes and of each null."""
        allowed = math.inf if self.spec.sll_db is None else 10 ** ((self.spec.sll_db + LEVEL_TOLERANCE_DB) / 20)
        # Independent errors radiate an RMS field of spread / √wng in every direction.
        by_errors = _SIDE_SIGMAS * self.spread / np.sqrt(wng + 1e-30)
        missed, excess_db = highest > allowed, 20 * np.log10(highest + by_errors + 1e-15) - self.level_db
        for null, field in zip(self.spec.aim.nulls, nulls, strict=True):
            aim_db = _below_floor(null.level_db - self.design.recipe.margin_db, self.floor)
            # What errors alone put beyond reach must not be paid for with the side lobes.
            with_errors = field + np.minimum(by_errors, _LEAST_ROOM * 10 ** (aim_db / 20))
            missed = missed | (field > 10 ** ((null.level_db + LEVEL_TOLERANCE_DB) / 20))
            excess_db = np.hypot(np.maximum(excess_db, 0), np.maximum(20 * np.log10(with_errors + 1e-15) - aim_db, 0))
        return SideLobes(missed, excess_db, excess_width_percent)

    def rank(self, figures: Figures) -> float:
        """The cost of exact figures. `Scorer` estimates the same cost for many candidates at once."""
        spec, width = self.spec, figures.hpbw_deg or _NO_WIDTH_DEG
        misshapen_db = 0 if spec.on_axis(figures) else min(figures.peak_db, _HIGHEST_LEVEL_DB)
        if not spec.narrow_enough(figures):
            misshapen_db += _MISSHAPEN_DB_PER_WIDTH * (width / self.widest_hpbw_deg - 1)
        least_dbi = self.design.figures.directivity_dbi + 10 * math.log10(self.directivity_share)
        shape = Shape(misshapen_db=_one(misshapen_db), shoulder_db=_one(least_dbi - figures.directivity_dbi))
        side_lobes = self.side_lobes(
            highest=_one(10 ** (min(figures.sll_db, _HIGHEST_LEVEL_DB) / 20)),
            wng=_one(10 ** ((figures.wng_db or 0) / 10)),
            excess_width_percent=_one(100 * (width / self.safe_hpbw_deg - 1) if spec.hpbw_deg else 0),
            nulls=[_one(10 ** (min(level_db, _HIGHEST_LEVEL_DB) / 20)) for level_db in figures.nulls_db],
        )
        return float(cost(shape, side_lobes, gain_db=_one(-(figures.gain_loss_db or 0)))[0])

    def is_met(self, figures: Figures) -> bool:
        """Whether the specification holds with no shoulder, whatever the margin."""
        return meets_specification(self.rank(figures))


def _below_floor(level_db: float, floor: float) -> float:
    """The level that leaves room for a field which is added whatever the weights."""
    return level_db + 20 * math.log10(max(1 - floor / 10 ** (level_db / 20), _LEAST_ROOM))


def _one(value: float) -> Real:
    """A term of a single candidate."""
    return np.array([value], float)
