"""Each step from a pattern to a verdict, on made-up patterns whose lobes are known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from endfire.controller.maths import lobes
from endfire.controller.maths.aim import ON_AXIS
from endfire.controller.maths.bearings import Bearings
from endfire.controller.maths.cuts import noise_dip_db
from endfire.controller.maths.drift import tolerated_drift
from endfire.controller.maths.embedded import EmbeddedPatterns
from endfire.controller.maths.figures import Figures, measure_figures, measure_many, read_shape
from endfire.controller.maths.model import ArrayModel
from endfire.controller.maths.pattern import sphere
from endfire.controller.maths.specification import Specification
from pytest import approx

THETA, SHARE = sphere(720)


def shape_of(power, ripple_db):
    """From power by side, pattern and angle."""
    return read_shape(Bearings.of(ON_AXIS, (1, -1)[: len(power)], THETA.size - 1), np.hstack(power), ripple_db)


def rows(*patterns):
    return np.array(patterns, float)


def lobed(null_deg, side_lobe):
    """A cos² main lobe out to its null, and one sin² lobe of this power from there to 180°."""
    null = math.radians(null_deg)
    beyond = side_lobe * np.sin(np.pi * (THETA - null) / (np.pi - null)) ** 2
    return np.where(null > THETA, np.cos(np.pi / 2 * THETA / null) ** 2, beyond)


def test_half_power_is_interpolated_in_the_field():
    fields = rows([1, 0.9, 0.8, 0.6, 0.9, 0.1], [1, 0.9, 0.8, 0.75, 0.8, 0.9])
    first, never = lobes.half_power_place(fields**2)
    assert first == approx(2 + (0.8 - 2**-0.5) / 0.2)
    assert math.isnan(never)


def test_a_vertex_is_exact_on_a_parabola_and_leaves_ends_and_slopes_alone():
    parabola = 7 - (np.arange(6) - 2.3) ** 2
    found = lobes.vertex(rows(parabola, -parabola, parabola, parabola), np.array([2, 2, 0, 4]))
    assert found.place == approx([2.3, 2.3, 0, 4])
    assert found.power == approx([7, -7, parabola[0], parabola[4]])


@pytest.mark.parametrize(("ripple_db", "index"), [(0.01, 2), (0.5, 5)])
def test_a_dip_within_the_ripple_does_not_end_the_main_lobe(ripple_db, index):
    found = lobes.first_minimum(rows([1, 0.8, 0.6, 0.62, 0.3, 0.01, 0.1, 0.001]), ripple_db)
    assert (found.sample[0], found.is_null[0]) == (index, True)


def test_a_dip_before_an_off_axis_peak_needs_a_fall():
    assert lobes.first_minimum(rows([1, 1.2, 1.5, 0.7, 0.1, 0.2]), 0.01).sample[0] == 4


def test_a_pattern_that_only_sinks_has_a_null_if_it_ends_below_minus_60_db():
    assert lobes.first_minimum(rows([1, 0.5, 2e-6], [1, 0.5, 0.5e-6]), 0.01).is_null.tolist() == [False, True]


def test_each_pattern_has_its_own_start_for_side_lobes():
    pattern = [1, 0, 0.3, 0, 0.1, 0, 0.2]
    assert lobes.highest_from(rows(pattern, pattern), np.array([1, 3])).power == approx([0.3, 0.2])


def test_the_nearest_of_equal_peaks_counts():
    assert lobes.highest_peak(rows([1, 0, 1 + 1e-12, 0], [1, 0, 1.001, 0])).place == approx([0, 2])


def test_widths_span_both_sides_and_levels_take_the_worse():
    shape = shape_of(5 * rows([lobed(40, 0.01)], [lobed(60, 0.1)]), 0.01).figures(0)
    assert (shape.hpbw_deg, shape.sll_db) == approx((20 + 30, -10), abs=0.001)
    assert shape.fnbw_deg == approx(40 + 60, abs=0.3)
    assert (shape.peak_deg, shape.peak_db, shape.wng_db) == (0, 0, None)


def test_the_peak_is_found_on_either_side():
    shape = shape_of(rows([lobed(40, 0.01)], [lobed(60, 2)]), 0.01).figures(0)
    assert (shape.peak_deg, shape.peak_db) == approx((120, 3.0103), abs=0.001)


def test_directivity_and_front_to_back_of_closed_forms():
    shape = shape_of(rows([(1 + np.cos(THETA)) ** 2, (3 + np.cos(THETA)) ** 2]), 0.01)
    assert shape.directivity == approx([3, 16 / (9 + 1 / 3)])
    assert shape.front_to_back_db == approx([math.inf, 6.0206], abs=1e-4)


def test_a_null_on_the_axis_leaves_only_the_direction_of_the_peak():
    shape = shape_of(rows([np.sin(THETA) ** 2]), 0.01).figures(0)
    assert (shape.hpbw_deg, shape.fnbw_deg, shape.sll_db, shape.directivity) == (None, None, math.inf, 0)
    assert shape.peak_deg == approx(90)


def test_gains_of_a_pair_that_makes_a_cardioid():
    full, uneven = measure_many(ArrayModel(2, 0.25), np.array([[1, -1j], [1, -0.5j]]))
    assert (full.hpbw_deg, full.directivity, full.wng_db, full.gain_loss_db) == approx((180, 2, 3.0103, 0), abs=1e-3)
    assert full.front_to_back_db == math.inf
    assert (10 ** (uneven.wng_db / 10), 10 ** (uneven.gain_loss_db / 20)) == approx((1.5**2 / 1.25, 2 / 1.5))


def test_the_dip_that_noise_can_make_follows_planted_noise():
    smooth = 2 + np.cos(np.linspace(0, np.pi, 2000))
    noise = np.random.default_rng(0).standard_normal(smooth.size)
    dips = [noise_dip_db(smooth * 10 ** (rms_db * noise / 20)) for rms_db in (0, 0.02, 1)]
    assert dips == approx([0.01, 8 * 0.02, 0.5], rel=0.1)
    assert noise_dip_db(smooth[:10]) == 0.5


def test_nine_boards_of_ten_keep_the_beam_at_the_tolerated_drift():
    array, gains = ArrayModel(6, 0.25), np.array([1, 2, 3, 3, 2, 1]) * (-1j) ** np.arange(6)
    level_db = measure_figures(array, gains).sll_db + 2
    drift = tolerated_drift(array, gains, Specification(None, level_db))
    gain_db, phase_deg = np.random.default_rng(5).standard_normal((2, 1000, 6))
    boards = gains * 10 ** (drift.gain_db * gain_db / 20) * np.exp(1j * np.radians(drift.phase_deg * phase_deg))
    assert np.mean([board.sll_db <= level_db for board in measure_many(array, boards)]) == approx(0.9, abs=0.05)


def test_embedded_patterns_about_any_origin_are_interpolated_and_fitted():
    def fields(theta):
        along, aside = np.outer(np.cos(theta), np.arange(4) - 5.5), 2 * np.sin(theta)[:, None]
        return np.exp(0.5j * np.pi * (along - aside)) * [1, 2, 1j, -1]

    coarse_deg, weights = np.arange(-180, 180, 20), np.array([1, -2j, -2, 1j])
    patterns = EmbeddedPatterns(coarse_deg, fields(np.radians(coarse_deg)), 0.25)
    assert patterns.response(np.pi / 2, THETA) == approx(fields(THETA), abs=1e-9)
    currents = patterns.fit(np.pi / 2, weights) * [1, 2, 1j, -1]
    assert currents / currents[0] == approx(weights, abs=1e-4)


SPEC = Specification(40, -20)
JUST_MET = Figures(
    hpbw_deg=40.39,
    fnbw_deg=90,
    sll_db=-19.996,
    directivity=10,
    directivity_dbi=10,
    front_to_back_db=20,
    peak_deg=5,
    peak_db=0.019,
)


@pytest.mark.parametrize(
    ("change", "misses"),
    [
        ({}, []),
        ({"peak_db": 0.03}, ["the peak is 5.0° off the axis and 0.03 dB above it"]),
        ({"hpbw_deg": 40.44}, ["the beam is 40.44° wide, 1.1 % over 40.00°"]),
        ({"sll_db": -19.99}, ["side lobes are at -19.99 dB, 0.01 dB above -20 dB"]),
        (
            {"hpbw_deg": None, "sll_db": -3},
            ["the pattern never falls to half power", "side lobes are at -3.00 dB, 17.00 dB above -20 dB"],
        ),
        ({"directivity": 0, "peak_db": math.inf, "sll_db": math.inf}, ["there is a null on the axis"]),
    ],
)
def test_each_requirement_is_judged_and_worded(change, misses):
    figures = replace(JUST_MET, **change)
    assert (SPEC.misses(figures), SPEC.met_by(figures)) == (misses, not misses)


def test_what_is_not_asked_is_met_and_a_measurement_has_more_room():
    assert Specification(None, None).met_by(replace(JUST_MET, hpbw_deg=None, sll_db=0))
    noisy = replace(JUST_MET, hpbw_deg=41.1, peak_db=0.2)
    assert (SPEC.on_axis(noisy), SPEC.narrow_enough(noisy), SPEC.low_enough(noisy)) == (False, False, True)
    assert SPEC.for_measurement().met_by(noisy)
