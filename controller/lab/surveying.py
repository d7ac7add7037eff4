"""Measuring every element's pattern in place, through the feed."""

from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...drivers import Codes
from ...profiles import InputError
from ...profiles.files import PathLike
from ..maths.farfield import angles_needed, element_places
from ..maths.interaction_views import shared_out
from ..maths.pattern import Complex, Real
from ..maths.views import View, change_since, fit_view, orthogonal_rows
from ..progress import Progress
from ..results.calibration import Calibration, Rejected
from ..storage.journal import Journal
from .rig import Rig
from .sampling import random_rows
from .scrambling import Scrambler
from .survey_fit import Seen, surveyed

_JOURNAL = {"format": "endfire-survey", "version": 1}
#: The place of a view from the calibration's own angle. One begins each run and one ends the last, to show drift.
_HOME = -1
# A view is taken again, twice at most, if its misfit is this many times the calibration's error and above 1 %.
_GLITCH_ERRORS, _GLITCH_FLOOR, _TRIES = 4, 0.01, 3
_USELESS_MISFIT = 0.25
# The calibration's part in sharing out an interaction is worth about this many readings for each channel.
_KNOWN_PER_CHANNEL = 50


class _Entry(NamedTuple):
    """The readings at one angle."""

    place: int
    turn_deg: float
    #: How many times the work had been resumed.
    run: int
    codes: list[Codes]
    values: Complex


def survey_turns(rig: Rig) -> Real:
    """From the table's zero. Refuses a bench that cannot be surveyed, before anything is touched."""
    receiver, array = rig.require_receiver(), rig.profile.array
    if receiver.reading != "complex":
        raise InputError(
            f"{rig.profile.origin.where('receiver', 'reading')}: a survey needs complex readings. Power shows no phase "
            "from one angle to the next, without which patterns cannot be carried to the far field, nor echoes and "
            "leakage told from the array's own field. Use a network analyser, or describe the antenna."
        )
    count = angles_needed(element_places(array.elements, array.spacing_wl))
    turns = 360 * np.arange(count) / count - 180
    rig.open_turntable().validate(turns)
    return turns


def _repeats(tries: list[Complex], limit: float) -> bool:
    """A misfit that repeats is no glitch."""
    return len(tries) > 1 and bool(np.std(tries[-1] - tries[-2]) < limit * np.std(tries[-1]))


class SurveyRun:
    def __init__(
        self, scrambler: Scrambler, output: PathLike | None, about: dict[str, Any], progress: Progress
    ) -> None:
        """`about` says what the readings are of."""
        self._scrambler, self._rig, self._progress = scrambler, scrambler.rig, progress
        self._turns = survey_turns(self._rig)
        header = _JOURNAL | about | {"angles": len(self._turns)}
        self.journal = Journal(output and f"{output}.survey", header, self._entry, "angles")

    def _entry(self, row: list[Any]) -> _Entry:
        place, turn_deg, run, phase, atten, values = row
        codes = [Codes.of(*each).validated(self._rig.profile) for each in zip(phase, atten, strict=True)]
        entry = _Entry(int(place), float(turn_deg), int(run), codes, np.array(values, float) @ [1, 1j])
        if not (_HOME <= entry.place < len(self._turns) and entry.values.shape == (len(codes),)):
            raise ValueError(row)
        return entry

    def run(self, calibration: Calibration) -> Calibration:
        journal = self.journal
        journal.resume()
        done = {entry.place for entry in journal.entries} - {_HOME}
        warnings = [f"The survey resumed after {len(done)} angles from {journal.date}."] if done else []
        left = [place for place in self._rig.open_turntable().order(self._turns) if place not in done]
        run = journal.entries[-1].run + 1 if journal.entries else 0
        journal.begin()
        with self._scrambler.scrambling():
            for count, place in enumerate([_HOME, *left, _HOME] if left else [_HOME], len(done)):
                self._progress("Surveying", count, len(self._turns) + 2)
                self._take_view(calibration, place, run)
            self._progress("Surveying", 1, 1)
        calibration = self._with_interaction_shared_out(calibration)
        result = surveyed(self._rig.models, calibration, self._seen(calibration))
        return replace(result, warnings=(*calibration.warnings, *warnings, *result.warnings))

    def _take_view(self, calibration: Calibration, place: int, run: int) -> None:
        """Each angle has codes of its own, so that the tables' errors average out over the circle."""
        usable = [(calibration.usable(n, 0), calibration.usable(n, 1)) for n in range(len(calibration.strengths))]
        phase, atten = orthogonal_rows(calibration.tables, usable, np.random.default_rng(place + 1))
        phase, atten = calibration.phase_codes[phase], calibration.atten_codes[atten]
        codes = list(map(Codes.of, phase, atten))
        turn_deg = self._rig.turn(0 if place == _HOME else float(self._turns[place]))
        tries = []
        for _ in range(_TRIES):
            values = np.array([self._rig.read_at(each) for each in codes])
            tries.append((self._view(calibration, codes, values), values))
            # Where the elements radiate little, the noise is a larger share without being a glitch.
            noise = tries[-1][0].noise / np.linalg.norm(calibration.strengths)
            limit = max(_GLITCH_ERRORS * calibration.error, _GLITCH_FLOOR)
            if min(noise, tries[-1][0].misfit) < limit or _repeats([each for _, each in tries], limit):
                break
        _, values = min(tries, key=lambda each: each[0].noise)
        readings = np.column_stack([values.real, values.imag]).tolist()
        self.journal.add([place, turn_deg, run, phase.tolist(), atten.tolist(), readings])

    def _view(self, calibration: Calibration, codes: list[Codes], values: Complex) -> View:
        gains = np.array([calibration.at_probe(each) for each in codes])
        return fit_view(np.delete(gains, calibration.unresponsive, axis=1), values)

    def _with_interaction_shared_out(self, calibration: Calibration) -> Calibration:
        tables = calibration.tables
        if not tables.interaction:
            return calibration
        alone = replace(calibration, tables=replace(tables, interaction=None))
        angles = [(np.array(list(map(alone.at_probe, entry.codes))), entry.values) for entry in self.journal.entries]
        known = tables.own_gains(*random_rows(tables, _KNOWN_PER_CHANNEL * len(tables.phase), favour=0.5, seed=1))
        return replace(calibration, tables=replace(tables, interaction=shared_out(tables.interaction, known, angles)))

    def _seen(self, calibration: Calibration) -> Seen:
        """Every view, as it would have been at the end: drift is taken as steady between the views from home."""
        entries = self.journal.entries
        views = [self._view(calibration, entry.codes, entry.values) for entry in entries]
        last = views[-1]
        if not np.median([view.misfit for view in views]) < _USELESS_MISFIT or not last.factors.all():
            raise Rejected(
                "The survey's readings do not follow the calibration, so none was made. "
                "Run `endfire check`, then calibrate with --fresh."
            )
        turns, kept = [], []
        for _, run in groupby(range(len(entries)), key=lambda index: entries[index].run):
            indices = list(run)
            homes = [index for index in indices if entries[index].place == _HOME]
            changes = np.log([change_since(views[index].factors, last, views[index].errors) for index in homes])
            for index in (index for index in indices if index not in homes):
                change = np.exp([np.interp(index, homes, each) for each in changes.T])
                fixed = views[index].fixed * complex(np.mean(change))
                kept.append(replace(views[index], factors=views[index].factors * change, fixed=fixed))
                turns.append(entries[index].turn_deg)
        theta = np.radians(calibration.provenance.probe_angle_deg + np.array(turns))
        return Seen(theta, kept, last, sum(len(entry.codes) for entry in entries))
