"""Survey and tune. The judge is the true far field of the simulator, or of a mock bench that shares no code with it."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import Calibration, Cancelled, Controller, InputError, Measurement, SpecError
from helpers import SIX_BITS, WORDS, make_profile, profile_text, read_cut, require
from mock_bench import MockBench

THETA_DEG = np.linspace(0, 180, 1801)
ANALYSER = {"model": "rs-znb", "distance": "2 m"}
POWER_METER = {"model": "scpi", "read": "READ?", "reading": "dbm"}
#: Quicker than the ten elements of the other tests, and as superdirective.
SMALL = {"elements": 6, "beams": {"main": {"sll": -20, "hpbw": 52}}}


def room(hidden, elements=10, on_reading=None, **sections):
    sections = {"receiver": ANALYSER, "turntable": {"model": "rotctld"}, "simulator": {"seed": 3} | hidden} | sections
    return Controller.open(make_profile(elements, **sections), on_reading=on_reading)


def truth(field):
    """The width, and the worse side's side lobes."""
    widths, levels, _ = np.transpose([read_cut(field(side * THETA_DEG), THETA_DEG) for side in (1, -1)])
    return widths.mean(), levels.max()


def over_the_wire(patterns, seed=0):
    bench = MockBench(np.random.default_rng(seed), 10, 0.25, 6, coupled=False, rough=True, power=False)
    bench.patterns = patterns
    profile = make_profile(
        board={"port": "mock://board", "commands": WORDS},
        receiver={"port": "mock://receiver", "read": "READ?", "identify": "ID?", "reading": "complex", "settle": 0},
        turntable={"model": "manual"},
    )
    return bench, Controller.open(profile, prompt=bench.turn_by_hand)


@pytest.mark.slow
def test_tune_holds_a_beam_on_dipoles_from_nec_that_the_profile_does_not_mention():
    require("nec2c", "nec2c")
    model = runpy.run_path(str(Path(__file__).parents[2] / "examples/nec_to_board.py"))["Dipoles"]()
    embedded = [model.solve(wave, step_deg=0.25)[1] for wave in np.eye(10)]
    grid = np.linspace(0, 180, 721)

    def patterns(theta_deg):
        # NEC's origin is at the first dipole, and the turntable's pivot at the centre.
        folded = np.abs((np.asarray(theta_deg) + 180) % 360 - 180)
        centred = np.exp(-2j * np.pi * 1.125 * np.cos(np.radians(folded)))
        return np.column_stack([np.interp(folded, grid, each) * centred for each in embedded])

    bench, array = over_the_wire(patterns)
    array.calibrate("full")
    array.apply(effort=0.3)
    assert truth(bench.field)[1] > -16
    cut = array.tune(strict=True)
    width, level = truth(bench.field)
    assert (level < -25, width < 1.03 * 34.62, cut.diagnosis.cause) == (True, True, None)
    assert cut.measured.sll_db == pytest.approx(level, abs=1)


@pytest.mark.slow
def test_a_survey_finds_a_planted_aim_pivot_and_echo():
    def patterns(theta_deg):
        def wave(turn_deg):
            towards = np.exp(1j * np.radians(np.asarray(theta_deg) + 3 + turn_deg))[:, None]
            places = 0.25 * (np.arange(10) - 4.5) - 0.1j
            return np.exp(2j * np.pi * (places * towards.conj()).real)

        return wave(0) + 0.02 * wave(75) + 0.02j * wave(-130)

    made = over_the_wire(patterns)[1].calibrate("quick", survey=True)
    found = made.summary().survey
    assert any("Without receiver.distance" in warning for warning in made.warnings)
    assert found.aim_deg == pytest.approx(3, abs=0.3)
    assert found.pivot_mm == pytest.approx(12.5, abs=1)
    # It is an upper estimate of the planted −31 dB.
    assert -33 < found.echo_db < -25


@pytest.mark.slow
@pytest.mark.parametrize("hidden", [{"echoes": "-30 dB"}, {"positions": "0.25 mm", "aim": "2 deg", "pivot": "20 mm"}])
def test_tune_mends_what_one_angle_cannot_see(hidden):
    array = room({"room": hidden})
    array.calibrate("full")
    assert array.apply(effort=0.3).basis == "calibration"
    before = truth(array.simulator.field)[1]
    array.tune(effort=0.3)
    width, level = truth(array.simulator.field)
    assert level < min(-25, before - 2)
    assert width < 1.03 * 34.62
    assert (array.calibration.audit.back_off_db, array.design(hpbw_deg=40, effort=0).basis) == (0, "survey")


