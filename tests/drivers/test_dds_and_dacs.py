"""The AD9959 and the SPI DACs, against frames worked out from their published formats."""

import cmath
import math

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes, open_board
from endfire.drivers.chips import ad9959
from endfire.profiles import InputError
from endfire.sim import Bench
from helpers import make_profile
from transports import CHAINS, DDS


def on_the_bus(feed, codes, **board):
    """The frames and the pulses of one update, and the bench that took them."""
    bench, log = Bench(make_profile(len(codes.phase), feed=feed, board={"protocol": "spidev"} | board)), []
    open_board(bench.profile, bench.link(), log.append).program(codes)
    frames = [line.removeprefix("> write ").upper() for line in log if line.startswith("> write")]
    # The first byte only brings the clock to rest.
    return frames[1:], log, bench


def test_the_frames_of_an_ad9959():
    codes = Codes((4096, 16383), (511, 0))
    frames, log, bench = on_the_bus(DDS, codes, channels=[1, 3])
    assert frames == [
        "01 D0 00 00",
        *("00 F2", "01 D0 00 00", "02 20 00", "04 33 33 33 33"),
        *("00 12", "06 00 10 00"),
        *("00 22", "05 10 00", "06 00 12 00"),
        *("00 42", "06 00 10 00"),
        *("00 82", "05 3F FF", "06 00 13 FF"),
    ]
    # RESET, then I/O_UPDATE for the PLL and once more for the beam.
    pulses = [line.split()[2] for line in log if line.startswith("> gpio") and line.endswith(("22 1", "27 1"))]
    assert (pulses, bench.codes) == (["22", "27", "27"], codes)


@pytest.mark.parametrize(
    ("keys", "pll", "tuning"),
    [
        ({"clock": "25 MHz", "multiplier": 4, "frequency": "25 MHz"}, "01 10 00 00", "04 40 00 00 00"),
        ({"clock": "400 MHz", "frequency": "50 MHz"}, "01 00 00 00", "04 20 00 00 00"),
    ],
)
def test_other_clocks(keys, pll, tuning):
    codes = Codes((1, 2), (3, 4))
    frames, _, bench = on_the_bus(DDS | {"ad9959": keys}, codes)
    assert (frames[0], frames[4], bench.codes) == (pll, tuning, codes)


def test_several_ad9959s_switch_on_one_pulse_and_get_over_a_loss_of_power():
    keys = {"clock": "25 MHz", "multiplier": 20, "update_pin": 2, "reset_pin": "A1"}
    array = {"frequency": "80 MHz"}
    bench = Bench(make_profile(10, array=array, feed=DDS | {"ad9959": keys}, board={"protocol": "bridge"}))
    board, codes = open_board(bench.profile, bench.link()), Codes.of(range(0, 10_000, 1000), range(0, 1000, 100))
    assert "does not synchronise" in board.program(Codes.parked(bench.profile)).cautions[0]
    bench.board.synthesisers["4"].reset()
    before = bench.board.latch_events
    board.program(codes)
    assert (bench.codes, bench.board.latch_events - before) == (codes, 1)
    assert [bench.board.synthesisers["5"].codes(place) for place in (2, 3)] == [(0, 1023)] * 2


@pytest.mark.parametrize(("name", "wrong"), [("_HIGH_GAIN", 0), ("_MULTIPLIER_BIT", 17), ("_SCALING_ON", 1 << 11)])
def test_the_simulated_ad9959_shows_a_planted_error(name, wrong, monkeypatch):
    monkeypatch.setattr(ad9959, name, wrong)
    codes = Codes((1, 2), (3, 4))
    assert on_the_bus(DDS, codes)[2].codes != codes


def analog(part="MCP4922", range_v=(0, 5), volts=(0, 2.5), reference="external", **keys):
    dac = {"part": part, "range": range_v, "reference": reference}
    return {"phase_shifter": {"bits": 6, "volts": volts, "dac": dac} | keys}


