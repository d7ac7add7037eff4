"""Saying what falls short in a beam, by how much, and what would work instead."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .beam import Beam
from .codes.channels import Feed
from .codes.goal import DIRECTIVITY_SHARE, level_with_errors_db
from .limits import cv_request, narrowest_working, works
from .maths.chebyshev import Variant
from .maths.drift import SURVIVAL, TYPICAL_DRIFT
from .planner import Planner


def advised(beam: Beam, planner: Planner) -> Beam:
    """The beam with its warnings and, if it misses, a beam that does not."""
    warnings, alternative = (
        [*beam.warnings, *_range(beam, planner.feed), *_ports(beam), *_fragility(beam, planner)],
        None,
    )
    if misses := beam.design.spec.misses(beam.predicted):
        remedy, alternative = _remedy(beam, planner)
        warnings.append(f"The codes miss the specification: {'; '.join(misses)}. {remedy}")
    elif (share := beam.predicted.directivity / beam.ideal.directivity) < DIRECTIVITY_SHARE:
        warnings.append(f"The codes keep only {share:.0%} of the ideal directivity.")
    return replace(beam, warnings=tuple(warnings), alternative=alternative)


def _range(beam: Beam, feed: Feed) -> Iterator[str]:
    # The search reshapes the taper to the range, so its limit matters only if the beam suffers.
    if beam.quantizer != "nearest" and beam.meets_spec:
        return
    if feed.has_gap:
        yield f"The phase shifter's states leave a gap of {feed.gap_deg:.0f}°."
    sizes = np.abs(feed.fitted(beam.weights))
    short = np.flatnonzero(feed.alive & (sizes < 0.97 * feed.bottom))
    if not short.size:
        return
    worst = short[np.argmin(sizes[short] / feed.bottom[short])]
    need_db, range_db = 20 * np.log10(feed.top[worst] / np.array([sizes[worst] + 1e-30, feed.bottom[worst]]))
    need = f"{need_db:.1f} dB" if need_db < 300 else "an element switched off"
    if range_db < 0.01:
        yield f"This board has no attenuator, and the ideal taper needs {need}."
    else:
        yield (
            f"The attenuator runs out of range on {short.size} of {sizes.size} elements: "
            f"element {worst} needs {need} and has {range_db:.1f} dB."
        )


def _ports(beam: Beam) -> Iterator[str]:
    if (reflection := beam.active_reflection) is None:
        return
    sizes = np.nan_to_num(np.abs(reflection))
    if over := np.flatnonzero(sizes > 1).tolist():
        worst = int(sizes.argmax())
        yield (
            f"The ports of elements {', '.join(map(str, over))} get back more than they are sent, up to "
            f"{20 * math.log10(sizes[worst]):+.1f} dB at element {worst}. The feed must absorb that."
        )
    realized_dbi, directivity_dbi = beam.predicted.realized_gain_dbi, beam.predicted.directivity_dbi
    if realized_dbi is not None and realized_dbi < directivity_dbi - 10:
        yield (
            f"The beam is sharp but radiates little: the realized gain is {realized_dbi:.1f} dBi against a "
            f"directivity of {directivity_dbi:.1f} dBi. A wider beam is better matched."
        )


def _fragility(beam: Beam, planner: Planner) -> Iterator[str]:
    if planner.uncertainty and beam.meets_spec and beam.design.spec.sll_db is not None:
        likely_db = level_with_errors_db(beam.predicted, planner.uncertainty)
        if likely_db > beam.design.spec.sll_db:
            yield (
                f"The margin does not cover the calibration's error of {planner.uncertainty:.1%}: side lobes may "
                f"reach {likely_db:.1f} dB. Widen the beam, or calibrate with more signal or in full."
            )
    if beam.drift and beam.meets_spec and beam.drift.share_meeting_spec < SURVIVAL:
        yield (
            f"With a drift of {beam.drift.drift} only {beam.drift.share_meeting_spec:.0%} of boards meet the "
            "specification. `endfire limits` gives the narrowest beam that survives."
        )
    if beam.drift_tolerance and beam.drift_tolerance.phase_deg < TYPICAL_DRIFT.phase_deg:
        yield (
            f"This beam tolerates a drift of only {beam.drift_tolerance} RMS per channel, and real feeds "
            f"seldom hold {TYPICAL_DRIFT}. Widen it, or set feed.drift so that the search allows for drift."
        )


def _remedy(beam: Beam, planner: Planner) -> tuple[str, dict[str, float] | None]:
    """Advice that was tried: a wider beam at the same level, or else higher side lobes."""
    design, quick = beam.design, planner.scouting
    if beam.quantizer != "search" and design.spec.met_by(quick.figures(design)):
        return "Searched codes meet it: use --quantizer search.", None
    asked = design.spec.sll_db or -20
    level = math.ceil(10 * min(asked, -4)) / 10
    for step in range(5):
        planner.progress("Looking for a beam that works", step, 5)
        widest = Variant(design.array, level).hpbw_deg or 180
        start = min(design.spec.hpbw_deg or widest, widest)
        request = cv_request(design.request, level, math.ceil(10 * start) / 10)
        if step and works(quick, request):
            width = request.hpbw_deg
        else:
            width = narrowest_working(quick, request, start, steps=3 * (design.array.elements <= 256))
        if isinstance(width, float):
            planner.progress("Looking for a beam that works", 5, 5)
            with_search = "" if beam.quantizer == "search" else " --quantizer search"
            return (
                f"This works on this board: --sll {level:g} --hpbw {width:g}{with_search}.",
                {"sll_db": level, "hpbw_deg": width},
            )
        level = min(float(math.ceil(np.clip(beam.predicted.sll_db, level + 3, level + 12))), -4.0)
    return "No simpler beam was found either. Check the spacing and the feed's states.", None
