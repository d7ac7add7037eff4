"""Choosing among sets of codes by reading them all in one sweep.

Interaction and the tables' errors differ from one set to the next, so sets that are predicted alike are not alike.
"""

import math
from dataclasses import replace

import numpy as np

from ...drivers import Codes
from ..maths.figures import Figures
from ..maths.specification import Specification
from ..progress import Progress
from ..results.measurement import Measurement
from .measure import sweep_angles, turn_to
from .scrambling import Scrambler

# The winner is measured again, so its width is held this much inside the limit.
_WIDTH_ROOM = 0.005


def shortfall(spec: Specification, figures: Figures) -> tuple[bool, float]:
    """Lower is better: a beam that is on the axis and narrow enough first, and then its side lobes and nulls."""
    is_shaped = spec.on_axis(figures) and spec.narrow_enough(figures)
    return not is_shaped, spec.excess_db(figures) if figures.directivity else math.inf


def audition(scrambler: Scrambler, cut: Measurement, contenders: list[Codes], progress: Progress) -> Codes:
    """The best of them, with each sweep corrected for the room as `cut` was. Leaves the array parked."""
    assert cut.beam
    rig, backward = scrambler.rig, cut.beam.design.array.backward
    angles = sweep_angles(rig, cut.beam, None, cut.is_whole_circle)
    theta_deg, fields = np.zeros(len(angles.turns)), np.zeros((len(contenders), len(angles.turns)), complex)
    with scrambler.scrambling():
        for done, place in enumerate(rig.open_turntable().order(angles.turns)):
            progress("Comparing codes", done, len(theta_deg))
            theta_deg[place] = turn_to(rig, angles, place, backward)
            fields[:, place] = [rig.read_at(codes) for codes in contenders]
        progress("Comparing codes", 1, 1)
    spec = replace(cut.spec, width_tolerance=cut.spec.width_tolerance - _WIDTH_ROOM)
    shortfalls = [shortfall(spec, Measurement(theta_deg, field, spec, cut.settings).measured) for field in fields]
    return contenders[shortfalls.index(min(shortfalls))]
