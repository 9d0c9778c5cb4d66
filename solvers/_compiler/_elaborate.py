"""Trace every block, finding the width of each wire on the way."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from ...core import Block, DiagramError, FlexcraftError, Output
from ...core._netlist import Netlist, PortKey
from ...core._ports import Shape
from .._expressions._evaluate import evaluate
from .._expressions._graph import flat
from ._circuit import Circuit, slot_values
from ._fallback import add_callback, call_on_numbers, names_read
from ._interface import Interface, blamed_line
from ._loops import in_order
from ._slots import ORIGIN, Slots
from ._tracing import Kernel, Refusal, trace
from ._wiring import BEFORE, NotTracedYet, Wiring

_MOST_RETRACES = 12
Refusals = Mapping[str, Mapping[str, Refusal]]


def elaborate(netlist: Netlist, start: float, refused: Refusals, base: Circuit | None) -> Circuit:
    """Return the traced circuit.

    `refused` lists, by block, methods that must run as Python. Blocks that `base` has too keep their traces,
    so that they do not see later values of the variables that their code reads.
    """
    return _Elaborator(netlist, start, refused, base).run()


def block_failure(
    circuit: Circuit, path: str, error: Exception, shapes: Mapping[str, Shape]
) -> FlexcraftError:
    """Return an error from a block's own code, with the block and what is wired to it named."""
    wires = [
        f"{path}.{name} {shapes[name]} from {'.'.join(sources[0])}"
        for name in circuit.interfaces[path].inputs
        if (sources := circuit.netlist.sources.get((path, name))) and "." not in name
    ]
    given = f" Its inputs have these shapes: {'; '.join(wires)}." if wires else ""
    if isinstance(error, FlexcraftError):
        message = str(error) if str(error).startswith("Width mismatch") else f"{path}: {error}"
        return type(error)(message + (given if "shape" in message else ""))
    if "bitwise_xor" in str(error) or "for ^" in str(error):
        given += " In Python a power is written **, not ^."
    if any(hint in str(error) for hint in ("broadcast", "shape", "mismatch", "index", "dimension", "unpack")):
        given += " Make the widths agree; in a feedback loop, state one, as in Integrator(np.zeros(3))."
    return DiagramError(
        f"{path} fails{blamed_line(error)} ({type(error).__name__}: {str(error).strip()}).{given}"
    )


def fingerprint(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(fingerprint, value))
    return repr(value) if isinstance(value, float | int | str) else id(value)


