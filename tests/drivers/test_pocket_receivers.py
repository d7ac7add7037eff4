"""The NanoVNA V2, LiteVNA and tinySA. The transcripts are what their firmware's own code answered, built for a PC."""

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes
from endfire.drivers.receivers.receiver import BadReading
from endfire.drivers.registry import open_receiver
from endfire.profiles import HardwareError
from endfire.sim import Fault
from helpers import Transcript, make_profile

V2_SYNC = (bytes.fromhex("00" * 9 + "0d10f0" * 12 + "10f210f310f4"), bytes.fromhex("3202" * 12 + "030104"))
V2_SETUP = bytes.fromhex("202600 230000180d8f00000000 23100000000000000000 21200200 21220100")
V2_READ = bytes.fromhex("203000 183004")
# S21 went from 0.5 to 0.03 − 0.04j just before the FIFO was cleared, and the first record still has the old value.
V2_RECORDS = bytes.fromhex(
    "000000400000000068666606000000000000002000000000010000000000002e"
    "000000400000000068666606000000001e85eb01d8a370fd0000000000000030"
    "000000400000000068666606000000001e85eb01d8a370fd0100000000000065"
    "000000400000000068666606000000001e85eb01d8a370fd0000000000000030"
)


def shell(command, *lines):
    return f"{command}\r".encode(), "\r\n".join([command, *lines, "ch> "]).encode()


TINYSA_HELLO = (
    (b"\r", b"\r\n?\r\nch> "),
    shell("sync00010203", "sync00010203?"),
    shell("version", "tinySA4_v1.4-host", "HW Version:V0.4.5.1 "),
)


@pytest.fixture
def replay(monkeypatch):
    monkeypatch.setattr("os.urandom", lambda count: bytes(range(count)))

    def opened(model, *exchanges):
        return open_receiver(make_profile(receiver={"model": model}).receiver, 2.4e9, Transcript(*exchanges))

    return opened


def simulated(model, frequency="2.4 GHz"):
    return Controller.open(make_profile(2, array={"frequency": frequency}, receiver={"model": model, "angle": 30}))


def test_nanovna_v2(replay):
    vna = replay("nanovna-v2", V2_SYNC, (V2_SETUP, b""), V2_SYNC, (V2_READ, V2_RECORDS), (b"\x20\x26\x02\x0d", b"2"))
    assert vna.reading(0) == pytest.approx(0.03 - 0.04j)
    vna.close()
    assert (vna.identity, vna.port.link.left) == ("NanoVNA V2 hardware 3 firmware 1.4", [])


@pytest.mark.parametrize(
    "records", [V2_RECORDS[:112] + b"\x1f" + V2_RECORDS[113:], b"\0" + V2_RECORDS], ids=["a bit", "a stray byte"]
)
def test_damaged_records_are_no_reading(replay, records):
    with pytest.raises(BadReading, match="damaged"):
        replay("litevna", V2_SYNC, (V2_READ, records)).read()


def test_firmware_without_checksums_is_read(replay):
    records = bytes(0 if place % 32 == 31 else byte for place, byte in enumerate(V2_RECORDS))
    assert replay("litevna", V2_SYNC, (V2_READ, records)).read() == pytest.approx(0.03 - 0.04j)


def test_a_v2_in_its_bootloader_is_left_alone(replay):
    with pytest.raises(HardwareError, match="bootloader"):
        replay("nanovna-v2", (V2_SYNC[0], V2_SYNC[1][:-2] + b"\xff\x00")).prepare()


def test_tinysa(replay):
    rows = ("2400000000 -4.025000e+01 0.000000000 ", "2400000000 -4.075000e+01 0.000000000 ")
    analyser = replay(
        "tinysa",
        *TINYSA_HELLO,
        shell("sweep", "0 800000000 450"),
        shell("sweep cw 2400000000"),
        shell("sweep", "2400000000 2400000000 450"),
        *map(shell, ("trace 1 view on", "trace 1 freeze off", "calc off", "trace dBm")),
        shell("trace", "1: dBm -10.000000000 10.000000000 "),
        shell("scan 2400000000 2400000000 2 3", *rows),
        *map(shell, ("sweep 0 800000000 450", "resume")),
    )
    assert analyser.reading(0) ** 2 == pytest.approx((10**-4.025 + 10**-4.075) / 2)
    analyser.close()
    assert not analyser.port.link.left


def test_model_nanovna_refuses_a_tinysa(replay):
    with pytest.raises(HardwareError, match="model: tinysa"):
        replay("nanovna", *TINYSA_HELLO, shell("info", "tinySA ULTRA")).prepare()


def test_model_tinysa_refuses_a_nanovna(replay):
    with pytest.raises(HardwareError, match="not a tinySA"):
        replay("tinysa", *TINYSA_HELLO[:2], shell("version", "1.2.27")).prepare()


@pytest.mark.parametrize(
    ("model", "frequency", "words"),
    [("nanovna-v2", "5.8 GHz", "to 4.4 GHz"), ("litevna", "7 GHz", "to 6.3 GHz"), ("tinysa", "13 GHz", "to 12000 MHz")],
)
def test_a_frequency_out_of_range_is_refused_and_the_instrument_left_as_found(model, frequency, words):
    array = simulated(model, frequency)
    device = array.simulator._wire("receiver").device
    before = dict(getattr(device, "settings", {}))
    with pytest.raises(HardwareError, match=words):
        array.read()
    assert (getattr(device, "settings", {}), device.paused) == (before, False)


@pytest.mark.parametrize("model", ["NanoVNA V2", "LiteVNA", "tinySA"])
@pytest.mark.parametrize("kind", ["late", "mute", "glitch", "split", "banner"])
def test_readings_are_fresh_through_a_fault(model, kind):
    for at in range(4):
        with simulated(model) as array:
            array.read()
            array.simulator.inject(Fault(kind, at, seconds=7), device="receiver")
            for phase in (48, 16, 0, 40):
                array.send(Codes((0, phase), (0, 3)))
                assert abs(array.read()) == pytest.approx(0.01 * abs(array.simulator.field(30)), rel=1e-4)
        assert not array.simulator._wire("receiver").device.paused
