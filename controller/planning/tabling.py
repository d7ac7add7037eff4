"""A beam for each of many angles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...profiles import InputError
from ..maths.synthesis import NullInBeam
from ..results.beam import Beam
from .parallel import on_all_cores
from .planner import Planner
from .request import NamedRecipe, Request, resolve

MOST_BEAMS = 2000
LEFT_OUT = "is inside this beam, so it was left out."


def plan_table(planner: Planner, beam: str | None, angles: Sequence[float | str], request: Request) -> list[Beam]:
    if not 0 < len(angles) <= MOST_BEAMS:
        raise InputError(f"a table of {len(angles):,} beams is out of range. Give 1 to {MOST_BEAMS:,} angles.")
    planner.check_request(request)
    asked = [resolve(planner.profile, planner.array, beam, request | Request(steer_deg=angle)) for angle in angles]
    if len({each.recipe.steer_deg for each in asked}) < len(asked):
        raise InputError("an angle is listed twice. List each only once.")
    jobs = [partial(_row, planner.silent, each, request.get("quantizer", "search")) for each in asked]
    return [
        replace(each, profile=planner.profile)
        for each in on_all_cores(jobs, "Searching for each angle", planner.progress)
    ]


def _row(planner: Planner, asked: NamedRecipe, quantizer: str) -> Beam:
    """A beam that is steered into a null is made without it, and is no pass."""
    recipe, design = asked.recipe, None
    while not design:
        try:
            design = planner.design(recipe)
        except NullInBeam as error:
            recipe = replace(recipe, nulls=tuple(null for null in recipe.nulls if null != error.null))
            planner = replace(planner, evidence=planner.evidence.doubting(f"The null from {error.null} {LEFT_OUT}"))
        except InputError as error:
            raise InputError(f"{asked.place}, at {recipe.steer_deg:g}°: {error}") from None
    return replace(planner.plan(asked.name, design, quantizer, with_margin_cost=False), profile=None)
