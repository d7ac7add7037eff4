"""Serial words, worked out from each part's published format and not from the encoder."""

import cmath
import math
import random
from importlib import metadata

import pytest
from endfire.controller import Controller
from endfire.drivers import Board, Codes, open_board
from endfire.drivers.chips.words import encode
from endfire.profiles import InputError
from endfire.profiles.sections.adar1000 import PHASE_BYTES, losses_db
from endfire.profiles.sections.dac import DACS as DAC_PARTS
from endfire.profiles.sections.parts import known_parts
from endfire.sim import Bench
from helpers import THETA_DEG, Transcript, make_profile, read_cut
from transports import ADAR, CHAINS, DACS, DDS

BRIDGE = {"protocol": "bridge"}


def sent(stage, keys, values, **board):
    """The bytes and pins of one stage."""
    feed = {"phase_shifter": {"part": "MAPS-010164", "latch_pins": 9}, stage: keys}
    zeros = (0,) * len(values)
    codes = Codes(values, zeros) if stage == "phase_shifter" else Codes(zeros, values)
    transfers = encode(make_profile(len(values), feed=feed, board=BRIDGE | board), codes, list(range(len(values))))
    return [f"{each.data.hex(' ').upper()}/{each.pin}" for each in transfers if each.pin != "9"]


@pytest.mark.parametrize(
    ("keys", "codes", "expected"),
    [
        # D0..D7, OPT, A0..A3 behind three pad bits. 90° sets D6 and OPT: 000 00000010 1 1000.
        ({"part": "PE44820"}, (1, 64, 128, 0x8D), ["10 00/2", "00 58/2", "00 24/2", "16 2C/2"]),
        ({"part": "PE44820", "wiring": "shift-register"}, (64, 1), ["00 01 01 40/2"]),
        # 000011 100000 000001 behind six pad bits, with the far chip first.
        ({"part": "MAPS-010164"}, (1, 32, 3), ["00 38 01/2"]),
        ({"part": "maps010164", "wiring": "separate"}, (1, 32), ["01/2", "20/3"]),
        ({"part": "HMC647A"}, (1, 32), ["20 01/2"]),
        ({"part": "HMC649A"}, (63, 2), ["02 3F/2"]),
        # A part of the user's own: 1, then inverted data from the low bit up, then the address.
        ({"bits": 4, "word": "1 ~D0-D3 0 A1-A0"}, (1, 14), ["B8/2", "C1/2"]),
    ],
)
def test_phase_shifters(keys, codes, expected):
    assert sent("phase_shifter", keys, codes) == expected


@pytest.mark.parametrize(
    ("keys", "codes", "expected"),
    [
        ({"part": "PE4302", "wiring": "separate"}, (1, 37), ["01/2", "25/3"]),
        ({"part": "PE4312", "wiring": "separate"}, (63, 32), ["3F/2", "20/3"]),
        ({"part": "PE4312"}, (1, 37), ["25 01/2"]),
        # Low bit first: 18.25 dB is 73, or 1001001, so 1001001 0; then address 1 as 100 00000.
        ({"part": "PE43705"}, (1, 73, 127, 2), ["80 00/2", "92 80/2", "FE 40/2", "40 C0/2"]),
        ({"part": "PE43711", "wiring": "separate"}, (1, 50), ["80/2", "4C/3"]),
        ({"part": "PE43711"}, (1, 50), ["32 01/2"]),
        # 63 − n.
        ({"part": "HMC624A", "wiring": "separate"}, (0, 20), ["3F/2", "2B/3"]),
        ({"part": "HMC624A"}, (0, 20), ["0A FF/2"]),
        ({"part": "HMC1119", "wiring": "separate"}, (1, 127), ["01/2", "7F/3"]),
    ],
)
def test_attenuators(keys, codes, expected):
    assert sent("attenuator", keys, codes) == expected


