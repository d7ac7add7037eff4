"""What each of the page's buttons does on the bench. Files are named when the server starts, never by a request."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..lab.measure import beam_settings
from ..results.measurement import Measurement
from ..storage.guard import SAVED_CODES, check_output
from ..storage.naming import codes_beside, cut_beside, next_cut_of
from .asked import Asked
from .drafts import Drafts, Shown
from .job import Outcome
from .station import Station


class Files(NamedTuple):
    #: Where `tune` writes, and the folder for other cuts.
    calibration: Path
    folder: Path
    #: Whether they only let cancelled work be resumed, and go when the server stops.
    are_temporary: bool = False


@dataclass(frozen=True)
class Work:
    station: Station
    drafts: Drafts
    files: Files

    def apply(self, shown: Shown) -> Outcome:
        beam = self.station.controller.apply(shown.beam)
        assert beam.delivery
        sent = f"Programmed {beam.delivery.channels_sent} channels: {beam.delivery.confirmation}."
        fresh = [warning for warning in beam.warnings if warning not in shown.beam.warnings]
        return Outcome("ok" if beam.meets_spec else "miss", [sent, beam.verdict.sentence(), *fresh])

    def park(self) -> Outcome:
        delivery = self.station.controller.park()
        return Outcome(
            "ok", [f"Parked {delivery.channels_sent} channels: {delivery.confirmation}.", *delivery.cautions]
        )

    def check(self) -> Outcome:
        report = self.station.controller.check()
        if any(finding.kind == "board" and not finding.ok for finding in report.findings):
            self.station.doubt_board()
        return Outcome("ok" if report.ok else "fault", [*(each.line() for each in report.findings), *report.warnings])

    def measure(self, shown: Shown) -> Outcome:
        array = self.station.controller
        path = next_cut_of(self.files.folder, beam_settings(shown.beam) | {"simulated": bool(array.simulator)})
        return self._measured(shown.asked, array.measure(shown.beam, output=path), [path])

    def tune(self, asked: Asked) -> Outcome:
        array, output = self.station.controller, self.files.calibration
        cut, codes = cut_beside(output), codes_beside(output)
        check_output(codes, SAVED_CODES, array.profile, bool(array.simulator))
        result = array.tune(asked.beam, output=output, cut=cut, **asked.request(array.profile))
        assert result.beam
        result.beam.save(codes)
        return self._measured(asked, result, [output, cut, codes])

    def _measured(self, asked: Asked, cut: Measurement, files: list[Path]) -> Outcome:
        assert cut.beam
        self.station.note_measured(cut.verdict)
        lines = [cut.verdict.sentence(), *cut.verdict.doubts, *([cut.diagnosis.message] if cut.diagnosis else [])]
        written = f"Wrote {', '.join(map(str, files))}."
        lines.append("A dry run saves nothing without --output." if self.files.are_temporary else written)
        return Outcome("ok" if cut.meets_spec else "miss", lines, self.drafts.keep(asked, cut.beam, cut)["id"])
