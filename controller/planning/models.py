"""The models of a profile's antenna and feed, at its own frequency or another."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ...drivers import Codes
from ...profiles import Profile
from ...profiles.datafiles import PATHS, MeasuredData
from ...profiles.formats.states import StateTable
from ...profiles.sections import adar1000
from ..codes.channels import Channel, Dispersion, Feed, NominalChannel, Stage, dead_channel, linear_sizes, table_channel
from ..codes.paths import behind_path
from ..maths.embedded import EmbeddedPatterns
from ..maths.interaction import Interaction
from ..maths.model import ArrayModel
from ..maths.pattern import Complex
from ..maths.whole_sphere import WholeSphere


class Models:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.data = MeasuredData(profile)

    @cached_property
    def array(self) -> ArrayModel:
        return self.array_at(self.profile.array.frequency_hz)

    @property
    def distance_wl(self) -> float | None:
        """From the pivot to the probe, or None for the far field."""
        distance_m = self.profile.receiver and self.profile.receiver.distance_m
        return distance_m and distance_m / self.profile.array.wavelength_m

    def overdriven(self, codes: Codes) -> list[int]:
        """The elements whose attenuator codes are louder than `feed.back_off` allows."""
        if not self.profile.feed.back_off_db:
            return []
        stages = zip(codes.atten, self.stages, strict=True)
        # A wide stage is listed at only some of its codes, which then rise with the loss.
        listed = bool(self.data.states.get("attenuator"))
        return [
            n
            for n, (code, (_, stage)) in enumerate(stages)
            if (code not in stage.codes if listed else code < stage.codes[0])
        ]

    def array_at(self, frequency_hz: float) -> ArrayModel:
        spec, coupling = self.profile.array, self.data.coupling
        return ArrayModel(
            spec.elements,
            spec.spacing_wl * frequency_hz / spec.frequency_hz,
            element=spec.element,
            reactance_ohm=spec.reactance_ohm,
            coupling=coupling and coupling.at(frequency_hz),
            patterns=self._patterns_at(frequency_hz),
        )

    def _patterns_at(self, frequency_hz: float) -> EmbeddedPatterns | None:
        spec, patterns = self.profile.array, self.data.patterns
        if not patterns:
            return None
        fields = patterns.fields.at(frequency_hz)
        # Patterns with no frequency are those at the profile's own.
        scale = 1 if patterns.fields.frequencies_hz is None else frequency_hz / spec.frequency_hz
        whole = patterns.sphere
        sphere = whole and WholeSphere(
            whole.directions,
            whole.share,
            whole.fields.at(frequency_hz),
            np.radians(patterns.theta_deg),
            np.stack([fields, whole.crossed.at(frequency_hz)], axis=1),
        )
        return EmbeddedPatterns(patterns.theta_deg, fields, spec.spacing_wl * scale, patterns.is_gain, sphere)

    @cached_property
    def stages(self) -> list[tuple[Stage, Stage]]:
        """The phase shifter's and the attenuator's states, for each element."""
        spec, elements = self.profile.feed, self.profile.array.elements
        codes = np.arange(spec.phase_codes)
        sign = -1 if spec.phase_shifter.direction == "lag" else 1
        losses = dict(enumerate(np.minimum(np.arange(spec.atten_codes) * spec.atten_step_db, 300)))
        if spec.attenuator and spec.is_linear:
            losses = dict(enumerate(-20 * np.log10(linear_sizes(spec.attenuator.bits))))
        if spec.adar:
            losses = dict(sorted(adar1000.losses_db(spec.adar.mode).items()))
        nominal = {
            "phase_shifter": Stage(codes, np.exp(2j * np.pi * sign * codes / codes.size)),
            "attenuator": Stage(np.array(list(losses)), 10 ** (np.array(list(losses.values())) / -20) + 0j),
        }
        by_stage = []
        for key, stage in nominal.items():
            tables = self.data.states.get(key, [])
            distinct = {id(table): self._stage(table) for table in {id(table): table for table in tables}.values()}
            stages = [distinct[id(table)] for table in tables] or [stage.thinned()] * elements
            if key == "attenuator" and spec.back_off_db:
                stages = list(map(cache(lambda stage: stage.backed_off(spec.back_off_db)), stages))
            by_stage.append(stages)
        return list(zip(*by_stage, strict=True))

    def _stage(self, table: StateTable) -> Stage:
        codes = sorted(table)
        gains = np.array([table[code].at(self.profile.array.frequency_hz) for code in codes])
        return Stage(np.array(codes), gains).thinned()

    def _paths_at(self, frequency_hz: float) -> Complex:
        """Each element's fixed path, against the strongest. 1 where there is no file, or the element is dead."""
        paths, dead = np.ones(self.profile.array.elements, complex), self.profile.feed.dead
        if tables := self.data.states.get(PATHS):
            live = {element: table[0] for element, table in enumerate(tables) if element not in dead}
            strongest = max(abs(path.at(self.profile.array.frequency_hz)) for path in live.values())
            paths[list(live)] = [path.at(frequency_hz) / strongest for path in live.values()]
        return paths

    def _path_change(self, frequency_hz: float) -> Complex:
        return self._paths_at(frequency_hz) / self._paths_at(self.profile.array.frequency_hz)

    def feed(
        self,
        calibrated: list[Channel] | None = None,
        dead: Iterable[int] = (),
        back_off_db: float = 0,
        interaction: Interaction | None = None,
    ) -> Feed:
        spec = self.profile.feed
        channels: list[Channel]
        if calibrated:
            channels = calibrated
        elif spec.adar or any(stage.states for stage in spec.stages) or spec.back_off_db:
            shared = cache(table_channel)
            channels = [shared(*stages) for stages in self.stages]
        else:
            atten_bits = spec.attenuator.bits if spec.attenuator else 0
            lag = spec.phase_shifter.direction == "lag"
            channel = NominalChannel(spec.phase_shifter.bits, atten_bits, spec.atten_step_db, lag, spec.is_linear)
            channels = [channel] * len(self.profile.channels)
        # A calibration has measured the paths again, with all else that is in each channel.
        if spec.paths and not calibrated:
            channels = list(map(behind_path, channels, self._paths_at(self.profile.array.frequency_hz).tolist()))
        for element in (*spec.dead, *dead):
            channels[element] = dead_channel(self.parked.atten[element])
        return Feed(channels, max(back_off_db, spec.back_off_db), interaction)

    @cached_property
    def parked(self) -> Codes:
        """Full attenuation, which in a measured table need not be the highest code."""
        codes, attenuator = Codes.parked(self.profile), self.profile.feed.attenuator
        if not (attenuator and attenuator.states):
            return codes
        return Codes.of(codes.phase, (stage.codes[np.abs(stage.gains).argmin()] for _, stage in self.stages))

    def dispersion(self, codes: Codes, frequency_hz: float) -> Complex:
        """How each channel's gain at this frequency differs from that at the profile's, as far as files say."""
        change = self._path_change(frequency_hz)
        for key, chosen in (("phase_shifter", codes.phase), ("attenuator", codes.atten)):
            for element, table in enumerate(self.data.states.get(key, [])):
                if sweep := table.get(chosen[element]):
                    change[element] *= sweep.at(frequency_hz) / (sweep.at(self.profile.array.frequency_hz) or 1)
        return change

    def dispersion_over(self, ratios: list[float]) -> Dispersion | None:
        """The same for every code, at these multiples of the frequency. None if no file says anything of it."""
        feed, centre = self.profile.feed, self.profile.array.frequency_hz
        sizes = {"phase_shifter": feed.phase_codes, "attenuator": feed.atten_codes}
        if not (ratios and self.data.states):
            return None
        changes = {
            key: np.ones((len(ratios), self.profile.array.elements, size), complex) for key, size in sizes.items()
        }
        for key in sizes:
            for element, table in enumerate(self.data.states.get(key, [])):
                for code, sweep in table.items():
                    at_centre, *others = (sweep.at(ratio * centre) for ratio in (1, *ratios))
                    changes[key][:, element, code] = np.array(others) / at_centre if at_centre else 1
        # Every code has the same path, so either stage can carry its change.
        changes["phase_shifter"] *= np.array([self._path_change(ratio * centre) for ratio in ratios])[:, :, None]
        return Dispersion(*changes.values()) if any((each != 1).any() for each in changes.values()) else None

    def at_ratio(self, array: ArrayModel, surveyed: bool, ratio: float) -> ArrayModel:
        """`array` at this multiple of the frequency. A survey is of one frequency, so only its spacing changes."""
        if surveyed:
            return replace(array, spacing_wl=ratio * array.spacing_wl)
        return self.array_at(ratio * self.profile.array.frequency_hz)

    def same_at_every_frequency(self, calibrated: bool, surveyed: bool) -> list[str]:
        """What is taken so, for lack of data."""
        data, array = self.data, self.profile.array
        swept = [
            key for key, tables in data.states.items() if next(iter(tables[0].values())).frequencies_hz is not None
        ]
        fixed = [
            f"the {stage.key.replace('_', ' ')}'s states"
            for stage in self.profile.feed.stages
            if stage.key not in swept
        ]
        if calibrated and PATHS not in swept:
            fixed.append("the calibrated paths")
        if surveyed or (data.patterns and data.patterns.fields.frequencies_hz is None):
            fixed.append("the shapes of the element patterns")
        elif array.element != "isotropic" and not (data.patterns or data.coupling):
            fixed.append("the elements' electrical length")
        return fixed

    @property
    def caveats(self) -> list[str]:
        """Where the model knows less than its figures suggest."""
        spec, found = self.profile.array, list(dict.fromkeys(self.data.notes))
        if spec.element == "isotropic" and (spec.coupling or spec.element_patterns) and not self.array.sphere:
            found.append(
                "One cut cannot give a true directivity: this one takes the pattern as the same all around the axis. "
                "For dipoles or monopoles, say so with array.element."
            )
        return found

    @property
    def accepted(self) -> list[str]:
        """A phrase for each failed check that the profile accepts, among the files read so far."""
        return list(dict.fromkeys(self.data.accepted))
