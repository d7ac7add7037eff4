"""The half of `Controller` that touches no hardware."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack, cast

from ..profiles import InputError
from ..profiles.files import PathLike
from .maths.figures import Figures
from .maths.pattern import Complex
from .maths.synthesis import Design
from .monitor import Monitor
from .planning.bandwidth import find_bandwidth
from .planning.chosen import Chosen
from .planning.designer import Designer
from .planning.knowledge import Knowledge
from .planning.limits import DEFAULT_LEVELS_DB, limits_around
from .planning.models import Models
from .planning.request import Request
from .progress import Progress, quiet
from .results.bandwidth import Bandwidth
from .results.beam import Beam
from .results.beam_table import BeamTable
from .results.calibration import Calibration
from .results.limits import Limits
from .results.measurement import Measurement
from .storage.guard import REPORT, check_output, write_output
from .storage.setup import difference_between, setup_of

if TYPE_CHECKING:
    from .results.report import Report

Method = TypeVar("Method", bound=Callable[..., Any])


def cancellable(method: Method) -> Method:
    @wraps(method)
    def watched(self: "Desk", *arguments: Any, **keywords: Any) -> Any:
        with self._monitor.working():
            return method(self, *arguments, **keywords)

    return cast(Method, watched)


class Desk:
    """Beams, limits and reports, from all that is known of the array."""

    def __init__(self, models: Models, known: Knowledge, progress: Progress, is_only_simulated: bool) -> None:
        self.profile = models.profile
        self._models, self._known, self._is_only_simulated = models, known, is_only_simulated
        self._monitor = Monitor(progress)
        self._designer = Designer(models, known, self._monitor)

    @property
    def calibration(self) -> Calibration | None:
        return self._known.calibration

    def cancel(self) -> bool:
        """From any thread, make the call that is under way raise Cancelled. Returns whether there was one."""
        return self._monitor.cancel()

    @cancellable
    def design(self, beam: str | None = None, **request: Unpack[Request]) -> Beam:
        """Compute a beam and touch no hardware. The request changes the named beam, or the profile's first."""
        return self._designer.design(self.calibration, beam, request)

    @cancellable
    def table(
        self, angles_deg: Iterable[float | str], beam: str | None = None, **request: Unpack[Request]
    ) -> BeamTable:
        """The beam steered to each angle, worked out on all cores."""
        return self._designer.table(self.calibration, beam, list(angles_deg), request)

    def load(self, path: PathLike, steer_deg: float | None = None) -> Beam:
        """A beam that was saved as .json, with its codes as they were, judged by all that is known now.

        With `steer_deg`, the file is a table.
        """
        nominal = self._designer.planner(None)
        chosen = Chosen.load(path, nominal) if steer_deg is None else Chosen.load_table(path, nominal, steer_deg)[0]
        return self._judged_afresh(chosen)

    def load_table(self, path: PathLike) -> BeamTable:
        """The same for every beam of a table."""
        return BeamTable(tuple(map(self._judged_afresh, Chosen.load_table(path, self._designer.planner(None)))))

    def _judged_afresh(self, chosen: Chosen) -> Beam:
        # Calibrated codes may go to a machine that does not have the calibration which their profile names.
        named = self.profile.calibration
        absent = chosen.calibrated_by and named and not self.profile.origin.path(named).exists()
        return self._designer.judge_afresh(self._known.calibration if absent else self.calibration, chosen)

    def _planned(self, beam: str | Beam | None, request: Request, trim: bool = False) -> Beam:
        if not isinstance(beam, Beam):
            return self.design(beam, **request)
        if request or trim:
            raise InputError("these codes are already chosen, so they cannot be changed or trimmed. Name the beam.")
        self._check_is_for_this_board(beam)
        afresh = self._judged_afresh(Chosen.of(beam))
        # Where nothing has changed, the beam keeps what only its search knew.
        unchanged = afresh.verdict == beam.verdict and afresh.predicted == beam.predicted
        return beam if unchanged else afresh

    def _check_is_for_this_board(self, beam: Beam) -> None:
        if difference := difference_between(beam.setup, setup_of(self.profile)):
            raise InputError(f"beam {beam.name} is for another board: {difference}. Compute it for this one.")

    @cancellable
    def limits(
        self,
        levels_db: Sequence[float] = DEFAULT_LEVELS_DB,
        *,
        beam: str | None = None,
        sll_db: float | None = None,
        hpbw_deg: float | Literal["min"] | None = None,
        p: float | None = None,
        theory_only: bool = False,
        effort: float = 1.0,
    ) -> Limits:
        """The narrowest beam at each level, and the bits that one beam needs."""
        request = Request(sll_db=sll_db, hpbw_deg=hpbw_deg, p=p, effort=effort)
        return self._designer.limits(self.calibration, levels_db, beam, request, theory_only)

    @cancellable
    def bandwidth(self, beam: str | Beam | None = None, *, span_percent: float = 10, points: int = 21) -> Bandwidth:
        """The figures of a beam's codes across frequency."""
        planned = self._planned(beam, {})
        return find_bandwidth(self._models, planned, span_percent / 100, points, self._monitor.progress)

    @cancellable
    def report(
        self,
        output: PathLike | None = None,
        beam: str | Beam | None = None,
        *,
        measurement: PathLike | Measurement | None = None,
        compare: PathLike | Iterable[PathLike] = (),
        compare_axis: str | None = None,
        compare_plane: str | None = None,
        **request: Unpack[Request],
    ) -> "Report":
        """Write one self-contained HTML page, with any cuts from other programs to `compare`. Touches no hardware."""
        from .results.comparison import Comparison
        from .results.report import Report

        cut = measurement if isinstance(measurement, Measurement | None) else Measurement.load(measurement)
        if output:
            simulated = not cut.of_hardware if cut else self._is_only_simulated
            check_output(output, REPORT, self.profile, simulated)
        beam = beam or (cut and (cut.beam or cut.beam_name_in(self.profile)))
        planned = self._planned(beam, request)
        if cut:
            cut.check_is_of(planned, "the measurement" if cut is measurement else str(measurement))
            cut = replace(
                cut, diagnosis=cut.diagnosis or self._designer.diagnosis_if_of(self.calibration, cut, planned)
            )
        others = compare if isinstance(compare, Iterable) and not isinstance(compare, str) else [compare]
        compared = tuple(Comparison.of(path, self.profile, planned, compare_axis, compare_plane) for path in others)
        planner = self._designer.planner(self.calibration)
        report = Report(
            self.profile,
            planned,
            planner.plan(planned.name, planned.design, "nearest"),
            limits_around(planner, planned),
            self.bandwidth(planned),
            None if isinstance(beam, Beam) else request.get("effort", 1.0),
            self.calibration,
            cut,
            compared,
        )
        if output:
            write_output(output, report.html(), REPORT)
        return report


class SideDesk(Desk):
    """For another thread. It knows whatever its controller learns, is cancelled by itself, and has no devices."""

    def __init__(self, main: Desk, progress: Progress = quiet) -> None:
        super().__init__(main._models, main._known, progress, main._is_only_simulated)
        self._designer = main._designer.watched_by(self._monitor)

    def read_files(self) -> None:
        """Now, so that a bad one is refused at once and no two threads read the same."""
        self._designer.planner(self.calibration)

    def ideal(self, beam: str | None, request: Request) -> tuple[str, Design]:
        """A beam's name and its design, with no search."""
        return self._designer.planner(self.calibration).ideal(beam, request)

    def rounded(self, design: Design) -> tuple[Complex, Figures]:
        """What the nearest codes give."""
        planner = self._designer.planner(self.calibration)
        return planner.gains(planner.choose(design, "nearest")), planner.figures(design, "nearest")

    @cancellable
    def search(self, name: str, design: Design, advising: bool) -> Beam:
        """As `design`, where the advice after a miss, which takes several searches, can be left for later."""
        return self._designer.search(self.calibration, name, design, searching=advising)
