"""A measured cut, its figures, and the file that holds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...drivers import Codes
from ...profiles import InputError, Profile
from ...profiles.files import PathLike
from ..maths.cut_correction import Pattern, aimed, find_aim_deg, in_the_far_field, level_errors
from ..maths.cuts import gaps_deg, merged, noise_dip_db
from ..maths.errors import Levels
from ..maths.figures import Figures, figures_of_cut
from ..maths.pattern import Complex, Real
from ..maths.specification import Specification
from ..output import markup
from ..output.tables import Table, figures_table
from ..output.traces import Trace
from ..storage.cut_file import StoredCut, read_cut, write_cut
from ..storage.setup import difference_between
from .beam import Beam
from .diagnosis import Diagnosis
from .verdict import BAND, ECHOES, FAR_FIELD, OTHER_SIDE, Evidence, Judged, Verdict, judge

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A little below what the search itself accepts.
_SHOULDER_SHARE = 0.85
#: The peak may change by this much during a sweep, which is also how wrong that can make the side lobes.
STEADY_DB = 1.0
# No real pattern is this far below its peak over more than this share of a cut.
_NOTHING, _MOST_NOTHING = 1e-6, 0.1


@dataclass(frozen=True, eq=False)
class Measurement(Judged):
    """A cut, with angles from the beam's axis. A power-only `field` has no phase.

    `settings` records the bench and the beam. `beam` is None for a measurement read from a file.
    """

    theta_deg: Real
    field: Complex
    spec: Specification
    settings: dict[str, Any]
    beam: Beam | None = None
    #: From `Controller.tune`.
    diagnosis: Diagnosis | None = None

    @property
    def is_whole_circle(self) -> bool:
        return bool(self.theta_deg.min() < -90)

    @cached_property
    def _readings(self) -> Pattern:
        """Without the leak through the room, where a survey has shown one."""
        return Pattern(*merged(self.theta_deg, np.abs(self.field - self._leak)))

    @property
    def _leak(self) -> complex:
        return complex(self.settings.get("leak_re", 0), self.settings.get("leak_im", 0))

    @cached_property
    def _far_field(self) -> Pattern | None:
        settings = self.settings
        if not (settings.get("distance_wl") and self.is_whole_circle and settings.get("reading") == "complex"):
            return None
        array = settings["elements"], settings["spacing_wl"], settings["distance_wl"]
        return in_the_far_field(self.theta_deg, self.field - self._leak, *array)

    @cached_property
    def aim_deg(self) -> float | None:
        """What to add to the readings' angles to put the beam's axis at 0°. A half cut cannot show it."""
        if not self.is_whole_circle:
            return None
        found = find_aim_deg(self._far_field or self._readings, self.spec.aim.look_deg)
        return self.settings.get("surveyed_aim_deg", 0.0) if found is None else -found

    @cached_property
    def pattern(self) -> Pattern:
        """What is judged: the readings, carried to the far field and aimed where that can be done."""
        pattern = self._far_field or self._readings
        return aimed(pattern, -self.aim_deg) if self.aim_deg else pattern

    @cached_property
    def measured(self) -> Figures:
        return figures_of_cut(*self.pattern, ripple_db=noise_dip_db(self._readings.size), aim=self.spec.aim)

    @property
    def error_db(self) -> float:
        """How much higher than measured the true side lobes may be."""
        return self._errors.sll_db

    @cached_property
    def _errors(self) -> Levels:
        echo = 10 ** (self.settings["echo_db"] / 20) if "echo_db" in self.settings else 0
        length_wl = self.settings.get("elements", 1) * self.settings.get("spacing_wl", 1)
        return level_errors(
            self.pattern, self._readings.size, self.measured, self.spec.aim, echo, math.degrees(1 / length_wl)
        )

    @property
    def level_db(self) -> Real:
        """Against the reading nearest the look direction."""
        size = np.abs(self.field) + 1e-300
        return 20 * np.log10(size / size[np.abs(self.theta_deg - self.spec.aim.look_deg).argmin()])

    @property
    def evidence(self) -> Evidence:
        unchecked = {
            OTHER_SIDE: not self.is_whole_circle,
            ECHOES: "echo_db" not in self.settings,
            FAR_FIELD: self.settings.get("distance_wl") and not self._far_field,
            BAND: self.spec.band,
        }
        assumed = tuple(what for what, is_so in unchecked.items() if is_so)
        return Evidence("cut", assumed, tuple(self._doubts()), cut_errors=self._errors)

    def _doubts(self) -> Iterator[str]:
        if self.settings.get("board_was_lost"):
            yield "The board restarted or lost its link, perhaps during the sweep, so the cut may be of other codes."
        if (gap := gaps_deg(self.theta_deg).max()) > self.settings.get("widest_gap_deg", 360):
            yield f"The cut has a gap of {gap:.3g}°, which could hide a lobe. Check the receiver and the rotator."
        if abs(change_db := self.settings.get("level_change_db", 0)) > STEADY_DB:
            yield f"The peak had changed by {change_db:+.1f} dB when the sweep ended. Check the source and the cables."
        if self.settings.get("needs_both_sides") and not self.is_whole_circle:
            yield (
                "The turntable does not go all the way round, so the other side was not measured, and its side lobes "
                "may be far higher. Widen its limits, or judge one side with `endfire measure --strict`."
            )
        if self.spec.band and self.settings.get("band_is_missed"):
            yield "A cut is of one frequency, and these codes are predicted to miss elsewhere in the band. Narrow it."
        if "signal_lost_deg" in self.settings:
            yield (
                f"Beside {self.settings['signal_lost_deg']}° the signal falls far below any lobe, as if it were lost. "
                "Check the cables that move with the table."
            )
        size = np.abs(self.field)
        if (share := np.mean(size < _NOTHING * size.max())) > _MOST_NOTHING:
            yield f"{share:.0%} of the readings are zero, as if the receiver ignored weak signals. Check its range."

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.spec, self.measured, self.evidence)

    @property
    def warnings(self) -> tuple[str, ...]:
        beam = self.beam.without_misses() if self.beam and self.meets_spec else self.beam
        warnings = (*(beam.warnings if beam else ()), *self.verdict.doubts)
        if not self.is_whole_circle:
            warnings += (
                "A half cut cannot see the other side, which position errors make different, and takes an error of "
                "aim for one of width, doubled.",
            )
        if (asked_db := self.spec.sll_db) is not None and abs(self.measured.sll_db - asked_db) < self.error_db:
            warnings += (
                f"The side lobes, at {self.measured.sll_db:.1f} dB, are within the cut's own error of the limit: "
                f"{self.error_db:.1f} dB. The verdict could go either way.",
            )
        if misses := self.verdict.misses:
            warnings += (f"The measured beam misses the specification: {'; '.join(misses)}. {self._remedy}",)
        elif self.beam:
            # A shoulder has no minimum, so it can pass for low side lobes. It shows in the directivity.
            ideal = np.abs(self.beam.design.array.pattern(self.beam.weights, self.theta_deg))
            share = self.measured.directivity / figures_of_cut(self.theta_deg, ideal, aim=self.spec.aim).directivity
            if share < _SHOULDER_SHARE:
                warnings += (f"The cut has only {share:.0%} of the ideal directivity. Look for a shoulder in it.",)
        return warnings

    @property
    def _remedy(self) -> str:
        if self.settings.get("board_was_lost"):
            return "Check the board's supply and cable, and measure again."
        if self.diagnosis:
            return self.diagnosis.message
        if not self.settings.get("calibration"):
            return "Calibrate the feed, or let `endfire tune` do it all."
        if "echo_db" in self.settings:
            return "Trim if the feed may have drifted. `endfire report` with these --codes names the likeliest cause."
        return "Trim if the feed may have drifted. If not, one angle has not seen enough: use `endfire tune`."

    def to_dict(self) -> dict[str, Any]:
        return (self.beam.to_dict() if self.beam else {}) | {
            "measured": self.measured.to_dict(),
            **self.verdict.to_dict(),
            "warnings": list(self.warnings),
            "theta_deg": self.theta_deg.tolist(),
            "level_db": self.level_db.tolist(),
            "settings": self.settings,
            "aim_deg": self.aim_deg,
            "error_db": self.error_db,
            "diagnosis": self.diagnosis and self.diagnosis.to_dict(),
        }

    def beam_name_in(self, profile: Profile) -> str | None:
        return name if (name := self.settings.get("beam")) in list(profile.beams) else None

    def is_of(self, codes: Codes) -> bool:
        return [tuple(self.settings.get(key, ())) for key in ("phase_codes", "atten_codes")] == [
            codes.phase,
            codes.atten,
        ]

    def check_is_of(self, beam: Beam, name: str) -> None:
        asked = {"hpbw_deg": beam.design.spec.hpbw_deg, "sll_db": beam.design.spec.sll_db}
        wanted = beam.setup | asked | {"toward": beam.design.recipe.toward}
        wanted |= {"aim": beam.design.spec.aim, "band": beam.design.spec.band}
        if difference := difference_between(self.settings | vars(self.spec), wanted):
            raise InputError(f"{name}: this cut is of another array or beam: {difference}. Ask for the same beam.")

    def judged_levels(self) -> tuple[Real, Real]:
        """Angles and levels in dB of `pattern`, where the readings were taken."""
        theta_deg = (self.theta_deg + (self.aim_deg or 0) + 180) % 360 - 180 if self.aim_deg else self.theta_deg
        size = np.interp([self.spec.aim.look_deg, *theta_deg], *self.pattern) + 1e-300
        return theta_deg, 20 * np.log10(size[1:] / size[0])

    def plot(self) -> "Figure":
        """The cut beside the prediction, as a matplotlib figure."""
        from ..output import plots

        measured = Trace("measured", *self.judged_levels())
        if beam := self.beam:
            return plots.beam_figure(beam.headline, beam.design, beam.gains, measured)
        return plots.patterns_figure([measured], None)

    @property
    def of_hardware(self) -> bool:
        return not self.settings.get("simulated")

    def table(self) -> Table:
        planned = {"ideal": self.beam.ideal, "predicted": self.beam.expected} if self.beam else {}
        return figures_table(planned | {"measured": self.measured})

    def notes(self) -> list[str]:
        made = self.diagnosis and self.beam and self.beam.calibrated_by
        notes = made.sentences() if made else []
        carried = ["carried to the far field"] if self._far_field else []
        aim = [f"aimed by {self.aim_deg:+z.1f}°"] if self.aim_deg else []
        done = f"The cut was {' and '.join(carried + aim)}. " if carried or aim else ""
        if self.beam and self.beam.design.array.patterns:
            notes.append(
                "The measured directivity takes the cut as a body of revolution, and the predicted one may not."
            )
        return [*notes, f"{done}Its own error may hide {self.error_db:.1f} dB of side lobe."]

    def _repr_html_(self) -> str:
        from ..output.plots import picture

        shown = self.verdict.html() + picture(self.plot(), "The cut") + markup.table(self.table())
        return shown + markup.warnings(self.warnings)

    def save(self, path: PathLike) -> None:
        """As CSV, under comment lines that hold the settings."""
        stored = StoredCut(self.theta_deg, self.field, self.spec, self.settings)
        write_cut(path, stored, self.level_db)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        cut = read_cut(path)
        return cls(cut.theta_deg, cut.field, cut.spec.for_measurement(), cut.settings)
