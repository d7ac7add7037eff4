import itertools

import numpy as np
import pytest
from endfire.controller import ArrayModel, Controller, measure_figures, synthesize
from endfire.controller.codes.channels import Feed, TableChannel, pack, unpack
from endfire.controller.codes.goal import Goal
from endfire.controller.codes.search import search
from helpers import feed, make_profile, plain_field, read_cut


def design(board, elements=10, spacing=0.25, **options):
    return Controller.open(make_profile(elements, spacing, feed=board)).design(**options)


def true_figures(beam, board, spacing=0.25):
    """From the codes alone."""
    step = board.get("attenuator", {}).get("step", 0)
    turns = np.array(beam.codes.phase) / 2 ** board["phase_shifter"]["bits"]
    weights = 10 ** (-step * np.array(beam.codes.atten) / 20) * np.exp(2j * np.pi * turns)
    weights[board.get("dead", [])] = 0
    return read_cut(plain_field(weights, spacing))


@pytest.mark.parametrize(("p", "sll"), [(0.7, -22.1), (0.5, -20.9), (0.4, -11.0)])
def test_rounding_spoils_the_papers_beams_and_says_so(p, sll):
    beam = design(feed(6, 6), p=p, quantizer="nearest")
    assert beam.predicted.sll_db == pytest.approx(sll, abs=0.05)
    assert not beam.meets_spec
    assert f"{beam.predicted.sll_db + 25:.2f} dB above -25 dB" in beam.warnings[-1]


@pytest.mark.slow
def test_rounding_warns_of_the_attenuators_range():
    beam = design(feed(6, 4), quantizer="nearest")
    assert "element 0 needs 16.0 dB and has 7.5 dB" in beam.warnings[0]
    assert max(beam.codes.atten) == 15
    assert "no attenuator" in design(feed(6), quantizer="nearest").warnings[0]


@pytest.mark.parametrize(
    ("hpbw", "board", "sll"),
    [
        (48.47, feed(4, 5, 1), -25),
        (34.62, feed(4, 5, 1), -25),
        (34.62, feed(6, 6, 0.5), -25),
        (27.70, feed(6, 6, 0.5), -21),
        (27.70, feed(8, 7, 0.25), -25),
        (22.29, feed(16, 16, 0.001), -24.9),
    ],
)
def test_search_keeps_the_papers_beams(hpbw, board, sll):
    beam = design(board, hpbw_deg=hpbw)
    width, level, directivity = true_figures(beam, board)
    assert width <= 1.01 * hpbw
    assert level <= sll
    assert directivity >= 0.9 * beam.ideal.directivity
    assert (beam.predicted.hpbw_deg, beam.predicted.sll_db) == pytest.approx((width, level), abs=0.005)


@pytest.mark.parametrize(
    ("elements", "spacing", "sll", "hpbw", "board"),
    [
        (64, 0.4, -30, 13, feed(6, 6)),
        (6, 0.2, -20, 44, feed(5, 5, 1)),
        (16, 0.25, -15, 45, feed(5)),
        (10, 0.25, -18, 48, feed(6, 6, dead=[3])),
    ],
)
def test_other_arrays_phase_only_boards_and_dead_channels(elements, spacing, sll, hpbw, board):
    beam = design(board, elements, spacing, sll_db=sll, hpbw_deg=hpbw)
    width, level, _ = true_figures(beam, board, spacing)
    assert beam.meets_spec
    assert width <= 1.01 * hpbw
    assert level <= sll
    assert all(beam.codes.atten[element] == 63 for element in board.get("dead", []))


