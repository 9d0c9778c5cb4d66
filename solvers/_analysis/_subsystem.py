"""Analyse a diagram between the ports that it exposes, with nothing wired to them."""

import numpy as np

from ...core import Array, Block, Diagram, Input, Output, Signals
from ...core._naming import declared_ports
from ...core._netlist import PortKey, netlist_of, port_key
from .._compiler._compiled import CompiledModel
from .._compiler._model import Model, compiled


class _Resting(Block):
    """What a loose input is given."""

    value: Array
    y = Output()

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.value


def model_of(system: Diagram | Model) -> CompiledModel:
    """As `compiled`, but an exposed input with no wire and no default is zero, or the unit quaternion."""
    loose = _loose_inputs(system) if isinstance(system, Diagram) else {}
    if not loose or not isinstance(system, Diagram):
        return compiled(system)

    def fed(values: dict[str, Array]) -> CompiledModel:
        rig = system.copy()
        for name, ports in loose.items():
            rig.add(f"{name}_source", _Resting(values[name]))
            for key in ports:
                rig.connect(f"{name}_source", ".".join(key))
        return compiled(rig)

    values = {name: _rest(list(ports.values())) for name, ports in loose.items()}
    model = fed(values)
    # An input that takes any shape is as wide as the others of its block, as at a Sum.
    circuit, wider = model.equations.circuit, {}
    for name, ports in loose.items():
        others = {circuit.kernels[p].shapes[n] for p, _ in ports for n in circuit.interfaces[p].inputs} - {()}
        if len(others) == 1 and all(port.shape is None for port in ports.values()):
            wider[name] = np.zeros(others.pop())
    return fed(values | wider) if wider else model


def _loose_inputs(diagram: Diagram) -> dict[str, dict[PortKey, Input]]:
    netlist, loose = netlist_of(diagram), dict[str, dict[PortKey, Input]]()
    taken = set(netlist.sources)
    for name, leaves in netlist.exposed.items():
        for path, own in map(port_key, leaves):
            port = declared_ports(netlist.blocks[path]).get(own)
            if isinstance(port, Input) and port.default is None and (path, own) not in taken:
                loose.setdefault(name, {})[path, own] = port
                taken.add((path, own))
    return loose


def _rest(ports: list[Input]) -> Array:
    if any(port.quaternion for port in ports):
        return np.eye(4)[0]
    return np.zeros(next((port.shape for port in ports if port.shape), ()))
