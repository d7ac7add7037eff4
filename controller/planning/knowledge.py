"""All that a controller has learnt of its bench, as evidence for a verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...drivers import Codes
from ..codes.goal import spread_that_gives
from ..maths.drift import Drift
from ..maths.errors import Errors
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.calibration_summary import CalibrationSummary
from ..results.check_report import CheckReport, Finding
from ..results.measurement import Measurement
from ..results.verdict import CHANNELS, COUPLING, DIRECTION, OTHER_SIDE, POSITIONS, Evidence
from .models import Models

# Faults that a calibration measures and allows for, and those that one probe angle cannot see.
_CALIBRATED_FAULTS = ("dead", "stuck-bit", "wrong-step", "reversed", "backwards")
_UNSEEN_FAULTS = ("swapped", "order")
_MOST_NAMED = 3


class Knowledge:
    """Later evidence replaces earlier evidence of the same thing, and nothing else does."""

    def __init__(self, models: Models) -> None:
        self._models, self._profile = models, models.profile
        self.calibration: Calibration | None = None
        self._faults: list[Finding] = []
        self._direction_seen = False
        #: Why the last calibration or trim was rejected.
        self._rejection: str | None = None
        self._cuts: dict[tuple[Codes, str], Measurement] = {}

    def note_calibration(self, calibration: Calibration, *, measured_now: bool) -> None:
        self.calibration = calibration
        if measured_now:
            self._rejection, self._cuts = None, {}

    def note_feed_measured(self, *, surveyed: bool) -> None:
        """Only a whole calibration settles faults, since a trim measures no state."""
        self._faults = [fault for fault in self._faults if fault.kind in _UNSEEN_FAULTS and not surveyed]

    def note_rejection(self, reason: str) -> None:
        self._rejection, self._cuts = reason, {}

    def note_check(self, report: CheckReport) -> None:
        passed = {finding.kind for finding in report.findings if finding.ok}
        faults = [each for each in report.findings if not each.ok and each.kind in _CALIBRATED_FAULTS + _UNSEEN_FAULTS]
        # A check clears only the faults that it got far enough to look for.
        retested = _CALIBRATED_FAULTS * ("signal" in passed) + _UNSEEN_FAULTS * ("order" in passed)
        self._faults = list(dict.fromkeys([*(old for old in self._faults if old.kind not in retested), *faults]))
        if faults:
            self._cuts = {}
        if "channels" in passed and self._profile.receiver and self._profile.receiver.reading == "complex":
            self._direction_seen = True

    def note_cut(self, cut: Measurement) -> None:
        assert cut.beam
        self._cuts[cut.beam.codes, cut.beam.design.recipe.toward] = cut

    def with_any_cut(self, beam: Beam) -> Beam:
        """A cut of these very codes is better evidence than their prediction."""
        if not (cut := self._cuts.get((beam.codes, beam.design.recipe.toward))):
            return beam
        spec = beam.design.spec.for_measurement()
        if not cut.is_whole_circle and spec.aim.needs_other_side:
            return beam
        settings = cut.settings | {"band_is_missed": not spec.met_by(beam.predicted)}
        return replace(beam, verdict=replace(cut, spec=spec, settings=settings).verdict)

    def evidence(self, calibration: CalibrationSummary | None) -> Evidence:
        """For a prediction from the calibration with this summary, or from the profile and its files."""
        array, feed = self._profile.array, self._profile.feed
        has_files = array.coupling or array.element_patterns or feed.paths or any(stage.states for stage in feed.stages)
        survey = calibration and calibration.survey
        errors = Errors(
            drift=feed.drift and Drift(feed.drift.gain_db, feed.drift.phase_deg),
            share=max(calibration.uncertainty if calibration else 0, self._error_shown_by_cuts()),
            stray=calibration.stray if calibration else 0,
            position_wl=0 if survey else (array.tolerance_m or 0) / array.wavelength_m,
            probe=math.radians(calibration.provenance.probe_angle_deg) if calibration else None,
            echo=survey.echo if survey else 0,
        )
        basis = "survey" if survey else "calibration" if calibration else "files" if has_files else "nominal"
        return Evidence(basis, tuple(self._assumed(calibration)), tuple(self._doubts(calibration)), errors)

    def _error_shown_by_cuts(self) -> float:
        """A beam that was measured to miss its prediction shows how far off the prediction of any other may be."""
        # A copy, since another thread may be adding one.
        cuts = list(self._cuts.values())
        missed = [(cut, cut.beam) for cut in cuts if cut.beam and not cut.spec.low_enough(cut.measured)]
        return max((spread_that_gives(beam.predicted, cut.measured.sll_db) for cut, beam in missed), default=0)

    def _assumed(self, calibration: CalibrationSummary | None) -> Iterator[str]:
        array, shifter = self._profile.array, self._profile.feed.phase_shifter
        calibrated = calibration and calibration.sign_checked
        if calibration and calibration.survey:
            yield from self._models.accepted
            return
        if not (calibrated or shifter.states or self._direction_seen or shifter.bits == 1):
            yield DIRECTION
        if not calibration:
            yield CHANNELS
        if not array.element_patterns:
            yield POSITIONS
        if not (array.element_patterns or array.coupling):
            yield COUPLING
        if len(self._models.array.sides) == 1:
            yield OTHER_SIDE
        yield from self._models.accepted

    def _doubts(self, calibration: CalibrationSummary | None) -> Iterator[str]:
        if self._rejection:
            yield self._rejection
        faults = [fault for fault in self._faults if not (calibration and self._is_allowed_for(fault))]
        yield from (f"The check found that {fault.message}" for fault in faults[:_MOST_NAMED])
        if not calibration:
            return
        if calibration.contradicted:
            yield (
                f"Elements {calibration.unverified} do not respond, but other angles show that they are not silent: "
                "one seems to follow another channel's codes, or the elements couple and the profile does not say so. "
                "Check the chips' addresses and describe the antenna, then calibrate again."
            )
        elif calibration.frozen and calibration.unverified:
            yield (
                f"Elements {calibration.unverified} do not respond, and nothing shows where the fixed field comes "
                "from. Mend or disconnect them, or calibrate with a turntable and complex readings."
            )
        elif silent := sorted(set(calibration.unverified) - set(self._profile.feed.dead)):
            yield (
                f"Elements {silent} do not respond, and nothing shows that they radiate nothing: they may follow "
                "another channel's codes. If they are truly dead, list them in feed.dead."
            )

    def _is_allowed_for(self, fault: Finding) -> bool:
        """Whether the calibration in use shows the same fault, which is then not a new one."""
        if not (made := self.calibration):
            return False
        shown = {"reversed": made.audit.reversed, "backwards": made.quietest, "dead": made.unresponsive}
        return fault.element in shown.get(fault.kind, ())
