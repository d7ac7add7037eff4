"""Long work streams its readings and can be cancelled, and a controller says what is live."""

import threading

import pytest
from endfire.controller import Cancelled, Codes, Controller, HardwareError
from endfire.sim import Fault
from helpers import make_profile

SMALL = {"elements": 4, "beams": {"main": {"sll": -15, "hpbw": 80}}, "turntable": {"model": "manual"}}


def bench(**callbacks):
    return Controller.open(make_profile(**SMALL, receiver={"read": "R?", "angle": 10}), **callbacks)


def test_readings_are_streamed_with_their_codes_and_angle():
    readings = []
    array = bench(on_reading=readings.append)
    array.read()
    assert (readings[0].codes, readings.pop().theta_deg) == (None, None)
    cut = array.measure()
    assert [(each.theta_deg, each.value) for each in readings[:-1]] == list(zip(cut.theta_deg, cut.field, strict=True))
    assert {each.codes for each in readings} == {cut.beam.codes}


def test_a_cancelled_calibration_parks_and_resumes(tmp_path):
    seen = []

    def on_reading(reading):
        seen.append((array.live.state, array.live.codes == reading.codes == array.simulator.codes))
        if len(seen) == 30:
            canceller = threading.Thread(target=array.cancel)
            canceller.start()
            canceller.join()

    array = bench(on_reading=on_reading)
    with pytest.raises(Cancelled):
        array.calibrate(output=tmp_path / "cal.json")
    assert (seen, array.live.state) == ([("test pattern", True)] * 30, "parked")
    assert "Resumed after 30 readings" in array.calibrate(output=tmp_path / "cal.json").warnings[0]


@pytest.mark.parametrize("work", ["apply", "check", "limits", "bandwidth", "report", "measure"])
def test_all_long_work_can_be_cancelled_and_the_next_call_is_not(work):
    steps = []
    array = bench(progress=lambda *step: steps.append(step) or (len(steps) == 1 and array.cancel()))
    with pytest.raises(Cancelled):
        getattr(array, work)()
    assert len(steps) == 1
    assert array.live.state == ("parked" if work == "check" else "unknown")
    assert not array.cancel()
    assert array.apply(effort=0).delivery


def test_live_follows_what_is_sent_and_what_fails():
    array = bench()
    assert array.live.state == "unknown"
    beam = array.apply(effort=0)
    assert (array.live.state, array.live.beam, array.live.codes) == ("beam", beam, array.simulator.codes)

    array.simulator.inject("refuse")
    with pytest.raises(HardwareError):
        array.park()
    assert array.live.beam is beam
    array.simulator.inject(Fault("silence", at=6))
    with pytest.raises(HardwareError, match="unknown"):
        array.park()
    assert (array.live.state, array.live.codes) == ("unknown", None)

    array.simulator.inject()
    array.send(Codes.of([1] * 4, [2] * 4))
    assert (array.live.state, array.live.beam) == ("codes", None)
    array.park()
    assert array.live.state == "parked"


def test_nothing_is_called_live_while_an_update_is_on_its_way():
    states = []
    array = bench(log=lambda line: states.append(array.live.state))
    array.park()
    states.clear()
    array.apply()
    assert (set(states), array.live.state) == ({"sending"}, "beam")


@pytest.mark.parametrize(("words", "confirmed"), [({}, False), ({"ack": "OK"}, True)])
def test_live_says_whether_the_board_confirmed_it(words, confirmed):
    array = Controller.open(make_profile(board={"commands": {"set": "S {channel} {phase} {atten}"} | words}))
    array.park()
    assert (array.live.state, array.live.confirmed) == ("parked", confirmed)


@pytest.mark.parametrize("fault", ["unplug", "silence", None])
def test_a_miss_is_not_blamed_on_the_beam_if_the_board_lost_it_during_the_sweep(fault):
    readings = []

    def on_reading(reading):
        readings.append(reading)
        if len(readings) == 1:
            array.simulator.board.restart()
            array.simulator.inject(*filter(None, [fault]))

    array = bench(on_reading=on_reading)
    cut = array.measure()
    assert (cut.meets_spec, array.live.state) == (False, "unknown")
    assert "board restarted or lost its link" in cut.verdict.doubts[0]
    assert not any("Calibrate the feed" in warning for warning in cut.warnings)


def test_a_miss_with_a_sound_board_leaves_the_beam_live():
    array = Controller.open("bench")
    cut = array.measure()
    assert (cut.meets_spec, cut.verdict.doubts, array.live.state) == (False, (), "beam")
