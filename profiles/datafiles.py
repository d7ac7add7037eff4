"""The data files that a profile points to: coupling, element patterns, state tables and fixed paths."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from .checks.coupling import check_network, check_terminals
from .checks.paths import check_paths
from .checks.patterns import PatternRow, check_agreement, check_patterns
from .checks.remedies import Remedies
from .checks.stage import check_stage
from .checks.sweep import check_sweep
from .errors import InputError
from .flaws import ARRAY_CHECKS, STAGE_CHECKS, Flaw
from .formats.pattern_files import read_patterns
from .formats.patterns import Patterns
from .formats.readers import read_coupling, read_fixed_paths, read_states
from .formats.spectrum import AntennaSpectrum, Spectrum
from .formats.states import StateSet, StateTable
from .sections.feed import StageSpec
from .sections.profile import Profile

#: Beside the stages' keys, that of the fixed paths. They are a stage with only code 0.
PATHS = "paths"


class MeasuredData:
    """Each file is read and checked when first wanted, and once."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        #: Doubts about the files read so far, and each failed check that the profile accepts.
        self.notes: list[str] = []
        #: A short phrase for each of the latter.
        self.accepted: list[str] = []
        self._path = profile.origin.path

    def _judge(self, path: Path, flaws: Iterable[Flaw], stage: StageSpec | None = None) -> None:
        """Refuse the file at its first flaw that is neither a mere doubt nor accepted."""
        accept, key = (stage.accept, f"feed.{stage.key}") if stage else (self.profile.array.accept, "array")
        told: set[str] = set()
        doubts: dict[str, str] = {}
        for flaw in flaws:
            said = f"{flaw.path or path}: {flaw.message}"
            if not flaw.doubt and flaw.check not in accept:
                line = f"accept: [{', '.join([*accept, flaw.check])}]"
                # An earlier doubt of the same kind, such as a lacking index, may be the cause.
                cause = f" Also, {doubts[flaw.check]}" if flaw.check in doubts else ""
                raise InputError(f"{said}{cause} If the data is right, put `{line}` under {key}.")
            # A thousand channels may fail alike, and the first speaks for them.
            if (kind := re.sub(r"[-+0-9.]+", "", flaw.message)) in told:
                continue
            told.add(kind)
            if flaw.doubt:
                self.notes.append(said)
                doubts.setdefault(flaw.check, said if flaw.path else flaw.message)
            else:
                self.notes.append(f"{said} It is used as it is, since {key}.accept lists {flaw.check}.")
                self.accepted.append(f"{path.name}, which {(STAGE_CHECKS if stage else ARRAY_CHECKS)[flaw.check]}")

    @cached_property
    def coupling(self) -> Spectrum | None:
        array = self.profile.array
        if not array.coupling:
            return None
        path = self._path(array.coupling)
        spectrum, flaws = read_coupling(path, array.elements, array.frequency_hz)
        if spectrum.frequencies_hz is not None:
            may_have_cables = bool(array.element_patterns) or "delay" in array.accept
            spectrum = AntennaSpectrum(spectrum.path, spectrum.frequencies_hz, spectrum.row, may_have_cables)
        s = spectrum.at(array.frequency_hz)
        if (largest := np.abs(s).max()) > 1.2:
            raise InputError(f"{path}: no passive antenna has an |S| of {largest:.3g}. Check the option line's format.")
        if not array.element_patterns:
            self._judge(path, check_sweep(spectrum, self.profile, array.frequency_hz))
        self._judge(path, [*flaws, *check_network(s)])
        # Beside patterns it gives only the reflections, so it may include feed lines.
        if not array.element_patterns:
            self._judge(path, check_terminals(s, array.spacing_wl, wires=array.element != "isotropic"))
        return spectrum

    @cached_property
    def patterns(self) -> Patterns | None:
        array = self.profile.array
        if not array.element_patterns:
            return None
        (path, patterns), dead = read_patterns(self.profile), self.profile.feed.dead
        fields = patterns.fields.at(array.frequency_hz)
        remedies = Remedies(None if isinstance(array.element_patterns, str) else array.element_patterns)
        wires = array.element != "isotropic"
        row = PatternRow(np.radians(patterns.theta_deg), fields, array.spacing_wl, wires=wires, remedies=remedies)
        self._judge(path, check_sweep(patterns, self.profile, array.frequency_hz))
        self._judge(path, [*patterns.flaws, *check_patterns(row, dead)])
        if self.coupling and not dead:
            self._judge(path, check_agreement(row, self.coupling.at(array.frequency_hz)))
        return patterns

    def too_coarse_at(self, frequencies_hz: Iterable[float]) -> str | None:
        """Why the antenna's file cannot be interpolated at one of these frequencies, if it cannot."""
        if not (antenna := self.patterns or self.coupling):
            return None
        flaws = (flaw for each in frequencies_hz for flaw in check_sweep(antenna, self.profile, each))
        return next((f"{flaw.path}: {flaw.message}" for flaw in flaws if not flaw.doubt), None)

    @cached_property
    def state_sets(self) -> dict[str, StateSet]:
        """For each stage that has `states:`, and for `PATHS`, the tables as the files have them, by channel."""
        feed = self.profile.feed
        sets = {stage.key: self._read_states(stage, stage.states) for stage in feed.stages if stage.states}
        if not feed.paths:
            return sets
        paths = read_fixed_paths(self.profile, feed.paths)
        flaws = [*paths.flaws, *check_paths(paths, self.profile)]
        if any(None not in read.tables for read in sets.values()):
            twice = "each channel also has states of its own. Whatever was measured in both counts twice."
            flaws.append(Flaw("repeated", twice, doubt=True))
        self._judge(self._path(feed.paths), flaws)
        return sets | {PATHS: paths}

    def _read_states(self, stage: StageSpec, name: str) -> StateSet:
        read = read_states(self.profile, stage, name)
        self._judge(self._path(name), [*read.flaws, *check_stage(read, stage, self.profile)], stage)
        return read

    @cached_property
    def states(self) -> dict[str, list[StateTable]]:
        """The same by element. A shared table is one object."""
        # A dead channel may have no table, and any other will do for it.
        return {
            key: [read.tables.get(channel) or next(iter(read.tables.values())) for channel in self.profile.channels]
            for key, read in self.state_sets.items()
        }

    @property
    def spectra(self) -> list[Spectrum]:
        tables = {id(table): table for by_element in self.states.values() for table in by_element}
        antenna = [self.coupling, self.patterns and self.patterns.fields]
        return [*filter(None, antenna), *(spectrum for table in tables.values() for spectrum in table.values())]
