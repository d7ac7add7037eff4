"""Nulls, steering, bands and tables. The judge is a plain array factor, NEC-2 or the simulator's true field."""

import csv
import json
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import Controller, InputError, Measurement
from helpers import THETA_DEG, feed, make_profile, plain_field, profile_text, read_cut, require

SIDE = {"steer": 70, "sll": -25, "hpbw": 9}
LAB = {"receiver": {"model": "rs-znb", "distance": "2 m"}, "turntable": {"model": "rotctld"}}


def opened(elements, spacing, beam, **sections):
    return Controller.open(make_profile(elements, spacing, beams={"main": beam}, **sections))


def read_steered(field, look_deg, sector=(0, 180), theta_deg=THETA_DEG):
    """The width, the side lobes and the highest level in a sector."""
    look = np.abs(theta_deg - look_deg).argmin()
    level = 20 * np.log10(np.abs(field / field[look]) + 1e-15)
    highest = level[(theta_deg >= sector[0]) & (theta_deg <= sector[1])].max()
    if not look_deg:
        return *read_cut(field, theta_deg)[:2], highest
    halves = [read_cut(cut, theta_deg[: len(cut)]) for cut in (field[look:], field[look::-1])]
    return (halves[0][0] + halves[1][0]) / 2, max(halves[0][1], halves[1][1]), highest


def gains_of(codes, bits, step):
    return 10 ** (-step * np.array(codes.atten) / 20) * np.exp(2j * np.pi * np.array(codes.phase) / 2**bits)


@pytest.mark.parametrize(
    ("elements", "spacing", "bits", "beam", "null"),
    [
        (10, 0.25, (6, 6, 0.5), {"sll": -25, "hpbw": 38}, (115, 125, -50)),
        (10, 0.25, (4, 5, 1), {"sll": -25, "hpbw": 45}, (160, 180, -45)),
        (16, 0.5, (6, 6, 0.5), SIDE, (122, 128, -55)),
    ],
)
def test_searched_codes_hold_a_null_that_rounding_loses(elements, spacing, bits, beam, null):
    array = opened(
        elements, spacing, beam | {"nulls": [dict(zip(("from", "to", "level"), null, strict=True))]}, feed=feed(*bits)
    )
    found = array.design()
    width, level, depth = read_steered(
        plain_field(gains_of(found.codes, bits[0], bits[2]), spacing), beam.get("steer", 0), null
    )
    assert (found.meets_spec, width <= 1.01 * beam["hpbw"], level <= -25, depth <= null[2]) == (True,) * 4
    assert (found.predicted.hpbw_deg, found.predicted.sll_db, *found.predicted.nulls_db) == pytest.approx(
        (width, level, depth), abs=0.03
    )
    assert found.bound_sll_db < level
    assert "On the bench, expect" in " ".join(found.notes())
    assert "the null from" in array.design(quantizer="nearest").verdict.misses[-1]


def test_one_set_of_codes_holds_over_a_band():
    array = opened(10, 0.25, {"sll": -25, "hpbw": 36, "band": "192 MHz"})
    found = array.design()
    cuts = [read_cut(plain_field(gains_of(found.codes, 6, 0.5), 0.25 * ratio)) for ratio in np.linspace(0.96, 1.04, 17)]
    worst = np.max(cuts, axis=0)[:2]
    assert (found.predicted.hpbw_deg, found.predicted.sll_db) == pytest.approx(worst, abs=0.03)
    assert (found.meets_spec, "the phase shifter's states across the band" in found.assumed) == (True, True)
    low, high = array.bandwidth(found).band_hz
    assert low <= 2.304e9 < 2.496e9 <= high


