"""The equations of a flexible body in a frame that moves with its root."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Mount,
    MountOffset,
    Output,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    cross,
    is_known_zero,
    mirror_lower,
    rotation_matrix,
    skew,
)
from ..structures._reduced import ReducedBody, Station
from ._elimination import added, condensed
from ._inertia import axial, inertia_from_spread, spatial_inertia, spin_load
from ._mass_integrals import MassIntegrals, mass_integrals
from ._readouts import push, push_ports, reaction_outputs, reaction_ports

_NO_MODAL_MASS = "A mode of this flexible body has no mass. Leave it out of the model."


class FloatingFrame(Block):
    """Base of the flexible bodies. A subclass gives the body, its damping and its initial shape."""

    def _reduced(self) -> ReducedBody:
        raise NotImplementedError

    def _stiffened(self) -> bool:
        raise NotImplementedError

    def _damping_force(self, q_rate: np.ndarray) -> Array:
        raise NotImplementedError

    def _initial_shape(self) -> np.ndarray:
        return np.zeros(self._reduced().size)

    @cached_property
    def _integrals(self) -> MassIntegrals:
        return mass_integrals(self._reduced(), stiffening=self._stiffened())

    def ports(self) -> Mapping[str, Port]:
        body = self._reduced()
        ports: dict[str, Port] = {"root": Root(), **reaction_ports()}
        if body.size:
            ports |= {"q": State(self._initial_shape()), "q_rate": State(np.zeros(body.size))}
            ports["q_acceleration"] = Output(body.size)
        for name in body.stations:
            own = _station_ports(name)
            if not isinstance(name, str) or not name.isidentifier() or own.keys() & ports.keys():
                raise ParameterError(
                    f"{name!r} cannot name a station. Give a name like 'middle' that no other port has."
                )
            ports |= own
        return ports

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        stations = self._reduced().stations
        bends = self._bends(x, u, stations)
        load, accelerations = self._solve(x, u, bends)
        outputs = {"root": load} | reaction_outputs(load, u.root.acceleration)
        if self._reduced().size:
            outputs["q_acceleration"] = accelerations
        for name, bend in bends.items():
            outputs |= {
                name: bend.offset.motion(accelerations),
                f"{name}_deflection": bend.displacement[:3],
                f"{name}_rotation": bend.displacement[3:],
                f"{name}_deflection_rate": bend.offset.speed[:3],
            }
        return outputs

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        if not self._reduced().size:
            return {}
        loaded = [name for name in self._reduced().stations if _station_load(u, name)]
        return {"q": x.q_rate, "q_rate": self._solve(x, u, self._bends(x, u, loaded))[1]}

    def _coordinates(self, x: Signals) -> tuple[np.ndarray, np.ndarray]:
        return (x.q, x.q_rate) if self._reduced().size else (np.zeros(0), np.zeros(0))

    def _bends(self, x: Signals, u: Signals, names: Iterable[str]) -> dict[str, "_Bend"]:
        stations, coordinates = self._reduced().stations, self._coordinates(x)
        return {name: _Bend(stations[name], u.root, *coordinates, self._stiffened()) for name in names}

    def _solve(self, x: Signals, u: Signals, bends: Mapping[str, "_Bend"]) -> tuple[dict[str, Any], Array]:
        """Return the root's load wires and q''."""
        body, (q, q_rate) = self._reduced(), self._coordinates(x)
        load, slopes = _inertial_load(body, self._integrals, u.root, q, q_rate)
        elastic = body.modal_stiffness @ q
        load["bias"] = load["bias"] + np.concatenate([np.zeros(6), elastic + self._damping_force(q_rate)])
        load["energy"] = load["energy"] + q @ elastic / 2
        for name, bend in bends.items():
            if carried := _station_load(u, name):
                load = added(load, bend.offset.load(carried))
        load = _with_foreshortening(load, slopes, self._integrals.modal_mass[body.size :, : body.size])
        wires, accelerations = condensed(load, u.root.acceleration, _NO_MODAL_MASS)
        return wires, accelerations[: body.size]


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