def test_channels_are_positions_and_a_gap_is_parked():
    assert sent("attenuator", {"part": "PE4312"}, (5, 6), channels=[2, 0]) == ["05 3F 06/2"]
    assert sent("attenuator", {"part": "PE43705"}, (0, 0), channels=[7, 8]) == ["00 E0/2", "00 00/3"]


@pytest.mark.parametrize(
    ("attenuator", "channels", "cautioned"),
    [
        ({"part": "PE4312"}, [0, 3], False),
        ({"part": "PE43705"}, [0, 1], False),
        ({"part": "PE43705"}, [0, 3], True),
        ({"part": "PE4312", "latch_pins": [3, 4, 5, 6]}, [0, 3], True),
        (None, [0, 3], True),
    ],
)
def test_a_gap_that_cannot_be_parked_is_a_caution(attenuator, channels, cautioned):
    profile = make_profile(2, feed=CHAINS | {"attenuator": attenuator}, board=BRIDGE | {"channels": channels})
    cautions = " ".join(open_board(profile, Bench(profile).link()).cautions)
    assert ("are not in board.channels" in cautions, "Positions 1, 2" in cautions) == (cautioned, cautioned)


def test_both_stages_on_one_chain_latch_together():
    feed = {
        "phase_shifter": {"part": "MAPS-010164", "latch_pins": 5},
        "attenuator": {"part": "PE4312", "latch_pins": 5},
    }
    (transfer,) = encode(make_profile(2, feed=feed, board=BRIDGE), Codes((1, 2), (3, 4)), [0, 1])
    assert transfer.data.hex() == "00403081"


def test_adar1000_tables():
    for row in range(128):
        i, q = ((byte & 31) * (1 if byte & 32 else -1) for byte in PHASE_BYTES[2 * row : 2 * row + 2])
        assert abs(math.degrees(cmath.phase(complex(i, q) / cmath.rect(1, row * math.pi / 64)))) < 3.2
    assert (losses_db("receive")[127 - 60], losses_db("transmit")[127 - 34]) == (6, 10)
    assert losses_db("receive")[255 - 60] == pytest.approx(21.4)


FEEDS = [
    *({"phase_shifter": {"part": part}} for part in known_parts()["phase_shifter"] if part != "AD9959"),
    *(CHAINS | {"attenuator": {"part": part}} for part in known_parts()["attenuator"] if not part.startswith("AD")),
    DDS,
    *(
        CHAINS | {"phase_shifter": DACS["phase_shifter"] | {"dac": {"part": part, "range": [-1, 12]}}}
        for part in DAC_PARTS
    ),
    CHAINS
    | {"attenuator": DACS["attenuator"] | {"dac": {"part": "DAC8568", "range": [5, 0], "reference": "internal"}}},
    ADAR | {"adar1000": {"mode": "transmit", "reset": True}},
    {"phase_shifter": {"part": "MAPS-010164", "latch_pins": "PIN", "spi_mode": "MODE"}},
    {
        "phase_shifter": {"part": "MAPS-010164", "latch_pins": "PIN"},
        "attenuator": {"part": "HMC624A", "latch_pins": "PIN"},
    },
]


@pytest.mark.parametrize("protocol", ["bridge", "spidriver", "spidev", "ftdi"])
@pytest.mark.parametrize("feed", FEEDS, ids=str)
def test_chip_models_decode_what_is_sent(feed, protocol):
    pin = {"spidriver": "a", "ftdi": "c7"}.get(protocol, 4)
    own = {"PIN": pin, "MODE": 2 if protocol == "ftdi" else 1}
    feed = {key: {name: own.get(str(value), value) for name, value in keys.items()} for key, keys in feed.items()}
    rng, elements = random.Random(1), 18 if feed["phase_shifter"].get("part") == "ADAR1000" else 11
    if protocol == "spidriver" and ("ad9959" in feed or "dac" in feed["phase_shifter"]):
        elements = 4  # It has three pins.
    profile = make_profile(
        elements, feed=feed, board={"protocol": protocol, "channels": rng.sample(range(elements), elements)}
    )
    bench = Bench(profile)
    board = open_board(profile, bench.link())
    for _ in range(3):
        codes = Codes.of(
            *(rng.choices(range(n), k=elements) for n in (profile.feed.phase_codes, profile.feed.atten_codes))
        )
        assert (board.program(codes, only_changes=True).attempts, bench.codes) == (1, codes)


