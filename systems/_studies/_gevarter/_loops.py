"""What the study reads from a diagram: its roots, its modes and the edges of its stability."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ....core import Array, Diagram
from ....design import ModalForm, modal_form, placement_map
from ....solvers import Model, flatten, linearize
from ..._gevarter._station import toroidal_station

Locus = Callable[[float], np.ndarray]
DIAGONALS = np.radians([45, -45])
DISPLACED = np.radians([118, -28])
PACKAGE: dict[str, Any] = {"sensors": (0, 0), "actuators": "moment_package", "printed_moments": True}
NETWORK: dict[str, Any] = {"network": (5, 0.5), "rate_gain": 3.6}


def closed(craft: Diagram | Model, **options: Any) -> Any:
    """Return the closed loop, from an added torque to itself."""
    return linearize(craft, "torque.y", "torque.y", **options)


def roots(**options: Any) -> np.ndarray:
    """Return all closed-loop roots of the station with these options."""
    return closed(toroidal_station(**options)).poles()


def locus(**options: Any) -> Locus:
    """Return the station's roots as a function of the rate gain, in which its equations are linear."""
    model = flatten(toroidal_station(**options))
    without, unit = (closed(model, parameters={"rate.k": gain}).A for gain in (0.0, 1.0))
    return lambda gain: np.linalg.eigvals(without + gain * (unit - without))


def plant(craft: Diagram, body: str = "ring") -> Any:
    """Return the open loop, from the commanded torque to the sensors."""
    return linearize(craft, "share.u", f"{body}.position", open="share.u")


def modes(**options: Any) -> ModalForm:
    """Return the station's open loop as modes."""
    return modal_form(plant(toroidal_station(**options)))


def some(form: ModalForm, frequencies: Sequence[float]) -> ModalForm:
    """Return only the modes of these frequencies."""
    kept = np.isclose(form.frequencies[:, None], frequencies).any(axis=1)
    return ModalForm(
        form.frequencies[kept], form.damping_ratio[kept], form.actuators[kept], form.sensors[:, kept]
    )


def x_axis(form: ModalForm) -> ModalForm:
    """Return the modes between the torque and the sensor of the x axis."""
    return modal_form(form.system()[0, 0])


def shapes(**options: Any) -> ModalForm:
    """Return the same modes from the blocks' parameters, which is quicker and keeps those not excited."""
    craft: Any = toroidal_station(**options)
    ring = craft["ring"]
    driven = ring.modes.at(ring.inputs).T @ craft["share"].k
    return ModalForm(ring.modes.frequencies, ring.damping_ratio, driven, ring.modes.at(ring.outputs))


def placed(**options: Any) -> Callable[[float, float], ModalForm]:
    """Return the station's modes as a function of its two sensors' places, in degrees."""
    at = cache(lambda place: shapes(sensors=np.radians([place, place]), **options))

    def form(x: float, y: float) -> ModalForm:
        first, second = at(x), at(y)
        readings = [first.sensors[0], second.sensors[1]]
        return ModalForm(first.frequencies, first.damping_ratio, first.actuators, readings)

    return form


def growth(form: ModalForm, rate_gain: float) -> float:
    """Return the largest real part of a root under rate feedback."""
    return float(placement_map(lambda _: form, (0, rate_gain), [0]).growth[0])


def first_zero(f: Callable[[float], float], grid: Array) -> float:
    """Return where f first changes sign along a grid, or NaN if it does not."""
    from scipy.optimize import brentq

    sign = np.sign(f(grid[0]))
    for before, after in zip(grid[:-1], grid[1:], strict=True):
        if np.sign(f(after)) != sign:
            return brentq(f, before, after, xtol=1e-5)
    return np.nan


def nearest(found: np.ndarray, root: complex) -> complex:
    return complex(found[np.nanargmin(np.abs(found - root))])


def upper(found: np.ndarray) -> np.ndarray:
    """Return the oscillating roots in the upper half plane, by rising frequency."""
    above = found[found.imag > 1e-6]
    return above[np.argsort(above.imag)]


def mode_growth(found: np.ndarray, n: int) -> float:
    """Return the larger real part of the two roots nearest to harmonic n."""
    return float(found[np.argsort(np.abs(found - 2j * n**2))[:2]].real.max())


def apart(first: Array, second: Array) -> float:
    """Return the largest distance between two sets of roots, paired one to one."""
    from scipy.optimize import linear_sum_assignment

    distances = np.abs(np.subtract.outer(first, second))
    return float(distances[linear_sum_assignment(distances)].max())


def parts(root: Array) -> np.ndarray:
    """Return real and imaginary parts, as the report compares them."""
    return np.stack([np.real(root), np.imag(root)], axis=-1)
