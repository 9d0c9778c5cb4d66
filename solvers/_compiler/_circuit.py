"""A traced diagram, and the numbers that its blocks put in their slots."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...core import Block, Diagram, DiagramError, Input, Output, ParameterError, Port, State
from ...core._errors import UnknownNameError, suggest_names
from ...core._naming import choose_port, declared_ports
from ...core._netlist import Netlist, PortKey
from ...core._ports import Shape
from ...core._splice import Splice
from .._expressions._graph import Graph
from ._interface import Interface
from ._slots import Slot, SlotKind
from ._tracing import Kernel


@dataclass
class Circuit:
    """A netlist with every block traced. `shapes` has those of the outputs and states found so far."""

    netlist: Netlist
    interfaces: dict[str, Interface]
    graph: Graph = field(default_factory=Graph)
    kernels: dict[str, Kernel] = field(default_factory=dict)
    shapes: dict[PortKey, Shape] = field(default_factory=dict)

    def port(self, key: PortKey) -> Port:
        return self.interfaces[key[0]].ports[key[1]]

    def find(self, name: str, prefer: Literal["input", "output"] = "output") -> list[PortKey]:
        """Return the signals that a name stands for: one, or the inputs that a diagram exposes together."""
        diagram = self.netlist.diagram
        path, part, port = diagram._descend(name)
        ports = diagram._ports_of(part)
        if port is None:
            port = choose_port(path, ports, None, prefer)
        signals = [key for key, kind in ports.items() if isinstance(kind, Input | Output | State)]
        if isinstance(part, Diagram) and port in signals:
            return [key for leaf in part._exposed[port] for key in self.find(f"{path}.{leaf}".lstrip("."))]
        if isinstance(part, Block) and isinstance(
            self.interfaces[path].ports.get(port), Input | Output | State
        ):
            return [(path, port)]
        raise UnknownNameError(
            f"{name} is not a port or state. {suggest_names(port, signals, prefix=f'{path}.')}"
        )

    def names(self) -> list[str]:
        """Return the path of every port and state, but for the wires inside mechanical ports and splices."""
        return [
            f"{path}.{name}"
            for path, block in self.netlist.blocks.items()
            if not isinstance(block, Splice)
            for name, port in declared_ports(block).items()
            if isinstance(port, Input | Output | State)
        ]

    def aliases(self) -> dict[str, str]:
        """Return the port behind each short name: a block's own, or one that a diagram exposes."""
        found, pending = {}, [("", self.netlist.diagram)]
        while pending:
            prefix, diagram = pending.pop()
            pending += [
                (f"{prefix}{name}.", part)
                for name, part in diagram._parts().items()
                if isinstance(part, Diagram)
            ]
            for name in [*diagram._parts(), *diagram._exposed]:
                with suppress(DiagramError):
                    found[prefix + name] = ".".join(self.find(prefix + name)[0])
        return found


def state_slot(interface: Interface, path: str, name: str) -> Slot:
    return Slot(SlotKind.DISCRETE if interface.states[name].discrete else SlotKind.STATE, path, name)


def state_value(label: str, state: State, value: Any, shape: Shape) -> np.ndarray:
    """Return a state's value in its shape, with a quaternion normalized."""
    if np.shape(value) not in ((), shape, shape[1:]) and not np.size(value) == 1 == np.prod(shape):
        raise ParameterError(
            f"{label} has shape {shape}, so it cannot be set to one of shape {np.shape(value)}."
        )
    value = np.broadcast_to(value if np.size(value) != 1 else np.ravel(value)[0], shape)
    if not state.quaternion:
        return value
    if not value.any():
        raise ParameterError(f"{label} is zero. Give a unit quaternion such as [1, 0, 0, 0].")
    return value / np.linalg.norm(value)


def slot_values(path: str, block: Block, interface: Interface, kernel: Kernel) -> dict[Slot, Any]:
    """Return the numbers that a block puts in its slots. All other slots start at zero."""
    values: dict[Slot, Any] = {}
    for name, nodes in kernel.parameters.items():
        value = getattr(block, name)
        values[Slot(SlotKind.PARAMETER, path, name)] = value[nodes != 0] if nodes.ndim > 1 else value
    for name, state in interface.states.items():
        initial = np.broadcast_to(state.initial, kernel.shapes[name])
        values[state_slot(interface, path, name)] = state_value(
            f"{path}.{name}", state, initial, initial.shape
        )
    for name, delayed in interface.delayed.items():
        values[Slot(SlotKind.DELAY, path, name)] = delayed.by
        if isinstance(delayed.history, np.ndarray):
            shape = kernel.shapes[delayed.source]
            if delayed.history.shape not in ((), shape):
                raise DiagramError(
                    f"Width mismatch: the history of {path} has shape {delayed.history.shape}, "
                    f"but {path}.{delayed.source} has {shape}. Give both the same width."
                )
            values[Slot(SlotKind.HISTORY, path, name)] = np.broadcast_to(delayed.history, shape)
    if interface.clock:
        values[Slot(SlotKind.CLOCK, path, "")] = interface.clock.period, interface.clock.offset
    for name, random in interface.randoms.items():
        words = [1, *path.encode()] if random.seed is None else [0, random.seed]
        entropy = np.random.SeedSequence([zlib.crc32(name.encode()), *words]).generate_state(1, np.uint64)
        values[Slot(SlotKind.SEED, path, name)] = float(int(entropy[0]) >> 12)  # fits a double exactly
    return values
