"""The methods of synthesis. Each is a function from an array and a recipe to ideal waves at the ports."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...profiles.errors import InputError
from .chebyshev import Variant, dolph_half_width, dolph_waves, textbook_hpbw_deg, too_sparse
from .figures import measure_figures
from .model import ArrayModel
from .optimum import MOST_GAIN_LOSS_DB, Optimum, Restraint, leanings, narrowest, optimum
from .pattern import Complex
from .recipe import Recipe

# The extra phase across the whole array that the paper uses, rather than π.
_HANSEN_WOODYARD_RAD = 2.94
# The range of log₁₀ λ that is searched, from below float64's rounding to where the weights are uniform.
_LOADING_RANGE = (-26.0, 12.0)
_BISECTIONS = 60
_NO_BEAM_DB = -3.0
# With no width asked, the optimum may lose this much more gain than Dolph's beam.
_SPARE_LOSS_DB = 3.0
_WIDENING, _MOST_WIDENINGS, _NEAR_ENOUGH_DB = 1.05, 8, 0.3


@dataclass(frozen=True)
class Ideal:
    """Port waves at any scale. `variant` is the Chebyshev pattern that they give, if they give one."""

    waves: Complex
    variant: Variant | None = None
    #: The width to hold the codes to, if it is not the ideal's own.
    hpbw_deg: float | None = None
    #: Where the ideal may be too superdirective for a search to start from, waves that are less so.
    gentler: Complex | None = None
    #: The side lobes that no weights can beat, if the method has proved that.
    bound_db: float | None = None
    #: As in `Aim`.
    lean: float = 0.0


def _of_variant(variant: Variant) -> Ideal:
    return Ideal(variant.array.excite(variant.weights()), variant)


def chebyshev_variant(array: ArrayModel, recipe: Recipe) -> Ideal:
    level = recipe.sll_db or 0
    if recipe.hpbw_deg == "min":
        if variant := Variant.narrowest(array, level):
            return _of_variant(variant)
        raise InputError(f"there is no narrowest beam. {too_sparse(array, level)}")
    width = recipe.hpbw_deg or (recipe.p or 0) * textbook_hpbw_deg(array)
    if width >= 360:
        raise InputError(f"p = {recipe.p:g} asks for a beam {width:.0f}° wide. Use a p of 1 or less.")
    return _of_variant(Variant.of_width(array, level, width))


def dolph_chebyshev(array: ArrayModel, recipe: Recipe) -> Ideal:
    if not array.aim.is_steered:
        return _of_variant(Variant(array, recipe.sll_db or 0))
    # Half a wave apart no weights beat Dolph's, so codes can have their margin only in a wider beam.
    return Ideal(dolph_waves(array, recipe.sll_db or 0), hpbw_deg=_dolph_hpbw_deg(array, recipe))


def _steering_step_rad(array: ArrayModel) -> float:
    return array.kd * math.cos(array.aim.look)


def _dolph_hpbw_deg(array: ArrayModel, recipe: Recipe) -> float:
    """Of his beam at the level less the margin, at the band's lowest frequency."""
    half_width = dolph_half_width(array, (recipe.sll_db or 0) - recipe.margin_db) / (1 - recipe.band / 2)
    return math.degrees(array.aim.width(half_width))


def _wide_enough(array: ArrayModel, recipe: Recipe) -> Optimum:
    """With no width asked: Dolph's, or wider for as long as that brings the level and its margin nearer.

    Nobody has then asked for a superdirective beam, so it is one only if the level needs that.
    """
    width_deg, wanted_db = min(_dolph_hpbw_deg(array, recipe), 359), (recipe.sll_db or 0) - recipe.margin_db
    dolph = dolph_waves(array, wanted_db)
    dolph_loss_db = measure_figures(array, dolph / np.abs(dolph).max()).gain_loss_db or 0
    best = optimum(array, width_deg, Restraint(min(dolph_loss_db + _SPARE_LOSS_DB, MOST_GAIN_LOSS_DB), wanted_db))
    if best.level_db > wanted_db + _NEAR_ENOUGH_DB and best.bound_db is None:
        best = optimum(array, width_deg)
    for _ in range(_MOST_WIDENINGS):
        if best.level_db < wanted_db + _NEAR_ENOUGH_DB:
            break
        wider = optimum(array, _WIDENING * best.hpbw_deg)
        if wider.level_db > best.level_db - _NEAR_ENOUGH_DB:
            break
        best = wider
    return best


