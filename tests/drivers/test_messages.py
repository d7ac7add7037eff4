"""The notation of a board's own messages, and replies that have no line ends."""

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes, open_board
from endfire.profiles import HardwareError, InputError
from helpers import Transcript, feed, make_profile, needs_pty

CODES = Codes((1, 63), (2, 0))
EACH = {"each": "{phase:u8} {atten:u8}"}
FRAME = {"binary": True, "all": ["AA", EACH]}
SENT = bytes.fromhex("AA 01 02 3F 00")


def profile_with(commands, **board):
    return make_profile(2, board={"commands": commands, "startup": 0} | board)


@pytest.mark.parametrize(
    ("commands", "sent"),
    [
        ({"all": ["AA 55 ( 02 {length:u8} [", EACH, "] ) {sum:u8}"]}, "AA 55 02 04 01 02 3F 00 48"),
        ({"all": ["(", EACH, ") {xor:u8}"]}, "01 02 3F 00 3C"),
        ({"all": ["(", EACH, ") {sum*-1:u8}"]}, "01 02 3F 00 BE"),
        ({"all": ["[ {length+1:u16be}", EACH, "]"]}, "00 07 01 02 3F 00"),
        # Modbus's own check value for "123456789" is 0x4B37.
        ({"all": ["( 313233343536373839 ) {crc16:u16le}", EACH]}, "313233343536373839 37 4B 01 02 3F 00"),
        ({"all": [{"each": "{phase_deg*10:u16le} {atten_db*-2:i8}", "between": "0x2C"}]}, "38 00 FE 2C D8 0D 00"),
    ],
)
def test_binary_frames(commands, sent):
    profile, link = profile_with(commands | {"binary": True}), Transcript((bytes.fromhex(sent), b""))
    open_board(profile, link).program(CODES)
    log = []
    with Controller.open(profile, log=log.append) as array:
        array.send(CODES)
        assert (link.left, array.simulator.codes, log) == ([], CODES, [f"> {bytes.fromhex(sent).hex(' ')}"])


@pytest.mark.parametrize(
    ("commands", "channels", "sent"),
    [
        ({"set": "V{channel+1}={phase*0.5+1:.2f},{atten/4}"}, [0, 1], [b"V1=1.50,0.5\n", b"V2=32.50,0\n"]),
        ({"all": ["P ", {"each": "{phase:02X}{atten:02X}"}, " "]}, [2, 1], [b"P 3F000102 \n"]),
        ({"all": [{"each": "{channel}:{phase}/{atten}", "between": " "}]}, [0, 5], [b"0:1/2 5:63/0\n"]),
        (
            {"all": ["{{", {"each": "{phase},{atten}", "between": ";"}, "}}"], "latch": "{go}"},
            [0, 1],
            [b"{1,2;63,0}\n", b"{go}\n"],
        ),
    ],
)
def test_text_messages(commands, channels, sent):
    profile, link = profile_with(commands, channels=channels), Transcript(*((each, b"") for each in sent))
    open_board(profile, link).program(CODES)
    with Controller.open(profile) as array:
        array.send(CODES)
        assert (link.left, array.simulator.codes) == ([], CODES)


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ({"binary": True, "set": "{channel:u8} {phase_deg:u8} {atten:u8}"}, r"259 does not fit \{phase_deg:u8\}"),
        ({"binary": True, "set": "{channel-1:u8} {phase:u8} {atten:u8}"}, "-1 does not fit"),
        ({"binary": True, "set": "{channel:u8} {phase:u8} {atten_db:u8}"}, "round code 1 to another"),
        ({"binary": True, "set": "{channel:u8} {phase} {atten:u8}"}, "needs a size"),
        ({"binary": True, "set": "A {channel:u8} {phase:u8} {atten:u8}"}, "not a hex byte"),
        ({"binary": True, "all": [EACH, "{sum:u8}"]}, "needs one"),
        ({"binary": True, "all": ["(", EACH, "{sum:u8} )"]}, "cannot cover itself"),
        ({"binary": True, "all": ["[", EACH, "] {length*100:u8}"]}, "400 does not fit"),
        (FRAME | {"ack": "OK"}, "not hex bytes"),
        (FRAME | {"terminator": "lf"}, "has none"),
        ({"set": "{channel} {phase*0.04:.1f} {atten}"}, "hides steps of 0.04"),
        ({"set": "{channel} {phase}{atten:1d}"}, "nothing shows where"),
        ({"all": [{"each": "{phase}"}, {"each": "{atten},"}]}, "nothing shows where"),
        ({"all": ["{phase}", {"each": "{atten},"}]}, "has no value here"),
        ({"set": "{channel} {phase} {amplitude}"}, "law: linear"),
        ({"set": "{channel} {phase} {atten} {sum}"}, "binary: true"),
        ({"set": "{channel} {phase-70:02X} {atten}"}, "has no sign"),
        ({"latch": "GO"}, "give one of"),
    ],
)
def test_what_could_send_a_wrong_value_is_refused_with_its_line(commands, words):
    with pytest.raises(InputError, match=rf"profile:\d+: board.commands.*{words}"):
        profile_with(commands)


