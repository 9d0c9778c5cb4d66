"""A traced diagram, and the symbols that stand for its states and numbers."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...core import Block, Diagram, DiagramError, Input, Output, ParameterError, Port, State
from ...core._errors import UnknownNameError, suggest
from ...core._naming import choose_port, declared_ports
from ...core._netlist import Netlist, PortKey
from ...core._ports import Shape
from .._expressions._graph import DELAYED, HELD, PARAMETER, STATE, TIME, Graph
from ._interface import Interface
from ._tracing import Kernel

# Each kind of slot, with what it counts as. Those after "state" lie in the run's memory in this order.
SLOT_KINDS = {
    "state": STATE,
    "discrete": HELD,
    "next": HELD,  # a discrete state's value from the next tick on
    "held": HELD,  # a sampled output
    "random": HELD,
    "guess": HELD,  # a nonlinear loop's latest solution
    "tap": DELAYED,
    "tick": HELD,
    "fired": HELD,
    "parameter": PARAMETER,
    "delay": PARAMETER,
    "history": PARAMETER,  # a delay's input before the start
    "seed": PARAMETER,
    "given": PARAMETER,  # 1 where the caller has set a state's initial value
    "origin": PARAMETER,  # the start time
    "cut": PARAMETER,  # the value at which an opened wire is held
}
SlotKey = tuple[str, str, str]
"""A slot's kind, its block's path and its name."""
ORIGIN: SlotKey = ("origin", "", "")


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
        raise UnknownNameError(f"{name} is not a port or state. {suggest(port, signals, prefix=f'{path}.')}")

    def names(self) -> list[str]:
        """Return the path of every port and state, leaving out the wires inside mechanical ports."""
        return [
            f"{path}.{name}"
            for path, block in self.netlist.blocks.items()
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


class Slots:
    """The symbols of a set of equations, made when first asked for."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.time = graph.symbol(TIME)
        self.nodes: dict[SlotKey, np.ndarray] = {}

    def get(self, kind: str, path: str, name: str, shape: Shape = ()) -> np.ndarray:
        if (kind, path, name) not in self.nodes:
            self.nodes[kind, path, name] = self.graph.symbols(SLOT_KINDS[kind], shape)
        return self.nodes[kind, path, name]


def state_slot(interface: Interface, path: str, name: str) -> SlotKey:
    return "discrete" if interface.states[name].discrete else "state", path, name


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


def slot_values(path: str, block: Block, interface: Interface, kernel: Kernel) -> dict[SlotKey, Any]:
    """Return the numbers that a block puts in its slots. All other slots start at zero."""
    values: dict[SlotKey, Any] = {}
    for name, nodes in kernel.parameters.items():
        value = getattr(block, name)
        values["parameter", path, name] = value[nodes != 0] if nodes.ndim > 1 else value
    for name, state in interface.states.items():
        initial = np.broadcast_to(state.initial, kernel.shapes[name])
        values[state_slot(interface, path, name)] = state_value(
            f"{path}.{name}", state, initial, initial.shape
        )
    for name, delayed in interface.delayed.items():
        values["delay", path, name] = delayed.by
        if isinstance(delayed.history, np.ndarray):
            shape = kernel.shapes[delayed.source]
            if delayed.history.shape not in ((), shape):
                raise DiagramError(
                    f"Width mismatch: the history of {path} has shape {delayed.history.shape}, "
                    f"but {path}.{delayed.source} has {shape}. Give both the same width."
                )
            values["history", path, name] = np.broadcast_to(delayed.history, shape)
    for name, random in interface.randoms.items():
        words = [1, *path.encode()] if random.seed is None else [0, random.seed]
        entropy = np.random.SeedSequence([zlib.crc32(name.encode()), *words]).generate_state(1, np.uint64)
        values["seed", path, name] = float(int(entropy[0]) >> 12)  # fits a double exactly
    return values
