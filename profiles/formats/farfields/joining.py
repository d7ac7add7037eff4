"""A solver's file for each port, joined into the array's patterns with one origin and one scale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...flaws import Flaw
from ...sections.array import ArraySpec
from ...sections.pattern_files import PatternFilesSpec
from ...units import SPEED_OF_LIGHT
from ..patterns import Patterns, SphereFields, at_frequencies
from ..spectrum import Array, Spectrum
from .export import Export, FarField, Loading, gain_per_volt
from .geometry import Frame, Grid, cut_of, extent, own_polarisation
from .names import Named, hertz_per_unit
from .solvers import FORMATS, format_of
from .text import Text

#: Of all ports, directions and frequencies together. Their fields take 256 MiB.
MAX_SAMPLES = 2**24
# A sum over the sphere needs a sample round it for each radian of the array's length, and these for the elements.
_SPARE_SAMPLES = 10
# No passive port radiates more than it is sent, beyond a solver's own error.
_MOST_RADIATED = 1.1
# The share of the cut's power in the other polarisation that is worth a word.
_CROSS_POLAR = 0.2
# A lone sample with this many times the power of both its neighbours, and of the mean, is damaged.
_SPIKE = 9
# Loads that differ by less than this share reflect alike.
_SAME_LOAD = 0.02


@dataclass(frozen=True, eq=False)
class _Port:
    """All that is kept of one element. `cuts` is by frequency, angle and component."""

    path: Path
    #: The frequencies and directions, which must be those of every other port.
    layout: str
    frequencies_hz: list[float | None]
    theta_deg: Array
    cuts: Array
    #: By frequency, θ, φ and component, or None without the whole sphere.
    spheres: Array | None
    is_gain: bool


def join_ports(pattern: Path, files: list[Named], spec: PatternFilesSpec, array: ArraySpec) -> Patterns:
    frame, flaws, ports, grid = Frame(spec.axis or "x", spec.plane or "xy"), [], [], None
    loadings: dict[Path, Loading] = {}
    for element in range(array.elements):
        blocks, is_gain, has_ground = [], True, None
        for named in (own := [each for each in files if each.element == element]):
            export = _normalised(_read(named, array), spec, array)
            if export.loading:
                loadings[named.path] = export.loading
            flaws += [replace(flaw, path=str(named.path)) for flaw in (*export.flaws, *_spikes(export))]
            blocks, is_gain, has_ground = blocks + export.blocks, is_gain and export.is_gain, export.has_ground
        blocks.sort(key=lambda block: block.frequency_hz or 0)
        if sum(len(block.lines) for block in blocks) * array.elements > MAX_SAMPLES:
            raise InputError(
                f"{pattern}: ports × directions × frequencies is beyond the limit of {MAX_SAMPLES:,}. "
                "Export fewer frequencies, or wider steps."
            )
        place_m = (element - (array.elements - 1) / 2) * array.spacing_wl * array.wavelength_m
        grids, doubts = _whole_grids(blocks, has_ground, array)
        flaws += doubts
        ports.append(_port(own[0].path, blocks, grids, is_gain, frame, place_m, array))
        if ports[-1].layout != ports[0].layout or not np.array_equal(ports[-1].theta_deg, ports[0].theta_deg):
            raise InputError(
                f"{ports[-1].path}: this has {ports[-1].layout}, but {ports[0].path.name} has {ports[0].layout}. "
                "One may be cut off. Export every port alike."
            )
        grid = grid or next(iter(grids), None)
    patterns, crossed = _in_cut(pattern, ports, frame, spec, array)
    patterns = replace(patterns, flaws=(*_once(flaws), *idle_ports(loadings), *patterns.flaws))
    return _with_sphere(patterns, crossed, ports, grid, frame, array) if grid else patterns


def _once(flaws: list[Flaw]) -> list[Flaw]:
    """The first file speaks for the others that have the same flaw."""
    return list({flaw.message: flaw for flaw in reversed(flaws)}.values())


def idle_ports(loadings: dict[Path, Loading]) -> Iterator[Flaw]:
    """While one port is driven, each other must keep the resistance that it has in its own run."""
    for (path, run), (other, own) in permutations(loadings.items(), 2):
        found, wanted = run.series_ohm.get(own.source, 0), own.series_ohm.get(own.source, 0)
        if wanted > 0 and abs(found - wanted) > _SAME_LOAD * wanted:
            message = (
                f"{own.source} is the port that {other.name} drives through {wanted:g} Ω, but here it has "
                f"{f'{found:g} Ω' if found else 'no such load'}. Load every port alike in every run, driven or not."
            )
            yield Flaw("missing", message, doubt=run.has_others, path=str(path))
            if not run.has_others:
                return


def _read(named: Named, array: ArraySpec) -> Export:
    if not (kind := format_of(named.path)):
        # This says why, if the file is not text at all.
        Text(named.path)
        raise InputError(
            f"{named.path}: this is none of: {', '.join(each.name for each in FORMATS)}. "
            "For any other table, give `columns` in place of `axis` and `plane`."
        )
    export = kind.read(named.path)
    if export.objection:
        raise InputError(f"{named.path}: {export.objection}")
    return at_named_frequency(export, named.frequency, array.frequency_hz)


def at_named_frequency(export: Export, in_pattern: float | None, near_hz: float) -> Export:
    """For a file whose content has no frequency."""
    if export.blocks[0].frequency_hz is not None or not (number := in_pattern or export.named_frequency):
        return export
    return replace(export, blocks=[replace(export.blocks[0], frequency_hz=number * hertz_per_unit(number, near_hz))])


def _wavenumber(block: FarField, array: ArraySpec) -> float:
    return 2 * np.pi * (block.frequency_hz or array.frequency_hz) / SPEED_OF_LIGHT


def _normalised(export: Export, spec: PatternFilesSpec, array: ArraySpec) -> Export:
    """About the model's origin, and as realized gain where the incident power is known."""
    watts = export.is_volts and (spec.incident_power_w or export.usual_power_w)
    scale, flaws = gain_per_volt(watts) if watts else 1, list(export.flaws)
    if export.is_volts and not spec.incident_power_w:
        taken = f"Realized gain takes it as {watts:g} W" if watts else "Every port is taken to have had the same source"
        flaws.append(Flaw("units", f"the incident power is not stated. {taken}: set `incident_power`.", doubt=True))
    # Before the origin is moved, since that takes the phases to follow exp(+jωt).
    blocks = [replace(each, fields=each.fields.conj()) for each in export.blocks] if spec.conjugate else export.blocks
    blocks = [
        block.scaled(scale * np.exp(1j * _wavenumber(block, array) * (block.basis[0] @ export.origin_m)))
        for block in blocks
    ]
    return replace(export, blocks=blocks, is_gain=export.is_gain or bool(watts), flaws=tuple(flaws))


