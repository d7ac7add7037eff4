"""What `endfire inspect` says of a far-field file."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..csvtable import read_csv
from ..description import Description, Panel
from ..patterns import read_pattern_csv
from ..siblings import as_yaml
from ..spectrum import Array
from ..summaries import sentence
from .chamber_heading import describe_chamber
from .export import Export, FarField, Unusable
from .geometry import Frame, Grid, cut_of, extent
from .hfss_index import read_index
from .joining import idle_ports
from .layout import LONE, axis_between, files_by_port, strongest_frame
from .solvers import Format, format_of
from .text import head_of

_FRAMES = (Frame("x", "xy"), Frame("x", "xz"), Frame("y", "yz"))
_FLOOR_DB, _MOST_CURVES = -60, 16
_OWN_TABLE = "endfire element patterns"


def _level_db(power: Array) -> Array:
    return 10 * np.log10(np.maximum(power, power.max() * 10 ** (_FLOOR_DB / 10) + 1e-300))


def _frequencies(hertz: list[float]) -> str:
    if not hertz:
        return "not stated"
    return (
        f"{hertz[0] / 1e9:g} GHz" if len(hertz) == 1 else f"{len(hertz)}, {hertz[0] / 1e9:g} to {hertz[-1] / 1e9:g} GHz"
    )


def describe_export(path: Path, kind: Format) -> Description:
    try:
        export = kind.read(path)
    except Unusable as error:
        return Description(kind.name, {}, [str(error)])
    field, curves, frames = export.blocks[len(export.blocks) // 2], {}, []
    for frame in _FRAMES:
        with suppress(InputError):
            theta_deg, fields = cut_of(field, frame, path)
            curves[f"{frame.plane}, from {frame.axis}"] = theta_deg, _level_db((np.abs(fields) ** 2).sum(axis=1))
            frames.append(frame)
    problems = [*filter(None, [export.objection]), *(flaw.message for flaw in export.flaws)]
    if not frames:
        problems.append("it holds no half circle in the xy, xz or yz plane. Export the whole sphere.")
    use, of_set = None, []
    if frames and not export.objection:
        use, of_set = _use(path, kind, field, frames[0])
    panel = Panel("angle in the plane, °", "realized gain, dBi" if export.is_gain else "dB", curves)
    sentences = [each[0].upper() + each[1:] for each in problems] + of_set
    return Description(kind.name, _facts(export, field), sentences, use, [panel] if curves else [])


def _use(path: Path, kind: Format, field: FarField, frame: Frame) -> tuple[str, list[str]]:
    """The profile's line, and what looks wrong between two neighbouring ports. `frame` is used if they show none."""
    pattern, files = files_by_port(path)
    axis, is_from_phases, problems = None, False, [] if len(files) > 1 else [LONE]
    if len(files) > 1:
        first = min(files.index(path) if path in files else 0, len(files) - 2)
        try:
            pair = {each: kind.read(each) for each in files[first : first + 2]}
            axis = axis_between(*pair.values())
            is_from_phases = len({tuple(each.origin_m) for each in pair.values()}) == 1
            loadings = {each: export.loading for each, export in pair.items() if export.loading}
            problems = [sentence(flaw) for flaw in idle_ports(loadings)][:1]
        except InputError as error:
            problems = [f"A file beside it cannot be read. {error}"]
    found = strongest_frame(field, axis, path) if axis else None
    advice = "check that the plane is your beam's" if found else "with your model's axis and plane"
    if found and is_from_phases:
        advice += ". The axis is from the phases: if your model's is the opposite, use that and `conjugate: true`"
    frame = found or frame
    keys = f"files: {as_yaml(pattern)}, axis: {frame.axis}, plane: {frame.plane}"
    return f"element_patterns: {{{keys}}}  # {advice}", problems


def describe_index(path: Path) -> Description | None:
    if not (index := read_index(path)):
        return None
    name, files = "HFSS index of element patterns", list(index.rows)
    if not (files and (kind := format_of(files[0]))):
        return Description(name, {}, ["The far fields that it lists are not beside it. Keep the .ffd files with it."])
    first, last = (", ".join(f"{1e3 * each:g}" for each in index.origin_m(files[n])) for n in (0, -1))
    facts = {"Files": f"{len(files)}, {files[0].name} to {files[-1].name}", "Phase origins": f"{first} mm to {last} mm"}
    return replace(describe_export(files[0], kind), format=name, facts=facts, panels=[])


def _facts(export: Export, field: FarField) -> dict[str, str]:
    grid, peak = Grid.of(field), int(field.power.argmax())
    grid = grid.over_ground() if grid and export.has_ground else grid
    covered = ", all that is above its ground" if export.has_ground else ", the whole sphere"
    level = "realized gain" if export.is_gain else "volts, for a power not stated" if export.is_volts else "relative"
    facts = {
        "Frequencies": _frequencies([each.frequency_hz for each in export.blocks if each.frequency_hz]),
        "Directions": extent(field) + (covered if grid and grid.is_whole else ""),
        "Fields": f"{level}, {'with' if export.has_phase else 'without'} phase",
        "Peak": f"{_level_db(field.power)[peak]:.2f} {'dBi' if export.is_gain else 'dB'} "
        f"at θ = {field.theta_deg[peak]:g}°, φ = {field.phi_deg[peak]:g}°",
    }
    if export.named_frequency:
        facts["Frequencies"] = f"{export.named_frequency:g}, from the name, which gives no unit"
    if export.has_phase:
        facts["Phase origin"] = ", ".join(f"{1e3 * each:g}" for each in export.origin_m) + " mm"
    if grid and grid.is_whole:
        mean = float((grid.share * (np.abs(grid.fields) ** 2).sum(axis=2)).sum()) + 1e-300
        facts["Directivity"] = f"{10 * np.log10(field.power[peak] / mean):.2f} dBi"
        if export.is_gain:
            facts["Radiated"] = f"{mean:.1%} of the incident power"
    return facts


def describe_table(path: Path) -> Description | None:
    """endfire's own table of patterns, or a chamber's."""
    lines = [line.lower() for line in head_of(path).split("\n") if not line.startswith("!")]
    if heading := next((line for line in lines if all(word in line for word in ("element", "theta", "gain"))), ""):
        if "phas" in heading or "arg" in heading:
            return _describe_own(path)
        return Description(_OWN_TABLE, {}, ["There is no phase. Add the column phase_deg, from one common origin."])
    if any("level_db" in line or "endfire" in line for line in lines):
        return None
    return describe_chamber(path)


def _describe_own(path: Path) -> Description:
    elements = len(np.unique(read_csv(path, ("element", "theta_deg")).columns["element"]))
    patterns = read_pattern_csv(path, elements)
    theta_deg, hertz, values = patterns.theta_deg, patterns.fields.frequencies_hz, patterns.fields.values
    shown, fields = range(0, elements, -(-elements // _MOST_CURVES)), values[len(values) // 2]
    facts = {
        "Elements": str(elements),
        "Frequencies": _frequencies([] if hertz is None else hertz.tolist()),
        "Angles": f"{len(theta_deg)}, from {theta_deg[0]:g}° to {theta_deg[-1]:g}°",
    }
    panels = [
        Panel("angle from the axis, °", label, {f"element {n}": (theta_deg, each[:, n]) for n in shown})
        for label, each in (("gain, dB", _level_db(np.abs(fields) ** 2)), ("phase, °", np.angle(fields, deg=True)))
    ]
    return Description(_OWN_TABLE, facts, [], f"element_patterns: {as_yaml(path)}", panels)