@pytest.mark.parametrize("name", ["arduino", "adar1000", "raspberry-pi", "ft232h"])
def test_bundled_chip_profiles_give_their_beam(name):
    with Controller.open(name, dry_run=True) as array:
        beam = array.apply(strict=True)
    assert read_cut(array.simulator.field(THETA_DEG))[1] == pytest.approx(beam.predicted.sll_db, abs=0.01)


def test_band_and_wiring_warnings():
    profile = make_profile(feed={"phase_shifter": {"part": "PE44820"}}, board=BRIDGE)
    warnings = " ".join(Controller.open(profile).apply(method="uniform").warnings)
    assert "outside the band of the PE44820 (1.7 to 2.2 GHz)" in warnings
    assert "cannot switch all channels at once" in warnings


@pytest.mark.parametrize(
    ("shifter", "words"),
    [
        ({"part": "PE4482"}, 'Did you mean "PE44820"'),
        ({"bits": 6}, "Give `part:` or `word:`"),
        ({"bits": 6, "word": "D4-D0"}, "D0 to D5"),
        ({"part": "MAPS-010164", "wiring": "addressed"}, "no address bits"),
        ({"part": "MAPS-010164", "wiring": "separate"}, "needs 10 latch pins and has 3"),
        ({"part": "MAPS-010164", "latch_pins": 4}, "a, b or cs"),
    ],
)
def test_impossible_wiring_is_bad_input(shifter, words):
    with pytest.raises(InputError, match=words):
        make_profile(feed={"phase_shifter": shifter}, board={"protocol": "spidriver"})


def test_another_package_adds_a_board(tmp_path, monkeypatch):
    (tmp_path / "acme_feed.py").write_text(
        "from endfire.drivers import Board\n"
        "class Acme(Board):\n"
        "    def connect(self): pass\n"
        "    def update(self, codes, elements):\n"
        "        self.port.send(self.spec.options['tag'].encode() + bytes(codes.phase))\n"
    )
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[endfire.boards]\nacme = acme_feed:Acme\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert metadata.version("acme") == "1"
    profile = make_profile(2, board={"protocol": "ACME", "options": {"tag": "X"}})
    board = open_board(profile, Transcript((b"X\1\2", b"")))
    assert isinstance(board, Board)
    assert not board.program(Codes((1, 2), (0, 0))).confirmed
    assert "has no simulator" in Controller.open(profile, dry_run=True).apply(method="uniform").warnings[-1]

    (tmp_path / "acme_sim.py").write_text(
        "from endfire.sim import LineDevice, SimBoard\n"
        "class Acme(LineDevice, SimBoard):\n"
        "    def request_length(self, data): return 3 * (len(data) >= 3)\n"
        "    def answer_line(self, line): self.live.update({0: (ord(line[1]), 0), 1: (ord(line[2]), 0)})\n"
    )
    with (info / "entry_points.txt").open("a") as file:
        file.write("[endfire.simulators]\nacme = acme_sim:Acme\n")
    monkeypatch.syspath_prepend(tmp_path)
    array = Controller.open(profile, dry_run=True)
    array.send(Codes((1, 2), (0, 0)))
    assert array.simulator.codes.phase == (1, 2)


@pytest.mark.parametrize("wiring", ["chain", "separate", "shift-register"])
def test_a_chain_of_parts_with_no_serial_output_is_pointed_out(wiring):
    profile = make_profile(2, feed=CHAINS | {"attenuator": {"part": "PE4302", "wiring": wiring}}, board=BRIDGE)
    assert ("no serial output" in " ".join(profile.warnings)) == (wiring == "chain")
