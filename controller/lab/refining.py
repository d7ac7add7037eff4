"""From a calibrated bench to the best beam that it gives, and the reason if that misses."""

from dataclasses import dataclass, replace
from typing import Protocol

from ...profiles.files import PathLike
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

# Other codes gain a few dB at most, so a larger miss than this is not worth their readings.
_MOST_MENDED_DB = 10


class Steps(Protocol):
    """The part of `Controller` that is used here."""

    def trim(self) -> Calibration: ...

    def apply(self, beam: Beam, /) -> Beam: ...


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
        if is_trimmed := self._cause(best) == "drift":
            best = self._after_a_trim(beam, request)
        if request.get("quantizer", "search") == "search" and self._is_near_miss(best):
            first, best = best, self._after_an_audition(best)
            # Only a cut that was taken last says what is live, so going back means measuring again.
            if not (is_trimmed or best.meets_spec):
                assert first.beam and best.beam
                if self._cause(best) == "drift":
                    best = self._after_a_trim(beam, request)
                elif not best.is_of(first.beam.codes) and _shortfall(first) < _shortfall(best):
                    best = self._measured(first.beam)
        assert best.beam
        diagnosis = self.designer.diagnosis(self.known.calibration, best, best.beam)
        return replace(best, beam=best.beam.without_misses(), diagnosis=diagnosis)

    def _cause(self, cut: Measurement) -> str | None:
        return self.designer.cause(self.known.calibration, cut)

    def _measured(self, beam: Beam) -> Measurement:
        rig = self.scrambler.rig
        angles = replace(sweep_angles(rig, beam, None, None), needs_both_sides=True)
        return record_cut(rig, self.known, self.steps.apply(beam), angles, self.cut, self.progress)

    def _is_near_miss(self, cut: Measurement) -> bool:
        excess_db = cut.spec.excess_db(cut.measured)
        return not (cut.meets_spec or cut.verdict.doubts) and excess_db < _MOST_MENDED_DB

    def _after_a_trim(self, beam: str | None, request: Request) -> Measurement:
        trimmed = self.steps.trim()
        if self.output:
            trimmed.save(self.output)
        return self._measured(self.designer.design(trimmed, beam, request, searching=False))

    def _after_an_audition(self, cut: Measurement) -> Measurement:
        assert cut.beam
        contenders = self.designer.contenders(self.known.calibration, cut.beam)
        winner = audition(self.scrambler, cut, list(dict.fromkeys([cut.beam.codes, *contenders])), self.progress)
        return self._measured(self.designer.with_codes(self.known.calibration, cut.beam, winner))


def _shortfall(cut: Measurement) -> tuple[bool, float]:
    return shortfall(cut.spec, cut.measured)
