"""From a recipe to ideal weights, and the specification that codes will be held to."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...profiles.errors import InputError
from .aim import Null
from .chebyshev import Variant, too_sparse
from .figures import Figures, measure_figures
from .methods import METHODS
from .model import ArrayModel
from .nulling import with_nulls
from .optimum import lowest_possible_db
from .pattern import Complex
from .recipe import LOWEST_LEVEL_DB, Recipe
from .specification import MEASURED_PEAK_DB, PEAK_TOLERANCE_DB, SQUINTED_PEAK_DB, STEERED_PEAK_DB, Specification

# Where no level is asked, the codes may lose this much of the ideal's.
_IMPLIED_SLACK_DB = 1.0
# A white-noise gain below this is float64's rounding.
_CANCELLED_DB = -230
_ANY_BEAM_DEG = 0.2
# Beyond this, the bound would take longer than the search.
_MOST_BOUNDED = 128
# A band is sampled at its centre and its ends, and in between at no larger steps than this share of the frequency.
_NARROW_BAND, _BAND_STEP = 0.02, 0.05

#: The array at this many times its own frequency.
AtRatio = Callable[[float], ArrayModel]


class NullInBeam(InputError):
    """A null's sector overlaps the main lobe."""

    def __init__(self, null: Null, beam: str) -> None:
        super().__init__(
            f"the null from {null} is inside the beam, which is {beam}. Move the null, or narrow the beam."
        )
        self.null = null


@dataclass(frozen=True, eq=False)
class Design:
    """Ideal weights, with the largest magnitude 1, and what was measured from them."""

    array: ArrayModel
    recipe: Recipe
    weights: Complex
    figures: Figures
    spec: Specification
    delta_rad: float | None
    x_m: float | None
    warnings: tuple[str, ...]
    #: Where `weights` may be too superdirective for a search to start from, some that are less so.
    gentler: Complex | None = None
    #: `bound_sll_db`, where the method has already found it.
    known_bound_db: float | None = None

    @property
    def start(self) -> Complex:
        return self.weights if self.gentler is None else self.gentler

    @cached_property
    def bound_sll_db(self) -> float | None:
        """The level that no weights can beat at this width, with these nulls. None for a very large array."""
        if self.known_bound_db is not None or self.array.elements > _MOST_BOUNDED or not self.spec.hpbw_deg:
            return self.known_bound_db
        return lowest_possible_db(self.array.leaning(0), self.spec.hpbw_deg)

    @property
    def request(self) -> Recipe:
        """The public name of `recipe`."""
        return self.recipe


def band_ratios(band: float) -> list[float]:
    """The other frequencies at which a band is held, rising, as multiples of the centre."""
    steps = math.ceil(band / 2 / _BAND_STEP) + (band > _NARROW_BAND)
    return [1 + band / 2 * step / steps for step in range(-steps, steps + 1) if step]


def _aimed(array: ArrayModel, recipe: Recipe, at_ratio: AtRatio | None) -> ArrayModel:
    if recipe.is_plain and not (array.aim.is_steered or array.aim.nulls or array.band):
        return array.facing(recipe.toward)

    def at(ratio: float) -> ArrayModel:
        other = at_ratio(ratio) if at_ratio else replace(array, spacing_wl=ratio * array.spacing_wl)
        return replace(other.facing(recipe.toward), aim=replace(recipe.aim, squint=1 / ratio), band=(), dead=array.dead)

    return replace(array.facing(recipe.toward), aim=recipe.aim, band=tuple(map(at, band_ratios(recipe.band))))


