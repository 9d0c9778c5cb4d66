"""The equations of a flexible body in a frame that moves with its root."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core import (
    Array,
    Block,
    Mount,
    MountOffset,
    Outline,
    Output,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    is_known_zero,
    rotation_matrix,
    skew,
)
from ..structures._reduced import Station
from ._elimination import added
from ._likely_errors import SLOPE_ERROR, STIFFENING_ERROR, slope_error, stiffening_error
from ._mass_integrals import contract
from ._modal_solve import Coupling, solve_modes
from ._own_mass import MassAtCenter, SpreadMass
from ._readouts import push, push_ports, reaction_outputs, reaction_ports


class StationShapes(NamedTuple):
    """A `Station` whose numbers may be run-time parameters. Its second order is `forms` of ``scale * q``."""

    position: np.ndarray
    shapes: np.ndarray
    forms: np.ndarray | None
    scale: Array = 1.0

    @classmethod
    def of(cls, station: Station, *, stiffening: bool = True) -> "StationShapes":
        forms = station.second_order if stiffening else None
        return cls(
            station.position, station.shapes, None if forms is None else (forms + forms.swapaxes(1, 2)) / 2
        )


class FloatingFrame(Block):
    """Base of the flexible bodies. A subclass gives its mass, stations, elastic forces and initial shape."""

    @property
    def _size(self) -> int:
        raise NotImplementedError

    def _station_names(self) -> Iterable[str]:
        raise NotImplementedError

    def _stations(self) -> Mapping[str, StationShapes]:
        raise NotImplementedError

    def _own_mass(self) -> MassAtCenter | SpreadMass:
        raise NotImplementedError

    def _modal_forces(self, q: np.ndarray, q_rate: np.ndarray) -> tuple[np.ndarray, Array]:
        """Return the elastic and the damping force."""
        raise NotImplementedError

    def _squared_frequencies(self) -> np.ndarray:
        """Return each coordinate's own. This default holds for uncoupled modes of unit mass."""
        return self._modal_forces(np.ones(self._size), np.zeros(self._size))[0]

    def _lacks_stiffening(self) -> bool:
        return True

    def _prestrain(self, q: np.ndarray, u: Signals) -> tuple[Array, float]:
        """Return what a stress-free shape adds to the elastic force and energy."""
        return 0.0, 0.0

    def _own_ports(self) -> dict[str, Port]:
        return {}

    def _own_outputs(self, u: Signals, loads: Mapping[str, np.ndarray]) -> dict[str, Any]:
        """Return further outputs, given the force and torque on each station."""
        return {}

    def _initial_shape(self) -> np.ndarray:
        return np.zeros(self._size)

    def ports(self) -> Mapping[str, Port]:
        ports: dict[str, Port] = {"root": Root(), **reaction_ports(), **self._own_ports()}
        if size := self._size:
            ports |= {"q": State(self._initial_shape()), "q_rate": State(np.zeros(size))}
            ports |= {"q_acceleration": Output(size), "slope_error": SLOPE_ERROR}
            ports |= {"stiffening_error": STIFFENING_ERROR} if self._lacks_stiffening() else {}
        for name in self._station_names():
            own = _station_ports(name)
            if not isinstance(name, str) or not name.isidentifier() or own.keys() & ports.keys():
                raise ParameterError(
                    f"{name!r} cannot name a station. Give a name like 'middle' that no other port has."
                )
            ports |= own
        return ports

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        bends = self._bends(x, u)
        load, accelerations = self._solve(x, u, bends)
        outputs = {"root": load} | reaction_outputs(load, u.root.acceleration)
        for name, bend in bends.items():
            outputs |= {
                name: bend.offset.motion(bend.rows @ accelerations),
                f"{name}_deflection": bend.displacement[:3],
                f"{name}_rotation": bend.displacement[3:],
                f"{name}_deflection_rate": bend.offset.speed[:3],
            }
        loads = {name: _applied(u, name, outputs[name]["acceleration"]) for name in bends}
        if self._size:
            mass, rotations = self._own_mass(), [bend.displacement[3:] for bend in bends.values()]
            outputs |= {"q_acceleration": accelerations, "slope_error": slope_error(mass, x.q, rotations)}
            if self._lacks_stiffening():
                tension = sum(loads[name][:3] @ each.position for name, each in self._stations().items())
                outputs["stiffening_error"] = stiffening_error(
                    mass, self._squared_frequencies(), u.root, tension
                )
        return outputs | self._own_outputs(u, loads)

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        if not self._size:
            return {}
        return {"q": x.q_rate, "q_rate": self._solve(x, u, self._bends(x, u))[1]}

    def _coordinates(self, x: Signals) -> tuple[np.ndarray, np.ndarray]:
        return (x.q, x.q_rate) if self._size else (np.zeros(0), np.zeros(0))

    def _bends(self, x: Signals, u: Signals) -> dict[str, "_Bend"]:
        return {name: _Bend(each, u.root, *self._coordinates(x)) for name, each in self._stations().items()}

    def _solve(self, x: Signals, u: Signals, bends: Mapping[str, "_Bend"]) -> tuple[dict[str, Any], Array]:
        """Return the root's load wires and q''."""
        q, q_rate = self._coordinates(x)
        own = self._own_mass().load(u.root, q, q_rate)
        elastic, damping = self._modal_forces(q, q_rate)
        prestress, stored = self._prestrain(q, u)
        load = own.wires | {"energy": own.wires["energy"] + q @ elastic / 2 + stored}
        force, couplings = own.force + (elastic + damping) + prestress, [own.coupling]
        for name, bend in bends.items():
            if carried := _station_load(u, name):
                whole = bend.offset.load(carried)
                inertia, bias = whole["inertia"], whole["bias"]
                load = added(load, whole | {"inertia": inertia[:6, :6], "bias": bias[:6]})
                if is_known_zero(inertia):
                    force = force + bias[6:] @ bend.rows
                else:
                    couplings.append(Coupling(bend.rows, inertia[:6, 6:], bias[6:], inertia[6:, 6:]))
        return solve_modes(load, force, own.mass, couplings, u.root.acceleration)


