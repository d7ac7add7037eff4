"""Each step of the code search by itself, against brute force or the property that defines it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from endfire.controller import ArrayModel, measure_figures, synthesize
from endfire.controller.codes.channels import Feed, NominalChannel, TableChannel, dead_channel, pack, unpack
from endfire.controller.codes.goal import Goal, widening_per_spread
from endfire.controller.codes.mask import Mask
from endfire.controller.codes.metric import ErrorMetric, Stance
from endfire.controller.codes.moves import neighbours
from endfire.controller.codes.pool import Pool, departure
from endfire.controller.codes.priorities import Shape, SideLobes, cost, meets_specification
from endfire.controller.codes.projections import next_reach, onto_mask, onto_power, onto_range, out_of_gaps
from endfire.controller.codes.rows import Density, Samples
from endfire.controller.codes.schedule import SCHEDULE
from endfire.controller.codes.scorer import FINE, Scorer, main_lobe_size
from endfire.controller.codes.search import search
from endfire.controller.codes.shaping import Shaper
from endfire.controller.codes.tree import k_best, rounding_errors, sorted_cholesky
from endfire.controller.maths.aim import Aim, Null
from endfire.controller.maths.bearings import LOOK, Bearings
from endfire.controller.maths.embedded import EmbeddedPatterns

LINE = ArrayModel(8, 0.25)
BOARD = Feed([NominalChannel(6, 6, 0.5)] * 8)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture(scope="module")
def goal():
    return Goal.of(synthesize(LINE, sll_db=-20, hpbw_deg=50), 3)


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def lopsided():
    """The line, with elements that are stronger on one side of the axis."""
    theta_deg = np.arange(-180, 180, 5.0)
    theta = np.radians(theta_deg)
    fields = LINE.response(theta) * (1 + 0.3 * np.sin(theta))[:, None]
    return ArrayModel(8, 0.25, patterns=EmbeddedPatterns(theta_deg, fields, 0.25))


def all_states(channel):
    return pack(np.arange(2**channel.phase_bits)[:, None], np.arange(2**channel.atten_bits)).ravel()


def harm(matrix, errors):
    return np.einsum("...i,ij,...j->...", errors.conj(), matrix, errors).real


# Channels


def test_a_state_holds_both_codes_at_their_widest():
    phase, atten = [0, 65535, 1, 65535], [65535, 0, 2, 65535]
    assert [each.tolist() for each in unpack(pack(phase, atten))] == [phase, atten]


@pytest.mark.parametrize("channel", [NominalChannel(4, 4, 1), NominalChannel(5, lag=True), NominalChannel(2, 5, 0.5)])
def test_a_computed_channel_rounds_phase_and_decibels_as_its_full_list_does(channel, rng):
    targets, listed = 0.5 * noise(rng, 200), all_states(channel)
    nearest = listed[np.abs(np.log(channel.gain(listed) / targets[:, None])).argmin(axis=1)]
    for count in (1, 4, 9):
        states, gains = channel.near(targets, count)
        assert (states == nearest[:, None]).any(axis=1).all()
        assert gains == pytest.approx(channel.gain(states))


# Rows and their limits


@pytest.mark.parametrize("array", [LINE, lopsided()])
def test_samples_hold_the_look_row_the_width_rows_and_the_mean_power(array, rng):
    samples, weights = Samples.of(array, Density(7, 48), np.radians(50)), noise(rng, 8)
    power = np.abs(samples.response() @ weights) ** 2
    assert samples.response()[LOOK] == pytest.approx(array.pattern(np.eye(8), 0))
    assert np.degrees(samples.angles[samples.is_width_row]) == pytest.approx(25 * np.array(array.sides))
    assert power[LOOK] / (power @ samples.share) == pytest.approx(array.directivity(weights), rel=1e-3)


def test_each_cut_runs_outward_from_the_look_direction():
    assert np.degrees(lopsided().bearings(0, 4).theta) == pytest.approx(
        np.outer([1, -1], [0, 45, 90, 135, 180]).ravel()
    )
    steered = Bearings.of(Aim(60, (Null(100, 110, -40),)), (1,), 7)
    inward, outward, null, behind = [60, 45, 30, 15, 0], np.linspace(60, 180, 6), [100, 110], [-120]
    assert np.degrees(steered.theta) == pytest.approx([*inward, *outward, *null, *behind])


def test_the_chebyshev_beam_just_fits_under_its_own_mask(goal):
    samples = Samples.of(LINE, Density(100, 0), np.radians(50))
    field = np.abs(samples.response() @ goal.design.weights)
    used = field / field[LOOK] / Mask(-20, stretch=1).limits(samples, -20)
    assert used.max() == pytest.approx(1)
    assert used[samples.is_width_row] == pytest.approx(1)
    assert used[samples.off_look > np.pi / 2].max() == pytest.approx(1, abs=1e-3)
    assert (Mask(-20, stretch=1.5).limits(samples, -20) > Mask(-20, stretch=1).limits(samples, -20)).any()


# Priorities and their estimate


def cost_of(misshapen=0, shoulder=0, missed=False, excess=0, width=0, gain=0):
    misshapen, shoulder, missed, excess, width, gain = np.atleast_1d(misshapen, shoulder, missed, excess, width, gain)
    return cost(Shape(misshapen, shoulder), SideLobes(missed, excess, width), gain)[0]


def test_the_least_failure_of_a_priority_outweighs_the_worst_of_all_below_it():
    least, worst = 1e-6, 1e6
    ladder = [
        cost_of(gain=0),
        cost_of(gain=-0.01, excess=-worst, width=-worst, shoulder=-worst),
        cost_of(gain=-worst),
        cost_of(width=least, gain=worst),
        cost_of(excess=worst, width=worst, gain=-worst),
        cost_of(missed=True, excess=least, gain=worst),
        cost_of(missed=True, excess=worst, gain=-worst),
        cost_of(shoulder=least, gain=worst),
        cost_of(shoulder=worst, missed=True, excess=worst, gain=-worst),
        cost_of(misshapen=least, gain=worst),
    ]
    assert (np.diff(ladder) > 0).all()
    assert [each < 0 for each in ladder] == [True] * 3 + [False] * 7
    assert [meets_specification(each) for each in ladder] == [True] * 5 + [False] * 5


def test_the_room_left_in_the_width_is_what_random_errors_use(goal, rng):
    spread, theta_deg = 0.002, np.linspace(24, 26, 41)
    boards = goal.design.weights * (1 + spread * noise(rng, 2000, 8) / np.sqrt(2))
    field = np.abs(LINE.pattern(boards, theta_deg) / LINE.pattern(boards, [0]))
    halves = [np.interp(-np.sqrt(0.5), -each, theta_deg) for each in field]
    assert spread * widening_per_spread(goal.design, 50) == pytest.approx(2.2 * np.std(halves) / 25, rel=0.06)


@pytest.mark.parametrize(
    ("power", "size"),
    [
        ([1, 0.8, 0.3, 0.01, 0.05, 0.02], 4),
        ([1, 0.8, 0.3, 0.299, 0.1, 0.01], 3),
        ([1, 0.999, 1.001, 0.3, 0.01, 0.05], 5),
        ([1, 0.7, 0.9, 0.3, 0.01, 0.05], 2),
        ([1, 0.8, 0.4, 0.2, 0.1, 0.05], 5),
    ],
    ids=["null", "shoulder", "ripple on top", "split top", "no side lobe"],
)
def test_where_the_main_lobe_ends(power, size):
    assert main_lobe_size(np.array([power]), stall=0.99, ripple=1.01).tolist() == [size]


@pytest.mark.parametrize("array", [LINE, lopsided()])
def test_the_quick_cost_agrees_with_the_cost_of_exact_figures(array, goal, rng):
    weights = synthesize(LINE, sll_db=-24, hpbw_deg=48).weights * (1 + 0.01 * noise(rng, 6, 8))
    design = replace(goal.design, array=array, spec=replace(goal.spec, peak_db=10, hpbw_deg=60))
    strict = Goal(design, level_db=-30, spread=0.01, safe_hpbw_deg=60)
    exact = [strict.rank(measure_figures(array, each)) for each in weights]
    assert Scorer(strict, FINE)(weights) == pytest.approx(exact, abs=0.05)


# Shaping


def assert_projects(project, points, is_allowed, weight=1):
    """Each column goes to an allowed point, and no other column's allowed point is nearer to it."""
    projected = project(points)
    assert is_allowed(projected)
    assert not is_allowed(points)
    distances = (weight * np.abs(points.T[:, None] - projected.T) ** 2).sum(axis=2)
    assert (distances.diagonal() <= distances.min(axis=1) + 1e-12).all()
    # Nor is a point a little way back towards it allowed, unless it has not moved.
    for point, nearest in zip(points.T, projected.T, strict=True):
        assert np.allclose(point, nearest) or not is_allowed((nearest + 1e-3 * (point - nearest))[:, None])


