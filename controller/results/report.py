"""One self-contained page that says whether a beam can be trusted, and how to repeat it."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ...profiles import Profile
from ..maths.drift import TYPICAL_DRIFT, simulate_drift
from ..output import plots, tables
from ..output.markup import paragraphs, table, tag, warnings
from ..output.traces import Trace, trace
from ..storage.guard import REAL_MARK
from ..storage.records import now
from .bandwidth import Bandwidth
from .beam import Beam
from .calibration import Calibration
from .comparison import Comparison
from .diagnosis import Diagnosis
from .limits import Limits
from .measurement import Measurement
from .verdict import Judged, Verdict

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 50rem;
       margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.35rem; margin: 0 0 .6rem; padding: .7rem 1rem; border-left: .5rem solid }
h1.met { border-color: #007a58; background: #e4f5ee }
h1.missed { border-color: #b3261e; background: #fbe9e7 }
h2 { font-size: 1.15rem; border-bottom: 1px solid #ccc; margin-top: 2rem }
.warning { border-left: .25rem solid #c77700; background: #fff6e5; padding: .4rem .7rem }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem; overflow-wrap: normal }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
img { display: block; width: 100% }
pre { white-space: pre-wrap; background: #f5f5f5; padding: .7rem; font-size: .8rem }
@media (max-width: 30rem) { body { padding: .6rem } table { font-size: .78rem } th, td { padding: .15rem .3rem } }
@media print { body { max-width: none; font-size: 10pt } img { max-height: 9cm; object-fit: contain }
               .table { overflow: visible } img, tr { break-inside: avoid } h2 { break-after: avoid } }
"""


