"""What goes round an `AdaptiveController`: reference models, the inner loop and the ideal gains."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import (
    Array,
    DesignError,
    ParameterError,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ._plants import as_indices, as_matrix, as_symmetric, balanced, listed, matrices_of, one_each


@checked_keywords
def reference_model(
    frequencies: Array, damping_ratio: Array, shapes: Array, *, position_weight: float, loads: Array = None
) -> Any:
    """Return a modal model with collocated position-plus-rate outputs, for a plant to follow.

    η'' + 2ζω η' + ω² η = shapesᵀ u and y = shapes (α η + η'). The state is (η, η'); as a block, the
    model gives it on its port ``x``.

    Parameters
    ----------
    frequencies : array_like
        In rad/s.
    damping_ratio : float or array_like
    shapes : array_like
        Channels × modes: the mass-normalized shapes where the actuators and sensors are.
    position_weight : float
        α, in 1/s.
    loads : array_like, optional
        Shapes at further points, one row each. They add inputs after those of the channels.

    Returns
    -------
    control.StateSpace
    """
    import control

    shapes = as_matrix("shapes", shapes)
    count = shapes.shape[1]
    omega = one_each("frequencies", frequencies, count, "column of shapes")
    zeta = one_each("damping_ratio", damping_ratio, count, "mode")
    require_nonnegative("frequencies", omega)
    require_nonnegative("damping_ratio", zeta)
    alpha = as_scalar("position_weight", position_weight)
    driven = shapes if loads is None else np.vstack([shapes, as_matrix("loads", loads, None, count)])
    A = np.block(
        [[np.zeros((count, count)), np.eye(count)], [-np.diag(omega**2), -np.diag(2 * zeta * omega)]]
    )
    states = [f"{kind}[{mode}]" for kind in ("amplitude", "rate") for mode in range(count)]
    B = np.vstack([np.zeros_like(driven.T), driven.T])
    return control.ss(A, B, np.hstack([alpha * shapes, shapes]), 0, dt=0, states=states)


class InnerLoop(NamedTuple):
    """Position feedback, force = −gain z, and the modes of the structure under it.

    Attributes
    ----------
    gain : ndarray
        A diagonal matrix, to be added to the stiffness.
    frequencies : ndarray
        In rad/s, rising.
    shapes : ndarray
        Coordinates × modes, mass-normalized.
    """

    gain: np.ndarray
    frequencies: np.ndarray
    shapes: np.ndarray


@checked_keywords
def inner_loop(mass: Array, stiffness: Array, frequencies: Mapping, *, inertias: Array = None) -> InnerLoop:
    """Return the position feedback on a few coordinates that lifts a structure's rigid modes off zero.

    Parameters
    ----------
    mass, stiffness : array_like
    frequencies : mapping
        ``{coordinate: frequency in rad/s}``. The coordinate's gain is its inertia times frequency squared.
    inertias : array_like, optional
        One for each of those coordinates, such as the bus's own. By default, the diagonal of `mass`.

    Returns
    -------
    InnerLoop
    """
    from scipy.linalg import eigh

    mass = as_symmetric("mass", mass)
    stiffness = as_symmetric("stiffness", stiffness, len(mass))
    if not isinstance(frequencies, Mapping):
        raise ParameterError(f"frequencies must be a dict of {{coordinate: frequency}}, not {frequencies!r}.")
    held = as_indices("The keys of frequencies", list(frequencies), len(mass))
    omega = one_each("frequencies", list(frequencies.values()), len(held), "coordinate")
    inertias = one_each(
        "inertias", mass[held, held] if inertias is None else inertias, len(held), "frequency"
    )
    require_positive("frequencies", omega)
    require_positive("inertias", inertias)
    gain = np.zeros_like(mass)
    gain[held, held] = inertias * omega**2
    try:
        squares, shapes = eigh(stiffness + gain, mass)
    except np.linalg.LinAlgError:
        raise ParameterError("mass must be positive definite.") from None
    if loose := np.sum(squares <= 1e-14 * squares[-1]):
        raise DesignError(
            f"{loose} rigid or unstable modes remain under feedback on coordinates {held}. "
            f"Add a coordinate that they move, such as {np.argmax(np.diag(mass) * shapes[:, 0] ** 2)}."
        )
    return InnerLoop(gain, np.sqrt(squares), shapes)


class Tracker(NamedTuple):
    """The ideal plant state S11 x + S12 u and input S21 x + S22 u, for a model's state x and input u.

    Attributes
    ----------
    S11, S12, S21, S22 : ndarray
    """

    S11: np.ndarray
    S12: np.ndarray
    S21: np.ndarray
    S22: np.ndarray

    def gain(self, error_gain: Array) -> np.ndarray:
        """Return the fixed gain on the stack of output error, model state and model input.

        It suits a `Gain`, or an `AdaptiveController` as ``initial``. The error dies out for any
        `error_gain` (a matrix, or one number) that stabilizes the plant as negative output feedback.
        """
        gain = as_real("error_gain", error_gain)
        gain = as_matrix("error_gain", gain if gain.ndim else gain * np.eye(len(self.S21)), len(self.S21))
        return np.hstack([gain, self.S21, self.S22])


@checked_keywords
def command_generator_tracker(plant: Any, model: Any) -> Tracker:
    """Return the feedforward under which a plant's output equals a model's, for a constant model input.

    The model may be of lower order than the plant.

    Parameters
    ----------
    plant, model : control.StateSpace
        With the same number of outputs.

    Returns
    -------
    Tracker
    """
    from scipy.linalg import schur

    (A, B, C, D), scale = balanced(matrices_of("plant", plant))
    Am, Bm, Cm, Dm = matrices_of("model", model)
    if len(C) != len(Cm):
        raise DesignError(f"The plant has {len(C)} outputs, so it cannot follow a model with {len(Cm)}.")
    n, (order, inputs) = len(A), Bm.shape
    # A constant input is more model state. In Schur form the equations solve column by column.
    T, Q = schur(np.block([[Am, Bm], [np.zeros((inputs, order + inputs))]]), output="complex")
    wanted = np.hstack([Cm, Dm]) @ Q
    S = np.zeros((n + B.shape[1], len(T)), dtype=complex)
    for k, pole in enumerate(np.diag(T)):
        pencil = np.block([[A - pole * np.eye(n), B], [C, D]])
        known = np.concatenate([S[:n, :k] @ T[:k, k], wanted[:, k]])
        S[:, k] = _solved(pencil, known, n, pole)
    S = (S @ Q.conj().T).real
    states = scale[:, None] * S[:n]
    return Tracker(states[:, :order], states[:, order:], S[n:, :order], S[n:, order:])


def _solved(pencil: np.ndarray, known: np.ndarray, states: int, pole: complex) -> np.ndarray:
    """Solve one column's equations, with inputs and outputs scaled to the size of the state matrix."""
    speed = np.abs(pencil[:states, :states]).max(initial=0) or 1.0
    rows, columns = np.ones(len(pencil)), np.ones(pencil.shape[1])
    for factors, lines in ((rows, pencil), (columns, pencil.T)):
        sizes = np.linalg.norm(lines[states:], axis=1)
        factors[states:] = speed / np.where(sizes > 0, sizes, speed)
    scaled = rows[:, None] * pencil * columns
    solution = np.linalg.lstsq(scaled, rows * known, rcond=1e-12)[0]
    if np.linalg.norm(scaled @ solution - rows * known) > 1e-6 * np.linalg.norm(rows * known) + 1e-300:
        raise DesignError(
            f"The plant cannot follow the model at s = {listed(pole.real + 1j * abs(pole.imag))}: it has a "
            "zero there, or too few independent inputs. Move that pole of the model (a model input counts "
            "as a pole at 0), or change the outputs."
        )
    return columns * solution


@checked_keywords
def adaptive_conditions(
    frequencies: Array, damping_ratio: Array, *, position_weight: float, beta: float = 1.0
) -> np.ndarray:
    """Return, for each mode, whether it meets Ih and Wang's (1985) sufficient conditions for stability.

    They are β > α², 2ζω > α(1 − ω²) and (ω² − β + 2αζω)² < 4αω²(2ζω − α), for collocated outputs
    α position + rate. All modes must pass with one β. The conditions are far from necessary: they need
    2ζω > α, which light damping rarely gives. `positive_real_gain` is the sharper test.

    Parameters
    ----------
    frequencies : array_like
        In rad/s.
    damping_ratio : float or array_like
    position_weight : float
        α, in 1/s.
    beta : float
        The weight of position in the Lyapunov function. The paper's first set of conditions has 1.

    Returns
    -------
    ndarray of bool

    Examples
    --------
    >>> adaptive_conditions([1, 2], 0.2, position_weight=0.2)
    array([ True, False])
    """
    omega = one_each("frequencies", frequencies, np.size(frequencies), "mode")
    zeta = one_each("damping_ratio", damping_ratio, len(omega), "mode")
    require_nonnegative("frequencies", omega)
    require_positive("position_weight", alpha := as_scalar("position_weight", position_weight))
    beta, decay = as_scalar("beta", beta), 2 * zeta * omega
    definite = (omega**2 - beta + alpha * decay) ** 2 < 4 * alpha * omega**2 * (decay - alpha)
    return (beta > alpha**2) & (decay > alpha * (1 - omega**2)) & definite
