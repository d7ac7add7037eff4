"""Against Shigehalli and Adhikari's tables, which truncate their last digit, and against closed forms."""

import numpy as np
import pytest
from endfire.controller import ArrayModel, InputError, measure_figures, synthesize
from endfire.controller.maths.figures import figures_of_cut
from helpers import plain_field, read_cut
from scipy.signal.windows import chebwin

PAPER = ArrayModel(10, 0.25)


@pytest.mark.parametrize(("p", "hpbw"), [(0.7, 48.47), (0.5, 34.62), (0.4, 27.69)])
def test_table_1(p, hpbw):
    design = synthesize(PAPER, sll_db=-25, p=p)
    assert design.figures.hpbw_deg == pytest.approx(hpbw, abs=0.02)
    assert design.figures.sll_db == pytest.approx(-25, abs=0.001)
    assert read_cut(plain_field(design.weights))[:2] == pytest.approx((hpbw, -25), abs=0.02)
    assert not design.warnings


@pytest.mark.parametrize(("sll", "p", "hpbw"), [(-50, 0.41, 28.38), (-60, 0.45, 31.16), (-40, 0.37, 25.62)])
def test_table_2_is_computed_with_a_warning_that_quotes_a_working_width(sll, p, hpbw):
    design = synthesize(PAPER, sll_db=sll, p=p)
    assert design.figures.hpbw_deg == pytest.approx(hpbw, abs=0.02)
    (warning,) = design.warnings
    assert f"back lobe is at {design.figures.sll_db:.1f} dB" in warning
    quoted = float(warning.split("(")[1].split("°")[0])
    assert synthesize(PAPER, sll_db=sll, hpbw_deg=quoted).figures.sll_db == pytest.approx(sll, abs=0.001)
    assert synthesize(PAPER, sll_db=sll, hpbw_deg=quoted - 0.02).warnings


@pytest.mark.parametrize(
    ("sll", "widths", "directivities"),
    [
        (-20, (20.28, 48.24, 72.76, 115.94), (67.78, 9.62)),
        (-25, (22.28, 55.59, 75.98, 124.95), (73.10, 9.04)),
        (-30, (24.17, 63.08, 78.76, 133.62), (66.97, 8.47)),
        (-35, (25.97, 70.65, 81.18, 141.92), (58.97, 7.98)),
    ],
)
def test_tables_3_and_4(sll, widths, directivities):
    cv = synthesize(PAPER, sll_db=sll, hpbw_deg="min").figures
    dolph = synthesize(PAPER, "chebyshev", sll_db=sll).figures
    assert (cv.hpbw_deg, cv.fnbw_deg, dolph.hpbw_deg, dolph.fnbw_deg) == pytest.approx(widths, abs=0.02)
    assert (cv.directivity, dolph.directivity) == pytest.approx(directivities, rel=0.002)


@pytest.mark.parametrize(("method", "directivity"), [("uniform", 10), ("hansen-woodyard", 17.95)])
def test_table_4_references(method, directivity):
    assert synthesize(PAPER, method).figures.directivity == pytest.approx(directivity, rel=0.002)


def test_worked_example():
    design = synthesize(PAPER, sll_db=-25, hpbw_deg=34.62)
    assert np.abs(design.weights[:5]) == pytest.approx([0.1584, 0.3505, 0.6091, 0.8521, 1], abs=1e-4)
    assert np.angle(design.weights[1:] / design.weights[:-1], deg=True) == pytest.approx(-130.68, abs=0.02)
    assert np.degrees(2 * design.delta_rad) - 90 == pytest.approx(-130.68, abs=0.02)
    assert design.figures.wng_db == pytest.approx(-2.5, abs=0.05)


@pytest.mark.parametrize("elements", [2, 3, 8, 33, 1024])
def test_dolph_taper_is_scipys_window(elements):
    weights = synthesize(ArrayModel(elements, 0.2), "chebyshev", sll_db=-50).weights
    assert np.abs(weights) == pytest.approx(chebwin(elements, 50), abs=1e-8)


@pytest.mark.parametrize("seed", range(25))
def test_any_size_and_spacing_gives_the_beam_asked(seed):
    rng = np.random.default_rng(seed)
    array, sll = ArrayModel(int(rng.integers(3, 16)), rng.uniform(0.15, 0.28)), rng.uniform(-30, -12)
    narrowest = synthesize(array, sll_db=sll, hpbw_deg="min").figures.hpbw_deg
    width = rng.uniform(narrowest, synthesize(array, "chebyshev", sll_db=sll).figures.hpbw_deg)
    design = synthesize(array, sll_db=sll, hpbw_deg=width)
    measured = read_cut(plain_field(design.weights, array.spacing_wl))
    assert measured[0] == pytest.approx(width, abs=0.005)
    assert measured[1] < sll + 0.005
    assert design.figures.directivity == pytest.approx(measured[2], rel=1e-4)
    assert array.directivity(design.weights) == pytest.approx(measured[2], rel=1e-4)