@dataclass(frozen=True)
class Report(Judged):
    profile: Profile
    beam: Beam
    rounded: Beam
    limits: Limits
    bandwidth: Bandwidth
    effort: float | None
    calibration: Calibration | None
    measurement: Measurement | None
    compared: tuple[Comparison, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The measurement's verdict if there is one, and else the prediction's."""
        return (self.measurement or self.beam).verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [*(self.measurement.warnings if self.measurement else ()), *self.beam.warnings]
        if self.measurement:
            if not self.measurement.is_of(self.beam.codes):
                forgot = self.measurement.settings.get("calibration") and not self.beam.calibrated_by
                cause = "Give its --calibration too." if forgot else "Give its saved --codes, or its flags."
                found.append(f"The cut was measured with other codes than those below. {cause}")
            if self.measurement.settings.get("simulated"):
                found.append("The cut is of the simulated bench, not of hardware.")
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict:
        return self.beam.to_dict() | {
            "rounded": self.rounded.predicted.to_dict(),
            "measured": self.measurement and self.measurement.measured.to_dict(),
            "compared": [each.to_dict() for each in self.compared],
            **self.verdict.to_dict(),
            "warnings": list(self.warnings),
            "diagnosis": self.diagnosis and self.diagnosis.to_dict(),
            "limits": self.limits.to_dict(),
            "bandwidth": self.bandwidth.to_dict(),
        }

    def html(self) -> str:
        sections = (
            self._verdict,
            self._patterns,
            self._diagnosis,
            self._drift,
            self._codes,
            self._limits,
            self._band_and_calibration,
            self._record,
        )
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
            """style-src 'unsafe-inline'">"""
            + tag("title", f"endfire: {self.beam.name}, {self.profile.origin.name}")
            + f"<style>{_STYLE}</style></head><body>\n"
            + "\n".join(part for section in sections for part in section())
            + (f"\n<!-- {REAL_MARK} -->" if self.measurement and self.measurement.of_hardware else "")
            + "\n</body></html>\n"
        )

    @property
    def _chosen(self) -> str:
        return "searched" if self.beam.quantizer == "search" else "predicted"

    def _verdict(self) -> Iterator[str]:
        array = self.profile.array
        yield tag("h1", self.verdict.sentence(), "met" if self.meets_spec else "missed")
        yield tag("p", self.verdict.basis_sentence())
        about = f"{array.elements} elements, {array.spacing_wl:.4g} λ apart at {array.frequency_hz / 1e9:g} GHz"
        yield tag("p", f"{self.beam.headline}. {about}, from {self.profile.origin.name}.")
        yield warnings(self.warnings)
        columns = {"ideal": self.beam.ideal, "rounded": self.rounded.predicted, self._chosen: self.beam.expected}
        yield table(
            tables.figures_table(columns | ({"measured": self.measurement.measured} if self.measurement else {}))
        )
        yield paragraphs([*self.beam.mask_notes(), *self.beam.margin_notes()])

    def _patterns(self) -> Iterator[str]:
        beam = self.beam
        sets = {"ideal": beam.weights, "rounded": self.rounded.gains, self._chosen: beam.gains}
        traces = [trace(label, beam.design.array, weights) for label, weights in sets.items()]
        if self.measurement:
            traces.append(Trace("measured", *self.measurement.judged_levels()))
        traces += [Trace(name, each.theta_deg, each.level_db, True) for name, each in self._others.items()]
        yield tag("h2", "Patterns")
        yield plots.picture(plots.patterns_figure(traces, beam.design), "The patterns in decibels against angle")
        if self.compared:
            others = {name: each.figures for name, each in self._others.items()}
            yield table(tables.figures_table({self._chosen: beam.predicted} | others))
            notes = [each.sentence() for each in self.compared]
            yield paragraphs([*notes, "A cut's directivity takes it as the same all round the axis."])

    @property
    def _others(self) -> dict[str, Comparison]:
        return {f"{n}: {Path(each.path).name}": each for n, each in enumerate(self.compared, 1)}

    @property
    def diagnosis(self) -> Diagnosis | None:
        return self.measurement and self.measurement.diagnosis

    def _diagnosis(self) -> Iterator[str]:
        if self.diagnosis:
            yield tag("h2", "Diagnosis")
            yield tag("p", self.diagnosis.message or "The beam meets its specification. These set its side lobes.")
            yield table(self.diagnosis.table())

    def _drift(self) -> Iterator[str]:
        beam = self.beam
        report = beam.drift or simulate_drift(beam.design.array, beam.gains, beam.design.spec, TYPICAL_DRIFT)
        yield tag("h2", "Drift")
        assumed = [] if beam.drift else [f"The profile has no feed.drift, so {TYPICAL_DRIFT} is assumed here."]
        yield paragraphs([*assumed, *tables.drift_notes(report, beam.drift_tolerance)])
        yield plots.picture(
            plots.drift_figure(beam.design, beam.gains, report.drift), "The envelope of drifted patterns"
        )
        yield table(tables.drift_table(report))

    def _codes(self) -> Iterator[str]:
        yield tag("h2", "Codes")
        yield table(self.beam.codes_table())

    def _limits(self) -> Iterator[str]:
        yield tag("h2", "Limits of this board")
        if note := self.beam.bound_note:
            yield tag("p", note)
        if not self.limits.levels:
            return
        if self.limits.searched:
            yield tag("p", "The widths for this board are from a quick search. The limits command looks harder.")
        yield plots.picture(self.limits.plot(self.beam.design.spec), "The narrowest beam against side-lobe level")
        yield table(self.limits.table()) + paragraphs(self.limits.warnings)

    def _band_and_calibration(self) -> Iterator[str]:
        yield tag("h2", "Bandwidth")
        yield paragraphs([self.bandwidth.sentence(), *self.bandwidth.warnings])
        yield plots.picture(self.bandwidth.plot(self.beam.design.spec), "Side lobes and width against frequency")
        yield tag("h2", "Calibration")
        if not self.beam.calibrated_by:
            yield tag("p", "None. The prediction takes every channel to be just as the profile says.")
            return
        yield paragraphs(self.beam.calibrated_by.sentences())
        if self.calibration:
            yield table(self.calibration.table())
        if self.calibration and (survey := self.calibration.survey):
            yield tag("h2", "Surveyed patterns")
            yield plots.picture(plots.elements_figure(survey.theta, survey.patterns), "Each element's pattern")

    def _record(self) -> Iterator[str]:
        request = {key: value for key, value in self.beam.design.recipe.as_written().items() if value is not None}
        if nulls := self.beam.design.recipe.nulls:
            request["nulls"] = " and ".join(f"from {null} at {null.level_db:g} dB" for null in nulls)
        settings = (
            request | {"quantizer": self.beam.quantizer} | ({"effort": self.effort} if self.effort is not None else {})
        )
        versions = ", ".join(f"{name} {version(name)}" for name in ("endfire", "numpy", "scipy"))
        yield tag("h2", "To repeat this")
        yield tag("p", f"Made {now()} with {versions}, Python {platform.python_version()}, on {platform.system()}.")
        yield tag(
            "p", f"Beam {self.beam.name}: " + ", ".join(f"{key} {value}" for key, value in settings.items()) + "."
        )
        if self.measurement:
            taken = self.measurement.settings
            yield tag("p", f"Measured {taken.get('date')} with {taken.get('receiver') or 'a generic receiver'}.")
        yield tag("pre", self.profile.origin.text)

    def _repr_html_(self) -> str:
        return "".join(part for section in (self._verdict, self._patterns) for part in section())
