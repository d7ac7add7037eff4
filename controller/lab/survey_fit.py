"""From a survey's views to patterns in the far field."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..maths.farfield import Circle, FieldMap, Range, angles_needed, element_places, plane_waves
from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real, decibels
from ..maths.ranging import explain_asymmetry, find_range, likeliest_places, likeness
from ..maths.views import View, change_since
from ..planning.models import Models
from ..results.calibration import Calibration, Rejected
from ..results.survey import Survey, SurveyFigures

# The far field is kept at this many times the angles that were measured, so that a spline through it adds no error.
_OVERSAMPLING = 6
# An element's readings are at least this much like a source at its place, however strongly it couples.
_LEAST_LIKENESS = 0.35
# A share of the readings that no source near the array could give, beyond what a rotator's errors explain.
_FOREIGN = 0.02


@dataclass(frozen=True)
class Seen:
    """Views of the responding elements at these angles of the turntable, and a last one from the calibration's."""

    theta: Real
    views: list[View]
    home: View
    readings: int


def _expected(model: ArrayModel, theta: Real) -> Complex:
    """The model's patterns, with their phases about the array's centre."""
    places, response = element_places(model.elements, model.spacing_wl), model.response(theta)
    if not model.patterns:
        return response * plane_waves(places[:1], theta)
    # A file's origin is not known, so the phase that is common to its elements is taken out.
    return response * np.exp(-1j * np.angle((response / plane_waves(places, theta)).sum(axis=1, keepdims=True)))


def surveyed(models: Models, calibration: Calibration, seen: Seen) -> Calibration:
    """The calibration with its survey. Its warnings are only those of this step."""
    model, profile = models.array, models.profile
    places, theta = element_places(model.elements, model.spacing_wl), seen.theta
    alive = np.setdiff1d(np.arange(model.elements), calibration.unresponsive)
    # Drift since the tables were measured goes into them, so that a later trim does not count it twice.
    drift = np.ones(model.elements, complex)
    drift[alive] = change_since(np.ones(alive.size), seen.home)
    near = np.array([view.factors for view in seen.views]) / drift[alive]
    errors = np.array([view.errors for view in seen.views]) / np.abs(drift[alive])
    error = float(np.linalg.norm(errors) / np.linalg.norm(near))

    shapes = _expected(model, theta) / plane_waves(places, theta)
    where, fed = _range_and_places(near, theta, places, shapes, alive, models.distance_wl)
    far_theta = np.linspace(0, 2 * np.pi, _OVERSAMPLING * angles_needed(places), endpoint=False)
    expected = _expected(model, far_theta)
    # A file may have detail that no small source gives. The built-in models are sums of the cloud's own sources.
    aimed = theta + where.aim
    expected_near = where.waves(places, theta) * _expected(model, aimed) / plane_waves(places, aimed)
    size = np.sqrt(np.mean(np.abs(expected) ** 2))
    known = (expected_near / size, expected / size) if model.patterns else None
    carrier = FieldMap(places, Circle(where, theta), Circle(Range(), far_theta), error, known)
    far = carrier.carry(near)

    # Only the product of a table and a pattern was measured. Each pattern is given the model's size and phase.
    match = (far.conj() * expected[:, fed]).sum(axis=0)
    scales = np.linalg.norm(expected[:, fed], axis=0) / np.linalg.norm(far, axis=0) * match / np.abs(match)
    patterns, at_probe = expected.copy(), np.full(model.elements, np.median(np.abs(scales)), complex)
    patterns[:, alive], at_probe[alive] = far * scales, scales

    echo, position_wl = explain_asymmetry(far, places[fed], where.pivot) if alive.size > 1 else (0, 0)
    foreign = float(np.linalg.norm(carrier.unexplained(near)) / np.linalg.norm(near))
    millimetres = 1000 * profile.array.wavelength_m
    figures = SurveyFigures(
        angles=len(theta),
        readings=seen.readings,
        error=error,
        aim_deg=math.degrees(where.aim),
        pivot_mm=abs(where.pivot) * millimetres,
        echo_db=max(decibels(echo**2 + foreign**2 * (foreign > _FOREIGN)), -300),
        position_mm=position_wl * millimetres,
        departure=float(np.linalg.norm(far * scales - expected[:, fed]) / np.linalg.norm(expected[:, fed])),
    )
    survey = Survey(patterns, at_probe, *_leak_and_stray(seen.views), where, figures)
    warnings = [
        f"Channel {profile.channels[own]} (element {own}) feeds element {other}. The survey allows for it."
        for own, other in zip(alive, fed, strict=True)
        if own != other
    ]
    if not models.distance_wl:
        warnings.append(
            "Without receiver.distance the probe is taken to be in the far field. A nearer one makes beams look "
            "narrower than they are, and passes for echoes."
        )
    return replace(calibration, tables=calibration.tables.scaled(drift), survey=survey, warnings=tuple(warnings))


def _range_and_places(
    near: Complex, theta: Real, places: Complex, shapes: Complex, alive: Real, distance_wl: float | None
) -> tuple[Range, Real]:
    """The aim and the pivot, and the element that each responding channel feeds."""
    where = find_range(near, theta, places[alive], shapes[:, alive], distance_wl)
    fed = likeliest_places(near, shapes * where.waves(places, theta), alive)
    if (fed != alive).any():
        where = find_range(near, theta, places[fed], shapes[:, fed], distance_wl)
    if np.median(likeness(near, (shapes * where.waves(places, theta))[:, fed])) < _LEAST_LIKENESS:
        raise Rejected(
            "The elements do not turn as a row of them would, so no survey was made. Check that the array turns with "
            "the table and about its centre, then array.spacing, receiver.angle and receiver.distance."
        )
    return where, fed


def _leak_and_stray(views: list[View]) -> tuple[complex, float]:
    """A leak through the room stays as the array turns. What turns with it leaves from the array."""
    fixed = np.array([view.fixed for view in views])
    noise = np.mean([view.noise**2 / view.readings for view in views])
    return complex(fixed.mean()), math.sqrt(max(float(np.var(fixed, ddof=1) - noise), 0))
