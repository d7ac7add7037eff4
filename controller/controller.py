"""The one object that lab scripts hold. The command line is a thin layer over it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self, TypedDict, Unpack

from numpy.typing import ArrayLike

from ..drivers import Codes, Delivery
from ..drivers.port import Log
from ..profiles import InputError, Profile, SpecError, load_profile
from ..profiles.files import PathLike
from ..sim import Bench
from .advice import advised
from .beam import Beam
from .hardware import planner_of
from .limits import DEFAULT_LEVELS_DB, Limits, bits_needed, find_limits
from .maths.synthesis import Design, beam_request
from .progress import Progress, quiet
from .request import resolve
from .rig import Rig


class BeamOptions(TypedDict, total=False):
    """The keyword arguments of `Controller.design`."""

    method: str | None
    sll_db: float | None
    hpbw_deg: float | Literal["min"] | None
    p: float | None
    wng_db: float | None
    weights: ArrayLike | None
    toward: str | None
    margin_db: float | None
    quantizer: str
    effort: float


class Controller:
    """An array and its bench. No port is opened until something is sent or read."""

    def __init__(self, profile: Profile, rig: Rig, progress: Progress) -> None:
        self.profile = profile
        self._rig = rig
        self._planner = replace(planner_of(profile), progress=progress)

    @classmethod
    def open(
        cls,
        profile: PathLike | Profile,
        *,
        dry_run: bool = False,
        log: Log | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """`dry_run` puts the simulator in place of the hardware. `log` is called with each line of traffic."""
        loaded = profile if isinstance(profile, Profile) else load_profile(profile)
        return cls(loaded, Rig(loaded, dry_run, log), progress or quiet)

    @property
    def simulator(self) -> Bench | None:
        """The simulated bench, in a dry run or with `driver: sim`."""
        return self._rig.simulator

    def design(
        self,
        beam: str | None = None,
        *,
        method: str | None = None,
        sll_db: float | None = None,
        hpbw_deg: float | Literal["min"] | None = None,
        p: float | None = None,
        wng_db: float | None = None,
        weights: ArrayLike | None = None,
        toward: str | None = None,
        margin_db: float | None = None,
        quantizer: str = "search",
        effort: float = 1.0,
    ) -> Beam:
        """Compute a beam and touch no hardware. Arguments change the named beam, or the profile's first."""
        planner = replace(self._planner, effort=effort)
        changes = {"method": method, "sll": sll_db, "hpbw": hpbw_deg, "p": p, "wng": wng_db}
        changes |= {"toward": toward, "margin": margin_db}
        if weights is not None:
            changes["weights"] = planner.array.checked(weights).tolist()
        planned = advised(planner.plan(*self._ideal(beam, changes), quantizer), planner)
        return replace(planned, warnings=(*self.profile.warnings, *planned.warnings))

    def _ideal(self, beam: str | None, changes: dict[str, Any]) -> tuple[str, Design]:
        name, request, place = resolve(self.profile, beam, changes)
        try:
            return name, self._planner.design(request)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def apply(self, beam: str | Beam | None = None, *, strict: bool = False, **options: Unpack[BeamOptions]) -> Beam:
        """Compute, program and confirm. With `strict`, a beam that misses raises SpecError and is not sent."""
        if not isinstance(beam, Beam):
            beam = self.design(beam, **options)
        elif options:
            raise InputError("this beam is already computed. Give its name to change it.")
        if strict and not beam.meets_spec:
            raise SpecError(f"Beam {beam.name} misses its specification, so nothing was sent.", beam)
        delivery = self.send(beam)
        warnings = (*beam.warnings, *self._rig.board.cautions)
        if not delivery.confirmed:
            warnings += ("The write is unconfirmed: the board gives no acknowledgement or read-back.",)
        return replace(beam, delivery=delivery, warnings=tuple(dict.fromkeys(warnings)))

    def send(self, beam: Beam | Codes, *, only_changes: bool = False) -> Delivery:
        """Program a computed beam, or bare codes. `only_changes` skips channels that are already right."""
        codes = (beam.codes if isinstance(beam, Beam) else beam).validated(self.profile)
        return self._rig.board.program(codes, only_changes=only_changes)

    def park(self) -> Delivery:
        """Set every channel to full attenuation, which is quiet but not off."""
        if not self.profile.feed.attenuator:
            raise InputError(
                f"{self.profile.origin.where('feed')}: there is no attenuator to park. Switch the source off."
            )
        return self.send(Codes.parked(self.profile))

    def limits(
        self,
        levels_db: Sequence[float] = DEFAULT_LEVELS_DB,
        *,
        beam: str | None = None,
        sll_db: float | None = None,
        hpbw_deg: float | Literal["min"] | None = None,
        p: float | None = None,
        theory_only: bool = False,
        effort: float = 1.0,
    ) -> Limits:
        """The narrowest beam at each level, and the bits that one beam needs."""
        planner, changes = replace(self._planner, effort=effort), {"sll": sll_db, "hpbw": hpbw_deg, "p": p}
        if theory_only or not (self.profile.beams or beam or hpbw_deg or p):
            return find_limits(planner, beam_request({"method": "uniform"}), levels_db, not theory_only)
        try:
            name, design = self._ideal(beam, changes)
        except InputError:
            if beam or hpbw_deg or p:
                raise
            # The limits are how a user finds out why the default beam is impossible.
            return find_limits(planner, beam_request({"method": "uniform"}), levels_db)
        limits = find_limits(planner, design.request, levels_db)
        return replace(limits, bits_needed=bits_needed(planner, name, design))

    def close(self) -> None:
        """Close every link. The beam stays live."""
        self._rig.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
