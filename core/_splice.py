"""Wires from and to elements of ports, and the hidden block that carries them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ._block import Block, Signals, structural
from ._errors import DiagramError, UnknownNameError
from ._naming import declared_ports
from ._ports import Input, Output, Port, Shape, State
from ._rotations import rotation_vector

_INDEX = re.compile(r"\[(\s*-?\d+\s*(,\s*-?\d+\s*)*|[xyz]+)\]")


def is_angles(index: str) -> bool:
    return index[1:2].isalpha()


def numbers(index: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"-?\d+", index)))


def overlap(first: str, second: str) -> bool:
    """Return whether two indices of one input share an element. No index means all of them."""
    return all(a == b for a, b in zip(numbers(first), numbers(second), strict=False))


def known_shape(block: Block, name: str) -> Shape | None:
    """Return the shape that a port declares. An input that has none may take its default's, or a state's."""
    ports = declared_ports(block)
    port: Any = ports[name]
    if isinstance(port, State):
        return None if port.like else port.initial.shape
    if port.shape is not None or not isinstance(port, Input):
        return port.shape
    alike = [each.initial for each in ports.values() if isinstance(each, State) and each.like == name]
    return next((np.shape(value) for value in (port.default, *alike) if np.ndim(value)), None)


def checked_index(path: str, index: str, block: Block, name: str) -> str:
    """Return an index in one spelling, or refuse one that the port cannot have."""
    port, shape = declared_ports(block)[name], known_shape(block, name)
    is_input = isinstance(port, Input)
    if not _INDEX.fullmatch(index) or (is_input and is_angles(index)):
        raise DiagramError(f'{path}{index} cannot be wired. Pick one element by number, as in "{path}[0]".')
    if is_angles(index):
        require_quaternion(path, index, (4,) if shape is None else shape, getattr(port, "unit", ""))
        return index
    places = numbers(index)
    if shape is not None:
        _require_element(path, index, shape)
        places = tuple(place % length for place, length in zip(places, shape, strict=False))
    elif is_input and min(places) < 0:
        raise DiagramError(f"{path} takes any width, so {index} cannot count from its end. Count from 0.")
    return str(list(places))


def require_quaternion(path: str, index: str, shape: Shape, unit: str) -> None:
    """Refuse the angles of a signal that cannot be an attitude, such as the speeds of four wheels."""
    if shape != (4,) or unit:
        raise UnknownNameError(
            f"{path}{index} asks for angles, but {path} is no quaternion. Pick an element by number."
        )


def _require_element(path: str, index: str, shape: Shape) -> None:
    places = numbers(index)
    if len(places) > len(shape) or not all(-n <= k < n for k, n in zip(places, shape, strict=False)):
        what = f"is {_described(shape)}" if not shape else f"has {_described(shape)}, counted from 0"
        raise UnknownNameError(f"{path}{index} does not exist: {path} {what}.")


def _described(shape: Shape) -> str:
    return "a scalar" if not shape else f"width {shape[0]}" if len(shape) == 1 else f"size {shape}"


class Wire(NamedTuple):
    """From a source, which has a unit, to an input. `part` and `into` are their indices, or empty."""

    source: str
    part: str
    unit: str
    into: str


class Splice(Block):
    """Gathers all that is wired to one input. It reads each source whole, so a loop can be broken there."""

    target: str
    wires: Any = structural()
    shape: Any = structural()
    default: Any = structural()

    @classmethod
    def feeding(cls, target: str, block: Block, wires: tuple[Wire, ...]) -> "Splice":
        """Return the splice for the input of a block at a path."""
        name = target.rpartition(".")[2]
        port: Any = declared_ports(block)[name]
        if not wires[0].into:
            return cls(target, wires, port.shape, None)
        places = [numbers(wire.into) for wire in wires]
        if (shape := known_shape(block, name)) is None:
            depth = max(map(len, places))
            shape = tuple(1 + max(each[k] for each in places if len(each) > k) for k in range(depth))
            if 1 in shape:  # NumPy would spread that one over all the elements of the block's other signals
                raise DiagramError(
                    f"{target} takes any width, and {target}{wires[0].into} alone does not say which. "
                    "Wire each of its elements, or wire the port as a whole."
                )
        wired = np.zeros(shape, bool)
        for wire, place in zip(wires, places, strict=True):
            _require_element(target, wire.into, shape)
            wired[place] = True
        if port.default is None and not wired.all():
            loose = [f"{target}{place}" for place in np.argwhere(~wired)[:7].tolist()]
            listed = ", ".join(loose[:6]) + ", ..." * (len(loose) > 6)
            raise DiagramError(
                f"{listed} {'are' if loose[1:] else 'is'} not wired, "
                f"and {target} has no default. Connect a source to each element, such as Constant(0)."
            )
        return cls(target, wires, shape, port.default)

    def ports(self) -> Mapping[str, Port]:
        units = {"rad" if is_angles(wire.part) else wire.unit for wire in self.wires}
        output = Output(
            self.shape if self.wires[0].into else None, unit=units.pop() if len(units) == 1 else ""
        )
        return {f"u{k}": Input() for k in range(len(self.wires))} | {"y": output}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        values = [_picked(wire, getattr(u, f"u{k}")) for k, wire in enumerate(self.wires)]
        if self.shape is None:
            return values[0]
        default = np.broadcast_to(0.0 if self.default is None else self.default, self.shape)
        elements, places = list(np.ravel(default)), np.arange(default.size).reshape(self.shape)
        for wire, value in zip(self.wires, values, strict=True):
            taken = np.asarray(places[numbers(wire.into)])
            if np.shape(value) != taken.shape and not np.size(value) == 1 == taken.size:
                raise DiagramError(
                    f"Width mismatch: {self.target}{wire.into} takes {_described(taken.shape)}, but "
                    f"{wire.source}{wire.part} gives {_described(np.shape(value))}. Wire element to element."
                )
            for place, element in zip(taken.flat, np.ravel(value), strict=True):
                elements[place] = element
        return np.array(elements).reshape(self.shape)


def _picked(wire: Wire, signal: Any) -> Any:
    if is_angles(wire.part):
        require_quaternion(wire.source, wire.part, np.shape(signal), wire.unit)
        turn = rotation_vector(*signal)
        angles = [turn["xyz".index(axis)] for axis in wire.part[1:-1]]
        return np.array(angles) if angles[1:] else angles[0]
    _require_element(wire.source, wire.part, np.shape(signal))
    return signal[numbers(wire.part)] if wire.part else signal
