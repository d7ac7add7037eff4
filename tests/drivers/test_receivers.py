"""Literal transcripts for every instrument, and the same drivers against the simulator's on real sockets."""

import cmath

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes
from endfire.drivers.receivers.receiver import BadReading
from endfire.drivers.registry import open_receiver
from endfire.profiles import HardwareError
from endfire.sim import Bench
from helpers import Transcript, make_profile

NO_ERROR = b'+0,"No error"\n'


def receiver(link, **keys):
    return open_receiver(make_profile(receiver=keys).receiver, 2.4e9, link)


def one_by_one(exchanges):
    """Each line of an exchange is a write of its own, and the reply follows the last."""
    for sent, reply in exchanges:
        *first, last = sent.splitlines(keepends=True)
        yield from ((line, b"") for line in first)
        yield last, reply


def session(keys, *exchanges):
    link = Transcript(*one_by_one(exchanges))
    instrument = receiver(link, **keys)
    value = instrument.reading(0)
    instrument.close()
    assert not link.left
    return value


def queries(*pairs):
    return [
        (f"{query}\n".encode(), f"{reply}\n".encode()) for query, reply in zip(pairs[::2], pairs[1::2], strict=True)
    ]


def test_keysight_pna():
    value = session(
        {"model": "keysight-pna", "bandwidth": "1 kHz"},
        (b"*IDN?\n", b"Keysight Technologies,N5222B,MY1,A.13\n"),
        (b"CALC1:PAR:DEL 'endfire'\n*CLS\n", b""),
        *queries("SENS1:SWE:MODE?", "CONT", "TRIG:SOUR?", "IMM", "CALC1:PAR:SEL?", '"CH1_S11_1"'),
        *queries("SENS1:SWE:TYPE?", "LIN", "SENS1:FREQ:CW?", "+1.0E+009", "SENS1:SWE:POIN?", "+201"),
        *queries("SENS1:AVER:STAT?", "1", "SENS1:BWID?", "+1.0E+005", "FORM?", "REAL,+64", "SENS1:CORR:STAT?", "1"),
        (
            b"CALC1:PAR:EXT 'endfire',S21\nSENS1:SWE:MODE HOLD\nTRIG:SOUR IMM\nCALC1:PAR:SEL 'endfire'\n"
            b"SENS1:SWE:TYPE CW\nSENS1:FREQ:CW 2400000000\nSENS1:SWE:POIN 2\nSENS1:AVER:STAT 0\nSENS1:BWID 1000\n"
            b"FORM ASC,0\nSYST:ERR?\n",
            NO_ERROR,
        ),
        *queries("SENS1:FREQ:CW?", "+2.4E+009", "SENS1:BWID?", "+1.0E+003", "SENS1:SWE:TIME?", "+2.0E-003"),
        (b"SENS1:SWE:MODE SING\n*OPC?\n", b"+1\n"),
        (b"CALC1:DATA? SDATA\n", b"+1.0E-002,-2.0E-002,+3.0E-002,-4.0E-002\n"),
        (b"SYST:ERR?\n", NO_ERROR),
        (
            b"CALC1:PAR:DEL 'endfire'\nFORM REAL,+64\nSENS1:BWID +1.0E+005\nSENS1:AVER:STAT 1\nSENS1:SWE:POIN +201\n"
            b'SENS1:FREQ:CW +1.0E+009\nSENS1:SWE:TYPE LIN\nCALC1:PAR:SEL "CH1_S11_1"\nTRIG:SOUR IMM\n'
            b"SENS1:SWE:MODE CONT\nSENS1:CORR:STAT 1\nSYST:ERR?\n",
            NO_ERROR,
        ),
    )
    assert value == pytest.approx(0.02 - 0.03j)


