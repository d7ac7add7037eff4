import socket
import subprocess
import time
from contextlib import contextmanager

import pytest
from endfire.controller import Controller
from endfire.drivers.turntables.opening import open_turntable
from endfire.profiles import HardwareError
from endfire.sim import Fault
from helpers import Transcript, make_profile, require

LIMITS = (
    b"\\dump_state\n",
    b"1\n1\nmin_az=0.000000\nmax_az=360.000000\nmin_el=0.000000\nmax_el=90.000000\nsouth_zero=0\nrot_type=AzEl\ndone\n",
)


def table(link=None, **keys):
    return open_turntable(make_profile(turntable=keys).turntable, link)


def simulated(keys=None, **traits):
    """The driver, its rotator, and the rotator's true azimuth."""
    array = Controller.open(make_profile(receiver={"read": "R?"}, turntable=keys or {}))
    rotator, driver = array.simulator._rotator, array._rig.open_turntable()
    vars(rotator).update(traits)
    return driver, array.simulator, lambda: rotator.azimuth(driver.port.link.now())


@pytest.mark.parametrize(("reverse", "turn", "reached"), [(True, 30, 29.8), (False, -30, -29.8)])
def test_transcript_with_a_move_that_is_only_in_range_a_turn_away(reverse, turn, reached):
    polls = [(b"p\n", b"%.2f\n7.50\n" % azimuth) for azimuth in (340, 349.6, *[350.2] * 6)]
    link = Transcript(LIMITS, (b"p\n", b"0.00\n7.50\n"), (b"P 350.00 7.50\n", b"RPRT 0\n"), *polls)
    assert table(link, zero=20, reverse=reverse).turn(turn) == pytest.approx(reached)
    assert len(link.left) <= 2


@pytest.mark.parametrize("speed", [1, 6, 90])
@pytest.mark.parametrize("turns", [[10, 15, 20], [1, 2, 3, 4, 5, 6], [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4], [20, 18, 16]])
def test_a_whole_degree_rotator_has_stopped_when_the_move_ends(speed, turns):
    driver, _, true = simulated(resolution_deg=1, SPEED_DEG_S=speed, lag_s=0.1)
    for turn in turns:
        assert driver.turn(turn) == round(turn)
        assert true() == pytest.approx(turn)


def test_a_fine_rotator_is_not_waited_for_long():
    driver, _, _ = simulated()
    for turn in range(0, 181, 2):
        driver.turn(turn)
    assert driver.port.link.now() < 15  # simulated seconds


def test_a_rotator_that_is_about_to_unwind_has_not_arrived():
    driver, bench, true = simulated(azimuths=(0, 360))
    assert [driver.turn(30), driver.turn(0)] == [30, 0]
    bench._rotator.lag_s = 0.5
    driver.turn(360)
    assert true() == 360


def test_a_rotator_that_slips_while_settling():
    driver, bench, _ = simulated({"settle": 7})
    link, slips = driver.port.link, iter([10.3, 13])
    sleep = link.sleep
    link.sleep = lambda seconds: (sleep(seconds), seconds == 7 and bench.turn_by_hand(next(slips)))
    assert driver.turn(10) == pytest.approx(10.3)
    with pytest.raises(HardwareError, match="is at 13° and did not reach 10"):
        driver.turn(10)


@pytest.mark.parametrize(
    ("keys", "turns", "azimuths"),
    [
        ({}, [0, 90, 180], [0, 90, 180]),
        ({"reverse": True}, [0, 90, 180], [360, 270, 180]),
        ({}, [-180, -90, 0, 90, 180], [0, 90, 180, 180, 270]),
        ({"zero": 180, "reverse": True}, [-180, 0, 180], [360, 180, 0]),
        ({"zero": 300}, [0, 45, 90, 135], [30, 75, 300, 345]),
        ({"zero": -720}, [-90, -45], [270, 315]),
    ],
)
def test_a_sweep_on_a_0_to_360_rotator_is_one_pass(keys, turns, azimuths):
    driver, _, true = simulated(keys, azimuths=(0, 360))
    visited = []
    for index in driver.order(turns):
        assert driver.turn(turns[index]) == pytest.approx(turns[index])
        visited.append(true())
    assert visited == azimuths


