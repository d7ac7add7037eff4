"""The simulated antenna. It shares no code with the controller's model."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...profiles.datafiles import MeasuredData
from .measured import at_frequency, currents_at

Array = NDArray[Any]


def _induced_emf(distances_wl: Array) -> Array:
    """The field of one half-wave dipole, integrated against the current of another."""
    # Nodes crowd towards the tips, where a close neighbour's field changes fastest.
    nodes, shares = np.polynomial.legendre.leggauss(200)
    z = nodes / 4
    tips = np.hypot(distances_wl[:, None, None], z + np.array([[0.25], [-0.25]]))
    field = (np.exp(-2j * np.pi * tips) / tips).sum(axis=1)
    return 30j * (field * np.cos(2 * np.pi * z)) @ shares / 4


class Antenna:
    def __init__(self, data: MeasuredData) -> None:
        self._data, self._array = data, data.profile.array

    @cached_property
    def _drive(self) -> Array:
        """From the waves at the ports to the currents in the elements."""
        array, hidden = self._array, self._data.profile.simulator
        identity, element = np.eye(array.elements), (hidden and hidden.element) or array.element
        if self._data.coupling:
            may_have_cables = bool(array.element_patterns) or "delay" in array.accept
            return currents_at(self._data.coupling, array.frequency_hz, may_have_cables)
        if element == "isotropic":
            return identity
        index = np.arange(array.elements)
        row = _induced_emf(index * array.spacing_wl) * (0.5 if element == "monopole" else 1)
        if array.reactance_ohm is not None:
            row[0] = complex(row[0].real, array.reactance_ohm)
        # Each port is a source of twice the wave's voltage behind 50 Ω.
        return 100 * np.linalg.inv(row[np.abs(index[:, None] - index)] + 50 * identity)

    @cached_property
    def _embedded(self) -> Any:
        from scipy.interpolate import make_interp_spline

        patterns = self._data.patterns
        assert patterns
        theta, fields = patterns.theta_deg, at_frequency(patterns.fields, self._array.frequency_hz)
        if theta.min() < 0:
            theta, fields = np.concatenate([theta - 360, theta, theta + 360]), np.tile(fields, (3, 1))
        return make_interp_spline(theta, fields, k=5)

    @cached_property
    def s_matrix(self) -> Array | None:
        """None for elements that do not couple."""
        reflected = np.eye(self._array.elements) - self._drive
        return reflected if reflected.any() else None

    def parts(self, waves: Array, theta_deg: Array) -> Array:
        """Each element's part of the far field, along a last axis."""
        if patterns := self._data.patterns:
            theta_deg = (theta_deg + 180) % 360 - 180
            return self._embedded(theta_deg if patterns.theta_deg.min() < 0 else abs(theta_deg)) * waves
        turns = np.multiply.outer(self._array.spacing_wl * np.cos(np.radians(theta_deg)), np.arange(len(waves)))
        return (self._drive @ waves) * np.exp(2j * np.pi * turns)
