"""The page in headless Chromium, used as a person would. The judge is the simulated board and its true field."""

import re
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import yaml
from endfire.sim import Bench
from helpers import THETA_DEG, make_profile, read_cut, require
from playwright.sync_api import expect, sync_playwright
from serves import command

pytestmark = pytest.mark.slow
expect.set_options(timeout=180_000)

MEETS = "The predicted beam meets the specification."
# All at once, since each drawing replaces them.
LABELS = """[...document.querySelectorAll("#pattern text")].map((label) => {
  const box = label.getBoundingClientRect();
  return [label.textContent, [box.x + box.width / 2, box.y + box.height / 2]];
})"""


@pytest.fixture
def visit():
    """Open a tab. A script's error, a breach of the page's policy or a request to elsewhere fails the test."""
    require("chromium", "chromium")
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=shutil.which("chromium")), []

        def tab(url, width=1366, **options):
            context = browser.new_context(viewport={"width": width, "height": 800}, **options)
            page = context.new_page()
            page.set_default_timeout(180_000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
            page.on("request", lambda request: url.split("?")[0] in request.url or faults.append(request.url))
            page.goto(url)
            expect(page.locator("#verdict")).to_contain_text("specification")
            return page

        yield tab
        browser.close()
    assert not faults


def press(page, name):
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).not_to_have_attribute("aria-disabled", "true")
    button.click()


def enter(page, label, value):
    box = page.get_by_role("spinbutton", name=label)
    box.fill(str(value))
    box.press("Enter")


def drag(page, *places):
    """Through these angles and levels, found from the labels on the plot's axes."""
    labels = dict(page.evaluate(LABELS))
    x120, x180, y10, y40 = labels["120"][0], labels["180"][0], labels["−10"][1], labels["−40"][1]
    for n, (angle, level) in enumerate(places):
        page.mouse.move(x120 + (x180 - x120) * (angle - 120) / 60, y10 + (y40 - y10) * (-10 - level) / 30, steps=4)
        if not n:
            page.mouse.down()
    page.mouse.up()


def null_of(page):
    return [float(box.input_value()) for box in page.locator("#nulls input").all()]


def true_beam(bench):
    field = bench.field(THETA_DEG)
    return (*read_cut(field)[:2], 20 * np.log10(np.abs(field / field[0])))


def test_change_a_beam_drag_a_null_apply_and_take_it_away(serve, visit):
    client = serve("demo")
    page = visit(client.url, permissions=["clipboard-read", "clipboard-write"])
    expect(page.locator("#live")).to_contain_text("Unknown")
    press(page, "Keep trace")
    page.get_by_role("slider", name="Width").fill("42")
    enter(page, "Side-lobe level", -28)
    drag(page, (115, -20), (125, -44))
    assert null_of(page) == pytest.approx([115, 125, -44], abs=1)
    drag(page, (120, -10), (130, -12))
    low, high, depth = null_of(page)
    assert (low, high, depth) == pytest.approx([125, 135, -46], abs=1)
    expect(page.locator("#verdict")).to_have_text(MEETS)
    for plot in ("#pattern", "#polar"):
        for kind in ("mask", "ideal", "rounded", "searched", "kept"):
            expect(page.locator(f"{plot} .{kind}")).to_have_count(1)
    assert client.traffic == []

    press(page, "Apply")
    expect(page.locator("#live")).to_contain_text("-28 dB, 42.00°")
    width, level, levels = true_beam(client.array.simulator)
    assert (width < 42.5, level < -28, levels[(low <= THETA_DEG) & (high >= THETA_DEG)].max() < depth) == (True,) * 3
    assert page.locator("#codes td:nth-child(3)").all_inner_texts() == list(map(str, client.array.live.codes.phase))

    press(page, "Copy YAML")
    expect(page.locator("#export-status")).to_have_text("Copied.")
    assert yaml.safe_load(page.evaluate("navigator.clipboard.readText()"))["beams"]["main"]["hpbw"] == "42 deg"
    for name, words in ((".h", "Written by endfire"), ("Report", MEETS)):
        with page.expect_download() as download:
            press(page, name)
        assert words in Path(download.value.path()).read_text()