def test_keysight_ena():
    value = session(
        {"model": "ENA", "power": "-12 dBm"},
        (b"*IDN?\n", b"Agilent Technologies,E5071C,MY1,B.14\n"),
        (b"*CLS\n", b""),
        *queries("INIT1:CONT?", "1", "TRIG:SOUR?", "INT", "CALC1:PAR1:DEF?", "S11", "SENS1:SWE:TYPE?", "LOG"),
        *queries("SENS1:FREQ:STAR?", "+1E5", "SENS1:FREQ:STOP?", "+3E9", "SENS1:SWE:POIN?", "+201"),
        *queries("SENS1:AVER?", "0", "SOUR1:POW?", "+0", "FORM:DATA?", "ASC"),
        (
            b"CALC1:PAR1:SEL\nINIT1:CONT 0\nTRIG:SOUR BUS\nCALC1:PAR1:DEF S21\nSENS1:SWE:TYPE LIN\n"
            b"SENS1:FREQ:STAR 2400000000\nSENS1:FREQ:STOP 2400000000\nSENS1:SWE:POIN 2\nSENS1:AVER 0\n"
            b"SOUR1:POW -12\nFORM:DATA ASC\nSYST:ERR?\n",
            NO_ERROR,
        ),
        *queries("SENS1:FREQ:STAR?", "+2.4E9", "SOUR1:POW?", "-12", "SENS1:SWE:TIME?", "+1E-3"),
        (b"ABOR\nINIT1\nTRIG:SING\n*OPC?\n", b"+1\n"),
        (b"CALC1:SEL:DATA:SDAT?\n", b"+1,+2,+1,+2\n"),
        (b"SYST:ERR?\n", NO_ERROR),
        (
            b"FORM:DATA ASC\nSOUR1:POW +0\nSENS1:AVER 0\nSENS1:SWE:POIN +201\nSENS1:FREQ:STOP +3E9\n"
            b"SENS1:FREQ:STAR +1E5\nSENS1:SWE:TYPE LOG\nCALC1:PAR1:DEF S11\nTRIG:SOUR INT\nINIT1:CONT 1\nSYST:ERR?\n",
            NO_ERROR,
        ),
    )
    assert value == 1 + 2j


def test_rs_znb():
    value = session(
        {"model": "rs-znb"},
        (b"*IDN?\n", b"Rohde-Schwarz,ZNB8-4Port,1311601044102961,2.82\n"),
        (b"CALC1:PAR:DEL 'endfire'\n*CLS\n", b""),
        *queries("INIT1:CONT?", "1", "TRIG1:SEQ:SOUR?", "IMM", "CALC1:PAR:SEL?", "''", "SENS1:SWE:COUN?", "4"),
        *queries("SENS1:SWE:TYPE?", "LIN", "SENS1:FREQ:CW?", "1000000000", "SENS1:SWE:POIN?", "201"),
        *queries("SENS1:AVER:STAT?", "0", "FORM?", "ASC,0"),
        (
            b"CALC1:PAR:SDEF 'endfire','S21'\nINIT1:CONT OFF\nTRIG1:SEQ:SOUR IMM\nCALC1:PAR:SEL 'endfire'\n"
            b"SENS1:SWE:COUN 1\nSENS1:SWE:TYPE POIN\nSENS1:FREQ:CW 2400000000\nSENS1:SWE:POIN 2\n"
            b"SENS1:AVER:STAT OFF\nFORM ASC,0\nSYST:ERR?\n",
            b'0,"No error"\n',
        ),
        *queries("SENS1:FREQ:CW?", "2400000000", "SENS1:SWE:TIME?", "0.001"),
        (b"INIT1:IMM\n*OPC?\n", b"1\n"),
        (b"CALC1:DATA? SDAT\n", b"0.5,0,0.5,0\n"),
        (b"SYST:ERR?\n", b'0,"No error"\n'),
        (
            b"CALC1:PAR:DEL 'endfire'\nFORM ASC,0\nSENS1:AVER:STAT 0\nSENS1:SWE:POIN 201\nSENS1:FREQ:CW 1000000000\n"
            b"SENS1:SWE:TYPE LIN\nSENS1:SWE:COUN 4\nTRIG1:SEQ:SOUR IMM\nINIT1:CONT 1\nSYST:ERR?\n",
            NO_ERROR,
        ),
    )
    assert value == 0.5


