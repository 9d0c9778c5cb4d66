"""Direct model-reference adaptive control."""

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
    as_integer,
    require_nonnegative,
)
from .._parameters import as_signal, port_shape, require_finite


class AdaptiveController(Block):
    """control = (gain + e rᵀ T̄) r, with gain' = e rᵀ T − leakage gain.

    Here e = model_output − measured, and r stacks e, model_state and model_input. This is the law of
    Sobel, Kaufman and Mabius as used by Ih and Wang (1985). The error dies out if some constant output
    feedback would make the plant strictly positive real; see `flexcraft.design.positive_real_gain`.

    Inputs ``measured``, ``model_output``, ``model_state`` and ``model_input`` (default 0); outputs
    ``control`` and ``error``; matrix state ``gain``. With no model states it is a regulator, and
    ``model_output`` is a set point with default 0. A port of one element is a scalar.

    Parameters
    ----------
    channels : int
        The number of measurements, and of actuators.
    integral_weights : array_like
        T: one number, its diagonal, or a positive semidefinite matrix.
    proportional_weights : array_like, optional
        T̄, likewise. By default it equals T.
    model_states, model_inputs : int
        The sizes of the reference model's state and input.
    leakage : float
        The rate at which the gain fades. It keeps noise from making the gain drift up without bound,
        at the price of a small lasting error.
    initial : array_like
        The gain at the start, channels × the size of r.

    Examples
    --------
    >>> AdaptiveController(2, [100, 100, 1, 1], model_states=2).ports()["gain"].initial.shape
    (2, 4)
    """

    channels: int
    integral_weights: Array
    proportional_weights: Array | None = None
    _: KW_ONLY
    model_states: int = 0
    model_inputs: int = 0
    leakage: float = 0.0
    initial: Array = 0.0

    @property
    def _size(self) -> int:
        return self.channels + self.model_states + self.model_inputs

    def check(self) -> None:
        as_integer("channels", self.channels, 1)
        require_finite(self, "integral_weights", "proportional_weights", "leakage", "initial")
        for name in ("model_states", "model_inputs", "leakage"):
            require_nonnegative(name, getattr(self, name))
        self._check_weights("integral_weights", self.integral_weights)
        if self.proportional_weights is not None:
            self._check_weights("proportional_weights", self.proportional_weights)
        if np.shape(self.initial) not in ((), (self.channels, self._size)):
            raise ParameterError(
                f"initial has shape {np.shape(self.initial)}, but the gain is {self.channels} × {self._size}."
            )

    def _check_weights(self, name: str, weights: Array) -> None:
        if np.shape(weights) not in ((), (self._size,), (self._size, self._size)):
            raise ParameterError(
                f"{name} has shape {np.shape(weights)}, but channels + model_states + model_inputs = "
                f"{self._size}. Give one weight, that many, or a square matrix of that size."
            )
        if np.ndim(weights) < 2:
            require_nonnegative(name, weights)
            return
        rounding = 1e-12 * np.abs(weights).max()
        if np.abs(weights - weights.T).max() > rounding or np.linalg.eigvalsh(weights)[0] < -rounding:
            raise ParameterError(f"{name} must be symmetric and positive semidefinite.")

    def ports(self) -> dict[str, Port]:
        channels, inputs = port_shape(self.channels), port_shape(self.model_inputs)
        ports: dict[str, Port] = {
            "measured": Input(channels),
            "model_output": Input(channels, default=None if self.model_states else np.zeros(channels)),
            "control": Output(channels),
            "error": Output(channels),
            "gain": State(np.broadcast_to(self.initial, (self.channels, self._size))),
        }
        if self.model_states:
            ports["model_state"] = Input(port_shape(self.model_states))
        if self.model_inputs:
            ports["model_input"] = Input(inputs, default=np.zeros(inputs))
        return ports

    def _error_and_regressor(self, u: Signals) -> tuple[Array, Array]:
        error = np.atleast_1d(u.model_output - u.measured)
        state = [np.atleast_1d(u.model_state)] if self.model_states else []
        command = [np.atleast_1d(u.model_input)] if self.model_inputs else []
        return error, np.concatenate([error, *state, *command])

    def output(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        e, r = self._error_and_regressor(u)
        weights = self.integral_weights if self.proportional_weights is None else self.proportional_weights
        return {"control": as_signal(x.gain @ r + e * (r @ _weighted(weights, r))), "error": as_signal(e)}

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        e, r = self._error_and_regressor(u)
        return np.outer(e, _weighted(self.integral_weights, r)) - self.leakage * x.gain


def _weighted(weights: Array, vector: Array) -> Array:
    return weights @ vector if np.ndim(weights) == 2 else weights * vector
