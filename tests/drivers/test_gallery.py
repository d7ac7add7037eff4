"""The profiles of docs/gallery.md, against bytes from each project's own source.

The replies of loxodes' modules are those that its own code gave. For the raw bytes, kobeprior99's sketch clocked out
00 00 80 10 00 21 ... 80 FF, which are the sixteen phases with their addresses.
"""

import re
from pathlib import Path

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes, open_board
from endfire.profiles import HardwareError, parse_profile
from helpers import Transcript

PAGE = (Path(__file__).parents[2] / "docs/gallery.md").read_text(encoding="utf-8")
PROFILES = dict(re.findall(r"^## ([^\n]*)\n[^`]*(?:`[^`\n]+`[^`]*)*```yaml\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
hexed = bytes.fromhex


def module(address, command, value, answer="06 {} 00"):
    sent = hexed(f"05 {address} 00 1E 01 00 02 01 {command} 02 {value} 00 03")
    return sent, hexed(f"05 01 00 1E {address} 00 02 {answer.format(command)} 03")


MODULES = ["68", "69", "6A", "6B"]
MODULES_ON = [module(address, "DD", "02") for address in MODULES]
SET_TO = b"The Channel number is set to: 0\r\nThe Phase of Channel 0 is set to: 90\r\n"
POWER = b"The Power (Amplitude) of Channel 0 is set to: -10\r\n"
DDS_START = [
    exchange
    for n in range(4)
    for exchange in (
        (b"C%d\n" % n, b"The Channel number is set to: %d\r\n" % n),
        (b"F100000000\n", b"The Frequency of Channel %d is set to: 100000000\r\n" % n),
    )
]
NOVATECH_START = [(b"E d\r\n", b""), (b"I m\r\n", b"OK\r\n")]
NOVATECH_START += [(b"F%d 100.000000\r\n" % n, b"OK\r\n") for n in range(4)]
#: The phase codes, the attenuator codes, and the traffic.
TRAFFIC = {
    "Raw bytes": (range(0, 256, 16), [0] * 16, [(hexed("00 10 20 30 40 50 60 70 80 90 A0 B0 C0 D0 E0 F0"), b"")]),
    "Addressed frames on RS-485": (
        [16] * 4,
        [6] * 4,
        MODULES_ON + [each for n in MODULES for each in (module(n, "DA", "10"), module(n, "DB", "06"))],
    ),
    "A length and a sum": (
        [0x1234] * 4,
        [0] * 4,
        [(hexed(f"EB 90 02 00 07 01 01 01 00 0{n} 12 34 5{n + 2} 14 6F"), b"") for n in range(4)],
    ),
    "The whole array in one line, over TCP": (
        range(0, 256, 32),
        [0, 1, 2, 3, 3, 2, 1, 0],
        [(b"MANUEL [0,45,90,135,180,225,270,315][0,1,2,3,3,2,1,0]S", b"All values are set ")],
    ),
    "Three replies to a line": (
        [64] * 4,
        [3] * 4,
        DDS_START + [(b"C%d;P90;A-10\n" % n, SET_TO + POWER) for n in range(4)],
    ),
    "Two messages and two latches": (
        [16] * 4,
        [2] * 4,
        [
            (each % n, b"DONE > Set\r\n")
            for n in range(1, 5)
            for each in (b"#0010 SetDPS %d 16\n", b"#0010 SetDSA %d 2\n")
        ]
        + [(b"#0010 WrtDPS\n", b"DONE > Write\r\n"), (b"#0010 WrtDSA\n", b"DONE > Write\r\n")],
    ),
    "SLIP frames": (
        range(15),
        [7] * 15,
        [
            (hexed("23 30 30 31 30 FF C2") + bytes(range(15)) + b"\xc0", b"\0\xc0"),
            (hexed("23 30 30 31 30 FF C1") + b"\7" * 15 + b"\xc0", b"\0\xc0"),
        ],
    ),
    "A DDS with a linear amplitude": (
        [4096] * 4,
        [511] * 4,
        NOVATECH_START
        + [(each % n, b"OK\r\n") for n in range(4) for each in (b"P%d 4096\r\n", b"V%d 512\r\n")]
        + [(b"I p\r\n", b"OK\r\n")],
    ),
}


@pytest.mark.parametrize("name", PROFILES)
def test_the_bytes_are_the_projects_own_and_a_dry_run_decodes_them(name):
    phase, atten, exchanges = TRAFFIC[name]
    profile, codes, link = parse_profile(PROFILES[name]), Codes.of(phase, atten), Transcript(*exchanges)
    link.reply = b"TCP Connected" * ("TCP" in name)
    delivery = open_board(profile, link).program(codes)
    assert (link.left, delivery.attempts, delivery.confirmed) == ([], 1, bool(exchanges[-1][1]))
    assert not any("unconfirmed" in caution for caution in delivery.cautions)
    with Controller.open(profile, dry_run=True) as array:
        assert (array.send(codes).attempts, array.simulator.codes) == (1, codes)


def test_every_profile_of_the_page_is_tested():
    assert len(PROFILES) == PAGE.count("```yaml") == len(TRAFFIC)


@pytest.mark.parametrize(
    ("name", "start", "refused", "words"),
    [
        ("Addressed frames on RS-485", MODULES_ON, module("68", "DA", "10", "15 {}"), "02 15 DA 03"),
        ("Three replies to a line", DDS_START, (b"C0;P90;A-10\n", SET_TO + b"Power is OUT OF RANGE\r\n"), "RANGE"),
        ("A DDS with a linear amplitude", NOVATECH_START, (b"P0 4096\r\n", b"?4\r\n"), r"\?4"),
    ],
)
def test_a_refusal_is_an_error_and_each_attempt_starts_the_board_again(name, start, refused, words):
    phase, atten, _ = TRAFFIC[name]
    link = Transcript(*start, refused, *start, refused)
    with pytest.raises(HardwareError, match=f"refused.*{words}"):
        open_board(parse_profile(PROFILES[name]), link).program(Codes.of(phase, atten))
    assert not link.left
