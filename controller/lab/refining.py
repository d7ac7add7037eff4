"""From a calibrated bench to the best beam that it gives, and the reason if that misses."""

from dataclasses import dataclass, replace
from typing import Protocol

from ...drivers import Delivery
from ...profiles.files import PathLike
from ..planning.advice import without_misses
from ..planning.designer import Designer
from ..planning.knowledge import Knowledge
from ..planning.request import Request
from ..progress import Progress
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.measurement import Measurement
from .audition import audition, shortfall
from .measure import record_cut, sweep_angles
from .scrambling import Scrambler


class Steps(Protocol):
    """The part of `Controller` that is used here."""

    def trim(self) -> Calibration: ...

    def apply(self, beam: Beam, /) -> Beam: ...

    def send(self, beam: Beam, /) -> Delivery: ...


@dataclass(frozen=True)
class Refiner:
    steps: Steps
    designer: Designer
    known: Knowledge
    scrambler: Scrambler
    progress: Progress
    #: Where the calibration and the cut are kept.
    output: PathLike | None
    cut: PathLike | None

    def best_cut(self, beam: str | None, request: Request) -> Measurement:
        """Each further step is taken only while the beam misses. Its beam is live, and it has a diagnosis."""
        best = self._measured(self.designer.design(self.known.calibration, beam, request, searching=False))
        if (cause := self._cause(best)) == "drift":
            trimmed = self.steps.trim()
            if self.output:
                trimmed.save(self.output)
            best = self._better(best, self.designer.design(trimmed, beam, request, searching=False))
            cause = self._cause(best)
        if cause not in (None, "cut") and request.get("quantizer", "search") == "search":
            best = self._after_an_audition(best)
        assert best.beam
        diagnosis = self.designer.diagnosis(self.known.calibration, best, best.beam)
        return replace(best, beam=without_misses(best.beam), diagnosis=diagnosis)

    def _cause(self, cut: Measurement) -> str | None:
        return self.designer.cause(self.known.calibration, cut)

    def _measured(self, beam: Beam) -> Measurement:
        rig = self.scrambler.rig
        angles = replace(sweep_angles(rig, beam, None, None), needs_both_sides=True)
        return record_cut(rig, self.known, self.steps.apply(beam), angles, self.cut, self.progress)

    def _after_an_audition(self, cut: Measurement) -> Measurement:
        assert cut.beam
        contenders = self.designer.contenders(self.known.calibration, cut.beam)
        winner = audition(self.scrambler, cut, list(dict.fromkeys([cut.beam.codes, *contenders])), self.progress)
        if winner == cut.beam.codes:
            return self._restored(cut)
        return self._better(cut, self.designer.with_codes(self.known.calibration, cut.beam, winner))

    def _better(self, first: Measurement, beam: Beam) -> Measurement:
        """Measure another beam. Whichever is the better is left live, and its cut is the one that is kept."""
        second = self._measured(beam)
        if second.meets_spec or shortfall(second.spec, second.measured) <= shortfall(first.spec, first.measured):
            return second
        if self.cut:
            first.save(self.cut)
        return self._restored(first)

    def _restored(self, cut: Measurement) -> Measurement:
        assert cut.beam
        self.steps.send(cut.beam)
        self.known.note_cut(cut)
        return cut
