"""A CST far-field plot, exported as ASCII."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...flaws import Flaw
from .export import Export, FarField, Unusable
from .text import Text, from_db, line_numbers

SIGNATURE = re.compile(r"\[deg\.\].*\[deg\.\].*Abs\(", re.IGNORECASE)
_HEADING = re.compile(r"([^\[\]]+)\[([^\]]*)\]")
_EXPORT = "Plot the realized gain with spherical components, in 3D, and export that. Or export a source file, .ffs."
_COLUMNS = 8
# A waveguide port or a discrete one is driven with 1 √W, peak.
_USUAL_POWER_W = 0.5


def read(path: Path) -> Export:
    text = Text(path)
    filled = text.filled("--", "#")
    head = next((index for index in filled if SIGNATURE.search(text.lines[index])), 0)
    headings = _HEADING.findall("".join(text.lines[head].lower().split()))
    names = [name for name, _ in headings]
    if names[:2] != ["theta", "phi"] or len(names) < _COLUMNS - 1:
        raise Unusable(f"{path}:{head + 1}: the columns are not θ, φ, a total and two components. {_EXPORT}")
    rows = [index for index in filled if index > head]
    theta, phi, total, first, first_deg, second, second_deg, _ = text.table(rows, _COLUMNS).T

    quantity, unit = headings[2]
    is_field = quantity in ("abs(e)", "abs(v)")
    if "db" in unit:
        total, first, second = map(from_db, (total, first, second))
    elif not is_field:
        total, first, second = np.sqrt(np.abs([total, first, second]))
    first, second = first * np.exp(1j * np.radians(first_deg)), second * np.exp(1j * np.radians(second_deg))
    components = names[3][4:8], names[5][4:8]
    if is_ludwig := components == ("hori", "vert"):
        # Ludwig's third definition.
        cosine, sine = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        first, second = first * cosine + second * sine, second * cosine - first * sine
    block = FarField(None, theta, phi, np.column_stack([first, second]), line_numbers(rows))
    block.excess_over(20 * np.log10(np.abs(total) + 1e-150), path)

    named = re.search(r"f=([0-9]*\.?[0-9]+)", path.name)
    export = Export([block], named_frequency=float(named[1]) or None if named else None)
    if not (first_deg.any() or second_deg.any()):
        return replace(export, has_phase=False, objection=f"every phase is zero. {_EXPORT}")
    if not (is_ludwig or components == ("thet", "phi)")):
        return replace(export, has_phase=False, objection=f"its components are not Theta and Phi. {_EXPORT}")
    if is_field:
        return replace(export, is_volts=True, usual_power_w=_USUAL_POWER_W)
    if quantity == "abs(grlz)":
        return replace(export, is_gain=True)
    message = f"this is not realized gain, so each port is normalised on its own and their ratios are lost. {_EXPORT}"
    return replace(export, flaws=(Flaw("units", message),))
