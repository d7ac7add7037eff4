"""Protocols spidev and ftdi, with the installed libraries running over fake devices."""

import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from endfire.controller import Controller
from endfire.drivers import Codes, open_board
from endfire.profiles import HardwareError, InputError
from endfire.sim import Bench
from helpers import make_profile, needs_pty
from spi_hosts import FTDI_URL, HOSTS, ft232h
from transports import ADAR, CHAINS, DACS, DDS

# Linux's SPI device needs fcntl, as a pty does.
pytestmark = needs_pty
CODES = Codes((1, 32), (1, 37))


@contextmanager
def host(protocol, feed=CHAINS, elements=2, fake=None, **keys):
    """A function that opens the board, the bench, and the fake device between them."""
    keys = {"protocol": protocol, "timeout": 0.02} | keys
    bench = Bench(make_profile(elements, feed=feed, board=keys))
    with HOSTS[protocol](bench, **fake or {}) as device:
        profile = make_profile(elements, feed=feed, board={"port": device.port} | keys)

        @contextmanager
        def opened():
            board = open_board(profile)
            with closing(board.port):
                yield board

        yield opened, bench, device


def test_what_the_kernel_is_asked():
    with host("spidev", spi_clock="2 MHz") as (opened, bench, kernel), opened() as board:
        assert not board.program(CODES).confirmed
    opening = ["gpiochip4 claimed", "17=0", "gpiochip4 claimed", "27=0"]
    assert kernel.events == [*opening, "mode 0: 08 01", "17=1", "17=0", "mode 0: 25 01", "27=1", "27=0"]
    assert (kernel.speed_hz, bench.codes) == (2_000_000, CODES)


def test_the_clock_comes_to_rest_before_a_chip_is_selected():
    feed = {"phase_shifter": DACS["phase_shifter"] | {"spi_mode": 2, "latch_pins": "GPIO5"}}
    with host("spidev", feed) as (opened, _, kernel), opened() as board:
        board.program(Codes((0, 0), (0, 0)))
    assert kernel.events[1:6] == ["5=1", "mode 2: 00", "5=0", "mode 2: 30 00 00", "5=1"]


def test_the_kernels_own_chip_select_needs_no_gpio():
    feed = {"phase_shifter": {"part": "ADAR1000", "latch_pins": "cs"}}
    with host("spidev", feed, fake={"labels": {}}) as (opened, bench, _), opened() as board:
        assert (board.program(CODES).confirmation, bench.codes) == ("read back from the chips", CODES)


def test_a_chain_longer_than_the_kernels_buffer_goes_in_parts():
    feed = {"phase_shifter": {"bits": 6, "word": "0" * 34 + " D5-D0"}}
    codes = Codes.of([n % 64 for n in range(820)], [0] * 820)
    with host("spidev", feed, 820) as (opened, bench, kernel), opened() as board:
        board.program(codes)
    assert [len(event.split()) - 2 for event in kernel.events if "mode" in event] == [4096, 4]
    assert bench.codes == codes


@pytest.mark.parametrize(
    ("labels", "keys", "chosen"),
    [
        ({"gpiochip0": "pinctrl-bcm2711", "gpiochip1": "raspberrypi-exp-gpio"}, {}, "gpiochip0"),
        ({"gpiochip0": "pinctrl-rp1", "gpiochip1": "mcp23017"}, {"gpiochip": "mcp23017"}, "gpiochip1"),
        ({"gpiochip0": "pinctrl-rp1", "gpiochip1": "mcp23017"}, {"gpiochip": "gpiochip1"}, "gpiochip1"),
    ],
)
def test_the_gpio_chip_is_found_by_its_label_unless_named(labels, keys, chosen):
    with host("spidev", fake={"labels": labels}, **keys) as (opened, _, kernel), opened():
        assert {event for event in kernel.events if "claimed" in event} == {f"{chosen} claimed"}


