"""NEC-2's own pattern for the codes chosen from each model of ten dipoles. It needs nec2c.

python benchmarks/antennas.py
"""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from endfire.controller import Controller
from endfire.controller.maths.figures import figures_of_cut
from endfire.profiles import parse_profile

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples/nec_to_board.py"))
MODELS = {
    "isotropic": {},
    "built-in dipole": {"element": "dipole", "reactance": 0},
    "S-matrix": {"element": "dipole", "coupling": "array.s10p"},
    "element patterns": {"element": "dipole", "element_patterns": "patterns.csv"},
}

if __name__ == "__main__":
    dipoles, profile = EXAMPLE["Dipoles"](), yaml.safe_load(EXAMPLE["PROFILE"])
    line = {key: profile["array"][key] for key in ("elements", "frequency", "spacing")}
    with TemporaryDirectory() as folder:
        EXAMPLE["export"](dipoles, Path(folder))
        for name, keys in MODELS.items():
            beam = Controller.open(parse_profile(yaml.dump(profile | {"array": line | keys}), folder=folder)).design()
            size = np.abs(dipoles.solve(beam.gains, step_deg=0.25)[1])
            width_deg = figures_of_cut(np.linspace(0, 180, size.size), size).hpbw_deg or 360
            # NEC has no noise, so the slightest rise ends the main lobe.
            level_db = 20 * np.log10(size[np.argmax(np.diff(size) > 0) :].max() / size[0])
            print(f"{name:17} side lobes {level_db:5.1f} dB, width {width_deg / 34.62 - 1:+.1%}")
