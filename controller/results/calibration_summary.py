"""What is said of a calibration where its tables are not: in a result, and with saved codes."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from ...profiles import InputError
from ...profiles.errors import quoted
from .survey import SurveyFigures


@dataclass(frozen=True)
class Provenance:
    """`board` and `receiver` are the identities that they gave, if they have any."""

    date: str
    mode: str
    reading: str
    readings: int
    board: str | None
    receiver: str | None
    simulated: bool
    probe_angle_deg: float

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {key: stored[key] for key in cls.__annotations__}
        # Another tool may have written 390 as 390.0.
        return replace(cls(**fields), readings=int(fields["readings"]))

    def check_origin(self, name: str, simulated: bool, identity: str | None = None) -> None:
        """Refuse the calibration, or codes chosen from it, on other hardware than it measured. A dry run takes any."""
        if simulated:
            return
        if self.simulated:
            raise InputError(f"{name}: the calibration is of the simulator. Calibrate the real board.")
        if identity and self.board not in (None, identity):
            raise InputError(
                f"{name}: the calibration is for the board {quoted(self.board)}, and {quoted(identity)} "
                "is connected. Calibrate this one. Nothing was sent."
            )


@dataclass(frozen=True)
class CalibrationSummary:
    """`Calibration` has the meaning of each field."""

    provenance: Provenance
    frequency_hz: float
    error: float
    dead: list[int]
    frozen: list[int]
    listed_dead: list[int]
    unverified: list[int]
    #: Whether other angles showed that those do radiate.
    contradicted: bool
    #: The part of the fixed field that no element owns, as a share of one channel at full drive.
    stray: float
    sign_checked: bool
    trim_readings: int
    warnings: list[str]
    back_off_db: float
    interaction: float
    survey: SurveyFigures | None
    #: Whether the tables have a model of the interaction.
    modelled: bool = False

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Codes from a version 1 calibration lack the audit's keys, and get what that version had checked."""
        provenance, dead = Provenance.from_dict(stored), list(map(int, stored["dead"]))
        return cls(
            provenance,
            float(stored["frequency_hz"]),
            float(stored["error"]),
            dead,
            frozen=list(map(int, stored.get("frozen", ()))),
            listed_dead=list(map(int, stored.get("listed_dead", ()))),
            unverified=list(map(int, stored.get("unverified", dead))),
            contradicted=bool(stored.get("contradicted", False)),
            stray=float(stored.get("stray", 0)),
            sign_checked=bool(stored.get("sign_checked", provenance.reading == "complex")),
            trim_readings=int(stored["trim_readings"]),
            warnings=list(map(str, stored["warnings"])),
            back_off_db=float(stored.get("back_off_db", 0)),
            interaction=float(stored.get("interaction", 0)),
            survey=SurveyFigures.from_dict(stored["survey"]) if stored.get("survey") else None,
            modelled=bool(stored.get("modelled", False)),
        )

    @property
    def error_db(self) -> float:
        """The error is split evenly between gain and phase."""
        return self.error / math.sqrt(2) * 20 / math.log(10)

    @property
    def error_deg(self) -> float:
        return math.degrees(self.error / math.sqrt(2))

    def to_dict(self) -> dict[str, Any]:
        rest = asdict(self)
        errors = {"frequency_hz": self.frequency_hz, "error": self.error}
        return rest.pop("provenance") | errors | {"error_db": self.error_db, "error_deg": self.error_deg} | rest

    @property
    def uncertainty(self) -> float:
        """The RMS error in what is known of each element's field, as a share of it."""
        return math.hypot(self.error, self.survey.error) if self.survey else self.error

    @property
    def interaction_left(self) -> float:
        """A model of it that fits one angle and not the others makes the survey's error far above the tables'."""
        beyond_tables = self.survey.error - 2 * self.error if self.survey and self.modelled else 0
        return max(self.interaction, beyond_tables)

    def sentences(self) -> list[str]:
        backed_off = [f"Every channel is backed off by {self.back_off_db:g} dB."] if self.back_off_db else []
        modelled = ["The channels interact, and the calibration models that."] if self.modelled else []
        return [self._sentence(), *backed_off, *modelled, *([self.survey.sentence()] if self.survey else [])]

    def _sentence(self) -> str:
        made = self.provenance
        trimmed = f", trimmed with {self.trim_readings} more" if self.trim_readings else ""
        return (
            f"Calibration of {made.date}: {made.mode}, from {made.readings} {made.reading} readings{trimmed}. "
            f"Its error on readings left out of the fit is {self.error:.2%} "
            f"({self.error_db:.3f} dB and {self.error_deg:.2f}°)."
        )
