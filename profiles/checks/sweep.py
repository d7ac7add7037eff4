"""Whether an antenna's file has its frequencies close enough together to be interpolated.

Elements resonate, so their coupling changes quickly with frequency, and along a curve. Two samples cannot show the
curve. But how far it strays from the interpolation follows from how much they differ, and how far apart they are.
"""

from collections.abc import Iterator

import numpy as np

from ..flaws import Flaw
from ..formats.patterns import Patterns
from ..formats.spectrum import Array, Spectrum
from ..sections.profile import Profile
from .pattern_fit import best_of, steering

# At a share s of the step, patterns err by about s·(1 − s)·change·(4·change + 8·step), with the step as a share of the
# frequency. For seven rows of dipoles in NEC-2, that is within a factor of about two up to steps of 10 %.
_PER_CHANGE, _PER_STEP = 4, 8
# Each of an S-matrix's currents follows its own arc, which leaves this share of that.
_CURRENTS_SHARE = 0.4
# In NEC-2, these errors in the fields cost a narrow beam about 0.6 dB and 2 dB of side-lobe level.
_WORTH_A_WORD, _TOO_LARGE = 0.01, 0.03
_ANGLES = np.linspace(0, np.pi, 49)


def _unplaced(antenna: Patterns | Spectrum, profile: Profile, frequency_hz: float) -> Array:
    """Each live element's field by angle, without the phase of its position."""
    array = profile.array
    if isinstance(antenna, Patterns):
        spacing_wl = array.spacing_wl * frequency_hz / array.frequency_hz
        along = steering(np.radians(antenna.theta_deg), array.elements, spacing_wl)
        fields = antenna.fields.at(frequency_hz)
    else:
        along = steering(_ANGLES, array.elements, array.spacing_wl)
        fields = along - along @ antenna.at(frequency_hz)
    return np.delete(fields / along, profile.feed.dead, axis=1)


def _difference(one: Array, other: Array) -> float:
    """As a share of the field, apart from what all elements have in common and from each one's feed line."""
    is_heard = one.any(axis=0) & other.any(axis=0)
    return float(np.sqrt(best_of(one[None, :, is_heard], other[:, is_heard])[1].misfit)) if is_heard.any() else 0


def check_sweep(antenna: Patterns | Spectrum, profile: Profile, frequency_hz: float) -> Iterator[Flaw]:
    """`antenna` is the element patterns or the S-matrix."""
    spectrum = antenna.fields if isinstance(antenna, Patterns) else antenna
    if spectrum.frequencies_hz is None or len(spectrum.frequencies_hz) == 1:
        return
    row, share = spectrum.place_of(frequency_hz)
    if share in (0, 1):
        return
    low_hz, high_hz = spectrum.frequencies_hz[row : row + 2].tolist()
    below, between, above = (_unplaced(antenna, profile, each) for each in (low_hz, frequency_hz, high_hz))
    change, step = _difference(below, above), (high_hz - low_hz) / frequency_hz
    error = share * (1 - share) * change * (_PER_CHANGE * change + _PER_STEP * step)
    if not isinstance(antenna, Patterns):
        error *= _CURRENTS_SHARE
    # In a long row, the phase of an element's position can turn so far that it is taken the wrong way round.
    error += max(_difference(below, between) - change, 0)
    if error > _WORTH_A_WORD:
        message = (
            f"{frequency_hz / 1e9:g} GHz lies between {low_hz / 1e9:g} and {high_hz / 1e9:g} GHz, where the elements "
            f"change so much that the fields may be {min(error, 1):.0%} off. Export that frequency, or finer steps."
        )
        yield Flaw("sweep", message, doubt=error < _TOO_LARGE, path=spectrum.path)
