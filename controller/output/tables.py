"""Numbers as plain tables, ready for a terminal or a page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...drivers import Codes
from ..maths.drift import Drift, DriftReport
from ..maths.figures import Figures
from ..maths.pattern import Complex, decibels


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]


FIGURE_LABELS = {
    "hpbw_deg": "Half-power width, °",
    "fnbw_deg": "First-null width, °",
    "sll_db": "Side lobes, dB",
    "directivity": "Directivity",
    "directivity_dbi": "Directivity, dBi",
    "realized_gain_dbi": "Realized gain, dBi",
    "front_to_back_db": "Front to back, dB",
    "peak_deg": "Peak, ° from the axis",
    "wng_db": "White-noise gain, dB",
    "gain_loss_db": "Gain lost to uniform, dB",
}


def number(value: float | None, digits: int = 2) -> str:
    if value is None:
        return "none"
    return f"{value:z.{digits}f}" if math.isfinite(value) else str(value)


def _cell(key: str, value: float | None) -> str:
    """A width may be truly absent. Any other missing figure is just not known."""
    return "" if value is None and not key.endswith("bw_deg") else number(value)


def _labels(keys: Iterable[str]) -> dict[str, str]:
    """Of the figures that are shown among these. The nulls follow the side lobes."""
    nulls = {key: f"Null {key.split('_')[1]}, dB" for key in keys if key.startswith("null_")}
    shown = list(FIGURE_LABELS.items())
    return dict(shown[:3]) | nulls | dict(shown[3:])


def figures_table(columns: dict[str, Figures]) -> Table:
    named = [figures.by_name() for figures in columns.values()]
    rows = [[label, *(_cell(key, each.get(key)) for each in named)] for key, label in _labels(named[0]).items()]
    return Table(["", *columns], [row for row in rows if any(row[1:])])


def _gain_cells(gain: complex) -> list[str]:
    return [number(2 * decibels(abs(gain))), number(float(np.angle(gain, deg=True)), 1)]


def codes_table(channels: list[int], weights: Complex, codes: Codes, reflection: Complex | None) -> Table:
    header = ["element", "channel", "ideal dB", "ideal °", "phase code", "atten code"]
    rows = [
        [str(n), str(channels[n]), *_gain_cells(weight), str(codes.phase[n]), str(codes.atten[n])]
        for n, weight in enumerate(weights)
    ]
    if reflection is not None:
        header.append("active reflection dB")
        for row, value in zip(rows, reflection, strict=True):
            row.append("" if np.isnan(value) else number(decibels(abs(value) ** 2), 1))
    return Table(header, rows)


def paths_table(channels: list[int], seen: Complex) -> Table:
    """Each channel as the probe saw it, against the strongest."""
    relative = seen / seen[np.abs(seen).argmax()]
    rows = [[str(n), str(channels[n]), *_gain_cells(gain)] for n, gain in enumerate(relative)]
    return Table(["element", "channel", "path dB", "path °"], rows)


def drift_table(report: DriftReport) -> Table:
    rows = [
        [label, *map(number, report.percentiles[key].values())]
        for key, label in _labels(report.percentiles).items()
        if key in report.percentiles
    ]
    return Table([f"With drift of {report.drift}", "5 %", "median", "95 %"], rows)


def drift_notes(report: DriftReport | None, tolerance: Drift | None) -> list[str]:
    notes = []
    if report:
        notes.append(f"{report.share_meeting_spec:.0%} of {report.trials} drifted boards meet the specification.")
    if tolerance:
        notes.append(f"The side lobes tolerate a drift of {tolerance} RMS per channel.")
    return notes
