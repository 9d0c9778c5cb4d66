"""The benchmark problems as equations in NumPy. Each is written for speed."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Problem:
    """x' = rhs(t, x). Tools are compared on the states `shown`."""

    rhs: Any
    initial: np.ndarray
    end: float
    shown: Any
    data: Any = None

    @property
    def times(self):
        return np.linspace(0, self.end, 1000)


def one_axis_plant():
    """A rigid inertia and five modes, from torque to angle and rate."""
    frequencies, shapes = (
        np.array([0, 1.5, 4.2, 8.3, 13.7, 20.4]),
        np.array([1, 0.6, 0.35, 0.2, 0.12, 0.08]) / 10,
    )
    a = np.block([[np.zeros((6, 6)), np.eye(6)], [-np.diag(frequencies**2), -np.diag(0.01 * frequencies)]])
    return a, np.r_[np.zeros(6), shapes][:, None], np.kron(np.eye(2), shapes)


PD, TARGET, TORQUE_LIMIT, ACTUATOR_LAG, SENSOR_LAG = np.array([9.0, 42.0]), 1.0, 2.0, 0.1, 0.05


def one_axis():
    """States: the plant's 12, the actuator's torque, the sensed angle and rate."""
    a, b, c = one_axis_plant()
    linear = np.zeros((15, 15))
    linear[:12, :12], linear[:12, 12:13], linear[12, 12] = a, b, -1 / ACTUATOR_LAG
    linear[13:, :12], linear[13:, 13:] = c / SENSOR_LAG, -np.eye(2) / SENSOR_LAG
    kp, kd = PD.tolist()

    def rhs(t, x):
        rates = linear @ x
        rates[12] += min(max(kp * (TARGET - x[13]) - kd * x[14], -TORQUE_LIMIT), TORQUE_LIMIT) / ACTUATOR_LAG
        return rates

    return Problem(rhs, np.zeros(15), 100, slice(13, 15), linear)


def four_beam_constants():
    """Singh and Vadali's beams in mass-normalized modes, as 16 coordinates: beam, plane, mode."""
    s, weights = np.polynomial.legendre.leggauss(40)
    s, weights, length, j = (s + 1) / 2, weights / 2, 151.0, np.array([[1], [2]])
    shapes = 1 - np.cos(j * np.pi * s) + (-1) ** (j + 1) * (j * np.pi * s) ** 2 / 2
    curvatures = (j * np.pi / length) ** 2 * (np.cos(j * np.pi * s) + (-1) ** (j + 1))
    masses, radius = 4e-4 * length * weights, 1 + length * s
    unit = np.linalg.inv(np.linalg.cholesky((shapes * masses) @ shapes.T))
    squares, modes = np.linalg.eigh(unit @ (3000 * length * weights * curvatures) @ curvatures.T @ unit.T)
    moments = modes.T @ unit @ shapes @ (masses * radius)
    axes = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    planes = np.stack([np.cross([0, 0, 1], axes), np.tile([0.0, 0, 1], (4, 1))], axis=1)
    directions = np.repeat(planes.reshape(8, 3), 2, axis=0)
    # Each coordinate's first moment of mass is `rest + spread @ q`; the two planes of a mode share theirs.
    rest = np.repeat(axes, 4, axis=0) * np.tile(moments, 8)[:, None]
    spread = np.einsum("kl,li->kil", np.kron(np.eye(4), np.kron(np.ones((2, 2)), np.eye(2))), directions)
    rigid = np.diag([1000, 1000, 1200] + (masses @ radius**2) * np.array([2, 2, 4]))
    second = rest.T @ rest / 2
    return np.tile(squares, 8), directions, rest, spread, rigid - (np.trace(second) * np.eye(3) - second)


STIFFNESS, DAMPING = 68.51, 154.53
ERROR = 0.5 * np.array([[-1.0, 1, 1, -1], [-1, -1, 1, 1], [-1, 1, -1, 1]])  # for the target [0.5] * 4


