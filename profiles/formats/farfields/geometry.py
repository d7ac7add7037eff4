"""From a solver's θ and φ to the cut through the array's axis, and to a mean over the sphere."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..patterns import MAX_GAP_DEG, covered_directions
from ..spectrum import Array
from .export import ANGLE_DECIMALS, FarField, unit_vectors

# A direction is in the plane if its sine out of it is below this.
_IN_PLANE = 1e-4
# Below this share of the cut's highest power, the axis is in a null and says nothing of the polarisation.
_AXIS_NULL = 0.05
# The first element's end must be this many times as strong as the other to speak for the polarisation.
_BACKWARD = 2
_LEAST_SPLINE_POINTS = 4
# Below this share of the highest power, a solver has written no field at all.
_DARK = 1e-8
_HORIZON_DEG = 90


def _unit(name: str) -> Array:
    return np.eye(3)["xyz".index(name[-1])] * (-1 if name[0] == "-" else 1)


@dataclass(frozen=True)
class Frame:
    """Angles in the cut run from `axis` towards the positive sense of the plane's other axis."""

    axis: str
    plane: str

    @property
    def along(self) -> Array:
        return _unit(self.axis)

    @property
    def beside(self) -> Array:
        return _unit(self.plane.replace(self.axis[-1], ""))

    @property
    def normal(self) -> Array:
        return np.cross(self.along, self.beside)

    def polarisation(self, name: str) -> Array:
        """As its parts in the plane and across it, which are a right-handed pair like θ̂ and φ̂."""
        if name in ("rhcp", "lhcp"):
            return np.array([1, -1j if name == "rhcp" else 1j]) / np.sqrt(2)
        return np.array([1, 0] if (name == "phi") == (self.plane == "xy") else [0, 1])


@dataclass(frozen=True, eq=False)
class Grid:
    """A tidy far field that has every φ for every θ. `fields` is by θ, φ and component."""

    theta_deg: Array
    phi_deg: Array
    fields: Array

    @classmethod
    def of(cls, field: FarField) -> "Grid | None":
        thetas, phis = np.unique(field.theta_deg), np.unique(field.phi_deg)
        inner, is_inner = thetas % 180 != 0, field.theta_deg % 180 != 0
        if is_inner.sum() != inner.sum() * len(phis):
            return None
        fields = np.empty((len(thetas), len(phis), 2), complex)
        fields[inner] = field.fields[is_inner].reshape(-1, len(phis), 2)
        # A pole is one direction, whichever φ it was listed with.
        for row in np.flatnonzero(~inner):
            vector = field.vectors[np.argmax(field.theta_deg == thetas[row])]
            fields[row] = (unit_vectors(np.full(len(phis), thetas[row]), phis)[1:] @ vector).T
        return cls(thetas, phis, fields)

    @property
    def _phi_steps(self) -> Array:
        return np.diff(self.phi_deg, append=self.phi_deg[0] + 360)

    @property
    def widest_step_deg(self) -> float:
        return float(max(self._phi_steps.max(), np.diff(self.theta_deg, prepend=self.theta_deg[0]).max()))

    @property
    def is_whole(self) -> bool:
        return self.theta_deg[0] == 0 and self.theta_deg[-1] == 180 and self.widest_step_deg <= MAX_GAP_DEG

    @property
    def is_upper_half(self) -> bool:
        """Whether θ stops at the horizon, or within a step above it."""
        gap_deg = _HORIZON_DEG - self.theta_deg[-1]
        return self.theta_deg[0] == 0 and 0 <= gap_deg < self.widest_step_deg <= MAX_GAP_DEG

    def over_ground(self) -> "Grid":
        """An upper half as the whole sphere, with no field below the horizon."""
        if not self.is_upper_half:
            return self
        below = 180 - self.theta_deg[self.theta_deg < _HORIZON_DEG][::-1]
        nothing = np.zeros((len(below), *self.fields.shape[1:]))
        return Grid(np.append(self.theta_deg, below), self.phi_deg, np.concatenate([self.fields, nothing]))

    def _heights_over_grounds(self) -> list[Array]:
        """For each plane through two axes that has no field behind it, every direction's sine above that plane."""
        power = (np.abs(self.fields) ** 2).sum(axis=2)
        heights = (sign * self.directions[..., axis] for axis in range(3) for sign in (1, -1))
        return [each for each in heights if (power[each < -_IN_PLANE] <= _DARK * power.max()).all()]

    @cached_property
    def directions(self) -> Array:
        theta, phi = np.meshgrid(self.theta_deg, self.phi_deg, indexing="ij")
        return unit_vectors(theta.ravel(), phi.ravel())[0].reshape(*theta.shape, 3)

    @property
    def share(self) -> Array:
        """Each sample's weight in a mean over the whole sphere."""
        theta = np.radians(self.theta_deg)
        if np.ptp(np.diff(self.theta_deg)) < 10 ** (1 - ANGLE_DECIMALS):
            # Clenshaw and Curtis: exact for every cos kθ that the samples can hold.
            order = np.arange(len(theta))
            means = np.where(order % 2, 0, 1 / (1 - (order - order % 2) ** 2))
            rings = np.linalg.solve(np.cos(np.outer(order, theta)), means).clip(0)
        else:
            rings = -np.diff(np.cos([0, *(theta[1:] + theta[:-1]) / 2, np.pi])) / 2
        share = np.outer(rings, self._phi_steps + np.roll(self._phi_steps, 1)) / 720
        # The field stops short at a ground plane, so a sample that lies in it stands for only half its cell.
        for height in self._heights_over_grounds():
            share[np.abs(height) < _IN_PLANE] /= 2
        return share

    def in_plane(self, plane: str, place_rad: Array) -> FarField | None:
        """Interpolated across the plane. The phase of the element's place, k·r, turns fast and is taken out first."""
        from scipy.interpolate import CubicSpline

        thetas, phis = self.theta_deg, self.phi_deg
        rest = self.fields * np.exp(-1j * self.directions @ place_rad)[..., None]
        if self.widest_step_deg > MAX_GAP_DEG or len(thetas) < _LEAST_SPLINE_POINTS:
            return None
        if plane != "xy":
            spline = CubicSpline([*phis, phis[0] + 360], np.hstack([rest, rest[:, :1]]), axis=1, bc_type="periodic")
            phis = np.array([0.0, 180]) + 90 * (plane == "yz")
            rest = spline(phis)
        elif thetas[0] < 90 < thetas[-1]:
            # A curve through the zeros under a ground would halve the field at its horizon.
            lit = np.abs(rest).any(axis=(1, 2)) | (thetas < _HORIZON_DEG)
            rows = lit if lit.sum() >= _LEAST_SPLINE_POINTS else slice(None)
            thetas, rest = np.array([90.0]), CubicSpline(thetas[rows], rest[rows])([90])
        else:
            return None
        theta, phi = (each.ravel() for each in np.meshgrid(thetas, phis, indexing="ij"))
        field = FarField(None, theta, phi, rest.reshape(-1, 2), np.zeros(len(theta), int))
        return field.scaled(np.exp(1j * field.basis[0] @ place_rad))