@pytest.mark.slow
def test_a_band_uses_the_states_measured_across_it(tmp_path):
    # Switched lines, whose phase grows with the frequency.
    rows = [
        f"{code},{ratio * 2.4e9},{5.625 * code * ratio}" for code in range(64) for ratio in (0.9, 0.95, 1, 1.05, 1.1)
    ]
    (tmp_path / "lines.csv").write_text("\n".join(["code,frequency_hz,phase_deg", *rows, ""]))
    stages = feed(6, 6) | {"phase_shifter": {"bits": 6, "states": "lines.csv"}}

    def worst(codes):
        phase, sizes = np.radians(5.625 * np.array(codes.phase)), 10 ** (np.array(codes.atten) / -40)
        return max(
            read_cut(plain_field(sizes * np.exp(1j * ratio * phase), 0.25 * ratio))[1] for ratio in (0.97, 1, 1.03)
        )

    beam = {"sll": -22, "hpbw": 42, "band": "6 %"}
    knowing, unknowing = opened(10, 0.25, beam, feed=stages, folder=tmp_path).design(), opened(10, 0.25, beam).design()
    assert knowing.predicted.sll_db == pytest.approx(worst(knowing.codes), abs=0.1)
    assert worst(knowing.codes) < -22 < worst(unknowing.codes)


@pytest.mark.parametrize("method", ["optimal", "chebyshev", "uniform"])
@pytest.mark.parametrize("toward", ["last", "first"])
def test_twenty_degrees_from_broadside_is_towards_the_last_element(method, toward):
    beam = {"method": method, "steer": "20 deg from broadside", "toward": toward} | (
        {} if method == "uniform" else {"sll": -20}
    )
    found = opened(8, 0.5, beam).design(effort=0)
    assert THETA_DEG[np.abs(plain_field(gains_of(found.codes, 6, 0.5), 0.5)).argmax()] == pytest.approx(70, abs=0.6)
    assert found.meets_spec


@pytest.mark.parametrize("steer", [10, 180])
def test_a_beam_at_the_axis_joins_its_mirror_image(steer):
    found = opened(8, 0.25, {"steer": steer, "method": "uniform"}).design(effort=0)
    size = np.abs(plain_field(found.gains))
    inside = THETA_DEG[size >= np.interp(steer, THETA_DEG, size) / 2**0.5]
    assert found.predicted.hpbw_deg == pytest.approx(2 * np.ptp(inside), abs=0.05)


def test_a_grating_lobe_is_named():
    found = opened(8, 0.7, {"steer": 50, "method": "uniform"}).design(effort=0)
    assert any("grating lobe at or just beyond 142°" in warning for warning in found.warnings)


@pytest.mark.slow
def test_two_bit_phases_beat_guo_and_smith():
    found = opened(128, 0.5, {"steer": 70, "sll": -16, "hpbw": 0.92}, feed=feed(2)).design()
    assert read_steered(plain_field(1j ** np.array(found.codes.phase), 0.5), 70)[1] < -16.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stages", "beam", "words"),
    [
        (feed(6, 6), SIDE | {"hpbw": 7}, "No weights can do this"),
        (feed(3, 3, 2), SIDE, "this board's codes that fall short"),
        (feed(6, 6, drift={"gain": 0.2, "phase": 2}), SIDE | {"nulls": "122:128:-55"}, "not with this drift"),
    ],
)
def test_a_miss_says_what_cannot_and_quotes_a_beam_that_works(stages, beam, words):
    array = opened(16, 0.5, beam, feed=stages)
    missed = array.design(effort=0.2)
    assert any(words in warning for warning in missed.warnings)
    assert array.design(**missed.alternative, effort=0.2).meets_spec


@pytest.mark.slow
def test_advice_and_limits_quote_one_width_and_every_wider_beam_works():
    array = Controller.open("demo")
    (row,) = array.limits([-25]).levels
    assert array.design(hpbw_deg=26).alternative == {"sll_db": -25, "hpbw_deg": row.board_hpbw_deg}
    assert all(array.design(hpbw_deg=row.board_hpbw_deg + more).meets_spec for more in (0, 0.2, 0.5))


