"""Plain functions as devices. The judge is a bench of a few lines that shares nothing with endfire."""

import numpy as np
import pytest
from endfire.controller import Calibration, Controller, HardwareError, InputError
from helpers import THETA_DEG, profile_text, read_cut


class Lab:
    def __init__(self, linear=False):
        self.rng, self.linear = np.random.default_rng(0), linear
        self.paths = self.rng.uniform(0.8, 1, 6) * np.exp(2j * np.pi * self.rng.random(6))
        self.waves, self.azimuth = np.zeros(6), 0

    def send(self, codes):
        sizes = 1 - np.array(codes.atten) / 1023 if self.linear else 10 ** (np.array(codes.atten) / -40)
        self.waves = self.paths * sizes * np.exp(2j * np.pi * np.array(codes.phase) / 64)

    def field(self, theta_deg):
        return np.exp(0.5j * np.pi * np.multiply.outer(np.cos(np.radians(theta_deg)), np.arange(6) - 2.5)) @ self.waves

    def read(self):
        return self.field(self.azimuth) + self.rng.normal(0, 1e-3, 2) @ [1, 1j]

    def turn(self, azimuth_deg):
        self.azimuth = azimuth_deg


@pytest.fixture
def opened(tmp_path):
    def opening(lab, sections=None, **functions):
        path = tmp_path / "lab.yaml"
        path.write_text(profile_text(6, beams={"main": {"sll": -20, "hpbw": 52}}, **sections or {}))
        return Controller.open(path, **{"board": lab.send, "receiver": lab.read, "turntable": lab.turn} | functions)

    return opening


@pytest.mark.slow
@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"board": {"port": "/nowhere"}, "receiver": {"distance": "900 m", "settle": 0}},
        {"feed": {"phase_shifter": {"bits": 6}, "attenuator": {"bits": 10, "law": "linear"}}},
    ],
)
def test_check_and_tune_work_through_them_and_are_of_real_hardware(opened, sections, tmp_path):
    lab = Lab(linear="feed" in sections)
    with opened(lab, sections) as array:
        assert array.check().ok
        assert array.tune(effort=0.3, output=tmp_path / "cal.json").meets_spec
    width, level, _ = read_cut(lab.field(THETA_DEG))
    assert (width < 1.03 * 52, level < -20, array.simulator) == (True, True, None)
    assert not Calibration.load(tmp_path / "cal.json").provenance.simulated


def test_a_dry_run_calls_none(opened):
    with opened(Lab(), board=pytest.fail, receiver=pytest.fail, turntable=pytest.fail, dry_run=True) as array:
        assert array.measure(effort=0).meets_spec


def test_a_failure_is_a_hardware_error_that_says_what_is_live(opened):
    lab = Lab()
    with pytest.raises(HardwareError, match="board's function: it raised ZeroDivisionError.*unknown"):
        opened(lab, board=lambda codes: 1 / 0).park()
    with pytest.raises(HardwareError, match="returned False"):
        opened(lab, turntable=lambda azimuth: False).turn(10)
    with pytest.raises(HardwareError, match="Return one complex number") as error:
        opened(lab, receiver=lambda: np.ones(4096, complex)).calibrate()
    assert ("The array is parked." in error.value.__notes__, abs(lab.waves).max() < 0.03) == (True, True)
    with pytest.raises(HardwareError, match="returned False"):
        opened(lab, board=lambda codes: np.False_).park()
    with pytest.raises(HardwareError, match="before doing its work"):
        opened(lab, board=lambda codes: (yield)).park()
    with pytest.raises(InputError, match="has no address"):
        opened(lab, {"turntable": {"model": "rotctld"}}, turntable=None)._rig.open_turntable()
    with pytest.raises(InputError, match="not a function"):
        opened(lab, board="COM4")


def test_a_glitch_is_read_again_and_a_level_is_a_power(opened):
    array = opened(Lab(), {"receiver": {"reading": "dbm"}}, receiver=iter([np.nan, np.float32(-20)]).__next__)
    assert array.read() == pytest.approx(0.1)
    assert "discarded" in array.take_incidents()[0]
