"""Updates under random faults. `python tests/support/soak.py 10000` runs the long soak on every protocol."""

import os
import random
import sys
from collections import Counter

from endfire.drivers import Codes
from endfire.profiles import HardwareError
from endfire.sim import Fault
from endfire.sim.links.faults import LASTING, PASSING
from transports import PROTOCOLS, can_see, connected

# The chance of each fault per request, lower where an update takes more requests.
RATES = {
    "dialect": 0.006,
    "commands": 0.012,
    "bridge": 0.02,
    "spidriver": 0.002,
    "bridge-adar": 0.004,
    "spidriver-adar": 0.0002,
    "spidev": 0.01,
    "ftdi": 0.003,
    "spidev-adar": 0.0006,
    "ftdi-adar": 0.0002,
    "bridge-dds": 0.006,
    "spidriver-dac": 0.0006,
    "commands-pairs": 0.006,
    "frames": 0.012,
    "line": 0.03,
    "iio-adar": 0.0005,
}
# The chance that one ADAR1000 loses power before an update.
POWER_LOSS_RATE = 0.02


def soak(protocol, updates, seed=0):
    """Counts of updates that were clean, recovered, failed or (which must never be) reported wrongly."""
    rng, counts = random.Random(seed), Counter()
    kinds = [kind for kind in PASSING + LASTING if can_see(protocol, kind)]
    with connected(protocol, "in-process", elements=5, timeout=1, startup=2.5) as (board, bench):
        phase, atten = [0] * 5, [0] * 5
        for _ in range(updates):
            for element in rng.sample(range(5), rng.randint(1, 5)):
                phase[element], atten[element] = rng.randrange(64), rng.randrange(64)
            codes = Codes.of(phase, atten)
            rates = {kind: RATES[protocol] / (1 if kind in PASSING else 8) for kind in kinds}
            bench.inject(*(Fault(kind, rate=rate, seconds=rng.uniform(0.1, 2.4)) for kind, rate in rates.items()))
            if "adar" in protocol and rng.random() < POWER_LOSS_RATE:
                bench.board.cut_power(rng.randrange(2))
            try:
                delivery = board.program(codes, only_changes=rng.random() < 0.5)
            except HardwareError:
                counts["failed"] += 1
            else:
                wrong = bench.codes != codes or ("adar" in protocol and bench.board.unlisted_but_on)
                counts["wrong" if wrong else "recovered" if delivery.attempts > 1 else "first attempt"] += 1
    return counts


if __name__ == "__main__":
    for name in sys.argv[2:] or PROTOCOLS:
        result = soak(name, int(sys.argv[1]), int(os.environ.get("SEED", 0)))
        print(
            f"{name}: {result['wrong']} wrong;", ", ".join(f"{n} {key}" for key, n in result.most_common()), flush=True
        )