def _samples_in_plane(field: FarField, frame: Frame) -> tuple[Array, Array]:
    inside = np.abs(field.basis[0] @ frame.normal) < _IN_PLANE
    directions, vectors = field.basis[0][inside], field.vectors[inside]
    angles = np.degrees(np.arctan2(directions @ frame.beside, directions @ frame.along)).round(ANGLE_DECIMALS)
    onward = np.cross(frame.normal, directions)
    return angles, np.column_stack([(vectors * onward).sum(axis=1), vectors @ frame.normal])


def cut_of(field: FarField, frame: Frame, path: Path, place_rad: float = 0) -> tuple[Array, Array]:
    """The cut's angles, and the field in the plane and across it. `place_rad` is about k·r along the axis."""
    angles, fields = _samples_in_plane(field, frame)
    covered = covered_directions(angles)
    if not covered and (grid := Grid.of(field)) and (between := grid.in_plane(frame.plane, place_rad * frame.along)):
        angles, fields = _samples_in_plane(between, frame)
        covered = covered_directions(angles)
    if not covered:
        raise InputError(
            f"{path}: {extent(field)} do not cover the {frame.plane} plane from {frame.axis} round to its opposite, "
            f"in steps of {MAX_GAP_DEG}° or less. Check `axis` and `plane`, or export the whole sphere."
        )
    return covered[0], fields[covered[1]]


def extent(field: FarField) -> str:
    spans = {"θ": np.unique(field.theta_deg), "φ": np.unique(field.phi_deg)}
    return " and ".join(
        f"{len(each)} {name} from {each[0]:g}° to {each[-1]:g}°" if len(each) > 1 else f"{name} = {each[0]:g}°"
        for name, each in spans.items()
    )


def own_polarisation(theta_deg: Array, fields: Array) -> Array:
    """That on the axis or, if the axis is in a null, the strongest in the cut. By angle, element and component."""
    power = (np.abs(fields) ** 2).sum(axis=(1, 2))
    forward, backward = np.abs(theta_deg).argmin(), np.abs(theta_deg).argmax()
    end = backward if power[backward] > _BACKWARD * power[forward] else forward
    samples = (fields[end] if power[end] > _AXIS_NULL * power.max() else fields).reshape(-1, 2)
    strongest = np.linalg.eigh(samples.T @ samples.conj())[1][:, -1]
    return strongest * np.exp(-1j * np.angle(strongest[np.abs(strongest).argmax()]))
