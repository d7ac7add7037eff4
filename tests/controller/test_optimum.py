"""The continuous optimum, against closed forms and against SciPy's linear programming."""

import numpy as np
import pytest
from endfire.controller import ArrayModel, InputError, synthesize
from endfire.controller.maths.cones import solve
from scipy.optimize import brentq, linprog
from scipy.special import eval_chebyt


def half_power_width(field, look_deg):
    outer = brentq(lambda theta: field(theta) - field(look_deg) / 2**0.5, look_deg, look_deg + field.edge_deg)
    return 2 * (outer - look_deg)


def closed_form(order, argument, edge_deg):
    def field(theta_deg):
        return eval_chebyt(order, argument(np.cos(np.radians(theta_deg))))

    field.edge_deg = edge_deg
    return field


def dolph(elements, edge_deg):
    scale = 1 / np.cos(np.pi / 2 * np.sin(np.radians(edge_deg)))
    return closed_form(elements - 1, lambda u: scale * np.cos(np.pi / 2 * u), edge_deg)


def stretched(psi_of, edge, far, edge_deg):
    """Riblet's and DuHamel's: a straight line in cos ψ that takes the side lobes' two ends to 1 and −1."""
    first, last = np.cos(psi_of(edge)), np.cos(psi_of(far))
    return closed_form(4, lambda u: 2 * (np.cos(psi_of(u)) - last) / (first - last) - 1, edge_deg)


RIBLET = stretched(lambda u: np.pi / 2 * u, np.sin(np.radians(18.9961)), 1, 18.9961)


@pytest.mark.parametrize(
    ("elements", "spacing", "steer", "width", "level"),
    [
        (10, 0.5, 90, half_power_width(dolph(10, 14.7073), 90), -26.021),
        pytest.param(64, 0.5, 90, half_power_width(dolph(64, 3), 90), -39.016, marks=pytest.mark.slow),
        (9, 0.25, 90, half_power_width(RIBLET, 90), -20.000),
        # DuHamel's, whose width is published to two decimals.
        (9, 0.25, 0, 22.85, -20.000),
    ],
)
def test_dolph_riblet_and_duhamel(elements, spacing, steer, width, level):
    design = synthesize(ArrayModel(elements, spacing), "optimal", steer_deg=steer, hpbw_deg=width)
    assert (design.figures.sll_db, design.bound_sll_db) == pytest.approx((level, level), abs=0.01)
    assert design.figures.hpbw_deg == pytest.approx(width, abs=0.005)


def test_the_narrowest_beam_is_duhamels():
    design = synthesize(ArrayModel(9, 0.25), "optimal", sll_db=-20, hpbw_deg="min")
    assert design.figures.hpbw_deg == pytest.approx(22.85, abs=0.01)


def test_the_solver_finds_the_smallest_circle_round_three_points():
    points = np.array([[0, 0], [4, 0], [1, 3]])
    g, h = np.tile(-np.eye(3), (3, 1, 1)), -np.column_stack([np.zeros(3), points])
    x, bound = solve(np.array([1.0, 0, 0]), g, h)
    assert [*x, bound] == pytest.approx([5**0.5, 2, 1, 5**0.5], abs=1e-3)
    assert bound <= 5**0.5


@pytest.mark.slow
def test_coupled_dipoles_with_a_null_agree_with_linear_programming():
    array = ArrayModel(8, 0.4, element="dipole")
    design = synthesize(array, steer_deg=70, hpbw_deg=20, nulls=[(120, 130, -50)])
    rows = array.pattern(np.eye(8), theta := np.arange(0, 180.1, 0.25)).T
    size = np.abs(rows @ design.weights)
    dips = theta[1:-1][(size[1:-1] < size[:-2]) & (size[1:-1] < size[2:])]
    beyond = (theta <= dips[dips < 70].max()) | (theta >= dips[dips > 70].min())
    centre = np.degrees(np.arccos(np.cos(np.radians(70)) / np.cos(np.radians(10))))
    limited = [(rows[beyond], 0, 1), (rows[(theta >= 120) & (theta <= 130)], 10**-2.5, 0)]
    limited.append((array.pattern(np.eye(8), [centre - 10, centre + 10]).T, 0.5**0.5, 0))

    def real(part):
        return np.column_stack([part.real, -part.imag])

    # Each circle is a polygon of 48 sides, which is larger by under 0.02 dB.
    sides = [(real(each * turn), *rest) for each, *rest in limited for turn in np.exp(2j * np.pi * np.arange(48) / 48)]
    below, look, above = array.pattern(np.eye(8), [69.999, 70, 70.001]).T[:, None]
    best = linprog(
        np.eye(17)[-1],
        np.vstack([np.column_stack([each, np.full(len(each), -by_level)]) for each, _, by_level in sides]),
        np.concatenate([np.full(len(each), limit) for each, limit, _ in sides]),
        np.column_stack([real(np.vstack([look, 1j * look, 1e3 * (above - below)])), np.zeros(3)]),
        [1, 0, 0],
        bounds=(None, None),
    )
    assert (design.figures.sll_db, design.bound_sll_db) == pytest.approx([20 * np.log10(best.fun)] * 2, abs=0.06)
    assert design.figures.nulls_db[0] <= -50


@pytest.mark.parametrize(
    "beam",
    [
        {"sll_db": -25, "hpbw_deg": 38},
        {"method": "chebyshev", "sll_db": -25, "steer_deg": 60},
        {"method": "uniform"},
        {"method": "hansen-woodyard"},
        {"method": "max-directivity", "wng_db": 0},
        {"weights": (-1j) ** np.arange(10)},
    ],
)
def test_any_method_takes_a_null_and_keeps_its_beam(beam):
    plain, nulled = (synthesize(ArrayModel(10, 0.25), **beam, nulls=nulls) for nulls in ([], ["135:145:-50"]))
    size = np.abs(nulled.array.pattern(nulled.weights, [beam.get("steer_deg", 0), *np.linspace(135, 145, 99)]))
    assert 20 * np.log10(size[1:].max() / size[0]) == pytest.approx(nulled.figures.nulls_db[0], abs=0.02)
    assert nulled.figures.nulls_db[0] < -52.9
    assert nulled.figures.hpbw_deg == pytest.approx(plain.figures.hpbw_deg, rel=0.06)


@pytest.mark.parametrize(
    ("beam", "words"),
    [
        ({"method": "cv", "steer_deg": 70, "sll_db": -20, "hpbw_deg": 20}, "endfire only"),
        ({"steer_deg": 70}, "level, a width, or both"),
        ({"steer_deg": 200, "sll_db": -20}, "out of range"),
        ({"steer_deg": 70, "sll_db": -20, "nulls": ["72:80:-40"]}, "inside the beam"),
        ({"steer_deg": 70, "sll_db": -20, "nulls": ["120:130"]}, "two angles and a level"),
        ({"steer_deg": 70, "sll_db": -20, "nulls": ["120:130:40"]}, "Did you mean -40"),
        ({"steer_deg": 70, "sll_db": -20, "band": "4"}, "100 MHz or 4 %"),
    ],
)
def test_bad_requests(beam, words):
    with pytest.raises(InputError, match=words):
        synthesize(ArrayModel(10, 0.5), **beam)


def test_a_steered_beam_with_no_width_asked_is_not_superdirective():
    best, plain = (synthesize(ArrayModel(10, 0.25), how, steer_deg=70, sll_db=-25) for how in ("optimal", "chebyshev"))
    assert best.bound_sll_db < best.figures.sll_db < -28
    assert best.figures.gain_loss_db < plain.figures.gain_loss_db + 4
