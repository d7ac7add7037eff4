"""A cut from another program, beside the prediction."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...profiles import Profile
from ...profiles.files import PathLike
from ...profiles.formats.farfields.cuts import read_other_cut
from ..maths.figures import Figures, figures_of_cut
from ..maths.pattern import Real, decibels
from .beam import Beam


@dataclass(frozen=True, eq=False)
class Comparison:
    path: str
    #: From the beam's axis, and against the look direction.
    theta_deg: Real
    level_db: Real
    figures: Figures
    #: The largest difference from the predicted magnitude, against the look direction.
    difference_db: float

    @classmethod
    def of(cls, path: PathLike, profile: Profile, beam: Beam, axis: str | None, plane: str | None) -> "Comparison":
        theta_deg, size = read_other_cut(Path(path), profile.array, axis, plane)
        array, aim = beam.design.array, beam.design.spec.aim
        if array.backward:
            theta_deg = 180 - theta_deg % 360
        order = theta_deg.argsort()
        theta_deg, size = theta_deg[order], size[order]
        if theta_deg[0] < 0:
            # Close the circle, whichever end the file has.
            closed = np.union1d(theta_deg, [-180, 180])
            theta_deg, size = closed, np.interp(closed, theta_deg, size, period=360)
        look = np.interp(aim.look_deg if theta_deg[0] < 0 else abs(aim.look_deg), theta_deg, size)
        size = size / max(look, 1e-9 * size.max(), 1e-300)
        predicted = np.abs(array.pattern(beam.gains, theta_deg)) / (abs(array.look_row @ beam.gains) + 1e-30)
        figures = figures_of_cut(theta_deg, size, array.ripple_db, aim)
        difference_db = decibels(float(np.abs(size - predicted).max()) ** 2)
        return cls(str(path), theta_deg, 20 * np.log10(size + 1e-15), figures, difference_db)

    def sentence(self) -> str:
        share = 10 ** (self.difference_db / 20)
        return f"{self.path} differs from the prediction by up to {share:.2%} of the field in the look direction."

    def to_dict(self) -> dict[str, Any]:
        return {"file": self.path, "figures": self.figures.to_dict(), "difference_db": max(self.difference_db, -300)}