def test_a_gap_in_positions_is_refused():
    with pytest.raises(InputError, match="gaps"):
        profile_with(FRAME, channels=[0, 2])


def test_an_acknowledgement_inside_an_echo_or_a_refusal_is_none():
    profile = profile_with(FRAME | {"ack": "02"})
    assert open_board(profile, Transcript((SENT, SENT + b"\2"))).program(CODES).attempts == 1
    for reply in (SENT, b"\x15\2"):
        with pytest.raises(HardwareError):
            open_board(profile, Transcript(*[(SENT, reply)] * 99)).program(CODES)


def test_an_error_reply_stops_the_latch_of_a_board_with_no_acknowledgement():
    commands = {"all": [{"each": "{phase},{atten}", "between": " "}], "latch": "GO", "error": "!"}
    with pytest.raises(HardwareError, match="refused.*!7.*Nothing was latched"):
        open_board(profile_with(commands), Transcript(*[(b"1,2 63,0\n", b"!7\n")] * 2)).program(CODES)


def test_a_greeting_that_the_profile_does_not_know_is_no_restart():
    commands = {"all": [{"each": "{phase},{atten}", "between": " "}], "ack": "Done", "terminator": "none"}
    link = Transcript((b"1,2 63,0", b"Done"))
    link.reply = b"Hello"
    delivery = open_board(profile_with(commands), link).program(CODES)
    assert (delivery.attempts, delivery.cautions) == (1, ('The board also said "Hello".',))


def test_a_terminator_with_a_slow_reply_that_has_no_line_end():
    commands = {
        "all": [{"each": "{phase},{atten}", "between": " "}],
        "ack": "RDY",
        "terminator": "cr",
        "line_end": False,
    }
    link = Transcript((b"1,2 63,0\r", b"RDY"))
    read, due = link.read, iter([0.3, 0.5, 0.7, 99])
    link.next_at = next(due)

    def slowly(timeout_s):
        if link.time + timeout_s < link.next_at:
            link.sleep(timeout_s + 1e-9)
            return b""
        link.time, link.next_at = link.next_at, next(due)
        return read(0)

    link.read = slowly
    assert open_board(profile_with(commands), link).program(CODES).attempts == 1


def test_an_echo_that_comes_back_is_a_restart_and_a_silent_start_is_reported():
    commands = {"start": "E d", "set": "P{channel} {phase} {atten}", "latch": "I p", "ack": "OK"}
    start, first, second, latch = (b"E d\n", b""), (b"P0 1 2\n", b"OK\n"), (b"P1 63 0\n", b"OK\n"), (b"I p\n", b"OK\n")
    link = Transcript(start, first, (second[0], b"P1 63 0\nOK\n"), start, first, second, latch)
    delivery = open_board(profile_with(commands), link).program(CODES)
    assert (link.left, delivery.attempts, '"E d" drew no answer' in delivery.cautions[0]) == ([], 2, True)


def test_messages_keep_their_distance():
    link, times = Transcript((b"S0 1 2\n", b""), (b"S1 63 0\n", b""), (b"GO\n", b"")), []
    write, link.write = link.write, lambda data: (times.append(link.time), write(data))
    commands = {"set": "S{channel} {phase} {atten}", "latch": "GO", "delay": "2 s"}
    open_board(profile_with(commands, baud=100), link).program(CODES)
    # Seven bytes take 0.7 s to leave.
    assert (times[1] - times[0], times[2] - times[1] >= 2.8) == (pytest.approx(2.7), True)


@needs_pty
def test_control_lines_are_set_before_the_port_opens(monkeypatch):
    import serial

    seen = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: seen.append((port.dtr, port.rts)))
    for keys in ({}, {"dtr": False}, {"rts": "off"}):
        open_board(profile_with(FRAME, port="/nowhere", **keys))
    assert seen == [(True, True), (False, True), (True, False)]


def test_a_linear_amplitude_gives_the_beam():
    stages = feed(14) | {"attenuator": {"bits": 10, "law": "linear"}}
    commands, log = {"set": "{channel} {phase} {amplitude}"}, []
    with Controller.open(make_profile(feed=stages, board={"commands": commands}), log=log.append) as array:
        beam = array.apply(hpbw_deg=28, effort=0, strict=True)
        words = [int(line.split()[3]) for line in log]
        assert words == [1023 - code for code in beam.codes.atten] == pytest.approx(1023 * abs(beam.gains))
        assert array.simulator.field([0, 40]) == pytest.approx(beam.design.array.pattern(beam.gains, [0, 40]))
        array.park()
        assert abs(array.simulator.field(0)) == 0
