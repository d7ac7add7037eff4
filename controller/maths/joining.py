"""The frequency in a band at which a beam near the axis is widest.

As it squints away from the axis, it widens until it parts from its mirror image, and its width then halves. So the
worst width is at neither of the frequencies that are held on each side of that one.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .model import ArrayModel
from .pattern import Complex

# Just above half power, so that the beam is still joined there.
_JOINED_FIELD = 1.001 * math.sqrt(0.5)
_BISECTIONS = 10


def where_it_parts(array: ArrayModel, waves: Complex) -> list[ArrayModel]:
    """The array at each such frequency, with any data taken from the neighbour at which the beam is joined."""
    if not array.aim.is_steered:
        return []
    axis = np.array([0 if abs(array.aim.look_deg) < 90 else math.pi])

    def is_joined(each: ArrayModel) -> bool:
        return abs(each.field(waves, axis)[0]) > _JOINED_FIELD * abs(each.look_row @ waves)

    found = []
    for pair in pairwise(sorted(array.across_band, key=lambda each: each.spacing_wl)):
        parted, joined = sorted(pair, key=is_joined)
        if is_joined(parted) or not is_joined(joined):
            continue
        for _ in range(_BISECTIONS):
            middle = replace(joined, spacing_wl=(parted.spacing_wl + joined.spacing_wl) / 2)
            parted, joined = (parted, middle) if is_joined(middle) else (middle, joined)
        found.append(replace(joined, band=()))
    return found
