"""Linear systems, continuous or sampled."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    require_positive,
    structural,
)
from .._parameters import as_signal, common_shape, optional_clock, port_shape, require_finite
from ._conditioning import rounding_effect

_MOST_ROUNDING = 1e-4  # of a sampled transfer function's response


class StateSpace(Block):
    """x' = A x + B u, y = C x + D u.

    Input ``u``, output ``y``, state ``x``. A single input or output is a scalar.
    With a period the system is sampled: x[k + 1] = A x[k] + B u[k], and y[k] is held between ticks.

    Parameters
    ----------
    A, B, C : array_like
        A flat B is a column, and a flat C is a row.
    D : array_like
        0 stands for zeros of the right shape.
    initial : array_like
    period, offset : float, optional
        The ticks are at offset + k period.

    Examples
    --------
    >>> StateSpace([[0, 1], [-4, 0]], [0, 1], [1, 0], 0).B.shape
    (2, 1)
    """

    A: Array
    B: Array
    C: Array
    D: Array = 0.0
    _: KW_ONLY
    initial: Array = 0.0
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)

    def check(self) -> None:
        require_finite(self, *"ABCD")
        for name, matrix in zip("ABCD", _matrices(self.A, self.B, self.C, self.D), strict=True):
            object.__setattr__(self, name, matrix)
        if np.shape(self.initial) not in ((), (len(self.A),)):
            raise ParameterError(
                f"initial has shape {np.shape(self.initial)}. Give one number, or {len(self.A)} to match A."
            )

    def ports(self) -> dict[str, Port]:
        outputs, inputs = self.D.shape
        return {
            "u": Input(port_shape(inputs)),
            "y": Output(port_shape(outputs)),
            "x": State(np.broadcast_to(self.initial, len(self.A)), discrete=self.period is not None),
        } | optional_clock(self.period, self.offset)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return as_signal(self.C @ x.x + self.D @ np.atleast_1d(u.u))

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return self._advance(x, u) if self.period is None else {}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return {} if self.period is None else self._advance(x, u)

    def _advance(self, x: Signals, u: Signals) -> dict[str, Array]:
        return {"x": self.A @ x.x + self.B @ np.atleast_1d(u.u)}


class TransferFunction(Block):
    """y = numerator(s) / denominator(s) u, starting from rest.

    Input ``u``, output ``y``, states ``x1``, ``x2``, ... in observer form. Each element of a vector is
    filtered on its own. With a period the system is sampled, and the polynomials are in z.
    They are refused if rounding their coefficients can change the response by over 0.01 %, as it can at
    high order and fast sampling. A `StateSpace`, or sections of low order in series, has no such limit.

    Parameters
    ----------
    numerator, denominator : array_like
        Coefficients, from the highest power down.
    period, offset : float, optional
        The ticks are at offset + k period.

    Examples
    --------
    >>> TransferFunction([1, 0, 4], [1, 2, 4])  # a notch at 2 rad/s
    TransferFunction(numerator=[1.0, 0.0, 4.0], denominator=[1.0, 2.0, 4.0])
    """

    numerator: Array
    denominator: Array
    _: KW_ONLY
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "numerator", "denominator")
        for name in ("numerator", "denominator"):
            object.__setattr__(self, name, _polynomial(name, getattr(self, name)))
        if self.denominator[0] == 0:
            raise ParameterError("denominator is zero. Give at least one coefficient that is not.")
        if len(self.numerator) > len(self.denominator):
            mend = "Add fast poles to the denominator" if self.period is None else "Delay it by powers of z"
            raise ParameterError(
                f"the transfer function is improper: numerator has degree {len(self.numerator) - 1} "
                f"and denominator {len(self.denominator) - 1}. {mend}."
            )
        if self.period is not None and (effect := rounding_effect(self.denominator)) > _MOST_ROUNDING:
            raise ParameterError(
                "the poles crowd so closely round z = 1 or -1 that rounding in the denominator can change "
                f"the response by {min(effect, 1):.2%} or more. Sample the system in state-space form, "
                "as in control.ss(system).sample(period), or put sections of low order in series."
            )

    def ports(self) -> dict[str, Port]:
        states = {name: State(like="u", discrete=self.period is not None) for name in self._state_names()}
        return {**states, **optional_clock(self.period, self.offset)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self._chain(x)[0] + self._padded()[0] * u.u / self.denominator[0]

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return self._advance(t, x, u) if self.period is None else {}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return {} if self.period is None else self._advance(t, x, u)

    def _advance(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        b, a, chain, y = self._padded(), self.denominator, self._chain(x), self.output(t, x, u)
        return {
            name: chain[n] + (b[n] * u.u - a[n] * y) / a[0] for n, name in enumerate(self._state_names(), 1)
        }

    def _state_names(self) -> list[str]:
        return [f"x{n}" for n in range(1, len(self.denominator))]

    def _chain(self, x: Signals) -> list[Array]:
        return [*(getattr(x, name) for name in self._state_names()), 0.0]

    def _padded(self) -> list[Array]:
        return [0.0] * (len(self.denominator) - len(self.numerator)) + list(self.numerator)


class Notch(Block):
    """y = (s² + 2 depth ζ ω s + ω²) / (s² + 2 ζ ω s + ω²) u: a filter that takes out one frequency.

    Input ``u``, output ``y``, states ``band`` and ``low``, which start at zero. Each element of a vector is
    filtered on its own. With a period it is sampled, by Tustin's rule warped so that the frequency
    and the depth stay exact.

    Parameters
    ----------
    frequency : array_like
        ω, in radians per unit of time.
    depth : array_like
        The gain at that frequency: 0.1 is −20 dB, and 1 is no filter.
    damping_ratio : array_like
        ζ. A deep notch is 2 ζ ω wide where it has taken out half the power.
    period, offset : float, optional
        The ticks are at offset + k period.

    Examples
    --------
    >>> Notch(12.5, depth=0.05, period=0.1)
    Notch(frequency=12.5, depth=0.05, period=0.1)
    """

    frequency: Array
    depth: Array = 0.0
    damping_ratio: Array = 0.5
    _: KW_ONLY
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "frequency", "depth", "damping_ratio")
        require_positive("frequency", self.frequency)
        require_positive("damping_ratio", self.damping_ratio)
        if np.any((self.depth < 0) | (self.depth > 1)):
            raise ParameterError(f"depth is a gain from 0 to 1, not {self.depth}. For −20 dB, give 0.1.")
        if self.period is not None and np.any(self.frequency * self.period >= np.pi):
            raise ParameterError(
                f"frequency ({self.frequency}) must be below π / period ({np.pi / self.period:.4g}). "
                "Sample faster, or notch the frequency at which the samples show the mode."
            )

    def ports(self) -> dict[str, Port]:
        zeros = np.zeros(common_shape(self, "frequency", "depth", "damping_ratio"))
        state = State(zeros, like="u", discrete=self.period is not None)
        return {"band": state, "low": state, **optional_clock(self.period, self.offset)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u - 2 * self.damping_ratio * (1 - self.depth) * self._band(x, u)

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is not None:
            return {}
        high = u.u - 2 * self.damping_ratio * x.band - x.low
        return {"band": self.frequency * high, "low": self.frequency * x.band}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        band = self._band(x, u)
        return {"band": 2 * band - x.band, "low": x.low + 2 * self._half_step() * band}

    def _half_step(self) -> Array:
        return np.tan(self.frequency * self.period / 2)

    def _band(self, x: Signals, u: Signals) -> Array:
        # Two trapezoidal integrators keep their accuracy at any rate; a polynomial in z does not.
        if self.period is None:
            return x.band
        step = self._half_step()
        return (x.band + step * (u.u - x.low)) / (1 + step * (2 * self.damping_ratio + step))


def _polynomial(name: str, coefficients: Array) -> np.ndarray:
    """Return read-only coefficients without leading zeros."""
    flat = np.atleast_1d(coefficients)
    if flat.ndim != 1 or not flat.size:
        raise ParameterError(
            f"{name} must be a list of coefficients, not of shape {flat.shape}. "
            "For several inputs or outputs, use from_control."
        )
    trimmed = np.trim_zeros(flat, "f") if flat.any() else np.zeros(1)
    trimmed.flags.writeable = False
    return trimmed


def _matrices(A: Array, B: Array, C: Array, D: Array) -> list[np.ndarray]:
    """Return the four as read-only matrices of sizes that agree."""
    A, B, C, D = map(np.asarray, (A, B, C, D))
    if A.size == 0:
        A, D = np.zeros((0, 0)), np.atleast_2d(D)
        B = B if B.size or B.ndim == 2 else np.zeros((0, D.shape[1]))
        C = C if C.size or C.ndim == 2 else np.zeros((D.shape[0], 0))
    A = np.atleast_2d(A)
    order = len(A)
    if A.shape != (order, order):
        raise ParameterError(f"A must be square, not of shape {A.shape}.")
    B = B if B.ndim > 1 else B.reshape((1, -1) if order == 1 else (-1, 1))
    C = C if C.ndim > 1 else C.reshape((-1, 1) if order == 1 else (1, -1))
    if B.ndim != 2 or B.shape[0] != order:
        raise ParameterError(f"B has shape {B.shape}. Give a matrix with {order} rows, like A.")
    if C.ndim != 2 or C.shape[1] != order:
        raise ParameterError(f"C has shape {C.shape}. Give a matrix with {order} columns, like A.")
    shape = (C.shape[0], B.shape[1])
    if D.ndim == 0 and D == 0:
        D = np.zeros(shape)
    elif D.ndim < 2 and min(shape) == 1 and D.size == max(shape):
        D = D.reshape(shape)
    if D.shape != shape:
        raise ParameterError(f"D has shape {D.shape}. Give 0, or shape {shape} to match C and B.")
    for matrix in (A, B, C, D):
        matrix.flags.writeable = False
    return [A, B, C, D]
