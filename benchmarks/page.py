"""How soon the live page follows its sliders, in headless Chromium, against the time of one search.

Each time runs from the slider's event to the frame that draws the new trace. The search is `Controller.design`.
With a file's name, it saves the README's picture there instead.
"""

import shutil
import subprocess
import sys
import time
from statistics import median

from endfire.controller import Controller
from playwright.sync_api import Page, sync_playwright

# The slider, its key in a request, and the values that it is moved to.
CASES = (
    ("Width", "hpbw_deg", range(33, 54)),
    ("Side-lobe level", "sll_db", range(-26, -11)),
    ("Steering", "steer_deg", range(60, 121, 3)),
)
# Long enough for the browser to finish painting, and for a hand's pause to start a search.
REST_MS = 150

_MOVE = """async ([slider, value, isDragged]) => {
  const shape = (kind) => document.querySelector(`#pattern .${kind}`).getAttribute("d");
  const changed = (kind) => new Promise((resolve) => {
    const before = shape(kind);
    const observer = new MutationObserver(() => {
      if (shape(kind) === before) return;
      observer.disconnect();
      resolve((performance.now() - start) / 1000);
    });
    observer.observe(document.querySelector("#pattern"), { childList: true });
  });
  const start = performance.now();
  const times = isDragged ? [changed("ideal")] : [changed("ideal"), changed("searched")];
  slider.value = value;
  for (const name of isDragged ? ["input"] : ["input", "change"]) slider.dispatchEvent(new Event(name));
  return Promise.all(times);
}"""


def move(page: Page, label: str, value: float, is_dragged: bool = False) -> list[float]:
    return page.evaluate(_MOVE, [page.get_by_role("slider", name=label).element_handle(), value, is_dragged])


def search_s(page: Page, array: Controller, key: str, value: float) -> float:
    page.wait_for_timeout(REST_MS)
    start = time.perf_counter()
    array.design(**{key: value})
    return time.perf_counter() - start


def take_picture(page: Page, path: str) -> None:
    page.set_viewport_size({"width": 1280, "height": 630})
    page.get_by_role("slider", name="Width").fill("38")
    page.click("#add-null")
    for field, value in (("to", "125"), ("from", "115"), ("level", "-50")):
        page.get_by_label(f"Null 1 {field}").fill(value)
        page.keyboard.press("Enter")
    page.click("#apply")
    page.wait_for_selector("#live[data-state=beam]")
    page.mouse.move(0, 0)
    page.screenshot(path=path)


def time_sliders(page: Page) -> None:
    array = Controller.open("demo")
    array.design()
    print("slider           search s  ideal  searched  ideal in a drag   (medians, over the search)")
    for label, key, values in CASES:
        page.click("#reset")
        page.wait_for_selector("#verdict[data-kind=ok]")
        rows = [(search_s(page, array, key, value), *move(page, label, value)) for value in values]
        search = median(row[0] for row in rows)
        ideal, searched = (median(row[column] / row[0] for row in rows) for column in (1, 2))
        dragged = []
        for value in values:
            dragged += move(page, label, value, is_dragged=True)
            page.wait_for_timeout(REST_MS)
        print(f"{label:16} {search:8.2f} {ideal:6.2f} {searched:9.2f} {median(dragged) / search:16.2f}")


def main() -> None:
    command = [sys.executable, "-m", "endfire.controller", "serve", "room" if sys.argv[1:] else "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector("#verdict[data-kind=ok]")
            if sys.argv[1:]:
                take_picture(page, sys.argv[1])
            else:
                time_sliders(page)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
