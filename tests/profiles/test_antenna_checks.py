"""Slips planted in S-matrices and patterns are named, and good files pass."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from arrays import CIRCLE, HALF_CUT, antenna_profile, dipole_patterns, dipole_s, noisy, places, read_antenna
from endfire.controller import InputError
from endfire.controller.planning.models import Models
from helpers import SIX_BITS, make_profile, require

AS_TEXT = [int(name) - 1 for name in sorted(str(port) for port in range(1, 13))]
S, FIELDS = noisy(dipole_s(12, 0.25), 0.003), noisy(dipole_patterns(12, 0.25), 0.01)
COS = np.cos(np.radians(HALF_CUT))


def changed(values, index, new):
    values = values.copy()
    values[index] = new
    return values


def in_radians(values):
    return abs(values) * np.exp(1j * np.radians(np.angle(values)))


def behind_lines(s, one_way_deg):
    turns = np.exp(-1j * np.radians(one_way_deg)) * np.ones(len(s))
    return s * np.outer(turns, turns)


def reordered(s, order):
    return s[np.ix_(order, order)]


S_SLIPS = {
    "one path": (dipole_s(2, 0.25) * [1, 0], "missing", r"S\(1,2\) is zero.*NanoVNA"),
    "no S22": (changed(dipole_s(2, 0.25), (1, 1), 0), "missing", r"S\(2,2\) is zero"),
    "no pair": (changed(S, ([3, 5], [5, 3]), 0), "missing", r"S\(4,6\) is zero"),
    "neighbours only": (np.triu(np.tril(S, 1), -1), "missing", r"S\(1,3\) is zero"),
    "row twice": (changed(S, 4, S[3]), "reciprocity", "differ by"),
    "pair twice": (changed(S, ([0, 2], [2, 0]), S[[0, 1], [1, 0]]), "repeated", r"S\(1,3\) is a copy of S\(1,2\)"),
    "sorted as text": (reordered(S, AS_TEXT), "order", "1, 10, 11, 2"),
    "neighbours exchanged": (reordered(dipole_s(4, 0.25), [0, 2, 1, 3]), "order", "port . .element"),
    "active": (1.15 * S / np.linalg.norm(S, 2), "passivity", "132% of the power"),
    "radians": (in_radians(S), "units", "radians"),
    "conjugated": (S.conj(), "convention", "Conjugate it"),
    "lines": (behind_lines(S, 50), "delay", "every port"),
    "lines on two ports": (behind_lines(dipole_s(2, 0.25), 50), "delay", "every port"),
    "one line": (behind_lines(S, 70 * (np.arange(12) == 4)), "delay", r"port 5 \(element 4\)"),
    "unequal lines": (behind_lines(S, np.arange(12) ** 2 * 37), "delay", "unequal lines"),
    "another spacing": (dipole_s(6, 0.4), "spacing", "0.4 wavelengths apart, not 0.25"),
}


@pytest.mark.parametrize("slip", S_SLIPS)
def test_a_slip_in_an_s_matrix_is_named(tmp_path, slip):
    s, check, words = S_SLIPS[slip]
    with pytest.raises(InputError, match=rf"a.s{len(s)}p: .*{words}.*`accept: \[{check}\]` under array"):
        read_antenna(tmp_path, 0.25, s)


@pytest.mark.parametrize("count", [2, 5])
def test_wires_behind_pads_are_refused(tmp_path, count):
    with pytest.raises(InputError, match=r"only 5\d% as strongly as wires"):
        read_antenna(tmp_path, 0.25, dipole_s(count, 0.25) / 2, element="dipole")


def test_a_named_element_is_held_to_its_own_coupling(tmp_path):
    short_lines, odd = behind_lines(dipole_s(4, 0.25), 15), np.array([[0.1, 0.1j], [0.1j, 0.1]])
    for s, words in ((short_lines, "length of line"), (odd, "wavelengths apart"), (0.2 * np.eye(2), "do not couple")):
        assert not read_antenna(tmp_path, 0.25, s).accepted
        with pytest.raises(InputError, match=words):
            read_antenna(tmp_path, 0.25, s, element="dipole")
    assert "not that of wire" in read_antenna(tmp_path, 0.25, odd).notes[0]


PATTERN_SLIPS = {
    "sorted as text": (FIELDS[:, AS_TEXT], "order", "1, 10, 11, 2"),
    "exchanged": (changed(FIELDS, np.s_[:, [4, 5]], FIELDS[:, [5, 4]]), "order", "elements 4 and 5"),
    "measured twice": (changed(FIELDS, np.s_[:, 5], noisy(FIELDS[:, 4], 0.01)), "repeated", "elements 4 and 5"),
    "dead": (changed(FIELDS, np.s_[:, 7], noisy(0 * COS, 0.01)), "missing", "element 7 is 37 dB weaker"),
    "one mirrored": (changed(FIELDS, np.s_[:, 2], FIELDS[::-1, 2]), "convention", "element 2 seems mirrored"),
    "one conjugated": (changed(FIELDS, np.s_[:, 2], FIELDS[:, 2].conj()), "convention", "element 2 seems conjugated"),
    "one moved": (changed(FIELDS, np.s_[:, 9], FIELDS[:, 9] * np.exp(3.1j * COS)), "origin", "element 9 .* 2.0 spac"),
    "conjugated": (FIELDS.conj(), "convention", "opposite order.*they are conjugated.*conjugate: true"),
    "reversed": (FIELDS[:, ::-1], "convention", "opposite order.*not conjugated"),
    "conjugated and reversed": (FIELDS[::-1].conj(), "convention", "leads with distance"),
    "uncoupled and reversed": (places(6, 0.25, HALF_CUT).conj(), "convention", "axis reversed.*phases conjugated"),
    "radians": (in_radians(FIELDS), "units", "radians"),
    "magnitudes": (10 ** (abs(FIELDS) / 20) * FIELDS / abs(FIELDS), "units", "magnitudes"),
    "each peak at 0 dB": (FIELDS / abs(FIELDS).max(axis=0), "units", "normalised on its own"),
    "each phase from 0": (FIELDS * np.exp(-1j * np.angle(FIELDS[0])), "origin", "phase is zero at 0°"),
    "from broadside": (dipole_patterns(6, 0.25, 90 - HALF_CUT), "convention", "from broadside"),
    "turntable off zero": (dipole_patterns(6, 0.25, HALF_CUT - 15), "convention", "θ = 15°"),
    "another spacing": (dipole_patterns(12, 0.3), "spacing", "0.3 wavelengths apart, not 0.25"),
    "scrambled": (FIELDS[:, [3, 9, 0, 6, 11, 1, 8, 4, 10, 2, 7, 5]], "shape", "order of the elements"),
    "far along a long row": (places(70, 0.25, HALF_CUT)[:, [*range(66), 67, 66, 68, 69]], "order", "66 and 67"),
} | {
    f"own centres of {count}": (dipole_patterns(count, 0.25) / places(count, 0.25, HALF_CUT), "origin", "common origin")
    for count in (2, 3, 4, 6)
}


@pytest.mark.parametrize("slip", PATTERN_SLIPS)
def test_a_slip_in_patterns_is_named(tmp_path, slip):
    fields, check, words = PATTERN_SLIPS[slip]
    with pytest.raises(InputError, match=rf"p.csv: .*{words}.*`accept: \[{check}\]` under array"):
        read_antenna(tmp_path, 0.25, fields=fields)


def test_faint_signs_of_conjugation_are_only_a_note(tmp_path):
    (note,) = read_antenna(tmp_path, 0.5, fields=dipole_patterns(6, 0.5)[::-1].conj()).notes
    assert "leads with distance" in note


def test_a_pair_of_named_wires_is_held_to_what_wires_can_do(tmp_path):
    # Resonant monopoles 0.2 wavelengths apart have half the dipoles' impedances.
    z = np.array([[36.5, 25.7 - 9.6j], [25.7 - 9.6j, 36.5]])
    good = places(2, 0.2, HALF_CUT) @ np.linalg.inv(z + 50 * np.eye(2)) * 110
    assert not read_antenna(tmp_path, 0.2, fields=good, element="monopole").notes
    for fields, words in (
        (good / places(2, 0.2, HALF_CUT), "common origin"),
        (10 ** (abs(good) / 20) * good / abs(good), "magnitudes"),
    ):
        assert not read_antenna(tmp_path, 0.2, fields=fields).accepted
        with pytest.raises(InputError, match=words):
            read_antenna(tmp_path, 0.2, fields=fields, element="monopole")


def test_patterns_must_show_the_coupling_beside_them(tmp_path):
    with pytest.raises(InputError, match=r"does not show the coupling.*\[agreement\]"):
        read_antenna(tmp_path, 0.25, dipole_s(4, 0.25), places(4, 0.25, HALF_CUT))
    for lines_deg in (50, np.arange(12) ** 2 * 37):
        delayed = FIELDS * np.exp(-1j * np.radians(lines_deg))
        assert not read_antenna(tmp_path, 0.25, behind_lines(S, lines_deg), delayed).notes


def test_one_element_that_differs_at_every_angle_is_a_note(tmp_path):
    (note,) = read_antenna(tmp_path, 0.25, fields=changed(FIELDS, np.s_[:, 3], 0.5j * FIELDS[:, 3])).notes
    assert re.search(r"element 3 is -6.\d dB and \+(89|90|91)°", note)


def test_an_element_listed_as_dead_may_hold_anything(tmp_path):
    sections = {"feed": SIX_BITS | {"dead": [7]}}
    assert not read_antenna(tmp_path, 0.25, fields=PATTERN_SLIPS["dead"][0], sections=sections).notes


@pytest.mark.parametrize("count", [2, 3, 7, 30])
@pytest.mark.parametrize("spacing", [0.1, 0.25, 0.5])
def test_noisy_files_of_good_arrays_pass(tmp_path, count, spacing):
    s, theta = noisy(dipole_s(count, spacing), 0.004), np.radians(CIRCLE)[:, None]
    lopsided = (1 + 0.7 * np.cos(theta - 0.5)) * np.exp(4j * np.sin(theta)) * noisy(np.ones(count), 0.2)
    fields = noisy(lopsided * dipole_patterns(count, spacing, CIRCLE), 0.02, 0.05)
    for patterns in (None, fields):
        data = read_antenna(tmp_path, spacing, s, patterns, CIRCLE, element="dipole")
        assert all("not passive" in note for note in data.notes)


@pytest.mark.parametrize("shape", [(2, 0.1, 0.47, 0.001), (3, 0.15, 0.6, 0.002), (5, 0.4, 0.45, 0.008)])
def test_nec_files_pass(tmp_path, shape):
    require("nec2c", "nec2c")
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/nec_to_board.py"))
    example["export"](example["Dipoles"](*shape), tmp_path)
    for more in ({}, {"element_patterns": "patterns.csv"}):
        keys = {"frequency": "299.8 MHz", "element": "dipole", "coupling": f"array.s{shape[0]}p"} | more
        models = Models(make_profile(*shape[:2], array=keys, folder=tmp_path))
        assert models.array.coupling is not None
        assert models.caveats == []


def test_an_accepted_failure_is_still_told(tmp_path):
    models = Models(antenna_profile(tmp_path, 0.25, S.conj(), element="dipole", accept=["Convention"]))
    assert models.array.coupling == pytest.approx(S.conj(), abs=1e-6)
    assert models.accepted == ["a.s12p, which seems to follow another convention"]
    assert "Conjugate it" in models.caveats[0]
    with pytest.raises(InputError, match=r"`accept: \[order, convention\]`"):
        read_antenna(tmp_path, 0.25, S.conj(), accept="order")
    with pytest.raises(InputError, match='array.accept: .*Did you mean "reciprocity"'):
        read_antenna(tmp_path, 0.25, S, accept=["reciprocal"])


def test_a_beam_toward_the_first_element_keeps_the_sides_of_the_cut(tmp_path):
    def fields(theta_deg):
        return places(6, 0.25, theta_deg) * (1 + 0.4 * np.sin(np.radians(theta_deg)))[:, None]

    array = Models(antenna_profile(tmp_path, 0.25, fields=fields(CIRCLE), theta_deg=CIRCLE)).array.facing("first")
    weights, theta = np.exp(1j * np.arange(6)), np.array([20, 75, -20, -75])
    # Angles count from the first element's end, and positive ones stay on the file's positive side.
    assert abs(array.pattern(weights, theta)) == pytest.approx(abs(fields(180 - theta) @ weights), abs=1e-3)
