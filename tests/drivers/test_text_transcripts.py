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


class Talkative(Transcript):
    """A board with a prompt, a remark for every command, and a script of things that go wrong by request number."""

    def __init__(self, remark=b"", mishaps=None):
        super().__init__()
        self.remark, self.mishaps, self.count, self.staged, self.live = remark, mishaps or {}, 0, {}, {}

    def write(self, data):
        words, before, after = data.split(), *self.mishaps.get(self.count, self.mishaps.get(data[:5], (b"", b"")))
        self.count += 1
        if b"boot" in before:
            self.staged.clear()
        if words[0] == b"GO":
            self.live = dict(self.staged)
        elif not before or b"boot" in before:
            self.staged[int(words[1])] = int(words[2])
        if b"boot" in after:
            self.staged.clear()
        self.reply += before + self.remark.replace(b"%", data.strip().lower()) + b"OK\r\n" + after + b"feed> "


def program_four(link):
    return open_board(make_profile(4, board={"commands": WORDS}), link).program(Codes((5, 6, 7, 8), (0,) * 4))


@pytest.mark.parametrize("remark", [b"", b"done %.\r\n"])
@pytest.mark.parametrize("at", range(5))
@pytest.mark.parametrize("mishap", [(b"", b""), (b"v1.2 booting\n", b""), (b"", b"v1.2 booting\n")])
def test_remarks_and_prompts_hide_no_restart(remark, at, mishap):
    link = Talkative(remark, {at: mishap})
    assert program_four(link).attempts <= 3
    assert link.live == {0: 5, 1: 6, 2: 7, 3: 8}


@pytest.mark.parametrize("remark", [b"", b"done %.\r\n"])
@pytest.mark.parametrize("channel", [b"SET 0", b"SET 2"])
@pytest.mark.parametrize("refusal", [b"ERR bad command: SET 2 7 0\n", b"SET 2: ERROR range\n", b"no such channel\n"])
def test_a_refusal_counts_even_if_an_acknowledgement_follows(remark, channel, refusal):
    link = Talkative(remark, {channel: (refusal, b"")})
    with pytest.raises(HardwareError, match=refusal.decode().strip()):
        program_four(link)
    assert not link.live


def test_a_refusal_names_the_channel_and_never_latches():
    first, refused = (b"SET 0 12 40\n", b"OK\n"), (b"SET 1 63 0\n", b"ERR range\n")
    with pytest.raises(HardwareError, match='channel 1 refused "SET 1 63 0" with "ERR range"') as error:
        program({"commands": WORDS}, first, refused, first, first, first, refused)
    assert error.value.state == "previous"


def test_a_banner_is_not_taken_for_the_identity():
    link = Transcript((b"ID?\n", b"Booting...\nFeed 7\n"), (b"ID?\n", b"Feed 7\n"), (b"ID?\n", b"Feed 7\n"))
    assert open_board(make_profile(board={"commands": WORDS | {"identify": "ID?"}}), link).identify() == "Feed 7"
