"""From a request to a beam: choose the codes, predict what they do, and judge that."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...drivers import Codes
from ...profiles import InputError, Profile
from ...profiles.errors import quoted, suggest
from ..codes.channels import Feed, pack, unpack
from ..codes.goal import Goal
from ..codes.narrowing import narrowest_states
from ..codes.search import search
from ..maths.chebyshev import Variant
from ..maths.drift import TYPICAL_DRIFT, UNCALIBRATED, Drift, simulate_drift, tolerated_drift
from ..maths.errors import Errors, expected_levels, tolerated_room
from ..maths.figures import Figures, finite, measure_figures
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, decibels
from ..maths.recipe import Recipe
from ..maths.specification import MEASURED_WIDTH_TOLERANCE
from ..maths.synthesis import Design, band_ratios, design_for
from ..progress import Progress, quiet
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.verdict import Evidence, Verdict, judge
from ..storage.setup import setup_of
from .models import Models
from .request import Request, resolve

QUANTIZERS = ("search", "nearest")
MAX_EFFORT = 100
#: Beyond this many elements, limits would not be quick.
MOST_NARROWED = 64
_WIDEST_SHARE = 1.15
# Weights that cannot be reshaped give another beam altogether once this share of their power is lost.
_LOST_SHARE = 0.5
# Each contender costs a reading at every angle of a cut. Their errors matter more than the depth of their searches.
_CONTENDERS, _CONTENDER_EFFORT = 15, 0.3
_NULL_DRIFTS = (TYPICAL_DRIFT, UNCALIBRATED)


def _check_quantizer(quantizer: str) -> None:
    if quantizer not in QUANTIZERS:
        raise InputError(f"quantizer {quoted(quantizer)} is not known. {suggest(quantizer, QUANTIZERS)}")


@dataclass(frozen=True)
class Planner:
    """All that decides a beam's codes and its verdict. `feed` has the states to choose from."""

    models: Models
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
    #: The narrowest codes that were found, by level, direction and effort. Its copies share it.
    found: dict[tuple[float, str, float], Codes | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 <= self.effort <= MAX_EFFORT:
            raise InputError(f"an effort of {self.effort} is out of range. Use 0 to {MAX_EFFORT}.")

    @property
    def profile(self) -> Profile:
        return self.models.profile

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
    def silent(self) -> "Planner":
        """For work on another core."""
        return replace(self, progress=quiet, checkpoint=quiet)

    @property
    def without_drift(self) -> "Planner":
        return replace(self, evidence=replace(self.evidence, errors=replace(self.evidence.errors, drift=None)))

    def design(self, recipe: Recipe) -> Design:
        surveyed = bool(self.calibration and self.calibration.survey)
        dead = tuple(np.flatnonzero(~self.feed.alive).tolist())
        array = replace(self.array, dead=dead) if dead else self.array
        return design_for(array, recipe, partial(self.models.at_ratio, self.array, surveyed))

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
        goal = Goal.of(design, design.recipe.margin_db, drift, uncertainty, errors.echo_floor).on(self.feed)
        return replace(goal, dispersion=self.models.dispersion_over(band_ratios(design.spec.band)))

    def choose(self, design: Design, quantizer: str = "search") -> Codes:
        if quantizer == "nearest":
            return Codes.of(*unpack(self.feed.rounded(design.weights)))
        return Codes.of(*unpack(search(self.goal(design), self.feed, self.effort, self.progress)))

    @property
    def can_narrow(self) -> bool:
        """That search knows nothing of errors, and is slow on a large array."""
        return not self.evidence.errors and self.array.elements <= MOST_NARROWED

    def narrowest_codes(self, sll_db: float, toward: str) -> Codes | None:
        """Of a plain beam at this level."""
        if (key := (sll_db, toward, self.effort)) not in self.found:
            theory, states = Variant.narrowest(self.array, sll_db), None
            # Coarse bits need Dolph's beam for a lower level, which is wider than his beam for this one.
            most_deg = min(_WIDEST_SHARE * (Variant(self.array, sll_db).hpbw_deg or 180), 359)
            with suppress(InputError):
                if theory and theory.hpbw_deg:
                    states = narrowest_states(
                        lambda width: self.design(Recipe("cv", sll_db, width, toward=toward)),
                        theory.hpbw_deg,
                        most_deg,
                        self.feed,
                        self.effort,
                        self.checkpoint,
                    )
            self.found[key] = None if states is None else Codes.of(*unpack(states))
        return self.found[key]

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

    def figures(self, design: Design, quantizer: str = "search") -> Figures:
        """Of the codes that are chosen."""
        codes = self.choose(design, quantizer)
        return measure_figures(self.array_with(design, codes), self.gains(codes))

    def array_with(self, design: Design, codes: Codes) -> ArrayModel:
        """The design's array, with its band as these codes have it."""
        centre, ratios = self.profile.array.frequency_hz, band_ratios(design.spec.band)
        if not (ratios and self.models.data.states):
            return design.array
        return design.array.with_dispersion(np.array([self.models.dispersion(codes, each * centre) for each in ratios]))

    def _across_band(self, band: float) -> Evidence:
        evidence, spec, is_surveyed = self.evidence, self.profile.array, self.evidence.basis == "survey"
        fixed = self.models.same_at_every_frequency(bool(self.calibration), is_surveyed)
        evidence = replace(evidence, assumed=(*evidence.assumed, *(f"{each} across the band" for each in fixed)))
        frequencies_hz = (ratio * spec.frequency_hz for ratio in band_ratios(band))
        if is_surveyed or not (coarse := self.models.data.too_coarse_at(frequencies_hz)):
            return evidence
        if "sweep" in spec.accept:
            return replace(evidence, assumed=(*evidence.assumed, "the antenna's files between their frequencies"))
        return evidence.doubting(f"{coarse} To use it as it is, list `sweep` in array.accept.")

    def verdict(self, design: Design, array: ArrayModel, gains: Complex, predicted: Figures) -> Verdict:
        evidence, power = self.evidence, np.abs(design.weights) ** 2
        if design.spec.band:
            evidence = self._across_band(design.spec.band)
        if design.recipe.sll_db is None and (lost := power[~self.feed.alive].sum() / power.sum()) > _LOST_SHARE:
            evidence = evidence.doubting(
                f"Dead elements would carry {lost:.0%} of these weights' power: no beam is left."
            )
        return judge(design.spec, predicted, evidence, (array, gains))

    def plan(self, name: str, design: Design, quantizer: str, with_margin_cost: bool = True) -> Beam:
        _check_quantizer(quantizer)
        codes = self.choose(design, quantizer)
        beam = self.predict(name, design, quantizer, codes, self.gains(codes))
        if quantizer == "search" and beam.verdict.misses:
            beam = self._or_narrowest(beam)
        if with_margin_cost and quantizer == "search" and beam.meets_spec and design.recipe.sll_db is not None:
            beam = replace(beam, margin_cost_db=self._margin_cost_db(beam))
        return beam

    def _or_narrowest(self, missed: Beam) -> Beam:
        """So every width from the one that `limits` quotes upward works, though a search at it may miss."""
        design, recipe = missed.design, missed.design.recipe
        if not (self.can_narrow and recipe.is_plain and recipe.sll_db and recipe.method in ("cv", "optimal")):
            return missed
        if not (codes := self.narrowest_codes(recipe.sll_db, recipe.toward)):
            return missed
        beam = self.predict(missed.name, design, missed.quantizer, codes, self.gains(codes))
        return missed if beam.verdict.misses else beam

    def predict(self, name: str, design: Design, quantizer: str, codes: Codes, gains: Complex) -> Beam:
        array = self.array_with(design, codes)
        predicted = measure_figures(array, gains)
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
            verdict=self.verdict(design, array, gains, predicted),
        )
        if self.evidence.basis == "calibration" and beam.meets_spec and design.spec.sll_db is not None:
            room = tolerated_room(array, gains, design.spec, self.evidence.errors)
            position_mm, echo_db = 1000 * room.position_wl * self.profile.array.wavelength_m, 2 * decibels(room.echo)
            beam = replace(beam, room_tolerance={"position_mm": position_mm, "echo_db": finite(echo_db)})
        if design.spec.aim.nulls and not self.evidence.errors:
            depths = {drift: expected_levels(array, gains, Errors(drift)).nulls_db for drift in _NULL_DRIFTS}
            beam = replace(beam, nulls_with_drift=depths)
        if self.drift:
            return replace(beam, drift=simulate_drift(array, gains, design.spec, self.drift))
        if beam.meets_spec:
            return replace(beam, drift_tolerance=tolerated_drift(array, gains, design.spec))
        return beam

    def _margin_cost_db(self, beam: Beam) -> float:
        """The gain that a quick search with no margin finds beyond this beam's."""
        if not beam.design.recipe.margin_db:
            return 0.0
        bare = replace(beam.design, recipe=replace(beam.design.recipe, margin_db=0.0))
        figures = self.scouting.figures(bare)
        gained = (beam.predicted.gain_loss_db or 0) - (figures.gain_loss_db or 0)
        return max(gained, 0.0) if bare.spec.met_by(figures) else 0.0
