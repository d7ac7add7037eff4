"""An interaction as parameters of a fit, and a first estimate of it from what independent channels leave out."""

import math
from dataclasses import dataclass

import numpy as np

from .interaction import Interaction
from .pattern import Complex, Real

# With fewer readings than this for each parameter, the parameters would explain anything.
_READINGS_PER_PARAMETER = 3
# The fit's time grows as N⁵.
_MOST_ELEMENTS = 24
# The whole fit follows, so these need only come near.
_ROUNDS = 3
# Of the mean diagonal. It settles what the readings leave open.
_RIDGE = 1e-3
# Fitted to noise, the parameters explain 1.2 to 1.7 times the share of it that their number would suggest.
_CHANCE = 2


def _parameter_count(elements: int) -> int:
    """The upper triangles of two symmetric matrices."""
    return elements * (elements + 1)


def readings_needed(elements: int) -> float:
    """Infinite for an array that is too large."""
    return _READINGS_PER_PARAMETER * _parameter_count(elements) if elements <= _MOST_ELEMENTS else math.inf


def symmetric(upper: Complex, elements: int) -> Complex:
    matrix = np.zeros((elements, elements), complex)
    matrix[np.triu_indices(elements)] = upper
    return matrix + matrix.T


def by_upper(by_entry: Complex) -> Complex:
    """From derivatives by every entry of a `symmetric` matrix to those by its upper triangle."""
    rows, columns = np.triu_indices(by_entry.shape[1])
    return by_entry[:, rows, columns] + by_entry[:, columns, rows]


def _falling(elements: int) -> Real:
    """The sizes to expect of an upper triangle of T: an antenna hears another less the further off it is."""
    rows, columns = np.triu_indices(elements)
    return 1 / (1 + columns - rows)


@dataclass(frozen=True)
class InteractionTerms:
    """The parameters are the upper triangles of C and T, over the size that is expected of each entry."""

    elements: int
    priors: Real
    start: Complex

    def interaction(self, parameters: Complex) -> Interaction:
        return Interaction(*(symmetric(half, self.elements) for half in np.split(self.priors * parameters, 2)))

    def derivatives(self, parameters: Complex, gains: Complex) -> tuple[Complex, Complex]:
        """Of the sum of the waves: by each channel's log gain, and by each parameter."""
        found = self.interaction(parameters).derivatives(gains)
        return found.by_log_gain, self.priors * np.hstack([by_upper(found.by_across), by_upper(found.by_back)])


def _solve(columns: Complex, misses: Complex) -> Complex:
    normal = columns.conj().T @ columns
    return np.linalg.solve(normal + _RIDGE * normal.diagonal().mean() * np.eye(len(normal)), columns.conj().T @ misses)


def _own_reflections(gains: Complex, misses: Complex) -> Complex:
    """The phases of T's diagonal. A random start settles in the wrong place, and this one does not.

    The factor of gⱼ²·gₖ in a miss is mostly Tⱼⱼ·Cⱼₖ. As C is symmetric, the factors of a pair are as Tⱼⱼ to Tₖₖ.
    """
    elements = gains.shape[1]
    products = (gains[:, :, None] ** 2 * gains[:, None]).reshape(len(gains), -1)
    factors = _solve(products, misses).reshape(elements, elements) * (1 - np.eye(elements))
    return np.exp(1j * np.angle(np.linalg.eigh(factors * factors.conj().T).eigenvectors[:, -1]))


def estimate_interaction(gains: Complex, misses: Complex) -> InteractionTerms | None:
    """None unless an interaction explains more of the `misses` than chance would. `gains` has a row for each.

    To first order a miss is Σ gⱼ·(C·g)ⱼ·(T·g)ⱼ. That is linear in either matrix, so they are solved for in turn.
    """
    count, elements = gains.shape
    terms, falling = _parameter_count(elements), _falling(elements)
    if count < readings_needed(elements) or not misses.any():
        return None

    def columns_given(upper: Complex) -> Complex:
        return by_upper(gains[:, :, None] * (gains * (gains @ symmetric(upper, elements)))[:, None])

    back = np.diag(_own_reflections(gains, misses))[np.triu_indices(elements)]
    across = _solve(columns_given(falling * back), misses)
    for _ in range(_ROUNDS):
        back = _solve(falling * columns_given(across), misses)
        across = _solve(columns_given(falling * back), misses)
    left = misses - columns_given(falling * back) @ across
    if 1 - (np.linalg.norm(left) / np.linalg.norm(misses)) ** 2 < _CHANCE * terms / count:
        return None
    sizes = [math.sqrt(np.mean(np.abs(each) ** 2)) for each in (across, back)]
    priors = math.sqrt(math.prod(sizes)) * np.append(np.ones(falling.size), falling)
    return InteractionTerms(elements, priors, np.append(across / sizes[0], back / sizes[1]))
