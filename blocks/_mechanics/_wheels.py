"""Reaction wheels."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    as_real,
    cross,
    require_positive,
    structural,
)
from .._parameters import as_signal, port_shape, unit_rows
from ._inertia import rigid_load


class ReactionWheels(Block):
    """Wheels that turn their parent by taking up angular momentum.

    Each wheel gives the parent its command as a torque along its axis, within its limits, and
    ``momentum' = -torque``. The parent also feels ``-ω × h``, where h is the sum of the wheels' momenta.

    Parameters
    ----------
    axes : array_like
        One row for each wheel, in the root's axes. By default x, y and z.
    max_torque, max_momentum : float or array_like, optional
        One value, or one for each wheel. At its momentum limit a wheel can only slow down.
    momentum : float or array_like
        Initial values.
    inertia : float or array_like, optional
        Of each wheel about its axis. It adds the output ``speed``, and the wheels' spin to the
        tree's energy.

    Notes
    -----
    Root: ``root``. Input: ``command``, one for each wheel, 0 by default. State: ``momentum``. Outputs:
    ``torque`` as delivered, ``total_momentum`` in the root's axes, and ``speed`` against the parent.

    The wheels' mass, and their inertia across their axes, belong to the parent.

    Examples
    --------
    >>> from flexcraft.blocks import Constant, RigidHub
    >>> from flexcraft.core import Diagram
    >>> from flexcraft.solvers import simulate
    >>> craft = Diagram()
    >>> _ = craft.add("hub", RigidHub(mass=50, inertia=[10, 10, 10]))
    >>> _ = craft.add("wheels", ReactionWheels(max_torque=0.1, max_momentum=2))
    >>> _ = craft.add("push", Constant([0, 0, 1]))
    >>> craft.attach("wheels", "hub")
    >>> craft.connect("push", "wheels")
    >>> simulate(craft, 60)["hub.rate"][-1].round(4)
    array([0. , 0. , 0.2])
    """

    axes: Array = structural(default=((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))
    _: KW_ONLY
    max_torque: Array | None = None
    max_momentum: Array | None = None
    momentum: Array = 0.0
    inertia: Array | None = None

    def check(self) -> None:
        count = len(self._rows)
        for name in ("max_torque", "max_momentum", "momentum", "inertia"):
            value = getattr(self, name)
            if np.shape(value) not in ((), port_shape(count)):
                raise ParameterError(f"{name} must be one number, or {count}: one for each wheel.")
            if name != "momentum" and value is not None:
                require_positive(name, as_real(name, value, infinite=name != "inertia"))
        if self.max_momentum is not None and np.any(np.abs(self.momentum) > self.max_momentum):
            raise ParameterError(f"momentum {self.momentum} is beyond max_momentum. Start within the limit.")

    @cached_property
    def _rows(self) -> np.ndarray:
        return unit_rows("axes", self.axes)

    def ports(self) -> Mapping[str, Port]:
        shape = port_shape(len(self._rows))
        return {
            "root": Root(),
            "command": Input(shape, default=0.0, unit="N m"),
            "momentum": State(as_signal(self.momentum * np.ones(len(self._rows))), unit="N m s"),
            "torque": Output(shape, unit="N m"),
            "total_momentum": Output(3, unit="N m s"),
            **({} if self.inertia is None else {"speed": Output(shape, unit="rad/s")}),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        torque, momentum = self._torque(x, u), np.ravel(x.momentum)
        total, none = momentum @ self._rows, np.zeros(3)
        load = rigid_load(np.zeros((6, 6)), u.root) | {
            "bias": np.concatenate([none, cross(u.root.rate, total) - np.ravel(torque) @ self._rows]),
            "momentum": np.concatenate([none, total]),
        }
        outputs = {"root": load, "torque": torque, "total_momentum": total}
        if self.inertia is not None:
            spin = momentum / self.inertia
            load["energy"] = momentum @ spin / 2
            outputs["speed"] = as_signal(spin - self._rows @ u.root.rate)
        return outputs

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"momentum": -self._torque(x, u)}

    def _torque(self, x: Signals, u: Signals) -> Any:
        torque = u.command
        if self.max_torque is not None:
            torque = np.clip(torque, -self.max_torque, self.max_torque)
        if self.max_momentum is not None:
            torque = np.where(x.momentum >= self.max_momentum, np.maximum(torque, 0.0), torque)
            torque = np.where(x.momentum <= -self.max_momentum, np.minimum(torque, 0.0), torque)
        return torque