def test_projection_on_the_mask(rng):
    limits = np.array([[1], [0.7], [0.1]])
    fields = noise(rng, 3, 300) * 0.5
    fields[LOOK, ::2] = 1j
    assert_projects(
        lambda each: onto_mask(each, limits, 1j),
        fields,
        lambda each: (each[LOOK] == 1j).all() and (np.abs(each) <= limits + 1e-12).all(),
    )


def test_projection_on_the_radiated_power(rng):
    share = np.array([0.8, 0.2])
    assert_projects(
        lambda each: onto_power(each, share, 1.5),
        noise(rng, 2, 300),
        lambda each: (share @ np.abs(each) ** 2 <= 1.5 + 1e-12).all(),
        share,
    )


def test_projection_on_each_channels_range(rng):
    least = np.array([[0.25], [0.5]])
    assert_projects(
        lambda each: onto_range(each, least, np.array([2.0])),
        noise(rng, 2, 300),
        lambda each: ((np.abs(each) >= 2 * least - 1e-12) & (np.abs(each) <= 2 + 1e-12)).all(),
    )


@pytest.mark.parametrize("least", [0.01, 0.5, 1])
def test_the_reach_settles_where_gain_and_distance_balance(least, rng):
    weights, reach = noise(rng, 10, 1), np.array([5.0])
    for _ in range(20):
        reach = next_reach(weights, np.full((10, 1), least), reach, gain_worth=0.7)
    trials, sizes = np.linspace(0.01, 4, 4000), np.abs(weights)
    penalty = 0.7 * trials + 0.5 * ((sizes - np.clip(sizes, least * trials, trials)) ** 2).sum(axis=0)
    assert reach[0] == pytest.approx(trials[penalty.argmin()], abs=2e-3)