def test_an_unknown_computer_has_none_of_its_lines_claimed():
    with host("spidev", fake={"labels": {"gpiochip0": "INT34C6:00"}}) as (opened, _, kernel):
        with pytest.raises(HardwareError, match=r"gpiochip0 \(INT34C6:00\).*board.gpiochip"), opened():
            pass
        assert not kernel.events


def test_the_kernels_errors_have_remedies():
    with host("spidev") as (opened, _, kernel):
        kernel.busy = {27}
        with pytest.raises(HardwareError, match="GPIO 27 .*gpioinfo"), opened():
            pass
        kernel.busy = set()
        with opened() as board:
            kernel.shorted = {27: 0}
            with pytest.raises(HardwareError, match="GPIO 27 is driven high and reads low.*unknown"):
                board.program(CODES)
            kernel.broken = True
            with pytest.raises(HardwareError, match="call failed"):
                board.program(CODES)
        kernel.broken = False
        (kernel.folder / "spidev0.0").unlink()
        with pytest.raises(HardwareError, match="dtparam=spi=on"), opened():
            pass


def test_what_the_ft232h_is_sent():
    with host("ftdi", spi_clock="7 MHz") as (opened, bench, adapter), opened() as board:
        adapter.written.clear()
        assert not board.program(CODES).confirmed
    # After the greeting, each write is followed by one that reads the pins. 30 MHz / (4 + 1) is not above 7 MHz.
    assert set(adapter.written[2::2]) == {b"\x81\x87"}
    assert [data.hex(" ") for data in adapter.written[1::2]] == [
        "8a 97 8d 85 86 04 00 80 00 2b",
        *("11 01 00 08 01", "80 08 2b", "80 00 2b"),
        *("11 01 00 25 01", "80 20 2b", "80 00 2b"),
    ]
    assert bench.codes == CODES


@pytest.mark.parametrize("mode", [0, 2])
def test_pyftdis_own_spi_drives_the_simulated_engine_with_the_same_commands(mode):
    from pyftdi.spi import SpiController

    feed = {"phase_shifter": {"part": "ADAR1000", "spi_mode": mode}, "adar1000": {"mode": "transmit"}}
    with host("ftdi", feed) as (opened, _, adapter):
        with opened() as board:
            board.program(Codes((0, 0), (0, 0)))
        ours, adapter.written = adapter.written, []
        controller = SpiController()
        controller.configure(FTDI_URL)
        port = controller.get_port(0, mode=mode)
        port.write(b"\x00\x1c\xff")
        # Data out on, and then off again in the three other chips.
        for frame in ("00 00 18", "20 00 00", "40 00 00", "60 00 00"):
            port.write(bytes.fromhex(frame))
        assert port.exchange(b"\x80\x0a\x00", duplex=True)[2] == 0xA5
        controller.close()
    write, read = {0: ("11", "31"), 2: ("10", "34")}[mode]
    for command in (f"{write} 02 00 00 1c ff", f"{read} 02 00 80 0a 00"):
        assert bytes.fromhex(command) in ours
        assert bytes.fromhex(command) in b"".join(adapter.written)


def test_the_ft232h_is_opened_with_no_output_and_closed_with_no_reset():
    with host("ftdi", ADAR) as (opened, bench, adapter), opened() as board:
        assert (bench.board.levels, {mask for _, mask in adapter.bit_modes}) == ({}, {0})
        board.program(CODES)
    assert adapter.bit_modes[-1] == (2, 0)


@pytest.mark.parametrize("protocol", HOSTS)
@pytest.mark.parametrize("feed", [CHAINS, ADAR, DDS, DACS], ids=["chains", "adar", "dds", "dacs"])
def test_opening_and_checking_latch_nothing(protocol, feed):
    with host(protocol, feed) as (opened, bench, _):
        with opened() as board:
            board.program(CODES)
        latches = bench.board.latch_events
        with opened() as board:
            board.check()
        assert (bench.codes, bench.board.latch_events) == (CODES, latches)