def _contract(constant: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return the product over the last axis, as one matrix product."""
    rows = constant.reshape(int(np.prod(constant.shape[:-1])), len(vector))
    return (rows @ vector).reshape(constant.shape[:-1])


class _Bend:
    """The elastic motion of a station."""

    def __init__(
        self, station: Station, root: Signals, q: np.ndarray, q_rate: np.ndarray, stiffened: bool
    ) -> None:
        jacobian, drift = station.shapes, np.zeros(6)
        self.displacement = jacobian @ q
        if stiffened and station.second_order is not None:
            forms = (station.second_order + station.second_order.swapaxes(1, 2)) / 2
            slopes = _contract(forms, q)
            self.displacement = self.displacement + slopes @ q / 2
            jacobian, drift = jacobian + slopes, _contract(forms, q_rate) @ q_rate

        # The quaternion (1, θ/2), normalized, is a true rotation that needs no sine.
        half, speed = self.displacement[3:] / 2, jacobian @ q_rate
        scale = 1 / (1 + half @ half)
        to_rate = scale * (np.eye(3) + skew(half))
        rate = to_rate @ speed[3:]
        turn = np.array([1.0, *half])
        self.offset = MountOffset(
            root,
            station.position + self.displacement[:3],
            turn * np.sqrt(scale),
            rotation_matrix(turn),
            np.concatenate([jacobian[:3], to_rate @ jacobian[3:]]),
            np.concatenate([speed[:3], rate]),
            np.concatenate([drift[:3], to_rate @ drift[3:] - scale * (half @ speed[3:]) * rate]),
        )


def _inertial_load(
    body: ReducedBody, integrals: MassIntegrals, root: Signals, q: np.ndarray, q_rate: np.ndarray
) -> tuple[dict[str, Any], np.ndarray]:
    """Return the load of the body's own mass, but for the modal mass of foreshortening, and its slopes.

    Each particle's acceleration, a + ω' × r + ω × (ω × r) + 2 ω × r' + r'', is projected on the
    root's six motions and on each shape.
    """
    n, rate = body.size, root.rate
    slopes = _contract(integrals.forms, q)
    z = np.concatenate([q, slopes @ q / 2])
    z_rate = np.concatenate([q_rate, slopes @ q_rate])
    z_drift = np.concatenate([np.zeros(n), _contract(integrals.forms, q_rate) @ q_rate])

    # moment[a, b, k] is ∫ r_a φ_bk dm, and flow[a, b] is ∫ r_a r'_b dm.
    moment = integrals.position_shape + _contract(integrals.shape_shape.swapaxes(2, 3), z)
    flow = _contract(moment, z_rate)
    growth = _contract(integrals.position_shape.swapaxes(0, 1) + moment, z)
    locked = spatial_inertia(
        body.mass,
        body.first_moment + integrals.translation @ z,
        body.inertia + inertia_from_spread(growth),
    )
    coupling = np.concatenate([integrals.translation, axial(moment)])

    stretch = flow[0, 0] + flow[1, 1] + flow[2, 2]
    coriolis = np.concatenate([cross(rate, integrals.translation @ z_rate), stretch * rate - rate @ flow])
    root_bias = spin_load(locked, root) + 2 * coriolis + coupling @ z_drift
    field = -inertia_from_spread(np.outer(rate, rate)) - root.gravity_gradient
    shape_bias = (
        field.ravel() @ moment.reshape(9, len(z))
        + 2 * rate @ _contract(axial(integrals.shape_shape).swapaxes(1, 2), z_rate)
        + integrals.modal_mass @ z_drift
    )

    speed = np.concatenate([root.velocity, rate])
    rigid_momentum, elastic_momentum = locked @ speed, coupling @ z_rate
    on_q = coupling[:, :n] + coupling[:, n:] @ slopes
    load = {
        "inertia": np.block([[locked, on_q], [on_q.T, body.modal_mass]]),
        "bias": np.concatenate([root_bias, shape_bias[:n] + shape_bias[n:] @ slopes]),
        "locked_inertia": locked,
        "momentum": rigid_momentum + elastic_momentum,
        "energy": speed @ (rigid_momentum / 2 + elastic_momentum)
        + z_rate @ (integrals.modal_mass @ z_rate) / 2,
    }
    return load, slopes


def _with_foreshortening(load: dict[str, Any], slopes: np.ndarray, overlap: np.ndarray) -> dict[str, Any]:
    """Add the mass of the foreshortening fields, UᵀU - CᵀC with U = J + C, to a load's modal mass.

    J holds the fields' slopes against q, and C their constant overlap with the modes.
    """
    rank, n = slopes.shape
    if not rank:
        return load
    overlapping = overlap[overlap.any(axis=1)]
    rows = np.concatenate([slopes + overlap, overlapping])
    rows = np.concatenate([np.zeros((len(rows), 6)), rows], axis=1)
    signs = np.repeat([1.0, -1.0], [rank, len(overlapping)])
    inertia = load["inertia"]
    if n <= 2 * rank or not is_known_zero(inertia[7:, 6]):
        return load | {"inertia": inertia + mirror_lower((rows.T * signs) @ rows)}
    # As extra unknowns, these rows leave a diagonal modal mass diagonal, so that many modes stay cheap.
    return load | {
        "inertia": np.block([[inertia, rows.T], [rows, -np.diag(signs)]]),
        "bias": np.concatenate([load["bias"], np.zeros(len(rows))]),
    }
