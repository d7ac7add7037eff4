"""Nulls, steering and bands.

python benchmarks/nulls.py table          five beams, rounded and searched, and 128 two-bit phases
python benchmarks/nulls.py peer [CASES]   beside phased-array-modeling, over seeded cases
python benchmarks/nulls.py times          a null, a table of 25 beams, and `limits`
"""

import subprocess
import sys
import time
from collections.abc import Callable
from itertools import product

import numpy as np
import yaml
from endfire.controller import Controller
from endfire.profiles import parse_profile

SIX, FOUR = (6, 6, 0.5), (4, 5, 1)
BEAMS = [
    (10, 0.25, SIX, {"hpbw": 38, "nulls": "115:125:-50"}),
    (10, 0.25, FOUR, {"hpbw": 45, "nulls": "160:180:-45"}),
    (16, 0.5, SIX, {"steer": 70, "hpbw": 9, "nulls": "122:128:-55"}),
    (16, 0.5, FOUR, {"steer": 70, "hpbw": 9, "nulls": "123:127:-45"}),
    (10, 0.25, SIX, {"hpbw": 36, "band": "8 %"}),
]
THETA_DEG = np.linspace(0, 180, 7201)


def opened(elements: int, spacing: float, bits: tuple[float, ...], beam: dict) -> Controller:
    feed = {"phase_shifter": {"bits": bits[0]}} | (
        {"attenuator": {"bits": bits[1], "step": bits[2]}} if bits[1:] else {}
    )
    array = {"elements": elements, "frequency": "2.4 GHz", "spacing": f"{spacing} lambda"}
    return Controller.open(parse_profile(yaml.safe_dump({"array": array, "feed": feed, "beams": {"main": beam}})))


def table() -> None:
    for *board, beam in BEAMS:
        array = opened(*board, {"sll": -25} | beam)
        print(*board, beam)
        for label, options in (
            ("rounded", {"quantizer": "nearest"}),
            ("searched", {}),
            ("margin 10", {"margin_db": 10}),
        ):
            found = array.design(**options).predicted
            print(f"  {label:10}{found.sll_db:6.1f} dB {found.hpbw_deg:6.2f}°", *(f"{db:.1f}" for db in found.nulls_db))
    for steer, width in product((45, 70), (1.0, 1.1)):
        hpbw = width * 0.794 / np.sin(np.radians(steer))
        found = opened(128, 0.5, (2,), {"steer": steer, "sll": -16, "hpbw": float(hpbw)}).design().predicted
        print(f"128 two-bit phases at {steer}°, {width} of a uniform beam's width: {found.sll_db:.1f} dB")


def judged(weights: np.ndarray, look_deg: float, null_deg: float) -> tuple[float, float, float]:
    """The null over ±1°, the side lobes and the width, at half-wave spacing and with none of endfire's code."""
    size = np.abs(np.exp(1j * np.pi * np.outer(np.cos(np.radians(THETA_DEG)), range(len(weights)))) @ weights)
    look = int(np.abs(THETA_DEG - look_deg).argmin())
    level = 20 * np.log10(size / size[look] + 1e-15)
    side_lobes, width = [], 0.0
    for cut in (level[look:], level[look::-1]):
        edge = int(np.argmax(cut < -3.01))
        side_lobes.append(cut[edge + np.argmax(np.diff(cut[edge:], append=np.inf) > 0) :].max())
        width += edge * THETA_DEG[1]
    return level[np.abs(THETA_DEG - null_deg) <= 1 + 1e-9].max(), max(side_lobes), width


