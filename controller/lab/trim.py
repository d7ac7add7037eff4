"""Correcting a calibration for what has drifted since."""

import math
from dataclasses import replace

from ...profiles import InputError
from ..progress import Progress
from ..results.calibration import Calibration, Rejected
from .sampling import measure_scales
from .scrambling import Scrambler
from .sidelong import with_silence_checked

#: An error above this is too large for most beams, and points to a fault.
POOR_ERROR = 0.04
# A misfit this many times the calibration's error means that the states themselves have changed.
_NO_LONGER_FITS = 4


def trim(scrambler: Scrambler, calibration: Calibration, progress: Progress) -> Calibration:
    """The calibration with each channel's gain and phase, and the fixed field, measured again."""
    rig, tables = scrambler.rig, calibration.tables
    if rig.require_receiver().angle_deg != calibration.provenance.probe_angle_deg:
        raise InputError(
            f"{rig.profile.origin.where('receiver', 'angle')}: the calibration was made with the probe at "
            f"{calibration.provenance.probe_angle_deg:g}°. Put it back there, or calibrate again."
        )
    with scrambler.scrambling():
        scales = measure_scales(rig, calibration, progress)
    if not scales.misfit <= max(_NO_LONGER_FITS * calibration.error, POOR_ERROR):
        raise Rejected(
            f"{rig.open_receiver().port.name}: the calibration no longer fits, even trimmed: the error is "
            f"{scales.misfit:.1%}. The array is parked. Run `endfire check`, then calibrate again."
        )
    # This trim's error replaces the last one's. The tables' own grows if the misfit is more than chance explains.
    of_tables = math.sqrt(calibration.error**2 - calibration.trim_error**2)
    of_tables = max(of_tables, scales.misfit / (1 + 1 / math.sqrt(scales.spare)))
    of_trim = scales.misfit * math.sqrt((scales.factors != 0).sum() / scales.spare)
    result = replace(
        calibration,
        tables=tables.scaled(scales.factors),
        error=math.hypot(of_tables, of_trim),
        trim_readings=scales.readings,
        trim_error=of_trim,
        audit=replace(calibration.audit, fixed=scales.fixed),
    )
    warnings = [f"{scales.glitches} readings were glitches, and were taken again."] if scales.glitches else []
    if lost := sorted(set(result.unresponsive) - set(calibration.unresponsive)):
        result = with_silence_checked(scrambler, result)
        warnings.append(f"Elements {lost} have died or frozen since the calibration.")
    return replace(result, warnings=tuple(warnings))
