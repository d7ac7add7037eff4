"""A beam for each of many angles, and the files that hold them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...profiles import InputError
from ...profiles.files import PathLike
from ..output import exports, markup
from ..output.tables import Table, number
from ..storage.guard import BEAM_TABLE, BEAMS_CSV, write_output
from ..storage.records import TABLE_FORMAT, write_record
from .beam import Beam

_MOST_NAMED = 8


def listed_angles(angles_deg: list[float]) -> str:
    more = f" and {len(angles_deg) - _MOST_NAMED} more" * (len(angles_deg) > _MOST_NAMED)
    return ", ".join(f"{angle:g}°" for angle in angles_deg[:_MOST_NAMED]) + more


def place_of(angles_deg: list[float], steer_deg: float) -> int:
    """A table gives only the beams that it has, never the nearest."""
    places = [n for n, angle in enumerate(angles_deg) if math.isclose(angle, steer_deg, abs_tol=1e-6)]
    if not places:
        nearest = sorted(sorted(angles_deg, key=lambda angle: abs(angle - steer_deg))[:2])
        raise InputError(f"the table has no beam at {steer_deg:g}°. The nearest are at {listed_angles(nearest)}.")
    return places[0]


@dataclass(frozen=True)
class BeamTable:
    beams: tuple[Beam, ...]

    def __iter__(self) -> Iterator[Beam]:
        return iter(self.beams)

    def __len__(self) -> int:
        return len(self.beams)

    def at(self, steer_deg: float) -> Beam:
        return self.beams[place_of([beam.steer_deg for beam in self.beams], steer_deg)]

    @property
    def meets_spec(self) -> bool:
        return all(beam.meets_spec for beam in self.beams)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each once, with the angles that it is about unless it is about all."""
        angles: dict[str, list[float]] = {}
        for beam in self.beams:
            for warning in beam.warnings:
                angles.setdefault(warning, []).append(beam.steer_deg)
        return tuple(
            text if len(some) == len(self) else f"At {listed_angles(some)}: {text}" for text, some in angles.items()
        )

    def sentence(self) -> str:
        missed = [beam.steer_deg for beam in self.beams if not beam.meets_spec]
        if missed:
            return f"{len(missed)} of {len(self)} predicted beams MISS the specification: at {listed_angles(missed)}."
        return f"All {len(self)} predicted beams meet the specification."

    def table(self) -> Table:
        def row(beam: Beam) -> list[str]:
            figures = beam.expected
            levels = (figures.hpbw_deg, figures.sll_db, max(figures.nulls_db, default=None), figures.gain_loss_db)
            return [f"{beam.steer_deg:g}", *map(number, levels), "yes" if beam.meets_spec else "NO"]

        return Table(
            ["steer °", "width °", "side lobes dB", "highest null dB", "gain lost dB", "meets"], list(map(row, self))
        )

    def to_dict(self) -> dict[str, Any]:
        beams = [beam.to_dict() for beam in self.beams]
        return {"beams": beams, "meets_spec": self.meets_spec, "warnings": list(self.warnings)}

    def _repr_html_(self) -> str:
        return markup.tag("b", self.sentence()) + markup.table(self.table()) + markup.warnings(self.warnings)

    def save(self, path: PathLike) -> None:
        """As .csv, as a C header (.h), or as .json that `Controller.load_table` reads."""
        kind, first = exports.table_kind(path), self.beams[0]
        rows = [exports.Row(beam.steer_deg, beam.codes, beam.volts, beam.expected, beam.meets_spec) for beam in self]
        if kind is BEAM_TABLE:
            simulated = bool(first.calibrated_by and first.calibrated_by.provenance.simulated)
            beams = [
                {"steer_deg": beam.steer_deg}
                | beam.record()
                | beam.verdict.to_dict()
                | {"doubts": list(beam.verdict.doubts)}
                for beam in self
            ]
            return write_record(path, TABLE_FORMAT, {"beams": beams}, simulated, first.profile)
        if kind is BEAMS_CSV:
            text = exports.table_csv(first.setup["channels"], rows)
        else:
            name = exports.c_name(first.name, first.profile.beams if first.profile else ())
            text = exports.table_header(f"{name}_table", first.setup, rows, self.sentence())
        write_output(path, text, kind, first.profile)
