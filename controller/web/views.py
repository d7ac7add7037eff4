"""Results as the page draws them: plain numbers and text, with no markup."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ...profiles import Profile
from ..desk import SideDesk
from ..maths.chebyshev import dolph_half_width, skirt_end
from ..maths.figures import Figures
from ..maths.model import ArrayModel
from ..maths.synthesis import Design
from ..output.tables import Table, figures_table
from ..output.traces import Trace, band_traces, floor_db, trace
from ..results.beam import Beam
from ..results.measurement import Measurement
from .asked import Asked, as_yaml

View = dict[str, Any]

_HALF_POWER_DB, _FIRST_LEVEL_DB = -3.01, -25
# The width's slider runs from this share of Dolph's broadside beam at one level to his endfire beam at another.
_NARROWEST_SHARE, _HIGH_LEVEL_DB, _LOW_LEVEL_DB = 0.5, -13, -60


def curve(drawn: Trace, design: Design) -> View:
    """Its angles are from the end towards which its own beam fires."""
    order = drawn.theta_deg.argsort()
    x, y = drawn.theta_deg[order].round(3).tolist(), drawn.level_db[order].round(2).tolist()
    return {"x": x, "y": y, "backward": design.array.backward}


def searched_curve(beam: Beam) -> View:
    return curve(trace("", beam.design.array, beam.gains), beam.design)


def _mask(design: Design, theta_deg: np.ndarray) -> Trace:
    """Side lobes count from the first minimum, wherever that is. It is drawn where a Chebyshev beam has it."""
    spec, aim = design.spec, design.array.aim
    half_width, off_look = aim.half_width(math.radians(spec.hpbw_deg or 360)), aim.off_look(np.radians(theta_deg))
    limit_db = np.where(off_look > half_width, _HALF_POWER_DB, spec.peak_db)
    if spec.sll_db is not None and spec.sll_db < _HALF_POWER_DB:
        limit_db[off_look > skirt_end(design.array, spec.sll_db, half_width, at_null=True)] = spec.sll_db
    return Trace("", theta_deg, limit_db)


def ideal_view(desk: SideDesk, asked: Asked, name: str, design: Design, **more: Figures) -> View:
    """All that needs no search. `more` are further columns of figures."""
    spec, (gains, rounded) = design.spec, desk.rounded(design)
    ideal = trace("", design.array, design.weights)
    return {
        "name": name,
        "asked": asked.model_dump(exclude_none=True),
        "values": {
            "sll_db": spec.sll_db,
            "hpbw_deg": spec.hpbw_deg,
            "steer_deg": spec.aim.look_deg,
            "band_percent": 100 * spec.band,
            "nulls": spec.aim.nulls,
        },
        "method": design.recipe.method,
        # These come from the ideal pattern or the method, and were not asked for.
        "implied": [key for key in ("sll_db", "hpbw_deg") if not isinstance(getattr(design.recipe, key), float)],
        "two_sided": len(design.array.sides) > 1 or spec.aim.needs_other_side,
        "backward": design.array.backward,
        "floor_db": floor_db(spec),
        "curves": {
            "mask": curve(_mask(design, ideal.theta_deg), design),
            "ideal": curve(ideal, design),
            "rounded": curve(trace("", design.array, gains), design),
        },
        "figures": asdict(figures_table({"ideal": design.figures, "rounded": rounded} | more)),
        "warnings": design.warnings,
        "yaml": as_yaml(name, design.recipe),
    }


def _codes(beam: Beam) -> Table:
    """The codes come first, where a narrow screen shows them."""
    table = beam.codes_table()
    order = sorted(range(len(table.header)), key=lambda column: table.header[column].startswith(("ideal", "active")))
    return Table([table.header[n] for n in order], [[row[n] for n in order] for row in table.rows])


def beam_view(desk: SideDesk, asked: Asked, beam: Beam, cut: Measurement | None) -> View:
    judged, measured = cut or beam, {"measured": cut.measured} if cut else {}
    view = ideal_view(desk, asked, beam.name, beam.design, searched=beam.expected, **measured)
    view["curves"]["searched"] = searched_curve(beam)
    if ends := band_traces(beam.design, beam.gains):
        higher = Trace("", ends[0].theta_deg, np.maximum(*(end.level_db for end in ends)))
        view["curves"]["band"] = curve(higher, beam.design)
    if cut:
        view["curves"]["measured"] = curve(Trace("", *cut.judged_levels()), beam.design)
    diagnosis = cut and cut.diagnosis
    return view | {
        "meets_spec": judged.meets_spec,
        "verdict": judged.verdict.sentence(),
        "basis": judged.verdict.basis_sentence(),
        "notes": judged.notes(),
        "warnings": judged.warnings,
        "alternative": (diagnosis or beam).alternative,
        "codes": asdict(_codes(beam)),
        "diagnosis": diagnosis and asdict(diagnosis.table()),
    }


def _width_range_deg(profile: Profile) -> list[float]:
    line = ArrayModel(profile.array.elements, profile.array.spacing_wl)
    endfire = dolph_half_width(line, _HIGH_LEVEL_DB)
    # The same step in cos θ is an angle of that size at broadside.
    narrowest = _NARROWEST_SHARE * 2 * (1 - math.cos(endfire))
    return [math.degrees(narrowest), min(math.degrees(2 * dolph_half_width(line, _LOW_LEVEL_DB)), 359)]


def setup_view(profile: Profile, is_simulated: bool) -> View:
    """What does not change while the server runs."""
    array, feed, gigahertz = profile.array, profile.feed, profile.array.frequency_hz / 1e9
    bits = " + ".join(str(stage.bits) for stage in feed.stages)
    lacking = " and ".join(f"a {name}" for name in ("receiver", "turntable") if not getattr(profile, name))
    # For a profile that has no beams.
    first_width = 2 * dolph_half_width(ArrayModel(array.elements, array.spacing_wl), _FIRST_LEVEL_DB)
    return {
        "profile": profile.origin.name,
        "array": f"{array.elements} elements · {array.spacing_wl:.3g} λ · {gigahertz:g} GHz · {bits} bits",
        "board": "Simulated board" if is_simulated else profile.board.address,
        "beams": list(profile.beams),
        "first_beam": {"sll_db": _FIRST_LEVEL_DB, "hpbw_deg": round(math.degrees(first_width), 1)},
        "width_range_deg": _width_range_deg(profile),
        "cannot_measure": lacking and f"Tune and Measure need {lacking} in the profile. The bundled room has both.",
        "cannot_park": "" if feed.attenuator else "This board has no attenuator to park. Switch the source off.",
    }
