"""Sharing an interaction out among the channels, by readings from other angles.

One angle gives only the sum of the waves. That leaves the twin open, and more where the divider is very regular.
"""

from collections.abc import Sequence

import numpy as np

from .interaction import Interaction
from .interaction_fit import by_upper, symmetric
from .pattern import Complex

_MOST_STEPS = 25
# A step is damped by this share of the mean diagonal at first, and by less after each that succeeds.
_FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_FACTOR = 0.1, 1e-3, 4
# A step that leaves more than this share of the cost is the last.
_STALLED = 0.995
# A refit follows the noise too, so it must lower the cost to this share to be believed.
_WORTH_A_REFIT = 0.2

#: The channels' own gains (a row for each reading) and the readings, at one angle.
Angle = tuple[Complex, Complex]


def shared_out(interaction: Interaction, known: Complex, angles: Sequence[Angle]) -> Interaction:
    """The interaction that best explains the angles, and keeps the sum that this one gives for `known` gains."""
    problem = _Problem(known, interaction.waves(known).sum(axis=1), angles)
    starts = (interaction, interaction.twin)
    plain, refitted = min(starts, key=problem.cost), min(map(problem.refit, starts), key=problem.cost)
    return refitted if problem.cost(refitted) < _WORTH_A_REFIT * problem.cost(plain) else plain


class _Problem:
    def __init__(self, known: Complex, sums: Complex, angles: Sequence[Angle]) -> None:
        self._known, self._sums = known, sums
        self._gains, self._values = (np.array(each) for each in zip(*angles, strict=True))

    def _views(self, interaction: Interaction) -> tuple[Complex, Complex]:
        """By angle: each wave's factor, and the matrix that takes away what any factors and a leak could explain."""
        waves = interaction.waves(self._gains)
        columns = np.concatenate([waves, np.ones((*waves.shape[:2], 1))], axis=2)
        inverse = np.linalg.pinv(columns)
        return (inverse @ self._values[..., None])[:, :-1, 0], np.eye(waves.shape[1]) - columns @ inverse

    def _misses(self, interaction: Interaction) -> Complex:
        left = self._views(interaction)[1] @ self._values[..., None]
        return np.append(self._sums - interaction.waves(self._known).sum(axis=1), left)

    def cost(self, interaction: Interaction) -> float:
        return float(np.linalg.norm(self._misses(interaction))) ** 2

    def _jacobian(self, interaction: Interaction) -> Complex:
        def by_entries(gains: Complex, seen: Complex | float) -> Complex:
            found = interaction.derivatives(gains, seen)
            # Each matrix moves in proportion to its size, since only their product has a meaning.
            across, back = _sizes(interaction)
            return np.hstack([across * by_upper(found.by_across), back * by_upper(found.by_back)])

        views = zip(self._gains, *self._views(interaction), strict=True)
        return np.vstack([by_entries(self._known, 1), *(rest @ by_entries(gains, seen) for gains, seen, rest in views)])

    def refit(self, interaction: Interaction) -> Interaction:
        """By Levenberg-Marquardt steps."""
        damping, cost = _FIRST_DAMPING, self.cost(interaction)
        for _ in range(_MOST_STEPS):
            jacobian = self._jacobian(interaction)
            normal = jacobian.conj().T @ jacobian
            normal += damping * normal.diagonal().mean() * np.eye(len(normal))
            step = np.linalg.solve(normal, jacobian.conj().T @ self._misses(interaction))
            across, back = (
                size * symmetric(half, len(interaction.back))
                for size, half in zip(_sizes(interaction), np.split(step, 2), strict=True)
            )
            trial = Interaction(interaction.across + across, interaction.back + back)
            if (lower := self.cost(trial)) >= cost:
                damping *= _DAMPING_FACTOR
                continue
            if lower > _STALLED * cost and damping <= _LEAST_DAMPING:
                return trial
            interaction, cost, damping = trial, lower, max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
        return interaction


def _sizes(interaction: Interaction) -> tuple[float, float]:
    return float(np.linalg.norm(interaction.across)), float(np.linalg.norm(interaction.back))
