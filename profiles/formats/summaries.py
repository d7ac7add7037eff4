"""What a file of networks or states holds, told without a profile."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import read_start
from ..flaws import Flaw
from .cascade import are_major_states
from .csvtable import has_column, read_csv
from .description import Description, Panel
from .networks import UNMEASURED, read_sweeps
from .pairs import Pairs, guess_pairs
from .paths import common_port
from .setting_columns import has_setting_columns, read_setting_columns
from .settings import code_field, is_channel, plain, varying
from .siblings import as_yaml
from .spectrum import Array, Spectrum
from .sweeps import WITH_PHASE, Sweep
from .touchstone import is_touchstone, read_touchstone, stated_ports

_MOST_POINTS = 201
_MOST_CURVES = 8
# A stage whose states span more than this, and little phase, is an attenuator.
_ATTENUATES_DB = 6
_DEGREES_PER_DB = 12


@dataclass(frozen=True, eq=False)
class Summary:
    """A description, and the numbers at one frequency that the physics checks take."""

    description: Description
    #: An antenna's S-matrix.
    s_matrix: Array | None = None
    #: A stage's codes, rising, and their gains.
    states: tuple[Array, Array] | None = None
    is_attenuator: bool = False
    #: Whether it may be one of a set of two-ports, which then decides its use.
    is_two_port: bool = False


def summarise_file(path: Path) -> Summary | None:
    start = read_start(path)
    if found := read_sweeps(path, start):
        return _of_sweeps(*found)
    if is_touchstone(path, start):
        return _of_network("Touchstone", read_touchstone(path, stated_ports(path, start)))
    if has_setting_columns(start):
        return _of_setting_columns(path)
    if has_column(start, "code") and any(has_column(start, name) for name in ("gain_db", "phase_deg")):
        return _of_state_table(path)
    return None


def sentence(flaw: Flaw) -> str:
    return f"{Path(flaw.path).name}: {flaw.message}" if flaw.path else flaw.message[0].upper() + flaw.message[1:]


def _decibels(values: Array) -> Array:
    return 20 * np.log10(np.abs(values).clip(UNMEASURED))


def _band(grid: Array | None) -> str:
    if grid is None:
        return "none stated"
    return (
        f"{len(grid):,}, from {grid[0] / 1e9:g} to {grid[-1] / 1e9:g} GHz"
        if len(grid) > 1
        else f"{grid[0] / 1e9:g} GHz"
    )


def _of_network(name: str, network: Spectrum, is_antenna: bool = False) -> Summary:
    grid = np.zeros(1) if network.frequencies_hz is None else network.frequencies_hz
    ports = len(network.row(0))
    # Fewer of a very large file, so that its plot is quick.
    count = min(len(grid), _MOST_POINTS, max(3, 2**18 // ports**2))
    rows = np.linspace(0, len(grid) - 1, count).round().astype(int)
    s, ghz = np.array([network.row(row) for row in rows.tolist()]), grid[rows] / 1e9
    best = int(np.abs(np.diagonal(s, axis1=1, axis2=2)).mean(axis=1).argmin())
    # The middle of three elements couples to both others, as a divider's common port does.
    common = None if is_antenna or (ports, common_port(s[best])) == (3, 1) else common_port(s[best])
    source, shown = common or 0, range(min(ports, _MOST_CURVES))
    reflections = {f"S({n + 1},{n + 1})": (ghz, _decibels(s[:, n, n])) for n in shown}
    passed = {f"S({n + 1},{source + 1})": (ghz, _decibels(s[:, n, source])) for n in shown if n != source}
    panels = [
        Panel("Frequency (GHz)", f"{label} (dB)", curves)
        for label, curves in (("Reflection", reflections), ("Transmission", passed))
        if curves
    ]
    facts = {"Ports": str(ports), "Frequencies": _band(grid), "Checked at": f"{ghz[best]:g} GHz, the best match"}
    told, file = Description(name, facts, panels=panels), as_yaml(network.path)
    if ports == 1:
        return Summary(
            replace(told, problems=["One port shows no coupling and no path. Export all ports in one file."])
        )
    if common is not None:
        facts["Looks like"] = f"a feed of {ports - 1} channels, with port {common + 1} in common"
        return Summary(replace(told, use=f"feed: {{paths: {file}, common_port: {common + 1}}}"))
    if ports == 2 and not is_antenna:
        return _as_two_port(told, s[best], file)
    facts["Looks like"] = f"an antenna of {ports} elements"
    return Summary(replace(told, use=f"array: {{elements: {ports}, coupling: {file}}}"), s_matrix=s[best])


def _as_two_port(told: Description, s: Array, file: str) -> Summary:
    facts = told.facts | {"S21": f"{_decibels(s[1, 0]):.2f} dB, {np.angle(s[1, 0], deg=True):.1f}°"}
    if max(abs(s[1, 0]), abs(s[0, 1])) <= UNMEASURED:
        return Summary(replace(told, facts=facts, problems=["There is no transmission. Export S21 as well."]))
    if np.abs(s[:, 1]).max() <= UNMEASURED:
        facts["Measured"] = "one way only: S12 and S22 are empty"
    facts["Serves as"] = "an antenna of two elements. States, paths and pairs need a set of files, numbered alike"
    return Summary(replace(told, facts=facts, use=f"array: {{elements: 2, coupling: {file}}}"), is_two_port=True)


def of_pairs(folder: Path) -> Summary | None:
    if not (files := guess_pairs(folder)):
        return None
    pairs = Pairs(folder, max(map(max, files.values())) + 1)
    network = pairs.spectrum()
    summary = _of_network("Folder of two-port measurements of pairs", network, is_antenna=True)
    summary.description.facts["Files"] = f"{len(files)}, for {math.comb(pairs.ports, 2)} pairs"
    summary.description.problems.extend(map(sentence, pairs.flaws(_best_matched_hz(network))))
    return summary


def _best_matched_hz(network: Spectrum) -> float:
    return min(np.linspace(*network.range_hz, 21).tolist(), key=lambda hz: np.abs(np.diag(network.at(hz))).mean())


def _of_sweeps(name: str, sweeps: list[Sweep]) -> Summary:
    first, variables = sweeps[0], varying(sweeps)
    facts = {
        "Sweeps": str(len(sweeps)),
        "Frequencies": _band(first.frequencies_hz),
        "Traces": ", ".join(list(first.traces)[:_MOST_CURVES]),
    }
    curves = {
        each: (first.frequencies_hz / 1e9, _decibels(first.traces[each])) for each in list(first.traces)[:_MOST_CURVES]
    }

    def unusable(problem: str) -> Summary:
        return Summary(Description(name, facts, [problem], None, [Panel("Frequency (GHz)", "Level (dB)", curves)]))

    if not first.entries():
        return unusable("No trace is named as an S-parameter. Export S21, or all of them, with phase.")
    if len(sweeps) == 1:
        if first.has_phase:
            return _of_network(name, first.matrices())
        problem = f"It holds magnitudes and no phase, which serves only for an attenuator's states. {WITH_PHASE}"
        return replace(unusable(problem), is_two_port=(1, 0) in first.entries())
    if not all((1, 0) in each.entries() and each.ports() == 2 for each in sweeps):
        return unusable("A set of states needs S21 of a two-port. Export that, or only one sweep of all the ports.")
    if not (settings := [each for each in variables if not is_channel(each)]):
        return unusable("No variable tells one state from another. Export each sweep as a file of its own.")
    # A temperature or a supply has fewer values than the code.
    settings.sort(key=lambda name: -len({each.variables.get(name) for each in sweeps}))
    fixed = {each: first.variables.get(each, "") for each in variables if each != settings[0]}
    chosen = [each for each in sweeps if all(each.variables.get(key, "") == value for key, value in fixed.items())]
    facts["Variables"] = ", ".join(variables)
    others = "".join(f", {key}={value}" for key, value in fixed.items() if not is_channel(key))
    return _of_settings(name, facts, chosen, settings[0], others)


def _of_setting_columns(path: Path) -> Summary:
    table = read_setting_columns(path)
    # Phases cover more degrees than any attenuator does decibels.
    attenuator = bool(np.ptp(table.values, axis=1).max() < 150 and np.abs(table.values).max() < 180)
    cells = "phase in degrees" if not attenuator else "loss in dB" if table.is_loss else "gain in dB"
    facts = {"Frequencies": _band(table.frequencies_hz), "Cells": f"taken as {cells}"}
    return _of_settings("Table with a column for each setting", facts, table.sweeps(attenuator), "setting", "")


def _of_settings(name: str, facts: dict[str, str], sweeps: list[Sweep], variable: str, others: str) -> Summary:
    texts = [plain(each.variables.get(variable, "")) for each in sweeps]
    if not (found := code_field(texts)):
        problem = f"The values of {variable} are not distinct, even steps of a code. Number the states."
        return Summary(Description(name, facts, [problem]))
    field, codes = found
    states = {
        code: Spectrum(each.path, each.frequencies_hz, each.traces["S[2,1]"])
        for code, each in zip(codes, sweeps, strict=True)
    }
    summary = of_states(name, facts, states, f', setting: "{variable}={field}{others}"')
    if not (summary.is_attenuator or sweeps[0].has_phase):
        problem = f"It holds no phase, and the levels are not an attenuator's. {WITH_PHASE}"
        return Summary(replace(summary.description, problems=[problem], use=None))
    return summary


def _of_state_table(path: Path) -> Summary:
    table = read_csv(path, ("code",), ("gain_db", "phase_deg", "channel", "frequency_hz"))
    codes = table.whole("code", range(2**16), "Codes run from 0 to 65535.")
    channels, gains = table.columns.get("channel", np.zeros(len(codes))), table.gains()
    by_channel = [table.gridded(codes, "code", np.flatnonzero(channels == each), gains) for each in np.unique(channels)]
    listed, first = by_channel[0]
    states = {
        code: Spectrum(first.path, first.frequencies_hz, first.values[:, n]) for n, code in enumerate(listed.tolist())
    }
    facts = {"Columns": ", ".join(table.columns), "Frequencies": _band(first.frequencies_hz)}
    facts |= {"Channels": f"{len(by_channel)}, of which the first is shown"} if "channel" in table.columns else {}
    return of_states("Table of states", facts, states, "", no_phase="phase_deg" not in table.columns)


def of_states(
    name: str, facts: dict[str, str], states: dict[int, Spectrum], keys: str, no_phase: bool = False
) -> Summary:
    codes, first = np.array(sorted(states)), next(iter(states.values()))
    low, high = max(each.range_hz[0] for each in states.values()), min(each.range_hz[1] for each in states.values())
    if low > high:
        raise InputError(f"{first.path}: the states share no frequency. Measure one sweep for all.")
    frequency_hz = low if math.isinf(high) else (low + high) / 2
    gains = np.array([states[code].at(frequency_hz) for code in codes.tolist()])
    levels_db, phases_deg = _decibels(gains), np.degrees(np.unwrap(np.angle(gains)))
    span_db, span_deg = np.ptp(levels_db), np.ptp(phases_deg)
    attenuator = bool(no_phase or (span_deg < _DEGREES_PER_DB * span_db and (span_db > _ATTENUATES_DB or not span_deg)))
    facts = facts | {"States": f"{len(codes)}, which span {span_db:.1f} dB and {span_deg:.0f}°"}
    facts |= {"Checked at": f"{frequency_hz / 1e9:g} GHz"} if frequency_hz else {}
    bits = max(1, int(codes[-1]).bit_length())
    if are_major_states(codes.tolist(), bits):
        keys += ", cascade: true"
    stage = "attenuator" if attenuator else "phase_shifter"
    use = f"feed: {{{stage}: {{bits: {bits}, states: {as_yaml(first.path)}{keys}}}}}"
    panels = [
        Panel("Code", "Gain (dB)", {"S21": (codes, levels_db)}),
        Panel("Code", "Phase (°)", {"S21": (codes, phases_deg)}),
    ]
    return Summary(Description(name, facts, [], use, panels), states=(codes, gains), is_attenuator=attenuator)