def test_copper_mountain():
    """The identity is that in QCoDeS's model of an M5180."""
    value = session(
        {"model": "CMT", "bandwidth": "1 kHz"},
        (b"*IDN?\n", b"CMT, M5180, 23047001, 25.3.1/2\n"),
        (b"*CLS\n", b""),
        *queries("TRIG:SOUR?", "INT", "INIT1:CONT?", "0", "CALC1:PAR1:DEF?", "S11", "SENS1:SWE:TYPE?", "LOG"),
        *queries("SENS1:FREQ:STAR?", "300000", "SENS1:FREQ:STOP?", "18000000000", "SENS1:SWE:POIN?", "201"),
        *queries("SENS1:AVER:STAT?", "1", "SENS1:BWID?", "100000", "FORM:DATA?", "ASC"),
        (
            b"TRIG:SOUR BUS\nINIT1:CONT 1\nCALC1:PAR1:DEF S21\nSENS1:SWE:TYPE LIN\nSENS1:FREQ:STAR 2400000000\n"
            b"SENS1:FREQ:STOP 2400001000\nSENS1:SWE:POIN 2\nSENS1:AVER:STAT 0\nSENS1:BWID 1000\nFORM:DATA ASC\n"
            b"SYST:ERR?\n",
            b"0, No error\n",
        ),
        *queries("SENS1:FREQ:STAR?", "2400000000", "SENS1:BWID?", "1000", "TRIG:SEQ:SING\n*OPC?", "1"),
        *queries("CALC1:TRAC1:DATA:SDAT?", "1,2,3,4", "SYST:ERR?", "0, No error"),
        (
            b"ABOR\nFORM:DATA ASC\nSENS1:BWID 100000\nSENS1:AVER:STAT 1\nSENS1:SWE:POIN 201\n"
            b"SENS1:FREQ:STOP 18000000000\nSENS1:FREQ:STAR 300000\nSENS1:SWE:TYPE LOG\nCALC1:PAR1:DEF S11\n"
            b"INIT1:CONT 0\nTRIG:SOUR INT\nSYST:ERR?\n",
            b"0, No error\n",
        ),
    )
    assert value == 2 + 3j


def test_librevna():
    value = session(
        {"model": "librevna"},
        *queries("*IDN?", "LibreVNA,LibreVNA-GUI,2061,1.6.2", ":DEV:CONN?", "2061", ":DEV:MODE?", "VNA"),
        *queries(":VNA:TRAC:PARAM? S21", "S21", ":VNA:TRAC:PAUSED? S21", "FALSE", ":VNA:TRAC:TYPE? S21", "Overwrite"),
        (b"*CLS\n", b""),
        *queries(":VNA:ACQ:SINGLE?", "FALSE", ":VNA:SWEEP?", "FREQUENCY", ":VNA:FREQ:START?", "1000000"),
        *queries(":VNA:FREQ:STOP?", "6000000000", ":VNA:ACQ:POINTS?", "501", ":VNA:ACQ:AVG?", "3"),
        *queries(":VNA:ACQ:RUN?", "TRUE"),
        (
            b":VNA:ACQ:SINGLE TRUE\n:VNA:SWEEP FREQUENCY\n:VNA:FREQ:START 2400000000\n:VNA:FREQ:STOP 2400001000\n"
            b":VNA:ACQ:POINTS 2\n:VNA:ACQ:AVG 1\n*ESR?\n",
            b"0\n",
        ),
        *queries(":VNA:FREQ:START?", "2400000000"),
        (b":VNA:ACQ:STOP\n:VNA:ACQ:SINGLE TRUE\n*OPC?\n", b"1\n"),
        *queries(":VNA:TRAC:DATA? S21", "[2.4e+09,0.1,-0.2],[2.4e+09,0.3,-0.4]", "*ESR?", "1"),
        *queries(":DEV:STA:UNLO?", "FALSE", ":DEV:STA:ADCOVER?", "FALSE", ":DEV:STA:UNLEV?", "FALSE"),
        (
            b":VNA:ACQ:STOP\n:VNA:ACQ:AVG 3\n:VNA:ACQ:POINTS 501\n:VNA:FREQ:STOP 6000000000\n:VNA:FREQ:START 1000000\n"
            b":VNA:SWEEP FREQUENCY\n:VNA:ACQ:SINGLE FALSE\n:VNA:ACQ:RUN\n*ESR?\n",
            b"0\n",
        ),
    )
    assert value == pytest.approx(0.2 - 0.3j)


