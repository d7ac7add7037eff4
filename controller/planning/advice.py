"""Saying what falls short in a beam, by how much, and what would work instead."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...profiles import Profile
from ..codes.goal import DIRECTIVITY_SHARE
from ..maths.chebyshev import Variant
from ..maths.dipoles import mutual_impedance
from ..maths.drift import SURVIVAL, TYPICAL_DRIFT
from ..maths.errors import Errors
from ..maths.figures import measure_figures
from ..maths.model import ArrayModel
from ..maths.outside import Highest, highest_lobes
from ..maths.specification import LEVEL_TOLERANCE_DB
from ..results.beam import MISS, Beam
from ..results.verdict import COUPLING, DIRECTION
from .easing import eased
from .limits import cv_recipe, quoted_limit, works
from .planner import Planner

# A lobe this close to the main one is a second beam.
_SECOND_BEAM_DB = -1.0
# A lobe that the cut does not show is worth a word if it is this far above what the cut does.
_OUTSIDE_DB = 1.0
# Where every element is this far below its peak, there is no beam to be had.
_NULL_DB = -30


def advised(beam: Beam, planner: Planner, *, searching: bool = True) -> Beam:
    """The beam with its warnings and, if it misses and `searching` is allowed, a beam that does not."""
    verdict, alternative = beam.verdict, None
    warnings = [*beam.warnings, *_guesses(beam, planner.profile), *_range(beam, planner), *_ports(beam)]
    warnings += [
        *_second_beam(beam),
        *_outside_the_cut(beam),
        *_fragility(beam, planner.evidence.errors),
        *verdict.doubts,
    ]
    if verdict.misses:
        remedy = ""
        # No other beam would pass while there are doubts, and a search says nothing of a measured miss.
        if searching and not verdict.doubts and verdict.basis != "cut":
            remedy, alternative = remedy_for(beam, planner)
            remedy = f"{_what_cannot(beam, planner)} {remedy}".strip()
        if beam.calibrated_by and verdict.basis != "cut" and beam.design.spec.met_by(beam.predicted):
            remedy = f"{_less_error(beam, planner.evidence.errors)} {remedy}"
        which = "As measured, the" if verdict.basis == "cut" else "The"
        warnings.append(f"{which} {MISS}: {'; '.join(verdict.misses)}. {remedy}".strip())
    elif (share := beam.predicted.directivity / beam.ideal.directivity) < DIRECTIVITY_SHARE:
        warnings.append(f"The codes keep only {share:.0%} of the ideal directivity.")
    return replace(beam, warnings=tuple(warnings), alternative=alternative)


def _what_cannot(beam: Beam, planner: Planner) -> str:
    """Whether it is the weights, the bits or the drift."""
    design, spec = beam.design, beam.design.spec
    if spec.met_by(beam.predicted):
        return "These bits can do it, but not with this drift." if planner.drift else ""
    if beam.quantizer != "search" or spec.sll_db is None or (bound_db := beam.bound_sll_db) is None:
        return ""
    given = "at this width" + ", with these nulls" * bool(spec.aim.nulls) + ", over this band" * bool(spec.band)
    if dead := design.array.dead:
        given += f", with element{'s' * (len(dead) > 1)} {', '.join(map(str, dead))} dead"
    if bound_db > spec.sll_db + LEVEL_TOLERANCE_DB:
        reach = f"side lobes below {bound_db:.1f} dB and no shoulder" if bound_db < 0 else "a main lobe"
        return f"No weights can do this: {given}, none give {reach}."
    # The bound is what cannot be beaten. Only weights that meet the specification show that it can be met.
    if spec.met_by(measure_figures(design.array, design.weights * planner.feed.alive)):
        return f"Continuous weights can do it {given}, so it is this board's codes that fall short."
    if spec.band and spec.aim.is_steered and not spec.on_axis(beam.predicted):
        return (
            f"The beam squints: phases that point it {spec.where} do so only at the centre of the band. "
            "Narrow the band, or steer nearer to broadside."
        )
    if design.recipe.method != "optimal":
        return f"The ideal weights miss too. Those of --method optimal may reach {bound_db:.1f} dB {given}."
    return f"The best continuous weights that were found miss too, {given}."


def _guesses(beam: Beam, profile: Profile) -> Iterator[str]:
    """Defaults that stand in for a fact, and that ruin the beam if they are wrong."""
    array, shifter = profile.array, profile.feed.phase_shifter
    is_real = shifter.part or profile.board.driver != "sim"
    if DIRECTION in beam.assumed and is_real and "direction" not in shifter.model_fields_set:
        yield (
            f"That the {shifter.part or 'phase shifter'} leads is a guess. If a higher code delays the phase, this "
            "beam fires backwards. Set feed.phase_shifter.direction to lead or lag, or calibrate."
        )
    if array.element != "isotropic" and array.reactance_ohm is None and COUPLING in beam.assumed:
        own_ohm = float(mutual_impedance(0).imag) / (2 if array.element == "monopole" else 1)
        yield (
            f"Each {array.element} is taken to have {own_ohm:.1f} Ω of reactance, as one of exactly the textbook "
            "length has. Set array.reactance: it is 0 for elements trimmed to resonance."
        )
    if beam.design.recipe.weights and (beam.design.array.s_matrix is not None or beam.design.array.patterns):
        yield (
            "`weights` are the waves sent to the ports, and coupling makes the elements' currents differ from them. "
            "If these numbers are currents, as in a textbook, give them as `currents`."
        )


def _second_beam(beam: Beam) -> Iterator[str]:
    # With no level asked, the ideal's own is the specification, however high that is.
    if beam.design.recipe.sll_db is None and beam.meets_spec and beam.predicted.sll_db > _SECOND_BEAM_DB:
        remedy = "It is a grating lobe: use a closer spacing." if beam.design.array.spacing_wl > 0.4 else ""
        yield (
            f"There is a second beam, at {beam.predicted.sll_db:z.1f} dB against the main one. "
            f"It passes only because no `sll` was asked. {remedy}"
        ).strip()


def _outside_the_cut(beam: Beam) -> Iterator[str]:
    main, side = highest_lobes(beam.design.array, beam.gains)
    for where in _unseen(main, beam.predicted.peak_db, " Check `plane`."):
        yield f"The beam is stronger {where}"
    for where in _unseen(side, max(beam.predicted.sll_db, beam.design.spec.sll_db or -math.inf)):
        yield f"There is a lobe {where} The specification is judged in the cut alone, and in one polarisation."


def _unseen(lobes: Highest, known_db: float, if_outside: str = "") -> Iterator[str]:
    """Where these lobes are, if they are above what is known. One that the cut shows as well is told there."""
    if (lobe := lobes.in_cut) and lobe.level_db > known_db + _OUTSIDE_DB:
        known_db = lobe.level_db
        place = f"{lobe.from_axis_deg:.0f}° from the axis" if lobe.from_axis_deg else "on the axis"
        yield (
            f"in the cut with the other polarisation counted: {lobe.level_db:+.1f} dB, {place}, where that "
            f"has {lobe.crossed:.0%} of the power. Check `polarisation`."
        )
    if (lobe := lobes.outside) and lobe.level_db > known_db + _OUTSIDE_DB:
        yield (
            f"outside the cut: {lobe.level_db:+.1f} dB in both polarisations together, {lobe.from_axis_deg:.0f}° from "
            f"the axis and {lobe.out_of_cut_deg:.0f}° out of the cut.{if_outside}"
        )


def _range(beam: Beam, planner: Planner) -> Iterator[str]:
    feed = planner.feed
    # The search reshapes the taper to the range, so its limit matters only if the beam suffers.
    if beam.quantizer != "nearest" and beam.meets_spec:
        return
    # A frozen channel has a single state, which is no fault of the shifter's design.
    if feed.has_gap and not (beam.calibrated_by and beam.calibrated_by.frozen):
        yield f"The phase shifter's states leave a gap of {feed.gap_deg:.0f}°."
    sizes = np.abs(feed.fitted(beam.weights))
    short = np.flatnonzero(feed.alive & (sizes < 0.97 * feed.bottom))
    if not short.size:
        return
    worst = short[np.argmin(sizes[short] / feed.bottom[short])]
    need_db, range_db = 20 * np.log10(feed.top[worst] / np.array([sizes[worst] + 1e-30, feed.bottom[worst]]))
    need = f"{need_db:.1f} dB" if need_db < 300 else "an element switched off"
    if not planner.profile.feed.attenuator:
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


def _less_error(beam: Beam, errors: Errors) -> str:
    """What to do about the largest of the errors."""
    per_share = 10 ** (-(beam.predicted.wng_db or 0) / 20)
    remedies = {
        "Calibrate again, with more signal or in full, or use `endfire tune`.": errors.share * per_share,
        "Stop the leak that gives the fixed field, and calibrate again.": errors.stray,
        "A survey would measure the positions: use `endfire tune`.": errors.position_spread * per_share,
        "Lower the room's echoes.": errors.echo_floor,
    }
    return max(remedies, key=remedies.__getitem__)


def _fragility(beam: Beam, errors: Errors) -> Iterator[str]:
    asked_db = beam.design.spec.sll_db
    is_close = beam.meets_spec and beam.basis != "cut" and asked_db is not None and beam.expected_sll_db > asked_db
    if is_close and (beam.calibrated_by or errors.position_wl):
        yield (
            f"The margin does not cover {errors}: side lobes may reach {beam.expected_sll_db:.1f} dB. "
            f"Widen the beam. {_less_error(beam, errors)}"
        )
    for null, level_db in zip(beam.design.spec.aim.nulls, beam.expected_nulls_db, strict=True):
        if beam.meets_spec and beam.basis != "cut" and level_db > null.level_db + LEVEL_TOLERANCE_DB:
            yield f"With {errors}, the null from {null} may reach {level_db:.1f} dB."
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


def _looks_into_a_null(array: ArrayModel) -> bool:
    strongest = np.abs(array.response(np.radians(np.arange(-180, 180, 5)))).max()
    return bool(np.abs(array.look_row).max() < 10 ** (_NULL_DB / 20) * strongest)


def remedy_for(beam: Beam, planner: Planner) -> tuple[str, dict[str, Any] | None]:
    """Advice that was tried: a wider beam at the same level, or else higher side lobes."""
    design, quick = beam.design, planner.scouting
    if not design.array.aim.is_steered and _looks_into_a_null(design.array):
        return "These elements radiate almost nothing along the axis. Give the beam a `steer` where they do.", None
    if beam.quantizer != "search" and quick.plan(beam.name, design, "search").meets_spec:
        return "Searched codes meet it: use --quantizer search.", None
    if not design.recipe.is_plain:
        return eased(beam, planner)
    # The level that an ideal implies may be far below any that a board reaches.
    asked = design.recipe.sll_db or max(design.spec.sll_db or -20, beam.predicted.sll_db - 3)
    level = math.ceil(10 * min(asked, -4)) / 10
    for step in range(5):
        planner.progress("Looking for a beam that works", step, 5)
        widest = Variant(design.array, level).hpbw_deg or 180
        start = min(design.spec.hpbw_deg or widest, widest)
        recipe = cv_recipe(design.recipe, level, math.ceil(10 * start) / 10)
        as_asked = step and works(quick, recipe)
        width = recipe.hpbw_deg if as_asked else quoted_limit(planner, recipe, start)
        if isinstance(width, float):
            planner.progress("Looking for a beam that works", 5, 5)
            with_search = "" if beam.quantizer == "search" else " --quantizer search"
            return (
                f"This works on this board: --sll {level:g} --hpbw {width:g}{with_search}.",
                {"sll_db": level, "hpbw_deg": width},
            )
        level = min(float(math.ceil(np.clip(beam.predicted.sll_db, level + 3 * (step + 1), level + 12))), -4.0)
    return "No simpler beam was found either. Check the spacing and the feed's states.", None
