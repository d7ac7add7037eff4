"""A beam that works in place of one that is steered, or has nulls or a band."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..maths.recipe import Recipe
from ..results.beam import Beam
from .limits import works
from .planner import Planner

_WIDENINGS = (1.05, 1.12, 1.25, 1.5)
# What is given up beyond the levels that were reached, in turn.
_SPARE_DB = (0.5, 2, 5)
_HIGHEST_DB = -4.0
_TASK = "Looking for a beam that works"


def eased(beam: Beam, planner: Planner) -> tuple[str, dict[str, Any] | None]:
    """Advice that was tried, and the changes to ask for."""
    asked, trials = beam.design.recipe, list(_trials(beam))
    found = None
    for done, recipe in enumerate(trials):
        planner.progress(_TASK, done, len(trials))
        if works(planner.scouting, recipe):
            found = recipe
            break
    planner.progress(_TASK, 1, 1)
    if not found:
        return "No simpler beam was found either. Check the spacing, or narrow the nulls or the band.", None
    changes: dict[str, Any] = {"sll_db": found.sll_db, "hpbw_deg": found.hpbw_deg}
    flags = f"--sll {found.sll_db:g} --hpbw {found.hpbw_deg:g}"
    if found.nulls != asked.nulls:
        changes["nulls"] = [list(null) for null in found.nulls]
        flags += "".join(f" --null {':'.join(f'{each:g}' for each in null)}" for null in found.nulls)
    return f"This works on this board: {flags}{'' if beam.quantizer == 'search' else ' --quantizer search'}.", changes


def _trials(beam: Beam) -> Iterator[Recipe]:
    """Wider beams at the same levels, and then the levels that were reached. A null alone is eased first."""
    asked, spec = beam.design.recipe, beam.design.spec
    # Giving a width makes it one of these two.
    method = "optimal" if asked.steer_deg or asked.method == "optimal" else "cv"
    level_db, width_deg = math.ceil(min(spec.sll_db or -20, _HIGHEST_DB) * 10) / 10, spec.hpbw_deg or 90
    base = Recipe(method, level_db, toward=asked.toward, margin_db=asked.margin_db)
    base = replace(base, steer_deg=asked.steer_deg, nulls=asked.nulls, band=asked.band)

    def wider(recipe: Recipe, share: float) -> Recipe:
        return replace(recipe, hpbw_deg=min(math.ceil(10 * share * width_deg) / 10, 359))

    def reached(asked_db: float, expected_db: float, spare_db: float) -> float:
        return asked_db if expected_db <= asked_db else float(math.ceil(min(expected_db + spare_db, _HIGHEST_DB)))

    def with_spare(spare_db: float) -> Recipe:
        nulls = zip(asked.nulls, beam.expected_nulls_db, strict=True)
        eased_nulls = tuple(null._replace(level_db=reached(null.level_db, level, spare_db)) for null, level in nulls)
        return replace(base, sll_db=reached(level_db, beam.expected_sll_db, spare_db), nulls=eased_nulls)

    widened = [wider(base, share) for share in _WIDENINGS]
    raised = [
        wider(with_spare(spare_db), share) for spare_db, share in zip(_SPARE_DB, (1, 1, _WIDENINGS[1]), strict=True)
    ]
    only_nulls_miss = asked.nulls and beam.expected_sll_db <= level_db and spec.narrow_enough(beam.predicted)
    yield from (*raised, *widened) if only_nulls_miss else (*widened, *raised)