def _best_lean(array: ArrayModel, recipe: Recipe, upright: Optimum) -> tuple[ArrayModel, Optimum]:
    """A beam leans only to reach its level, since that puts its peak beside the look direction."""
    if recipe.sll_db is None or upright.level_db < recipe.sll_db + _NEAR_ENOUGH_DB - recipe.margin_db:
        return array, upright
    others = [(each, optimum(each, upright.hpbw_deg)) for each in leanings(array, upright.hpbw_deg)]
    best = min(others, key=lambda other: other[1].level_db, default=None)
    return best if best and best[1].level_db < upright.level_db - _NEAR_ENOUGH_DB else (array, upright)


def optimal(array: ArrayModel, recipe: Recipe) -> Ideal:
    if recipe.hpbw_deg == "min":
        best = narrowest(array, recipe.sll_db or 0)
    elif recipe.hpbw_deg:
        array, best = _best_lean(array, recipe, optimum(array, recipe.hpbw_deg))
    else:
        best = _wide_enough(array, recipe)
    gentler = None
    if recipe.sll_db is not None:
        gentler = dolph_waves(array, recipe.sll_db)
        if not array.aim.is_steered:
            with suppress(InputError):
                gentler = array.excite(Variant.of_width(array, recipe.sll_db, best.hpbw_deg).weights())
    is_bounded = not (array.band or array.aim.lean or leanings(array, best.hpbw_deg))
    bound_db = best.bound_db if is_bounded else None
    if best.level_db > _NO_BEAM_DB:
        # Limits that are far from possible give way to a pattern that is no beam, and no use to a search.
        best = optimum(replace(array, aim=replace(array.aim, nulls=()), band=()), best.hpbw_deg)
    return Ideal(best.weights, hpbw_deg=best.hpbw_deg, gentler=gentler, bound_db=bound_db, lean=array.aim.lean)


def _equal_amplitudes(array: ArrayModel, phase_step_rad: float) -> Ideal:
    """`excite` turns the weights of a forward, isotropic line into waves for this antenna and direction."""
    from_centre = np.arange(array.elements) - (array.elements - 1) / 2
    return Ideal(array.excite(np.exp(-1j * phase_step_rad * from_centre)))


def uniform(array: ArrayModel, recipe: Recipe) -> Ideal:
    return _equal_amplitudes(array, _steering_step_rad(array))


def hansen_woodyard(array: ArrayModel, recipe: Recipe) -> Ideal:
    return _equal_amplitudes(array, array.kd + _HANSEN_WOODYARD_RAD / array.elements)


def own_weights(array: ArrayModel, recipe: Recipe) -> Ideal:
    if recipe.currents:
        # They are by element, whichever way the beam points.
        return Ideal(array.facing("last").excite(array.checked(recipe.currents)))
    return Ideal(array.checked(recipe.weights or ()))


def max_directivity(array: ArrayModel, recipe: Recipe) -> Ideal:
    """(Q + λ)⁻¹·a*, with the least loading λ that meets the floor on white-noise gain.

    Q is the matrix of radiated power, and a the response in the look direction.
    """
    floor_db, uniform_db = recipe.wng_db or 0, 10 * math.log10(array.elements)
    if floor_db > uniform_db + 0.005:
        raise InputError(
            f"no weights reach a white-noise gain of {floor_db:g} dB: uniform ones give {uniform_db:.2f} dB. Lower wng."
        )
    if (power_rows := array.power_rows) is None:
        theta, share = array.circle(2.2, 64)
        power_rows = np.sqrt(share)[:, None] * array.response(theta)
    axis = array.look_row.conj() / np.sqrt(np.mean(np.abs(array.look_row) ** 2))
    # Singular values resolve eigenvalues of Q far below its own rounding.
    _, singular, modes = np.linalg.svd(power_rows, full_matrices=False)
    along = modes @ axis
    low, high = _LOADING_RANGE
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        trial = along / (singular**2 + 10**middle)
        enough = abs(np.vdot(along, trial)) ** 2 >= 10 ** (floor_db / 10) * np.vdot(trial, trial).real
        low, high = (low, middle) if enough else (middle, high)
    return Ideal(modes.conj().T @ (along / (singular**2 + 10**high)))


#: By the name that a profile gives.
METHODS: dict[str, Callable[[ArrayModel, Recipe], Ideal]] = {
    "cv": chebyshev_variant,
    "chebyshev": dolph_chebyshev,
    "uniform": uniform,
    "hansen-woodyard": hansen_woodyard,
    "max-directivity": max_directivity,
    "weights": own_weights,
    "optimal": optimal,
}
