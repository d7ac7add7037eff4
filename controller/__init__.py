"""Synthesis, patterns, code search, calibration, reports and the command line."""

from ..drivers import Codes, Delivery
from ..profiles import EndfireError, HardwareError, InputError, SpecError
from .controller import Controller
from .maths.dipoles import mutual_impedance
from .maths.figures import Figures, measure_figures
from .maths.model import ArrayModel
from .maths.synthesis import Design
from .monitor import Cancelled, Reading
from .planning.request import synthesize
from .results.bandwidth import Bandwidth
from .results.beam import Beam
from .results.beam_table import BeamTable
from .results.calibration import Calibration
from .results.check_report import CheckReport
from .results.limits import Limits
from .results.live import Live
from .results.measurement import Measurement

__all__ = [
    "ArrayModel",
    "Bandwidth",
    "Beam",
    "BeamTable",
    "Calibration",
    "Cancelled",
    "CheckReport",
    "Codes",
    "Controller",
    "Delivery",
    "Design",
    "EndfireError",
    "Figures",
    "HardwareError",
    "InputError",
    "Limits",
    "Live",
    "Measurement",
    "Reading",
    "SpecError",
    "measure_figures",
    "mutual_impedance",
    "synthesize",
]
