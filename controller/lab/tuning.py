"""What `tune` decides before it calibrates."""

from ...profiles import HardwareError
from ..maths.figures import measure_figures
from ..maths.synthesis import Design
from ..progress import Progress
from .calibrate import Plan
from .check import check
from .measure import can_go_round
from .rig import Rig
from .scrambling import Scrambler

# The channels' errors may radiate this share of the side lobes' field, which costs about 1 dB of them.
_SPARED = 0.12
# However robust the beam, a larger error than this hides a fault.
_MOST_ALLOWED = 0.02


def plan_tuning(rig: Rig, design: Design) -> tuple[Plan, list[str]]:
    """The calibration that this beam needs and this bench can give, and why any part of it is left out."""
    lowest_db = min([design.spec.sll_db or 0, *(null.level_db for null in design.spec.aim.nulls)])
    wng_db = measure_figures(design.array, design.start).wng_db or 0
    # Independent errors radiate an RMS field of error / √wng in every direction.
    allowed = _SPARED * 10 ** ((lowest_db + wng_db) / 20)
    is_complex, goes_round = rig.require_receiver().reading == "complex", can_go_round(rig)
    warnings = []
    if not (is_complex and goes_round):
        need = "a turntable that goes all the way round" if is_complex else "complex readings"
        warnings.append(f"There is no survey, which needs {need}. The beam rests on the profile's antenna.")
    return Plan("full", is_complex and goes_round, min(allowed, _MOST_ALLOWED)), warnings


def check_before_tuning(scrambler: Scrambler, plan: Plan, progress: Progress) -> list[str]:
    """Raises on a fault that the calibration could not allow for. Returns what else was found."""
    report = check(scrambler, links_only=False, progress=progress, thorough=not plan.survey)
    faults = [finding for finding in report.findings if not finding.ok]
    if fatal := [fault for fault in faults if fault.kind not in ("dead", "reversed", "backwards")]:
        raise HardwareError(f"The check failed: {fatal[0].message}")
    return list(report.warnings)