@pytest.mark.parametrize(
    ("feed", "expected"),
    [
        (analog("MCP4922"), ["30 00", "B8 00"]),
        (analog("AD5668"), ["03 00 00 00", "03 18 00 00"]),
        (analog("DAC8568", reference="internal"), ["08 00 00 01", "03 00 00 00", "03 18 00 00"]),
        (analog("AD5676"), ["30 00 00", "31 80 00"]),
        (analog("AD5686"), ["31 00 00", "32 80 00"]),
        # Full scale is the highest word, and does not spill into the command.
        (analog(volts=(0, 5)), ["30 00", "BF FF"]),
        # Behind an inverting amplifier, -2.5 V is a quarter of the way.
        (analog(range_v=(0, -10), volts=(-5, -2.5)), ["38 00", "B4 00"]),
    ],
)
def test_the_frames_of_each_dac(feed, expected):
    codes = Codes((0, 63), (0, 0))
    frames, _, bench = on_the_bus(feed, codes)
    assert (frames, bench.codes) == (expected, codes)


@pytest.mark.parametrize(
    ("feed", "protocol", "words"),
    [
        (analog(volts=(0, 12)), "bridge", "code 63 needs 12 V, and the DAC gives 0 to 5 V"),
        (analog(volts=(-1, 2)), "bridge", "code 0 needs -1 V"),
        (analog(bits=12), "bridge", "would share a word"),
        (analog(bits=12, volts=(0, 5)), "bridge", "would share a word"),
        (analog(volts=None), "bridge", "Add `volts"),
        (analog(reference="internal"), "bridge", "no reference"),
        (analog(spi_mode=1), "bridge", "wrong clock edge"),
        (analog(word="D5-D0"), "bridge", "no part, word or wiring"),
        (analog(), "spidriver", "needs 5 chip selects and has 3"),
        (analog(), "text", "remove `dac:`"),
        ({"phase_shifter": {"part": "MCP4922"}}, "bridge", "is a DAC"),
        ({"phase_shifter": {"part": "AD9959"}}, "bridge", "clock is missing"),
        (DDS | {"attenuator": CHAINS["attenuator"]}, "bridge", "both stages"),
        (DDS | {"ad9959": {"clock": "25 MHz", "multiplier": 20}}, "bridge", "2400 MHz is not below half"),
        (DDS | {"ad9959": {"clock": "25 MHz", "multiplier": 8}}, "bridge", "makes 200 MHz"),
        (DDS | {"ad9959": {"clock": "50 MHz", "multiplier": 3}}, "bridge", "4 to 20"),
        (DDS | {"ad9959": DDS["ad9959"] | {"update_pin": 5, "reset_pin": 5}}, "bridge", "another use"),
        (DDS, "spidriver", "no spare pin"),
    ],
)
def test_what_the_chips_cannot_do_is_bad_input(feed, protocol, words):
    with pytest.raises(InputError, match=words):
        make_profile(feed=feed, board={"protocol": protocol})


def test_a_table_of_states_may_end_before_the_codes_do(tmp_path):
    for code in range(44):
        s21 = cmath.rect(0.5, math.radians(8 * code))
        row = f"0 0 {s21.real} {s21.imag} {s21.real} {s21.imag} 0 0"
        (tmp_path / f"V{code / 2:g}.s2p").write_text(f"# GHz S RI R 50\n2.3 {row}\n2.5 {row}\n")

    def controller(full_scale_v):
        feed = analog("AD5676", (0, full_scale_v), (0, 31.5), states="V{code*0.5}.s2p")
        return Controller.open(make_profile(4, folder=tmp_path, feed=feed, board={"protocol": "ftdi"}))

    array = controller(24)
    beam = array.apply(method="uniform", effort=0)
    assert array.simulator.codes == beam.codes
    latches = array.simulator.board.latch_events
    with pytest.raises(InputError, match="code 49 needs 24.5 V"):
        array.send(Codes((0, 0, 0, 49), (0,) * 4))
    assert array.simulator.board.latch_events == latches
    with pytest.raises(InputError, match="code 41 needs 20.5 V"):
        controller(20).send(Codes((0,) * 4, (0,) * 4))
