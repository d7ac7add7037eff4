"""Sweeping the turntable."""

import math
from pathlib import Path

import numpy as np

from ...profiles import InputError
from ...profiles.files import PathLike
from ..beam import Beam
from ..maths.pattern import Real
from ..progress import Progress
from ..records import now, setup_of
from ..rig import Rig
from .measurement import Measurement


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


def measure(
    rig: Rig, beam: Beam, theta_deg: Real, turns: Real, output: PathLike | None, progress: Progress
) -> Measurement:
    """Sweep the live beam, and record the angles really reached. What was read is saved whatever happens."""
    sense = -1 if beam.design.array.backward else 1
    reached, field = theta_deg.copy(), np.zeros(len(turns), complex)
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
    spec, point = beam.design.spec.for_measurement(), 0
    try:
        for point, turn in enumerate(turns.tolist()):
            progress("Measuring", point, len(turns))
            reached[point] += sense * (rig.turntable.turn(turn) - turn)
            field[point] = rig.read()
    except BaseException as error:
        error.add_note(f"Beam {beam.name} is still live.")
        if output and point:
            partial = Path(output).with_suffix(".partial.csv")
            Measurement(reached[:point], field[:point], spec, settings).save(partial)
            error.add_note(f"The first {point} readings are in {partial}.")
        raise
    progress("Measuring", 1, 1)
    if not field.any():
        raise rig.receiver.fault("every reading is zero. Check the source, the probe and the cables.")
    result = Measurement(reached.round(4), field, spec, settings, beam)
    if output:
        result.save(output)
    return result
