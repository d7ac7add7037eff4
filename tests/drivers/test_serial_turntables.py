"""GRBL, and turntables in their own words. GRBL's replies are those of version 1.1h under simavr."""

import pytest
from endfire.controller import Controller
from endfire.drivers.turntables.opening import open_turntable
from endfire.profiles import HardwareError, InputError
from endfire.sim import Bench, Fault
from helpers import Transcript, make_profile

GREETING = b"\r\nGrbl 1.1h ['$' for help]\r\n"
SETTINGS = (b"$$\n", b"$10=1\r\n$11=0.010\r\n$12=0.002\r\n$13=0\r\nok\r\n")
CANCEL = (b"\x85", b"")

WORDS = {"move": "GOTO {azimuth*80:.0f}", "ack": "OK", "error": "ERR", "stop": "HALT", "start": "ON"}
TABLES = {
    "grbl": {"model": "grbl", "axis": "z", "scale": 0.1},
    "position": {"commands": WORDS | {"poll": "WHERE", "position": "AT {azimuth*80:d} *"}},
    "polled": {"commands": WORDS | {"poll": "BUSY?", "done": "0"}},
    "bare": {"commands": {"move": ["C", "IA1M{azimuth/0.01:.0f},R"], "poll": "V", "done": "R", "terminator": "none"}},
    "unasked": {"commands": WORDS | {"done": "DONE*"}},
}


def report(text):
    return b"?", f"<{text}>\r\n".encode()


def at(state, x):
    return report(f"{state}|MPos:{x:.3f},0.000,0.000|FS:0,0|Pn:RHS")


def replay(keys, *exchanges, greeting=GREETING):
    link = Transcript(*exchanges)
    link.reply = greeting
    return open_turntable(make_profile(turntable=keys).turntable, link), link


def grbl(*exchanges, greeting=GREETING, **keys):
    return replay({"model": "grbl", **keys}, *exchanges, greeting=greeting)


def simulated(name, **keys):
    """The driver, its bench, and the table's true azimuth."""
    array = Controller.open(make_profile(receiver={"read": "R?"}, turntable=TABLES[name] | keys))
    driver = array._rig.open_turntable()
    return driver, array.simulator, lambda: array.simulator._rotator.azimuth(driver.port.link.now())


def test_grbl_is_awaited_and_turned_back_to_its_zero():
    table, link = grbl(
        report("Idle|MPos:0.000,0.000,0.000|FS:0,0|Pn:RHS|WCO:0.000,0.000,0.000"),
        SETTINGS,
        (b"$J=G21G90G53X-1.510F600.000\n", b"ok\r\n"),
        report("Jog|MPos:-0.575,0.000,0.000|FS:600,0|Pn:RHS"),
        at("Jog", -1.5),
        at("Idle", -1.5),
        at("Idle", -1.5),
        (b"$J=G21G90G53X0.000F600.000\n", b"ok\r\n"),
        at("Idle", 0),
    )
    assert table.turn(-1.51) == pytest.approx(-1.5)
    assert len(link.left) == 3
    table.close()
    assert not link.left


def test_grbl_that_reports_work_positions_and_did_not_restart():
    table, link = grbl(
        report("Idle|WPos:0.000,-5.000,0.000|FS:0,0|Pn:RHS"),
        report("Idle|WPos:0.000,-5.000,0.000|FS:0,0|Pn:RHS|WCO:0.000,5.000,0.000"),
        SETTINGS,
        (b"$J=G21G90G53Y0.200F60.000\n", b"ok\r\n"),
        report("Jog|WPos:0.000,-4.808,0.000|FS:0,0|Pn:RHS"),
        report("Idle|WPos:0.000,-4.800,0.000|FS:0,0|Pn:RHS"),
        greeting=b"",
        axis="y",
        scale=0.1,
    )
    assert table.turn(2) == pytest.approx(2)
    table.close()
    assert not link.left