def test_nanovna(monkeypatch):
    monkeypatch.setattr("os.urandom", bytes)
    scan = b"scan 2400000000 2400000000 2 7\r"
    value = session(
        {"model": "nanovna"},
        (b"\r", b"\r\nch> \r\nNanoVNA Shell\r\nch> "),
        (b"sync00000000\r", b"sync00000000\r\nsync00000000?\r\nch> "),
        (b"version\r", b"version\r\n1.2.27\r\nch> "),
        (b"info\r", b"info\r\nBoard: NanoVNA-H 4\r\nch> "),
        (b"sweep\r", b"sweep\r\n50000 900000000 401\r\nch> "),
        (scan, scan + b"\n2400000000 0.5 0.6 0.010 -0.020 \r\n2400000000 0.5 0.6 0.030 -0.040 \r\nch> "),
        (b"sweep 50000 900000000 401\r", b"sweep 50000 900000000 401\r\nch> "),
        (b"resume\r", b"resume\r\nch> "),
    )
    assert value == pytest.approx(0.02 - 0.03j)


@pytest.mark.parametrize(
    ("board", "frequency", "words"),
    [
        ("NanoVNA", "900 MHz", None),
        ("NanoVNA-H 4", "2.4 GHz", "rated to 1.5 GHz"),
        ("NanoVNA-H 4", "2.8 GHz", "ends at 2.7 GHz"),
        ("NanoVNA-H", "2.4 GHz", "ends at 1.5 GHz"),
        ("NanoVNA-F", "5.8 GHz", "ends at 4.29 GHz"),
    ],
)
def test_a_nanovna_is_not_trusted_beyond_its_range(board, frequency, words):
    array = Controller.open(make_profile(2, array={"frequency": frequency}, receiver={"model": "nanovna"}))
    array.simulator._wire("receiver").device.board = board
    if words and "ends" in words:
        with pytest.raises(HardwareError, match=words):
            array.read()
    else:
        array.read()
        assert [words in sentence for sentence in array._rig.incidents] == ([True] if words else [])


def test_the_generic_receiver_sends_only_what_is_listed():
    assert session({"read": "READ?"}, (b"READ?\n", b"1.5e-3,-2\r\n")) == 0.0015 - 2j
    meter = {"setup": ["FREQ {frequency}"], "trigger": ["INIT", "*OPC?"], "read": "FETC?", "reading": "dBm"}
    value = session(
        meter | {"errors": "SYST:ERR?", "close": "INIT:CONT ON"},
        (b"FREQ 2400000000\n", b""),
        *queries("SYST:ERR?", "0", "INIT\n*OPC?", "1", "FETC?", "-20.0", "SYST:ERR?", "0"),
        (b"INIT:CONT ON\n", b""),
    )
    assert value == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("reading", "reply", "words"),
    [
        ("complex", b"1.2,3#4\n", "not the numbers"),
        ("dbm", b"-inf\n", "overflow"),
        ("dbm", b"-999\n", "not one level"),
        ("complex", b"-20\n", "reading: dbm"),
        ("complex", b"nan,0\n", "overflow"),
        ("dbm", b"9.91E37\n", "overflow"),
        ("dbm", b"1,2\n", "not one level"),
    ],
)
def test_a_reply_that_is_no_reading(reading, reply, words):
    with pytest.raises(BadReading, match=words):
        receiver(Transcript((b"R?\n", reply)), read="R?", reading=reading).read()


@pytest.mark.parametrize(
    ("entry", "kind"), [('-231,"Data questionable, overload"', BadReading), ('-113,"Undefined"', HardwareError)]
)
def test_the_error_queue_is_read(entry, kind):
    link = Transcript(*queries("R?", "1,2", "SYST:ERR?", entry, "SYST:ERR?", "+0"))
    with pytest.raises(HardwareError, match=entry) as error:
        receiver(link, read="R?", errors="SYST:ERR?").read()
    assert type(error.value) is kind


def test_a_trace_that_lost_points_is_read_again():
    instrument = receiver(
        Transcript(*queries("R?", "1,2,3,4", "R?", "3,4", "R?", "1,2,3,4", "R?", "1,2,3,4")), read="R?"
    )
    assert [instrument.reading(0), instrument.reading(0)] == [2 + 3j, 2 + 3j]
    assert "1 points, not 2" in instrument.incidents[0]


def test_a_sweep_that_is_not_complete_is_not_read():
    with pytest.raises(HardwareError, match="out of step"):
        receiver(Transcript(*queries("INIT;*OPC?", "0")), trigger="INIT;*OPC?", read="R?").read()


def test_a_pause_follows_a_command_that_has_no_reply():
    link = Transcript((b"INIT\n", b""), (b"R?\n", b"1,2\n"))
    receiver(link, trigger="INIT", read="R?", delay="30 ms").read()
    assert link.time == pytest.approx(0.03)


