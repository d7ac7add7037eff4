"""A pattern cut from the turntable, and its figures."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...profiles import InputError, Profile
from ...profiles.csvtable import read_csv
from ...profiles.files import PathLike, write_atomic
from ..beam import Beam
from ..display import Displayed
from ..maths.figures import Figures, figures_of_cut
from ..maths.pattern import Complex, Real
from ..maths.spec import Spec
from ..progress import Progress
from ..records import mismatch, now, setup_of
from ..rig import Rig

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, VERSION = "endfire-measurement", 1


@dataclass(frozen=True, eq=False)
class Measurement(Displayed):
    """A cut, with angles from the beam's axis. A power-only `field` has no phase.

    `settings` records the bench and the beam. `beam` is None for a measurement read from a file.
    """

    theta_deg: Real
    field: Complex
    spec: Spec
    settings: dict[str, Any]
    beam: Beam | None = None

    @property
    def measured(self) -> Figures:
        return figures_of_cut(self.theta_deg, np.abs(self.field))

    @property
    def level_db(self) -> Real:
        """Against the reading nearest the axis."""
        size = np.abs(self.field) + 1e-300
        return 20 * np.log10(size / size[np.abs(self.theta_deg).argmin()])

    @property
    def meets_spec(self) -> bool:
        return self.spec.met_by(self.measured)

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = self.beam.warnings if self.beam else ()
        if misses := self.spec.misses(self.measured):
            remedy = "Trim, or calibrate again." if self.settings.get("calibration") else "Calibrate the feed."
            warnings += (f"The measured beam misses the specification: {'; '.join(misses)}. {remedy}",)
        return warnings

    def to_dict(self) -> dict[str, Any]:
        return (self.beam.to_dict() if self.beam else {}) | {
            "measured": self.measured.to_dict(),
            "meets_spec": self.meets_spec,
            "warnings": list(self.warnings),
            "theta_deg": self.theta_deg.tolist(),
            "level_db": self.level_db.tolist(),
            "settings": self.settings,
        }

    def beam_name_in(self, profile: Profile) -> str | None:
        return name if (name := self.settings.get("beam")) in list(profile.beams) else None

    def check_is_of(self, beam: Beam, name: str) -> None:
        asked = {"hpbw_deg": beam.design.spec.hpbw_deg, "sll_db": beam.design.spec.sll_db}
        wanted = beam.setup | asked | {"toward": beam.design.request.toward}
        if difference := mismatch(self.settings | vars(self.spec), wanted):
            raise InputError(f"{name}: this cut is of another array or beam: {difference}. Ask for the same beam.")

    def plot(self) -> "Figure":
        """The cut beside the prediction, as a matplotlib figure."""
        from ..output.plots import measurement_figure

        return measurement_figure(self)

    def save(self, path: PathLike) -> None:
        """As CSV, under comment lines that hold the settings."""
        asked = {"spec_hpbw_deg": self.spec.hpbw_deg, "spec_sll_db": self.spec.sll_db}
        header = {"format": FORMAT, "version": VERSION} | asked | self.settings
        lines = [f"# {key}: {_one_cell(value)}" for key, value in header.items()]
        lines.append("theta_deg,level_db,re,im")
        for theta, level, field in zip(self.theta_deg, self.level_db, self.field, strict=True):
            lines.append(f"{theta:g},{level:.3f},{field.real:.9g},{field.imag:.9g}")
        write_atomic(path, "\n".join(lines) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        table = read_csv(path, ("theta_deg", "re", "im"))
        settings = {}
        for comment in table.comments:
            if match := re.fullmatch(r"#\s*(\w+): (.*)", comment):
                with suppress(ValueError, RecursionError):
                    settings[match[1]] = _from_cell(match[2])
        if (settings.pop("format", None), settings.pop("version", None)) != (FORMAT, VERSION):
            raise InputError(f"{path}: this is not an {FORMAT} file of version {VERSION}. Check its # lines.")
        limits = [settings.pop(key, "missing") for key in ("spec_hpbw_deg", "spec_sll_db")]
        theta_deg, field = table.columns["theta_deg"], table.columns["re"] + 1j * table.columns["im"]
        gaps = np.diff(np.sort(np.append(theta_deg, [180, -180 if theta_deg.min() < -10 else 0])))
        if (
            gaps.max() > 2.5 * np.median(gaps)
            or not field.any()
            or not all(isinstance(each, float | int | None) for each in limits)
        ):
            raise InputError(f"{path}: the cut has gaps or is cut off, or its settings are lost. Measure again.")
        return cls(theta_deg, field, Spec(*limits).for_measurement(), settings)


def _one_cell(value: Any) -> str:
    """JSON with no character at which a spreadsheet would start a new cell, and so perhaps a formula."""
    if isinstance(value, list):
        return f"[{' '.join(map(str, value))}]"
    return json.dumps(value).replace(",", "\\u002c").replace(";", "\\u003b")


def _from_cell(text: str) -> Any:
    return json.loads(text.replace(" ", ",") if text.startswith("[") else text)


def sweep_angles(rig: Rig, beam: Beam, step_deg: float | None, whole_circle: bool) -> tuple[Real, Real]:
    """Angles from the beam's axis, and the turns that bring the probe to them."""
    array, home = beam.design.array, rig.receiver_spec.angle_deg
    by_hand = rig.profile.turntable and rig.profile.turntable.model == "manual"
    coarsest = min(180 / (3 * array.lobes), (beam.ideal.hpbw_deg or 180) / 6)
    if step_deg is None:
        step_deg = next((each for each in (5, 2, 1, 0.5, 0.2) if each <= coarsest / (1 if by_hand else 2)), 0.1)
    if not 0.05 <= step_deg <= max(1.5 * coarsest, 0.1):
        raise InputError(
            f"a step of {step_deg:g}° is out of range, or could step over this beam's lobes. "
            f"Use 0.05° to {max(1.5 * coarsest, 0.1):.2g}°."
        )
    steps = math.ceil(180 / step_deg - 1e-9)
    theta_deg = np.linspace(-180, 180, 2 * steps + 1)[0 if whole_circle else steps :]
    turns = (180 - theta_deg if array.backward else theta_deg) - home
    rig.turntable.validate(turns)
    return theta_deg, turns


def measure(rig: Rig, beam: Beam, theta_deg: Real, turns: Real, progress: Progress) -> Measurement:
    """Sweep the live beam, and record the angles really reached."""
    sense = -1 if beam.design.array.backward else 1
    reached, field = theta_deg.copy(), np.zeros(len(turns), complex)
    for point, turn in enumerate(turns.tolist()):
        progress("Measuring", point, len(turns))
        reached[point] += sense * (rig.turntable.turn(turn) - turn)
        field[point] = rig.read()
    progress("Measuring", 1, 1)
    if not field.any():
        raise rig.receiver.fault("every reading is zero. Check the source, the probe and the cables.")
    settings = setup_of(rig.profile) | {
        "date": now(),
        "profile": rig.profile.origin.name,
        "beam": beam.name,
        "toward": beam.design.request.toward,
        "phase_codes": list(beam.codes.phase),
        "atten_codes": list(beam.codes.atten),
        "calibration": beam.calibration and beam.calibration["date"],
        "board": rig.board.identity,
        "receiver": rig.receiver.identity,
        "reading": rig.receiver_spec.reading,
        "simulated": bool(rig.simulator),
    }
    return Measurement(reached.round(4), field, beam.design.spec.for_measurement(), settings, beam)
