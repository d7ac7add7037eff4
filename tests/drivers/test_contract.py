"""One contract for every protocol on every link."""

import socket
from unittest.mock import Mock

import pytest
from endfire.controller import Cancelled
from endfire.drivers import Codes, open_board
from endfire.profiles import HardwareError, InputError
from endfire.sim import Bench
from helpers import make_profile, needs_pty
from transports import PROTOCOLS, UNCONFIRMED, connected, transports_of

FIRST = Codes((0, 10, 13, 63), (63, 13, 10, 0))
SECOND = Codes((0, 11, 13, 63), (63, 13, 10, 0))


def on_every_link(protocols=PROTOCOLS):
    cases = []
    for protocol in protocols:
        for transport in transports_of(protocol):
            name, marks = (transport, ()) if isinstance(transport, str) else (transport.values[0], transport.marks)
            cases.append(pytest.param(protocol, name, marks=marks))
    return pytest.mark.parametrize(("protocol", "transport"), cases)


@pytest.fixture
def pair(protocol, transport):
    with connected(protocol, transport) as opened:
        yield opened


@on_every_link()
def test_codes_become_live_and_are_confirmed(pair, protocol):
    board, bench = pair
    for codes in (FIRST, SECOND):
        delivery = board.program(codes)
        assert (bench.codes, delivery.confirmed, delivery.channels_sent) == (codes, protocol not in UNCONFIRMED, 4)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_update_that_is_cancelled_at_any_chance_latches_nothing(protocol):
    with connected(protocol, "in-process") as (board, bench):
        board.program(FIRST)
        for chances in range(1, 20):
            board.checkpoint = Mock(side_effect=[None] * (chances - 1) + [Cancelled()])
            try:
                board.program(SECOND)
                break
            except Cancelled:
                assert bench.codes == FIRST
        assert (bench.codes, chances > 2) == (SECOND, True)


@on_every_link()
def test_only_changes_are_sent_when_asked(pair, protocol):
    board, bench = pair
    assert board.program(FIRST, only_changes=True).channels_sent == 4
    assert board.program(SECOND, only_changes=True).channels_sent == (4 if protocol == "line" else 1)
    assert board.program(SECOND, only_changes=True).channels_sent == 0
    assert bench.codes == SECOND


@pytest.mark.slow
@on_every_link()
def test_nothing_is_sent_unless_all_is_valid(pair):
    board, bench = pair
    for phase in [(0, 0, 0, board.profile.feed.phase_codes), (0, 0, 0, -1), (0, 0, 0), (0, 0, 0, 1.5)]:
        with pytest.raises(InputError):
            board.program(Codes(phase, FIRST.atten))
    assert (bench.board.latch_events, board.identity) == (0, None)


@on_every_link(["dialect", "commands"])
def test_text_boards_latch_once(pair):
    board, bench = pair
    board.program(FIRST)
    assert bench.board.latch_events == 1


def failure(**board):
    with pytest.raises(HardwareError) as error:
        opened = open_board(make_profile(4, board=board | {"timeout": 0.1, "startup": 0}))
        try:
            opened.program(FIRST)
        finally:
            opened.port.close()
    return str(error.value)


def test_a_missing_port(tmp_path):
    assert "list_ports" in failure(port=str(tmp_path / "ttyUSB9"))
    assert "cannot be opened" in failure(resource="nonsense")


@pytest.mark.parametrize("address", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_a_refusing_and_a_silent_socket(address):
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        board = {"port" if "//" in address else "resource": address.format(listener.getsockname()[1])}
        assert "is running" in failure(**board)
        listener.listen()
        assert "no answer" in failure(**board)


@needs_pty
def test_a_busy_port():
    import serial

    with Bench(make_profile(4)).serve_pty() as server, serial.Serial(server.port, exclusive=True):
        assert "Close the program" in failure(port=server.port)
