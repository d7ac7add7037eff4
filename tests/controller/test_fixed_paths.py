"""Beams through unequal cables, judged by plain physics."""

import numpy as np
import pytest
from arrays import touchstone_text
from endfire.controller import Controller
from endfire.profiles import InputError
from endfire.profiles.datafiles import MeasuredData
from helpers import THETA_DEG, feed, make_profile, plain_field, read_cut

HERTZ = (2.3e9, 2.35e9, 2.4e9, 2.45e9, 2.5e9)
BEAMS = {"main": {"sll": -20, "hpbw": 100}}


def cables(hertz):
    """By element."""
    return np.array([0.4, 0.3, 0.35, 0.45]) * np.exp(-2j * np.pi * hertz * np.array([1.1, 2.3, 0.4, 1.7]) * 1e-9)


def whole_feed(hertz, common=0):
    s = np.full((5, 5), 0.01 + 0j)
    s[common, np.arange(5) != common] = s[np.arange(5) != common, common] = cables(hertz)
    return s


def profile(folder, paths="p{channel+1}.s2p", beams=BEAMS, keys=None, **sections):
    channels = [2, 0, 3, 1]
    for element, channel in enumerate(channels):
        two_ports = {hertz: np.array([[0.1, 0], [cables(hertz)[element], 0]]) for hertz in HERTZ}
        (folder / f"p{channel + 1}.s2p").write_text(touchstone_text(two_ports))
    (folder / "feed.s5p").write_text(touchstone_text({hertz: whole_feed(hertz, common=4) for hertz in HERTZ}))
    stages = feed(6, 6, paths=paths, **(keys or {}))
    return make_profile(4, 0.25, feed=stages, beams=beams, board={"channels": channels}, folder=folder, **sections)


def true_level_db(codes, hertz=2.4e9):
    waves = cables(hertz) * np.exp(2j * np.pi * np.array(codes.phase) / 64) * 10 ** (np.array(codes.atten) / -40)
    return read_cut(plain_field(waves, 0.25 * hertz / 2.4e9))[1]


@pytest.mark.parametrize(("paths", "keys"), [("p{channel+1}.s2p", {}), ("feed.s5p", {"common_port": 5, "back_off": 1})])
def test_the_beam_holds_behind_the_cables(tmp_path, paths, keys):
    with Controller.open(profile(tmp_path, paths, keys=keys)) as array:
        beam = array.apply(effort=0)
        simulated_db = read_cut(array.simulator.field(THETA_DEG))[1]
    assert (beam.meets_spec, beam.verdict.basis) == (True, "files")
    assert [beam.predicted.sll_db, simulated_db] == pytest.approx([true_level_db(beam.codes)] * 2, abs=0.02)


def test_saved_codes_belong_to_their_cables(tmp_path):
    without = make_profile(4, 0.25, feed=feed(6, 6), beams=BEAMS, board={"channels": [2, 0, 3, 1]})
    Controller.open(without).design(effort=0).save(tmp_path / "codes.json")
    array = Controller.open(profile(tmp_path))
    with pytest.raises(InputError, match="for other state tables"):
        array.load(tmp_path / "codes.json")
    array.design(effort=0).save(tmp_path / "codes.json")
    beam = array.load(tmp_path / "codes.json")
    assert beam.predicted.sll_db == pytest.approx(true_level_db(beam.codes), abs=0.02)


@pytest.mark.slow
def test_a_band_sees_the_cables(tmp_path):
    with Controller.open(profile(tmp_path, beams={"main": BEAMS["main"] | {"band": "4 MHz"}})) as array:
        beam = array.design(effort=0)
    worst_db = max(true_level_db(beam.codes, hertz) for hertz in (2.398e9, 2.4e9, 2.402e9))
    assert worst_db > true_level_db(beam.codes) + 0.1
    assert beam.predicted.sll_db == pytest.approx(worst_db, abs=0.03)


@pytest.mark.slow
def test_a_calibration_replaces_the_paths(tmp_path):
    with Controller.open(profile(tmp_path, receiver={"model": "rs-znb"}, simulator={"seed": 1})) as array:
        array.calibrate()
        beam = array.apply(effort=0)
        assert beam.verdict.basis == "calibration"
        assert read_cut(array.simulator.field(THETA_DEG))[1] == pytest.approx(beam.predicted.sll_db, abs=1)


@pytest.mark.parametrize(
    ("paths", "words"),
    [("p{channel}.s2p", "write {channel\\+1}"), ("feed.s5p", "common_port: 5"), ("p1.s2p", "5 ports are needed")],
)
def test_paths_that_would_be_misread(tmp_path, paths, words):
    with pytest.raises(InputError, match=words):
        assert MeasuredData(profile(tmp_path, paths)).states
