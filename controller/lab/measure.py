"""Sweeping the turntable. Readings are on disk as they come, and a later run takes them up if they still hold."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...drivers.links.link import LinkLost
from ...drivers.receivers.receiver import BadReading
from ...profiles import HardwareError, InputError
from ...profiles.files import PathLike
from ..maths.cuts import lone_glitches, signal_lost_at
from ..maths.pattern import Real, decibels
from ..planning.knowledge import Knowledge
from ..progress import Progress
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.measurement import STEADY_DB, Measurement
from ..storage.journal import Journal
from ..storage.setup import setup_of
from .rig import Rig

_JOURNAL = {"format": "endfire-sweep", "version": 1}
_STEPS_DEG = (5, 2, 1, 0.5, 0.2)
# A receiver may have no reading to give in a null. At more angles running than this, it has a fault.
_MOST_MISSING_RUNNING = 3
# An earlier reading still holds if a new one is within these shares of it and of the strongest.
_OWN_SHARE, _PEAK_SHARE = 0.12, 0.02


@dataclass(frozen=True)
class Angles:
    """Angles from the beam's axis, and the turns that bring the probe to them."""

    theta_deg: Real
    turns: Real
    #: A wider gap between readings could hide a lobe.
    widest_gap_deg: float
    #: Whether the beam is vouched for as a whole, so that side lobes seen on one side only are no pass.
    needs_both_sides: bool = False


class _Point(NamedTuple):
    place: int
    #: The angle really reached.
    theta_deg: float
    field: complex


def can_go_round(rig: Rig) -> bool:
    table = rig.open_turntable()
    # A table that does not answer must not pass for one with narrow limits.
    table.probe()
    try:
        table.validate(range(-180, 181))
    except LinkLost:
        raise
    except HardwareError:
        return False
    return True


def sweep_angles(rig: Rig, beam: Beam, step_deg: float | None, whole_circle: bool | None) -> Angles:
    """With None for `whole_circle`, it is swept if the turntable can."""
    array, home = beam.design.array, rig.require_receiver().angle_deg
    by_hand = rig.profile.turntable and rig.profile.turntable.model == "manual"
    whole_circle = can_go_round(rig) if whole_circle is None else whole_circle
    # A cut that is carried to the far field is filled in between its readings too.
    is_filled_in = whole_circle and rig.models.distance_wl and rig.require_receiver().reading == "complex"
    coarsest = min(180 / (3 * array.lobes), (beam.ideal.hpbw_deg or 180) / 6)
    widest_step = max(1.5 * coarsest, 0.1)
    if step_deg is None:
        step_deg = next((each for each in _STEPS_DEG if each <= coarsest / (1 if by_hand or is_filled_in else 2)), 0.1)
    if not 0.05 <= step_deg <= widest_step:
        raise InputError(
            f"a step of {step_deg:g}° is out of range, or could step over this beam's lobes. "
            f"Use 0.05° to {widest_step:.2g}°."
        )
    if array.aim.needs_other_side and not whole_circle:
        raise InputError("this beam has an angle on the other side of the axis, so it needs the whole circle.")
    steps = math.ceil(180 / step_deg - 1e-9)
    theta_deg = np.linspace(-180, 180, 2 * steps + 1)[0 if whole_circle else steps :]
    # Straight lines between readings would cut the corners of a null.
    for null in () if is_filled_in else array.aim.nulls:
        theta_deg = np.union1d(theta_deg, np.degrees(null.angles(math.radians(step_deg / 2))).round(2))
    turns = (180 - theta_deg if array.backward else theta_deg) - home
    rig.open_turntable().validate(turns)
    # One missing reading is allowed for at any step.
    return Angles(theta_deg, turns, round(max(2.5 * step_deg, widest_step), 3))


def turn_to(rig: Rig, angles: Angles, place: int, backward: bool) -> float:
    """Returns the angle from the beam's axis that was really reached."""
    turn, sense = float(angles.turns[place]), -1 if backward else 1
    return round(float(angles.theta_deg[place] + sense * (rig.turn(turn) - turn)), 4)