def test_grbl_unlocked_refuses_a_move_beyond_its_soft_limits():
    table, link = grbl(
        at("Alarm", 0),
        (b"$X\n", b"[MSG:Caution: Unlocked]\r\nok\r\n"),
        at("Idle", 0),
        SETTINGS,
        (b"$J=G21G90G53X5.000F600.000\n", b"error:15\r\n"),
        *[CANCEL, at("Idle", 0)] * 2,
        greeting=GREETING + b"[MSG:'$H'|'$X' to unlock]\r\n",
        commands={"start": "$X"},
    )
    with pytest.raises(HardwareError, match="soft limits"):
        table.turn(5)
    assert not link.left


@pytest.mark.parametrize(
    ("exchanges", "keys", "words"),
    [
        ([at("Alarm", 0)], {}, "Home it"),
        ([at("Idle", 0), (b"$$\n", b"$13=1\r\nok\r\n")], {}, "inches"),
        ([at("Idle", 0)], {"axis": "a"}, "3 axes"),
        ([report("Idle,MPos:0.000,0.000,0.000,WPos:0.000,0.000,0.000")], {}, "older than 1.1"),
        ([at("Alarm", 0), (b"$H\n", b""), (b"\x18", b"ALARM:6\r\nok\r\n")], {"commands": {"start": "$H"}}, "no answer"),
    ],
)
def test_a_grbl_that_is_not_ready_gets_no_jog(exchanges, keys, words):
    table, link = grbl(*exchanges, **keys)
    with pytest.raises(HardwareError, match=words):
        table.turn(5)
    assert not link.left


def test_a_whole_turn_away_is_not_there_for_grbl():
    driver, bench, _ = simulated("grbl")
    bench._rotator.SPEED_DEG_S = 0
    bench._rotator.head_for = lambda _: None
    with pytest.raises(HardwareError, match="did not reach 360"):
        driver.turn(360)


def test_the_next_run_finds_the_same_zero_though_opening_restarts_grbl():
    array = Controller.open(make_profile(receiver={"read": "R?"}, turntable={"model": "grbl"}))
    for _ in range(2):
        array.simulator._rotator.restart()
        array.turn(70)
        assert array.simulator._rotator.azimuth(1e9) == pytest.approx(70)
        array.close()


@pytest.mark.parametrize("fault", ["restart", "unplug"])
def test_grbl_is_not_moved_once_its_position_is_lost(fault):
    driver, bench, true = simulated("grbl")
    driver.turn(40)
    bench._rotator.restart() if fault == "restart" else bench.inject("unplug", device="turntable")
    for _ in range(2):
        with pytest.raises(HardwareError, match=r"restarted|lost"):
            driver.turn(50)
        bench.inject(device="turntable")
    driver.close()
    assert true() == pytest.approx(40)


def test_grbl_in_a_profiles_own_words():
    words = {"start": "G90", "move": "G1 X{azimuth*0.5:.3f} F600", "ack": "ok", "error": "error", "poll": "?"}
    polls = [
        (b"?\n", f"<{state}|MPos:{x},0.000,0.000|FS:600,0|Pn:RHS>\r\nok\r\n".encode())
        for state, x in [("Idle", "0.000"), ("Run", "0.000"), ("Run", "0.675"), *[("Idle", "2.000")] * 20]
    ]
    table, link = replay(
        {"commands": words | {"position": "<*|MPos:{azimuth*0.5},*"}},
        (b"G90\n", b"ok\r\n"),
        polls[0],
        (b"G1 X2.000 F600\n", b"ok\r\n"),
        *polls[1:],
    )
    assert table.turn(4) == 4
    assert len(link.left) < 10


def test_a_done_from_before_the_move_or_its_start_is_not_believed():
    keys = {"commands": {"move": "G{azimuth:.0f}", "poll": "S", "done": "0"}}
    polls = [(b"S\n", reply) for reply in (b"S\n0\n", b"0\n", b"10\n", b"0\n")]
    table, link = replay(keys, (b"G7\n", b""), *polls, greeting=b"0\n")
    assert (table.turn(7.25), link.left) == (7, [])


def test_a_table_that_never_says_done_is_stopped_and_not_moved_again():
    table, link = replay(TABLES["unasked"], (b"ON\n", b"OK\nDONE\n"), (b"GOTO 800\n", b"OK\n"), (b"HALT\n", b"OK\n"))
    for words in ('no "DONE', "Start again"):
        with pytest.raises(HardwareError, match=words):
            table.turn(10)
    assert not link.left


