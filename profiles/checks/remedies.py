"""What to change in a profile whose patterns point the wrong way, in the keys that their kind of file has."""

from dataclasses import dataclass

from ..sections.pattern_files import PatternFilesSpec


@dataclass(frozen=True)
class Remedies:
    #: None for a bare name of endfire's own table.
    spec: PatternFilesSpec | None = None

    def axis(self, found_deg: float | None = None) -> str:
        """`found_deg` is the angle, as the patterns were read, at which the last element's end seems to lie."""
        spec = self.spec
        if spec is None or (spec.is_bare and "{" not in spec.files):
            return "Measure θ from the end with the last element."
        if not (spec.axis and spec.plane):
            meaning = "the table's angle at which the last element's end faces the probe"
            if found_deg is None:
                return f"Check `axis_at`, {meaning}."
            return f"Try `axis_at: {180 - (180 - spec.axis_at_deg - found_deg) % 360:.0f} deg`, {meaning}."
        meaning = "the solver's direction from the first element to the last"
        beside = spec.plane.replace(spec.axis[-1], "")
        turned = {90: beside, -90: f"-{beside}", 180: f"-{spec.axis}".removeprefix("--")}
        if found_deg is None or round(found_deg) not in turned:
            return f"Check `plane` and `axis`, {meaning}."
        return f"Try `axis: {turned[round(found_deg)]}`, {meaning}."

    @property
    def conjugate(self) -> str:
        if self.spec is None:
            return "Write `element_patterns: {files: NAME, conjugate: true}`."
        return f"{'Remove' if self.spec.conjugate else 'Add'} `conjugate: true` in array.element_patterns."