def design_for(array: ArrayModel, recipe: Recipe, at_ratio: AtRatio | None = None) -> Design:
    """Without `at_ratio`, only the spacing in wavelengths changes over a band."""
    array = _aimed(array, recipe, at_ratio)
    if not np.abs(array.look_row).max() > 0 and array.aim.is_steered:
        raise InputError(f"the elements radiate nothing towards {array.aim.look_deg:g}°. Steer elsewhere.")
    # As far as that is known before the method has given a width.
    _refuse_nulls_in_the_beam(array, recipe.hpbw_deg if isinstance(recipe.hpbw_deg, float) else None)
    ideal = METHODS[recipe.method](array, recipe)
    if not ideal.waves.any():
        raise InputError("this antenna radiates nothing: its ports reflect all. Check array.coupling.")
    weights = ideal.waves / np.abs(ideal.waves).max()
    figures = measure_figures(array, weights)
    if (figures.wng_db or 0) < _CANCELLED_DB:
        raise InputError(
            "these weights cancel on the axis, to within float64's rounding, so there is no beam to measure. "
            "Check their phases, or the beam's `toward`."
        )
    hpbw_deg = ideal.hpbw_deg or (ideal.variant.hpbw_deg if ideal.variant else None)
    _refuse_nulls_in_the_beam(array, hpbw_deg or figures.hpbw_deg or 0)
    # A variant's cautions are about its own pattern, before any null or band.
    alone = figures if not array.band else measure_figures(replace(array, band=()), weights)
    if recipe.nulls and recipe.method != "optimal":
        weights = with_nulls(array, weights, recipe.margin_db)
        figures = measure_figures(array, weights := weights / np.abs(weights).max())
    spec = _specification(array, recipe, figures, hpbw_deg or figures.hpbw_deg)
    if variant := ideal.variant:
        warnings = tuple(_cautions(variant, alone, spec))
        return Design(array, recipe, weights, figures, spec, variant.delta_rad, variant.x_m, warnings)
    misses = spec.misses(figures)
    warnings = (*_grating_lobes(array), *([f"Even with ideal weights, {' and '.join(misses)}."] * bool(misses)))
    gentler = None if ideal.gentler is None else ideal.gentler / np.abs(ideal.gentler).max()
    array = array.leaning(ideal.lean) if ideal.lean else array
    return Design(array, recipe, weights, figures, spec, None, None, warnings, gentler, ideal.bound_db)


def _refuse_nulls_in_the_beam(array: ArrayModel, hpbw_deg: float | None) -> None:
    aim, beam = array.aim, f"{hpbw_deg:.3g}° wide about" if hpbw_deg else "at"
    half_width = aim.half_width(math.radians(hpbw_deg or _ANY_BEAM_DEG))
    for null in aim.nulls:
        if aim.off_look(null.angles(math.radians(0.1))).min() <= half_width:
            raise NullInBeam(null, f"{beam} {aim.look_deg:g}°")


def _specification(array: ArrayModel, recipe: Recipe, figures: Figures, hpbw_deg: float | None) -> Specification:
    """What was asked for, and where nothing was, what the ideal has."""
    # An ideal with no side lobes has only float64's rounding there, which implies no level.
    has_side_lobes = figures.sll_db > LOWEST_LEVEL_DB
    level = recipe.sll_db or (figures.sll_db + _IMPLIED_SLACK_DB if has_side_lobes else None)
    steered_db = SQUINTED_PEAK_DB if recipe.band else STEERED_PEAK_DB
    peak_db = max(steered_db if array.aim.is_steered else PEAK_TOLERANCE_DB, MEASURED_PEAK_DB * bool(array.patterns))
    return Specification(hpbw_deg, level, peak_db, aim=array.aim, band=recipe.band)


def _grating_lobes(array: ArrayModel) -> Iterator[str]:
    """The beam repeats at every 1/spacing in cos θ. The warning begins when such a copy's skirt comes into view."""
    aim, spacing_wl = array.aim, max(each.spacing_wl for each in array.across_band)
    cosine, skirt = math.cos(aim.look), 1 / (array.elements * spacing_wl)
    if aim.is_steered and 1 / spacing_wl < 1 + abs(cosine) + skirt:
        copy_deg = math.degrees(math.acos(np.clip(cosine - math.copysign(1 / spacing_wl, cosine), -1, 1)))
        largest = math.floor(100 * (1 - 1 / array.elements) / (1 + abs(cosine))) / 100
        yield (
            f"At {spacing_wl:.3g} λ, a beam at {aim.look_deg:g}° has a grating lobe at or just beyond {copy_deg:.0f}°. "
            f"Steer nearer to broadside, or use a spacing of {largest:g} λ at most."
        )


def _cautions(variant: Variant, figures: Figures, spec: Specification) -> list[str]:
    """Why an ideal Chebyshev pattern is not the beam that was asked for."""
    array, level, found = variant.array, variant.sll_db, []
    narrowest = Variant.narrowest(array, level)
    back = f"The back lobe is at {-figures.front_to_back_db:.1f} dB."
    if not narrowest:
        found.append(f"{too_sparse(array, level)} {back}")
    elif variant.delta_rad < narrowest.delta_rad - 1e-9:
        limit = math.ceil(100 * (narrowest.hpbw_deg or 0)) / 100
        found.append(
            f"{spec.hpbw_deg:.2f}° is narrower than this array can be at {level:g} dB ({limit:.2f}°). "
            f"{back} Widen the beam or allow higher side lobes."
        )
    dolph_deg = replace(variant, delta_rad=0).hpbw_deg
    if variant.delta_rad > 1e-9 and dolph_deg:
        found.append(
            f"{spec.hpbw_deg:.2f}° is wider than Dolph's beam ({dolph_deg:.2f}°), which moves the ideal "
            "peak off the axis. Narrow the beam or ask for lower side lobes."
        )
    return found