def four_beams(limit=None):
    """States: attitude, rate, 16 modal coordinates and their rates. `limit` acts on the law's torque."""
    squares, directions, rest, spread, base = four_beam_constants()
    spread, eye, law = spread.reshape(48, 16), np.eye(3), -STIFFNESS * ERROR
    crossing = np.cross(eye[None], directions[:, None]).transpose(0, 2, 1)

    def rhs(t, x):
        p, q, r = x[4:7].tolist()
        rate, bend, speed = x[4:7], x[7:23], x[23:]
        spin = np.array([[0, -r, q], [r, 0, -p], [-q, p, 0]])
        moment, flow = rest + (spread @ bend).reshape(16, 3), (spread @ speed).reshape(16, 3)
        coupling = (crossing @ moment[:, :, None])[:, :, 0]
        second, change = moment.T @ moment / 2, moment.T @ flow
        inertia = base + second.trace() * eye - second
        turned = directions @ spin
        load = -squares * bend - ((turned @ spin) * moment + 2 * turned * flow).sum(axis=1)
        command = law @ x[:4] - DAMPING * rate
        torque = (
            (limit(command) if limit else command) - change.trace() * rate + (change + change.T) @ rate / 2
        )
        torque -= spin @ (inertia @ rate + speed @ coupling) + load @ coupling
        acceleration = np.linalg.solve(inertia - coupling.T @ coupling, torque)
        a, b, c, d = (x[:4] / 2).tolist()
        turning = [
            -b * p - c * q - d * r,
            a * p + c * r - d * q,
            a * q + d * p - b * r,
            a * r + b * q - c * p,
        ]
        return np.concatenate([turning, acceleration, speed, load - coupling @ acceleration])

    return Problem(rhs, np.eye(39)[0], 200, slice(0, 4))


def dense(n=300):
    """A stable, fully coupled plant under saturated state feedback."""
    random = np.random.default_rng(0)
    a = random.normal(size=(n, n))
    a = (a - a.T) * (5 / np.sqrt(2 * n)) - 0.05 * np.eye(n)
    b = random.normal(size=(n, 4)) / np.sqrt(n)
    gain = -5 * b.T

    def rhs(t, x):
        return a @ x + b @ np.minimum(np.maximum(gain @ x, -2), 2)

    return Problem(rhs, random.normal(size=n), 20, slice(None), (a, b, gain))


def many_modes(n=1000):
    """Lightly damped modes under saturated, collocated PD feedback on three channels."""
    random = np.random.default_rng(0)
    frequencies, shapes = np.linspace(0.5, 50, n), random.normal(size=(3, n)) / np.sqrt(n)
    stiffness, damping = frequencies**2, 0.01 * frequencies

    def rhs(t, x):
        q, rate = x[:n], x[n:]
        force = np.minimum(np.maximum(shapes @ (-4 * q - 10 * rate), -0.5), 0.5)
        return np.concatenate([rate, force @ shapes - stiffness * q - damping * rate])

    initial = np.r_[random.normal(size=n) / frequencies**2, np.zeros(n)]
    return Problem(rhs, initial, 20, slice(0, n), (frequencies, shapes))


def adaptive_docking(diagram, end, limits=None):
    """One of Ih and Wang's stations, with its numbers read from the diagram.

    States: modes and their rates, the shuttle and its rate, the reference model, the adaptive gains.
    """
    station, model, dock = diagram["station"], diagram["model"], diagram["dock"]
    w, shapes, weights = (
        station.modes.frequencies,
        station.modes.at(list(station.inputs)),
        diagram["law"].integral_weights,
    )
    n, m, order = len(w), len(model.C), len(model.A)
    b, bus = shapes[:m], shapes[m:]
    d, mass = len(bus), np.diag(diagram["shuttle"].modes.shapes) ** -2
    size = 2 * n + 2 * d + order
    q, rate, shuttle, speed, reference = np.split(np.eye(size), np.cumsum([n, n, d, d]))
    force = np.reshape(dock.stiffness, (-1, 1)) * (shuttle - bus @ q)
    force += np.reshape(dock.damping, (-1, 1)) * (speed - bus @ rate)
    acceleration = bus.T @ force - (w**2)[:, None] * q - 0.01 * w[:, None] * rate
    linear = np.vstack([rate, acceleration, speed, -force / mass[:, None], model.A @ reference])
    error = model.C @ reference - b @ (0.2 * q + rate)
    regressor = np.vstack([error, reference, np.zeros((model.B.shape[1], size))])
    weights = np.broadcast_to(np.diag(weights) if np.ndim(weights) == 2 else weights, len(regressor))
    both, upper = np.vstack([linear, regressor]), None if limits is None else np.array(limits, float)
    lower = None if limits is None else -upper

    def rhs(t, x):
        products = both @ x[:size]
        r = products[size:]
        e, weighted = r[:m], weights * r
        u = x[size:].reshape(m, -1) @ r + e * (r @ weighted)
        products[n : 2 * n] += (u if limits is None else np.minimum(np.maximum(u, lower), upper)) @ b
        return np.concatenate([products[:size], (e[:, None] * weighted).ravel()])

    initial = np.r_[speed.T @ diagram["shuttle"].initial_velocity, np.zeros(m * len(regressor))]
    return Problem(rhs, initial, end, slice(0, n), (diagram, linear, regressor, weights, b, upper))


def two_panel():
    from flexcraft.systems import two_panel_station

    limits = [50, 12, 1000, 50]
    return adaptive_docking(two_panel_station(limits=limits), 150, limits)


def four_panel():
    from flexcraft.systems import four_panel_station

    return adaptive_docking(four_panel_station(), 300)