def test_a_refusal_without_an_ack_is_heard_and_a_missing_stop_is_owned_up_to():
    keys = {"commands": {"move": "G{azimuth}", "error": "?", "poll": "S", "done": "R"}}
    table, _ = replay(keys, (b"G7\n", b"? range\n"), (b"S\n", b"R\n"))
    with pytest.raises(HardwareError, match=r"\? range") as error:
        table.turn(7)
    assert "may still be turning" in error.value.__notes__[0]


@pytest.mark.parametrize("name", TABLES)
def test_a_sweep_has_arrived_at_every_step(name):
    driver, bench, true = simulated(name, zero=20, reverse=True, settle=0.1)
    bench._rotator.lag_s, bench._rotator.SPEED_DEG_S = 0.3, 6
    for turn in (0, 0.25, 90, -45.5):
        assert driver.turn(turn) == pytest.approx(turn)
        assert true() == pytest.approx(20 - turn)
    assert driver.probe()


@pytest.mark.parametrize("name", ["grbl", "position", "polled"])
@pytest.mark.parametrize("kind", ["late", "drop", "mute", "glitch", "split", "echo"])
def test_no_fault_gives_a_false_arrival(name, kind):
    arrivals = 0
    for request in range(10):
        driver, bench, true = simulated(name)
        bench.inject(Fault(kind, request, seconds=6), device="turntable")
        for turn in (30, 5, 60):
            try:
                reached = driver.turn(turn)
            except HardwareError:
                continue
            assert (reached, true()) == pytest.approx((turn, turn))
            arrivals += 1
    assert arrivals >= 20


@pytest.mark.parametrize("name", ["grbl", "position", "polled"])
def test_an_interrupt_stops_the_table_and_leaves_it_there(name):
    def interrupt(*_):
        driver.port.link.sleep(0.5)
        raise KeyboardInterrupt

    driver, _, true = simulated(name)
    driver._arrive = interrupt
    with pytest.raises(KeyboardInterrupt) as error:
        driver.turn(170)
    driver.close()
    driver.port.link.sleep(10)
    assert true() == pytest.approx(45, abs=1)
    assert "put it back" in error.value.__notes__[0]


@pytest.mark.parametrize(
    ("move", "keys", "kind", "words"),
    [
        ("G{azimuth}", {"limits": [0, 90]}, HardwareError, "beyond the rotator's 0° to 90°"),
        ("G{azimuth/10:.0f}", {}, InputError, "would send -12° as -10°"),
        ("G{azimuth:03d}", {}, InputError, "-12 does not fit"),
    ],
)
def test_a_sweep_that_cannot_be_sent_sends_nothing(move, keys, kind, words):
    table, _ = replay({"commands": {"start": "ON", "move": move, "done": "D"}, **keys})
    with pytest.raises(kind, match=words):
        table.validate([0, 10, -12])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"port": "COM5"}, "model: grbl"),
        ({"model": "grbl", "port": 23}, "socket://"),
        ({"model": "grbl", "host": "table.local"}, "socket://"),
        ({"model": "grbl", "commands": {"stop": "!"}}, "only `start`"),
        ({"model": "commands"}, "Add `move"),
        ({"commands": {"move": "GO", "done": "D"}}, "never sends the azimuth"),
        ({"commands": {"move": "G{azimuth}", "ack": "OK"}}, "done or position"),
        ({"commands": {"move": "G{azimuth}", "position": "{azimuth}"}}, "poll"),
        ({"limits": [90, 0]}, "lowest azimuth first"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        make_profile(turntable=keys)


@pytest.mark.parametrize("name", ["grbl", "unasked"])
def test_over_a_socket(name):
    keys = TABLES[name] | {"startup": 0}
    keys |= {"commands": keys["commands"] | {"start": []}} if "commands" in keys else {}
    bench = Bench(make_profile(turntable=keys))
    with bench.serve(device="turntable") as server:
        table = open_turntable(make_profile(turntable=keys | {"port": server.port}).turntable)
        assert table.turn(3) == pytest.approx(3)
        assert bench._rotator.azimuth(1e12) == pytest.approx(3)
        table.close()