@pytest.mark.parametrize("flag", ["UNLO", "ADCOVER", "UNLEV"])
def test_a_librevna_that_is_unlocked_or_overloaded_gives_no_reading(flag):
    array = Controller.open(make_profile(2, receiver={"model": "librevna"}))
    analyser = array.simulator._wire("receiver").device
    answer = analyser.answer_line
    analyser.answer_line = lambda line: "TRUE" if line == f":DEV:STA:{flag}?" else answer(line)
    with pytest.raises(BadReading, match=flag):
        array.read()


def test_a_power_that_the_analyser_does_not_have_is_pointed_out():
    array = Controller.open(make_profile(2, receiver={"model": "librevna", "power": 10}))
    analyser = array.simulator._wire("receiver").device
    answer = analyser.answer_line
    analyser.answer_line = lambda line: answer(line.replace("LVL 10", "LVL 0"))
    array.read()
    assert array._rig.incidents == ["simulated receiver: the instrument took 0 dBm for a power of 10 dBm."]


@pytest.mark.parametrize(
    ("model", "header", "value"), [("librevna", "VNA:ACQ:RUN", "FALSE"), ("keysight-pna", "SENS1:CORR:STAT", "0")]
)
def test_what_was_off_stays_off(model, header, value):
    with Controller.open(make_profile(2, receiver={"model": model})) as array:
        settings = array.simulator._wire("receiver").device.settings
        settings[header] = value
        array.read()
    assert settings[header] == value


@pytest.mark.parametrize(
    ("identity", "asked", "words"),
    [
        ("LibreVNA,LibreVNA-GUI,2061,1.5.1", 1, "Before 1.6.2"),
        ("LibreVNA,LibreVNA-GUI,2061,1.6.1", 1, "Before 1.6.2"),
        ("Keysight,N5222B,1,1.7", 2, "receiver.model"),
    ],
)
def test_an_old_or_other_instrument_is_left_untouched(identity, asked, words):
    instrument = receiver(Transcript(*queries("*IDN?", identity) * asked), model="librevna")
    with pytest.raises(HardwareError, match=f"wrong identity.*{words}"):
        instrument.prepare()
    instrument.close()


@pytest.mark.parametrize(
    "model", ["scpi", "pna", "ena", "rs-znb", "cmt", "librevna", "nanovna", "nanovna-v2", "litevna"]
)
def test_readings_over_a_socket_are_fresh_and_the_sweep_is_restored(model):
    keys = {"model": model, "angle": 30} | ({"read": "READ?"} if model == "scpi" else {})
    bench = Bench(make_profile(2, receiver=keys))
    instrument = bench._wire("receiver").device
    before = dict(getattr(instrument, "settings", {}))
    with bench.serve() as board, bench.serve(device="receiver") as server:
        address = (
            {"port": server.port} if model in ("nanovna", "nanovna-v2", "litevna") else {"resource": server.resource}
        )
        with Controller.open(make_profile(2, board={"port": board.port}, receiver=keys | address)) as array:
            ratios = []
            for phase in (0, 9, 50):
                array.send(Codes((0, phase), (0, 3)))
                ratios.append(array.read() / bench.field(30))
    assert ratios == pytest.approx([cmath.rect(0.01, 1)] * 3, rel=1e-4)
    assert getattr(instrument, "settings", {}) == before
    assert not getattr(instrument, "errors", None)
    assert not getattr(instrument, "paused", False)


def test_the_simulator_serves_stale_data_to_a_caller_that_does_not_wait():
    array = Controller.open(make_profile(2, receiver={"model": "rs-znb"}))
    old = array.read()
    array.send(Codes((0, 48), (0, 0)))
    hasty = array.simulator.link("receiver")
    hasty.write(b"INIT1:IMM\nCALC1:DATA? SDAT\n")
    assert complex(*map(float, hasty.read(1).split(b",")[:2])) == pytest.approx(old)
    assert abs(array.read()) > 10 * abs(old)


@pytest.mark.parametrize(("settle", "fresh"), [(0.001, False), (0.02, True)])
def test_the_settling_time_is_honoured(settle, fresh):
    array = Controller.open(make_profile(2, receiver={"read": "R?", "settle": settle}, simulator={"settle": 0.01}))
    array.send(Codes((0, 0), (0, 63)))
    assert (abs(array.read()) > 0.005) == fresh
