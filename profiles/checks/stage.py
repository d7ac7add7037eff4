"""Which tests a stage's measured states get, given what the profile says of that stage."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from ..formats.spectrum import Spectrum
from ..formats.states import StateSet, StateTable, channels_in_use
from ..sections import adar1000
from ..sections.feed import AttenuatorSpec, PhaseShifterSpec, StageSpec
from ..sections.profile import Profile
from .states import (
    LEAST_FOR_A_TREND,
    CodeGains,
    check_attenuator,
    check_attenuator_sign,
    check_copies,
    check_order,
    check_shifter,
    check_shifter_step,
)


def check_stage(read: StateSet, stage: StageSpec, profile: Profile) -> Iterator[Flaw]:
    frequency_hz, used = profile.array.frequency_hz, {None, *channels_in_use(profile)}
    for spectra in read.two_ports:
        yield from _check_columns(spectra, frequency_hz)
    in_use = {channel: table for channel, table in read.tables.items() if channel in used}
    yield from _check_gains(in_use, stage, frequency_hz, typed=not read.two_ports)


def _cover(spectra: dict[int, Spectrum], frequency_hz: float) -> bool:
    """States that do not reach the frequency cannot be checked, and are refused where they are used."""
    return all(spectrum.covers(frequency_hz) for spectrum in spectra.values())


def _check_columns(spectra: dict[int, Spectrum], frequency_hz: float) -> Iterator[Flaw]:
    """Whether the transmission is where it should be in these two-port files."""
    if not _cover(spectra, frequency_hz):
        return
    paths, s = (
        [spectrum.path for spectrum in spectra.values()],
        np.array([each.at(frequency_hz) for each in spectra.values()]),
    )
    s11, s21, s12 = s[:, 0, 0], s[:, 1, 0], s[:, 0, 1]
    if (backward := np.flatnonzero((s21 == 0) & (s12 != 0))).size:
        message = "S21 is empty and S12 is not. The ports or the columns are exchanged."
        yield Flaw("missing", message, path=paths[backward[0]])
    elif (copied := np.flatnonzero((s11 == s21) & (s11 != 0))).size > len(paths) / 2:
        yield Flaw("range", "S21 is a copy of S11. Export the transmission.", path=paths[copied[0]])
    # The codes move the transmission, and a reflection far less.
    elif np.std(s11) > max(3 * np.std(s21), 0.05):
        message = "S11 changes with the code far more than S21 does. Check the columns' order, and the frequency."
        yield Flaw("range", message)
    seen: dict[bytes, int] = {}
    for code, spectrum in spectra.items():
        if (first := seen.setdefault(spectrum.values.tobytes(), code)) != code:
            message = f"this holds the same numbers as {Path(spectra[first].path).name}. One is a copy. Replace it."
            if spectra[first].path == spectrum.path:
                message = f"codes {first} and {code} have the same numbers. One is a copy. Replace it."
            yield Flaw("repeated", message, path=spectrum.path)
            return


def _check_gains(
    states: dict[int | None, StateTable], stage: StageSpec, frequency_hz: float, typed: bool
) -> Iterator[Flaw]:
    if not all(_cover(spectra, frequency_hz) for spectra in states.values()):
        return
    tables = []
    for channel, spectra in states.items():
        table = CodeGains(
            np.array(list(spectra)), np.array([each.at(frequency_hz) for each in spectra.values()]), channel
        )
        if not np.abs(table.gains).max() > 1e-12:
            raise InputError(f"{spectra[table.codes[0]].path}: no state passes any signal. Check that it holds S21.")
        tables.append(table)
    for table in tables:
        if isinstance(stage, AttenuatorSpec):
            yield from check_attenuator_sign(table, typed)
        if len(table.codes) >= LEAST_FOR_A_TREND:
            yield from _check_trend(table, stage, frequency_hz)
    yield from check_copies(tables)
    for table in tables:
        # The ADAR1000's gain code is two controls, and not all of its values are of use.
        if not (stage.part == adar1000.NAME and isinstance(stage, AttenuatorSpec)):
            yield from check_order(table, attenuator=isinstance(stage, AttenuatorSpec))


def _check_trend(table: CodeGains, stage: StageSpec, frequency_hz: float) -> Iterator[Flaw]:
    if isinstance(stage, AttenuatorSpec):
        yield from check_attenuator(table, stage.step_db, named_part=stage.part is not None)
    elif isinstance(stage, PhaseShifterSpec):
        yield from check_shifter(table, stage.bits, passive=stage.part not in (None, adar1000.NAME))
        in_band = stage.part and stage.band_hz and stage.band_hz[0] <= frequency_hz <= stage.band_hz[1]
        lags = stage.direction == "lag" if "direction" in stage.model_fields_set else None
        yield from check_shifter_step(table, stage.step_deg if in_band else None, lags)
