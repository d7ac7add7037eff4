"""A calibration, and the file that holds it."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from ...drivers import Codes
from ...profiles import HardwareError, InputError, Profile
from ...profiles.files import PathLike
from ..codes.channels import Channel, Stage, TableChannel, pack, table_channel
from ..maths.interaction import Interaction
from ..maths.leftovers import State
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real
from ..maths.state_tables import Rows, Tables
from ..output import markup
from ..output.tables import Table, paths_table
from ..storage.records import CALIBRATION_FORMAT, from_pairs, pairs, read_record, write_record
from ..storage.setup import difference_between, setup_of
from .calibration_summary import CalibrationSummary, Provenance
from .survey import Survey

#: A channel that gives less than this share of the strongest one's signal does not respond.
DEAD_SHARE = 0.05
# An attenuator's deepest states are barely seen, so another code must be clearly quieter to take their place.
_QUIETER = 0.5


class Rejected(HardwareError):
    """The devices worked, but their readings fit no sound feed."""


@dataclass(frozen=True)
class Audit:
    """What the readings showed besides the tables. The defaults are those of a version 1 file, which kept none."""

    #: What reaches the probe whatever the codes, in the tables' units.
    fixed: complex = 0
    #: The profile's `feed.dead` at the time.
    listed_dead: tuple[int, ...] = ()
    #: What other angles showed of the channels that do not respond: whether they radiate only what is counted.
    silence: Literal["unchecked", "confirmed", "contradicted"] = "unchecked"
    #: The element from which those angles showed the fixed field to come.
    owner: int | None = None
    #: The elements whose phase turns against the profile's `direction`.
    reversed: tuple[int, ...] = ()
    #: Whether the readings show which way the phase turns.
    sign_checked: bool = False
    #: States that fitted no model, even when read again.
    unusable: tuple[State, ...] = ()
    #: How far below full drive the measured states end, and the RMS error from other channels that was left there.
    back_off_db: float = 0.0
    interaction: float = 0.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """What each channel gives at the probe. `error` is a channel's RMS error, as a share of its gain."""

    setup: dict[str, Any]
    provenance: Provenance
    error: float
    phase_codes: Rows
    atten_codes: Rows
    tables: Tables
    warnings: tuple[str, ...] = ()
    #: Of the last trim since the calibration: its readings, and its part of `error`.
    trim_readings: int = 0
    trim_error: float = 0.0
    audit: Audit = field(default_factory=Audit)
    survey: Survey | None = None

    @property
    def strengths(self) -> Real:
        return np.median(np.abs(self.tables.phase), axis=1) * np.abs(self.tables.atten).max(axis=1)

    @property
    def unresponsive(self) -> list[int]:
        """The elements whose codes change next to nothing at the probe."""
        return np.flatnonzero(self.strengths <= DEAD_SHARE * self.strengths.max()).tolist()

    @property
    def has_fixed_field(self) -> bool:
        return abs(self.audit.fixed) > DEAD_SHARE * float(self.strengths.max())

    @property
    def frozen(self) -> list[int]:
        """Those of them from which the fixed field comes. Until other angles confirm it, that is a guess."""
        if self.audit.silence == "confirmed":
            return [] if self.audit.owner is None else [self.audit.owner]
        return [n for n in self.unresponsive if n not in self.audit.listed_dead and self.has_fixed_field]

    @property
    def dead(self) -> list[int]:
        return sorted(set(self.unresponsive) - set(self.frozen))

    @property
    def unverified(self) -> list[int]:
        """Those that may radiate what is not counted. From one angle, a channel on another's address seems dead."""
        vouched_for = {"unchecked": self.audit.listed_dead, "confirmed": self.unresponsive, "contradicted": ()}
        return [n for n in self.unresponsive if n not in vouched_for[self.audit.silence]]

    @property
    def fixed_by_element(self) -> Complex:
        """The fixed field has an owner only if there is a single frozen element."""
        fixed = np.zeros(len(self.tables.phase), complex)
        if len(self.frozen) == 1:
            fixed[self.frozen] = self.audit.fixed
        return fixed

    @property
    def quietest(self) -> dict[int, int]:
        """The quietest attenuator code of each element for which that is not the highest."""
        sizes = np.abs(self.tables.atten)
        backwards = set(np.flatnonzero(sizes[:, 0] < _QUIETER * sizes[:, -1]).tolist()) - set(self.unresponsive)
        return dict.fromkeys(sorted(backwards), int(self.atten_codes[0]))

    def usable(self, element: int, stage: int) -> Rows:
        """The rows of one stage's table that may be used."""
        barred = [state.row for state in self.audit.unusable if (state.element, state.stage) == (element, stage)]
        rows = np.arange((self.phase_codes, self.atten_codes)[stage].size)
        return np.setdiff1d(rows, barred) if len(barred) < rows.size else rows

    def _towards_probe(self, array: ArrayModel) -> Complex:
        """The probe saw each port's wave through its element's response, which the array model will apply again."""
        if self.survey:
            return self.survey.seen
        seen = array.facing("last").response(np.radians([self.provenance.probe_angle_deg]))[0]
        if np.abs(seen).min() < 0.01 * np.abs(seen).max():
            raise InputError("an element has a null towards the probe. Move the probe and calibrate again.")
        return seen

    def antenna(self, model: ArrayModel) -> ArrayModel:
        """The profile's model of the antenna, with any surveyed patterns."""
        return self.survey.antenna(model) if self.survey else model

    def channels(self, array: ArrayModel, back_off_db: float = 0) -> list[Channel]:
        """The waves that each channel can send into its antenna port, at least this far below full drive."""
        tables, seen, fixed = self.tables, self._towards_probe(array), self.fixed_by_element
        channels: list[Channel] = []
        for n in range(array.elements):
            phase, atten = self.usable(n, 0), self.usable(n, 1)
            if back_off_db > self.audit.back_off_db:
                atten = Stage(atten, tables.atten[n, atten]).backed_off(back_off_db - self.audit.back_off_db).codes
            shifter = Stage(self.phase_codes[phase], tables.phase[n, phase] / seen[n])
            attenuator = Stage(self.atten_codes[atten], tables.atten[n, atten])
            mismatch = np.exp(np.outer(tables.mismatch[n, phase], tables.weight[atten]))
            if fixed[n]:
                channels.append(TableChannel(pack([0], [self.atten_codes[-1]]), fixed[n : n + 1] / seen[n]))
            else:
                channels.append(table_channel(shifter, attenuator, mismatch))
        return channels

    def interaction(self, array: ArrayModel) -> Interaction | None:
        """Between those channels."""
        return self.tables.interaction and self.tables.interaction.scaled(1 / self._towards_probe(array))

    def at_probe(self, codes: Codes) -> Complex:
        """Each channel's part in a reading, by the nearest codes that were measured."""
        stages = (self.phase_codes, codes.phase), (self.atten_codes, codes.atten)
        return self.tables.gains(
            *(np.abs(listed - np.array(chosen)[:, None]).argmin(axis=1) for listed, chosen in stages)
        )

    @property
    def _stray(self) -> float:
        """A survey tells a leak through the room, which is no part of the beam, from what the array radiates."""
        if self.survey and not self.frozen:
            return self.survey.stray
        return abs(self.audit.fixed - self.fixed_by_element.sum())

    def waves(self, array: ArrayModel, codes: Codes, dead: Iterable[int] = ()) -> Complex:
        """Into each port, with any fixed field. `dead` is the profile's list, whose newer entries override."""
        gains = self.at_probe(codes)
        gains[list(set(dead) - set(self.audit.listed_dead))] = 0
        return (gains + self.fixed_by_element) / self._towards_probe(array)

    def unknown(self, codes: Codes) -> list[int]:
        """The responding elements whose codes were not measured, or fitted no model."""
        return [
            n
            for n, (phase, atten) in enumerate(zip(codes.phase, codes.atten, strict=True))
            if n not in self.unresponsive
            and not (phase in self.phase_codes[self.usable(n, 0)] and atten in self.atten_codes[self.usable(n, 1)])
        ]

    def summary(self) -> CalibrationSummary:
        return CalibrationSummary(
            self.provenance,
            self.setup["frequency_hz"],
            self.error,
            self.dead,
            self.frozen,
            list(self.audit.listed_dead),
            self.unverified,
            contradicted=self.audit.silence == "contradicted",
            stray=self._stray / float(self.strengths.max()) * 10 ** (-self.audit.back_off_db / 20),
            sign_checked=self.audit.sign_checked,
            trim_readings=self.trim_readings,
            warnings=list(self.warnings),
            back_off_db=self.audit.back_off_db,
            interaction=self.audit.interaction,
            survey=self.survey and self.survey.figures,
            modelled=bool(self.tables.interaction),
        )

    def to_dict(self) -> dict[str, Any]:
        """A summary, without the tables."""
        return self.summary().to_dict()

    def table(self) -> Table:
        return paths_table(self.setup["channels"], self.tables.phase[:, 0] * self.tables.atten[:, 0])

    def _repr_html_(self) -> str:
        return (
            markup.paragraphs(self.summary().sentences()) + markup.table(self.table()) + markup.warnings(self.warnings)
        )

    def save(self, path: PathLike) -> None:
        tables = self.tables
        content = asdict(self.provenance) | {
            "setup": self.setup,
            "error": self.error,
            "phase_codes": self.phase_codes.tolist(),
            "atten_codes": self.atten_codes.tolist(),
            "phase": pairs(tables.phase),
            "atten": pairs(tables.atten),
            "mismatch": pairs(tables.mismatch),
            "mismatch_weight": tables.weight.tolist(),
            "interaction": (model := tables.interaction) and [pairs(model.across), pairs(model.back)],
            "audit": asdict(self.audit) | {"fixed": [self.audit.fixed.real, self.audit.fixed.imag]},
            "survey": self.survey and self.survey.to_record(),
            "trim": [self.trim_readings, self.trim_error],
            "warnings": list(self.warnings),
        }
        write_record(path, CALIBRATION_FORMAT, content, self.provenance.simulated)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        content = read_record(path, CALIBRATION_FORMAT)
        try:
            phase, atten, cross = (from_pairs(content[key]) for key in ("phase", "atten", "mismatch"))
            interaction = _interaction_from(content.get("interaction"), len(phase))
            tables = Tables(phase, atten, cross, np.array(content["mismatch_weight"], float), interaction)
            codes = [np.array(content[key], int) for key in ("phase_codes", "atten_codes")]
            elements = content["setup"]["elements"]
            if [each.shape for each in (phase, cross, atten)] != [(elements, codes[n].size) for n in (0, 0, 1)]:
                raise ValueError("the tables have the wrong size")
            provenance = Provenance.from_dict(content)
            made = cls(content["setup"], provenance, float(content["error"]), codes[0], codes[1], tables)
            if not made.strengths.max() > 0:
                raise ValueError("no channel gives any signal")
            if content["version"] == 1:
                return replace(made, audit=Audit(sign_checked=provenance.reading == "complex"))
            survey = Survey.from_record(content["survey"], elements) if content.get("survey") else None
            (trim_readings, trim_error), warnings = content["trim"], tuple(map(str, content["warnings"]))
            made = replace(made, warnings=warnings, trim_readings=int(trim_readings), trim_error=float(trim_error))
            return replace(made, audit=_audit_from(content["audit"]), survey=survey)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: the calibration is damaged ({error!r}). Calibrate again.") from None

    def check_fits(self, profile: Profile, name: str, simulated: bool) -> None:
        if difference := difference_between(self.setup, setup_of(profile)):
            raise InputError(f"{name}: this calibration is for another array: {difference}. Calibrate again.")
        self.provenance.check_origin(name, simulated)


def _interaction_from(stored: Any, elements: int) -> Interaction | None:
    if stored is None:
        return None
    matrices = from_pairs(stored)
    if matrices.shape != (2, elements, elements) or not np.isfinite(matrices).all():
        raise ValueError("the interaction has the wrong size")
    return Interaction(*matrices)


def _audit_from(stored: dict[str, Any]) -> Audit:
    return Audit(
        complex(*stored["fixed"]),
        tuple(map(int, stored["listed_dead"])),
        stored["silence"],
        None if stored["owner"] is None else int(stored["owner"]),
        tuple(map(int, stored["reversed"])),
        bool(stored["sign_checked"]),
        tuple(State(*map(int, state)) for state in stored["unusable"]),
        float(stored.get("back_off_db", 0)),
        float(stored.get("interaction", 0)),
    )
