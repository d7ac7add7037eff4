import json

import pytest
from endfire.controller.cli import main
from endfire.drivers.links.serialport import SerialLink
from endfire.profiles import HardwareError
from serial.tools.list_ports_common import ListPortInfo


@pytest.fixture
def listing(monkeypatch, capsys):
    def run(devices, *flags):
        infos = [ListPortInfo(name, skip_link_detection=True) for name in devices]
        for info, (vid, pid, product) in zip(infos, devices.values(), strict=True):
            info.vid, info.pid, info.product = vid, pid, product
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: infos)
        monkeypatch.setattr("serial.Serial.open", lambda _: pytest.fail("a port was opened"))
        with pytest.raises(SystemExit, match="0"):
            main(["ports", *flags])
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("device", "guess"),
    [
        ((0x0483, 0x5740, "tinySA4"), "a tinySA"),
        ((0x0483, 0x5740, "NanoVNA-H"), "a NanoVNA"),
        ((0x0483, 0x5740, None), "a NanoVNA, a tinySA or another STM32 board"),
        ((0x04B4, 0x0008, "NanoVNA"), "a NanoVNA V2 or a LiteVNA"),
        ((0x2341, 0x0043, None), "an Arduino"),
        ((0x0403, 0x6014, None), "an FTDI FT232H"),
        ((0x1234, 0x0403, "Oven"), None),
    ],
)
def test_what_a_port_seems_to_be(listing, device, guess):
    (port,) = json.loads(listing({"COM3": device}, "--json"))["ports"]
    assert (port["port"], port["seems_to_be"]) == ("COM3", guess)


def test_usb_ports_come_first_and_their_strings_cannot_drive_the_terminal(listing):
    assert listing({"COM1": (None, None, None), "COM9": (0x0483, 0x5740, "tiny\x1bSA")}).splitlines() == [
        "COM9: seems to be a tinySA (0483:5740, tinySA). Try receiver.model: tinysa.",
        "COM1: not recognised.",
    ]
    assert "No serial ports" in listing({})


def test_a_port_that_cannot_be_opened_points_here(tmp_path):
    with pytest.raises(HardwareError, match="endfire ports"):
        SerialLink(str(tmp_path / "none"), 9600, 1)
