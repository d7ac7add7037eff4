"""What `endfire inspect` says of a far-field file."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..csvtable import read_csv
from ..description import Description, Panel
from ..patterns import read_pattern_csv
from ..spectrum import Array
from .export import Export, FarField, Unusable
from .geometry import Frame, Grid, cut_of, extent
from .solvers import Format
from .text import head_of

_FRAMES = (Frame("x", "xy"), Frame("x", "xz"), Frame("y", "yz"))
_FLOOR_DB, _MOST_CURVES = -60, 16
_OWN_TABLE = "endfire element patterns"
_CHAMBER_USE = 'element_patterns: {files: "NAME{element}.csv", columns: {angle: ..., gain: ..., phase: ...}}'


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
    use = None
    if frames and not export.objection:
        # The port is the last number in the name.
        stem = re.sub(r"[0-9]+(?=[^0-9]*$)", "{port}", path.stem)
        files = json.dumps((stem if stem != path.stem else stem + "{port}") + path.suffix, ensure_ascii=False)
        use = f"element_patterns: {{files: {files}, axis: {frames[0].axis}, plane: {frames[0].plane}}}"
        use += "  # with your model's axis and plane"
    panel = Panel("angle in the plane, °", "realized gain, dBi" if export.is_gain else "dB", curves)
    sentences = [each[0].upper() + each[1:] for each in problems]
    return Description(kind.name, _facts(export, field), sentences, use, [panel] if curves else [])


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
    angle = r"\b(azimuth|theta|drehscheibe)"
    if not (heading := next((line for line in lines if len(line) < 1000 and re.search(angle, line)), "")):
        return None
    if sum(bool(re.match(r'[\s"]*[-+.0-9]+[^,;\s]*[,;\s]+\S', line)) for line in lines) < 2:
        return None
    facts = {"Heading": "".join(filter(str.isprintable, heading.replace("\t", " ")))[:200]}
    if re.search(r"phas|degrees\(|arg|imag|\bim\b|:", heading):
        return Description("table of a pattern", facts, ["Its columns are not known: name them."], _CHAMBER_USE)
    problem = "No column seems to be a phase. Element patterns need one: record S21 with a network analyser."
    return Description("table of a pattern", facts, [problem])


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
    return Description(_OWN_TABLE, facts, [], f"element_patterns: {json.dumps(path.name, ensure_ascii=False)}", panels)
