"""Names of signals and parameters, which may pick an element, as in "hub.rate[2]"."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core import DiagramError, ParameterError, as_real
from ...core._errors import UnknownNameError
from ...core._netlist import PortKey
from ...core._splice import require_quaternion
from ._equations import Equations, element_names


@dataclass(frozen=True)
class Pick:
    """Some elements of a signal. A diagram may expose several inputs under one name, hence `keys`."""

    keys: tuple[PortKey, ...]
    elements: tuple[int, ...]
    labels: tuple[str, ...]
    angles: bool = False  # the elements are then body axes, about which a quaternion turns


def as_names(role: str, names: Any) -> tuple[str, ...]:
    """Return one name or several as a tuple."""
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise ParameterError(f'{role} must be a name or a list of names such as ["hub.rate"], not {names!r}.')
    return listed


def split_index(name: str) -> tuple[str, tuple[int, ...]]:
    """Return a name without its index, and the index."""
    found = re.fullmatch(r"(.*)\[(\s*-?\d+\s*(?:,\s*-?\d+\s*)*)\]", name) if isinstance(name, str) else None
    return (found[1], tuple(map(int, found[2].split(",")))) if found else (name, ())


def split_axes(name: str) -> tuple[str, str]:
    """Return a name without the axes of its angles, and those axes: "z" of "hub.attitude[z]"."""
    found = re.fullmatch(r"(.*)\[([xyz]+)\]", name) if isinstance(name, str) else None
    return (found[1], found[2]) if found else (name, "")


def element_labels(name: str, shape: tuple[int, ...]) -> list[str]:
    """Return the name of each element of what a name picks."""
    base, axes = split_axes(name)
    return [f"{base}[{axis}]" for axis in axes] or element_names(name, shape)


def elements_of(name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return the flat positions that a name's index picks, in the shape of what is picked."""
    try:
        return np.asarray(np.arange(int(np.prod(shape))).reshape(shape)[split_index(name)[1]])
    except IndexError:
        raise UnknownNameError(f"{name} does not exist: {split_index(name)[0]} has shape {shape}.") from None


def pick(equations: Equations, name: str, prefer: Literal["input", "output"]) -> Pick:
    """Return what a name stands for. A bare block name is its port of the preferred kind, if it has one."""
    base, circuit = split_index(name)[0], equations.circuit
    try:
        keys = circuit.find(base, prefer)
    except DiagramError:
        if base not in circuit.interfaces or prefer == "output" or circuit.interfaces[base].inputs:
            raise
        keys = circuit.find(base, "output")
    shape = equations.signals[keys[0]].shape
    elements, labels = elements_of(name, shape).ravel().tolist(), element_names(base, shape)
    return Pick(tuple(keys), tuple(elements), tuple(labels[k] for k in elements))


def pick_with_angles(equations: Equations, name: str, prefer: Literal["input", "output"]) -> Pick:
    """As `pick`, but a quaternion may be indexed by body axes, as in "hub.attitude[x]" or "[xyz]"."""
    base, axes = split_axes(name)
    if not axes:
        return pick(equations, name, prefer)
    whole = pick(equations, base, prefer)
    shape = equations.signals[whole.keys[0]].shape
    unit = getattr(equations.circuit.port(whole.keys[0]), "unit", "")
    require_quaternion(base, f"[{axes}]", () if split_index(base)[1] else shape, unit)
    return Pick(whole.keys, tuple(map("xyz".index, axes)), tuple(element_labels(name, ())), True)


def shape_of(equations: Equations, name: str) -> tuple[int, ...]:
    """Return the shape of what an output's name picks."""
    picked = pick_with_angles(equations, name, "output")
    if picked.angles:
        return (len(picked.elements),) * (len(picked.elements) > 1)
    return elements_of(name, equations.signals[picked.keys[0]].shape).shape


def signal_labels(role: str, picks: Iterable[Pick]) -> list[str]:
    """Return distinct names for python-control, which allows no dot in them."""
    labels = [label.replace(".", "_") for picked in picks for label in picked.labels]
    for label, count in Counter(labels).items():
        if count > 1:
            raise ParameterError(f"{count} of the {role} would be called {label}. Name each signal once.")
    return labels


def listing(names: Iterable[str], most: int = 4) -> str:
    """Return the first few of some names, for a message."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most} more" if len(distinct) > most else "")


def with_element(name: str, old: Any, value: Any, infinite: bool = False) -> np.ndarray:
    """Return a copy of an array, with the element that a name picks changed."""
    new = as_real(split_index(name)[0], old, infinite=True)
    elements = elements_of(name, new.shape)
    new.flat[elements.ravel()] = shaped(name, value, elements.shape, infinite).ravel()
    return new


def shaped(name: str, value: Any, shape: tuple[int, ...], infinite: bool = False) -> np.ndarray:
    """Return numbers of a shape, from as many or from one."""
    array = as_real(name, value, infinite=infinite)
    if array.size != 1 and array.shape != shape:
        raise ParameterError(f"{name} has shape {shape}, so it cannot be set to one of shape {array.shape}.")
    return np.broadcast_to(array.ravel()[0] if array.size == 1 else array, shape)
