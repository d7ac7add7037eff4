"""The simulated bench's true pattern after each kind of calibration, over seeds of its hidden errors.

python benchmarks/calibration.py [SEEDS]
"""

import sys
import time
from importlib.resources import files

import numpy as np
from endfire.controller import Controller
from endfire.controller.maths.figures import figures_of_cut
from endfire.profiles import parse_profile

BENCH = (files("endfire.profiles") / "bundled/bench.yaml").read_text(encoding="utf-8")
POWER_METER = 'model: scpi\n  read: "READ?"\n  reading: dbm'
THETA_DEG = np.linspace(0, 180, 1801)


def truth(array: Controller) -> tuple[float, float]:
    """The true side-lobe level of the applied beam, and its width over the one asked in percent."""
    asked = array.apply().design.spec.hpbw_deg
    assert array.simulator and asked
    figures = figures_of_cut(THETA_DEG, np.abs(array.simulator.field(THETA_DEG)))
    return figures.sll_db, 100 * ((figures.hpbw_deg or 360) / asked - 1)


def main(seeds: int) -> None:
    print(f"{'':28} readings  error  side lobes: worst, 9 in 10, median  widest  seconds")
    for mode, reading in (("none", "complex"), *((m, r) for r in ("complex", "power") for m in ("quick", "full"))):
        results: dict[str, list[tuple[float, ...]]] = {}
        for seed in range(seeds):
            text = BENCH.replace("seed: 1", f"seed: {seed}")
            array = Controller.open(
                parse_profile(text if reading == "complex" else text.replace("model: rs-znb", POWER_METER))
            )
            if mode == "none":
                results.setdefault("no calibration", []).append((0, 0, *truth(array), 0))
                continue
            start, made = time.perf_counter(), array.calibrate(mode)
            seconds = time.perf_counter() - start
            results.setdefault(f"{mode}, {reading}", []).append(
                (made.provenance.readings, made.error, *truth(array), seconds)
            )
            assert array.simulator
            array.simulator.drift(0.3, 5)
            made = array.trim()
            results.setdefault("  drifted, then trimmed", []).append((made.trim_readings, made.error, *truth(array), 0))
        for name, rows in results.items():
            count, error, level, width, seconds = np.transpose(rows)
            print(
                f"{name:28} {count.max():8.0f} {error.mean():6.2%} {level.max():18.1f} "
                f"{np.quantile(level, 0.9, method='inverted_cdf'):8.1f} "
                f"{np.median(level):7.1f} {width.max():+6.1f}% {seconds.mean():8.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
