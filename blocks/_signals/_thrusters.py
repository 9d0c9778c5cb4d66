"""On-off thrusters, with their valves' timing and their rise and tail-off."""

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
    as_scalar,
    require_nonnegative,
    require_positive,
    structural,
)
from .._parameters import as_signal, port_shape, require_finite, unit_rows

_LATE = 1e-13  # a frame starts this much after its time, to read what a law gives at the same tick


class Thrusters(Block):
    """Fixed on-off thrusters: force = Σ f_i d_i and torque = Σ r_i × f_i d_i.

    Input ``u``, one command per thruster: f_i is the full thrust while u_i > ½, and zero otherwise.
    Outputs ``force`` and ``torque``, in body axes, and ``thrusts``, the f_i.

    With a period, u_i is an on-time, as a share of that period from 0 to 1. It is read at the start of each
    frame, and the valve opens then for u_i period. That adds the states ``open`` (1 or 0), ``closing`` (the
    time), ``owed`` (the on-time that is carried) and ``next_frame``, and the events ``frame`` and ``closed``.

    No small command changes the thrust, so a linear model has no path through the block. In its place,
    a `Gain` of ``torque_matrix`` gives the mean torque.

    Parameters
    ----------
    positions : array_like
        One row r_i per thruster, from the point at which the body takes its force.
    directions : array_like
        One row d_i per thruster: where it pushes the body, opposite to the exhaust. Any length.
    thrust : array_like
        One for all, or one each.
    time_constant : array_like, optional
        The thrust follows its valve with this first-order lag. The state ``level`` is its share of the full.
    tail_off : array_like, optional
        The time constant once the valve has closed. By default, the same.
    period, offset : float, optional
        The frames start at offset + k period.
    min_on_time : array_like
        A shorter pulse is not fired, so the minimum impulse is thrust × min_on_time. It needs a period.
    carry : bool
        Add an on-time that was too short to the next frame's, so that the mean thrust is kept.

    Examples
    --------
    >>> pair = Thrusters([[2, 0, 0], [2, 0, 0]], [[0, 1, 0], [0, -1, 0]], thrust=5)
    >>> pair.torque_matrix[2]
    array([ 10., -10.])
    """

    positions: Array = structural()
    directions: Array = structural()
    thrust: Array
    _: KW_ONLY
    time_constant: Array | None = None
    tail_off: Array | None = None
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    min_on_time: Array = 0.0
    carry: bool = True
    force = Output(3, unit="N")
    torque = Output(3, unit="N m")
    thrusts = Output(unit="N")

    def check(self) -> None:
        require_finite(self, "positions", "directions", "thrust", "time_constant", "tail_off", "min_on_time")
        shape = np.atleast_2d(self.positions).shape
        if shape[1:] != (3,) or not shape[0] or np.atleast_2d(self.directions).shape != shape:
            raise ParameterError(
                f"positions has shape {np.shape(self.positions)} and directions {np.shape(self.directions)}. "
                "Give each one row of three numbers per thruster."
            )
        for name in ("thrust", "time_constant", "tail_off", "min_on_time"):
            if (value := getattr(self, name)) is not None:
                (require_nonnegative if name == "min_on_time" else require_positive)(name, value)
                if np.shape(value) not in ((), shape[:1]):
                    raise ParameterError(
                        f"{name} has shape {np.shape(value)}. Give one number, or {shape[0]}."
                    )
        if self.time_constant is None and self.tail_off is not None:
            raise ParameterError("tail_off needs a time_constant for the rise. Give both.")
        if self.period is None:
            if self.offset or np.any(self.min_on_time):
                raise ParameterError("offset and min_on_time are for on-time commands. Give a period too.")
            return
        require_positive("period", as_scalar("period", self.period))
        require_nonnegative("offset", as_scalar("offset", self.offset))
        if np.any(self.min_on_time > self.period):
            raise ParameterError(f"min_on_time ({self.min_on_time}) must fit in the period ({self.period}).")

    def ports(self) -> dict[str, Port]:
        zeros = np.zeros(len(self._directions))
        ports: dict[str, Port] = {"u": Input(port_shape(len(zeros)))}
        if self.time_constant is not None:
            ports["level"] = State(zeros)
        if self.period is not None:
            ports |= {name: State(zeros, discrete=True) for name in ("open", "closing", "owed")}
            ports["next_frame"] = State(discrete=True)
            ports |= {"closed": Event(1, at_start=True), "frame": Event(1, at_start=True)}
        return ports

    @property
    def force_matrix(self) -> np.ndarray:
        """The force of each thruster when on, as columns: a matrix for `Allocation`."""
        return self._directions.T * self.thrust

    @property
    def torque_matrix(self) -> np.ndarray:
        """The torque of each thruster when on, as columns: a matrix for `Allocation`."""
        return np.cross(self.positions, self._directions).T * self.thrust

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        firing = self._valves(x, u) if self.time_constant is None else x.level
        return {
            "force": self.force_matrix @ firing,
            "torque": self.torque_matrix @ firing,
            "thrusts": as_signal(self.thrust * firing),
        }

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        if self.time_constant is None:
            return {}
        valves, falling = self._valves(x, u), self.time_constant if self.tail_off is None else self.tail_off
        return {"level": valves * (1 - x.level) / self.time_constant - (1 - valves) * x.level / falling}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is None:
            return {}
        return {"next_frame": np.maximum(np.ceil((t - self.offset) / self.period - 1e-9), 0.0)}

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is None:
            return {}
        start = self.offset + x.next_frame * self.period
        return {
            "closed": np.where(x.open > 0, t - x.closing, -1 - u.u**2),  # u shows linearize that it switches
            "frame": t - start - _LATE * (start + self.period),
        }

    def reset(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is None:
            return {}
        wanted = x.owed + np.clip(u.u, 0.0, 1.0) * self.period
        fires = (wanted > 0) & (wanted >= self.min_on_time * (1 - 1e-12))
        on_time = np.where(fires, np.minimum(wanted, self.period), 0.0)
        frame = {
            "next_frame": x.next_frame + 1,
            "open": np.where(fires, 1.0, 0.0),
            "closing": t + np.where(wanted < self.period, on_time, 2 * self.period),  # else it stays open
            "owed": (wanted - on_time) * float(self.carry),
        }
        return {"closed": {"open": 0 * x.open}, "frame": frame}

    def _valves(self, x: Signals, u: Signals) -> Array:
        return np.where(np.atleast_1d(u.u) > 0.5, 1.0, 0.0) if self.period is None else x.open

    @cached_property
    def _directions(self) -> np.ndarray:
        return unit_rows("directions", self.directions)