def test_a_miss_offers_a_beam_that_works_and_an_impossible_one_cannot_be_applied(serve, visit):
    page = visit(serve("demo").url)
    enter(page, "Width", 25)
    expect(page.locator("#apply")).to_have_text("Apply, though it misses")
    press(page, "Use the beam that works")
    expect(page.locator("#verdict")).to_have_text(MEETS)
    enter(page, "Width", 500)
    expect(page.locator("#warnings")).to_contain_text("out of range")
    page.reload()
    expect(page.get_by_role("spinbutton", name="Width")).to_have_value("500")
    page.locator("#apply").click(force=True)
    expect(page.locator("#alert")).to_contain_text("Nothing was done")
    width = page.get_by_role("spinbutton", name="Width")
    width.fill("")
    width.press_sequentially("42,5")
    expect(page.locator("#yaml")).to_contain_text("42.5 deg")
    enter(page, "Width", "")
    expect(width).to_have_value("42.5")


def test_tune_draws_its_readings_is_cancelled_and_resumes_while_another_tab_watches(serve, visit):
    client = serve("room")
    page, other = visit(client.url), visit(client.url)
    client.gate.after(900)
    press(page, "Tune")
    for tab in (page, other):
        expect(tab.locator("#strip")).to_contain_text("900 readings")
        expect(tab.locator("#live")).to_contain_text("test pattern")
        expect(tab.locator("#task")).to_contain_text("Calibrating")
        expect(tab.locator("#apply")).to_have_attribute("aria-disabled", "true")
    press(page, "Cancel")
    expect(page.locator("#task")).to_contain_text("stopping")
    client.gate.opened.set()
    expect(page.locator("#log")).to_contain_text("Tune cancelled")
    expect(page.locator("#live")).to_contain_text("Parked")
    # A second press of the key that cancelled must start nothing.
    expect(page.locator("button:focus")).to_have_count(0)

    press(page, "Tune")
    expect(page.locator("#verdict")).to_have_text("The measured beam meets the specification.")
    expect(page.locator("#warnings")).to_contain_text("Resumed")
    other.reload()
    expect(other.locator("#pattern .measured")).to_have_count(1)
    expect(other.locator("#pattern .readings")).to_have_count(0)
    width, level, _ = true_beam(client.array.simulator)
    assert (width < 1.03 * 34.62, level < -24.5) == (True, True)


def test_park_is_one_click_during_a_sweep(serve, visit):
    client = serve("bench")
    page = visit(client.url)
    client.gate.after(40)
    press(page, "Measure")
    expect(page.locator("#pattern .readings")).to_have_attribute("d", re.compile(r"^(M[^M]+){40}$"))
    press(page, "Park")
    expect(page.locator("#task")).to_contain_text("stopping")
    client.gate.opened.set()
    expect(page.locator("#live")).to_contain_text("Parked")
    assert client.array.simulator.codes.atten == (63,) * 10
    expect(page.locator("#pattern .readings.outdated")).to_have_count(1)
    press(page, "Measure")
    expect(page.locator("#live")).to_contain_text("The measured beam MISSES")
    expect(page.locator("#pattern .measured:not(.outdated)")).to_have_count(1)
    enter(page, "Width", 55)
    expect(page.locator("#pattern .measured.outdated")).to_have_count(1)
    expect(page.locator("#legend .measured")).to_contain_text("34.6°")


