"""A modulator for on-off thrusters, and the sharing of a command among actuators."""

from dataclasses import KW_ONLY
from functools import cached_property

import numpy as np

from ...core import (
    Array,
    Block,
    Event,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    require_positive,
    structural,
)
from .._parameters import as_signal, common_shape, port_shape, require_finite


class PwpfModulator(Block):
    """Pulse-width pulse-frequency modulator: pulses of ±level whose average follows u.

    Input ``u``, output ``y``, states ``filtered`` and ``firing`` (1, 0 or −1), event ``switched``.

    filtered' = (gain (u − y) / level − filtered) / time_constant. A pulse starts when the size of
    ``filtered`` rises to `on`, and ends when it falls to `off`. A steady u below level on / gain gives
    no pulses, and one above level (1 + off / gain) gives one without end.

    Parameters
    ----------
    gain, time_constant : array_like
    on, off : array_like
        The thresholds, with 0 < on and −on < off < on.
    level : array_like
        The height of the pulses.

    Examples
    --------
    >>> PwpfModulator(gain=4.5, time_constant=0.15, on=0.45, off=0.15)
    PwpfModulator(gain=4.5, time_constant=0.15, on=0.45, off=0.15)
    """

    gain: Array
    time_constant: Array
    on: Array
    off: Array
    _: KW_ONLY
    level: Array = 1.0
    u = Input()
    y = Output()
    switched = Event(1, at_start=True)

    def check(self) -> None:
        require_finite(self, "gain", "time_constant", "on", "off", "level")
        for name in ("gain", "time_constant", "on", "level"):
            require_positive(name, getattr(self, name))
        common_shape(self, "on", "off")
        if np.any(np.abs(self.off) >= self.on):
            raise ParameterError(
                f"off ({self.off}) must be smaller in size than on ({self.on}), or pulses have no width."
            )

    def ports(self) -> dict[str, Port]:
        zeros = np.zeros(common_shape(self, "gain", "time_constant", "on", "off", "level"))
        return {"filtered": State(zeros, like="u"), "firing": State(zeros, like="u", discrete=True)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.level * x.firing

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return {"filtered": (self.gain * (u.u / self.level - x.firing) - x.filtered) / self.time_constant}

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        return np.where(x.firing == 0, np.abs(x.filtered) - self.on, self.off - x.firing * x.filtered)

    def reset(self, t: float, x: Signals, u: Signals) -> Array:
        return {"switched": {"firing": np.where(x.firing == 0, np.sign(x.filtered), 0.0)}}


class Allocation(Block):
    """Shares a command u among actuators, so that matrix y = u.

    Input ``u``, output ``y`` with one element per actuator. By default y is the solution of least norm.

    Parameters
    ----------
    matrix : array_like
        What each actuator gives for a unit command, as columns: wheel axes, or a `Thrusters` block's
        ``torque_matrix``.
    limit : array_like, optional
        The largest size of y, for all actuators or for each. Beyond it, all of y is scaled down
        together, so that what is delivered keeps the direction of u.
    one_sided : bool
        No element of y is negative, as thrusters need. Each element of u, of either sign, then goes to
        the actuators that give it with the least sum of commands.

    Examples
    --------
    >>> Allocation([[1, 0, 1], [0, 1, 1]], limit=0.2)
    Allocation(matrix=[[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]], limit=0.2)
    """

    matrix: Array = structural()
    _: KW_ONLY
    limit: Array | None = None
    one_sided: bool = False
    y = Output()

    def check(self) -> None:
        require_finite(self, "matrix")
        if np.ndim(self.matrix) not in (1, 2) or not np.size(self.matrix):
            raise ParameterError(f"matrix has shape {np.shape(self.matrix)}. Give one column per actuator.")
        axes, actuators = np.atleast_2d(self.matrix).shape
        if (rank := np.linalg.matrix_rank(np.atleast_2d(self.matrix))) < axes:
            raise ParameterError(
                f"the columns of matrix span only {rank} of its {axes} rows. Give one column per actuator, "
                "and leave out the rows that the actuators cannot reach."
            )
        if self.limit is not None:
            require_positive("limit", self.limit)
            if np.shape(self.limit) not in ((), (actuators,)):
                raise ParameterError(f"limit has shape {self.limit.shape}. Give one number, or {actuators}.")

    def ports(self) -> dict[str, Port]:
        return {"u": Input(port_shape(self._shares[0].shape[1]))}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        command, (forward, backward) = np.atleast_1d(u.u), self._shares
        if self.one_sided:
            ahead = np.maximum(command, 0.0)
            shared = forward @ ahead + backward @ (ahead - command)
        else:
            shared = forward @ command
        if self.limit is not None:
            shared = shared / np.maximum(1.0, np.max(np.abs(shared) / self.limit))
        return as_signal(shared)

    @cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        """The commands for +1 and for −1 of each element of u, as columns."""
        matrix = np.atleast_2d(self.matrix)
        if self.one_sided:
            return _least_effort(matrix, 1), _least_effort(matrix, -1)
        inverse = np.linalg.pinv(matrix)
        return inverse, -inverse


def _least_effort(matrix: np.ndarray, sign: int) -> np.ndarray:
    from scipy.optimize import linprog, nnls

    scales = np.abs(matrix).max(axis=1)
    scaled = matrix / scales[:, None]
    columns = []
    for row, wanted in enumerate(sign * np.eye(len(matrix))):
        best = linprog(np.ones(matrix.shape[1]), A_eq=scaled, b_eq=wanted)
        if not best.success:
            raise ParameterError(
                f"one-sided actuators with this matrix cannot give {'+' if sign > 0 else '-'}u[{row}] alone. "
                "Add an actuator that acts that way."
            )
        # The program picks the actuators; solving again on those gives full precision.
        used, column = best.x > 0, np.zeros(matrix.shape[1])
        column[used] = nnls(scaled[:, used], wanted)[0] / scales[row]
        columns.append(column)
    return np.column_stack(columns)