@pytest.mark.slow
def test_tune_models_channels_that_interact_and_keeps_their_drive(tmp_path):
    array = room({"interaction": {"isolation": "20 dB"}, "element": "dipole"})
    plain = array.calibrate("full").error
    cut = array.tune(effort=0.3, output=tmp_path / "cal.json")
    made = array.calibration
    assert (cut.meets_spec, made.audit.back_off_db, made.summary().modelled) == (True, 0, True)
    assert made.error < plain / 5
    assert cut.beam.predicted.sll_db == pytest.approx(truth(array.simulator.field)[1], abs=1)

    # From its file, after a trim, and in a dry run of a real bench's profile.
    array.simulator.drift(0.3, 5)
    array.apply(trim=True, effort=0.3)
    assert truth(array.simulator.field)[1] < -25
    real = make_profile(receiver=ANALYSER, turntable={"model": "rotctld"})
    dry = Controller.open(real, calibration=tmp_path / "cal.json", dry_run=True).measure(effort=0.3)
    assert dry.measured.sll_db == pytest.approx(cut.beam.predicted.sll_db, abs=0.3)


@pytest.mark.slow
def test_tune_backs_off_an_interaction_that_fits_no_model():
    array = room({"interaction": {"isolation": "20 dB"}}, **SMALL)
    # Amplifiers that compress on a shared supply: the louder the others, the less gain a channel has.
    array.simulator._rf._divider.into_antennas = lambda gains, _: (
        gains * (1 - 0.1 * np.abs(np.roll(gains, 1) + gains) ** 2)
    )
    plain = array.calibrate("full").error
    assert array.tune(effort=0.3).meets_spec
    made = array.calibration
    assert made.audit.back_off_db >= 3
    assert made.error < plain / 2
    assert min(array.simulator.codes.atten) >= 2 * made.audit.back_off_db


@pytest.mark.slow
def test_tune_trims_a_bench_that_drifts_after_its_survey():
    steps = []

    def drift_before_the_cut(label, done, total):
        if label == "Searching" and not steps:
            steps.append(label)
            array.simulator.drift(0.3, 5)

    sections = {"receiver": ANALYSER, "turntable": {"model": "rotctld"}, "simulator": {"seed": 3, "room": {}}}
    array = Controller.open(make_profile(**sections), progress=drift_before_the_cut)
    cut = array.tune(effort=0.3)
    assert (cut.meets_spec, array.calibration.trim_readings > 0) == (True, True)
    assert truth(array.simulator.field)[1] < -25


@pytest.mark.slow
def test_the_reported_cut_is_of_the_bench_as_it_is_at_the_end():
    def drift_during_the_comparison(label, done, total):
        if (label, done) == ("Comparing codes", 30):
            array.simulator.drift(0.6, 6)

    hidden = {"seed": 3, "room": {"positions": "1.5 mm"}}
    profile = make_profile(receiver=ANALYSER, turntable={"model": "rotctld"}, simulator=hidden)
    array = Controller.open(profile, progress=drift_during_the_comparison)
    cut = array.tune(effort=0.3)
    assert cut.measured.sll_db == pytest.approx(truth(array.simulator.field)[1], abs=1)
    assert array.calibration.trim_readings


@pytest.mark.slow
def test_a_miss_names_its_cause_and_leaves_the_best_beam_live(tmp_path):
    array = room({"room": {"positions": "1.5 mm"}})
    with pytest.raises(SpecError, match="left live") as caught:
        array.tune(strict=True, cut=tmp_path / "cut.csv", effort=0.3)
    cut = caught.value.result
    assert cut.diagnosis.cause == "positions"
    assert array.simulator.codes == cut.beam.codes
    assert Measurement.load(tmp_path / "cut.csv").is_of(cut.beam.codes)
    assert cut.measured.sll_db == pytest.approx(truth(array.simulator.field)[1], abs=1)
    offered = cut.diagnosis.alternative
    array.apply(**offered)
    assert truth(array.simulator.field)[1] < offered["sll_db"] + 0.5
    assert "positions" in array.report(measurement=cut).html()


def test_the_command_keeps_a_calibration_a_cut_and_codes_that_are_used_again(cli):
    sections = {"receiver": ANALYSER, "turntable": {"model": "rotctld"}, "simulator": {"element": "dipole"}}
    Path("lab.yaml").write_text(profile_text(**sections, **SMALL))
    tuned = cli("tune", "lab.yaml", "--output", "cal.json", "--effort", 0.3, "--json")
    assert (tuned.status, tuned.json["diagnosis"]["cause"], tuned.json["export"]) == (0, None, "cal.codes.json")
    assert Measurement.load("cal.cut.csv").measured.sll_db == pytest.approx(tuned.json["measured"]["sll_db"], abs=0.05)
    assert json.loads(Path("cal.json").read_text())["version"] == 3
    again = cli("measure", "lab.yaml", "--calibration", "cal.json", "--codes", "cal.codes.json", "--strict", "--json")
    assert (again.status, again.json["codes"]) == (0, tuned.json["codes"])


