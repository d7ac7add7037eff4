"""Patterns as they are drawn."""

from dataclasses import dataclass

import numpy as np

from ..maths.model import ArrayModel
from ..maths.pattern import Complex, Real
from ..maths.specification import Specification
from ..maths.synthesis import Design


@dataclass(frozen=True)
class Trace:
    """A pattern in dB against its look direction."""

    label: str
    theta_deg: Real
    level_db: Real
    #: Whether another program made it.
    is_foreign: bool = False


def trace(label: str, array: ArrayModel, weights: Complex) -> Trace:
    theta_deg = np.linspace(-180, 180, 2 * max(360, int(6 * array.lobes)) + 1)
    size = np.abs(array.pattern(weights, theta_deg))
    # With a null in the look direction, the peak is the only level to draw against.
    look = look if (look := abs(array.look_row @ weights)) > 1e-9 * size.max() else size.max()
    return Trace(label, theta_deg, 20 * np.log10(size / look + 1e-15))


def band_traces(design: Design, gains: Complex) -> list[Trace]:
    ends = design.array.band[:1] + design.array.band[-1:]
    return [trace(label, array, gains) for label, array in zip(("band's ends", "_band's ends"), ends, strict=False)]


def floor_db(spec: Specification | None) -> float:
    """The bottom of a plot: well below the side lobes and every null."""
    levels_db = [spec.sll_db or 0, *(null.level_db + 10 for null in spec.aim.nulls)] if spec else []
    return float(10 * np.floor(min([-20, *levels_db]) / 10) - 20)