def test_only_a_weight_in_a_gap_moves_and_to_the_gaps_nearer_edge():
    channel = TableChannel(pack(np.arange(100), 0), 0.5 * np.exp(1j * np.radians(np.linspace(0, 200, 100))))
    weights = 3 * np.exp(1j * np.radians([[101.3], [250], [330]]))
    moved = out_of_gaps(weights, Feed([channel] * 3), np.array([3.0]))
    assert moved == pytest.approx(3 * np.exp(1j * np.radians([[101.3], [200], [0]])))


def test_shaping_meets_its_mask_with_more_gain_than_the_ideal(goal):
    shaped = Shaper(goal, BOARD).shape([Mask(-20), Mask(-25)], np.tile(goal.design.weights, (2, 1)))
    figures = [measure_figures(LINE, each) for each in shaped]
    assert [each.sll_db for each in figures] == pytest.approx([-20, -25], abs=0.5)
    assert max(each.hpbw_deg for each in figures) < 50.5
    assert figures[0].gain_loss_db < goal.design.figures.gain_loss_db - 0.2
    assert np.abs(shaped).max(axis=1) == pytest.approx(1)


def test_shaping_works_around_a_dead_channel(goal):
    feed = Feed([dead_channel(63), *BOARD.channels[1:]])
    shaped = Shaper(goal, feed).shape([Mask(-20)], goal.design.weights[None])[0]
    assert shaped[0] == 0
    assert measure_figures(LINE, shaped).sll_db < -18


# Descending


def test_the_metric_is_the_mean_square_side_lobe_error_against_the_axis(goal, rng):
    target, errors = goal.design.weights, noise(rng, 5, 8)
    matrix = ErrorMetric(goal).around(target, np.ones(8), Stance(ridge=1e-9, main_lobe=0))
    theta_deg = np.linspace(1.5 * goal.safe_hpbw_deg / 2, 180, 2000)
    theta = np.radians(theta_deg)
    rescaled = errors - target * LINE.pattern(errors, [0]) / LINE.pattern(target, [0])
    density = (np.sin(theta) / 2 + 1 / np.pi) / 2
    expected = np.trapezoid(np.abs(LINE.pattern(rescaled, theta_deg)) ** 2 * density, theta)
    assert harm(matrix, errors) == pytest.approx(expected, rel=0.1)


def test_the_metric_all_but_ignores_a_common_gain_and_stays_positive(goal):
    target = goal.design.weights
    matrix = ErrorMetric(goal).around(target, np.arange(1.0, 9), Stance(ridge=1e-3, main_lobe=0.1))
    values = np.linalg.eigvalsh(matrix)
    assert 0 < values[0] <= harm(matrix, target / np.linalg.norm(target)) < 0.01 * values[1]


def test_rounding_errors_are_those_of_a_uniform_step():
    feed = Feed([NominalChannel(5, 6, 0.5)] * 200)
    errors = rounding_errors(feed, 0.3 * np.exp(np.linspace(0, 1, 200) * (0.1 + 6j)))
    square_steps = (2 * np.pi / 32) ** 2 + (0.5 / 8.686) ** 2
    assert errors.mean() == pytest.approx(0.3**2 * square_steps / 12, rel=0.15)


