"""`array.element_patterns`, where it says more than a file's name."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .. import units
from ..errors import quoted
from .fields import FLAG, TEXT, Invalid, Parsed, Section, amount, choice, pick, whole

AXES, PLANES = ("x", "y", "z", "-x", "-y", "-z"), ("xy", "xz", "yz")
_WATTS = units.QuantityKind("1 W", {"w": 1, "mw": 1e-3}, " W")
#: The pairs of columns that give a field, in the order in which `inspect` prefers them.
FIELD_COLUMNS = (("gain", "phase"), ("power", "phase"), ("magnitude", "phase"), ("re", "im"))


def parse_axis(value: object) -> str:
    # `pick` does not tell -x from x.
    if (name := units.normalise(value).removeprefix("+")) not in AXES:
        raise ValueError(f"{quoted(value)} is not an axis. Use one of: {', '.join(AXES)}.")
    return name


def parse_plane(value: object) -> str:
    name = "".join(sorted(units.normalise(value)))
    return name if name in PLANES else pick(value, PLANES)


def _column(value: object) -> str:
    return TEXT.parse(str(value) if isinstance(value, int) else value)


def _conditions(value: object) -> tuple[tuple[str, str], ...]:
    if not isinstance(value, dict) or any(isinstance(each, dict | list | None) for each in value.values()):
        raise ValueError("expected a value for each column. Write something like {Elevation: 0}.")
    return tuple((_column(name), str(wanted)) for name, wanted in value.items())


_Column = Annotated[str | None, Parsed(_column, type=["string", "integer"])]


class ColumnsSpec(Section):
    """Each is a heading, or a column's number from 1."""

    angle: _Column = None
    gain: _Column = None
    magnitude: _Column = None
    power: _Column = None
    phase: _Column = None
    re: _Column = None
    im: _Column = None
    frequency: _Column = None
    element: _Column = None
    port: _Column = None

    @property
    def named(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _gives_a_field(self) -> Self:
        if set(self.named) & set().union(*FIELD_COLUMNS) not in map(set, FIELD_COLUMNS):
            raise ValueError("name `phase` and one of `gain` (in dB), `magnitude` and `power`, or `re` and `im`.")
        if self.element and self.port:
            raise Invalid("port", "`element` already says which it is. Keep one.")
        return self


class PatternFilesSpec(Section):
    """A solver's files need `axis` and `plane`. The keys from `columns` on are for a chamber's."""

    files: Annotated[str, TEXT]
    axis: Annotated[str | None, Parsed(parse_axis, enum=list(AXES))] = None
    plane: Annotated[str | None, Parsed(parse_plane, enum=list(PLANES))] = None
    polarisation: Annotated[str | None, choice("theta", "phi", "rhcp", "lhcp")] = None
    incident_power_w: Annotated[float | None, amount(_WATTS, 1e-9, 1e6)] = Field(None, alias="incident_power")
    #: Whether the files follow exp(−iωt), in which phase leads with distance.
    conjugate: Annotated[bool, FLAG] = False
    columns: ColumnsSpec | None = None
    where: Annotated[tuple[tuple[str, str], ...], Parsed(_conditions, type="object")] = ()
    skip: Annotated[int, whole(0, 10_000)] = 0
    #: The chamber's angle at which the last element's end faces the probe.
    axis_at_deg: Annotated[float, amount(units.ANGLE, -360, 360)] = Field(0, alias="axis_at")
    realized_gain: Annotated[bool, FLAG] = False

    @property
    def is_bare(self) -> bool:
        """Whether no key says that the files are a solver's or a chamber's."""
        return self.model_fields_set <= {"files", "conjugate"}

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = [type(self).model_fields[name].alias or name for name in sorted(self.model_fields_set)]
        solver = [key for key in given if key in ("axis", "plane", "polarisation", "incident_power")]
        if solver and (chamber := [key for key in given if key not in (*solver, "files", "conjugate")]):
            raise Invalid(chamber[0], f"this is for a chamber's files, and `{solver[0]}` for a solver's. Remove one.")
        if solver and not (self.axis and self.plane):
            raise Invalid(
                "plane" if self.axis else "axis", "this key is missing. Give both, as in `axis: x, plane: xy`."
            )
        if self.axis and self.plane and self.axis[-1] not in self.plane:
            planes = " or ".join(each for each in PLANES if self.axis[-1] in each)
            raise Invalid("plane", f"the cut must hold the array's axis, {self.axis}. Use {planes}.")
        return self

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("files"), dict):
            raise Invalid("files", "a name with braces needs quotes around it.")
        return data
