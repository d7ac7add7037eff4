"""From a request to a beam: choose the codes, predict what they do, and judge that."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...drivers import Codes
from ...profiles import InputError, Profile
from ...profiles.errors import quoted, suggest
from ..codes.channels import Feed, pack, unpack
from ..codes.goal import Goal
from ..codes.search import search
from ..maths.drift import Drift, simulate_drift, tolerated_drift
from ..maths.errors import tolerated_room
from ..maths.figures import Figures, finite, measure_figures
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, decibels
from ..maths.recipe import Recipe
from ..maths.specification import MEASURED_WIDTH_TOLERANCE
from ..maths.synthesis import Design, design_for
from ..progress import Progress, quiet
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.verdict import Evidence, Verdict, judge
from ..storage.setup import setup_of
from .request import Request, resolve

QUANTIZERS = ("search", "nearest")
MAX_EFFORT = 100
# Weights that cannot be reshaped give another beam altogether once this share of their power is lost.
_LOST_SHARE = 0.5
# Each contender costs a reading at every angle of a cut. Their errors matter more than the depth of their searches.
_CONTENDERS, _CONTENDER_EFFORT = 15, 0.3


def _check_quantizer(quantizer: str) -> None:
    if quantizer not in QUANTIZERS:
        raise InputError(f"quantizer {quoted(quantizer)} is not known. {suggest(quantizer, QUANTIZERS)}")


@dataclass(frozen=True)
class Planner:
    """All that decides a beam's codes and its verdict. `feed` has the states to choose from."""

    profile: Profile
    array: ArrayModel
    feed: Feed
    evidence: Evidence
    calibration: Calibration | None = None
    effort: float = 1.0
    progress: Progress = quiet
    #: Stands in for `progress` in the small searches that are part of other work.
    checkpoint: Progress = quiet
    #: Whether a beam is quoted as working only if nine boards of ten keep its level.
    cautious: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.effort <= MAX_EFFORT:
            raise InputError(f"an effort of {self.effort} is out of range. Use 0 to {MAX_EFFORT}.")

    @property
    def drift(self) -> Drift | None:
        return self.evidence.errors.drift

    @property
    def scouting(self) -> "Planner":
        """A quick planner. The search starts as it does, so what it finds is also found with more effort."""
        return replace(self.unreported, effort=0)

    @property
    def unreported(self) -> "Planner":
        return replace(self, progress=self.checkpoint)

    @property
    def without_drift(self) -> "Planner":
        return replace(self, evidence=replace(self.evidence, errors=replace(self.evidence.errors, drift=None)))

    def design(self, recipe: Recipe) -> Design:
        return design_for(self.array, recipe)

    def ideal(self, beam: str | None, request: Request) -> tuple[str, Design]:
        """The name and the design of a profile's beam, with the request's changes."""
        asked = resolve(self.profile, self.array, beam, request)
        try:
            return asked.name, self.design(asked.recipe)
        except InputError as error:
            raise InputError(f"{asked.place}: {error}") from None

    def check_request(self, request: Request) -> None:
        """Refuse a bad choice of effort or quantizer now, where the codes are chosen only after long work."""
        replace(self, effort=request.get("effort", 1.0))
        _check_quantizer(request.get("quantizer", "search"))

    def answer(self, beam: str | None, request: Request) -> Beam:
        planner = replace(self, effort=request.get("effort", 1.0))
        return planner.plan(*self.ideal(beam, request), request.get("quantizer", "search"))

    def goal(self, design: Design) -> Goal:
        errors, known = self.evidence.errors, self.calibration.summary().uncertainty if self.calibration else 0
        drift, uncertainty = self.drift.spread if self.drift else 0, math.hypot(known, errors.position_spread)
        return Goal.of(design, design.recipe.margin_db, drift, uncertainty, errors.echo_floor)

    def choose(self, design: Design, quantizer: str = "search") -> Codes:
        if quantizer == "nearest":
            return Codes.of(*unpack(self.feed.rounded(design.weights)))
        return Codes.of(*unpack(search(self.goal(design), self.feed, self.effort, self.progress)))

    def contenders(self, design: Design) -> list[Codes]:
        """Other codes for a beam, some of which use the width that a measurement allows and a prediction does not."""
        goal, found = self.goal(design), []
        for done, factor in enumerate(np.linspace(MEASURED_WIDTH_TOLERANCE, 1, _CONTENDERS, endpoint=False)):
            self.progress("Searching for other codes", done, _CONTENDERS)
            states = search(goal.widened(factor), self.feed, _CONTENDER_EFFORT, self.checkpoint, seed=done + 1)
            found.append(Codes.of(*unpack(states)))
        self.progress("Searching for other codes", 1, 1)
        return found

    def gains(self, codes: Codes) -> Complex:
        """The waves into the antenna's ports, with 1 as full drive. NaN for a state that no table lists."""
        if self.calibration:
            return self.calibration.waves(self.array, codes, self.profile.feed.dead) / self.feed.full
        return np.where(self.feed.alive, self.feed.gains(pack(codes.phase, codes.atten)), 0) / self.feed.full

    def figures(self, design: Design) -> Figures:
        """Of the codes that the search chooses."""
        return measure_figures(design.array, self.gains(self.choose(design)))

    def verdict(self, design: Design, gains: Complex, predicted: Figures) -> Verdict:
        evidence, power = self.evidence, np.abs(design.weights) ** 2
        if design.recipe.sll_db is None and (lost := power[~self.feed.alive].sum() / power.sum()) > _LOST_SHARE:
            evidence = evidence.doubting(
                f"Dead elements would carry {lost:.0%} of these weights' power: no beam is left."
            )
        return judge(design.spec, predicted, evidence, (design.array, gains))

    def plan(self, name: str, design: Design, quantizer: str) -> Beam:
        _check_quantizer(quantizer)
        codes = self.choose(design, quantizer)
        beam = self.predict(name, design, quantizer, codes, self.gains(codes))
        if quantizer == "search" and beam.meets_spec and design.recipe.sll_db is not None:
            beam = replace(beam, margin_cost_db=self._margin_cost_db(beam))
        return beam

    def predict(self, name: str, design: Design, quantizer: str, codes: Codes, gains: Complex) -> Beam:
        predicted = measure_figures(design.array, gains)
        beam = Beam(
            name,
            setup_of(self.profile),
            design,
            quantizer,
            codes,
            gains,
            predicted,
            design.warnings,
            calibrated_by=self.calibration and self.calibration.summary(),
            profile=self.profile,
            verdict=self.verdict(design, gains, predicted),
        )
        if self.evidence.basis == "calibration" and beam.meets_spec and design.spec.sll_db is not None:
            room = tolerated_room(design.array, gains, design.spec.sll_db, self.evidence.errors)
            position_mm, echo_db = 1000 * room.position_wl * self.profile.array.wavelength_m, 2 * decibels(room.echo)
            beam = replace(beam, room_tolerance={"position_mm": position_mm, "echo_db": finite(echo_db)})
        if self.drift:
            return replace(beam, drift=simulate_drift(design.array, gains, design.spec, self.drift))
        if beam.meets_spec:
            return replace(beam, drift_tolerance=tolerated_drift(design.array, gains, design.spec))
        return beam

    def _margin_cost_db(self, beam: Beam) -> float:
        """The gain that a quick search with no margin finds beyond this beam's."""
        if not beam.design.recipe.margin_db:
            return 0.0
        bare = replace(beam.design, recipe=replace(beam.design.recipe, margin_db=0.0))
        figures = self.scouting.figures(bare)
        gained = (beam.predicted.gain_loss_db or 0) - (figures.gain_loss_db or 0)
        return max(gained, 0.0) if bare.spec.met_by(figures) else 0.0
