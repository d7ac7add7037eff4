"""What one solver's file holds, whatever its format."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...flaws import Flaw
from ..spectrum import Array

_FREE_SPACE_OHM = 376.730
#: Angles are the same if they agree to this many decimals of a degree.
ANGLE_DECIMALS = 3
# Two samples of one direction may differ by this share of the strongest field.
_SAME_FIELD = 0.05
# A column of totals is compared with the fields down to this level, and may be off by this much.
_COMPARED_DB, _TOTAL_SLACK_DB = -30, 0.2


class Unusable(InputError):
    """The file is sound, but is not the export that is needed."""


def gain_per_volt(incident_w: float) -> float:
    """From r·E in peak volts to a field whose square is the realized gain."""
    return float(np.sqrt(2 * np.pi / (_FREE_SPACE_OHM * incident_w)))


def unit_vectors(theta_deg: Array, phi_deg: Array) -> Array:
    """r̂, θ̂ and φ̂, each by sample and then x, y, z."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    outward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    down = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    return np.array([outward, down, [-np.sin(phi), np.cos(phi), 0 * phi]]).transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class FarField:
    """Samples at one frequency. `fields` has Eθ and Eφ for each, and `lines` its line in the file."""

    frequency_hz: float | None
    theta_deg: Array
    phi_deg: Array
    fields: Array
    lines: Array

    @cached_property
    def basis(self) -> Array:
        return unit_vectors(self.theta_deg, self.phi_deg)

    @property
    def vectors(self) -> Array:
        """Along x, y and z, which unlike θ̂ and φ̂ do not change sign across a pole."""
        return self.fields[:, :1] * self.basis[1] + self.fields[:, 1:] * self.basis[2]

    @property
    def power(self) -> Array:
        return (np.abs(self.fields) ** 2).sum(axis=1)

    def scaled(self, factor: complex | Array) -> "FarField":
        return replace(self, fields=self.fields * np.reshape(factor, (-1, 1)))

    def check_grid(self, path: Path) -> None:
        """Every θ must be listed once with every φ."""
        angles = np.array([self.theta_deg, self.phi_deg]).round(ANGLE_DECIMALS)
        if (beyond := np.abs(angles).max(axis=0) > 360).any():
            raise InputError(
                f"{path}:{self.lines[beyond.argmax()]}: this angle is beyond a full turn. Export it again."
            )
        (thetas, row), (phis, column) = (np.unique(each, return_inverse=True) for each in angles)
        first = np.unique(row * len(phis) + column, return_index=True)[1]
        if len(first) < len(row):
            line = self.lines[np.setdiff1d(np.arange(len(row)), first)[0]]
            raise InputError(f"{path}:{line}: this direction is listed twice. Export one pattern for each frequency.")
        if len(first) < len(thetas) * len(phis):
            raise InputError(
                f"{path}:{self.lines[-1]}: {len(first)} rows do not fill a grid of {len(thetas)} θ by {len(phis)} φ. "
                "The file is cut off or an angle is damaged. Export it again."
            )

    def excess_over(self, total_db: Array, path: Path) -> float:
        """By how many dB a column of totals is above the fields. It must be the same in every row."""
        level_db = 10 * np.log10(self.power + 1e-300)
        strong = np.flatnonzero((total_db > total_db.max() + _COMPARED_DB) | (level_db > level_db.max() + _COMPARED_DB))
        excess_db = (total_db - level_db)[strong]
        if (wrong := np.abs(excess_db - np.median(excess_db)) > _TOTAL_SLACK_DB).any():
            line = self.lines[strong[wrong.argmax()]]
            raise InputError(f"{path}:{line}: this row's total does not agree with its fields. Export the file again.")
        return float(np.median(excess_db))

    def tidied(self, path: Path, has_phase: bool) -> "FarField":
        """With θ from 0° to 180°, φ from 0° to below 360°, each pair once, and φ running fastest."""
        theta = self.theta_deg.round(ANGLE_DECIMALS) % 360
        over = theta > 180
        theta = np.where(over, 360 - theta, theta).round(ANGLE_DECIMALS)
        phi = ((self.phi_deg.round(ANGLE_DECIMALS) + 180 * over) % 360).round(ANGLE_DECIMALS)
        self._check_repeats(theta + 1j * np.where(theta % 180 == 0, 0, phi), path, has_phase)
        kept = np.unique(theta + 1j * phi, return_index=True)[1]
        fields = self.fields * np.where(over, -1, 1)[:, None]
        return FarField(self.frequency_hz, theta[kept], phi[kept], fields[kept], self.lines[kept])

    def _check_repeats(self, directions: Array, path: Path, has_phase: bool) -> None:
        """The poles and φ = 360° are listed more than once, which shows rows or columns in the wrong order."""
        _, first, group = np.unique(directions, return_index=True, return_inverse=True)
        values = self.vectors if has_phase else np.sqrt(self.power)[:, None]
        apart = np.linalg.norm(values - values[first[group]], axis=1)
        if apart.max() > _SAME_FIELD * np.sqrt(self.power.max()):
            row = int(apart.argmax())
            raise InputError(
                f"{path}:{self.lines[row]}: this is the direction of line {self.lines[first[group[row]]]}, but the "
                "field differs. Rows are out of order, or of several runs. Export one port's pattern again."
            )


