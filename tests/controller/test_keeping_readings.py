"""Readings survive a failed save, a signal and a glitch, and a cut vouches only for what it saw."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import Calibration, Controller, HardwareError, InputError, Measurement
from endfire.drivers.receivers.receiver import BadReading
from endfire.sim import Bench, Fault
from helpers import WORDS, make_profile, needs_pty, profile_text

SMALL = {"elements": 4, "beams": {"main": {"sll": -15, "hpbw": 80}}, "receiver": {"read": "READ?"}}
PERFECT = SMALL | {"turntable": {"model": "manual"}}
ANGLES = 37


def bench(**sections):
    traffic = []
    array = Controller.open(make_profile(**PERFECT | sections), log=traffic.append)
    return array, lambda: traffic.count("receiver > READ?")


def tampered(change, **sections):
    """`change(count, value)` gives each reading."""
    array, counter = bench(**sections)[0], iter(range(10**6))
    true_read = array._rig.read
    array._rig.read = lambda: change(next(counter), true_read())
    return array


@pytest.fixture
def lock(monkeypatch):
    """A set of file names that cannot be replaced, as when a spreadsheet has them open."""
    names, replace = set(), os.replace

    def guarded(source, target):
        if Path(target).name in names:
            raise PermissionError(13, "The file is in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    return names


def test_a_cut_survives_a_failed_save(tmp_path, lock):
    lock.add("cut.csv")
    with pytest.raises(InputError, match="cut.csv: cannot be written") as error:
        bench()[0].measure(whole_circle=False, output=tmp_path / "cut.csv")
    assert "The same work resumes" in error.value.__notes__[-1]
    rescued = Measurement.load(tmp_path / "cut.unsaved.csv")

    lock.clear()
    array, readings = bench()
    assert array.measure(whole_circle=False, output=tmp_path / "cut.csv").field == pytest.approx(rescued.field)
    assert (len(rescued.field), readings()) == (ANGLES, 4)
    assert not (tmp_path / "cut.csv.readings").exists()


@pytest.mark.slow
def test_a_calibration_survives_a_failed_save_and_is_trimmed_when_it_is_taken_up(tmp_path, lock):
    lock.add("cal.json")
    with pytest.raises(InputError) as error:
        bench()[0].calibrate(output=tmp_path / "cal.json")
    assert "156 readings are kept" in error.value.__notes__[-1]
    assert "another path" not in str(error.value)

    lock.clear()
    array, readings = bench()
    array.simulator.drift(1, 20)
    array.calibrate(output=tmp_path / "cal.json")
    assert (Calibration.load(tmp_path / "cal.json").provenance.readings, readings()) == (156, 24)
    assert array.measure().meets_spec


def test_a_fresh_start_keeps_the_old_readings_until_it_has_a_calibration(tmp_path):
    output = tmp_path / "cal.json"
    for after, resume in ((40, True), (0, False)):
        array = bench()[0]
        array.simulator.inject(Fault("silence", at=after), device="receiver")
        with pytest.raises(HardwareError):
            array.calibrate(output=output, resume=resume)
    assert [path.read_text().count("\n") for path in tmp_path.iterdir()] == [41]


def interrupted(output, after=20):
    array = bench()[0]
    array.simulator.inject(Fault("silence", at=after), device="receiver")
    with pytest.raises(HardwareError):
        array.measure(whole_circle=False, output=output)


def test_an_interrupted_sweep_resumes(tmp_path):
    interrupted(tmp_path / "cut.csv")
    with pytest.raises(InputError, match="cut off"):
        Measurement.load(tmp_path / "cut.partial.csv")
    array, readings = bench()
    cut = array.measure(whole_circle=False, output=tmp_path / "cut.csv")
    assert readings() == ANGLES - 20 + 4
    assert "Resumed after 20 readings" in " ".join(cut.warnings)
    assert cut.field == pytest.approx(bench()[0].measure(whole_circle=False).field)


@pytest.mark.parametrize("change", ["bench", "codes", "file"])
def test_earlier_readings_that_no_longer_hold_are_set_aside(tmp_path, change):
    interrupted(tmp_path / "cut.csv")
    if change == "file":
        (tmp_path / "cut.csv.readings").write_text((tmp_path / "cut.csv.readings").read_text() + "[1, 2]\n")
    before = (tmp_path / "cut.csv.readings").read_bytes()
    array, readings = bench()
    if change == "bench":
        array.simulator.drift(1, 30)
    array.measure(whole_circle=False, output=tmp_path / "cut.csv", hpbw_deg=85 if change == "codes" else None)
    assert readings() > ANGLES
    assert (tmp_path / "cut.csv.readings.1").read_bytes() == before


def test_the_same_command_resumes_a_cut_that_it_named_itself(cli):
    Path("lab.yaml").write_text(profile_text(**PERFECT))
    interrupted("cut-20260101-120000.csv")
    first, second = (cli("measure", "lab.yaml", "--half-cut", "--json").json for _ in range(2))
    assert (first["output"], "Resumed" in " ".join(first["warnings"])) == ("cut-20260101-120000.csv", True)
    assert second["output"] != first["output"]


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize(("command", "stop"), [("calibrate", "SIGTERM"), ("measure", "SIGHUP"), ("measure", "SIGKILL")])
def test_a_signal_parks_restores_and_keeps_the_readings(tmp_path, command, stop):
    sections = PERFECT | {"board": {"commands": WORDS}, "receiver": {"model": "rs-znb", "settle": 0.02}}
    hidden = Bench(make_profile(**sections))
    analyser = hidden._wires["receiver"].device
    settings, journal = dict(analyser.settings), tmp_path / "out.readings"
    with hidden.serve() as board, hidden.serve(device="receiver") as meter:
        sections["board"]["port"], sections["receiver"]["resource"] = board.port, meter.resource
        (tmp_path / "lab.yaml").write_text(profile_text(**sections))
        arguments = [sys.executable, "-m", "endfire.controller", command, "lab.yaml", "--output", "out"]
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(arguments, cwd=tmp_path, **pipes) as process:
            process.stdin.write("\n" * 6)
            process.stdin.flush()
            while not (journal.exists() and journal.read_text().count("\n") > 6):
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.02)
            process.send_signal(getattr(signal, stop))
            process.wait(60)
            said = process.stderr.read()
    assert journal.read_text().count("\n") > 6
    if stop != "SIGKILL":
        assert (process.returncode, f"Stopped by {stop}" in said) == (128 + getattr(signal, stop), True)
        assert "readings are kept" in said
        assert analyser.settings == settings
        assert (hidden.codes.atten == (63,) * 4) == (command == "calibrate")


def test_a_script_that_is_terminated_parks_too():
    array = tampered(lambda count, value: signal.raise_signal(signal.SIGTERM) if count == 5 else value)
    with pytest.raises(SystemExit) as stop:
        array.calibrate()
    assert (stop.value.code, array.simulator.codes.atten) == (128 + signal.SIGTERM, (63,) * 4)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def no_reading_at(counts):
    def change(count, value):
        if count in counts:
            raise BadReading("9.91E37")
        return value

    return change


def test_a_missing_reading_does_not_end_the_cut_but_a_gap_is_no_pass(tmp_path):
    cut = tampered(no_reading_at({20})).measure(whole_circle=False, output=tmp_path / "a.csv")
    assert (cut.meets_spec, "no reading at 100°" in " ".join(cut.warnings)) == (True, True)
    assert Measurement.load(tmp_path / "a.csv").meets_spec

    tampered(no_reading_at({10, 11, 12})).measure(whole_circle=False, step_deg=10, output=tmp_path / "b.csv")
    assert "gap of 40°" in Measurement.load(tmp_path / "b.csv").verdict.doubts[0]
    with pytest.raises(HardwareError, match="9.91E37"):
        tampered(no_reading_at(range(20, 30))).measure(whole_circle=False)


def test_a_whole_degree_rotator_gives_a_cut_that_loads(tmp_path):
    array = bench()[0]
    turn = array._rig.open_turntable().turn
    array._rig.open_turntable().turn = lambda angle: turn(round(angle))
    cut = array.measure(whole_circle=False, step_deg=0.5, output=tmp_path / "cut.csv")
    loaded = Measurement.load(tmp_path / "cut.csv")
    assert len(set(loaded.theta_deg)) == 181
    assert (loaded.meets_spec, loaded.measured.hpbw_deg) == (True, pytest.approx(cut.beam.predicted.hpbw_deg, abs=0.05))


def test_a_turntables_error_is_recorded_with_its_sign():
    for toward in ("last", "first"):
        array = bench()[0]
        turn = array._rig.open_turntable().turn
        array._rig.open_turntable().turn = lambda angle, turn=turn: turn(angle + 2)
        cut = array.measure(toward=toward)
        true = array.simulator.field(cut.theta_deg if toward == "last" else 180 - cut.theta_deg)
        assert abs(cut.field / cut.field[0]) == pytest.approx(abs(true / true[0]), abs=1e-6)


UNCALIBRATED = {"simulator": {"seed": 2, "path_phase": 25}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda count, value: 30 * value if count == 0 else value, "was a glitch"),
        (lambda count, value: value if count < 16 else value / 100, "peak had changed by -40.0 dB"),
        (lambda count, value: value if count < 16 or count >= ANGLES else 0, "readings are zero"),
        (lambda count, value: value if count < 16 or count >= ANGLES else value / 300, "as if it were lost"),
    ],
    ids=["spike", "fading source", "squelch", "cable that opens"],
)
def test_a_receivers_fault_cannot_pass_for_low_side_lobes(change, words):
    assert bench(**UNCALIBRATED)[0].measure().measured.sll_db > -12
    cut = tampered(change, **UNCALIBRATED).measure()
    assert not cut.meets_spec
    assert words in " ".join(cut.warnings)


def test_a_dropout_in_the_main_lobe_is_read_again():
    cut = tampered(lambda count, value: value / 50 if count == 3 else value).measure(whole_circle=False)
    assert cut.meets_spec
    assert np.all(np.diff(cut.level_db[:8]) < 0)
