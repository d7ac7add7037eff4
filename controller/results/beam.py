"""A computed beam: its ideal weights, its codes and what they are predicted to do."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...drivers import Codes, Delivery
from ...profiles import Profile
from ...profiles.files import PathLike
from ..maths.drift import Drift, DriftReport
from ..maths.figures import Figures, finite
from ..maths.pattern import Complex
from ..maths.recipe import LOWEST_LEVEL_DB
from ..maths.synthesis import Design
from ..output import exports, markup
from ..output.tables import Table, codes_table, drift_notes, drift_table, figures_table, number
from ..storage.guard import CODES_TABLE, PATTERN, SAVED_CODES, write_output
from ..storage.records import CODES_FORMAT, now, pairs, write_record
from .calibration_summary import CalibrationSummary
from .verdict import Judged, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: In the warning of a miss.
MISS = "codes miss the specification"
# What the tolerances on the width and the peak can give.
_BELOW_BOUND_DB = 1.0


@dataclass(frozen=True, eq=False)
class Beam(Judged):
    """`gains` are what the codes give, with 1 as full drive. `delivery` is None until the beam is sent."""

    name: str
    #: The board that the codes are for.
    setup: dict[str, Any]
    design: Design
    quantizer: str
    codes: Codes
    gains: Complex
    predicted: Figures
    warnings: tuple[str, ...]
    #: Gain given up for the margin, where the search met the specification.
    margin_cost_db: float | None = None
    #: With `feed.drift`, what it does. Without, how much the beam would stand.
    drift: DriftReport | None = None
    drift_tolerance: Drift | None = None
    #: After a miss, the `sll_db` and `hpbw_deg`, and any other `nulls`, of a beam that works.
    alternative: dict[str, Any] | None = None
    #: The calibration that the prediction is from.
    calibrated_by: CalibrationSummary | None = None
    delivery: Delivery | None = None
    #: With a calibration from one angle: the `position_mm` and `echo_db` that the side lobes would stand.
    room_tolerance: dict[str, float | None] | None = None
    #: Where no error is stated: the depth of each null that nine boards of ten would keep with some typical ones.
    nulls_with_drift: dict[Drift, tuple[float, ...]] | None = None
    profile: Profile | None = field(default=None, repr=False)
    verdict: Verdict = field(kw_only=True)

    @property
    def weights(self) -> Complex:
        return self.design.weights

    @property
    def ideal(self) -> Figures:
        return self.design.figures

    @property
    def steer_deg(self) -> float:
        return self.design.spec.aim.look_deg

    @property
    def bound_sll_db(self) -> float | None:
        """The side lobes that no weights can beat at this width. It is worked out when first wanted.

        None where these codes do beat it, by a shoulder, which its proof does not cover.
        """
        bound_db, spec = self.design.bound_sll_db, self.design.spec
        is_held = (
            spec.narrow_enough(self.predicted) and spec.on_axis(self.predicted) and spec.deep_enough(self.predicted)
        )
        return None if is_held and bound_db and self.predicted.sll_db < bound_db - _BELOW_BOUND_DB else bound_db

    def without_misses(self) -> "Beam":
        """For a beam whose cut says more than its prediction could."""
        return replace(self, warnings=tuple(warning for warning in self.warnings if MISS not in warning))

    @property
    def bound_note(self) -> str:
        """Empty where the bound says nothing of use."""
        if not LOWEST_LEVEL_DB < (self.bound_sll_db or 0) < 0:
            return ""
        return f"At this width and with no shoulder, no weights give side lobes below {self.bound_sll_db:.2f} dB."

    @property
    def active_reflection(self) -> Complex | None:
        """At each antenna port, with these codes. None without an S-matrix, and NaN for a dead channel."""
        return self.design.array.active_reflection(self.gains)

    @property
    def volts(self) -> exports.Volts:
        """For each stage that has `volts` in the profile."""
        stages = zip(("phase", "atten"), self.profile.feed.stages if self.profile else (), strict=False)
        return {
            name: [round(stage.volts_at(code), 9) for code in getattr(self.codes, name)]
            for name, stage in stages
            if stage.volts
        }

    @property
    def calibration(self) -> dict[str, Any] | None:
        """`calibrated_by`, as the JSON has it."""
        return self.calibrated_by and self.calibrated_by.to_dict()

    @property
    def expected(self) -> Figures:
        """The prediction as it is printed, with the side lobes that nine boards of ten keep.

        The search aims lower the larger the errors are, so the level without them would flatter a poor calibration.
        """
        if self.basis == "cut":
            return self.predicted
        return replace(self.predicted, sll_db=self.expected_sll_db, nulls_db=self.expected_nulls_db)

    @property
    def title(self) -> str:
        """Its name and what was asked."""
        design = self.design
        parts = [design.recipe.method]
        if design.recipe.sll_db is not None:
            parts.append(f"{design.recipe.sll_db:g} dB")
        if design.spec.hpbw_deg:
            parts.append(f"{design.spec.hpbw_deg:.2f}°")
        if design.spec.aim.is_steered:
            parts[-1] += " wide" * bool(design.spec.hpbw_deg)
            parts.append(f"steered to {self.steer_deg:g}°")
        parts += [f"{null.level_db:g} dB from {null}" for null in design.spec.aim.nulls]
        if design.spec.band:
            parts.append(f"over a band of {100 * design.spec.band:.3g} %")
        if design.recipe.toward == "first":
            parts.append("toward the first element")
        return f"Beam {self.name}: {', '.join(parts)}"

    @property
    def headline(self) -> str:
        if (delta_rad := self.design.delta_rad) is None:
            return self.title
        return f"{self.title}, delta = {math.degrees(delta_rad):.3f}°, x_m = {self.design.x_m:.5f}"

    def codes_table(self) -> Table:
        return codes_table(self.setup["channels"], self.weights, self.codes, self.active_reflection)

    def tables(self) -> list[Table]:
        figures = figures_table({"ideal": self.ideal, "predicted": self.expected})
        return [self.codes_table(), figures, *([drift_table(self.drift)] if self.drift else [])]

    def margin_notes(self) -> list[str]:
        if self.margin_cost_db is None or not (margin_db := self.design.recipe.margin_db):
            return []
        reached = (self.design.spec.sll_db or 0) - self.expected.sll_db
        aim = f" of the {margin_db:g} dB aimed for" if reached < margin_db - 0.05 else ""
        return [f"The margin is {number(reached, 1)} dB{aim}, and cost about {self.margin_cost_db:.1f} dB of gain."]

    def mask_notes(self) -> list[str]:
        notes = []
        if self.design.spec.band:
            notes.append("Each figure is the worst over the band.")
        if self.design.recipe.method == "optimal" and self.bound_note:
            notes.append(self.bound_note)
        if depths := self.nulls_with_drift:
            kept = (
                f"{', '.join(f'{each:.0f}' for each in levels)} dB with errors of {drift}"
                for drift, levels in depths.items()
            )
            notes.append(f"Nulls are fragile. On the bench, expect {', and '.join(kept)} RMS per channel.")
        return notes

    def notes(self) -> list[str]:
        notes = self.calibrated_by.sentences() if self.calibrated_by else []
        if self.basis != "cut" and self.expected_sll_db > self.predicted.sll_db:
            notes.append("The predicted side lobes are those that nine boards of ten keep, given the errors.")
        notes += self.mask_notes()
        if room := self.room_tolerance:
            echo = "no echo" if room["echo_db"] is None else f"echoes of {room['echo_db']:.0f} dB"
            notes.append(
                f"One probe angle sees neither position errors nor echoes. The side lobes tolerate "
                f"{room['position_mm']:.2f} mm RMS, or {echo}. A survey measures both."
            )
        return [*notes, *self.margin_notes(), *drift_notes(self.drift, self.drift_tolerance)]

    def plot(self) -> "Figure":
        """Patterns and excitations, as a matplotlib figure."""
        from ..output.plots import beam_figure

        return beam_figure(self.headline, self.design, self.gains)

    def _repr_html_(self) -> str:
        from ..output.plots import picture

        parts = [markup.tag("h4", self.headline), self.verdict.html(), markup.paragraphs(self.notes())]
        parts += [picture(self.plot(), "Patterns and excitations"), *map(markup.table, reversed(self.tables()))]
        return "".join(parts) + markup.warnings(self.warnings)

    def save(self, path: PathLike) -> None:
        """The codes and weights, as .csv, as a C header (.h), or as .json that `Controller.load` reads."""
        kind = exports.export_kind(path)
        if kind is SAVED_CODES:
            simulated = bool(self.calibrated_by and self.calibrated_by.provenance.simulated)
            return write_record(path, CODES_FORMAT, self.record(), simulated, self.profile)
        if kind is CODES_TABLE:
            text = exports.codes_csv(self.setup["channels"], self.codes, self.weights, self.gains, self.volts)
        else:
            name = exports.c_name(self.name, self.profile.beams if self.profile else ())
            row = exports.Row(self.steer_deg, self.codes, self.volts, self.predicted, self.meets_spec)
            text = exports.c_header(self.name, name, self.setup, row, self.verdict.sentence())
        write_output(path, text, kind, self.profile)

    def record(self) -> dict[str, Any]:
        """What a file of saved codes holds."""
        request = self.design.recipe.as_written()
        request |= {key: pairs(np.array(request[key])) for key in ("weights", "currents") if request[key]}
        # Without the keys that it does not use, a release that lacks them can read the file too.
        request = {key: value for key, value in request.items() if value is not None}
        result = self._summary()
        kept = ("beam", "quantizer", "codes", "weights", "gains", "predicted", "calibration")
        kept += ("volts",) * bool(self.volts)
        return {"date": now(), "setup": self.setup, "request": request} | {key: result[key] for key in kept}

    def save_pattern(self, path: PathLike) -> None:
        """The ideal and predicted patterns, as CSV."""
        write_output(path, exports.pattern_csv(self.design.array, self.weights, self.gains), PATTERN, self.profile)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._summary() | {"bound_sll_db": self.bound_sll_db}

    def _summary(self) -> dict[str, Any]:
        design, reflection = self.design, self.active_reflection
        return {
            "beam": self.name,
            "method": design.recipe.method,
            "toward": design.recipe.toward,
            "spec": {"hpbw_deg": design.spec.hpbw_deg, "sll_db": design.spec.sll_db},
            "steer_deg": self.steer_deg,
            "nulls": [null._asdict() for null in design.spec.aim.nulls],
            "band_percent": 100 * design.spec.band,
            "delta_rad": design.delta_rad,
            "delta_deg": design.delta_rad and math.degrees(design.delta_rad),
            "x_m": design.x_m,
            "quantizer": self.quantizer,
            "weights": pairs(self.weights),
            "codes": {"phase": list(self.codes.phase), "atten": list(self.codes.atten)},
            "volts": self.volts or None,
            "gains": pairs(self.gains),
            "ideal": self.ideal.to_dict(),
            "predicted": self.predicted.to_dict(),
            "active_reflection": None
            if reflection is None
            else [None if math.isnan(re) else [re, im] for re, im in pairs(reflection)],
            **self.verdict.to_dict(),
            "margin_db": design.recipe.margin_db,
            "margin_cost_db": self.margin_cost_db,
            "drift": self.drift and self.drift.to_dict(),
            "drift_tolerance": self.drift_tolerance and asdict(self.drift_tolerance),
            "nulls_with_drift": self.nulls_with_drift
            and [
                asdict(drift) | {"nulls_db": list(map(finite, levels))}
                for drift, levels in self.nulls_with_drift.items()
            ],
            "room_tolerance": self.room_tolerance,
            "alternative": self.alternative,
            "calibration": self.calibration,
            "warnings": list(self.warnings),
            "delivery": self.delivery and asdict(self.delivery),
        }
