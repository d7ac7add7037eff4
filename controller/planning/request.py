"""What a caller asks for, and how that becomes a recipe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike
from pydantic import ValidationError

from ...profiles import InputError, Profile
from ...profiles.errors import quoted, suggest
from ...profiles.loader import problems
from ...profiles.sections.beam import BeamSpec
from ...profiles.yamltext import fold
from ..maths.aim import Null
from ..maths.model import ArrayModel
from ..maths.recipe import Recipe
from ..maths.synthesis import Design, design_for


class Request(TypedDict, total=False):
    """Changes to a profile's beam, and how to choose its codes. A value may be text with a unit, as in a profile.

    The command line's flags make one, `Controller` takes one as keyword arguments, and the planner acts on it.
    Any field of `BeamSpec` is taken; those listed here are also known to a type checker.
    """

    method: str | None
    sll_db: float | str | None
    hpbw_deg: float | str | None
    p: float | str | None
    wng_db: float | str | None
    weights: ArrayLike | None
    currents: ArrayLike | None
    toward: str | None
    margin_db: float | str | None
    steer_deg: float | str | None
    #: Each as in a profile, or as (from, to, level). They replace the beam's own.
    nulls: Sequence[Any] | None
    band: float | str | None
    quantizer: str
    effort: float


@dataclass(frozen=True)
class NamedRecipe:
    name: str
    recipe: Recipe
    #: Where it was asked for, to begin a message about it.
    place: str


_OWN_NUMBERS = {"weights", "currents"}
# A narrower band is a number whose unit was left out.
_LEAST_BAND = 1e-6


def _recipe_of(section: BeamSpec, frequency_hz: float | None) -> Recipe:
    band = section.band
    if band.hertz and not _LEAST_BAND <= band.hertz / (frequency_hz or math.inf) <= 1:
        raise InputError(f"band: {band.hertz:g} Hz is no usable share of the frequency. Write it like 100 MHz or 4 %.")
    share = band.share or band.hertz / (frequency_hz or 1)
    return Recipe(**dict(section) | {"nulls": tuple(Null(*null) for null in section.nulls), "band": share})


def parse_recipe(keys: dict[str, Any], frequency_hz: float | None = None) -> Recipe:
    """From a beam's keys, validated as in a profile. A band in hertz needs the frequency."""
    try:
        return _recipe_of(BeamSpec.model_validate(keys), frequency_hz)
    except ValidationError as error:
        raise InputError("\n".join(f"{'.'.join(key)}: {text}" for key, text in problems(error))) from None


def _changes(request: Request, array: ArrayModel) -> dict[str, Any]:
    """The request's changes to a beam, under a profile's keys."""
    if unknown := request.keys() - {*BeamSpec.model_fields, "quantizer", "effort"}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}. {suggest(min(unknown), BeamSpec.model_fields)}")
    given: dict[str, Any] = {name: value for name, value in request.items() if value is not None}
    given |= {name: array.checked(given[name]).tolist() for name in _OWN_NUMBERS & given.keys()}
    return {field.alias or name: given[name] for name, field in BeamSpec.model_fields.items() if name in given}


def _beam_name(profile: Profile, beam: str | None) -> str:
    if beam is None:
        return next(iter(profile.beams), "custom")
    names = {fold(name): name for name in profile.beams}
    if fold(beam) not in names:
        raise InputError(
            f"{profile.origin.where('beams')}: there is no beam {quoted(beam)}. {suggest(beam, profile.beams)}"
        )
    return names[fold(beam)]


def resolve(profile: Profile, array: ArrayModel, beam: str | None, request: Request) -> NamedRecipe:
    """The named beam, or the profile's first, with the request's changes."""
    changes = _changes(request, array)
    if not profile.beams and (beam or not changes):
        raise InputError(
            f"{profile.origin.where('beams')}: the profile has no beams. Add one, or give --sll and --hpbw."
        )
    name = _beam_name(profile, beam)
    place, frequency_hz = profile.origin.where("beams", name), profile.array.frequency_hz
    try:
        own = _recipe_of(profile.beams[name], frequency_hz) if profile.beams else None
    except InputError as error:
        raise InputError(f"{place}.{error}") from None
    if own and not changes:
        return NamedRecipe(name, own, place)
    keys = _kept(own.as_written() if own else {}, changes)
    return NamedRecipe(
        name, parse_recipe(keys | changes, frequency_hz), f"{profile.origin.name}: beam {name} as changed"
    )


def _kept(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A new width or method replaces the beam's shape, as does steering one that cannot be. The rest stays."""
    method, new_method = keys.get("method"), changes.get("method")
    turned = "steer" in changes and method in ("cv", "hansen-woodyard")
    if method == "optimal" == (new_method or method) and not changes.keys() & {"p", *_OWN_NUMBERS}:
        return keys
    if not (turned or changes.keys() & {"hpbw", "p", *_OWN_NUMBERS} or new_method not in (None, method)):
        return keys
    needs_level = (new_method or "cv") in ("cv", "chebyshev", "optimal") and not changes.keys() & _OWN_NUMBERS
    names = ["toward", "margin", "steer", "nulls", "band", *["sll"] * needs_level]
    # Any width of the beam's suits the optimum too.
    names += ["hpbw"] * (new_method == "optimal" and not turned)
    return {name: keys.get(name) for name in names}


def synthesize(
    array: ArrayModel,
    method: str | None = None,
    *,
    sll_db: float | None = None,
    hpbw_deg: float | Literal["min"] | None = None,
    p: float | None = None,
    wng_db: float | None = None,
    weights: ArrayLike | None = None,
    currents: ArrayLike | None = None,
    toward: str = "last",
    steer_deg: float | str | None = None,
    nulls: Sequence[Any] | None = None,
    band: str | None = None,
) -> Design:
    """The ideal weights of a beam. The arguments are the keys of a profile's beam."""
    request = Request(method=method, sll_db=sll_db, hpbw_deg=hpbw_deg, p=p, wng_db=wng_db, toward=toward)
    request |= Request(weights=weights, currents=currents, steer_deg=steer_deg, nulls=nulls, band=band)
    return design_for(array, parse_recipe(_changes(request, array)))