@pytest.mark.parametrize(
    ("elements", "spacing", "hpbw", "bits"),
    [(4, 0.25, 85, (3, 2, 2)), (4, 0.3, 90, (4, 1, 4)), (3, 0.2, 110, (4, 3, 1)), (5, 0.25, 80, (4, 0, 0))],
)
def test_within_half_a_decibel_of_exhaustive_search(elements, spacing, hpbw, bits):
    beam = design(feed(*bits), elements, spacing, sll_db=-15, hpbw_deg=hpbw, margin_db=40)
    sizes = 10 ** (-bits[2] * np.arange(2 ** bits[1]) / 20)
    states = np.outer(np.exp(2j * np.pi * np.arange(2 ** bits[0]) / 2 ** bits[0]), sizes).ravel()
    weights = np.array(list(itertools.product(sizes, *[states] * (elements - 1))))
    theta = np.append(np.linspace(0, 180, 181), 1.01 * hpbw / 2)
    size = np.abs(plain_field(weights.T, spacing, theta)).T + 1e-12
    size, at_width = size[:, :-1] / size[:, :1], size[:, -1] / size[:, 0]
    directivity = 2 / np.trapezoid(size**2 * np.sin(np.radians(theta[:-1])), np.radians(theta[:-1]))
    size = size[(size.max(axis=1) < 1.001) & (at_width < 0.5**0.5) & (directivity >= 0.9 * beam.ideal.directivity)]
    beyond = np.logical_or.accumulate(np.diff(size, append=2) > 0, axis=1)
    assert beam.predicted.sll_db <= 20 * np.log10((size * beyond).max(axis=1).min()) + 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_deterministic_and_never_worse_than_rounding(seed):
    rng = np.random.default_rng(seed)
    elements = int(rng.integers(2, 14))
    options = [
        {"method": "uniform"},
        {"method": "hansen-woodyard", "toward": "first"},
        {"method": "chebyshev", "sll_db": -20},
        {"method": "max-directivity", "wng_db": -5},
        {"sll_db": -20, "hpbw_deg": rng.uniform(30, 120)},
        {"weights": rng.normal(size=elements) + 1j * rng.normal(size=elements), "sll_db": -10},
    ][seed % 6]
    board = feed(int(rng.integers(1, 7)), int(rng.integers(0, 6)), 1)
    array = Controller.open(make_profile(elements, round(rng.uniform(0.1, 0.55), 2), feed=board))
    beam, rounded = array.design(effort=0.2, **options), array.design(quantizer="nearest", **options)
    goal = Goal.of(beam.design, 3)
    assert goal.rank(beam.predicted) <= goal.rank(rounded.predicted) + 1e-9
    assert array.design(effort=0.2, **options).codes == beam.codes


def test_weights_with_no_level_are_copied_not_reshaped():
    steered = np.exp(-0.5j * np.pi * np.cos(np.radians(60)) * np.arange(10) + 0.03j * np.arange(10) ** 1.1)
    beam = design(feed(5, 5), weights=steered)
    assert beam.predicted.peak_deg == pytest.approx(beam.ideal.peak_deg, abs=0.3)
    assert design(feed(6, 6), method="uniform").codes.atten == (0,) * 10


def test_arbitrary_tables():
    rng = np.random.default_rng(3)
    tables = [np.exp(-3 * rng.random(3000) + 2j * np.pi * rng.random(3000)) for _ in range(10)]
    channels = Feed([TableChannel(pack(np.arange(3000), 0), table) for table in tables])
    array = ArrayModel(10, 0.25)
    states = search(Goal.of(synthesize(array, sll_db=-25, hpbw_deg=35), 3), channels)
    figures = measure_figures(array, [table[code] for table, code in zip(tables, unpack(states)[0], strict=True)])
    assert figures.sll_db < -25
    assert figures.hpbw_deg < 35.35


def test_the_margin_is_settable_and_costs_gain():
    bare, safe = design(feed(8, 7, 0.25), margin_db=0), design(feed(8, 7, 0.25), margin_db=6)
    assert -26 < bare.predicted.sll_db <= -25
    assert safe.predicted.sll_db <= -31
    assert safe.margin_cost_db == pytest.approx(safe.predicted.gain_loss_db - bare.predicted.gain_loss_db, abs=0.4)
    assert safe.margin_cost_db > 0.5


@pytest.mark.parametrize(("board", "hpbw"), [(feed(6, 6), 24), (feed(5), 35)])
def test_a_miss_quotes_a_beam_that_works(board, hpbw):
    beam = design(board, hpbw_deg=hpbw)
    assert not beam.meets_spec
    assert f"--hpbw {beam.alternative['hpbw_deg']:g}" in beam.warnings[-1]
    assert design(board, **beam.alternative).meets_spec
