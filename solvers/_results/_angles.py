"""Attitudes as angles, as in "hub.attitude[z]", and the parts of signals that are kept as arrays."""

from collections.abc import Mapping

import numpy as np

from ...core import UnknownNameError
from ...core._rotations import quaternion_conjugate, quaternion_product, rotation_vector
from ...core._splice import require_quaternion
from .._compiler._compiled import CompiledModel
from .._compiler._names import pick_with_angles, split_axes, split_index


def along(axes: str) -> int | list[int]:
    """Return the index of some axes in a vector. One axis gives a scalar."""
    return "xyz".index(axes) if len(axes) == 1 else list(map("xyz".index, axes))


def angles(quaternions: np.ndarray, axes: str = "xyz") -> np.ndarray:
    """Return elements of the rotation vector. Zero is no attitude, and gives NaN."""
    turn = np.moveaxis(rotation_vector(*np.moveaxis(quaternions, -1, 0)), 0, -1)
    return np.where(quaternions.any(axis=-1, keepdims=True), turn, np.nan)[..., along(axes)][()]


def angle_slopes(quaternions: np.ndarray, slopes: np.ndarray, axes: str) -> np.ndarray:
    """Return the slopes of `angles` from those of a history of quaternions, with the directions last."""
    turn = angles(quaternions)
    half = np.maximum(np.linalg.norm(turn, axis=1, keepdims=True) / 2, 1e-4)  # below that, it is 1/12
    weight = (1 - half / np.tan(half)) / (4 * half**2)
    inverse = quaternion_conjugate(quaternions) / np.sum(quaternions**2, axis=1, keepdims=True)
    found = []
    for slope in np.moveaxis(slopes, -1, 0):
        in_body = 2 * quaternion_product(inverse, slope)[:, 1:]
        across = np.cross(turn, in_body)
        found.append((in_body + across / 2 + weight * np.cross(turn, across))[:, along(axes)])
    return np.stack(found, axis=-1)


def about_mean(quaternions: np.ndarray, axes: str) -> np.ndarray:
    """Return a history's turns about the body axes from its mean attitude, as a linear model has them."""
    mean = np.linalg.eigh(quaternions.T @ quaternions)[1][:, -1]
    return angles(quaternion_product(quaternion_conjugate(mean), quaternions), axes)


def unit_of(model: CompiledModel, name: str) -> str:
    """Return the unit of a signal, an element or an angle."""
    if not split_axes(name)[1]:
        return model.unit(name)
    pick_with_angles(model.equations, name, "output")
    return "rad"


def part_of(
    name: str, arrays: Mapping[str, np.ndarray], units: Mapping[str, str], leading: int
) -> tuple[np.ndarray, str] | None:
    """Return a kept signal or a part of one, and its unit. The `leading` axes are those of cases and time."""
    if name in units:
        return arrays[name], units[name]
    base, axes = split_axes(name)
    if axes and base in units:
        require_quaternion(base, f"[{axes}]", arrays[base].shape[leading:], units[base])
        return angles(arrays[base], axes), "rad"
    if axes and (vector := f"{base}[xyz]") in units:
        return arrays[vector][..., along(axes)], "rad"
    base, index = split_index(name)
    if base not in units:
        return None
    try:
        return arrays[base][(slice(None),) * leading + index], units[base]
    except IndexError:
        shape = arrays[base].shape[leading:]
        raise UnknownNameError(f"{name} does not exist: the signal has shape {shape}.") from None