def test_the_factor_rebuilds_its_matrix_and_starts_with_the_least_harmful(rng):
    rows, rounding = noise(rng, 9, 6), np.array([1, 1, 1, 1e-3, 1, 1])
    matrix = rows.conj().T @ rows
    order, upper = sorted_cholesky(matrix, rounding)
    assert order[0] == 3
    assert np.triu(upper).conj().T @ np.triu(upper) == pytest.approx(matrix[np.ix_(order, order)])


@pytest.mark.parametrize("keep", [30, 512])
def test_the_tree_finds_what_trying_every_state_finds(keep, rng):
    channel = NominalChannel(2, 1, 4)
    feed, rows, target = Feed([channel] * 4), noise(rng, 5, 4), 0.5 * noise(rng, 4)
    matrix = rows.conj().T @ rows
    factor = sorted_cholesky(matrix, np.ones(4))
    every, first = np.array(list(itertools.product(all_states(channel), repeat=4))), factor.order[-1]
    every = every[every[:, first] == feed.nearest(target)[first]]
    found = k_best(feed, target, factor, keep)
    assert len(np.unique(found, axis=0)) == keep
    best = [np.sort(harm(matrix, feed.gains(states) - target))[:3] for states in (found, every)]
    assert best[0] == pytest.approx(best[1])


# Polishing and judging


def test_with_room_the_neighbours_are_all_changes_of_one_step_in_one_or_two_channels(rng):
    start = np.array([0, 5, 15, 8, 2, 11])
    found = neighbours(Feed([NominalChannel(4)] * 6), pack(start, 0), 100, rng)
    steps = [each for each in itertools.product((-1, 0, 1), repeat=6) if 1 <= np.count_nonzero(each) <= 2]
    assert {tuple(row) for row in unpack(found)[0]} == {tuple((start + each) % 16) for each in steps}


def test_without_room_the_neighbours_are_a_sample(rng):
    start = pack(np.arange(8), 10)
    changes = (neighbours(BOARD, start, 200, rng) != start).sum(axis=1)
    assert len(changes) == 200
    assert set(changes) == {1, 2}


def test_departure_ignores_a_common_gain_and_sees_the_rest(goal):
    ideal, error = goal.design.weights, 0.01 * np.eye(8)[3]
    same, other = departure(goal.design, np.array([0.3j * ideal, ideal + error]))
    assert same < 1e-12
    assert other == pytest.approx(0.01 / abs(LINE.pattern(ideal, 0)), rel=0.3)


def test_the_pool_keeps_each_beam_once_and_judges_as_exact_figures_do(goal, rng):
    pool = Pool(goal, BOARD)
    offered = BOARD.nearest(synthesize(LINE, sll_db=-26, hpbw_deg=49).weights * (1 + 0.02 * noise(rng, 60, 8)))
    pool.offer(offered)
    kept = len(pool.states)
    pool.offer(offered)
    assert len(pool.states) == kept
    assert (np.diff(pool.costs) > 0).all()
    pool.judge(8)
    winner, *others = (goal.rank(measure_figures(LINE, BOARD.gains(each))) for each in [pool.winner, *offered])
    assert winner <= min(others)


def test_the_pool_removes_attenuation_that_all_channels_share(goal):
    pool, good = Pool(goal, BOARD), search(goal, BOARD, effort=0)
    phase, atten = unpack(good)
    pool.offer(pack(phase, atten + 6)[None])
    assert pool.states[0].tolist() == good.tolist()


# The schedule


def test_work_follows_the_effort_and_shrinks_for_large_arrays():
    none, usual, more, huge = (SCHEDULE.workload(*each) for each in [(10, 0), (10, 1), (10, 4), (1024, 1)])
    assert (none.descents, none.polishes, none.scouting_keep) == (0, 0, usual.scouting_keep)
    assert more.descents * more.descent_keep == 4 * usual.descents * usual.descent_keep
    assert more.polishes == 4 * usual.polishes
    assert 0 < huge.descent_keep < usual.descent_keep / 50
    assert len(huge.level_offsets_db) < len(usual.level_offsets_db)


def test_progress_only_rises_and_ends_at_its_total(goal):
    calls = []
    search(goal, BOARD, 0.2, lambda _, done, total: calls.append(done / total))
    assert (calls[0], calls[-1]) == (0, 1)
    assert (np.diff(calls) > 0).all()
