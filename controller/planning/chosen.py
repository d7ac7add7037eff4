"""Codes that were chosen earlier, judged afresh from all that is known now."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...drivers import Codes
from ...profiles import InputError
from ...profiles.files import PathLike
from ..maths.figures import measure_figures
from ..maths.pattern import Complex
from ..maths.recipe import Recipe
from ..results.beam import Beam
from ..results.beam_table import place_of
from ..results.calibration import Calibration
from ..results.calibration_summary import CalibrationSummary
from ..results.verdict import Evidence
from ..storage.records import CODES_FORMAT, TABLE_FORMAT, from_pairs, read_record
from ..storage.setup import difference_between, setup_of
from .planner import Planner
from .request import parse_recipe
from .tabling import LEFT_OUT

_OTHER_TABLES = "these codes are for other state tables or dead channels. Compute them again."
_OTHER_ANTENNA = (
    "These codes were calibrated with another model of the antenna, so their gains do not hold for this one. "
    "Give the calibration too."
)


@dataclass(frozen=True)
class Chosen:
    """Codes, with what was asked of them and what was believed of them then."""

    name: str
    recipe: Recipe
    quantizer: str
    codes: Codes
    gains: Complex
    #: The directivity that those gains gave, which shows whether the antenna's model has changed since.
    directivity: float
    calibrated_by: CalibrationSummary | None
    #: What a table left out of the beam that was asked for.
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, beam: Beam) -> Self:
        directivity = math.nan if _OTHER_ANTENNA in beam.verdict.doubts else beam.predicted.directivity
        left_out = tuple(doubt for doubt in beam.verdict.doubts if doubt.endswith(LEFT_OUT))
        return cls(
            beam.name,
            beam.design.recipe,
            beam.quantizer,
            beam.codes,
            beam.gains,
            directivity,
            beam.calibrated_by,
            left_out,
        )

    @classmethod
    def load(cls, path: PathLike, nominal: Planner) -> Self:
        """From the file that `Beam.save` writes. The planner has the profile's own tables, with no calibration."""
        return cls.from_record(read_record(path, CODES_FORMAT), path, nominal)

    @classmethod
    def load_table(cls, path: PathLike, nominal: Planner, steer_deg: float | None = None) -> list[Self]:
        """All of its beams, or only the one at this angle."""
        content = read_record(path, TABLE_FORMAT)
        try:
            records = content["beams"]
            if steer_deg is not None:
                records = [records[place_of([each["steer_deg"] for each in records], steer_deg)]]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, TypeError) as error:
            raise InputError(f"{path}: the file is damaged ({error!r}). {TABLE_FORMAT.remedy}") from None
        return [cls.from_record(each, path, nominal) for each in records]

    @classmethod
    def from_record(cls, content: dict[str, Any], path: PathLike, nominal: Planner) -> Self:
        try:
            if difference := difference_between(content["setup"], setup_of(nominal.profile)):
                raise InputError(f"these codes are for another board: {difference}. Compute them for this one.")
            codes = Codes.of(content["codes"]["phase"], content["codes"]["atten"]).validated(nominal.profile)
            gains = nominal.array.checked(from_pairs(content["gains"]))
            summary = CalibrationSummary.from_dict(content["calibration"]) if content["calibration"] else None
            # Calibrated codes carry their own gains. Any others must still give what they gave.
            if not summary and not np.allclose(nominal.gains(codes), gains, 0, 1e-6):
                raise InputError(_OTHER_TABLES)
            left_out = tuple(doubt for doubt in content.get("doubts", ()) if doubt.endswith(LEFT_OUT))
            recipe, directivity = parse_recipe(content["request"]), float(content["predicted"]["directivity"])
            return cls(
                str(content["beam"]), recipe, str(content["quantizer"]), codes, gains, directivity, summary, left_out
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}: the file is damaged ({error!r}). {CODES_FORMAT.remedy}") from None

    def own_calibration_if_better(self, current: Calibration | None) -> CalibrationSummary | None:
        """It is if it is the only one, or is the current one after a trim that the current one lacks."""
        own = self.calibrated_by
        if not (own and current):
            return own
        is_later_trim = own.provenance == current.provenance and own.trim_readings > 0 and not current.trim_readings
        return own if is_later_trim else None


def by_own_calibration(chosen: Chosen, own: CalibrationSummary, planner: Planner, evidence: Evidence) -> Beam:
    """From the gains that came with the codes. `evidence` is for their calibration."""
    design = planner.design(chosen.recipe)
    if not math.isclose(
        measure_figures(planner.array_with(design, chosen.codes), chosen.gains).directivity,
        chosen.directivity,
        rel_tol=0.01,
    ):
        evidence = evidence.doubting(_OTHER_ANTENNA)
    died = set(planner.profile.feed.dead) - {*own.listed_dead, *own.frozen}
    gains = np.where(np.isin(range(len(chosen.gains)), list(died)), 0, chosen.gains)
    beam = replace(planner, evidence=evidence).predict(chosen.name, design, chosen.quantizer, chosen.codes, gains)
    return replace(beam, calibrated_by=own)


def by_planner(chosen: Chosen, planner: Planner) -> Beam:
    """From the planner's own tables."""
    gains = planner.gains(chosen.codes)
    if not np.isfinite(gains).all():
        raise InputError(_OTHER_TABLES)
    if planner.calibration and (unknown := planner.calibration.unknown(chosen.codes)):
        doubt = f"The calibration does not vouch for the codes of elements {unknown}. Compute the beam from it."
        planner = replace(planner, evidence=planner.evidence.doubting(doubt))
    return planner.predict(chosen.name, planner.design(chosen.recipe), chosen.quantizer, chosen.codes, gains)
