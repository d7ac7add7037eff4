"""The time and memory to read a large Touchstone file at one frequency, against scikit-rf. It needs Linux.

python benchmarks/reading.py [PORTS POINTS]

Each reader runs once, in a process of its own. The time includes its imports.
"""

import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

MOST_MB = 300
LEAST_SPEED_UP = 5
# Each leaves the S-matrix at 2.5 GHz in `s`.
READERS = {
    "endfire": "from endfire.profiles.formats.touchstone import read_touchstone\n"
    "s = read_touchstone(path, ports).at(2.5e9)",
    "scikit-rf": "import skrf\ns = skrf.Network(path)['2.5ghz'].s[0]",
}


def write_file(path: Path, ports: int, points: int) -> np.ndarray:
    """With four pairs on a line, as solvers write. Returns the matrix at the middle frequency."""
    rng, middle = np.random.default_rng(0), np.zeros(0)
    template = (" % .9e" * 8 + "\n") * (ports**2 // 4)
    with path.open("w") as file:
        file.write("# GHz S RI R 50\n")
        for index, ghz in enumerate(np.linspace(2, 3, points)):
            parts = rng.normal(0, 0.03, 2 * ports**2)
            file.write(f"{ghz:.6f}" + template % tuple(parts.tolist()))
            if index == points // 2:
                middle = parts.view(complex).reshape(ports, ports)
    return middle


def measure(reader: str, path: Path, expected: np.ndarray) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    saved = path.with_suffix(".npy")
    program = f"path, ports = {str(path)!r}, {len(expected)}\n{reader}\nimport numpy\nnumpy.save({str(saved)!r}, s)\n"
    program += "print(open('/proc/self/status').read())"
    start = time.perf_counter()
    status = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True).stdout
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(np.load(saved), expected, atol=1e-8)
    return seconds, int(re.findall(r"VmHWM:\s*([0-9]+)", status)[0]) * 1024 / 1e6


def main(ports: int = 64, points: int = 2001) -> int:
    with TemporaryDirectory() as folder:
        path = Path(folder) / f"array.s{ports}p"
        expected = write_file(path, ports, points)
        print(f"{ports} ports, {points:,} points, {path.stat().st_size / 1e6:.0f} MB")
        results = {name: measure(reader, path, expected) for name, reader in READERS.items()}
    for name, (seconds, megabytes) in results.items():
        print(f"{name:10} {seconds:6.2f} s {megabytes:6.0f} MB")
    speed_up = results["scikit-rf"][0] / results["endfire"][0]
    print(f"{speed_up:.1f} times faster")
    return int(speed_up < LEAST_SPEED_UP or results["endfire"][1] > MOST_MB)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