@pytest.mark.parametrize(
    ("fault", "words"), [("silence", "no usable answer"), ("unplug", "link was lost"), ("readback", "reads back")]
)
def test_an_empty_or_wrong_read_through_pyftdi_fails(fault, words):
    with host("ftdi", ADAR) as (opened, bench, _), opened() as board:
        bench.inject(fault)
        with pytest.raises(HardwareError, match=f"{words}.*Nothing was latched"):
            board.program(CODES)
        assert bench.board.latch_events == 0


def test_another_ftdi_chip_and_another_address_are_refused():
    with ft232h(Bench(make_profile(feed=CHAINS, board={"protocol": "ftdi"})), version=0x0800):
        with pytest.raises(HardwareError, match="FT4232H"):
            open_board(make_profile(feed=CHAINS, board={"protocol": "ftdi", "port": FTDI_URL}))
        for port in ("COM4", "ftdi:///?"):
            with pytest.raises(InputError, match=FTDI_URL):
                open_board(make_profile(feed=CHAINS, board={"protocol": "ftdi", "port": port}))


@pytest.mark.parametrize(
    ("board", "shifter", "words"),
    [
        ({"protocol": "ftdi"}, {"spi_mode": 1}, "cannot send in SPI mode 1. Try mode 2"),
        ({"protocol": "ftdi"}, {"spi_mode": 3}, "cannot send in SPI mode 3. Try mode 0"),
        ({"protocol": "ftdi"}, {"latch_pins": "D2"}, "no latch pin d2"),
        ({"protocol": "ftdi"}, {"latch_pins": "C8"}, "no latch pin c8"),
        ({"protocol": "ftdi"}, {"latch_pins": "D4"}, "only be a chip select"),
        ({"protocol": "ftdi", "spi_clock": "31 MHz"}, {}, "30 MHz or less"),
        ({"protocol": "ftdi", "gpiochip": "x"}, {}, "for protocol spidev"),
        ({"protocol": "ftdi", "identity": "x"}, {}, "cannot ask"),
        ({"protocol": "bridge", "spi_clock": "2 MHz"}, {}, "for spidev and ftdi"),
        ({"protocol": "spidev"}, {"latch_pins": 8}, "belongs to the SPI bus"),
        ({"protocol": "spidev"}, {"latch_pins": 37}, "not places on the header"),
        ({"protocol": "spidev"}, {"latch_pins": "A0"}, "Use GPIO numbers"),
        ({"protocol": "spidev"}, {"latch_pins": "cs"}, "every transfer"),
    ],
)
def test_what_the_hardware_cannot_do_is_bad_input(board, shifter, words):
    with pytest.raises(InputError, match=words):
        make_profile(feed=CHAINS | {"phase_shifter": CHAINS["phase_shifter"] | shifter}, board=board)


@pytest.mark.parametrize(
    ("protocol", "module", "package", "shown"),
    [
        ("spidev", "periphery", "python-periphery", "> write 08 01"),
        ("ftdi", "pyftdi.ftdi", "pyftdi", "> 11 01 00 08 01"),
    ],
)
def test_without_its_library_a_board_has_a_dry_run_and_the_install_line(protocol, module, package, shown, monkeypatch):
    with host(protocol) as (_, bench, device):
        monkeypatch.setitem(sys.modules, module, None)
        profile, log = make_profile(2, feed=CHAINS, board={"protocol": protocol, "port": device.port}), []
        open_board(profile, bench.link(), log.append).program(CODES)
        assert (shown in log, bench.codes) == (True, CODES)
        with pytest.raises(InputError, match=f"`pip install {package}`"):
            Controller.open(profile).send(CODES)


@pytest.mark.slow
def test_a_dry_run_imports_neither_library():
    script = (
        "import sys; from endfire.controller import Controller\n"
        "for name in ('raspberry-pi', 'ft232h'): Controller.open(name, dry_run=True).park()\n"
        "sys.exit(bool({'periphery', 'pyftdi', 'usb'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0
