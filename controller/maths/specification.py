"""What a beam must do, and whether a pattern does it.

To ask more of a beam, give `Specification` a field, write a `Requirement` that reads it, and list that in
`_REQUIREMENTS`.
"""

from dataclasses import dataclass, replace
from typing import Protocol

from .aim import ON_AXIS, Aim
from .figures import Figures

WIDTH_TOLERANCE = 1.01
# What errors on the bench may add to the 1 % that the codes may use.
MEASURED_WIDTH_TOLERANCE = 1.03
# An endfire beam is flat on top, so rounding alone can move its peak by degrees and microdecibels.
PEAK_TOLERANCE_DB = 0.02
# A steered beam's top is round: this is an eighth of its half-width. Over a band it squints.
STEERED_PEAK_DB, SQUINTED_PEAK_DB = 0.05, 0.5
# Measured patterns have noise and ripple on that flat top.
MEASURED_PEAK_DB = 0.25
# Half of the last digit that is printed.
LEVEL_TOLERANCE_DB = 0.005
# A pattern that never falls to half power counts as wider than any that does.
_NO_WIDTH_DEG = 999


@dataclass(frozen=True)
class Specification:
    """The width and side-lobe level to hold, about a look direction with its nulls. None is no requirement."""

    hpbw_deg: float | None
    sll_db: float | None
    peak_db: float = PEAK_TOLERANCE_DB
    width_tolerance: float = WIDTH_TOLERANCE
    aim: Aim = ON_AXIS
    #: The whole band over which it holds, as a share of the frequency.
    band: float = 0.0

    def for_measurement(self) -> "Specification":
        """With room for the noise in a reading and for the turntable's error."""
        return replace(self, peak_db=max(self.peak_db, MEASURED_PEAK_DB), width_tolerance=MEASURED_WIDTH_TOLERANCE)

    @property
    def where(self) -> str:
        return f"at {self.aim.look_deg:g}°" if self.aim.is_steered else "on the axis"

    def excess_db(self, figures: Figures) -> float:
        """How far the worst of the side lobes and the nulls is above its level."""
        nulls = (level - null.level_db for null, level in zip(self.aim.nulls, figures.nulls_db, strict=True))
        return max([figures.sll_db - (self.sll_db or 0), *nulls])

    def met_by(self, figures: Figures) -> bool:
        # A plain loop, as all() is slower and a drift run asks this of a thousand boards.
        for requirement in _REQUIREMENTS:  # noqa: SIM110
            if not requirement.is_met(self, figures):
                return False
        return True

    def misses(self, figures: Figures) -> list[str]:
        """Each way in which the figures miss, and by how much."""
        # Every other figure is measured against the field on the axis.
        if not figures.directivity:
            return [f"there is a null {self.where}"]
        return [each.miss(self, figures) for each in _REQUIREMENTS if not each.is_met(self, figures)]

    def on_axis(self, figures: Figures) -> bool:
        return _OnAxis.is_met(self, figures)

    def narrow_enough(self, figures: Figures) -> bool:
        return _Width.is_met(self, figures)

    def low_enough(self, figures: Figures) -> bool:
        return _SideLobes.is_met(self, figures)

    def deep_enough(self, figures: Figures) -> bool:
        return _Nulls.is_met(self, figures)


class Requirement(Protocol):
    """One thing that a specification may ask."""

    def is_met(self, spec: Specification, figures: Figures) -> bool:
        """True also where the specification does not ask it."""
        ...

    def miss(self, spec: Specification, figures: Figures) -> str:
        """What is wrong and by how much, for figures that do not meet it."""
        ...


class _OnAxis:
    @staticmethod
    def is_met(spec: Specification, figures: Figures) -> bool:
        return figures.peak_db <= spec.peak_db

    @staticmethod
    def miss(spec: Specification, figures: Figures) -> str:
        if spec.aim.is_steered:
            return f"the peak is at {figures.peak_deg:.1f}°, and {figures.peak_db:.2f} dB above the field {spec.where}"
        return f"the peak is {figures.peak_deg:.1f}° off the axis and {figures.peak_db:.2f} dB above it"


class _Width:
    @staticmethod
    def is_met(spec: Specification, figures: Figures) -> bool:
        return not spec.hpbw_deg or (figures.hpbw_deg or _NO_WIDTH_DEG) <= spec.width_tolerance * spec.hpbw_deg

    @staticmethod
    def miss(spec: Specification, figures: Figures) -> str:
        width, asked = figures.hpbw_deg, spec.hpbw_deg
        assert asked
        if not width:
            return "the pattern never falls to half power"
        return f"the beam is {width:.2f}° wide, {100 * (width / asked - 1):.1f} % over {asked:.2f}°"


class _SideLobes:
    @staticmethod
    def is_met(spec: Specification, figures: Figures) -> bool:
        return spec.sll_db is None or figures.sll_db <= spec.sll_db + LEVEL_TOLERANCE_DB

    @staticmethod
    def miss(spec: Specification, figures: Figures) -> str:
        level, asked = figures.sll_db, spec.sll_db
        assert asked is not None
        return f"side lobes are at {level:.2f} dB, {level - asked:.2f} dB above {asked:.4g} dB"


class _Nulls:
    @staticmethod
    def is_met(spec: Specification, figures: Figures) -> bool:
        return not (spec.aim.nulls and _Nulls.miss(spec, figures))

    @staticmethod
    def miss(spec: Specification, figures: Figures) -> str:
        return "; ".join(
            f"the null from {null} is at {level:.2f} dB, {level - null.level_db:.2f} dB above {null.level_db:.4g} dB"
            for null, level in zip(spec.aim.nulls, figures.nulls_db, strict=True)
            if level > null.level_db + LEVEL_TOLERANCE_DB
        )


# In the order in which misses are told.
_REQUIREMENTS: tuple[Requirement, ...] = (_OnAxis(), _Width(), _SideLobes(), _Nulls())