def peers_settings(elements: int, look_deg: float, null_deg: float) -> list[np.ndarray]:
    """Its weights for each method, taper and spread of null directions. Its angles are from broadside."""
    import phased_array as peer

    geometry, found = peer.create_rectangular_array(elements, 1, 0.5, 0.5), []
    tapers = [np.ones(elements), *(peer.chebyshev_taper_1d(elements, level) for level in (-25, -30, -35))]
    for spread in ([0], [-0.7, 0.7], [-0.87, 0, 0.87], [-1, 0, 1]):
        look, nulls = (90 - look_deg, 0), [(90 - null_deg + each, 0) for each in spread]
        steered = peer.steering_vector(2 * np.pi, geometry.x, geometry.y, *look)
        found += [peer.null_steering_projection(geometry, 2 * np.pi, *look, nulls, taper * steered) for taper in tapers]
        found.append(peer.null_steering_lcmv(geometry, 2 * np.pi, [(*look, 1), *((*each, 0) for each in nulls)]))
    return found


def rounded_by_peer(weights: np.ndarray) -> np.ndarray:
    """It rounds the phase. The amplitude is rounded here, to the same attenuator."""
    import phased_array as peer

    loss_db = np.clip(np.round(-40 * np.log10(np.abs(weights) / np.abs(weights).max())) / 2, 0, 31.5)
    return 10 ** (-loss_db / 20) * np.exp(1j * np.angle(peer.quantize_phase(weights, 6)))


def beside_peer(cases: int) -> None:
    """The peer's best is its deepest null with side lobes of −20 dB. endfire is asked for that width and level."""
    rng, rows = np.random.default_rng(1983), []
    while len(rows) < cases:
        elements, look = int(rng.choice([8, 12, 16, 24, 32])), float(rng.integers(60, 121))
        null = float(rng.integers(20, 161))
        if abs(np.cos(np.radians(null)) - np.cos(np.radians(look))) < 5 / elements:
            continue
        tried = [judged(rounded_by_peer(each), look, null) for each in peers_settings(elements, look, null)]
        theirs = min(tried, key=lambda each: (max(each[1], -20), each[0]))
        beam = {"steer": look, "sll": float(theirs[1]), "hpbw": float(theirs[2]), "margin": 0}
        beam["nulls"] = [[null - 1, null + 1, float(theirs[0]) - 20]]
        ours = judged(opened(elements, 0.5, SIX, beam).design().gains, look, null)
        rows.append((*theirs, *ours))
        print(
            f"N={elements:2} at {look:3.0f}°, null at {null:3.0f}°:", *(f"{each:7.1f}" for each in rows[-1]), flush=True
        )
    their_null, their_lobes, their_width, null, lobes, width = np.transpose(rows)
    print(f"median null {np.median(their_null):.1f} against {np.median(null):.1f} dB")
    print(f"deeper by {np.median(their_null - null):.1f} dB at the median, and {min(their_null - null):.1f} at least")
    print(
        f"side lobes {np.median(lobes - their_lobes):+.2f} dB at the median, {max(lobes - their_lobes):+.2f} at worst"
    )
    print(f"widths up to {max(width / their_width - 1):+.1%}")


def best_of(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def times() -> None:
    for *board, beam in (BEAMS[0], BEAMS[2]):
        array = opened(*board, {"sll": -25} | beam)
        without, with_null = best_of(lambda array=array: array.design(nulls=[])), best_of(array.design)
        print(f"N={board[0]}: {without:.2f} s, and with a null {with_null / without:.2f} times that")
    array = opened(16, 0.5, SIX, {"steer": 70, "sll": -25})
    one, many = best_of(array.design), best_of(lambda: array.table(np.linspace(42, 138, 25).tolist()), runs=2)
    print(f"one steered beam {one:.2f} s, and 25 of them {many / one:.1f} times that")
    command = [sys.executable, "-m", "endfire.controller"]
    design, limits = (
        best_of(lambda verb=verb: subprocess.run([*command, verb, "demo"], capture_output=True, check=True))
        for verb in ("design", "limits")
    )
    print(f"design demo {design:.2f} s, and limits demo {limits / design:.1f} times that")


if __name__ == "__main__":
    {"table": table, "times": times, "peer": lambda: beside_peer(int(sys.argv[2]) if sys.argv[2:] else 30)}[
        sys.argv[1]
    ]()