def test_a_beam_toward_the_first_element_is_the_mirror_image():
    design = synthesize(PAPER, sll_db=-25, hpbw_deg=35, toward="first")
    assert read_cut(plain_field(design.weights)[::-1])[:2] == pytest.approx((35, -25), abs=0.005)
    assert design.figures.hpbw_deg == pytest.approx(35, abs=0.005)


def test_directivity_survives_weights_that_defeat_the_sinc_formula():
    design = synthesize(ArrayModel(24, 0.25), sll_db=-25, hpbw_deg="min")
    assert design.array.directivity(design.weights) == pytest.approx(read_cut(plain_field(design.weights))[2], rel=1e-4)


@pytest.mark.parametrize("elements", [40, 1024])
def test_a_design_beyond_float64_is_refused(elements):
    with pytest.raises(InputError, match="float64"):
        synthesize(ArrayModel(elements, 0.25), sll_db=-25, hpbw_deg="min")


def test_a_wide_spacing_names_the_largest_that_works():
    (warning,) = synthesize(ArrayModel(10, 0.49), "chebyshev", sll_db=-25).warnings
    largest = float(warning.split("works is ")[1].split()[0])
    assert synthesize(ArrayModel(10, largest), "chebyshev", sll_db=-25).figures.sll_db < -24.999
    assert synthesize(ArrayModel(10, largest + 0.002), "chebyshev", sll_db=-25).figures.sll_db > -24.9
    with pytest.raises(InputError, match="largest spacing"):
        synthesize(ArrayModel(10, 0.49), sll_db=-25, hpbw_deg="min")


def test_a_beam_wider_than_dolphs_peaks_off_the_axis():
    design = synthesize(PAPER, sll_db=-25, hpbw_deg=90)
    size = np.abs(plain_field(design.weights))
    assert design.figures.peak_deg == pytest.approx(size.argmax() / 100, abs=0.02)
    assert design.figures.peak_db == pytest.approx(20 * np.log10(size.max() / size[0]), abs=1e-4)
    assert "off the axis" in design.warnings[0]


def test_max_directivity_bounds_cv_at_the_same_white_noise_gain():
    cv = synthesize(PAPER, sll_db=-25, p=0.5).figures
    best = synthesize(PAPER, "max-directivity", wng_db=cv.wng_db).figures
    assert best.wng_db == pytest.approx(cv.wng_db, abs=1e-6)
    assert best.directivity > cv.directivity
    # Uzkov's limit for a short array is N².
    assert synthesize(ArrayModel(4, 0.02), "max-directivity", wng_db=-100).figures.directivity == pytest.approx(
        16, rel=0.01
    )
    with pytest.raises(InputError, match="uniform ones give 10.00"):
        synthesize(PAPER, "max-directivity", wng_db=11)


def test_one_element_has_no_half_power_point_and_no_null():
    figures = measure_figures(ArrayModel(2, 0.25), [1, 0])
    assert (figures.hpbw_deg, figures.fnbw_deg) == (None, None)
    assert (figures.directivity, figures.front_to_back_db, figures.sll_db) == pytest.approx((1, 0, 0), abs=1e-9)
    assert figures.gain_loss_db == pytest.approx(6.0206, abs=1e-4)


def test_a_cardioid_and_a_filled_one():
    cardioid = measure_figures(ArrayModel(2, 0.25), [1, -1j])
    assert (cardioid.hpbw_deg, cardioid.fnbw_deg) == pytest.approx((180, 360))
    assert cardioid.to_dict()["front_to_back_db"] is None
    filled = measure_figures(ArrayModel(2, 0.25), [1, -0.5j])
    assert filled.fnbw_deg is None
    assert (filled.sll_db, filled.front_to_back_db) == pytest.approx((-9.542, 9.542), abs=0.001)


def test_a_null_on_the_axis_gives_no_noise_as_figures():
    figures = measure_figures(ArrayModel(2, 0.25), [1, 1j])
    assert (figures.directivity, figures.hpbw_deg, figures.peak_deg) == (0, None, pytest.approx(180, abs=1))
    with pytest.raises(InputError, match="cancel on the axis"):
        synthesize(ArrayModel(2, 0.25), weights=[1, 1j])


@pytest.mark.parametrize("noise_db", [0, 0.02, 0.05])
@pytest.mark.parametrize("step", [0.2, 2])
def test_noise_in_a_cut_makes_no_minimum(noise_db, step):
    theta = np.arange(0, 180.01, step)
    size = np.abs(plain_field(synthesize(PAPER, sll_db=-25, p=0.7).weights, 0.25, theta))
    for seed in range(20):
        noisy = size * 10 ** (np.random.default_rng(seed).normal(0, noise_db, theta.size) / 20)
        assert figures_of_cut(theta, noisy).sll_db == pytest.approx(-25, abs=0.35)


def test_a_shallow_shoulder_in_a_clean_cut_is_a_side_lobe():
    theta = np.arange(181.0)
    level_db = np.interp(theta, [0, 30, 40, 50, 80, 90, 180], [0, -10.1, -10, -12, -50, -30, -30])
    assert figures_of_cut(theta, 10 ** (level_db / 20)).sll_db == pytest.approx(-10, abs=0.01)
