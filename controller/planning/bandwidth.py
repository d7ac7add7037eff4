"""What one set of codes does across frequency."""

from dataclasses import replace

import numpy as np

from ...profiles import InputError
from ..maths.figures import Figures, measure_figures
from ..progress import Progress
from ..results.bandwidth import Bandwidth
from ..results.beam import Beam
from ..results.calibration_summary import CalibrationSummary
from ..results.verdict import Evidence, judge
from .models import Models

MAX_POINTS = 401


def find_bandwidth(models: Models, beam: Beam, span: float, points: int, progress: Progress) -> Bandwidth:
    """`span` is the whole sweep as a share of the profile's frequency. It stops where any data file does."""
    if not (0 < span <= 1 and 3 <= points <= MAX_POINTS):
        raise InputError(f"use a span above 0 and up to 100 %, and 3 to {MAX_POINTS} points.")
    centre, sweeps, spec = models.profile.array.frequency_hz, models.data.spectra, beam.design.spec
    low = min(centre, max([centre * (1 - span / 2), *(sweep.range_hz[0] for sweep in sweeps)]))
    high = max(centre, min([centre * (1 + span / 2), *(sweep.range_hz[1] for sweep in sweeps)]))
    halves = (np.linspace(centre, end, points // 2 + 1) for end in (low, high))
    frequencies = np.unique(np.concatenate(list(halves))).tolist()

    surveyed = bool(beam.calibrated_by and beam.calibrated_by.survey)

    def figures_at(frequency_hz: float) -> Figures:
        array = models.at_ratio(beam.design.array, surveyed, frequency_hz / centre).facing(beam.design.recipe.toward)
        array = replace(array, aim=spec.aim, band=())
        return measure_figures(array, beam.gains * models.dispersion(beam.codes, frequency_hz))

    figures = []
    for done, frequency_hz in enumerate(frequencies):
        progress("Sweeping frequency", done, len(frequencies))
        figures.append(figures_at(frequency_hz))
    progress("Sweeping frequency", 1, 1)

    def holds(figures: Figures) -> bool:
        return judge(spec, figures, Evidence(doubts=beam.verdict.doubts)).meets_spec

    met, middle = [holds(each) for each in figures], frequencies.index(centre)

    def edge(step: int) -> float:
        index = middle
        while 0 <= index + step < len(met) and met[index + step]:
            index += step
        good = frequencies[index]
        if 0 <= index + step < len(met):
            bad = frequencies[index + step]
            for _ in range(10):
                trial = (good + bad) / 2
                good, bad = (trial, bad) if holds(figures_at(trial)) else (good, trial)
        return good

    band = (edge(-1), edge(1)) if met[middle] and beam.meets_spec else None
    warnings = assumptions(models, beam.calibrated_by)
    if not surveyed and (coarse := models.data.too_coarse_at(frequencies)):
        warnings.append(coarse)
    if band and (band[0] == low or band[1] == high):
        warnings.append("The band reaches the end of the sweep or of a data file, so it may be wider.")
    return Bandwidth(tuple(frequencies), tuple(figures), tuple(met), band, tuple(warnings))


def assumptions(models: Models, made: CalibrationSummary | None) -> list[str]:
    fixed = models.same_at_every_frequency(calibrated=bool(made), surveyed=bool(made and made.survey))
    return [f"Taken as the same at every frequency, for lack of data: {', '.join(fixed)}."] if fixed else []