def station_lines(stations: Collection[Station], size: int) -> Outline:
    """Return a line from the root to each station."""
    return Outline(
        [np.zeros(3), *(end.position for end in stations)],
        lines=[(0, number + 1) for number in range(len(stations))],
        shapes=[np.zeros((3, size)), *(end.shapes[:3] for end in stations)] if size else None,
    )


def _station_ports(name: str) -> dict[str, Port]:
    return push_ports(f"{name}_") | {
        name: Mount(),
        f"{name}_deflection": Output(3, unit="m"),
        f"{name}_deflection_rate": Output(3, unit="m/s"),
        f"{name}_rotation": Output(3, unit="rad"),
    }


def _station_load(u: Signals, name: str) -> Signals | None:
    """Return the load of a station's children and applied forces, if there is any."""
    load = Signals(**vars(getattr(u, name)))
    load.bias = load.bias - push(u, f"{name}_")
    return None if all(map(is_known_zero, vars(load).values())) else load


def _applied(u: Signals, name: str, acceleration: np.ndarray) -> np.ndarray:
    """Return the force and torque on a station, from its children and inputs, in its own axes."""
    children = getattr(u, name)
    return push(u, f"{name}_") - children.inertia @ acceleration - children.bias


class _Bend:
    """The elastic motion of a station. The coordinates of its `offset` move at the rates ``rows @ q'``."""

    def __init__(self, station: StationShapes, root: Signals, q: np.ndarray, q_rate: np.ndarray) -> None:
        self.rows, drift = station.shapes, np.zeros(6)
        self.displacement = self.rows @ q
        if station.forms is not None:
            slopes = station.scale * contract(station.forms, station.scale * q)
            self.displacement = self.displacement + slopes @ q / 2
            rates = station.scale * q_rate
            self.rows, drift = self.rows + slopes, contract(station.forms, rates) @ rates

        # The quaternion (1, θ/2), normalized, is a true rotation that needs no sine.
        half, speed = self.displacement[3:] / 2, self.rows @ q_rate
        scale = 1 / (1 + half @ half)
        to_rate = scale * (np.eye(3) + skew(half))
        rate = to_rate @ speed[3:]
        turn = np.array([1.0, *half])
        self.offset = MountOffset(
            root,
            station.position + self.displacement[:3],
            turn * np.sqrt(scale),
            rotation_matrix(turn),
            np.block([[np.eye(3), np.zeros((3, 3))], [np.zeros((3, 3)), to_rate]]),
            np.concatenate([speed[:3], rate]),
            np.concatenate([drift[:3], to_rate @ drift[3:] - scale * (half @ speed[3:]) * rate]),
        )
