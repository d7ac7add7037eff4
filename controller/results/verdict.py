"""Whether codes meet a specification, and what that answer rests on."""

from dataclasses import dataclass, replace
from operator import add
from typing import Any, Literal

from ..maths.errors import NO_ERRORS, Errors, Levels, expected_levels
from ..maths.figures import Figures, finite
from ..maths.model import ArrayModel
from ..maths.pattern import Complex
from ..maths.specification import LEVEL_TOLERANCE_DB, Specification
from ..output.markup import tag

Basis = Literal["nominal", "files", "calibration", "survey", "cut"]
_BASES = {
    "nominal": "the profile alone",
    "files": "the profile and its data files",
    "calibration": "a calibration",
    "survey": "a calibration and a survey of the patterns",
    "cut": "a measured cut",
}

DIRECTION = "direction of phase"
CHANNELS = "channel gains and phases"
POSITIONS = "element positions"
COUPLING = "coupling"
OTHER_SIDE = "the other side of the cut"
ECHOES = "the room's echoes"
FAR_FIELD = "the probe's distance"
BAND = "the rest of the band"

# The level that nine boards of ten keep may be this far above the one asked, with a warning. Most boards then still
# meet it, since errors that matter at all spread the level over about 2 dB from the median to there.
_EXPECTED_SLACK_DB = 1.5
# A cut whose own error could hide a larger miss than this has not shown that the beam is good.
_CUT_SLACK_DB = 1.0


@dataclass(frozen=True)
class Evidence:
    """What is known of the array, beyond the figures themselves."""

    basis: Basis = "nominal"
    #: What nothing has checked.
    assumed: tuple[str, ...] = ()
    #: Reasons for which the figures cannot be trusted, however good they are.
    doubts: tuple[str, ...] = ()
    errors: Errors = NO_ERRORS
    #: For a cut, how much higher than its readings the true side lobes and nulls may be.
    cut_errors: Levels | None = None

    def doubting(self, doubt: str) -> "Evidence":
        return replace(self, doubts=(*self.doubts, doubt))


@dataclass(frozen=True)
class Verdict:
    """`misses` are the ways in which the beam falls short, and `doubts` those in which the evidence does."""

    basis: Basis
    assumed: tuple[str, ...]
    #: The side-lobe level that nine boards of ten keep.
    expected_sll_db: float
    misses: tuple[str, ...]
    doubts: tuple[str, ...]
    #: The same level for each null.
    expected_nulls_db: tuple[float, ...] = ()

    @property
    def meets_spec(self) -> bool:
        return not (self.misses or self.doubts)

    def sentence(self) -> str:
        which = "measured" if self.basis == "cut" else "predicted"
        return f"The {which} beam {'meets' if self.meets_spec else 'MISSES'} the specification."

    def basis_sentence(self) -> str:
        unchecked = f" Not checked: {', '.join(self.assumed)}." if self.assumed else ""
        return f"This rests on {_BASES[self.basis]}.{unchecked}"

    def __str__(self) -> str:
        return f"{self.sentence()}\n{self.basis_sentence()}"

    def html(self) -> str:
        return tag("b", self.sentence()) + tag("p", self.basis_sentence())

    def to_dict(self) -> dict[str, Any]:
        return {
            "meets_spec": self.meets_spec,
            "basis": self.basis,
            "expected_sll_db": finite(self.expected_sll_db),
            "expected_nulls_db": list(map(finite, self.expected_nulls_db)),
            "assumed": list(self.assumed),
        }


class Judged:
    """A result that has a verdict shows it as attributes of its own."""

    #: A field or a property of the result.
    verdict: Any

    @property
    def meets_spec(self) -> bool:
        return self.verdict.meets_spec

    @property
    def basis(self) -> Basis:
        return self.verdict.basis

    @property
    def expected_sll_db(self) -> float:
        return self.verdict.expected_sll_db

    @property
    def expected_nulls_db(self) -> tuple[float, ...]:
        return self.verdict.expected_nulls_db

    @property
    def assumed(self) -> tuple[str, ...]:
        return self.verdict.assumed


def judge(
    spec: Specification, figures: Figures, evidence: Evidence, predicted_from: tuple[ArrayModel, Complex] | None = None
) -> Verdict:
    """The one place where a beam passes or fails.

    `predicted_from` is the array and the waves behind figures that were not measured, on which errors will act.
    """
    misses, found = spec.misses(figures), [figures.sll_db, *figures.nulls_db]
    expected, cause, slack_db = found, "the cut's own error", _CUT_SLACK_DB
    if hidden := evidence.cut_errors:
        expected = list(map(add, found, [hidden.sll_db, *hidden.nulls_db]))
    if predicted_from and evidence.errors:
        kept = expected_levels(*predicted_from, evidence.errors)
        expected = list(map(max, expected, [kept.sll_db, *kept.nulls_db]))
        cause, slack_db = str(evidence.errors), _EXPECTED_SLACK_DB
    asked = [("side lobes", spec.sll_db), *((f"the null from {null}", null.level_db) for null in spec.aim.nulls)]
    for (what, asked_db), found_db, expected_db in zip(asked, found, expected, strict=True):
        if asked_db is not None and found_db <= asked_db + LEVEL_TOLERANCE_DB and expected_db > asked_db + slack_db:
            misses.append(f"with {cause}, {what} may reach {expected_db:.1f} dB, not {asked_db:.4g} dB")
    return Verdict(evidence.basis, evidence.assumed, expected[0], tuple(misses), evidence.doubts, tuple(expected[1:]))
