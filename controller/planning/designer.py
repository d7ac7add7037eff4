"""Every answer that needs no device: beams with their warnings, limits, and the contents of a report."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

from ...drivers import Codes
from ...profiles import InputError
from ..codes.channels import Feed
from ..maths.model import ArrayModel
from ..maths.recipe import Recipe
from ..maths.synthesis import Design
from ..monitor import Monitor
from ..results.beam import Beam
from ..results.beam_table import BeamTable
from ..results.calibration import Calibration
from ..results.diagnosis import Diagnosis
from ..results.limits import Limits
from ..results.measurement import Measurement
from .advice import advised, remedy_for
from .chosen import Chosen, by_own_calibration, by_planner
from .diagnosing import diagnose
from .knowledge import Knowledge
from .limits import find_limits
from .models import Models
from .planner import Planner
from .request import Request
from .tabling import plan_table


class Designer:
    """Each call takes the calibration to work from, or None for the profile's own tables."""

    def __init__(self, models: Models, known: Knowledge, monitor: Monitor) -> None:
        self._models, self._known, self._monitor = models, known, monitor
        # A calibrated feed's tables are slow to index. The nominal one is wanted beside it for saved codes.
        self._parts_of = lru_cache(maxsize=2)(self._build_parts)

    def watched_by(self, monitor: Monitor) -> "Designer":
        """It shares this one's tables."""
        other = copy(self)
        other._monitor = monitor
        return other

    def _build_parts(self, calibration: Calibration | None) -> tuple[ArrayModel, Feed]:
        models = self._models
        if not calibration:
            return models.array, models.feed()
        array = calibration.antenna(models.array)
        channels = calibration.channels(array, models.profile.feed.back_off_db)
        return array, models.feed(
            channels, calibration.dead, calibration.audit.back_off_db, calibration.interaction(array)
        )

    def planner(self, calibration: Calibration | None) -> Planner:
        # The files are read first, since what they show is part of the evidence.
        array, feed = self._parts_of(calibration)
        evidence = self._known.evidence(calibration and calibration.summary())
        watching = {"progress": self._monitor.progress, "checkpoint": self._monitor.checkpoint}
        return replace(Planner(self._models, array, feed, evidence, calibration), **watching)

    def design(
        self, calibration: Calibration | None, beam: str | None, request: Request, *, searching: bool = True
    ) -> Beam:
        planner = replace(self.planner(calibration), effort=request.get("effort", 1.0))
        return self._explained(planner.answer(beam, request), planner, searching=searching)

    def search(self, calibration: Calibration | None, name: str, design: Design, *, searching: bool) -> Beam:
        """The same, for a design that is already made."""
        planner = self.planner(calibration)
        return self._explained(planner.plan(name, design, "search"), planner, searching=searching)

    def judge_afresh(self, calibration: Calibration | None, chosen: Chosen) -> Beam:
        planner = self.planner(calibration)
        if own := chosen.own_calibration_if_better(calibration):
            beam = by_own_calibration(chosen, own, planner, self._known.evidence(own))
        else:
            beam = by_planner(chosen, planner)
        beam = replace(beam, verdict=replace(beam.verdict, doubts=(*beam.verdict.doubts, *chosen.doubts)))
        return self._explained(beam, planner, searching=False)

    def _explained(self, beam: Beam, planner: Planner, *, searching: bool) -> Beam:
        beam = advised(self._known.with_any_cut(beam), planner, searching=searching)
        return replace(beam, warnings=(*self._models.profile.warnings, *self._models.caveats, *beam.warnings))

    def _unmoved_by_cuts(self, calibration: Calibration | None) -> Planner:
        """A missed cut raises the error that a planner allows for, which would then be taken for its own cause."""
        planner = self.planner(calibration)
        errors = replace(planner.evidence.errors, share=calibration.summary().uncertainty if calibration else 0)
        return replace(planner, evidence=replace(planner.evidence, errors=errors))

    def _causes(self, calibration: Calibration | None, cut: Measurement, beam: Beam) -> Diagnosis:
        return diagnose(cut, beam, self._unmoved_by_cuts(calibration).evidence.errors)

    def cause(self, calibration: Calibration | None, cut: Measurement) -> str | None:
        return cut.beam and self._causes(calibration, cut, cut.beam).cause

    def contenders(self, calibration: Calibration | None, beam: Beam) -> list[Codes]:
        return self._unmoved_by_cuts(calibration).contenders(beam.design)

    def with_codes(self, calibration: Calibration | None, beam: Beam, codes: Codes) -> Beam:
        planner = self.planner(calibration)
        other = planner.predict(beam.name, beam.design, beam.quantizer, codes, planner.gains(codes))
        return self._explained(other, planner, searching=False)

    def diagnosis_if_of(self, calibration: Calibration | None, cut: Measurement, beam: Beam) -> Diagnosis | None:
        """None unless the cut is of this beam's very codes, from a calibration."""
        return self.diagnosis(calibration, cut, beam) if beam.calibrated_by and cut.is_of(beam.codes) else None

    def diagnosis(self, calibration: Calibration | None, cut: Measurement, beam: Beam) -> Diagnosis:
        """After a miss, with a beam that this bench can hold."""
        planner = self.planner(calibration)
        found = self._causes(calibration, cut, beam)
        if found.cause in (None, "cut"):
            return found
        advice, alternative = remedy_for(replace(beam, quantizer="search"), replace(planner, cautious=True))
        return replace(found, message=f"{found.message} {advice}", alternative=alternative)

    def limits(
        self,
        calibration: Calibration | None,
        levels_db: Sequence[float],
        beam: str | None,
        request: Request,
        theory_only: bool,
    ) -> Limits:
        planner = replace(self.planner(calibration), effort=request.get("effort", 1.0))
        names_a_beam = beam or request.get("hpbw_deg") or request.get("p")
        if theory_only or not (names_a_beam or planner.profile.beams):
            return find_limits(planner, Recipe(), levels_db, not theory_only)
        try:
            name, design = planner.ideal(beam, request)
        except InputError:
            if names_a_beam:
                raise
            # The limits are how a user finds out why the default beam is impossible.
            return find_limits(planner, Recipe(), levels_db)
        return find_limits(planner, design.recipe, levels_db, count_bits=(name, design))

    def table(
        self, calibration: Calibration | None, beam: str | None, angles: Sequence[float | str], request: Request
    ) -> BeamTable:
        planner = replace(self.planner(calibration), effort=request.get("effort", 1.0))
        beams = plan_table(planner, beam, angles, request)
        return BeamTable(tuple(self._explained(each, planner, searching=False) for each in beams))
