"""Reaction wheels."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    MountOffset,
    Output,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    as_real,
    axes_along,
    cross,
    require_nonnegative,
    require_positive,
    structural,
)
from .._parameters import as_signal, port_shape, unit_rows
from ._elimination import added
from ._friction import AT_REST, MOVING, excess, friction_ports, way_of
from ._inertia import rigid_load
from ._rotor import Rotor, imbalance_at

_LIMITS = ("max_torque", "max_momentum", "max_speed")
_FLAWS = ("static_imbalance", "dynamic_imbalance", "friction", "drag")
_FADE = 1e-4  # the last part of its range, in which a motor loses its torque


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
        tree's energy. All that follows needs it.
    static_imbalance, dynamic_imbalance : float or array_like
        In kg m and kg m². At the speed Ω they give a force and a torque of Ω² times their size, which
        turn with the wheel. At zero angle both lie along the y axis of ``axes_along(axis)``.
    harmonics : array_like, optional
        Further lines that all wheels have, as rows of (multiple, static, dynamic): a force
        ``static Ω²`` and a torque ``dynamic Ω²`` that turn at ``multiple Ω``. A multiple need not be whole.
    positions : array_like
        Of the wheels' centres from the root, as rows. They give the forces their lever arms.
    angle : float or array_like
        Initial values, which set the phase of the imbalance.
    friction : float or array_like
        The bearing's dry torque. A wheel that stops stays stuck until this is overcome.
    drag : float or array_like, optional
        The bearing's torque for unit speed.
    max_speed : float or array_like, optional
        In rad/s. The torque that would speed a wheel up fades to zero over the last 0.01 % below it. With
        imbalance, friction or drag, it does so below `max_momentum` too.

    Notes
    -----
    Root: ``root``. Input: ``command``, one for each wheel, 0 by default. State: ``momentum``. Outputs:
    ``torque`` as delivered by motor and bearing, ``total_momentum`` in the root's axes, and ``speed``
    against the parent. With imbalance: the state ``angle``. With friction: the state ``sliding`` (±1, or
    0 while stuck), and the events ``halted`` and ``released``.

    The wheels' mass, and their inertia across their axes, belong to the parent. Imbalance is coupled both
    ways, and conserves energy and momentum. It leaves a spinning wheel no steady state, so linear models
    and `trim` take the wheels as balanced; `flexcraft.design.wheel_jitter` gives what it adds.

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
    static_imbalance: Array = 0.0
    dynamic_imbalance: Array = 0.0
    harmonics: Array | None = None
    positions: Array = structural(default=(0.0, 0.0, 0.0))
    angle: Array = 0.0
    friction: Array = 0.0
    drag: Array | None = None
    max_speed: Array | None = None

    def check(self) -> None:
        count = len(self._rows)
        for name in (*_LIMITS, *_FLAWS, "momentum", "inertia", "angle"):
            if (value := getattr(self, name)) is None:
                continue
            if np.shape(value) not in ((), port_shape(count)):
                raise ParameterError(f"{name} must be one number, or {count}: one for each wheel.")
            as_real(name, value, infinite=name in _LIMITS)
            if name in (*_LIMITS, "inertia"):
                require_positive(name, value)
            elif name in ("friction", "drag"):
                require_nonnegative(name, value)
        if as_real("positions", self.positions).shape not in ((3,), (count, 3)):
            raise ParameterError(f"positions must be three numbers, or {count} rows: one for each wheel.")
        if self.harmonics is not None:
            rows = np.atleast_2d(as_real("harmonics", self.harmonics))
            if rows.shape[1:] != (3,) or (rows[:, 0] <= 0).any():
                raise ParameterError(
                    "harmonics must be rows of three numbers: a positive multiple of the wheel's speed, "
                    f"a static imbalance and a dynamic imbalance. It is {rows.tolist()}."
                )
        if self.inertia is None:
            for name in (*_FLAWS, "harmonics", "max_speed"):
                if np.any(getattr(self, name)):
                    raise ParameterError(f"{name} depends on the wheels' speed. Give their inertia too.")
        if self.max_momentum is not None and np.any(np.abs(self.momentum) > self.max_momentum):
            raise ParameterError(f"momentum {self.momentum} is beyond max_momentum. Start within the limit.")
        if self.max_speed is not None and np.any(
            np.abs(self.momentum) > 1.01 * self.max_speed * self.inertia
        ):
            raise ParameterError(
                f"momentum {self.momentum} is beyond inertia × max_speed. Start within the limit."
            )

    @cached_property
    def _rows(self) -> np.ndarray:
        return unit_rows("axes", self.axes)

    def ports(self) -> Mapping[str, Port]:
        shape = port_shape(len(self._rows))
        ports = {
            "root": Root(),
            "command": Input(shape, default=0.0, unit="N m"),
            "momentum": State(self.momentum * np.ones(shape), unit="N m s"),
            "torque": Output(shape, unit="N m"),
            "total_momentum": Output(3, unit="N m s"),
        }
        if self.inertia is not None:
            ports["speed"] = Output(shape, unit="rad/s")
        if self.steady_parameters():
            ports["angle"] = State(self.angle * np.ones(shape), unit="rad")
        return ports | (friction_ports(shape) if np.any(self.friction) else {})

    def steady_parameters(self) -> dict[str, Any]:
        """Return the changes that balance the wheels, which linear models and `trim` make."""
        if np.any(self.static_imbalance) or np.any(self.dynamic_imbalance) or self.harmonics is not None:
            return {"static_imbalance": 0.0, "dynamic_imbalance": 0.0, "harmonics": None}
        return {}

    def disturbances(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the loads that the imbalance puts on a parent that is held still.

        Returns
        -------
        multiples : ndarray
            Of the wheel's speed: 1, and then those of the harmonics.
        loads : complex ndarray, shape (wheels, multiples, 6)
            At a steady speed Ω and the angle θ, each gives the force and the torque
            ``Ω² Re(load exp(i multiple θ))``, in the root's axes and about its origin.
        """
        loads = []
        for k, (axis, place) in enumerate(zip(self._rows, self._places, strict=True)):
            turning = axes_along(axis) @ [0, 1, -1j]
            multiples, static, dynamic = np.transpose(self._lines(k))
            force = np.outer(static, turning)
            loads.append(np.hstack([force, np.outer(dynamic, turning) + np.cross(place, force)]))
        return multiples, np.array(loads)

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        torque, momentum = self._torque(x, u), np.ravel(x.momentum)
        total, none = momentum @ self._rows, np.zeros(3)
        if _coupled(x):
            offsets, rotors = zip(*self._rotors(x, u), strict=True)
            loads = [rotor.load() for rotor in rotors]
            moved = (
                at.load(Signals(**load)) if at else load for at, load in zip(offsets, loads, strict=True)
            )
            load = reduce(added, moved)
            torque = torque + as_signal(np.array([rotor.held * rotor.surplus for rotor in rotors]))
        else:
            load = rigid_load(np.zeros((6, 6)), u.root) | {
                "bias": np.concatenate([none, cross(u.root.rate, total) - np.ravel(torque) @ self._rows]),
                "momentum": np.concatenate([none, total]),
                "energy": 0.0 if self.inertia is None else momentum @ (momentum / self.inertia) / 2,
            }
        outputs = {"root": load, "torque": torque, "total_momentum": total}
        if self.inertia is not None:
            outputs["speed"] = self._speed(x, u)
        if hasattr(x, "sliding"):
            outputs |= {"cuts_path": self._held(x), "misfit": self._held(x) * outputs["speed"]}
        return outputs

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        if not _coupled(x):
            return {"momentum": -self._torque(x, u)}
        rates = {"momentum": as_signal(np.array([rotor.momentum_rate for _, rotor in self._rotors(x, u)]))}
        return rates | ({"angle": self._speed(x, u)} if hasattr(x, "angle") else {})

    def initial_state(self, t: float, x: Signals, u: Signals) -> Any:
        return {"sliding": way_of(self._speed(x, u))} if hasattr(x, "sliding") else {}

    def crossing(self, t: float, x: Signals, u: Signals) -> Any:
        if not hasattr(x, "sliding"):
            return {}
        speed, held = self._speed(x, u), self._held(x) > 0
        slip = np.maximum(excess(np.abs(self._surplus(x, u)), self.friction), np.abs(speed) - MOVING)
        return {
            "halted": np.where(self.friction > 0, -x.sliding * speed - AT_REST, -1.0),
            "released": np.where(held, slip, -1.0),
        }

    def reset(self, t: float, x: Signals, u: Signals) -> Any:
        if not hasattr(x, "sliding"):
            return {}
        speed = self._speed(x, u)
        turning = np.abs(speed) >= MOVING
        released = {
            "sliding": np.sign(np.where(turning, speed, self._surplus(x, u))),
            "momentum": x.momentum - np.where(turning, 0.0, self.inertia * speed),
        }
        return {"halted": {"sliding": 0.0 * x.sliding}, "released": released}

    @cached_property
    def _places(self) -> np.ndarray:
        return np.broadcast_to(self.positions, self._rows.shape)

    def _of_wheel(self, k: int, value: Array) -> Array:
        return value[k] if np.ndim(value) else value

    def _lines(self, k: int) -> list[tuple[float, float, float]]:
        own = 1.0, self._of_wheel(k, self.static_imbalance), self._of_wheel(k, self.dynamic_imbalance)
        return [own, *([] if self.harmonics is None else map(tuple, np.atleast_2d(self.harmonics)))]

    def _speed(self, x: Signals, u: Signals) -> Any:
        return x.momentum / self.inertia - as_signal(self._rows @ u.root.rate)

    def _held(self, x: Signals) -> Any:
        return np.where((x.sliding == 0) & (self.friction > 0), 1.0, 0.0) if hasattr(x, "sliding") else 0.0

    def _surplus(self, x: Signals, u: Signals) -> Any:
        return as_signal(np.array([rotor.surplus for _, rotor in self._rotors(x, u)]))

    def _rotors(self, x: Signals, u: Signals) -> Iterator[tuple[MountOffset | None, Rotor]]:
        """Yield each wheel, after its offset from the root where that matters."""
        values = self.inertia, x.momentum, -self._torque(x, u), self._held(x)
        for k, (axis, place) in enumerate(zip(self._rows, self._places, strict=True)):
            offset, imbalance = None, np.zeros((5, 3))
            if hasattr(x, "angle"):
                imbalance = imbalance_at(self._of_wheel(k, x.angle), axes_along(axis), self._lines(k))
                offset = MountOffset(u.root, place, np.eye(4)[0], np.eye(3)) if place.any() else None
            inertia, momentum, torque, held = (self._of_wheel(k, value) for value in values)
            motion = Signals(**offset.motion()) if offset else u.root
            yield offset, Rotor(motion, axis, inertia, momentum, imbalance, torque, held)

    def _torque(self, x: Signals, u: Signals) -> Any:
        """Return what the motor and a turning bearing put on the parent."""
        torque = u.command
        if self.max_torque is not None:
            torque = np.clip(torque, -self.max_torque, self.max_torque)
        if self.max_momentum is not None and (_coupled(x) or self.drag is not None):
            torque = _faded(torque, x.momentum / self.max_momentum)
        elif self.max_momentum is not None:
            torque = np.where(x.momentum >= self.max_momentum, np.maximum(torque, 0.0), torque)
            torque = np.where(x.momentum <= -self.max_momentum, np.minimum(torque, 0.0), torque)
        if self.max_speed is not None:
            torque = _faded(torque, self._speed(x, u) / self.max_speed)
        if self.drag is not None:
            torque = torque + self.drag * self._speed(x, u)
        return torque + self.friction * x.sliding if hasattr(x, "sliding") else torque


def _coupled(x: Signals) -> bool:
    return hasattr(x, "angle") or hasattr(x, "sliding")


def _faded(torque: Array, share: Array) -> Array:
    """Return the torque of a motor that cannot speed its wheel up beyond a `share` of ±1.

    A sharp cut would switch without end as soon as anything slowed the wheel.
    """
    forward, backward = (np.clip((way * share - 1) / _FADE + 1, 0.0, 1.0) for way in (1, -1))
    return torque - np.minimum(forward * torque, 0.0) - np.maximum(backward * torque, 0.0)
