"""The feed behind a simulated board, with its hidden errors. It shares no code with the controller."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...drivers import Codes
from ...profiles import Profile
from ...profiles.datafiles import MeasuredData
from ...profiles.sections.simulator import SimulatorSpec
from ..keys import channel_numbers, code_count, fitted_stages, loss_per_code_db
from .adar1000 import channel_loss_db
from .antenna import Antenna
from .divider import Divider
from .measured import MeasuredStage
from .room import Room, StandInAntenna

Array = NDArray[Any]

# Wider stages repeat their per-state errors.
_ERROR_STATES = 256


def _factor(gain_db: ArrayLike, phase_deg: ArrayLike) -> Array:
    return 10 ** (np.asarray(gain_db) / 20) * np.exp(1j * np.radians(phase_deg))


class _StageErrors:
    def __init__(self, spec: SimulatorSpec, elements: int, bits: int, rng: np.random.Generator) -> None:
        per_bit, per_state = rng.standard_normal((2, elements, bits)), rng.standard_normal((2, elements, _ERROR_STATES))
        self._bits = _factor(spec.bit_gain_db * per_bit[0], spec.bit_phase_deg * per_bit[1])
        self._by_code = _factor(spec.state_gain_db * per_state[0], spec.state_phase_deg * per_state[1])

    def at(self, codes: Array) -> Array:
        switched = codes[:, None] >> np.arange(self._bits.shape[1]) & 1
        return (
            np.where(switched, self._bits, 1).prod(axis=1) * self._by_code[np.arange(len(codes)), codes % _ERROR_STATES]
        )


class RfChain:
    def __init__(self, profile: Profile) -> None:
        self._profile, self._spec = profile, profile.simulator
        feed, count = profile.feed, profile.array.elements
        self._rng = np.random.default_rng(self._spec.seed if self._spec else 0)
        self.stand_in: Callable[[Codes], Array] | None = None
        self._data = MeasuredData(profile)
        self._antenna = Antenna(self._data)
        self.room: Room | StandInAntenna = Room(profile, self._antenna)
        hidden = profile.simulator
        self._divider = hidden and hidden.interaction and Divider(hidden.interaction, count, hidden.seed)
        self._path = np.ones(count, complex)
        self._path[list(feed.dead)] = 0
        if not (spec := self._spec):
            return
        rng = self._rng
        self.drift(spec.path_gain_db, spec.path_phase_deg)
        self._path[list(spec.dead)] = 0
        self._errors = [_StageErrors(spec, count, stage.bits, rng) for stage in fitted_stages(feed)]
        self._turn_deg = spec.atten_phase_deg * rng.normal(1, 0.1, count)
        self._leak = _factor(spec.leakage_db, rng.uniform(0, 360, count))
        self._reflections = _factor(spec.mismatch_db, rng.uniform(0, 360, (4, count)))
        if spec.drift:
            self.drift(spec.drift.gain_db, spec.drift.phase_deg)

    def drift(self, gain_db: float, phase_deg: float) -> None:
        self._path *= _factor(*self._rng.normal(0, [[gain_db], [phase_deg]], (2, self._path.size)))

    def noise(self) -> complex:
        return complex(*self._rng.standard_normal(2)) * 10 ** (self._spec.noise_db / 20) / 2**0.5 if self._spec else 0

    @cached_property
    def _measured(self) -> dict[str, MeasuredStage]:
        frequency_hz = self._profile.array.frequency_hz
        return {key: MeasuredStage(read, frequency_hz) for key, read in self._data.state_sets.items()}

    @cached_property
    def _fixed_paths(self) -> Array:
        """Against the strongest that is alive, since the noise is stated against a channel at full drive."""
        if not self._profile.feed.paths:
            return np.ones(self._path.size)
        gains = np.array([self._measured["paths"].gain(channel, 0) for channel in channel_numbers(self._profile)])
        return gains / np.abs(np.delete(gains, list(self._profile.feed.dead))).max()

    def _nominal(self, phase: Array, atten: Array) -> tuple[Array, Array]:
        feed = self._profile.feed
        sign = -1 if feed.phase_shifter.direction == "lag" else 1
        loss_db = atten * loss_per_code_db(feed)
        if feed.adar:
            loss_db = np.array([channel_loss_db(feed.adar.mode, code) for code in atten.tolist()])
        shifter, attenuator = _factor(0, sign * 360 * phase / code_count(feed.phase_shifter)), _factor(-loss_db, 0)
        if feed.attenuator and feed.attenuator.law == "linear":
            attenuator *= 1 - atten / (code_count(feed.attenuator) - 1)
        for key, codes, gains in (("phase_shifter", phase, shifter), ("attenuator", atten, attenuator)):
            if measured := self._measured.get(key):
                gains[:] = list(map(measured.gain, channel_numbers(self._profile), codes.tolist()))
        return shifter, attenuator

    def waves(self, codes: Codes) -> Array:
        """The wave into each element."""
        spec, stages = self._spec, {"phase": np.array(codes.phase), "atten": np.array(codes.atten)}
        for stuck in spec.stuck if spec else ():
            stages[stuck.stage][stuck.element] &= ~(1 << stuck.bit)
            stages[stuck.stage][stuck.element] |= stuck.value << stuck.bit
        shifter, attenuator = self._nominal(stages["phase"], stages["atten"])
        if not spec:
            return self._path * self._fixed_paths * shifter * attenuator
        shifter[list(spec.reversed)] = shifter[list(spec.reversed)].conj()
        shifter = shifter * self._errors[0].at(stages["phase"])
        if self._profile.feed.attenuator:
            turn = _factor(0, self._turn_deg * stages["atten"] / (code_count(self._profile.feed.attenuator) - 1))
            attenuator = attenuator * turn * self._errors[1].at(stages["atten"]) + self._leak
        # Each stage reflects a little at its own port, and a little from beyond itself, there and back.
        own, beyond = self._reflections[:2], self._reflections[2:]
        looking_in = (own + beyond * np.array([shifter, attenuator]) ** 2) / 2**0.5
        waves = self._path * self._fixed_paths * shifter * attenuator / (1 - looking_in[0] * looking_in[1])
        waves = waves[np.argsort(spec.order)] if spec.order else waves
        return self._divider.into_antennas(waves, self._antenna.s_matrix) if self._divider else waves

    def field(self, codes: Codes, theta_deg: ArrayLike) -> Array:
        return self.room.far_field((self.stand_in or self.waves)(codes), np.asarray(theta_deg, float))

    def at_probe(self, codes: Codes, theta_deg: float) -> complex:
        return self.room.at_probe((self.stand_in or self.waves)(codes), theta_deg) + self.noise()
