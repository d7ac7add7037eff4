"""What a board can do: the narrowest beam for each side-lobe level, and the bits that a beam needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...profiles import InputError
from ...profiles.sections.feed import MAX_BITS
from ..codes.channels import Feed, NominalChannel
from ..maths.chebyshev import Variant, largest_spacing_wl
from ..maths.drift import SURVIVAL, simulate_drift
from ..maths.figures import measure_figures
from ..maths.recipe import Recipe
from ..maths.specification import WIDTH_TOLERANCE
from ..maths.synthesis import Design
from ..results.beam import Beam
from ..results.limits import BitsNeeded, LevelLimits, Limits
from ..results.verdict import Evidence
from .parallel import on_all_cores
from .planner import MOST_NARROWED, Planner
from .request import parse_recipe

DEFAULT_LEVELS_DB = (-15.0, -20.0, -25.0, -30.0, -35.0, -40.0)
_RANGE_DB = 32
_MUCH_NARROWER = 0.9


def cv_recipe(like: Recipe, sll_db: float, hpbw_deg: float) -> Recipe:
    return parse_recipe({"sll": sll_db, "hpbw": min(hpbw_deg, 359), "toward": like.toward, "margin": like.margin_db})


def works(planner: Planner, recipe: Recipe, through_drift: bool = False) -> bool:
    """Whether the search meets the recipe without a shoulder and, if asked, on nine drifted boards of ten."""
    try:
        design = planner.design(recipe)
    except InputError:
        return False
    return _design_works(planner, design, through_drift)


def _design_works(planner: Planner, design: Design, through_drift: bool = False) -> bool:
    codes = planner.choose(design)
    array, gains = planner.array_with(design, codes), planner.gains(codes)
    figures = measure_figures(array, gains)
    # Doubts about the bench hold for every beam alike, and are reported beside the result.
    if not planner.goal(design).is_met(figures) or (verdict := planner.verdict(design, array, gains, figures)).misses:
        return False
    expected = replace(figures, sll_db=verdict.expected_sll_db, nulls_db=verdict.expected_nulls_db)
    if planner.cautious and design.spec.excess_db(expected) > 0:
        return False
    if through_drift and planner.drift:
        return simulate_drift(array, gains, design.spec, planner.drift).share_meeting_spec >= SURVIVAL
    return True


def narrowest_working(
    planner: Planner, like: Recipe, above_deg: float, steps: int = 6, through_drift: bool = False
) -> float | None:
    """A width in tenths of a degree that was seen to work at the recipe's level, found by bisection."""
    level = like.sll_db or 0

    def trial(using: Planner) -> Callable[[float], bool]:
        return lambda width: works(using, cv_recipe(like, level, width), through_drift)

    quick, full = trial(planner.scouting), trial(planner.unreported)
    # Coarse bits need Dolph's beam for a lower level, which is wider than his beam for this one.
    dolph = Variant(planner.array, level).hpbw_deg or 180
    widths = [_tenths(share * dolph) for share in (0.8, 1, 1.15) if share * dolph > above_deg]
    low, high = above_deg, next(filter(quick, widths), None)
    if high is None and planner.effort:
        high = next(filter(full, widths), None)
    if high is None:
        return None
    for _ in range(steps):
        if (middle := _tenths(math.sqrt(low * high))) < high:
            low, high = (low, middle) if quick(middle) else (middle, high)
    # Success is not monotonic in the width, and the full search reaches further than a quick one.
    misses, width = 0, high
    while planner.effort and misses < 2 and (width := round(width - _tenths(0.025 * width), 1)) >= above_deg:
        misses, high = (0, width) if full(width) else (misses + 1, high)
    return high


def board_limit(planner: Planner, like: Recipe, least_deg: float) -> float | None:
    """The narrowest width that is known to work at the recipe's level. `least_deg` is the narrowest in theory."""
    if planner.can_narrow and (codes := planner.narrowest_codes(like.sll_db or 0, like.toward)):
        width_deg = measure_figures(planner.array.facing(like.toward), planner.gains(codes)).hpbw_deg or 360
        return _tenths(max(width_deg / WIDTH_TOLERANCE, least_deg))
    return narrowest_working(planner, like, least_deg)