@pytest.mark.slow
def test_a_steered_beam_with_a_null_holds_in_nec(tmp_path):
    require("nec2c", "nec2c")
    model = runpy.run_path(str(Path(__file__).parents[2] / "examples/nec_to_board.py"))["Dipoles"]()
    theta_deg = np.linspace(0, 180, 181)
    fields = np.transpose([model.solve(wave, step_deg=1)[1] for wave in np.eye(10)])
    rows = [
        f"{n},{angle},{20 * np.log10(abs(field))},{np.angle(field, deg=True)}"
        for n in range(10)
        for angle, field in zip(theta_deg, fields[:, n], strict=True)
    ]
    (tmp_path / "p.csv").write_text("\n".join(["element,theta_deg,gain_db,phase_deg", *rows, ""]))
    beam = {"steer": 70, "sll": -22, "hpbw": 27, "nulls": "125:135:-45"}
    found = opened(10, 0.25, beam, array={"element_patterns": "p.csv", "element": "dipole"}, folder=tmp_path).design()
    field = model.solve(gains_of(found.codes, 6, 0.5), step_deg=0.25)[1]
    width, level, depth = read_steered(field, 70, (125, 135), np.linspace(0, 180, 721))
    assert (found.meets_spec, width < 1.02 * 27, level < -22, depth < -45) == (True,) * 4


@pytest.mark.slow
def test_tune_holds_a_steered_beam_with_a_null_in_the_room(tmp_path):
    array = Controller.open("room")
    cut = array.tune(steer_deg=70, sll_db=-20, hpbw_deg=29, nulls=["125:135:-35"], cut=tmp_path / "cut.csv")
    width, level, depth = read_steered(array.simulator.field(THETA_DEG), 70, (125, 135))
    assert (cut.meets_spec, width < 1.03 * 29, level < -20, depth < -35) == (True,) * 4
    assert (cut.aim_deg, cut.measured.sll_db) == (pytest.approx(1, abs=0.4), pytest.approx(level, abs=2))
    again = Measurement.load(tmp_path / "cut.csv")
    assert again.measured.nulls_db == pytest.approx(cut.measured.nulls_db, abs=0.05)
    assert "Null 1" in array.report(measurement=cut).html()
    # This room's echoes hide a deeper one.
    assert not array.measure(steer_deg=70, sll_db=-20, hpbw_deg=29, nulls=["125:135:-60"], effort=0).meets_spec


def test_a_null_that_errors_have_filled_is_measured_as_a_miss():
    array = opened(8, 0.5, {"steer": 70, "sll": -15, "nulls": "121:124:-50"}, **LAB | {"receiver": {"model": "rs-znb"}})
    assert array.measure(effort=0).meets_spec
    array.simulator.drift(0.2, 2)
    cut = array.measure(effort=0)
    assert cut.measured.nulls_db[0] == pytest.approx(
        read_steered(array.simulator.field(THETA_DEG), 70, (121, 124))[2], abs=0.3
    )
    assert "the null from 121° to 124°" in cut.verdict.misses[0]


def test_a_table_is_saved_three_ways_and_sent_beam_by_beam(cli, monkeypatch):
    Path("lab.yaml").write_text(profile_text(8, 0.5, beams={"main": {"steer": 90, "sll": -18}}))
    exports = [word for suffix in ("json", "csv", "h") for word in ("--export", f"beams.{suffix}")]
    made = cli("table", "lab.yaml", "--steer", "60:120:30", "--effort", 0, "--json", "--strict", *exports)
    phases = [beam["codes"]["phase"] for beam in made.json["beams"]]
    assert (made.status, [beam["steer_deg"] for beam in made.json["beams"]]) == (0, [60, 90, 120])
    with open("beams.csv") as file:
        assert [[int(row[f"phase_{n}"]) for n in range(8)] for row in csv.DictReader(file)] == phases
    assert json.loads(Path("beams.json").read_text())["format"] == "endfire-table"

    monkeypatch.setattr("endfire.controller.planning.planner.search", pytest.fail)
    sent = cli("apply", "lab.yaml", "--codes", "beams.json", "--steer", "-30 deg from broadside", "--strict", "--json")
    assert (sent.status, sent.json["codes"]["phase"]) == (0, phases[2])
    assert "nearest are at 60°, 90°" in cli("apply", "lab.yaml", "--codes", "beams.json", "--steer", 70).err
    assert "Choose one with --steer" in cli("apply", "lab.yaml", "--codes", "beams.json").err
    array = Controller.open("lab.yaml")
    for beam in array.load_table("beams.json"):
        array.send(beam)
        assert THETA_DEG[np.abs(array.simulator.field(THETA_DEG)).argmax()] == pytest.approx(beam.steer_deg, abs=1)

    require("gcc", "gcc")
    Path("use.c").write_text('#include "beams.h"\nint main(void) { return endfire_main_table_phase[2][3]; }\n')
    subprocess.run(["gcc", "-Wall", "-Werror", "-Wno-unused", "use.c", "-o", "use"], check=True)
    assert subprocess.run(["./use"]).returncode == phases[2][3]


