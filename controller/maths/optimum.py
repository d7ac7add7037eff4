"""The continuous weights with the lowest side lobes at a width, and a proof that none are lower.

The field in the look direction is held at 1. Every limit |row·w| ≤ level is then a second-order cone. Side lobes count
from the first null of a Chebyshev beam of that width and level, so the problem is solved a few times, each with the
level and the peaks that the last one showed.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...profiles.errors import InputError
from .chebyshev import dolph_half_width
from .cones import TOLERANCE, solve
from .fences import LOWEST_USEFUL_DB, Fence
from .figures import measure_many
from .model import ArrayModel
from .pattern import Complex
from .recipe import LOWEST_LEVEL_DB

#: A solution costs N³.
MOST_ELEMENTS = 256
#: Against all channels at full drive. With no such limit, a dense array's optimum is one that no feed could give.
MOST_GAIN_LOSS_DB = 60

_MOST_ROUNDS, _SETTLED_DB = 12, 0.002
# Starting from high side lobes puts their edge too near, from where it moves out to the right place and no further.
_FIRST_LEVEL_DB = -13.0
# Limits that cannot all be met give way together, at this price against the side lobes. It keeps an interior.
_PRICE = 1e3
# Side lobes that measure this far above those that were held are in the skirt.
_STRAY_LOBE_DB = 0.1
_AT_LIMIT_DB = 0.1
# A beam is near the axis within so many half-widths of it, and may then lean away by these shares of one.
_NEAR_HALF_WIDTHS = 2
_LEANS = (0.08, 0.16, 0.24, 0.32)
# The first rounds only show where the peaks are, so they are solved roughly until all are within this of their limits.
_ROUGH_TOLERANCE, _ROUGH_DB = 1e-2, 0.1
_SLOPE_STEP = 1e-5
# The narrowest width is sought in steps of this ratio, and then by false position.
_WIDTH_STEP, _MOST_WIDTHS = 1.2, 24


class Optimum(NamedTuple):
    weights: Complex
    hpbw_deg: float
    #: What these weights reach, and what no weights can beat. The second is proved only at one frequency, if at all.
    level_db: float
    bound_db: float | None


class Restraint(NamedTuple):
    """The most gain that weights may lose, and the level of the Chebyshev beam whose skirt is the longest allowed."""

    loss_db: float = MOST_GAIN_LOSS_DB
    skirt_db: float = LOWEST_LEVEL_DB


_FREE = Restraint()


def optimum(array: ArrayModel, hpbw_deg: float, restraint: Restraint = _FREE) -> Optimum:
    """Over the array's band, with its nulls.

    A skirt that is only held below half power can dip and rise into a side lobe. Where it does, it is made to fall.
    That narrows the problem, as does a restraint that it runs into, and the dual is then no bound.
    """
    free = _settled(array, hpbw_deg, restraint)
    figures = measure_many(array, free.weights[None] / np.abs(free.weights).max())[0]
    excess_db = max((figures.gain_loss_db or 0) + _AT_LIMIT_DB - restraint.loss_db, restraint.skirt_db - free.level_db)
    if restraint != _FREE and excess_db > _SETTLED_DB:
        free = free._replace(bound_db=None)
    if figures.sll_db < free.level_db + _STRAY_LOBE_DB:
        return free
    return _settled(array, hpbw_deg, restraint, falling=True)._replace(bound_db=free.bound_db)


def _settled(array: ArrayModel, hpbw_deg: float, restraint: Restraint = _FREE, falling: bool = False) -> Optimum:
    if array.elements > MOST_ELEMENTS:
        raise InputError(f"method optimal takes {MOST_ELEMENTS} elements at most. Use method chebyshev.")
    weights, level_db, tolerance = array.look_row.conj(), _FIRST_LEVEL_DB, _ROUGH_TOLERANCE
    # A wider beam than Dolph's at the lowest useful level would leave its skirt free to do anything.
    widest_deg = math.degrees(array.aim.width(dolph_half_width(array, LOWEST_USEFUL_DB)))
    fences = [Fence.of(each, min(hpbw_deg, widest_deg), restraint.skirt_db) for each in array.across_band]
    reached_db = bound_db = level_db
    for _ in range(_MOST_ROUNDS):
        before_db = level_db
        weights, level, bound, given_way = _solve_once(fences, weights, level_db, restraint.loss_db, falling, tolerance)
        level_db, bound_db = _in_db(level), _in_db(bound)
        side_lobes, others = np.max([each.hold_peaks(weights, level_db) for each in fences], axis=0)
        reached_db = _in_db(side_lobes)
        worst_db = max(reached_db - level_db, _in_db(others / (1 + given_way)), abs(level_db - before_db) / 10)
        if (worst_db < _SETTLED_DB and tolerance == TOLERANCE) or reached_db <= LOWEST_LEVEL_DB:
            break
        tolerance = TOLERANCE if worst_db < _ROUGH_DB else tolerance
    proved_db = min(bound_db, 0) if hpbw_deg <= widest_deg else LOWEST_LEVEL_DB
    return Optimum(weights, hpbw_deg, max(reached_db, bound_db), proved_db)


def lowest_possible_db(array: ArrayModel, hpbw_deg: float) -> float:
    """No weights give lower side lobes at this width. Over a band, the hardest single frequency stands for all."""
    ends = [replace(each, aim=array.aim, band=()) for each in (array, *array.band[:1], *array.band[-1:])]
    return max(min(_settled(each, hpbw_deg).bound_db or 0 for each in (end, *leanings(end, hpbw_deg))) for end in ends)


def leanings(array: ArrayModel, hpbw_deg: float) -> list[ArrayModel]:
    """The array with its beam leaning away from the axis by several amounts, if it is near enough to gain by that."""
    aim = array.aim
    half_width, cosine = aim.half_width(math.radians(hpbw_deg)), math.cos(aim.look)
    if not aim.is_steered or abs(cosine) + _NEAR_HALF_WIDTHS * half_width < 1:
        return []
    return [array.leaning(-math.copysign(share * half_width, cosine)) for share in _LEANS]


def _in_db(field: float) -> float:
    return max(20 * math.log10(max(field, 1e-300)), LOWEST_LEVEL_DB)


def _solve_once(
    fences: list[Fence], last: Complex, last_db: float, most_loss_db: float, falling: bool, tolerance: float
) -> tuple[Complex, float, float, float]:
    """The weights, their level at the held angles, its bound, and the share by which the other limits gave way.

    Each frequency's levels are against its own field in the look direction, which is taken at the phase and, where it
    multiplies the unknown level, at the size that the `last` weights gave it. That is Dinkelbach's iteration.
    """
    centre, last_level = fences[0].array, 10 ** (last_db / 20)
    last = last / (centre.look_row @ last)
    most_drive = 10 ** (most_loss_db / 20) / np.abs(centre.look_row).sum()
    # Each cone is |row·w| ≤ Re(against·w) + constant + by_level·level + by_giving·given_way, with all near 1.
    rows, against, terms = [np.eye(centre.elements) / most_drive], [np.zeros((centre.elements,) * 2)], []
    terms.append(np.tile([1.0, 0, 1], (centre.elements, 1)))
    for each in fences:
        is_side_lobe = each.is_side_lobe(last_db)
        held = each.held & np.isfinite(each.fixed)
        look = each.array.look_row @ last
        limits = np.where(is_side_lobe, last_level, each.fixed)[held]
        rows.append(each.array.response(each.theta[held]) / (abs(look) * limits[:, None]))
        against.append(np.tile(each.array.look_row / look, (len(limits), 1)))
        terms.append(np.where(is_side_lobe[held, None], [-1.0, 1, 0], [0, 0, 1.0]))
        if falling:
            outer, inner = each.falling_skirt(last_db)
            rows.append(outer / look)
            against.append(inner / look)
            terms.append(np.tile([0, 0, 1.0], (len(outer), 1)))
    # Neither the level nor the giving way can be below nothing.
    floors = [[-(10 ** ((LOWEST_LEVEL_DB - 1 - last_db) / 20)), 1, 0], [0, 0, 1]]
    nothing = np.zeros((2, centre.elements))
    all_rows, all_against, all_terms = (
        np.vstack([*rows, nothing]),
        np.vstack([*against, nothing]),
        np.vstack([*terms, floors]),
    )

    particular, free = _free_directions(centre, all_rows)
    of_weights = np.stack([all_against, all_rows, -1j * all_rows], axis=1)
    h = (of_weights @ particular).real
    h[:, 0] += all_terms[:, 0]
    g = np.concatenate([-(of_weights @ free).real, np.zeros((len(h), 3, 2))], axis=2)
    g[:, 0, -2:] = -all_terms[:, 1:]
    x, bound = solve(np.append(np.zeros(free.shape[1]), [1, _PRICE]), g, h, tolerance)
    return particular + free @ x[:-2], last_level * x[-2], last_level * bound, x[-1]


def _free_directions(array: ArrayModel, rows: Complex) -> tuple[Complex, Complex]:
    """Weights with a field of 1 and a peak in the look direction, and the directions (columns) that keep both.

    The directions give orthonormal fields, without which a superdirective problem would be singular.
    """
    driven = np.delete(np.eye(array.elements), array.dead, axis=1)
    _, singular, right = np.linalg.svd(rows @ driven, full_matrices=False)
    modes = driven @ right.conj().T / singular
    modes = np.hstack([modes, 1j * modes])
    look, aim = array.look_row @ modes, array.aim
    equations = [look.real, look.imag]
    if 0 < abs(aim.look_deg) < 180 and not aim.is_off_centre:
        before, after = array.response(aim.look + _SLOPE_STEP * np.array([-1, 1])) @ modes
        equations.append((after - before).real / _SLOPE_STEP)
    particular = np.linalg.lstsq(np.array(equations), np.eye(len(equations))[0])[0]
    return modes @ particular, modes @ np.linalg.svd(equations).Vh[len(equations) :].T


def narrowest(array: ArrayModel, sll_db: float) -> Optimum:
    """The narrowest beam that has this level."""
    trial = optimum(array, math.degrees(array.aim.width(dolph_half_width(array, sll_db))))
    # By whether they have the level: the nearest on each side of the answer, and their excess.
    ends: dict[bool, tuple[Optimum, float]] = {}
    for _ in range(_MOST_WIDTHS):
        excess_db = trial.level_db - sll_db
        if -2 * _SETTLED_DB < excess_db <= _SETTLED_DB:
            return trial
        is_met = excess_db < 0
        ends[is_met] = trial, excess_db
        if len(ends) == 1:
            width_deg = trial.hpbw_deg * _WIDTH_STEP ** (-1 if is_met else 1)
        else:
            other, other_db = ends[not is_met]
            width_deg = trial.hpbw_deg + (other.hpbw_deg - trial.hpbw_deg) * excess_db / (excess_db - other_db)
            # Shrinking the end that stays keeps false position from stalling.
            ends[not is_met] = other, 0.8 * other_db
        if width_deg >= 360:
            break
        trial = optimum(array, width_deg)
    if True not in ends:
        raise InputError(f"no weights give {sll_db:g} dB at any width. Check the spacing and the nulls.")
    return ends[True][0]
