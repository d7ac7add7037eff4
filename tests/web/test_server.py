"""The page's server over real sockets, with no browser."""

import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from endfire.controller import Controller
from endfire.controller.planning import planner
from endfire.profiles import parse_profile
from helpers import make_profile, plain_field
from serves import command, fetch_the_whole_page

BY_HAND = {"receiver": {"model": "rs-znb"}, "turntable": {"model": "manual"}}


def codes_of(view):
    return [tuple(int(row[column]) for row in view["codes"]["rows"]) for column in (2, 3)]


def on_board(client):
    return [client.array.simulator.codes.phase, client.array.simulator.codes.atten]


@pytest.mark.parametrize(
    "headers",
    [
        {"X-Token": ""},
        {"X-Token": "é" * 32},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "example.org"},
    ],
)
def test_another_site_cannot_operate_it(serve, headers):
    client = serve("demo")
    response = client.post("park", **headers)
    assert (response.status, "Access-Control-Allow-Origin" in response.headers) == (403, False)
    assert (client.finish()["log"], client.traffic) == ([], [])


def test_the_page_needs_the_token_cannot_be_framed_and_is_all_its_own(serve):
    client = serve("demo")
    page = client.request("GET", f"/?token={client.token}")
    assert client.request("GET", "/").status == client.request("GET", "/?token=guess").status == 403
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert {"main.js", "plots.js", "style.css"} < fetch_the_whole_page(client)
    assert client.request("GET", "/api/park", headers={"X-Token": client.token}).status == 405
    assert client.post("state", Origin=f"http://127.0.0.1:{client.port}").status == 200


def test_no_request_names_a_file(serve):
    client = serve("demo")
    number = client.search()["id"]
    assert client.request("GET", "/static/../server.py").status == 404
    assert client.post("download", {"id": number, "name": "../codes.json"}).status == 400
    assert client.post("tune", {"output": "elsewhere.json"}).status == 400


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"sll_db": 25}, "Did you mean -25"),
        ({"hpbw_deg": "wide"}, "asked.hpbw_deg"),
        ({"hpbw_deg": float("nan")}, "asked.hpbw_deg"),
        ({"nulls": [[0, 10, -40]]}, "inside the beam"),
        ({"beam": "mian"}, "main"),
        ({"beam": "x" * 20_000}, "bytes at most"),
    ],
)
def test_a_bad_request_is_explained(serve, asked, words):
    response = serve("demo").post("ideal", {"tab": "one", "serial": 1, "asked": asked})
    assert response.status in (400, 413)
    assert words in response.body.decode()


def test_nothing_is_sent_until_apply_and_then_the_codes_that_were_shown(serve):
    client = serve("demo")
    view = client.search(hpbw_deg=40, nulls=[[115, 125, -45]])
    client.search(hpbw_deg=50)
    assert (client.traffic, client.call("state")["live"]["state"]) == ([], "unknown")
    assert "40.00°" in client.finish("apply", {"id": view["id"]})["live"]["text"]
    assert on_board(client) == codes_of(view)
    phase, atten = np.array(codes_of(view))
    size = np.abs(plain_field(10 ** (-atten / 40) * np.exp(2j * np.pi * phase / 64), 0.25))[::50]
    assert view["curves"]["searched"]["y"][360:] == pytest.approx(20 * np.log10(size / size[0]), abs=0.01)


@pytest.mark.parametrize(
    "asked",
    [
        {"beam": "reverse", "sll_db": -20, "band_percent": 1, "steer_deg": 0},
        {"steer_deg": 70, "nulls": [[130, 135.5, -40]]},
    ],
)
def test_the_yaml_is_the_same_beam(serve, asked):
    client = serve("demo")
    view = client.call("ideal", {"tab": "one", "serial": 1, "asked": asked})
    board = "array: {elements: 10, frequency: 2.4 GHz, spacing: 0.25 lambda}\nfeed: {phase_shifter: {bits: 6}}\n"
    beam = Controller.open(parse_profile(board + view["yaml"])).design(effort=0, quantizer="nearest")
    size = np.abs(beam.design.array.pattern(beam.weights, [beam.steer_deg, *view["curves"]["ideal"]["x"]]))
    assert 10 ** (np.array(view["curves"]["ideal"]["y"]) / 20) == pytest.approx(size[1:] / size[0], abs=0.002)
    assert beam.design.spec.band == asked.get("band_percent", 0) / 100


def test_a_newer_request_cancels_that_tabs_search_and_no_other(serve, monkeypatch):
    client, search = serve("demo"), planner.search
    begun, go_on = threading.Semaphore(0), threading.Event()

    def held(*arguments, **options):
        begun.release()
        go_on.wait(60)
        return search(*arguments, **options)

    monkeypatch.setattr(planner, "search", held)
    with ThreadPoolExecutor() as pool:
        answers = [pool.submit(client.post, "search", {"tab": tab, "serial": 2, "asked": {}}) for tab in "ab"]
        assert begun.acquire(timeout=60) and begun.acquire(timeout=60)
        late = client.post("ideal", {"tab": "b", "serial": 1, "asked": {}})
        client.call("ideal", {"tab": "a", "serial": 3, "asked": {}})
        go_on.set()
        assert [answer.result().status for answer in answers] + [late.status] == [409, 200, 409]