def record_cut(
    rig: Rig, known: Knowledge, beam: Beam, angles: Angles, output: PathLike | None, progress: Progress
) -> Measurement:
    """Of the beam that is live. It is known from then on, even if it cannot be saved."""
    run = CutRun(rig, beam, angles, output, progress, known.calibration)
    cut = run.run()
    # Nothing is said to the board during a sweep, so it could have lost the beam unnoticed.
    if not (cut.meets_spec or rig.is_still_live()):
        cut = replace(cut, settings=cut.settings | {"board_was_lost": True})
    known.note_cut(cut)
    run.save(cut)
    return cut


def beam_settings(beam: Beam) -> dict[str, Any]:
    """What a cut's files say of the beam that they are of."""
    return {
        "beam": beam.name,
        "toward": beam.design.recipe.toward,
        "phase_codes": list(beam.codes.phase),
        "atten_codes": list(beam.codes.atten),
    }


class CutRun:
    """One cut of the beam that is live."""

    def __init__(
        self,
        rig: Rig,
        beam: Beam,
        angles: Angles,
        output: PathLike | None,
        progress: Progress,
        calibration: Calibration | None,
    ) -> None:
        """`calibration` is the one in use, whose survey says what the room adds to the readings."""
        self._calibration = calibration
        self._rig, self._beam, self._angles, self._output, self._progress = rig, beam, angles, output, progress
        self._warnings: list[str] = []
        self._settings = (
            setup_of(rig.profile)
            | beam_settings(beam)
            | {
                "board": rig.open_board().identity,
                "receiver": rig.open_receiver().identity,
                "reading": rig.require_receiver().reading,
                "simulated": bool(rig.simulator),
            }
        )
        sweep = {"from_deg": float(angles.theta_deg[0]), "angles": len(angles.turns)}
        self._journal = Journal(output, _JOURNAL | self._settings | sweep, self._point)

    def _point(self, row: list[Any]) -> _Point:
        place, theta_deg, real, imaginary = row
        point = _Point(int(place), float(theta_deg), complex(float(real), float(imaginary)))
        if not (0 <= point.place < len(self._angles.turns) and abs(point.theta_deg) < 360 and abs(point.field) < 1e30):
            raise ValueError(row)
        return point

    @property
    def _points(self) -> list[_Point]:
        """In order of angle. A reading that was taken again replaces the first."""
        return sorted({point.place: point for point in self._journal.entries}.values(), key=lambda point: point.place)

    def run(self) -> Measurement:
        try:
            self._resume()
            self._journal.begin()
            self._read_the_rest()
            self._read_glitches_again()
            change_db = self._level_change_db()
        except BaseException as stop:
            stop.add_note(f"Beam {self._beam.name} is still live.")
            self._save_copy(self._cut({}), "partial", stop)
            raise
        cut = self._cut({"points": len(self._points), "level_change_db": round(change_db, 2)})
        cut = replace(cut, settings=cut.settings | self._room(cut))
        array = self._beam.design.array
        predicted, lobe = (
            np.abs(array.pattern(self._beam.gains, cut.theta_deg)),
            1 / (array.elements * array.spacing_wl),
        )
        lost_deg = signal_lost_at(cut.theta_deg, np.abs(cut.field), predicted, lobe)
        return cut if lost_deg is None else replace(cut, settings=cut.settings | {"signal_lost_deg": lost_deg})

    def _room(self, cut: Measurement) -> dict[str, float]:
        """What is known of the range, as the cut's settings."""
        models, made = self._rig.models, self._calibration
        known = {"distance_wl": models.distance_wl} if models.distance_wl else {}
        if not (made and (survey := made.survey)):
            return known
        known["echo_db"] = round(survey.figures.echo_db, 1)
        if cut.spec.aim.is_steered:
            known["surveyed_aim_deg"] = round(
                survey.figures.aim_deg * (-1 if self._beam.design.array.backward else 1), 3
            )
        if made.frozen or self._rig.require_receiver().reading != "complex":
            return known
        # The source's level and the cables' phase may have changed since the survey, and the leak with them.
        theta = np.radians(180 - cut.theta_deg if self._beam.design.array.backward else cut.theta_deg)
        waves = made.waves(models.array, self._beam.codes, self._rig.profile.feed.dead)
        expected = survey.at_probe(models.array.spacing_wl, theta) @ waves + survey.leak
        leak = complex(survey.leak * np.vdot(expected, cut.field) / np.vdot(expected, expected))
        return known | {"leak_re": leak.real, "leak_im": leak.imag}

    def save(self, cut: Measurement) -> None:
        if not self._output:
            return
        try:
            cut.save(self._output)
        except BaseException as stop:
            self._save_copy(cut, "unsaved", stop)
            raise
        self._journal.discard()

    def _save_copy(self, cut: Measurement, word: str, stop: BaseException) -> None:
        """Another failure here must not hide the first, and the journal has the same readings."""
        if self._output and cut.field.any():
            with suppress(InputError):
                cut.save(path := Path(self._output).with_suffix(f".{word}.csv"))
                stop.add_note(f"What was read is in {path}.")
        self._journal.say_what_is_kept(stop)

    def _cut(self, closing: dict[str, Any]) -> Measurement:
        beam, points = self._beam, self._points
        settings = {"date": self._journal.date, "profile": self._rig.profile.origin.name} | self._settings
        settings |= {"calibration": beam.calibrated_by and beam.calibrated_by.provenance.date}
        settings |= {"widest_gap_deg": self._angles.widest_gap_deg} | closing
        if beam.design.spec.band:
            settings["band_is_missed"] = not beam.design.spec.for_measurement().met_by(beam.predicted)
        if self._angles.needs_both_sides and self._angles.theta_deg[0] == 0 and beam.design.spec.sll_db is not None:
            settings["needs_both_sides"] = True
        return Measurement(
            np.array([point.theta_deg for point in points]),
            np.array([point.field for point in points], complex),
            beam.design.spec.for_measurement(),
            settings,
            replace(beam, warnings=(*beam.warnings, *self._warnings)),
        )

    def _read(self, place: int) -> _Point:
        theta_deg = turn_to(self._rig, self._angles, place, self._beam.design.array.backward)
        return _Point(place, theta_deg, self._rig.read())

    def _record(self, point: _Point) -> None:
        self._journal.add([point.place, point.theta_deg, point.field.real, point.field.imag])

    def _resume(self) -> None:
        # Readings that are damaged or of another set-up are kept, but do not stand in the way.
        with suppress(InputError):
            self._journal.resume()
        if self._points and self._earlier_readings_hold():
            self._warnings.append(f"Resumed after {len(self._points)} readings from {self._journal.date}.")
        elif kept := self._journal.set_aside():
            self._warnings.append(f"An unfinished sweep does not fit this one, and is kept as {kept}.")

    def _earlier_readings_hold(self) -> bool:
        points = self._points
        strongest = max(points, key=lambda point: abs(point.field))
        for old in dict.fromkeys([strongest, points[len(points) // 2], points[-1]]):
            change = abs(abs(self._read(old.place).field) - abs(old.field))
            if change > _OWN_SHARE * abs(old.field) + _PEAK_SHARE * abs(strongest.field):
                return False
        return True

    def _read_the_rest(self) -> None:
        done, total = {point.place for point in self._points}, len(self._angles.turns)
        left = [place for place in self._rig.open_turntable().order(self._angles.turns) if place not in done]
        missing, running = [], 0
        for count, place in enumerate(left, len(done)):
            self._progress("Measuring", count, total)
            try:
                self._record(self._read(place))
                running = 0
            except BadReading:
                missing.append(f"{self._angles.theta_deg[place]:g}°")
                if (running := running + 1) > _MOST_MISSING_RUNNING:
                    raise
        self._progress("Measuring", 1, 1)
        if missing:
            self._warnings.append(f"The receiver gave no reading at {', '.join(missing)}, so the cut has none there.")
        if not any(point.field for point in self._points):
            raise self._rig.open_receiver().fault("every reading is zero. Check the source, the probe and the cables.")

    def _read_glitches_again(self) -> None:
        points = self._points
        for index in lone_glitches(np.abs([point.field for point in points])):
            old = points[index]
            self._record(new := self._read(old.place))
            if abs(abs(new.field) - abs(old.field)) > _OWN_SHARE * abs(old.field):
                self._warnings.append(f"The reading at {old.theta_deg:g}° was a glitch, and was taken again.")

    def _level_change_db(self) -> float:
        """A source that fades after the main lobe would pass for low side lobes, so the peak is read once more."""
        peak = max(self._points, key=lambda point: abs(point.field))
        change_db = 0.0
        # The second try is in case the first is a glitch.
        for _ in range(2):
            change_db = max(2 * decibels(abs(self._read(peak.place).field / peak.field)), -300)
            if abs(change_db) <= STEADY_DB:
                break
        return change_db
