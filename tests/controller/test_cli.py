import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import Codes, Controller, InputError, SpecError
from helpers import THETA_DEG, WORDS, make_profile, profile_text, read_cut

FIGURES = {"hpbw_deg", "fnbw_deg", "sll_db", "directivity", "directivity_dbi", "front_to_back_db", "wng_db"}


def test_json_is_one_object_with_the_promised_keys(cli):
    result = cli("apply", "DEMO", "--json").json
    assert np.abs(np.array(result["weights"]) @ [1, 1j]).max() == pytest.approx(1)
    assert len(result["codes"]["phase"]) == len(result["codes"]["atten"]) == 10
    assert result["ideal"].keys() == result["predicted"].keys() >= FIGURES
    assert (result["meets_spec"], result["warnings"], result["delivery"]["confirmed"]) == (True, [], True)


def test_flags_change_the_named_beam(cli):
    result = cli("design", "demo", "--beam", "Dolph", "--sll", "−20dB", "--hpbw", "50°", "--json").json
    assert (result["ideal"]["sll_db"], result["ideal"]["hpbw_deg"]) == pytest.approx((-20, 50), abs=0.001)


def test_strict_sends_nothing_and_exits_3(cli):
    result = cli("apply", "serial", "--dry-run", "--strict", "--quantizer", "nearest", "--json")
    assert (result.status, result.json["traffic"], result.json["meets_spec"]) == (3, [], False)
    assert "nothing was sent" in result.err
    with Controller.open("demo") as array, pytest.raises(SpecError):
        array.apply(quantizer="nearest", strict=True)
    assert array.simulator.board.latch_events == 0


def test_a_dry_run_shows_the_traffic_and_opens_no_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        board = {"port": f"socket://127.0.0.1:{listener.getsockname()[1]}", "commands": WORDS}
        Path("lab.yaml").write_text(profile_text(board=board))
        result = cli("apply", "lab.yaml", "--dry-run", "--log", "traffic.log")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "> GO\n< OK" in result.out
    assert Path("traffic.log").read_text().count("> SET") == 10


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("design dmeo", 2, 'Did you mean "demo"'),
        ("design gone.yaml", 2, "gone.yaml: cannot be read"),
        ("design demo --beam narow", 2, 'Did you mean "narrow"'),
        ("design demo --sll nan", 2, "not a number"),
        ("design demo --hpbw 30 --p 0.5", 2, "either hpbw or p"),
        ("design demo --quantizer round", 2, "search, nearest"),
        ("design demo --effort nan", 2, "0 to 100"),
        ("apply demo --plot beam.txt", 2, ".png"),
        ("apply demo --plot no/beam.png", 2, "does not exist"),
        ("apply serial", 4, "CHANGE-ME: cannot be opened"),
    ],
)
def test_failures_have_a_status_and_a_remedy(cli, arguments, status, words):
    result = cli(*arguments.split())
    assert (result.status, result.out) == (status, "")
    assert words in result.err


def test_init_writes_a_working_profile_and_never_overwrites(cli):
    assert cli("init").status == 0
    assert cli("design", "lab.yaml", "--strict").status == 0
    Path("lab.yaml").write_text("mine")
    assert cli("init", "lab", "--from", "visa").status == 2
    assert Path("lab.yaml").read_text() == "mine"


def test_plots(cli):
    assert cli("design", "demo", "--plot", "beam.PNG").status == 0
    assert Path("beam.PNG").read_bytes().startswith(b"\x89PNG")
    assert "22.28" in cli("limits", "demo", "--theory", "--plot", "limits.svg").out
    assert "in theory" in Path("limits.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("direction", ["lead", "lag"])
@pytest.mark.parametrize("toward", ["last", "first"])
@pytest.mark.parametrize("commands", [None, {"set": "C{channel:02x}:{phase_deg}:{atten_db:.2f}", "ack": "1"}])
def test_the_field_from_the_bytes_matches_the_prediction(direction, toward, commands):
    stages = {"phase_shifter": {"bits": 7, "direction": direction}, "attenuator": {"bits": 6, "step": 0.5}}
    board = {"channels": [19, 3, 4, 5, 16, 7, 8, 9, 10, 1], "commands": commands}
    with Controller.open(make_profile(feed=stages, board=board)) as array:
        beam = array.apply(toward=toward, effort=0)
    field = array.simulator.field(THETA_DEG if toward == "last" else 180 - THETA_DEG)
    predicted = beam.predicted
    assert read_cut(field) == pytest.approx((predicted.hpbw_deg, predicted.sll_db, predicted.directivity), abs=0.002)
    assert predicted.sll_db < -25


def test_an_unacknowledged_write_is_reported_as_unconfirmed():
    beam = Controller.open(make_profile(board={"commands": {"set": WORDS["set"]}})).apply(effort=0)
    assert not beam.delivery.confirmed
    assert "unconfirmed" in beam.warnings[-1]


def test_bad_codes_are_refused_before_a_port_is_opened():
    with pytest.raises(InputError, match="element 9: phase code 64"):
        Controller.open("serial").send(Codes.of([0] * 9 + [64], [0] * 10))


def test_sim_serves_an_unmodified_script():
    command = [sys.executable, "-m", "endfire.controller", "sim", "serial", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            port = int(json.loads(server.stdout.readline())["board"]["port"].rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), timeout=10) as client:
                client.sendall(b"SET 1 2 3\r\nSET 0 2 3\n")
                replies = client.makefile("rb")
                assert [replies.readline(), replies.readline()] == [b"OK\n", b"ERR channel\n"]
        finally:
            server.terminate()