def test_a_second_tab_is_refused_during_a_sweep_but_can_park_and_the_sweep_resumes(serve):
    client = serve("bench")
    beam = {"id": client.search()["id"]}
    client.gate.after(30)
    client.call("measure", beam)
    assert client.gate.reached.wait(60)
    assert [client.post(name, body).status for name, body in (("apply", beam), ("check", {}))] == [409, 409]
    assert len(client.call("state")["readings"]["values"]) == 30
    client.call("park")
    client.gate.opened.set()
    state = client.finish()
    assert [(entry["name"], entry["kind"]) for entry in state["log"]] == [("measure", "cancelled"), ("park", "ok")]
    assert (state["live"]["state"], on_board(client)[1]) == ("parked", (63,) * 10)
    shown = client.call("shown", {"id": client.finish("measure", beam)["log"][-1]["shown"]})
    assert any("Resumed after 30 readings" in warning for warning in shown["warnings"])


def test_each_beams_cancelled_sweep_resumes(serve):
    client = serve("bench")
    beams = [{"id": client.search(hpbw_deg=width)["id"]} for width in (40, 55)]
    for beam, count in zip(beams, (30, 20), strict=True):
        client.gate.after(count)
        client.call("measure", beam)
        assert client.gate.reached.wait(60)
        client.call("cancel")
        client.gate.opened.set()
        client.finish()
    for beam, count in zip(beams, (30, 20), strict=True):
        shown = client.call("shown", {"id": client.finish("measure", beam)["log"][-1]["shown"]})
        assert any(f"Resumed after {count} readings" in warning for warning in shown["warnings"])


def test_a_board_with_no_latch_or_reply_is_never_called_safer_than_it_is(serve):
    client = serve(make_profile(board={"commands": {"set": "S {channel} {phase} {atten}"}}))
    beam = {"id": client.search()["id"]}
    assert "cannot confirm" in client.finish("park")["live"]["text"]
    client.traffic.gate.after(4)
    client.call("apply", beam)
    assert client.traffic.gate.reached.wait(60)
    client.call("cancel")
    client.traffic.gate.opened.set()
    assert "too late to cancel" in client.finish()["log"][-1]["lines"][0]


def test_a_park_during_an_update_withholds_its_latch(serve):
    client = serve(make_profile(board={"commands": {"set": "S {channel} {phase} {atten}", "latch": "GO", "ack": "OK"}}))
    beam = {"id": client.search()["id"]}
    client.finish("park")
    client.traffic.clear()
    client.traffic.gate.after(4)
    client.call("apply", beam)
    assert client.traffic.gate.reached.wait(60)
    assert client.call("state")["live"]["text"] == "Sending…"
    client.call("park")
    client.traffic.gate.opened.set()
    assert [entry["kind"] for entry in client.finish()["log"]] == ["ok", "cancelled", "ok"]
    assert (sum("GO" in line for line in client.traffic), on_board(client)[1]) == (1, (63,) * 10)


def test_a_table_that_is_turned_by_hand_is_asked_for_on_the_page(serve):
    client = serve(make_profile(**BY_HAND), board=lambda codes: None, receiver=lambda: 1j)
    client.call("measure", {"id": client.search()["id"]})
    first = client.state_when(lambda state: state["job"]["prompt"])["job"]["prompt"]
    for _ in range(2):
        client.call("answer", {"prompt": first})
        state = client.state_when(lambda state: state["job"]["prompt"] not in (None, first))
    assert len(state["readings"]["values"]) == 1
    assert client.finish("park")["live"]["state"] == "parked"


def test_downloaded_codes_can_be_applied_from_the_command_line(serve, cli, tmp_path):
    client = serve("demo")
    view = client.search(hpbw_deg=45)
    (tmp_path / "codes.json").write_bytes(client.post("download", {"id": view["id"], "name": "codes.json"}).body)
    codes = cli("apply", "demo", "--codes", "codes.json", "--json").json["codes"]
    assert [tuple(codes["phase"]), tuple(codes["atten"])] == codes_of(view)


def test_a_port_that_is_taken_and_a_missing_file_are_refused_at_once(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("serve", "demo", "--port", taken.getsockname()[1])
    assert (result.status, result.out, "Leave out --port" in result.err) == (2, "", True)
    assert cli("serve", "demo", "--calibration", "absent.json").status == 2


@pytest.mark.slow
def test_the_command_prints_its_address_first_saves_nothing_in_a_dry_run_and_stops_tidily(tmp_path):
    arguments = sys.executable, "-m", "endfire.controller", "serve", "bench", "--dry-run"
    with command(*arguments, cwd=tmp_path, stderr=subprocess.PIPE) as (process, client):
        assert client.url.startswith("http://127.0.0.1:")
        assert client.finish("measure", {"id": client.search()["id"]})["log"][-1]["kind"] == "miss"
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        assert "Live: Beam main" in process.stderr.read()
    assert not list(tmp_path.iterdir())
