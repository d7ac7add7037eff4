"""Why a measured beam is no better than it is."""

from dataclasses import asdict, dataclass
from typing import Any

from ..output.tables import Table, number


@dataclass(frozen=True)
class Diagnosis:
    """`cause` is the likeliest, and None if the beam meets its specification."""

    cause: str | None
    message: str
    #: The side lobes that each effect would give by itself, against the main lobe.
    levels_db: dict[str, float]
    #: The `sll_db` and `hpbw_deg` of a beam that this bench can hold.
    alternative: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def table(self) -> Table:
        rows = sorted(self.levels_db.items(), key=lambda row: -row[1])
        return Table(["Cause", "its side lobes alone, dB"], [[cause, number(level, 1)] for cause, level in rows])