@pytest.mark.parametrize("labels", [True, False])
def test_a_sweep_beyond_the_limits_is_refused_before_it_starts(labels):
    driver, _, true = simulated(azimuths=(0, 150), labels_limits=labels)
    with pytest.raises(HardwareError, match="180° is beyond the rotator's 0° to 150°"):
        driver.validate([0, 90, 180])
    assert (true(), driver.incidents) == (0, [])


def test_a_server_that_lists_no_limits_is_pointed_out():
    driver = table(Transcript((LIMITS[0], b"RPRT -4\n")))
    driver.validate([0, 500])
    assert "lists no limits" in driver.incidents[0]


def test_an_elevation_a_hair_out_of_range_is_not_sent_back_and_one_far_out_is_not_tilted():
    assert simulated(elevation=-0.1)[0].turn(20) == 20
    with pytest.raises(HardwareError, match="would tilt it"):
        simulated(elevation=-20)[0].turn(20)


@pytest.mark.parametrize("kind", ["glitch", "late", "drop", "mute", "banner"])
def test_one_failed_request_does_not_end_a_move(kind):
    for at in range(12):
        driver, bench, true = simulated(azimuths=(0, 360))
        bench.inject(Fault(kind, at, seconds=6), device="turntable")
        assert [driver.turn(-20), true(), driver.turn(-30), true()] == [-20, 340, -30, 330], at
        assert driver.incidents


@pytest.mark.parametrize("fault", ["glitch@100%", "silence"])
def test_a_rotator_that_keeps_failing_is_given_up(fault):
    driver, bench, _ = simulated()
    bench.inject(fault, device="turntable")
    with pytest.raises(HardwareError):
        driver.turn(20)
    assert driver.port.link.now() < 30  # simulated seconds


def test_an_interrupt_stops_the_rotator():
    def interrupt(*_):
        raise KeyboardInterrupt

    driver, _, true = simulated()
    driver._is_near = interrupt
    with pytest.raises(KeyboardInterrupt):
        driver.turn(170)
    driver.port.link.sleep(10)
    assert true() < 1
    assert driver.probe() == "the rotator is at 0°"


def test_a_refused_move_stops_the_rotator():
    link = Transcript(LIMITS, (b"p\n", b"0\n0\n"), (b"P 5.00 0.00\n", b"RPRT -1\n"), (b"S\n", b"RPRT 0\n"))
    with pytest.raises(HardwareError, match="RPRT -1"):
        table(link).turn(5)
    assert not link.left


def test_a_rotator_that_never_arrives():
    array = Controller.open(make_profile(receiver={"read": "R?"}, turntable={}))
    array.simulator._rotator.SPEED_DEG_S = 0
    with pytest.raises(HardwareError, match="did not reach 90"):
        array.turn(90)


def test_turning_by_hand_prompts_with_the_dials_angle():
    prompts, receiver = [], {"read": "R?", "port": "unused", "angle": 10}
    profile = make_profile(board={"port": "unused"}, receiver=receiver, turntable={"model": "manual", "zero": 100})
    assert Controller.open(profile, prompt=prompts.append).turn(35) == 35
    assert prompts == ["Turn the table to 125°, step away, and press Enter."]


@contextmanager
def real_rotctld(*options):
    require("libhamlib-utils", "rotctld")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port), *options]) as server:
        try:
            for _ in range(200):
                try:
                    socket.create_connection(("127.0.0.1", port)).close()
                    break
                except OSError:
                    time.sleep(0.05)
            yield port
        finally:
            server.terminate()


def test_the_real_rotctld_dummy():
    with real_rotctld() as port:
        rotator = table(port=port, tolerance=0.1)
        assert rotator.turn(4) == pytest.approx(4, abs=0.1)
        rotator.port.close()
        assert rotator.turn(-2) == pytest.approx(-2, abs=0.1)
        rotator.port.close()
        with socket.create_connection(("127.0.0.1", port), timeout=5) as other:
            other.sendall(b"p\n")
            assert float(other.makefile().readline()) == pytest.approx(-2, abs=0.1)


def test_the_real_rotctld_with_limits_that_its_own_read_back_breaks():
    with real_rotctld("-C", "min_az=0,max_az=90,min_el=0.1") as port:
        rotator = table(port=port)
        with pytest.raises(HardwareError, match="beyond the rotator's 0° to 90°"):
            rotator.validate([0, 100])
        assert rotator.turn(2) == pytest.approx(2, abs=0.1)
        rotator.port.close()
