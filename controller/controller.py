"""The one object that lab scripts hold. The command line is a thin layer over it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Self, TypeVar, Unpack

from ..drivers import Codes, Delivery
from ..drivers.functions import Functions
from ..drivers.links.port import Log
from ..drivers.turntables.turntable import Prompt
from ..profiles import InputError, Profile, SpecError
from ..profiles.files import PathLike
from ..profiles.loader import profile_for
from ..sim import Bench
from .desk import Desk, cancellable
from .lab.calibrate import CalibrationRun, Plan
from .lab.check import check
from .lab.measure import record_cut, sweep_angles
from .lab.refining import Refiner
from .lab.rig import Rig
from .lab.scrambling import Scrambler
from .lab.signals import stopping_tidily
from .lab.stand_in import stand_in
from .lab.trim import trim as trim_calibration
from .lab.tuning import check_before_tuning, plan_tuning
from .monitor import OnReading
from .planning.knowledge import Knowledge
from .planning.request import Request
from .progress import Progress, quiet
from .results.beam import Beam
from .results.calibration import Calibration, Rejected
from .results.calibration_summary import Provenance
from .results.check_report import CheckReport
from .results.live import Live
from .results.measurement import Measurement
from .storage.guard import CUT, check_output

Result = TypeVar("Result", Beam, Calibration, CheckReport)


def _warned(result: Result, warnings: Sequence[str]) -> Result:
    return replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *warnings])))


class Controller(Desk):
    """An array and its bench. No port is opened until something is sent or read."""

    def __init__(self, rig: Rig, progress: Progress) -> None:
        super().__init__(rig.models, Knowledge(rig.models), progress, rig.is_only_simulated)
        self._rig = rig
        self._scrambler = Scrambler(rig)
        self._calibration_name = "calibration"
        self._last_sent: Beam | None = None

    @classmethod
    def open(
        cls,
        profile: PathLike | Profile,
        *,
        calibration: PathLike | Calibration | None = None,
        dry_run: bool = False,
        log: Log | None = None,
        progress: Progress | None = None,
        prompt: Prompt | None = None,
        on_reading: OnReading | None = None,
        board: Callable[[Codes], object] | None = None,
        receiver: Callable[[], complex] | None = None,
        turntable: Callable[[float], object] | None = None,
    ) -> Self:
        """`dry_run` puts the simulator in place of the hardware. `log` is called with each line of traffic.

        `board`, `receiver` and `turntable` are plain functions that stand in for the profile's devices.
        """
        functions = Functions(board, receiver, turntable)
        loaded = profile_for(profile, own_receiver=bool(receiver), own_turntable=bool(turntable))
        controller = cls(Rig(loaded, dry_run, log, prompt, on_reading, functions), progress or quiet)
        if calibration is not None:
            controller._adopt(calibration)
        return controller

    def close(self) -> None:
        """Close every link. The beam stays live."""
        self._rig.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def simulator(self) -> Bench | None:
        """The simulated bench, in a dry run or with `driver: sim`."""
        return self._rig.simulator

    @property
    def live(self) -> Live:
        """What this controller last made live. It asks no device, so any thread may read it."""
        update, beam = self._rig.live, self._last_sent
        if self._rig.is_sending:
            return Live("sending")
        if not update:
            return Live("unknown")
        live = Live("codes", update.codes, number=update.number, confirmed=update.is_confirmed)
        if update.is_test:
            return replace(live, state="test pattern")
        if beam and beam.codes == update.codes:
            return replace(live, state="beam", beam=beam)
        is_parked = self.profile.feed.attenuator and update.codes == self._scrambler.parked
        return replace(live, state="parked") if is_parked else live

    def take_incidents(self) -> list[str]:
        """What went wrong on a link and was got over, and is not yet among any result's warnings."""
        return self._rig.take_incidents()

    # The calibration in use

    @property
    def calibration(self) -> Calibration | None:
        """The one in use. The profile's is read only when needed, so that `calibrate` can first make it."""
        if not self._known.calibration and self.profile.calibration:
            self._adopt(self.profile.origin.path(self.profile.calibration))
        return self._known.calibration

    def _adopt(self, calibration: PathLike | Calibration) -> None:
        """Use a calibration that was made elsewhere."""
        if not isinstance(calibration, Calibration):
            self._calibration_name, calibration = str(calibration), Calibration.load(calibration)
        calibration.check_fits(self.profile, self._calibration_name, bool(self.simulator))
        self._use(calibration, measured_now=False)
        # In a dry run the simulated feed must be the one that was calibrated, or every reading would contradict it.
        if self.simulator and not (calibration.provenance.simulated and self.profile.simulator):
            stand_in(self.simulator, self._designer.planner(calibration))

    def _use(self, calibration: Calibration, *, measured_now: bool) -> None:
        self._known.note_calibration(calibration, measured_now=measured_now)
        self._scrambler.learn_quietest(calibration.quietest)

    def _check_origin(self, made: Provenance, name: str) -> None:
        # What can be refused without the board is refused before its port is opened.
        made.check_origin(name, bool(self.simulator))
        made.check_origin(name, bool(self.simulator), self._rig.open_board().identity or self._rig.identify())

    # Sending

    @cancellable
    def apply(
        self, beam: str | Beam | None = None, *, strict: bool = False, trim: bool = False, **request: Unpack[Request]
    ) -> Beam:
        """Compute, program and confirm. With `strict`, a beam that misses raises SpecError and is not sent."""
        return self._apply(self._planned(beam, request, trim), beam, request, strict, trim)

    def _apply(self, planned: Beam, beam: str | Beam | None, request: Request, strict: bool, trim: bool) -> Beam:
        """`planned` is from before any trim. After one, `beam` and `request` are planned again."""
        outcome = "nothing was sent"
        # A trim may settle a doubt or a measured miss, but not a beam that the tables cannot give.
        if trim and (planned.design.spec.met_by(planned.predicted) or not strict):
            lost = self.trim().warnings
            planned, outcome = self._planned(beam, request), "the array was left parked"
            planned = replace(planned, warnings=(*lost, *planned.warnings))
        planned = replace(planned, delivery=None)
        if strict and not planned.meets_spec:
            raise SpecError(f"Beam {planned.name} misses its specification, so {outcome}.", planned)
        self._monitor.checkpoint()
        with self._lab_work() as incidents:
            delivery = self._send(planned, checkpoint=self._monitor.checkpoint)
        warnings = [*delivery.cautions, *incidents]
        if not delivery.confirmed:
            warnings.append("The write is unconfirmed: the board gives no acknowledgement or read-back.")
        self._last_sent = _warned(replace(planned, delivery=delivery), warnings)
        return self._last_sent

    def send(self, beam: Beam | Codes, *, only_changes: bool = False) -> Delivery:
        """Program a computed beam, or bare codes. `only_changes` skips channels that are already right."""
        return self._send(beam, only_changes)

    def _send(
        self, beam: Beam | Codes, only_changes: bool = False, checkpoint: Callable[[], None] | None = None
    ) -> Delivery:
        codes = (beam.codes if isinstance(beam, Beam) else beam).validated(self.profile)
        if overdriven := self._rig.models.overdriven(codes):
            place = self.profile.origin.where("feed", "back_off")
            raise InputError(f"{place}: these codes drive elements {overdriven} harder than that. Compute them again.")
        if isinstance(beam, Beam):
            self._check_is_for_this_board(beam)
            if beam.calibrated_by:
                self._check_origin(beam.calibrated_by.provenance, f"beam {beam.name}")
        delivery = self._rig.program(codes, only_changes, checkpoint=checkpoint)
        self._last_sent = beam if isinstance(beam, Beam) else None
        return delivery

    def park(self) -> Delivery:
        """Set every channel to full attenuation, which is quiet but not off."""
        if not self.profile.feed.attenuator:
            raise InputError(
                f"{self.profile.origin.where('feed')}: there is no attenuator to park. Switch the source off."
            )
        # A calibration may know quieter codes, but nothing that is wrong with it may stop the array being parked.
        with suppress(InputError):
            self._scrambler.learn_quietest(self.calibration.quietest if self.calibration else {})
        return self.send(self._scrambler.parked)

    # Measuring

    def read(self) -> complex:
        """One fresh reading of the field at the probe. A power-only receiver gives its magnitude, in √mW."""
        return self._rig.read()

    def turn(self, theta_deg: float) -> float:
        """Turn the array until the probe is at this angle from θ = 0. Returns the angle reached."""
        if not -360 <= theta_deg <= 360:
            raise InputError(f"an angle of {theta_deg}° is out of range. Use -360° to 360°.")
        home = self._rig.require_receiver().angle_deg
        return home + self._rig.turn(theta_deg - home)

    @cancellable
    def check(self, *, links_only: bool = False) -> CheckReport:
        """Test the links and, with a receiver, every channel. Testing the channels leaves the array parked."""
        with self._lab_work() as incidents:
            report = check(self._scrambler, links_only, self._monitor.progress)
        self._known.note_check(report)
        return _warned(report, incidents)

    @cancellable
    def calibrate(
        self, mode: str = "quick", output: PathLike | None = None, *, resume: bool = True, survey: bool = False
    ) -> Calibration:
        """Measure every channel, and with `survey` every element's pattern, and use the result from now on.

        Leaves the array parked.
        """
        return self._calibrate(
            CalibrationRun(self._scrambler, Plan(mode, survey), output, self._monitor.progress), resume
        )

    def _calibrate(self, run: CalibrationRun, resume: bool) -> Calibration:
        with self._lab_work() as incidents:
            result = run.run(resume)
        self._use(result := _warned(result, incidents), measured_now=True)
        self._known.note_feed_measured(surveyed=bool(result.survey))
        return result

    @cancellable
    def trim(self) -> Calibration:
        """Correct the calibration in use for drift, without changing its file. Leaves the array parked."""
        if not self.calibration:
            raise InputError("there is no calibration to trim. Give one with --calibration, or calibrate first.")
        self._rig.require_receiver()
        self._check_origin(self.calibration.provenance, self._calibration_name)
        with self._lab_work() as incidents:
            result = trim_calibration(self._scrambler, self.calibration, self._monitor.progress)
        self._use(result := _warned(result, incidents), measured_now=True)
        return result

    @cancellable
    def measure(
        self,
        beam: str | Beam | None = None,
        *,
        step_deg: float | None = None,
        whole_circle: bool | None = None,
        output: PathLike | None = None,
        strict: bool = False,
        trim: bool = False,
        **request: Unpack[Request],
    ) -> Measurement:
        """Apply a beam and sweep the turntable. With `strict`, a measured miss raises SpecError, after saving."""
        if output:
            check_output(output, CUT, self.profile, bool(self.simulator))
        planned = self._planned(beam, request, trim)
        angles = sweep_angles(self._rig, planned, step_deg, whole_circle)
        with self._lab_work() as incidents:
            self._rig.open_receiver()
            applied = self._apply(planned, beam, request, strict=False, trim=trim)
            result = record_cut(self._rig, self._known, applied, angles, output, self._monitor.progress)
        result = replace(result, beam=result.beam and _warned(result.beam, incidents))
        if strict and not result.meets_spec:
            raise SpecError(f"The measured beam {applied.name} misses its specification.", result)
        return result

    @cancellable
    def tune(
        self,
        beam: str | None = None,
        *,
        output: PathLike | None = None,
        cut: PathLike | None = None,
        resume: bool = True,
        strict: bool = False,
        **request: Unpack[Request],
    ) -> Measurement:
        """Check, calibrate, survey, apply and measure. The best beam is left live, and the result has a diagnosis.

        The calibration goes to `output` and the measurement to `cut`. With `strict`, a miss raises SpecError.
        """
        if cut:
            check_output(cut, CUT, self.profile, bool(self.simulator))
        planner = self._designer.planner(None)
        plan, warnings = plan_tuning(self._rig, planner.ideal(beam, request)[1])
        planner.check_request(request)
        run = CalibrationRun(self._scrambler, plan, output, self._monitor.progress)
        with self._lab_work() as incidents:
            warnings += check_before_tuning(self._scrambler, plan, self._monitor.progress)
        warnings += [*incidents, *self._calibrate(run, resume).warnings]
        refiner = Refiner(self, self._designer, self._known, self._scrambler, self._monitor.progress, output, cut)
        with self._lab_work() as incidents:
            best = refiner.best_cut(beam, request)
        assert best.beam and best.diagnosis
        message = best.diagnosis.message
        best = replace(best, beam=_warned(best.beam, [*warnings, *incidents]))
        if strict and not best.meets_spec:
            raise SpecError(f"The tuned beam misses its specification, and is left live. {message}", best)
        return best

    @contextmanager
    def _lab_work(self) -> Iterator[list[str]]:
        """Work on the devices, which a signal stops tidily. Gives a list that ends up with what was got over."""
        incidents: list[str] = []
        try:
            with stopping_tidily():
                yield incidents
        except BaseException as error:
            if isinstance(error, Rejected):
                self._known.note_rejection(f"The feed has failed a measurement. {error}")
            for incident in self.take_incidents():
                error.add_note(incident)
            raise
        incidents += self.take_incidents()