@dataclass(frozen=True)
class Loading:
    """How a run's ports were driven and loaded. Each place is in the solver's own words."""

    source: str
    #: The resistance in series at each place that has any.
    series_ohm: dict[str, float]
    #: Whether there are other loads or networks, which might terminate a port unseen.
    has_others: bool


@dataclass(frozen=True, eq=False)
class Export:
    """One file. `blocks` may come in any order, and several may share a frequency."""

    blocks: list[FarField]
    #: Whether a field's square is the realized gain. If not, fields are in the file's own unit.
    is_gain: bool = False
    #: Whether that unit is r·E in peak volts, for an incident power that the file does not state.
    is_volts: bool = False
    #: That power, if the solver has a usual one.
    usual_power_w: float | None = None
    has_phase: bool = True
    #: The point that the phases are referred to, in metres.
    origin_m: tuple[float, ...] = (0, 0, 0)
    #: A frequency that only the file's name gives, in a unit that it does not.
    named_frequency: float | None = None
    #: Why this is no element's pattern, though it may be compared with a beam.
    objection: str | None = None
    flaws: tuple[Flaw, ...] = ()
    loading: Loading | None = None
    #: Whether the model stands on an infinite ground at z = 0. None if the file does not say.
    has_ground: bool | None = None


def tidied(export: Export, path: Path) -> Export:
    """With one tidy block for each frequency, in rising order."""
    by_frequency: dict[float | None, list[FarField]] = {}
    for block in export.blocks:
        if block.frequency_hz is not None and not 0 < block.frequency_hz < 1e14:
            raise InputError(f"{path}:{block.lines[0]}: {block.frequency_hz:g} Hz is no frequency. Export it again.")
        block.check_grid(path)
        by_frequency.setdefault(block.frequency_hz, []).append(block)
    blocks = []
    for frequency_hz in sorted(by_frequency, key=lambda each: each or 0):
        parts = [(each.theta_deg, each.phi_deg, each.fields, each.lines) for each in by_frequency[frequency_hz]]
        joined = FarField(frequency_hz, *map(np.concatenate, zip(*parts, strict=True)))
        if not 0 < joined.power.max() < 1e30:
            raise InputError(f"{path}:{joined.lines[0]}: the field is zero or out of range. Check the port's source.")
        blocks.append(joined.tidied(path, export.has_phase))
    if not blocks:
        raise InputError(f"{path}: there is no pattern in this file. It seems cut off: export it again.")
    return replace(export, blocks=blocks)
