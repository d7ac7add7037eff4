"""Taking the readings for a calibration, and fitting its tables."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...drivers import Codes
from ...profiles import InputError
from ...profiles.errors import quoted
from ...profiles.files import PathLike
from ..codes.channels import evenly_picked
from ..maths.interaction_fit import readings_needed
from ..maths.state_tables import Fit, Readings, Rows, Tables
from ..planning.models import Models
from ..progress import Progress
from ..results.calibration import Audit, Calibration
from ..results.calibration_summary import Provenance
from ..storage.guard import CALIBRATION, check_output
from ..storage.journal import Journal
from ..storage.setup import setup_of
from .interaction import BackOff, Grid, read_grid
from .sampling import random_rows
from .scrambling import Scrambler
from .surveying import SurveyRun, survey_turns
from .vetting import Vetting, readings_do_not_follow

MAX_ELEMENTS = 128
_JOURNAL = {"format": "endfire-readings", "version": 1}
# Of each stage. A wider one is calibrated, and then used, at this many evenly picked codes.
_MAX_STATES = 256
# A magnitude is half of a complex reading, and is harder to fit.
_POWER_ONLY = 2.5
_FEWEST_READINGS = 96
# The trial of an interaction's model takes this many times the fewest readings. With 1.2, one good fit in five fails.
_SPARE_FOR_INTERACTION = 1.7
_WORTH_STARTING_AGAIN_DB = 4


@dataclass(frozen=True)
class Plan:
    mode: str
    survey: bool = False
    #: The error per channel that a beam can spare. With one, the run finds its own back-off and may stop early.
    allowed: float | None = None


class _Entry(NamedTuple):
    codes: Codes
    value: complex
    #: How many times the work had been resumed.
    run: int


def nominal_tables(models: Models, back_off_db: float = 0) -> tuple[Tables, Rows, Rows]:
    """What the profile expects of the codes that all channels list, and those codes, further backed off."""
    gains, codes = [], []
    backed_off = cache(lambda stage: stage.backed_off(back_off_db))
    for stages in zip(*((shifter, backed_off(attenuator)) for shifter, attenuator in models.stages), strict=True):
        shared = set.intersection(*(set(stage.codes.tolist()) for stage in set(stages)))
        if not shared:
            raise InputError(
                f"{models.profile.origin.where('feed')}: the channels' states share no code. List the same ones."
            )
        listed = np.array(sorted(shared))
        listed = listed[evenly_picked(listed.size, _MAX_STATES)]
        gains.append(np.array([stage.gains[np.searchsorted(stage.codes, listed)] for stage in stages]))
        codes.append(listed)
    size = np.abs(gains[1][0]) / np.abs(gains[1][0]).max()
    # Reflections from beyond the attenuator cross it twice.
    return Tables(gains[0], gains[1], np.zeros_like(gains[0]), size**2 - np.mean(size**2)), codes[0], codes[1]


class CalibrationRun:
    """One calibration, from its first reading to its file. Making it validates the request and touches nothing."""

    def __init__(self, scrambler: Scrambler, plan: Plan, output: PathLike | None, progress: Progress) -> None:
        self._scrambler, self._rig, self._progress = scrambler, scrambler.rig, progress
        self._plan, self._output = plan, output
        profile = self._rig.profile
        self._is_complex = self._rig.require_receiver().reading == "complex"
        if plan.mode not in ("quick", "full"):
            raise InputError(f"mode {quoted(plan.mode)} is not known. Use quick or full.")
        if profile.array.elements > MAX_ELEMENTS:
            raise InputError(f"{profile.origin.where('array', 'elements')}: calibration takes {MAX_ELEMENTS} at most.")
        if output:
            check_output(output, CALIBRATION, profile, bool(self._rig.simulator))
        self._nominal, self._phase_codes, self._atten_codes = nominal_tables(self._rig.models)
        self._back_off = BackOff(0, 0)
        #: Kept where the tables model the interaction, to test them by.
        self._grid: Grid | None = None
        if plan.survey:
            survey_turns(self._rig)

    def run(self, resume: bool) -> Calibration:
        rig, spec = self._rig, self._rig.require_receiver()
        rig.face_probe()
        about = {"reading": spec.reading, "board": rig.open_board().identity}
        about |= {"simulated": bool(rig.simulator), "probe_angle_deg": spec.angle_deg}
        header = setup_of(rig.profile) | {"mode": "tune" if self._plan.allowed else self._plan.mode} | about
        journal = Journal(self._output, _JOURNAL | header, self._entry)
        survey = SurveyRun(self._scrambler, self._output, header, self._progress) if self._plan.survey else None
        journals = [journal, *([survey.journal] if survey else [])]
        if resume:
            journal.resume()
        # A survey's readings are of no use without those of its tables.
        earlier = [] if journal.entries else [kept for each in journals if (kept := each.set_aside())]
        try:
            result = self._tables(journal, about)
            if survey:
                result = survey.run(result)
            if self._output:
                result.save(self._output)
        except BaseException as stop:
            for each in journals:
                each.say_what_is_kept(stop)
            for path in earlier:
                stop.add_note(f"The readings from before are kept in {path}.")
            raise
        for each in journals:
            each.discard()
        for path in earlier:
            with suppress(OSError):
                path.unlink()
        return result

    def _tables(self, journal: Journal[_Entry], about: dict[str, Any]) -> Calibration:
        """With an allowed error, the quick readings come first, and the rest only if those leave a larger one."""
        resumed, allowed = len(journal.entries), self._plan.allowed
        if allowed and not journal.choices:
            journal.choices = self._choose_back_off(journal, allowed)._asdict()
            resumed = min(resumed, len(journal.entries))
        if journal.choices:
            self._back_off = BackOff(**journal.choices)
            self._nominal, self._phase_codes, self._atten_codes = nominal_tables(
                self._rig.models, self._back_off.extra_db
            )
        journal.begin()
        modes = (
            ["quick", "full"] if allowed and len(journal.entries) < self._reading_count("quick") else [self._plan.mode]
        )
        while True:
            self._take_readings(journal, self._reading_count(mode := modes.pop(0)))
            readings, fit = self._fit(journal.entries)
            if not (modes and allowed and fit.error > allowed):
                break
        identity = self._rig.open_receiver().identity
        provenance = Provenance(journal.date, mode, readings=len(journal.entries), receiver=identity, **about)
        result = self._vetted(readings, fit, provenance, fresh=len(journal.entries) - resumed)
        warnings = [f"Resumed after {resumed} readings from {journal.date}."] if resumed else []
        return replace(result, warnings=(*warnings, *result.warnings))

    def _choose_back_off(self, journal: Journal[_Entry], allowed: float) -> BackOff:
        """No back-off is needed if the interaction fits the model, which takes a survey. A few readings tell."""
        grid = read_grid(self._scrambler, self._nominal, (self._phase_codes, self._atten_codes), self._progress)
        unmodelled = grid.back_off(allowed)
        needed = max(_SPARE_FOR_INTERACTION * readings_needed(len(self._nominal.phase)), self._reading_count("quick"))
        if not (unmodelled.extra_db and self._plan.survey and needed <= self._reading_count("full")):
            return unmodelled
        journal.begin()
        self._take_readings(journal, math.ceil(needed))
        modelled = grid.back_off(allowed, self._fit(journal.entries)[1].tables)
        if modelled.extra_db < _WORTH_STARTING_AGAIN_DB:
            self._grid = grid
            return modelled._replace(extra_db=0)
        journal.forget()
        return modelled

    def _entry(self, row: list[Any]) -> _Entry:
        phase, atten, real, imaginary, run = row
        entry = _Entry(Codes.of(phase, atten), complex(float(real), float(imaginary)), int(run))
        if not abs(entry.value) < 1e30 or {len(phase), len(atten)} != {self._rig.profile.array.elements}:
            raise ValueError(row)
        return entry

    def _reading_count(self, mode: str) -> int:
        profile = self._rig.profile
        each = 3 * sum(stage.bits for stage in profile.feed.stages) + 3
        if mode == "full":
            each = max(self._phase_codes.size + self._atten_codes.size, 2 * each)
        each *= 1 if self._is_complex else _POWER_ONLY
        return max(_FEWEST_READINGS, math.ceil(profile.array.elements * each))

    def _take_readings(self, journal: Journal[_Entry], count: int) -> None:
        phase_codes, atten_codes = set(self._phase_codes), set(self._atten_codes)
        if any(set(codes.phase) - phase_codes or set(codes.atten) - atten_codes for codes, _, _ in journal.entries):
            raise InputError(f"{journal.path}: these readings are of other states. Start again with --fresh.")
        run = journal.entries[-1].run + 1 if journal.entries else 0
        phase, atten = random_rows(self._nominal, count, favour=0.5, seed=1)
        with self._scrambler.scrambling():
            for reading in range(len(journal.entries), count):
                self._progress("Calibrating", reading, count)
                codes = Codes.of(self._phase_codes[phase[reading]], self._atten_codes[atten[reading]])
                value = self._rig.read_at(codes)
                journal.add([codes.phase, codes.atten, value.real, value.imag, run])
            self._progress("Calibrating", count, count)

    def _fit(self, entries: list[_Entry]) -> tuple[Readings, Fit]:
        from ..maths.statefit import fit_tables

        codes, values, runs = zip(*entries, strict=True)
        if not np.std(values) > 1e-6 * np.abs(values).max():
            raise readings_do_not_follow(self._rig, "They are all the same.")
        phase = np.searchsorted(self._phase_codes, [each.phase for each in codes])
        atten = np.searchsorted(self._atten_codes, [each.atten for each in codes])
        readings = Readings(phase, atten, np.array(values), np.array(runs), self._is_complex)
        return readings, fit_tables(readings, self._nominal, (self._phase_codes, self._atten_codes), self._plan.survey)

    def _vetted(self, readings: Readings, fit: Fit, provenance: Provenance, fresh: int) -> Calibration:
        profile = self._rig.profile
        back_off_db = profile.feed.back_off_db + self._back_off.extra_db
        left = self._grid.interaction(fit.tables) if self._grid else self._back_off.left_in(fit.error)
        audit = Audit(fit.fixed, profile.feed.dead, back_off_db=back_off_db, interaction=left)
        calibration = Calibration(
            setup_of(profile), provenance, fit.error, self._phase_codes, self._atten_codes, fit.tables, audit=audit
        )
        return Vetting(self._scrambler, self._nominal, readings, fit, self._progress).vetted(calibration, fresh)
