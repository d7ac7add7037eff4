import socket
import subprocess
import time

import pytest
from endfire.controller import Controller
from endfire.drivers.registry import open_rotctld
from endfire.profiles import HardwareError
from helpers import Transcript, make_profile, require

LIMITS = b"\\dump_state\n", b"1\n1\nmin_az=0.000000\nmax_az=360.000000\ndone\n"


def table(link=None, **keys):
    return open_rotctld(make_profile(turntable=keys).turntable, link)


def test_transcript_with_a_move_that_is_only_in_range_a_turn_away():
    polls = [(b"p\n", b"%.2f\n7.50\n" % azimuth) for azimuth in (340, 349.6, 350.2, 350.2, 350.2, 350.2)]
    link = Transcript(LIMITS, (b"p\n", b"0.00\n7.50\n"), (b"P 350.00 7.50\n", b"RPRT 0\n"), *polls, *polls[-1:])
    assert table(link, zero=20, reverse=True).turn(30) == pytest.approx(29.8)
    assert len(link.left) <= 1


def test_a_refused_move_stops_the_rotator():
    link = Transcript(LIMITS, (b"p\n", b"0\n0\n"), (b"P 5.00 0.00\n", b"RPRT -6\n"), (b"S\n", b"RPRT 0\n"))
    with pytest.raises(HardwareError, match="RPRT -6"):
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


def test_the_real_rotctld_dummy():
    require("libhamlib-utils", "rotctld")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)]) as server:
        try:
            for _ in range(200):
                try:
                    rotator = table(port=port, tolerance=0.1)
                    break
                except HardwareError:
                    time.sleep(0.05)
            assert [rotator.turn(turn) for turn in (4, -2)] == pytest.approx([4, -2], abs=0.1)
            rotator.port.close()
            with socket.create_connection(("127.0.0.1", port), timeout=5) as other:
                other.sendall(b"p\n")
                assert float(other.makefile().readline()) == pytest.approx(-2, abs=0.1)
            assert rotator._limits == (-180, 450)
        finally:
            server.terminate()
