import os

import pytest
from endfire.drivers import Codes, open_board
from endfire.profiles import HardwareError
from helpers import WORDS, Transcript, make_profile

CODES = Codes((12, 63), (40, 0))


def program(board, *exchanges):
    link = Transcript(*exchanges)
    delivery = open_board(make_profile(2, board=board), link).program(CODES)
    assert not link.left
    return delivery


def test_the_projects_dialect(monkeypatch):
    monkeypatch.setattr(os, "urandom", bytes)
    delivery = program(
        {"channels": [7, 3]},
        (b"*IDN?\n", b"endfire,feed,42,1\n"),
        (b"BEGIN 1\n", b"BEGUN 1,5\n"),
        (b"STAGE 7,12,40\n", b"STAGED 7,12,40\n"),
        (b"STAGE 3,63,0\n", b"STAGED 3,63,0\r\n"),
        (b"LATCH 6,26012\n", b"LATCHED 6\n"),
        (b"LIVE? 7\n", b"LIVE 7,12,40\n"),
        (b"LIVE? 3\n", b"LIVE 3,63,0\n"),
    )
    assert (delivery.confirmed, delivery.attempts) == (True, 1)


def test_a_boards_own_words():
    exchanges = (b"SET 0 12 40\n", b"OK\n"), (b"SET 1 63 0\n", b"ok 1\n"), (b"GO\n", b"OK\n")
    assert program({"commands": WORDS}, *exchanges).confirmed


def test_degrees_and_decibels_with_no_latch_and_no_ack():
    commands = {"set": ":CH{channel:02d} {phase_deg},{atten_db:.2f}", "terminator": "crlf"}
    exchanges = (b":CH00 67.5,20.00\r\n", b""), (b":CH01 354.375,0.00\r\n", b"")
    assert not program({"commands": commands}, *exchanges).confirmed


def test_a_board_with_a_prompt_and_a_remark_for_every_command():
    exchanges = [(b"SET %d 0 0\n" % n, b"channel set\r\nOK\r\n> ") for n in range(3)]
    link = Transcript(*exchanges, (b"GO\n", b"going\r\nOK\r\n> "))
    delivery = open_board(make_profile(3, board={"commands": WORDS}), link).program(Codes((0,) * 3, (0,) * 3))
    assert delivery.attempts == 1


def test_a_refusal_names_the_channel_and_never_latches():
    attempt = (b"SET 0 12 40\n", b"OK\n"), (b"SET 1 63 0\n", b"ERR range\n")
    with pytest.raises(HardwareError, match='channel 1 refused "SET 1 63 0" with "ERR range"') as error:
        program({"commands": WORDS}, *attempt * 5)
    assert error.value.state == "previous"
