"""What `endfire inspect` says of a file, whichever reader knew it."""

from dataclasses import dataclass, field

from .spectrum import Array

#: What no chamber's file says of itself.
ADD_AXIS_AT = "add axis_at, the angle at which the last element's end faces the probe"


@dataclass(frozen=True, eq=False)
class Panel:
    """One plot: curves by label, each as its x and its y."""

    x_label: str
    y_label: str
    curves: dict[str, tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Description:
    #: The format's name, such as "CST far-field source".
    format: str
    #: What was read, as a label and a short text for each.
    facts: dict[str, str]
    #: What looks wrong, as sentences with a remedy.
    problems: list[str] = field(default_factory=list)
    #: How a profile would use it, as a line of YAML. None if it cannot serve, and `problems` then says what would.
    use: str | None = None
    panels: list[Panel] = field(default_factory=list)
