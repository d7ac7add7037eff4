"""One Gauss-Newton step of the fit of the state tables.

With x the parameters, r the residuals, J the Jacobian of the field and σ the noise, the step s minimises
|r − J·s|² + σ²·|x + s|². So it solves

    (Jᴴ·J + σ²·I)·s = Jᴴ·r − σ²·x

For magnitudes, only the part of J·s along the field counts. Conjugate gradients need only products with J and Jᴴ,
which keeps memory linear in the readings.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from .pattern import Complex
from .state_tables import Rows
from .statefit_model import Prediction, StateModel

Operator = Callable[[Complex], Complex]

#: A magnitude sees this share of a random error's power: the part along the field.
SEEN_BY_MAGNITUDE = 0.5
# A step need not be exact, since the next one mends it.
_SOLVER_TOLERANCE, _MOST_SOLVER_ROUNDS = 1e-5, 150


class Jacobian:
    """J, at the parameters that gave this prediction of these rows.

    The channels' columns are kept as two factors: a sparse one from the entries of P, T and U to the readings, and
    the model's features. The few shared columns are dense.
    """

    def __init__(self, model: StateModel, rows: Rows, predicted: Prediction) -> None:
        self.layout, self._features = model.layout, model.features
        by_log_gain, by_interaction = predicted.gains, np.zeros((len(rows), 0))
        if model.interaction:
            found = model.interaction.derivatives(self.layout.interaction(predicted.parameters), predicted.own_gains)
            by_log_gain, by_interaction = (predicted.bench_gain[:, None] * each for each in found)
        self._by_entry = _by_table_entry(model, rows, by_log_gain)
        self._by_entry_adjoint = self._by_entry.conj().T.tocsr()
        by_bench = predicted.field[:, None] * model.bench_terms[rows]
        by_fixed_field = predicted.bench_gain
        self._by_shared = np.column_stack([by_bench, by_interaction, by_fixed_field])

    def times(self, step: Complex) -> Complex:
        """J·step: the change in each reading's field."""
        entries = self.layout.channels(step) @ self._features.T
        return self._by_entry @ entries.ravel() + self._by_shared @ self.layout.shared(step)

    def adjoint_times(self, change: Complex) -> Complex:
        """Jᴴ·change: a vector of parameters."""
        entries = (self._by_entry_adjoint @ change).reshape(self.layout.elements, -1)
        return self.layout.joined(entries @ self._features.conj(), (change.conj() @ self._by_shared).conj())

    def channel_block(self, element: int) -> Complex:
        """The block of Jᴴ·J for one channel's parameters."""
        entries = len(self._features)
        own = self._by_entry_adjoint[element * entries : (element + 1) * entries]
        return self._features.conj().T @ ((own @ own.conj().T) @ self._features)

    def shared_block(self) -> Complex:
        """The block of Jᴴ·J for the shared parameters."""
        return self._by_shared.conj().T @ self._by_shared


def _by_table_entry(model: StateModel, rows: Rows, gains: Complex) -> Any:
    """The sparse derivative of each reading (rows) by every channel's P, T and U (columns).

    A reading uses three entries of each channel. The derivatives by P[p] and T[a] are that channel's gain, and the
    one by U[p] is v[a] times it.
    """
    phase, atten = model.readings.phase[rows], model.readings.atten[rows]
    elements, entries = model.layout.elements, len(model.features)
    derivatives = np.stack([gains, gains, gains * model.start.weight[atten]], axis=2)
    columns = np.stack([phase, model.atten_from + atten, model.mismatch_from + phase], axis=2)
    columns += entries * np.arange(elements)[:, None]
    row_starts = np.arange(len(rows) + 1) * 3 * elements
    return sparse.csr_array((derivatives.ravel(), columns.ravel(), row_starts), (len(rows), entries * elements))


def gauss_newton_step(model: StateModel, parameters: Complex, rows: Rows, noise: float) -> Complex:
    predicted, is_complex = model.predict(parameters, rows), model.readings.is_complex
    jacobian = Jacobian(model, rows, predicted)
    along = np.exp(1j * np.angle(predicted.field))

    def normal(step: Complex) -> Complex:
        change = jacobian.times(step)
        seen = change if is_complex else (change / along).real * along
        return jacobian.adjoint_times(seen) + noise**2 * step

    wanted = jacobian.adjoint_times(predicted.misses) - noise**2 * parameters
    return _solve(normal, wanted, block_preconditioner(jacobian, noise, is_complex))


def block_preconditioner(jacobian: Jacobian, noise: float, is_complex: bool) -> Operator:
    """The inverse of the diagonal blocks of Jᴴ·J + σ²·I. The rest is small, as channels have independent phases."""
    layout, seen = jacobian.layout, 1 if is_complex else SEEN_BY_MAGNITUDE

    def inverse(block: Complex) -> Complex:
        return np.linalg.inv(block * seen + noise**2 * np.eye(len(block)))

    of_channels = np.array([inverse(jacobian.channel_block(element)) for element in range(layout.elements)])
    of_shared = inverse(jacobian.shared_block())

    def precondition(step: Complex) -> Complex:
        return layout.joined(of_channels @ layout.channels(step)[..., None], of_shared @ layout.shared(step))

    return precondition


def _solve(operator: Operator, wanted: Complex, preconditioner: Operator) -> Complex:
    """By conjugate gradients on the real and imaginary parts, since a magnitude is not analytic in them."""
    parts = wanted.view(float)

    def on_parts(operation: Operator) -> Any:
        def product(vector: Any) -> Any:
            return operation(np.ascontiguousarray(vector).view(complex)).view(float)

        # SciPy's annotations do not know this way to make one.
        kind: Any = LinearOperator
        return kind((parts.size, parts.size), product, dtype=float)

    solution, _ = cg(
        on_parts(operator), parts, rtol=_SOLVER_TOLERANCE, maxiter=_MOST_SOLVER_ROUNDS, M=on_parts(preconditioner)
    )
    return solution.view(complex)