@pytest.mark.slow
def test_a_survey_resumes_and_is_stored_whole(tmp_path):
    readings, path = [], tmp_path / "cal.json"

    def count(reading):
        readings.append(reading)
        if len({each.theta_deg for each in readings}) == 12 and not path.with_name("resuming").exists():
            array.cancel()

    array = room({"element": "dipole"}, on_reading=count, **SMALL)
    with pytest.raises(Cancelled):
        array.calibrate("quick", path, survey=True)
    path.with_name("resuming").touch()
    first = len(readings)
    made = array.calibrate("quick", path, survey=True)
    assert any("survey resumed after" in warning for warning in made.warnings)
    assert len(readings) - first < made.survey.figures.readings
    assert Calibration.load(path).survey.patterns == pytest.approx(made.survey.patterns, abs=1e-5)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["cal.json", "resuming"]


@pytest.mark.slow
def test_power_readings_give_no_survey_and_say_why():
    readings = []
    array = room({}, receiver=POWER_METER, on_reading=readings.append, **SMALL)
    with pytest.raises(InputError, match="survey needs complex readings"):
        array.calibrate(survey=True)
    assert not readings
    cut = array.tune(effort=0.3)
    assert cut.meets_spec
    assert any("no survey" in warning for warning in cut.warnings)


@pytest.mark.slow
def test_the_whole_circle_finds_the_aim_that_a_half_cut_takes_for_width():
    array = room({"room": {"aim": "-1.5 deg"}})
    array.calibrate("full")
    whole, half = array.measure(effort=0.3), array.measure(whole_circle=False, effort=0.3)
    true_width, true_level = truth(array.simulator.field)
    assert whole.aim_deg == pytest.approx(-1.5, abs=0.2)
    assert (whole.measured.hpbw_deg, whole.measured.sll_db) == pytest.approx((true_width, true_level), abs=0.5)
    assert half.measured.hpbw_deg > true_width + 2
    assert any("half cut cannot see" in warning for warning in half.warnings)


@pytest.mark.slow
def test_the_quoted_tolerance_of_positions_is_what_the_beam_stands():
    array = room({}, receiver={"model": "rs-znb"})
    array.calibrate("full")
    beam = array.apply(effort=0.3)
    tolerated_wl = beam.room_tolerance["position_mm"] / 124.9
    drawn, rng = 0.25 * np.arange(10), np.random.default_rng(0)

    def share_that_holds(rms_wl):
        def level(shifts):
            def field(theta_deg):
                towards = np.exp(-1j * np.radians(theta_deg))[:, None]
                # A calibration on the axis has taken out the shifts along it.
                return np.exp(2j * np.pi * (((drawn + shifts) * towards).real - shifts.real)) @ beam.gains

            return truth(field)[1]

        return np.mean([level(shifts) <= -25 for shifts in rng.normal(0, rms_wl, (60, 10, 2)) @ [1, 1j]])

    assert share_that_holds(tolerated_wl) > 0.8 > 0.5 > share_that_holds(3 * tolerated_wl)


def test_a_stated_tolerance_raises_the_expected_level():
    exact, loose = (
        Controller.open(make_profile(array=keys)).design(effort=0.3) for keys in ({}, {"tolerance": "0.5 mm"})
    )
    assert (exact.meets_spec, loose.meets_spec) == (True, False)
    assert loose.expected_sll_db > exact.expected_sll_db + 4


@pytest.mark.slow
def test_a_worse_calibration_prints_its_errors_and_not_its_lower_aim():
    beams = []
    for noise in ("-60 dB", "-36 dB"):
        array = room({"noise": noise})
        array.calibrate("full")
        beams.append(array.design(effort=0.3))
    good, poor = beams
    assert poor.predicted.sll_db < good.predicted.sll_db
    assert poor.expected.sll_db > good.expected.sll_db
    assert f"{poor.expected_sll_db:.2f}" in poor._repr_html_()


def test_a_back_off_limits_every_channel():
    array = Controller.open(make_profile(feed=SIX_BITS | {"back_off": "6 dB"}))
    assert min(array.apply(effort=0).codes.atten) >= 12
    with pytest.raises(InputError, match="harder than that"):
        array.send(Controller.open(make_profile()).design(effort=0).codes)


def test_tune_does_not_pass_a_beam_that_it_saw_on_one_side_only(tmp_path):
    array = room({}, **SMALL)
    array.simulator._rotator.azimuths = (0, 180)
    cut = array.tune(cut=tmp_path / "cut.csv", effort=0.3)
    assert (cut.spec.met_by(cut.measured), cut.meets_spec, cut.diagnosis.cause) == (True, False, "cut")
    assert "all the way round" in cut.diagnosis.message
    assert not Measurement.load(tmp_path / "cut.csv").meets_spec
