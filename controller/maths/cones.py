"""A small dense solver for second-order cone problems: minimise c·x, with each block of h − G·x in a cone.

Every cone has three numbers (t, a, b), and asks that t ≥ √(a² + b²). The method is the primal-dual interior-point one
with Nesterov-Todd scaling and Mehrotra's correction, as in Vandenberghe, "The CVXOPT linear and quadratic cone program
solvers" (2010). s = h − G·x is the slack and z the dual point. Arrays have a row for each cone.
"""

from typing import NamedTuple

import numpy as np

from .pattern import Real

_MOST_STEPS = 60
#: It ends when the gap between the two objectives, and both residuals, are below this share.
TOLERANCE = 1e-6
# A step goes this far towards the edge of the cones.
_STEP_SHARE = 0.99
# Of the normal matrix's diagonal. It only guards against a singular one.
_RIDGE = 1e-14
_REFLECT = np.array([1.0, -1.0, -1.0])
_CENTRE = np.array([1.0, 0.0, 0.0])


class Solution(NamedTuple):
    x: Real
    #: The dual's objective, below which no feasible x can go. It is −∞ if the dual is not feasible.
    bound: float


def _depth(points: Real) -> Real:
    """√(t² − a² − b²), in a form that keeps its digits near the edge."""
    radius = np.hypot(points[:, 1], points[:, 2])
    return np.sqrt(np.maximum((points[:, 0] - radius) * (points[:, 0] + radius), 1e-300))


def _product(first: Real, second: Real) -> Real:
    product = first[:, :1] * second + second[:, :1] * first
    product[:, 0] = (first * second).sum(axis=1)
    return product


def _quotient(product: Real, factor: Real) -> Real:
    """What gives the product with this factor."""
    head = (factor * _REFLECT * product).sum(axis=1) / _depth(factor) ** 2
    quotient = (product - head[:, None] * factor) / factor[:, :1]
    quotient[:, 0] = head
    return quotient


def _inverse_scaling(slack: Real, dual: Real) -> Real:
    """For each cone, the matrix W⁻¹ with W⁻¹·s = W·z."""
    slack_depth, dual_depth = _depth(slack)[:, None], _depth(dual)[:, None]
    slack, dual = slack / slack_depth, dual / dual_depth
    point = (slack * _REFLECT + dual) / np.sqrt(2 + 2 * (slack * dual).sum(axis=1, keepdims=True))
    lifted = point + _CENTRE
    matrix = lifted[:, :, None] * lifted[:, None] / lifted[:, :1, None] - np.diag(_REFLECT)
    return matrix * np.sqrt(dual_depth / slack_depth)[..., None]


def _reach(points: Real, steps: Real) -> float:
    """The multiple of the steps at which the first point leaves its cone."""
    depth = _depth(points)[:, None]
    points, steps = points / depth, steps / depth
    along = (points * _REFLECT * steps).sum(axis=1)
    across = steps[:, 1:] - points[:, 1:] * ((along + steps[:, 0]) / (points[:, 0] + 1))[:, None]
    return 1 / max(float((np.hypot(across[:, 0], across[:, 1]) - along).max()), 1e-300)


def _times(matrices: Real, vectors: Real) -> Real:
    return (matrices @ vectors[..., None])[..., 0]


def _inside(points: Real) -> Real:
    """All moved alike, until each is well inside its cone."""
    return points + (1 + max(float((np.hypot(points[:, 1], points[:, 2]) - points[:, 0]).max()), 0)) * _CENTRE


def solve(c: Real, g: Real, h: Real, tolerance: float = TOLERANCE) -> Solution:
    """`g` is by cone, by its three numbers and by variable. The problem must have an interior and a minimum."""
    flat = g.reshape(-1, len(c))
    # Each side starts from its least-squares solution.
    inverse = np.linalg.pinv(flat)
    x, bound = inverse @ h.ravel(), -np.inf
    slack, dual = _inside(h - g @ x), _inside(-(c @ inverse).reshape(-1, 3))
    for _ in range(_MOST_STEPS):
        dual_miss, primal_miss = flat.T @ dual.ravel() + c, g @ x + slack - h
        gap, scale = float((slack * dual).sum()), tolerance * max(abs(c @ x), TOLERANCE)
        # The dual's residual could move its objective by about this much.
        doubt = float(np.abs(dual_miss) @ np.abs(x))
        if np.abs(dual_miss).max() < tolerance * np.abs(c).max():
            bound = max(bound, float(-(h * dual).sum()) - doubt)
            if gap < scale and np.abs(primal_miss).max() < tolerance:
                break
        x_step, slack_step, dual_step = _step(g, slack, dual, primal_miss, dual_miss)
        if not np.isfinite(x_step).all():
            break
        x, slack, dual = x + x_step, slack + slack_step, dual + dual_step
    return Solution(x, bound)


def _step(g: Real, slack: Real, dual: Real, primal_miss: Real, dual_miss: Real) -> tuple[Real, Real, Real]:
    """It is worked out in scaled space, where the slack and the dual are the same point."""
    scaling = _inverse_scaling(slack, dual)
    point, miss, scaled = _times(scaling, slack), _times(scaling, primal_miss), scaling @ g
    flat = scaled.reshape(-1, g.shape[2])
    normal = flat.T @ flat
    normal[np.diag_indices_from(normal)] *= 1 + _RIDGE

    def towards(change: Real) -> tuple[Real, Real, Real, float]:
        """`change` is the sum of the slack's step and the dual's."""
        x_step = np.linalg.solve(normal, -dual_miss - flat.T @ (change + miss).ravel())
        dual_step = scaled @ x_step + change + miss
        slack_step = change - dual_step
        return x_step, slack_step, dual_step, _reach(np.vstack([point, point]), np.vstack([slack_step, dual_step]))

    _, slack_step, dual_step, reach = towards(-point)
    centring = (1 - min(reach, 1)) ** 3 * float((point * point).sum()) / len(point)
    x_step, _, dual_step, reach = towards(
        _quotient(centring * _CENTRE - _product(slack_step, dual_step), point) - point
    )
    share = min(1, _STEP_SHARE * reach)
    return share * x_step, -share * (primal_miss + g @ x_step), share * _times(scaling, dual_step)
