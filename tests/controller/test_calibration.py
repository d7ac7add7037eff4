"""Plant errors in the simulated bench, calibrate through the wire, and judge the bench's true pattern."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import Calibration, Controller, HardwareError, InputError, Measurement, SpecError
from endfire.sim import Bench, Fault
from helpers import THETA_DEG, WORDS, feed, make_profile, profile_text, read_cut

COMPLEX, POWER = {"read": "READ?"}, {"read": "READ?", "reading": "dbm"}
SMALL = {"elements": 4, "beams": {"main": {"sll": -15, "hpbw": 80}}}


def bench(receiver=COMPLEX, seed=0, errors=None, **sections):
    simulator = {"seed": seed} | (errors or {})
    return Controller.open(make_profile(**{"receiver": receiver, "turntable": {}, "simulator": simulator} | sections))


def truth(array, **options):
    array.apply(**options)
    return read_cut(array.simulator.field(THETA_DEG))[:2]


def test_an_uncalibrated_feed_destroys_the_beam_and_the_measurement_says_so():
    with pytest.raises(SpecError) as error:
        bench().measure(strict=True)
    assert error.value.result.beam.meets_spec
    assert error.value.result.measured.sll_db > -5
    assert "Calibrate the feed" in error.value.result.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "receiver", "most", "sll"),
    [("quick", COMPLEX, 400, -24.5), ("full", COMPLEX, 1400, -28), ("full", POWER, 4200, -28)],
)
def test_the_true_beam_after_calibration_and_after_a_trim(mode, receiver, most, sll):
    array = bench(receiver | {"angle": 20}, seed=2)
    assert array.calibrate(mode).provenance.readings <= most
    assert array.simulator.codes.atten == (63,) * 10
    width, level = truth(array)
    assert width <= 1.03 * 34.62
    assert level <= sll

    array.simulator.drift(0.3, 5)
    assert truth(array)[1] > -22
    width, level = truth(array, trim=True)
    assert array.calibration.trim_readings <= 100
    assert width <= 1.03 * 34.62
    assert level <= sll


def test_the_reported_error_follows_the_planted_one():
    perfect = {"state_phase": 0, "state_gain": 0, "mismatch": -100, "noise": -100}
    assert bench(errors=perfect, **SMALL).calibrate().error < 0.004
    rough = bench(errors=perfect | {"state_phase": 2}, **SMALL).calibrate()
    # Two degrees in each of two stages are 4.9 %.
    assert 0.025 < rough.error < 0.08


def test_mismatch_between_the_stages_is_learnt_and_used():
    array = bench(errors={"state_phase": 0, "state_gain": 0, "mismatch": -12, "noise": -100}, **SMALL)
    made, beam = array.calibrate("full"), array.apply()
    assert made.error < 0.01
    predicted, true = beam.design.array.pattern(beam.gains, THETA_DEG), array.simulator.field(THETA_DEG)
    assert abs(predicted / predicted[0] - true / true[0]).max() < 0.005
    # The search must choose from the same gains that the prediction uses.
    states = [phase << 16 | atten for phase, atten in zip(beam.codes.phase, beam.codes.atten, strict=True)]
    chosen_from = [channel.gain(state) for channel, state in zip(made.channels(beam.design.array), states, strict=True)]
    assert chosen_from / beam.gains == pytest.approx(chosen_from[0] / beam.gains[0])


def test_a_trim_from_another_angle_is_refused(saved):
    array = Controller.open(make_profile(**SMALL, receiver=COMPLEX | {"angle": 30}), calibration=saved)
    with pytest.raises(InputError, match="made with the probe at 0°"):
        array.trim()
    assert array.simulator.board.latch_events == 0


def test_a_phase_only_board_a_dead_channel_and_a_reversed_one():
    array = bench(feed=feed(5), errors={"dead": [0], "reversed": [3]})
    assert "Elements [0] give almost nothing" in array.calibrate("full").warnings[0]
    assert truth(array, sll_db=-12, hpbw_deg=55)[1] < -12


def test_readings_that_are_only_noise_make_no_calibration(tmp_path):
    with pytest.raises(HardwareError, match="do not follow the codes"):
        bench(errors={"noise": 15}, **SMALL).calibrate(output=tmp_path / "cal.json")
    assert not (tmp_path / "cal.json").exists()


def test_an_interrupted_run_resumes(tmp_path):
    output, journal = tmp_path / "cal.json", tmp_path / "cal.json.readings"
    array = bench(**SMALL)
    array.simulator.inject(Fault("silence", at=100), device="receiver")
    with pytest.raises(HardwareError, match="no answer"):
        array.calibrate(output=output)
    assert array.simulator.codes.atten == (63,) * 4
    journal.write_text(journal.read_text() + "[[1, 2")
    with pytest.raises(InputError, match="another run: its mode"):
        bench(**SMALL).calibrate("full", output)

    traffic = []
    resumed = Controller.open(array.profile, log=traffic.append)
    result = resumed.calibrate(output=output)
    assert traffic.count("receiver > READ?") == result.provenance.readings - 100
    assert "Resumed after 100 readings" in result.warnings[0]
    assert truth(resumed)[1] < -15
    assert list(tmp_path.iterdir()) == [output]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "cal.json"
    bench(**SMALL).calibrate(output=path)
    return path


def test_the_file_survives_another_tools_formatting(saved, tmp_path):
    record = json.loads(saved.read_text())
    assert (record["version"], record["mode"], record["setup"]["frequency_hz"]) == (3, "quick", 2.4e9)
    (tmp_path / "b.json").write_text(json.dumps(record, indent=2, sort_keys=True), encoding="utf-16")
    assert (Calibration.load(tmp_path / "b.json").tables.phase == Calibration.load(saved).tables.phase).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:500], "cut off"),
        (lambda text: text.replace('"error": 0.0', '"error": 0.1'), "checksum"),
        (lambda text: text.replace('"version": 3', '"version": 99'), "Upgrade"),
        (lambda text: "[]", "not an endfire-calibration"),
    ],
)
def test_a_damaged_calibration_is_an_error(saved, tmp_path, change, words):
    (tmp_path / "bad.json").write_text(change(saved.read_text()))
    with pytest.raises(InputError, match=words):
        Controller.open(make_profile(**SMALL), calibration=tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"array": {"frequency": "2.45 GHz"}}, "frequency_hz"),
        ({"elements": 5}, "elements"),
        ({"feed": feed(5, 6)}, "phase_bits"),
        ({"board": {"channels": [1, 0, 2, 3]}}, "channels"),
        ({"board": {"port": "unused"}}, "of the simulator"),
    ],
)
def test_a_calibration_for_something_else_is_an_error(saved, sections, words):
    with pytest.raises(InputError, match=words):
        Controller.open(make_profile(**SMALL | sections), calibration=saved)


@pytest.mark.slow
def test_the_whole_story_from_the_command_line_over_sockets(cli):
    sections = SMALL | {"receiver": COMPLEX | {"settle": 0}, "board": {"commands": WORDS | {"identify": "ID?"}}}
    hidden = Bench(make_profile(**sections, turntable={}, simulator={"seed": 5}))
    hidden._rotator.SPEED_DEG_S = 1e5
    with hidden.serve() as board, hidden.serve(device="receiver") as meter, hidden.serve(device="turntable") as table:
        sections["board"]["port"], sections["receiver"]["resource"] = board.port, meter.resource
        Path("lab.yaml").write_text(profile_text(**sections, turntable={"port": table.number}, calibration="cal.json"))
        assert "cal.json: cannot be read" in cli("design", "lab.yaml").err
        assert cli("check", "lab.yaml").status == 0
        assert cli("calibrate", "lab.yaml", "--json").json["error"] < 0.03
        result = cli(
            "measure", "lab.yaml", "--trim", "--strict", "--step", 6, "--output", "cut.csv", "--plot", "a.png", "--json"
        )
        width, level, directivity = read_cut(hidden.field(THETA_DEG))
        measured = result.json["measured"]
        assert result.status == 0
        assert (measured["hpbw_deg"], measured["sll_db"], measured["directivity"]) == pytest.approx(
            (width, level, directivity), abs=0.5
        )
        assert Measurement.load("cut.csv").measured.sll_db == pytest.approx(measured["sll_db"])

        hidden.inject("identity")
        other = cli("apply", "lab.yaml")
        assert (other.status, "is connected" in other.err) == (2, True)


def test_a_whole_circle_of_a_reversed_beam_by_hand(tmp_path):
    array = bench(turntable={"model": "manual", "zero": 30, "reverse": True}, simulator=None)
    cut = array.measure(toward="first", whole_circle=True, step_deg=2, output=tmp_path / "cut.csv")
    assert (cut.measured.hpbw_deg, cut.measured.sll_db) == pytest.approx(
        (cut.beam.predicted.hpbw_deg, cut.beam.predicted.sll_db), abs=0.15
    )
    assert Measurement.load(tmp_path / "cut.csv").settings == cut.settings
    (tmp_path / "short.csv").write_text("".join((tmp_path / "cut.csv").read_text().splitlines(True)[:150]))
    with pytest.raises(InputError, match="cut off"):
        Measurement.load(tmp_path / "short.csv")


def test_requests_are_validated_before_the_beam_is_touched():
    array = bench()
    for work in (lambda: array.measure(step_deg=45), lambda: array.apply(trim=True), lambda: array.calibrate("fast")):
        with pytest.raises(InputError):
            work()
    assert array.simulator.board.latch_events == 0


def faults(receiver, errors, **sections):
    report = bench(receiver, errors=errors, **sections).check()
    return report.ok, [(finding.kind, finding.element) for finding in report.findings if not finding.ok]


@pytest.mark.parametrize("receiver", [COMPLEX, POWER], ids=["complex", "power"])
@pytest.mark.parametrize(
    ("errors", "found"),
    [
        *(({"seed": seed}, []) for seed in range(3)),
        ({"dead": [0, 7]}, [("dead", 0), ("dead", 7)]),
        ({"reversed": [4]}, [("reversed", 4)]),
        ({"reversed": [0]}, [("reversed", 0)]),
        ({"stuck": [{"element": 2, "stage": "phase", "bit": 0}]}, [("stuck-bit", 2)]),
        ({"stuck": [{"element": 0, "stage": "phase", "bit": 5, "value": 1}]}, [("stuck-bit", 0)]),
        ({"stuck": [{"element": 9, "stage": "atten", "bit": 5, "value": 1}]}, [("stuck-bit", 9)]),
        ({"stuck": [{"element": 5, "stage": "atten", "bit": 1}]}, [("stuck-bit", 5)]),
        ({"noise": -10}, [("signal", None)]),
        ({"order": [0, 1, 2, 4, 3, 5, 6, 7, 8, 9]}, [("swapped", 3), ("swapped", 4)]),
        ({"order": [8, 1, 2, 3, 4, 5, 6, 7, 0, 9]}, [("swapped", 0), ("swapped", 8)]),
        ({"order": list(range(9, -1, -1))}, [("swapped", n) for n in range(10)]),
    ],
    ids=str,
)
def test_check_names_planted_faults_and_no_others(receiver, errors, found):
    assert faults(receiver, errors) == (not found, found)


def test_check_names_the_boards_own_channel_and_exits_4(cli):
    stuck = {"stuck": [{"element": 1, "stage": "phase", "bit": 3}]}
    Path("lab.yaml").write_text(
        profile_text(**SMALL, board={"channels": [5, 6, 7, 8]}, receiver=COMPLEX, simulator=stuck)
    )
    result = cli("check", "lab.yaml")
    assert (result.status, "channel 6 (element 1) has phase bit 3 stuck" in result.out) == (4, True)
    assert cli("check", "lab.yaml", "--links-only").status == 0


def test_no_failure_calls_a_test_pattern_the_previous_beam():
    array = bench(**SMALL)
    array.calibrate()
    array.apply()
    array.simulator.inject(Fault("silence", at=35))
    with pytest.raises(HardwareError, match="unknown"):
        array.trim()
    array.simulator.inject()
    array.simulator.inject(Fault("silence", at=5), device="receiver")
    with pytest.raises(HardwareError) as error:
        array.trim()
    assert error.value.__notes__[0] == "The array is parked."


@pytest.mark.slow
@pytest.mark.parametrize("receiver", [COMPLEX, POWER], ids=["complex", "power"])
def test_glitches_are_left_out(receiver, monkeypatch):
    clean, array = bench(receiver).calibrate(), bench(receiver)
    true_read, count = array._rig.read, iter(range(10**6))
    monkeypatch.setattr(array._rig, "read", lambda: 0.1 if next(count) % 130 == 19 else true_read())
    result = array.calibrate()
    assert result.error < 1.2 * clean.error
    assert "readings fitted no model" in result.warnings[0]
    assert truth(array)[1] < -24


@pytest.mark.slow
def test_power_readings_settle_the_direction_with_a_turntable_and_warn_without():
    array = bench(POWER, errors={"reversed": [0, 1, 2, 3]}, **SMALL)
    assert "turns the other way" in array.calibrate().warnings[0]
    assert truth(array)[1] < -15
    assert "trusts the profile's `direction`" in bench(POWER, turntable=None, **SMALL).calibrate().warnings[0]


def test_a_dry_run_stands_in_for_the_calibrated_feed(saved):
    array = Controller.open(make_profile(**SMALL, receiver=COMPLEX, turntable={}), calibration=saved, dry_run=True)
    assert array.measure(trim=True).meets_spec


def test_an_interrupted_sweep_keeps_its_readings(tmp_path):
    array = bench(**SMALL)
    array.simulator.inject(Fault("silence", at=12), device="receiver")
    with pytest.raises(HardwareError):
        array.measure(output=tmp_path / "cut.csv", whole_circle=False)
    assert len([line for line in (tmp_path / "cut.partial.csv").read_text().splitlines() if line[0].isdigit()]) == 12


def test_a_measured_shoulder_is_pointed_out():
    cut = bench(simulator=None).measure()
    assert not cut.warnings
    level_db = np.interp(abs(cut.theta_deg), [0, 17, 25, 70, 90, 100, 180], [0, -3, -9, -12, -50, -30, -30])
    shouldered = replace(cut, field=10 ** (level_db / 20))
    assert shouldered.meets_spec
    assert "shoulder" in shouldered.warnings[0]
