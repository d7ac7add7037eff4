"""Protocol iio against Debian's own iiod, on a made-up /sys, and against literal bytes.

IIOD names the program, if it is not on the path. It is run with -i, in which it opens no port of its own.
"""

import os
import socket
import subprocess
import threading
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes, Port
from endfire.drivers.boards.iiod import Iiod, Request
from endfire.profiles import HardwareError, InputError, parse_profile
from helpers import Transcript, make_profile, require
from transports import ADAR

IIOD = os.environ.get("IIOD", "iiod")
PHASER = (files("endfire.profiles") / "bundled/phaser.yaml").read_text(encoding="utf-8")
# 45° at full gain on the first element, and 90° lower down on the last.
CODES = Codes((16, 0, 0, 0, 0, 0, 0, 32), (0, 9, 9, 9, 9, 9, 9, 27))
SYS = {
    "one-bit-adc-dac": [f"out_voltage{n}_raw" for n in range(9)],
    "adf4159": [f"out_altvoltage0_{name}" for name in ("frequency", "ramp_mode", "powerdown")],
    "adar1000_1": ["in_voltage0_RX_phase", "rx_load_spi"],
    "adar1000_0": ["in_voltage0_RX_phase", "rx_load_spi"],
}


@contextmanager
def real_iiod(root, with_registers=True):
    """Gives the bundled profile, pointed at it."""
    require("iiod libiio0 umockdev gcc", IIOD, "umockdev-run", "gcc")
    (root / "sys/class/hwmon").mkdir(parents=True)
    for number, (name, attributes) in enumerate(SYS.items()):
        device, debug = (root / f"sys/{place}/iio:device{number}" for place in ("bus/iio/devices", "kernel/debug/iio"))
        for path in (*(device / each for each in attributes), debug / "direct_reg_access"):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("7\n")
        (device / "name").write_text(f"{name}\n")
    preload = ["libumockdev-preload.so.0"]
    if with_registers:
        source = Path(__file__).parents[1] / "support/debugfs.c"
        subprocess.run(["gcc", "-shared", "-fPIC", source, "-o", root / "debugfs.so"], check=True, timeout=60)
        preload.insert(0, str(root / "debugfs.so"))
    environment = os.environ | {"LD_PRELOAD": ":".join(preload), "UMOCKDEV_DIR": str(root)}

    def serve():
        with listener.accept()[0] as client:
            subprocess.run([IIOD, "-i"], stdin=client, stdout=client, env=environment, timeout=60)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        (server := threading.Thread(target=serve)).start()
        yield PHASER.replace("host: phaser.local", f"host: 127.0.0.1\n  port: {listener.getsockname()[1]}")
        server.join()


def registers(root, device):
    return root / f"sys/kernel/debug/iio/iio:device{device}/direct_reg_access.bytes"


def test_the_phaser_through_the_real_iiod(tmp_path):
    with real_iiod(tmp_path) as text, Controller.open(parse_profile(text)) as array:
        assert array.check(links_only=True).ok
        delivery = array.send(CODES)
        assert (delivery.confirmation, delivery.attempts) == ("read back from the chips", 1)
        first, last = registers(tmp_path, 2).read_bytes(), registers(tmp_path, 3).read_bytes()
        assert (first[0x12], first[0x18:0x1A], last[0x11], last[0x16:0x18]) == (0xFF, b"\x36\x35", 0xE4, b"\x21\x3d")
        for chip in (first, last):
            assert [chip[n] for n in (0x28, 0x2E, 0x31, 0x34, 0x35, 0x38)] == [0x01, 0x7F, 0xB0, 0x08, 0x16, 0x60]
        oscillator = tmp_path / "sys/bus/iio/devices/iio:device1/out_altvoltage0_frequency"
        assert oscillator.read_text() == "3181250000\0"

        registers(tmp_path, 3).unlink()
        again = array.send(CODES, only_changes=True)
        assert (again.attempts, "lost its set-up" in again.cautions[-1]) == (2, True)
        assert registers(tmp_path, 3).read_bytes()[0x10:0x40] == last[0x10:0x40]


def test_an_iiod_whose_registers_cannot_be_read_says_so(tmp_path):
    with real_iiod(tmp_path, with_registers=False) as text, Controller.open(parse_profile(text)) as array:
        delivery = array.send(CODES)
    assert (delivery.confirmation, "nothing was read back" in delivery.cautions[-1]) == ("acknowledged by iiod", True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ramp_mode", "ramp_mod", "no attribute"),
        ("[6, 7,", "[8, 7,", "needs 3 ADAR1000s"),
        ("  iio:\n", "  iio:\n    chips: [BEAM0, BEAM1]\n", '0 devices are called "BEAM0"'),
    ],
)
def test_what_the_system_lacks_is_found_before_anything_is_written(tmp_path, old, new, words):
    with (
        real_iiod(tmp_path) as text,
        Controller.open(parse_profile(text.replace(old, new))) as array,
        pytest.raises(HardwareError, match=f"{words}.*Nothing was latched"),
    ):
        array.send(CODES)
    assert not list(tmp_path.rglob("*.bytes"))


def test_bytes_captured_between_libiio_and_iiod():
    link = Transcript(
        (b"WRITE iio:device4 DEBUG direct_reg_access 10\r\n0x10 0xff\0", b"10\n"),
        (b"READ iio:device4 INPUT voltage0 phase\r\n", b"5\n45.0\0\n"),
    )
    requests = [
        Request("iio:device4 DEBUG direct_reg_access", "0x10 0xff"),
        Request("iio:device4 INPUT voltage0 phase"),
    ]
    assert Iiod(Port(link), 1).ask(requests) == ["45.0"]


def test_a_dry_run_of_the_phaser():
    with Controller.open("phaser", dry_run=True) as array:
        array.send(CODES)
        assert array.simulator.codes == CODES
        assert array.simulator.board.attributes["adf4159"]["OUTPUT altvoltage0 frequency"] == "3181250000"


@pytest.mark.parametrize(
    ("feed", "board", "words"),
    [
        (ADAR, {"port": 30431}, "needs an address"),
        (ADAR, {"host": "phaser.local", "port": "COM4"}, "not a number"),
        (ADAR, {"host": "usb:1.2.5"}, "network"),
        (ADAR | {"adar1000": {"reset": True}}, {}, "reset"),
        ({"phase_shifter": {"bits": 6}}, {}, "ADAR1000"),
    ],
)
def test_bad_profiles(feed, board, words):
    with pytest.raises(InputError, match=words):
        make_profile(feed=feed, board={"protocol": "iio"} | board)