def _spikes(export: Export) -> Iterator[Flaw]:
    """An element's pattern is smooth, so a sample far above those on either side has a damaged digit."""
    for block in export.blocks:
        power = block.power
        beside = np.maximum(np.roll(power, 1), np.roll(power, -1))
        if (spikes := power > _SPIKE * np.maximum(beside, power.mean())).any():
            message = f"the field in line {block.lines[spikes.argmax()]} is far above its neighbours. Export it again."
            yield Flaw("shape", message)


def _whole_grids(blocks: list[FarField], has_ground: bool | None, array: ArraySpec) -> tuple[list[Grid], list[Flaw]]:
    """One for each frequency, or none if any lacks part of the sphere. Over a ground, the upper half is all."""
    grids, doubts = [grid for grid in map(Grid.of, blocks) if grid], []
    may_have_ground = has_ground is None and array.element != "dipole"
    if (has_ground or may_have_ground) and grids and grids[0].is_upper_half:
        grids = [grid.over_ground() for grid in grids]
        if may_have_ground and array.element != "monopole":
            message = (
                "θ stops at the horizon, so directivity takes nothing to be radiated below it, as over an infinite "
                "ground. If anything is, export the whole sphere."
            )
            doubts.append(Flaw("missing", message, doubt=True))
    return (grids, doubts) if sum(grid.is_whole for grid in grids) == len(blocks) else ([], [])