def test_a_prompt_leaves_park_its_key_and_a_held_key_answers_once(serve, visit):
    readings, turned = [], threading.Event()
    profile = make_profile(receiver={"model": "rs-znb"}, turntable={"model": "manual"})
    client = serve(profile, board=lambda codes: turned.wait(60), receiver=lambda: readings.append(1) or 1j)
    page = visit(client.url)
    press(page, "Measure")
    page.locator("#park").focus()
    turned.set()
    expect(page.locator("#prompt-text")).to_contain_text("-180°")
    expect(page.locator("#park")).to_be_focused()

    page.locator("#answer").focus()
    page.keyboard.down("Enter")
    expect(page.locator("#prompt-text")).to_contain_text("-175°")
    expect(page.locator("#answer")).to_be_focused()
    page.keyboard.down("Enter")
    press(page, "Park")
    expect(page.locator("#live")).to_contain_text("Parked")
    assert len(readings) == 1


def test_a_live_beam_that_fires_the_other_way_is_drawn_so(serve, visit):
    page = visit(serve("demo").url)
    page.select_option("#beam", "reverse")
    press(page, "Apply")
    expect(page.locator("#live")).to_contain_text("reverse")
    page.select_option("#beam", "main")
    expect(page.locator("#verdict")).to_have_text(MEETS)
    expect(page.locator("#pattern .live")).to_have_count(1)
    page.mouse.move(*dict(page.evaluate(LABELS))["180"])
    assert re.search(r"live −?0\.0 dB .* searched −\d\d", page.locator("#marker").inner_text())


def test_an_apply_that_came_too_soon_stays_refused_on_screen(serve, visit):
    client = serve("demo")
    page = visit(client.url)
    page.evaluate("""() => {
      const slider = document.querySelector("[aria-label='Width slider']");
      slider.value = 44;
      slider.dispatchEvent(new Event("change"));
      document.querySelector("#apply").click();
    }""")
    expect(page.locator("#verdict")).to_have_text(MEETS)
    assert (page.locator("#alert").inner_text().startswith("Nothing was done"), client.traffic) == (True, [])


def test_lose_the_board_and_get_it_back(serve, visit):
    with Bench(make_profile()).serve() as board:
        page = visit(serve(make_profile(board={"port": board.port, "timeout": 1, "startup": 1})).url)
        press(page, "Apply")
        expect(page.locator("#live")).to_have_attribute("data-state", "beam")
    press(page, "Apply")
    expect(page.locator("header #alert")).to_contain_text("Apply failed")
    expect(page.locator("#live")).to_have_attribute("data-state", "unknown")
    restarted = Bench(make_profile())
    with restarted.serve(int(board.port.rpartition(":")[2])):
        press(page, "Apply")
        expect(page.locator("#live")).to_have_attribute("data-state", "beam")
    expect(page.locator("#alert")).to_be_hidden()
    assert true_beam(restarted)[1] < -25


def test_what_is_live_is_unknown_once_the_server_has_gone(visit, tmp_path):
    with command(sys.executable, "-m", "endfire.controller", "serve", "demo", cwd=tmp_path) as (_, client):
        page = visit(client.url)
        press(page, "Apply")
        expect(page.locator("#live")).to_have_attribute("data-state", "beam")
    expect(page.locator("#live")).to_contain_text("Unknown. There is no contact")


def test_by_keyboard_alone_at_a_phones_width_with_a_name_that_looks_like_markup(serve, visit):
    name = "<img src=x onerror=alert(1)>" + "w" * 40
    client = serve(make_profile(beams={name: {"sll": -25, "hpbw": 40}}))
    page = visit(client.url, width=360)

    def tab_to(target):
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"{target} cannot be reached")

    tab_to(page.get_by_role("slider", name="Width"))
    for _ in range(10):
        page.keyboard.press("ArrowRight")
    tab_to(page.locator("#add-null"))
    page.keyboard.press("Enter")
    page.keyboard.press("Control+A")
    page.keyboard.type("103")
    tab_to(page.locator("#apply"))
    expect(page.locator("#verdict")).to_have_text(MEETS)
    page.keyboard.press("Enter")
    expect(page.locator("#live")).to_contain_text(f"Beam {name}: cv, -25 dB, 41.00°, -45 dB from 103°")
    expect(page.locator("#park")).to_be_in_viewport()
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