def quoted_limit(planner: Planner, like: Recipe, fallback_deg: float) -> float | None:
    """The width that `limits` shows at this level. A large array gets a coarser one, from `fallback_deg`."""
    best = Variant.narrowest(planner.array, like.sll_db or 0)
    if best and best.hpbw_deg and planner.array.elements <= MOST_NARROWED:
        limit = board_limit(planner.scouting if planner.cautious else planner.unreported, like, best.hpbw_deg)
        # A wide beam that just missed is better mended by a wider one than by the narrowest of all.
        if not limit or limit >= _MUCH_NARROWER * fallback_deg:
            return limit
    return narrowest_working(planner.scouting, like, fallback_deg, steps=3 * (planner.array.elements <= 256))


def _tenths(width_deg: float) -> float:
    return math.ceil(10 * width_deg) / 10


def bits_needed(planner: Planner, name: str, design: Design) -> BitsNeeded:
    """On perfect stages. The attenuator spans 32 dB, or twice that for a deeper taper."""
    range_db = _RANGE_DB * (1 if np.abs(design.weights).min() > 10 ** (-_RANGE_DB / 20) else 2)
    spec = design.spec
    for bits in range(2, MAX_BITS + 1):
        channel = NominalChannel(bits, bits, range_db / 2**bits)
        own = zip(planner.feed.channels, planner.feed.alive, strict=True)
        feed = Feed([channel if alive else dead for dead, alive in own])
        perfect = replace(planner, feed=feed, evidence=Evidence(), calibration=None)
        if _design_works(perfect, design):
            return BitsNeeded(name, spec.sll_db, spec.hpbw_deg, bits, channel.step_db)
    return BitsNeeded(name, spec.sll_db, spec.hpbw_deg, None, None)


def _level_limits(planner: Planner, recipe: Recipe, board: bool) -> LevelLimits:
    level = recipe.sll_db or 0
    dolph, best = Variant(planner.array, level), Variant.narrowest(planner.array, level)
    with_bits = with_drift = None
    if board and best and best.hpbw_deg:
        with_bits = board_limit(planner.without_drift, recipe, best.hpbw_deg)
        if planner.drift and with_bits:
            with_drift = narrowest_working(planner, recipe, with_bits, through_drift=True)
    theory = (best.hpbw_deg, best.fnbw_deg) if best else (None, None)
    largest = largest_spacing_wl(planner.array, level)
    return LevelLimits(level, *theory, dolph.hpbw_deg, dolph.fnbw_deg, with_bits, with_drift, largest)


def find_limits(
    planner: Planner,
    like: Recipe,
    levels_db: Sequence[float],
    board: bool = True,
    count_bits: tuple[str, Design] | None = None,
) -> Limits:
    """At each level, for plain beams with the direction and margin of `like`, and the bits that a named beam needs."""
    jobs: list[Callable[[], Any]] = [
        partial(_level_limits, planner.silent, cv_recipe(like, level, 90), board) for level in levels_db
    ]
    if count_bits:
        jobs.insert(0, partial(bits_needed, planner.silent, *count_bits))
    rows = on_all_cores(jobs, "Finding limits", planner.progress) if board else [job() for job in jobs]
    bits = rows.pop(0) if count_bits else None
    warnings = list(planner.evidence.doubts) if board else []
    warnings += [
        f"At {row.sll_db:g} dB no beam works: the spacing must be at most {row.largest_spacing_wl:.3f} λ."
        for row in rows
        if not Variant.narrowest(planner.array, row.sll_db)
    ]
    if not like.is_plain:
        warnings.append(
            "These widths are for endfire beams with no null and no band. `design` gives a beam's own bound."
        )
    return Limits(tuple(rows), bits, tuple(warnings), board, board and bool(planner.drift))


def limits_around(planner: Planner, beam: Beam) -> Limits:
    """Quick limits at levels around a beam's own. A large array gets the theory alone, and a steered beam none."""
    design = beam.design
    if design.spec.aim.is_steered:
        return Limits((), None, (), searched=False, drifted=False)
    level = min(max(design.recipe.sll_db or -20, -110), -14)
    levels_db = [level + step for step in (10, 5, 0, -5, -10)]
    quick = find_limits(replace(planner, effort=0), design.recipe, levels_db, planner.array.elements <= MOST_NARROWED)

    # The advice on the same page has looked harder at one level.
    def with_advice(row: LevelLimits) -> LevelLimits:
        if not (beam.alternative and row.board_hpbw_deg and row.sll_db == beam.alternative["sll_db"]):
            return row
        return replace(row, board_hpbw_deg=min(row.board_hpbw_deg, beam.alternative["hpbw_deg"]))

    return replace(quick, levels=tuple(map(with_advice, quick.levels)))