def _port(
    path: Path, blocks: list[FarField], grids: list[Grid], is_gain: bool, frame: Frame, place_m: float, array: ArraySpec
) -> _Port:
    angles, cuts = zip(*(cut_of(each, frame, path, _wavenumber(each, array) * place_m) for each in blocks), strict=True)
    frequencies_hz = [block.frequency_hz for block in blocks]
    is_alike = len({extent(block) for block in blocks}) == 1 and all(np.array_equal(each, angles[0]) for each in angles)
    if not is_alike or len(set(frequencies_hz)) < len(blocks):
        raise InputError(f"{path}: each frequency must be there once, with the same angles. Export it again.")
    listed = ", ".join(f"{each / 1e9:.7g} GHz" if each else "no stated frequency" for each in frequencies_hz)
    layout = f"{extent(blocks[0])} at {listed}"
    whole = np.array([grid.fields for grid in grids], np.complex64) if grids else None
    return _Port(
        path, layout + ", whole" * (whole is not None), frequencies_hz, angles[0], np.array(cuts), whole, is_gain
    )


def _nearest(port: _Port, array: ArraySpec) -> int:
    return int(np.argmin([abs((each or 0) - array.frequency_hz) for each in port.frequencies_hz]))


def _in_cut(
    pattern: Path, ports: list[_Port], frame: Frame, spec: PatternFilesSpec, array: ArraySpec
) -> tuple[Patterns, Spectrum]:
    """With the fields in the other polarisation."""
    first, cuts = ports[0], np.stack([port.cuts for port in ports], axis=2)
    own = cuts[_nearest(first, array)]
    wanted = frame.polarisation(spec.polarisation) if spec.polarisation else own_polarisation(first.theta_deg, own)
    lost, flaws = 1 - np.sum(np.abs(own @ wanted.conj()) ** 2) / (np.sum(np.abs(own) ** 2) + 1e-300), ()
    if lost > _CROSS_POLAR:
        which = spec.polarisation or "that of the field on the axis"
        message = f"{lost:.0%} of the power in the cut is not in the polarisation used, {which}. Check `polarisation`."
        flaws = (Flaw("convention", message, doubt=lost < 1 - _CROSS_POLAR),)
    fields = at_frequencies(str(pattern), first.frequencies_hz, cuts @ wanted.conj(), array.frequency_hz)
    crossed = replace(fields, values=cuts @ np.array([-wanted[1], wanted[0]]))
    return Patterns(first.theta_deg, fields, flaws, all(port.is_gain for port in ports)), crossed


def _with_sphere(
    patterns: Patterns, crossed: Spectrum, ports: list[_Port], grid: Grid, frame: Frame, array: ArraySpec
) -> Patterns:
    highest = max(each or array.frequency_hz for each in ports[0].frequencies_hz) / array.frequency_hz
    needed_deg = 360 / (2 * np.pi * array.spacing_wl * highest * (array.elements - 1) + _SPARE_SAMPLES)
    if grid.widest_step_deg > needed_deg:
        message = (
            f"the steps are too wide for this array's power over the sphere. Export steps below {needed_deg:.2g}°."
        )
        return replace(patterns, flaws=(*patterns.flaws, Flaw("missing", message, doubt=True)))
    values, share = np.stack([port.spheres for port in ports if port.spheres is not None], axis=-1), grid.share
    radiated = np.einsum("tp,tpcn->n", share, np.abs(values[_nearest(ports[0], array)]) ** 2)
    if patterns.is_gain and radiated.max() > _MOST_RADIATED:
        message = (
            f"port {radiated.argmax() + 1} radiates {radiated.max():.3g} times the power that it is sent. "
            "Check `incident_power` and the fields' unit, and drive one port at a time."
        )
        patterns = replace(patterns, flaws=(*patterns.flaws, Flaw("passivity", message)))
    directions = grid.directions @ np.transpose([frame.along, frame.beside, frame.normal])
    return replace(patterns, sphere=SphereFields(directions, share, replace(patterns.fields, values=values), crossed))
