"""The model of interacting channels, against a direct solution of the network and against finite differences."""

import numpy as np
import pytest
from endfire.controller.maths.interaction import Interaction
from endfire.controller.maths.interaction_fit import estimate_interaction
from endfire.controller.maths.interaction_views import shared_out

N = 6


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def drives(rng, count):
    return rng.uniform(0.3, 1, (count, N)) * np.exp(2j * np.pi * rng.random((count, N)))


def planted(rng):
    across, back = normal(rng, 2, N, N)
    back = back / (1 + np.abs(np.subtract.outer(range(N), range(N)))) ** 2
    return Interaction(0.05 * (across + across.T), 0.1 * (back + back.T) + 0.3 * np.diag(drives(rng, 1)[0]))


def network(model, gains):
    return np.array([np.linalg.solve(np.eye(N) - (g[:, None] * model.across * g) @ model.back, g) for g in gains])


def test_waves_are_those_of_the_network_and_can_be_undone_and_rescaled():
    rng = np.random.default_rng(0)
    model, gains, factors = planted(rng), drives(rng, 5), 100 * drives(rng, 1)[0]
    waves = network(model, gains)
    assert np.abs(waves - gains).max() > 0.03
    assert model.waves(gains) == pytest.approx(waves, abs=1e-6)
    assert model.gains_for(waves) == pytest.approx(gains, abs=1e-6)
    assert model.scaled(factors).waves(gains * factors) == pytest.approx(waves * factors, abs=1e-4)
    assert model.twin.waves(gains).sum(axis=1) == pytest.approx(waves.sum(axis=1), abs=1e-6)


def test_derivatives_match_finite_differences():
    rng = np.random.default_rng(1)
    model, gains, seen = planted(rng), drives(rng, 1), drives(rng, 1)[0]
    step, across, back = 1e-6 * normal(rng, N), 1e-6 * normal(rng, N, N), 1e-6 * normal(rng, N, N)
    moved = network(model, gains + step) - network(model, gains)
    assert model.slope(gains[0]) @ step == pytest.approx(moved[0], abs=1e-10)
    change = network(Interaction(model.across + across, model.back + back), gains * (1 + step)) - network(model, gains)
    found = model.derivatives(gains, seen)
    predicted = found.by_log_gain @ step + (found.by_across * across + found.by_back * back).sum()
    assert predicted == pytest.approx(change @ seen, abs=1e-10)


def test_an_estimate_finds_a_planted_interaction_and_none_in_noise():
    rng = np.random.default_rng(2)
    model, gains = planted(rng), drives(rng, 400)
    misses = (network(model, gains) - gains).sum(axis=1)
    terms = estimate_interaction(gains, misses + 0.1 * misses.std() * normal(rng, 400))
    found = terms.interaction(terms.start).waves(gains) - gains
    assert np.linalg.norm(found - (network(model, gains) - gains)) < 0.3 * np.linalg.norm(found)
    assert estimate_interaction(gains, normal(rng, 400)) is None


def test_other_angles_tell_an_interaction_from_its_twin():
    rng = np.random.default_rng(3)
    model, known = planted(rng), drives(rng, 200)
    angles = [(g := drives(rng, 11), network(model, g) @ normal(rng, N) + 1e-3 * normal(rng, 11)) for _ in range(20)]
    assert shared_out(model.twin, known, angles).waves(known) == pytest.approx(network(model, known), abs=1e-3)
