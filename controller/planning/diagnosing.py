"""Sharing a measured beam's side lobes out among their causes. docs/calibration.md has the evidence for each."""

import math
from collections.abc import Iterator

import numpy as np

from ..maths.aim import Null
from ..maths.errors import Errors
from ..maths.pattern import Real, decibels
from ..results.beam import Beam
from ..results.diagnosis import Diagnosis
from ..results.measurement import Measurement

_REMEDIES = {
    "codes": "These bits cannot give this beam on this antenna. Widen the beam, or use finer stages.",
    "positions": "The array radiates differently on its two sides, which no weights can mend. Straighten the row.",
    "echoes": "The room's echoes are part of every reading. Check receiver.distance, then add absorber.",
    "interaction": "The channels interact, and fit no model. Pad or isolate the antennas, or use a better divider.",
    "noise": "The channels are not known well enough. Give more signal, a narrower bandwidth or a longer settle.",
    "leakage": "A field that ignores the codes reaches the probe. Shield the feed and its cables.",
    "drift": "The cut differs from the survey by more than its errors, so something has moved. Let the bench settle.",
    "unsurveyed": "The cut differs from its prediction, and one angle cannot say why. "
    "Survey it with complex readings, "
    "or describe the antenna in the profile.",
    "cut": "The cut cannot be trusted.",
}
# Independent errors of this RMS raise the highest side lobe by about this many times as much.
_PEAK_SIGMAS = 1.6
_LOWEST_DB = -99
_TRADED_DB = 6


def diagnose(cut: Measurement, beam: Beam, errors: Errors) -> Diagnosis:
    """`beam` has the prediction of the codes that were measured, and `errors` its errors."""
    null = _missed_null(cut)
    levels_db = {cause: max(2 * decibels(size), _LOWEST_DB) for cause, size in _fields(cut, beam, errors, null)}
    if cut.meets_spec:
        return Diagnosis(None, "", levels_db)
    if doubts := cut.verdict.doubts:
        return Diagnosis("cut", f"{_REMEDIES['cut']} {doubts[0]}", levels_db)
    # The search leaves side lobes on purpose, so they are to blame only if it could not have done better.
    asked_db = null.level_db if null else beam.design.spec.sll_db
    fits = asked_db is None or levels_db["codes"] <= asked_db
    # It also spends side lobes that are alike on both sides to lower those that are not.
    traded = levels_db["codes"] < levels_db.get("positions", -math.inf) + _TRADED_DB
    suspects = [cause for cause in levels_db if cause != "codes" or not (fits or traded)]
    cause = max(suspects, key=levels_db.__getitem__)
    message = f"The likeliest cause is {cause}, which alone gives {levels_db[cause]:.0f} dB. {_REMEDIES[cause]}"
    return Diagnosis(cause, message, levels_db)


def _missed_null(cut: Measurement) -> Null | None:
    """The null that may be furthest above its level, if that is further than the side lobes are."""
    over = [
        (level - null.level_db, null) for null, level in zip(cut.spec.aim.nulls, cut.expected_nulls_db, strict=True)
    ]
    excess_db, null = max(over, default=(-math.inf, None))
    return null if not cut.meets_spec and excess_db > cut.expected_sll_db - (cut.spec.sll_db or 0) else None


def _fields(cut: Measurement, beam: Beam, errors: Errors, null: Null | None) -> Iterator[tuple[str, float]]:
    """Each cause's part in this null or else in the side lobes, against the field in the look direction."""
    array, made = beam.design.array, beam.calibrated_by
    theta_deg, measured = cut.pattern
    aim = array.aim
    beyond = aim.off_look(np.radians(theta_deg)) > aim.half_width(
        math.radians(min(beam.predicted.fnbw_deg or 360, 350))
    )
    if null:
        beyond = (theta_deg >= null.from_deg) & (theta_deg <= null.to_deg)
    axis = float(np.abs(array.look_row @ beam.gains))
    this_side, other_side = (array.pattern(beam.gains, side * theta_deg) / axis for side in (1, -1))

    def highest(size: Real) -> float:
        return float(size[beyond].max(initial=0))

    yield "codes", highest(np.abs(this_side if null else (this_side + other_side) / 2))
    per_share = _PEAK_SIGMAS / 10 ** ((beam.predicted.wng_db or 0) / 20)
    interaction = min(made.interaction_left, errors.share) if made else 0
    yield "interaction", per_share * interaction
    yield "noise", per_share * math.sqrt(errors.share**2 - interaction**2)
    yield "leakage", errors.stray * float(np.abs(array.look_row).mean()) / axis
    unexpected = float(
        np.abs(measured / np.interp(aim.look_deg, theta_deg, measured) - np.abs(this_side))[beyond].max(initial=0)
    )
    unexplained = max(unexpected - per_share * errors.share, 0)
    if not (made and made.survey):
        yield "unsurveyed", unexplained
        return
    # Half of the echoes differ between the sides too.
    odd = 0 if null else highest(np.abs(this_side - other_side) / 2)
    yield "positions", math.sqrt(max(odd**2 - errors.echo_floor**2 / 2, 0))
    yield "echoes", errors.echo_floor
    yield "drift", unexplained
