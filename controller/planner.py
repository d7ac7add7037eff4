"""From a request to a beam: choose the codes and predict what they do."""

from dataclasses import dataclass, replace
from typing import Any

from ..drivers import Codes
from ..profiles import InputError
from ..profiles.beam import BeamSpec
from ..profiles.errors import quoted, suggest
from .beam import Beam
from .codes.channels import Feed, States, unpack
from .codes.goal import Goal
from .codes.search import search
from .maths.drift import Drift, simulate_drift, tolerated_drift
from .maths.figures import Figures, measure_figures
from .maths.model import ArrayModel
from .maths.pattern import Complex
from .maths.synthesis import Design, design_for
from .progress import Progress, quiet

QUANTIZERS = ("search", "nearest")
MAX_EFFORT = 100


@dataclass(frozen=True)
class Planner:
    """All that decides a beam's codes. `uncertainty` is the relative RMS error of the state tables."""

    array: ArrayModel
    feed: Feed
    setup: dict[str, Any]
    drift: Drift | None = None
    uncertainty: float = 0.0
    effort: float = 1.0
    progress: Progress = quiet

    def __post_init__(self) -> None:
        if not 0 <= self.effort <= MAX_EFFORT:
            raise InputError(f"an effort of {self.effort} is out of range. Use 0 to {MAX_EFFORT}.")

    @property
    def scouting(self) -> "Planner":
        """A quick planner. The search starts as it does, so what it finds is also found with more effort."""
        return replace(self, effort=0, progress=quiet)

    def design(self, request: BeamSpec) -> Design:
        return design_for(self.array, request)

    def goal(self, design: Design) -> Goal:
        return Goal.of(design, design.request.margin_db, self.drift.spread if self.drift else 0, self.uncertainty)

    def choose(self, design: Design, quantizer: str = "search") -> States:
        if quantizer == "nearest":
            return self.feed.nearest(self.feed.fitted(design.weights))
        return search(self.goal(design), self.feed, self.effort, self.progress)

    def gains(self, states: States) -> Complex:
        return self.feed.gains(states) / self.feed.full

    def figures(self, design: Design) -> Figures:
        """Of the codes that the search chooses."""
        return measure_figures(design.array, self.gains(self.choose(design)))

    def plan(self, name: str, design: Design, quantizer: str) -> Beam:
        if quantizer not in QUANTIZERS:
            raise InputError(f"quantizer {quoted(quantizer)} is not known. {suggest(quantizer, QUANTIZERS)}")
        states = self.choose(design, quantizer)
        beam = self.predict(name, design, quantizer, Codes.of(*unpack(states)), self.gains(states))
        if quantizer == "search" and beam.meets_spec and design.request.sll_db is not None:
            beam = replace(beam, margin_cost_db=self._margin_cost_db(beam))
        return beam

    def predict(self, name: str, design: Design, quantizer: str, codes: Codes, gains: Complex) -> Beam:
        predicted = measure_figures(design.array, gains)
        beam = Beam(name, self.setup, design, quantizer, codes, gains, predicted, design.warnings)
        if self.drift:
            return replace(beam, drift=simulate_drift(design.array, gains, design.spec, self.drift))
        if beam.meets_spec:
            return replace(beam, drift_tolerance=tolerated_drift(design.array, gains, design.spec))
        return beam

    def _margin_cost_db(self, beam: Beam) -> float:
        """The gain that a quick search with no margin finds beyond this beam's."""
        if not beam.design.request.margin_db:
            return 0.0
        bare = replace(beam.design, request=beam.design.request.model_copy(update={"margin_db": 0.0}))
        figures = self.scouting.figures(bare)
        gained = (beam.predicted.gain_loss_db or 0) - (figures.gain_loss_db or 0)
        return max(gained, 0.0) if bare.spec.met_by(figures) else 0.0
