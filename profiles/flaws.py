"""What a check of a data file finds, and the names by which a profile accepts it."""

from dataclasses import dataclass

#: Each check of the antenna's files, and what is taken on trust when it is accepted.
ARRAY_CHECKS = {
    "missing": "has parts missing",
    "repeated": "has parts repeated",
    "reciprocity": "is not reciprocal",
    "passivity": "is not passive",
    "order": "seems out of order",
    "units": "seems to be in other units",
    "convention": "seems to follow another convention",
    "origin": "has no common origin",
    "delay": "seems to include feed lines",
    "spacing": "seems to be for another spacing",
    "shape": "does not fit the array",
    "agreement": "disagrees with the other file",
    "sweep": "has too few frequencies",
}
#: The same for a stage's states.
STAGE_CHECKS = {
    "names": "has files that fit no code",
    "missing": "has states with no signal",
    "repeated": "has states repeated",
    "order": "has states out of line",
    "units": "seems to be in other units",
    "sign": "seems to have the wrong sign",
    "range": "does not behave like this stage",
    "step": "contradicts the profile's step",
}


@dataclass(frozen=True)
class Flaw:
    """`message` says what is wrong and the likely slip. A `doubt` has too little evidence to refuse the file."""

    check: str
    message: str
    doubt: bool = False
    #: The one file of a set that it is about.
    path: str | None = None
