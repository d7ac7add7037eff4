"""What random changes of each channel's gain and phase do to a beam."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .bearings import LOOK, Bearings, Reading
from .figures import finite, measure_many
from .model import ArrayModel, Sampling
from .pattern import TINY, Complex
from .specification import LEVEL_TOLERANCE_DB, MEASURED_WIDTH_TOLERANCE, Specification

#: A beam survives drift if this share of boards keeps it.
SURVIVAL = 0.9
PERCENTILES = (5, 50, 95)

# A thousand trials give a share to about 1 %. A trial costs N², so large arrays get fewer.
_TRIALS, _FEWER_TRIALS, _LARGE_ARRAY = 1000, 200, 256

# Every design states the drift that it tolerates, so that search is coarse: few boards, at few angles.
_TOLERANCE_TRIALS = 200
_TOLERANCE_SAMPLING = Sampling(per_lobe=8, least=120)
# Gain and phase drift together. In this ratio they do about as much harm as each other.
_DB_PER_DEGREE = 0.1
# Halving this range of logarithms nine times gives the drift to about 3 %.
_LEAST_DRIFT_DEG, _MOST_DRIFT_DEG, _HALVINGS = 1e-6, 30, 9


@dataclass(frozen=True)
class Drift:
    """RMS change of each channel: Gaussian, and independent between channels."""

    gain_db: float
    phase_deg: float

    @property
    def spread(self) -> float:
        """The RMS error as a share of the channel's gain."""
        return math.hypot(self.gain_db * math.log(10) / 20, math.radians(self.phase_deg))

    def factors(self, elements: int, trials: int, seed: int = 0) -> Complex:
        """A row of complex factors for each simulated board."""
        gain, phase = np.random.default_rng(seed).standard_normal((2, trials, elements))
        size, angle = np.exp(gain * (self.gain_db * math.log(10) / 20)), phase * math.radians(self.phase_deg)
        return size * np.cos(angle) + 1j * (size * np.sin(angle))

    def __str__(self) -> str:
        return f"{self.gain_db:.2g} dB and {self.phase_deg:.2g}°"


#: An assumption: about the best that a feed holds between calibrations in a room.
TYPICAL_DRIFT = Drift(0.02, 0.2)
#: Another: the errors of matched channels of real chips, with no calibration.
UNCALIBRATED = Drift(0.3, 3)


def trials_for(array: ArrayModel) -> int:
    return _TRIALS if array.elements <= _LARGE_ARRAY else _FEWER_TRIALS


@dataclass(frozen=True)
class DriftReport:
    """`percentiles` maps each figure's name to its p5, p50 and p95."""

    drift: Drift
    trials: int
    share_meeting_spec: float
    percentiles: dict[str, dict[str, float | None]]

    def to_dict(self) -> dict[str, Any]:
        report = asdict(self)
        return report.pop("drift") | report


def simulate_drift(array: ArrayModel, gains: Complex, spec: Specification, drift: Drift, seed: int = 0) -> DriftReport:
    trials = trials_for(array)
    boards = measure_many(array, gains * drift.factors(array.elements, trials, seed))
    percentiles = {}
    figures = [board.by_name() for board in boards]
    for name, value in figures[0].items():
        if value is None and not name.endswith("bw_deg"):
            continue
        # A missing width counts as wider than any.
        values = np.sort([math.inf if (each := board[name]) is None else each for board in figures])
        percentiles[name] = {f"p{p}": finite(float(values[p * trials // 100])) for p in PERCENTILES}
    return DriftReport(drift, trials, sum(map(spec.met_by, boards)) / trials, percentiles)


def tolerated_drift(array: ArrayModel, gains: Complex, spec: Specification) -> Drift:
    """The most drift, at 0.1 dB to the degree, with which nine boards of ten keep the beam.

    Drift that a beam tolerates is small enough for the field to be linear in it. So each board's field is computed
    once, as `still` + d·`per_degree`, and the drift d is found by bisecting its logarithm.
    """
    change = np.log(Drift(_DB_PER_DEGREE, 1).factors(array.elements, _TOLERANCE_TRIALS))
    bearings = array.bearings(*_TOLERANCE_SAMPLING)
    fields = [
        (each.field(gains, bearings.theta), each.field(gains * change, bearings.theta)) for each in array.across_band
    ]
    tolerated, too_much = math.log(_LEAST_DRIFT_DEG), math.log(_MOST_DRIFT_DEG)
    for _ in range(_HALVINGS):
        middle = (tolerated + too_much) / 2
        readings = (read_fields(bearings, still + math.exp(middle) * per_degree, array) for still, per_degree in fields)
        if (
            np.mean(np.all([keeps_levels(each, spec) & _keeps_width(each, spec) for each in readings], axis=0))
            >= SURVIVAL
        ):
            tolerated = middle
        else:
            too_much = middle
    phase_deg = math.exp(tolerated)
    return Drift(_DB_PER_DEGREE * phase_deg, phase_deg)


def read_fields(bearings: Bearings, fields: Complex, array: ArrayModel) -> Reading:
    """Of boards (rows)."""
    power = np.abs(fields) ** 2
    return bearings.read(power / (power[:, LOOK, None] + TINY), array.ripple_db)


def keeps_levels(boards: Reading, spec: Specification) -> NDArray[np.bool_]:
    levels_db = np.array([spec.sll_db or 0, *(null.level_db for null in spec.aim.nulls)]) + LEVEL_TOLERANCE_DB
    return np.logical_and.reduce(np.vstack([boards.side_lobe, boards.nulls]) <= 10 ** (levels_db[:, None] / 10))


def _keeps_width(boards: Reading, spec: Specification) -> NDArray[np.bool_]:
    """The search spends the 1 % of spare width on gain, so the width here may grow as a measured beam's may."""
    # A pattern with no half-power point has NaN here, and does not count as too wide.
    return ~(boards.width > math.radians(MEASURED_WIDTH_TOLERANCE * (spec.hpbw_deg or 360)))