class _Elaborator:
    def __init__(self, netlist: Netlist, start: float, refused: Refusals, base: Circuit | None) -> None:
        self.circuit = Circuit(
            netlist, {path: Interface(path, block) for path, block in netlist.blocks.items()}
        )
        self.netlist, self.start, self.refused = netlist, start, refused
        self.base = base
        if base:
            self.circuit.graph = base.graph.copy()
        self.shared: dict[Any, Kernel] = {}
        self.traced_with: dict[str, dict[str, Shape]] = {}
        self.attempts: Counter[str] = Counter()
        self.failures: dict[str, FlexcraftError] = {}

    def run(self) -> Circuit:
        circuit, flow = self.circuit, nx.DiGraph()
        flow.add_nodes_from(self.netlist.blocks)
        flow.add_edges_from(
            (source[0], key[0]) for key, found in self.netlist.sources.items() for source in found
        )
        for path, interface in circuit.interfaces.items():
            declared = {
                name: port.shape for name, port in interface.outputs.items() if port.shape is not None
            }
            declared |= {
                name: state.initial.shape for name, state in interface.states.items() if not state.like
            }
            circuit.shapes |= {(path, name): shape for name, shape in declared.items()}  # type: ignore[misc]
        unwired = self._unwired()
        for group in in_order(flow):
            self._settle(group)
            if self.failures and not unwired:
                self._check_widths()
                raise next(iter(self.failures.values()))
            if self.failures:
                break
        if unwired:
            raise DiagramError(" ".join(self._unwired_message(key) for key in unwired[:4]))
        self._check_widths()
        return circuit

    def _settle(self, group: list[str]) -> None:
        """Trace blocks that feed each other, until no shape changes.

        Where feedback leaves a width open, it is first taken as scalar, and grows to what comes round.
        """
        while True:
            progress = False
            for path in group:
                progress |= self._visit(path, guess=False)
            by_knowledge = sorted(group, key=lambda path: not self.circuit.interfaces[path].states)
            progress = progress or any(self._visit(path, guess=True) for path in by_knowledge)
            if not progress and not any(self._finish_callbacks(path, blind=True) for path in group):
                return

    def _input_shapes(self, path: str, guess: bool) -> dict[str, Shape] | None:
        shapes: dict[str, Any] = {}
        for name, port in self.circuit.interfaces[path].inputs.items():
            sources = self.netlist.sources.get((path, name))
            if port.shape is not None:
                shapes[name] = port.shape
            elif not sources:
                shapes[name] = np.shape(port.default)
            elif sources[0] in self.circuit.shapes or guess:
                shapes[name] = self.circuit.shapes.get(sources[0], ())
            else:
                return None
        return shapes

    def _visit(self, path: str, guess: bool) -> bool:
        inputs = self._input_shapes(path, guess)
        if inputs is None or inputs == self.traced_with.get(path):
            return self._finish_callbacks(path, blind=False)
        self.traced_with[path] = inputs
        self.attempts[path] += 1
        if self.attempts[path] > _MOST_RETRACES:
            raise DiagramError(
                f"The signal into {path} gets wider each time round its loop. Select a part of it."
            )
        circuit = self.circuit
        circuit.kernels.pop(path, None)
        self.failures.pop(path, None)
        try:
            kernel = circuit.kernels[path] = self._trace(path, self.netlist.blocks[path], inputs)
        except FlexcraftError as error:
            self.failures[path] = block_failure(circuit, path, error, inputs)
        else:
            circuit.shapes |= {(path, name): kernel.shapes[name] for name in kernel.interface.states}
            self._note_outputs(path)
        return True

    def _trace(self, path: str, block: Block, inputs: dict[str, Shape]) -> Kernel:
        interface = self.circuit.interfaces[path]
        if self.base and self.base.netlist.blocks[path] is block and path not in self.refused:
            kernel = self.base.kernels[path]
            if all(kernel.shapes[name] == shape for name, shape in inputs.items()):
                return kernel
        # A mount with nothing on it carries exact zeros, which spare the block much work.
        bare = [name for name in inputs if "." in name and (path, name) not in self.netlist.sources]
        parameters = tuple(fingerprint(getattr(block, name)) for name in block._fields)
        key = (type(block), parameters, tuple(inputs.items()), tuple(bare))
        if key in self.shared and path not in self.refused:
            return self.shared[key]
        fixed = {name: np.zeros(inputs[name]) for name in bare}
        shapes = interface.shapes(path, inputs)
        kernel = trace(self.circuit.graph, block, interface, shapes, fixed, self.refused.get(path, {}))
        if not kernel.refusals:
            self.shared[key] = kernel
        return kernel

    def _note_outputs(self, path: str) -> None:
        outputs = self.circuit.kernels[path].results.get("output", {})
        self.circuit.shapes |= {(path, str(name)): nodes.shape for name, nodes in outputs.items()}

    def _finish_callbacks(self, path: str, blind: bool) -> bool:
        """Give results to the refused methods whose shapes can now be found. Return whether any got them."""
        kernel, progress = self.circuit.kernels.get(path), False
        if kernel is None or path in self.failures:
            return False
        for method in sorted(kernel.refusals.keys() - kernel.results.keys()):
            interface, found = kernel.interface, {}
            try:
                if any(
                    interface.result_shape(method, n, kernel.shapes) is None
                    for n in interface.names_of(method)
                ):
                    results = call_on_numbers(
                        kernel, method, self.start, self._values_for(path, method, blind)
                    )
                    found = {name: value.shape for name, value in results.items()}
            except NotTracedYet:
                continue
            except Exception as error:
                self.failures[path] = block_failure(self.circuit, path, error, kernel.shapes)
                self.failures[path].__cause__ = error
                return True
            add_callback(self.circuit.graph, path, kernel, method, found)
            self._note_outputs(path)
            progress = True
        return progress

    def _values_for(self, path: str, method: str, blind: bool) -> dict[str, Any]:
        """Return the true initial values of what a method reads. Inside a loop there are none yet."""
        circuit, kernel = self.circuit, self.circuit.kernels[path]
        values = {name: np.zeros(shape) for name, shape in kernel.shapes.items() if name not in kernel.reads}
        for name in names_read(kernel, method)[1]:
            slots = Slots(circuit.graph)
            try:
                nodes = Wiring(circuit, slots, BEFORE).signal((path, name))
            except (NotTracedYet, KeyError):
                if not blind:
                    raise NotTracedYet from None
                values[name] = np.full(kernel.shapes[name], 0.5)
                continue
            numbers = {ORIGIN: self.start}
            for owner in {key[1] for key in slots.nodes} & circuit.kernels.keys():
                block, interface = self.netlist.blocks[owner], circuit.interfaces[owner]
                numbers |= slot_values(owner, block, interface, circuit.kernels[owner])
            point: dict[int, Any] = {slots.time: np.float64(self.start)}
            for key, symbols in slots.nodes.items():
                given = np.resize(np.asarray(numbers.get(key, 0.0), float), symbols.size)
                point.update(zip(flat([symbols]), given, strict=True))
            values[name] = evaluate(circuit.graph, flat([nodes]), point).reshape(nodes.shape)
        return values

    def _check_widths(self) -> None:
        for (path, name), sources in self.netlist.sources.items():
            wanted: Any = self.circuit.interfaces[path].inputs[name].shape
            given = self.circuit.shapes.get(sources[0])
            if (
                None not in (wanted, given)
                and wanted != given
                and not np.prod(wanted) == 1 == np.prod(given or ())
            ):
                raise DiagramError(
                    f"Width mismatch: {path}.{name} takes {_width(wanted)}, but {'.'.join(sources[0])} gives "
                    f"{_width(given)}. Give the source that shape, or adapt it with Stack, Select or a Gain."
                )

    def _unwired(self) -> list[PortKey]:
        return [
            (path, name)
            for path, interface in self.circuit.interfaces.items()
            for name, port in interface.inputs.items()
            if port.default is None and (path, name) not in self.netlist.sources
        ]

    def _unwired_message(self, key: PortKey) -> str:
        circuit = self.circuit
        wanted: Any = circuit.interfaces[key[0]].inputs[key[1]].shape
        used = {source for sources in self.netlist.sources.values() for source in sources}
        spare = [
            other
            for other, shape in circuit.shapes.items()
            if other not in used and other[0] != key[0] and "." not in other[1] and wanted in (None, shape)
        ]
        spare.sort(key=lambda other: (other[1] != key[1], not isinstance(circuit.port(other), Output)))
        kind = "" if wanted is None else f" that give {_width(wanted)}"
        offer = (
            f"Unused outputs{kind}: {', '.join(map('.'.join, spare[:5]))}."
            if spare
            else "Connect a source to it."
        )
        return f"{'.'.join(key)} is not wired. {offer}"


def _width(shape: Any) -> str:
    return "a scalar" if not shape else f"width {shape[0]}" if len(shape) == 1 else f"shape {shape}"
