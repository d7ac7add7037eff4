"""The figures of one set of codes across frequency."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..maths.figures import Figures
from ..maths.specification import Specification
from ..output import markup
from ..output.tables import FIGURE_LABELS, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Bandwidth:
    """`band_hz` is the unbroken band around the profile's frequency that meets the specification, or None."""

    frequencies_hz: tuple[float, ...]
    figures: tuple[Figures, ...]
    meets_spec: tuple[bool, ...]
    band_hz: tuple[float, float] | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        points = zip(self.frequencies_hz, self.figures, self.meets_spec, strict=True)
        return {
            "points": [{"frequency_hz": hz, "meets_spec": met} | figures.to_dict() for hz, figures, met in points],
            "band_hz": self.band_hz,
            "warnings": list(self.warnings),
        }

    def table(self) -> Table:
        keys = ["hpbw_deg", "sll_db", "directivity_dbi", "gain_loss_db"]
        keys += ["realized_gain_dbi"] * (self.figures[0].realized_gain_dbi is not None)
        nulls = [f"Null {n + 1}, dB" for n in range(len(self.figures[0].nulls_db))]
        rows = [
            [
                number(hz / 1e6, 3),
                *(number(getattr(figures, key)) for key in keys),
                *map(number, figures.nulls_db),
                "yes" if met else "no",
            ]
            for hz, figures, met in zip(self.frequencies_hz, self.figures, self.meets_spec, strict=True)
        ]
        return Table(["MHz", *(FIGURE_LABELS[key] for key in keys), *nulls, "meets"], rows)

    def sentence(self) -> str:
        if not self.band_hz:
            return "The specification is missed at the profile's own frequency, so there is no band."
        low, high = self.band_hz
        share = 2 * (high - low) / (high + low)
        return f"The specification holds from {low / 1e6:.6g} to {high / 1e6:.6g} MHz ({share:.2%})."

    def plot(self, spec: Specification) -> "Figure":
        """Side lobes and width against frequency, with the limits of `spec`."""
        from ..output.plots import bandwidth_figure

        return bandwidth_figure(self.frequencies_hz, self.figures, self.band_hz, spec)

    def _repr_html_(self) -> str:
        return markup.tag("b", self.sentence()) + markup.table(self.table()) + markup.warnings(self.warnings)