def test_a_tables_beam_that_is_steered_into_a_null_never_passes(tmp_path):
    array = opened(8, 0.5, {"steer": 90, "sll": -15, "nulls": "128:132:-35"})
    table = array.table([70, 130], effort=0)
    table.save(tmp_path / "beams.json")
    assert (
        [beam.meets_spec for beam in table]
        == [beam.meets_spec for beam in array.load_table(tmp_path / "beams.json")]
        == [True, False]
    )
    assert not array.apply(table.at(130)).meets_spec
    with pytest.raises(InputError, match="listed twice"):
        array.table([70, "20 deg from broadside"])


@pytest.mark.parametrize("steer", [40, 140])
def test_an_optimum_whose_skirt_reaches_the_axis_has_no_lobe_there(steer):
    beam = opened(12, 0.4, {"steer": steer, "sll": -22}).design(effort=0)
    _, level, _ = read_steered(plain_field(beam.weights, 0.4), steer)
    assert level < -25
    assert beam.meets_spec


def test_a_beam_near_the_axis_leans_to_reach_its_level():
    beam = opened(12, 0.4, {"steer": 20, "sll": -14, "hpbw": 30}).design(effort=0.2)
    size = np.abs(plain_field(gains_of(beam.codes, 6, 0.5), 0.4))
    size /= size[np.abs(THETA_DEG - 20).argmin()]
    lobes = size[1:-1][(size[1:-1] > size[:-2]) & (size[1:-1] > size[2:])]
    assert (beam.meets_spec, size[0] < size[1]) == (True, True)
    assert np.ptp(THETA_DEG[size > np.sqrt(0.5)]) < 30.3
    assert beam.bound_sll_db <= 20 * np.log10(lobes[1:].max()) < -14


def test_the_optimum_leaves_a_dead_element_out_and_a_miss_names_it():
    array = opened(12, 0.5, {"steer": 100, "sll": -18}, feed=feed(6, 6, dead=[3]))
    beam, narrow = array.design(effort=0.2), array.design(hpbw_deg=9, effort=0)
    assert (beam.weights[3], beam.meets_spec) == (0, True)
    assert beam.bound_sll_db is None or beam.bound_sll_db < beam.predicted.sll_db + 1
    assert any("No weights can do this: at this width, with element 3 dead" in each for each in narrow.warnings)


def test_the_width_over_a_band_is_taken_where_the_beam_parts_from_its_mirror_image():
    beam = opened(12, 0.4, {"steer": 25, "sll": -20, "band": "4 %", "method": "chebyshev"}).design(quantizer="nearest")
    gains = gains_of(beam.codes, 6, 0.5)
    sizes = [np.abs(plain_field(gains, 0.4 * ratio)) for ratio in np.linspace(0.98, 1.02, 161)]
    above = [THETA_DEG[size > size[np.abs(THETA_DEG - 25).argmin()] / np.sqrt(2)] for size in sizes]
    widest = max(2 * each.max() for each in above if each.min() == 0)
    assert beam.predicted.hpbw_deg == pytest.approx(widest, abs=0.2)


@pytest.mark.slow
def test_a_miss_over_a_wide_band_names_the_squint():
    beam = opened(16, 0.5, {"steer": 50, "sll": -25, "band": "20 %"}).design(effort=0)
    assert "The beam squints" in beam.warnings[-1]
